"""The table of what is in memory already: a DataFrame, columns, rows, links or snapshots."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from smoulder._checks import shown
from smoulder.errors import InputError, LimitError
from smoulder.reading.opening import text as limits
from smoulder.reading.table.base import Table


def _is_columns(source: Any) -> bool:
    """Whether this is three arrays, and not three rows."""
    arrays = np.ndarray | pd.Series | pd.Index | range
    kinds = arrays | list if isinstance(source, tuple) else arrays
    three = isinstance(source, tuple | list) and len(source) == 3
    return three and all(isinstance(part, kinds) for part in source)


def frame_of_links(links: Sequence[Any]) -> pd.DataFrame:
    """A row for each link that networkx lists, with a column for each of their attributes."""
    ends = pd.DataFrame([link[:2] for link in links], columns=["i", "j"], dtype=object)
    return pd.concat([ends, pd.DataFrame([link[-1] for link in links])], axis=1)


def _as_frame(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        telling = any(source.index.names) or source.index.dtype.kind in "mM"
        return source.reset_index(allow_duplicates=True) if telling else source
    if _is_columns(source):
        source = dict(enumerate(source))
    if isinstance(source, Mapping):
        if len({len(values) for values in source.values()}) > 1:
            raise ValueError("its columns differ in length")
        return pd.DataFrame({k: pd.Series(v).reset_index(drop=True) for k, v in source.items()})
    if isinstance(source, np.ndarray):
        return pd.DataFrame(source)
    rows = list(source)
    linked = all(isinstance(r, tuple | list) and r[2:] and isinstance(r[-1], Mapping) for r in rows)
    return frame_of_links(rows) if linked and rows and len(rows[0]) < 5 else pd.DataFrame(rows)


def table_in_memory(source: Any, name: str = "the table") -> Table:
    """The table of a DataFrame, a mapping of columns, three arrays, rows, or networkx's links."""
    try:
        frame = _as_frame(source)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Cannot read contacts from {shown(source)}: {error}. Give a path, a file object,"
            " a DataFrame, rows of (t, i, j), or a tuple of those three arrays."
        ) from None
    if len(frame) > limits.MAX_LINES:
        raise LimitError(f"{len(frame):,} rows are past the limit of {limits.MAX_LINES:,}.")
    width = frame.shape[1]
    header = None if list(frame.columns) == list(range(width)) else list(map(str, frame.columns))
    table = Table(name, [], frame.set_axis(range(width), axis=1), header)
    if frame.empty or width < 3:
        raise table.refusal("it is empty") if frame.empty else table.too_narrow(width)
    return table


def as_snapshots(source: Any) -> dict[Any, Any] | None:
    """Each time's graph, if `source` is a list or a mapping of graphs. A list counts from 0."""
    graph = getattr(sys.modules.get("networkx"), "Graph", ())
    if isinstance(source, graph):
        raise InputError(
            "One graph is not a recording: give a list of graphs, one for each time. If its links"
            " carry times, give graph.edges(data=True)."
        )
    keyed = isinstance(source, Mapping | pd.Series)
    graphs = list(dict(source).values()) if keyed else source
    if not (isinstance(graphs, list | tuple) and graphs and isinstance(graphs[0], graph)):
        return None
    if not all(isinstance(snapshot, graph) for snapshot in graphs):
        raise InputError("Some of the snapshots are networkx graphs and some are not.")
    return dict(source) if keyed else dict(enumerate(source))


def snapshot_table(snapshots: dict[Any, Any]) -> Table:
    """A row for each link of each graph."""
    timed = [(t, link) for t, graph in snapshots.items() for link in graph.edges(data=True)]
    if not timed:
        raise InputError("The snapshots have no links, and so there are no contacts.")
    frame = frame_of_links([link for _, link in timed])
    frame.insert(0, "t", pd.Series([t for t, _ in timed]), allow_duplicates=True)
    table = table_in_memory(frame, "the snapshots")
    table.declared, table.directed = "t,i,j", any(g.is_directed() for g in snapshots.values())
    note_idle(table, set().union(*snapshots.values()), (1, 2))
    return table


def note_idle(table: Table, nodes: set[Any], ends: tuple[int, int]) -> None:
    """Count the `nodes` that no row has."""
    if idle := len(nodes.difference(*(table.frame[k] for k in ends))):
        table.note("nodes-left-out", f"Nodes left out for having no link at any time: {idle:,}.")
