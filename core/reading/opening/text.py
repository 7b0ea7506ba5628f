"""A file's bytes as UTF-8 text, within the limits."""

import codecs
import io
import math
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from smoulder.errors import InputError, LimitError
from smoulder.notes import Note

# A file is held in memory while it is parsed, and these limits keep that to a few gigabytes.
MAX_BYTES = 2**31
MAX_LINES = 50_000_000
MAX_LINE_LENGTH = 2**20
MAX_COLUMNS = 1000
MAX_EXPANSION = 100  # Real tables are compressed some ten times over.

_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook",
    b"ARROW1": "a Feather or Arrow file",
    b"\x89HDF": "an HDF5 file",
    b"%PDF-": "a PDF file",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"7z\xbc\xaf": "a 7z archive",
}


@dataclass
class Source:
    """An input's name for messages, and the notes so far on how it is being read."""

    name: str
    notes: list[Note] = field(default_factory=list)

    def note(self, code: str, text: str) -> None:
        self.notes.append(Note(code, text))

    def refusal(self, cause: str, kind: type[InputError] = InputError) -> InputError:
        return kind(f"Cannot read {self.name}: {cause}.")


@dataclass
class Text(Source):
    """A file's content in UTF-8 with ``\\n`` line ends, or the `frame` of a Parquet file."""

    data: bytes = b""
    frame: Any = None
    member: str = ""
    """The file's name within an archive of several."""


@dataclass
class Allowance:
    """What is left of the limits, which the files of an archive share."""

    size: int
    lines: int
    expanded: float = math.inf
    """The size past which a small compressed file has expanded too far."""

    def take(self, text: Text, size: int, lines: int = 0) -> None:
        """Count so many bytes and lines against the limits, and refuse `text` if it passes one."""
        self.size, self.lines = self.size - size, self.lines - lines
        for past, limit in [
            (self.lines < 0, f"{MAX_LINES:,} lines; split it"),
            (self.size < 0, f"{MAX_BYTES / 2**20:,.0f} MiB when decompressed; split it"),
            (MAX_BYTES - self.size > self.expanded, f"expanding {MAX_EXPANSION} times; unpack it"),
        ]:
            if past:
                raise text.refusal(f"it is past the limit of {limit}", LimitError)


def _wide_encoding(head: bytes) -> str | None:
    """UTF-16 or UTF-32 by the byte-order mark, or UTF-16 by its zero bytes."""
    if head.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return "utf-32"
    if head.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return "utf-16"
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > 0.4 * len(head) and min(even, odd) < 0.02 * len(head):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def decode(stream: Any, text: Text, left: Allowance, long_lines: bool) -> None:
    """Fill `text` a piece at a time, so that a file past a limit is refused as it gets there."""
    head = stream.peek(512)[:512]
    if kind := next((kind for mark, kind in _FOREIGN.items() if head.startswith(mark)), None):
        raise text.refusal(f"it is {kind}, which is binary; save it as CSV or xlsx")
    if wide := _wide_encoding(head):
        stream = io.TextIOWrapper(stream, wide, newline="")
    content, open_line, returned = io.BytesIO(), 0, False
    while piece := stream.read(MAX_LINE_LENGTH):
        piece = piece.encode() if wide else piece
        opening = "" if content.tell() else piece[:4096].decode("latin-1")
        if b"\0" in piece or len(_CONTROL.findall(opening)) > 2:
            raise text.refusal("it is binary, not text")
        long_lines = long_lines or "<gexf" in opening
        if returned or b"\r" in piece:  # One piece may end in the middle of \r\n.
            piece, returned = piece.removeprefix(b"\n" * returned), piece.endswith(b"\r")
            piece = piece.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        first, last = piece.find(b"\n"), piece.rfind(b"\n")
        if not long_lines and open_line + (first if first >= 0 else len(piece)) > MAX_LINE_LENGTH:
            check_table(Text(text.name, data=content.getvalue() + piece))
        open_line = len(piece) - last - 1 + (open_line if last < 0 else 0)
        left.take(text, len(piece), int(np.count_nonzero(np.frombuffer(piece, np.uint8) == 10)))
        content.write(piece)
    text.data = _as_utf8(content.getvalue().removesuffix(b"\x1a"), text)


def check_table(text: Text) -> None:
    """Stop if a text that should be a table opens as XML or JSON does, or has too long a line."""
    head = text.data[:1000].removeprefix(codecs.BOM_UTF8)
    if re.match(rb'\s*(<\?xml|<[!?a-zA-Z][^\n]*>\s*[\n<]|[{\[]\s*["{\[])', head):
        raise text.refusal("it is HTML, XML or JSON, and not a table; save it as CSV")
    check_lines(text)


def check_lines(text: Text) -> None:
    """Stop if any line is longer than `MAX_LINE_LENGTH`."""
    data, begin = text.data, 0
    while begin + MAX_LINE_LENGTH < len(data):
        if (end := data.rfind(b"\n", begin, begin + MAX_LINE_LENGTH + 1)) < 0:
            line = data.count(b"\n", 0, begin) + 1
            cause = f"line {line} is past the limit of {MAX_LINE_LENGTH:,} characters"
            raise text.refusal(f"{cause}; give each row a line of its own", LimitError)
        begin = end + 1


def _as_utf8(data: bytes, text: Text) -> bytes:
    if data.isascii():
        return data
    try:
        data.decode()
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        lenient = data.decode(errors="replace")
        invalid = lenient.count("\ufffd")
        if len(lenient) - len(lenient.encode("ascii", "ignore")) >= 2 * invalid:
            raise text.refusal(f"it is UTF-8, but line {line} is cut off or damaged") from None
        try:
            data = data.decode("cp1252").encode()
        except UnicodeDecodeError:
            raise text.refusal("it is neither UTF-8 nor Windows-1252; save it as UTF-8") from None
        told = f"Line {line} is not UTF-8, so the file was read as Windows-1252."
        text.note("encoding-assumed", told)
    return data.replace(codecs.BOM_UTF8, b"")
