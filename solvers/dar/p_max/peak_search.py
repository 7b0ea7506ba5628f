"""Finding the longest mean among many memory lengths, by solving few of them.

The mean has one peak, and near it is very nearly A − B/p − C p. Three lengths fix that curve, and
its peak is solved next, until the lengths on both sides of the *leader*, the length with the
longest mean so far, are known to have shorter means.
"""

import math
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats
from smoulder._runtime.progress import progress
from smoulder.errors import LimitError
from smoulder.questions.memory_length import MeanAt, close_to_leader

_LANDMARKS = (1, 2, 4, 8, 16)
"""These lengths are always solved: they cost almost nothing, and show the shape of the curve."""


def _fitted_peak(means: Floats) -> float:
    """The peak of the curve through the three lengths nearest the leader; inf if it has none."""
    solved, leader = np.flatnonzero(~np.isnan(means)) + 1, np.nanargmax(means) + 1
    a, b, c = solved[np.argsort(abs(np.log(solved / leader)))[:3]]
    # The slope between the lengths a and b is B / (a b) − C.
    first, second = ((means[p - 1] - means[a - 1]) / (p - a) for p in (b, c))
    rise = (first - second) / (1 / (a * b) - 1 / (a * c))
    fall = rise / (a * b) - first
    return math.sqrt(rise / fall) if rise > 0 and fall > 0 else math.inf


def _next_length(means: Floats, close: NDArray[np.bool_], max_p: int) -> int | None:
    """The length to solve next, or None once those `close` to the leader have solved neighbours."""
    first, last = (int(p) for p in np.flatnonzero(close)[[0, -1]] + 1)
    solved = np.flatnonzero(~np.isnan(means)) + 1
    below = int(solved[solved < first].max(initial=0))
    above = int(solved[solved > last].min(initial=max_p + 1))
    peak = _fitted_peak(means)
    if peak == math.inf and last < solved[-1]:
        peak = (below + above) / 2
    likeliest = round(min(max(peak, below + 1), above - 1, 3 * last))
    if likeliest not in solved and not first < likeliest < last:
        return likeliest
    stride = max(last - first, 1)
    if above > last + 1:
        return min(last + stride, (last + above) // 2)
    return max(first - stride, (first + below + 1) // 2) if below < first - 1 else None


def bracket(
    mean_at: MeanAt, known: Iterable[int], guess: int, max_p: int, margin: float
) -> tuple[Floats, Floats]:
    """The means and their errors from p = 1, with NaN at the lengths that were skipped.

    `known` lists the lengths that `mean_at` has solved already. The search also ends where it
    meets a limit of the solver.
    """
    means, errors = np.full((2, max_p), math.nan)
    waiting = sorted({*_LANDMARKS, *known, guess - 1, guess})
    with progress("Closing in on the peak", None) as advance:
        while waiting:
            for p in waiting:
                try:
                    means[p - 1], errors[p - 1], _ = mean_at(p)
                except LimitError:
                    if len(waiting) > 1 or not np.isnan(means[p:]).all():
                        raise
                    max_p = int(np.flatnonzero(~np.isnan(means))[-1]) + 1
                advance(1)
            length = _next_length(means, close_to_leader(means, errors, margin), max_p)
            waiting = [length] if length else []
    end = np.flatnonzero(~np.isnan(means))[-1] + 1
    return means[:end], errors[:end]
