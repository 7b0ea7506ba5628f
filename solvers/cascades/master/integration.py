"""Integrate a system up to the cutoff, by backward differentiation formulas.

Bursty edges change state thousands of times for each infection, so the equations are stiff. The
Jacobian is taken as W_ego + W_edge, which is constant, plus the low-rank feedback through β. Small
systems are factorised. In large ones the factors fill in, so conjugate gradients serve, unless
they turn out to need so many iterations that factors are cheaper after all. An edge that
is not reversible gives no symmetric matrix, so it takes `gauss_seidel`, or dense factors if small.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import count, islice
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lu_factor, lu_solve
from scipy.optimize import brentq
from scipy.sparse import csgraph, linalg

from smoulder._arrays import Array
from smoulder._spelling import named
from smoulder.errors import ToleranceError
from smoulder.solvers.cascades.master import gauss_seidel
from smoulder.solvers.cascades.master.bdf import Inverse, Step, steps
from smoulder.solvers.cascades.master.systems import FullSystem, System

_FACTOR_WORK = 3_000
"""Factorise only where that costs less than this many operations for each equation. Beyond it,
the factors cost more than the hundred or so iterations that they would save."""

_SMALL, _LARGE = 2_000, 100_000
"""Symmetric systems below the first size are factorised from the start, as that takes
milliseconds. Those above the second never are, as their factors could fill the memory."""

_DENSE = 4_000
"""Other systems are factorised only below this size, at which a dense matrix takes 128 MB."""

_PATIENCE = 300
"""BiCGSTAB seldom needs 100 iterations, so after this many it has failed. It copes better with a
shorter step."""

_MAX_INTEGRATION_STEPS = 20_000
"""A cascade takes some hundreds of steps, so this many mean that the integration is stuck."""

_INEXACT = 0.03
"""The relative residual of an iterative solve. It can be rough, as Newton's method repeats it."""

_FINEST = 1e-11
"""The least tolerance. Below it, rounding in floats would pass for the error of a step."""

_INTEGRAL_TOLERANCE = 3e-3
"""The error allowed in a step of `time_uninfected`. It settles to a steady state, so the errors of
early steps die away, and the result is far closer than this."""


@dataclass(frozen=True)
class Course:
    """ρ and ρ_k at `times`, and ∫(1 − ρ) dt. `t_c` is infinite if the cascade levels off.

    `lost` is, for each degree, the chance of the configurations that were left out.
    """

    t_c: float
    exposure: float
    times: Array
    curve: Array
    by_degree: Array
    lost: Array


def _factor_work(matrix: sparse.csr_array) -> float:
    """The operations for each equation, from the envelope in the reverse Cuthill–McKee order."""
    order = csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True)
    rank = np.argsort(order)
    entries = matrix.tocoo()
    widths = np.zeros(order.size, rank.dtype)
    np.maximum.at(widths, entries.row, rank[entries.row] - rank[entries.col])
    return float(np.mean(widths.astype(float) ** 2))


def _factorised(matrix: Any) -> Inverse:
    options = {"SymmetricMode": True}
    return linalg.splu(matrix, "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options).solve


def _conjugate_gradients(
    linear: sparse.csr_array, c: float, diagonal: Array, right: Array, tolerance: float, most: int
) -> tuple[Array, int]:
    """As `gauss_seidel.solve`, for a symmetric matrix.

    It is sure to converge, so it may take more than `most` iterations, up to SciPy's own limit.
    """
    matrix = linalg.LinearOperator(linear.shape, lambda x: x - c * (linear @ x), dtype=float)
    scaling = linalg.LinearOperator(linear.shape, lambda x: x / diagonal, dtype=float)
    done = count()
    x, failed = linalg.cg(matrix, right, rtol=tolerance, M=scaling, callback=lambda _: next(done))
    return (x + math.nan, most) if failed else (x, next(done))


class _Inverter:
    """Inverts 1 − c J for one system, by whichever way is proving cheaper."""

    def __init__(self, system: System) -> None:
        self._system, self._exits = system, -system.linear.diagonal()
        size = self._exits.size
        work = _factor_work(system.linear) if system.symmetric and size < _LARGE else math.inf
        self._break_even = math.inf
        if work < _FACTOR_WORK:
            self._break_even = 0 if size < _SMALL else 20 + work / 30
        elif not system.symmetric and size < _DENSE:
            self._break_even = 10 + (size / 150) ** 2
        self._iterations = 0

    @cached_property
    def _dense(self) -> Array:
        return self._system.linear.toarray()

    def without_feedback(self, c: float) -> Inverse:
        """The inverse of 1 − c (W_ego + W_edge)."""
        linear = self._system.linear
        if self._iterations >= self._break_even:
            if not self._system.symmetric:
                return partial(lu_solve, lu_factor(np.eye(self._exits.size) - c * self._dense))
            return _factorised((sparse.eye_array(self._exits.size) - c * linear).tocsc())
        diagonal = 1 + c * self._exits
        iterate = _conjugate_gradients if self._system.symmetric else gauss_seidel.solve

        def inexact(right: Array) -> Array:
            """A rough solution, or NaN if none is found, so that the integrator tries again."""
            size = np.abs(right).max() or 1
            with np.errstate(all="ignore"):
                solution, self._iterations = iterate(
                    linear, c, diagonal, right / size, _INEXACT, _PATIENCE
                )
            return solution * size

        return inexact

    def _with_neighbours(self, c: float, x: Array) -> Inverse:
        """For matched edges in a full system, that inverse times the one of 1 − c W_neigh.

        The neighbours of a hub are infected so quickly that steps would be short without it.
        """
        system, inverse = self._system, self.without_feedback(c)
        if system.symmetric or not isinstance(system, FullSystem):
            return inverse
        neighbour = system.neighbour(system.beta(x))
        return lambda right: gauss_seidel.sweep(neighbour, c, inverse(right))

    def __call__(self, c: float, x: Array) -> Inverse:
        """Where β's feedback is stiff, it is added to the inverse by Woodbury's formula."""
        system, inverse = self._system, self._with_neighbours(c, x)
        if c * system.rates.max() < 1 or (feedback := system.feedback(x)) is None:
            return inverse
        pushes, gradients = feedback
        responses = np.array([inverse(c * push) for push in pushes])
        if not np.isfinite(responses).all():
            return inverse
        gain = np.linalg.pinv(np.eye(len(pushes)) - gradients @ responses.T)

        def corrected(right: Array) -> Array:
            plain = inverse(right)
            return plain + (gain @ (gradients @ plain)) @ responses

        return corrected


def _steps(system: System, x: Array, sources: float, tolerance: float) -> Iterator[Step]:
    # A cascade grows from the few nodes that start it, so errors are measured against those.
    fastest = max(system.rates.max(), 1e-300)
    seed = min(0.01, max(sources + (system.rates * system.scale) @ x / fastest, 1e-30))
    atol = tolerance * seed / math.sqrt(x.size)
    taken = steps(system.derivative, _Inverter(system), x, tolerance, atol)
    return islice(taken, _MAX_INTEGRATION_STEPS)


def integrate(system: System, sources: float, cutoff: float, tolerance: float) -> Course:
    """Step until ρ crosses the cutoff, and find the crossing on that step's interpolant."""
    x = system.start(sources)
    times, curve, by_degree = [0.0], [sources], [system.by_degree(x)]
    exposure, t_c = 0.0, math.inf
    exits = -system.linear.diagonal()
    # A cascade is not judged to have stalled until its slowest rate has had ample time to act.
    settled = 1e4 / exits[exits > 0].min() if (exits > 0).any() else 0.0
    # Errors are shares of the uninfected, so a cascade that infects few needs smaller ones.
    tolerance = max(tolerance * min(1, 10 * (cutoff - sources)), _FINEST)
    for path in _steps(system, x, sources, tolerance):
        begin, end = path.begin, path.end

        def infected(t: float, path: Step = path) -> float:
            return float(1 - system.scale @ path(t))

        if infected(end) >= cutoff:
            end = t_c = brentq(lambda t: infected(t) - cutoff, begin, end, xtol=1e-13 * end)
        for t in ((begin + end) / 2, end):
            x = path(t)
            times.append(t)
            curve.append(1 - system.scale @ x)
            by_degree.append(system.by_degree(x))
        exposure += (end - begin) * (1 - (curve[-3] + 4 * curve[-2] + curve[-1]) / 6)
        if t_c < math.inf or (end > settled and _stalled(system, x, end)):
            rising = np.maximum.accumulate(curve)
            shares = np.clip(np.maximum.accumulate(by_degree), sources, 1)
            return Course(t_c, float(exposure), np.array(times), rising, shares, system.lost(x))
    raise ToleranceError(
        f"The integration stopped at t = {times[-1]:.3g}, short of the cutoff: the rates span too "
        f"many orders of magnitude. Raise the noise, or use {named('simulate.cascade')}."
    )


def time_uninfected(system: System, start: Array, rate: float) -> Array:
    """∫ exp(−rate t) x(t) dt from x(0) = `start`, if no neighbour is ever infected.

    It solves (rate − W_ego − W_edge) y = start, on which iterative solvers stall if the edges are
    nearly periodic. So the integral is built up in time, until exp(−rate t) is down to 0.1%.
    """
    inverter, end = _Inverter(system), math.log(1_000) / rate

    def derivative(y: Array) -> Array:
        return start + system.linear @ y - rate * y

    def invert(c: float, _: Array) -> Inverse:
        inverse = inverter.without_feedback(c / (1 + c * rate))
        return lambda right: inverse(right) / (1 + c * rate)

    # The integral is at least `start` over the fastest rate of leaving, so that sets its scale.
    atol = _INTEGRAL_TOLERANCE * np.abs(start).mean() / (rate + system.rates.max())
    taken = steps(derivative, invert, 0 * start, _INTEGRAL_TOLERANCE, atol)
    for path in islice(taken, _MAX_INTEGRATION_STEPS):
        if path.end >= end:
            return path(path.end)
    raise ToleranceError(
        f"The rates span too many orders of magnitude: use {named('simulate.cascade')}."
    )


def _stalled(system: System, x: Array, t: float) -> bool:
    """Whether there is no noise, and as long again would infect next to nobody."""
    return not system.rates[system.scale > 0].min() and t * (system.rates * system.scale) @ x < 1e-9
