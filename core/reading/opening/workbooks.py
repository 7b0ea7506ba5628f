"""An xlsx workbook as tab-separated text, with one line for each row of the sheet."""

import csv
import io
import re
from datetime import timedelta
from typing import Any

from smoulder._io.quiet import silenced
from smoulder.errors import InputError, LimitError

MAX_COLUMNS = 1000

_LAST_ROW = 2**20
_SPARE_CELLS = 2**21


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, int) and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))
    return "" if value is None else " ".join(str(value).splitlines())


def _sheet_text(sheet: Any, name: str, limit: int) -> str:
    sheet.reset_dimensions()
    content = io.StringIO()
    writer = csv.writer(content, delimiter="\t", lineterminator="\n")
    spare = _SPARE_CELLS
    for number, row in enumerate(sheet.iter_rows(), 1):
        filled = [k for k, cell in enumerate(row) if cell.value is not None]
        width = filled[-1] + 1 if filled else 0
        # openpyxl pads a row up to its last cell, so a small file can cost much time.
        spare -= max(0, len(row) - 30 * (len(filled) + 1))
        if width > MAX_COLUMNS or spare < 0:
            far = f"{MAX_COLUMNS:,} columns" if spare >= 0 else f"{_SPARE_CELLS:,} empty cells"
            raise LimitError(
                f"Cannot read {name}: at row {number}, the sheet {sheet.title!r} is past the limit"
                f" of {far}; delete the columns to the right of the table."
            )
        writer.writerow(map(_cell_text, row[:MAX_COLUMNS]))
        if content.tell() > limit or number > _LAST_ROW:
            raise LimitError(
                f"Cannot read {name}: a sheet is past the limit of {_LAST_ROW:,} rows or"
                f" {limit / 2**20:,.0f} MiB; save it as CSV."
            )
    return content.getvalue()


def sheet_as_text(stream: Any, name: str, limit: int) -> tuple[str, list[str]]:
    """The visible sheet with the most rows, and a note if there were others."""
    import openpyxl

    try:
        with silenced("openpyxl"):
            book = openpyxl.load_workbook(stream, read_only=True, data_only=True)
            visible = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
            sheets = {sheet.title: _sheet_text(sheet, name, limit) for sheet in visible}
    except (InputError, MemoryError):
        raise
    except Exception as error:  # openpyxl passes on whatever its XML parser raises.
        raise InputError(f"Cannot read {name}: the workbook is damaged ({error}).") from None
    filled = {title: text for title, text in sheets.items() if text.strip('\t\n"')}
    if len(filled) < 2:
        return "".join(filled.values()), []
    title = max(filled, key=lambda title: filled[title].rstrip().count("\n"))
    others = ", ".join(repr(other) for other in filled if other != title)
    return filled[title], [f"Only the longest sheet, {title!r}, was read, and not {others}."]
