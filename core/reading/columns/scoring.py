"""What the values of unnamed columns say for each reading of them."""

import math
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from smoulder.contacts.plan import Layout
from smoulder.contacts.times import is_date, is_time, is_time_of_day, mostly, rough_number

MARGIN = 1.5

_SAMPLE = 50_000
_FEW_ROWS = 100


class Column:
    """What an even sample of a column looks like."""

    def __init__(self, values: pd.Series) -> None:
        self.stride = max(1, len(values) // _SAMPLE)
        self.values = values.iloc[:: self.stride]
        self._head = values.iloc[:1000]
        self._spread = self.values.iloc[:: max(1, len(self.values) // 100)].tolist()
        kind = values.dtype.kind
        self.dated = kind == "M" or (kind == "O" and mostly(is_date, self._spread))
        self.of_day = kind == "m" or (kind == "O" and mostly(is_time_of_day, self._spread))
        self.numeric = kind in "iuf" or (
            not self.dated and not self.of_day and mostly(is_time, self._spread)
        )
        self.empty = all(value is None or str(value) == "" for value in self._spread)
        self.spare = self.empty
        """Whether the column is known to be neither the time nor a node."""

    @property
    def truth(self) -> bool:
        """Whether the values are true and false."""
        words = {str(value).strip().lower() for value in self._spread} - {"", "na", "nan"}
        return bool(words) and (words <= {"true", "false"} or words <= {"yes", "no"})

    @property
    def fractional(self) -> bool:
        return bool((self.finite % 1).any())

    @property
    def flat(self) -> bool:
        """Whether the values are all one, or only 0 and 1."""
        binary = self.finite.size > 3 and bool(np.isin(self.finite, (0, 1)).all())
        return binary or (self.distinct == 1 and len(self.values) > 2)

    @cached_property
    def keys(self) -> Any:
        """The values in a form that compares across columns."""
        if self.values.dtype.kind in "iuf":
            return self.values.to_numpy(float, na_value=np.nan)
        if self.values.dtype.kind == "M":
            return pd.DatetimeIndex(self.values).asi8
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
    def in_order(self) -> bool:
        return self.finite.size > 0 and bool((np.diff(self.finite) >= 0).all())

    @property
    def counts_rows(self) -> bool:
        head = pd.to_numeric(self._head.astype(object), errors="coerce").to_numpy(float)
        return head[0] in (0, 1) and bool((np.diff(head) == 1).all())


def likeness(one: Column, other: Column) -> float:
    """How much two columns look like the ends of contacts: the same nodes, but not in one row."""
    if any(c.dated or c.of_day or (c.numeric and not c.finite.size) for c in (one, other)):
        return -20
    left, right = one.keys, other.keys
    if one.numeric != other.numeric:
        left, right = (c.values.astype(str).to_numpy(object) for c in (one, other))
    codes, distinct = pd.factorize(np.concatenate([left, right]), use_na_sentinel=False)
    a, b = np.split(codes, 2)
    share_a, share_b = (np.bincount(side, minlength=len(distinct)) / a.size for side in (a, b))
    total = 4 * math.sqrt(share_a[share_b > 0].sum() * share_b[share_a > 0].sum())
    loops = (a == b).mean()
    if loops * a.size >= 2 and loops > 0.4 * (share_a @ share_b):
        total = total / 4 - 2 * (loops > 0.3)
    if one.numeric != other.numeric:
        return total - 3
    constant = len(distinct) == 2 == one.distinct + other.distinct
    total -= 3 * (a.size >= 8 and (one.counts_rows or other.counts_rows or constant))
    fractions = one.fractional or other.fractional
    return total - 1.5 * min(abs(one.size - other.size), 3) - 6 * fractions


def score(layout: Layout, columns: list[Column]) -> float:
    """The evidence of the values for a reading. Only differences between readings matter."""
    time, first, second = (columns[k] for k in layout)
    total = likeness(first, second)
    if not time.numeric:
        return total + 10
    if not time.finite.size:
        return total - 5
    if layout.time == 0 and time.counts_rows and len(columns) > 3:
        return total - 1
    # A sorted first column says less: files are also sorted by their first node.
    total += time.sortedness * (1 if layout.time < layout.first else 2.5)
    total += 3 * (np.median(time.finite) > 1e8 and max(first.size, second.size) < time.size - 1)
    total -= 3 * (time.distinct == 1 and time.finite.size > 2)
    if layout.time == layout.second + 2 and (weight := columns[layout.time - 1]).numeric:
        varied = time.distinct > 3 * weight.distinct or 0 < weight.finite.max(initial=0) < 1
        larger = time.distinct >= weight.distinct and time.size > weight.size + 0.7
        total += 2 * (varied or larger)
    if 0 not in layout and columns[0].counts_rows:
        total += time.size > columns[0].size
    return total


def stays_plausible(best: Layout, rival: Layout, columns: list[Column]) -> bool:
    """Whether a rival with other ends holds its own, whatever its score.

    A short file may be a chain, a star or one timestamp, all of which `score` holds against it.
    """
    times, ends = columns[rival.time], [columns[k] for k in rival[1:]]
    if best[1:] == rival[1:] or len(times.values) > _FEW_ROWS or not times.in_order:
        return False
    if not all(columns[k].finite.size for k in best) or any(c.fractional for c in ends):
        return False
    labels = max(columns[k].size for k in best[1:])
    return columns[best.time].size < labels + 0.3 and (ends[0].keys == ends[1].keys).mean() < 0.5


def margin(best: Layout, rival: Layout, columns: list[Column]) -> float:
    """The lead in `score` below which both readings are plausible.

    Where times and labels are numbers of one size, a few rows can favour either by chance.
    """
    if best[1:] == rival[1:]:
        return MARGIN
    involved = [columns[k] for k in {*best, *rival} if not k == best.time == rival.time]
    sizes = [column.size for column in involved]
    alike = all(column.numeric for column in involved) and max(sizes) - min(sizes) < 0.5
    return MARGIN + alike * (1 + 8 / math.sqrt(len(involved[0].values)))


def starts_with_times(rows: list[list[str]]) -> bool:
    """Whether rows of three fields or more are ``t i j …`` rather than ``i j weight …``."""
    rows = rows[:: max(1, len(rows) // _SAMPLE)]
    width = min(5, *map(len, rows))
    lead, *rest = (Column(pd.Series([row[k] for row in rows], dtype=object)) for k in range(width))
    if lead.dated or lead.of_day:
        return True
    if not lead.numeric or lead.distinct == 1:
        return False
    if len(rest) > 2 and not rest[0].numeric and rest[0].distinct == 1:
        return True  # A word such as CONN follows the time.
    if rest[0].of_day or lead.finite.min(initial=math.inf) > 1e8 > 10 ** rest[0].size > 1:
        return rest[0].of_day or likeness(rest[0], rest[1]) > 0
    pairs = pairwise(rest[: 2 + (lead.counts_rows and len(rest) > 2)])
    later = max(likeness(*pair) for pair in pairs)
    if later <= 1 or later <= likeness(lead, rest[0]) + MARGIN:
        return False
    # Small weights often equal nodes' numbers by chance, so something more must speak for times.
    links = [frozenset(row[:2]) for row in rows]
    untidy = len(set(links)) < len(links) or min(map(len, links)) == 1
    larger = lead.size > max(rest[0].size, rest[1].size) + 0.2
    return larger or rest[1].finite.min(initial=math.inf) >= 10 or (untidy and len(rows) > 3)
