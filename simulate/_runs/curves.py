"""The mean course of many outbreaks, gathered in bounded memory."""

import math

import numpy as np

from smoulder._arrays import Floats
from smoulder._runtime.jit import leaf
from smoulder.simulate._runs.groups import GroupedMean

_BINS = 4096
MANY_NODES = 2 * _BINS


@leaf
def _add_gains(times: Floats, totals: Floats, spacing: float, gains: Floats) -> None:
    """Add each rise in the number infected, and in its square, to the bin of its time."""
    for run in range(len(times)):
        counts, before = totals[run % len(totals)], 0.0
        for place in range(counts.size):
            if times[run, place] < math.inf:
                at = math.ceil(times[run, place] / spacing)
                gains[0, at] += counts[place] - before
                gains[1, at] += counts[place] ** 2 - before**2
            before = counts[place]


@leaf
def _count_by_bin(times: Floats, spacing: float, counts: Floats) -> None:
    for run in range(len(times)):
        for time in times[run]:
            if time < math.inf:
                counts[run, np.uint64(math.ceil(time / spacing))] += 1


class CurveTally:
    """Sums of the number infected, and of its square, at evenly spaced times.

    The spacing is the least power of two that covers the latest infection in `_BINS` steps, and
    at least 1 in discrete time. Doubling it merges bins exactly, so no run has to be kept.
    """

    def __init__(self, discrete: bool) -> None:
        self._spacing = 1.0 if discrete else 2.0**-1000
        self._gains = np.zeros((2, _BINS + 1))
        self._runs = 0

    def _cover(self, times: Floats) -> None:
        if (latest := float(times.max())) == math.inf:
            latest = float(np.where(times < math.inf, times, 0).max())
        if latest and not self._gains[:, 1:].any():  # There is nothing to merge yet.
            self._spacing = max(self._spacing, 2.0 ** (math.frexp(latest / _BINS)[1] - 1))
        while latest > self._spacing * _BINS:
            merged = self._gains[:, 1::2] + self._gains[:, 2::2]
            self._gains[:, 1:] = np.pad(merged, [(0, 0), (0, _BINS // 2)])
            self._spacing *= 2

    def add(self, times: Floats, totals: Floats) -> None:
        """Add runs, a row each: sorted infection times, and the number infected by each."""
        self._cover(times)
        totals = np.atleast_2d(np.asarray(totals, float))
        _add_gains(np.ascontiguousarray(times, float), totals, self._spacing, self._gains)
        self._runs += len(times)

    def add_nodes(self, times: Floats) -> None:
        """Add runs, a row each: every node's time of infection. It pays from `MANY_NODES` on."""
        self._cover(times)
        counts = np.zeros((len(times), _BINS + 1))
        _count_by_bin(times, self._spacing, counts)
        self._gains += counts.sum(0), np.diff((counts.cumsum(1) ** 2).sum(0), prepend=0)
        self._runs += len(times)

    def finish(self) -> tuple[Floats, Floats, Floats]:
        """The times, the mean number infected, and its standard error."""
        size = np.flatnonzero(self._gains[0])[-1] + 1
        infected = GroupedMean()
        infected.add(self._runs, *np.cumsum(self._gains[:, :size], axis=1))
        return self._spacing * np.arange(size), *infected.finish()
