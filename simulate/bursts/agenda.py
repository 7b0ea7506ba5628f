"""A priority queue for large outbreaks, whose earliest entries are known well ahead.

On a large graph a binary heap spends most of its time waiting for memory, and so does the search
that it drives. Here entries wait unsorted. From time to time the earliest ninth or so is sorted
into a batch in linear time, and the caller can prefetch what those nodes will need. Only entries
that arrive within the batch's span go to a heap, which stays small.
"""

import math
from typing import NamedTuple

import numpy as np

from smoulder._arrays import Floats, Indices, Integers
from smoulder._runtime.jit import inlined, inner, kernel, leaf
from smoulder.simulate._heap import pop, push

Entries = tuple[Floats, Indices]
"""Times, and the item that each belongs to."""

_SAMPLES = 8
_CROWDED = 16
_LATER, _CURSOR, _LENGTH, _HEAPED = range(4)
_NOW, _BOUND = range(2)


class Agenda(NamedTuple):
    """The queue. Its earliest entry is at the head of either the heap or the batch."""

    later: Entries
    batch: Entries
    heap: Entries
    bins: Indices
    counts: Integers
    """The entries in `later`, those taken from `batch` and those put there, and those in `heap`."""
    span: Floats
    """The time of the entry taken last, and the latest time in the batch or the heap."""


@inner
def _select(later: Entries, count: int, chosen: Entries) -> tuple[int, float]:
    """Move to `chosen` the entries up to the least of a few. Return their number and that time."""
    times, items = later
    bound = math.inf
    for index in range(0, count, 1 + count // _SAMPLES):
        bound = min(bound, times[index])
    taken = 0
    for index in range(count):
        time, item = times[index], items[index]
        times[index - taken], items[index - taken] = time, item
        chosen[0][taken], chosen[1][taken] = time, item
        taken += time <= bound
    return taken, bound


@leaf
def next_batch(
    later: Entries, count: int, now: float, batch: Entries, heap: Entries, bins: Indices
) -> tuple[int, int, int, float]:
    """Sort the earliest of the `count` entries in `later` into `batch`. The heap must be empty.

    Returns the numbers now in `later`, `batch` and `heap`, and the latest time that was moved.
    """
    taken, bound = _select(later, count, heap)
    times, items = heap
    scale = taken / (bound - now) if 1e-290 < bound - now < math.inf else 0.0
    for place in range(taken + 2):
        bins[place] = 0
    for index in range(taken):
        bins[int((times[index] - now) * scale) if scale else 0] += 1
    length = size = 0
    for place in range(taken + 1):
        crowd = bins[place]
        bins[place] = -1 if crowd > _CROWDED else length
        length += 0 if crowd > _CROWDED else crowd
    for index in range(taken):
        time, item = times[index], items[index]
        place = int((time - now) * scale) if scale else 0
        if bins[place] < 0:  # Sorting a crowded bin by insertion would be slow.
            size = push(times, items, size, time, item)
        else:
            batch[0][bins[place]], batch[1][bins[place]] = time, item
            bins[place] += 1
    times, items = batch
    for index in range(1, length):
        time, item, place = times[index], items[index], index
        while place and times[place - 1] > time:
            times[place], items[place] = times[place - 1], items[place - 1]
            place -= 1
        times[place], items[place] = time, item
    return count - taken, length, size, bound


@kernel
def new_agenda(room: int) -> Agenda:
    """A queue for up to `room` entries at once. It must be cleared before use."""
    times, items = np.empty((3, room + 2)), np.empty((4, room + 2), np.int32)
    later, batch, heap = (times[0], items[0]), (times[1], items[1]), (times[2], items[2])
    return Agenda(later, batch, heap, items[3], np.empty(4, np.int64), np.empty(2))


@inlined
def clear(agenda: Agenda) -> None:
    """Empty the queue, and set its clock to 0."""
    for place in range(4):
        agenda.counts[place] = 0
    agenda.span[_NOW] = agenda.span[_BOUND] = 0.0


@inlined
def put(agenda: Agenda, time: float, item: int) -> None:
    """Add an entry, which must be no earlier than the one taken last."""
    counts = agenda.counts
    if time <= agenda.span[_BOUND]:
        counts[_HEAPED] = push(*agenda.heap, counts[_HEAPED], time, np.int32(item))
    else:
        agenda.later[0][counts[_LATER]], agenda.later[1][counts[_LATER]] = time, item
        counts[_LATER] += 1


@inlined
def take(agenda: Agenda) -> tuple[float, int]:
    """Remove the earliest entry, and return it. The item is −1 if there is none."""
    later, batch, heap, bins, counts, span = agenda
    if not counts[_HEAPED] and counts[_CURSOR] == counts[_LENGTH]:
        if not counts[_LATER]:
            return math.inf, -1
        moved = next_batch(later, counts[_LATER], span[_NOW], batch, heap, bins)
        counts[_LATER], counts[_LENGTH], counts[_HEAPED], span[_BOUND] = moved
        counts[_CURSOR] = 0
    cursor = counts[_CURSOR]
    if counts[_HEAPED] and (cursor == counts[_LENGTH] or heap[0][0] < batch[0][cursor]):
        span[_NOW], item = heap[0][0], heap[1][0]
        counts[_HEAPED] = pop(*heap, counts[_HEAPED])
    else:
        span[_NOW], item = batch[0][cursor], batch[1][cursor]
        counts[_CURSOR] += 1
    return span[_NOW], item


@inlined
def foreseen(agenda: Agenda) -> int:
    """How many entries are left in the batch."""
    return agenda.counts[_LENGTH] - agenda.counts[_CURSOR]


@inlined
def coming(agenda: Agenda, place: int) -> int:
    """The item at that place among the `foreseen` entries."""
    return agenda.batch[1][agenda.counts[_CURSOR] + place]
