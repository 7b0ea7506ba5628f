"""The columns beside the time and the nodes: parts of a time, ends, durations, states, weights.

A note names each column that was not used, unless it is constant, counts the rows, describes the
nodes, or only repeats the time.
"""

import re
from collections import Counter
from typing import Any

import numpy as np

from smoulder._checks import shown
from smoulder.reading.columns.plan import Columns, Plan, by_roles
from smoulder.reading.columns.samples import Column
from smoulder.reading.table import cells, names
from smoulder.reading.table.base import Table, distinct_texts

OPENING = {"+", "1", "up", "open", "opened", "on", "start", "begin", "connect", "connected"}
OPENING |= {"add", "enter", "join"}
CLOSING = {"-", "−", "-1", "down", "close", "closed", "off", "end", "stop", "disconnect"}
CLOSING |= {"disconnected", "remove", "delete", "del", "leave", "exit"}

_PARTS = ("year", "month", "date", "day", "hour", "minute", "second")
_SHORT = {"hr": "hour", "min": "minute", "sec": "second", "hours": "hour", "yr": "year"}


def state_word(text: str) -> str:
    """A cell in the form in which `OPENING` and `CLOSING` list their words."""
    return cells.whole(text.lower().replace("+1", "1"))


def find_switches(table: Table, columns: list[Column]) -> Columns:
    """The columns that mostly hold words for opening and closing a contact, such as on and off.

    A column of 1 and −1 counts only under a name such as event or action.
    """
    found = []
    for k, column in enumerate(columns if len(columns) > 3 else []):
        said = names.says(table.title(k), {"event", "action", "op", "change"})
        if not column.timed or (column.numeric and said):
            counts = Counter(map(state_word, column.texts))
            opens, closes = (sum(counts[word] for word in kind) for kind in (OPENING, CLOSING))
            found += [k] * bool(opens and closes and opens + closes > 0.7 * counts.total())
    return tuple(found)


def at_midnight(column: Column) -> bool:
    """Whether a column gives whole days: as dates with no hour, or as a count."""
    if column.dated:
        sample = column.values.iloc[:: max(1, len(column.values) // 200)]
        texts = (cells.without_offset(str(value)) for value in sample)
        return not any(re.search(r"[ T]\d?[1-9]\d?:\d\d|:(?!00)\d\d", text) for text in texts)
    return column.finite.size > 0 and column.size < 8 and not column.fractional


def time_parts(header: list[str], columns: list[Column]) -> Columns:
    """The columns that make one time between them, such as a date and an hour, largest first."""
    ends, times = set().union(*names.end_columns(header)), names.time_columns(header)
    found: dict[str, int] = {}
    for k, name in enumerate(header):
        words = [w for w in names.words(name) if w not in ("of", "contact", "start")]
        word = _SHORT.get(words[0], words[0]) if words[1:] in ([], ["day"]) and words else ""
        if len(words) == 2 and words[1] in ("date", "day", "hour") and not word:
            word = "" if names.is_end(name) or names.is_measure(name) else words[1]
        if word in _PARTS and k not in ends and not columns[k].spare:
            found.setdefault(word, k)
    if "date" in found and "hour" not in found and len(times) == 1:
        hours, dates = columns[times[0]].finite, columns[found["date"]]
        if dates.dated and hours.size == len(dates.values) and hours.max() <= 24:
            found |= {} if dates.follows(hours) else {"hour": times[0]}
    parts = [found[word] for word in ("year", "month", "day") if word in found]
    if len(parts) < 3 or "date" in found or not all(columns[k].numeric for k in parts):
        parts = [found[word] for word in ("date", "day") if word in found][:1]
        if parts and not at_midnight(columns[parts[0]]):
            return ()
    starts = [
        k for k, name in enumerate(header) if not (names.is_end(name) or names.is_duration(name))
    ]
    if len(clocks := [k for k in starts if columns[k].of_day]) == 1:
        parts += clocks
    else:
        for word, top in (("hour", 24), ("minute", 60), ("second", 61)):
            values = columns[found[word]].finite if word in found else np.empty(0)
            if not values.size or values.min() < 0 or (parts and values.max() > top):
                break
            parts.append(found[word])
    finer = [k for k in times if k not in parts and k not in found.values()]
    return tuple(parts) if len(parts) > 1 and not finer else ()


def day_column(table: Table, time: int, columns: list[Column]) -> Columns:
    """The column of dates or day numbers, if any, that goes with a column of times of day."""
    if not columns[time].of_day:
        return ()
    dated = [k for k, column in enumerate(columns) if column.dated]
    counted = [k for k, name in enumerate(table.header or []) if names.words(name) == ["day"]]
    found = dated or [k for k in counted if columns[k].numeric]
    ending = names.is_end(table.title(time))
    found.sort(key=lambda k: (names.is_end(table.title(k)) != ending, abs(k - time)))
    return tuple(found[:1])


def _could_end(start: Column, end: Column, named_start: bool) -> bool:
    """Whether a column that is called an end holds times, and not a flag or the like."""
    if start.dated and end.finite.size:
        return end.size > 7  # Only a number such as 20240131 is a date.
    early = (end.keys < start.keys).sum() if start.numeric and end.numeric else 0
    return (
        not (early and end.flat) if named_start else not (end.flat or 2 * early > end.finite.size)
    )


def completed(plan: Plan, table: Table, columns: list[Column], switches: Columns) -> Plan:
    """`plan` with the roles of its other columns filled in: day, weight, end, duration, state.

    They come from the file's format, the header or the values. `switches` are as `find_switches`
    gives them.
    """

    def free(found: Any) -> Columns:
        return tuple(k for k in found if k not in plan.used and k not in plan.skipped)

    def called(test: Any, or_empty: bool = False) -> Columns:
        named = (k for k, name in enumerate(table.header or []) if test(name))
        return free(k for k in named if (or_empty if columns[k].empty else columns[k].timed))

    day = day_column(table, plan.time[0], columns)
    if len(plan.time) == 1 and plan.used.isdisjoint(day):
        plan = plan._replace(time=day + plan.time)
    declared = by_roles(table.declared.split(",")) if table.declared else None
    weights = called(names.is_weight) + free(declared.weight if declared else ())
    plan = plan._replace(weight=plan.weight or weights[:1])
    if not (plan.end or plan.duration or plan.state):
        title, start = table.title(plan.time[-1]), columns[plan.time[-1]]
        ends = () if names.is_end(title) else called(names.is_end, names.is_start(title))
        ends = tuple(k for k in ends if _could_end(start, columns[k], names.is_start(title)))
        plan = plan._replace(
            end=tuple(sorted(ends, key=lambda k: not columns[k].of_day)[:1]),
            duration=called(names.is_duration)[:1],
            state=free(declared.state if declared else ()),
            switches=free(switches),
        )
    if len(plan.end) == 1 and columns[plan.end[0]].of_day:
        own = free(day_column(table, plan.end[0], columns))
        plan = plan._replace(end=(own or plan.time[:-1]) + plan.end)
    return plan


def note_unused(table: Table, columns: list[Column], used: set[int], times: Any) -> None:
    """Name the columns that were not used, unless they cannot change what the rows mean."""
    unused = []
    for k, column in enumerate(columns):
        name = table.header[k] if table.header else ""
        if k in used or names.says(name, names.TRAIT):
            continue
        constant = column.distinct == 1 and len(distinct_texts(table.frame[k])[1]) == 1
        index = k == 0 and table.header and names.is_index(name) and not column.dated
        counter = column.counts_rows and (len(column.values) > 2 or not (k or table.header))
        if constant or index or (counter and not names.is_measure(name)):
            continue
        timely = column.dated or (name and names.time_columns([name]))
        # Beside dates, numbers up to 2400 may be times of day.
        timely = timely and not (column.dated and times.max() <= 2400)
        if not (timely and column.follows(times[:: column.stride])):
            unused.append(shown(name, 30) if name else f"column {k + 1}")
    if unused:
        table.note(
            "columns-unused",
            f"Every row was read as a contact whatever it holds in {cells.listed(unused, 20)},"
            f" which {'were' if unused[1:] else 'was'} not used.",
        )
