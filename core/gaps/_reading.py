"""Reading a file of measured gaps."""

import math
import re

from smoulder._checks import shown
from smoulder._io.files import FilePath
from smoulder._io.text import read_rows
from smoulder.errors import InputError

_LIKE_A_VALUE = re.compile(r"#|[-+−]?[.,]?\d|(nan?|n/a|null|none|inf)$", re.IGNORECASE)


def _is_heading(fields: list[str], first: bool) -> bool:
    """Below the first line, text that holds a digit may be a spoilt gap, so it is no heading."""
    return not _LIKE_A_VALUE.match(fields[0]) and (first or not re.search(r"\d", "".join(fields)))


def read_gaps(path: FilePath) -> list[float]:
    """The numbers in a file's one column or one row. Text above the first of them is a heading."""
    if not str(path):
        raise InputError("An empirical law needs a file of gaps: write empirical:FILE.")
    rows = [(line, [field for field in fields if field]) for line, fields in read_rows(path)]
    rows = [row for row in rows if row[1]]
    headings = 0
    while headings < len(rows) and _is_heading(rows[headings][1], first=headings == 0):
        headings += 1
    rows = rows[headings:]
    if not rows:
        raise InputError(f"{path} holds no gaps: give one number to a line.")
    for line, fields in rows:
        if len(fields) > 1 and len(rows) > 1:
            raise InputError(
                f"Line {line} of {path} has {len(fields)} values, {shown(fields)}: give one gap "
                "to a line, with a decimal point and no thousands separator."
            )
    return [_gap(field, line, path) for line, fields in rows for field in fields]


def _gap(field: str, line: int, path: FilePath) -> float:
    try:
        gap = float(field)
    except ValueError:
        gap = math.nan
    if not 0 <= gap < math.inf:
        raise InputError(
            f"Line {line} of {path} holds {shown(field)}, which is not a gap: give a number "
            "from 0 up, with a decimal point."
        )
    return gap
