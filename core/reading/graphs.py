"""Reading a static graph from a file, whatever its format. Labels are text."""

import re
import unicodedata
from dataclasses import replace
from pathlib import Path

from smoulder._checks import shown
from smoulder._io.files import FilePath
from smoulder._io.quiet import filters_kept
from smoulder.errors import InputError
from smoulder.networks.edge_list import EdgeList
from smoulder.reading.columns.plan import Request
from smoulder.reading.columns.scoring import starts_with_times
from smoulder.reading.contacts import contacts_in
from smoulder.reading.links.formats import read_format
from smoulder.reading.links.grids import read_adjacency_list, read_matrix
from smoulder.reading.links.pairs import from_contacts
from smoulder.reading.links.rows import from_rows
from smoulder.reading.opening.packing import load
from smoulder.reading.opening.text import Text, check_lines
from smoulder.reading.table import cells, names
from smoulder.reading.table.delimited import TextTable
from smoulder.reading.table.dialect import Row, Rows, find_header, is_above_numbers, note_titles

_OF_TIMES = ("time-format", "times-shifted", "times-rounded", "contacts-last", "direction-dropped")
"""The notes that are dropped when a file of contacts is read as a graph, since they concern its
times or its direction."""


def read_graph(path: FilePath) -> EdgeList:
    """The links in a file, with their attributes and with notes on how they were read."""
    text = load(path, long_lines=True, modest=True)
    suffixes = [suffix.lower() for suffix in Path(path).suffixes]
    if (given := read_format(text, suffixes)) is None:
        check_lines(text)
        table = Rows.of(text)
        with filters_kept():
            given = read_matrix(text, table.rows) or _read_table(table, ".adjlist" in suffixes)
    given.notes = list(dict.fromkeys([*text.notes, *given.notes]))
    spellings: dict[str, str] = {}
    for label in (label for label in map(str, given.labels) if not label.isascii()):
        if spellings.setdefault(unicodedata.normalize("NFC", label), label) != label:
            raise InputError(f"{path} writes the accents of {shown(label)} in two ways: use one.")
    return given


def _recurs(fields: list[str], below: list[Row]) -> bool:
    """Whether either of a row's first two fields comes again as a node in the rows below."""
    wanted = set(fields[:2]) - {""}
    return any(not wanted.isdisjoint(row[:2]) for _, row in below if row != fields)


def _is_header(fields: list[str], below: list[Row]) -> bool:
    """Whether a row is a header. Words such as ``u v`` are nodes instead if they come again."""
    if sum(map(bool, fields)) < 2 or (below and len(fields) > len(below[0][1]) + 3):
        return False
    if cells.counts_rows(fields) and fields[0] == "0" and below:  # pandas' unnamed columns.
        return not any(cells.is_number(f) for _, row in below for f in row[:2])
    if any(cells.is_number(field) or re.match(r"\d+[-/.: ]\d", field) for field in fields):
        return False
    if is_above_numbers(fields, below):
        return all(fields[1:2]) and not _recurs(fields, below)
    named = names.end_columns(fields) or all(map(names.is_known, filter(None, fields)))
    if not named or (not below and any(len(f) == 1 or f[-1:].isdecimal() for f in fields)):
        return False
    # Nodes called a1 and a2, or A and B, may be a link that shares no end with another.
    shapes = {_shape(field) for _, row in below[:100] for field in row[:2]}
    alike = len(shapes) == 1 and {_shape(field) for field in fields[:2]} == shapes
    return not (alike and not names.is_known(fields[0])) and not _recurs(fields, below)


def _shape(label: str) -> str:
    """A label with its numbers blanked, so that a1 and a27 look alike, as do single letters."""
    return "letter" if len(label) == 1 and label.isalpha() else re.sub(r"\d+", "0", label)


def _read_table(whole: Rows, adjacency: bool) -> EdgeList:
    """The links in rows of text: an adjacency list, an edge list, or a file of contacts."""
    text, rows = whole.text, whole.rows
    if not rows:
        raise InputError(f"{text.name} holds no link: give two nodes a line.")
    table = whole if adjacency else whole.below_header(_is_header)
    if table.header is None:
        # Of labels that have no spaces, a lone first one with spaces is a title.
        spaced = [k for k, (_, row) in enumerate(rows) if " " in "".join(row[:2])]
        if spaced == [0] and rows[1:] and not any(rows[0][1][1:]):
            note_titles(text, [(rows[0][0], rows.pop(0)[1][0])])
        if (given := read_adjacency_list(text, rows, adjacency)) is not None:
            return given
        start, width = rows[0][0], len(rows[0][1])
        above = [comment for comment in table.comments if comment[0] == start - 1]
        found = find_header(
            above,
            table.separator,
            width,
            lambda f: len(f) == width and len(names.end_columns(f)) == 1,
        )
        table.header = found[1] if found else None
    elif table.header == list(map(str, range(len(table.header)))):
        table.header = None
    ends = _named_ends(text, table.header) if table.header else None
    if ends is None and len(rows) > 1 and _holds_contacts(table):
        return _read_contacts(text)
    if table.header and ends is None:  # The ends are the first two columns, unless those measure.
        leading = table.header[:2]
        if not leading[1:] or any(
            names.is_measure(n) or names.says(n, names.GROUP) for n in leading
        ):
            raise text.refusal(
                f"its header, {shown(' '.join(table.header))}, does not name both ends of a link;"
                " if it holds links, call their ends 'source' and 'target'"
            )
    return from_rows(table, ends or (0, 1))


def _named_ends(text: Text, header: list[str]) -> tuple[int, int] | None:
    """The two columns that the header names as a link's ends, or None if it names none."""
    found = names.end_columns(header)
    if len(found) > 1:
        pairs = " or ".join(cells.listed(header[k] for k in pair) for pair in found[:2])
        raise text.refusal(f"the ends of its links may be {pairs}; keep one pair of columns")
    if (
        found
        and names.is_position(header[found[0][0]])
        and names.says(" ".join(header), names.NODE)
    ):
        raise text.refusal("it holds the positions of nodes, and not links between them")
    return (min(found[0]), max(found[0])) if found else None


def _holds_contacts(table: Rows) -> bool:
    """Whether the rows are contacts, and the first two columns are not their ends."""
    rows, konect = [row for _, row in table.rows], re.match(rb"% *(a?sym|bip) ", table.text.data)
    if not rows or min(map(len, rows)) < 3 or konect or rows[0][2].startswith("{"):
        return False
    header = table.header or []
    weighted = len(header) == 3 and names.is_weight(header[2])
    return bool(names.time_columns(header[:2])) or (not weighted and starts_with_times(rows))


def _read_contacts(text: Text) -> EdgeList:
    """The graph of who ever meets whom in a file of contacts."""
    try:
        table = TextTable(replace(text, notes=[]), chosen=None, iso_dates=True)
        contacts = contacts_in(table, Request(), None)[0]
    except InputError:
        raise text.refusal(
            "it looks like contacts (t i j), and not a list of links; give it a header that names"
            " the two ends, such as 't i j' or 'i j weight'"
        ) from None
    taken = contacts.reading.columns if contacts.reading else {}
    told = f"The file holds contacts between {taken['first']} and {taken['second']}."
    text.note("graph-layout", told)
    text.notes += [note for note in table.notes if note.code not in _OF_TIMES]
    return replace(from_contacts(contacts), labels=list(map(str, contacts.labels)))
