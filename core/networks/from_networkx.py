"""The links of a networkx graph, in the order of ``graph.edges``."""

import gc
import struct
from itertools import chain
from typing import Any

import numpy as np

from smoulder._arrays import Indices
from smoulder.networks.edge_list import EdgeList, by_attribute

_BLOCK = 1024
_LISTS_ITEMS = gc.get_referents({1: "a", 2: "b"}) == ["a", 1, "b", 2]


def _flattened(rows: list[Any], size: int) -> tuple[list[Any], list[Any]]:
    """The keys and the values of all of `rows`, which hold `size` items between them.

    The time goes into fetching small objects from memory. CPython's collector lists a
    dictionary's values and keys in one pass, though not keys that are all text.
    """
    if _LISTS_ITEMS and set(map(type, rows)) == {dict}:
        items = gc.get_referents(*rows)
        if len(items) == 2 * size:
            return items[1::2], items[::2]
        if len(items) == size:
            return list(chain.from_iterable(rows)), items
    return list(chain.from_iterable(rows)), [value for row in rows for value in row.values()]


class _Positions:
    """Finds labels' positions: in an array if they are small whole numbers, else by hashing."""

    def __init__(self, labels: list[Any]) -> None:
        self._labels = labels
        self._index: dict[Any, int] = {}
        self._table = None
        numbers = self._packed(labels)
        if numbers is not None and numbers.min() >= 0 and numbers.max() < 8 * len(labels):
            self._table = np.empty(numbers.max() + 1, np.int32)
            self._table[numbers] = np.arange(len(labels))

    @staticmethod
    def _packed(labels: list[Any]) -> Indices | None:
        try:
            return np.frombuffer(struct.pack(f"{len(labels)}i", *labels), np.int32)
        except (struct.error, TypeError):
            return None

    def of(self, labels: list[Any]) -> Indices:
        if self._table is not None and (numbers := self._packed(labels)) is not None:
            return self._table[numbers]
        self._index = self._index or {label: k for k, label in enumerate(self._labels)}
        return np.fromiter(map(self._index.__getitem__, labels), np.int32, len(labels))


def from_networkx(graph: Any) -> EdgeList:
    """The rows of `graph`. Only a multigraph has parallel links, and arcs both ways are one."""
    labels = list(graph)
    if not labels:
        return EdgeList([], np.empty((0, 2), np.int32))
    positions = _Positions(labels)
    adjacency = list(chain.from_iterable(graph.adjacency()))
    if graph.is_multigraph() or graph.is_directed() or adjacency[::2] != labels:
        rows = list(graph.edges(data=True))
        ends = positions.of([end for row in rows for end in row[:2]])
        attributes = by_attribute([row[2] for row in rows])
        return EdgeList(labels, ends, attributes, merge=graph.is_directed())
    rows = adjacency[1::2]
    firsts, seconds, weighted = [], [], False
    for begin in range(0, len(rows), _BLOCK):  # A block stays in the cache for all its passes.
        block = rows[begin : begin + _BLOCK]
        sizes = np.fromiter(map(len, block), np.intp, len(block))
        neighbours, data = _flattened(block, int(sizes.sum()))
        weighted = weighted or any(data)
        second = positions.of(neighbours)
        first = np.arange(begin, begin + len(block), dtype=np.int32).repeat(sizes)
        onward = np.flatnonzero(second > first)
        firsts.append(first[onward])
        seconds.append(second[onward])
    ends = np.column_stack([np.concatenate(firsts), np.concatenate(seconds)])
    data = [data for one, other, data in graph.edges(data=True) if one != other] if weighted else []
    return EdgeList(labels, ends, by_attribute(data), merge=False)
