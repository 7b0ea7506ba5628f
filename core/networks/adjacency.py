"""Each node's neighbours, from a list of links."""

import numpy as np

from smoulder._arrays import Indices, Integers
from smoulder._runtime.jit import kernel, leaf

Adjacency = tuple[Integers, Indices, Indices]


@leaf
def _fill(ends: Indices, starts: Integers, neighbours: Indices, links: Indices) -> None:
    for edge in range(len(ends)):
        starts[ends[edge, 0] + 2] += 1
        starts[ends[edge, 1] + 2] += 1
    for node in range(2, starts.size):
        starts[node] += starts[node - 1]
    for edge in range(len(ends)):
        for side in range(2):
            place = starts[ends[edge, side] + 1]
            neighbours[place], links[place] = ends[edge, 1 - side], edge
            starts[ends[edge, side] + 1] += 1


def adjacency_of(ends: Indices, nodes: int) -> Adjacency:
    """``(starts, neighbours, links)``: node v's entries are ``starts[v]:starts[v + 1]``."""
    # NumPy, unlike numba, puts large arrays on huge pages, which makes random access quicker.
    starts, (neighbours, links) = np.zeros(nodes + 2, np.int64), np.empty((2, ends.size), np.int32)
    _fill(ends, starts, neighbours, links)
    return starts[: nodes + 1], neighbours, links


@kernel
def components_of(ends: Indices, nodes: int) -> Indices:
    """Each node's connected component, numbered from 0 in the order of their first nodes."""
    parents = np.arange(nodes).astype(np.int32)
    for edge in range(len(ends)):
        a, b = ends[edge, 0], ends[edge, 1]
        while parents[a] != parents[b]:  # Rem's algorithm: a parent never has the higher number.
            if parents[a] < parents[b]:
                a, b = b, a
            above, parents[a] = parents[a], parents[b]
            a = above
    count = 0
    for node in range(nodes):
        is_root = parents[node] == node
        parents[node] = count if is_root else parents[parents[node]]
        count += is_root
    return parents
