"""The gap laws as a likelihood needs them: in logarithms, far into tails that they fit badly.

Times are in units of the observation's length T. The bounds on shapes keep sd / mean within the
limits of the laws' public classes.
"""

import math

import numpy as np
from scipy import special

from smoulder._arrays import Floats, Integers
from smoulder.solvers.recordings.likelihood import Bounds

_SCALES = (-60.0, math.log(1e6))
"""The logarithm of a scale. A million observations is as good as for ever."""


class Family:
    """A family of laws, indexed by the vector u."""

    bounds: Bounds

    def start(self, gaps: Floats) -> list[float]:
        """A first guess, from gaps above 0."""
        raise NotImplementedError

    def logs(self, u: Floats, t: Floats) -> tuple[Floats, Floats]:
        """The logarithms of the density and of the survival function, at times above 0."""
        raise NotImplementedError

    def short_mean(self, u: Floats, t: Floats) -> Floats:
        """E[τ; τ ≤ t]."""
        raise NotImplementedError

    def mean(self, u: Floats) -> float:
        return self.parameters(u)["mean"]

    def parameters(self, u: Floats) -> dict[str, float]:
        """The arguments of the law's public class."""
        raise NotImplementedError


def _gamma_tail(shape: float, x: Floats) -> Floats:
    """The regularised upper incomplete gamma function.

    SciPy's is slow below x = 1 at the tiny shapes that bursty data lead a search to. There this
    adds ∫ s^(shape − 1) exp(−s) ds from x to 1, term by term, to the value at 1.
    """
    tail, near = np.empty(x.size), x < 1
    tail[~near] = special.gammaincc(shape, x[~near])
    powers, x = np.arange(1, 19), x[near]
    terms = (-1.0) ** powers / (special.gamma(powers + 1) * (shape + powers))
    series = terms.sum() - x ** (shape + 1) * np.polyval(terms[::-1], x)
    between = series - np.expm1(shape * np.log(x)) / shape
    tail[near] = special.gammaincc(shape, 1) + between * special.rgamma(shape)
    return tail


class Gamma(Family):
    """u is the logarithm of the scale, and of the shape."""

    bounds: Bounds = (_SCALES, (math.log(1.01e-8), math.log(0.99e6)))

    def _natural(self, u: Floats) -> tuple[float, float]:
        return math.exp(u[0]), math.exp(u[1])

    def start(self, gaps: Floats) -> list[float]:
        return [math.log(gaps.var() / gaps.mean()), math.log(gaps.mean() ** 2 / gaps.var())]

    def logs(self, u: Floats, t: Floats) -> tuple[Floats, Floats]:
        scale, shape = self._natural(u)
        x = t / scale
        density = (shape - 1) * np.log(x) - x - special.gammaln(shape)
        below = special.gammainc(shape, x)
        above = np.where(below < 0.99, np.log1p(-below), -np.inf)
        tail = below >= 0.99
        above[tail] = np.log(_gamma_tail(shape, x[tail]))
        far = above < -690
        above[far] = density[far] - np.log1p((1 - shape) / x[far])
        return density - math.log(scale), above

    def short_mean(self, u: Floats, t: Floats) -> Floats:
        scale, shape = self._natural(u)
        return scale * shape * special.gammainc(shape + 1, t / scale)

    def parameters(self, u: Floats) -> dict[str, float]:
        scale, shape = self._natural(u)
        return {"mean": scale * shape, "sd": scale * math.sqrt(shape)}


class Weibull(Family):
    """u is the logarithm of the scale, and of the shape."""

    bounds: Bounds = (_SCALES, (math.log(0.069), math.log(1e3)))

    def _natural(self, u: Floats) -> tuple[float, float]:
        return math.exp(u[0]), math.exp(u[1])

    def start(self, gaps: Floats) -> list[float]:
        shape = min(1.28 / np.log(gaps).std(), 3)
        return [np.log(gaps).mean() + 0.577 / shape, math.log(shape)]

    def logs(self, u: Floats, t: Floats) -> tuple[Floats, Floats]:
        scale, shape = self._natural(u)
        power = shape * np.log(t / scale)
        return power + np.log(shape / t) - np.exp(power), -np.exp(power)

    def short_mean(self, u: Floats, t: Floats) -> Floats:
        scale, shape = self._natural(u)
        return self.parameters(u)["mean"] * special.gammainc(1 + 1 / shape, (t / scale) ** shape)

    def parameters(self, u: Floats) -> dict[str, float]:
        scale, shape = self._natural(u)
        first, second = special.gammaln([1 + 1 / shape, 1 + 2 / shape])
        mean = scale * math.exp(first)
        return {"mean": mean, "sd": mean * math.sqrt(math.expm1(second - 2 * first))}


class Exponential(Weibull):
    """u is the logarithm of the mean."""

    bounds: Bounds = (_SCALES,)

    def _natural(self, u: Floats) -> tuple[float, float]:
        return math.exp(u[0]), 1.0

    def start(self, gaps: Floats) -> list[float]:
        return [math.log(gaps.mean())]

    def parameters(self, u: Floats) -> dict[str, float]:
        return {"mean": math.exp(u[0])}


class Lognormal(Family):
    """u is the mean of ln τ, and the logarithm of its standard deviation."""

    bounds: Bounds = (_SCALES, (math.log(1.01e-3), math.log(4.29)))

    def start(self, gaps: Floats) -> list[float]:
        return [np.log(gaps).mean(), math.log(np.log(gaps).std())]

    def logs(self, u: Floats, t: Floats) -> tuple[Floats, Floats]:
        z = (np.log(t) - u[0]) / math.exp(u[1])
        return -z * z / 2 - u[1] - np.log(t * math.sqrt(2 * math.pi)), special.log_ndtr(-z)

    def short_mean(self, u: Floats, t: Floats) -> Floats:
        sigma = math.exp(u[1])
        return self.parameters(u)["mean"] * special.ndtr((np.log(t) - u[0]) / sigma - sigma)

    def parameters(self, u: Floats) -> dict[str, float]:
        variance = math.exp(2 * u[1])
        mean = math.exp(u[0] + variance / 2)
        return {"mean": mean, "sd": mean * math.sqrt(math.expm1(variance))}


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


class PowerLaw(Family):
    """u is α, the logarithm of the cutoff, and that of the minimum if the data leave it room."""

    def __init__(self, lowest: float, highest: float) -> None:
        self._minimum = lowest
        self.bounds = [(1e-3, 50.0), (math.log(highest) - 5, _SCALES[1])]
        if lowest < highest:
            self.bounds.append((math.log(lowest), math.log(highest)))

    def start(self, gaps: Floats) -> list[float]:
        least = [top - min(0.5, (top - bottom) / 2) for bottom, top in self.bounds[2:]]
        return [1 + 0.5 / np.log(gaps / gaps.min()).mean(), math.log(gaps.max() / 2), *least]

    def parameters(self, u: Floats) -> dict[str, float]:
        least = math.exp(u[2]) if len(u) > 2 else self._minimum
        return {"alpha": float(u[0]), "min": least, "cutoff": math.exp(u[1])}

    def _grid(self, u: Floats, t: Floats) -> tuple[Floats, Integers]:
        """Times that resolve the law, and the places of `t` among them."""
        _, least, cutoff = self.parameters(u).values()
        grid = least * np.exp(np.linspace(0, math.log((2 + 50 * cutoff) / least), 600))
        t = np.maximum(t, least)
        grid = np.sort(np.concatenate([grid, t]), kind="stable")
        return grid, np.searchsorted(grid, t)

    def logs(self, u: Floats, t: Floats) -> tuple[Floats, Floats]:
        alpha, least, cutoff = self.parameters(u).values()
        grid, places = self._grid(u, t)
        tails = np.logaddexp.accumulate(_log_pieces(alpha, cutoff, grid)[::-1])[::-1]
        whole, tails = tails[0], tails[places]
        return np.where(t < least, -np.inf, -alpha * np.log(t) - t / cutoff - whole), tails - whole

    def short_mean(self, u: Floats, t: Floats) -> Floats:
        alpha, _, cutoff = self.parameters(u).values()
        grid, places = self._grid(u, t)
        sums = np.append(-np.inf, np.logaddexp.accumulate(_log_pieces(alpha - 1, cutoff, grid)))
        return np.exp(sums[places] - np.logaddexp.reduce(_log_pieces(alpha, cutoff, grid)))

    def mean(self, u: Floats) -> float:
        return float(self.short_mean(u, np.array([1 + 50 * math.exp(u[1])]))[0])
