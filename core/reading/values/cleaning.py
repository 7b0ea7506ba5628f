"""Putting contacts in order, and dropping self-loops and repeats."""

from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Array, Floats, Indices
from smoulder._spelling import option
from smoulder.contacts.data import Contacts, pair_keys
from smoulder.contacts.pieces import each
from smoulder.contacts.table import Table
from smoulder.contacts.times import Clock

_BLOCK = 30_000
_MIXER = -0x61C88647


def _in_order(times: Array, first: Indices, second: Indices) -> list[Array]:
    """The rows sorted stably by time.

    Whole numbers are dealt into 256 buckets by their leading bits. Each bucket is then sorted in
    the cache, 16 bits at a time, for which NumPy has a radix sort.
    """
    low, high = times.min(), times.max()
    if times.dtype.kind != "i" or (bits := (int(high) - int(low)).bit_length()) > 62:
        order = np.argsort(times, kind="stable")
        return [values[order] for values in (times, first, second)]
    shift = max(bits - 8, 0)
    blocks = [slice(begin, begin + _BLOCK) for begin in range(0, times.size, _BLOCK)]
    buckets = [((times[block] - low) >> shift).astype(np.uint8) for block in blocks]
    counts = np.array([np.bincount(bucket, minlength=256) for bucket in buckets])
    ends = np.cumsum(counts.T).reshape(256, -1).T  # Where each block's share of a bucket ends.
    given = times, first, second
    made = [np.empty_like(values) for values in given]

    def deal(k: int) -> None:
        order = np.argsort(buckets[k], kind="stable")
        places = np.repeat(ends[k] - np.cumsum(counts[k]), counts[k]) + np.arange(order.size)
        for values, dealt in zip(given, made, strict=True):
            dealt[places] = values[blocks[k]][order]

    def sort(part: slice) -> None:
        keys = made[0][part] - low
        order = np.argsort(keys.astype(np.uint16), kind="stable")
        for digit in range(16, shift, 16):
            order = order[np.argsort((keys[order] >> digit).astype(np.uint16), kind="stable")]
        for values in made:
            values[part] = values[part][order]

    each(deal, range(len(blocks)))
    each(sort, [slice(*bounds) for bounds in pairwise([0, *ends[-1].tolist()])])
    return made


def _hashes(times: Array, first: Indices, second: Indices) -> NDArray[np.int32]:
    """32 well-mixed bits for each row, which are the same for both orders of its ends."""
    if times.dtype != np.int32:
        bits = (times + 0).view(np.int64)  # Adding 0 makes one value of 0.0 and −0.0.
        times = (bits ^ (bits >> 32)).astype(np.int32)
    mixed = times * _MIXER
    for part in (np.minimum(first, second), np.maximum(first, second)):
        mixed ^= mixed >> 15
        mixed += part
        mixed *= _MIXER
    return mixed


def _suspects(hashes: NDArray[np.int32]) -> NDArray[np.intp]:
    """The rows that share their hash with another, found without sorting.

    Each row tries to hold a slot of a table. One that loses it to an unequal hash tries again.
    """
    suspect, rows = np.zeros(hashes.size, bool), np.arange(hashes.size)
    while rows.size > 1:
        bits = min(rows.size.bit_length() + 2, 31)
        slots = (hashes >> (32 - bits)).astype(np.intp)  # Negative ones count from the end.
        table, numbers = np.empty(2**bits, np.int32), np.arange(rows.size, dtype=np.int32)
        table[slots] = numbers
        holders = table.take(slots)
        lost = np.flatnonzero(holders != numbers)
        equal = hashes[lost] == hashes[holders[lost]]
        suspect[rows[lost[equal]]] = suspect[rows[holders[lost[equal]]]] = True
        rows, hashes = rows[lost[~equal]], hashes[lost[~equal]] * _MIXER
    return np.flatnonzero(suspect)


def _repeats(times: Array, first: Indices, second: Indices, nodes: int) -> NDArray[np.intp]:
    """The rows that repeat an earlier row's pair at the same time."""
    rows = _suspects(_hashes(times, first, second))
    times, keys = times[rows], pair_keys(first[rows], second[rows], nodes)
    order = np.lexsort((keys, times))
    times, keys = times[order], keys[order]
    return rows[order[1:][(times[1:] == times[:-1]) & (keys[1:] == keys[:-1])]]


def _blocks(times: Array) -> list[slice]:
    """Runs of rows that stay in the cache, and part no equal times. `times` is sorted."""
    cuts = np.unique(np.searchsorted(times, times[::_BLOCK])).tolist()
    return list(map(slice, cuts, [*cuts[1:], times.size]))


def _compacted(values: Array, keep: NDArray[np.bool_]) -> Array:
    """``values[keep]`` in the place of `values`, as fresh memory is slow to come by."""
    size = 0
    for begin in range(0, values.size, _BLOCK):
        kept = values[begin : begin + _BLOCK][keep[begin : begin + _BLOCK]]
        values[size : size + kept.size] = kept
        size += kept.size
    return values[:size]


def _as_floats(clock: Clock, times: Array, table: Table) -> tuple[Floats, int]:
    """Sorted times as floats, and the origin that had to be taken off to keep them exact."""
    origin = 0
    if clock.per_second is not None:
        if max(-int(times[0]), int(times[-1])) <= 2**53:
            floats = times / clock.per_second
        else:
            whole, part = np.divmod(times, clock.per_second)
            floats = whole + part / clock.per_second
    else:
        floats = times.astype(np.float64)
        low, high = times[0].item(), times[-1].item()
        if not np.isfinite(float(high) - float(low)):
            raise table.refusal(f"its times, from {low} to {high}, span more than a float holds")
        if max(-low, high) <= 2**53:
            return floats, origin
        if times.dtype.kind == "f":
            table.notes.append("Times this large keep only 16 digits, so close ones may merge.")
            return floats, origin
        if high - low < 2**63:
            origin, floats = low, (times - low).astype(np.float64)
            table.notes.append(f"Times are counted from {origin}, to keep their last digits.")
    if blurred := int(((times[1:] != times[:-1]) & (floats[1:] == floats[:-1])).sum()):
        table.notes.append(f"{blurred:,} times are too near the one before to be told from it.")
    return floats, origin


def cleaned(
    table: Table, clock: Clock, first: Indices, second: Indices, labels: list[Any]
) -> tuple[Contacts, int]:
    """The contacts in order, without self-loops or repeats, and the number of self-loops."""
    times = clock.values
    if (times[1:] < times[:-1]).any():
        times, first, second = _in_order(times, first, second)
    keep = first != second
    loops = keep.size - int(np.count_nonzero(keep))
    if loops == keep.size:
        raise table.refusal(
            f"every row joins a node to itself; give {option('columns')} if they are misread"
        )

    def merge(rows: slice) -> None:
        keep[rows][_repeats(times[rows], first[rows], second[rows], len(labels))] = False

    each(merge, _blocks(times))
    seen = np.ones(len(labels), bool)
    if not keep.all():
        seen[first[~keep]] = False  # Only these nodes can have lost all their rows.
        times = times if times is not clock.values else times.copy()
        times, first, second = each(partial(_compacted, keep=keep), (times, first, second))
    for rows in _blocks(times):
        if seen.all():
            break
        seen[first[rows]] = seen[second[rows]] = True
    if not seen.all():
        table.notes.append(f"Nodes left out for having only self-loops: {(~seen).sum():,}.")
        position = np.cumsum(seen, dtype=np.int32) - 1
        first, second = position[first], position[second]
        labels = [label for label, kept in zip(labels, seen, strict=True) if kept]
    if times.size > 1 and times[0] == times[-1]:
        table.notes.append("All contacts are at one time: check that the time column is right.")
    floats, origin = _as_floats(clock, times, table)
    contacts = Contacts.from_arrays(floats, first, second, labels)
    contacts.origin, contacts.dated = origin, clock.per_second is not None
    return contacts, loops
