"""Classes of a true edge's states, and the generator that matches their dynamics.

With C[a, b] the chance of class b an exponential time of rate s after class a, the generator
Q = s (1 − C⁻¹) is the one Markov chain that has the same C. Some of its rates may be negative.
The paper's walk is the limit s → ∞, with one class for each count.

The classes are made by merging the bins of a `WindowPath`, two at a time, by Ward's criterion. Bins
are alike if the rule responds alike to them: at that moment, a while later, and a while earlier.
"""

from typing import Any

import numpy as np
from scipy import sparse

from smoulder._arrays import Array, Integers
from smoulder.links.window_path import Tally, WindowPath
from smoulder.networks.degrees import DegreeLaw
from smoulder.solvers.cascades.matched.mean_rates import ClassEdge, RateTable

_COUNT_GROUPS = 16
"""Counts above 0 are merged into this many groups at most. With six ranges of age in each, that
makes about a hundred bins: well over the most classes, and few enough to tally quickly."""

_SURROUNDINGS = 4_000
"""How many random states of a node's other edges are used to compare two counts. They give the
rule's mean response to about 2%, which is enough for sorting."""

_SLOW, _QUICK = 0.07, 0.5
"""How much the responses a long and a short lag away count, against the present one. They were
chosen by trial against simulations, and decide only which bins are merged first."""

_SLOWER_MIXING = 1.5
"""For a rule that weighs uninfected edges, the measured mixing time corrects too little of the bias
of averaging. This factor on it was fitted to simulations, and matters less as classes are added."""


def merges(features: Array, shares: Array) -> tuple[Array, Array]:
    """Ward's clustering of weighted points.

    Returns, for each number of clusters from 1 up, the points' labels and the variance left within.
    """
    size, centres, shares = len(shares), features.copy(), shares.copy()

    def cost(one: int) -> Array:
        apart = ((centres - centres[one]) ** 2).sum(axis=1)
        joined = apart * shares * shares[one] / (shares + shares[one])
        return np.where((labels[-1] == np.arange(size)) & (np.arange(size) != one), joined, np.inf)

    labels, left = [np.arange(size)], [0.0]
    costs = np.array([cost(one) for one in range(size)])
    for _ in range(size - 1):
        one, other = divmod(int(costs.argmin()), size)
        left.append(left[-1] + costs[one, other])
        labels.append(np.where(labels[-1] == other, one, labels[-1]))
        pair = [one, other]
        centres[one] = np.average(centres[pair], axis=0, weights=shares[pair])
        shares[one] = shares[pair].sum()
        costs[one] = costs[:, one] = cost(one)
        costs[other] = costs[:, other] = np.inf
    ranks = [np.unique(row, return_inverse=True)[1] for row in labels]
    return np.array(ranks[::-1]), np.array(left[::-1])


def _responses(table: RateTable, law: Array, degree: int, infected: float, window: float) -> Array:
    """Coordinates for each weight of one edge, far apart where the rule tells the weights apart.

    The node's other edges are drawn from `law`, and each is infected with the chance `infected`. A
    rate counts for less once it is all but certain to infect within a window.
    """
    random, grid = np.random.default_rng(0), table.grid
    others = random.choice(grid, (_SURROUNDINGS, degree - 1), p=law / law.sum())
    hot = (others * (random.random(others.shape) < infected)).sum(axis=1)
    cold = others.sum(axis=1) - hot
    effect = table.rates / (1 + table.rates * window / 2)

    def cell(weights: Array) -> Array:
        return np.searchsorted((grid[1:] + grid[:-1]) / 2, weights)

    own = grid[:, None]
    seen = np.hstack([effect[cell(hot + own), cell(cold)], effect[cell(hot), cell(cold + own)]])
    seen -= seen[0].copy()
    values, vectors = np.linalg.eigh(seen @ seen.T)
    return vectors * np.sqrt(np.maximum(values, 0))


def _standardised(features: Array, shares: Array) -> Array:
    """The features, centred, with a total variance of 1 unless they have none."""
    centred = features - shares @ features / shares.sum()
    return centred / (np.sqrt(shares @ (centred**2).sum(axis=1)) or 1)


def _persistence(responses: Array, members: Array, joint: Array) -> float:
    """The correlation, over the lag, of the part of the responses that the classes cannot see."""
    shares = joint.sum(axis=1)[:, None]
    unseen = responses - members @ (members.T @ (shares * responses) / (members.T @ shares))
    if (variance := (shares * unseen**2).sum()) < 1e-12:
        return 0.0
    through = joint @ members @ np.linalg.solve(members.T @ joint @ members, members.T @ joint)
    return max(0.0, float((unseen * ((joint - through) @ unseen)).sum() / variance))


class Bins:
    """A path's bins, with the counts grouped where this rule responds alike to them."""

    def __init__(self, path: WindowPath, rule: Any, degrees: DegreeLaw, cutoff: float) -> None:
        counts = path.count_law()
        self.compares, numbers = rule.needs_uninfected_edges, np.arange(counts.size)
        mean, fullest = numbers @ counts, np.flatnonzero(counts)[-1]
        heaviest = int(3 * fullest + 3 * degrees.degrees[-1] * max(mean, 1))
        self.table = table = RateTable(rule, float(mean), heaviest)
        law = counts @ table.placed(numbers)
        degree = min(round(degrees.excess_mean) + 1, 200)
        self.responses = _responses(table, law, degree, cutoff / 2, rule.window)
        # Counts that the rule cannot tell apart may still differ in how long they last.
        size = _standardised(np.log1p(table.grid)[:, None], law)
        features = np.hstack([_standardised(self.responses, law), size / 4])
        seen = 1 + np.flatnonzero(law[1:])
        labels = merges(features[seen], law[seen])[0][:_COUNT_GROUPS][-1]
        nearest = np.rint(np.interp(numbers, table.grid[seen], np.arange(seen.size)))
        self.binned = path.binned(labels[nearest.astype(np.int64)])


class Classes:
    """Nested partitions of the bins, into any number of classes up to `most`."""

    def __init__(self, bins: Bins, tally: Tally, slow: Tally, quick: Tally) -> None:
        """Classes for `tally`. Those at a long and a short lag decide which bins are alike."""
        self._table, self._slower = bins.table, _SLOWER_MIXING if bins.compares else 1
        masses = tally.counts @ bins.table.placed(np.arange(tally.counts.shape[1]))
        self._seen = seen = np.flatnonzero(masses.sum(axis=1) > 1e-12)
        self._masses = masses[seen]
        shares = self._masses.sum(axis=1)
        self._now = now = _standardised(self._masses @ bins.responses / shares[:, None], shares)
        features = [now]
        for each, weight in (slow, _SLOW), (quick, _QUICK):
            joint = each.joint.mean(axis=0)[np.ix_(seen, seen)]
            for lagged in joint, joint.T:
                mean = lagged @ now / np.maximum(lagged.sum(axis=1, keepdims=True), 1e-12)
                features.append(weight**0.5 * _standardised(mean, shares))
        self._labels, self._left = merges(np.hstack(features), shares)
        self.most = seen.size

    def blur(self, classes: int) -> float:
        """The share of the variance between the bins that is lost within so many classes."""
        return float(self._left[classes - 1] / (self._left[0] or 1))

    def edge(self, classes: int, joint: Array, rate: float) -> ClassEdge:
        """The edge whose classes have the chances `joint`, given by bin, at the lag 1/`rate`."""
        classes = min(classes, self.most)
        members: Integers = np.eye(classes, dtype=np.int64)[self._labels[classes - 1]]
        laws = members.T @ self._masses
        laws /= laws.sum(axis=1, keepdims=True)
        order = np.argsort(laws @ self._table.grid, kind="stable")
        members, laws = members[:, order], laws[order]
        joint = joint[np.ix_(self._seen, self._seen)]
        pairs = members.T @ joint @ members
        law = pairs.sum(axis=1)
        generator = rate * (np.eye(classes) - np.linalg.inv(pairs / law[:, None]))
        mixing = self._slower * _persistence(self._now, members, joint) / rate
        return ClassEdge(
            laws @ self._table.grid,
            law / law.sum(),
            sparse.csr_array(generator),
            laws,
            mixing,
            self._table,
        )
