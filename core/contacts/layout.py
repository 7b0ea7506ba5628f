"""Which columns are the time and the two ends: by request, by name, or by their values."""

from collections.abc import Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pandas as pd

from smoulder._checks import shown
from smoulder._io import names
from smoulder._spelling import given, option
from smoulder.contacts.evidence import (
    MARGIN,
    Column,
    Layout,
    likeness,
    margin,
    score,
    stays_plausible,
)
from smoulder.contacts.table import Table
from smoulder.errors import InputError


def _published(columns: list[Column]) -> dict[Layout, float]:
    """The layouts that the field uses, with a handicap for those that need an odd row index."""
    used = [k for k, column in enumerate(columns) if not column.empty]
    lead = columns[used[0]] if used else columns[0]
    starts = {0: 0.0}
    if len(used) > 3 and lead.numeric and (np.diff(lead.finite) > 0).all():
        starts[1] = 0.0 if lead.counts_rows else -MARGIN
    found = {}
    for start, handicap in starts.items():
        rest = used[start:]
        if len(rest) >= 3:
            found[Layout(*rest[:3])] = handicap
            found |= {Layout(time, *rest[:2]): handicap for time in rest[2:8]}
    for time in (k for k in used if columns[k].dated or columns[k].of_day):
        rest = [k for k in used if not (columns[k].dated or columns[k].of_day)]
        found |= {Layout(time, *ends): -2.0 * n for n, ends in enumerate(pairwise(rest[:4]))}
    return found


def _named(header: list[str], columns: list[Column]) -> dict[Layout, float]:
    """The layouts that the names leave open."""
    times, ends = names.time_columns(header), names.end_columns(header)
    free = [k for k, name in enumerate(header) if not (columns[k].empty or names.is_measure(name))]
    if len(free) > 3 and names.is_index(header[free[0]]):
        free = free[1:]
    if not times and not ends:
        return {layout: h for layout, h in _published(columns).items() if set(layout) <= set(free)}
    nodes = [k for k in free if not names.time_columns([header[k]])]
    pairs = ends or list(combinations(nodes[:8], 2))
    return {Layout(t, *pair): 0.0 for t in times or free[:12] for pair in pairs if t not in pair}


def _spelt(layout: Layout, table: Table) -> str:
    """The flag that asks for a layout."""
    if table.header and all(
        table.header[k] and table.header.count(table.header[k]) == 1 for k in layout
    ):
        value = ",".join(table.header[k] for k in layout)
        return option("columns", value)
    roles = dict(zip(layout, "tij", strict=True))
    return option("columns", ",".join(roles.get(k, "_") for k in range(max(layout) + 1)))


def _undecided(readings: list[Layout], table: Table) -> InputError:
    one, other = sorted(readings)

    def told(layout: Layout) -> str:
        if one.time != other.time:
            return f"{table.title(layout.time)} ({_spelt(layout, table)})"
        ends = " and ".join(map(table.title, layout[1:]))
        return f"{ends} ({_spelt(layout, table)})"

    subject = "time" if one.time != other.time else "nodes"
    return table.refusal(f"the {subject} may be {told(one)} or {told(other)}; give one of these")


def _day_column(table: Table, time: int, columns: list[Column]) -> int | None:
    """The column of dates or day numbers that goes with a column of times of day."""
    if not columns[time].of_day:
        return None
    dated = [k for k, column in enumerate(columns) if column.dated]
    counted = [k for k, name in enumerate(table.header or []) if names.words(name) == ["day"]]
    found = dated or [k for k in counted if columns[k].numeric]
    return min(found, key=lambda k: (abs(k - time), k), default=None)


def _beside_dates(
    best: Layout, others: list[Layout], table: Table, columns: list[Column]
) -> Layout:
    """Dates may only repeat, more coarsely, a column of numbers that is the time."""
    dates = columns[best.time]
    if not (dates.dated or dates.of_day):
        return best
    for rival in others:
        times = columns[rival.time]
        if rival[1:] != best[1:] or not times.finite.size or times.counts_rows:
            continue
        unix = 1e8 < times.finite[0] < 4e9
        if unix and str(np.datetime64(int(times.finite[0]), "s"))[:4] in str(dates.values.iloc[0]):
            return rival if times.distinct >= dates.distinct else best
        if times.in_order and times.distinct > dates.distinct:
            raise _undecided([best, rival], table)
    return best


def _note_doubts(table: Table, layout: Layout, columns: list[Column]) -> None:
    """Say so if what was taken as the time may be a weight, or may start again every day."""
    times, header = columns[layout.time], table.header or []
    if times.dated or times.in_order:
        return
    weighty = times.distinct < min(100, times.finite.size / 10) and times.size < 3
    if weighty and not header and layout.time > layout.second:
        table.notes.append(
            f"The times take only {times.distinct} values, in no order: check that"
            f" {table.title(layout.time)} is not a weight."
        )
    for k, name in enumerate(header):
        if k not in layout and names.words(name) in (["day"], ["date"]):
            values = table.frame[layout.time].iloc[:: max(1, len(table.frame) // 10_000)]
            if times.of_day or (values.dtype.kind in "iuf" and _overlap(values, table.frame[k])):
                table.notes.append(
                    f"The column {name} was not used: if {table.title(layout.time)} starts again"
                    " every day, the days lie on top of each other."
                )


def _overlap(times: pd.Series, days: pd.Series) -> bool:
    """Whether the times of two days overlap."""
    spans = times.groupby(days).agg(["min", "max"]).sort_values("min").to_numpy()
    return bool((spans[1:, 0] < spans[:-1, 1]).any())


def _inferred(table: Table, columns: list[Column], expected: bool) -> Layout:
    header = table.header or []
    options = _named(header, columns) if header else _published(columns)
    days = {_day_column(table, layout.time, columns) for layout in options}
    options = {layout: h for layout, h in options.items() if layout.time not in days}
    if header and names.time_columns(header) and options:
        if len(options) == 1:
            return next(iter(options))
        one, *others = sorted(options, key=lambda layout: -score(layout, columns))
        usable = [o for o in others if o.time != one.time and not columns[o.time].empty]
        named = [o for o in others if o[1:] != one[1:]] if names.end_columns(header) else []
        if rivals := usable or named:
            raise _undecided([one, rivals[0]], table)
    else:
        timed = [k for k, c in enumerate(columns) if c.numeric or c.dated or c.of_day]
        options = {layout: h for layout, h in options.items() if layout.time in timed}
    scores = {layout: h + score(layout, columns) for layout, h in options.items()}
    if not scores:
        raise table.refusal(
            "it has no finite times, or no two columns of nodes beside them; give"
            f" {option('columns')}, and {option('dates')} with a format if the times are unusual "
            "dates"
        )
    best, *others = sorted(scores, key=lambda layout: -scores[layout])
    if expected and (usual := Layout(0, 1, 2)) in scores:
        # Three arrays are documented as (t, i, j), so only plain evidence overrules that.
        return best if scores[best] > scores[usual] + 4 and columns[0].distinct > 1 else usual
    if others and scores[best] - scores[others[0]] < margin(best, others[0], columns):
        raise _undecided([best, others[0]], table)
    if len(columns) == 3 and not header and others and stays_plausible(best, others[0], columns):
        raise _undecided([best, others[0]], table)
    best = _beside_dates(best, others, table, columns)
    first, second = columns[best.first], columns[best.second]
    odd = first.numeric != second.numeric or (first.numeric and not first.finite.size)
    if odd and not header and not expected and likeness(first, second) <= -3:
        raise table.refusal(
            f"it has no finite times in {table.title(best.first)}; if that holds nodes, of another"
            f" kind than {table.title(best.second)}, give {_spelt(best, table)}"
        )
    return best


def _requested(table: Table, request: str | Sequence[Any]) -> Layout:
    """The layout that ``columns=`` asks for: by the header's names, by numbers, or by roles."""
    parts = request.split(",") if isinstance(request, str) else request
    wanted = [str(part).strip() for part in parts] if isinstance(parts, Sequence) else []
    header = [name.strip().lower() for name in table.header or []]
    width = table.frame.shape[1]
    times, ends = names.time_columns(wanted), names.end_columns(wanted)
    roles = (times[0], *ends[0]) if len(times) == len(ends) == 1 else None
    found: Sequence[int] = ()
    if len(wanted) == 3 and all(name.lower() in header for name in wanted):
        order = roles or (0, 1, 2)
        found = [header.index(wanted[k].lower()) for k in order]
    elif len(wanted) == 3 and all(part.isdecimal() for part in wanted):
        found = [int(part) - 1 for part in wanted]
    elif roles and (not header or {"t", "i", "j"} <= {part.lower() for part in wanted}):
        found = roles
    if len(set(found)) != 3 or not all(0 <= k < width for k in found):
        known = f" ({', '.join(table.header[:12])})" if table.header else ""
        raise table.refusal(
            f"{given('columns', shown(request))} does not pick three of its {width} columns{known};"
            " give a layout such as i,j,_,t, or the names or numbers (from 1) of the time and"
            " both ends"
        )
    return Layout(*found)


def find_layout(table: Table, request: Any) -> tuple[Layout, int | None]:
    """The three columns, and a column of days if the time column holds only times of day."""
    columns = [Column(values) for _, values in table.frame.items()]
    if request is None and table.declared is not None:
        layout = Layout(*table.declared)
    elif request is not None:
        layout = _requested(table, request)
    else:
        layout = _inferred(
            table, columns, table.in_memory and not table.header and len(columns) == 3
        )
    day = _day_column(table, layout.time, columns)
    if request is None and day is None:
        _note_doubts(table, layout, columns)
    return layout, None if day in layout else day
