"""A binary min-heap of (time, item) in two arrays. The caller keeps its size and its room."""

from typing import Any

from smoulder._arrays import Array
from smoulder._runtime.jit import leaf


@leaf
def push(times: Array, items: Array, size: int, time: float, item: Any) -> int:
    """Add an entry, and return the new size."""
    place = size
    while place > 0:
        parent = (place - 1) >> 1
        if times[parent] <= time:
            break
        times[place], items[place] = times[parent], items[parent]
        place = parent
    times[place], items[place] = time, item
    return size + 1


@leaf
def pop(times: Array, items: Array, size: int) -> int:
    """Drop the earliest entry, which is at index 0, and return the new size."""
    size -= 1
    time, item = times[size], items[size]
    place, child = 0, 1
    while child < size:
        child += times[child + 1] < times[child]  # times[size] is the entry being moved.
        if times[child] >= time:
            break
        times[place], items[place] = times[child], items[child]
        place, child = child, 2 * child + 1
    times[place], items[place] = time, item
    return size
