"""Cutting text into rows and fields, and finding a table's header and its row index."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from smoulder._checks import shown
from smoulder._io import cells, names
from smoulder._io.text import Text

Row = tuple[int, list[str]]

COMMENT = r"[ \t]*(?:%|#(?!N/A\b|NAME\?|(?:DIV/0|VALUE|REF|NUM|NULL)!))"
"""The start of a comment line. A spreadsheet's error value is a bad cell, and not a comment."""

_SAMPLE = 1000


@dataclass
class Rows:
    """The rows below the header, each with its line number."""

    header: list[str] | None
    rows: list[Row]


def split(line: str, separator: str | None) -> list[str]:
    """The trimmed fields of one line. No separator means any run of spaces and tabs."""
    if '"' not in line:
        fields = line.split(separator) if separator else re.findall(r"[^ \t\n]+", line)
    else:
        line = line if separator else line.replace("\t", " ").strip()
        try:
            fields = next(csv.reader([line], delimiter=separator or " ", skipinitialspace=True))
        except csv.Error:  # One field is longer than the csv module allows.
            fields = [line]
    return [field.strip() for field in fields]


def is_comment(line: str) -> bool:
    return bool(re.match(COMMENT, line))


def numbered_lines(data: bytes) -> Iterator[tuple[int, str]]:
    """Each line that is not blank, with its number from 1."""
    for number, raw in enumerate(io.BytesIO(data), 1):
        if raw.strip(b' \t\n,;|"'):
            yield number, raw.decode().rstrip("\n")


def find_mark(lines: list[str]) -> str | None:
    """The separator that most lines hold. None stands for white space."""
    bare = [line.partition(" {")[0] for line in lines[:_SAMPLE]]
    return next((m for m in "\t;,|" if 2 * sum(m in line for line in bare) > len(bare)), None)


def split_rows(text: Text) -> list[Row]:
    """The line number and the trimmed fields of each row that is neither blank nor a comment."""
    lines = [entry for entry in numbered_lines(text.data) if not is_comment(entry[1])]
    mark = find_mark([line for _, line in lines[:_SAMPLE]])
    return [(number, split(line, mark)) for number, line in lines]


def is_above_numbers(fields: list[str], below: list[Row]) -> bool:
    """Whether a row has no number, and has a word where the rows below have only numbers."""
    if not below or any(map(cells.is_number, fields)):
        return False
    for k, field in enumerate(fields):
        column = [row[k] for _, row in below[:_SAMPLE] if k < len(row) and row[k]]
        column = [value for value in column if not cells.MISSING.fullmatch(value)]
        word = field and not cells.MISSING.fullmatch(field)
        if word and column and all(map(cells.is_number, column)):
            return True
    return False


def with_header(
    text: Text, rows: list[Row], is_header: Callable[[list[str], list[Row]], bool]
) -> Rows:
    """Find the header among the first rows, and take off a title above it and a row index.

    `is_header` is given a row and those below it, and knows the names of one kind of table.
    """
    for position, (_, fields) in enumerate(rows[:10]):
        below = rows[position + 1 :]
        # Rows as wide as this one may be data, which only plain names are allowed to overrule.
        width = sum(map(bool, fields))
        alike = sum(sum(map(bool, row)) == width > 1 for _, row in rows[:position])
        if alike > bool(names.end_columns(fields)):
            continue
        if cells.numbers_columns(fields) or is_header(fields, below):
            for number, title in rows[:position]:
                line = shown(" ".join(title).strip(), 40)
                text.notes.append(f"Line {number}, {line}, was skipped as a title.")
            return _without_index(fields, below, text)
        if any(map(cells.is_number, fields[:1])):
            break
    return Rows(None, rows)


def _without_index(header: list[str], rows: list[Row], text: Text) -> Rows:
    """pandas leaves the index's name empty, and R leaves it out or writes ``""``."""
    firsts = [fields[0] for _, fields in rows]
    if rows and all(len(fields) == len(header) + 1 and fields[-1] for _, fields in rows):
        rising = all(map(str.isdecimal, firsts)) and sorted(set(firsts), key=int) == firsts
        # Under one name, 1,5 and 2,5 may as well be numbers with a decimal comma.
        plain = len(header) > 1 or b'"' in text.data or b"," not in text.data
        if plain and (cells.counts_rows(firsts) or (rising and len(header) > 1)):
            header = ["", *header]
    while len(header) > 1 and names.is_index(header[0]) and rows and len(rows[0][1]) > 1:
        if header[0] and not all(fields[0].isdecimal() for _, fields in rows):
            break
        header, rows = header[1:], [(number, fields[1:] or [""]) for number, fields in rows]
    return Rows(header, rows)
