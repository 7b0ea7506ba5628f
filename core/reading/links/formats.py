"""Graph files in GraphML, GEXF, GML, Pajek or Matrix Market format."""

import io
import re
from functools import partial
from typing import Any

import numpy as np

from smoulder.errors import InputError, LimitError
from smoulder.networks.edge_list import EdgeList, by_attribute
from smoulder.reading.links.pairs import numbered
from smoulder.reading.opening.text import Text
from smoulder.reading.table.cells import is_number
from smoulder.reading.table.markup import read_markup

MAX_DECLARED_NODES = 10_000_000  # Their labels take most of a gigabyte.

_UNLISTED_NODES = 1_000_000  # So many nodes take a second to make, however short their file is.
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
"""How files begin in the formats that are refused, and what the refusal calls each."""


def _of_links(text: Text, nodes: Any, links: list[Any], directed: bool, merge: bool) -> EdgeList:
    """The `EdgeList` of `nodes`, in their order, and of `links` as (end, end, attributes)."""
    given = numbered((link[:2] for link in links), nodes)
    given.attributes, given.merge = by_attribute([link[2] for link in links]), merge or directed
    if directed:
        told = "The file's links are directed, and were taken to pass both ways."
        text.note("graph-undirected", told)
    return given


def _xml(text: Text, kind: str) -> EdgeList:
    graph = read_markup(text, kind)
    return _of_links(text, graph.nodes, graph.links, graph.directed, merge=False)


def _gml(text: Text) -> EdgeList:
    import networkx as nx

    content = text.data.decode().lstrip()
    try:
        graph, repeats = nx.parse_gml(content, label=None), False
    except nx.NetworkXError as error:
        if "is duplicated" not in str(error) or not str(error).startswith("edge"):
            raise
        content = re.sub(r"\bgraph\s*\[", "graph [ multigraph 1 ", content, count=1)
        graph, repeats = nx.parse_gml(content, label=None), True
    given = _of_links(text, graph, list(graph.edges(data=True)), graph.is_directed(), merge=repeats)
    given.attributes.pop("id", None)
    labels = [str(label) for _, label in graph.nodes(data="label") if label is not None]
    if 0 < len(set(labels)) < len(graph):
        text.note("graph-layout", "Nodes go by their ids, since not each has a label of its own.")
    given.labels = _distinct(labels if len(set(labels)) == len(graph) else list(map(str, graph)))
    return given


def _distinct(labels: list[str]) -> list[str]:
    if len(set(labels)) < len(labels):
        raise ValueError("two nodes have one label")
    return labels


def _numbers(text: Text, count: int, base: int = 1) -> list[str]:
    """The labels of as many numbered nodes as a file declares."""
    if count > (most := min(MAX_DECLARED_NODES, _UNLISTED_NODES + 10 * len(text.data))):
        cause = f"it declares {count:,} nodes, past the limit of {most:,} for a file of its size"
        raise text.refusal(f"{cause}; give its links as an edge list", LimitError)
    return list(map(str, range(base, base + count)))


def _pajek(text: Text) -> EdgeList:
    """A Pajek file's graph. networkx's reader needs every vertex listed, and misreads sections."""
    section, count, named, links, directed = "", 0, {}, [], False
    for line in filter(None, map(str.strip, text.data.decode().splitlines())):
        fields = ["".join(parts) for parts in re.findall(r""""([^"]*)"|'([^']*)'|(\S+)""", line)]
        if line.startswith("*"):
            section = fields[0].lower()
            if section not in ("*network", "*edges", "*arcs", *["*vertices"] * (not count)):
                raise ValueError(f"its section {fields[0]} is not read; save it as an edge list")
            count = int(fields[1]) if section == "*vertices" else count
        elif section == "*vertices" and line[0] != "%":
            named[fields[0]] = fields[:2][-1]
        elif line[0] not in "%#":
            if len(fields) < 2:
                raise ValueError(f"the line {line!r} is not a link")
            weighted = fields[2:] and is_number(fields[2])
            links.append((fields[0], fields[1], {"weight": fields[2]} if weighted else {}))
            directed |= section == "*arcs"
    labels = _distinct([named.get(k, k) for k in _numbers(text, count, int("0" not in named))])
    links = [(named.get(one, one), named.get(other, other), data) for one, other, data in links]
    given = _of_links(text, labels, links, directed, merge=True)
    if len(given.labels) != count:
        raise ValueError(f"it declares {count:,} vertices, and has {len(given.labels):,}")
    return given


def from_matrix(text: Text, labels: list[str], rows: Any, columns: Any, values: Any) -> EdgeList:
    """The links of a matrix's entries that are not 0."""
    kept = values != 0
    ends = np.column_stack([rows[kept], columns[kept]]).astype(np.int64)
    given = EdgeList(labels, ends, {"weight": values[kept].tolist()})
    forward, back = (np.unique(ends @ step) for step in ([len(labels), 1], [1, len(labels)]))
    halved = (ends[:, 0] <= ends[:, 1]).all() or (ends[:, 0] >= ends[:, 1]).all()
    if not halved and not np.array_equal(forward, back):
        told = "The matrix is not symmetric: an entry either way was taken as a link."
        text.note("graph-undirected", told)
    return given


def _matrix_market(text: Text) -> EdgeList:
    from scipy.io import mminfo, mmread
    from scipy.sparse import coo_array

    data = b"%%" + text.data.lstrip().lstrip(b"%") + b"\n"
    height, width, entries = mminfo(io.BytesIO(data))[:3]
    if height != width:
        raise ValueError(f"its matrix is {height:,} by {width:,}, and a graph's is square")
    labels = _numbers(text, height)
    if entries > 2 * len(data):
        raise ValueError(f"it is cut off before its {entries:,} entries")
    matrix = coo_array(mmread(io.BytesIO(data)))
    return from_matrix(text, labels, matrix.row, matrix.col, matrix.data)


_READERS: dict[str, tuple[str, Any]] = {
    "GraphML": (r"(?s)\s*(?=<).*?<graphml", partial(_xml, kind="GraphML")),
    "GEXF": (r"(?s)\s*(?=<).*?<gexf", partial(_xml, kind="GEXF")),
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
        return _READERS[kinds[0]][1](text)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # On a malformed file, the parsers raise nearly anything.
        cause = " ".join(str(error).split()).rstrip(".")[:200] or "it is cut off"
        raise text.refusal(f"as a graph in the {kinds[0]} format, {cause}") from None
