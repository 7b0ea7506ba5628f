"""The Gaussian copula that gives successive gaps a memory coefficient M.

Each gap is fixed by its normal score z (see `smoulder.gaps.base`), and the scores follow
z' = ρ z + √(1 − ρ²) ε, where ε is normal noise. To find the ρ that gives M, expand the standardised
gap in orthonormal Hermite polynomials of z, with the coefficients c_n. By Mehler's formula, gaps
that lie j apart then have the correlation M_j = Σ_n c_n² ρ^(jn). The c_n² add up to 1, which bounds
what a sum of finitely many terms leaves out.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import count, islice

import numpy as np
from scipy import special

from smoulder._arrays import Floats
from smoulder._spelling import given
from smoulder.errors import LimitError
from smoulder.gaps import Empirical, GapLaw
from smoulder.gaps.quadrature import bell

_TOLERANCE = 1e-11  # The series' omitted terms may add up to this share of the memory M.
_MOST_TERMS = 16_384  # No more terms are added once the series is longer than this.


@dataclass(frozen=True, eq=False)
class Copula:
    """A copula that has been tuned to one gap law and one memory.

    Attributes
    ----------
    rho : float
        The correlation of successive scores.
    shares : ndarray
        The squares c_n² of the Hermite coefficients, from n = 1.
    error : float
        The estimated error of the correlations M_j that follow from these.
    """

    rho: float
    shares: Floats
    error: float

    @property
    def _powers(self) -> Floats:
        return np.power(self.rho, np.arange(1, self.shares.size + 1))

    def memories(self, lags: int) -> float:
        """The sum of the correlations M_j between gaps j apart, over j = 1, …, `lags`."""
        x = self._powers
        return float(self.shares @ (x * (1 - x**lags) / (1 - x)))

    def discounted_memories(self, prob: float) -> float:
        """Σ (1 − prob)^j M_j over all j ≥ 1, where M_j is the correlation of gaps j apart."""
        x = (1 - prob) * self._powers
        return float(self.shares @ (x / (1 - x)))


def _even_scores(law: GapLaw) -> tuple[Floats, Floats, Floats]:
    """Evenly spaced scores about 0, their weights in an integral, and the standardised gaps."""
    top = min(max(law.score_reach(2), 12), law.outline[0][-1])
    z = np.arange(-top * 128, top * 128 + 1) / 128
    return z, np.full(z.size, 1 / 128), (law.at_score(z) - law.mean) / law.sd


def _hermite(z: Floats) -> Iterator[Floats]:
    """The orthonormal Hermite polynomials times the normal density, from degree 0."""
    before, current = np.zeros(z.size), bell(z)
    for n in count(1):
        yield current
        before, current = current, (z * current - math.sqrt(n - 1) * before) / math.sqrt(n)


def _coefficients(law: GapLaw) -> Iterator[float]:
    """The Hermite coefficients c_1, c_2, …. For a sample they are integrated by parts."""
    if isinstance(law, Empirical):
        gaps, edges = law.coarse_atoms
        jumps = np.diff(gaps) / law.sd
        return (float(jumps @ h) / math.sqrt(n) for n, h in enumerate(_hermite(edges[1:-1]), 1))
    z, weights, standard = _even_scores(law)
    return (float((weights * standard) @ h) for h in islice(_hermite(z), 1, None))


def _quadrature_error(law: GapLaw) -> float:
    """The error of the integration behind the coefficients, judged on a moment that is known."""
    if isinstance(law, Empirical):
        gaps, edges = law.coarse_atoms
        return abs(float(np.diff(special.ndtr(edges)) @ ((gaps - law.mean) / law.sd) ** 2) - 1)
    z, weights, standard = _even_scores(law)
    return abs(float((weights * bell(z)) @ standard))


def lowest_memory(law: GapLaw) -> float:
    """The correlation when the longest gaps are paired with the shortest. No order goes lower."""
    if isinstance(law, Empirical):
        standard = (law.samples - law.mean) / law.sd
        return float(standard @ standard[::-1]) / standard.size
    z, weights, standard = _even_scores(law)
    return float((weights * bell(z) * standard) @ standard[::-1])


def calibrate(law: GapLaw, memory: float) -> Copula:
    """The copula under which successive gaps have the Pearson correlation `memory`."""
    from scipy.optimize import brentq

    coefficients, found = _coefficients(law), [0.0]
    while len(found) <= _MOST_TERMS:
        found += islice(coefficients, max(32, len(found) - 1))
        series = np.polynomial.Polynomial(np.square(found)) - memory
        end = math.copysign(1, memory)
        if series(end) * end > 0:
            rho = brentq(series, 0, end, xtol=1e-300, rtol=1e-14)
            left_out = abs(1 - series.coef[1:].sum()) * abs(rho) ** len(found)
            if left_out < _TOLERANCE * abs(memory):
                return Copula(rho, np.square(found[1:]), _TOLERANCE + _quadrature_error(law))
    raise LimitError(
        f"{given('memory', f'{memory:g}')} lies too near the end of the range that {law} can "
        "reach: give a value nearer 0."
    )
