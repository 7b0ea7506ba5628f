"""The mean and variance of one link's passage time, from (I − Φ) x = 1 (Eq. F7).

x is the mean time from each history; Φ, π and λ are defined in `law`. Φ is never stored: it is a
shift with two entries a row. Three things keep the answer accurate when the system is nearly
singular.

- Rows are applied to differences of x between states, so that 1 − (1 − ε) is never formed.
- The preconditioner is a Gauss–Seidel sweep, which leaves the all-zero and all-one states in one
  move however long they last, after a correction along the constant vector, which is the slow
  mode at small λ. That correction is exact, because π (I − Φ) 1 = λ y.
- BiCGSTAB is repeated on the residual until the correction is negligible. Its size is the error.

The error is usually near 1e-12. The tests compare the mean with exact fractions for q up to 1 −
1e-7, y down to 1e-7 and λ down to 1e-8.
"""

from functools import cached_property

import numpy as np
from scipy.sparse.linalg import LinearOperator, bicgstab
from threadpoolctl import ThreadpoolController

from smoulder._arrays import Floats
from smoulder._runtime.jit import kernel
from smoulder._runtime.progress import progress
from smoulder.errors import ToleranceError
from smoulder.links.dar import DAR
from smoulder.links.dar_stationary import ROUNDING, next_chances, stationary_law

_BLAS = ThreadpoolController().select(user_api="blas")
"""Waking BLAS's threads for each short dot product doubles the time of a solve."""


@kernel
def _apply(present: Floats, absent: Floats, prob: float, x: Floats) -> Floats:
    """The product (I − Φ) x, found without storing Φ."""
    out = np.empty_like(x)
    for state in range(x.size):
        here, up, down = x[state], x[(state + x.size) >> 1], x[state >> 1]
        out[state] = present[state] * (prob * here + (1 - prob) * (here - up))
        out[state] += absent[state] * (here - down)
    return out


@kernel
def _sweep(present: Floats, absent: Floats, prob: float, level: float, r: Floats) -> Floats:
    """Overwrite r with a rough x for (I − Φ) x = r: one Gauss–Seidel sweep from x = `level`."""
    last = r.size - 1
    r[0] = r[0] / present[0] - prob * level
    for state in range(1, r.size):
        r[state] += absent[state] * r[state >> 1] - present[state] * prob * level
    r[last] /= absent[last] + present[last] * prob
    for state in range(r.size):
        r[state] += level
    return r


class LinkMoments:
    """The mean and variance of the passage time, for 0 < q < 1, 0 < y < 1 and λ > 0."""

    def __init__(self, link: DAR, prob: float) -> None:
        self._link, self._prob = link, prob
        self._model = (*next_chances(link), prob)
        self._law = stationary_law(link)
        self._times, self.error = self._solve(np.ones(self._law.size))
        self.mean = float(self._law @ self._times)

    @cached_property
    def variance(self) -> float:
        """From (I − Φ) E[τ²] = 2 E[τ] − 1, in units of the mean so that nothing overflows."""
        squares, _ = self._solve((2 * self._times - 1) / self.mean)
        return max(float(self._law @ squares) - self.mean, 0.0) * self.mean

    def _precondition(self, residual: Floats) -> Floats:
        level = float(self._law @ residual) / (self._prob * self._link.y)
        return _sweep(*self._model, level, residual)

    def _solve(self, right: Floats) -> tuple[Floats, float]:
        size = right.size
        x = np.zeros(size)
        with (
            progress(f"Solving p = {self._link.p}", None),
            np.errstate(all="ignore"),
            _BLAS.limit(limits=1),
        ):
            operator = LinearOperator(
                (size, size), lambda v: self._precondition(_apply(*self._model, v)), dtype=float
            )
            for _ in range(8):
                residual = self._precondition(right - _apply(*self._model, x))
                scale = np.abs(residual).max() or 1.0
                residual /= scale
                first = not x.any()
                correction, failed = bicgstab(
                    operator, residual, rtol=1e-13 if first else 1e-3, maxiter=300
                )
                x += scale * correction
                error = scale * (self._law @ np.abs(correction)) / (self._law @ x)
                if not failed and 0 <= error < 1e-12:
                    return x, float(error) + ROUNDING
        raise ToleranceError(
            f"The equations for the mean of {self._link} at λ = {self._prob} could not be solved "
            "accurately. Move q, y or λ away from 0 and 1, or give them as fractions for an exact "
            "answer."
        )
