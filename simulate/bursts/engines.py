"""Choosing the engine that spreads an infection on bursty links."""

from smoulder._checks import choice
from smoulder.errors import InputError
from smoulder.links.bursts import Link
from smoulder.networks.graphs import Network
from smoulder.rules.per_contact import SI, Steps
from smoulder.simulate._engine import Engine
from smoulder.simulate.bursts.direct import spread_directly
from smoulder.simulate.bursts.lazy import spread_by_contacts, spread_by_shortest_paths
from smoulder.simulate.bursts.process import pack, pack_rule

METHODS = ("auto", "direct", "shortest-path", "lazy")


def bursts_engine(link: Link, rule: SI | Steps, network: Network, method: str, key: int) -> Engine:
    """``"direct"``; ``"shortest-path"`` where each link acts alone; or ``"lazy"`` for `Steps`."""
    choice("method", method, METHODS)
    steps, prob = contagion = pack_rule(rule)
    if method == "auto":
        method = "shortest-path" if steps == 1 else "lazy"
    if method == "shortest-path" and steps > 1:
        raise InputError(
            f"{rule} counts contacts from different neighbours together, so it is no search for "
            "shortest paths: use the method 'lazy'."
        )
    if method == "lazy" and prob < 1:
        raise InputError(f"The method 'lazy' counts contacts, so with {rule} use 'shortest-path'.")
    edges, process = network.edges, pack(link, key)
    if method == "direct":
        return Engine(
            method, spread_directly, (process, contagion, edges, network._components.copy())
        )
    adjacency = network._adjacency[:2]
    if method == "lazy":
        return Engine(method, spread_by_contacts, (process, steps, *adjacency))
    return Engine(method, spread_by_shortest_paths, (process, contagion, *adjacency))
