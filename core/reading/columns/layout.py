"""Which columns are the time and the two ends: by request, by name, or by their values."""

from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pandas as pd

from smoulder._io import names
from smoulder._spelling import option
from smoulder.contacts import roles, vetting
from smoulder.contacts.evidence import (
    MARGIN,
    Column,
    likeness,
    margin,
    score,
    stays_plausible,
)
from smoulder.contacts.plan import Layout, Plan
from smoulder.contacts.request import requested, spelt
from smoulder.contacts.table import Table
from smoulder.errors import InputError


def _lasts(start: Column, end: Column, first: Column, second: Column) -> bool:
    """Whether four columns look like ``start end i j``."""
    if not start.finite.size == end.finite.size > 2 or start.counts_rows:
        return False
    rival = max(likeness(start, end), likeness(end, first))
    return bool((end.finite >= start.finite).all()) and likeness(first, second) > rival + MARGIN


def _published(columns: list[Column]) -> dict[Layout, float]:
    """The layouts that the field uses, with a handicap for those that need an odd row index."""
    used = [k for k, column in enumerate(columns) if not column.spare]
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
    if len(used) > 3 and _lasts(*(columns[k] for k in used[:4])):
        found = {Layout(k, used[2], used[3]): 0.0 for k in used[:2]}
    for time in (k for k in used if columns[k].dated or columns[k].of_day):
        rest = [k for k in used if not (columns[k].dated or columns[k].of_day)]
        found |= {Layout(time, *ends): -2.0 * n for n, ends in enumerate(pairwise(rest[:4]))}
    return found


def _named(header: list[str], columns: list[Column]) -> dict[Layout, float]:
    """The layouts that the names leave open."""
    times, ends = names.time_columns(header), names.end_columns(header)
    free = [k for k, name in enumerate(header) if not (columns[k].spare or names.is_measure(name))]
    if len(free) > 3 and names.is_index(header[free[0]]):
        free = free[1:]
    if not times and not ends:
        return {layout: h for layout, h in _published(columns).items() if set(layout) <= set(free)}
    nodes = [k for k in free if not names.time_columns([header[k]])]
    pairs = ends or list(combinations(nodes[:8], 2))
    return {Layout(t, *pair): 0.0 for t in times or free[:12] for pair in pairs if t not in pair}


class _Undecided(InputError):
    """Two readings are plausible."""


def _undecided(readings: list[Layout], table: Table, columns: list[Column]) -> InputError:
    one, other = sorted(readings)

    def told(layout: Layout) -> str:
        if one.time != other.time:
            return f"{table.title(layout.time)} ({spelt(layout, table)})"
        ends = " and ".join(map(table.title, layout[1:]))
        return f"{ends} ({spelt(layout, table)})"

    subject = "time" if one.time != other.time else "nodes"
    cause = f"the {subject} may be {told(one)} or {told(other)}; give one of these"
    starts, ends = columns[one.time].finite, columns[other.time].finite
    if one[1:] == other[1:] and not table.header and starts.size == ends.size:
        words = {one.time: "start", other.time: "end", one.first: "i", one.second: "j"}
        both = ",".join(words.get(k, "_") for k in range(max(words) + 1))
        cause += f", or {option('columns', both)} if contacts last" * bool((ends >= starts).all())
    return _Undecided(*table.refusal(cause).args)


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
            if dates.flat:
                raise table.refusal(
                    f"the time may be {table.title(rival.time)} ({spelt(rival, table)}), or"
                    f" {table.title(best.time)} may date every row alike; if the first, say so"
                )
            raise _undecided([best, rival], table, columns)
    return best


def _note_doubts(table: Table, layout: Layout, columns: list[Column]) -> None:
    """Say so if what was taken as the time may be a weight, or may start again every day."""
    times, header = columns[layout.time], table.header or []
    if times.dated or times.in_order:
        return
    if names.end_columns(header) and not names.time_columns(header):
        table.notes.append(
            f"No column is named as the time, and {table.title(layout.time)} was taken as it:"
            " check that it is not a weight."
        )
    weighty = times.distinct < min(100, times.finite.size / 10) and times.size < 3
    ends = pd.DataFrame({k: columns[k].keys for k in layout[1:]})
    weighty |= len(ends) > 3 and times.size < 2 and not ends.duplicated().any()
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


def _options(table: Table, columns: list[Column]) -> dict[Layout, float]:
    """The readings that the names and the kinds of the columns leave open."""
    header = _names_left(table, columns)
    options = _named(header, columns) if header else _published(columns)
    days = {roles.day_column(table, layout.time, columns) for layout in options}
    ends = names.end_columns(header)
    named = len(ends) == 1 and not names.is_position(header[ends[0][0]])
    return {
        layout: handicap
        for layout, handicap in options.items()
        if layout.time not in days and vetting.is_possible(layout, columns, named)
    }


def _names_left(table: Table, columns: list[Column]) -> list[str]:
    header = table.header or []
    return ["" if c.spare and not c.empty else n for n, c in zip(header, columns, strict=False)]


def _inferred(table: Table, columns: list[Column]) -> Layout:
    """The one plausible reading. Where there are two, one that is not sound gives way."""
    expected = table.in_memory and not table.header and len(columns) == 3
    options = _options(table, columns)
    vetting.check_measurements(table, list(options), columns)
    try:
        try:
            best = _best(table, columns, options, expected)
        except _Undecided:
            if len(columns) == 3:  # A star, or a single time, has a constant column.
                raise
            sound = {
                layout: h for layout, h in options.items() if vetting.is_sound(layout, columns)
            }
            if not sound:
                raise table.refusal(
                    "its columns do not show which are the time and the two nodes; name them with"
                    f" {option('columns')}"
                ) from None
            best = _best(table, columns, sound, expected)
    except _Undecided as error:
        raise InputError(*error.args) from None
    header = table.header or []
    if not expected and best[1:] not in names.end_columns(header):
        vetting.check_unnamed(table, best, columns)
    first, second = columns[best.first], columns[best.second]
    odd = first.numeric != second.numeric or (first.numeric and not first.finite.size)
    if odd and not header and not expected and likeness(first, second) <= -3:
        raise table.refusal(
            f"it has no finite times in {table.title(best.first)}; if that holds nodes, of another"
            f" kind than {table.title(best.second)}, give {spelt(best, table)}"
        )
    return best


def _best(
    table: Table, columns: list[Column], options: dict[Layout, float], expected: bool
) -> Layout:
    header = _names_left(table, columns)
    if header and names.time_columns(header) and options:
        if len(options) == 1:
            return next(iter(options))
        one, *others = sorted(options, key=lambda layout: -score(layout, columns))
        usable = [o for o in others if o.time != one.time and not columns[o.time].empty]
        named = [o for o in others if o[1:] != one[1:]] if names.end_columns(header) else []
        if rivals := usable or named:
            raise _undecided([one, rivals[0]], table, columns)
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
        raise _undecided([best, others[0]], table, columns)
    if len(columns) == 3 and not header and others and stays_plausible(best, others[0], columns):
        raise _undecided([best, others[0]], table, columns)
    return _beside_dates(best, others, table, columns)


def find_plan(table: Table, request: Any) -> tuple[Plan, list[Column]]:
    """What each column is used for, and a sample of each."""
    columns = [Column(values) for _, values in table.frame.items()]
    state = roles.find_state(table, columns)
    if request is not None:
        plan = requested(table, request)
    elif table.declared is not None:
        time, first, second = table.declared
        plan = Plan((time,), (first,), (second,))
    else:
        plan = _unasked(table, columns, state)
    roles.complete(plan, table, columns, state)
    return plan, columns


def _unasked(table: Table, columns: list[Column], state: int | None) -> Plan:
    header = table.header or []
    parts = roles.time_parts(header, columns)
    aside = {k for k in (state, *parts[:-1]) if k is not None}
    if header:
        vetting.check_header(table, columns)
        vetting.settle_nodes(table, columns, parts)
        aside |= {k for k in names.time_columns(header) if parts and k != parts[-1]}
    else:  # A word on every row, such as CONN, is no node beside numbers or states.
        words = {k for k, c in enumerate(columns) if not (c.numeric or c.dated or c.of_day)}
        flat = [k for k in sorted(words) if columns[k].distinct == 1]
        if state is not None or len(flat) == len(words):
            aside |= set(flat[: max(0, len(columns) - len(aside) - 3)])
    for k in aside:
        columns[k].spare = True
    layout = _inferred(table, columns)
    time = parts if layout.time in parts else (layout.time,)
    if len(time) == 1 and roles.day_column(table, layout.time, columns) is None:
        _note_doubts(table, layout, columns)
    return Plan(time, (layout.first,), (layout.second,))
