"""The course of a cascade, from the master equation."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from smoulder._arrays import Array
from smoulder._checks import integer
from smoulder._plots import axes, styled
from smoulder._spelling import given, named, option
from smoulder.errors import LimitError
from smoulder.links.base import LinkLike, as_link
from smoulder.links.markov_walk import MarkovWalk
from smoulder.networks.degrees import DegreesLike
from smoulder.notes import Note, gather
from smoulder.questions.answers import Answer, question
from smoulder.questions.cascades import (
    MAX_EDGE_STATES,
    NO_START,
    never_starts,
    noise_shares,
)
from smoulder.results import result
from smoulder.rules.windowed import AbsoluteThreshold, RelativeThreshold, SIRate, WindowedRule
from smoulder.solvers.cascades.arguments import (
    MEAN_TAIL,
    cascade_model,
    is_matched,
    many,
    walk_model,
)
from smoulder.solvers.cascades.master.integration import Course
from smoulder.solvers.cascades.master.model import Solution, distance
from smoulder.solvers.cascades.master.selection import MAX_EQUATIONS
from smoulder.solvers.cascades.matched.solver import NEIGHBOUR_ERROR, solve_matched
from smoulder.solvers.cascades.phase import KEEPS_PHASE, phase_loss
from smoulder.solvers.cascades.walk.convergence import TOLERANCE, converge
from smoulder.solvers.cascades.walk.model import WalkModel

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_ESTIMATE_ROOM = (30_000, 200_000)
"""When the user chooses `states`, the search for its error may use as many equations as that system
has, kept within this range: enough to find most limits, and too few to take minutes."""

_FAST_RATE = 5
"""Above this rate × window, matched edges were seen to be up to 6% off."""
_ROUGH_ANSWER = 0.05
"""A matched answer has a warning above this error, which is several times the usual one."""


@result
class Cascade(Answer):
    """A cascade on an infinite configuration-model network, up to the cutoff.

    ρ is the share of nodes that are infected, and p is the noise.

    Attributes
    ----------
    t_c : float
        The time at which ρ reaches the cutoff.
    t_f : float
        t_c over the time that noise alone would need (Eq. 15).
    rho_f : float
        The share of infections due to noise at t_c, p ∫(1 − ρ) dt / ρ (Eq. 13). Sources are not
        counted as infections.
    error : float
        An estimate of t_c's relative error. With ``edges="matched"`` it is the distance from the
        true process on a large network. With ``edges="walk"`` it is only the distance from the
        walk's own limit for infinitely many edge states, and the true process can be far away.
    times, curve : ndarray
        ρ(t), from 0 to t_c.
    degrees, curve_by_degree : ndarray
        ρ_k(t), with a row for each time and a column for each degree. It is NaN for a degree so
        rare that more than 1% of its configurations, by probability, were dropped.
    states, equations : int
        An edge's states, or its matched classes, are numbered from 0 to `states`. `equations` is
        the size of the system.
    dropped : float
        A bound on the probability of the configurations that were left out.
    method, edges : str
    """

    t_c: float
    t_f: float
    rho_f: float
    error: float
    times: Array
    curve: Array
    degrees: Array
    curve_by_degree: Array
    states: int
    equations: int
    dropped: float
    method: str
    edges: str = "walk"

    _columns: ClassVar = ("times", "curve")

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw ρ(t). `style` holds line properties, such as ``label``."""
        ax = axes(ax)
        ax.plot(self.times, self.curve, **styled(style, linestyle="--", label="master equation"))
        ax.set(xlabel="time", ylabel="share of nodes infected")
        return ax


def _remedy(model: WalkModel, largest: int) -> str:
    others = f"use {named('simulate.cascade')}"
    if not model.walk.is_given:
        others = f"try {option('edges', 'matched')}, which needs fewer equations, or {others}"
    if not largest:
        return f"Not even {option('states', 1)} fits: narrow the degrees, or {others}."
    return f"The largest that fits is {option('states', largest)}; or {others}."


def _converged(model: WalkModel, tail: str) -> tuple[Solution, float]:
    """The walk with enough states to be within the tolerance, and its error."""
    found = converge(model, tail, MAX_EQUATIONS, insist=True)
    if found.solution is not None and found.error <= TOLERANCE:
        return found.solution, found.error
    largest = model.largest()
    if largest == MAX_EDGE_STATES:
        raise LimitError(
            f"t_c does not come within {TOLERANCE:.0%} of its limit in {MAX_EDGE_STATES:,} edge "
            f"states, as a window holds too many events. {_remedy(model, largest)}"
        )
    raise LimitError(
        f"t_c does not come within {TOLERANCE:.0%} of its limit in {MAX_EQUATIONS:,} equations "
        f"(n = {largest + 1} needs {many(model.count(largest + 1))}). {_remedy(model, largest)}"
    )


def _forced(model: WalkModel, states: int, tail: str) -> tuple[Solution, float]:
    """The walk with the states that the user chose, and its distance from the limit, or NaN."""
    kept = model.forced(states)
    if kept is None:
        raise LimitError(
            f"{given('states', states)} needs {many(model.count(states))} equations, past the "
            f"limit of {MAX_EQUATIONS:,} even without the rare ones. "
            + _remedy(model, model.largest(states))
        )
    solution = model.solve(states, tail, kept, fine=True)
    if not model.hidden(states) and not kept.dropped:
        # Nothing is left out, so the only error is the integrator's.
        return solution, 1e-6 if kept.equations <= 100_000 else 1e-4
    found = converge(model, "mean", int(np.clip(kept.equations, *_ESTIMATE_ROOM)), insist=False)
    if found.solution is None or not found.error < 0.5:
        return solution, math.nan
    return solution, distance(solution.course.t_c, found.solution.course.t_c) + found.error


def _notes(link: Any, rule: Any, solution: Solution, error: float, matched: bool) -> Iterator[Note]:
    if solution.course.t_c == math.inf:
        yield Note(
            "cascade-levels-off",
            f"The cutoff is never reached: ρ levels off at {solution.course.curve[-1]:.4g}.",
        )
    if matched and not error <= _ROUGH_ANSWER:
        yield Note(
            "matched-edges-rough",
            "This t_c is rough, because the classes of edge states did not settle, or because the "
            "cascade hangs on events too rare for the edge's sampled path. Check "
            f"it with {named('simulate.cascade')}.",
        )
    elif not math.isfinite(error):
        yield Note(
            "truncation-error-unknown",
            "The limit for many states is out of reach, so the truncation's error is unknown.",
        )
    if isinstance(rule, RelativeThreshold | AbsoluteThreshold) and rule.noise > rule.rate:
        yield Note(
            "noise-above-rate",
            f"The noise ({rule.noise:g}) is above the rate ({rule.rate:g}), so passing the "
            "threshold slows a node's infection, and t_f and rho_f exceed 1. Both are per unit of "
            "time: check the rate.",
        )
    threshold = isinstance(rule, RelativeThreshold | AbsoluteThreshold)
    if matched and threshold and rule.rate * rule.window > _FAST_RATE:
        yield Note(
            "matched-fast-rate",
            "The rate is far above 1/window, so a node is infected almost as soon as it passes the "
            "threshold. On very bursty or clocked gaps t_c can then be about 5% short, and its "
            f"error is only a rough guide. Check it with {named('simulate.cascade')}.",
        )
    if matched or isinstance(link, MarkovWalk):
        return
    # Under SI each edge acts on its own, so it does not matter whether their contacts coincide.
    keeps_phase = not isinstance(rule, SIRate) and phase_loss(link.gaps, rule.window) < KEEPS_PHASE
    if keeps_phase:
        yield Note(
            "walk-forgets-phase",
            "These gaps are nearly regular or lie on a clock, so two edges that miss each other go "
            "on missing each other. The walk forgets that. Where contacts must coincide to pass a "
            "threshold, its t_c can be too short by a quarter or more, which the error leaves out. "
            f"Check it with {named('simulate.cascade')}.",
        )
    yield Note(
        "walk-approximation",
        "The error is that of the truncation alone. The master equation also treats each edge "
        "as a Markov walk, and that mean-field assumption adds its own: 5 to 20% at sd/mean = "
        "2, and more, in either direction, for burstier gaps or a rate above 1/window."
        + f" Use {option('edges', 'matched')} to come near the true process."
        * (not keeps_phase),
    )


@question
def cascade(
    link: LinkLike,
    rule: WindowedRule,
    degrees: DegreesLike,
    *,
    cutoff: float = 0.4,
    sources: float | None = None,
    states: int | None = None,
    tail: str = MEAN_TAIL,
    method: str = "auto",
    edges: str = "walk",
) -> Cascade:
    """Find how long a cascade takes to infect a share `cutoff` of the nodes of a large network.

    This solves the master equation ds/dt = (W_ego + W_neigh + W_edge) s of Unicomb et al. (2021,
    Eq. 1), which needs each edge to be a Markov chain. `edges` says which chain stands for it.

    Parameters
    ----------
    link : Renewal, Bursts or MarkovWalk
        `Bursts` with memory needs ``edges="matched"``.
    rule : RelativeThreshold, AbsoluteThreshold, SIRate or RateFunction
        Its rates are per unit of the link's time, and `rate` is 1 by default whatever the mean gap.
    degrees : degree law, int or graph
        Of a graph, only the degrees are used.
    cutoff : float
        The share of nodes at which to stop.
    sources : float, optional
        The share of nodes, chosen at random, that are infected at t = 0.
    states : int, optional
        For the walk, the last edge state n, which stands for "n or more" events in the window. By
        default states are added until t_c is within 1% of its limit.
    tail : str
        For the walk, the last state's weight. ``"mean"`` is the mean of the counts that it stands
        for, and ``"plain"`` is n.
    method : str
        ``"reduced"`` follows only the edges to infected neighbours, which loses nothing for
        `AbsoluteThreshold` and `SIRate`. ``"full"`` follows all.
    edges : str
        ``"walk"`` is the paper's chain, in which the count of recent events steps up and down at
        random. For bursty gaps its times can be far off. ``"matched"`` measures a chain on one long
        path of the true edge, and is usually within 1% of the true process. It takes some
        seconds, and gives the same answer every time. A `MarkovWalk` is its own match.

    Returns
    -------
    Cascade
        The time `t_c`, its `error`, and the curve up to it.

    Raises
    ------
    InputError
        If `states` or `tail` is given with ``edges="matched"``.
    LimitError
        If the system needs too many equations: 1,000,000 for the walk, and 400,000 when matched.
        Also, with ``edges="matched"``, if the gaps are so regular, or on so coarse a clock, that
        t_c would be more than 3% off. `simulate.cascade` is right for those.

    Examples
    --------
    >>> link = sm.Renewal(sm.Gamma(mean=1, sd=10))
    >>> rule = sm.AbsoluteThreshold(2, window=1, noise=2e-3)
    >>> round(solvers.cascade(link, rule, 4).t_c)
    85
    >>> course = solvers.cascade(link, rule, 4, edges="matched")
    >>> round(course.t_c), course.error < 0.01
    (49, True)
    """
    link = as_link(link)
    matched = is_matched(link, edges, states, tail)
    states = None if states is None else integer("states", states, most=MAX_EDGE_STATES)
    model: Any = (cascade_model if matched else walk_model)(
        link, rule, degrees, cutoff, sources, method
    )
    if never_starts(rule, model.sources):
        blank = np.zeros(model.law.degrees.size)
        course = Course(math.inf, 0.0, np.zeros(1), np.zeros(1), blank[None], blank)
        solution, error, notes = Solution(0, course, 0, 0.0), 0.0, gather(NO_START)
    else:
        if matched:
            solution, error = solve_matched(link, model)
        elif states is None:
            solution, error = _converged(model, tail)
        else:
            solution, error = _forced(model, states, tail)
        if edges == "matched" and rule.needs_uninfected_edges:
            error = math.hypot(error, NEIGHBOUR_ERROR)
        course, notes = solution.course, gather(_notes(link, rule, solution, error, matched))
    t_f, rho_f = noise_shares(rule.noise, model.sources, model.cutoff, course.t_c, course.exposure)
    return Cascade(
        t_c=course.t_c,
        t_f=t_f,
        rho_f=rho_f,
        error=error,
        times=course.times,
        curve=course.curve,
        degrees=model.law.degrees,
        curve_by_degree=np.where(course.lost > 0.01, math.nan, course.by_degree),
        states=solution.states,
        equations=solution.equations,
        dropped=solution.dropped,
        method="reduced" if model.reduced else "full",
        edges=edges,
        notes=notes,
    )
