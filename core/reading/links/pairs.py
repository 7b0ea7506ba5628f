"""The links of node pairs, of a table in memory, or of contacts."""

import numbers
import sys
from collections.abc import Hashable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from smoulder._checks import shown
from smoulder._io import names
from smoulder.errors import InputError
from smoulder.networks.edge_list import EdgeList, by_attribute


def is_degree_view(value: Any) -> bool:
    """Whether this is ``graph.degree`` of a networkx graph."""
    networkx = sys.modules.get("networkx")
    return networkx is not None and isinstance(value, networkx.reportviews.DiDegreeView)


def numbered(pairs: Iterable[Any]) -> EdgeList:
    """Pairs of labels, with the labels in order of first mention."""
    index: dict[Hashable, int] = {}
    flat = [index.setdefault(end, len(index)) for a, b in pairs for end in (a, b)]
    return EdgeList(list(index), np.array(flat, np.int64).reshape(-1, 2))


def kept_apart(pairs: Sequence[Any], kinds: tuple[str, str]) -> EdgeList:
    """Pairs that join two kinds of node, such as users and items, which may share labels."""
    if {a for a, _ in pairs}.isdisjoint(b for _, b in pairs):
        return numbered(pairs)
    given = numbered((f"{kinds[0]} {a}", f"{kinds[1]} {b}") for a, b in pairs)
    given.notes.append(
        "The graph is bipartite: its two columns hold different nodes, which were named like"
        f" {shown(given.labels[0])} and {shown(given.labels[1])}."
    )
    return given


def from_contacts(contacts: Any) -> EdgeList:
    """One link for each pair that has a contact, with their number as its weight."""
    counts = np.bincount(contacts.link_numbers).tolist()
    note = f"The graph has a link for each pair that meets in the {len(contacts):,} contacts."
    return EdgeList(list(contacts.labels), contacts.link_ends, {"weight": counts}, [note])


def _from_array(pairs: Any) -> EdgeList:
    if pairs.dtype.kind in "iu" and pairs.shape[1:] == (2,):
        labels, ends = np.unique(pairs, return_inverse=True)
        return EdgeList(labels.tolist(), ends.reshape(-1, 2))
    return _from_rows(pairs.tolist())


def _in_order(items: Any) -> list[Any]:
    """A set's order changes from one run of Python to the next, unless it holds only numbers."""
    flat = (end for item in items for end in (item if isinstance(item, tuple) else [item]))
    if all(isinstance(end, numbers.Real) for end in flat):
        return list(items)
    return sorted((_in_order(i) if isinstance(i, frozenset) else i for i in items), key=repr)


def _from_rows(rows: Any) -> EdgeList:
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


def _from_frame(frame: Any) -> EdgeList:
    header = list(map(str, frame.columns))
    if len(header) < 2:
        raise TypeError
    rest = [k for k, name in enumerate(header) if not names.is_measure(name)]
    found: Sequence[Sequence[int]] = names.end_columns(header) or [rest]
    if len(found) > 1 or len(found[0]) != 2:
        raise InputError(
            f"The table's columns, {shown(header)}, do not show which two hold the ends of the"
            " links: call those 'source' and 'target'."
        )
    one, other = sorted(found[0])
    ends = frame.iloc[:, [one, other]]
    if ends.isna().any(axis=None):
        raise InputError("A link has NaN or None for an end: drop that row or name the node.")
    kinds = names.kinds(header[one], header[other])
    given = kept_apart(ends.to_numpy().tolist(), kinds) if kinds else _from_array(ends.to_numpy())
    given.attributes = {
        name: frame.iloc[:, k].tolist()
        for k, name in enumerate(header)
        if k not in (one, other) and not (k == 0 and names.is_index(name))
    }
    return given


def from_memory(graph: Any) -> EdgeList | None:
    """The links of pairs, a table or contacts. None if `graph` is none of these."""
    if is_degree_view(graph):
        raise InputError("This is the degrees of a graph, and not its links: give the graph.")
    if hasattr(graph, "link_ends"):
        return from_contacts(graph)
    try:
        if hasattr(graph, "iloc") and hasattr(graph, "columns"):
            return _from_frame(graph)
        pairs = graph.to_numpy() if hasattr(graph, "to_numpy") else graph
        given = _from_array(pairs) if isinstance(pairs, np.ndarray) else _from_rows(pairs)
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
