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
from smoulder.networks.graphs import GraphLike, Network, Sources, as_network
from smoulder.notes import gather
from smoulder.questions.answers import Answer, question
from smoulder.results import mean_and_stderr, result
from smoulder.rules.base import Rule
from smoulder.simulate._runs.cautions import caution_on_times
from smoulder.simulate._runs.curves import MANY_NODES, WideningTally
from smoulder.simulate._runs.engine import Block, CountingEngine
from smoulder.simulate._runs.graphs import usable_links
from smoulder.simulate._runs.groups import GroupedMean
from smoulder.simulate._runs.limits import MAX_RUNS
from smoulder.simulate._runs.tables import kept_infections, node_table
from smoulder.simulate.table import SIMULATIONS

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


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
        run in which the node is a source counts with the time 0.
        """
        self._check_followed()
        times = GroupedMean()
        times.add(*self._by_node)
        (mean, stderr), nodes = times.finish(), np.arange(self._network.nodes)
        chance = self._by_node[0] / self.runs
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
    blocks: Iterator[Block], network: Network, kept: list[Block], sums: Floats, tally: WideningTally
) -> Iterator[Floats]:
    """For runs that follow every node: when all that can be reached, and half, are infected.

    The first block is put in `kept`, and all in `tally`. `sums` gains each node's number of
    infections, and the sum of their times and of the squares.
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
            tally.add_sorted(times, np.arange(1.0, network.nodes + 1))
            yield times[np.arange(len(times)), ranks]
        else:
            tally.add_nodes(times)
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


def method_that_follows_nodes(link: LinkProcess, rule: Rule, network: Network, method: str) -> str:
    """`method`, with ``"auto"`` narrowed to the engines that tell who infected whom."""
    if method != "auto":
        return method
    return SIMULATIONS.find("passage_time", link, rule)(link, rule, network, method, 0).method


@question
def outbreak(
    link: LinkLike,
    rule: Rule,
    graph: GraphLike,
    *,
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
        of Williams, Lillo and Latora (2019, Fig. 1).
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
    runs, network, key = integer("runs", runs, most=MAX_RUNS), as_network(graph), draw_key(rng)
    starts = None if sources is None else network.positions(sources)
    nodes = network.nodes
    kept: list[Block] = []
    tally = WideningTally(discrete=link.discrete)
    network, weights = usable_links(network, link, weight)
    engine, sums = make_engine(link, rule, network, method, key, *weights), np.zeros((3, 0))
    if isinstance(engine, CountingEngine):
        counted = engine.counts(key, runs, 1 if starts is None else starts.size)
        moments = _counted(counted, nodes, tally)
    else:
        sums = np.zeros((3, nodes))
        blocks = engine.blocks(key, runs, nodes, starts, -1)
        moments = _followed(blocks, network, kept, sums, tally)
    samples, halves = np.hstack(list(moments))
    mean, stderr = mean_and_stderr(samples)
    t_half, t_half_stderr = mean_and_stderr(halves)
    grid, (infected,), (spread,) = tally.finish()
    caution = (
        caution_on_times(link, rule, samples, _least_degree(network)) if samples.any() else None
    )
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
        _network=network,
        _kept=kept,
        _by_node=sums,
    )
