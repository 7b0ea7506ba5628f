"""A priority queue for large outbreaks, whose earliest entries are known well ahead.

On a large graph a binary heap spends most of its time waiting for memory, and so does the search
that it drives. Here entries wait unsorted. From time to time the earliest ninth or so is sorted
into a batch in linear time, and the caller can prefetch what those nodes will need. Only entries
that arrive within the batch's span go to a heap, which stays small.
"""

import math
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils
from numba.extending import intrinsic

from smoulder._arrays import Floats, Indices
from smoulder._runtime.jit import leaf
from smoulder.simulate._heap import push

Entries = tuple[Floats, Indices]
"""Times, and the item that each belongs to."""

_SAMPLES = 8
_CROWDED = 16


@intrinsic
def prefetch(typing_context: Any, array: Any, index: Any) -> Any:
    """Start to bring ``array[index]`` into the cache. Any index is safe."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])
        return context.get_dummy_value()

    return numba.void(array, numba.int64), build


@leaf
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
