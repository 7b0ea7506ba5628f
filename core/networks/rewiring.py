"""Removing self-loops and repeated links from a random network with hubs, keeping every degree."""

import numpy as np

from smoulder._arrays import Indices, Integers
from smoulder._runtime.jit import inner, kernel
from smoulder._runtime.streams import below, draw_key, new_stream
from smoulder.networks.adjacency import adjacency_of

_TRIES_A_LINK = 100
"""Hubs joined to most of a network need a few tries for each link. Degrees that need more than
this are so dense that few graphs have them."""


@inner
def _count(starts: Integers, neighbours: Indices, one: int, two: int) -> int:
    """How many links join two nodes. A node and itself count as two, since that is a fault too."""
    if one == two:
        return 2
    if starts[one + 1] - starts[one] > starts[two + 1] - starts[two]:
        one, two = two, one
    found = 0
    for entry in range(starts[one], starts[one + 1]):
        found += neighbours[entry] == two
    return found


@kernel
def _swap_ends(starts: Integers, neighbours: Indices, facing: Integers, key: int) -> bool:
    """Exchange an end of each faulty link with that of a random link, so that no fault is added.

    An entry of `neighbours` is one end of a link, and `facing` gives the entry of its other end.
    """
    stream, tries = new_stream(key, 0), _TRIES_A_LINK * neighbours.size // 2
    for first in range(neighbours.size):
        end = first
        while _count(starts, neighbours, neighbours[facing[end]], neighbours[end]) > 1:
            if (tries := tries - 1) < 0:
                return False
            end = facing[end] if below(stream, 2) else end
            other = below(stream, neighbours.size)
            far, other_far = facing[end], facing[other]
            a, b, c, d = neighbours[far], neighbours[end], neighbours[other_far], neighbours[other]
            if other in (end, far) or _count(starts, neighbours, a, d):
                continue
            facing[end], facing[other_far], neighbours[end], neighbours[other_far] = (
                other_far,
                end,
                d,
                a,
            )
            facing[other], facing[far], neighbours[other], neighbours[far] = far, other, b, c
            end = other  # The link from c to b may be a fault in its turn.
    return True


def without_faults(edges: Indices, nodes: int, random: np.random.Generator) -> Indices | None:
    """A simple graph with the degrees of these links, keeping most; None if that fails."""
    starts, neighbours, links = adjacency_of(edges, nodes)
    pairs, facing = np.argsort(links, kind="stable").reshape(-1, 2), np.empty(links.size, np.int64)
    facing[pairs] = pairs[:, ::-1]
    if not _swap_ends(starts, neighbours, facing, draw_key(random)):
        return None
    ends = np.flatnonzero(facing > np.arange(facing.size))
    return np.column_stack([neighbours[facing[ends]], neighbours[ends]])
