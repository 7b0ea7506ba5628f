"""Sums and integrals over an infectious or a latent period D.

In discrete time D is rounded up. The first few thousand steps are summed one by one. Past them
everything changes slowly, and a sum over steps is an integral from half a step before the first.
"""

import math

import numpy as np

from smoulder._arrays import Floats
from smoulder.gaps import Empirical, GapLaw
from smoulder.gaps.quadrature import doublings, gauss
from smoulder.rules.per_contact import Duration

_SUMMED_STEPS = 4_096
"""In discrete time, this many steps are summed one by one, and the rest are integrated."""
_FARTHEST_SCORE = 7.5
"""A period's law is followed out to this normal score. Beyond it lies a chance of 3e-14."""
_MOST_BREAKS = 2_000
"""Integrals are split at no more than this many of a sampled period's values."""


class Period:
    """A latent or infectious period D. In discrete time it lasts at least `fewest_steps`.

    `longest` is the longest value that matters, and `landmarks` are values at which integrals over
    time are split.
    """

    def __init__(self, duration: Duration, discrete: bool, fewest_steps: int = 1) -> None:
        self.discrete, self._fewest = discrete, fewest_steps
        self._law: GapLaw | None = None
        self.atoms: tuple[Floats, Floats] | None = None
        """The values of a period that is fixed or a sample, and their chances."""
        if isinstance(duration, float | Empirical):
            values = np.array(
                duration if isinstance(duration, float) else duration.samples, ndmin=1
            )
            self._sample = np.maximum(np.ceil(values), fewest_steps) if discrete else values
            values, counts = np.unique(self._sample, return_counts=True)
            self.atoms = values, counts / self._sample.size
            self.median, self.longest = float(np.median(self._sample)), float(self._sample[-1])
            self.landmarks = np.unique(self._sample[:: -(-self._sample.size // _MOST_BREAKS)])
        else:
            self._law = duration
            top = min(_FARTHEST_SCORE, duration.outline[0][-1])
            self.landmarks = duration.at_score(np.arange(-_FARTHEST_SCORE, top + 0.1, 0.5))
            self.median, self.longest = float(duration.quantile(0.5)), float(self.landmarks[-1])
            self.longest = math.ceil(self.longest) + 1.0 if discrete else self.longest
        self._averages: dict[tuple[float, ...], tuple[Floats, Floats]] = {}

    def outlasts(self, t: Floats) -> Floats:
        """P(D > t)."""
        if self._law is not None:
            return self._law.survival(t)
        return 1 - np.searchsorted(self._sample, t + self.discrete / 2, "right") / self._sample.size

    def average(self, breaks: Floats) -> tuple[Floats, Floats]:
        """Points and weights for the mean of f(D), where f is smooth between the `breaks`."""
        if (key := tuple(breaks.tolist())) not in self._averages:
            self._averages[key] = self._average(key)
        return self._averages[key]

    def _average(self, breaks: tuple[float, ...]) -> tuple[Floats, Floats]:
        if self._law is None:
            assert self.atoms is not None
            return self.atoms
        last = min(_SUMMED_STEPS, self.longest) if self.discrete else -1
        edges = np.array([*breaks, max(last, 0)])
        values, weights = self._law.quadrature(
            np.zeros(1), 1, edges, -_FARTHEST_SCORE, _FARTHEST_SCORE, 1
        )
        steps, later = np.arange(self._fewest, last + 1.0), values > last
        return (
            np.append(steps, values[later] + self.discrete / 2),
            np.append(np.diff(self._law.cdf(steps), prepend=0), weights[later, 0]),
        )

    def discount(self, rate: float) -> float:
        """E[exp(−rate D)]."""
        if self._law is not None and not self.discrete:
            return float(self._law.laplace(rate))
        values, weights = self.average(doublings(_SUMMED_STEPS, max(self.longest, _SUMMED_STEPS)))
        return float(np.exp(-rate * values) @ weights)

    def integral(self, breaks: Floats, end: float) -> tuple[Floats, Floats]:
        """Points and weights for the integral, or the sum, of P(D > t) f(t) up to `end`."""
        steps, shift = np.arange(min(_SUMMED_STEPS, end) * self.discrete), self.discrete / 2
        start = steps.size - shift if self.discrete else 0.0
        edges = np.concatenate([[start, end - shift], breaks, self.landmarks - shift])
        edges = np.unique(np.clip(edges, start, end - shift))
        times, weights = gauss(edges[:-1], edges[1:])
        times, weights = np.append(steps, times), np.append(np.ones(steps.size), weights)
        return times, weights * self.outlasts(times)
