"""The nodes that a simulation is given as sources or as immune."""

from collections.abc import Sized
from typing import Any

import numpy as np

from smoulder._arrays import Integers
from smoulder._spelling import named
from smoulder.errors import InputError
from smoulder.networks.graphs import Network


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
    return np.zeros(0, np.int64) if empty else node_positions(network, immune, "immune")


def node_positions(network: Network, nodes: Any, name: str) -> Integers:
    """The positions of the nodes that the argument `name` lists, or marks in a boolean mask.

    A mask has one entry for each node, in the graph's order. A pandas mask goes by its index.
    """
    values = nodes.to_numpy() if hasattr(nodes, "to_numpy") else nodes
    if isinstance(values, bool | np.bool_):
        values = [values]
    listed = isinstance(values, list | tuple | np.ndarray) and np.iterable(values) and len(values)
    if not listed or not all(isinstance(value, bool | np.bool_) for value in values):
        return network.positions(nodes)
    if any(isinstance(label, bool | np.bool_) for label in network.labels[:2]):
        return network.positions(nodes)
    if len(values) != network.nodes:
        raise InputError(
            f"{named(name)} is a mask of {len(values):,} true or false values, and the graph has "
            f"{network.nodes:,} nodes: give one for each node, or the nodes' labels."
        )
    marked = np.flatnonzero(values)
    if not marked.size and name == "sources":
        raise InputError("The mask of sources marks no node: mark at least one.")
    if hasattr(nodes, "to_numpy") and hasattr(nodes, "index") and marked.size:
        return network.positions(list(nodes.index[marked]))
    whole = all(isinstance(label, int | np.integer) for label in network.labels)
    if whole and marked.size and list(network.labels) != list(range(network.nodes)):
        raise InputError(
            f"{named(name)} is a mask, which could go by the nodes' numbers or by their order in "
            "the graph, and here those differ: give the nodes' labels."
        )
    return marked
