"""The one table of a file, or of all the files in an archive."""

import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from smoulder._checks import shown
from smoulder.errors import InputError
from smoulder.reading.opening.text import Text
from smoulder.reading.table import cells
from smoulder.reading.table.base import Table
from smoulder.reading.table.delimited import TextTable
from smoulder.reading.table.dialect import is_comment, numbered_lines
from smoulder.reading.table.markup import read_markup
from smoulder.reading.table.memory import frame_of_links, note_idle, table_in_memory


def table_of(texts: list[Text], *, chosen: tuple[int, ...] | None, iso_dates: bool) -> Table:
    """The table of these files. The options are those of `TextTable`."""
    filled = [text for text in texts if _has_rows(text)] if texts[1:] else []
    if 0 < len(filled) < len(texts):
        empty = [text for text in texts if not _has_rows(text)]
        texts, files = filled, cells.listed((shown(text.member, 80) for text in empty), 50)
        texts[0].notes[:0] = [note for text in empty for note in text.notes]
        texts[0].note("members-skipped", f"These files in the archive have no rows: {files}.")
    if len(texts) == 1:
        return _table(texts[0], chosen, iso_dates)
    try:
        parts = [_table(text, chosen, iso_dates=False) for text in texts]
    except InputError as error:
        advice = f"The archive holds {len(texts)} files: if not all hold contacts, unpack it."
        raise type(error)(f"{error} {advice}") from None
    return JoinedTable(texts, parts)


def _has_rows(text: Text) -> bool:
    """Whether a file holds more than comments and a header."""
    if text.frame is not None:
        return not text.frame.empty
    lines = (line for _, line in numbered_lines(text.data) if not is_comment(line))
    return bool(re.search(r'(^|[\s,;|"])[-+.]?\d', next(lines, "")) or next(lines, ""))


def _table(text: Text, chosen: tuple[int, ...] | None, iso_dates: bool) -> Table:
    if text.frame is not None:
        table = table_in_memory(text.frame, text.name)
    elif re.match(rb"(?s)\s*(?=<).*?<gexf", text.data[:4096]):
        table = _gexf_table(text)
    else:
        return TextTable(text, chosen=chosen, iso_dates=iso_dates)
    table.notes[:0] = text.notes
    return table


def _gexf_table(text: Text) -> Table:
    """A row for each spell of each link. A link with none exists from the first time on."""
    graph = read_markup(text, "GEXF")
    spells = [data.pop("spells", [("", "")]) for *_, data in graph.links]
    times: list[Any] = [time for part in spells for spell in part for time in spell]
    if not (times := [time for time in times if not cells.BLANK.fullmatch(time)]):
        raise text.refusal("its links have no times, so it holds a graph and not contacts")
    first = min(times, key=float if all(map(cells.PLAIN_NUMBER.fullmatch, times)) else str)
    pairs = zip(graph.links, spells, strict=True)
    rows = [(link, start, end) for link, part in pairs for start, end in part]
    frame = frame_of_links([row[0] for row in rows]).fillna("")
    starts = [first if cells.BLANK.fullmatch(row[1]) else row[1] for row in rows]
    frame.insert(2, "start", starts, allow_duplicates=True)
    if lasting := any(start != end for _, start, end in rows):
        frame.insert(3, "end", [row[2] for row in rows], allow_duplicates=True)
    table = table_in_memory(frame, text.name)
    table.declared = "i,j,t,end" if lasting else "i,j,t"
    table.in_memory, table.directed = False, graph.directed
    note_idle(table, set(graph.nodes), (0, 1))
    if unstarted := sum(start != row[1] for start, row in zip(starts, rows, strict=True)):
        told = f"Contacts with no start ({unstarted:,}) begin at the earliest time in the file."
        table.note("contacts-unbounded", told)
    if graph.timed_nodes:
        table.note("columns-unused", "The times at which the nodes exist were not used.")
    return table


class JoinedTable(Table):
    """The rows of `parts`, one after another. Those of part k begin at row ``starts[k]``.

    The columns are in the order of the first part. Column c is ``orders[k][c]`` in part k.
    """

    def __init__(self, texts: list[Text], parts: list[Table]) -> None:
        self.parts, self.members = parts, [text.member for text in texts]
        self.starts = np.cumsum([0, *(len(part.frame) for part in parts)])
        name = texts[0].name.removeprefix(f"{texts[0].member} in ")
        shared = ("header", "in_memory", "separator", "declared", "directed", "kinds")
        self.orders = [_order(part, parts[0]) for part in parts]
        frame = _joined([p.frame[o].set_axis(range(len(o)), axis=1) for p, o in self.ordered()])
        super().__init__(name, [], frame, **{key: getattr(parts[0], key) for key in shared})

    def ordered(self) -> Iterator[tuple[Table, list[int]]]:
        return zip(self.parts, self.orders, strict=True)

    def as_given(self, column: int) -> pd.Series:
        return _joined([part.as_given(order[column]) for part, order in self.ordered()])

    def as_times(self, column: int, decimal: str | None) -> pd.Series:
        return _joined([part.as_times(order[column], decimal) for part, order in self.ordered()])

    def place(self, row: int) -> str:
        k = int(np.searchsorted(self.starts, row, "right")) - 1
        return f"{self.parts[k].place(row - int(self.starts[k]))} of {self.members[k]}"


def _order(part: Table, first: Table) -> list[int]:
    """Where `part` has each column of `first`, if their headers differ only in order."""
    own, wanted = ([name.lower() for name in table.header or []] for table in (part, first))
    alike = own and sorted(own) == sorted(set(wanted)) == sorted(wanted)
    return list(map(own.index, wanted) if alike else range(part.frame.shape[1]))


def _joined(pieces: list[Any]) -> Any:
    return pd.concat(pieces, ignore_index=True)
