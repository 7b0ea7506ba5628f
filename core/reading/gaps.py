"""Reading a file of measured gaps."""

import math
import re
from contextlib import suppress

import numpy as np

from smoulder._arrays import Floats
from smoulder._checks import shown
from smoulder._io.files import FilePath
from smoulder.errors import InputError, LimitError
from smoulder.notes import Note
from smoulder.reading.opening.packing import load
from smoulder.reading.opening.text import Text
from smoulder.reading.table import cells, names
from smoulder.reading.table.dialect import Row, Rows

MAX_GAPS_IN_FILE = 10_000_000  # A larger sample says no more about a law, and fills the memory.

_LIKE_A_VALUE = re.compile(r"#|[-+−]?[.,]?\d")
_GAP_WORDS = {"gap", "gaps", "iet", "iets", "interevent", "intercontact", "inter", "dt", "tau"}
_SUMMARY = re.compile(r"(grand |sub)?total|sum|mean|average|median|sd|std|count|all", re.IGNORECASE)
_HEAD = 2**16  # The header and any fault of layout show within so many bytes.


def _is_heading(fields: list[str], below: list[Row]) -> bool:
    """Whether a row has only words, and is the last such row above the values."""

    def worded(row: list[str]) -> bool:
        first = next(filter(None, row), "")
        return not (_LIKE_A_VALUE.match(first) or any(map(cells.MISSING.fullmatch, row)))

    # Below the first line, text that holds a digit may be a spoilt gap, so it is no heading.
    later = below[0][1] if below else ["0"]
    named = len(fields) == len(later) > 1 and _gap_columns(fields) and not _gap_columns(later)
    return worded(fields) and bool(named or not worded(later) or re.search(r"\d", "".join(later)))


def _gap_columns(header: list[str]) -> list[int]:
    return [k for k, name in enumerate(header) if names.says(name, _GAP_WORDS)]


def _plain_tail(text: Text) -> Floats:
    """If all but the head of a long file is bare numbers, cut those off `text` and return them.

    Parsing them as rows would take far more memory.
    """
    cut = text.data.find(b"\n", _HEAD) + 1
    tail = text.data[cut:] if cut else b""
    with suppress(ValueError):
        if not tail.translate(None, b"0123456789.eE+-\n"):
            gaps = np.fromiter(map(float, tail.split()), float)
            if gaps.size and gaps.min() >= 0 and gaps.max() < math.inf:
                text.data = text.data[:cut]
                return gaps
    return np.empty(0)


def read_gaps(path: FilePath) -> tuple[Floats, list[Note]]:
    """The numbers in a file's one column or one row, and notes on how they were read."""
    if not str(path):
        raise InputError("An empirical law needs a file of gaps: write empirical:FILE.")
    text = load(path, modest=True)
    if text.data.count(b"\n") > MAX_GAPS_IN_FILE + 10:
        cause = f"it is past the limit of {MAX_GAPS_IN_FILE:,} gaps; give a random sample of them"
        raise text.refusal(cause, LimitError)
    tail = _plain_tail(text)
    table = Rows.of(text).below_header(_is_heading)
    header = table.header or []
    rows = [(line, list(filter(None, fields))) for line, fields in _gap_column(table)]
    if empty := [line for line, fields in rows if not fields]:
        told = (
            f"Rows of {text.name} with no gap were skipped: {len(empty):,}, from line {empty[0]}."
        )
        text.note("lines-skipped", told)
    if not (rows := [row for row in rows if row[1]]):
        raise InputError(f"{path} holds no gaps: give one number to a line.")
    for line, fields in rows:
        if len(fields) > 1 and (len(rows) > 1 or len(fields) == len(header)):
            raise InputError(
                f"Line {line} of {path} has {len(fields)} values, {shown(fields)}: give one gap "
                "to a line, with a decimal point and no thousands separator."
            )
    if not header and rows[0][1] == ["0"] and rows[1:]:
        # pandas heads an unnamed column with 0, and would write a gap of 0 as 0.0.
        if any(fields[0].isdecimal() for _, fields in rows[1:]):
            told = "a gap. If it is the heading that pandas writes, replace it with a word."
            text.note("doubtful-row", f"The 0 that opens {text.name} was taken as {told}")
        else:
            text.note("lines-skipped", f"The 0 that opens {text.name} was taken as its heading.")
            rows = rows[1:]
    values = [field for _, fields in rows for field in fields]
    # In a file of one column, a comma in a few lines may as well part two values.
    few_commas = table.separator in (",", None) and 0 < 2 * sum("," in v for v in values) < len(
        values
    )
    mark = None if few_commas else cells.decimal_mark(values, table.separator)
    gaps = np.append(
        [_gap(field, mark, line, path) for line, fields in rows for field in fields], tail
    )
    if gaps.size > 3 and math.isclose(gaps[-1], gaps[:-1].sum(), rel_tol=1e-6) and gaps[-1]:
        told = f"The last value in {text.name}, {gaps[-1]:g}, is the sum of the others."
        text.note("doubtful-row", f"{told} It was taken as a gap: if it is a total, remove it.")
    timed = names.says(" ".join(header), {"t", "time", "timestamp"})
    if timed and gaps.size > 4 and (np.diff(gaps) >= 0).all():
        text.note(
            "gaps-like-times",
            f"The values in {text.name} only rise. They were taken as gaps: if they are the times"
            " of events, give their differences.",
        )
    return gaps, text.notes


def _gap_column(table: Rows) -> list[Row]:
    """The rows, cut down to the column that is called a gap, if there is one among several."""
    text, header, rows = table.text, table.header or [], table.rows
    found = _gap_columns(header)
    if len(header) < 2 or len(found) != 1 or any(len(row) != len(header) for _, row in rows):
        return rows
    if others := [name for k, name in enumerate(header) if name and k != found[0]]:
        if any(map(names.is_weight, others)):
            raise text.refusal("it counts gaps, as a histogram does; give every gap its own line")
        told = f"Only the column {shown(header[found[0]])} of {text.name} was used, and not"
        text.note("columns-unused", f"{told} {cells.listed(map(shown, others))}.")
    for line, fields in rows[-5:]:
        if word := next(filter(_SUMMARY.fullmatch, (field.rstrip(":") for field in fields)), None):
            told = f"Line {line} of {text.name} is marked {shown(word)}, but was taken as a gap."
            text.note("doubtful-row", f"{told} If it sums up the others, remove it.")
    return [(line, [fields[found[0]]]) for line, fields in rows]


def _gap(field: str, mark: str | None, line: int, path: FilePath) -> float:
    gap = float(cells.plain_number(field, mark)) if mark or "," not in field else math.nan
    if 0 <= gap < math.inf:
        return gap
    missing = cells.MISSING.fullmatch(field) and "inf" not in field.lower()
    advice = ": give a number from 0 up, with a decimal point"
    advice = " but a missing value: remove such lines" if missing else advice
    raise InputError(f"Line {line} of {path} holds {shown(field)}, which is not a gap{advice}.")
