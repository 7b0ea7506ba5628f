"""Reading a static graph from a file: an edge list, GraphML or GML."""

import unicodedata
from pathlib import Path
from typing import Any

from smoulder._checks import shown
from smoulder._io.files import FilePath
from smoulder._io.text import read_rows, read_text
from smoulder.errors import InputError

_HEADERS = [
    {"source", "target"}, {"from", "to"}, {"src", "dst"}, {"i", "j"}, {"u", "v"},
    {"node1", "node2"}, {"nodea", "nodeb"}, {"id1", "id2"}, {"ego", "alter"},
]  # fmt: skip
_COLUMN_NAMES = {"source", "from", "src", "node1", "id1", "weight"}


def read_graph(path: FilePath) -> Any:
    """A networkx graph, or node pairs in which a lone node is a self-loop. Labels are text."""
    suffixes = {suffix.lower() for suffix in Path(path).suffixes}
    if suffixes & {".graphml", ".gml"}:
        return _read_markup(path, ".gml" in suffixes)
    if ".mtx" in suffixes:
        raise InputError(f"Cannot read {path}: save this Matrix Market file as an edge list.")
    return _read_edge_list(path)


def _read_markup(path: FilePath, gml: bool) -> Any:
    import networkx as nx

    text = read_text(path)
    try:
        if not gml:
            return nx.parse_graphml(text)
        return nx.parse_gml(text, label="label" if "label" in text else "id")
    except (nx.NetworkXError, SyntaxError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"Cannot read {path} as a graph: {error}.") from None


def _columns(rows: list[list[str]]) -> tuple[int, list[int]]:
    """How many rows come before the links, and which two columns hold their ends."""
    for position, fields in enumerate(rows[:3]):
        names = [field.lower().replace("_", "").replace(" ", "") for field in fields]
        for header in _HEADERS:
            if header <= set(names) and not _are_nodes(header, fields, rows[position + 1 :]):
                return position + 1, sorted(names.index(name) for name in header)
    numbered = len(rows) > 2 and all(f.isdecimal() for row in rows[1:] for f in row[:2] if f)
    if numbered and not any(field.isdecimal() for field in rows[0][:2]):
        return 1, [0, 1]
    return 0, [0, 1]


def _are_nodes(header: set[str], fields: list[str], later: list[list[str]]) -> bool:
    """Whether words that could be a header, such as ``u v``, are nodes: they come again."""
    others = {field for row in later if row != fields for field in row[:2]}
    return bool(others & set(fields[:2]) - {""}) or (not later and max(map(len, header)) == 1)


def _starts_with_times(rows: list[list[str]]) -> bool:
    """Whether the second column shares its values with the third, and hardly with the first."""
    if len(rows) < 20 or any(len(fields) < 3 for fields in rows):
        return False
    first, second, third = ({fields[k] for fields in rows} for k in range(3))
    return len(first & second) < 0.1 * len(first) and len(second & third) > 0.5 * len(second)


def _read_edge_list(path: FilePath) -> list[tuple[str, str]]:
    rows = read_rows(path)
    skipped, columns = _columns([fields for _, fields in rows])
    if not skipped and _starts_with_times([fields for _, fields in rows]):
        raise InputError(
            f"{path} looks like contacts (t i j), not a list of links. Give it a header that names "
            "the two ends, such as 't i j', or use read_contacts(...).to_networkx()."
        )
    if not skipped and rows and _COLUMN_NAMES & {field.lower() for field in rows[0][1]}:
        _refuse_if_header(path, rows)
    pairs = []
    for line, fields in rows[skipped:]:
        ends = [fields[k] for k in columns if k < len(fields) and fields[k]]
        if not _is_link(ends, fields, bool(skipped)):
            raise InputError(
                f"{path}, line {line}: {shown(' '.join(fields))} is not a link. Give two nodes a "
                "line, then any numbers, or name the columns 'source' and 'target'."
            )
        pairs.append((ends[0], ends[-1]))
    if all(a == b for a, b in pairs):
        raise InputError(f"{path} holds no link: give two nodes a line.")
    spellings: dict[str, str] = {}
    for label in dict.fromkeys(end for pair in pairs for end in pair):
        if spellings.setdefault(unicodedata.normalize("NFC", label), label) != label:
            raise InputError(f"{path} writes the accents of {shown(label)} in two ways: use one.")
    return pairs


def _refuse_if_header(path: FilePath, rows: list[tuple[int, list[str]]]) -> None:
    """A first row that names a column, and shares no node with the others, is not a link."""
    line, first = rows[0]
    if len(rows) > 1 and not {field for _, row in rows[1:] for field in row[:2]} & set(first[:2]):
        raise InputError(
            f"{path}, line {line}: {shown(' '.join(first))} looks like a header, but does not "
            "name both ends. Call them 'source' and 'target'."
        )


def _is_link(ends: list[str], fields: list[str], named: bool) -> bool:
    """Whether a row is a link or a lone node, and not a total, a fence or half of a quoted text."""
    if not ends or any(end.startswith("```") or end.count('"') % 2 for end in ends):
        return False
    if len(ends) == 1:
        return sum(map(bool, fields)) == 1
    return named or not any(fields[2:3]) or _is_attribute(fields[2])


def _is_attribute(field: str) -> bool:
    """Whether a third field is a weight, or the attributes that networkx writes there."""
    try:
        float(field.replace(",", "."))
    except ValueError:
        return field.startswith("{")
    return True
