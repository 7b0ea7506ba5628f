"""Drawing a sequence from a fitted Markov chain, with or without change points.

A memory is the tokens just before a position. The fitted probability of a token after a memory is
the share of that memory's positions that hold the token. So a step picks one of those positions at
random, and no table of probabilities is built.
"""

import numpy as np

from smoulder._arrays import Array, Integers
from smoulder._runtime.jit import kernel
from smoulder._runtime.streams import below, new_stream
from smoulder.questions.tokens import Tokens, segment_numbers


@kernel
def _walk(
    bounds: Integers,
    keys: Integers,
    starts: Integers,
    positions: Integers,
    following: Integers,
    key: int,
    picked: Integers,
) -> None:
    """Fill `picked` with the position in the data from which each new token is copied.

    `keys` are the sorted (segment, memory) pairs that occur, and those of key k are at
    ``positions[starts[k]:starts[k + 1]]``. `following` is the memory after each position. After a
    memory that the segment never shows, any of the segment's positions is picked.
    """
    stream, size, memory = new_stream(key, 0), picked.size, 0
    for segment in range(bounds.size - 1):
        begin, end = bounds[segment], bounds[segment + 1]
        for t in range(begin, end):
            wanted, low, high = segment * (size + 1) + memory, 0, keys.size - 1
            while low < high:
                middle = (low + high) // 2
                low, high = (middle + 1, high) if keys[middle] < wanted else (low, middle)
            if keys[low] == wanted:
                picked[t] = positions[starts[low] + below(stream, starts[low + 1] - starts[low])]
            else:
                picked[t] = begin + below(stream, end - begin)
            memory = following[picked[t]]


class Walk:
    """The fitted chain of one order on the segments between `bounds`."""

    def __init__(self, tokens: Tokens, order: int, bounds: Array) -> None:
        segments = segment_numbers(bounds)
        memories = tokens.coding(order).memories
        keys = segments * (tokens.size + 1) + memories
        positions = np.argsort(keys, kind="stable")
        distinct, starts = np.unique(keys[positions], return_index=True)
        following = tokens.coding(order - 1).transitions + 1 if order else memories
        arrays = bounds, distinct, np.append(starts, tokens.size), positions, following
        self._arrays = [np.array(array, np.int64) for array in arrays]

    def draw(self, key: int) -> Integers:
        """For each position of a new sequence, the position in the data whose token it takes."""
        bounds, keys, starts, positions, following = self._arrays
        picked = np.empty(positions.size, np.int64)
        _walk(bounds, keys, starts, positions, following, key, picked)
        return picked
