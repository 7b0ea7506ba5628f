"""The laws that are given by their mean and standard deviation."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from smoulder._arrays import Floats
from smoulder._checks import settle
from smoulder._units import alike, length
from smoulder.errors import LimitError
from smoulder.gaps.base import GapLaw
from smoulder.gaps.quadrature import bell
from smoulder.gaps.search import LOG_SCALES, Search

if TYPE_CHECKING:
    from smoulder.gaps.sampling import Sampler

SPREADS = (1e-3, 1e4)
"""The range of sd / mean."""


def _check(law: GapLaw) -> None:
    mean, sd = length("mean", law.mean), length("sd", law.sd)
    alike(mean=mean, sd=sd)
    if not SPREADS[0] * (1 - 1e-12) <= sd / mean <= SPREADS[1] * (1 + 1e-12):
        raise LimitError(
            f"sd / mean = {sd / mean:.3g} is past the limits: give a ratio from "
            f"{SPREADS[0]:g} to {SPREADS[1]:,.0f}."
        )
    settle(law, mean=mean, sd=sd)


def _search(
    kind: type[GapLaw],
    unit: float,
    start: list[float],
    shapes: tuple[float, float],
    moments: Callable[[Floats], dict[str, float]],
) -> Search:
    """A search over u = (ln scale, ln shape), which `moments` turns into a mean and an sd.

    The shape's range, `shapes`, keeps sd / mean just within `SPREADS`, so no law needs checking.
    """

    def candidate(u: Floats) -> Any:
        settle(law := object.__new__(kind), **moments(u))
        return law

    def parameters(u: Floats) -> dict[str, float]:
        return {key: time * unit for key, time in moments(u).items() if key in ("mean", "sd")}

    bounds = [LOG_SCALES, (math.log(shapes[0]), math.log(shapes[1]))]
    return Search(bounds, [start], candidate, parameters)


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


class _GammaFamily(GapLaw):
    @property
    def _shape(self) -> float:
        return (self.mean / self.sd) ** 2

    @property
    def _scale(self) -> float:
        return self.mean / self._shape

    @property
    def skewness(self) -> float:
        return 2 * self.sd / self.mean

    @property
    def entropy(self) -> float:
        k = self._shape
        return float(k + math.log(self._scale) + math.lgamma(k) + (1 - k) * special.digamma(k))

    def _survival(self, t: Floats) -> Floats:
        return special.gammaincc(self._shape, t / self._scale)

    def _cdf(self, t: Floats) -> Floats:
        return special.gammainc(self._shape, t / self._scale)

    def _pdf(self, t: Floats) -> Floats:
        return np.exp(self._log_density(np.minimum(t / self._scale, 1e300))) / self._scale

    def _log_density(self, x: Floats) -> Floats:
        """The logarithm of the density of x = τ / scale, where τ is a gap."""
        return special.xlogy(self._shape - 1, x) - x - math.lgamma(self._shape)

    def _lower_quantile(self, share: Floats) -> Floats:
        return self._scale * special.gammaincinv(self._shape, share)

    def _upper_quantile(self, share: Floats) -> Floats:
        return self._scale * special.gammainccinv(self._shape, share)

    def _inner_excess(self, t: Floats) -> Floats:
        spanning = special.gammaincc(self._shape + 1, t / self._scale)
        return self.mean * spanning - t * self._survival(t)

    def short_mean(self, t: Floats) -> Floats:
        return self.mean * special.gammainc(self._shape + 1, t / self._scale)

    def _moment(self, n: float) -> float:
        return np.power(self._scale, n) * special.poch(self._shape, n)

    def _laplace(self, s: Floats) -> Floats:
        return np.exp(-self._shape * np.log1p(s * self._scale))

    @cached_property
    def sampler(self) -> "Sampler":
        from smoulder.gaps.sampling import GAMMA, sampler

        return sampler(GAMMA, self._shape, self._scale)


@dataclass(frozen=True)
class Exponential(_GammaFamily):
    """The gaps between contacts that come at a steady rate, as in a Poisson process.

    A gap τ has the density exp(−τ/mean) / mean.

    Parameters
    ----------
    mean : float
        The mean gap, which is also its standard deviation.

    Raises
    ------
    InputError
        If `mean` is not a positive number.

    Examples
    --------
    >>> float(sm.Exponential(mean=2).laplace(0.5))
    0.5
    """

    mean: float

    def __post_init__(self) -> None:
        settle(self, sd=self.mean)
        _check(self)

    def logs(self, t: Floats) -> tuple[Floats, Floats]:
        return -t / self.mean - math.log(self.mean), -t / self.mean

    @classmethod
    def search(cls, gaps: Floats, unit: float, room: tuple[float, float]) -> Search:
        return Search(
            [LOG_SCALES],
            [[math.log(gaps.mean())]],
            lambda u: cls(math.exp(u[0])),
            lambda u: {"mean": math.exp(u[0]) * unit},
        )


@dataclass(frozen=True)
class Gamma(_GammaFamily):
    """Gaps with a gamma distribution. They are bursty if `sd` is above `mean`.

    The density of a gap τ is proportional to τ^(k−1) exp(−τ/θ), with the shape k = (mean/sd)² and
    the scale θ = sd²/mean.

    Parameters
    ----------
    mean, sd : float
        The mean and the standard deviation of a gap.

    Raises
    ------
    InputError
        If either is not a positive number.
    LimitError
        If sd / mean lies outside the range from 0.001 to 10,000.

    Examples
    --------
    >>> sm.Gamma(mean=1, sd=2).skewness
    4.0
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        _check(self)

    def logs(self, t: Floats) -> tuple[Floats, Floats]:
        shape, x = self._shape, t / self._scale
        density, below = self._log_density(x), special.gammainc(shape, x)
        above, tail = np.log1p(-below), below >= 0.99
        above[tail] = np.log(_gamma_tail(shape, x[tail]))
        far = above < -690  # The survival function underflows here, so take its asymptote.
        above[far] = density[far] - np.log1p((1 - shape) / x[far])
        return density - math.log(self._scale), above

    @classmethod
    def search(cls, gaps: Floats, unit: float, room: tuple[float, float]) -> Search:
        def moments(u: Floats) -> dict[str, float]:
            scale, shape = math.exp(u[0]), math.exp(u[1])
            return {"mean": scale * shape, "sd": scale * math.sqrt(shape)}

        start = [math.log(gaps.var() / gaps.mean()), math.log(gaps.mean() ** 2 / gaps.var())]
        return _search(cls, unit, start, (1.01e-8, 0.99e6), moments)


@dataclass(frozen=True)
class Weibull(GapLaw):
    """Gaps with a Weibull distribution. They are bursty if `sd` is above `mean`.

    A gap is longer than t with the chance exp(−(t/λ)^k). The shape k solves
    Γ(1 + 2/k) / Γ(1 + 1/k)² = 1 + (sd/mean)², and the scale λ then gives the mean.

    Parameters
    ----------
    mean, sd : float
        The mean and the standard deviation of a gap.

    Raises
    ------
    InputError
        If either is not a positive number.
    LimitError
        If sd / mean lies outside the range from 0.001 to 10,000.

    Examples
    --------
    >>> round(sm.Weibull(mean=1, sd=2).moment(2), 9)
    5.0
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        _check(self)

    @cached_property
    def _shape(self) -> float:
        from scipy.optimize import brentq

        wanted = math.log1p((self.sd / self.mean) ** 2)

        def misfit(x: float) -> float:
            return special.gammaln(1 + 2 * x) - 2 * special.gammaln(1 + x) - wanted

        return 1 / brentq(misfit, 1e-4, 30, xtol=1e-18, rtol=1e-15)

    @property
    def _scale(self) -> float:
        return self.mean / math.gamma(1 + 1 / self._shape)

    @property
    def skewness(self) -> float:
        first, second, third = special.gammaln(1 + np.arange(1, 4) / self._shape)
        variance = math.expm1(second - 2 * first)
        return (math.expm1(third - 3 * first) - 3 * variance) / variance**1.5

    @property
    def entropy(self) -> float:
        return np.euler_gamma * (1 - 1 / self._shape) + math.log(self._scale / self._shape) + 1

    def _hazard(self, t: Floats) -> Floats:
        """The cumulative hazard."""
        return np.minimum((t / self._scale) ** self._shape, 1e300)

    def _survival(self, t: Floats) -> Floats:
        return np.exp(-self._hazard(t))

    def _cdf(self, t: Floats) -> Floats:
        return -np.expm1(-self._hazard(t))

    def _pdf(self, t: Floats) -> Floats:
        logs = special.xlogy(self._shape - 1, np.minimum(t / self._scale, 1e300)) - self._hazard(t)
        return np.exp(logs) * self._shape / self._scale

    def _lower_quantile(self, share: Floats) -> Floats:
        return self._scale * (-np.log1p(-share)) ** (1 / self._shape)

    def _upper_quantile(self, share: Floats) -> Floats:
        return self._scale * (-np.log(share)) ** (1 / self._shape)

    def _inner_excess(self, t: Floats) -> Floats:
        hazard = self._hazard(t)
        tail = self.mean * special.gammaincc(1 / self._shape, hazard)
        return np.where(hazard < 1e-17, self.mean - t, tail)  # A narrow law's hazard underflows.

    def logs(self, t: Floats) -> tuple[Floats, Floats]:
        power = self._shape * np.log(t / self._scale)
        return power + np.log(self._shape / t) - np.exp(power), -np.exp(power)

    def short_mean(self, t: Floats) -> Floats:
        return self.mean * special.gammainc(1 + 1 / self._shape, self._hazard(t))

    @classmethod
    def search(cls, gaps: Floats, unit: float, room: tuple[float, float]) -> Search:
        def moments(u: Floats) -> dict[str, float]:
            shape = math.exp(u[1])
            first, second = special.gammaln([1 + 1 / shape, 1 + 2 / shape])
            mean, spread = math.exp(u[0]) * math.exp(first), math.expm1(second - 2 * first)
            return {"mean": mean, "sd": mean * math.sqrt(spread), "_shape": shape}

        # The logarithm of a gap has the sd 1.28 / shape, and the mean ln(scale) − 0.577 / shape.
        shape = min(1.28 / np.log(gaps).std(), 3)
        start = [np.log(gaps).mean() + 0.577 / shape, math.log(shape)]
        return _search(cls, unit, start, (0.069, 1e3), moments)

    def _moment(self, n: float) -> float:
        return np.exp(n * math.log(self._scale) + special.gammaln(1 + n / self._shape))

    @cached_property
    def sampler(self) -> "Sampler":
        from smoulder.gaps.sampling import WEIBULL, sampler

        return sampler(WEIBULL, self._shape, math.log(self._scale))


@dataclass(frozen=True)
class Lognormal(GapLaw):
    """Gaps whose logarithm has a normal distribution.

    The logarithm has the variance v = ln(1 + (sd/mean)²) and the mean ln(mean) − v/2.

    Parameters
    ----------
    mean, sd : float
        The mean and the standard deviation of a gap itself, not of its logarithm.

    Raises
    ------
    InputError
        If either is not a positive number.
    LimitError
        If sd / mean lies outside the range from 0.001 to 10,000.

    Examples
    --------
    >>> round(float(sm.Lognormal(mean=5, sd=12).quantile(0.5)), 6)
    1.923077
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        _check(self)

    @property
    def _log_sd(self) -> float:
        return math.sqrt(math.log1p((self.sd / self.mean) ** 2))

    @property
    def _log_mean(self) -> float:
        return math.log(self.mean) - self._log_sd**2 / 2

    @property
    def skewness(self) -> float:
        spread = self.sd / self.mean
        return spread * (3 + spread**2)

    @property
    def entropy(self) -> float:
        return self._log_mean + math.log(2 * math.pi * math.e * self._log_sd**2) / 2

    def _standard(self, t: Floats) -> Floats:
        return (np.log(t) - self._log_mean) / self._log_sd

    def _survival(self, t: Floats) -> Floats:
        return special.ndtr(-self._standard(t))

    def _cdf(self, t: Floats) -> Floats:
        return special.ndtr(self._standard(t))

    def _pdf(self, t: Floats) -> Floats:
        return bell(self._standard(t)) / self._log_sd / np.where(t > 0, t, 1)

    def _lower_quantile(self, share: Floats) -> Floats:
        return np.exp(self._log_mean + self._log_sd * special.ndtri(share))

    def _upper_quantile(self, share: Floats) -> Floats:
        return np.exp(self._log_mean - self._log_sd * special.ndtri(share))

    def _inner_excess(self, t: Floats) -> Floats:
        return self.mean * special.ndtr(self._log_sd - self._standard(t)) - t * self._survival(t)

    def logs(self, t: Floats) -> tuple[Floats, Floats]:
        z = self._standard(t)
        return -z * z / 2 - np.log(t * self._log_sd * math.sqrt(2 * math.pi)), special.log_ndtr(-z)

    def short_mean(self, t: Floats) -> Floats:
        return self.mean * special.ndtr(self._standard(t) - self._log_sd)

    @classmethod
    def search(cls, gaps: Floats, unit: float, room: tuple[float, float]) -> Search:
        def moments(u: Floats) -> dict[str, float]:
            variance = math.exp(2 * u[1])
            mean = math.exp(u[0] + variance / 2)
            return {"mean": mean, "sd": mean * math.sqrt(math.expm1(variance))}

        start = [np.log(gaps).mean(), math.log(np.log(gaps).std())]
        return _search(cls, unit, start, (1.01e-3, 4.29), moments)

    def _moment(self, n: float) -> float:
        return np.exp(n * self._log_mean + (n * self._log_sd) ** 2 / 2)

    @cached_property
    def sampler(self) -> "Sampler":
        from smoulder.gaps.sampling import LOGNORMAL, sampler

        return sampler(LOGNORMAL, self._log_mean, self._log_sd)
