"""Graphs as arrays: the one form in which solvers and simulations see them."""

import os
import sys
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from smoulder._arrays import Array, Floats, Indices, Integers
from smoulder._checks import choice, integer, shown
from smoulder._internal import internal
from smoulder._io.files import FilePath, files_of
from smoulder._spelling import option
from smoulder.errors import InputError, LimitError
from smoulder.networks.edge_list import Attributes, EdgeList
from smoulder.networks.from_networkx import from_networkx
from smoulder.notes import Note, Notes, gather
from smoulder.notes.inputs import Noted
from smoulder.reading.links.pairs import from_memory
from smoulder.reading.table.cells import whole
from smoulder.reading.values.doubts import doubts

MAX_LINKS = 50_000_000
MAX_COMPLETE_NODES = 10**12
NAMES = ("link", "triangle", "parallel:M", "chain:L", "complete:N")


class Network(Noted):
    """An undirected graph held as arrays.

    Every ``graph=`` argument goes through this class. Build one yourself only to convert a large
    graph once for many calls.

    Parameters
    ----------
    graph
        A networkx graph; an array, list or table of node pairs; `Contacts`; the path of a graph
        file; or one of ``"link"``, ``"triangle"``, ``"parallel:M"``, ``"chain:L"`` (L links)
        and ``"complete:N"``. Self-loops pass nothing and are dropped. A pair listed twice is one
        link; only a ``MultiGraph`` has parallel links. A result says in its note if the graph
        had weights that were ignored.

    Raises
    ------
    InputError
        If `graph` is none of these, is directed, or could be read in two ways.

    Attributes
    ----------
    labels : sequence
        The nodes' labels, as given.
    edges : ndarray of shape (links, 2)
        Each link's ends, as positions in `labels`.

    Examples
    --------
    >>> sm.Network([("a", "b"), ("b", "c"), ("c", "c")])
    Network(3 nodes, 2 links)
    """

    labels: Sequence[Hashable]
    _notes: Notes = ()
    _attributes: Attributes | None = None
    _from_file = False
    _files: tuple[str, ...] = ()

    def __init__(self, graph: "GraphLike") -> None:
        self._edges: Indices | None = None
        self._named = False
        networkx = sys.modules.get("networkx")
        if isinstance(graph, Network):
            self.__dict__.update(graph.__dict__)
        elif isinstance(graph, str) and not _is_file(graph):
            self._from_name(graph)
        elif isinstance(graph, str | os.PathLike):
            from smoulder.reading.graphs import read_graph  # Only a file needs pandas.

            self._adopt(read_graph(graph))
            self._from_file, self._files = True, files_of(graph)
        elif networkx is not None and isinstance(graph, networkx.Graph):
            if graph.is_directed():
                raise InputError(
                    "The graph is directed, and contacts are not: use to_undirected()."
                )
            self._adopt(from_networkx(graph))
        elif (given := from_memory(graph)) is not None:
            self._adopt(given)
            self._files = files_of(graph)
        else:
            raise InputError(
                f"{shown(graph)} is not a graph: give a networkx graph, node pairs, a file, "
                f"or one of {', '.join(NAMES)}."
            )
        if not self.nodes:
            raise InputError("The graph has no nodes: give at least one.")

    @classmethod
    @internal
    def from_positions(cls, labels: Sequence[Hashable], edges: Array) -> "Network":
        """A network straight from positions. Repeated pairs stay, as parallel links."""
        network = cls.__new__(cls)
        network._named = False
        network._store(labels, edges)
        return network

    def _store(self, labels: Sequence[Hashable], edges: Array) -> None:
        edges = edges.reshape(-1, 2)
        self.labels = labels
        self._edges = np.ascontiguousarray(edges[edges[:, 0] != edges[:, 1]], np.int32)

    def _from_name(self, text: str) -> None:
        name, colon, size = text.strip().lower().partition(":")
        if not colon and ("." in name or os.sep in name):
            raise InputError(f"Cannot read {text}: there is no such file.")
        form = next((n for n in NAMES if colon and n.startswith(name + ":")), text.strip().lower())
        choice("graph or file", form, NAMES)
        self._named = True
        if name in ("link", "triangle"):
            self.labels = range(2 if name == "link" else 3)
            return
        try:
            value = float(size)
        except ValueError:
            raise InputError(f"The graph {shown(text)} needs a whole number in {form}.") from None
        limit = MAX_COMPLETE_NODES if name == "complete" else 1_000_000
        count = integer(f"the size of {form}", value, most=limit)
        if name == "complete":
            self.labels = range(count)
        elif name == "parallel":
            self._store(range(2), np.tile([0, 1], (count, 1)))
        else:
            self._store(range(count + 1), np.arange(count)[:, None] + [0, 1])

    def _adopt(self, given: EdgeList) -> None:
        edges, links = given.links()
        self.labels, self._edges = given.labels, np.ascontiguousarray(edges, np.int32)
        self._notes = gather(given.notes, doubts(given.labels))
        self._attributes = None if links is None else Attributes(given, links)

    def _input_notes(self) -> Notes:
        return self._notes

    @property
    @internal
    def source_files(self) -> tuple[str, ...]:
        """The files that the graph was read from. Nothing is written over them."""
        return self._files

    @internal
    def notes(self, weight: str | None = None) -> list[Note]:
        """What a result must say about this graph. `weight` names an attribute that it used."""
        return [*self._notes, *(self._attributes.notes(weight) if self._attributes else ())]

    @internal
    def weights(self, name: str) -> Floats:
        """The attribute `name` of each row of `edges`, as finite numbers from 0 up."""
        if self._attributes is None:
            raise InputError(
                f"The graph's links have no attribute {shown(name)}, nor any other: give a"
                " networkx graph, a table or a file that has it."
            )
        return self._attributes.weights(name)

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self.labels)

    @property
    def links(self) -> int:
        """The number of links."""
        return self.nodes * (self.nodes - 1) // 2 if self._edges is None else len(self._edges)

    @property
    def edges(self) -> Indices:
        if self._edges is None:
            if self.links > MAX_LINKS:
                raise LimitError(
                    f"complete:{self.nodes} has {self.links:,} links, past the limit of "
                    f"{MAX_LINKS:,}. Only outbreaks on DAR links ({option('method', 'binomial')}) "
                    "go further."
                )
            self._edges = np.column_stack(np.triu_indices(self.nodes, 1)).astype(np.int32)
        return self._edges

    @property
    @internal
    def is_named(self) -> bool:
        """Whether the graph was given by a name, such as ``"complete:100"``."""
        return self._named

    @property
    @internal
    def is_complete(self) -> bool:
        """Whether exactly one link joins every pair of nodes."""
        if self._edges is None or self.links != self.nodes * (self.nodes - 1) // 2:
            return self._edges is None
        return len(np.unique(np.sort(self._edges, axis=1), axis=0)) == self.links

    @cached_property
    @internal
    def adjacency(self) -> tuple[Integers, Indices, Indices]:
        """``(starts, neighbours, links)``: node v's entries are ``starts[v]:starts[v + 1]``."""
        from smoulder.networks.adjacency import adjacency_of

        return adjacency_of(self.edges, self.nodes)

    @cached_property
    @internal
    def components(self) -> Indices:
        """The number of each node's connected component."""
        if self._named:
            return np.broadcast_to(np.int32(0), self.nodes)
        from smoulder.networks.adjacency import components_of

        return components_of(self.edges, self.nodes)

    @cached_property
    def _index(self) -> dict[Hashable, int]:
        return {label: position for position, label in enumerate(self.labels)}

    def _position(self, label: Any, alone: bool = False) -> int:
        """Where a label stands in `labels`. For one label `alone`, a search beats an index."""
        try:
            if isinstance(self.labels, range) and isinstance(label, int | np.integer):
                return self.labels.index(int(label))
            if self._from_file and label not in self._index:
                return self._index[whole(str(label))]
            if not isinstance(self.labels, range):
                search = alone and isinstance(label, int | str)
                return self.labels.index(label) if search else self._index[label]
        except (KeyError, TypeError, ValueError):
            pass
        some = ", ".join(shown(known, 20) for known in self.labels[:5])
        more = ", …" if self.nodes > 5 else ""
        raise InputError(f"Unknown node {shown(label)}. The graph's nodes are {some}{more}.")

    @internal
    def positions(self, sources: Any) -> Integers:
        """The distinct positions of a ``sources=`` argument: one label, or several."""
        single = isinstance(sources, str) or not isinstance(sources, Iterable)
        if isinstance(sources, tuple) and not isinstance(self.labels, range):
            single = sources in self._index
        labels = [sources] if single else sources
        found = np.unique([self._position(label, single) for label in labels])
        if not found.size:
            raise InputError("sources is empty: name at least one infected node.")
        return found

    @internal
    def terminals(self, source: Any, target: Any) -> tuple[int, int]:
        """The positions of a passage's two ends. Only named graphs and two nodes have defaults."""
        if source is None and target is None and (self._named or self.nodes == 2):
            return 0, self.nodes - 1
        if (source is None or target is None) and not self._named:
            for given in (source, target):
                if given is not None:
                    self._position(given)
            raise InputError("Name both the source and the target: this graph has no default.")
        return (
            0 if source is None else self._position(source),
            self.nodes - 1 if target is None else self._position(target),
        )

    def __repr__(self) -> str:
        return f"Network({self.nodes:,} nodes, {self.links:,} links)"


GraphLike = Network | FilePath | Iterable[Any]
"""A `Network`, a graph's name or file, a networkx graph, or a list or table of node pairs."""

Sources = Hashable | Iterable[Hashable]
"""One node's label, or several."""


def as_network(graph: GraphLike) -> Network:
    """`graph` as a `Network`; the very same object if it is one, so that its caches serve."""
    return graph if isinstance(graph, Network) else Network(graph)


def _is_file(text: str) -> bool:
    return text not in ("link", "triangle") and os.path.exists(Path(text))
