"""An xlsx workbook as tab-separated text, with one line for each row of the sheet."""

import csv
import io
import re
from datetime import timedelta
from typing import Any

from smoulder._io.quiet import silenced
from smoulder.errors import InputError, LimitError
from smoulder.reading.opening.text import MAX_COLUMNS, Text

MAX_WORKBOOK_BYTES = 2**29  # openpyxl takes minutes over more.

_LAST_ROW = 2**20  # An Excel sheet has no more rows.
_SPARE_CELLS = 2**21  # openpyxl pads a row up to its last cell, and pads this many in a second.


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, int) and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else " ".join(str(value).splitlines())


def _past(limit: str, text: Text) -> InputError:
    return text.refusal(f"the workbook is past the limit of {limit}", LimitError)


def _sheet_text(sheet: Any, text: Text) -> str:
    sheet.reset_dimensions()
    content, spare = io.StringIO(), _SPARE_CELLS
    writer = csv.writer(content, delimiter="\t", lineterminator="\n")
    for number, row in enumerate(sheet.iter_rows(), 1):
        filled = [k for k, cell in enumerate(row) if cell.value is not None]
        spare -= max(0, len(row) - 30 * (len(filled) + 1))
        if max(filled, default=0) >= MAX_COLUMNS or spare < 0:
            far = f"{MAX_COLUMNS:,} columns" if spare >= 0 else f"{_SPARE_CELLS:,} empty cells"
            place = f"at row {number} of the sheet {sheet.title!r}"
            raise _past(f"{far} {place}; delete the columns to the right of the table", text)
        writer.writerow(map(_cell_text, row[:MAX_COLUMNS]))
        if content.tell() > MAX_WORKBOOK_BYTES or number > _LAST_ROW:
            raise _past(f"{_LAST_ROW:,} rows or {MAX_WORKBOOK_BYTES >> 20} MiB; save as CSV", text)
    return content.getvalue()


def sheet_as_text(stream: Any, size: int, text: Text) -> str:
    """The visible sheet with the most rows, with a note if there were others."""
    import openpyxl

    if size > MAX_WORKBOOK_BYTES:
        raise _past(f"{MAX_WORKBOOK_BYTES >> 20} MiB when decompressed; save it as CSV", text)
    try:
        with silenced("openpyxl"):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True).worksheets
            sheets = {s.title: _sheet_text(s, text) for s in book if s.sheet_state == "visible"}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its XML parser raises.
        raise text.refusal(f"the workbook is damaged ({error})") from None
    filled = {title: rows for title, rows in sheets.items() if rows.strip('\t\n"')}
    title = max(filled, key=lambda title: filled[title].rstrip().count("\n"), default="")
    left = [s.title for s in book if s.title in filled or s.title not in sheets]
    if others := ", ".join(repr(other) for other in left if other != title):
        told = f"Only the longest visible sheet, {title!r}, was read, and not {others}."
        text.note("members-skipped", told)
    return filled.get(title, "")
