"""From a text file to columns: the separator, the title, the header, and rows of one width."""

import io
import re
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pandas as pd

from smoulder._checks import shown
from smoulder._io import cells, names
from smoulder._io.rows import COMMENT, is_comment, numbered_lines, split
from smoulder._io.text import Text, refuse_markup
from smoulder._io.workbooks import MAX_COLUMNS
from smoulder._spelling import option
from smoulder.contacts.dialect import Line, find_first_row, find_header, find_separator, usual_width
from smoulder.contacts.iso_dates import fills_exactly, from_bytes, iso_shape
from smoulder.contacts.pieces import stacked
from smoulder.contacts.spelling import Spelling, survey
from smoulder.contacts.table import Table, too_narrow
from smoulder.contacts.times import (
    CLOCK,
    GROUPED_BY_POINTS,
    is_time,
    shows_decimal_comma,
    undecided_mark,
)

_SAMPLE = 300
_PIECE = 2**21
_ROUNDS_ROUGHLY = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_KONECT = r"% *(a?sym|bip) +(\w*weighted|\w*signed|positive|dynamic)"
_SPACED_DATE = rf'(?<![^ \t\n])(\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}} +{CLOCK}[^\s"]*)(?![^ \t\n])'


class TextTable(Table):
    """The table of a text file. With `ragged`, rows may differ in their number of fields.

    With `iso_dates`, a large file's columns of ISO dates are parsed as they are read.
    """

    in_memory = False
    _spelling: Spelling

    def __init__(self, text: Text, *, ragged: bool, iso_dates: bool) -> None:
        super().__init__(text.place, pd.DataFrame(), None)
        self.notes = text.notes
        self._data = text.data
        self._ragged = ragged
        self._iso_dates = iso_dates
        self._shapes: dict[int, bytes] = {}
        self._comments: list[bytes] = []
        refuse_markup(text, text.data)
        head = self._head()
        self.separator = find_separator([line for _, line in head if not is_comment(line)])
        if self.separator is None:
            head = self._tidy_spaces(head)
        self._find_body(head)
        self._blank_out()
        self._open_line = None if self._data.endswith(b"\n") else self._data.count(b"\n") + 1
        self._mark = self.separator or (r"\s+" if self._spelling.spread else " ")
        self.frame = self._parse()
        self._check_widths()
        if self._shapes and fills_exactly(self._data, self.frame, self._shapes):
            self._spelling = Spelling(False, *self._spelling[1:])  # It was only the dates.

    def _head(self) -> list[Line]:
        """The leading lines, as far as it takes to get a sample of rows."""
        head: list[Line] = []
        rows = 0
        for entry in numbered_lines(self._data):
            rows += not is_comment(entry[1])
            if rows or len(head) < 10_000:
                head.append(entry)
            if rows == _SAMPLE:
                break
        if not rows:
            raise self.refusal("it is empty, apart from comments" if head else "it is empty")
        return head

    def _tidy_spaces(self, head: list[Line]) -> list[Line]:
        """Where spaces separate: drop comments that follow a row, and keep a date with its hour."""
        sample = "\n".join(line for _, line in head)
        if any(
            m in self._data and re.search(rb"%b (?<=[ \t]..)" % m, self._data) for m in (b"#", b"%")
        ):
            self._data = re.sub(rb'(?m)^([^#%"\n]*[^#%"\s])[ \t]+[#%] .*', rb"\1", self._data)
        if re.search(_SPACED_DATE, sample) and not re.search(r"(?i)\b(date|day)\s+time\b", sample):
            self._data = re.sub(_SPACED_DATE.encode(), rb'"\1"', self._data)
        return self._head()

    def _find_body(self, head: list[Line]) -> None:
        """Settle where the rows start, how wide they are, and what their columns are called."""
        lines = [entry for entry in head if not is_comment(entry[1])]
        rows = [split(line, self.separator) for _, line in lines]
        if max(map(len, rows)) > MAX_COLUMNS:
            raise self.refusal(f"it is past the limit of {MAX_COLUMNS:,} columns")
        first = find_first_row(rows)
        if first == len(rows):
            raise self.refusal("it has a header but no contacts")
        self._sample, self._start = rows[first:], lines[first][0]
        self._above = (lines[first - 1][0], rows[first - 1]) if first else None
        whole = self._sample if self._data.endswith(b"\n") else self._sample[:-1] or self._sample
        self._width = usual_width(whole[::-1])[0]
        if self._width < 3 and max(map(len, whole)) < 3:
            raise self.refusal(too_narrow(self._width))
        self._width = max(self._width, 3)
        above = [entry for entry in head if entry[0] < self._start]
        number, header = find_header(above, self.separator, self._width) or (0, None)
        if header is not None:
            indexed = len({row[0] for row in self._sample}) == len(self._sample)
            if len(header) == self._width - 1 and indexed and self._counts_rows(header):
                header = ["", *header]
            self._width = max(self._width, len(header))
            self.header = header + [""] * (self._width - len(header))
        for skipped, line in lines[:first]:
            if skipped != number:
                self.notes.append(f"Line {skipped}, {shown(line, 40)}, was skipped as a title.")
        if not header:
            self._heed_format(head[0][1].strip())
        self._comments = [line.encode() for n, line in above if is_comment(line) and n != number]

    def _heed_format(self, opening: str) -> None:
        """What the first line of a KONECT or Matrix Market file says about its columns."""
        konect = re.fullmatch(_KONECT, opening)
        if konect and self._width == 4:
            self.declared, self.declared_weight = (3, 0, 1), 2
            self.declared_state = 2 if konect[2] == "dynamic" else None
        if konect and konect[1] == "bip":
            self.kinds = "left", "right"
        weighted = (konect and konect[2] != "unweighted") or opening.startswith("%%MatrixMarket")
        unix = all(len(row[-1]) > 8 and row[-1].isdecimal() for row in self._sample)
        if weighted and self._width == 3 and not (self._ragged or unix):
            raise self.refusal(
                f"it has no times, as {shown(opening, 40)} makes the third column a weight; if that"
                f" is the time, give {option('columns', 'i,j,t')}"
            )

    def _counts_rows(self, header: list[str]) -> bool:
        """Whether the column that a header lacks is a leading index, as R writes, or the last."""
        firsts = [row[0] for row in self._sample]
        if not any(row[-1] for row in self._sample):
            return False
        if cells.counts_rows(firsts):
            return True
        if self._ragged:
            return False
        raise self.refusal(
            f"its header has {len(header)} names for {self._width} columns; add the missing name,"
            f" or give the columns' numbers, such as {option('columns', '2,3,4')}"
        )

    def _blank_out(self) -> None:
        """Empty every line that is not a row, which keeps the rows' line numbers."""
        stream = io.BytesIO(self._data)
        for _ in range(self._start - 1):
            stream.readline()
        if stream.tell():
            self._data = b"\n" * (self._start - 1) + memoryview(self._data)[stream.tell() :]
        if b"#" in self._data or b"%" in self._data:
            comment = re.compile(rf"\n({COMMENT}.*)".encode())
            self._comments += comment.findall(self._data)
            self._data = comment.sub(b"\n", self._data)
        self._spelling = survey(self._data)
        if self._spelling.loose:
            self._data = re.sub(rb'\n[ \t,;|"]+(?=\n|\Z)', b"\n", self._data)
            self._spelling = survey(self._data)

    def _rows(self) -> Iterator[tuple[int, list[str]]]:
        """Each row with its line number. This is slow, and serves only to find a fault."""
        lines = numbered_lines(self._data)
        for number, line in lines:
            while self._opens_quote(line) and (more := next(lines, None)):
                line += " " + more[1]
                if len(line) > 10_000:
                    break
            if self._opens_quote(line):
                raise self.refusal(f"line {number} opens a quote that is cut off or never closed")
            yield number, split(line, self.separator)

    def _opens_quote(self, line: str) -> bool:
        mark = re.escape(self.separator or " \t")
        return line.count('"') % 2 == 1 and bool(re.search(rf'(^|[{mark}]) *"[^"]*$', line))

    def _read(self, shapes: dict[int, bytes] | None = None, **options: Any) -> pd.DataFrame:
        """Parse the rows: in pieces on several threads, unless quotes may span lines."""
        data, cuts, quoted = self._data, [0], b'"' in self._data
        while not quoted and (cut := data.find(b"\n", cuts[-1] + _PIECE) + 1):
            cuts.append(cut)
        # pandas takes a piece's width on trust from its first row, so each starts with a good one.
        lead = next(numbered_lines(data))[1].encode() + b"\n"

        def parse(bounds: tuple[int, int]) -> pd.DataFrame:
            start, end = bounds
            piece = pd.read_csv(
                io.BytesIO(lead + memoryview(data)[start:end] if start else data[:end]),
                sep=self._mark,
                header=None,
                names=range(self._width),
                index_col=False,
                na_filter=False,
                skipinitialspace=self.separator is not None,
                low_memory=False,
                **options,
            )
            for k, shape in (shapes or {}).items():
                piece[k] = from_bytes(piece[k].to_numpy(), shape)
            return piece.iloc[min(start, 1) :]

        room = min(2 * len(data) // len(lead), len(data) // (2 * self._width)) + 1
        return stacked(parse, list(pairwise([*cuts, len(data)])), room)

    def _parse(self) -> pd.DataFrame:
        """All columns: numbers where the sample has only numbers, else text."""
        fields = [(k, field) for row in self._sample for k, field in enumerate(row[: self._width])]
        possible = self.separator != "," and not any("." in field for _, field in fields)
        marked = {k for k, field in fields if possible and shows_decimal_comma(field)}
        fields = [(k, field.replace(",", ".") if k in marked else field) for k, field in fields]
        self._comma = bool(marked)
        self._texts = {k for k, field in fields if not cells.PLAIN_NUMBER.fullmatch(field)}
        # Before pandas 3.1, the quick parser rounds correctly only up to 15 digits.
        numbers = [field for k, field in fields if k not in self._texts]
        exact = any(("." in text and len(text) > 16) or "e" in text.lower() for text in numbers)
        self._refuse_widths(islice(self._rows(), _SAMPLE))
        trim = self._ragged or len(self._sample[0]) > self._width
        shapes = self._shapes = {}
        for column in self._texts if self._iso_dates and len(self._data) > _PIECE else ():
            if shape := iso_shape([field for k, field in fields if k == column]):
                shapes[column] = shape
        kinds = dict.fromkeys(self._texts, "O") | {k: f"S{len(s)}" for k, s in shapes.items()}
        try:
            return self._read(
                shapes,
                dtype={k: np.dtype(kind) for k, kind in kinds.items()},
                usecols=range(self._width) if trim else None,
                decimal="," if self._comma else ".",
                **({"float_precision": "round_trip"} if exact and _ROUNDS_ROUGHLY else {}),
            )
        except (pd.errors.ParserError, OverflowError) as error:
            self._refuse_widths(self._rows())
            if self._ragged or isinstance(error, OverflowError):
                raise self.refusal(f"its rows are malformed ({str(error).strip()})") from None
            self._ragged = True  # The only extra fields are empty.
        except ValueError:
            if not shapes:
                raise
            self._iso_dates = False  # Some date is unlike the others.
        return self._parse()

    def _refuse_widths(self, rows: Iterator[tuple[int, list[str]]]) -> None:
        """Stop at the first row whose fields may have slipped into the wrong columns."""
        for number, fields in rows:
            if len(fields) == self._width or (
                len(fields) > self._width and not any(fields[self._width :])
            ):
                continue
            short = len(fields) < self._width
            count = f"line {number} has {len(fields)} fields, not {self._width}"
            if short and number == self._open_line:
                raise self.refusal(f"it seems cut off, as its last {count}")
            # Under a header, a row may leave out its last values. Missing ones are caught later.
            if not self._ragged and not (short and self.header and self.separator):
                raise self.refusal(
                    f"{count}; mend it, or give {option('columns')} if only the extra columns vary"
                )

    def _check_widths(self) -> None:
        last = self.frame[self._width - 1]
        if last.dtype.kind not in "iufM" and (last == "").any():
            marks = self._data.count(self.separator.encode()) if self.separator else 0
            if marks != len(last) * (self._width - 1) or b'"' in self._data:
                self._refuse_widths(self._rows())
        if b'"' in self._data:
            texts = (column for _, column in self.frame.items() if column.dtype.kind == "O")
            if any("\n" in str(value) for column in texts for value in column.unique()):
                self.notes.append("Some quoted values span lines, which were read as one row.")

    def release(self) -> None:
        super().release()
        self._data = b""

    def place(self, row: int) -> str:
        rows = self._rows() if b'"' in self._data else numbered_lines(self._data)
        return f"line {next(islice(rows, row, None), ('?',))[0]}"

    def as_given(self, column: int) -> pd.Series:
        values = self.frame[column]
        if (column in self._texts and values.dtype.kind != "M") or (
            values.dtype.kind == "i" and not self._spelling.padded
        ):
            return values
        return self._read(usecols=[column], dtype=np.dtype(object))[column]

    def as_times(self, column: int, decimal: str | None) -> pd.Series:
        values = self.frame[column]
        pointed = [row[column] for row in self._sample if "." in "".join(row[column : column + 1])]
        thousands = pointed and all(map(GROUPED_BY_POINTS.fullmatch, pointed))
        if values.dtype.kind == "O" and column not in self._texts:
            return self._read(usecols=[column], dtype=np.dtype(object))[column]
        if values.dtype.kind != "f" or decimal == ("comma" if self._comma else "point"):
            return values
        # Decimals are written to a fixed length or without trailing zeros, never as 980 and 1.800.
        bare = len(pointed) < len(self._sample)
        if thousands and decimal is None and bare and any(text[-1] == "0" for text in pointed):
            raise undecided_mark(pointed[0], self)
        if decimal is not None or (thousands and self.separator == ";"):
            return self._read(usecols=[column], dtype=np.dtype(object))[column]
        if thousands and self.separator == "\t":
            self.notes.append(f"The point in {pointed[0]} was read as a decimal point.")
        return values

    def check_whole(self, times: Any, time: int, ends: tuple[int, int], labels: list[Any]) -> None:
        last = self._width - 1
        if not self._data.endswith(b"\n") and last in (time, *ends) and len(self.frame) > 10:
            others = self.frame[last].iloc[-10_000:-1]
            final = split(self._data[self._data.rfind(b"\n") + 1 :].decode(), self.separator)[-1]
            timed = last == time and others.dtype.kind == "O"
            if (timed or others.dtype.kind == "i") and 0 < len(final) < others.astype(
                str
            ).str.len().min():
                raise self.refusal(
                    f"it seems cut off in {self.place(len(self.frame) - 1)}, at {final!r}; if that"
                    " line is whole, end it with a line break"
                )
        self._check_above(ends, labels)
        self._check_comments(time, labels if 0 in ends else [])

    def _check_above(self, ends: tuple[int, int], labels: list[Any]) -> None:
        """Stop if the line above the rows names known nodes, and so is a row with a bad time."""
        if self._above is None:
            return
        number, fields = self._above
        numbering = cells.numbers_columns(["", *fields[1:]])
        if len(fields) == self._width and not (numbering or names.names_contacts(fields)):
            given = {fields[k] for k in ends}
            if len(given) == 2 and given <= set(map(str, labels)) and not self._ragged:
                raise self.refusal(
                    f"line {number} may be a header, or a contact with a bad time; mend or remove"
                    f" it, or give {option('columns')} if it is a header"
                )

    def _check_comments(self, time: int, labels: list[Any]) -> None:
        """Say so if comments look like rows, and stop if labels that lead a row look like them."""
        lines = [comment.decode().strip() for comment in self._comments]
        rows = [(line, split(line, self.separator)) for line in lines]
        like = [
            line
            for line, fields in rows
            if len(fields) == self._width
            and fields[0].strip("#%")
            and is_time(fields[time].lstrip("#%"))
        ]
        marks = {str(label)[0] for label in labels} if like else set()
        if (line := next((line for line in like if line[0] in marks), None)) is not None:
            raise self.refusal(
                f"the line {shown(line, 40)} may be a comment or a contact, as labels start with"
                f" {line[0]}; put the labels in quotes"
            )
        if like:
            example = shown(like[0], 40)
            self.notes.append(f"Comments that look like rows: {len(like):,}, such as {example}.")
