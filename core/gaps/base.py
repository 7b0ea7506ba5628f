"""What every gap law offers, and the numerics that serve where it has no formula.

A gap τ has the normal score z = Φ⁻¹(F(τ)). Every law is smooth and of moderate width on that
scale, however bursty it is, so averages and sampling tables are laid out in z.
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

if TYPE_CHECKING:
    from smoulder.gaps.sampling import Sampler

MAX_SAMPLES = 200_000_000


class GapLaw(ABC):
    """The law of the time between two successive contacts.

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
        """E[max(τ − t, 0)]."""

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
        """P(τ > t), for a number or an array."""
        return self._piecewise(t, self._survival, 1.0, 0.0)

    def cdf(self, t: ArrayLike) -> Any:
        """P(τ ≤ t)."""
        return self._piecewise(t, self._cdf, 0.0, 1.0)

    def pdf(self, t: ArrayLike) -> Any:
        """The probability density."""
        return self._piecewise(t, self._pdf, 0.0, 0.0)

    @internal
    def excess(self, t: ArrayLike) -> Any:
        """E[max(τ − t, 0)]. Over the mean, it is the survival function of the residual time."""
        values = self._piecewise(t, self._inner_excess, self.mean - as_floats("t", t), 0.0)
        return np.maximum(values, 0)

    def quantile(self, level: ArrayLike) -> Any:
        """The least t with P(τ ≤ t) ≥ `level`, for levels from 0 to 1."""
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
        """⟨τⁿ⟩, for any n ≥ 0. It is infinite where the tail is too heavy."""
        order = positive("the order n", n, zero=True)
        with np.errstate(over="ignore"):
            return float(self._moment(order)) if order else 1.0

    def laplace(self, s: ArrayLike) -> Any:
        """The Laplace transform ⟨exp(−sτ)⟩, for real s ≥ 0."""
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
        """Draw `size` independent gaps."""
        from smoulder.gaps.sampling import fill

        gaps = np.empty(integer("size", size, least=0, most=MAX_SAMPLES))
        fill(self.sampler, draw_key(rng), False, gaps)
        return gaps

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
        """The score beyond which lies less than `share` of ⟨τ^order⟩, or the farthest there is."""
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
        """Gaps, and a column of weights for each normal law N(centre, width²) of the score.

        The panels cover the scores from `low` to `high`. None is wider than `step`, and none
        straddles a gap in `breaks`.
        """
        high = min(high, self.outline[0][-1])
        even = np.linspace(low, high, math.ceil((high - low) / step) + 1)
        edges = np.union1d(even, np.clip(self._score(breaks), low, high))
        z, weights = (part.ravel() for part in gauss(edges[:-1], edges[1:]))
        return self.at_score(z), bell((z[:, None] - centres) / width) * (weights / width)[:, None]

    @cached_property
    @internal
    def score_sampler(self) -> "Sampler":
        """The sampler that also turns scores into gaps, as the copula needs."""
        from smoulder.gaps.tables import tabulate

        return tabulate(self)

    @property
    @internal
    def sampler(self) -> "Sampler":
        """What the kernels of `smoulder.gaps.sampling` draw from."""
        return self.score_sampler
