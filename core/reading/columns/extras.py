"""The columns beside the time and the nodes: parts of a time, ends, durations, states, weights."""

import re

import numpy as np
import pandas as pd

from smoulder._checks import shown
from smoulder._io import cells, names
from smoulder.contacts.evidence import Column
from smoulder.contacts.plan import Columns, Plan
from smoulder.contacts.table import Table

STATES = {
    "+": "-",
    "up": "down",
    "open": "close",
    "opened": "closed",
    "on": "off",
    "start": "end",
    "begin": "end",
    "connect": "disconnect",
    "connected": "disconnected",
    "add": "remove",
    "enter": "leave",
    "join": "leave",
    "1": "-1",
}
"""The words that open a contact, each with one that closes it."""
CLOSING = {*STATES.values(), "stop", "exit", "delete", "del", "−"}

_PARTS = ("year", "month", "date", "day", "hour", "minute", "second")
_SHORT = {"hr": "hour", "min": "minute", "sec": "second", "hours": "hour", "yr": "year"}


def state_word(value: object) -> str:
    return str(value).strip().lower().replace("+1", "1")


def find_state(table: Table, columns: list[Column]) -> int | None:
    """The column whose values open and close contacts. 1 and −1 do only if it is named so."""
    for k, column in enumerate(columns if len(columns) > 3 else []):
        said = {"event", "action", "op", "change"}.intersection(names.words(table.title(k)))
        if column.numeric and not said and k != table.declared_state:
            continue
        if not (column.dated or column.of_day) and column.values.dtype.kind not in "fb":
            counts = column.values.astype(str).value_counts()
            words = [state_word(word) for word in counts.index]
            known = counts[[word in STATES or word in CLOSING for word in words]].sum()
            both = STATES.keys() & set(words) and CLOSING & set(words)
            if both and known > 0.7 * counts.sum():
                return k
    return None


def _at_midnight(column: Column) -> bool:
    """Whether a column gives whole days: as dates with no hour, or as a count."""
    if column.dated:
        texts = map(str, column.values.iloc[:: max(1, len(column.values) // 200)])
        return not any(re.search(r"[ T]\d?[1-9]\d?:\d\d|:(?!00)\d\d", text) for text in texts)
    return column.finite.size > 0 and column.finite.max() < 1e8 and not (column.finite % 1).any()


def time_parts(header: list[str], columns: list[Column]) -> Columns:
    """The columns that make one time between them, such as a date and an hour, largest first."""
    ends = {k for pair in names.end_columns(header) for k in pair}
    found: dict[str, int] = {}
    for k, name in enumerate(header):
        words = [w for w in names.words(name) if w not in ("of", "contact", "start")]
        word = _SHORT.get(words[0], words[0]) if words[1:] in ([], ["day"]) and words else ""
        if len(words) == 2 and words[1] in ("date", "day", "hour") and not word:
            word = "" if names.is_end(name) or names.is_measure(name) else words[1]
        if word in _PARTS and k not in ends and not columns[k].spare:
            found.setdefault(word, k)
    if "date" in found and "hour" not in found and len(times := names.time_columns(header)) == 1:
        hours, dates = columns[times[0]], columns[found["date"]]
        if dates.dated and hours.finite.size == len(dates.values) and hours.finite.max() <= 24:
            found |= {} if _follows(hours.finite, dates.values) else {"hour": times[0]}
    calendar = [found[word] for word in ("year", "month", "day") if word in found]
    day = found.get("date", found.get("day"))
    if len(calendar) == 3 and "date" not in found and all(columns[k].numeric for k in calendar):
        parts = calendar
    elif day is not None and not _at_midnight(columns[day]):
        return ()
    else:
        parts = [] if day is None else [day]
    clocks = [
        k
        for k, name in enumerate(header)
        if columns[k].of_day and not (names.is_end(name) or names.is_duration(name))
    ]
    if len(clocks) == 1:
        parts.append(clocks[0])
    else:
        for word, top in (("hour", 24), ("minute", 60), ("second", 61)):
            values = columns[found[word]].finite if word in found else np.empty(0)
            if not values.size or values.min() < 0 or (parts and values.max() > top):
                break
            parts.append(found[word])
    finer = [k for k in names.time_columns(header) if k not in parts and k not in found.values()]
    return tuple(parts) if len(parts) > 1 and not finer else ()


def day_column(table: Table, time: int, columns: list[Column]) -> int | None:
    """The column of dates or day numbers that goes with a column of times of day."""
    if not columns[time].of_day:
        return None
    dated = [k for k, column in enumerate(columns) if column.dated]
    counted = [k for k, name in enumerate(table.header or []) if names.words(name) == ["day"]]
    found = dated or [k for k in counted if columns[k].numeric]
    ending = names.is_end(table.title(time))
    return min(
        found,
        key=lambda k: (names.is_end(table.title(k)) != ending, abs(k - time), k),
        default=None,
    )


def complete(plan: Plan, table: Table, columns: list[Column], state: int | None) -> None:
    """Add to `plan` what the header, the format or the values say of the other columns."""
    header = table.header or []
    day = day_column(table, plan.time[0], columns)
    if len(plan.time) == 1 and day is not None and day not in plan.first + plan.second:
        plan.time = (day, *plan.time)
    if state not in plan.used:
        plan.state = state
    timed = [k for k, c in enumerate(columns) if c.numeric or c.dated or c.of_day]
    spare = [k for k in timed if header and k not in plan.used and not columns[k].empty]
    if plan.weight is None:
        weights = [k for k in spare if names.is_weight(header[k])]
        declared = table.declared_weight
        plan.weight = next((k for k in (*weights, declared) if k not in plan.used), None)
    if plan.state is None and not plan.end and plan.duration is None:
        if not names.is_end(table.title(plan.time[-1])):
            ends = [k for k in spare if names.is_end(header[k])]
            plan.end = tuple(sorted(ends, key=lambda k: not columns[k].of_day)[:1])
        plan.duration = next((k for k in spare if names.is_duration(header[k])), None)
    if len(plan.end) == 1 and columns[plan.end[0]].of_day:
        day = day_column(table, plan.end[0], columns)
        own = day is not None and day not in plan.time
        plan.end = (day, *plan.end) if own and day is not None else plan.time[:-1] + plan.end


def _follows(times: np.ndarray, values: pd.Series) -> bool:
    """Whether a column only repeats the time more coarsely, as a count of days does."""
    codes = pd.factorize(values, use_na_sentinel=False)[0][np.argsort(times, kind="stable")]
    changes = np.flatnonzero(np.diff(codes))
    if changes.size == times.size - 1 and times.size < 10:  # So few rows may agree by chance.
        return False
    ordered = np.sort(times)
    return changes.size == codes.max() and bool((ordered[changes] < ordered[changes + 1]).all())


def note_unused(table: Table, columns: list[Column], used: set[int], times: np.ndarray) -> None:
    """Name the columns that were not used, unless they cannot change what the rows mean."""
    header, unused = table.header or [], []
    for k, column in enumerate(columns):
        name = header[k] if header else ""
        if k in used or names.describes_node(name) or _is_constant(table, k, column):
            continue
        if k == 0 and (names.is_index(name) if header else column.counts_rows):
            continue
        if not names.is_measure(name) and column.counts_rows and len(column.values) > 2:
            continue
        timely = column.dated or (name and names.time_columns([name]))
        # Beside dates, numbers up to 2400 may be times of day.
        timely = timely and not (column.dated and times.max() <= 2400)
        if not (timely and _follows(times[:: column.stride], column.values)):
            unused.append(shown(name, 30) if name else f"column {k + 1}")
    if unused:
        table.notes.append(
            f"Every row was read as a contact whatever it holds in {cells.listed(unused)}, which"
            f" {'were' if unused[1:] else 'was'} not used."
        )


def _is_constant(table: Table, k: int, column: Column) -> bool:
    try:
        if column.values.nunique(dropna=False) > 1:
            return False
        return column.stride == 1 or table.frame[k].nunique(dropna=False) == 1
    except TypeError:  # Its values are lists or the like.
        return False
