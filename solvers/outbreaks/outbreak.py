"""How long an SI outbreak from one source takes on a large random network, solved."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from smoulder._arrays import Floats, as_floats
from smoulder._checks import choice, probability
from smoulder._plots import axes, styled
from smoulder._spelling import named
from smoulder.errors import InputError
from smoulder.links.base import LinkLike, as_link
from smoulder.networks.degrees import DegreeLaw, DegreesLike
from smoulder.networks.graphs import GraphLike, Network
from smoulder.notes import Note, gather
from smoulder.questions.answers import SolvedAnswer, question
from smoulder.questions.populations import RandomNetwork, graph_or_law, takes_degree_laws
from smoulder.results import result
from smoulder.rules.per_contact import SI, Steps
from smoulder.solvers.epidemics.branching import largest_piece
from smoulder.solvers.epidemics.transmission_cdf import TransmissionCDF
from smoulder.solvers.outbreaks import finite_size
from smoulder.solvers.outbreaks.one_source import OneSource, Times
from smoulder.solvers.outbreaks.wave import Wave
from smoulder.solvers.table import SOLVERS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STEPS = 4_096
"""Up to this many steps of discrete time are all listed, as in a simulated curve."""
_FEW_LINKS = 0.01
"""If a larger share of the nodes has one or two links, the last nodes lie on chains of them."""


@result
class SolvedOutbreak(SolvedAnswer):
    """An outbreak from one random source, given that it becomes large.

    Attributes
    ----------
    mean : float
        The mean time until every node that a path joins to the source is infected.
    t_half : float
        The mean time until half of those nodes are.
    reached : float
        The number of nodes infected in the end.
    times, curve : ndarray
        The share of all nodes infected in a typical outbreak, which is one that reaches half at the
        mean time. On `DAR` links the times are the steps 0, 1, 2, …, unless there are over 4,096.
        Otherwise they lie closest where the curve bends most.
    method : str
    error : float
        The estimated relative error of `t_half` and `mean`, from the time grid and from the
        network's finite size.
    fit_stderr : float or None
        Where the link came from a fit, the standard error that the fit implies for `t_half`.
    """

    mean: float
    t_half: float
    reached: float
    times: Floats
    curve: Floats
    method: str
    error: float
    _wave: Wave | None = None
    _share: float = 1.0

    _columns: ClassVar = ("times", "curve")
    _main: ClassVar = "t_half"

    def without_numbers(self, reason: str) -> Self:
        return replace(super().without_numbers(reason), _wave=None)

    def mean_curve(self, t: ArrayLike) -> Any:
        """The share infected by the time t, as a mean over all outbreaks.

        This is the `curve` of `simulate.outbreak`. It is flatter than the typical curve, because
        some outbreaks take off early and others late.
        """
        times = as_floats("t", t)
        if self._wave is None:
            return np.full(times.shape, math.nan)[()]
        times = np.floor(times) if self._wave.discrete else times
        return (self._share * self._wave.mean_share(times))[()]

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the typical curve. `style` sets the line's properties, such as ``label``."""
        ax = axes(ax)
        shown = slice(np.searchsorted(self.curve, 0.9995 * self.curve.max(initial=0)) + 2)
        ax.plot(self.times[shown], self.curve[shown], **styled(style, label="solved, typical"))
        ax.set(xlabel="time", ylabel="share of nodes infected")
        return ax


def _typical_curve(found: Times, nodes: int) -> tuple[Floats, Floats]:
    """Times and shares, until a hundredth of a node is left to infect."""
    wave, delay = found.wave, found.delay if math.isfinite(found.delay) else 0.0
    over = wave.knots[wave.size - wave.share(wave.knots) <= max(0.01 / nodes, 1e-12)]
    end = over[0] if over.size else wave.knots[-1]
    times = np.append(0, wave.knots[(wave.knots > -delay) & (wave.knots <= end)] + delay)
    if wave.discrete:
        last = math.ceil(times[-1])
        times = np.arange(last + 1.0) if last <= _MOST_STEPS else np.unique(np.ceil(times))
    shares = np.maximum(wave.share(times - delay), 1 / nodes)
    shares[0] = 1 / nodes
    return times, shares


def _why_no_last_node(solver: OneSource, found: Times, network: RandomNetwork) -> Note | None:
    """Why the last nodes cannot be taken as independent, or will never be reached."""
    share = network.probabilities[(network.degrees == 1) | (network.degrees == 2)].sum()
    if share > _FEW_LINKS:
        cause = (
            f"A share of {share:.2g} of the nodes has only one or two links. The last nodes then "
            "lie on chains of those, which this method does not follow"
        )
    elif (solver.connected - found.wave.size) * network.nodes > 1e-3 and solver.some_never_pass:
        cause = "Some links never have a contact, so some nodes may never be infected"
    elif solver.anyone_late(found.wave)[-1] > 0.01:
        cause = "The last nodes wait for the far tail of the passage law, which is not resolved"
    else:
        return None
    text = f"{cause}, so there is no time to the last node. Use {named('simulate.outbreak')}."
    return Note("no-last-node", text)


def _without_growth(passing: TransmissionCDF, further: float, nodes: int) -> SolvedOutbreak:
    time, note = math.inf, Note("never-passes", "No contact ever infects, so nothing spreads.")
    if passing.ever:
        text = (
            f"A node reached along a link passes the infection over {further * passing.ever:.4g} "
            "further links on average, and this method needs more than 1: use "
            f"{named('simulate.outbreak')}."
        )
        time, note = math.nan, Note("no-growth", text)
    return SolvedOutbreak(
        mean=time,
        t_half=time,
        reached=math.nan,
        times=np.zeros(0),
        curve=np.zeros(0),
        method="numeric",
        error=math.nan,
        nodes=nodes,
        notes=[note],
    )


def network_to_solve(given: DegreeLaw | Network, nodes: int) -> tuple[RandomNetwork, Note | None]:
    """The random network that stands for `given`, and a note if that is only one piece of it."""
    if (piece := largest_piece(given)) is None:
        return RandomNetwork.of(given, nodes), None
    text = (
        f"The graph is in pieces, and these values are for a source in the largest, which has "
        f"{piece.nodes:,} of the {nodes:,} nodes. A simulation starts in the other pieces too."
    )
    return RandomNetwork.of(piece, piece.nodes), Note("in-pieces", text)


def solve_outbreak(
    passing: TransmissionCDF, network: RandomNetwork
) -> tuple[SolvedOutbreak, float]:
    """The result, and the part of its `error` that is not due to the network's finite size."""
    solver = OneSource(passing, network)
    if solver.further * passing.ever <= 1 + 1e-9:
        return _without_growth(passing, solver.further, network.nodes), 0.0
    found = solver.solve()
    values, size = found.values.copy(), found.wave.size
    notes = [_why_no_last_node(solver, found, network)]
    if notes[0]:
        values[1] = math.nan
    if math.isnan(values[0]):
        text = "So many links never have a contact that half of the nodes are never infected."
        notes.append(Note("never-passes", text))
    if np.isinf(values).any():
        text = (
            "The gaps' tail is so heavy that a node with the fewest links waits an infinite mean "
            "time. The curve is that of an outbreak that takes off without delay."
        )
        notes.append(Note("infinite-mean", text))
    if size < 0.999:
        text = (
            f"Only {size:.1%} of the sources start a large outbreak, and the times and the curve "
            "are for those. A simulation counts the small outbreaks too, which end sooner."
        )
        notes.append(Note("large-outbreaks-only", text))
    errors = solver.size_errors(found) + found.doubts / found.values.clip(max=1e300)
    error = found.error + float(errors[np.isfinite(values)].max(initial=0))
    times, curve = _typical_curve(found, network.nodes)
    answer = SolvedOutbreak(
        mean=float(values[1]),
        t_half=float(values[0]),
        reached=size * network.nodes,
        times=times,
        curve=curve,
        method="numeric",
        error=error,
        nodes=network.nodes,
        notes=gather(notes),
        _wave=found.wave,
    )
    return answer, found.error


@takes_degree_laws
@question
def outbreak(
    link: LinkLike,
    rule: SI,
    graph: GraphLike | DegreesLike | None = None,
    *,
    degrees: DegreesLike | None = None,
    nodes: int | None = None,
    method: str = "auto",
) -> SolvedOutbreak:
    """How long an outbreak from one random source takes on a large random network.

    The course comes from message passing (Karrer and Newman, 2010), which needs only the law of one
    link's passage time. The wait until the outbreak takes off is added to it. The answer is exact
    as the number of nodes grows, and takes no longer to find.

    Parameters
    ----------
    link : DAR, Renewal or Bursts
    rule : SI
    graph : graph or degree law
        ``"complete:N"``; a graph, of which only the degrees are used; or a degree law.
    degrees : degree law, optional
        Another way to give the law.
    nodes : int, optional
        The size of the network, for a degree law.
    method : str
        ``"numeric"``, the only one, or ``"auto"``.

    Returns
    -------
    SolvedOutbreak
        With `t_half`, the `mean` time to the last node, and the `curve` of a typical outbreak. A
        value that the method does not give is NaN, and a note says why.

    Raises
    ------
    InputError
        For `Steps`, and for `Bursts` made by swapping, which can only be simulated.
    ToleranceError
        If the time grid cannot reach a relative error of 0.002.

    Examples
    --------
    >>> found = solvers.outbreak(sm.DAR(2, 0.85, 0.002), sm.SI(0.5), "complete:1000")
    >>> round(found.mean, 2)
    40.65
    >>> found = solvers.outbreak(sm.Renewal(sm.Gamma(1, 2)), sm.SI(0.5), 4, nodes=100_000)
    >>> round(found.t_half, 2), round(found.mean, 2)
    (16.99, 29.65)
    """
    model = as_link(link)
    if isinstance(rule, Steps):
        raise InputError(
            f"{rule} counts contacts from different neighbours together, and the solver needs each "
            f"link to act alone: use {named('simulate.outbreak')}, or SI."
        )
    passing = SOLVERS.find("outbreak", model, rule)
    choice("method", method, ("auto", "numeric"))
    given, nodes = graph_or_law(graph, degrees, nodes)
    network, note = network_to_solve(given, nodes)
    answer = solve_outbreak(passing(model, probability("prob", rule.prob)), network)[0]
    share = network.nodes / nodes
    answer = replace(answer, curve=answer.curve * share, nodes=nodes, _share=share)
    cautions = finite_size.cautions(answer.error, given, network.nodes, "simulate.outbreak")
    return answer.with_notes(gather(note, cautions))
