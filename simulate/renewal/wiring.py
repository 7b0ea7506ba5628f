"""What the cascade engines are given, besides the edges' process and the rule."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from smoulder._jit import kernel
from smoulder.graphs import Indices

wide: Any = np.int64
"""Casts a literal or an int32, so that a kernel calls each leaf with one signature."""

Adjacency = tuple[NDArray[np.int64], Indices, Indices]

Stop = tuple[int, float, float]
"""A run ends after this many infections, or at this time, or after this long without one."""


@kernel
def adjacency_of(ends: Indices, nodes: int) -> Adjacency:
    """As ``Network._adjacency``, by counting, which matters when each run has a new network."""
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
