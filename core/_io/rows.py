"""A table that is read row by row, with its header and without its row index."""

from collections.abc import Callable
from dataclasses import dataclass

from smoulder._checks import shown
from smoulder._io import cells, names
from smoulder._io.text import Text, is_comment, numbered_lines, split

Row = tuple[int, list[str]]

_SAMPLE = 1000


@dataclass
class Rows:
    """The rows below the header, each with its line number."""

    header: list[str] | None
    rows: list[Row]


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
    for position, (_, fields) in enumerate(rows[:5]):
        below = rows[position + 1 :]
        if cells.numbers_columns(fields) or is_header(fields, below):
            for number, title in rows[:position]:
                line = shown(" ".join(title).strip(), 40)
                text.notes.append(f"Line {number}, {line}, was skipped as a title.")
            return _without_index(fields, below)
    return Rows(None, rows)


def _without_index(header: list[str], rows: list[Row]) -> Rows:
    """pandas leaves the index's name empty, and R leaves it out or writes ``""``."""
    firsts = [fields[0] for _, fields in rows]
    if rows and all(len(fields) == len(header) + 1 and fields[-1] for _, fields in rows):
        rising = all(map(str.isdecimal, firsts)) and sorted(set(firsts), key=int) == firsts
        if cells.counts_rows(firsts) or (rising and len(header) > 1):
            header = ["", *header]
    while len(header) > 1 and names.is_index(header[0]) and rows:
        if header[0] and not all(fields[0].isdecimal() for _, fields in rows):
            break
        header, rows = header[1:], [(number, fields[1:] or [""]) for number, fields in rows]
    return Rows(header, rows)
