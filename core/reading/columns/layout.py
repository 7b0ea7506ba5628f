"""Which columns are the time and the two ends: by request, by name, or by their values.

With a header, a column named t, time or timestamp is the time. Failing that it is one with a name
like contact_time, date or onset, and then one like day, unless a row index holds finer timestamps.
An index of small numbers may only number the rows, so it gets a warning instead. The ends are two
names that differ as i and j, 1 and 2, source and target, or from and to do. Case and a unit in
brackets do not matter. What the names leave open is decided by an even sample of the values.
"""

from contextlib import suppress
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from smoulder._spelling import option
from smoulder.errors import InputError
from smoulder.reading.columns import extras, rejection
from smoulder.reading.columns.plan import Columns, Layout, Plan, by_roles, requested, spelt
from smoulder.reading.columns.samples import Column
from smoulder.reading.columns.scoring import MARGIN, is_close, likeness, score, starts_with_index
from smoulder.reading.table import cells, names
from smoulder.reading.table.base import Table
from smoulder.reading.table.files import JoinedTable

Options = dict[Layout, float]
"""The layouts that are still possible, each with a number of points to add to its score."""


def find_plan(table: Table, request: Any) -> tuple[Plan, list[Column]]:
    """What each column is used for, and a sample of each."""
    if isinstance(table, JoinedTable):
        _check_alike(table)
    columns = [Column(values) for _, values in table.frame.items()]
    switches = extras.find_switches(table, columns)
    if request is not None:
        plan = requested(table, request)
    else:
        plan = by_roles((table.declared or "").split(",")) or _unasked(table, columns, switches)
    return extras.completed(plan, table, columns, switches), columns


def _check_alike(table: JoinedTable) -> None:
    """Stop unless the files share their header, or else their columns' kinds and roles."""
    shapes, layouts = set(), set()
    for part, order in table.ordered():
        columns = [] if part.header else [Column(values) for _, values in part.frame.items()]
        kinds = [(column.numeric, column.dated) for column in columns]
        shapes.add(
            (part.in_memory, *kinds, *(part.header[k].lower() for k in order if part.header))
        )
        with suppress(InputError):  # One short file need not be clear by itself.
            if not part.header:
                unnoted = Table("", [], part.frame, None, False, declared=part.declared)
                layouts.add(find_plan(unnoted, None)[0][:3])
    if len(shapes) > 1 or len(layouts) > 1:
        raise table.refusal(
            f"the archive holds {len(table.parts)} files ({cells.listed(table.members, 4)}) that"
            " differ in their columns; unpack it, and give the one that holds the contacts"
        )


def _unasked(table: Table, columns: list[Column], switches: Columns) -> Plan:
    """The plan for a table whose columns neither the user nor the file's format has named."""
    header = list(table.header or [])
    if header and _index_is_time(table, columns):
        header[0] = "date" if extras.at_midnight(columns[0]) else "time"
    parts = extras.time_parts(header, columns)
    aside = {*switches[: len(columns) - 3], *parts[:-1]}
    if header:
        rejection.check_header(table, header, columns)
        aside |= rejection.describing_nodes(table, columns, parts)
        aside |= {k for k in names.time_columns(header) if parts and k != parts[-1]}
    else:  # A word on every row, such as CONN, is no node beside numbers or states.
        words = [k for k, column in enumerate(columns) if not column.timed]
        flat = [k for k in words if columns[k].distinct == 1]
        if switches or flat == words:
            aside |= set(flat[: max(0, len(columns) - len(aside) - 3)])
        aside |= {0} if len(columns) - len(aside) > 3 and starts_with_index(columns) else set()
    for k in aside:
        columns[k].spare = True
    header = ["" if k in aside else name for k, name in enumerate(header)]
    time, first, second = layout = _inferred(table, header, columns)
    if time not in parts and not extras.day_column(table, time, columns):
        rejection.note_doubtful_time(table, layout, columns)
    rejection.note_index(table, layout, columns)
    if header and names.direction(header[first], header[second]) < 0:
        first, second = second, first
    return Plan(parts if time in parts else (time,), (first,), (second,))


def _index_is_time(table: Table, columns: list[Column]) -> bool:
    """Whether an unnamed row index is the only time, or the named times are only coarser."""
    header = table.header or []
    index, named = columns[0], names.time_columns(header)
    if not (named or header[0] or any(column.dated for column in columns[1:])):
        return index.dated or (len(header) == 3 and index.timed)
    stamped = index.dated or index.fractional or 8 < index.size < 19
    if not (names.is_index(header[0]) and stamped and named):
        return False
    if not all(names.says(header[k], {*names.COARSE, "date"}) for k in named):
        return False
    if extras.at_midnight(index):
        return all(names.says(header[k], {"hour", "minute"}) for k in named)
    coarse = all(extras.at_midnight(columns[k]) for k in named)
    return coarse and (index.dated or any(columns[k].follows(index.keys) for k in named))


def _published(columns: list[Column]) -> Options:
    """The layouts of published files without a header, such as ``t i j`` and ``i j w t``.

    One that skips a first column as a row index loses points, unless that column counts the rows.
    """
    used = [k for k, column in enumerate(columns) if not column.spare]
    starts, found = {0: 0.0}, {}
    if len(used) > 3 and (lead := columns[used[0]]).numeric and (np.diff(lead.finite) > 0).all():
        starts[1] = 0.0 if lead.counts_rows else -MARGIN
    for start, handicap in starts.items():
        if len(rest := used[start:]) >= 3:
            found[Layout(*rest[:3])] = handicap
            found |= {Layout(time, *rest[:2]): handicap for time in rest[2:8]}
    if len(used) > 3 and _lasts(*(columns[k] for k in used[:4])):
        found = {Layout(k, used[2], used[3]): 0.0 for k in used[:2]}
    rest = [k for k in used if not (columns[k].dated or columns[k].of_day)]
    for time in (k for k in used if k not in rest):
        found |= {Layout(time, *ends): -2.0 * n for n, ends in enumerate(pairwise(rest[:4]))}
    return found


def _lasts(start: Column, end: Column, first: Column, second: Column) -> bool:
    """Whether four columns look like ``start end i j``."""
    if not start.finite.size == end.finite.size > 2 or start.counts_rows:
        return False
    rival = max(likeness(start, end), likeness(end, first))
    return bool((end.finite >= start.finite).all()) and likeness(first, second) > rival + MARGIN


def _named(header: list[str], columns: list[Column]) -> Options:
    """The layouts that agree with the names in the header."""
    times, ends = names.time_columns(header), names.end_columns(header)
    free = [k for k, name in enumerate(header) if not (columns[k].spare or names.is_measure(name))]
    if len(free) > 3 and names.is_index(header[free[0]]):
        free = free[1:]
    if not times and not ends:
        return {layout: h for layout, h in _published(columns).items() if set(layout) <= set(free)}
    if len(times) == 2 and {"departure", "arrival"} <= set(
        names.words(" ".join(header[k] for k in times))
    ):
        times = times[:1]  # A journey or a visit is dated by its beginning, which is listed first.
    nodes = [k for k in free if not names.time_columns([header[k]])]
    pairs = (
        ends
        or [
            (a, b)  # Scoring every pair of a wide table is slow, so later ones must share labels.
            for a, b in combinations(nodes[:100], 2)
            if b in nodes[:8] or (not columns[b].flat and columns[a].shared(columns[b]) > 0.5)
        ]
    )
    return {Layout(t, *pair): 0.0 for t in times or free[:12] for pair in pairs if t not in pair}


def _inferred(table: Table, header: list[str], columns: list[Column]) -> Layout:
    """The one plausible layout; or a refusal that offers two.

    Of two, one gives way if it uses a column that is constant, or holds only 0 and 1.
    """
    options = _named(header, columns) if header else _published(columns)
    days = {k for layout in options for k in extras.day_column(table, layout.time, columns)}
    ends = names.end_columns(header)
    named = len(ends) == 1 and not names.is_position(header[ends[0][0]])
    options = {
        layout: handicap
        for layout, handicap in options.items()
        if layout.time not in days and rejection.is_possible(layout, columns, named)
    }
    rejection.check_measurements(table, list(options), columns)
    found = _plausible(table, header, columns, options)
    if table.in_memory and not header and len(columns) == 3:
        return _documented(table, columns, options, found)
    if found[1:] and len(columns) > 3:  # Of three, a star or a single time has a flat column.
        sound = {o: h for o, h in options.items() if not any(columns[k].flat for k in o)}
        if not sound:
            raise table.refusal(
                "its columns do not show which are the time and the two nodes; name them with"
                f" {option('columns')}"
            )
        found = _plausible(table, header, columns, sound)
    if found[1:]:
        raise table.refusal(_both(found, table, columns))
    if found[0][1:] not in names.end_columns(table.header or []):
        rejection.check_unnamed(table, found[0], columns)
    return found[0]


def _documented(
    table: Table, columns: list[Column], options: Options, found: list[Layout]
) -> Layout:
    """Three unnamed columns in memory are ``(t, i, j)``, unless another layout is far better."""
    usual = Layout(0, 1, 2)
    if usual not in options or not columns[0].timed:
        return found[0]
    lead = options[found[0]] + score(found[0], columns) - options[usual] - score(usual, columns)
    best = found[0] if lead > 4 and columns[0].distinct > 1 else usual
    if rivals := [layout for layout in found if layout != best]:
        table.note(
            "doubtful-columns",
            f"The time was taken from {table.title(best.time)}, but the values would also fit"
            f" {spelt(rivals[0], table)}. Give that, or {spelt(best, table)} to confirm.",
        )
    return best


def _plausible(
    table: Table, header: list[str], columns: list[Column], options: Options
) -> list[Layout]:
    """The layout with the best score, and a second one if that is plausible too."""
    by_name = bool(names.time_columns(header))
    options = {o: h for o, h in options.items() if by_name or columns[o.time].timed}
    if not options:
        raise table.refusal(
            "it has no finite times, or no two columns of nodes beside them; give"
            f" {option('columns')}, and {option('dates')} with a format if the times are unusual"
            " dates"
        )
    if len(options) == 1:
        return list(options)
    scores = {layout: handicap + score(layout, columns) for layout, handicap in options.items()}
    best, *others = sorted(scores, key=lambda layout: -scores[layout])
    if by_name:  # Values do not decide between names that have an equal claim.
        rivals = [o for o in others if o.time != best.time and not columns[o.time].empty]
        if rivals := rivals or [
            o for o in others if o[1:] != best[1:] and names.end_columns(header)
        ]:
            return [best, rivals[0]]
    bare = len(columns) == 3 and not header
    if is_close(best, others[0], scores[best] - scores[others[0]], columns, bare):
        return [best, others[0]]
    # Dates may only repeat, more coarsely, a column of numbers that is the time.
    dates = columns[best.time]
    for rival in others if dates.dated or dates.of_day else ():
        times = columns[rival.time]
        if rival[1:] != best[1:] or not times.finite.size or times.counts_rows:
            continue
        unix = 1e8 < times.finite[0] < 4e9
        if unix and str(np.datetime64(int(times.finite[0]), "s"))[:4] in str(dates.values.iloc[0]):
            return [rival if times.distinct >= dates.distinct else best]
        if times.in_order and times.distinct > dates.distinct:
            raise table.refusal(_both([best, rival], table, columns))
    return [best]


def _both(readings: list[Layout], table: Table, columns: list[Column]) -> str:
    """The text of a refusal that offers two layouts, with the flag that asks for each."""
    one, other = sorted(readings)
    subject, part = ("time", slice(1)) if one.time != other.time else ("nodes", slice(1, 3))
    told = (
        f"{cells.listed(map(table.title, [*o][part]))} ({spelt(o, table)})" for o in (one, other)
    )
    offer = f"the {subject} may be {' or '.join(told)}; give one of these"
    starts, ends = columns[one.time].finite, columns[other.time].finite
    if one[1:] == other[1:] and not table.header and 0 < starts.size == ends.size:
        lasting = f", or {spelt(one, table, end=other.time)} if contacts last"
        offer += lasting if (ends >= starts).all() else ""
    return offer
