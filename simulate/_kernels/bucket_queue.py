"""A priority queue for large outbreaks, whose earliest entries are known well ahead.

On a large graph a binary heap spends most of its time waiting for memory, and so does the search
that it drives. Here entries wait unsorted, in a list for later and a shorter one for soon. From
time to time the earliest of those are sorted into a batch in linear time, and the caller can
prefetch what their nodes will need. Only entries that arrive within the batch's short span go to a
heap.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from smoulder._arrays import Floats, Indices, Integers
from smoulder._runtime.jit import inlined, inner, leaf
from smoulder.simulate._kernels.heap import pop, push

Entries = tuple[Floats, Indices]
"""Times, and the item that each belongs to."""

_SAMPLES = 6  # A batch's last time is the earliest among about this many sampled entries.
_CROWDED = 16  # The entries of a bin that holds more than this go to the heap, and are not sorted.
_FEW = 800  # A list of up to this many entries may be moved whole: see `_select`.
_MANY = 2_000
"""Up to this many entries, all wait in `soon`."""
_LATER, _SOON, _CURSOR, _LENGTH, _HEAPED = range(5)
_NOW, _BOUND, _HORIZON = range(3)
_U = np.uint64


class BucketQueue(NamedTuple):
    """The queue. Its earliest entry is at the head of either the heap or the batch."""

    later: Entries
    soon: Entries
    batch: Entries
    heap: Entries
    bins: Indices
    counts: Integers
    """The sizes of `later` and `soon`, the entries taken from `batch`, its size, and the heap's."""
    span: Floats
    """The time of the entry taken last, the limit for the batch and heap, and that for `soon`."""


@inner
def _select(waiting: Entries, count: int, chosen: Entries, horizon: float) -> tuple[int, float]:
    """Move the earliest entries to `chosen`. Return their number, and the time that bounds them.

    That time is the earliest among a few sampled entries. A short list is moved whole if `horizon`,
    which bounds its times, is finite: a short batch leaves too little time to prefetch.
    """
    times, items = waiting
    bound = horizon
    if count > _FEW or horizon == math.inf:
        for index in range(0, count, 1 + count // _SAMPLES):
            bound = min(bound, times[index])
    taken = 0
    for index in range(count):
        time, item = times[_U(index)], items[_U(index)]
        times[_U(index - taken)], items[_U(index - taken)] = time, item
        chosen[0][_U(taken)], chosen[1][_U(taken)] = time, item
        taken += time <= bound
    return taken, bound


@leaf
def next_batch(
    soon: Entries,
    count: int,
    span: tuple[float, float],
    batch: Entries,
    heap: Entries,
    bins: Indices,
) -> tuple[int, int, int, float]:
    """Sort the earliest of the `count` entries in `soon` into `batch`. The heap must be empty.

    `span` is the present time, and one that no entry exceeds. Returns the numbers now in `soon`,
    `batch` and `heap`, and the latest time that was moved.
    """
    now, horizon = span
    taken, bound = _select(soon, count, heap, horizon)
    times, items = heap
    scale = taken / (bound - now) if 1e-290 < bound - now < math.inf else 0.0
    for place in range(taken + 2):
        bins[place] = 0
    for index in range(taken):
        bins[_U(int((times[index] - now) * scale) if scale else 0)] += 1
    length = size = 0
    for place in range(taken + 1):
        crowd = bins[place]
        bins[place] = -1 if crowd > _CROWDED else length
        length += 0 if crowd > _CROWDED else crowd
    for index in range(taken):
        time, item = times[index], items[index]
        slot = _U(int((time - now) * scale) if scale else 0)
        if bins[slot] < 0:  # Sorting a crowded bin by insertion would be slow.
            size = push(times, items, size, time, item)
        else:
            batch[0][_U(bins[slot])], batch[1][_U(bins[slot])] = time, item
            bins[slot] += 1
    times, items = batch
    for index in range(1, length):
        time, item, at = times[_U(index)], items[_U(index)], _U(index)
        while at and times[at - _U(1)] > time:
            times[at], items[at] = times[at - _U(1)], items[at - _U(1)]
            at -= _U(1)
        times[at], items[at] = time, item
    return count - taken, length, size, bound


def new_queue(entries: int) -> BucketQueue:
    """A queue with room for so many entries at once. It must be cleared before use.

    It is made outside the kernels, since NumPy puts it on huge pages and numba would not.
    """
    times, items = np.empty((4, entries + 2)), np.empty((5, entries + 2), np.int32)
    later, soon, batch, heap = zip(times, items, strict=False)
    # The counts are padded past a cache line, so that two threads' queues never share one.
    return BucketQueue(later, soon, batch, heap, items[4], np.empty(16, np.int64), np.empty(16))


@inlined
def clear(queue: BucketQueue) -> None:
    """Empty the queue, and set its clock to 0."""
    for place in range(5):
        queue.counts[place] = 0
    queue.span[_NOW] = queue.span[_BOUND] = 0.0
    queue.span[_HORIZON] = math.inf


@inlined
def put(queue: BucketQueue, time: float, item: Any, wanted: bool = True) -> None:
    """Add an entry if it is `wanted`. It must be no earlier than the one taken last."""
    counts = queue.counts
    if time > queue.span[_HORIZON]:
        queue.later[0][_U(counts[_LATER])], queue.later[1][_U(counts[_LATER])] = time, item
        counts[_LATER] += wanted
    elif time > queue.span[_BOUND]:
        queue.soon[0][_U(counts[_SOON])], queue.soon[1][_U(counts[_SOON])] = time, item
        counts[_SOON] += wanted
    elif wanted:
        counts[_HEAPED] = push(*queue.heap, counts[_HEAPED], time, np.int32(item))


@inlined
def take(queue: BucketQueue) -> tuple[float, int]:
    """Remove the earliest entry, and return it. The item is −1 if there is none."""
    later, soon, batch, heap, bins, counts, span = queue
    if not counts[_HEAPED] and counts[_CURSOR] == counts[_LENGTH]:
        if counts[_SOON] > _MANY and span[_HORIZON] == math.inf:
            for index in range(counts[_SOON]):
                later[0][index], later[1][index] = soon[0][index], soon[1][index]
            counts[_LATER], counts[_SOON] = counts[_SOON], 0
        if not counts[_SOON]:
            if not counts[_LATER]:
                return math.inf, -1
            counts[_SOON], span[_HORIZON] = _select(later, counts[_LATER], soon, math.inf)
            counts[_LATER] -= counts[_SOON]
        moved = next_batch(soon, counts[_SOON], (span[_NOW], span[_HORIZON]), batch, heap, bins)
        counts[_SOON], counts[_LENGTH], counts[_HEAPED], span[_BOUND] = moved
        counts[_CURSOR] = 0
    cursor = _U(counts[_CURSOR])
    if counts[_HEAPED] and (not foreseen(queue) or heap[0][0] < batch[0][cursor]):
        span[_NOW], item = heap[0][0], heap[1][0]
        counts[_HEAPED] = pop(*heap, counts[_HEAPED])
    else:
        span[_NOW], item = batch[0][cursor], batch[1][cursor]
        counts[_CURSOR] += 1
    return span[_NOW], item


@inlined
def foreseen(queue: BucketQueue) -> int:
    """How many entries are left in the batch."""
    return queue.counts[_LENGTH] - queue.counts[_CURSOR]


@inlined
def coming(queue: BucketQueue, place: int) -> int:
    """The item at `place` among those left in the batch, where 0 is the next."""
    return queue.batch[1][_U(queue.counts[_CURSOR] + place)]
