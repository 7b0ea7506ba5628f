"""Backward differentiation formulas, for stiff equations whose linear systems we solve ourselves.

SciPy's stiff methods always factorise the Jacobian, which fills in hopelessly for a master
equation, and they document no way to supply another solver. So this module holds the method: orders
1 to 5, with the solution's recent past kept as backward differences on an even grid (Hairer,
Nørsett and Wanner, 1993, section III.1). With d = ∇^(q+1) x, the new point's distance from the
extrapolated one, a step h of order q solves

    γ_q d + Σ_j γ_j ∇^j x = h f(x),    γ_j = 1 + 1/2 + … + 1/j,

and its error is about d / (q + 1).
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from smoulder._arrays import Array

Inverse = Callable[[Array], Array]

_HIGHEST = 5
"""The highest order. The sixth is unstable for too many stiff equations to be of use."""

_HARMONIC = np.cumsum([0, *(1 / np.arange(1, _HIGHEST + 1))])
_NEWTON_STEPS = 4
"""If Newton's method needs more iterations than this, a shorter step is cheaper."""

_NEWTON_SHARE = 0.03
"""Newton's method stops when what is left is this share of the error that a step may make, so that
it does not disturb the estimate of that error."""

_WARY = 8
"""After Newton's method fails, the step stays shorter than that one for this many changes of its
length. A failure can cost as much as tens of steps, and would otherwise recur at once."""


def _basis(steps: Array, order: int) -> Array:
    """The weights of ∇⁰x … ∇^order x in the value at so many steps past the last point."""
    factors = (steps[:, None] + np.arange(order)) / np.arange(1, order + 1)
    return np.cumprod(np.column_stack([np.ones(steps.size), factors]), axis=1)


def _regridded(differences: Array, ratio: float) -> Array:
    """The differences of the same polynomial, on a grid whose step is `ratio` times as long."""
    back = np.arange(len(differences))
    differencing = special.comb(back[:, None], back) * (-1.0) ** back
    return differencing @ _basis(-ratio * back, back.size - 1) @ differences


@dataclass(frozen=True)
class Step:
    """The solution from `begin` to `end`. It holds only until the next step is taken."""

    begin: float
    end: float
    differences: Array

    def __call__(self, t: float) -> Array:
        steps = np.array([(t - self.end) / (self.end - self.begin)])
        return _basis(steps, len(self.differences) - 1)[0] @ self.differences


def _size(change: Array, allowed: Array) -> float:
    """The root mean square of a change, in units of what is allowed."""
    shares = change / allowed
    return math.sqrt(shares @ shares / shares.size)


def _correction(
    residual: Callable[[Array], Array], inverse: Inverse, allowed: Array, ratio: float
) -> tuple[Array | None, float]:
    """The root of `residual` by Newton's method from 0, or None if that does not converge.

    Each iteration's change is expected to be `ratio` times the last one's, so one iteration may be
    enough. The ratio to expect of the next step is returned too.
    """
    root, before = np.zeros(allowed.size), math.nan
    for done in range(_NEWTON_STEPS):
        change = inverse(residual(root))
        root += change
        size = _size(change, allowed)
        ratio = size / before if done else ratio
        if size < _NEWTON_SHARE**2 or size * ratio < _NEWTON_SHARE * (1 - ratio):
            return root, ratio if done else 1.5 * max(ratio, 0.01)  # Trust in an old ratio fades.
        if (done and ratio >= 1) or not math.isfinite(size):
            break
        before = size
    return None, 1.0


def steps(
    derivative: Callable[[Array], Array],
    invert: Callable[[float, Array], Inverse],
    start: Array,
    rtol: float,
    atol: float,
) -> Iterator[Step]:
    """The steps of dx/dt = derivative(x) from t = 0. They end only if the step length collapses.

    ``invert(c, x)`` gives an approximate inverse of 1 − c J, where J is the Jacobian near x.
    """
    slope = derivative(start)
    h = 1 / (_size(slope, atol + rtol * np.abs(start)) or 1)
    table = np.zeros((_HIGHEST + 3, start.size))
    table[0], table[1] = start, h * slope
    t, order, even, inverse, settling = 0.0, 1, 0, None, 1.0
    longest, wary = math.inf, 0
    while t < t + h < math.inf:
        known = table[: order + 1]
        guess, c = known.sum(axis=0), h / _HARMONIC[order]
        past = _HARMONIC[: order + 1] @ known / _HARMONIC[order]
        allowed = atol + rtol * np.abs(guess)
        stale, inverse = inverse is not None, inverse or invert(c, guess)

        def residual(d: Array, c: float = c, guess: Array = guess, past: Array = past) -> Array:
            return c * derivative(guess + d) - past - d

        expected = settling if stale else 1.0
        d, settling = _correction(residual, inverse, allowed * (order + 1), expected)
        if d is None:
            ratio = 1.0 if stale else 0.5
            if not stale:
                longest, wary = 0.7 * h, _WARY
        elif (error := _size(d, allowed) / (order + 1)) > 1:
            ratio = max(0.2, 0.8 * error ** (-1 / (order + 1)))
        else:
            table[order + 2], table[order + 1] = d - table[order + 1], d
            for row in range(order, -1, -1):
                table[row] += table[row + 1]
            yield Step(t, t + h, known)
            t, even = t + h, even + 1
            if even <= order:
                continue
            # The grid has been even for long enough to judge the orders on either side.
            ratio, order = max(
                (0.8 * max(_size(table[q + 1], allowed) / (q + 1), 1e-30) ** (-1 / (q + 1)), q)
                for q in range(max(1, order - 1), min(_HIGHEST, order + 1) + 1)
            )
            ratio, wary = min(ratio, longest / h if wary > 0 else 10, 10), wary - 1
        table[: order + 1] = _regridded(table[: order + 1], ratio)
        h, even, inverse = h * ratio, 0, None
