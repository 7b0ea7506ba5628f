"""The search for the partition, and the hierarchy, with the shortest description.

It keeps the best partition met for each number of blocks. A round takes the best, or one with a
block or two fewer, breaks its blocks into random pieces and lets the nodes settle. It then merges
the cheapest pair of blocks and lets the nodes settle again, over and over (after Peixoto, 2014). On
a small graph, where one node can block a better partition, it also scatters nodes at random. Rounds
go on until several in a row gain nothing.

Nodes are moved by the flat model's terms. The hierarchy is found afterwards, a level at a time and
by the same search, and decides between the partitions with different numbers of blocks.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smoulder._arrays import Array, Integers
from smoulder._runtime.progress import Advance, progress
from smoulder.solvers.change_points.block_length import (
    LayeredGraph,
    edge_counts_length,
    level_length,
)
from smoulder.solvers.change_points.block_moves import Mover, merge_prices

MAX_BLOCKS = 100  # The most blocks that a search tries.

_MOST_ROUNDS = 40  # The most rounds of one search.
_MOST_SWEEPS = 20  # The most passes over the nodes while they settle.
_HIERARCHIES = 4  # The searches for a hierarchy above the final blocks, of which the best is kept.
_WIDE = 16
"""Every other round breaks the blocks into at least this many pieces, since many blocks may shorten
the description where two would not."""
_LOOK_AHEAD, _LEAP = 2, 1.3
"""A hierarchy is sought for each number of blocks up to `_LOOK_AHEAD` past the best, and beyond
that only for numbers that grow by the factor `_LEAP`."""


@dataclass
class _Candidate:
    """A partition. Its lengths leave out a term that is the same for all."""

    labels: Integers
    blocks: LayeredGraph
    lowest: bool
    random: np.random.Generator

    @cached_property
    def own_length(self) -> float:
        return level_length(self.blocks, np.bincount(self.labels), lowest=self.lowest)

    @cached_property
    def flat_length(self) -> float:
        return self.own_length + edge_counts_length(self.blocks)

    @cached_property
    def hierarchy(self) -> tuple[list[Integers], float]:
        """This level's labels and those above it, and their length."""
        if self.blocks.nodes == 1:
            return [self.labels], self.own_length
        search = _Search(self.blocks, self.random, lowest=False, nested=False)
        levels, length = search.run(patience=1).hierarchy
        return [self.labels, *levels], self.own_length + length


class _Search:
    """The search at one level."""

    def __init__(
        self, graph: LayeredGraph, random: np.random.Generator, *, lowest: bool, nested: bool
    ) -> None:
        self._graph, self._random, self._lowest, self._nested = graph, random, lowest, nested
        self._mover = Mover(graph, np.ones(graph.nodes), lowest=lowest)
        self._most = min(graph.nodes - (not lowest), MAX_BLOCKS)
        self._enough = 1e-4 * graph.edges.size if lowest else 0.0
        self._shakes = min(30_000 // graph.edges.size, 30) if lowest else 0
        self._rivals: dict[float, _Candidate] = {}
        """Partitions by their flat length. A runner-up may have the better hierarchy."""
        whole = np.zeros(graph.nodes, np.int64)
        self._found = {1: _Candidate(whole, graph.grouped(whole), lowest, random)}

    def _length(self, candidate: _Candidate) -> float:
        if self._nested:
            return candidate.hierarchy[1]
        # A further level would have to say how many groups it has.
        return candidate.flat_length + (0 if self._lowest else math.log(candidate.blocks.nodes))

    def _best(self) -> _Candidate:
        if not self._nested:
            return min(self._found.values(), key=self._length)
        flat = min(self._found, key=lambda count: self._found[count].flat_length)
        best, tried = self._found[1], 0
        for count in sorted(count for count in self._found if count >= flat - 1):
            if count <= max(flat, best.blocks.nodes) + _LOOK_AHEAD or count >= _LEAP * tried:
                best, tried = min(best, self._found[count], key=self._length), count
        rivals = sorted(self._rivals)[: self._shakes // 3]
        return min([best, *(self._rivals[length] for length in rivals)], key=self._length)

    def _settle(self, labels: Array, blocks: LayeredGraph, stirs: int = 0) -> _Candidate:
        """Move the nodes at random for `stirs` sweeps, and then to their best blocks.

        The result is kept if it is the best so far with its number of blocks.
        """
        self._mover.place(labels, blocks)
        for _ in range(stirs):
            self._mover.sweep(self._random)
        for _ in range(_MOST_SWEEPS):
            if self._mover.sweep() <= self._enough:
                break
        new = _Candidate(self._mover.labels, self._mover.blocks, self._lowest, self._random)
        old = self._found.get(blocks.nodes)
        if old is None or new.own_length < old.own_length - 1e-7:
            self._found[blocks.nodes] = new
        return new

    def _broken(self, labels: Integers, pieces: int) -> Integers:
        """Break the blocks at random into `pieces` in all. A larger block tends to give more."""
        sizes = np.bincount(labels)
        spare = np.repeat(np.arange(sizes.size), sizes - 1)
        chosen = self._random.permutation(spare)[: pieces - sizes.size]
        shares = 1 + np.bincount(chosen, minlength=sizes.size)
        turns = np.argsort(np.lexsort((self._random.random(labels.size), labels)))
        return (shares.cumsum() - shares)[labels] + turns % shares[labels]

    def _merged(self, present: _Candidate) -> _Candidate:
        prices = merge_prices(present.blocks, np.bincount(present.labels), lowest=self._lowest)
        kept, gone = sorted(divmod(int(prices.argmin()), len(prices)))
        names = np.insert(np.arange(len(prices) - 1), gone, kept)
        return self._settle(names[present.labels], present.blocks.grouped(names))

    def _round(self, start: _Candidate, *, wide: bool) -> None:
        count = start.blocks.nodes
        labels = self._broken(start.labels, min(max(2 * count, _WIDE * wide), self._most))
        present = self._settle(labels, self._graph.grouped(labels), 10 if self._lowest else 2)
        while present.blocks.nodes > 2:
            before, present = present, self._merged(present)
            if present.blocks.nodes < count and present.flat_length > before.flat_length:
                return

    def _shake(self, near: int) -> None:
        """Scatter some nodes of a kept partition with about `near` blocks, and let them settle."""
        count = min(max(near + int(self._random.integers(-2, 3)), 2), self._most)
        if count in self._found:
            labels = self._found[count].labels.copy()
            moved = self._random.random(labels.size) < self._random.random()
            labels[moved] = self._random.integers(count, size=moved.sum())
            labels = np.unique(labels, return_inverse=True)[1]
            settled = self._settle(labels, self._graph.grouped(labels))
            self._rivals.setdefault(round(settled.flat_length, 6), settled)

    def coarsened(self, labels: Integers) -> _Candidate:
        """The best partition that merging the blocks of `labels` leads to, itself included."""
        present = _Candidate(labels, self._graph.grouped(labels), self._lowest, self._random)
        self._found[present.blocks.nodes] = present
        while present.blocks.nodes > 2:
            present = self._merged(present)
        return self._best()

    def run(self, patience: int, advance: Advance | None = None) -> _Candidate:
        """The best partition once `patience` rounds in a row have gained next to nothing."""
        best, idle = self._found[1], 0
        for number in range(_MOST_ROUNDS if self._most > 1 else 0):
            # Two blocks that divide their nodes the wrong way mend only if they first merge.
            coarser = self._found.get(best.blocks.nodes - number % 3, best)
            self._round(coarser, wide=number % 2 == 0)
            for _ in range(self._shakes):
                self._shake(best.blocks.nodes)
            before, best = best, min(best, self._best(), key=self._length)
            idle = 0 if self._length(best) < self._length(before) - self._enough else idle + 1
            if advance is not None:
                advance(1)
            if idle >= patience or (not self._lowest and best.blocks.nodes < _WIDE // 2):
                break
        return best


def best_levels(
    graph: LayeredGraph, random: np.random.Generator, *, nested: bool
) -> list[Integers]:
    """The labels of the nodes, and if `nested` those of each level above, up to one group."""
    patience = min(max(1_500 // graph.nodes, 3), 8)
    with progress("Finding the blocks", None) as advance:
        best = _Search(graph, random, lowest=True, nested=nested).run(patience, advance)
    return levels_above(graph, best.labels, random, best) if nested else [best.labels]


def levels_above(
    graph: LayeredGraph, labels: Integers, random: np.random.Generator, *known: _Candidate
) -> list[Integers]:
    """The given `labels` of the nodes, followed by the best of several hierarchies above them."""
    blocks = graph.grouped(labels)
    tries = [_Candidate(labels, blocks, True, random) for _ in range(_HIERARCHIES)]
    return min((*known, *tries), key=lambda candidate: candidate.hierarchy[1]).hierarchy[0]


def blocks_supported(
    graph: LayeredGraph, labels: Integers, random: np.random.Generator, *, nested: bool
) -> int:
    """How many of the blocks in `labels` are left, once those that `graph` does not need merge."""
    return _Search(graph, random, lowest=True, nested=nested).coarsened(labels).blocks.nodes
