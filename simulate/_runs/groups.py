"""Standard errors where the runs come in groups, each on a network or a shuffle of its own."""

import math
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smoulder._arrays import Array, Floats, Integers


class GroupedMean:
    """The mean over runs of a number or an array, gathered a group at a time.

    With one group the runs are independent. With several, the error comes from the differences
    between the groups, and so includes those between their networks.
    """

    def __init__(self) -> None:
        self._sums: list = [0.0] * 6
        self._groups = 0

    def add(self, runs: ArrayLike, total: ArrayLike, squares: ArrayLike) -> None:
        """Add a group: how many runs count, and the sum of their values and of their squares."""
        n, x = np.asarray(runs, float), np.asarray(total, float)
        parts = n, x, np.asarray(squares, float), x * x, x * n, n * n
        self._sums = [before + part for before, part in zip(self._sums, parts, strict=True)]
        self._groups += 1

    def finish(self) -> tuple[Floats, Floats]:
        """The mean and its standard error. They are NaN where too few runs count."""
        n, x, squares, xx, xn, nn = self._sums
        with np.errstate(divide="ignore", invalid="ignore"):
            mean = x / n
            if self._groups == 1:
                variance = (squares / n - mean**2) / (n - 1)
            else:
                variance = (xx - 2 * mean * xn + mean**2 * nn) / (n * n - nn)
        return mean, np.where(n > 1, np.sqrt(np.maximum(variance, 0)), math.nan)[()]


def grouped_mean(values: Array, bounds: Integers, counted: Array | None = None) -> tuple[Any, Any]:
    """The mean of the rows of `values` that are `counted`, and its standard error.

    The rows from ``bounds[g]`` to ``bounds[g + 1]`` are one group.
    """
    total = GroupedMean()
    for first, last in pairwise(bounds.tolist()):
        rows = np.asarray(values[first:last], float)
        rows = rows if counted is None else rows[counted[first:last]]
        total.add(len(rows), rows.sum(0), (rows**2).sum(0))
    mean, stderr = total.finish()
    return (mean, stderr) if np.ndim(mean) else (float(mean), float(stderr))
