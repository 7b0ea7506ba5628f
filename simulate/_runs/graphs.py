"""The links that can pass an infection, once weights and immune nodes are allowed for."""

from collections.abc import Sized

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder._spelling import named
from smoulder.errors import InputError
from smoulder.links.base import LinkProcess
from smoulder.networks.graphs import Network


def usable_links(
    network: Network, link: LinkProcess, weight: str | None, immune: Integers | None = None
) -> tuple[Network, tuple[Floats, ...]]:
    """The network without its links of weight 0 or to immune nodes; and the weights, if any."""
    if weight is None and immune is None:
        return network, ()
    kept, weights = np.ones(network.links, bool), []
    if weight is not None:
        if link.discrete:
            raise InputError(
                f"{named('weight')} multiplies a rate of contacts, and links in discrete time have "
                "none: use Renewal or Bursts links."
            )
        weights = [network.weights(weight)]
        kept &= weights[0] > 0
    if immune is not None:
        kept &= ~np.isin(network.edges, immune).any(1)
    if not kept.all():
        network = Network.from_positions(network.labels, network.edges[kept])
    return network, tuple(values[kept] for values in weights)


def susceptible_nodes(nodes: int, immune: Integers, sources: Integers | None) -> Integers:
    """The positions of the nodes that are not immune. The sources must be among them."""
    if sources is not None and np.isin(sources, immune).any():
        raise InputError(f"A node is in both {named('sources')} and {named('immune')}: choose one.")
    if immune.size == nodes:
        raise InputError("Every node is immune, so there is nobody to infect: leave some out.")
    return np.setdiff1d(np.arange(nodes), immune)


def immune_positions(network: Network, immune: object) -> Integers:
    """The positions that an ``immune=`` argument of labels stands for. It may be empty."""
    empty = immune is None or (
        isinstance(immune, Sized) and not isinstance(immune, str) and not len(immune)
    )
    return np.zeros(0, np.int64) if empty else network.positions(immune)
