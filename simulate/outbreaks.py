"""Whole outbreaks on any link process, simulated."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from smoulder._arrays import Floats, Indices, Integers
from smoulder._checks import integer
from smoulder._plots import axes, styled
from smoulder._runtime.jit import leaf
from smoulder._runtime.streams import Rng, draw_key
from smoulder._spelling import option
from smoulder.errors import InputError
from smoulder.links.base import LinkLike, LinkProcess, as_link
from smoulder.networks.graphs import GraphLike, Network, Sources
from smoulder.notes import gather
from smoulder.questions.answers import Answer, question
from smoulder.questions.populations import graph_or_law, takes_degree_laws, usable_links
from smoulder.results import mean_and_stderr, result
from smoulder.rules.base import Rule
from smoulder.simulate._runs.cautions import caution_on_times
from smoulder.simulate._runs.curves import MANY_NODES, WideningTally
from smoulder.simulate._runs.engine import Block, CountingEngine
from smoulder.simulate._runs.graphs import node_positions
from smoulder.simulate._runs.groups import GroupedMean, grouped_mean
from smoulder.simulate._runs.limits import MAX_RUNS
from smoulder.simulate._runs.tables import kept_infections, node_table
from smoulder.simulate.table import SIMULATIONS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

    from smoulder.networks.degrees import DegreesLike


@result
class Outbreak(Answer):
    """Simulated outbreaks.

    Attributes
    ----------
    mean, stderr : float
        The mean time until every node that a path joins to a source is infected.
    t_half, t_half_stderr : float
        The mean time until half of those nodes are.
    reached : float
        The mean number of nodes infected in the end, sources included.
    times, curve, curve_stderr : ndarray
        The mean share of all nodes infected by each of up to 4,097 evenly spaced times. On `DAR`
        links these are the steps 0, 1, 2, …, unless an outbreak lasts longer than that.
    samples : ndarray
        Each run's time to its last node.
    runs : int
    method : str
    """

    mean: float
    stderr: float
    t_half: float
    t_half_stderr: float
    reached: float
    times: Floats
    curve: Floats
    curve_stderr: Floats
    samples: Floats
    runs: int
    method: str
    _network: Network
    _kept: list[Block]
    _by_node: Floats
    _runs_followed: int

    _columns: ClassVar = ("times", "curve", "curve_stderr")

    def infections(self, run: int = 0) -> "pd.DataFrame":
        """One run's nodes in order of infection: the columns ``node``, ``time`` and ``infector``.

        A source has no infector, and a node that was never reached has an infinite time. The
        first 2,000,000 / nodes runs are kept for this, and at least two.
        """
        self._check_followed()
        times, infectors, _ = self._kept[0]
        return kept_infections(self._network.labels, run, times, infectors)

    def by_node(self) -> "pd.DataFrame":
        """Each ``node``, its ``mean_time`` of infection with that ``stderr``, and its ``chance``.

        The chance is the share of the runs that reached the node, and the mean is over those. A
        run in which the node is a source counts with the time 0. With a degree law, this table and
        `infections` are of the first network drawn.
        """
        self._check_followed()
        times = GroupedMean()
        times.add(*self._by_node)
        (mean, stderr), nodes = times.finish(), np.arange(self._network.nodes)
        chance = self._by_node[0] / self._runs_followed
        return node_table(self._network.labels, nodes, mean_time=mean, stderr=stderr, chance=chance)

    def _check_followed(self) -> None:
        if not self._kept:
            raise InputError(
                f"The binomial engine only counts nodes: use {option('method', 'shortest-path')} "
                "to follow them."
            )

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the mean curve, in a band of two standard errors. `style` sets the line."""
        ax = axes(ax)
        shown = slice(np.searchsorted(self.curve, 0.9995 * self.curve[-1]) + 2)
        times, curve, band = self.times[shown], self.curve[shown], 2 * self.curve_stderr[shown]
        (line,) = ax.plot(times, curve, **styled(style, label="simulated"))
        ax.fill_between(times, curve - band, curve + band, color=line.get_color(), alpha=0.25, lw=0)
        ax.set(xlabel="time", ylabel="share of nodes infected")
        return ax


@leaf
def _sum_up(
    times: Floats,
    infectors: Indices,
    parts: Indices,
    components: tuple[Integers, Integers],
    sums: Floats,
    reachable: Floats,
) -> None:
    """Add runs to each node's `sums`, and count the nodes that a path joins to a run's sources."""
    sizes, counted_in = components
    for run in range(len(times)):
        for node in range(parts.size):
            time = times[run, node]
            if time < math.inf:
                sums[0, node] += 1
                sums[1, node] += time
                sums[2, node] += time * time
            if time == 0 and infectors[run, node] < 0 and counted_in[parts[node]] != run:
                counted_in[parts[node]] = run
                reachable[run] += sizes[parts[node]]


def _followed(
    blocks: Iterator[Block],
    network: Network,
    kept: list[Block],
    sums: Floats,
    tally: WideningTally,
    group: int | None,
) -> Iterator[Floats]:
    """For runs that follow every node: when all that can be reached, and half, are infected.

    The first block is put in `kept`, and all in `tally`. `sums` gains each node's number of
    infections, and the sum of their times and of the squares. `group` is the number of the
    network, if there are several.
    """
    parts = np.require(network.components, requirements=["C", "W"])
    sizes = np.bincount(parts)
    for block in blocks:
        times, infectors, _ = block
        if not kept:
            kept.append(block)
        reachable = np.zeros(len(times))
        _sum_up(times, infectors, parts, (sizes, np.full(sizes.size, -1)), sums, reachable)
        ranks = np.ceil([reachable, reachable / 2]).astype(np.int64) - 1
        if network.nodes < MANY_NODES:
            times = np.sort(times, axis=1)
            if group is None:
                tally.add_sorted(times, np.arange(1.0, network.nodes + 1))
            else:
                tally.add_nodes(times, group=group)
            yield times[np.arange(len(times)), ranks]
        else:
            tally.add_nodes(times, group=group or 0)
            yield np.transpose([_ranked(*run) for run in zip(times, *ranks, strict=True)])


def _ranked(times: Floats, last: int, middle: int) -> tuple[float, float]:
    """The times at two places of the sorted order, without sorting."""
    end = times.max() if last == times.size - 1 else np.partition(times, last)[last]
    return end, np.partition(times, middle)[middle]


def _counted(
    blocks: Iterator[tuple[Floats, Floats]], nodes: int, tally: WideningTally
) -> Iterator[Floats]:
    """As `_followed`, for runs that give only how many nodes are infected at each time."""
    for times, counts in blocks:
        totals = counts.cumsum(1)
        tally.add_sorted(times, totals)
        enough = np.array([totals >= nodes, totals >= nodes / 2])
        yield np.where(enough[..., -1], times[np.arange(len(times)), enough.argmax(2)], math.inf)


def _least_degree(network: Network) -> int:
    """The fewest links that a node has, of those that have any."""
    if network.is_complete:
        return network.nodes - 1
    degrees = np.diff(network.adjacency[0])
    return int(degrees[degrees > 0].min(initial=network.nodes))


def _draws(
    link: LinkProcess, given: Any, nodes: int, sources: Any, weight: str | None, runs: int, key: int
) -> tuple[Integers, Iterator[tuple[Network, tuple[Floats, ...], Integers | None, int]]]:
    """The bounds of the groups of runs; and each group's network, weights, sources and key."""
    if isinstance(given, Network):
        starts = None if sources is None else node_positions(given, sources, "sources")
        return np.array([0, runs]), iter([(*usable_links(given, link, weight), starts, key)])
    from smoulder.simulate.epidemics.population import Population  # It loads SciPy.

    people = Population(link, given, nodes, sources, None, weight)
    bounds = people.bounds(runs)
    drawn = (people.draw(key, group) for group in range(bounds.size - 1))
    return bounds, ((one.network, one.weights, one.sources, one.key) for one in drawn)


def method_that_follows_nodes(link: LinkProcess, rule: Rule, network: Network, method: str) -> str:
    """`method`, with ``"auto"`` narrowed to the engines that tell who infected whom."""
    if method != "auto":
        return method
    return SIMULATIONS.find("passage_time", link, rule)(link, rule, network, method, 0).method


@takes_degree_laws
@question
def outbreak(
    link: LinkLike,
    rule: Rule,
    graph: "GraphLike | DegreesLike | None" = None,
    *,
    degrees: "DegreesLike | None" = None,
    nodes: int | None = None,
    sources: Sources = None,
    weight: str | None = None,
    method: str = "auto",
    runs: int = 1_000,
    rng: Rng = None,
) -> Outbreak:
    """Simulate outbreaks until every node that can be reached is infected.

    Parameters
    ----------
    link : DAR, Bursts or Renewal
    rule : SI or Steps
    graph
        Anything that `Network` takes. ``"complete:N"`` with `DAR` links is the DARN(p) network
        of Williams, Lillo and Latora (2019, Fig. 1). It may also be a degree law. The runs are then
        shared among 32 random networks, and the standard errors include their differences.
    degrees : degree law, optional
        Another way to give the law.
    nodes : int, optional
        The size of the random networks, for a degree law.
    sources : label or list of labels, optional
        The nodes infected at t = 0. By default each run picks one at random.
    weight : str, optional
        The edge attribute that multiplies each link's rate of contacts, for `Renewal` and `Bursts`
        links. A link of weight 0 never passes the infection.
    method : str
        ``"direct"`` follows the model's definition, and ``"auto"`` takes the fastest exact engine.
        That is ``"shortest-path"`` for `SI`, ``"lazy"`` for `Steps`, and ``"binomial"`` for `DAR`
        links on ``"complete:N"`` with N > 30.
    runs : int
    rng : int or Generator, optional

    Returns
    -------
    Outbreak
        With the `mean` time to the last node, `t_half`, the `curve`, `infections` and `by_node`.

    Raises
    ------
    InputError
        If a source is unknown, or a link lacks the weight.
    LimitError
        Past 50 million links, unless the binomial engine applies.

    Examples
    --------
    >>> spread = simulate.outbreak(sm.DAR(2, 0.85, 0.002), sm.SI(0.5), "complete:1000", rng=1)
    >>> spread.method, abs(spread.mean - 40.58) < 4 * spread.stderr
    ('binomial', True)
    """
    link = as_link(link)
    make_engine = SIMULATIONS.find("outbreak", link, rule)
    runs, key = integer("runs", runs, most=MAX_RUNS), draw_key(rng)
    given, nodes = graph_or_law(graph, degrees, nodes)
    bounds, draws = _draws(link, given, nodes, sources, weight, runs, key)
    several = bounds.size > 2
    tally = WideningTally(discrete=link.discrete, groups=bounds.size - 1)
    kept: list[Block] = []
    moments: list[Floats] = []
    fewest = nodes
    for group, (network, weights, starts, own_key) in enumerate(draws):
        engine, sums = make_engine(link, rule, network, method, key, *weights), np.zeros((3, 0))
        count, fewest = int(np.diff(bounds)[group]), min(fewest, _least_degree(network))
        if isinstance(engine, CountingEngine):
            if several:
                raise InputError(
                    "The binomial engine needs a complete graph, and not a degree law."
                )
            counted = engine.counts(own_key, count, 1 if starts is None else starts.size)
            moments += _counted(counted, nodes, tally)
        else:
            sums = np.zeros((3, nodes))
            blocks = engine.blocks(own_key, count, nodes, starts, -1)
            moments += _followed(blocks, network, kept, sums, tally, group if several else None)
        if not group:
            first: dict[str, Any] = {"_network": network, "_by_node": sums, "_runs_followed": count}
    samples, halves = np.hstack(moments)
    (mean, stderr), (t_half, t_half_stderr) = (
        grouped_mean(times, bounds)
        if several and times.max() < math.inf
        else mean_and_stderr(times)
        for times in (samples, halves)
    )
    grid, (infected,), (spread,) = tally.finish()
    caution = caution_on_times(link, rule, samples, fewest) if samples.any() else None
    return Outbreak(
        mean=mean,
        stderr=stderr,
        t_half=t_half,
        t_half_stderr=t_half_stderr,
        reached=float(infected[-1]),
        times=grid,
        curve=infected / nodes,
        curve_stderr=spread / nodes,
        samples=samples,
        runs=runs,
        method=engine.method,
        notes=gather(caution),
        nodes=nodes,
        _kept=kept,
        **first,
    )
