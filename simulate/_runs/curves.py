"""The mean course of many runs, gathered in bounded memory. Every simulation's curves end here."""

import math

import numpy as np

from smoulder._arrays import Array, Floats
from smoulder._runtime.jit import leaf
from smoulder.simulate._runs.groups import GroupedMean

_BINS = 4096
MANY_NODES = 2 * _BINS
_ROWS = 2_000
"""How many runs' curves are held at once."""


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
    """Sums over runs of one or more counts, and of their squares, at the times of a curve.

    The runs come in `groups`, each on a network or a shuffle of its own, and there are `kinds` of
    count. The curve has `points` times.
    """

    def __init__(self, points: int, kinds: int = 1, groups: int = 1) -> None:
        self._sums = np.zeros((groups, 2, kinds, points))
        self._runs = np.zeros(groups, int)

    def add_sums(self, runs: int, sums: Array, group: int = 0) -> None:
        """Add runs that were summed elsewhere: each kind's sums, and then those of its squares."""
        self._sums[group] += np.reshape(sums, self._sums.shape[1:])
        self._runs[group] += runs

    def add_counts(self, counts: Array, group: int = 0) -> None:
        """Add runs whole. The axes of `counts` are the kind, the run and the time."""
        self.add_sums(counts.shape[1], np.array([counts.sum(1), (counts**2).sum(1)]), group)

    def group_means(self) -> Floats:
        """Each group's own mean counts. The axes are the group, the kind and the time."""
        return self._sums[:, 0] / self._runs[:, None, None]

    def means(self) -> tuple[Floats, Floats]:
        """The mean counts and their standard errors, with a row for each kind."""
        counts = GroupedMean()
        for runs, sums in zip(self._runs, self._sums, strict=True):
            counts.add(runs, *sums)
        return counts.finish()


class WideningTally(CurveTally):
    """A tally for runs whose length is not known beforehand.

    The times are evenly spaced, by the least power of two that covers the latest event in `bins`
    steps, and by at least 1 in discrete time. When a later event needs a wider spacing, the times
    in between are dropped, which is exact. So no run has to be kept.
    """

    def __init__(self, discrete: bool, bins: int = _BINS, kinds: int = 1, groups: int = 1) -> None:
        super().__init__(bins + 1, kinds, groups)
        self._bins, self._spacing = bins, 1.0 if discrete else 2.0**-1000

    def _cover(self, times: Floats) -> None:
        if (latest := float(times.max(initial=0))) == math.inf:
            latest = float(np.where(times < math.inf, times, 0).max())
        if latest > self._spacing * self._bins:
            mantissa, power = math.frexp(latest / self._bins)
            wider = 2.0 ** (power - (mantissa == 0.5))
            places = np.arange(self._bins + 1) * int(min(wider / self._spacing, self._bins))
            self._sums, self._spacing = self._sums[..., np.minimum(places, self._bins)], wider

    def _counts(self, times: Floats) -> Floats:
        """For each run, how many of its events have come by each time of the curve."""
        counts = np.zeros((len(times), self._bins + 1))
        _count_by_bin(times, self._spacing, counts)
        return counts.cumsum(1)

    def add_sorted(self, times: Floats, totals: Floats) -> None:
        """Add runs, a row each: sorted infection times, and the number infected by each."""
        self._cover(times)
        totals, gains = np.atleast_2d(np.asarray(totals, float)), np.zeros((2, self._bins + 1))
        _add_gains(np.ascontiguousarray(times, float), totals, self._spacing, gains)
        self.add_sums(len(times), gains.cumsum(1))

    def add_nodes(self, times: Floats, recoveries: Floats | None = None, group: int = 0) -> None:
        """Add runs, a row each: every node's time of infection, and perhaps of recovery.

        With recoveries there are two kinds: those infected now, and those ever infected. Without
        them this is quicker than `add_sorted` from `MANY_NODES` on.
        """
        self._cover(times)
        if recoveries is not None:
            self._cover(recoveries)
        for first in range(0, len(times), _ROWS):
            kinds = [ever := self._counts(times[first : first + _ROWS])]
            if recoveries is not None:
                kinds.insert(0, ever - self._counts(recoveries[first : first + _ROWS]))
            self.add_counts(np.array(kinds), group)

    def finish(self) -> tuple[Floats, Floats, Floats]:
        """The times up to the last change, and each kind's mean count and its standard error."""
        mean, stderr = self.means()
        size = np.flatnonzero(np.diff(mean, prepend=-1).any(0))[-1] + 1
        return self._spacing * np.arange(size), mean[:, :size], stderr[:, :size]
