"""The transmissibility, R₀, the threshold and the growth rate, from trials on single links.

Each trial draws a node's periods and one link's passage time. A link of weight w is w times as
quick, so one trial serves every weight. With T_e the chance of passing over the link e, a node that
is reached along a link passes the infection on to Σ_v [(Σ T_e)² − Σ T_e²] / Σ_v Σ T_e others, where
the inner sums are over the links at the node v. Without weights that is κ T̄. Discounting each
onward passage at the time t by exp(−at) gives the equation for the growth rate a.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.optimize import brentq

from smoulder._arrays import Floats, Indices
from smoulder._runtime.jit import kernel
from smoulder._runtime.streams import new_stream, restart
from smoulder._runtime.threads import Halt, run_all
from smoulder.links.base import LinkProcess
from smoulder.notes import Note
from smoulder.questions.epidemics import explanations
from smoulder.rules.per_contact import SI, SIR
from smoulder.simulate._kernels.periods import Periods, draw_periods, pack_periods
from smoulder.simulate.epidemics.delays import Delays, draw_delay
from smoulder.simulate.table import SIMULATIONS

Estimate = tuple[float, float]

_BATCHES, _MOST_ENTRIES = 50, 10_000_000
_WEIGHT_STEP, _MOST_WEIGHTS = 0.15, 300
"""Weights this far apart in their logarithm give R₀ to 0.2% by interpolation."""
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
    """How links meet at nodes, by weight.

    Attributes
    ----------
    weights : ndarray
        A few weights, rising. A link between two of them counts as part one and part the other.
    shares : ndarray
        The share of the links at each weight.
    onward : ndarray
        For each two weights, the mean number of further links of the second at the end of a link,
        counting only links of the first.
    """

    weights: Floats
    shares: Floats
    onward: Floats

    @classmethod
    def even(cls, onward: float) -> "Wiring":
        return cls(np.ones(1), np.ones(1), np.full((1, 1), onward))

    @classmethod
    def of(cls, edges: Indices, nodes: int, weights: Floats | None = None) -> "Wiring":
        if not len(edges):
            return cls.even(0)
        if weights is None:
            degrees = np.bincount(edges.ravel())
            return cls.even(float(degrees @ (degrees - 1)) / edges.size)
        from scipy import sparse

        logs = np.log(weights)
        levels = np.unique(logs)
        if levels.size > (most := min(int(np.ptp(levels) / _WEIGHT_STEP) + 2, _MOST_WEIGHTS)):
            levels = np.linspace(levels[0], levels[-1], most)
        low, part = np.divmod(np.interp(logs, levels, np.arange(levels.size)), 1)
        rows, columns = np.tile(np.arange(len(edges)), 2), np.append(low, np.ceil(low + part))
        kinds = sparse.csr_array((np.append(1 - part, part), (rows, columns.astype(int))))
        at_nodes = (
            sparse.csr_array((np.ones(rows.size), (edges.T.ravel(), rows)), (nodes, len(edges)))
            @ kinds
        )
        pairs = (at_nodes.T @ at_nodes - 2 * kinds.T @ kinds).toarray()
        return cls(np.exp(levels), kinds.sum(0) / len(edges), pairs / edges.size)


@dataclass(frozen=True)
class SingleLinks:
    """The trials for one model. Each estimate is a value and its standard error."""

    link: LinkProcess
    rule: SIR
    wiring: Wiring
    trials: int
    key: int

    def _passages(self, beta: float) -> Floats:
        """By weight, batch and trial: the time from infection to passage, or inf if it fails.

        A trial uses the same random numbers at every `beta`, so that R₀ is smooth in it.
        """
        delays = SIMULATIONS.find("growth_rate", self.link, SI(beta))(self.link, SI(beta), self.key)
        periods, weights = pack_periods(self.rule, self.link.discrete), self.wiring.weights
        out = np.empty((min(self.trials, _MOST_ENTRIES // weights.size) // _BATCHES * _BATCHES, 3))

        def work(first: int, last: int, halt: Halt) -> None:
            _try_links(delays(), periods, weights[-1], self.key, first, halt, out[first:last])  # type: ignore[arg-type]

        run_all(work, len(out))
        latent, infectious, delay = out.T.reshape(3, _BATCHES, -1)
        delay = delay / weights[:, None, None]
        return np.where(delay <= infectious, latent + delay, math.inf)

    def _offspring(self, passages: Floats, rate: float = 0.0) -> Estimate:
        """R₀, or with a `rate` its discounted form. The error is the jackknife's, over batches."""
        chances = np.isfinite(passages).mean(2)
        discounted = np.exp(-rate * passages).mean(2) if rate else chances

        def leaving_out(values: Floats) -> Floats:
            total = values.sum(1, keepdims=True)
            return np.hstack([total / _BATCHES, (total - values) / (_BATCHES - 1)])

        arriving, leaving = leaving_out(chances), leaving_out(discounted)
        onward = (arriving * (self.wiring.onward @ leaving)).sum(0)
        values = onward / np.maximum(self.wiring.shares @ arriving, 1e-300)
        return float(values[0]), float(values[1:].std() * math.sqrt(_BATCHES - 1))

    def _root(self, falling: Callable[[float], Estimate], high: float, least: float) -> Estimate:
        """Where a function of a positive number is 1, searching down from `high`; NaN if lower."""
        at, low = cache(lambda x: falling(math.exp(x))), math.log(high)
        while at(low)[0] <= 1:
            if (low := low - 1.5) < math.log(least):
                return math.nan, math.nan
        root = brentq(lambda x: at(x)[0] - 1, low, low + 1.5, xtol=1e-4)
        above = min(root + 0.1, math.log(high))
        slope = (at(above - 0.2)[0] - at(above)[0]) / 0.2
        return math.exp(root), math.exp(root) * at(root)[1] / slope if slope > 0 else math.nan

    def estimates(self) -> tuple[dict[str, Estimate], list[Note]]:
        """The four estimates by name, and why any is missing."""
        passages, missing = self._passages(self.rule.beta), (math.nan, math.nan)
        means = self.wiring.shares @ np.isfinite(passages).mean(2)
        number, largest = self._offspring(passages), self._offspring(self._passages(1.0))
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

            def inverse(beta: float) -> Estimate:
                value, error = largest if beta >= 1 else self._offspring(self._passages(beta))
                return 1 / max(value, 1e-9), error / max(value, 1e-9) ** 2

            threshold = self._root(inverse, 1.0, _LEAST_THRESHOLD)
        transmissibility = float(means.mean()), float(means.std(ddof=1) / math.sqrt(_BATCHES))
        notes = explanations(number[0], largest[0], threshold[0])
        if largest[0] > 1 and math.isnan(threshold[0]):
            text = f"The threshold is below {_LEAST_THRESHOLD:g}: use solvers.epidemic."
            notes.append(Note("tiny-threshold", text))
        found = {"transmissibility": transmissibility, "R0": number, "threshold": threshold}
        return found | {"growth_rate": rate}, notes
