"""An edge as the master equation sees it, and W_edge for any such edge.

W_edge acts on x = s/√π, with π a configuration's stationary chance. In those variables it is
symmetric if the edge is reversible, and no state's scale is lost however rare it is.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse import linalg

from smoulder._arrays import Array, Floats, Indices
from smoulder._runtime.jit import kernel
from smoulder.solvers.cascades.master.configurations import Configurations, codes


@dataclass(frozen=True)
class Edge:
    """A Markov chain: each state's weight and stationary chance, and the rates from row to column.

    This class serves any generator. A subclass may know a quicker way for its own.
    """

    weights: Array
    law: Array
    generator: sparse.csr_array

    symmetric = False

    @property
    def up(self) -> Array:
        """The rate from each state to those after it. For a walk it is μ_j."""
        return sparse.triu(self.generator, 1).sum(axis=1)

    @property
    def down(self) -> Array:
        """The rate from each state to those before it. For a walk it is ν_j."""
        return sparse.tril(self.generator, -1).sum(axis=1)

    @property
    def changes(self) -> float:
        """The mean rate at which the state changes."""
        return float(-self.law @ self.generator.diagonal())

    def rates(
        self, rule: Any, infected: sparse.csr_array, others: sparse.csr_array | None
    ) -> Array:
        """Each configuration's rate of infection, from its infected and its other edges."""
        weight = infected @ self.weights
        return rule.rates(weight, weight if others is None else weight + others @ self.weights)

    def motion(self, space: Configurations, losses: Array) -> Any:
        """W_edge, less `losses` on the diagonal. Entries past those of `space` do not move."""
        return _Motion(self, space, losses)


class Walk(Edge):
    """An edge that steps only to the next state, up or down. It is reversible."""

    symmetric = True

    def motion(self, space: Configurations, losses: Array) -> sparse.csr_array:
        """A sparse matrix. A move to a configuration that was dropped is turned back."""
        types, size = space.counts.shape[1], losses.size
        up, code = np.resize(self.up, types), codes(types)
        lower, upper, kinds, numbers = space.moves(np.roll(code, -1) - code, up > 0)
        rising = numbers * up[kinds]
        balance = np.exp((space.logs[lower] - space.logs[upper]) / 2)
        leaving = np.bincount(lower, rising, size) + np.bincount(upper, rising * balance**2, size)
        half = sparse.csr_array((rising * balance, (upper, lower)), (size, size))
        return (half + half.T - sparse.diags_array(leaving + losses)).tocsr()


@kernel
def _move(
    starts: Indices,
    members: Indices,
    states: Indices,
    roots: Floats,
    rest: Floats,
    flows: Floats,
    x: Floats,
    out: Floats,
) -> None:
    """Add W_edge x to `out`, one family at a time, as `_Motion` describes.

    For each member of a family, `states` is the moving edge's state, `roots` the square root of the
    number of edges in that state, and `rest` the square root of the member's share of the family's
    stationary chance. `flows` is the edge's generator in the variables x.
    """
    before, after = np.empty(len(flows)), np.empty(len(flows))
    for family in range(starts.size - 1):
        first, size = starts[family], starts[family + 1] - starts[family]
        level = 0.0
        for one in range(size):
            before[one] = roots[first + one] * x[members[first + one]]
            level += rest[first + one] * before[one]
        for one in range(size):
            before[one] -= level * rest[first + one]
        level = 0.0
        for one in range(size):
            row, total = states[first + one], 0.0
            for other in range(size):
                total += flows[row, states[first + other]] * before[other]
            after[one] = total
            level += rest[first + one] * total
        for one in range(size):
            moved = after[one] - level * rest[first + one]
            out[members[first + one]] += roots[first + one] * moved


class _Motion(linalg.LinearOperator):
    """W_edge for a dense generator, which is too large to store as a matrix.

    Configurations that differ only in the state of one edge make a *family*, within which that edge
    moves by its own generator. Where members were dropped, what would flow to them is shared out
    among the others by their stationary chances. That keeps the total probability and the
    stationary law as they were, which turning moves back does only for a reversible edge.
    """

    def __init__(self, edge: Edge, space: Configurations, losses: Array) -> None:
        super().__init__(float, (losses.size, losses.size))
        entries, code = space.counts.tocoo(), codes(space.counts.shape[1])
        side, states = np.divmod(entries.col, edge.law.size)
        keys = space.keys[entries.row] - code[entries.col] + side.astype(np.uint64)
        _, first, families = np.unique(keys, return_index=True, return_inverse=True)
        order = np.argsort(first[families], kind="stable")  # Near in memory, as the members are.
        sizes = np.bincount(families)[np.argsort(first)]
        order, sizes = order[np.repeat(sizes > 1, sizes)], sizes[sizes > 1]
        self._families = np.repeat(np.arange(sizes.size, dtype=np.int32), sizes)
        self._starts = np.append(0, np.cumsum(sizes)).astype(np.int32)
        self._members = entries.row[order].astype(np.int32)
        self._states = states[order].astype(np.int32)
        self._roots = np.sqrt(entries.data[order].astype(float))
        chances = edge.law[self._states]
        self._rest = np.sqrt(chances / np.bincount(self._families, chances)[self._families])
        root = np.sqrt(edge.law)
        self._flows = np.ascontiguousarray((root[:, None] * edge.generator.toarray() / root).T)
        self._losses = losses

    def _matvec(self, x: Array) -> Array:
        x = np.ascontiguousarray(x, float).ravel()
        out = -self._losses * x
        _move(
            self._starts, self._members, self._states, self._roots, self._rest, self._flows, x, out
        )
        return out

    @cached_property
    def _diagonal(self) -> Array:
        own = self._roots**2 * self._flows.diagonal()[self._states]
        return np.bincount(self._members, own, self._losses.size) - self._losses

    def diagonal(self) -> Array:
        """The diagonal, as it is where nothing was dropped."""
        return self._diagonal

    def tocsr(self) -> sparse.csr_array:
        """The matrix, for a space from which nothing was dropped."""
        states, families = len(self._flows), self._starts.size - 1
        places = self._families.astype(np.int64) * states + self._states, self._members
        spread = sparse.csr_array((self._roots, places), (families * states, self._losses.size))
        within = sparse.kron(sparse.eye_array(families), self._flows, format="csr")
        return (spread.T @ within @ spread - sparse.diags_array(self._losses)).tocsr()
