"""Reading a static graph from a file, whatever its format. Labels are text."""

import re
import unicodedata
from pathlib import Path
from typing import Any

from smoulder._checks import shown
from smoulder._io import cells, names
from smoulder._io.files import FilePath
from smoulder._io.rows import Row, Rows, is_above_numbers, split, split_rows, with_header
from smoulder._io.text import Text, check_lines, load
from smoulder.errors import InputError
from smoulder.networks.edge_list import EdgeList
from smoulder.networks.formats import read_format
from smoulder.networks.grids import read_adjacency_list, read_matrix
from smoulder.networks.link_rows import read_links
from smoulder.networks.pairs import from_contacts


def read_graph(path: FilePath) -> EdgeList:
    """The links in a file, with their attributes and with notes on how they were read."""
    text = load(path, long_lines=True, modest=True)
    suffixes = [suffix.lower() for suffix in Path(path).suffixes]
    given = read_format(text, suffixes)
    if given is None:
        check_lines(text)
        rows = split_rows(text)
        given = read_matrix(rows) or _read_table(text, rows, ".adjlist" in suffixes)
    given.notes[:0] = text.notes
    spellings: dict[str, Any] = {}
    for label in given.labels:
        if spellings.setdefault(unicodedata.normalize("NFC", str(label)), label) != label:
            raise InputError(f"{path} writes the accents of {shown(label)} in two ways: use one.")
    return given


def _recurs(fields: list[str], below: list[Row]) -> bool:
    wanted = set(fields[:2]) - {""}
    return any(not wanted.isdisjoint(row[:2]) for _, row in below if row != fields)


def _is_header(fields: list[str], below: list[Row]) -> bool:
    """Words that could be a header, such as ``u v``, are nodes if they come again."""
    if sum(map(bool, fields)) < 2 or (below and len(fields) > len(below[0][1]) + 3):
        return False
    if cells.counts_rows(fields) and fields[0] == "0" and below:  # pandas' unnamed columns.
        return not any(cells.is_number(f) for _, row in below for f in row[:2])
    if any(cells.is_number(field) or re.match(r"\d+[-/.:]\d", field) for field in fields):
        return False
    if is_above_numbers(fields, below):
        return all(fields[1:2]) and not _recurs(fields, below)
    named = names.end_columns(fields) or all(map(names.is_known, filter(None, fields)))
    if not named or (not below and max(map(len, fields)) == 1):
        return False
    # Nodes called a1 and a2, or A and B, may be a link that shares no end with another.
    shapes = {_shape(field) for _, row in below[:100] for field in row[:2]}
    alike = len(shapes) == 1 and {_shape(field) for field in fields[:2]} == shapes
    return not (alike and not names.is_known(fields[0])) and not _recurs(fields, below)


def _shape(label: str) -> str:
    return "letter" if len(label) == 1 and label.isalpha() else re.sub(r"\d+", "0", label)


def _commented_header(text: Text, rows: list[Row]) -> list[str] | None:
    """The names in a comment just above the rows, such as ``# FromNodeId ToNodeId``."""
    above = text.data[:20_000].decode(errors="ignore").split("\n")[: rows[0][0] - 1]
    for mark in ("\t", ",", ";", None):
        fields = split(above[-1].lstrip("#% "), mark) if above else []
        if len(fields) == len(rows[0][1]) and len(names.end_columns(fields)) == 1:
            return fields
    return None


def _read_table(text: Text, rows: list[Row], adjacency: bool) -> EdgeList:
    if not rows:
        raise InputError(f"{text.name} holds no link: give two nodes a line.")
    table = Rows(None, rows) if adjacency else with_header(text, rows, _is_header)
    if table.header is None:
        if (given := read_adjacency_list(text, rows, adjacency)) is not None:
            return given
        table.header = _commented_header(text, rows)
    elif table.header == list(map(str, range(len(table.header)))):
        table.header = None
    ends = _named_ends(text, table.header) if table.header else None
    if ends is None and len(rows) > 1 and _holds_contacts(text, table):
        return _read_contacts(text)
    if table.header and ends is None:
        ends = _first_columns(text, table.header)
    return read_links(text, table, ends or (0, 1))


def _named_ends(text: Text, header: list[str]) -> tuple[int, int] | None:
    found = names.end_columns(header)
    if len(found) > 1:
        pairs = " or ".join(cells.listed(header[k] for k in pair) for pair in found[:2])
        raise text.refusal(f"the ends of its links may be {pairs}; keep one pair of columns")
    if found and names.is_position(header[found[0][0]]) and any(map(names.is_node, header)):
        raise text.refusal("it holds the positions of nodes, and not links between them")
    return (min(found[0]), max(found[0])) if found else None


def _first_columns(text: Text, header: list[str]) -> tuple[int, int]:
    """Under names that do not mark the ends, they are the first two, unless those measure."""
    if len(header) < 2 or any(names.is_measure(n) or names.is_group(n) for n in header[:2]):
        raise text.refusal(
            f"its header, {shown(' '.join(header))}, does not name both ends of a link; if it"
            " holds links, call their ends 'source' and 'target'"
        )
    return 0, 1


def _holds_contacts(text: Text, table: Rows) -> bool:
    """Whether the rows are contacts, and the first two columns are not their ends."""
    rows = [fields for _, fields in table.rows]
    if not rows or min(map(len, rows)) < 3 or re.match(rb"% *(a?sym|bip) ", text.data):
        return False
    if rows[0][2].startswith("{"):
        return False
    from smoulder.contacts.evidence import starts_with_times

    timed = table.header and names.time_columns(table.header[:2])
    return bool(timed) or starts_with_times(rows)


def _read_contacts(text: Text) -> EdgeList:
    from smoulder.reading.contacts import contacts_in_text

    try:
        contacts = contacts_in_text(Text(text.name, text.data))
    except InputError:
        raise text.refusal(
            "it looks like contacts (t i j), and not a list of links; give it a header that names"
            " the two ends, such as 't i j' or 'i j weight'"
        ) from None
    given = from_contacts(contacts)
    given.labels = list(map(str, given.labels))
    taken = contacts.reading.columns if contacts.reading else {}
    given.notes.insert(
        0, f"The file holds contacts between {taken['first']} and {taken['second']}."
    )
    return given
