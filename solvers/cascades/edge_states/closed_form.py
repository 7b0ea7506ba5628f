"""Edge states for gamma and exponential gaps, from incomplete gamma functions.

With S_j the sum of j gaps of mean τ, F_j = P(S_j ≤ η) and G_j = E[max(η − S_j, 0)]:

    E_j = (G_{j−1} − 2 G_j + G_{j+1}) / τ,      f_j = (F_j − F_{j+1}) / τ.

Where jτ < η, the straight line η − jτ is taken out of G_j, and 1 out of F_j. What is left is small
in both tails, so the differences keep their digits however small they are.
"""

from typing import Any

import numpy as np

from smoulder._arrays import Array
from smoulder.errors import ToleranceError
from smoulder.solvers.cascades.edge_states.table import StateTable, as_written, context

_FRACTION_FROM = 40
"""Below this argument the continued fraction is slow, and 1 − P loses few digits."""


def _lower_series(mp: Any, a: Any, x: Any) -> Any:
    """P(a, x) over x^a e^(−x)/Γ(a). mpmath's own gives up near a = x = 1e6."""
    term = total = 1 / a
    while term > total * mp.eps:
        a += 1
        term *= x / a
        total += term
    return total


def _upper_fraction(mp: Any, a: Any, x: Any) -> Any:
    """Q(a, x) over x^a e^(−x)/Γ(a), for x > a, by Legendre's continued fraction."""
    b = x + 1 - a
    c, d = mp.inf, 1 / b
    value, i = d, 0
    while True:
        i, b = i + 1, b + 2
        numerator = i * (a - i)
        c, d = b + numerator / c, 1 / (b + numerator * d)
        value *= c * d
        if abs(c * d - 1) <= 8 * mp.eps:
            return value


def _remainders(mp: Any, a: Any, x: Any) -> tuple[Any, Any]:
    """G_j over the scale, and F_j, less η − jτ and 1 where jτ < η. `a` is the shape of S_j."""
    if not a:
        return mp.zero, mp.zero
    front = mp.exp(a * mp.log(x) - x - mp.loggamma(a))
    if a < x and x > _FRACTION_FROM:
        chance = -front * _upper_fraction(mp, a, x)
    else:
        chance = front * _lower_series(mp, a, x) - int(a < x)
    return front + (x - a) * chance, chance


def _values(gaps: Any, window: float, states: int, precision: int) -> Array:
    mp = context(precision)
    mean = as_written(mp, gaps.mean)
    shape = (mean / as_written(mp, gaps.sd)) ** 2
    expected = as_written(mp, window) / mean
    x = expected * shape
    g, f = zip(*(_remainders(mp, max(j, 0) * shape, x) for j in range(-1, states + 2)), strict=True)
    rows = [
        (
            (g[j] - 2 * g[j + 1] + g[j + 2]) / shape + max(0, 1 - abs(expected - j)),
            (f[j + 1] - f[j + 2] + int(j * shape < x <= (j + 1) * shape)) / mean,
        )
        for j in range(states + 1)
    ]
    return np.array(rows, object).T


def gamma_table(gaps: Any, window: float, states: int, digits: int) -> StateTable:
    """Every entry to `digits` digits, which a second pass at a higher precision confirms."""
    before = _values(gaps, window, states, digits + 25)
    for guard in (40, 80, 200, 800):
        values = _values(gaps, window, states, digits + guard)
        table = StateTable("closed-form", values, abs(values - before))
        if table.holds(digits + 3) and all(value > 0 for value in values.flat):
            return table
        before = values
    raise ToleranceError(
        f"The closed form for {gaps} with window {window:g} loses over 200 digits to cancellation: "
        "give a less extreme sd or window."
    )
