"""The mean course of many epidemics, gathered in bounded memory."""

import math

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder.simulate._runs.engine import Block
from smoulder.simulate._runs.groups import GroupedMean

_POINTS, _ROWS = 512, 2_000


class EpidemicTally:
    """The runs' sizes, and the sums of their curves by group.

    The curves' spacing is a power of two. When a later event needs a wider one, the points in
    between are dropped, which is exact.
    """

    def __init__(self, discrete: bool, groups: int) -> None:
        self._spacing = 1.0 if discrete else 2.0**-1000
        self._sums = np.zeros((groups, 2, 2, _POINTS + 1))
        """By group: the sums over runs, and of the squares, of the two counts at each time."""
        self.sizes: list[Integers] = []

    def _cover(self, latest: float) -> None:
        if latest > self._spacing * _POINTS:
            wider = 2.0 ** math.ceil(math.log2(latest / _POINTS))
            places = np.arange(_POINTS + 1) * int(min(wider / self._spacing, _POINTS))
            self._sums, self._spacing = self._sums[..., np.minimum(places, _POINTS)], wider

    def _counts(self, moments: Floats) -> Floats:
        """For each run, how many of its moments have come by each time of the curves."""
        runs, nodes = np.nonzero(moments < math.inf)
        cells = runs * (_POINTS + 1) + np.ceil(moments[runs, nodes] / self._spacing).astype(int)
        gains = np.bincount(cells, minlength=len(moments) * (_POINTS + 1))
        return gains.reshape(len(moments), -1).cumsum(1, dtype=float)

    def add(self, group: int, block: Block) -> Floats:
        """Add some runs, and return how many of them infected each node."""
        times, _, recoveries = block
        for moments in (times, recoveries):
            self._cover(np.max(moments, where=moments < math.inf, initial=0))
        for first in range(0, len(times), _ROWS):
            ever, over = (self._counts(part[first : first + _ROWS]) for part in (times, recoveries))
            counts = np.array([ever - over, ever])
            self._sums[group] += counts.sum(1), (counts**2).sum(1)
        self.sizes.append((times < math.inf).sum(1))
        return (times < math.inf).sum(0)

    def curves(self, bounds: Integers) -> tuple[Floats, Floats, Floats]:
        """The times, and the two mean counts and their errors, up to the last change."""
        counts = GroupedMean()
        for runs, sums in zip(np.diff(bounds), self._sums, strict=True):
            counts.add(runs, *sums)
        mean, stderr = counts.finish()
        size = np.flatnonzero(np.diff(mean, prepend=-1).any(0))[-1] + 1
        return self._spacing * np.arange(size), mean[:, :size], stderr[:, :size]
