"""The whole law of one link's passage time, at a cost that is polynomial in p.

Up to step p the law is exact (see `urn`). Later steps come from tensor trains, which are run only
if something that is asked needs them.

The law is held as its *pressures*, −log [S(t) / S(t − 1)], where S(t) = P(τ > t) for the passage
time τ. The last pressure holds for all later times.
"""

import math
from dataclasses import replace
from functools import cached_property

import numpy as np

from smoulder._arrays import Floats, running_sums
from smoulder.links.dar import DAR
from smoulder.links.dar_parameters import MAX_SOLVED_P
from smoulder.solvers.dar.link.law import negligible, slowest
from smoulder.solvers.dar.train.tail import NOISE, Effort, Tail
from smoulder.solvers.dar.train.urn import first_pressures

_ROUGH = 1e-3
"""The tolerance for the steps after p, if they add almost nothing to the mean and the variance."""


class Pressures:
    """The law that has these pressures."""

    def __init__(self, pressures: Floats) -> None:
        self.pressures = pressures
        self._before = running_sums(pressures[:-1])

    def at(self, t: Floats) -> Floats:
        """The rows P(τ > t) and P(τ = t)."""
        known = np.clip(t - 1, 0, self.pressures.size - 1).astype(np.int64)
        pressure = self.pressures[known]
        before = np.exp(-self._before[known] - pressure * np.maximum(t - 1 - known, 0))
        values = before * np.array([np.exp(-pressure), -np.expm1(-pressure)])
        values[:, t == 0] = [[1], [0]]
        return values

    def moments(self) -> tuple[float, float]:
        """The mean and the variance. From the last entry on, the time is geometric."""
        t = np.arange(1.0, self.pressures.size)
        mass, rest = self.at(t)[1], math.exp(-self._before[-1])
        wait = -1 / math.expm1(-self.pressures[-1])
        mean = float(mass @ t + rest * (t.size + wait))
        late = (t.size + wait - mean) ** 2 + math.exp(-self.pressures[-1]) * wait**2
        return mean, float(mass @ (t - mean) ** 2 + rest * late)


class TrainLaw:
    """As `LinkLaw`, for equal lag weights, 0 < q < 1, 0 < y < 1 and λ > 0."""

    method = "tensor-train"

    def __init__(self, link: DAR, prob: float, effort: Effort) -> None:
        self.link, self.prob, self.tolerance = link, prob, effort.tolerance
        pressures = first_pressures(link, prob)
        self._early, self._tail, self._effort = Pressures(pressures), Tail(link, prob), effort
        self._reaching_p = math.exp(-pressures.sum())
        self._ends_by_p = link.p > MAX_SOLVED_P and self._reaching_p < negligible(link, prob)

    def expected_seconds(self) -> float:
        """Roughly the work of solving the whole law."""
        return 0.0 if self._ends_by_p else self._tail.expected_seconds()

    def _solve(self, effort: Effort) -> tuple[Pressures, float]:
        later, error = self._tail.pressures(effort)
        return Pressures(np.concatenate([self._early.pressures, later])), error

    @cached_property
    def _whole(self) -> tuple[Pressures, float]:
        return (self._early, NOISE) if self._ends_by_p else self._solve(self._effort)

    @cached_property
    def late_share(self) -> float:
        """No more than this share of the mean or the variance comes from the times after step p."""
        mean, variance = self._early.moments()
        longest = self.link.p + 2 * slowest(self.link, self.prob)
        return self._reaching_p * max(longest / mean, longest**2 / max(variance, 1e-300))

    @cached_property
    def _moments(self) -> tuple[float, float, float]:
        """The mean, the variance, and the relative error of both the mean and the sd."""
        share = self.late_share
        if share < NOISE:
            return *self._early.moments(), share + NOISE
        if share * _ROUGH < 1e-3 * self.tolerance and self.link.p > MAX_SOLVED_P:
            table, error = self._solve(replace(self._effort, tolerance=_ROUGH))
            return *table.moments(), 4 * share * error + NOISE
        table, error = self._whole
        return *table.moments(), error

    def mean(self) -> tuple[float, float]:
        """The mean and its relative error."""
        return self._moments[0], self._moments[2]

    def variance(self) -> float:
        return self._moments[1]

    def law_error(self) -> float:
        """The relative error of the hazards.

        Hazards fall with time, so to scale them all by 1 + e moves no quantile by more than the
        factor 1 + e. This therefore bounds the error of the mean on any graph too.
        """
        return self._whole[1]

    def hazards(self) -> Floats:
        """P(τ = t | τ ≥ t) for t = 1, 2, …. The last entry holds for all later times."""
        return -np.expm1(-self._whole[0].pressures)

    def at(self, t: Floats) -> Floats:
        """The rows P(τ > t) and P(τ = t)."""
        if self._ends_by_p or t.max(initial=0) <= self.link.p:
            return np.where(t <= self.link.p, self._early.at(t), 0.0)
        return self._whole[0].at(t)
