"""Cascades on bursty or Markov-walk edges, simulated event by event."""

import math
import numbers
import threading
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from smoulder._arrays import Floats
from smoulder._checks import integer, positive
from smoulder._plots import axes, styled
from smoulder._runtime.progress import progress
from smoulder._runtime.streams import Rng, draw_key
from smoulder._runtime.threads import Halt, run_all
from smoulder.errors import InputError, LimitError
from smoulder.links.base import LinkLike, as_link
from smoulder.networks.adjacency import adjacency_of
from smoulder.networks.degrees import DegreeLaw, DegreesLike, as_law_or_network, configuration_model
from smoulder.networks.graphs import Sources
from smoulder.notes import Note, gather
from smoulder.questions.answers import Answer, question
from smoulder.questions.cascades import (
    NO_START,
    check_cutoff,
    never_starts,
    noise_shares,
    source_share,
)
from smoulder.results import mean_and_stderr, result
from smoulder.rules.windowed import WindowedRule
from smoulder.simulate._runs.curves import CurveTally
from smoulder.simulate.cascades.engines import CascadeEngine
from smoulder.simulate.table import SIMULATIONS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_CASCADES = 100_000
MAX_EDGES = 40_000_000
DEFAULT_NODES = 100_000

_EDGES_AT_ONCE = 8_000_000
"""Threads share this many edges, of about 170 bytes each, so more cores need no more memory."""

_LEVELS = 200
"""Curves have this many steps. A run keeps its times at as many even counts of infections, and at
as many again that are spaced geometrically, to resolve its start."""

_FAINTEST = 1e-11
"""The fewest infections by noise per window. With fewer, the clock runs so far before the first one
that a float resolves only about 1e-5 of a window."""


@result
class SimulatedCascade(Answer):
    """Simulated cascades. Each run stops at the cutoff.

    Attributes
    ----------
    t_c, t_f, rho_f : float
        Means over runs, as in `solvers.cascade`. Each has its ``_stderr``.
    times, curve, curve_stderr : ndarray
        The mean ρ(t), up to the time at which the first run stopped.
    levels, level_times, level_times_stderr : ndarray
        The mean time at which ρ reaches each level, up to the cutoff. Runs differ mostly by when
        they take off, so this shows one cascade's shape better than the mean ρ(t) does.
    samples : ndarray
        Each run's t_c.
    nodes, runs : int
    method : str
    """

    t_c: float
    t_c_stderr: float
    t_f: float
    t_f_stderr: float
    rho_f: float
    rho_f_stderr: float
    times: Floats
    curve: Floats
    curve_stderr: Floats
    levels: Floats
    level_times: Floats
    level_times_stderr: Floats
    samples: Floats
    nodes: int
    runs: int
    method: str

    _columns: ClassVar = ("times", "curve", "curve_stderr")

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the mean time to each level, in a band of two standard errors.

        `style` holds line properties, such as ``label``.
        """
        ax = axes(ax)
        reached = np.isfinite(self.level_times)
        times, band = self.level_times[reached], 2 * self.level_times_stderr[reached]
        (line,) = ax.plot(times, self.levels[reached], **styled(style, label="simulated"))
        shade: dict[str, Any] = {"color": line.get_color(), "alpha": 0.25, "lw": 0}
        ax.fill_betweenx(self.levels[reached], times - band, times + band, **shade)
        ax.set(xlabel="time", ylabel="share of nodes infected")
        return ax


@dataclass(frozen=True)
class _Population:
    """A given network, or the law from which each run draws its own; and the first infected."""

    law: Any
    given: Any
    nodes: int
    edges: float
    sources: Any
    source_count: int

    def draw(self, random: np.random.Generator) -> tuple[Any, Any, Any]:
        """The edges, their adjacency, and the sources."""
        if self.given is None:
            ends = configuration_model(self.law, self.nodes, random).edges
        wiring = self.given or (ends, adjacency_of(ends, self.nodes))
        sources = self.sources
        if sources is None:
            sources = random.choice(self.nodes, self.source_count, replace=False)
        return wiring[0], wiring[1], sources


def _population(degrees: Any, nodes: Any, sources: Any, cutoff: float) -> _Population:
    law = network = positions = None
    if isinstance(degrees := as_law_or_network(degrees), DegreeLaw):
        law = degrees
        nodes = DEFAULT_NODES if nodes is None else integer("nodes", nodes, least=2)
        edges = nodes * law.mean / 2
    else:
        network = degrees
        if nodes not in (None, network.nodes):
            raise InputError(
                f"nodes = {nodes}, but the graph has {network.nodes:,}: leave nodes out, or give "
                "the graph's degrees as EmpiricalDegrees."
            )
        nodes, edges = network.nodes, network.links
    if max(edges, nodes) > MAX_EDGES:
        raise LimitError(
            f"{nodes:,} nodes with {edges:,.0f} edges are past the limit of {MAX_EDGES:,} of "
            "either: give fewer nodes."
        )
    labelled = isinstance(sources, numbers.Integral) or not isinstance(sources, numbers.Real | None)
    if network is not None and labelled:
        positions = network.positions(sources)
        count = positions.size
    else:
        share = source_share(sources, cutoff)
        count = max(round(share * nodes), int(share > 0))
    given = None if network is None else (network.edges, network.adjacency)
    return _Population(law, given, nodes, edges, positions, count)


def _run(
    engine: CascadeEngine, people: _Population, counts: Any, runs: int, key: int
) -> tuple[Floats, Floats, Floats]:
    """For each run: the time to each count of new infections, its end, and ∫(1 − ρ) dt."""
    times, ends, exposures = np.zeros((runs, counts.size)), np.zeros(runs), np.zeros(runs)
    room = threading.Semaphore(max(1, int(_EDGES_AT_ONCE // max(people.edges, people.nodes))))

    def work(first: int, last: int, halt: Halt) -> None:
        for run in range(first, last):
            with room:
                if halt[0]:
                    return
                random = np.random.default_rng([key, run])
                drawn = people.draw(random)
                found, ends[run] = engine.run(*drawn, int(counts[-1]), draw_key(random), halt)
                spared = people.nodes - people.source_count - found.size
                exposures[run] = (found.sum() + (spared and spared * ends[run])) / people.nodes
                times[run] = np.r_[0, found, math.inf][np.minimum(counts, found.size + 1)]

    with progress("Simulating", runs) as advance:
        run_all(work, runs, advance)
    return times, ends, exposures


def _column_means(rows: Floats) -> Floats:
    return np.array([mean_and_stderr(column) for column in rows.T]).T


def _curve(times: Floats, counts: Any, end: float) -> tuple[Floats, Floats]:
    """Even times up to `end`, and each run's count of new infections by then."""
    grid = np.linspace(0, end, _LEVELS + 1 if end else 1)
    rows = [np.floor(np.interp(grid, row[row < math.inf], counts[row < math.inf])) for row in times]
    return grid, np.array(rows)


@question
def cascade(
    link: LinkLike,
    rule: WindowedRule,
    degrees: DegreesLike,
    *,
    cutoff: float = 0.4,
    sources: Sources = None,
    nodes: int | None = None,
    duration: float | None = None,
    method: str = "auto",
    runs: int = 10,
    rng: Rng = None,
) -> SimulatedCascade:
    """Simulate cascades until a share `cutoff` of the nodes is infected.

    Every edge is stationary at t = 0 (Unicomb et al., 2021, Supplementary Note 4), and
    ρ_f = p ∫(1 − ρ) dt / ρ is their Eq. 13.

    Parameters
    ----------
    link : Renewal, Bursts or MarkovWalk
    rule : RelativeThreshold, AbsoluteThreshold, SIRate or RateFunction
    degrees : degree law, int or graph
        With a law, each run draws its own configuration-model network. A graph is used as it is.
    cutoff : float
    sources : float or labels, optional
        The share of nodes, chosen at random, that are infected at t = 0; or, on a graph, which.
    nodes : int, optional
        100,000 by default. Cascades start late when nodes × noise × t_c is not well above 1.
    duration : float, optional
        Give up at this time. By default a run with no noise ends after a long silence.
    method : str
        ``"direct"`` runs every edge. ``"lazy"`` is exact too, and runs only those that matter.
    runs : int
    rng : int or Generator, optional

    Returns
    -------
    SimulatedCascade
        The mean time `t_c` to the cutoff, its standard error, and the curve up to it.

    Raises
    ------
    LimitError
        Past 40,000,000 nodes or edges, or 1,000,000 events in a mean window.

    Examples
    --------
    >>> link = sm.Renewal(sm.Gamma(mean=1, sd=2))
    >>> rule = sm.AbsoluteThreshold(2, window=1, noise=2e-4)
    >>> round(simulate.cascade(link, rule, 7, nodes=100_000, runs=5, rng=1).t_c)
    8
    """
    link = as_link(link)
    make_engine = SIMULATIONS.find("cascade", link, rule)
    cutoff, runs = check_cutoff(cutoff), integer("runs", runs, most=MAX_CASCADES)
    duration = None if duration is None else positive("duration", duration)
    key = draw_key(rng)
    engine = make_engine(link, rule, method, duration, key)
    people = _population(degrees, nodes, sources, cutoff)
    nodes, first = people.nodes, people.source_count
    wanted = math.ceil(cutoff * nodes * (1 - 1e-12)) - first
    if wanted < 1:
        raise InputError(
            f"{first:,} sources among {nodes:,} nodes already reach the cutoff of {cutoff:g}: give "
            "fewer sources, or a higher cutoff."
        )
    if 0 < rule.noise * nodes * rule.window < _FAINTEST:
        raise LimitError(
            f"With noise = {rule.noise:g} on {nodes:,} nodes, the first infection takes over "
            f"{1 / _FAINTEST:g} windows, and the clock would lose its digits: give more noise, or "
            "none and some sources."
        )
    spaced = np.append(np.linspace(0, wanted, _LEVELS + 1), np.geomspace(1, wanted, _LEVELS))
    counts = np.unique(np.rint(spaced).astype(np.int64))
    note = None
    if never_starts(rule, first):
        times, note = np.tile(np.where(counts, math.inf, 0), (runs, 1)), NO_START
        ends = exposures = np.zeros(runs)
    else:
        times, ends, exposures = _run(engine, people, counts, runs, key)
    samples = times[:, -1].copy()
    if note is None and (failed := np.isinf(samples)).any():
        cause = "by the end of the duration" if duration else "before the cascade fell silent"
        note = Note(
            "cascade-runs-unfinished",
            f"In {failed.sum():,} of {runs:,} runs the cutoff was never reached {cause}.",
        )
    t_c, t_c_stderr = mean_and_stderr(samples)
    shares = noise_shares(
        rule.noise, first / nodes, cutoff, samples, exposures, (first + wanted) / nodes
    )
    t_f, rho_f = map(mean_and_stderr, shares)
    grid, infected = _curve(times, counts, ends.min())
    tally = CurveTally(grid.size)
    tally.add_counts(first + infected[None])
    curve, level_times = np.concatenate(tally.means()) / nodes, _column_means(times)
    return SimulatedCascade(
        t_c=t_c,
        t_c_stderr=t_c_stderr,
        t_f=t_f[0],
        t_f_stderr=t_f[1],
        rho_f=rho_f[0],
        rho_f_stderr=rho_f[1],
        times=grid,
        curve=curve[0],
        curve_stderr=curve[1],
        levels=(first + counts) / nodes,
        level_times=level_times[0],
        level_times_stderr=level_times[1],
        samples=samples,
        nodes=nodes,
        runs=runs,
        method=engine.method,
        notes=gather(note),
    )
