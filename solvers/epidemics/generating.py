"""The generating functions of a network's degrees, as short sums."""

import math
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from smoulder._arrays import Array, Floats

_BIN_RATIO = 1.05
"""Where a law has very many degrees, those within this ratio are replaced by two that have their
mean and variance. That changes a generating function by under 1e-7."""
_MOST_TERMS = 200
"""A law with no more degrees than this is summed as it is."""


class Fan(NamedTuple):
    """A law for the number of links at a node: the numbers, and their probabilities."""

    counts: Floats
    shares: Floats

    @classmethod
    def of(cls, counts: Array, weights: Array) -> "Fan":
        counts, weights = counts[weights > 0].astype(float), weights[weights > 0] / weights.sum()
        if counts.size <= _MOST_TERMS:
            return cls(counts, weights)
        bins = np.unique(np.log(counts + 0.5) // math.log(_BIN_RATIO), return_inverse=True)[1]
        shares = np.bincount(bins, weights)
        means = np.bincount(bins, weights * counts) / shares
        sds = np.sqrt(np.bincount(bins, weights * (counts - means[bins]) ** 2) / shares)
        return cls(np.append(means - sds, means + sds).round(9), np.tile(shares / 2, 2))

    def moment(self, n: int) -> float:
        return float(self.shares @ self.counts**n)

    def reached(self, passed: Floats | float, initial: float = 0.0) -> Floats:
        """The share of nodes infected, if each link has brought infection with chance `passed`.

        `initial` is the share that was infected from the start.
        """
        logs = np.log1p(-np.minimum(passed, 1 - 1e-16))
        return initial - (1 - initial) * (np.expm1(logs[..., None] * self.counts) @ self.shares)


class Degrees(NamedTuple):
    """The laws of a random node's links, and of the further links of one reached along a link."""

    own: Fan
    onward: Fan

    @classmethod
    def of(cls, degrees: Array, probabilities: Array) -> "Degrees":
        ends = degrees * probabilities
        onward = Fan.of(degrees - 1, ends) if ends.any() else Fan(np.zeros(1), np.ones(1))
        return cls(Fan.of(degrees, probabilities), onward)

    def passed_in_the_end(self, transmissibility: float, initial: float) -> float:
        """The chance that a link ever brings the infection, from this share of initial cases."""

        def surplus(log: float) -> float:
            reached = float(self.onward.reached(math.exp(log), initial))
            return transmissibility * reached / math.exp(log) - 1

        least = math.log(1e-200)
        if surplus(least) <= 0:
            return 0.0
        return math.exp(brentq(surplus, least, 0, xtol=1e-15)) if surplus(0) < 0 else 1.0
