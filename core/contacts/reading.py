"""Reading contacts: find the columns, read them, sort, and drop self-loops and repeats."""

import os
from collections.abc import Iterable, Sequence
from typing import IO, Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smoulder import _checks
from smoulder._arrays import Array, Floats, Indices, Integers
from smoulder._io import names
from smoulder._io import text as _text
from smoulder._io.files import FilePath
from smoulder._spelling import option
from smoulder.contacts.data import Contacts, Reading, pair_keys
from smoulder.contacts.delimited import TextTable
from smoulder.contacts.evidence import Layout
from smoulder.contacts.labels import check_labels, read_groups, read_labels
from smoulder.contacts.layout import find_layout
from smoulder.contacts.pieces import each
from smoulder.contacts.table import Table, table_in_memory
from smoulder.contacts.times import Clock, read_clock

_BLOCK = 2**16


ContactsLike = Contacts | FilePath | IO[Any] | Iterable[Any]
"""`Contacts`, a file by path or opened, a table, or rows or columns of times and nodes."""


def read_contacts(
    source: ContactsLike,
    *,
    columns: str | Sequence[Any] | None = None,
    dates: str | None = None,
    decimal: str | None = None,
) -> Contacts:
    """Read undirected contacts from a file or a table, finding the layout by itself.

    Self-loops are dropped, and repeats of one pair at one time are merged. The result's `reading`
    counts both, and says which columns were taken. Where two readings are plausible, or a row is
    bad, it raises `InputError` and names the cause.

    Parameters
    ----------
    source : path, file object, DataFrame, mapping of columns, rows, or a tuple of three arrays
        A file may be text, xlsx, or text in gzip, bzip2, xz, zip or tar.
    columns : str or sequence, optional
        A layout such as ``"i,j,_,t"``; or the time and the two ends, by their names in the header
        or their numbers from 1.
    dates : str, optional
        ``"day-first"``, ``"month-first"``, a `strptime` format, or ``"none"`` for plain numbers.
    decimal : {"point", "comma"}, optional
        The decimal mark, for times such as ``1,234`` that leave it open.

    Examples
    --------
    >>> import io
    >>> contacts = sm.read_contacts(io.StringIO("from,to,time\\n007,7,40\\n7,NA,20\\nNA,7,20\\n"))
    >>> contacts.labels, contacts.times.tolist(), contacts.reading.repeats
    (['007', '7', 'NA'], [20.0, 40.0], 1)
    """
    if dates is not None and "%" not in str(dates):
        _checks.choice("dates", dates, ("day-first", "month-first", "none"))
    if decimal is not None:
        decimal = {".": "point", ",": "comma"}.get(decimal, decimal)
        _checks.choice("decimal", decimal, ("point", "comma"))
    if isinstance(source, Contacts):
        source = source.to_frame()
    is_file = isinstance(source, str | os.PathLike) or (
        hasattr(source, "read") and not isinstance(source, pd.DataFrame)
    )
    table: Table
    if is_file:
        table = TextTable(_text.load(source), ragged=columns is not None)
    else:
        table = table_in_memory(source)
    layout, day = find_layout(table, columns)
    clock = read_clock(table, layout.time, day, dates, decimal)
    first, second, labels = read_labels(table, layout[1:])
    check_labels(table, first, second, labels)
    table.check_whole(layout.time, layout[1:], labels)
    groups = _groups(table, layout, (first, second), labels)
    taken = dict(zip(Layout._fields, map(table.title, layout), strict=True))
    if day is not None:
        taken["time"] = f"{table.title(day)} + {taken['time']}"
    table.release()
    contacts, loops = _cleaned(table, clock, first, second, labels)
    if groups is not None:
        contacts.groups = {label: groups[label] for label in contacts.labels if label in groups}
    repeats = first.size - loops - len(contacts)
    contacts.reading = Reading(taken, first.size, loops, repeats, tuple(table.notes))
    return contacts


def contacts_in_text(text: _text.Text) -> Contacts:
    """The contacts in a file that is loaded already."""
    import io

    return read_contacts(io.BytesIO(text.data))


def as_contacts(source: Any) -> Contacts:
    """`source` if it is `Contacts` already, else what `read_contacts` makes of it."""
    return source if isinstance(source, Contacts) else read_contacts(source)


def _groups(
    table: Table, layout: Layout, ends: tuple[Indices, Indices], labels: list[Any]
) -> dict[Any, Any] | None:
    after = max(layout) + 1
    options = names.group_columns(table.header) if table.header else [(after, after + 1)]
    for pair in options:
        free = max(pair) < table.frame.shape[1] and not set(pair) & set(layout)
        if free and (groups := read_groups(table, pair, ends, labels)) is not None:
            return groups
    return None


def _stable_order(times: Array) -> NDArray[np.intp]:
    """A stable argsort. Sorting times packed with their row numbers is several times faster."""
    bits = times.size.bit_length()
    if times.dtype.kind != "i" or int(times.max()) - int(times.min()) >= 2 ** (63 - bits):
        return np.argsort(times, kind="stable")
    packed = (times - times.min()) << bits
    packed |= np.arange(times.size)
    packed.sort()
    packed &= 2**bits - 1
    return packed


def _repeats(times: Array, keys: Integers) -> NDArray[np.intp]:
    """The rows that repeat an earlier row's pair at the same time. `times` is sorted."""
    moment = np.zeros(times.size, np.int64)
    moment[1:] = times[1:] != times[:-1]
    np.cumsum(moment, out=moment)
    if (int(keys.max()) + 1) * (int(moment[-1]) + 1) >= 2**63:
        keys = pd.factorize(keys)[0]
    scale = int(keys.max()) + 1
    keys += moment * scale
    ordered = np.sort(keys)
    if not (twice := ordered[1:] == ordered[:-1]).any():
        return np.empty(0, np.intp)
    suspect = np.zeros(moment[-1] + 1, bool)
    suspect[ordered[1:][twice] // scale] = True
    rows = np.flatnonzero(suspect[moment])
    return rows[pd.Index(keys[rows]).duplicated()]


def _blocks(times: Array) -> list[slice]:
    """Runs of rows that stay in the cache, and part no equal times. `times` is sorted."""
    cuts = np.unique(np.searchsorted(times, times[::_BLOCK])).tolist()
    return list(map(slice, cuts, [*cuts[1:], times.size]))


def _as_floats(clock: Clock, times: Array, table: Table) -> tuple[Floats, int]:
    """Sorted times as floats, and the origin that had to be taken off to keep them exact."""
    origin = 0
    if clock.per_second is not None:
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


def _cleaned(
    table: Table, clock: Clock, first: Indices, second: Indices, labels: list[Any]
) -> tuple[Contacts, int]:
    """The contacts in order, without self-loops or repeats, and the number of self-loops."""
    times = clock.values
    if (times[1:] < times[:-1]).any():
        order = _stable_order(times)
        times, first, second = times[order], first[order], second[order]
    keep = first != second
    loops = keep.size - int(np.count_nonzero(keep))
    if loops == keep.size:
        raise table.refusal(
            f"every row joins a node to itself; give {option('columns')} if they are misread"
        )

    def merge(rows: slice) -> None:
        keep[rows][_repeats(times[rows], pair_keys(first[rows], second[rows], len(labels)))] = False

    each(merge, _blocks(times))
    seen = np.ones(len(labels), bool)
    if not keep.all():
        seen[first[~keep]] = False  # Only these nodes can have lost all their rows.
        times, first, second = each(lambda values: values[keep], (times, first, second))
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
    contacts.unit = "s" if contacts.dated else None
    return contacts, loops
