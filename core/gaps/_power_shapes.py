"""The power law of gaps τ, as a distribution of y = ln(τ / min).

With the exponent α and κ = min / cutoff, the density of y is proportional to
exp((1 − α) y − κ (e^y − 1)), and `log_total` is the logarithm of that function's integral. `above`
and `below` give the chances on either side of y, and `invert` finds y from one of them.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from smoulder._arrays import Floats, Integers
from smoulder.gaps.quadrature import gauss


class Pure:
    """The law with no cutoff and no maximum, under which y is exponential."""

    def __init__(self, alpha: float) -> None:
        self.rate = alpha - 1
        self.log_total = -math.log(self.rate) if self.rate > 0 else math.inf

    def density(self, y: Floats) -> Floats:
        return self.rate * self.above(y)

    def above(self, y: Floats) -> Floats:
        return np.exp(-self.rate * y)

    def below(self, y: Floats) -> Floats:
        return -np.expm1(-self.rate * y)

    def invert(self, share: Floats, upper: bool) -> Floats:
        return -(np.log(share) if upper else np.log1p(-share)) / self.rate


class Truncated:
    """The law with a cutoff, a maximum at y = `top`, or both.

    SciPy has no incomplete gamma function of negative order. So the density is integrated on
    panels over which its logarithm changes by about 1, and the sums are kept from both ends,
    which makes either tail accurate relative to its own size.
    """

    def __init__(self, alpha: float, kappa: float, top: float) -> None:
        self._slope, self._kappa = 1 - alpha, kappa
        edges, self._peak, level = [0.0], 0.0, 0.0
        while edges[-1] < top and level > self._peak - 750:
            pull = kappa * math.exp(edges[-1])
            width = 1 / (abs(self._slope - pull) + math.sqrt(pull) + 1)
            edges.append(min(edges[-1] + width, top))
            level = self._slope * edges[-1] - kappa * math.expm1(edges[-1])
            self._peak = max(self._peak, level)
        self._edges = np.array(edges)
        self.log_total = self._peak
        self.log_total += math.log(self._mass(self._edges[:-1], self._edges[1:]).sum())
        masses = self._mass(self._edges[:-1], self._edges[1:])
        self._below = np.concatenate([[0], np.cumsum(masses)])
        self._above = np.concatenate([np.cumsum(masses[::-1])[::-1], [0]])

    def density(self, y: Floats) -> Floats:
        return np.exp(self._slope * y - self._kappa * np.expm1(np.minimum(y, 700)) - self.log_total)

    def nodes(self) -> tuple[Floats, Floats]:
        """Points y and their probabilities, for averages."""
        y, weights = gauss(self._edges[:-1], self._edges[1:])
        return y.ravel(), (weights * self.density(y)).ravel()

    def _mass(self, low: Floats, high: Floats) -> Floats:
        y, weights = gauss(low, high)
        return np.einsum("ij,ij->i", self.density(y), weights)

    def _panel(self, y: Floats) -> np.ndarray:
        return np.searchsorted(self._edges[1:-1], y, "right")

    def above(self, y: Floats) -> Floats:
        end = self._panel(y) + 1
        inside = self._mass(np.minimum(y, self._edges[end]), self._edges[end])
        return np.where(y > 0, np.minimum(self._above[end] + inside, 1), 1)

    def below(self, y: Floats) -> Floats:
        start = self._panel(y)
        inside = self._mass(self._edges[start], np.minimum(y, self._edges[-1]))
        return np.minimum(self._below[start] + inside, 1)

    def invert(self, share: Floats, upper: bool) -> Floats:
        """The y with `share` of the law above it (if `upper`) or below it, by Halley's method."""
        sums, edges = (
            (self._above[::-1], self._edges[::-1]) if upper else (self._below, self._edges)
        )
        panel = np.searchsorted(sums[1:-1], share, "right")
        start, wanted, sign = edges[panel], share - sums[panel], -1 if upper else 1
        y = start + (edges[panel + 1] - start) * wanted / (sums[panel + 1] - sums[panel])
        for _ in range(3):
            step = (sign * wanted - self._mass(start, y)) / self.density(y)
            y += step / (1 + step * (self._slope - self._kappa * np.exp(y)) / 2)
        return y


def _log_pieces(alpha: float, cutoff: float, t: Floats) -> Floats:
    """ln ∫ s^−α exp(−s / cutoff) ds between each two of the rising times `t`.

    In ln s the integrand's logarithm is nearly straight between close points. Each piece is
    integrated as if it were, with a correction for its curvature.
    """
    v = np.log(t)
    height, width = (1 - alpha) * v - t / cutoff, np.diff(v)
    curvature = np.minimum(width**2 * (t[1:] + t[:-1]) / (24 * cutoff), 1e-3)
    pieces = np.maximum(height[1:], height[:-1]) + curvature
    return pieces + np.log(width * special.exprel(-np.abs(np.diff(height))))


@dataclass(frozen=True)
class Rough:
    """A power law with a cutoff that is quick to build, for a fit to try at each of its steps."""

    alpha: float
    min: float
    cutoff: float

    def _grid(self, t: Floats) -> tuple[Floats, Integers]:
        """A grid of times on which to integrate the density, and the places of `t` in it.

        It reaches 50 cutoffs past the observation's length, where the cutoff's factor is exp(−50).
        """
        least = self.min
        grid = least * np.exp(np.linspace(0, math.log((2 + 50 * self.cutoff) / least), 600))
        t = np.maximum(t, least)
        grid = np.sort(np.concatenate([grid, t]), kind="stable")
        return grid, np.searchsorted(grid, t)

    def logs(self, t: Floats) -> tuple[Floats, Floats]:
        grid, places = self._grid(t)
        tails = np.logaddexp.accumulate(_log_pieces(self.alpha, self.cutoff, grid)[::-1])[::-1]
        density = -self.alpha * np.log(t) - t / self.cutoff - tails[0]
        return np.where(t < self.min, -np.inf, density), tails[places] - tails[0]

    def short_mean(self, t: Floats) -> Floats:
        grid, places = self._grid(t)
        weighted, plain = (_log_pieces(self.alpha - n, self.cutoff, grid) for n in (1, 0))
        sums = np.append(-np.inf, np.logaddexp.accumulate(weighted))
        return np.exp(sums[places] - np.logaddexp.reduce(plain))

    @property
    def mean(self) -> float:
        return float(self.short_mean(np.array([1 + 50 * self.cutoff]))[0])
