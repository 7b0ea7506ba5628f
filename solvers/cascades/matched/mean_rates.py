"""A rule's mean rate, for edges whose states each hold a range of counts.

Putting each state's mean count into the rule would move its threshold. Instead the rate is averaged
over the counts that the states hold. Laws of weight are kept on a grid, which has every whole
number at first and then grows geometrically. A weight between two points is shared between them, so
that its mean is kept.

The plain mean would be too high, because the counts within a state take some time τ to mix, and a
node whose rate is high can be infected only once. So it is F / (1 + τF) that is averaged, which is
exact if the counts are drawn afresh at the rate 1/τ.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from smoulder._arrays import Array
from smoulder.solvers.cascades.master.configurations import codes
from smoulder.solvers.cascades.master.edge import Edge

_GROWTH = 1.1
"""The ratio of one weight to the last on the grid's coarse part. A weight is then placed to within
5%, and some tens of points reach the fullest window."""

_PROBES = 7
"""The rule's rate in a coarse cell is its mean over this many weights, which places a threshold to
within about 1% of the weight."""

_CHUNK = 20_000
"""Mean rates are worked out for this many configurations at a time, in some tens of MB."""


class RateTable:
    """A rule's rates on a grid of weights: by infected weight, and by the weight of the rest."""

    def __init__(self, rule: Any, mean_count: float, heaviest: int) -> None:
        whole = int(min(32 + 8 * mean_count, 128, heaviest))
        steps = np.ceil(np.log(heaviest / whole) / np.log(_GROWTH))
        self.grid = grid = np.append(
            np.arange(whole), np.rint(whole * _GROWTH ** np.arange(steps + 1))
        )
        # Where the grid is coarse a threshold may lie anywhere in a cell, so each is probed across.
        places = np.arange(grid.size)[:, None] + (np.arange(_PROBES) + 0.5) / _PROBES - 0.5
        infected = np.rint(np.interp(places, np.arange(grid.size), grid))[:, None]
        total = infected + (grid if rule.needs_uninfected_edges else np.zeros(1))[:, None]
        rates = rule.rates(np.broadcast_to(infected, total.shape).ravel(), total.ravel())
        self.rates = np.broadcast_to(rates.reshape(total.shape).mean(axis=2), (grid.size,) * 2)
        self._sums = self.placed(np.add.outer(grid, grid).ravel())
        self._by_added = self._sums.reshape((grid.size, grid.size**2)).T.tocsc()

    @property
    def jump(self) -> float:
        """The most that one more event with an infected neighbour changes the rate."""
        return float((np.abs(np.diff(self.rates, axis=0)) / np.diff(self.grid)[:, None]).max())

    def placed(self, weights: Array) -> sparse.csr_array:
        """Each weight as a law on the grid."""
        size = self.grid.size
        places = np.interp(weights, self.grid, np.arange(size))
        below = np.minimum(places.astype(np.int64), size - 2)
        columns, shares = np.c_[below, below + 1], np.c_[below + 1 - places, places - below]
        starts = 2 * np.arange(weights.size + 1)
        return sparse.csr_array((shares.ravel(), columns.ravel(), starts), (weights.size, size))

    def _adding(self, law: Array) -> Array:
        """The matrix that takes a weight's law to that of its sum with one drawn from `law`."""
        return (self._by_added @ law).reshape(law.size, law.size)

    def _total_laws(self, counts: sparse.csr_array, laws: Array) -> tuple[Array, Array]:
        """The distinct laws of the rows' total weights, and which each row has."""
        loud = np.flatnonzero(laws[:, 0] < 1)
        counts = counts[:, loud]
        keys = counts.astype(np.uint64) @ codes(loud.size)
        _, first, which = np.unique(keys, return_index=True, return_inverse=True)
        totals, prefix = np.eye(1, self.grid.size), np.zeros(first.size, np.int64)
        for numbers, law in zip(counts[first].toarray().T, laws[loud], strict=True):
            # Rows that agree in the states so far share their work.
            base = int(numbers.max()) + 1
            pairs, prefix = np.unique(prefix * base + numbers, return_inverse=True)
            totals, adding = totals[pairs // base], self._adding(law)
            for done in range(base - 1):
                more = pairs % base > done
                totals[more] = totals[more] @ adding
        return totals, prefix[which]

    def mean(
        self,
        laws: Array,
        mixing: float,
        infected: sparse.csr_array,
        others: sparse.csr_array | None,
    ) -> Array:
        """The mean rate of each configuration, from its numbers of edges in each class.

        Row a of `laws` is class a's law of weight, and `mixing` is the time τ. `others` holds the
        edges to uninfected neighbours, or is None if the rule ignores them.
        """
        rates = self.rates / (1 + mixing * self.rates)
        if others is None:  # Two halves of the infected edges have far fewer laws than the whole.
            rates = (self._sums @ rates[:, 0]).reshape(rates.shape)
            sides = [(infected[:, half::2], laws[half::2]) for half in range(2)]
        else:
            sides = [(infected, laws), (others, laws)]
        (left, rows), (right, columns) = (self._total_laws(*side) for side in sides)
        pairs, which = np.unique(rows * len(right) + columns, return_inverse=True)
        left = left @ rates
        means = [
            np.einsum("ij,ij->i", left[part // len(right)], right[part % len(right)])
            for part in np.array_split(pairs, 1 + pairs.size // _CHUNK)
        ]
        mean = np.concatenate(means)
        return np.minimum(mean / np.maximum(1 - mixing * mean, 1e-300), self.rates.max())[which]


@dataclass(frozen=True)
class ClassEdge(Edge):
    """An edge whose states are classes. Row a of `laws` is class a's law of weight on the grid."""

    laws: Array
    mixing: float
    table: RateTable

    def lumped(self) -> "ClassEdge":
        """The edge with all its classes made one."""
        laws = (self.law @ self.laws)[None]
        still = sparse.csr_array((1, 1))
        return ClassEdge(laws @ self.table.grid, np.ones(1), still, laws, self.mixing, self.table)

    def rates(
        self, rule: Any, infected: sparse.csr_array, others: sparse.csr_array | None
    ) -> Array:
        weighed = others if rule.needs_uninfected_edges else None
        return self.table.mean(self.laws, self.mixing, infected, weighed)
