"""SIR on a graph or on random networks, simulated."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from smoulder._arrays import Integers
from smoulder._checks import integer
from smoulder._runtime.streams import Rng, draw_key
from smoulder.links.base import LinkLike, as_link
from smoulder.networks.degrees import DegreeLaw, DegreesLike, as_law_or_network
from smoulder.networks.graphs import Sources
from smoulder.notes import Note, gather
from smoulder.questions.answers import question
from smoulder.rules.per_contact import SIR
from smoulder.simulate._runs.cautions import caution_on_sample
from smoulder.simulate._runs.curves import WideningTally
from smoulder.simulate._runs.groups import GroupedMean, grouped_mean
from smoulder.simulate._runs.limits import MAX_RUNS
from smoulder.simulate.epidemics.population import Population
from smoulder.simulate.epidemics.results import SimulatedEpidemic
from smoulder.simulate.epidemics.single_links import SingleLinks
from smoulder.simulate.table import SIMULATIONS

_NETWORKS, _POINTS = 32, 512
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


@question
def epidemic(
    link: LinkLike,
    rule: SIR,
    degrees: DegreesLike,
    *,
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
        With the values of `solvers.epidemic`, the curves, `size_distribution`, `by_node` and
        `infections`.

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
    groups = min(runs, _NETWORKS) if people.varies else 1
    bounds = np.arange(groups + 1) * runs // groups
    tally, counted = WideningTally(model.discrete, _POINTS, 2, groups), []
    chances = GroupedMean()
    kept: list[Any] = []
    for group, count in enumerate(np.diff(bounds).tolist()):
        setting, own_key = people.draw(key, group), draw_key(np.random.default_rng([key, 3, group]))
        engine = make_engine(model, rule, setting.network, method, key, *setting.weights)
        hits = np.zeros(size)
        for block in engine.blocks(own_key, count, size, setting.sources, -1, setting.susceptible):
            tally.add_nodes(block[0], block[2], group)
            infected = block[0] < math.inf
            hits += infected.sum(0)
            counted.append(infected.sum(1))
            kept = kept or [setting.network, block]
        if not group or not isinstance(people.degrees, DegreeLaw):
            chances.add(count, hits, hits)
    sizes = np.concatenate(counted)
    trials = min(max(_TRIALS_A_RUN * runs, _FEWEST_TRIALS), _MOST_TRIALS)
    links = SingleLinks(model, rule, people.wiring(), trials, key ^ 1)
    estimates, explained = links.estimates()
    estimates["probability"] = grouped_mean(sizes >= large, bounds)
    estimates["final_size"] = grouped_mean(sizes / size, bounds, sizes >= large)
    values: dict[str, Any] = {}
    for name, (value, stderr) in estimates.items():
        values |= {name: value, f"{name}_stderr": stderr}
    values["mean_size"], values["stderr"] = grouped_mean(sizes, bounds)
    times, counts, errors = tally.finish()
    return SimulatedEpidemic(
        **values,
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
        notes=gather(explained, _notes(sizes, large, size)),
        _network=kept[0],
        _kept=kept[1],
        _chances=chances.finish(),
    )
