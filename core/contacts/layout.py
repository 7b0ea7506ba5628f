"""Which columns are the time and the two ends: by request, by name, or by their values."""

import math
from collections.abc import Sequence
from functools import cached_property
from itertools import combinations, pairwise
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from smoulder._checks import shown
from smoulder.contacts import names
from smoulder.contacts.table import Table
from smoulder.contacts.times import is_date, is_time, is_time_of_day, mostly, rough_number
from smoulder.errors import InputError

_SAMPLE = 50_000
_MARGIN = 1.5
"""The lead in `_score` below which two readings are both plausible."""


class Layout(NamedTuple):
    time: int
    first: int
    second: int


class _Column:
    """What an even sample of a column looks like."""

    def __init__(self, values: pd.Series) -> None:
        self.values = values.iloc[:: max(1, len(values) // _SAMPLE)]
        self._head = values.iloc[:1000]
        self._spread = self.values.iloc[:: max(1, len(self.values) // 100)].tolist()
        kind = values.dtype.kind
        self.dated = kind == "M" or (kind == "O" and mostly(is_date, self._spread))
        self.of_day = kind == "m" or (kind == "O" and mostly(is_time_of_day, self._spread))
        self.numeric = kind in "iuf" or (
            not self.dated and not self.of_day and mostly(is_time, self._spread)
        )
        self.empty = all(value is None or str(value) == "" for value in self._spread)

    @cached_property
    def keys(self) -> Any:
        """The values in a form that compares across columns."""
        if self.values.dtype.kind in "iuf":
            return self.values.to_numpy(float, na_value=np.nan)
        codes, distinct = pd.factorize(self.values, use_na_sentinel=False)
        texts = [str(value).strip() for value in distinct]
        return np.array(
            list(map(rough_number, texts)) if self.numeric else texts,
            object if not self.numeric else float,
        )[codes]

    @cached_property
    def finite(self) -> Any:
        return self.keys[np.isfinite(self.keys)] if self.numeric else np.empty(0)

    @cached_property
    def distinct(self) -> int:
        return len(pd.unique(self.keys))

    @property
    def size(self) -> float:
        """The order of magnitude of the largest value."""
        return math.log10(1 + np.abs(self.finite).max(initial=0))

    @property
    def sortedness(self) -> float:
        """1 for a column in order, and less where there are so few values that it may be chance."""
        steps = np.diff(self.finite)
        rises, falls = (steps > 0).sum(), (steps < 0).sum()
        return min(1, max(rises + falls - 1, 0) / 4) if min(rises, falls) == 0 else 0

    @property
    def counts_rows(self) -> bool:
        head = pd.to_numeric(self._head.astype(object), errors="coerce").to_numpy(float)
        return head[0] in (0, 1) and bool((np.diff(head) == 1).all())


def _likeness(one: _Column, other: _Column) -> float:
    """How much two columns look like the ends of contacts: the same nodes, but not in one row."""
    if any(c.dated or c.of_day or (c.numeric and not c.finite.size) for c in (one, other)):
        return -20
    left, right = one.keys, other.keys
    if one.numeric != other.numeric:
        left, right = (c.values.astype(str).to_numpy(object) for c in (one, other))
    codes, distinct = pd.factorize(np.concatenate([left, right]), use_na_sentinel=False)
    a, b = np.split(codes, 2)
    share_a, share_b = (np.bincount(side, minlength=len(distinct)) / a.size for side in (a, b))
    score = 4 * math.sqrt(share_a[share_b > 0].sum() * share_b[share_a > 0].sum())
    loops = (a == b).mean()
    if loops * a.size >= 2 and loops > 0.4 * (share_a @ share_b):
        score = score / 4 - 2 * (loops > 0.3)
    if one.numeric != other.numeric:
        return score - 3
    fractions = any((c.finite % 1 != 0).any() for c in (one, other))
    return score - 1.5 * min(abs(one.size - other.size), 3) - 6 * fractions


def _score(layout: Layout, columns: list[_Column]) -> float:
    """The evidence of the values for a reading. Only differences between readings matter."""
    time, first, second = (columns[k] for k in layout)
    score = _likeness(first, second)
    if not time.numeric:
        return score + 10
    if not time.finite.size:
        return score - 5
    if layout.time == 0 and time.counts_rows and len(columns) > 3:
        return score - 1
    # A sorted first column says less: files are also sorted by their first node.
    score += time.sortedness * (1 if layout.time < layout.first else 2.5)
    score += 3 * (np.median(time.finite) > 1e8 and max(first.size, second.size) < time.size - 1)
    score -= 3 * (time.distinct == 1 and time.finite.size > 2)
    if layout.time == layout.second + 2 and (weight := columns[layout.time - 1]).numeric:
        varied = time.distinct > 3 * weight.distinct
        score += 2 * (
            varied or (time.distinct >= weight.distinct and time.size > weight.size + 0.7)
        )
    if layout.first > 0 and layout.time > layout.first and columns[0].counts_rows:
        score += 1.0 * (time.size > columns[0].size or time.distinct > 20)
    return score


def _published(columns: list[_Column]) -> dict[Layout, float]:
    """The layouts that the field uses, with a handicap for those that need an odd row index."""
    used = [k for k, column in enumerate(columns) if not column.empty]
    lead = columns[used[0]] if used else columns[0]
    starts = {0: 0.0}
    if len(used) > 3 and lead.numeric and (np.diff(lead.finite) > 0).all():
        starts[1] = 0.0 if lead.counts_rows else -_MARGIN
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


def _named(header: list[str], columns: list[_Column]) -> dict[Layout, float]:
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
        return f"--columns {value!r}" if " " in value else f"--columns {value}"
    roles = dict(zip(layout, "tij", strict=True))
    return "--columns " + ",".join(roles.get(k, "_") for k in range(max(layout) + 1))


def _undecided(readings: list[Layout], table: Table) -> InputError:
    one, other = sorted(readings)

    def told(layout: Layout) -> str:
        if one.time != other.time:
            return f"{table.title(layout.time)} ({_spelt(layout, table)})"
        ends = " and ".join(map(table.title, layout[1:]))
        return f"{ends} ({_spelt(layout, table)})"

    subject = "time" if one.time != other.time else "nodes"
    return table.refusal(f"the {subject} may be {told(one)} or {told(other)}; give one of these")


def _day_column(table: Table, time: int, columns: list[_Column]) -> int | None:
    """The column of dates or day numbers that goes with a column of times of day."""
    if not columns[time].of_day:
        return None
    dated = [k for k, column in enumerate(columns) if column.dated]
    counted = [k for k, name in enumerate(table.header or []) if names.words(name) == ["day"]]
    found = dated or [k for k in counted if columns[k].numeric]
    return min(found, key=lambda k: (abs(k - time), k), default=None)


def _inferred(table: Table, columns: list[_Column], expected: bool) -> Layout:
    header = table.header or []
    options = _named(header, columns) if header else _published(columns)
    days = {_day_column(table, layout.time, columns) for layout in options}
    options = {layout: h for layout, h in options.items() if layout.time not in days}
    if header and names.time_columns(header) and options:
        if len(options) == 1:
            return next(iter(options))
        one, *others = sorted(options, key=lambda layout: -_score(layout, columns))
        usable = [o for o in others if o.time != one.time and not columns[o.time].empty]
        if rivals := usable or [
            o for o in others if names.end_columns(header) and o[1:] != one[1:]
        ]:
            raise _undecided([one, rivals[0]], table)
    else:
        timed = [k for k, c in enumerate(columns) if c.numeric or c.dated or c.of_day]
        options = {layout: h for layout, h in options.items() if layout.time in timed}
    if expected and Layout(0, 1, 2) in options:
        options[Layout(0, 1, 2)] += 4
    scores = {layout: h + _score(layout, columns) for layout, h in options.items()}
    if not scores:
        raise table.refusal(
            "it has no finite times, or no two columns of nodes beside them; give --columns, and"
            " --dates with a format if the times are unusual dates"
        )
    best, *others = sorted(scores, key=lambda layout: -scores[layout])
    if others and scores[best] - scores[others[0]] < _MARGIN:
        raise _undecided([best, others[0]], table)
    first, second = columns[best.first], columns[best.second]
    odd = first.numeric != second.numeric or (first.numeric and not first.finite.size)
    if odd and not header and not expected and _likeness(first, second) <= -3:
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
            f"--columns {shown(request)} does not pick three of its {width} columns{known}; give a"
            " layout such as i,j,_,t, or the names or numbers (from 1) of the time and both ends"
        )
    return Layout(*found)


def find_layout(table: Table, request: Any) -> tuple[Layout, int | None]:
    """The three columns, and a column of days if the time column holds only times of day."""
    columns = [_Column(values) for _, values in table.frame.items()]
    if request is not None:
        layout = _requested(table, request)
    else:
        layout = _inferred(
            table, columns, table.in_memory and not table.header and len(columns) == 3
        )
    day = _day_column(table, layout.time, columns)
    return layout, None if day in layout else day
