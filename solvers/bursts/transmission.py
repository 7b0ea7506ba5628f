"""The law of the transmission time r over bursty links (Hiraoka and Jo, 2018, Eqs. 21–28).

r is the wait r₀ for the first contact, plus the further gaps that the rule needs. P(r₀ > t) is
known exactly, so only the surplus P(r > t) − P(r₀ > t) is found from its Laplace transform. That is
done on one band of times at a time, where a band runs from some T/4 to T.
"""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from smoulder._arrays import Floats
from smoulder._spelling import named
from smoulder.errors import ToleranceError
from smoulder.gaps import Empirical, Exponential, Gamma
from smoulder.links.bursts import BurstyLink
from smoulder.questions.passage import PassageLaw
from smoulder.rules.per_contact import SI, Steps
from smoulder.solvers.bursts import fourier
from smoulder.solvers.bursts.chain import GapChain
from smoulder.solvers.bursts.means import is_one_step, link_variance

# The error aimed for, and the largest allowed, in the density times max(t, mean gap).
_DENSITY_AIM, _DENSITY_TOLERANCE = 1e-5, 1e-3
_NOISE = 1e-11  # A surplus below this is taken for rounding noise, and set to 0.


_chain = lru_cache(maxsize=16)(GapChain)


@lru_cache(maxsize=64)
def _losses(chain: GapChain, period: float, terms: int) -> fourier.Complexes:
    """The averages of 1 − exp(−sτ) over the gaps τ.

    They do not depend on the rule, so a search for an epidemic threshold needs them only once.
    """
    law = chain.law
    if chain.states == 1 and isinstance(law, Gamma | Exponential):
        logs = special.log1p(fourier.abscissae(period, terms) * (law.sd / law.mean * law.sd))
        return -special.expm1(-((law.mean / law.sd) ** 2) * logs)[:, None]
    breaks = np.arange(0, fourier.HORIZON + 2 / terms, 2 / terms) * period
    return fourier.losses(*chain.quadrature(period / terms, breaks), period, terms)


class Transmission(PassageLaw):
    """The time to cross `links` links in series."""

    discrete = False

    def __init__(self, link: BurstyLink, rule: SI | Steps, links: int) -> None:
        self.link, self.rule, self.links, self.gaps = link, rule, links, link.gaps
        self.independent = link.memory == 0 or is_one_step(rule)
        self.term_counts = [2**n for n in (range(9, 17) if self.independent else range(8, 16))]
        """The lengths of series to try, in turn."""
        self._earliest = links * (rule.count_and_chance[0] - 1) * self.gaps.support[0]
        self._transforms: dict[tuple[int, int], fourier.Complexes] = {}
        self._grids: dict[tuple[int, int], tuple[float, Floats]] = {}

    def chain(self, order: int = 1, level: int = 0) -> GapChain:
        """The link's Markov chain. If the first contact infects, the memory plays no part."""
        copula = None if self.independent else self.link.copula
        return _chain(self.gaps, copula.rho if copula else 0.0, order, level)

    def sd(self) -> Any:
        if self.independent or self.gaps.skewness == math.inf:
            return self.gaps.mean * math.sqrt(self.links * link_variance(self.gaps, self.rule))
        rough, fine = (self.chain(3, level).variance(self.rule) for level in (0, 1))
        if not abs(rough - fine) < 1e-4 * fine:
            raise ToleranceError(
                f"The sd has a relative error of {abs(rough / fine - 1):.1g}, and 1e-4 is allowed: "
                "simulate it."
            )
        return self.gaps.mean * math.sqrt(self.links * fine)

    def residual_survival(self, t: Floats) -> Floats:
        """The chance P(r₀ > t) that the first contact comes later than t."""
        return np.minimum(self.gaps.excess(t) / self.gaps.mean, 1)

    def period(self, band: int) -> float:
        """The period of a band's Fourier series: 4 times its last time, of 4^band mean gaps."""
        return math.ldexp(self.gaps.mean, 2 * band + 2)

    def surplus(self, band: int, terms: int) -> fourier.Complexes:
        """The transform of P(r > t) − P(r₀ > t), at the points that a band's series needs."""
        if self.links == 1 and is_one_step(self.rule):
            return np.zeros(terms, complex)
        if (band, terms) not in self._transforms:
            period, chain = self.period(band), self.chain()
            s = fourier.abscissae(period, terms)
            losses = _losses(chain, period, terms)
            residual, shortfall = chain.transforms(self.rule, s, losses)
            if self.links > 1:
                shortfall = residual - (residual - shortfall) ** self.links
            self._transforms[band, terms] = shortfall / s
        return self._transforms[band, terms]

    def grid(self, band: int, terms: int) -> tuple[float, Floats]:
        """The spacing of an even grid across a band, and P(r > t) on that grid.

        There is a row for each of `fourier`'s filters. The first is the most accurate.
        """
        if (band, terms) not in self._grids:
            t, surplus = fourier.invert_evenly(self.surplus(band, terms), self.period(band))
            self._grids[band, terms] = (
                (t[-1] - t[0]) / (t.size - 1),
                self.residual_survival(t) + surplus,
            )
        return self._grids[band, terms]

    def _invert(
        self, t: Floats, slope: bool, aim: float, tolerance: float
    ) -> tuple[Floats, Floats]:
        """The surplus, or its slope, and the error. A slope's error is multiplied by the time.

        Terms are added until the error is below `aim`. An error left above `tolerance` is refused.
        """
        t = np.clip(t, 1e-150 * self.gaps.mean, 1e150 * self.gaps.mean)
        bands = np.ceil(np.log2(t / self.gaps.mean) / 2).astype(int)
        values, errors = np.empty(t.size), np.empty(t.size)
        for band in np.unique(bands).tolist():
            period, open_ = self.period(band), np.flatnonzero(bands == band)
            for terms in self.term_counts:
                transform = self.surplus(band, terms)
                if slope:
                    transform = transform * fourier.abscissae(period, terms)
                values[open_], errors[open_] = fourier.invert(transform, period, t[open_])
                errors[open_] *= np.maximum(t[open_], self.gaps.mean) if slope else 1
                if not (open_ := open_[~(errors[open_] <= aim)]).size:
                    break
        if not (errors <= tolerance).all():
            raise ToleranceError(
                f"The {'density' if slope else 'survival function'} is too rough near "
                f"t = {t[errors.argmax()]:.6g} to be found within {tolerance:g}: use "
                f"{named('simulate.passage_time')}."
            )
        return values, errors

    def survival(self, t: Floats) -> Floats:
        return self.survival_and_error(t)[0]

    def survival_and_error(self, t: Floats) -> tuple[Floats, Floats]:
        """P(r > t), and its absolute error."""
        sharp = self.independent and not isinstance(self.gaps, Empirical)
        times, places = np.unique(t, return_inverse=True)
        values, late = np.ones(times.size), times > self._earliest
        errors = np.full(times.size, 1e-15)
        surplus, doubts = self._invert(
            times[late], False, *((3e-8, 1e-6) if sharp else (1e-5, 1e-4))
        )
        values[late] = self.residual_survival(times[late]) + surplus * (surplus > _NOISE)
        errors[late] += doubts + np.abs(surplus) * (surplus <= _NOISE)
        # Where the law is flat, the series ripples within its error.
        return np.minimum.accumulate(np.minimum(values, 1))[places], errors[places]

    def density(self, t: Floats) -> Floats:
        values, late = np.zeros(t.size), t >= self._earliest
        slope = self._invert(t[late], True, _DENSITY_AIM, _DENSITY_TOLERANCE)[0]
        values[late] = np.maximum(self.gaps.survival(t[late]) / self.gaps.mean - slope, 0)
        if self.gaps.cdf(0) == 0:
            first = float(self.rule.prob) if isinstance(self.rule, SI) else self.rule.count == 1
            values[t == 0] = first * (self.links == 1) / self.gaps.mean
        return values


@lru_cache(maxsize=16)
def transmission(link: BurstyLink, rule: SI | Steps, links: int = 1) -> Transmission:
    """The law for this model. Its transforms are kept, since they serve every degree."""
    return Transmission(link, rule, links)
