"""What a text file's leading lines show: its separator, its first row and its header."""

import re
from collections import Counter
from typing import TypeVar

from smoulder._io import cells, names
from smoulder._io.rows import is_comment, split
from smoulder.contacts.times import is_time

T = TypeVar("T")
Line = tuple[int, str]

_UNIT = re.compile(r"[(\[].*[)\]]|m?s|sec(ond)?s?")
_PROSE = {"over", "of", "in", "by", "the", "with", "and", "per", "for"}


def _later(lines: list[T]) -> list[T]:
    """The lines that are least likely to be a title or a header."""
    return lines[(len(lines) + 1) // 2 :] or lines


def usual_width(rows: list[list[str]]) -> tuple[int, float]:
    """The commonest number of fields, and the share of rows that have it. Later rows break ties."""
    width, count = Counter(map(len, reversed(rows))).most_common(1)[0]
    return width, count / len(rows)


def find_separator(lines: list[str]) -> str | None:
    """The mark that cuts most lines into three fields or more. None stands for white space."""
    body = _later(lines)
    spaced = [split(line, None) for line in body]
    width, share = usual_width(spaced)
    fields = [field for row in spaced for field in row]
    numbers = all(re.fullmatch(r"[-+]?\d+([.,]\d+)?", field) for field in fields)
    for mark in "\t;,|":
        rows = [split(line, mark) for line in body]
        if 2 * sum(len(row) >= 3 for row in rows) < len(rows):
            continue
        cut = {sum(map(bool, row)) for row in rows} != {width} or len(set(map(len, rows))) > 1
        grouped = all(re.fullmatch(r"\d{1,3}( \d{3})+", f) for row in rows for f in row if " " in f)
        if numbers and share == 1 and cut and not (grouped and any(" " in f for f in rows[0])):
            return None
        if mark == "," and width >= 3 and all(re.fullmatch(r"[^,]*|-?\d+,\d+", f) for f in fields):
            return None
        return mark
    if width >= 3 and not any(
        line.count(";") + line.count(",") == 1 == line.count(", ") for line in body
    ):
        return None
    return next((mark for mark in "\t;," if all(mark in line for line in body)), None)


def find_first_row(rows: list[list[str]]) -> int:
    """The position of the first row that has numbers or dates where the later rows have them."""
    later = _later(rows)
    typed = {
        k
        for k in range(usual_width(later)[0])
        if 2 * sum(k < len(row) and is_time(row[k]) for row in later) > len(later)
    }
    for position, row in enumerate(rows[:30]):
        if not any(map(is_time, row)) and names.names_contacts(row):
            below = rows[position + 1 : position + 2]
            units = any(not any(map(is_time, r)) and any(map(_UNIT.fullmatch, r)) for r in below)
            return position + 1 + units
        if (
            len(row) == len(later[-1])
            and typed
            and all(is_time(row[k]) for k in typed if k < len(row))
        ):
            break
    for position, row in enumerate(rows):
        hits = [is_time(field) for k, field in enumerate(row) if k in typed]
        numbering = position == 0 and cells.numbers_columns(row)
        if 2 * sum(hits) > len(hits) and not numbering:
            return position
    return 0


def find_header(
    above: list[Line], separator: str | None, width: int
) -> tuple[int, list[str]] | None:
    """The line above the data that names the columns. A comment must use the usual names."""
    for number, line in reversed(above[-50:]):
        if not is_comment(line):
            options = [split(line, separator), re.split(r"[\s,;]+", line.strip())]
        else:
            bare = line.lstrip("#% \t")
            options = [
                split(text, mark)
                for text in (bare.rpartition(":")[2].strip(), bare)
                for mark in (separator, ",", None)
            ]
        for fields in options:
            if separator is None and len(fields) > width:
                fields = [field for field in fields if not _UNIT.fullmatch(field)]
            fits = len(fields) <= width or (separator and fields == split(line, separator))
            if fits and names.names_contacts(fields):
                return number, fields
    for number, line in reversed(above[-50:]):
        fields = split(line, separator)
        prose = separator is None and _PROSE.intersection(map(str.lower, fields))
        full = len(fields) >= width - 1 if separator else len(fields) == width
        if not is_comment(line) and not prose and full and sum(map(bool, fields)) >= 3:
            return number, fields
    return None
