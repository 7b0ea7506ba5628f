"""Each node's neighbours, from a list of links."""

import numpy as np

from smoulder._arrays import Indices, Integers
from smoulder._runtime.jit import kernel

Adjacency = tuple[Integers, Indices, Indices]


@kernel
def adjacency_of(ends: Indices, nodes: int) -> Adjacency:
    """``(starts, neighbours, links)``: node v's entries are ``starts[v]:starts[v + 1]``."""
    starts = np.zeros(nodes + 2, np.int64)
    for edge in range(len(ends)):
        starts[ends[edge, 0] + 2] += 1
        starts[ends[edge, 1] + 2] += 1
    for node in range(2, nodes + 2):
        starts[node] += starts[node - 1]
    neighbours, links = np.empty(ends.size, np.int32), np.empty(ends.size, np.int32)
    for edge in range(len(ends)):
        for side in range(2):
            place = starts[ends[edge, side] + 1]
            neighbours[place], links[place] = ends[edge, 1 - side], edge
            starts[ends[edge, side] + 1] += 1
    return starts[: nodes + 1], neighbours, links
