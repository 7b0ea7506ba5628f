"""The one place that opens, decompresses, decodes and limits users' files."""

import bz2
import codecs
import csv
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from smoulder._io.files import FilePath
from smoulder._io.workbooks import sheet_as_text
from smoulder.errors import InputError, LimitError

MAX_BYTES = 2**31
MAX_LINES = 50_000_000
MAX_LINE_LENGTH = 2**20
MAX_WORKBOOK_BYTES = 2**29

COMMENT = r"[ \t]*(?:%|#(?!N/A\b|NAME\?|(?:DIV/0|VALUE|REF|NUM|NULL)!))"
"""The start of a comment line. A spreadsheet's error value is a bad cell, and not a comment."""

_LAYERS = 3
_COMPRESSED = {rb"\x1f\x8b": gzip.open, rb"BZh[1-9](1AY|\x17rE)": bz2.open, rb"\xfd7zXZ": lzma.open}
_BESIDE_THE_DATA = re.compile(r"\.|readme|licen[cs]e|meta\.|ent\.", re.IGNORECASE)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19\x1c-\x1f]")
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Excel workbook",
    b"PAR1": "a Parquet file",
    b"\x89HDF": "an HDF5 file",
    b"%PDF-": "a PDF file",
    b"\x28\xb5\x2f\xfd": "compressed with Zstandard",
    b"7z\xbc\xaf": "a 7z archive",
}


@dataclass
class Text:
    """A file's content in UTF-8 with ``\\n`` line ends, and what was assumed to get it."""

    name: str
    data: bytes = b""
    notes: list[str] = field(default_factory=list)

    def refusal(self, cause: str, kind: type[InputError] = InputError) -> InputError:
        return kind(f"Cannot read {self.name}: {cause}.")


def load(source: Any, *, long_lines: bool = False, modest: bool = False) -> Text:
    """Read a path or a file object: plain, compressed, an archive of one file, or xlsx."""
    is_path = isinstance(source, str | os.PathLike)
    name = source if is_path else getattr(source, "name", None)
    text = Text(os.fsdecode(name) if isinstance(name, str | os.PathLike) else "the file")
    try:
        with ExitStack() as stack:
            if is_path:
                stream = stack.enter_context(open(os.path.expanduser(source), "rb"))
            else:
                stream = io.BufferedReader(_in_memory(source, text))
            _decode(_unwrapped(stream, text, stack), text, long_lines)
    except InputError:
        raise
    except EOFError:
        raise text.refusal("it is cut off before the end of its compressed data") from None
    except (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError) as error:
        raise text.refusal(f"it is cut off or damaged ({error})") from None
    except UnicodeError as error:
        raise text.refusal(f"it is cut off, or its encoding is damaged ({error})") from None
    except OSError as error:
        raise text.refusal(error.strerror or f"it is damaged or unreadable ({error})") from None
    except (RuntimeError, ValueError) as error:  # An encrypted archive, or a closed file object.
        raise text.refusal(str(error).rstrip(".")) from None
    return text


def _check_size(size: int, text: Text, limit: int | None = None) -> None:
    limit = MAX_BYTES if limit is None else limit
    if size > limit:
        cause = f"it is past the limit of {limit / 2**20:,.0f} MiB when decompressed; split it"
        raise text.refusal(cause, LimitError)


def _in_memory(stream: Any, text: Text) -> Any:
    copy = io.BytesIO()
    while chunk := stream.read(2**20):
        copy.write(chunk.encode() if isinstance(chunk, str) else chunk)
        _check_size(copy.tell(), text)
    copy.seek(0)
    return copy


def _only(names: list[str], text: Text) -> str:
    """The one data file of an archive, beside which there may be a README and the like."""
    wanted = [name for name in names if not _BESIDE_THE_DATA.match(PurePosixPath(name).name)]
    wanted = wanted or names
    if len(wanted) != 1:
        listed = f" ({', '.join(wanted[:4])}); unpack it and give one" if wanted else ""
        raise text.refusal(f"the archive holds {len(wanted)} files{listed}")
    return wanted[0]


def _from_zip(stream: Any, text: Text, stack: ExitStack) -> Any:
    seekable = stream if isinstance(stream, io.BufferedReader) and stream.seekable() else None
    stream = seekable or _in_memory(stream, text)
    archive = stack.enter_context(zipfile.ZipFile(stream))
    sizes = {entry.filename: entry.file_size for entry in archive.infolist() if not entry.is_dir()}
    if "xl/workbook.xml" in sizes:
        _check_size(sum(sizes.values()), text, MAX_WORKBOOK_BYTES)
        content, notes = sheet_as_text(stream, text.name, MAX_WORKBOOK_BYTES)
        text.notes += notes
        return io.BufferedReader(io.BytesIO(content.encode()))
    if "content.xml" in sizes or "[Content_Types].xml" in sizes:
        raise text.refusal("it is an office document other than xlsx; save it as xlsx or CSV")
    member = _only(list(sizes), text)
    _check_size(sizes[member], text)
    return archive.open(member)


def _unwrapped(stream: Any, text: Text, stack: ExitStack) -> Any:
    """The stream inside any compression and archive, which are known by content, not by name."""
    for _ in range(_LAYERS + 1):
        head = stream.peek(512)
        opener = next((way for mark, way in _COMPRESSED.items() if re.match(mark, head)), None)
        if opener is not None:
            stream = opener(stream)  # type: ignore[operator]
        elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
            stream = _from_zip(stream, text, stack)
        elif head[257:262] == b"ustar" and b"\0" in head[:257]:
            archive = stack.enter_context(tarfile.TarFile(fileobj=_in_memory(stream, text)))
            stream = archive.extractfile(_only([m.name for m in archive if m.isfile()], text))
        else:
            return stream
        stack.enter_context(stream)
    raise text.refusal(f"it is packed more than {_LAYERS} times over; unpack it", LimitError)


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


def _decode(stream: Any, text: Text, long_lines: bool) -> None:
    """Fill `text` a piece at a time, so that a file past a limit is refused as it gets there."""
    head = stream.peek(512)[:512]
    kind = next((kind for mark, kind in _FOREIGN.items() if head.startswith(mark)), None)
    if kind is not None:
        raise text.refusal(f"it is {kind}, which is binary; save it as CSV or xlsx")
    utf16_or_32 = _wide_encoding(head)
    # Latin-1 passes every byte through, and leaves the choice of encoding until all are seen.
    reader = io.TextIOWrapper(stream, utf16_or_32 or "latin-1", newline=None)
    content, lines, open_line = io.BytesIO(), 0, 0
    while piece := reader.read(MAX_LINE_LENGTH):
        if "\0" in piece or (not content.tell() and len(_CONTROL.findall(piece[:4096])) > 2):
            raise text.refusal("it is binary, not text")
        first, last = piece.find("\n"), piece.rfind("\n")
        if not long_lines and open_line + (first if first >= 0 else len(piece)) > MAX_LINE_LENGTH:
            raise _too_long(text, lines + 1)
        open_line = len(piece) - last - 1 + (open_line if last < 0 else 0)
        encoded = piece.encode("utf-8" if utf16_or_32 else "latin-1")
        lines += int(np.count_nonzero(np.frombuffer(encoded, np.uint8) == ord("\n")))
        if lines > MAX_LINES:
            raise text.refusal(f"it is past the limit of {MAX_LINES:,} lines; split it", LimitError)
        content.write(encoded)
        _check_size(content.tell(), text)
    text.data = _as_utf8(content.getvalue().removesuffix(b"\x1a"), text)


def check_lines(text: Text) -> None:
    """Refuse a text that was loaded with `long_lines`, and has turned out to be a table."""
    for begin in range(0, len(text.data) - MAX_LINE_LENGTH, MAX_LINE_LENGTH):
        if text.data.find(b"\n", begin, begin + MAX_LINE_LENGTH + 1) < 0:
            raise _too_long(text, text.data.count(b"\n", 0, begin) + 1)


def _too_long(text: Text, line: int) -> InputError:
    cause = f"line {line} is past the limit of {MAX_LINE_LENGTH:,} characters"
    return text.refusal(f"{cause}; give each row a line of its own", LimitError)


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
        text.notes.append(f"Line {line} is not UTF-8, so the file was read as Windows-1252.")
    return data.replace(codecs.BOM_UTF8, b"")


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


def read_text(path: FilePath) -> str:
    """The text of a file, whatever its compression and encoding. A sheet comes with tabs."""
    return load(path, long_lines=True).data.decode()


def read_rows(path: FilePath) -> list[tuple[int, list[str]]]:
    """The line number and the trimmed fields of each row that is neither blank nor a comment."""
    lines = [entry for entry in numbered_lines(load(path).data) if not is_comment(entry[1])]
    mark = next((m for m in "\t;," if 2 * sum(m in line for _, line in lines) > len(lines)), None)
    return [(number, split(line, mark)) for number, line in lines]
