"""What the lines of any text table show: its separator, titles, header and row index."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import TypeVar

from smoulder._checks import shown
from smoulder.reading.opening.text import Text
from smoulder.reading.table import cells, names
from smoulder.reading.table.cells import is_time

T = TypeVar("T")
Line = tuple[int, str]
Row = tuple[int, list[str]]

COMMENT = r"[ \t]*(?:%|#(?!N/A\b|NAME\?|(?:DIV/0|VALUE|REF|NUM|NULL)!))"
"""The start of a comment line. A spreadsheet's error value is a bad cell, and not a comment."""
EXPORTED = (
    *("t,i,j", "t,i,j,group_i,group_j"),
    *("t,sender,receiver", "t,sender,receiver,group_sender,group_receiver"),
)
"""The headers that `Contacts.to_csv` writes."""

_SAMPLE = 1000  # So many rows show what a column holds.
_UNIT = re.compile(r"[(\[].*[)\]]|m?s|sec(ond)?s?")
_PROSE = {"over", "of", "in", "by", "the", "with", "and", "per", "for"}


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


def numbered_lines(data: bytes) -> Iterator[Line]:
    """Each line that is not blank, with its number from 1."""
    for number, raw in enumerate(io.BytesIO(data), 1):
        if raw.strip(b' \t\n,;|"'):
            yield number, raw.decode().rstrip("\n")


def _later(lines: list[T]) -> list[T]:
    """The lines that are least likely to be a title or a header."""
    return lines[(len(lines) + 1) // 2 :] or lines


def usual_width(rows: list[list[str]]) -> tuple[int, float]:
    """The commonest number of fields, and the share of rows that have it. Later rows break ties."""
    width, count = Counter(map(len, reversed(rows))).most_common(1)[0]
    return width, count / len(rows)


def _only_in_numbers(fields: list[str]) -> bool:
    """Whether every comma is part of a number. Several fields like ``,5`` are padded columns."""
    marked = [field for field in fields if "," in field]
    form = rf"[-+]?\d{'+' if marked[1:] else '*'},\d+([eE][-+]?\d+)?"
    return all(re.fullmatch(form, field) or cells.is_grouped(field) for field in marked)


def find_separator(lines: list[str], least: int) -> str | None:
    """The mark that cuts most lines into `least` fields or more. None stands for white space.

    A comma among fields that white space sets apart, as in ``1 2 0,5``, is a decimal mark.
    """
    # A graph's last lines may be lone nodes, and networkx ends a line with {'a': 1, 'b': 2}.
    body = _later(lines) if least > 2 else [line.partition(" {")[0] for line in lines[:_SAMPLE]]
    spaced = [split(line, None) for line in body]
    width, share = usual_width(spaced)
    fields = [field for row in spaced for field in row]
    numbers = width > 1 and all(re.fullmatch(r"[-+]?\d+([.,]\d+)?", field) for field in fields)
    for mark in ",\t;|" if lines[0] in EXPORTED else "\t;,|":
        rows = [split(line, mark) for line in body]
        if 2 * sum(len(row) >= least for row in rows) < len(rows) + (least < 3):
            continue
        middle = all(len(row) == 3 and row[1].count(mark) in (1, 2) for row in spaced)
        if middle or (mark == "\t" and all(sum(" " in f for f in row) > 1 for row in rows)):
            return mark  # The labels have several words, as in 0 1,0 2.
        cut = {sum(map(bool, row)) for row in rows} != {width} or len(set(map(len, rows))) > 1
        grouped = all(re.fullmatch(r"\d{1,3}( \d{3})+", f) for row in rows for f in row if " " in f)
        if numbers and share == 1 and cut and not (grouped and any(" " in f for f in rows[0])):
            return None
        return None if mark == "," and width >= 3 and all(map(_only_in_numbers, spaced)) else mark
    if width >= 3 and not any(
        line.count(";") + line.count(",") == 1 == line.count(", ") for line in body
    ):
        return None
    return next((mark for mark in "\t;," if all(mark in line for line in body)), None)


def first_timed_row(rows: list[list[str]], chosen: Collection[int] = ()) -> int:
    """The position of the first row that has numbers or dates where the later rows have them.

    It is enough to have them in the columns that the user has `chosen` as the time and the ends.
    """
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
        timed = typed and all(is_time(row[k]) for k in typed if k < len(row))
        if timed and len(row) == len(later[-1]):
            break
    for position, row in enumerate(rows):
        filled = sum(map(bool, row)) >= 3  # An empty field beside a contact says nothing.
        hits = {k: is_time(f) for k, f in enumerate(row) if k in typed and (f or not filled)}
        votes = [*hits.values()], [hits[k] for k in chosen if k in hits and filled]
        if any(2 * sum(v) > len(v) for v in votes) and (position or not cells.numbers_columns(row)):
            return position
    return 0


def find_header(
    above: list[Line], separator: str | None, width: int, usual: Callable[[list[str]], bool]
) -> Row | None:
    """The line `above` the data that names the columns. A comment counts if it passes `usual`."""
    for number, line in reversed(above[-50:]):
        options = [split(line, separator), re.split(r"[\s,;]+", line.strip())]
        if is_comment(line):
            texts = (bare := line.lstrip("#% \t")).rpartition(":")[2].strip(), bare
            options = [split(text, mark) for text in texts for mark in (separator, ",", ";", None)]
        for fields in options:
            if separator is None and len(fields) > width:
                fields = [field for field in fields if not _UNIT.fullmatch(field)]
            fits = len(fields) <= width or (separator and fields == split(line, separator))
            if fits and usual(fields):
                return number, fields
    for number, line in reversed(above[-50:]):
        fields = split(line, separator)
        prose = separator is None and (", " in line or _PROSE & set(map(str.lower, fields)))
        full = len(fields) >= width - 1 if separator else len(fields) == width
        least = 2 if len(fields) == width and not fields[0] else 3  # pandas' index has no name.
        if not is_comment(line) and not prose and full and sum(map(bool, fields)) >= least:
            return number, fields
    return None


def note_titles(text: Text, titles: list[Line]) -> None:
    for number, line in titles:
        text.note("lines-skipped", f"Line {number}, {shown(line, 40)}, was skipped as a title.")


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


@dataclass
class Rows:
    """A text's rows with their line numbers, for inputs whose rows may differ in length."""

    text: Text
    separator: str | None
    rows: list[Row]
    comments: list[Line]
    header: list[str] | None = None

    @classmethod
    def of(cls, text: Text) -> "Rows":
        """Every line that is neither blank nor a comment, as its trimmed fields."""
        lines, comments = list[Line](), list[Line]()
        for entry in numbered_lines(text.data):
            (comments if is_comment(entry[1]) else lines).append(entry)
        mark = find_separator([line for _, line in lines[:_SAMPLE]], 2) if lines else None
        return cls(text, mark, [(number, split(line, mark)) for number, line in lines], comments)

    def below_header(self, is_header: Callable[[list[str], list[Row]], bool]) -> "Rows":
        """These rows without their header, the titles above it and their row index.

        `is_header` is given a row and those below it, and knows the names of one kind of table.
        """
        for position, (_, header) in enumerate(self.rows[:10]):
            above, rows = self.rows[:position], self.rows[position + 1 :]
            # Rows as wide as this one may be data, which only plain names are allowed to overrule.
            width = sum(map(bool, header))
            plain = names.end_columns(header) or names.says(" ".join(header), {"degree", "gap"})
            plain = plain and not any(set(header) & set(row) - {""} for _, row in above)
            if sum(sum(map(bool, row)) == width > 1 for _, row in above) > bool(plain):
                continue
            if cells.numbers_columns(header) or is_header(header, rows):
                note_titles(self.text, [(number, " ".join(row).strip()) for number, row in above])
                return self._without_index(header, rows)
            if cells.is_number(header[0]):
                break
        return self

    def _has_row_names(self, header: list[str], firsts: list[str]) -> bool:
        """Whether a first column with no repeats is the one that the header lacks, as in R."""
        named, rowed = (f'"{field}"'.encode() in self.text.data for field in (header[0], firsts[0]))
        found = named and all(map(cells.is_number, firsts))
        if header[1:] and not (found and rowed):
            self.text.note(
                "doubtful-columns",
                f"The header has {len(header)} names for {len(header) + 1} columns, and the first"
                f" column was {'' if found else 'not '}taken as a row index. If that is wrong, add"
                " the missing name, which is 'index' for a row index.",
            )
        return found

    def _without_index(self, header: list[str], rows: list[Row]) -> "Rows":
        """The rows and the header, less a leading row index as pandas or R writes it.

        pandas leaves the index's name empty, and R leaves it out or writes ``""``.
        """
        firsts = [fields[0] for _, fields in rows]
        if rows and all(len(fields) == len(header) + 1 and fields[-1] for _, fields in rows):
            rising = all(map(str.isdecimal, firsts)) and sorted(set(firsts), key=int) == firsts
            # Under one name, 1,5 and 2,5 may as well be numbers with a decimal comma.
            plain = len(header) > 1 or b'"' in self.text.data or self.separator != ","
            if plain and (cells.counts_rows(firsts) or (rising and len(header) > 1)):
                header = ["", *header]
            elif len(set(firsts)) == len(firsts) and (header[1:] or self.separator is None):
                header = [""] * self._has_row_names(header, firsts) + header
        while len(header) > 1 and names.is_index(header[0]) and rows and len(rows[0][1]) > 1:
            if header[0] and not all(fields[0].isdecimal() for _, fields in rows):
                break
            header, rows = header[1:], [(number, fields[1:] or [""]) for number, fields in rows]
        return Rows(self.text, self.separator, rows, self.comments, header)
