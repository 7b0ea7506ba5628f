"""Moving nodes between blocks, at any level of the hierarchy of `block_length`.

One kernel takes each node out of its block and prices putting it into every block. Run on the graph
of the blocks themselves, it prices every merge. A cell is a block and a layer, numbered
``block * layers + layer``. The tables have a row of cells for each block, and never for each node.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln

from smoulder._arrays import Array, Floats, Integers
from smoulder._runtime.jit import inner, leaf
from smoulder.solvers.change_points.block_length import LayeredGraph

_UPPER, _EDGES, _CONTACTS = range(3)
"""What is described: a graph of blocks, the data's edges, or those and their contacts."""

_TABLE = gammaln(np.arange(1 << 16) + 1)  # ln n!, looked up for n below 65,536.
_NONE: Any = np.int64(0)  # A literal 0 would have numba compile the kernels a second time.
_LN2 = math.log(2)


class _Model(NamedTuple):
    kind: int
    log_busiest: float


class _Links(NamedTuple):
    starts: Integers
    rows: Integers
    """From ``starts[node]`` on: the other end, the layer, the edges and the repeats."""
    weights: Integers
    """How many nodes each node stands for."""


class _Tables(NamedTuple):
    labels: Integers
    sizes: Integers
    ends: Integers
    """The edge ends of each block in each layer."""
    edges: Integers
    repeats: Integers
    """From each block to each cell."""
    own: Integers
    """The moving node's edges and repeats to each cell. Its loops follow, as one more block."""
    own_ends: Integers
    touched: Integers


@inner
def _log_factorial(table: Floats, n: int) -> float:
    return table[np.uint64(n)] if n < table.size else math.lgamma(n + 1.0)


@inner
def _cell_length(table: Floats, model: _Model, edges: int, repeats: int, pairs: int) -> float:
    """The terms of the description length that belong to one pair of blocks in one layer."""
    if edges == 0:
        return 0.0
    if model.kind == _CONTACTS:  # −ln m! + ln ((m, x)) + ln (m C)
        length = _log_factorial(table, edges + repeats - 1) - _log_factorial(table, repeats)
        return length - 2 * _log_factorial(table, edges - 1) + model.log_busiest
    length = -_log_factorial(table, edges)
    if model.kind == _UPPER:
        length += _log_factorial(table, pairs + edges - 1) - _log_factorial(table, pairs - 1)
    return length


@inner
def _price(
    tables: _Tables, table: Floats, model: _Model, block: int, weight: int, cells: int
) -> float:
    """How much longer the description gets if the moving node joins `block`."""
    _, sizes, ends, all_edges, all_repeats, own, own_ends, touched = tables
    edges, repeats, layers = all_edges[block], all_repeats[block], own_ends.size
    old, new = sizes[block], sizes[block] + weight
    price = _log_factorial(table, old) - _log_factorial(table, new)
    for layer in range(layers):
        cell, loop = block * layers + layer, edges.size + layer
        more, m, x = own[cell, 0] + own[loop, 0], edges[cell], repeats[cell]
        later = x + own[cell, 1] + own[loop, 1]
        price += _cell_length(table, model, m + more, later, new * (new + 1) // 2)
        price -= _cell_length(table, model, m, x, old * (old + 1) // 2)
        if model.kind != _UPPER:
            before, after = ends[block, layer], ends[block, layer] + own_ends[layer]
            price += _log_factorial(table, new + after - 1) - _log_factorial(table, new - 1)
            price -= more * _LN2
            if before:
                price -= _log_factorial(table, old + before - 1) - _log_factorial(table, old - 1)
    for k in range(cells):
        at, other = np.uint64(touched[k, 0]), np.uint64(touched[k, 1])
        if touched[k, 1] != block:
            m, x, size = edges[at], repeats[at], sizes[other]
            price += _cell_length(table, model, m + own[at, 0], x + own[at, 1], new * size)
            price -= _cell_length(table, model, m, x, old * size)
    return price


@inner
def _shift(tables: _Tables, block: int, weight: int, cells: int) -> None:
    """Add the moving node to `block`, or take it out if `weight` is negative."""
    _, sizes, ends, edges, repeats, own, own_ends, touched = tables
    layers, sign = own_ends.size, 1 if weight > 0 else -1
    sizes[block] += weight
    for layer in range(layers):
        ends[block, layer] += sign * own_ends[layer]
        edges[block, block * layers + layer] += sign * own[edges.shape[1] + layer, 0]
        repeats[block, block * layers + layer] += sign * own[edges.shape[1] + layer, 1]
    for k in range(cells):
        cell, other = touched[k, 0], touched[k, 1]
        edges[block, cell] += sign * own[cell, 0]
        repeats[block, cell] += sign * own[cell, 1]
        mirror = cell + (block - other) * layers
        edges[other, mirror], repeats[other, mirror] = edges[block, cell], repeats[block, cell]


@leaf
def _sweep(links: _Links, tables: _Tables, table: Floats, model: _Model, prices: Floats) -> float:
    """Move each node to its cheapest block, and return how much shorter the description got.

    Each price is added to ``prices[node, block]``, which may hold noise. No block is emptied.
    """
    starts, rows, weights = links
    labels, sizes, _, _, _, own, own_ends, touched = tables
    layers, blocks, gain = own_ends.size, sizes.size, 0.0
    for node in range(labels.size):
        cells = _NONE
        for k in range(starts[node], starts[node + 1]):
            other = blocks if rows[k, 0] == node else labels[rows[k, 0]]
            cell = other * layers + rows[k, 1]
            if own[cell, 0] == 0 and other < blocks and model.kind != _UPPER:
                touched[cells, 0], touched[cells, 1], cells = cell, other, cells + 1
            own[cell, 0] += rows[k, 2]
            own[cell, 1] += rows[k, 3]
            own_ends[rows[k, 1]] += rows[k, 2] * (1 + (other == blocks))
        home = best = labels[node]
        if model.kind == _UPPER:  # There a block's size enters all its cells that hold an edge.
            for cell in range(blocks * layers):
                if own[cell, 0] or tables.ends[cell // layers, cell % layers]:
                    touched[cells, 0], touched[cells, 1], cells = cell, cell // layers, cells + 1
        _shift(tables, home, -weights[node], cells)
        for block in range(blocks):
            prices[node, block] += _price(tables, table, model, block, weights[node], cells)
        for block in range(blocks if sizes[home] else 0):
            if prices[node, block] < prices[node, best] - 1e-9:
                best = block
        gain += prices[node, home] - prices[node, best]
        labels[node] = best
        _shift(tables, best, weights[node], cells)
        for k in range(cells):
            own[touched[k, 0], 0] = own[touched[k, 0], 1] = 0
        for layer in range(layers):
            own[blocks * layers + layer, 0] = own[blocks * layers + layer, 1] = own_ends[layer] = 0
    return gain


def _both_ways(graph: LayeredGraph) -> tuple[Integers, Integers]:
    """List each row from both its ends (a loop only once). Return those ends, and the rest."""
    repeats = np.zeros_like(graph.edges) if graph.repeats is None else graph.repeats
    rest, apart = (graph.layer, graph.edges, repeats), graph.first != graph.second
    rows = np.column_stack([graph.second, *rest]), np.column_stack([graph.first, *rest])[apart]
    return np.append(graph.first, graph.second[apart]), np.concatenate(rows)


class Mover:
    """Moves the nodes of one graph between blocks. Node i stands for ``weights[i]`` nodes."""

    def __init__(self, graph: LayeredGraph, weights: Array, *, lowest: bool) -> None:
        self._graph = graph
        kind = _UPPER if not lowest else _EDGES if graph.repeats is None else _CONTACTS
        self._model = _Model(kind, math.log(graph.busiest))
        owners, rows = _both_ways(graph)
        starts = np.append(0, np.bincount(owners, minlength=graph.nodes).cumsum())
        self._links = _Links(starts, rows[np.argsort(owners)], weights.astype(np.int64))

    def place(self, labels: Array, blocks: LayeredGraph) -> None:
        """Start from the partition `labels`, whose graph of blocks is `blocks`."""
        count, layers = blocks.nodes, blocks.layers
        owners, rows = _both_ways(blocks)
        edges, repeats = np.zeros((2, count, count, layers), np.int64)
        edges[owners, rows[:, 0], rows[:, 1]] = rows[:, 2]
        repeats[owners, rows[:, 0], rows[:, 1]] = rows[:, 3]
        self._tables = _Tables(
            labels=labels.astype(np.int64),
            sizes=np.bincount(labels, self._links.weights).astype(np.int64),
            ends=np.ascontiguousarray(edges.sum(1) + edges.diagonal().T),
            edges=edges.reshape(count, -1),
            repeats=repeats.reshape(count, -1),
            own=np.zeros(((count + 1) * layers, 2), np.int64),
            own_ends=np.zeros(layers, np.int64),
            touched=np.zeros((count * layers, 2), np.int64),
        )

    @property
    def labels(self) -> Integers:
        return self._tables.labels.copy()

    @property
    def blocks(self) -> LayeredGraph:
        """The present graph of blocks, read off the tables."""
        count, layers = self._tables.ends.shape
        edges = self._tables.edges.reshape(count, count, layers)
        cells = np.nonzero(edges * np.tri(count, dtype=bool).T[:, :, None])
        repeats = self._tables.repeats.reshape(edges.shape)[cells]
        counted = None if self._graph.repeats is None else repeats
        rest = edges[cells], counted, self._graph.busiest
        return LayeredGraph(count, layers, cells[0], cells[1], cells[2], *rest)

    def sweep(self, noise: np.random.Generator | None = None) -> float:
        """Move each node to its best block, or with `noise` to one drawn from its posterior."""
        shape = self._graph.nodes, self._tables.sizes.size
        self.prices = np.zeros(shape) if noise is None else -noise.gumbel(size=shape)
        return _sweep(self._links, self._tables, _TABLE, self._model, self.prices)


def merge_prices(blocks: LayeredGraph, sizes: Array, *, lowest: bool) -> Floats:
    """What merging each two blocks adds to the length, less terms set by their number alone."""
    mover = Mover(blocks, sizes, lowest=lowest)
    mover.place(np.arange(blocks.nodes), blocks)
    mover.sweep()
    prices = mover.prices - mover.prices.diagonal()[:, None]
    np.fill_diagonal(prices, np.inf)
    return prices
