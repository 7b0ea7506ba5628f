"""The laws that are given by their mean and standard deviation."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from smoulder._arrays import Floats
from smoulder._checks import settle
from smoulder._units import alike, length
from smoulder.errors import LimitError
from smoulder.gaps.base import GapLaw
from smoulder.gaps.quadrature import bell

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
        x = np.minimum(t / self._scale, 1e300)
        logs = special.xlogy(self._shape - 1, x) - x - math.lgamma(self._shape)
        return np.exp(logs) / self._scale

    def _lower_quantile(self, share: Floats) -> Floats:
        return self._scale * special.gammaincinv(self._shape, share)

    def _upper_quantile(self, share: Floats) -> Floats:
        return self._scale * special.gammainccinv(self._shape, share)

    def _inner_excess(self, t: Floats) -> Floats:
        spanning = special.gammaincc(self._shape + 1, t / self._scale)
        return self.mean * spanning - t * self._survival(t)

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

    Raises
    ------
    InputError
        If the mean is not a positive number.

    Examples
    --------
    >>> float(sm.Exponential(mean=2).laplace(0.5))
    0.5
    """

    mean: float

    def __post_init__(self) -> None:
        settle(self, sd=self.mean)
        _check(self)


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

    Raises
    ------
    InputError
        If the mean or the sd is not a positive number, or their ratio is too extreme.

    Examples
    --------
    >>> sm.Gamma(mean=1, sd=2).skewness
    4.0
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        _check(self)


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

    Raises
    ------
    InputError
        If the mean or the sd is not a positive number, or their ratio is too extreme.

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

    Raises
    ------
    InputError
        If the mean or the sd is not a positive number, or their ratio is too extreme.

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

    def _moment(self, n: float) -> float:
        return np.exp(n * self._log_mean + (n * self._log_sd) ** 2 / 2)

    @cached_property
    def sampler(self) -> "Sampler":
        from smoulder.gaps.sampling import LOGNORMAL, sampler

        return sampler(LOGNORMAL, self._log_mean, self._log_sd)
