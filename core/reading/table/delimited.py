"""A text file of contacts as a table: rows of one width, parsed by pandas."""

import io
import re
from collections.abc import Iterator
from itertools import islice, pairwise
from typing import Any

import numpy as np
import pandas as pd

from smoulder._checks import shown
from smoulder._spelling import option
from smoulder.errors import InputError
from smoulder.reading.opening.text import MAX_COLUMNS, Text, check_table
from smoulder.reading.pieces import stacked
from smoulder.reading.table import cells, dialect, names, shortcuts
from smoulder.reading.table.base import Table
from smoulder.reading.table.dialect import Line, Row, is_comment, numbered_lines, split

_SAMPLE = 300  # The leading rows that settle the separator, the header and the columns' types.
_PIECE = 2**20  # pandas parses so many bytes within the processor's cache.
_ROUNDS_ROUGHLY = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
_KONECT = r"% *(a?sym|bip) +(\w*weighted|\w*signed|positive|dynamic)"
_DAY = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
_SPACED_DATE = rf'(?<![^ \t\n])({_DAY} +{cells.CLOCK}[^\s"]*)(?![^ \t\n])'


def undecided_mark(value: str, table: Table) -> InputError:
    """The refusal of a number, such as 1,234, whose mark may be of decimals or of thousands."""
    return table.refusal(
        f"the number {value!r} may be {cells.both_readings(value)};"
        f" give {option('decimal', 'comma')} or {option('decimal', 'point')}"
    )


class TextTable(Table):
    """The table of a text file, with its separator, header and comments found.

    `chosen` is None unless the user gave ``columns=``. It then holds the positions of the time and
    the ends, if that gave any, and rows may differ in width. With `iso_dates`, a large file's
    columns of ISO dates are parsed as they are read.

    Attributes
    ----------
    comments : list of str
    above : (line number, fields) or None
        The line just above the rows.
    unended : str
        The last line, if no line break follows it.
    """

    def __init__(self, text: Text, *, chosen: tuple[int, ...] | None, iso_dates: bool) -> None:
        super().__init__(text.name, text.notes, in_memory=False)
        check_table(text)
        self._data, self.chosen, self._ragged = text.data, chosen, chosen is not None
        head = self._head()
        lines = [line for _, line in head if not is_comment(line)]
        self.separator = dialect.find_separator(lines, 3)
        if self.separator is None:
            head = self._tidy_spaces(head)
        self._blank_out(self._find_body(text, head))
        self.unended = self._data[self._data.rfind(b"\n") + 1 :].decode()
        self._refuse_widths(islice(self._rows(), _SAMPLE))
        self.frame = self._parse(iso_dates and len(self._data) > _PIECE)
        self._check_widths()

    def _head(self) -> list[Line]:
        """The leading lines, as far as it takes to get a sample of rows."""
        head, rows = list[Line](), 0
        for entry in self._whole_lines("[,;\t]"):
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
        sample, data = "\n".join(line for _, line in head), self._data
        if any(mark in data and re.search(rb"%c (?<=[ \t]..)" % mark, data) for mark in b"#%"):
            self._data = re.sub(rb'(?m)^([^#%"\n]*[^#%"\s])[ \t]+[#%] .*', rb"\1", data)
        if re.search(_SPACED_DATE, sample) and not re.search(r"(?i)\b(date|day)\s+time\b", sample):
            self._data = re.sub(_SPACED_DATE.encode(), rb'"\1"', self._data)
        return self._head()

    def _find_body(self, text: Text, head: list[Line]) -> int:
        """Settle how wide the rows are and what their columns are called. Return their start."""
        lines = [entry for entry in head if not is_comment(entry[1])]
        rows = [split(line, self.separator) for _, line in lines]
        if max(map(len, rows)) > MAX_COLUMNS:
            raise self.refusal(f"it is past the limit of {MAX_COLUMNS:,} columns")
        if (first := dialect.first_timed_row(rows, self.chosen or ())) == len(rows):
            raise self.refusal("it has a header but no contacts")
        self._sample, start = rows[first:], lines[first][0]
        self.above: Row | None = (lines[first - 1][0], rows[first - 1]) if first else None
        whole = self._sample if self._data.endswith(b"\n") else self._sample[:-1] or self._sample
        width = dialect.usual_width(whole[::-1])[0]
        if max(map(len, whole)) < 3:
            raise self.too_narrow(width)
        above, width = [entry for entry in head if entry[0] < start], max(width, 3)
        found = dialect.find_header(above, self.separator, width, names.names_contacts)
        number, header = found or (0, [])
        if len(header) == width - 1 and self._has_index(width, lines[first][1]):
            header = ["", *header]
        self._width = max(width, len(header))
        self.header = header + [""] * (self._width - len(header)) if header else None
        dialect.note_titles(text, [line for line in lines[:first] if line[0] != number])
        self.comments = [line for n, line in above if is_comment(line) and n != number]
        self._heed_format(head[0][1].strip())
        return start

    def _heed_format(self, opening: str) -> None:
        """What the first line of a KONECT or Matrix Market file says about its columns."""
        if konect := re.fullmatch(_KONECT, opening):
            self.directed = {"asym": True, "sym": False}.get(konect[1])
        if self.header:
            return
        if konect and self._width == 4:
            self.declared = "i,j,state,t" if konect[2] == "dynamic" else "i,j,weight,t"
        if konect and konect[1] == "bip":
            self.kinds = "left", "right"
        weighted = (konect and konect[2] != "unweighted") or opening.startswith("%%MatrixMarket")
        unix = all(len(row[-1]) > 8 and row[-1].isdecimal() for row in self._sample)
        if weighted and self._width == 3 and not (self._ragged or unix):
            raise self.refusal(
                f"it has no times, as {shown(opening, 40)} makes the third column a weight; if that"
                f" is the time, give {option('columns', 'i,j,t')}"
            )

    def _has_index(self, width: int, line: str) -> bool:
        """Whether the column that a header lacks is a leading index, as R writes, or the last."""
        firsts = [row[0] for row in self._sample]
        if len(set(firsts)) < len(firsts) or not any(row[-1] for row in self._sample):
            return False
        # R's row names keep their quotes when the rows are sorted or filtered.
        found = cells.counts_rows(firsts) or bool(re.match(r'"[\d.]+"', line))
        if self._ragged or found:
            return found
        raise self.refusal(
            f"its header has {width - 1} names for {width} columns; add the missing name,"
            f" or give the columns' numbers, such as {option('columns', '2,3,4')}"
        )

    def _blank_out(self, start: int) -> None:
        """Empty every line that is not a row, which keeps the rows' line numbers."""
        if skipped := sum(map(len, islice(io.BytesIO(self._data), start - 1))):
            self._data = b"\n" * (start - 1) + memoryview(self._data)[skipped:]
        if b"#" in self._data or b"%" in self._data:
            comment = re.compile(rf"\n({dialect.COMMENT}.*)".encode())
            self.comments += map(bytes.decode, comment.findall(self._data))
            self._data = comment.sub(b"\n", self._data)
        self._spelling = shortcuts.survey(self._data)
        if self._spelling.loose:
            self._data = re.sub(rb'\n[ \t,;|"]+(?=\n|\Z)', b"\n", self._data)
            self._spelling = shortcuts.survey(self._data)

    def _whole_lines(self, before: str) -> Iterator[Line]:
        """The lines, with those that a quoted field spans joined. `before` matches a separator."""
        lines, unclosed = numbered_lines(self._data), re.compile(rf'({before}) *"([^"]|"")*$')
        for number, line in lines:
            while line.count('"') % 2 and not is_comment(line) and unclosed.search(line):
                if len(line) > 10_000 or not (more := next(lines, None)):
                    raise self.refusal(f"line {number} opens a quote that is never closed")
                line += " " + more[1]
            yield number, line

    def _rows(self) -> Iterator[Row]:
        """Each row with its line number. This is slow, and serves only to find a fault."""
        mark = re.escape(self.separator or " \t")
        return ((n, split(line, self.separator)) for n, line in self._whole_lines(f"^|[{mark}]"))

    def _read(self, shapes: dict[int, bytes], **options: Any) -> pd.DataFrame:
        """Parse the rows: in pieces on several threads, unless quotes may span lines."""
        data, cuts, quoted = self._data, [0], b'"' in self._data
        while not quoted and (cut := data.find(b"\n", cuts[-1] + _PIECE) + 1):
            cuts.append(cut)
        # pandas takes a piece's width on trust from its first row, so each starts with a good one.
        lead = next(numbered_lines(data))[1].encode() + b"\n"

        def parse(bounds: tuple[int, int]) -> dict[Any, Any]:
            start, end = bounds
            piece = pd.read_csv(
                io.BytesIO(lead + memoryview(data)[start:end] if start else data[:end]),
                sep=self.separator or (r"\s+" if self._spelling.spread else " "),
                header=None,
                names=range(self._width),
                index_col=False,
                na_filter=False,
                skipinitialspace=self.separator is not None,
                low_memory=False,
                **options,
            )
            return {k: _compact(piece[k].to_numpy(), shapes.get(k))[bool(start) :] for k in piece}

        room = min(2 * len(data) // len(lead), len(data) // (2 * self._width)) + 1
        return stacked(parse, list(pairwise([*cuts, len(data)])), room)

    def _parse(self, iso_dates: bool) -> pd.DataFrame:
        """All columns: numbers where the sample has only numbers, else text."""
        fields = [(k, field) for row in self._sample for k, field in enumerate(row[: self._width])]
        possible = self.separator != "," and not any("." in field for _, field in fields)
        marked = {k for k, field in fields if possible and cells.shows_decimal_comma(field)}
        fields = [(k, field.replace(",", ".") if k in marked else field) for k, field in fields]
        self._mark = "comma" if marked else "point"
        self._texts = {k for k, field in fields if not cells.PLAIN_NUMBER.fullmatch(field)}
        # Before pandas 3.1, the quick parser rounds correctly only up to 15 digits.
        numbers = [field for k, field in fields if k not in self._texts]
        exact = any(("." in text and len(text) > 16) or "e" in text.lower() for text in numbers)
        trim, shapes = self._ragged or len(self._sample[0]) > self._width, {}
        for column in self._texts if iso_dates else ():
            if shape := shortcuts.iso_shape([field for k, field in fields if k == column]):
                shapes[column] = shape
        kinds = dict.fromkeys(self._texts, "O") | {k: f"S{len(s)}" for k, s in shapes.items()}
        try:
            frame = self._read(
                shapes,
                dtype={k: np.dtype(kind) for k, kind in kinds.items()},
                usecols=range(self._width) if trim else None,
                decimal="," if marked else ".",
                **({"float_precision": "round_trip"} if exact and _ROUNDS_ROUGHLY else {}),
            )
        except (pd.errors.ParserError, OverflowError) as error:
            self._refuse_widths(self._rows())
            if self._ragged or isinstance(error, OverflowError):
                raise self.refusal(f"its rows are malformed ({str(error).strip()})") from None
            self._ragged = True  # The only extra fields are empty.
            return self._parse(iso_dates)
        except ValueError:
            if not shapes:
                raise
            return self._parse(iso_dates=False)  # Some date is unlike the others.
        if shapes and shortcuts.fills_exactly(self._data, frame, shapes):
            self._spelling = self._spelling._replace(padded=False)  # It was only the dates.
        return frame

    def _refuse_widths(self, rows: Iterator[Row]) -> None:
        """Stop at the first row whose fields may have slipped into the wrong columns."""
        for number, fields in rows:
            if not (short := len(fields) < self._width) and not any(fields[self._width :]):
                continue
            count = f"line {number} has {len(fields)} fields, not {self._width}"
            if short and self.unended and number > self._data.count(b"\n"):
                raise self.refusal(f"it seems cut off, as its last {count}")
            # Under a header, a row may leave out its last values. Missing ones are caught later.
            if not self._ragged and not (short and self.header and self.separator):
                remedy = f"mend it, or give {option('columns')} if only the extra columns vary"
                raise self.refusal(f"{count}; {remedy}")

    def _check_widths(self) -> None:
        last, quoted = self.frame[self._width - 1], b'"' in self._data
        if last.dtype.kind not in "iufM" and (last == "").any():
            marks = self._data.count(self.separator.encode()) if self.separator else 0
            if marks != len(last) * (self._width - 1) or quoted:
                self._refuse_widths(self._rows())
        texts = (column for _, column in self.frame.items() if quoted and column.dtype.kind == "O")
        if any("\n" in str(value) for column in texts for value in column.unique()):
            self.note(
                "rows-span-lines", "Some quoted values span lines, which were read as one row."
            )

    def place(self, row: int) -> str:
        rows = self._rows() if b'"' in self._data else numbered_lines(self._data)
        return f"line {next(islice(rows, row, None), ('?',))[0]}"

    def _as_text(self, column: int) -> pd.Series:
        if column in self._texts and self.frame[column].dtype.kind != "M":
            return self.frame[column]
        return self._read({}, usecols=[column], dtype=np.dtype(object))[column]

    def as_given(self, column: int) -> pd.Series:
        plain = self.frame[column].dtype.kind == "i" and not self._spelling.padded
        return self.frame[column] if plain else self._as_text(column)

    def as_times(self, column: int, decimal: str | None) -> pd.Series:
        values = self.frame[column]
        if values.dtype.kind != "f" or decimal == self._mark:
            return self._as_text(column) if values.dtype.kind == "O" else values
        pointed = [row[column] for row in self._sample if "." in "".join(row[column : column + 1])]
        thousands = pointed and all(map(cells.GROUPED_BY_POINTS.fullmatch, pointed))
        # Decimals are written to a fixed length or without trailing zeros, never as 980 and 1.800.
        bare = len(pointed) < len(self._sample)
        if thousands and decimal is None and bare and any(text[-1] == "0" for text in pointed):
            raise undecided_mark(pointed[0], self)
        if decimal is not None or (thousands and self.separator == ";"):
            return self._as_text(column)
        if thousands and self.separator == "\t":
            self.note("time-format", f"The point in {pointed[0]} was read as a decimal point.")
        return values


def _compact(values: Any, shape: bytes | None) -> Any:
    """A piece of a column in little memory: ISO dates as instants, and integers in 32 bits."""
    if shape is not None:
        return shortcuts.from_bytes(values, shape)
    narrow = values.dtype == np.int64 and -(2**31) <= values.min() <= values.max() < 2**31
    return values.astype(np.int32) if narrow else values
