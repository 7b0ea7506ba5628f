"""The mean and sd of one link's passage time at any p, by extrapolation in 1/p.

Keep p y, the mean number of contacts in one memory, fixed. As p grows, the link then tends to a
branching process in the time t / p, and the moments of y τ are smooth functions of 1/p. So shorter
memories n are solved at the densities p y / n, and a polynomial in 1/n is read off at 1/p.

Only the *remainder*, max(τ − p, 0), is extrapolated, since the first p steps are known exactly. Its
moments are first divided by the mean of (1 − wθ)^p, where θ is the urn's density (see `urn`) and w
is the chance that a contact or one of its copies infects. That is roughly the chance that nothing
in the first p steps leads to an infection. Without this division, the short memories would have to
be much longer than 1 / (1 − q).

The error has two parts. That of the polynomial is judged from three rival polynomials, through
other choices of the short memories. That of the short memories themselves is multiplied by their
weights in the polynomial, which add up to some 200 in absolute value.

The method was compared with the tensor train at 19 points that its error estimate was not tuned on,
with p from 140 to 600, q from 0.7 to 0.999 and λ from 0.01 to 1. They differed by at most 1.6e-7,
and by at most 0.37 of the estimated error.
"""

import math
from collections.abc import Sequence

import numpy as np

from smoulder._arrays import Floats
from smoulder._runtime.progress import progress
from smoulder.links.dar import DAR
from smoulder.links.dar_parameters import MAX_P
from smoulder.solvers.dar.link.law import slowest
from smoulder.solvers.dar.train.law import Pressures
from smoulder.solvers.dar.train.tail import NOISE, Effort, Tail, out_of_time
from smoulder.solvers.dar.train.urn import cluster_chance, first_pressures

MEAN, SD = 0, 1  # Which of the two is being extrapolated.

_POINTS = 6
"""The short memories in a polynomial. More would magnify their errors, and gain almost nothing."""
_FEWEST = 4
"""The fewest short memories from which three rival polynomials can be made."""
_USUAL = 8
"""The short memories that are usually solved before the error is below 1e-6."""
_GROWTH = 1.29
"""Each short memory is this much longer than the last. Closer ones would need larger weights."""
_SAFETY = 2
"""The distance to the furthest rival polynomial is multiplied by this."""
_ROUGHEST = 1e-5
"""The largest error allowed to a short memory, however little the remainder matters."""


def _weights(points: Floats, at: float, used: slice = slice(None)) -> Floats:
    """The weight of each point's value in the polynomial through those that are `used`."""
    weights, chosen = np.zeros(points.size), points[used]
    others = (np.delete(chosen, k) for k in range(chosen.size))
    weights[used] = [np.prod((at - o) / (x - o)) for x, o in zip(chosen, others, strict=True)]
    return weights


def _error(estimates: Floats) -> float:
    """The relative error of the first of `estimates`.

    The second is the first plus what the short memories' errors can add, and the rest are rivals.
    """
    apart = abs(estimates[1:] / estimates[0] - 1)
    error = float(apart[0] + _SAFETY * apart[1:].max(initial=0)) + NOISE
    return error if error >= 0 else math.inf


class _Target:
    """What is known exactly of a long memory: the moments of min(τ, p), and the divisors."""

    def __init__(self, link: DAR, prob: float) -> None:
        self.link, first = link, first_pressures(link, prob)
        self.mean, self.variance = Pressures(np.append(first[:-1], math.inf)).moments()
        self.log_survival = -float(first.sum())
        chance = cluster_chance(float(link.q), prob)
        self.log_divisor = -float(first_pressures(link, chance).sum())
        self.scales = float(link.y) ** -np.array([1.0, 2.0])
        # No hazard is below 1 / slowest, which bounds the remainder's two moments.
        wait = slowest(link, prob)
        self.bounds = math.exp(self.log_survival) * np.array([wait, 2 * wait**2])

    def whole(self, remainders: Floats) -> Floats:
        """The mean and the sd of τ, for each row of the remainder's two moments."""
        first, second = remainders.T
        variance = self.variance + second - first**2 + 2 * (self.link.p - self.mean) * first
        return np.column_stack([self.mean + first, np.sqrt(np.maximum(variance, 1e-300))])

    def share(self, moment: int) -> float:
        """At most this share of the mean or of the sd comes from the remainder."""
        first, second = self.bounds
        if moment == MEAN:
            return min(first / self.mean, 1)
        return min((second + 2 * self.link.p * first) / max(self.variance, 1e-300), 1)


class Extrapolation:
    """The means and sds at the memory lengths from `lengths[0]` to `lengths[-1]`.

    The short memories are solved at the value of p y of each of `lengths`, and a second polynomial
    in p y serves the lengths between them. The link has equal lag weights, 0 < q < 1 and 0 < y < 1.
    """

    def __init__(self, q: float, y: float, prob: float, lengths: Sequence[int]) -> None:
        self._q, self._y, self._prob, self.lengths = q, y, prob, lengths
        self._contacts = y * np.array(lengths, float)
        self._targets: dict[int, _Target] = {}
        self._longest = self._target(lengths[-1])
        self._short: list[int] = []
        self._solved: dict[int, tuple[Floats, float]] = {}
        """For each short memory, its divided moments at each p y, and their relative error."""
        self._aims: dict[int, float] = {}
        # A cluster that has not infected holds about this many contacts in one memory. A short
        # memory needs room for several times as many, and its density must stay well below 1.
        crowd = 1 / (1 - q + q * cluster_chance(q, prob))
        self._shortest = max(10, 4 * crowd, 1.25 * self._contacts[-1])
        self.overrun = max((1 - (1 - q) * crowd) ** 2 * crowd**1.5, 1)
        """How many times longer than expected one mean takes, by trial. Where infection and not
        forgetting ends a cluster, the short memories need high ranks."""

    def _ladder(self, count: int) -> list[int]:
        """The first short memories. They are even, as a train's sweeps alternate in direction."""
        return [2 * round(self._shortest * _GROWTH**k / 2) for k in range(count)]

    def _seconds(self, short: list[int]) -> float:
        """Roughly the work of solving these memories, each for half as long again as is usual."""
        if short[-1] > MAX_P:
            return math.inf
        links = (DAR(n, self._q, self._contacts[-1] / n) for n in short)
        each = sum(Tail(link, self._prob).expected_seconds() for link in links)
        # The first value of p y takes two trains, and each of the others only the rougher.
        return 1.5 * each * (1 + (self._contacts.size - 1) / 3)

    def expected_seconds(self, effort: Effort) -> float:
        """Roughly the work of the mean."""
        if self._longest.share(MEAN) <= effort.tolerance / 2:
            return 0.0
        # Memories that start long, to keep the density below 1, are fewer.
        return self._seconds(self._ladder(_USUAL if self._contacts[-1] < 20 else _POINTS))

    def _solve(self, n: int, aim: float, effort: Effort) -> None:
        if self._aims.get(n, math.inf) <= 2 * aim:
            return
        links = [DAR(n, self._q, contacts / n) for contacts in self._contacts]
        pair, rows, worst = Tail(links[len(links) // 2], self._prob).pair(aim, effort), [], 0.0
        for link in links:
            known = _Target(link, self._prob)
            pressures, error = Tail(link, self._prob).for_moments(pair, aim, effort)
            mean, variance = Pressures(pressures).moments()
            factor = math.exp(known.log_survival - known.log_divisor) / known.scales
            rows.append(factor * [mean, variance + mean**2])
            worst = max(worst, error)
        self._solved[n], self._aims[n] = (np.array(rows), worst), aim

    def lengthen(self, moment: int, effort: Effort) -> None:
        """Solve ever longer short memories, until the mean or the sd is within the tolerance."""
        target = self._longest
        with progress("Solving shorter memories", None) as advance:
            count = max(len(self._short), _FEWEST)
            while _error(self._estimates(target)[:, moment]) > effort.tolerance:
                short = self._ladder(count)
                if self._seconds(short) > effort.seconds:
                    raise out_of_time(target.link, self._prob, effort)
                points = 1 / np.array(self._ladder(max(count, _POINTS))[-_POINTS:])
                magnified = abs(_weights(points, 1 / target.link.p)).sum()
                # The short memories usually come out at about half of what they are allowed.
                aim = min(0.6 * effort.tolerance / (magnified * target.share(moment)), _ROUGHEST)
                for n in short[-_POINTS - 1 :]:
                    self._solve(n, aim, effort)
                self._short, count = short, count + 1
                advance(1)

    def _estimates(self, target: _Target) -> Floats:
        """Rows of the mean and the sd, in the order that `_error` takes."""
        if not self._short:  # The remainder is left out, and its bound is the error.
            shares = np.array([[0, 0], [target.share(MEAN), target.share(SD)]])
            return target.whole(np.zeros((1, 2))) * (1 + shares)
        p, short = target.link.p, self._short[-_POINTS - 1 :]
        values = np.array([self._solved[n][0] for n in short])
        across = _weights(self._contacts, p * self._y)
        choices = slice(1, None), slice(None), slice(2, None), slice(-1)
        along = [_weights(1 / np.array(short), 1 / p, used) for used in choices]
        pairs = [(weights, across) for weights in along]
        if across.size > 1:
            pairs.append((along[0], _weights(self._contacts, p * self._y, slice(1, None))))
        best, *rivals = (np.einsum("n,c,ncm->m", *pair, values) for pair in pairs)
        noisy = abs(along[0]) * [self._solved[n][1] for n in short]
        noise = np.einsum("n,c,ncm->m", noisy, abs(across), values) * [1, 2]
        remainders = np.array([best, best + noise, *rivals])
        return target.whole(remainders * math.exp(target.log_divisor) * target.scales)

    def _target(self, p: int) -> _Target:
        if p not in self._targets:
            self._targets[p] = _Target(DAR(p, self._q, self._y), self._prob)
        return self._targets[p]

    def at(self, p: int, moment: int = MEAN) -> tuple[float, float]:
        """The mean or the sd at p, and its relative error, from the memories solved so far."""
        estimates = self._estimates(self._target(p))[:, moment]
        return float(estimates[0]), _error(estimates)

    def error_of_ratio(self, p: int, other: int) -> float:
        """The relative error of the mean at p over the mean at `other`."""
        above, below = (self._estimates(self._target(n))[:, MEAN] for n in (p, other))
        # The short memories' errors do not cancel: they tilt the curve, across all of its span.
        apart = min(2 * abs(p - other) / (self.lengths[1] - self.lengths[0]), 2)
        ratios = above / below
        ratios[1] = ratios[0] * (1 + apart * (above[1] / above[0] - 1))
        return _error(ratios)

    def sd(self, effort: Effort) -> float:
        """The sd at the longest length."""
        self.lengthen(SD, effort)
        return self.at(self.lengths[-1], SD)[0]
