"""The one table of a file, or of all the files in an archive."""

import re
from typing import Any

import numpy as np
import pandas as pd

from smoulder.errors import InputError
from smoulder.reading.opening.text import Text
from smoulder.reading.table import cells
from smoulder.reading.table.base import Table
from smoulder.reading.table.delimited import TextTable
from smoulder.reading.table.markup import read_markup
from smoulder.reading.table.memory import frame_of_links, note_idle, table_in_memory


def table_of(texts: list[Text], *, ragged: bool, iso_dates: bool) -> Table:
    """The table of these files. The options are those of `TextTable`."""
    if len(texts) == 1:
        return _table(texts[0], ragged, iso_dates)
    try:
        parts = [_table(text, ragged, iso_dates=False) for text in texts]
    except InputError as error:
        advice = f"The archive holds {len(texts)} files: if not all hold contacts, unpack it."
        raise type(error)(f"{error} {advice}") from None
    return JoinedTable(texts, parts)


def _table(text: Text, ragged: bool, iso_dates: bool) -> Table:
    if text.frame is not None:
        table = table_in_memory(text.frame, text.name)
    elif re.match(rb"(?s)\s*(?=<).*?<gexf", text.data[:4096]):
        table = _gexf_table(text)
    else:
        return TextTable(text, ragged=ragged, iso_dates=iso_dates)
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
    """The rows of `parts`, one after another. Those of part k begin at row ``starts[k]``."""

    def __init__(self, texts: list[Text], parts: list[Table]) -> None:
        self.parts, self.members = parts, [text.member for text in texts]
        self.starts = np.cumsum([0, *(len(part.frame) for part in parts)])
        name = texts[0].name.removeprefix(f"{texts[0].member} in ")
        shared = ("header", "in_memory", "separator", "declared", "directed", "kinds")
        frame = _joined([part.frame for part in parts])
        super().__init__(name, [], frame, **{key: getattr(parts[0], key) for key in shared})

    def as_given(self, column: int) -> pd.Series:
        return _joined([part.as_given(column) for part in self.parts])

    def as_times(self, column: int, decimal: str | None) -> pd.Series:
        return _joined([part.as_times(column, decimal) for part in self.parts])

    def place(self, row: int) -> str:
        k = int(np.searchsorted(self.starts, row, "right")) - 1
        return f"{self.parts[k].place(row - int(self.starts[k]))} of {self.members[k]}"


def _joined(pieces: list[Any]) -> Any:
    return pd.concat(pieces, ignore_index=True)
