"""A clock that runs only while the recording does."""

from typing import Any

import numpy as np

from smoulder._arrays import Array, Floats
from smoulder.contacts.data import Contacts
from smoulder.contacts.ticks import Grid


class ObservedTime:
    """The observed intervals laid end to end. It counts the ticks of `grid`, or else plain time.

    Attributes
    ----------
    total : int or float
        How many ticks were observed, or how much time.
    """

    def __init__(self, contacts: Contacts, grid: Grid | None) -> None:
        self.grid, bounds = grid, np.array(contacts.intervals)
        if grid is not None:
            lasts = np.append(-np.inf, contacts.times)[
                contacts.times.searchsorted(bounds[:, 1], "right")
            ]
            ticks = [grid.covering(a, b, last) for (a, b), last in zip(bounds, lasts, strict=True)]
            bounds = np.array(ticks) + np.array([0, 1])
        self._starts = bounds[:, 0]
        self._before = np.append(0, np.cumsum(np.maximum(np.diff(bounds)[:, 0], 0)))
        self.total: Any = self._before[-1].item()

    def elapsed(self, times: Floats) -> Array:
        """How much had been observed by each of these times."""
        moments = times if self.grid is None else self.grid.numbers(times)
        interval = np.maximum(self._starts.searchsorted(moments, "right") - 1, 0)
        return moments - self._starts[interval] + self._before[interval]

    def times(self, elapsed: Array) -> Floats:
        """The times by which so much had been observed."""
        interval = np.maximum(self._before[:-1].searchsorted(elapsed, "right") - 1, 0)
        moments = elapsed - self._before[interval] + self._starts[interval]
        return moments if self.grid is None else self.grid.times(moments)
