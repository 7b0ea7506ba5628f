"""An epidemic on a graph's own links, each with a weight that multiplies its rate of contacts.

A link of weight w passes the infection within the period D with the chance F(wD), where F is the
one passage law. Let z be the chance that the node at the end of a link leads on to a large
outbreak. Then z = 1 − E[Π (1 − F(wD) z')], over that node's further links, and the mean is over its
D. The same equation with each link's mean chance gives the chance that a large outbreak reaches
the node, because the links into a node come from nodes with periods of their own.
"""

import math
from functools import cached_property

import numpy as np

from smoulder._arrays import Floats, Indices, Integers
from smoulder._runtime.jit import kernel
from smoulder._spelling import named
from smoulder.errors import ToleranceError
from smoulder.networks.graphs import Network
from smoulder.questions.weighted_links import WeightedLinks
from smoulder.solvers.epidemics.periods import Period
from smoulder.solvers.epidemics.transmissibility import Transmissibility
from smoulder.solvers.epidemics.transmission_cdf import Interpolant, TransmissionCDF

PRECISION = 0.02, 1_000, 1e-4
"""Chances are found at weights this far apart in their logarithm, and at no more than this many,
and eigenvectors to this residual. Each of the three leaves an error of about 1e-5."""
_PERIODS = 12
"""The mean over D in the probability is a Gauss rule of this many points."""
_SETTLED, _MOST_ROUNDS = 1e-6, 5_000
"""The messages have settled when their mean is this near its limit. Within 0.1% of the threshold
that takes about a thousand rounds."""
_LOOKUP_STEP = 1e-3
"""F is looked up on a grid this fine in ln t, which is good to 1e-7 where it is smooth."""


class WeightedSpread:
    """As `Transmissibility`, for links at each of several `levels` of weight."""

    def __init__(
        self, passing: TransmissionCDF, period: Period, levels: Floats, onward: float
    ) -> None:
        self.passing, self.period, self._levels = passing, period, levels
        # The weakest link needs the earliest part of F, and the strongest the latest.
        quickest, slowest = (
            Transmissibility(passing.quickened(weight), period, onward)
            for weight in levels[[-1, 0]]
        )
        self._start, self._end = quickest.start, max(quickest.end, slowest.end)
        latest = max(quickest.end * levels[-1], slowest.end * levels[0])
        breaks = passing.breaks(slowest.start * levels[0], latest)
        curve = Interpolant(passing, breaks, lambda t: period.outlasts(t / levels[-1]))
        first, last = np.log(breaks[[0, -1]])
        self._logs = np.linspace(first, last, math.ceil((last - first) / _LOOKUP_STEP) + 1)
        values, self._errors = curve.at(np.exp(self._logs))
        self._values = np.log(np.maximum(values, 1e-300))
        # Where F has a corner, a straight line misses it by up to half the second difference.
        self._errors += values * np.pad(np.abs(np.diff(self._values, 2)), 1, "edge") / 2
        self._breaks = np.geomspace(
            self._start, self._end, 2 + int(math.log2(self._end / self._start) * 2)
        )

    def _passed(self, t: Floats) -> Floats:
        """F(wt), with a row for each level."""
        logs = np.log(self._levels)[:, None] + np.log(np.maximum(t, 1e-300))
        early = np.minimum(logs - self._logs[0], 0)
        return np.exp(np.interp(logs, self._logs, self._values) + early)

    @cached_property
    def _by_period(self) -> tuple[Floats, Floats, Floats]:
        """Values of D, their weights, and the chances by level."""
        values, weights = self.period.average(self._breaks)
        chances = self._passed(np.minimum(values, self._end))
        chances[:, values == math.inf] = self.passing.ever
        return values, weights, chances * (self.passing.ever > 0)

    @property
    def means(self) -> Floats:
        """The transmissibility at each level."""
        _, weights, chances = self._by_period
        return np.minimum(chances @ weights, 1)

    def error(self, links: WeightedLinks) -> float:
        """The relative error of the mean transmissibility, from F and from interpolating."""
        (values, weights, _), means = self._by_period, self.means
        if not (mean := links.shares @ means):
            return 0.0
        logs = np.log(self._levels)[:, None] + np.log(np.maximum(values, 1e-300))
        errors = np.interp(logs, self._logs, self._errors, left=0) @ weights
        if means.size > 2 and links.part[links.part < 1].any():
            bends = np.diff(np.diff(means) / np.diff(self._levels)) * np.diff(self._levels)[1:]
            errors += np.pad(np.abs(bends), 1, "edge") / 8
        return float(links.shares @ errors / mean) + _LOOKUP_STEP**2

    @cached_property
    def _by_time(self) -> tuple[Floats, Floats]:
        times, spans = self.period.integral(self._breaks, self._end)
        return times, self._passed(times) * spans

    def discounted(self, rate: float) -> Floats:
        """`means`, with each passage at the time t counting exp(−rate t)."""
        (values, weights, chances), (times, passed) = self._by_period, self._by_time
        at_recovery = chances @ (np.exp(-rate * np.minimum(values, self._end)) * weights)
        return at_recovery + rate * passed @ np.exp(-rate * times)

    def few_periods(self) -> tuple[Floats, Floats]:
        """The chances by level for a few values of D, and the weights of those.

        They stand in for the whole law of D. They are a Gauss quadrature in how infectious D makes
        a node, which is its chance relative to the mean, averaged over the levels. Each level keeps
        its mean chance.
        """
        _, weights, chances = self._by_period
        if weights.size <= _PERIODS:
            return chances, weights
        measure = np.log1p((chances / np.maximum(self.means, 1e-300)[:, None]).mean(0))
        scaled, roots = 2 * measure / measure.max() - 1, np.sqrt(weights)
        basis = np.linalg.qr(
            np.polynomial.chebyshev.chebvander(scaled, _PERIODS - 1) * roots[:, None]
        )[0]
        basis = basis @ np.linalg.eigh(basis.T * scaled @ basis)[1]
        parts = roots @ basis
        kept = parts**2 > 1e-10
        return np.clip(chances * roots @ basis[:, kept] / parts[kept], 0, 1), parts[kept] ** 2


@kernel
def _round(
    graph: tuple[Integers, Integers, Indices, Floats],
    chances: Floats,
    weights: Floats,
    messages: Floats,
    by_node: Floats,
) -> float:
    """Update every z once, node by node, and return the sum of the new values.

    `messages` has the z of the neighbour at each entry of the graph's adjacency lists. `graph`
    holds where each node's entries start, each entry's opposite, and its link's `low` and `part`.
    `by_node` receives each node's own chance.
    """
    starts, facing, low, part = graph
    fails, none = np.empty((np.diff(starts).max(), weights.size)), np.empty(weights.size)
    total = 0.0
    for node in range(by_node.size):
        first, last = starts[node], starts[node + 1]
        none[:] = weights
        for entry in range(first, last):
            level, above = np.uint32(low[entry]), part[entry] * messages[entry]
            below, row = messages[entry] - above, np.uint64(entry - first)
            for period in range(weights.size):
                fail = 1 - chances[level, period] * below - chances[level + 1, period] * above
                fails[row, period] = fail
                none[period] *= fail
        by_node[node] = 1 - none.sum()
        for entry in range(first, last):
            z, row = 1.0, np.uint64(entry - first)
            for period in range(weights.size):
                z -= none[period] / fails[row, period]
            messages[facing[entry]] = z = max(z, 0.0)
            total += z
    return total


def from_one_source(network: Network, reached: Floats, starting: Floats) -> Floats:
    """Each node's chance of being reached, given that one random source starts a large outbreak.

    `reached` is that chance if the outbreak is in the node's own piece of the graph, and `starting`
    is each node's chance of starting one.
    """
    pieces = np.bincount(network.components, starting)
    return reached * (pieces / max(pieces.sum(), 1e-300))[network.components]


def leading_on(links: WeightedLinks, chances: Floats, weights: Floats, messages: Floats) -> Floats:
    """Each node's chance of being joined to a large outbreak.

    `chances` has a row for each level and a column for each of the periods that have these
    `weights`. The `messages`, two for each link, must start above their limit, and are left at it.
    """
    # A chance of exactly 1 could not be divided out of a product again.
    chances = np.ascontiguousarray(np.minimum(np.vstack([chances, chances[-1]]), 1 - 1e-12))
    starts, _, numbers = links.network.adjacency
    entries, by_node = np.arange(numbers.size), np.empty(links.network.nodes)
    facing = np.bincount(numbers, entries).astype(np.int64)[numbers] - entries
    graph = starts, facing, links.low[numbers], links.part[numbers]
    model, means = (graph, chances, weights / weights.sum(), messages, by_node), [messages.mean()]
    for _ in range(_MOST_ROUNDS):
        before = messages.copy() if len(means) % 8 == 0 else None
        means.append(_round(*model) / messages.size)
        if len(means) < 4:
            continue
        steps = np.diff(means[-4:])
        with np.errstate(divide="ignore", invalid="ignore"):
            earlier, ratio = steps[1:] / steps[:-1]
        if np.abs(steps[1:]).max() <= _SETTLED * max(1 - ratio if 0 < ratio < 1 else 1, 1e-3):
            return np.clip(by_node, 0, 1)
        if before is not None and 0.5 < ratio < 1 and abs(ratio - earlier) < (1 - ratio) / 10:
            # The steps shrink by a steady ratio, so the rest of them can be taken at once.
            leap = (messages - before) * (ratio / (1 - ratio))
            np.clip(messages + leap, messages / 2, 1, out=messages)
            means = [messages.mean()]
    raise ToleranceError(
        f"The chances of infection did not settle in {_MOST_ROUNDS:,} rounds, as happens at the "
        f"threshold and on long chains: use {named('simulate.epidemic')}."
    )
