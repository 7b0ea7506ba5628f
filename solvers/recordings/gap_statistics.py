"""Burstiness and memory of the complete gaps, with jackknife errors."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder.solvers.recordings.censoring import Gaps

_BLOCKS = 40  # The jackknife leaves out each of up to this many blocks of gaps in turn.


def _blocks(gaps: Gaps) -> Integers:
    """Each gap's block: whole links where there are enough of them, else successive gaps."""
    links, ranks = np.unique(gaps.links[gaps.stretches], return_inverse=True)
    if links.size >= _BLOCKS // 2:
        return ranks % _BLOCKS
    return np.arange(ranks.size) * _BLOCKS // max(ranks.size, 1)


def _jackknife(
    statistic: Callable[..., Any], blocks: Integers, *columns: Floats
) -> tuple[float, float]:
    """A function of the columns' means, and its standard error from leaving out each block."""
    if blocks.size < 3:
        return math.nan, math.nan
    sums = np.array([np.bincount(blocks, column) for column in (None, *columns)], float)
    sums = sums[:, sums[0] > 0]
    total = sums.sum(1, keepdims=True)
    parts = np.hstack([total, total - sums])
    with np.errstate(divide="ignore", invalid="ignore"):
        values = statistic(*(parts[1:] / parts[0]))
        return float(values[0]), float(np.sqrt((values.size - 2) * values[1:].var()))


def burstiness_of(mean: Any, sd: Any) -> Any:
    """The burstiness: −1 for regular events, 0 for Poisson ones, and towards 1 in bursts."""
    return (sd - mean) / (sd + mean)


def burstiness(gaps: Gaps) -> tuple[float, float]:
    """The burstiness of all links' complete gaps together, and its standard error."""
    centre = gaps.complete.mean() if gaps.complete.size else 0.0
    offsets = gaps.complete - centre

    def statistic(shift: Floats, square: Floats) -> Floats:
        return burstiness_of(centre + shift, np.sqrt(np.maximum(square - shift**2, 0)))

    return _jackknife(statistic, _blocks(gaps), offsets, offsets**2)


def _correlation(x: Floats, y: Floats, xx: Floats, yy: Floats, xy: Floats) -> Floats:
    first, second = xx - x * x, yy - y * y
    varies = (first > 1e-12 * xx) & (second > 1e-12 * yy)
    return np.where(varies, (xy - x * y) / np.sqrt(first * second), math.nan)


def memory(gaps: Gaps, lags: int) -> tuple[Floats, Floats, Floats]:
    """The memory M_j for j = 1, …, `lags`; its standard errors; and its value after shuffling.

    M_j is Pearson's correlation over all pairs of gaps that are j apart on one link. For the
    shuffled value, each of its five sums is replaced by its mean over all orders within links.
    """
    blocks, counts = _blocks(gaps), np.bincount(gaps.stretches)
    values = gaps.complete - (gaps.complete.mean() if blocks.size else 0)
    sums, squares = (np.bincount(gaps.stretches, values**power) for power in (1, 2))
    size = np.maximum(counts, 2)
    by_link = np.array([sums / size, squares / size, (sums**2 - squares) / (size * (size - 1))])
    table = np.full((3, lags), math.nan)
    for lag in range(1, min(lags, int(counts.max(initial=0)) - 1) + 1):
        paired = np.flatnonzero(gaps.stretches[lag:] == gaps.stretches[:-lag])
        x, y = values[paired], values[paired + lag]
        table[:2, lag - 1] = _jackknife(_correlation, blocks[paired], x, y, x * x, y * y, x * y)
        if not math.isnan(table[0, lag - 1]):
            mean, square, product = by_link @ np.maximum(counts - lag, 0) / paired.size
            table[2, lag - 1] = _correlation(mean, mean, square, square, product)
    return table[0], table[1], table[2]
