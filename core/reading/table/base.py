"""Columns of raw values, before anything is known of what they mean."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from smoulder._checks import shown
from smoulder._io import text as _text
from smoulder.errors import InputError, LimitError


class Table:
    """A frame whose columns are numbered from 0, with the header's names if there is one."""

    in_memory = True
    separator: str | None = None
    declared: tuple[int, int, int] | None = None
    """The time and the ends, where the file's format fixes them. It may fix the next three too."""
    declared_weight: int | None = None
    declared_state: int | None = None
    kinds: tuple[str, str] | None = None
    """The two kinds of node, where each end is of its own kind."""
    date_order: str | None = None
    """Whether the day or the month comes first, once one column of dates has shown it."""

    def __init__(self, name: str, frame: pd.DataFrame, header: list[str] | None) -> None:
        self.name = name
        self.frame = frame
        self.header = header
        self.notes: list[str] = []

    def as_given(self, column: int) -> pd.Series:
        """A column in which no two spellings have been made one value."""
        return self.frame[column]

    def as_times(self, column: int, decimal: str | None) -> pd.Series:
        """A column as numbers if they can mean only one thing, else as it was given."""
        return self.frame[column]

    def check_whole(self, times: Any, time: int, ends: tuple[int, int], labels: list[Any]) -> None:
        """Refuse the table if, with these columns taken, something of it seems to be lost."""

    def release(self) -> None:
        """Free the rows, once they are read."""
        self.frame = pd.DataFrame()

    def place(self, row: int) -> str:
        """Where a user will find a row."""
        return f"row {row} (counting from 0)"

    def title(self, column: int) -> str:
        """What a user would call a column."""
        return (self.header and self.header[column]) or f"column {column + 1}"

    def refusal(self, cause: str) -> InputError:
        return InputError(f"Cannot read {self.name}: {cause}.")

    def bad_rows(self, bad: Any, cause: str, remedy: str = "mend or remove it") -> InputError:
        """The error for the rows marked in `bad`, of which `cause` describes the first."""
        rows = np.flatnonzero(bad)
        more = f", and {rows.size - 1:,} more like it" if rows.size > 1 else ""
        return self.refusal(f"{self.place(int(rows[0]))} {cause}{more}; {remedy}")


def _is_columns(source: Any) -> bool:
    """Whether this is three arrays, and not three rows."""
    if not isinstance(source, tuple | list) or len(source) != 3:
        return False
    if not all(
        isinstance(part, np.ndarray | pd.Series | pd.Index | list | range) for part in source
    ):
        return False
    return isinstance(source, tuple) or not any(isinstance(part, list) for part in source)


def _as_frame(source: Any) -> pd.DataFrame:
    if isinstance(source, pd.DataFrame):
        telling = any(source.index.names) or source.index.dtype.kind in "mM"
        return source.reset_index(allow_duplicates=True) if telling else source
    if _is_columns(source):
        source = dict(enumerate(source))
    if isinstance(source, Mapping):
        if len({len(values) for values in source.values()}) > 1:
            raise ValueError("its columns differ in length")
        return pd.DataFrame({k: pd.Series(v).reset_index(drop=True) for k, v in source.items()})
    return pd.DataFrame(source if isinstance(source, np.ndarray) else list(source))


def table_in_memory(source: Any) -> Table:
    """The table of a DataFrame, a mapping of columns, three arrays, or rows."""
    try:
        frame = _as_frame(source)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"Cannot read contacts from {shown(source)}: {error}. Give a path, a file object,"
            " a DataFrame, rows of (t, i, j), or a tuple of those three arrays."
        ) from None
    if len(frame) > _text.MAX_LINES:
        raise LimitError(f"{len(frame):,} rows are past the limit of {_text.MAX_LINES:,}.")
    width = frame.shape[1]
    header = None if list(frame.columns) == list(range(width)) else list(map(str, frame.columns))
    table = Table("the table", frame.set_axis(range(width), axis=1), header)
    if frame.empty:
        raise table.refusal("it is empty")
    if width < 3:
        raise table.refusal(too_narrow(width))
    return table


def too_narrow(width: int) -> str:
    """Why one or two columns will not do."""
    count = "one column" if width == 1 else "two columns"
    return f"it has only {count}, and a contact needs three: a time and two nodes"
