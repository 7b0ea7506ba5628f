"""The course of an epidemic from a share of initial cases, with latent and infectious periods.

A node passes the infection over a link after its latent period and a passage time that is no
longer than its infectious period. `messages` turns that law into the share ever infected, C. Those
infected now are the ones whose two periods have not yet run out.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from smoulder._arrays import Floats
from smoulder.solvers.epidemics.generating import Degrees
from smoulder.solvers.epidemics.periods import Period
from smoulder.solvers.epidemics.transmissibility import Transmissibility
from smoulder.solvers.outbreaks import messages
from smoulder.solvers.outbreaks.time_table import (
    TimeTable,
    from_means,
    from_values,
    sum_of,
    table_edges,
)

_SIMULATION = "simulate.epidemic"
_OVER = 1e-6
"""The curves end once both are within this share of their final values."""
_STRAIGHT = 5e-4
"""Points are added until the curve lies within this share of its peak from the straight line
between two of them, on the first grid. The grid that is returned is at least twice as fine."""
_BISECTIONS = 12
"""A jump, where a fixed period ends, is placed to 2^−12 of a step of the first grid."""
_FEW_VALUES = 300
"""A period with no more values than this has its jumps in the curve placed one by one."""
_MOST_STEPS = 4_096
"""Up to this many steps of discrete time are all solved and listed."""


@dataclass(frozen=True)
class Course:
    """The shares infected now (`curve`) and ever. `error` is relative to each one's maximum."""

    times: Floats
    curve: Floats
    cumulative: Floats
    error: float


def _period_table(period: Period, edges: Floats) -> TimeTable:
    """The distribution function of a period, as a table with these edges."""
    if period.atoms is None:
        times = np.floor(edges) if period.discrete else edges
        return from_values(edges, 1 - period.outlasts(times), period.discrete)
    lag = float(period.atoms[0][0])
    values, chances = np.append(0, period.atoms[0] - lag), np.append(0, period.atoms[1])
    ended = np.searchsorted(values, edges, "right") - 1
    integrals = edges * np.cumsum(chances)[ended] - np.cumsum(values * chances)[ended]
    return from_means(edges, np.diff(integrals) / np.diff(edges), period.discrete)._replace(lag=lag)


class _Tables:
    """The message-passing equation and the law of the time to recovery, at one resolution.

    Their `TimeTable` has 2^`bits` cells for each doubling of time.
    """

    def __init__(
        self, spread: Transmissibility, latent: Period, degrees: Degrees, initial: float, bits: int
    ) -> None:
        self._periods, self._own = (latent, spread.period), degrees.own
        period, discrete = spread.period, latent.discrete
        self.lasting = period.longest == math.inf
        longest = spread.end if self.lasting else max(spread.end, period.longest)
        end = 2 * min(longest + latent.longest, 1e100)
        edges = table_edges(1 if discrete else spread.start / 100, end, bits)
        passing = from_values(edges, self._passed_in_time(spread, edges), discrete)
        recovery = None if self.lasting else _period_table(period, edges)
        if latent.longest:
            waiting = _period_table(latent, edges)
            passing, recovery = sum_of(passing, waiting), recovery and sum_of(recovery, waiting)
        self.equation = messages.Equation(passing, degrees.onward, initial)
        self._recovery = recovery

    @staticmethod
    def _passed_in_time(spread: Transmissibility, edges: Floats) -> Floats:
        """The chance of infecting over a link by each of `edges`: ∫ P(D ≥ s) dF(s) up to there."""
        period = spread.period
        edges = np.floor(edges) if period.discrete else edges
        edges = np.minimum(edges, math.ceil(spread.end) if period.discrete else spread.end)
        times = np.unique(edges)
        if period.atoms is not None:
            times = np.union1d(times, period.landmarks[period.landmarks < times[-1]])
        passed = np.maximum.accumulate(spread.curve.at(times)[0])
        infectious = period.outlasts((times[:-1] + times[1:] - period.discrete) / 2)
        return np.interp(edges, times, np.append(0, np.cumsum(np.diff(passed) * infectious)))

    def _initial_recovered(self, at: Floats) -> Floats:
        """P(latent + infectious ≤ t). Where a period has few values, its jumps are exact."""
        for one, other in self._periods, self._periods[::-1]:
            if one.atoms is not None and one.atoms[0].size <= _FEW_VALUES:
                return 1 - other.outlasts(at[:, None] - one.atoms[0]) @ one.atoms[1]
        assert self._recovery is not None
        return self._recovery.at(at)

    def cumulative(self, times: Floats) -> Floats:
        return self._own.reached(messages.solve(self.equation, times), self.equation.initial)

    def curve(self, times: Floats, cumulative: Floats, at: Floats) -> Floats:
        """The share infected at the times `at`, given the `cumulative` share at `times`."""
        ever = np.interp(at, times, cumulative)
        if self._recovery is None:
            return ever
        later = messages.delayed(self._recovery, times, cumulative, at)
        return ever - later - self.equation.initial * self._initial_recovered(at)

    def extended(self, times: Floats) -> Floats:
        """The grid, continued until everyone has recovered, and refined where the curve bends."""
        if self._recovery is None:
            return times
        discrete, table = self._recovery.discrete, self._recovery
        last = table.edges[np.argmax(table.cells[:, 2] >= table.total * (1 - _OVER / 10))]
        last += table.lag
        count = math.ceil(math.log1p(last / times[-1]) / math.log(1.1)) + 1
        later = times[-1] * 1.1 ** np.arange(1, count + 1)
        grid = np.union1d(times, np.ceil(later) if discrete else later)
        cumulative, points = self.cumulative(grid), grid
        peak = (values := self.curve(grid, cumulative, grid)).max()
        for _ in range(_BISECTIONS):
            finer = messages.halved(points, discrete)
            middles = np.setdiff1d(finer, points)
            found = self.curve(grid, cumulative, middles)
            bent = np.abs(found - np.interp(middles, points, values)) > _STRAIGHT * peak
            if not bent.any():
                break
            order = np.argsort(points := np.append(points, middles[bent]))
            points, values = points[order], np.append(values, found[bent])[order]
        return points


def _trimmed(times: Floats, curves: Floats, error: float) -> Course:
    """The `Course` of these two curves, cut off once both have levelled out."""
    cumulative = np.minimum(np.maximum.accumulate(curves[1]), 1)
    curve = np.clip(curves[0], 0, cumulative)
    moving = (np.abs(curve - curve[-1]) > _OVER * curve.max()) | (
        cumulative < cumulative[-1] * (1 - _OVER)
    )
    kept = slice(np.flatnonzero(moving).max(initial=0) + 2)
    return Course(times[kept], curve[kept], cumulative[kept], error)


def solve_course(
    spread: Transmissibility, latent: Period, degrees: Degrees, initial: float
) -> Course:
    """The curves from the share `initial`, on as many grids as they need."""
    model, discrete = (spread, latent, degrees, initial), latent.discrete
    tables = _Tables(*model, first_bits := messages.table_bits(0))
    last = degrees.passed_in_the_end(tables.equation.passing.total, initial)
    first_step = 1.0 if discrete else 100 * spread.start
    grid = tables.extended(
        messages.first_grid(tables.equation, last, first_step, math.inf, _SIMULATION)
    )
    if discrete and grid[-1] <= _MOST_STEPS:
        tables = _Tables(*model, max(math.ceil(math.log2(grid[-1])), 1))
        times = np.arange(grid[-1] + 1)
        cumulative = tables.cumulative(times)
        curves = np.array([tables.curve(times, cumulative, times), cumulative])
        return _trimmed(times, curves, _OVER)
    before, best, error = None, None, math.inf
    for bits, times, onward, _ in messages.levels(grid, discrete):
        tables = tables if bits == first_bits else _Tables(*model, bits)
        cumulative = tables.cumulative(times)
        found = times, np.array([tables.curve(times, cumulative, times), cumulative])
        if before is not None:
            fine = found[1][:, np.searchsorted(times, before[0])]
            better = before[0], fine + onward * (fine - before[1])
            if best is not None:
                change = better[1][:, np.searchsorted(better[0], best[0])] - best[1]
                error = float((np.abs(change).max(1) / fine.max(1)).max())
            best = better
        if error <= messages.AIM:
            break
        before = found
    messages.check_settled(error, _SIMULATION)
    assert best is not None
    return _trimmed(*best, error + _OVER)


def highest_point(course: Course, discrete: bool) -> tuple[float, float, float]:
    """The peak, its time, and the earliest time at which the curve is level with it."""
    times, curve = course.times, course.curve
    level = np.flatnonzero(curve >= curve.max() * (1 - _OVER))
    top = int(curve.argmax())
    if times[level[-1]] - times[level[0]] > 0.01 * times[level[-1]]:
        return float(curve[top]), float(times[level[-1]]), float(times[level[0]])
    peak, time, near = float(curve[top]), float(times[top]), slice(top - 2, top + 3)
    if discrete or not 2 <= top < curve.size - 2:
        return peak, time, time
    # A smooth peak lies between the points, where two fits agree on it. A corner or a jump has
    # had points crowded around it already.
    between = np.linspace(times[top - 1], times[top + 1], 2_001)
    rough = Polynomial.fit(times[near][1:4], curve[near][1:4], 2)(between)
    fine = Polynomial.fit(times[near], curve[near], 4)(between)
    arched = (np.diff(np.diff(curve[near]) / np.diff(times[near])) < 0).all()
    if arched and np.abs(fine - rough).max() < (peak - curve[near][1:4].min()) / 10:
        peak, time = float(fine.max()), float(between[fine.argmax()])
    return peak, time, time
