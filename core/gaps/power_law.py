"""The power law, with a minimum and with or without a limit on its tail.

With a cutoff, its distribution function is an incomplete gamma function of negative order, which
SciPy lacks. So `_power_shapes` integrates the density over ln τ, from both ends, which keeps the
relative accuracy in both tails.
"""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from smoulder._arrays import Floats
from smoulder._checks import number, settle
from smoulder._units import alike, length
from smoulder.errors import InputError, LimitError
from smoulder.gaps._power_shapes import Pure, Rough, Truncated
from smoulder.gaps.base import GapLaw
from smoulder.gaps.search import LOG_SCALES, Search

if TYPE_CHECKING:
    from smoulder.gaps.sampling import Sampler

MAX_ALPHA = 1_000  # The largest size of the exponent, of either sign.
MAX_RATIO = 1e50  # The largest ratio of `cutoff` or `max` to `min`.


@dataclass(frozen=True)
class PowerLaw(GapLaw):
    """Gaps with a power-law tail, which may be cut off (Hiraoka and Jo, 2018, Eq. 3).

    The density of a gap τ is proportional to τ^(−alpha) exp(−τ/cutoff), from `min` to `max`.

    Parameters
    ----------
    alpha : float
        The exponent. With neither `cutoff` nor `max` it must be above 1. The mean is then finite
        only above 2, and the variance only above 3.
    min : float
        The shortest gap.
    cutoff : float, optional
        The time beyond which gaps become exponentially rare.
    max : float, optional
        The longest gap.

    Raises
    ------
    InputError
        If `max` is not above `min`, or `alpha` is 1 or less and nothing limits the tail.
    LimitError
        If `alpha` is beyond ±1,000, or `cutoff` or `max` is not from 1e-6 to 1e50 times `min`.

    Examples
    --------
    >>> law = sm.PowerLaw(alpha=1.5, min=1, cutoff=1000)
    >>> round(law.mean, 3), round(law.sd, 3)
    (28.6, 118.366)
    """

    alpha: float
    min: float = 1
    cutoff: float | None = None
    max: float | None = None

    def __post_init__(self) -> None:
        settle(self, alpha=number("alpha", self.alpha), min=length("min", self.min))
        if abs(self.alpha) > MAX_ALPHA:
            raise LimitError(
                f"alpha = {self.alpha:g} is past the limit: give an exponent from "
                f"−{MAX_ALPHA:,} to {MAX_ALPHA:,}."
            )
        for name in "cutoff", "max":
            if (given := getattr(self, name)) is not None:
                value = None if given == math.inf else length(name, given)
                alike(min=self.min, **{name: value})
                if value and not 1e-6 <= value / self.min <= MAX_RATIO:
                    raise LimitError(
                        f"{name} / min = {value / self.min:.3g} is past the limits: give a ratio "
                        f"from 1e-06 to {MAX_RATIO:g}."
                    )
                settle(self, **{name: value})
        if self.max is not None and self.max <= self.min:
            raise InputError(f"max = {self.max:g} must be above min = {self.min:g}.")
        if self.cutoff is None and self.max is None and self.alpha <= 1:
            raise InputError(
                f"A power law with alpha = {self.alpha:g} has no finite total: give alpha above 1, "
                "a cutoff or a max."
            )
        settle(self, mean=self.moment(1))
        settle(self, sd=self.min * math.sqrt(self._central(2)))

    def _tilted(self, n: float) -> Pure | Truncated:
        """The law whose density is proportional to τⁿ times this one's, for a gap τ."""
        if self.cutoff is None and self.max is None:
            return Pure(self.alpha - n)
        top = math.log(self._support[1] / self.min)
        return Truncated(self.alpha - n, self.min / (self.cutoff or math.inf), top)

    @cached_property
    def _plain(self) -> Pure | Truncated:
        return self._tilted(0)

    @cached_property
    def _spanning(self) -> Pure | Truncated:
        return self._tilted(1)

    @property
    def _support(self) -> tuple[float, float]:
        return self.min, self.max or math.inf

    def _central(self, n: int) -> float:
        """The second or third central moment of τ / min."""
        if isinstance(self._plain, Truncated):
            y, weights = self._plain.nodes()
            rise = np.expm1(y)
            return float(weights @ (rise - weights @ rise) ** n)
        a = self.alpha
        if a <= n + 1:
            return math.inf
        variance = (a - 1) / ((a - 2) ** 2 * (a - 3))
        return variance if n == 2 else variance * 2 * a / ((a - 2) * (a - 4))

    @property
    def skewness(self) -> float:
        return self._central(3) / self._central(2) ** 1.5

    @property
    def entropy(self) -> float:
        shape = self._plain
        if isinstance(shape, Pure):
            return math.log(self.min / shape.rate) + 1 + 1 / shape.rate
        y, weights = shape.nodes()
        return math.log(self.min) + float(
            weights @ y - special.xlogy(weights, shape.density(y)).sum()
        )

    def _log(self, t: Floats) -> Floats:
        return np.log1p(np.minimum((t - self.min) / self.min, 1e308))

    def _survival(self, t: Floats) -> Floats:
        return self._plain.above(self._log(t))

    def _cdf(self, t: Floats) -> Floats:
        return self._plain.below(self._log(t))

    def _pdf(self, t: Floats) -> Floats:
        return self._plain.density(self._log(t)) / t

    def _lower_quantile(self, share: Floats) -> Floats:
        return self.min * np.exp(self._plain.invert(share, upper=False))

    def _upper_quantile(self, share: Floats) -> Floats:
        return self.min * np.exp(self._plain.invert(share, upper=True))

    def _inner_excess(self, t: Floats) -> Floats:
        if self.mean == math.inf:
            return np.full(t.size, math.inf)
        spanning = self.mean * self._spanning.above(self._log(t))
        if isinstance(self._plain, Pure):
            return spanning / self._plain.rate
        return spanning - t * self._survival(t)

    def _moment(self, n: float) -> float:
        return np.exp(n * math.log(self.min) + self._tilted(n).log_total - self._plain.log_total)

    @classmethod
    def search(cls, gaps: Floats, unit: float, room: tuple[float, float]) -> Search:
        """Search over alpha, ln cutoff and, if `room` is more than one point, ln min."""
        lowest, highest = room
        bounds = [(1e-3, 50.0), (math.log(highest) - 5, LOG_SCALES[1])]
        start = [1 + 0.5 / np.log(gaps / gaps.min()).mean(), math.log(gaps.max() / 2)]
        open_ended = {"cutoff": 1}
        if lowest < highest:
            bounds.append((bottom := math.log(lowest), top := math.log(highest)))
            start.append(top - min(0.5, (top - bottom) / 2))
            open_ended["min"] = 2

        def candidate(u: Floats) -> Rough:
            return Rough(float(u[0]), math.exp(u[2]) if len(u) > 2 else lowest, math.exp(u[1]))

        def parameters(u: Floats) -> dict[str, float]:
            law = candidate(u)
            return {"alpha": law.alpha, "min": law.min * unit, "cutoff": law.cutoff * unit}

        return Search(bounds, [start], candidate, parameters, open_ended)

    @cached_property
    def sampler(self) -> "Sampler":
        from smoulder.gaps.sampling import PARETO, sampler

        pure = isinstance(self._plain, Pure)
        return sampler(PARETO, self.alpha, self.min) if pure else self.score_sampler
