"""The links of a networkx graph, in the order of ``graph.edges``."""

import gc
import struct
from collections.abc import Iterable
from contextlib import suppress
from functools import lru_cache
from itertools import chain, islice
from typing import Any

import numpy as np

from smoulder._arrays import Indices
from smoulder.networks.edge_list import EdgeList, by_attribute

_BLOCK = 256
"""The nodes taken at a time. Their dictionaries stay in the processor's cache for all passes."""
_PADDING = 128
"""A block's links are padded to a multiple of this, so that a few packing formats serve all."""
_LISTS_ITEMS = gc.get_referents({1: "a", 2: "b"}) == ["a", 1, "b", 2]


class _Positions:
    """Finds labels' positions: in an array if they are small whole numbers, else by hashing."""

    def __init__(self, labels: list[Any]) -> None:
        self._labels = labels
        self._index: dict[Any, int] = {}
        self._table = None
        self._packer = lru_cache(32)(lambda pairs: struct.Struct("?i" * pairs).pack)
        with suppress(struct.error, TypeError):
            numbers = np.frombuffer(struct.pack(f"{len(labels)}i", *labels), np.int32)
            if numbers.min() >= 0 and numbers.max() < 8 * len(labels):
                self._table = np.empty(numbers.max() + 1, np.int32)
                self._table[numbers] = np.arange(len(labels))

    def of(self, labels: Iterable[Any]) -> Indices:
        self._index = self._index or {label: k for k, label in enumerate(self._labels)}
        return np.fromiter(map(self._index.__getitem__, labels), np.int32)

    def in_rows(self, rows: list[Any], size: int) -> tuple[Indices, bool]:
        """The positions of the `size` keys of all of `rows`, and whether any value is not empty.

        The time goes into fetching small objects from memory, so each is visited as seldom as can
        be. CPython's collector lists a dictionary's values and keys in one pass, though not keys
        that are all text. Packing them then tests each value, and reads each key, in another.
        """
        items = gc.get_referents(*rows) if _LISTS_ITEMS and set(map(type, rows)) == {dict} else []
        if len(items) == 2 * size and self._table is not None:
            items += [0, 0] * (-size % _PADDING)
            with suppress(struct.error, TypeError):
                pairs = np.frombuffer(self._packer(len(items) // 2)(*items), np.int32)
                return self._table.take(pairs[1 : 2 * size : 2]), bool(pairs[::2].any())
        keys = self.of(chain.from_iterable(rows))
        return keys, any(items if len(items) == size else (v for row in rows for v in row.values()))


def _simple_links(
    graph: Any, labels: list[Any], positions: _Positions
) -> tuple[Indices, bool] | None:
    """A plain graph's links, and whether any has attributes. None if its order is not `labels`."""
    adjacency, blocks = iter(graph.adjacency()), []
    for begin in range(0, len(labels), _BLOCK):
        block = list(chain.from_iterable(islice(adjacency, _BLOCK)))
        if block[::2] != labels[begin : begin + _BLOCK]:
            return None
        rows = block[1::2]
        counts = np.fromiter(map(len, rows), np.intp, len(rows))
        blocks.append((counts, *positions.in_rows(rows, int(counts.sum()))))
    sizes, found, weighted = zip(*blocks, strict=True)
    first = np.arange(len(labels), dtype=np.int32).repeat(np.concatenate(sizes))
    onward = np.flatnonzero((second := np.concatenate(found)) > first)
    return np.column_stack([first[onward], second[onward]]), any(weighted)


def from_networkx(graph: Any) -> EdgeList:
    """The rows of `graph`. Only a multigraph has parallel links, and arcs both ways are one."""
    labels = list(graph)
    if not labels:
        return EdgeList([], np.empty((0, 2), np.int32))
    positions, plain = _Positions(labels), not (graph.is_multigraph() or graph.is_directed())
    if not (plain and (links := _simple_links(graph, labels, positions))):
        rows = list(graph.edges(data=True))
        ends = positions.of([end for row in rows for end in row[:2]])
        attributes = by_attribute([row[2] for row in rows])
        return EdgeList(labels, ends, attributes, merge=graph.is_directed())
    ends, weighted = links
    data = [data for one, other, data in graph.edges(data=True) if one != other] if weighted else []
    return EdgeList(labels, ends, by_attribute(data), merge=False)
