"""Choosing the engine that spreads an infection on DAR links."""

from smoulder._checks import choice, probability
from smoulder.errors import LimitError
from smoulder.links.dar import DAR
from smoulder.networks.graphs import Network
from smoulder.rules.per_contact import SI
from smoulder.simulate._engine import Engine
from smoulder.simulate.dar.direct import spread_directly
from smoulder.simulate.dar.process import pack
from smoulder.simulate.dar.shortest_path import spread_by_shortest_paths

METHODS = ("auto", "direct", "shortest-path")
_MAX_STORED_STATES = 1_000_000_000


def dar_engine(link: DAR, rule: SI, network: Network, method: str) -> Engine:
    """The direct engine, or the shortest-path one."""
    model = pack(link), link.p, probability("prob (λ)", rule.prob)
    if choice("method", method, METHODS) != "direct":
        return Engine("shortest-path", spread_by_shortest_paths, (*model, *network._adjacency[:2]))
    if network.links * link.p > _MAX_STORED_STATES:
        raise LimitError(
            f"The direct engine would store p × links = {network.links * link.p:,} states, past "
            f"the limit of {_MAX_STORED_STATES:,}: use the method 'shortest-path'."
        )
    return Engine("direct", spread_directly, (*model, network.edges))
