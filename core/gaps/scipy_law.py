"""Any continuous SciPy distribution as a gap law."""

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np
from scipy import special

from smoulder._arrays import Floats
from smoulder._checks import settle, shown
from smoulder._io.quiet import filters_kept
from smoulder._units import refuse_spans
from smoulder.errors import InputError
from smoulder.gaps.base import GapLaw
from smoulder.gaps.quadrature import FARTHEST_SCORE, doublings, gauss


class FrozenDistribution(Protocol):
    """A frozen, continuous distribution from `scipy.stats`."""

    dist: Any
    args: tuple[Any, ...]
    kwds: dict[str, Any]


GapsLike = GapLaw | FrozenDistribution


def _is_frozen(value: Any) -> bool:
    return all(hasattr(value, name) for name in ("dist", "args", "kwds", "pdf", "isf"))


@dataclass(frozen=True, eq=False, repr=False)
class SciPyLaw(GapLaw):
    """A frozen, continuous SciPy distribution on the positive axis.

    Wherever a gap law is expected, the distribution itself will do.

    Raises
    ------
    InputError
        If the distribution is not continuous, or allows negative gaps.

    Examples
    --------
    >>> from scipy import stats
    >>> sm.SciPyLaw(stats.uniform(1, 2)).mean
    2.0
    """

    distribution: FrozenDistribution

    def __post_init__(self) -> None:
        if getattr(self.distribution, "numargs", None) == 0:  # Such as an rv_histogram.
            settle(self, distribution=self.distribution.freeze())  # type: ignore[attr-defined]
        if not _is_frozen(self.distribution) or not hasattr(self.distribution.dist, "pdf"):
            raise InputError(
                f"{shown(self.distribution)} is not a gap law: give Exponential, Gamma, Weibull, "
                "Lognormal, PowerLaw, Empirical(samples), or a frozen continuous SciPy law."
            )
        low, high = self._ask("support")
        if np.ndim(low) or math.isnan(low):
            raise InputError(f"{self} has invalid parameters: give one valid number for each.")
        if low < 0:
            raise InputError(f"{self} reaches down to {low:g}, and gaps cannot be negative.")
        # On the positive axis, a moment that SciPy calls undefined is infinite.
        mean, variance = (float(v) if v > 0 else math.inf for v in self._ask("stats", "mv"))
        settle(self, _ends=(float(low), float(high)), mean=mean)
        mean = mean if self._has_moment(1) else math.inf
        finite = mean < math.inf and self._has_moment(2)
        settle(self, mean=mean, sd=math.sqrt(variance) if finite else math.inf)

    @cached_property
    def _tail_power(self) -> float:
        """The a for which P(τ > t) falls like t^−a; infinite if it falls faster than any power.

        It is read from the farthest quantiles that can be trusted. Under a lighter tail, such as
        the lognormal's, the apparent power is still rising there.
        """
        if self._support[1] < math.inf:
            return math.inf
        z, log_gaps = self.outline
        if z[-1] < 4:
            return math.inf
        # Where SciPy finds a quantile from 1 − share, the last few have lost their digits.
        last = z.size - 1 - 3 * (z[-1] < 9)
        ends = np.array([last * 5 // 8, last * 13 // 16, last])
        with np.errstate(divide="ignore", invalid="ignore"):
            near, far = -np.diff(special.log_ndtr(-z[ends])) / np.diff(log_gaps[ends])
        return float(far) if 0 < far < 1.1 * near else math.inf

    def _has_moment(self, n: float) -> bool:
        """SciPy's formulas give finite values even for moments that diverge, so ask the tail."""
        return n < self._tail_power * (1 - 1e-4)

    def __repr__(self) -> str:
        frozen = self.distribution
        given = [*map(str, frozen.args), *(f"{key}={value}" for key, value in frozen.kwds.items())]
        return f"SciPyLaw({frozen.dist.name}({', '.join(given)}))"

    def _ask(self, method: str, *arguments: Any) -> Any:
        """Call SciPy, which warns freely in the far tails."""
        with filters_kept(), np.errstate(all="ignore"):
            warnings.simplefilter("ignore")
            return getattr(self.distribution, method)(*arguments)

    @property
    def _support(self) -> tuple[float, float]:
        return self.__dict__["_ends"]

    @property
    def skewness(self) -> float:
        if self.sd == math.inf:
            return math.nan
        if not self._has_moment(3):
            return math.inf
        skewness = float(self._ask("stats", "s"))
        return math.inf if math.isnan(skewness) else skewness

    @property
    def entropy(self) -> float:
        return float(self._ask("entropy"))

    def _survival(self, t: Floats) -> Floats:
        return np.clip(np.nan_to_num(self._ask("sf", t)), 0, 1)

    def _cdf(self, t: Floats) -> Floats:
        values = self._ask("cdf", t)
        return np.where(np.isnan(values), t > self.mean, np.clip(values, 0, 1))

    def _pdf(self, t: Floats) -> Floats:
        return self._ask("pdf", t)

    def _lower_quantile(self, share: Floats) -> Floats:
        share = np.maximum(share, 1e-100)
        if not self._has_quantiles:
            return self._invert(lambda t, wanted: self._cdf(t) / wanted - 1, share)
        return np.nan_to_num(self._ask("ppf", share))

    def _upper_quantile(self, share: Floats) -> Floats:
        if not self._has_quantiles:
            return self._invert(lambda t, wanted: 1 - self._survival(t) / wanted, share)
        try:
            return self._ask("isf", share)
        except OverflowError:  # Some laws give up in the far tail.
            return np.where(share < 1e-30, math.inf, self._ask("isf", np.maximum(share, 1e-30)))

    @property
    def _has_quantiles(self) -> bool:
        """Whether SciPy has a formula. Without one it finds quantiles slowly, one at a time."""
        from scipy.stats import rv_continuous

        return type(self.distribution.dist)._ppf is not rv_continuous._ppf

    @cached_property
    def _brackets(self) -> Floats:
        """Gaps from the least to far out in the tail, each twice as far from the least."""
        low, high = self._support
        steps = low + (self._ask("median") - low) * 2.0 ** np.arange(-100, 200)
        return np.unique(np.clip([low, *steps], low, high))

    def _invert(self, rising: Callable[[Floats, Floats], Floats], share: Floats) -> Floats:
        """The roots in t of ``rising(t, share)``, all at once; infinite where there is none."""
        from scipy.optimize.elementwise import find_root

        reached = rising(self._brackets[:, None], share) >= 0
        ends = np.maximum(reached.argmax(0), 1)
        with np.errstate(all="ignore"):
            roots = find_root(
                rising, (self._brackets[ends - 1], self._brackets[ends]), args=(share,)
            )
        return np.where(reached.any(0), roots.x, math.inf)

    @cached_property
    def outline(self) -> tuple[Floats, Floats]:
        """As `GapLaw.outline`, but only as far as SciPy's quantiles can be trusted."""
        z = np.arange(0, FARTHEST_SCORE + 0.25, 0.5)
        shares = special.ndtr(-z)
        gaps = self._upper_quantile(shares)
        with np.errstate(all="ignore"):
            consistent = np.abs(self._survival(gaps) / shares - 1) < 0.5
            sound = (np.diff(gaps, prepend=0) >= 0) & (gaps < 1e300)
        kept = np.logical_and.accumulate(sound & (consistent | (self._support[1] < math.inf)))
        return z[kept], np.log(np.maximum(gaps[kept], 1e-300))

    def _moment(self, n: float) -> float:
        if (self.mean == math.inf and n >= 1) or (self.sd == math.inf and n >= 2):
            return math.inf
        if not self._has_moment(n):
            return math.inf
        if n == int(n):
            value = float(self._ask("moment", int(n))) if n > 2 else 0.0
            value = {1: self.mean, 2: self.mean**2 + self.sd**2}.get(int(n), value)
            if not value > 0:
                return math.inf
            if n <= 2:
                return value
        z, log_gaps = self.outline
        logs = n * log_gaps - z * z / 2
        if logs[-1] >= logs[-2]:
            return math.inf
        if n == int(n):
            return value
        return self._integrated_moment(n)

    def _integrated_moment(self, n: float) -> float:
        """The integral of n t^(n−1) P(τ > t), on a grid that follows the law's own quantiles.

        SciPy's `expect` is no substitute: it can miss most of a wide law, or of one whose scale is
        far from 1. In an endless tail the density is integrated instead, since a survival function
        that SciPy finds as 1 − cdf has no digits left there.
        """
        high = self._support[1]
        # Below a score of −8 the survival function is 1, to rounding. At 4 it still has 11 digits.
        edges = np.maximum(self.at_score(np.arange(-8, 4.01, 1 / 32)), 1e-300)
        end = high if high < math.inf else edges[-1]
        edges = np.union1d(edges, np.clip(doublings(edges[0], end), edges[0], end))
        t, weights = gauss(edges[:-1], edges[1:])
        body = edges[0] ** n + n * np.sum(weights / t * t**n * self._survival(t))
        if high < math.inf:
            return float(body)
        return float(body - end**n * self.survival(end) + self._moment_beyond(end, n))

    def _moment_beyond(self, start: float, n: float) -> float:
        """The integral of t^n times the density, from `start` onwards."""
        edges = np.union1d(np.exp(self.outline[1]), doublings(start, math.inf))
        edges = np.append(start, edges[edges > start])
        edges = edges[np.logical_and.accumulate(self._pdf(edges) > 1e-290)]  # Short of underflow.
        t, weights = gauss(edges[:-1], edges[1:])
        total = np.exp(np.log(weights) + n * np.log(t) + np.log(self._pdf(t))).sum()
        if self._tail_power == math.inf:
            return float(total)
        # What is left of a power-law tail has a closed form.
        half, last = np.log(self._pdf(edges[-1] * np.array([0.5, 1])))
        power = (half - last) / math.log(2) - 1
        return float(total + np.exp(last + (n + 1) * np.log(edges[-1])) / (power - n))

    @cached_property
    def _panels(self) -> tuple[Floats, Floats]:
        """A grid of times, and the integral of the survival function from each of them onwards."""
        low, high = self._support
        edges = self.at_score(np.arange(-8, self.outline[0][-1] + 0.01, 1 / 32))
        edges = np.union1d(edges, np.clip(doublings(1e-17 * self.mean, edges[-1]), low, edges[-1]))
        edges = np.union1d(edges, [low, high] if high < math.inf else [low])
        areas = self._area(edges[:-1], edges[1:])
        beyond = self.mean - low - areas.sum()
        areas = np.append(areas, beyond if beyond > 1e-9 * self.mean and high == math.inf else 0)
        return edges, np.cumsum(areas[::-1])[::-1]

    def _area(self, low: Floats, high: Floats) -> Floats:
        t, weights = gauss(low, high)
        return (self._survival(t) * weights).sum(-1)

    def _inner_excess(self, t: Floats) -> Floats:
        if self.mean == math.inf:
            return np.full(t.size, math.inf)
        edges, areas = self._panels
        end = np.minimum(np.searchsorted(edges, t, "right"), edges.size - 1)
        inside = areas[end] + self._area(np.minimum(t, edges[-1]), edges[end])
        if not areas[-1]:
            return inside
        # Past the last quantile that SciPy can give, a heavy tail goes on as a power.
        power = edges[-1] * self.survival(edges[-1]) / areas[-1]
        return inside * np.maximum(t / edges[-1], 1) ** -power


def as_gap_law(gaps: GapsLike) -> GapLaw:
    """`gaps` itself if it is a gap law; a frozen SciPy distribution is wrapped.

    A link has no unit of time, so a law whose times carry one is refused.
    """
    refuse_spans(gaps)
    return gaps if isinstance(gaps, GapLaw) else SciPyLaw(gaps)
