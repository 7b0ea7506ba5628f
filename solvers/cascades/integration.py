"""Integrate a system up to the cutoff, with SciPy's BDF method.

Bursty edges change state thousands of times for each infection, so the equations are stiff. The
Jacobian is taken as W_ego + W_edge, which is constant, plus the low-rank feedback through β. Small
systems are factorised. In large ones the factors fill in, so conjugate gradients serve, unless
they turn out to need so many iterations that factors are cheaper after all.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse
from scipy.integrate import BDF
from scipy.optimize import brentq
from scipy.sparse import csgraph, linalg

from smoulder._arrays import Array
from smoulder._spelling import named
from smoulder.errors import ToleranceError
from smoulder.solvers.cascades.systems import System

_FACTOR_WORK = 3_000
"""Factorise only where that costs less than this many operations for each equation."""

_SMALL, _LARGE = 2_000, 100_000
"""Systems below the first size are factorised from the start, and those above the second never."""

_MAX_INTEGRATION_STEPS = 20_000

Inverse = Callable[[Array], Array]


@dataclass(frozen=True)
class Course:
    """ρ and ρ_k at `times`, and ∫(1 − ρ) dt. `t_c` is infinite if the cascade levels off."""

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


class _Inverter:
    """Inverts one system's Newton matrices, by whichever of the two ways is proving cheaper."""

    def __init__(self, linear: sparse.csr_array) -> None:
        size = linear.shape[0]
        work = _factor_work(linear) if size < _LARGE else math.inf
        self._break_even = math.inf
        if work < _FACTOR_WORK:
            self._break_even = 0 if size < _SMALL else 20 + work / 30
        self._iterations = 0

    def _count(self, _: Array) -> None:
        self._iterations += 1

    def __call__(self, matrix: Any) -> Inverse:
        if self._iterations >= self._break_even:
            return _factorised(matrix)
        rows, preconditioner = matrix.T, sparse.diags_array(1 / matrix.diagonal())

        def inexact(right: Array) -> Array:
            """BDF's own test of convergence judges the Newton steps that this gives."""
            self._iterations = 0
            return linalg.cg(rows, right, rtol=1e-3, M=preconditioner, callback=self._count)[0]

        return inexact


def _with_feedback(inverse: Inverse, system: System, matrix: Any, x: Array) -> Inverse:
    """Add β's feedback to the inverse of `matrix` = 1 − c (W_ego + W_edge), as Woodbury does."""
    exits = -system.linear.diagonal()
    c = (matrix.diagonal().max() - 1) / max(exits.max(), 1e-300)
    if c * system.rates.max() < 1 or (feedback := system.feedback(x)) is None:
        return inverse
    pushes, gradients = feedback
    responses = np.array([inverse(c * push) for push in pushes])
    gain = np.linalg.pinv(np.eye(len(pushes)) - gradients @ responses.T)

    def corrected(right: Array) -> Array:
        plain = inverse(right)
        return plain + (gain @ (gradients @ plain)) @ responses

    return corrected


def _solver(system: System, sources: float, tolerance: float) -> BDF:
    x = system.start(sources)
    # A cascade grows from the few nodes that start it, so errors are measured against those.
    fastest = max(system.rates.max(), 1e-300)
    seed = min(0.01, max(sources + (system.rates * system.scale) @ x / fastest, 1e-30))
    options = {"rtol": tolerance, "atol": tolerance * seed / math.sqrt(x.size)}
    solver = BDF(system.derivative, 0, x, math.inf, jac=system.linear, **options)
    solver.D[2:] = 0  # SciPy leaves these rows unset, and warns if they happen to hold NaN.
    invert = _Inverter(system.linear)
    solver.lu = lambda matrix: _with_feedback(invert(matrix), system, matrix, solver.y)
    solver.solve_lu = lambda inverse, right: inverse(right)
    return solver


def integrate(system: System, sources: float, cutoff: float, tolerance: float) -> Course:
    """Step until ρ crosses the cutoff, and find the crossing on that step's interpolant."""
    solver = _solver(system, sources, tolerance)
    times, curve, by_degree = [0.0], [sources], [system.by_degree(solver.y)]
    exposure, t_c = 0.0, math.inf
    exits = -system.linear.diagonal()
    settled = 1e4 / exits[exits > 0].min() if exits.any() else 0.0
    for _ in range(_MAX_INTEGRATION_STEPS):
        if solver.step() is not None:
            break
        path, begin, end = solver.dense_output(), solver.t_old, solver.t

        def infected(t: float, path: Any = path) -> float:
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
        f"The integration stopped at t = {solver.t:.3g}, short of the cutoff: the rates span too "
        f"many orders of magnitude. Raise the noise, or use {named('simulate.cascade')}."
    )


def _stalled(system: System, x: Array, t: float) -> bool:
    """Whether there is no noise, and as long again would infect next to nobody."""
    return not system.rates[system.scale > 0].min() and t * (system.rates * system.scale) @ x < 1e-9
