"""Choosing the engine that spreads an infection on bursty links."""

from collections.abc import Callable
from typing import Any

from smoulder._arrays import Floats
from smoulder._checks import choose_method, number
from smoulder.links.bursts import BurstyLink
from smoulder.links.sampling import pack
from smoulder.networks.graphs import Network
from smoulder.rules.per_contact import SI, SIR, Steps
from smoulder.simulate._kernels.periods import pack_periods
from smoulder.simulate._runs.engine import Engine
from smoulder.simulate.bursts.direct import spread_directly
from smoulder.simulate.bursts.lazy import spread_by_contacts, spread_by_shortest_paths
from smoulder.simulate.bursts.transmission import pack_rule


def bursts_engine(
    link: BurstyLink,
    rule: SI | Steps | SIR,
    network: Network,
    method: str,
    key: int,
    weights: Floats | None = None,
) -> Engine:
    """Choose the engine: ``"direct"``, ``"lazy"`` (for `Steps`) or ``"shortest-path"``.

    The last needs a rule under which one contact can infect. `weights` multiply the rate of each
    link's contacts, and are all above 0.
    """
    steps, prob = contagion = pack_rule(rule)
    pooled = f"{rule} counts contacts from different neighbours together, so no path is shortest"
    objections = {
        "shortest-path": pooled if steps > 1 else None,
        "lazy": f"The lazy engine counts contacts, and {rule} does not"
        if prob < 1 or isinstance(rule, SIR)
        else None,
        "direct": None,
    }
    method = choose_method(method, objections)
    process, periods = pack(link, key), pack_periods(rule, discrete=False)
    if method == "direct":
        arguments = process, contagion, periods, weights, network.edges, network.components.copy()
        return Engine(method, spread_directly, arguments, periods is not None)
    starts, neighbours, links = network.adjacency
    graph = starts, neighbours, None if weights is None else weights[links]
    if method == "lazy":
        return Engine(method, spread_by_contacts, (process, steps, graph))
    model = process, contagion, periods
    return Engine(method, spread_by_shortest_paths, (model, graph), periods is not None)


def bursts_delays(
    link: BurstyLink, rule: SI | Steps | SIR, key: int
) -> Callable[[], tuple[Any, ...]]:
    """A function that each thread calls to get the link and rule as `draw_delay` takes them."""
    number("memory", link.memory)
    model = pack(link, key), pack_rule(rule)
    return lambda: model
