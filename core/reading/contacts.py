"""Reading contacts: find the columns, read them, keep the rows that are contacts, and clean."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import IO, Any

import numpy as np
import pandas as pd

from smoulder import _checks
from smoulder._arrays import Indices
from smoulder._io import text as _text
from smoulder._io.files import FilePath
from smoulder._io.quiet import filters_kept
from smoulder._spelling import given, option
from smoulder.contacts import lasting
from smoulder.contacts.archives import table_of
from smoulder.contacts.cleaning import cleaned
from smoulder.contacts.data import Contacts, Reading, pair_keys
from smoulder.contacts.groups import groups_given, groups_in_columns
from smoulder.contacts.labels import note_labels, read_nodes, without_idle
from smoulder.contacts.layout import find_plan
from smoulder.contacts.plan import Plan
from smoulder.contacts.roles import note_unused
from smoulder.contacts.snapshots import as_snapshots, snapshot_table, widen
from smoulder.contacts.table import Table, table_in_memory
from smoulder.contacts.times import Clock, read_clock, rough_number
from smoulder.notes import gather

ContactsLike = Contacts | FilePath | IO[Any] | Iterable[Any]
"""`Contacts`, a file by path or opened, a table, rows or columns, or networkx snapshots."""


@dataclass(frozen=True)
class _Request:
    """The arguments of `read_contacts` that say how to read a table."""

    columns: str | Sequence[Any] | None = None
    dates: str | None = None
    decimal: str | None = None
    every: float | None = None
    skip_incomplete: bool = False
    unit: str | None = None


def read_contacts(
    source: ContactsLike,
    *,
    columns: str | Sequence[Any] | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    every: float | None = None,
    skip_incomplete: bool = False,
    groups: FilePath | Mapping[Any, Any] | pd.DataFrame | pd.Series | None = None,
    unit: str | None = None,
) -> Contacts:
    """Read undirected contacts from a file or a table, finding the layout by itself.

    Self-loops are dropped, and repeats of one pair at one time are merged.

    Parameters
    ----------
    source : path, file object, DataFrame, mapping of columns, rows, three arrays, or graphs
        A file may be text, xlsx or Parquet, and may be packed with gzip, bzip2, xz, zip or tar.
        A list of networkx graphs gives the contacts at times 0, 1, 2, …, and a mapping of graphs
        gives those at its keys.
    columns : str or sequence, optional
        A layout such as ``"i,j,_,t"`` or ``"i,j,start,end"``; or the time and the two ends, by
        their names in the header or their numbers from 1. A plus sign joins columns, as in
        ``"day+hour,house1+member1,house2+member2"``.
    dates : str, optional
        ``"day-first"``, ``"month-first"``, a `strptime` format, or ``"none"`` for plain numbers.
    decimal : {"point", "comma"}, optional
        The decimal mark, for times such as ``1,234`` that leave it open.
    every : float, optional
        Repeat a contact that lasts, as a sensor would: at each start + k × `every` before its
        end, and at least once. By default it is one contact, at its start.
    skip_incomplete : bool
        Drop and count the rows that lack a node, which otherwise stop the reading.
    groups : path, DataFrame or mapping, optional
        Each node's class or role.
    unit : {"s", "min", "h", "d"}, optional
        The unit of the times. It names them, and does not convert them. Dates imply seconds.

    Returns
    -------
    Contacts
        Its `reading` says which columns were taken, counts what was dropped, and has notes on
        anything that was not used and could change the meaning.

    Raises
    ------
    InputError
        If two readings are plausible, a row is bad, or the table holds no contacts.
    LimitError
        If there are more than 50,000,000 rows, or would be with `every`.

    Examples
    --------
    >>> import io
    >>> contacts = sm.read_contacts(io.StringIO("from,to,time\\n007,7,40\\n7,NA,20\\nNA,7,20\\n"))
    >>> contacts.labels, contacts.times.tolist(), contacts.reading.repeats
    (['007', '7', 'NA'], [20.0, 40.0], 1)
    >>> visit = {"start": [100], "end": [160], "i": ["ann"], "j": ["bo"]}
    >>> sm.read_contacts(visit, every=20).times.tolist()
    [100.0, 120.0, 140.0]
    """
    if dates is not None and "%" not in str(dates):
        _checks.choice("dates", dates, ("day-first", "month-first", "none"))
    if decimal is not None:
        decimal = {".": "point", ",": "comma"}.get(decimal, decimal)
        _checks.choice("decimal", decimal, ("point", "comma"))
    every = None if every is None else _checks.positive("every", every)
    unit = None if unit is None else _checks.choice("unit", unit, lasting.UNITS)
    if isinstance(source, Contacts):
        unit = unit or source.unit
        source = source.to_frame()
    texts = None
    if isinstance(source, str | os.PathLike) or (
        hasattr(source, "read") and not isinstance(source, pd.DataFrame)
    ):
        texts = _text.load_all(source)
    elif isinstance(source, Iterator):
        source = list(source)
    with filters_kept():
        snapshots = as_snapshots(source)
        if texts is not None:
            table = table_of(texts, ragged=columns is not None, iso_dates=dates is None)
            texts.clear()
        else:
            table = snapshot_table(snapshots) if snapshots else table_in_memory(source)
        request = _Request(columns, dates, decimal, every, skip_incomplete, unit)
        contacts = _from_table(table, request, groups)
    if snapshots:
        widen(contacts, snapshots)
    return contacts


def contacts_in_text(text: _text.Text) -> Contacts:
    """The contacts in a file that is loaded already."""
    with filters_kept():
        return _from_table(table_of([text], ragged=False, iso_dates=True), _Request(), None)


def as_contacts(source: Any) -> Contacts:
    """`source` if it is `Contacts` already, else what `read_contacts` makes of it."""
    return source if isinstance(source, Contacts) else read_contacts(source)


def _from_table(table: Table, request: _Request, grouping: Any) -> Contacts:
    plan, columns = find_plan(table, request.columns)
    clock = read_clock(table, plan.time, request.dates, request.decimal)
    unit = _unit(table, clock, request.unit)
    first, second, labels = read_nodes(table, plan)
    table.check_whole(clock.values, plan.time[-1], (plan.first[0], plan.second[0]), labels)
    groups, described = groups_in_columns(table, plan, (first, second), labels)
    rows, keep = first.size, _weighty(table, plan)
    skipped = _drop_incomplete(table, plan, first, second, keep, request.skip_incomplete)
    if plan.state is not None:
        keys = pair_keys(first, second, len(labels))
        lengths = lasting.from_states(table, plan.state, clock, keys, keep, request.every)
    else:
        options = request.dates, request.decimal, unit
        lengths = lasting.from_columns(table, plan, clock, keep, options, request.every)
    note_unused(table, columns, plan.used | described, clock.values)
    taken = plan.titles(table)
    del columns
    table.release()
    if not keep.all():
        if not keep.any():
            raise table.refusal(f"none of its rows is a contact. {' '.join(table.notes)}"[:-1])
        clock.values, known = clock.values[keep], len(labels)
        first, second, labels = without_idle(first[keep], second[keep], labels)
        if known > len(labels):
            table.notes.append(f"Nodes left out for having no contact: {known - len(labels):,}.")
    note_labels(table, first, second, labels)
    if request.every is not None:
        if lengths is None:
            raise table.refusal(
                f"{given('every', f'{request.every:g}')} repeats contacts that last, but no column"
                f" gives their end or length; name it, as in {option('columns', 't,i,j,duration')}"
            )
        lengths = np.where(first == second, 0, lengths[keep])
        clock, counts = lasting.repeated(table, clock, lengths, request.every)
        first, second = first.repeat(counts), second.repeat(counts)
    contacts, loops = cleaned(table, clock, first, second, labels)
    contacts.unit = unit
    if grouping is not None:
        contacts.groups = groups_given(grouping, contacts.labels, table.notes)
    elif groups is not None:
        contacts.groups = {label: groups[label] for label in contacts.labels if label in groups}
    repeats, notes = first.size - loops - len(contacts), gather(table.notes)
    contacts.reading = Reading(taken, rows, loops, repeats, notes, skipped)
    contacts.notes = notes
    return contacts


def _unit(table: Table, clock: Clock, unit: str | None) -> str | None:
    if clock.per_second is None and not clock.seconds:
        return unit
    if unit not in (None, "s"):
        raise table.refusal(
            f"its dates or times of day are counted in seconds; leave out {given('unit', unit)}"
        )
    return "s"


def _weighty(table: Table, plan: Plan) -> lasting.Mask:
    """The rows whose weight, if they have one, is not 0."""
    if plan.weight is None:
        return np.ones(len(table.frame), bool)
    codes, distinct = pd.factorize(table.frame[plan.weight], use_na_sentinel=False)
    weights = np.array([rough_number(str(value).strip()) for value in distinct])
    keep, title = (weights != 0)[codes], table.title(plan.weight)
    if zeros := keep.size - np.count_nonzero(keep):
        table.notes.append(f"Rows whose weight ({title}) is 0 are not contacts: {zeros:,} dropped.")
    if not np.isin(weights, (0, 1)).all():
        negative = ", even a negative one" if (weights < 0).any() else ""
        table.notes.append(
            f"The weights in {title} were ignored: a row is one contact at any weight but"
            f" 0{negative}."
        )
    return keep


def _drop_incomplete(
    table: Table, plan: Plan, first: Indices, second: Indices, keep: lasting.Mask, allowed: bool
) -> int:
    """Take the rows that lack a node out of `keep`, and count them."""
    if (
        min(first.min(), second.min()) >= 0
        or not (bad := keep & (np.minimum(first, second) < 0)).any()
    ):
        return 0
    if not allowed:
        row = int(bad.argmax())
        fields = [table.frame[k].iloc[row] for k in (plan.first if first[row] < 0 else plan.second)]
        word = str(fields[0]).strip() if len(fields) == 1 else ""
        cause = (
            f"lacks a node ({_checks.shown(word)} is a missing value)" if word else "lacks a node"
        )
        remedy = f"mend it, or give {option('skip_incomplete', True)} to drop such rows"
        raise table.bad_rows(bad, cause, remedy)
    keep &= ~bad
    table.notes.append(f"Rows skipped for lacking a node: {bad.sum():,}.")
    return int(bad.sum())
