"""The transmissibility, R₀, the threshold and the growth rate, from trials on single links.

Each trial draws a node's periods and one link's passage time. A link of weight w is w times as
quick, so one trial serves every weight. Without weights R₀ is κ T̄, and with them it is an
eigenvalue (see `smoulder.questions.weighted_links`). Discounting each passage at the time t by
exp(−at) gives the equation for the growth rate a.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq

from smoulder._arrays import Floats
from smoulder._runtime.jit import kernel
from smoulder._runtime.streams import new_stream, restart
from smoulder._runtime.threads import Halt, run_all
from smoulder.links.base import LinkProcess
from smoulder.notes import Note
from smoulder.questions.epidemics import explanations
from smoulder.questions.weighted_links import WeightedLinks
from smoulder.rules.per_contact import SI, SIR
from smoulder.simulate._kernels.periods import Periods, draw_periods, pack_periods
from smoulder.simulate.epidemics.delays import Delays, draw_delay
from smoulder.simulate.table import SIMULATIONS

Estimate = tuple[float, float]

_BATCHES, _MOST_ENTRIES = 50, 10_000_000
_MOST_CONTACTS = 10_000_000
"""The search for the threshold passes over about this many contacts at each chance, at most, which
takes under a second. Its standard error shows if that left room for only few trials."""
_FEWEST_TRIALS = 500
"""It never makes fewer trials than this, which give R₀ to about a tenth."""
_LEAST_THRESHOLD = 1e-6


@kernel
def _try_links(
    link: Delays, periods: Periods, fastest: float, key: int, first: int, halt: Halt, out: Floats
) -> None:
    stream = new_stream(key, first)
    for row in range(len(out)):
        restart(stream, key, first + row)
        latent, infectious = draw_periods(periods, stream)
        out[row, 0], out[row, 1] = latent, infectious
        # Passing at the last step of a period counts, so the deadline lies just after it.
        out[row, 2] = draw_delay(link, infectious * fastest * (1 + 1e-12), stream, halt)


@dataclass(frozen=True)
class Wiring:
    """How links meet at nodes.

    R₀ is `factor` times the transmissibility, or times the eigenvalue of the `weighted` links.
    """

    factor: float
    weighted: WeightedLinks | None = None

    @property
    def weights(self) -> Floats:
        """The weights at which the trials are judged, rising."""
        return self.weighted.levels if self.weighted else np.ones(1)

    @property
    def shares(self) -> Floats:
        """The share of the links at each of the `weights`."""
        return self.weighted.shares if self.weighted else np.ones(1)

    def offspring(self, chances: Floats) -> Estimate:
        """R₀ and its standard error, from the chances of passing by weight and batch of trials."""
        means = chances.mean(1)
        value, slopes = (
            self.weighted.growth_and_slopes(means) if self.weighted else (means[0], [1.0])
        )
        error = np.dot(slopes, chances).std(ddof=1) / math.sqrt(_BATCHES)
        return self.factor * float(value), self.factor * float(error)


@dataclass(frozen=True)
class SingleLinks:
    """The trials for one model. Each estimate is a value and its standard error."""

    link: LinkProcess
    rule: SIR
    wiring: Wiring
    trials: int
    key: int

    def _passages(self, beta: float, trials: int) -> Floats:
        """By weight, batch and trial: the time from infection to passage, or inf if it fails.

        A trial uses the same random numbers at every `beta`, so that R₀ is smooth in it.
        """
        delays = SIMULATIONS.find("growth_rate", self.link, SI(beta))(self.link, SI(beta), self.key)
        periods, weights = pack_periods(self.rule, self.link.discrete), self.wiring.weights
        out = np.empty((min(trials, _MOST_ENTRIES // weights.size) // _BATCHES * _BATCHES, 3))

        def work(first: int, last: int, halt: Halt) -> None:
            _try_links(delays(), periods, weights[-1], self.key, first, halt, out[first:last])  # type: ignore[arg-type]

        run_all(work, len(out))
        latent, infectious, delay = out.T.reshape(3, _BATCHES, -1)
        delay = delay / weights[:, None, None]
        return np.where(delay <= infectious, latent + delay, math.inf)

    def _offspring(self, passages: Floats, rate: float = 0.0) -> Estimate:
        """R₀, or with a `rate` its discounted form."""
        passed = np.exp(-rate * passages) if rate else np.isfinite(passages)
        return self.wiring.offspring(passed.mean(2))

    def _root(self, falling: Callable[[float], Estimate], high: float, least: float) -> Estimate:
        """Where a function of a positive number is 1, searching down from `high`; NaN if lower."""
        at, low = cache(lambda x: falling(math.exp(x))), math.log(high)
        while at(low)[0] <= 1:
            if (low := low - 1.5) < math.log(least):
                return math.nan, math.nan
        # The function is a staircase on a scale below its error, where searching on is wasted.
        close = min(max(at(low)[1] / at(low)[0] / 10, 1e-4), 0.01)
        root = brentq(lambda x: math.log(max(at(x)[0], 1e-9)), low, low + 1.5, xtol=close)
        above = min(root + (reach := max(0.1, 30 * close)), math.log(high))
        slope = math.log(at(above - 2 * reach)[0] / max(at(above)[0], 1e-9)) / (2 * reach)
        return math.exp(root), math.exp(root) * at(root)[1] / slope if slope > 0 else math.nan

    def _threshold(self, certain: Floats) -> Estimate:
        """The chance at which R₀ is 1. `certain` has the passages when every contact infects."""
        # A trial ends at its first infecting contact, so it has T/β contacts on average. The
        # search stops lowering β soon after T has fallen to about its value at the threshold.
        tried, trials = {1.0: np.isfinite(certain[-1]).mean()}, self.trials

        def inverse(beta: float) -> Estimate:
            nonlocal trials
            if beta < min(tried):
                contacts = tried[min(tried)] / beta
                trials = max(min(trials, int(_MOST_CONTACTS / max(contacts, 1))), _FEWEST_TRIALS)
            passages = certain if beta >= 1 else self._passages(beta, trials)
            tried[beta] = np.isfinite(passages[-1]).mean()
            value, error = self._offspring(passages)
            return 1 / max(value, 1e-9), error / max(value, 1e-9) ** 2

        return self._root(inverse, 1.0, _LEAST_THRESHOLD)

    def estimates(self) -> tuple[dict[str, Estimate], list[Note]]:
        """The four estimates by name, and why any is missing."""
        passages, certain = (self._passages(beta, self.trials) for beta in (self.rule.beta, 1.0))
        missing = math.nan, math.nan
        means = self.wiring.shares @ np.isfinite(passages).mean(2)
        number, largest = self._offspring(passages), self._offspring(certain)
        rate = threshold = missing
        if number[0] > 1:
            soonest = max(float(passages.min()), 1e-300)
            high = min(
                2 * math.log(number[0]) / soonest,
                1e4 * number[0] / np.median(passages[passages < math.inf]),
            )
            rate = self._root(lambda a: self._offspring(passages, a), high, 1e-30 * high)
        if largest[0] > 1 and self.rule.gamma == 0:
            threshold = 0.0, 0.0
        elif largest[0] > 1:
            threshold = self._threshold(certain)
        transmissibility = float(means.mean()), float(means.std(ddof=1) / math.sqrt(_BATCHES))
        notes = explanations(number[0], largest[0], threshold[0])
        if largest[0] > 1 and math.isnan(threshold[0]):
            text = f"The threshold is below {_LEAST_THRESHOLD:g}: use solvers.epidemic."
            notes.append(Note("tiny-threshold", text))
        if self.wiring.weighted:
            notes += self.wiring.weighted.cautions(np.isfinite(passages).mean((1, 2)))
        found = {"transmissibility": transmissibility, "R0": number, "threshold": threshold}
        return found | {"growth_rate": rate}, notes
