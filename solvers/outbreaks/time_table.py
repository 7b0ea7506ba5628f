"""The distribution function of a time, tabulated on every scale at once.

Each doubling of time is cut into 2^bits equal cells, so a long tail costs little, and the leading
bits of a float are the number of its cell. The function is a straight line within a cell. In
discrete time it is a staircase, which is exact for as long as no cell is wider than one step.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy import fft

from smoulder._arrays import Floats
from smoulder._runtime.jit import inner, kernel

_FRACTION_BITS = 52
"""The number of bits after the exponent of a float."""


class TimeTable(NamedTuple):
    """A distribution function K. Past the last edge it is constant."""

    cells: Floats
    """For each cell: its left edge, the integral of K up to there, and K there and its slope."""
    shift: int
    offset: int
    """A time's cell is its bits, moved right by `shift`, less `offset`."""
    discrete: bool
    lag: float = 0.0
    """K is 0 before this time, and the edges count from it. A fixed wait then blurs nothing."""

    @property
    def edges(self) -> Floats:
        return self.cells[:, 0]

    @property
    def total(self) -> float:
        """K(∞)."""
        return float(self.cells[-1, 2])

    def at(self, t: Floats) -> Floats:
        """K at these times."""
        t = t + self.discrete / 2 - self.lag
        edge, _, start, slope = self.cells[np.searchsorted(self.edges, t, "right") - 1].T
        return (start + slope * (t - edge)) * (t >= 0)

    def atoms(self) -> tuple[Floats, Floats]:
        """Times and their chances, for a law on the edges with the same mean in every cell."""
        means = self.cells[:, 2] + self.cells[:, 3] * np.diff(self.edges, append=0) / 2
        masses = np.diff(means, prepend=0)
        return self.edges[masses != 0] + self.lag, masses[masses != 0]


def table_edges(start: float, end: float, bits: int) -> Floats:
    """0, and then 2^bits edges for each doubling from `start` or before to `end` or after."""
    low = math.floor(math.log2(start))
    octaves = 2.0 ** np.arange(low, max(math.ceil(math.log2(end)), low + 1))
    inside = np.outer(octaves, 1 + np.arange(2**bits) / 2**bits).ravel()
    return np.concatenate([[0], inside, [2 * octaves[-1]]])


def _table(edges: Floats, means: Floats, slopes: Floats, last: float, discrete: bool) -> TimeTable:
    widths = np.diff(edges)
    slopes = slopes * (widths > 1) if discrete else slopes
    integrals = np.append(0, np.cumsum(means * widths))
    starts = np.append(means - slopes * widths / 2, last)
    shift = _FRACTION_BITS - round(math.log2(edges[1] / widths[1]))
    offset = (int(edges[1].view(np.int64)) >> shift) - 1
    cells = np.column_stack([edges, integrals, starts, np.append(slopes, 0)])
    return TimeTable(cells, shift, offset, discrete)


def from_values(edges: Floats, values: Floats, discrete: bool) -> TimeTable:
    """The table of a function that has these values at the edges, or at the steps before them."""
    values, widths = np.maximum.accumulate(values), np.diff(edges)
    slopes = np.diff(values) / widths
    means = values[:-1] + slopes * np.maximum(widths - discrete, 0) / 2
    return _table(edges, means, slopes, values[-1], discrete)


def from_means(edges: Floats, means: Floats, discrete: bool) -> TimeTable:
    """The table of a function that has these means over the cells."""
    means = np.maximum.accumulate(np.maximum(means, 0))
    rises = np.diff(means) / np.diff(edges[:-1] + edges[1:]) * 2
    # The gentler of the slopes on its two sides keeps a cell next to a jump from overshooting.
    slopes = np.minimum(np.append(0, rises), np.append(rises, 0))
    return _table(edges, means, slopes, means[-1], discrete)


@inner
def _cell(table: TimeTable, t: float) -> int:
    place = int(np.float64(t).view(np.int64) >> table.shift) - table.offset
    return min(max(place, 0), len(table.cells) - 1)


@inner
def value_at(table: TimeTable, t: float) -> float:
    """K(t). A step of discrete time is read at its middle."""
    t -= table.lag
    if t < 0:
        return 0.0
    cell = _cell(table, t)
    return table.cells[cell, 2] + table.cells[cell, 3] * (t - table.cells[cell, 0])


@inner
def integral_to(table: TimeTable, t: float) -> float:
    """The integral of K from 0 to t."""
    t = max(t - table.lag, 0.0)
    cells, cell = table.cells, _cell(table, t)
    past = t - cells[cell, 0]
    return cells[cell, 1] + past * (cells[cell, 2] + cells[cell, 3] * past / 2)


@kernel
def _even_means(table: TimeTable, widths: Floats, out: Floats) -> None:
    """Fill each row with the means of K over successive cells of that row's width, from 0."""
    for row, width in enumerate(widths):
        before = 0.0
        for cell in range(out.shape[1]):
            after = integral_to(table, (cell + 1) * width)
            out[row, cell], before = (after - before) / width, after


def sum_of(first: TimeTable, second: TimeTable) -> TimeTable:
    """The table of the sum of two independent times. The two tables must have the same edges.

    For each doubling, both laws are put on an even grid from 0, and convolved there.
    """
    edges, count = first.edges, 2 ** (_FRACTION_BITS - first.shift)
    widths = edges[1:-1:count] / count
    means = np.empty((2, widths.size, 2 * count))
    for table, out in zip((first, second), means, strict=True):
        _even_means(table._replace(lag=0.0), widths, out)
    spectrum = fft.rfft(means[0], 4 * count) * fft.rfft(np.diff(means[1], prepend=0), 4 * count)
    sums = fft.irfft(spectrum)[:, count : 2 * count]
    total = from_means(edges, np.append(means[:, 0, 0].prod(), sums), first.discrete)
    return total._replace(lag=first.lag + second.lag)
