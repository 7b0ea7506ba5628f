"""The nodes and links of a GraphML or GEXF file, in any version and however they are nested."""

import re
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

from smoulder.reading.opening.text import Text


@dataclass
class Markup:
    """A file's graph. A link is (end, end, attributes); in GEXF, ``spells`` gives its times."""

    nodes: list[str]
    links: list[tuple[str, str, dict[str, Any]]]
    directed: bool
    timed_nodes: bool


def _spells(item: ElementTree.Element) -> list[tuple[str, str]]:
    """Each (start, end) during which a GEXF node or link exists. A missing bound is ``""``."""
    found = []
    for part in (item, *item.iterfind("{*}spells/{*}spell"), *item.iterfind("{*}slices/{*}slice")):
        start, end = (part.get(side) or part.get(f"{side}open", "") for side in ("start", "end"))
        found += [(start, end)] * bool(start or end)
        stamps = f"{part.get('timestamp', '')} {part.get('timestamps', '')}"
        found += [(stamp, stamp) for stamp in re.findall(r"[^<>\[\],\s]+", stamps)]
        found += re.findall(r"([^<\[(,;\s]+), *([^\]),;\s]+)", part.get("intervals", ""))
    return found[1:] if found[1:] and (item.get("start") or item.get("end")) else found


def read_markup(text: Text, kind: str) -> Markup:
    """The one graph in a file, whose `kind` is ``"GraphML"`` or ``"GEXF"``."""

    def fault(cause: object) -> Exception:
        return text.refusal(f"its XML does not serve as a graph in the {kind} format: {cause}")

    try:
        root = ElementTree.fromstring(text.data.decode().lstrip())
    except ElementTree.ParseError as error:
        raise fault(error) from None
    nodes = {node.get("id", ""): node for node in root.iterfind(".//{*}node")}
    if len(root.findall("{*}graph")) > 1:
        raise fault("it holds several graphs; save the one that is meant by itself")
    if "" in nodes or root.find(".//{*}hyperedge") is not None:
        raise fault("a node has no id" if "" in nodes else "it has hyperedges")
    keys = [key for key in root.iterfind("{*}key") if key.get("for", "all") in ("edge", "all")]
    keys += root.iterfind(".//{*}attributes[@class='edge']/{*}attribute")
    titles = {key.get("id"): key.get("attr.name") or key.get("title") for key in keys}
    defaults = [(key.get("id"), key.findtext("{*}default")) for key in keys]
    links, edges = [], root.findall(".//{*}edge")
    for edge in edges:
        for side in ("source", "target"):
            if (end := edge.get(side)) is None or (nodes and end not in nodes):
                cause = f"the {side} {end!r}, which is not a node" if end else f"no {side}"
                raise fault(f"an edge has {cause}")
        values = [(data.get("key"), data.text) for data in edge.iterfind("{*}data")]
        values += [(v.get("for"), v.get("value")) for v in edge.iterfind(".//{*}attvalue")]
        data: dict[str, Any] = {key: edge.get(key) for key in ("weight", "label") if edge.get(key)}
        data |= {titles.get(k) or "id": v.strip() for k, v in defaults + values if v and v.strip()}
        data |= {"spells": spells} if (spells := _spells(edge)) else {}
        data.pop("id", None)
        data.pop("networkx_key", None)
        links.append((edge.attrib["source"], edge.attrib["target"], data))
    if not (nodes or links):
        raise fault("it has no nodes")
    says = ("edgedefault", "defaultedgetype", "type", "directed")
    parts = (*root.iterfind(".//{*}graph"), *edges)
    directed = any(part.get(name) in ("directed", "true") for part in parts for name in says)
    return Markup(list(nodes), links, directed, any(map(_spells, nodes.values())))
