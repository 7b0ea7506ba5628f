"""What one infectious node does along one link.

A node that is infectious for the time D passes the infection on with the chance T(D) = F(D), where
F is the law of the link's passage time. The transmissibility is the mean of that over D. For the
growth rate a, each infection is discounted by its age:

    ∫ exp(−at) P(D ≥ t) dF(t) = E[exp(−aD) F(D)] + a ∫ exp(−at) P(D > t) F(t) dt.

The second form needs no density. In discrete time the integral is a sum, and 1 − exp(−a) takes the
place of the factor a.
"""

import math
from collections.abc import Callable
from functools import cached_property

import numpy as np
from scipy.optimize import brentq

from smoulder._arrays import Floats
from smoulder.errors import ToleranceError
from smoulder.gaps.quadrature import doublings
from smoulder.solvers.epidemics.periods import Period
from smoulder.solvers.epidemics.transmission_cdf import Interpolant, TransmissionCDF

_NEGLIGIBLE = 1e-11
"""Passages are followed until all later ones could add only this share to the transmissibility."""
_FEW_VALUES = 300
"""A period that takes no more values than this has F found at each, with no interpolation."""


class Transmissibility:
    """The chance that a node infects over one link, given F (`passing`) and its `period`.

    `onward`, the mean number of further links, only sets the shortest time that is resolved.
    """

    def __init__(self, passing: TransmissionCDF, period: Period, onward: float) -> None:
        self.passing, self.period = passing, period
        self.start = 1e-4 * min(passing.scale / max(onward, 1), period.median or math.inf)
        """A time so short that F is still in proportion to it."""

    @cached_property
    def end(self) -> float:
        """A time after which either the period or the passage is all but over."""
        end = 4.0 ** math.ceil(math.log(4_096 * self.passing.scale, 4))
        while end < min(self.period.longest, 1e100):
            t = np.array([end])
            passed, error = self.passing.at(t)
            later = (self.passing.ever - passed - error) * self.period.outlasts(t)
            if later < _NEGLIGIBLE * passed:
                break
            end *= 16
        return min(end, self.period.longest)

    @cached_property
    def _breaks(self) -> Floats:
        if self.passing.discrete:
            return doublings(1, self.end)
        return self.passing.breaks(self.start, self.end)

    @cached_property
    def curve(self) -> TransmissionCDF | Interpolant:
        """F, in a form that is cheap to evaluate."""
        if self.passing.discrete:
            return self.passing
        return Interpolant(self.passing, self._breaks, self.period.outlasts)

    @property
    def _edges(self) -> Floats:
        return self.curve.edges if isinstance(self.curve, Interpolant) else self._breaks

    @cached_property
    def by_period(self) -> tuple[Floats, Floats, Floats, float]:
        """Values of D, their weights, and T(D); and the absolute error of its mean."""
        values, weights = self.period.average(self._breaks)
        if values.size > _FEW_VALUES:
            values, weights = self.period.average(self._edges)
        chances, errors = np.full(values.size, self.passing.ever), np.zeros(values.size)
        if (finite := values < math.inf).any():
            curve = self.curve if values.size > _FEW_VALUES else self.passing
            chances[finite], errors[finite] = curve.at(np.minimum(values[finite], self.end))
        return values, weights, chances, float(weights @ errors)

    @property
    def mean(self) -> float:
        _, weights, chances, _ = self.by_period
        return min(float(weights @ chances), 1.0)

    @property
    def error(self) -> float:
        """The relative error of `mean`."""
        return self.by_period[3] / self.mean + 100 * _NEGLIGIBLE if self.mean else 0.0

    @cached_property
    def by_time(self) -> tuple[Floats, Floats, Floats]:
        """Times, weights for the integral of P(D > t) times a function, and F at those times."""
        breaks = np.append(self._edges, doublings(self.start, self.end))
        times, weights = self.period.integral(breaks, self.end)
        return times, weights, self.curve.at(times)[0]

    def discounted(self, rate: float) -> float:
        """The chance of passing the infection on, with each passage at t counting exp(−rate t)."""
        values, weights, chances, _ = self.by_period
        times, spans, passed = self.by_time
        factor = -math.expm1(-rate) if self.passing.discrete else rate
        at_recovery = np.exp(-rate * np.minimum(values, self.end)) * chances @ weights
        return float(at_recovery + factor * (np.exp(-rate * times) * passed @ spans))


def rate_of_growth(
    offspring: Callable[[float], float], scale: float, precision: float = 1e-13
) -> float:
    """The rate a at which ``offspring(a)``, a falling function, is 1. 1 / `scale` is a guess."""

    def surplus(x: float) -> float:
        return offspring(math.exp(x) / scale) - 1

    low = high = 0.0
    while surplus(high) > 0:
        low, high = high, high + 2
    while surplus(low) <= 0:
        low, high = low - 2, low
        if low < -300:
            raise ToleranceError("The growth rate is too near 0 to find: move from the threshold.")
    return math.exp(brentq(surplus, low, high, xtol=precision)) / scale
