"""Several files of one layout, read as one table."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from smoulder._io import cells
from smoulder._io.text import Text
from smoulder.contacts.delimited import TextTable
from smoulder.contacts.evidence import Column
from smoulder.contacts.layout import find_plan
from smoulder.contacts.table import Table, table_in_memory
from smoulder.errors import InputError


def table_of(texts: list[Text], *, ragged: bool, iso_dates: bool) -> Table:
    """The table of a file, or of all the files in an archive."""
    if len(texts) == 1:
        return _table(texts[0], ragged, iso_dates)
    try:
        parts = [_table(text, ragged, iso_dates=False) for text in texts]
    except InputError as error:
        raise type(error)(
            f"{error} The archive holds {len(texts)} files: if not all hold contacts, unpack it."
        ) from None
    return JoinedTable(texts, parts)


def _table(text: Text, ragged: bool, iso_dates: bool) -> Table:
    if text.frame is None:
        return TextTable(text, ragged=ragged, iso_dates=iso_dates)
    table = table_in_memory(text.frame)
    table.name = text.place
    return table


def _shape(table: Table) -> Any:
    """What files of one layout share: the header, or else the kinds of their columns."""
    if table.header:
        return table.in_memory, [name.lower() for name in table.header]
    columns = (Column(values) for _, values in table.frame.items())
    return table.in_memory, [(column.numeric, column.dated) for column in columns]


def _layouts(parts: list[Table]) -> set[tuple[str, ...]]:
    """The layouts of those files with no header that are clear by themselves."""
    found = set()
    for part in parts:
        notes = list(part.notes)
        with suppress(InputError):
            found |= (
                set() if part.header else {tuple(find_plan(part, None)[0].titles(part).values())}
            )
        part.notes = notes
    return found


class JoinedTable(Table):
    """The rows of `parts`, one after another."""

    def __init__(self, texts: list[Text], parts: list[Table]) -> None:
        self._parts, self._members = parts, [text.member for text in texts]
        lead, files = parts[0], cells.listed(self._members, 4)
        if any(_shape(part) != _shape(lead) for part in parts[1:]) or len(_layouts(parts)) > 1:
            raise InputError(
                f"Cannot read {texts[0].name}: the archive holds {len(parts)} files ({files}) that"
                " differ in their columns; unpack it, and give the one that holds the contacts."
            )
        super().__init__(texts[0].name, _joined([part.frame for part in parts]), lead.header)
        self.in_memory, self.separator, self.kinds = lead.in_memory, lead.separator, lead.kinds
        self.declared, self.declared_weight = lead.declared, lead.declared_weight
        self.declared_state = lead.declared_state
        self._starts = np.cumsum([0, *(len(part.frame) for part in parts)])
        self.notes.append(
            f"The archive's {len(parts)} files ({files}) were read as one recording, with one clock"
            " and one set of labels."
        )

    def as_given(self, column: int) -> pd.Series:
        return _joined([part.as_given(column) for part in self._parts])

    def as_times(self, column: int, decimal: str | None) -> pd.Series:
        return _joined([part.as_times(column, decimal) for part in self._parts])

    def check_whole(self, times: Any, time: int, ends: tuple[int, int], labels: list[Any]) -> None:
        for member, part in zip(self._members, self._parts, strict=True):
            part.check_whole(times, time, ends, labels)
            self.notes += [f"In {member}: {note}" for note in part.notes]
        low, high = (way.reduceat(times, self._starts[:-1]) for way in (np.minimum, np.maximum))
        order = np.argsort(low)
        if (low[order][1:] < high[order][:-1]).any():
            self.notes.append(
                "The files overlap in time. If each starts its clock again, they lie on top of"
                " each other: read them one at a time."
            )

    def release(self) -> None:
        super().release()
        self._parts = []

    def place(self, row: int) -> str:
        k = int(np.searchsorted(self._starts, row, "right")) - 1
        return f"{self._parts[k].place(row - int(self._starts[k]))} of {self._members[k]}"


def _joined(pieces: list[Any]) -> Any:
    return pd.concat(pieces, ignore_index=True)
