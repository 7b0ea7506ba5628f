"""Putting contacts in order, and dropping self-loops and repeats."""

import numpy as np
import pandas as pd

from smoulder._arrays import Array, Floats, Indices
from smoulder._spelling import option
from smoulder.contacts.data import Contacts
from smoulder.reading.pieces import each
from smoulder.reading.table.base import Table
from smoulder.reading.values.labels import Nodes, without_idle
from smoulder.reading.values.times import Clock

_BLOCK = 30_000  # So many rows, and the arrays made of them, stay in the processor's cache.
_MIXER = 0x61C88647  # 2³² over the square of the golden ratio, which spreads bits evenly.


def _in_order(times: Array, first: Indices, second: Indices, nodes: int) -> list[Array]:
    """The rows sorted stably by time. `first` and `second` are overwritten.

    Whole times are sorted 16 bits at a time, for which NumPy has a radix sort, and always within
    the cache. Each block of rows is put in order of the leading bits, which name its bucket. Each
    bucket is then collected from all the blocks, and sorted by the other bits. A row travels as
    one integer, which holds both ends and those other bits.
    """
    low, width = times.min(), nodes.bit_length()
    bits = (int(times.max()) - int(low)).bit_length() if times.dtype.kind == "i" else 99
    shift = max(bits - 9, 0)  # Ten million rows then have a block's worth in each bucket.
    if bits > 62 or shift + 2 * width > 63:
        if bits < 63 and (tick := np.gcd.reduce(times - low)) > 1:  # As with seconds in µs.
            ticks, *ends = _in_order((times - low) // tick, first, second, nodes)
            return [ticks * tick + low, *ends]
        order = np.argsort(times, kind="stable")
        return [values[order] for values in (times, first, second)]
    records, ordered = np.empty(times.size, np.int64), np.empty_like(times)

    def spread(begin: int) -> Array:
        rows = slice(begin, begin + _BLOCK)
        buckets = ((since := times[rows] - low) >> shift).astype(np.uint16)
        packed = (first[rows].astype(np.int64) << width | second[rows]) << shift
        packed |= since & (2**shift - 1)
        packed.take(np.argsort(buckets, kind="stable"), out=records[rows], mode="clip")
        return np.bincount(buckets, minlength=2 ** (bits - shift))

    counts = np.array(each(spread, range(0, times.size, _BLOCK)))
    sources, stops = np.cumsum(counts).reshape(counts.shape), np.cumsum(counts.sum(0))

    def collect(bucket: int) -> None:
        sizes = counts[:, bucket]
        places = np.repeat(sources[:, bucket] - np.cumsum(sizes), sizes) + np.arange(sizes.sum())
        packed, rows = records.take(places), slice(stops[bucket] - places.size, stops[bucket])
        for digit in range(0, shift, 16):
            keys = ((packed & (2**shift - 1)) >> digit).astype(np.uint16)
            packed = packed.take(np.argsort(keys, kind="stable"))
        ordered[rows] = (packed & (2**shift - 1)) + (int(low) + (bucket << shift))
        first[rows], second[rows] = packed >> (shift + width), (packed >> shift) & (2**width - 1)

    each(collect, np.flatnonzero(counts.sum(0)).tolist())
    return [ordered, first, second]


def _repeats(times: Array, first: Indices, second: Indices, directed: bool) -> Array:
    """The rows that repeat an earlier row's pair at the same time.

    Each row's hash picks a slot of a table. Only rows that share a slot need to be compared.
    """
    if not directed:
        first, second = np.minimum(first, second), np.maximum(first, second)
    bits = (times + 0).view(np.int64) if times.dtype.kind == "f" else times  # −0.0 + 0 is 0.0.
    hashes = (bits ^ (bits >> 31)).astype(np.int32) * _MIXER
    for end in (first, second):
        hashes = ((hashes ^ (hashes >> 15)) + end) * _MIXER
    slots = (hashes.view(np.uint32) >> 14).astype(np.intp)  # Some ten slots for each row.
    numbers, table = np.arange(times.size, dtype=np.int32), np.empty(2**18, np.int32)
    table[slots] = numbers
    shared = (holders := table.take(slots)) != numbers
    shared[holders[shared]] = True
    rows = np.flatnonzero(shared)
    rows = rows[pd.Index(hashes[rows]).duplicated(keep=False)]
    rows = rows[np.lexsort((first[rows], second[rows], times[rows]))]
    return rows[1:][np.all([v[rows[1:]] == v[rows[:-1]] for v in (times, first, second)], axis=0)]


def _compacted(values: Array, keep: Array, blocks: list[slice]) -> Array:
    """``values[keep]``, written over `values`, since allocating a new array is slow."""
    size = 0
    for kept in (values[block][keep[block]] for block in blocks):
        values[size : (size := size + kept.size)] = kept
    return values[:size]


def _as_floats(clock: Clock, times: Array, table: Table) -> tuple[Floats, int]:
    """Sorted times as floats, and the origin that had to be taken off to keep them exact."""
    low, high, origin = times[0].item(), times[-1].item(), 0
    exact = max(-low, high) <= 2**53
    if clock.per_second is not None:
        whole, part = (0, times) if exact else np.divmod(times, clock.per_second)
        floats = part / clock.per_second + whole
    elif not np.isfinite(float(high) - float(low)):
        raise table.refusal(f"its times, from {low} to {high}, span more than a float holds")
    elif exact or times.dtype.kind == "f" or high - low >= 2**63:
        floats = times.astype(np.float64)
    else:
        origin, floats = low, (times - low).astype(np.float64)
        table.note("times-shifted", f"Times are counted from {origin}, to keep their last digits.")
    if not exact and (times.dtype.kind == "f" or (np.diff(times)[np.diff(floats) == 0]).any()):
        table.note(
            "times-rounded", "Times this large keep only 16 digits, so close ones may merge."
        )
    return floats, origin


def cleaned(table: Table, clock: Clock, nodes: Nodes, directed: bool) -> tuple[Contacts, int]:
    """The contacts in order, without self-loops or repeats, and the number of self-loops."""
    times, (first, second, labels) = clock.values, nodes
    if (times[1:] < times[:-1]).any():
        times, first, second = _in_order(times, first, second, len(labels))
    if not (keep := first != second).any():
        cause = f"every row joins a node to itself; give {option('columns')} if they are misread"
        raise table.refusal(cause)
    loops, unseen = keep.size - int(np.count_nonzero(keep)), np.zeros(len(labels), bool)
    unseen[first[~keep]] = True  # Only these nodes can lose all their rows.

    def merge(rows: slice) -> None:
        keep[rows][_repeats(times[rows], first[rows], second[rows], directed)] = False

    cuts = np.unique(np.searchsorted(times, times[::_BLOCK])).tolist()  # Equal times stay together.
    each(merge, blocks := list(map(slice, cuts, [*cuts[1:], None])))
    if not keep.all():
        owned = times.copy() if times is clock.values else times, first, second
        times, first, second = each(lambda values: _compacted(values, keep, blocks), owned)
    for rows in blocks:
        if unseen.any():
            unseen[first[rows]] = unseen[second[rows]] = False
    if unseen.any():
        table.note(
            "nodes-left-out", f"Nodes left out for having only self-loops: {unseen.sum():,}."
        )
        first, second, labels = without_idle(first, second, labels)
    if times.size > 1 and times[0] == times[-1]:
        told = "All contacts are at one time: check that the time column is right."
        table.note("doubtful-columns", told)
    floats, origin = _as_floats(clock, times, table)
    contacts = Contacts.from_arrays(floats, first, second, labels)
    contacts.origin, contacts.dated = origin, clock.per_second is not None
    contacts.directed = directed
    return contacts, loops


def note_strays(table: Table, contacts: Contacts) -> None:
    """Add a note if a few contacts lie far in time from all the others.

    A few is up to a tenth at either end, and far is ten times the span of the rest. Contacts dated
    1970 by a clock that was reset count however many they are.
    """
    times, few, low, high = contacts.times, len(contacts) // 10, 0, len(contacts)
    if few and (far := 10 * (times[-few - 1] - times[few])):
        low = np.flatnonzero(np.diff(times[: few + 1]) > far).max(initial=-1) + 1
        high -= few - np.flatnonzero(np.diff(times[-few - 1 :]) > far).min(initial=few)
    reset = int(np.searchsorted(times, 3e7))  # The contacts of 1970, if the times are Unix times.
    if reset < high - 1 and times[reset] > max(5e8, times[high - 1] / 2):
        low = max(low, reset)
    if strays := len(contacts) - (high - low):
        start, end = (str(contacts.as_stamp(times[k])).replace(" ", "T") for k in (low, high - 1))
        table.note(
            "stray-times",
            f"{strays:,} of the contacts lie far from the rest, which run from {start} to {end}. If"
            f" a clock was wrong, give those two times as {option('observed')}: otherwise the"
            " recording is mostly empty.",
        )
