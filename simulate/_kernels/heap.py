"""A binary min-heap of (time, item), in two arrays whose size in use the caller keeps."""

from typing import Any

import numpy as np

from smoulder._arrays import Array
from smoulder._runtime.jit import inner

_ONE = np.uint64(1)
"""An unsigned index needs no test for being negative."""


@inner
def push(times: Array, items: Array, size: int, time: float, item: Any) -> int:
    """Add an entry, and return the new size."""
    place = np.uint64(size)
    while place:
        parent = (place - _ONE) >> _ONE
        if times[parent] <= time:
            break
        times[place], items[place] = times[parent], items[parent]
        place = parent
    times[place], items[place] = time, item
    return size + 1


@inner
def pop(times: Array, items: Array, size: int) -> int:
    """Drop the earliest entry, which is at index 0, and return the new size."""
    size -= 1
    time, item = times[size], items[size]
    place, child = np.uint64(0), _ONE
    while child < np.uint64(size):
        # times[size] is the entry being moved.
        child += np.uint64(times[child + _ONE] < times[child])
        if times[child] >= time:
            break
        times[place], items[place] = times[child], items[child]
        place, child = child, child + child + _ONE
    times[place], items[place] = time, item
    return size
