"""The description length of a layered graph under a block model, in nats.

It is −ln of the joint probability of the graph and the partition, given each layer's number of
edges. The partition puts N nodes in B blocks of n_r nodes. In one layer, m_rs edges join blocks r
and s, e_r edges end in block r, and node i has the degree k_i. ((n, k)) = C(n + k − 1, k) counts
the ways to put k like things in n places. The terms are those of Peixoto (2017):

    the partition     ln N! − Σ_r ln n_r! + ln C(N − 1, B − 1) + ln N
    a layer's graph   Σ_r ln e_r! − Σ_{r≤s} ln m_rs! − Σ_r m_rr ln 2 − Σ_i ln k_i!
    its degrees       Σ_r ln ((n_r, e_r))
    its edge counts   ln ((B(B + 1)/2, Σ m_rs))

The layers share the partition, and are otherwise independent (Peixoto, 2015). An edge's repeats,
its contacts after the first, are geometric within each layer and pair of blocks. Given their total
x_rs, all ways to share them among the edges are then equally likely (Peixoto, 2018). The total is
uniform from 0 to m_rs C − 1, where C is the most contacts that any edge has in one layer, and is
taken as given. Pairs of blocks with an edge therefore add

    its contacts      Σ_{r≤s} [ln ((m_rs, x_rs)) + ln (m_rs C)]

That prior is vague on purpose. Real counts are far more uneven than geometric ones, and with a
tighter prior the model spends many small blocks on a few busy pairs.

A hierarchy replaces the term for the edge counts. The blocks are the nodes of a multigraph, and are
themselves partitioned, at the cost above. Each layer then pays Σ_{r≤s} ln ((p_rs, m_rs)), where r
and s are groups of blocks with p_rs pairs of blocks between them. This repeats up to one group.

If no edge has a second contact, the term for the contacts is left out. With one layer, no hierarchy
and no counts, the length is graph-tool's with ``degree_dl_kind="uniform"``. The three papers by
Peixoto are Phys. Rev. E 92, 042807 (2015); 95, 012317 (2017); and 97, 012306 (2018).
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.special import gammaln

from smoulder._arrays import Array, Integers


@dataclass(frozen=True)
class LayeredGraph:
    """A multigraph with one row for each pair of nodes that is joined in a layer."""

    nodes: int
    layers: int
    first: Integers
    second: Integers
    layer: Integers
    edges: Integers
    repeats: Integers | None
    """The edges' contacts after their first, or None if the model leaves them out."""
    busiest: int = 1
    """The most contacts that an edge of the data has in one layer."""

    def grouped(self, labels: Array) -> Self:
        """The multigraph whose nodes are the blocks that `labels` numbers from 0."""
        blocks, ends = int(labels.max()) + 1, (labels[self.first], labels[self.second])
        keys = (np.minimum(*ends) * blocks + np.maximum(*ends)) * self.layers + self.layer
        cells, rows = np.unique(keys, return_inverse=True)
        first, second, layer = np.unravel_index(cells, (blocks, blocks, self.layers))
        edges = np.bincount(rows, self.edges).astype(np.int64)
        repeats = None if self.repeats is None else np.bincount(rows, self.repeats).astype(np.int64)
        rest = layer, edges, repeats, self.busiest
        return type(self)(blocks, self.layers, first, second, *rest)

    def degrees(self) -> tuple[Integers, Array]:
        """Each node, once for every layer in which it has an edge, and its degree there."""
        keys = np.append(self.first, self.second) * self.layers + np.tile(self.layer, 2)
        cells, rows = np.unique(keys, return_inverse=True)
        return cells // self.layers, np.bincount(rows, np.tile(self.edges, 2))


def _log_multisets(places: Array | int, things: Array) -> float:
    return float(np.sum(gammaln(places + things) - gammaln(places) - gammaln(things + 1)))


def _log_pairings(graph: LayeredGraph) -> float:
    """ln of the number of ways to pair the ends of the edges that give this multigraph."""
    loops = graph.edges[graph.first == graph.second].sum()
    ends = gammaln(graph.degrees()[1] + 1).sum()
    return float(ends - gammaln(graph.edges + 1).sum() - loops * math.log(2))


def partition_length(sizes: Array) -> float:
    """The cost of the number of blocks, of their sizes, and of which nodes they hold."""
    nodes, blocks = int(sizes.sum()), sizes.size
    members = gammaln(nodes + 1) - gammaln(sizes + 1).sum()
    return float(members + math.log(math.comb(nodes - 1, blocks - 1)) + math.log(nodes))


def edge_counts_length(blocks: LayeredGraph) -> float:
    """The cost of the graph of `blocks` without a hierarchy."""
    totals = np.bincount(blocks.layer, blocks.edges)
    return _log_multisets(blocks.nodes * (blocks.nodes + 1) // 2, totals)


def level_length(blocks: LayeredGraph, sizes: Array, *, lowest: bool) -> float:
    """The cost of a partition into blocks of these `sizes`, and of the graph given its `blocks`.

    At the `lowest` level it leaves out the data's own `_log_pairings`, which no partition changes.
    """
    length = partition_length(sizes)
    if not lowest:
        one, other = sizes[blocks.first], sizes[blocks.second]
        pairs = np.where(blocks.first == blocks.second, one * (one + 1) // 2, one * other)
        return length + _log_multisets(pairs, blocks.edges)
    owners, ends = blocks.degrees()
    length += _log_pairings(blocks) + _log_multisets(sizes[owners], ends)
    if blocks.repeats is not None:
        length += _log_multisets(blocks.edges, blocks.repeats)
        length += np.log(blocks.edges * blocks.busiest).sum()
    return float(length)


def description_length(graph: LayeredGraph, levels: Sequence[Array]) -> float:
    """The whole cost. `levels` labels the nodes, then the blocks, then their groups, and so on.

    The flat model has one level. The last level of a hierarchy has a single group.
    """
    length = -_log_pairings(graph)
    for height, labels in enumerate(levels):
        graph = graph.grouped(labels)
        length += level_length(graph, np.bincount(labels), lowest=height == 0)
    return length + edge_counts_length(graph)
