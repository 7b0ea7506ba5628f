"""Graph files in a named format, which networkx or SciPy reads."""

import io
import re
from collections.abc import Callable
from typing import Any
from xml.etree import ElementTree

import numpy as np

from smoulder._io.text import Text
from smoulder.errors import InputError, LimitError
from smoulder.networks.edge_list import EdgeList
from smoulder.networks.from_networkx import from_networkx

MAX_DECLARED_NODES = 10_000_000

_COMMENTS = r"(?:\s*[#%].*\n)*\s*"
_UNREAD = {
    r"\s*<": "XML or HTML, but neither GraphML nor GEXF",
    r'\s*(\{\s*["}]|\[\s*[\[{"])': "JSON",
    r"(?:\s*(?://|#).*\n)*\s*(strict\s+)?(di)?graph\b[^\n\[]*\s*\{": "a Graphviz DOT file",
    r"\s*dl[\s,]+n[rc]?\s*=?\s*\d": "a UCINET DL file",
    r"\s*nodedef>": "a GDF file",
    r"\s*\*node data": "a VNA file",
    r"(?:c\b.*\n)*p +(edge|sp|col) +\d": "a DIMACS file",
    r">>(graph|sparse)6<<": "a graph6 file",
    _COMMENTS + r"LEDA\.GRAPH": "a LEDA file",
}


def _from_graph(graph: Any, *, merge: bool = False) -> EdgeList:
    given = from_networkx(graph)
    given.merge |= merge
    given.labels = list(map(str, given.labels))
    if len(set(given.labels)) < len(given.labels):
        raise ValueError("two nodes have one label")
    for name in ("id", "networkx_key"):
        given.attributes.pop(name, None)
    if graph.is_directed():
        given.notes.append("The file's links are directed, and were taken to pass both ways.")
    return given


def _check_xml(content: str) -> None:
    """networkx invents a node for a missing end, and reads only the first graph of several."""
    root = ElementTree.fromstring(content)
    if len(root.findall("{*}graph")) > 1:
        raise ValueError("it holds several graphs; save the one that is meant by itself")
    nodes = {node.get("id") for node in root.iterfind(".//{*}node")}
    if None in nodes:
        raise ValueError("a node has no id")
    for edge in root.iterfind(".//{*}edge"):
        for side in ("source", "target"):
            if edge.get(side) is None:
                raise ValueError(f"an edge has no {side}")
            if nodes and edge.get(side) not in nodes:
                raise ValueError(f"an edge has the {side} {edge.get(side)!r}, which is not a node")


def _graphml(content: str) -> EdgeList:
    import networkx as nx

    _check_xml(content)
    graph = nx.parse_graphml(content)
    for name, value in graph.graph.get("edge_default", {}).items():
        for *_, data in graph.edges(data=True):
            data.setdefault(name, value)
    return _from_graph(graph)


def _gexf(content: str) -> EdgeList:
    import networkx as nx

    _check_xml(content)
    return _from_graph(nx.read_gexf(io.StringIO(content)))


def _gml(content: str) -> EdgeList:
    import networkx as nx

    try:
        graph, repeats = nx.parse_gml(content, label=None), False
    except nx.NetworkXError as error:
        if "is duplicated" not in str(error) or not str(error).startswith("edge"):
            raise
        content = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", content, count=1)
        graph, repeats = nx.parse_gml(content, label=None), True
    given = _from_graph(graph, merge=repeats)
    labels = [str(label) for _, label in graph.nodes(data="label") if label is not None]
    if len(set(labels)) == len(graph):
        given.labels = labels
    elif labels:
        given.notes.append("Nodes go by their ids, since not each has a label of its own.")
    return given


def _check_nodes(count: int) -> None:
    if count > MAX_DECLARED_NODES:
        raise LimitError(
            f"The graph file declares {count:,} nodes, past the limit of {MAX_DECLARED_NODES:,}:"
            " give its links as an edge list."
        )


def _pajek(content: str) -> EdgeList:
    """networkx needs every vertex listed, and takes any section for a list of pairs."""
    import networkx as nx

    vertices: dict[str, str] = {}
    section, count, links, directed = "", 0, [], False
    for line in filter(None, map(str.strip, content.splitlines())):
        fields = line.split()
        if line.startswith("*"):
            section = fields[0].lower()
            if section not in ("*network", "*vertices", "*edges", "*arcs") or (
                count and section == "*vertices"
            ):
                raise ValueError(f"its section {fields[0]} is not read; save it as an edge list")
            count = int(fields[1]) if section == "*vertices" else count
        elif section == "*vertices" and not line.startswith("%"):
            vertices[fields[0]] = line if fields[1:] else f"{line} {line}"
        elif not line.startswith(("%", "#")):
            if len(fields) < 2:
                raise ValueError(f"the line {line!r} is not a link")
            links.append(" ".join(fields[:3]))
            directed |= section == "*arcs"
    _check_nodes(count)
    base = int("0" not in vertices)
    listed = [vertices.get(str(k), f"{k} {k}") for k in range(base, count + base)]
    kind = "*arcs" if directed else "*edges"
    graph = nx.parse_pajek([f"*vertices {count}", *listed, kind, *links])
    if len(graph) != count:
        raise ValueError(f"it declares {count:,} vertices, and has {len(graph):,} different ones")
    return _from_graph(graph, merge=True)


def from_matrix(labels: list[str], rows: Any, columns: Any, values: Any) -> EdgeList:
    """The links of a matrix's entries that are not 0."""
    kept = values != 0
    ends = np.column_stack([rows[kept], columns[kept]]).astype(np.int64)
    given = EdgeList(labels, ends, {"weight": values[kept].tolist()})
    forward, back = (np.unique(ends @ step) for step in ([len(labels), 1], [1, len(labels)]))
    halved = (ends[:, 0] <= ends[:, 1]).all() or (ends[:, 0] >= ends[:, 1]).all()
    if not halved and not np.array_equal(forward, back):
        given.notes.append("The matrix is not symmetric: an entry either way was taken as a link.")
    return given


def _matrix_market(content: str) -> EdgeList:
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    data = ("%%" + content.lstrip().lstrip("%") + "\n").encode()
    height, width, entries = mminfo(io.BytesIO(data))[:3]
    if height != width:
        raise ValueError(f"its matrix is {height:,} by {width:,}, and a graph's is square")
    _check_nodes(height)
    if entries > 2 * len(data):
        raise ValueError(f"it is cut off before its {entries:,} entries")
    matrix = coo_array(mmread(io.BytesIO(data)))
    labels = [str(k + 1) for k in range(height)]
    return from_matrix(labels, matrix.row, matrix.col, matrix.data)


_READERS: dict[str, tuple[str, Callable[[str], EdgeList]]] = {
    "GraphML": (r"(?s)\s*(?=<).*?<graphml", _graphml),
    "GEXF": (r"(?s)\s*(?=<).*?<gexf", _gexf),
    "Matrix Market": (r"\s*%+MatrixMarket", _matrix_market),
    "Pajek": (_COMMENTS + r"\*(vertices|network)\b", _pajek),
    "GML": (r"(?:\s*(?:#|creator\b|version\b|comment\b).*\n)*\s*graph\s*\[", _gml),
}
_SUFFIXES = {".graphml": "GraphML", ".gexf": "GEXF", ".gml": "GML", ".mtx": "Matrix Market"}


def read_format(text: Text, suffixes: list[str]) -> EdgeList | None:
    """The graph in a file of a named format, known by its content or else by its suffix."""
    head = text.data[:20_000].decode(errors="ignore")
    head = re.sub(r"\n\s+", "\n", head)
    kinds = [kind for kind, (mark, _) in _READERS.items() if re.match(mark, head, re.IGNORECASE)]
    kinds += [_SUFFIXES[suffix] for suffix in suffixes if suffix in _SUFFIXES]
    if not kinds:
        for mark, kind in _UNREAD.items():
            if re.match(mark, head, re.IGNORECASE):
                raise text.refusal(f"it is {kind}; save it as an edge list or as GraphML")
        return None
    try:
        return _READERS[kinds[0]][1](text.data.decode().lstrip())
    except (InputError, MemoryError):
        raise
    except Exception as error:  # On a malformed file, the parsers raise nearly anything.
        cause = " ".join(str(error).split()).rstrip(".")[:200] or "it is cut off"
        raise InputError(
            f"Cannot read {text.name} as a graph in the {kinds[0]} format: {cause}."
        ) from None
