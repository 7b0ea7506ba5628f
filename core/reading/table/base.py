"""Columns of raw values, and what their file says of them."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from smoulder._arrays import Array
from smoulder.errors import InputError
from smoulder.reading.opening.text import Source


@dataclass
class Table(Source):
    """A frame whose columns are numbered from 0, with the header's names if there is one."""

    frame: pd.DataFrame = field(default_factory=pd.DataFrame)
    header: list[str] | None = None
    in_memory: bool = True
    """Whether the values have types of their own, and are not the text of a file."""
    separator: str | None = None
    lines: list[int] | None = None
    """Each row's line in the file, where that is known beforehand."""
    declared: str | None = None
    """The roles of the columns, such as ``"i,j,weight,t"``, where the format fixes them."""
    directed: bool | None = None
    """Whether links have a direction, where the format says."""
    kinds: tuple[str, str] | None = None
    """The two kinds of node, where the format says that each end is of its own kind."""

    def as_given(self, column: int) -> pd.Series:
        """A column with its labels as they were written, so that 007 and 7 stay different."""
        return self.frame[column]

    def as_times(self, column: int, decimal: str | None) -> pd.Series:
        """A column as numbers if they can mean only one thing, else as it was given."""
        return self.frame[column]

    def release(self) -> None:
        """Free the rows, and whatever a subclass keeps of the file, once they are read."""
        vars(self).update(dict.fromkeys(vars(self).keys() - {"name", "notes"}))

    def place(self, row: int) -> str:
        """Where a user will find a row."""
        return f"line {self.lines[row]}" if self.lines else f"row {row} (counting from 0)"

    def title(self, column: int) -> str:
        """What a user would call a column."""
        return (self.header and self.header[column]) or f"column {column + 1}"

    def bad_rows(self, bad: Any, cause: str, remedy: str = "mend or remove it") -> InputError:
        """The error for the rows marked in `bad`, of which `cause` describes the first."""
        rows = np.flatnonzero(bad)
        more = f", and {rows.size - 1:,} more like it" if rows.size > 1 else ""
        return self.refusal(f"{self.place(int(rows[0]))} {cause}{more}; {remedy}")

    def too_narrow(self, width: int) -> InputError:
        count = "one column" if width == 1 else "two columns"
        return self.refusal(f"it has only {count}, and a contact needs three: a time and two nodes")


def distinct_texts(values: pd.Series) -> tuple[Array, list[str]]:
    """``codes, texts``, where row k of a column holds the trimmed text ``texts[codes[k]]``."""
    try:
        codes, distinct = pd.factorize(values, use_na_sentinel=False)
    except TypeError:  # The values are lists or the like.
        codes, distinct = pd.factorize(values.map(str))
    return codes, [str(value).strip() for value in np.asarray(distinct, object)]
