"""SIR on a graph or on random networks, simulated."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder._checks import integer
from smoulder._runtime.streams import Rng, draw_key
from smoulder._spelling import given, named
from smoulder.errors import InputError
from smoulder.links.base import LinkLike, as_link
from smoulder.networks.degrees import DegreeLaw, DegreesLike, as_law_or_network
from smoulder.networks.graphs import Sources
from smoulder.notes import Note, gather
from smoulder.questions.answers import question
from smoulder.questions.epidemics import initial_share
from smoulder.rules.per_contact import SIR
from smoulder.simulate._runs.cautions import caution_on_sample
from smoulder.simulate._runs.curves import WideningTally
from smoulder.simulate._runs.engine import Block
from smoulder.simulate._runs.groups import GroupedMean, grouped_mean
from smoulder.simulate._runs.limits import MAX_RUNS
from smoulder.simulate.epidemics.population import Population
from smoulder.simulate.epidemics.results import SimulatedEpidemic
from smoulder.simulate.epidemics.single_links import SingleLinks
from smoulder.simulate.table import SIMULATIONS

_POINTS, _POINTS_FOR_A_PEAK = 512, 4_096
"""The most steps in a curve. Runs from a share of the nodes get more, so that a long tail still
leaves enough of them around the peak."""
_POINTS_ACROSS_A_PEAK = 10
"""With fewer points than this above half of the peak, the highest may miss it by over 1%."""
_FEW_CASES = 50
"""The mean curve from n initial cases is flattened by roughly 1/n, which is 2% at this number."""
_TRIALS_A_RUN, _FEWEST_TRIALS, _MOST_TRIALS = 100, 1_000, 500_000


def _notes(sizes: Integers, large: int, nodes: int) -> Iterator[Note | None]:
    yield Note("large-from", f"An outbreak counts as large from {large:,} of the {nodes:,} nodes.")
    if not (sizes >= large).any():
        yield Note("none-large", "None was large, so there is no final size.")
    elif np.mean((sizes > large / 2) & (sizes < 2 * large)) > 0.05 * np.mean(sizes >= large):
        yield Note(
            "sizes-overlap",
            "Small and large outbreaks are not clearly apart here, so the probability and the "
            "final size depend on where the line is drawn: look at size_distribution, or use "
            "more nodes.",
        )
    yield caution_on_sample(sizes.astype(float))


def _add(block: Block, tally: WideningTally, group: int, hits: Floats) -> Integers:
    """Add runs to the `tally` and to each node's `hits`, and return their sizes."""
    times, _, recoveries = block
    infected = times < math.inf
    if np.count_nonzero(infected) > times.size / 10:
        hits += infected.sum(0)
        tally.add_nodes(times, recoveries, group)
        return infected.sum(1)
    # Small outbreaks are packed together first, so that the nodes they missed cost nothing more.
    runs, nodes = np.divmod(np.flatnonzero(infected), times.shape[1])
    np.add.at(hits, nodes, 1)
    sizes = np.bincount(runs, minlength=len(times))
    packed = np.full((2, len(times), sizes.max()), math.inf)
    packed[:, np.arange(sizes.max()) < sizes[:, None]] = times[runs, nodes], recoveries[runs, nodes]
    tally.add_nodes(packed[0], packed[1], group)
    return sizes


def _initial_cases(initial: float | None, sources: Sources, nodes: int) -> int:
    """How many random nodes each run starts from."""
    if initial is None:
        return 1
    if sources is not None:
        raise InputError(f"Give either {named('initial')} or {named('sources')}, and not both.")
    if not (count := round(initial_share(initial) * nodes)):
        raise InputError(
            f"{given('initial', initial)} is less than one of the {nodes:,} nodes: give a larger "
            "share, or more nodes."
        )
    return count


def _notes_on_start(initial: float, count: int, nodes: int) -> Iterator[Note]:
    start = f"Each run starts from {count:,} of the {nodes:,} nodes"
    if abs(count / nodes / initial - 1) >= 0.01:
        yield Note("initial-rounded", f"{start}, a share of {count / nodes:.3g}.")
    if count < min(_FEW_CASES, nodes):
        yield Note(
            "few-initial-cases",
            f"{start}, so runs take off at different times, and some may die out. The simulated "
            "peak is that of the mean curve over all runs, which lies below the peak of a large "
            "outbreak and the solved one. More nodes, or a larger share, bring them together.",
        )
    if count > 1:
        yield Note(
            "initial-share-values",
            f"The simulated probability and final_size are for runs from {count:,} initial cases, "
            "and not from a single source.",
        )


def _peak(
    times: Floats, curve: Floats, stderr: Floats, discrete: bool
) -> tuple[dict[str, Any], Note | None]:
    """The highest point of the mean curve, and a note if its times lie too far apart to show it.

    The error of its time is half the span over which the curve is within one error of the peak.
    It is unknown (NaN) if the curve rises and never falls: the time is then only when the slowest
    run ended, or when the runs were stopped.
    """
    top = int(curve.argmax())
    level = times[curve >= curve[top] - stderr[top]]
    spacing = 0.0 if times.size < 2 or (discrete and times[1] == 1) else times[1]
    values = {"peak": curve[top], "peak_stderr": stderr[top], "peak_time": times[top]}
    known = level.size and not curve[0] < curve[top] == curve[-1]
    values["peak_time_stderr"] = (np.ptp(level) + spacing) / 2 if known else math.nan
    note = None
    if spacing and np.count_nonzero(curve > curve[top] / 2) < _POINTS_ACROSS_A_PEAK:
        note = Note(
            "coarse-peak",
            f"The runs have so long a tail that the curves' times lie {spacing:g} apart, which is "
            f"too far to show the peak: use {named('solvers.epidemic')}.",
        )
    return {name: float(value) for name, value in values.items()}, note


@question
def epidemic(
    link: LinkLike,
    rule: SIR,
    degrees: DegreesLike,
    *,
    initial: float | None = None,
    sources: Sources = None,
    immune: Sources | float = None,
    weight: str | None = None,
    nodes: int | None = None,
    large: int | None = None,
    method: str = "auto",
    runs: int = 1_000,
    rng: Rng = None,
) -> SimulatedEpidemic:
    """Simulate an infection with recovery until it has died out.

    Parameters
    ----------
    link : DAR, Renewal or Bursts
    rule : SIR
    degrees : degree law, int or graph
        A graph is used as it is. With a law, the runs are shared among 32 random networks, and the
        standard errors include the differences between them.
    initial : float, optional
        The share of the nodes that each run infects at t = 0, chosen at random among those that
        are not immune. They begin their latent period then.
    sources : label or list of labels, optional
        The nodes infected at t = 0. By default each run picks one that is not immune, at random.
    immune : labels or float, optional
        Nodes that cannot be infected; or, as a float, their share, chosen at random.
    weight : str, optional
        The edge attribute that multiplies each link's rate of contacts, for `Renewal` and `Bursts`
        links. A link of weight 0 never passes the infection.
    nodes : int, optional
        The size of the random networks; 10,000 by default.
    large : int, optional
        The fewest infections that count as a large outbreak. By default it is N^(2/3) on N nodes,
        which is the size that outbreaks reach at the threshold.
    method : str
        ``"direct"`` passes over every contact on every link. ``"shortest-path"``, the default, is
        exact too, and draws one delay for each link that can matter.
    runs : int
        The number of epidemics. There are 100 trials on single links for each, from 1,000 to
        500,000 in all.
    rng : int or Generator, optional

    Returns
    -------
    SimulatedEpidemic
        With the values of `solvers.epidemic`, the curves and their `peak`, `size_distribution`,
        `by_node` and `infections`.

    Raises
    ------
    InputError
        For `SIS`; or if a node is unknown, a source is immune, or a link lacks the weight.

    Examples
    --------
    >>> link, rule = sm.Renewal(sm.Gamma(mean=1, sd=2)), sm.SIR(0.3, gamma=0.4)
    >>> found = simulate.epidemic(link, rule, 5, runs=200, rng=1)
    >>> round(found.final_size, 2), found.large
    (0.73, 465)
    """
    model = as_link(link)
    make_engine = SIMULATIONS.find("epidemic", model, rule)
    runs, key = integer("runs", runs, most=MAX_RUNS), draw_key(rng)
    people = Population(model, as_law_or_network(degrees), nodes, sources, immune, weight)
    size: int = people.nodes
    large = max(2, math.ceil(size ** (2 / 3) - 1e-9)) if large is None else integer("large", large)
    bounds, first = people.bounds(runs), _initial_cases(initial, sources, size)
    points = _POINTS if initial is None else _POINTS_FOR_A_PEAK
    tally, counted = WideningTally(model.discrete, points, 2, bounds.size - 1), []
    chances = GroupedMean()
    kept: list[Any] = []
    for group, count in enumerate(np.diff(bounds).tolist()):
        setting = people.draw(key, group)
        if setting.susceptible is not None and first > setting.susceptible.size:
            raise InputError(
                f"{given('initial', initial)} is more than the share that is not immune: lower it."
            )
        engine = make_engine(model, rule, setting.network, method, key, *setting.weights)
        hits = np.zeros(size)
        starts = setting.sources, -1, setting.susceptible, first
        for block in engine.blocks(setting.key, count, size, *starts, recycle=True):
            counted.append(_add(block, tally, group, hits))
            kept = kept or [setting.network, block]
        if not group or not isinstance(people.degrees, DegreeLaw):
            chances.add(count, hits, hits)
    sizes = np.concatenate(counted)
    trials = min(max(_TRIALS_A_RUN * runs, _FEWEST_TRIALS), _MOST_TRIALS)
    if (wiring := people.wiring()).weighted:
        # With too few trials most weak links never pass, and the eigenvalue is slow to settle.
        trials = max(trials, min(wiring.weighted.network.links // 10, _MOST_TRIALS // 10))
    links = SingleLinks(model, rule, wiring, trials, key ^ 1)
    estimates, explained = links.estimates()
    estimates["probability"] = grouped_mean(sizes >= large, bounds)
    estimates["final_size"] = grouped_mean(sizes / size, bounds, sizes >= large)
    values: dict[str, Any] = {}
    for name, (value, stderr) in estimates.items():
        values |= {name: value, f"{name}_stderr": stderr}
    values["mean_size"], values["stderr"] = grouped_mean(sizes, bounds)
    times, counts, errors = tally.finish()
    peak, rough = _peak(times, counts[0] / size, errors[0] / size, model.discrete)
    return SimulatedEpidemic(
        **values,
        **peak,
        large=large,
        sizes=sizes,
        times=times,
        curve=counts[0] / size,
        curve_stderr=errors[0] / size,
        cumulative=counts[1] / size,
        cumulative_stderr=errors[1] / size,
        runs=runs,
        method=engine.method,
        nodes=size,
        notes=gather(
            explained,
            _notes(sizes, large, size),
            *([rough, _notes_on_start(initial, first, size)] if initial else []),
        ),
        _network=kept[0],
        _kept=kept[1],
        _chances=chances.finish(),
    )
