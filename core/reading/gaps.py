"""Reading a file of measured gaps."""

import math
import re

import numpy as np

from smoulder._arrays import Floats
from smoulder._checks import shown
from smoulder._io import cells, names
from smoulder._io.files import FilePath
from smoulder._io.rows import Row, split_rows, with_header
from smoulder._io.text import Text, load
from smoulder.errors import InputError, LimitError

MAX_GAPS_IN_FILE = 10_000_000

_LIKE_A_VALUE = re.compile(r"#|[-+−]?[.,]?\d")
_GAP_WORDS = {"gap", "gaps", "iet", "iets", "interevent", "intercontact", "inter", "dt", "tau"}
_HEAD = 2**16


def _is_heading(fields: list[str], below: list[Row]) -> bool:
    """Whether a row has only words, and is the last such row above the values."""

    def worded(row: list[str]) -> bool:
        first = next(filter(None, row), "")
        return not (_LIKE_A_VALUE.match(first) or cells.MISSING.fullmatch(first))

    # Below the first line, text that holds a digit may be a spoilt gap, so it is no heading.
    later = below[0][1] if below else ["0"]
    return worded(fields) and not (worded(later) and not re.search(r"\d", "".join(later)))


def _plain_tail(text: Text) -> Floats:
    """Take the end of a long file of bare numbers off `text`, as a row each costs much memory."""
    cut = text.data.find(b"\n", _HEAD) + 1
    tail = text.data[cut:] if cut else b""
    try:
        if not tail.translate(None, b"0123456789.eE+-\n"):
            gaps = np.fromiter(map(float, tail.split()), float)
            if gaps.size and gaps.min() >= 0 and gaps.max() < math.inf:
                text.data = text.data[:cut]
                return gaps
    except ValueError:
        pass
    return np.empty(0)


def read_gaps(path: FilePath) -> tuple[Floats, list[str]]:
    """The numbers in a file's one column or one row, and notes on how they were read."""
    if not str(path):
        raise InputError("An empirical law needs a file of gaps: write empirical:FILE.")
    text = load(path, modest=True)
    if text.data.count(b"\n") > MAX_GAPS_IN_FILE + 10:
        cause = f"it is past the limit of {MAX_GAPS_IN_FILE:,} gaps; give a random sample of them"
        raise text.refusal(cause, LimitError)
    tail = _plain_tail(text)
    table = with_header(text, split_rows(text), _is_heading)
    rows = _gap_column(text, table.header or [], table.rows)
    rows = [(line, values) for line, fields in rows if (values := list(filter(None, fields)))]
    if not rows:
        raise InputError(f"{path} holds no gaps: give one number to a line.")
    for line, fields in rows:
        if len(fields) > 1 and (len(rows) > 1 or len(fields) == len(table.header or [])):
            raise InputError(
                f"Line {line} of {path} has {len(fields)} values, {shown(fields)}: give one gap "
                "to a line, with a decimal point and no thousands separator."
            )
    if table.header is None and rows[0][1] == ["0"] and rows[1:]:
        # pandas heads an unnamed column with 0, and would write a gap of 0 as 0.0.
        if not any(fields[0].isdecimal() for _, fields in rows[1:]):
            text.notes.append(f"The 0 that opens {text.name} was taken as its heading.")
            rows = rows[1:]
        else:
            text.notes.append(
                f"The 0 that opens {text.name} was taken as a gap. If it is the heading that"
                " pandas writes, replace it with a word."
            )
    gaps = np.append([_gap(field, line, path) for line, fields in rows for field in fields], tail)
    heading = set(names.words(" ".join(table.header or [])))
    if heading & {"t", "time", "timestamp"} and gaps.size > 4 and (np.diff(gaps) >= 0).all():
        text.notes.append(
            f"The values in {text.name} only rise. They were taken as gaps: if they are the times"
            " of events, give their differences."
        )
    return gaps, text.notes


def _gap_column(text: Text, header: list[str], rows: list[Row]) -> list[Row]:
    """Of several named columns, the one that is called a gap."""
    found = [k for k, name in enumerate(header) if _GAP_WORDS.intersection(names.words(name))]
    if len(header) < 2 or len(found) != 1 or any(len(row) != len(header) for _, row in rows):
        return rows
    others = [name for k, name in enumerate(header) if name and k != found[0]]
    if any(map(names.is_weight, others)):
        raise text.refusal("it counts gaps, as a histogram does; give every gap a line of its own")
    if others:
        text.notes.append(
            f"Only the column {shown(header[found[0]])} of {text.name} was used, and not"
            f" {cells.listed(map(shown, others))}."
        )
    return [(line, [fields[found[0]]]) for line, fields in rows]


def _gap(field: str, line: int, path: FilePath) -> float:
    if cells.MISSING.fullmatch(field) and "inf" not in field.lower():
        raise InputError(
            f"Line {line} of {path} holds {shown(field)}, which is not a gap but a missing value:"
            " remove such lines."
        )
    gap = float(field) if cells.PLAIN_NUMBER.fullmatch(field) else math.nan
    if not 0 <= gap < math.inf:
        raise InputError(
            f"Line {line} of {path} holds {shown(field)}, which is not a gap: give a number "
            "from 0 up, with a decimal point."
        )
    return gap
