"""Scoring the possible layouts of a table by its values, where names do not decide.

Scores are in points, of which only differences matter. Two columns with the same labels earn 4.
"""

import math
from itertools import pairwise

import numpy as np
import pandas as pd

from smoulder.reading.columns.plan import Layout
from smoulder.reading.columns.samples import Column

MARGIN = 1.5
"""A layout wins outright with this lead. It is what two columns lose if one's labels are ten times
the other's."""


def likeness(one: Column, other: Column) -> float:
    """How much two columns look like the ends of contacts: the same nodes, but not in one row."""
    if any(c.timed and not c.finite.size for c in (one, other)):
        return -20  # Dates and missing values are never nodes.
    mixed = one.numeric != other.numeric
    both = np.concatenate([column.texts if mixed else column.keys for column in (one, other)])
    codes, distinct = pd.factorize(both, use_na_sentinel=False)
    a, b = np.split(codes, 2)
    share_a, share_b = (np.bincount(side, minlength=len(distinct)) / a.size for side in (a, b))
    # The share of rows whose label the other column has too.
    total = 4 * math.sqrt(share_a[share_b > 0].sum() * share_b[share_a > 0].sum())
    loops = (a == b).mean()
    if loops * a.size >= 2 and loops > 0.4 * (share_a @ share_b):
        total = total / 4 - 2 * (loops > 0.3)  # Real contacts have few self-loops.
    if mixed:
        return total - 3  # Numbers beside words.
    constant = len(distinct) == 2 == one.distinct + other.distinct
    total -= 3 * (a.size >= 8 and (one.counts_rows or other.counts_rows or constant))
    total -= 1.5 * min(abs(one.size - other.size), 3)  # How far the labels differ in magnitude.
    return total - 6 * (one.fractional or other.fractional)  # Labels are whole numbers.


def score(layout: Layout, columns: list[Column]) -> float:
    """The `likeness` of a layout's two nodes, plus points for how much its time looks like one."""
    time, first, second = (columns[k] for k in layout)
    total = likeness(first, second)
    if not time.finite.size:
        return total + (-5 if time.numeric else 10)  # Only missing values, or else dates.
    if layout.time == 0 and time.counts_rows and len(columns) > 3:
        return total - 1  # A row index.
    # Being sorted counts fully from five steps on, and less before the ends: files are also sorted
    # by their first node.
    rises, falls = ((sign * np.diff(time.finite) > 0).sum() for sign in (1, -1))
    order = min(1, max(rises + falls - 1, 0) / 4) if min(rises, falls) == 0 else 0
    total += order * (1 if layout.time < layout.first else 2.5)
    unix = np.median(time.finite) > 1e8 and max(first.size, second.size) < time.size - 1
    total += 3 * unix - 3 * (time.distinct == 1 and time.finite.size > 2)
    if layout.time == layout.second + 2 and (weight := columns[layout.time - 1]).numeric:
        varied = time.distinct > 3 * weight.distinct or 0 < weight.finite.max(initial=0) < 1
        larger = time.distinct >= weight.distinct and time.size > weight.size + 0.7
        total += 2 * (varied or larger)  # The column between looks like the weight in i j w t.
    if 0 not in layout and columns[0].counts_rows:
        total += time.size > columns[0].size  # The times outgrow the row index.
    return total


def is_close(best: Layout, rival: Layout, lead: float, columns: list[Column], bare: bool) -> bool:
    """Whether a rival stays plausible, although `best` scores more by `lead`.

    `bare` says that the table has just three columns, and no header.
    """
    if best[1:] == rival[1:]:
        return lead < MARGIN
    times, ends = columns[rival.time], [columns[k] for k in rival[1:]]
    # Where times and labels are numbers of one size, a few rows can favour either by chance.
    involved = [columns[k] for k in {*best, *rival} if not k == best.time == rival.time]
    sizes = [column.size for column in involved]
    alike = all(column.numeric for column in involved) and max(sizes) - min(sizes) < 0.5
    if lead < MARGIN + alike * (1 + 8 / math.sqrt(len(times.values))):
        return True
    # A short file may be a chain, a star or one timestamp, all of which `score` holds against it.
    short = bare and len(times.values) <= 100 and times.in_order
    if not (short and all(columns[k].finite.size for k in best)) or any(c.fractional for c in ends):
        return False
    labels = max(columns[k].size for k in best[1:])
    return columns[best.time].size < labels + 0.3 and (ends[0].keys == ends[1].keys).mean() < 0.5


def starts_with_index(columns: list[Column]) -> bool:
    """Whether the columns are ``index t i j``: a count in ones, larger times in order, two ends."""
    if len(columns) < 4 or not columns[0].by_ones:
        return False
    index, time, first, second = columns[:4]
    rising = time.in_order and time.distinct > 1 and time.size > index.size and not time.by_ones
    timely = rising or time.dated
    return timely and likeness(first, second) > max(0, likeness(index, time) + MARGIN)


def starts_with_times(rows: list[list[str]]) -> bool:
    """Whether rows of three fields or more are ``t i j …`` rather than ``i j weight …``."""
    width = min(5, *map(len, rows))
    lead, *rest = (Column(pd.Series([row[k] for row in rows], dtype=object)) for k in range(width))
    rows = rows[:: lead.stride]
    if lead.dated or lead.of_day or starts_with_index([lead, *rest]):
        return True
    if not lead.numeric or lead.distinct == 1:
        return False
    if len(rest) > 2 and not rest[0].numeric and rest[0].distinct == 1:
        return True  # A word such as CONN follows the time.
    if rest[0].of_day or lead.finite.min(initial=math.inf) > 1e8 > 10 ** rest[0].size > 1:
        return rest[0].of_day or likeness(rest[0], rest[1]) > 0
    pairs = pairwise(rest[: 2 + (lead.by_ones and len(rest) > 2)])
    later = max(likeness(*pair) for pair in pairs)
    if later <= 1 or later <= likeness(lead, rest[0]) + MARGIN:
        return False
    # Small weights often equal nodes' numbers by chance, so something more must speak for times.
    links = [frozenset(row[:2]) for row in rows]
    untidy = len(set(links)) < len(links) or min(map(len, links)) == 1
    larger = lead.size > max(rest[0].size, rest[1].size) + 0.2
    return larger or rest[1].finite.min(initial=math.inf) >= 10 or (untidy and len(rows) > 3)
