"""Choosing the engine that spreads an infection on bursty links."""

from smoulder._checks import choose_method
from smoulder.links.bursts import BurstyLink
from smoulder.links.sampling import pack
from smoulder.networks.graphs import Network
from smoulder.rules.per_contact import SI, Steps
from smoulder.simulate._engine import Engine
from smoulder.simulate.bursts.direct import spread_directly
from smoulder.simulate.bursts.lazy import spread_by_contacts, spread_by_shortest_paths
from smoulder.simulate.bursts.transmission import pack_rule


def bursts_engine(
    link: BurstyLink, rule: SI | Steps, network: Network, method: str, key: int
) -> Engine:
    """``"direct"``; ``"shortest-path"`` where each link acts alone; or ``"lazy"`` for `Steps`."""
    steps, prob = contagion = pack_rule(rule)
    pooled = f"{rule} counts contacts from different neighbours together, so no path is shortest"
    objections = {
        "shortest-path": pooled if steps > 1 else None,
        "lazy": f"The lazy engine counts contacts, and {rule} does not" if prob < 1 else None,
        "direct": None,
    }
    method = choose_method(method, objections)
    edges, process = network.edges, pack(link, key)
    if method == "direct":
        return Engine(
            method, spread_directly, (process, contagion, edges, network.components.copy())
        )
    adjacency = network.adjacency[:2]
    if method == "lazy":
        return Engine(method, spread_by_contacts, (process, steps, *adjacency))
    return Engine(method, spread_by_shortest_paths, (process, contagion, *adjacency))
