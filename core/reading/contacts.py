"""Reading contacts: a table, the roles of its columns, their values, and then cleaning."""

import datetime
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import IO, Any, cast

import numpy as np
import pandas as pd

from smoulder import _checks
from smoulder._checks import shown
from smoulder._io.files import FilePath, files_of
from smoulder._io.quiet import filters_kept
from smoulder._spelling import given, option
from smoulder._units import SECONDS, in_unit, length
from smoulder.contacts.clock import Moment
from smoulder.contacts.data import Contacts, Reading, pair_keys
from smoulder.errors import InputError
from smoulder.notes import gather
from smoulder.reading.columns.extras import note_unused
from smoulder.reading.columns.layout import find_plan
from smoulder.reading.columns.plan import Plan, Request, places, spelt
from smoulder.reading.groups import groups_given, groups_in_columns
from smoulder.reading.opening.packing import is_file, load_all
from smoulder.reading.table import names
from smoulder.reading.table.base import Table
from smoulder.reading.table.dialect import EXPORTED
from smoulder.reading.table.files import table_of
from smoulder.reading.table.memory import as_snapshots, snapshot_table, table_in_memory
from smoulder.reading.values import lasting
from smoulder.reading.values.cleaning import cleaned, note_strays
from smoulder.reading.values.doubts import doubts
from smoulder.reading.values.labels import Nodes, note_negative, read_nodes, without_idle
from smoulder.reading.values.rows import Kept, check_around
from smoulder.reading.values.times import Clock, holding, read_clock

ContactsLike = Contacts | FilePath | IO[Any] | Iterable[Any]
"""`Contacts`, a file by path or opened, a table, rows or columns, or networkx snapshots."""

_MADE_ANEW = ("direction-dropped", "stray-times")
"""The notes that are not carried over when contacts are read again, since the arguments decide
them."""


def read_contacts(
    source: ContactsLike,
    *,
    columns: str | Sequence[Any] | None = None,
    dates: str | None = None,
    decimal: str | None = None,
    every: float | str | datetime.timedelta | None = None,
    skip_incomplete: bool = False,
    groups: FilePath | Mapping[Any, Any] | pd.DataFrame | pd.Series | None = None,
    unit: str | None = None,
    directed: bool = False,
    observed: tuple[Moment, Moment] | Sequence[tuple[Moment, Moment]] | None = None,
) -> Contacts:
    """Read contacts from a file or a table, finding the layout by itself.

    Self-loops are dropped, and repeats of one pair at one time are merged.

    Parameters
    ----------
    source : path, file object, DataFrame, mapping of columns, rows, three arrays, or graphs
        A file may be text, xlsx, Parquet or GEXF, and may be compressed or in an archive.
        A list of networkx graphs gives the contacts at times 0, 1, 2, …, and a mapping of graphs
        gives those at its keys.
    columns : str or sequence, optional
        A layout such as ``"i,j,_,t"`` or ``"i,j,start,end"``; or the time and the two ends, by
        their names in the header or their numbers from 1. A plus sign joins columns, as in
        ``"day+hour,house1+member1,house2+member2"``. A column marked ``_`` drops no row.
    dates : str, optional
        ``"day-first"``, ``"month-first"``, a `strptime` format, or ``"none"`` for plain numbers.
    decimal : {"point", "comma"}, optional
        The decimal mark, for times such as ``1,234`` that leave it open.
    every : float, str or timedelta, optional
        Repeat a contact that lasts, as a sensor would: at each start + k × `every` before its
        end, and at least once. By default it is one contact, at its start. Where the unit of the
        times is known, the step may have one too, as in ``"20s"``.
    skip_incomplete : bool
        Drop and count the rows that lack a node, a time or a usable length, which
        otherwise stop the reading.
    groups : path, DataFrame or mapping, optional
        Each node's class or role.
    unit : {"s", "min", "h", "d"}, optional
        The unit of the times. It names them, and does not convert them. Dates imply seconds.
    directed : bool
        Whether a contact goes only from its first end, such as the sender, to its second.
    observed : (start, end), or a list of such pairs, optional
        When the recording ran. Contacts at other times are left out.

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
    >>> contacts = sm.read_contacts(io.StringIO("i,j,time\\n007,7,40\\n7,NA,20\\nNA,7,20\\n"))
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
    step = None if every is None else length("every", every)
    unit = None if unit is None else _checks.choice("unit", unit, ("s", "min", "h", "d"))
    request = Request(columns, dates, decimal, step, skip_incomplete, unit, bool(directed))
    texts = load_all(source) if is_file(source) else None
    source = list(source) if texts is None and isinstance(source, Iterator) else source
    with filters_kept():
        snapshots = as_snapshots(source)
        if texts is not None:
            chosen = None if columns is None else places(columns)
            table = table_of(texts, chosen=chosen, iso_dates=dates is None)
            texts.clear()
        elif isinstance(source, Contacts):
            whole = source.as_directed() if source.shows_direction and directed else source
            table = table_in_memory(whole.to_frame(), "the contacts")
            table.declared, table.directed = "t,i,j", source.directed or source.shows_direction
            table.notes += [note for note in source.notes if note.code not in _MADE_ANEW]
            known = source.directed or request.directed
            request = request._replace(dates="none", unit=unit or source.unit, directed=known)
        else:
            table = snapshot_table(snapshots) if snapshots else table_in_memory(source)
        found = contacts_in(table, request, groups, again=isinstance(source, Contacts))
    contacts, *twins = (_with_window(made, source, snapshots, observed) for made in found)
    if contacts.observed is None:
        note_strays(table, contacts)
    for made in (contacts, *twins):
        notes = [n for n in table.notes if not (made.directed and n.code == "direction-dropped")]
        made.notes, made.source_files = gather(notes, made.notes), files_of(source, groups)
        made.reading = replace(cast(Reading, made.reading), notes=made.notes)
    if twins:
        contacts.keep_directed(*twins)
    return contacts


def _with_window(contacts: Contacts, source: Any, snapshots: Any, observed: Any) -> Contacts:
    """Widen the window to any empty snapshots, or to that of `source`; then apply `observed`."""
    empty = (time for time, graph in (snapshots or {}).items() if not graph.number_of_edges())
    window = [contacts.moment("snapshot", str(t) if contacts.origin else t) for t in empty]
    if isinstance(source, Contacts):
        shift = source.origin - contacts.origin
        window = [source.start + shift, source.end + shift]
        contacts.observed = source.observed and tuple(
            (a + shift, b + shift) for a, b in source.observed
        )
    contacts.start, contacts.end = min([contacts.start, *window]), max([contacts.end, *window])
    return contacts if observed is None else contacts.during(observed)


def as_contacts(source: Any) -> Contacts:
    """`source` if it is `Contacts` already, else what `read_contacts` makes of it."""
    return source if isinstance(source, Contacts) else read_contacts(source)


def contacts_in(
    table: Table, request: Request, grouping: Any, again: bool = False
) -> list[Contacts]:
    """The contacts in a table, in a list. Notes are added to `table.notes`.

    `again` says that the table was made from `Contacts`. If merging rows lost a direction that the
    table shows, a second entry holds the same contacts read as directed.
    """
    plan, columns = find_plan(table, request.columns)
    kept = Kept(table, np.ones(len(table.frame), bool), request.skip_incomplete)
    plan, clock = _clock(kept, plan, request)
    request = _with_unit(table, clock, request)
    # In what smoulder wrote itself, no node is missing, whatever its name.
    exported = table.separator == "," and ",".join(table.header or []) in EXPORTED
    exported = (
        exported and not request.skip_incomplete and np.diff(clock.values).min(initial=0) == 0
    )
    first, second, labels = nodes = read_nodes(table, (plan.first, plan.second), again or exported)
    check_around(table, plan, clock.values, labels)
    groups, described = groups_in_columns(table, plan, nodes, again or exported)
    if plan.weight and not np.isin(weights := kept.with_weight(*plan.weight), (0, 1)).all():
        negative = ", even a negative one" if (weights < 0).any() else ""
        told = f"The weights in {table.title(*plan.weight)} were ignored: a row is one contact at"
        table.note("weights-ignored", f"{told} any weight but 0{negative}.")
    kept.with_both_nodes((plan.first, plan.second), first, second)
    rows, twin = first.size, cast(Any, None)
    if _note_direction(table, plan, request):
        noted, copy = len(table.notes), replace(kept, rows=kept.rows.copy())
        with suppress(InputError):
            twin = _events(copy, plan, clock, nodes, request._replace(directed=True))[1]
        del table.notes[noted:]
    plan, events = _events(
        kept, plan, clock, (first.copy(), second.copy(), labels) if twin else nodes, request
    )
    note_unused(table, columns, plan.used | described, clock.values)
    taken, found = plan.titles(table), list[Contacts]()
    del columns, nodes, first, second, clock
    table.release()
    for directed, (clock, nodes, joined) in [(request.directed, events), (True, twin)][
        : 1 + bool(twin)
    ]:
        contacts, loops = cleaned(table, clock, nodes, directed)
        repeats, contacts.unit = nodes[0].size - loops - len(contacts) + joined, request.unit
        contacts.reading = Reading(taken, rows, loops, repeats, (), kept.skipped)
        groups = (
            groups if found or grouping is None else groups_given(grouping, contacts.labels, table)
        )
        contacts.groups = groups and {
            label: groups[label] for label in contacts.labels if label in groups
        }
        found.append(contacts)
        if not repeats:
            break
    return found


def _events(
    kept: Kept, plan: Plan, clock: Clock, nodes: Nodes, request: Request
) -> tuple[Plan, Any]:
    """Turn rows into contacts: drop those that are none, and repeat those that last, if asked.

    Returns the plan as the values bore it out, and a tuple of the clock, the nodes and the number
    of rows that were merged for overlapping.
    """
    table, (first, second, labels), joined = kept.table, nodes, 0
    plan, lengths = lasting.find_lengths(kept, plan, clock, nodes, request)
    if lengths is not None:
        lengths[first == second] = 0
        keys = pair_keys(first, second, len(labels), request.directed)
        joined = lasting.without_overlaps(clock, lengths, keys, kept)
    if not kept.rows.all():
        if not kept.rows.any():
            raise table.refusal(f"none of its rows is a contact. {' '.join(table.notes)}"[:-1])
        clock = replace(clock, values=clock.values[kept.rows])
        first, second, labels = without_idle(first[kept.rows], second[kept.rows], labels)
        if idle := len(nodes[2]) - len(labels):
            table.note("nodes-left-out", f"Nodes left out for having no contact: {idle:,}.")
    note_negative(table, first, second, labels)
    table.notes += doubts(labels)
    if request.every is not None and lengths is not None:
        clock, counts = lasting.repeated(table, clock, lengths[kept.rows], request.every)
        first, second = first.repeat(counts), second.repeat(counts)
    return plan, (clock, (first, second, labels), joined)


def _clock(kept: Kept, plan: Plan, request: Request) -> tuple[Plan, Clock]:
    """The rows' times. A column of dates marked ``_`` is dropped if reading it with them fails."""
    try:
        clock = read_clock(kept.table, plan.time, request.dates, request.decimal)
        if np.any(clock.blank):
            cause = holding(kept.table, plan.time[-1], clock.blank, "time")
            kept.incomplete(clock.blank, f"{cause}, and so lacks a time", "lacking a time")
    except InputError:
        if plan.time[0] not in plan.skipped:
            raise
        return _clock(kept, plan._replace(time=plan.time[1:]), request)
    return plan, clock


def _with_unit(table: Table, clock: Clock, request: Request) -> Request:
    """The request with the unit that dates imply, and with its step in that unit."""
    unit = "s" if clock.per_second or clock.seconds else request.unit
    if request.unit not in (None, unit):
        wrong = given("unit", request.unit)
        raise table.refusal(f"its dates or times of day are counted in seconds; leave out {wrong}")
    return request._replace(
        unit=unit, every=in_unit(request.every, SECONDS.get(unit or ""), "every")
    )


def _note_direction(table: Table, plan: Plan, request: Request) -> bool:
    """Add the notes on direction, and return whether the table shows one that is not used."""
    ends = table.title(plan.first[-1]), table.title(plan.second[-1])
    way = f"from the node in {shown(ends[0])} to the node in {shown(ends[1])}"
    known = table.directed or names.direction(*ends) or names.says(ends[0], names.SOURCE)
    if dropped := not request.directed and bool(table.directed or names.direction(*ends)):
        table.note(
            "direction-dropped",
            "The data say who went to whom, but each contact was taken to pass both ways. If it"
            f" passes only {way}, give {option('directed', True)}.",
        )
    elif request.directed and table.directed is False:
        table.note("direction-assumed", f"The data have no direction, but were taken to go {way}.")
    elif request.directed and table.header and not known and request.columns is None:
        back = spelt(plan._replace(first=plan.second, second=plan.first), table)
        told = f"The header names no sender, so contacts were taken to go {way}."
        table.note("direction-assumed", f"{told} For the other way, give {back}.")
    return dropped
