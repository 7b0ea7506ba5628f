"""What every gap law offers, and the numerics that serve where it has no formula.

The normal score of a gap τ is z = Φ⁻¹(F(τ)): the value of a standard normal variable that lies at
the same quantile. Every law is smooth and of moderate width on that scale, however bursty it is. So
averages are Gauss–Legendre sums over z, and the tables for sampling hold ln τ at even steps of z.

A stationary link is met inside a gap of density τ P(τ) / mean, at a uniform point of that gap. The
time left until the next contact is the residual time.
"""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from smoulder._arrays import Floats, as_floats
from smoulder._checks import integer, positive, shown
from smoulder._internal import internal
from smoulder._runtime.streams import Rng, draw_key
from smoulder.errors import InputError
from smoulder.gaps.quadrature import FARTHEST_SCORE, bell, doublings, gauss
from smoulder.gaps.search import Search, search_by_logarithms
from smoulder.notes.inputs import Noted

if TYPE_CHECKING:
    from smoulder.gaps.sampling import Sampler

MAX_SAMPLES = 200_000_000  # The most gaps that one call of `sample` draws. They take 1.6 GB.


class GapLaw(Noted, ABC):
    """The probability law of a gap, which is the time between two successive contacts.

    Attributes
    ----------
    mean, sd : float
        Infinite where the tail is too heavy.
    skewness : float
        NaN where the variance is 0 or infinite.
    entropy : float
        The differential entropy, in nats.
    """

    mean: float
    sd: float

    @property
    def _support(self) -> tuple[float, float]:
        return 0.0, math.inf

    @property
    @internal
    def support(self) -> tuple[float, float]:
        """The least and the greatest gap."""
        return self._support

    # A law supplies what follows, for flat arrays that lie inside its support.

    @abstractmethod
    def _survival(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _cdf(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _pdf(self, t: Floats) -> Floats: ...

    @abstractmethod
    def _lower_quantile(self, share: Floats) -> Floats:
        """The gap with this share of the law below it, for shares up to ½."""

    @abstractmethod
    def _upper_quantile(self, share: Floats) -> Floats:
        """The gap with this share of the law above it, for shares up to ½."""

    @abstractmethod
    def _inner_excess(self, t: Floats) -> Floats:
        """E[max(τ − t, 0)]: the mean amount by which a gap τ exceeds t."""

    @abstractmethod
    def _moment(self, n: float) -> float: ...

    @property
    @abstractmethod
    def skewness(self) -> float: ...

    @property
    @abstractmethod
    def entropy(self) -> float: ...

    def _piecewise(
        self, t: ArrayLike, inside: Callable[[Floats], Floats], below: Any, above: float
    ) -> Any:
        times = as_floats("t", t)
        low, high = self._support
        values = np.where(times < low, below, above)
        within = (times >= low) & (times < high)
        with np.errstate(divide="ignore", over="ignore"):
            values[within] = inside(times[within])
        return values[()]

    def survival(self, t: ArrayLike) -> Any:
        """The chance that a gap is longer than `t`.

        Parameters
        ----------
        t : float or array

        Returns
        -------
        float or ndarray
            One value for each time.

        Raises
        ------
        InputError
            If `t` is not made of numbers.

        Examples
        --------
        >>> float(sm.Empirical([1, 1, 2, 8]).survival(2))
        0.25
        """
        return self._piecewise(t, self._survival, 1.0, 0.0)

    def cdf(self, t: ArrayLike) -> Any:
        """The chance that a gap is no longer than `t`.

        Parameters
        ----------
        t : float or array

        Returns
        -------
        float or ndarray
            One value for each time.

        Raises
        ------
        InputError
            If `t` is not made of numbers.

        Examples
        --------
        >>> float(sm.Empirical([1, 1, 2, 8]).cdf(2))
        0.75
        """
        return self._piecewise(t, self._cdf, 0.0, 1.0)

    def pdf(self, t: ArrayLike) -> Any:
        """The probability density of a gap of length `t`.

        Parameters
        ----------
        t : float or array

        Returns
        -------
        float or ndarray
            One value for each time.

        Raises
        ------
        InputError
            If `t` is not made of numbers, or the law is `Empirical`, which has no density.

        Examples
        --------
        >>> float(sm.Exponential(mean=2).pdf(0))
        0.5
        """
        return self._piecewise(t, self._pdf, 0.0, 0.0)

    @internal
    def excess(self, t: ArrayLike) -> Any:
        """E[max(τ − t, 0)] over gaps τ. Divided by the mean, it is P(residual time > t)."""
        values = self._piecewise(t, self._inner_excess, self.mean - as_floats("t", t), 0.0)
        return np.maximum(values, 0)

    def quantile(self, level: ArrayLike) -> Any:
        """The least time t such that at least the share `level` of the gaps are no longer than t.

        Parameters
        ----------
        level : float or array
            From 0 to 1. The median is at 0.5.

        Returns
        -------
        float or ndarray
            One time for each level.

        Raises
        ------
        InputError
            If a level lies outside that range.

        Examples
        --------
        >>> round(float(sm.Exponential(mean=1).quantile(0.5)), 4)
        0.6931
        """
        levels = as_floats("level", level)
        if ((levels < 0) | (levels > 1)).any():
            raise InputError(f"level = {shown(level)} must lie from 0 to 1.")
        return self._from_tail(np.minimum(levels, 1 - levels), levels > 0.5)[()]

    def _from_tail(self, share: Floats, upper: Any) -> Floats:
        gaps = np.where(upper, *self._support[::-1])
        with np.errstate(divide="ignore", over="ignore"):
            for side, inverse in (upper, self._upper_quantile), (~upper, self._lower_quantile):
                chosen = side & (share > 0)
                gaps[chosen] = inverse(np.asarray(share)[chosen])
        return np.clip(gaps, *self._support)

    def moment(self, n: float) -> float:
        """The mean of the `n`-th power of a gap.

        Parameters
        ----------
        n : float
            0 or more. It need not be a whole number.

        Returns
        -------
        float
            It is infinite where the tail is too heavy.

        Raises
        ------
        InputError
            If `n` is negative.

        Examples
        --------
        >>> sm.PowerLaw(alpha=2.5).moment(2)
        inf
        """
        order = positive("the order n", n, zero=True)
        with np.errstate(over="ignore"):
            return float(self._moment(order)) if order else 1.0

    def laplace(self, s: ArrayLike) -> Any:
        """The Laplace transform: the mean of exp(−sτ) over the gaps τ.

        Parameters
        ----------
        s : float or array
            Real, finite, and 0 or more.

        Returns
        -------
        float or ndarray
            One value for each `s`.

        Raises
        ------
        InputError
            If an `s` is negative or infinite.

        Examples
        --------
        >>> float(sm.Exponential(mean=2).laplace(0.5))
        0.5
        """
        rates = as_floats("s", s)
        if ((rates < 0) | np.isinf(rates)).any():
            raise InputError(f"s = {shown(s)} must be finite and 0 or more.")
        values = np.ones(rates.shape)
        if rates.any():
            with np.errstate(over="ignore"):
                values[rates > 0] = self._laplace(rates[rates > 0])
        return values[()]

    def _laplace(self, s: Floats) -> Floats:
        breaks = doublings(1e-9 / s.max(), 1e3 / s.min())
        gaps, weights = self.quadrature(np.zeros(1), 1, breaks, -FARTHEST_SCORE, 9, 0.125)
        return np.array([np.exp(-rate * gaps) @ weights[:, 0] for rate in s])

    def sample(self, size: int, rng: Rng = None) -> Floats:
        """Draw independent gaps.

        Parameters
        ----------
        size : int
        rng : int or Generator, optional

        Returns
        -------
        ndarray
            `size` gaps.

        Raises
        ------
        LimitError
            Past 200,000,000 gaps.
        ToleranceError
            If the law's quantiles do not give back its mean, so that it cannot be sampled.

        Examples
        --------
        >>> sm.Gamma(mean=1, sd=2).sample(1000, rng=1).shape
        (1000,)
        """
        from smoulder.gaps.sampling import fill

        gaps = np.empty(integer("size", size, least=0, most=MAX_SAMPLES))
        fill(self.sampler, draw_key(rng), False, gaps)
        return gaps

    # A fit uses the next three methods. They work for any law, which may supply better ones.

    @internal
    def logs(self, t: Floats) -> tuple[Floats, Floats]:
        """The logarithms of the density and of the survival function, at times above 0."""
        return np.log(self.pdf(t)), np.log(self.survival(t))

    @internal
    def short_mean(self, t: Floats) -> Floats:
        """E[τ; τ ≤ t]: the part of the mean that comes from gaps τ no longer than t."""
        return self.mean - self.excess(t) - t * self.survival(t)

    @classmethod
    @internal
    def search(cls, gaps: Floats, unit: float, room: tuple[float, float]) -> Search:
        """How to search among these laws for the likeliest.

        `unit` is the observation's length. In that unit, `gaps` are the complete gaps, and `room`
        is the range in which they allow a hard minimum to lie.
        """
        return search_by_logarithms(cls, gaps, unit)

    @internal
    def at_score(self, z: Floats) -> Floats:
        """The gaps with these normal scores."""
        return self._from_tail(special.ndtr(-np.abs(z)), z > 0)

    def _score(self, t: Floats) -> Floats:
        """The normal scores of these gaps."""
        above = self.survival(t)
        return np.where(above < 0.5, -special.ndtri(above), special.ndtri(self.cdf(t)))

    @internal
    def score_reach(self, order: int, share: float = 1e-17) -> float:
        """The score above which gaps give under `share` of E[τ^order], or the last in `outline`."""
        z, log_gaps = self.outline
        logs = order * log_gaps - z * z / 2
        return float(min(z[logs >= logs.max() + math.log(share)][-1] + 0.5, z[-1]))

    @cached_property
    @internal
    def outline(self) -> tuple[Floats, Floats]:
        """Scores from 0 up, as far as the gaps stay finite, and those gaps' logarithms."""
        z = np.arange(0, FARTHEST_SCORE + 0.25, 0.5)
        gaps = self.at_score(z)
        kept = np.logical_and.accumulate(gaps < 1e300)
        kept[0] = True
        return z[kept], np.log(np.clip(gaps[kept], 1e-300, 1e300))

    @internal
    def quadrature(
        self, centres: Floats, width: float, breaks: Floats, low: float, high: float, step: float
    ) -> tuple[Floats, Floats]:
        """Gaps and weights for averaging a function of the gap, when its score is normal.

        There is a column of weights for each of the `centres`, and the score has the sd `width`.
        The scores from `low` to `high` are cut into intervals for a Gauss–Legendre rule. None is
        wider than `step`, and none straddles a gap in `breaks`.
        """
        high = min(high, self.outline[0][-1])
        even = np.linspace(low, high, math.ceil((high - low) / step) + 1)
        edges = np.union1d(even, np.clip(self._score(breaks), low, high))
        z, weights = (part.ravel() for part in gauss(edges[:-1], edges[1:]))
        return self.at_score(z), bell((z[:, None] - centres) / width) * (weights / width)[:, None]

    @cached_property
    @internal
    def score_sampler(self) -> "Sampler":
        """A sampler that can also turn a normal score into a gap, as correlated gaps need."""
        from smoulder.gaps.tables import tabulate

        return tabulate(self)

    @property
    @internal
    def sampler(self) -> "Sampler":
        """What the kernels of `smoulder.gaps.sampling` draw from."""
        return self.score_sampler
