"""An edge as the master equation sees it, and W_edge for any such edge.

W_edge acts on x = s/√π, with π a configuration's stationary chance. In those variables it is
symmetric if the edge is reversible, and no state's scale is lost however rare it is.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from smoulder._arrays import Array, Floats, Indices, Integers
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

    def motion(self, space: Configurations, losses: Array) -> sparse.csr_array:
        """W_edge, less `losses` on the diagonal. Entries past those of `space` do not move.

        Configurations that differ only in the state of one edge make a *family*, within which that
        edge moves by its own generator. Where members were dropped, what would flow to them is
        shared out among the others by their stationary chances. That keeps the total probability
        and the stationary law as they were, which turning moves back does only for a reversible
        edge.
        """
        entries, code = space.counts.tocoo(), codes(space.counts.shape[1])
        side, states = np.divmod(entries.col, self.law.size)
        keys = space.keys[entries.row] - code[entries.col] + side.astype(np.uint64)
        order = np.argsort(keys)
        starts = np.flatnonzero(np.r_[True, np.diff(keys[order]) != 0, True])
        members, sizes = entries.row[order].astype(np.int32), np.diff(starts)
        lengths = 1 + np.bincount(members, np.repeat(sizes - 1, sizes), losses.size)
        rows = np.append(0, np.cumsum(lengths)).astype(np.int32)
        values, columns = np.empty(rows[-1]), np.empty(rows[-1], np.int32)
        root = np.sqrt(self.law)
        flows = np.ascontiguousarray((root[:, None] * self.generator.toarray() / root).T)
        roots = np.sqrt(entries.data[order].astype(float))
        families = starts, members, states[order].astype(np.int32), roots
        free, diagonal = np.column_stack([rows[:-1], rows[1:] - 1]), -losses
        _fill(families, root, flows, free, diagonal, values, columns)
        values[free[:, 0]], columns[free[:, 0]] = diagonal, np.arange(losses.size)
        return sparse.csr_array((values, columns, rows), (losses.size, losses.size))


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
def _fill(
    families: tuple[Integers, Indices, Indices, Floats],
    root: Floats,
    flows: Floats,
    free: Indices,
    diagonal: Floats,
    values: Floats,
    columns: Indices,
) -> None:
    """Write each family's moves into a sparse matrix, or add them to its `diagonal`.

    `families` holds where each family starts and, for each member, its configuration, the moving
    edge's state, and the square root of the number of edges in that state. `flows` is the edge's
    generator in the variables x, and `root` is the square root of its stationary law. A family's
    block is P flows P, where P projects away from its members' part of `root`. `free` holds each
    row's first and last empty place. Entries left of the diagonal take the first, and the others
    the last, as `gauss_seidel` needs.
    """
    starts, members, states, roots = families
    into, out_of = np.empty(root.size), np.empty(root.size)
    for family in range(starts.size - 1):
        first, end = starts[family], starts[family + 1]
        if end - first < 2:
            continue
        chance = both = 0.0
        for one in range(first, end):
            a = states[one]
            into[a] = out_of[a] = 0.0
            for other in range(first, end):
                b = states[other]
                into[a] += flows[a, b] * root[b]
                out_of[a] += root[b] * flows[b, a]
            chance, both = chance + root[a] * root[a], both + root[a] * into[a]
        for one in range(first, end):
            a, row = states[one], members[one]
            share, excess = root[a] / chance, (into[a] - root[a] * both / chance) / chance
            for other in range(first, end):
                b = states[other]
                flow = flows[a, b] - share * out_of[b] - excess * root[b]
                flow *= roots[one] * roots[other]
                if other == one:
                    diagonal[row] += flow
                else:
                    side = int(members[other] > row)
                    values[free[row, side]], columns[free[row, side]] = flow, members[other]
                    free[row, side] += 1 - 2 * side
