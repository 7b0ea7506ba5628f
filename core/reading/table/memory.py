"""The table of contacts in a sequence of networkx graphs."""

import sys
from collections.abc import Mapping
from typing import Any

import pandas as pd

from smoulder.contacts.data import Contacts
from smoulder.contacts.table import Table, table_in_memory
from smoulder.errors import InputError


def as_snapshots(source: Any) -> dict[Any, Any] | None:
    """Each time's graph, if `source` is a list or a mapping of graphs. A list counts from 0."""
    networkx = sys.modules.get("networkx")
    if networkx is None:
        return None
    if isinstance(source, networkx.Graph):
        raise InputError(
            "One graph is not a recording: give a list of graphs, one for each time. If its links"
            " carry times, give networkx.to_pandas_edgelist(graph)."
        )
    if not isinstance(source, Mapping | list | tuple | pd.Series):
        return None
    keyed = isinstance(source, Mapping | pd.Series)
    graphs = list(dict(source).values()) if keyed else source
    if not graphs or not isinstance(graphs[0], networkx.Graph):
        return None
    if not all(isinstance(graph, networkx.Graph) for graph in graphs):
        raise InputError("Some of the snapshots are networkx graphs and some are not.")
    return dict(source) if keyed else dict(enumerate(source))


def snapshot_table(snapshots: dict[Any, Any]) -> Table:
    """A row for each link of each graph, with a column for each of the links' attributes."""
    rows = [(t, *edge) for t, graph in snapshots.items() for edge in graph.edges(data=True)]
    if not rows:
        raise InputError("The snapshots have no links, and so there are no contacts.")
    times, first, second, data = zip(*rows, strict=True)
    main = {"t": times, "i": pd.Series(first, dtype=object), "j": pd.Series(second, dtype=object)}
    frame = pd.DataFrame(main)
    if any(data):
        frame = pd.concat([frame, pd.DataFrame(data)], axis=1)
    table = table_in_memory(frame)
    table.name, table.declared = "the snapshots", (0, 1, 2)
    if idle := len(set().union(*snapshots.values()) - {*first, *second}):
        table.notes.append(f"Nodes left out for having no link in any snapshot: {idle:,}.")
    return table


def widen(contacts: Contacts, snapshots: dict[Any, Any]) -> None:
    """Let the observation window take in empty snapshots at either end."""
    for time in (time for time, graph in snapshots.items() if not graph.number_of_edges()):
        moment = contacts.moment("snapshot", str(time) if contacts.origin else time)
        contacts.start, contacts.end = min(contacts.start, moment), max(contacts.end, moment)
