"""The links of node pairs in memory, or of contacts."""

import numbers
import sys
from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from smoulder.errors import InputError
from smoulder.networks.edge_list import EdgeList, by_attribute
from smoulder.notes import Note


def is_degree_view(value: Any) -> bool:
    """Whether this is ``graph.degree`` of a networkx graph."""
    networkx = sys.modules.get("networkx")
    return networkx is not None and isinstance(value, networkx.reportviews.DiDegreeView)


def numbered(pairs: Iterable[Any], nodes: Iterable[Hashable] = ()) -> EdgeList:
    """The `EdgeList` of pairs of labels. `nodes` come first, then others as they are met."""
    index = {node: k for k, node in enumerate(nodes)}
    flat = [index.setdefault(end, len(index)) for a, b in pairs for end in (a, b)]
    return EdgeList(list(index), np.array(flat, np.int64).reshape(-1, 2))


def from_contacts(contacts: Any) -> EdgeList:
    """One link for each pair that has a contact, with their number as its weight."""
    told = f"The graph has a link for each pair that meets in the {len(contacts):,} contacts."
    told += " A link's 'weight' is its number of contacts."
    notes = [Note("graph-layout", told), *contacts.notes]
    if contacts.directed:
        told = "The contacts' direction was not used: each link of the graph passes both ways."
        notes, contacts = [*notes, Note("direction-unused", told)], contacts.undirected()
    counts = np.bincount(contacts.link_numbers).tolist()
    return EdgeList(list(contacts.labels), contacts.link_ends, {"weight": counts}, notes)


def _in_order(items: Any) -> list[Any]:
    """A set's items in a repeatable order. Python's own is that only for sets of numbers."""
    flat = (end for item in items for end in (item if isinstance(item, tuple) else [item]))
    if all(isinstance(end, numbers.Real) for end in flat):
        return list(items)
    return sorted((_in_order(i) if isinstance(i, frozenset) else i for i in items), key=repr)


def _from_pairs(rows: Any) -> EdgeList:
    if isinstance(rows, np.ndarray) and rows.dtype.kind in "iu" and rows.shape[1:] == (2,):
        labels, ends = np.unique(rows, return_inverse=True)
        return EdgeList(labels.tolist(), ends.reshape(-1, 2))
    rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
    rows = _in_order(rows) if isinstance(rows, set | frozenset) else list(rows)
    kinds = set(map(type, rows))
    if kinds & {str, bytes, dict}:
        raise TypeError
    if kinds & {set, frozenset}:
        rows = [_in_order(row) if isinstance(row, set | frozenset) else row for row in rows]
    if rows and all(isinstance(r, tuple) and len(r) == 3 and isinstance(r[2], dict) for r in rows):
        given = numbered(row[:2] for row in rows)
        given.attributes = by_attribute([row[2] for row in rows])
        return given
    return numbered(rows)


def from_memory(graph: Any) -> EdgeList | None:
    """The links of pairs, a table or contacts. None if `graph` is none of these."""
    if is_degree_view(graph):
        raise InputError("This is the degrees of a graph, and not its links: give the graph.")
    if hasattr(graph, "link_ends"):
        return from_contacts(graph)
    try:
        if hasattr(graph, "iloc") and hasattr(graph, "columns"):
            from smoulder.reading.links.rows import from_frame  # Only this needs pandas.

            return from_frame(graph)
        given = _from_pairs(graph.to_numpy() if hasattr(graph, "to_numpy") else graph)
        if isinstance(graph, Mapping):
            values = list(graph.values())
            nested = all(isinstance(value, Mapping) for value in values)
            given.attributes = by_attribute(values) if nested else {"weight": values}
        missing = any(label is None or label != label for label in given.labels)
    except InputError:
        raise
    except (TypeError, ValueError):
        return None
    if missing:
        raise InputError("A link has NaN or None for an end: drop that row or name the node.")
    return given
