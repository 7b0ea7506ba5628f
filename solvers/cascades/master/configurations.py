"""Sets of configurations, and the moves between them, with no loop over configurations.

A configuration counts a node's edges of each type. Its key is the sum of one fixed random 64-bit
code for each edge, so a move changes the key by a difference of two codes, and its target is found
by binary search. The counts are sparse, because a node has few edges and there may be many types.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from scipy import sparse, special

from smoulder._arrays import Array


class TooMany(Exception):
    """An enumeration passed its limit."""


@cache
def codes(types: int) -> Array:
    """One fixed random 64-bit number for each type of edge."""
    drawn = np.random.PCG64(0).random_raw(types)
    drawn.flags.writeable = False
    return drawn


def runs(lengths: Array) -> tuple[Array, Array]:
    """For runs of these lengths laid end to end: each place's run, and its rank in the run."""
    owners = np.repeat(np.arange(lengths.size), lengths)
    return owners, np.arange(owners.size) - (np.cumsum(lengths) - lengths)[owners]


@dataclass(frozen=True)
class Configurations:
    """Row i of `counts` is configuration i, and `logs[i]` is the log of its stationary chance."""

    counts: sparse.csr_array
    keys: Array
    logs: Array

    def __len__(self) -> int:
        return self.keys.size

    def __getitem__(self, rows: Array) -> "Configurations":
        return Configurations(self.counts[rows], self.keys[rows], self.logs[rows])

    def where(self, kept: Array) -> "Configurations":
        """Those that a mask keeps."""
        return self if kept.all() else self[np.flatnonzero(kept)]

    @staticmethod
    def joined(parts: Sequence["Configurations"]) -> "Configurations":
        """The parts, one after another."""
        return Configurations(
            sparse.vstack([part.counts for part in parts], format="csr"),
            np.concatenate([part.keys for part in parts]),
            np.concatenate([part.logs for part in parts]),
        )

    @cached_property
    def _sorted(self) -> tuple[Array, Array]:
        order = np.argsort(self.keys).astype(np.int32)
        return order, self.keys[order]

    def moves(self, shifts: Array, allowed: Array) -> tuple[Array, Array, Array, Array]:
        """Where an edge of each `allowed` type t can add ``shifts[t]`` to the key and stay inside.

        Returns the rows moved from and to, the types, and how many such edges there are.
        """
        order, keys = self._sorted
        entries = self.counts[order].tocsc().tocoo()  # Sorted keys search several times faster.
        ranks, types, numbers = (
            part[allowed[entries.col]] for part in (*entries.coords, entries.data)
        )
        wanted = keys[ranks] + shifts[types]
        places = np.minimum(np.searchsorted(keys, wanted), keys.size - 1)
        found = keys[places] == wanted
        return order[ranks[found]], order[places[found]], types[found], numbers[found]


def _children(parents: Configurations, size: int, law: Array, floor: float) -> Configurations:
    """The configurations of `size` edges whose chance is `floor` or more, from those of one less.

    A configuration's chance is a weighted mean of its parents', so some parent is as likely.
    """
    order = np.argsort(-law)
    needed = (math.log(floor / size) if floor else -math.inf) - parents.logs
    rows, ranks = runs(np.searchsorted(-np.log(law[order]), -needed, side="right"))
    types = order[ranks]
    keys, first = np.unique(parents.keys[rows] + codes(law.size)[types], return_index=True)
    rows, types = rows[first], types[first]
    alike = 1 + (parents.counts[rows, types] if rows.size else 0)
    logs = parents.logs[rows] + np.log(size * law[types] / alike)
    kept = np.exp(logs) >= floor
    rows, types = rows[kept], types[kept]
    added = (np.ones(rows.size, np.int32), types, np.arange(rows.size + 1))
    counts = parents.counts[rows] + sparse.csr_array(added, (rows.size, law.size))
    return Configurations(counts, keys[kept], logs[kept])


def multisets(law: Array, floors: Array, limit: int) -> list[Configurations]:
    """For each number of edges m, the configurations whose chance is ``floors[m]`` or more.

    `law` is one edge's law of states. `floors` must not fall. The list ends when none is left.
    """
    none = sparse.csr_array((1, law.size), dtype=np.int32)
    levels = [Configurations(none, np.zeros(1, np.uint64), np.zeros(1))]
    for size, floor in enumerate(floors[1:].tolist(), 1):
        level = _children(levels[-1], size, law, floor)
        if not len(level):
            break
        levels.append(level)
        if sum(map(len, levels)) > limit:
            raise TooMany
    return levels


def labellings(edges: Configurations) -> Array:
    """In how many ways each configuration's edges can lead to infected or uninfected nodes."""
    entries = edges.counts.tocoo()
    return np.rint(np.exp(np.bincount(entries.row, np.log1p(entries.data), len(edges))))


def labelled(edges: Configurations) -> Configurations:
    """Every way to mark the configurations' edges as leading to infected or uninfected nodes.

    With n states, an edge in state j gets the type j if uninfected, and n + j if infected.
    The new `logs` are chances given the numbers of infected and of uninfected neighbours.
    """
    counts, states = edges.counts, edges.counts.shape[1]
    parents, digits = runs(labellings(edges).astype(np.int64))
    starts, widths = counts.indptr[parents], np.diff(counts.indptr)[parents]
    keys, logs = np.zeros(parents.size, np.uint64), edges.logs[parents]
    code, infected = codes(2 * states), np.zeros(parents.size)
    result = sparse.csr_array((parents.size, 2 * states), dtype=np.int32)
    for place in range(int(widths.max())):
        rows = np.flatnonzero(widths > place)
        state, total = counts.indices[starts[rows] + place], counts.data[starts[rows] + place]
        digits[rows], chosen = np.divmod(digits[rows], total + 1)
        infected[rows] += chosen
        logs[rows] += log_choose(total, chosen)
        for types, number in ((state, total - chosen), (state + states, chosen)):
            keys[rows] += code[types] * number.astype(np.uint64)
            result = result + sparse.csr_array(
                (number.astype(np.int32), (rows, types)), result.shape
            )
    return Configurations(result, keys, logs - log_choose(counts.sum(axis=1)[parents], infected))


def log_choose(total: Array, chosen: Array) -> Array:
    """The logarithm of the binomial coefficient."""
    return -np.log1p(total) - special.betaln(total - chosen + 1, chosen + 1)
