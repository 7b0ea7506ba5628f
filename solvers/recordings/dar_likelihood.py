"""The likelihood of DAR(p) links (Williams, Lillo and Latora, 2019).

After h contacts in its last p steps a link is present with the chance q h / p + (1 − q) y (Eq. 1),
and its first p states follow the stationary Pólya urn. A pair is in the data only if it met, so
each link's likelihood is divided by the chance of that, unless the silent links are counted.
"""

import math
from functools import cached_property

import numpy as np
from scipy import special

from smoulder._arrays import Floats
from smoulder.links.dar import DAR
from smoulder.solvers.recordings.dar_counts import (
    INITIAL,
    PRESENT,
    STEPS,
    count_histories,
)
from smoulder.solvers.recordings.likelihood import (
    maximise,
)
from smoulder.solvers.recordings.presence import Presence

_CLUSTERS = 256  # The links are pooled into at most this many groups, whose scatter gives errors.
BOUNDS = ((0.0, 20.0), (-45.0, 20.0))
"""The ranges of the search's coordinates u, which are −ln(1 − q) and ln[y / (1 − y)]."""


def strength(u: Floats) -> float:
    return -math.expm1(-u[0])


def density(u: Floats) -> float:
    return float(special.expit(u[1]))


def link_at(p: int, u: Floats) -> DAR:
    return DAR(p, strength(u), density(u))


class OrderLikelihood:
    """The likelihood at one order p, from the counts of each cluster of links.

    `silent` is the number of links that never met, if it is known.
    """

    def __init__(self, data: Presence, p: int, silent: int | None) -> None:
        self.p, self._silent = p, silent
        size = min(data.pairs + (silent or 0), _CLUSTERS)
        self._counts, clusters = np.zeros((size, 3, p + 1)), data.links % size
        count_histories(data.starts, data.slots, data.steps, clusters, self._counts)
        self._lengths, kinds, repeats = np.unique(
            data.lengths, return_inverse=True, return_counts=True
        )
        self._stretches = np.zeros((size, self._lengths.size))
        np.add.at(self._stretches, (clusters, kinds[data.intervals]), 1)
        if silent is not None:  # Then the stretches that count are those with no contact.
            members = (data.pairs + silent + np.arange(size)[::-1]) // size
            self._stretches = np.outer(members, repeats) - self._stretches
        self._pooled = self._counts.sum(0), self._stretches.sum(0)
        self._start = np.array([0.7, special.logit(data.density)])

    def _logs(self, u: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        """The log chances of a first history, of a contact, of none, and of a silent interval.

        The first three are by the number h of contacts in p steps, and the last by its length.
        """
        p, q, fresh, h = self.p, strength(u), math.exp(-u[0]), np.arange(self.p + 1)
        one, zero = fresh * special.expit([u[1], -u[1]])
        present, absent = q * h / p + one, q * (p - h) / p + zero
        log_absent = np.where(present < 0.5, np.log1p(-np.minimum(present, 0.5)), np.log(absent))
        urn = fresh + q * h[:-1] / p
        ones, zeros, both = (
            np.append(0, np.log(x).cumsum()) for x in (present[:-1], absent[:0:-1], urn)
        )
        silence = np.log1p(-one / urn).sum() + (self._lengths - p) * log_absent[0]
        return ones + zeros[::-1] - both[-1], np.log(present), log_absent, silence

    def _sum(self, counts: Floats, stretches: Floats, u: Floats) -> Floats:
        initial, present, absent, silence = self._logs(u)
        first, contacts, exposed = (counts[..., row, :] for row in (INITIAL, PRESENT, STEPS))
        unseen = -np.log(-np.expm1(silence)) if self._silent is None else silence
        return (
            first @ initial
            + contacts @ present
            + (exposed - contacts) @ absent
            + stretches @ unseen
        )

    def by_cluster(self, u: Floats) -> Floats:
        return self._sum(self._counts, self._stretches, u)

    def total(self, u: Floats) -> float:
        return float(self._sum(*self._pooled, u))

    def seen(self, u: Floats) -> float:
        """The chance that a link has a contact in the longest interval."""
        return -math.expm1(self._logs(u)[3][-1])

    @cached_property
    def point(self) -> Floats:
        """Where the likelihood is highest."""
        return maximise(self.total, self._start, BOUNDS)

    def loss_at_lowest(self, axis: int) -> float:
        """How much lower the best log-likelihood is with q (axis 0) or y (axis 1) held at 0."""

        def held(free: Floats) -> float:
            return self.total(np.insert(free, axis, BOUNDS[axis][0]))

        best = maximise(held, self.point[[1 - axis]], [BOUNDS[1 - axis]])
        return self.total(self.point) - held(best)
