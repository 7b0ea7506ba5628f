"""Contacts that last: how long each does, and its repetition at a sensor's step."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from smoulder._arrays import Array, Floats, Integers
from smoulder._checks import shown
from smoulder._spelling import given, option
from smoulder._units import SECONDS
from smoulder.contacts.data import pair_keys
from smoulder.errors import InputError, LimitError
from smoulder.reading.columns.extras import CLOSING, OPENING, state_word
from smoulder.reading.columns.plan import Plan, Request, spelt
from smoulder.reading.opening import text as limits
from smoulder.reading.table import names
from smoulder.reading.table.base import Table, distinct_texts
from smoulder.reading.values.labels import Nodes
from smoulder.reading.values.rows import Kept
from smoulder.reading.values.times import Clock, holding, read_clock, read_column

Lengths = tuple[Floats, str]
"""How long each row lasts, and a sentence on how that is known."""

_NEARLY_ALL = 0.8
"""The share of rows that must open and close in turn for a column to count as doing so. It is below
1, since a recording may begin while some contacts are open."""
_MANY = 10  # So many closing rows alternate with opening ones by chance once in a thousand files.
_FAR = 10  # A length so many times above or below what is expected has a wrong end or unit.
_NEVER = 4.07e9  # The year 2099, in Unix time. Databases write such dates for "has not ended".


def _in_turn(keys: Integers, times: Array, rows: Array, opens: Array) -> tuple[Array, Array, Array]:
    """Sort `rows` by pair (`keys`) and then by time.

    Returns them, whether each has a later row of its pair, and whether each comes just after a row
    of its pair that `opens` a contact.
    """
    rows = rows[np.lexsort((times[rows], keys[rows]))]
    followed = np.append(keys[rows][1:] == keys[rows][:-1], False)
    return rows, followed, np.roll(followed & opens[rows], 1)


def _is_log(
    table: Table,
    column: int,
    closing: Array,
    followed: Array,
    opened: Array,
    stray: int,
    echoes: int,
) -> bool | None:
    """Whether `column` says when contacts open and close. None if the evidence leaves it open.

    It does if four in five of its closing rows follow an opening one of their pair, and the two
    alternate. Under a name such as state, status or event, half will do. Under any other name, four
    in five openings must also close, or ten of them.

    `closing` marks the rows with a closing word, and `followed` and `opened` are from `_in_turn`.
    `stray` rows close nothing, and `echoes` open a contact again from its other end.
    """
    closed, openings = (opened & closing).sum(), (~closing).sum()
    # Words that are dealt at random often follow one another too, but they do not alternate.
    alternate = closed >= _NEARLY_ALL * opened.sum()
    orderly = alternate or closing[~followed].mean() > _NEARLY_ALL
    possible = stray <= closed and (orderly or not stray)
    likely = orderly and closed >= _NEARLY_ALL * (closed + stray)
    if names.says(table.title(column), names.STATE):
        likely = possible and (orderly or 2 * closed >= opened.sum() - echoes)
    elif table.header:  # In a log, most of the contacts that open also close.
        likely &= closing.sum() >= _NEARLY_ALL * openings or (alternate and closed >= _MANY)
        possible &= orderly and 2 * closed > openings
    return True if likely else None if possible else False


def _from_states(
    kept: Kept, plan: Plan, column: int, clock: Clock, nodes: Nodes, request: Request
) -> Lengths | None:
    """Each opening row's length, or None if the column closes nothing. Closing rows are dropped."""
    table, sure, title = kept.table, column in plan.state, kept.table.title(column)
    codes, texts = distinct_texts(table.frame[column])
    words = list(map(state_word, texts))
    opens = np.isin(words, [*OPENING, *["true"] * sure])[codes]
    closes = np.isin(words, [*CLOSING, *["false", "0"] * sure])[codes] & kept.rows
    if not closes.any():
        return None
    # Where both devices log, each opens and closes a contact of its own, with itself first.
    rows = np.flatnonzero(kept.rows)
    pairs = (
        pair_keys(*nodes[:2], len(nodes[2]), ordered)
        for ordered in sorted({request.directed, True})
    )
    # Rows of one time may be listed newest first if the others are.
    orders = [rows, rows[::-1]] if (np.diff(clock.values[rows]) <= 0).all() else [rows]
    turns = (_in_turn(keys, clock.values, order, opens) for keys in pairs for order in orders)
    rows, followed, opened = max(turns, key=lambda turn: (turn[2] & closes[turn[0]]).sum())
    times, closing, word = clock.values[rows], closes[rows], shown(words[codes[closes.argmax()]])
    again = closing & np.roll(followed & closing, 1) & (times == np.roll(times, 1))
    echo = opened & ~closing & (nodes[0][rows] != np.roll(nodes[0][rows], 1))
    stray = (closing & ~again & ~opened).sum()
    verdict = sure or _is_log(table, column, closing, followed, opened, stray, echo.sum())
    if verdict is None:
        raise table.refusal(
            f"the rows with {word} in {title} may end contacts ({spelt(plan, table, state=column)})"
            f" or be contacts ({spelt(plan, table, _=column)}); give one of these"
        )
    if not verdict:
        table.note(
            "columns-unused",
            f"Rows with {word} in {title} do not close the opening rows as in a log, so they"
            f" were read as contacts. If they are ends, give {spelt(plan, table, state=column)}.",
        )
        return None
    if (bad := kept.rows & ~opens & ~closes).any():
        cause = f"{holding(table, column, bad, 'word')}, which neither opens nor closes a contact"
        raise table.bad_rows(bad, cause)
    # The other device's opening of a contact that is open already ends when that contact does.
    last = np.flatnonzero(~np.roll(echo, -1))[np.cumsum(~echo) - 1]
    lengths, endless = np.zeros(opens.size), (~followed & ~closing)[last]
    unended = _unended(table, times, endless, times.max(), request)
    if request.every is None:  # Two openings of a pair that never close still overlap.
        keys = pair_keys(*nodes[:2], len(nodes[2]), request.directed)[rows]
        twice = pd.Index(np.where(endless, keys, -1)).duplicated(keep=False)
        unended = np.where(twice, times.max() + 1, unended)
    lengths[rows] = np.where(followed[last], np.roll(times, -1)[last], unended) - times
    kept.rows &= ~closes
    if stray:
        told = f"Rows that close a contact which never opened were left out: {stray:,}."
        table.note("contacts-unbounded", told)
    if (reopened := opened & ~closing & (times > np.roll(times, 1))).any():
        table.note(
            "doubtful-lengths",
            f"Rows that open a contact which is still open: {reopened.sum():,}, such as"
            f" {table.place(int(rows[reopened].min()))}. The pair was taken to stay in contact in"
            " between, which is too long if a closing row was lost.",
        )
    how = f"The {closing.sum():,} rows with {word} in {title} end contacts that last"
    how += "." if sure else f" (if they are contacts too, give {spelt(plan, table, _=column)})."
    return lengths / (clock.per_second or 1), how


def _unended(table: Table, starts: Array, rows: Any, latest: Any, request: Request) -> Any:
    """When the contacts in `rows`, which have no end, are taken to end.

    That is `latest` if contacts are repeated with ``every``. Otherwise it is their `starts`, so
    that they swallow no later contact as an overlap.
    """
    if request.every is not None and (count := np.count_nonzero(rows)):
        told = f"Contacts with no end ({count:,}) last until the latest time in the file."
        table.note("contacts-unbounded", told)
    return starts if request.every is None else latest


def _until_ends(kept: Kept, plan: Plan, clock: Clock, request: Request) -> Floats:
    """Each row's length, from its end. One that has not ended lasts to the latest time."""
    end = read_clock(kept.table, plan.end, request.dates or clock.order, request.decimal, "end")
    end = replace(clock, blank=True) if np.all(end.blank) else end
    if (end.per_second is None) != (clock.per_second is None):
        titles = (kept.table.title(parts[-1]) for parts in (plan.time, plan.end))
        raise kept.table.refusal(f"of {' and '.join(titles)}, only one holds dates")
    ticks = max(end.per_second or 1, clock.per_second or 1)
    stop, start = (c.values * (ticks // (c.per_second or 1)) for c in (end, clock))
    if len(plan.end) > 1 and plan.end[:-1] == plan.time[:-1]:  # One date for both ends.
        stop = np.where(stop - start < -43200 * ticks, stop + 86400 * ticks, stop)
    latest = np.where(end.blank, start, np.maximum(start, stop)).max()
    unended = _unended(kept.table, start, end.blank & kept.rows, latest, request)
    return (np.where(end.blank, unended, stop) - start) / ticks


def _from_durations(kept: Kept, plan: Plan, request: Request) -> Lengths:
    """The durations in the unit of the times. Without ``every``, they only reveal overlaps."""
    table, (column,), unit = kept.table, plan.duration, request.unit
    title, found = (
        table.title(column),
        read_column(table, column, "none", request.decimal, "duration"),
    )
    if found.seconds and str(table.frame[column].iloc[0]).count(":") == 1:
        raise table.refusal(f"{title} may be in hours:minutes or minutes:seconds; write h:mm:ss")
    own = 1 if found.seconds else names.seconds_in(title)
    clock = SECONDS[unit] if unit else names.seconds_in(table.title(plan.time[-1]))
    lengths = np.where(found.blank, np.nan, found.values * (own / clock if own and clock else 1))
    how, bad = f"Contacts last for the time in {title}.", ~(lengths >= 0) & kept.rows
    if request.every is not None:
        cause = f"{holding(table, column, bad, 'duration')}, which is not a length of time"
        kept.incomplete(bad, cause, "a duration that is missing or negative")
        assumed = f"the unit {unit}" if unit else "the same unit as the times"
        return lengths, how if own and clock else f"{how} It was taken to be in {assumed}."
    if count := np.count_nonzero(bad & (lengths < 0)):
        told = f"Rows with a negative duration ({count:,}) were read as contacts."
        table.note("negative-durations", told)
    return np.where(bad, 0, lengths) * bool(own and clock), how


def _from_columns(kept: Kept, plan: Plan, clock: Clock, request: Request) -> Lengths:
    """Each row's length, from its end or its duration."""
    title = kept.table.title((plan.end or plan.duration)[-1])
    how = f"Contacts last {'until' if plan.end else 'for'} the time in {title}."
    try:
        if not plan.end:
            return _from_durations(kept, plan, request)
        lengths = _until_ends(kept, plan, clock, request)
    except InputError:
        if request.every is not None:
            raise
        return np.zeros(kept.rows.size), how  # Each contact counts once, so they are not needed.
    kept.incomplete(lengths < 0, f"ends before it starts, going by {title}", "ending too early")
    return lengths, how


def find_lengths(
    kept: Kept, plan: Plan, clock: Clock, nodes: Nodes, request: Request
) -> tuple[Plan, Floats | None]:
    """How long each row lasts, or None; and first the plan, with the column that told this."""
    every, found = request.every, None
    for column in plan.state + plan.switches:
        if found := _from_states(kept, plan, column, clock, nodes, request):
            plan = plan._replace(end=(), duration=(), state=(column,), switches=())
            break
    else:
        plan = plan._replace(state=())
        found = _from_columns(kept, plan, clock, request) if plan.end or plan.duration else None
    if found and every is None:
        told = f"Each was read as one contact at its start: {option('every')} repeats it while it"
        kept.table.note("contacts-last", f"{found[1]} {told} lasts.")
    elif found and every is not None:
        told = f"Each was repeated at steps of {every:g} while it lasts."
        kept.table.note("contacts-repeated", f"{found[1]} {told}")
        _note_odd_lengths(kept, clock, found[0], every)
    elif every is not None:
        remedy = f"name it, as in {option('columns', 't,i,j,duration')}"
        for k in sorted(set(kept.table.frame) - set().union(*plan[:3]), reverse=True):
            words = set(map(state_word, distinct_texts(kept.table.frame[k].iloc[:1000])[1]))
            if words in ({"1", "0"}, {"1", "-1"}, {"true", "false"}) or k in plan.switches:
                flag = spelt(plan, kept.table, state=k)
                remedy = f"if {kept.table.title(k)} opens and closes them, give {flag}"
        raise kept.table.refusal(
            f"{given('every', f'{every:g}')} repeats contacts that last, but no column gives their"
            f" end or length; {remedy}"
        )
    return plan, found[0] if found else None


def _note_odd_lengths(kept: Kept, clock: Clock, lengths: Floats, every: float) -> None:
    """Warn if some contacts end far beyond the recording, or if all are far below the step."""
    if not (rows := np.flatnonzero(kept.rows & (lengths > 0))).size:
        return
    starts, lengths = clock.values / (clock.per_second or 1), lengths[rows]
    far = lengths > _FAR * max(np.ptp(starts[kept.rows]), np.median(lengths), every)
    if clock.per_second:
        far |= (starts[rows] < _NEVER) & (starts[rows] + lengths > _NEVER)
    if far.any():
        kept.table.note(
            "doubtful-lengths",
            f"Contacts that last far beyond the last start: {far.sum():,}, such as"
            f" {kept.table.place(int(rows[far][0]))}. If an end such as 9999-12-31 means that a"
            " contact has not ended, leave it empty.",
        )
    elif _FAR * lengths.max() < every:
        kept.table.note(
            "doubtful-lengths",
            f"The longest contact lasts {lengths.max():.3g}, far less than the step of {every:g},"
            " so none was repeated: check the units. Spreadsheets keep lengths of time in days.",
        )


def without_overlaps(clock: Clock, lengths: Floats, keys: Integers, kept: Kept) -> int:
    """Make one row of a pair's intervals that overlap, in place, and count the rows that go."""
    if not (rows := np.flatnonzero(kept.rows)).size or not lengths.any():
        return 0
    rows = rows[np.lexsort((clock.values[rows], keys[rows]))]
    values = clock.values[rows]
    starts = (values - (values.min() if values.dtype.kind == "i" else 0)) / (clock.per_second or 1)
    reach = pd.Series(starts + lengths[rows]).groupby(keys[rows]).cummax().to_numpy()
    # Intervals that only touch stay apart, whatever the rounding of their ends.
    inside = starts[1:] < reach[:-1] - 4 * np.spacing(np.abs(reach[:-1]))
    inside = np.append(False, inside & (keys[rows][1:] == keys[rows][:-1]))
    first, last = ~inside & np.roll(inside, -1), inside & ~np.roll(inside, -1)
    lengths[rows[first]] = np.nextafter(reach[last], -np.inf) - starts[first]  # Never rounded up.
    kept.rows[rows[inside]] = False
    if count := int(inside.sum()):
        told = f"Rows that overlap an earlier one of their pair were joined to it: {count:,}."
        kept.table.note("overlaps-merged", told)
    return count


def repeated(table: Table, clock: Clock, lengths: Floats, every: float) -> tuple[Clock, Integers]:
    """The times start + k × `every` before each end, and how many each row has: at least one."""
    starts, ticks = clock.values, clock.per_second or 1
    # Rounding must not add a contact at the very end, as in 0.1 + 2 × 0.1 < 0.3.
    scale = lengths + (np.abs(starts) if starts.dtype.kind == "f" else 0)
    with np.errstate(over="ignore"):
        counts = np.maximum(np.ceil((lengths - 4 * np.spacing(scale)) / every), 1)
        total = counts.sum()
    if total > limits.MAX_LINES:
        raise LimitError(
            f"With {given('every', f'{every:g}')}, {table.name} would hold {total:.3g} contacts,"
            f" past the limit of {limits.MAX_LINES:,}: give a longer step."
        )
    counts = counts.astype(np.int64)
    if clock.per_second is not None and ticks < 10**6:
        starts, ticks = starts * (10**6 // ticks), 10**6
    step = min(every, lengths.max()) * ticks
    offsets = step * (np.arange(int(total)) - np.repeat(np.cumsum(counts) - counts, counts))
    if starts.dtype.kind == "i" and (clock.per_second or float(step).is_integer()):
        offsets = np.round(offsets).astype(np.int64)
    times = np.repeat(starts, counts) + offsets
    if times.dtype.kind == "f":  # So that 0.1 + 2 × 0.1 is the 0.3 at which another row starts.
        digits = 14 - int(np.log10(max(np.abs(times).max(), 1e-280)))
        times = np.where(offsets > 0, times.round(digits), times)
    return replace(clock, values=times, per_second=clock.per_second and ticks), counts
