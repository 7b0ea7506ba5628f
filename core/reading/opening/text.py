"""The one place that opens, decompresses, decodes and limits users' files."""

import bz2
import codecs
import gzip
import io
import lzma
import math
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass, field
from functools import partial
from pathlib import PurePosixPath
from typing import Any

import numpy as np

from smoulder._io.files import FilePath
from smoulder._io.parquet import read_parquet
from smoulder._io.workbooks import sheet_as_text
from smoulder.errors import InputError, LimitError

MAX_BYTES = 2**31
MAX_LINES = 50_000_000
MAX_LINE_LENGTH = 2**20
MAX_WORKBOOK_BYTES = 2**29
MAX_ARCHIVE_FILES = 1000
MAX_EXPANSION = 100

_LAYERS = 3
_AT_ONCE = 2**29
_MODEST_BYTES = 2**23
_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_BESIDE_THE_DATA = re.compile(r"\.|readme|licen[cs]e|meta\.|ent\.", re.IGNORECASE)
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
class Text:
    """A file's content in UTF-8 with ``\\n`` line ends, and what was assumed to get it."""

    name: str
    data: bytes = b""
    notes: list[str] = field(default_factory=list)
    frame: Any = None
    """The table of a Parquet file, in place of `data`."""
    member: str = ""
    """The file's name within an archive of several."""

    @property
    def place(self) -> str:
        return f"{self.member} in {self.name}" if self.member else self.name

    def refusal(self, cause: str, kind: type[InputError] = InputError) -> InputError:
        return kind(f"Cannot read {self.place}: {cause}.")


@dataclass
class _Allowance:
    """What is left of the limits, which the files of an archive share."""

    size: int
    lines: int
    swollen: float = math.inf


def load(source: Any, *, long_lines: bool = False, modest: bool = False) -> Text:
    """Read a path or a file object: plain, compressed, an archive of one file, xlsx or Parquet.

    With `modest`, a small file that expands hugely is refused.
    """
    text = _load(source, long_lines, modest, several=False)[0]
    if text.frame is not None:
        text.data, text.frame = text.frame.to_csv(index=False, lineterminator="\n").encode(), None
    return text


def load_all(source: Any) -> list[Text]:
    """Like `load`, but with each data file of an archive, and with Parquet left as a table."""
    return _load(source, long_lines=False, modest=False, several=True)


def _load(source: Any, long_lines: bool, modest: bool, several: bool) -> list[Text]:
    is_path = isinstance(source, str | os.PathLike)
    name = source if is_path else getattr(source, "name", None)
    text = Text(os.fsdecode(name) if isinstance(name, str | os.PathLike) else "the file")
    left = _Allowance(MAX_BYTES, MAX_LINES)
    texts: list[Text] = []
    try:
        with ExitStack() as stack:
            if is_path:
                stream = stack.enter_context(open(os.path.expanduser(source), "rb"))
                if modest and (size := os.fstat(stream.fileno()).st_size):
                    left.swollen = max(_MODEST_BYTES, MAX_EXPANSION * size)
            else:
                stream = io.BufferedReader(_in_memory(source, text))
            for part, content in _unwrapped(stream, text, stack, several):
                if content is stream and is_path and _is_ready(stream, text):
                    return [text]
                if len(texts) == MAX_ARCHIVE_FILES:
                    raise _too_many(text)
                _decode(content, part, long_lines, left)
                texts.append(part)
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
    return texts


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


def _too_many(text: Text) -> InputError:
    cause = f"the archive is past the limit of {MAX_ARCHIVE_FILES:,} files; join them first"
    return text.refusal(cause, LimitError)


def _data_files(names: list[str], text: Text, several: bool) -> list[str]:
    """The data files of an archive, beside which there may be a README and the like."""
    wanted = [name for name in names if not _BESIDE_THE_DATA.match(PurePosixPath(name).name)]
    wanted = wanted or names
    if not wanted or (len(wanted) > 1 and not several):
        listed = f" ({', '.join(wanted[:4])}); unpack it and give one" if wanted else ""
        raise text.refusal(f"the archive holds {len(wanted)} files{listed}")
    if len(wanted) > MAX_ARCHIVE_FILES:
        raise _too_many(text)
    return sorted(wanted, key=lambda name: re.sub(r"\d+", lambda m: m[0].zfill(20), name))


def _from_zip(stream: Any, text: Text, stack: ExitStack) -> dict[str, Callable[[], Any]]:
    """A way to open each file of a zip archive, or the sheet of a workbook."""
    seekable = stream if isinstance(stream, io.BufferedReader) and stream.seekable() else None
    stream = seekable or _in_memory(stream, text)
    archive = stack.enter_context(zipfile.ZipFile(stream))
    sizes = {entry.filename: entry.file_size for entry in archive.infolist() if not entry.is_dir()}
    if "xl/workbook.xml" in sizes:
        _check_size(sum(sizes.values()), text, MAX_WORKBOOK_BYTES)
        content, notes = sheet_as_text(stream, text.name, MAX_WORKBOOK_BYTES)
        text.notes += notes
        return {"sheet": lambda: io.BufferedReader(io.BytesIO(content.encode()))}
    if "content.xml" in sizes or "[Content_Types].xml" in sizes:
        raise text.refusal("it is an office document other than xlsx; save it as xlsx or CSV")
    _check_size(sum(sizes.values()), text)
    return {name: partial(archive.open, name) for name in sizes}


def _unwrapped(
    stream: Any, text: Text, stack: ExitStack, several: bool, layers: int = 0
) -> Iterator[tuple[Text, Any]]:
    """The streams inside any compression and archive, which are known by content, not by name."""
    head = stream.peek(512)
    opener = next((way for mark, way in _COMPRESSED.items() if re.match(mark, head)), None)
    inner: dict[str, Callable[[], Any]]
    if opener is not None:
        inner = {"content": partial(opener, stream)}
    elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        inner = _from_zip(stream, text, stack)
    elif head[257:262] == b"ustar" and b"\0" in head[:257]:
        archive = stack.enter_context(tarfile.TarFile(fileobj=_in_memory(stream, text)))
        inner = {m.name: partial(archive.extractfile, m) for m in archive if m.isfile()}
    else:
        yield text, stream
        return
    if layers == _LAYERS:
        raise text.refusal(f"it is packed more than {_LAYERS} times over; unpack it", LimitError)
    names = _data_files(list(inner), text, several)
    for name in names:
        part = Text(text.name, member=name) if len(names) > 1 else text
        with inner[name]() as content:
            yield from _unwrapped(content, part, stack, several, layers + 1)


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


def _is_ready(stream: Any, text: Text) -> bool:
    """Take a large file in one piece if it needs no decoding and is within the limits."""
    if not MAX_LINE_LENGTH < os.fstat(stream.fileno()).st_size <= min(MAX_BYTES, _AT_ONCE):
        return False
    if re.fullmatch(rb"[\t\n -~]*", stream.peek(4096)):
        with open(stream.name, "rb", buffering=0) as again:
            data = again.read()
        pieces = np.array_split(np.frombuffer(data, np.uint8), len(data) // 2**18)
        lines = sum(np.count_nonzero(piece == ord("\n")) for piece in pieces)
        clean = data.isascii() and not any(mark in data for mark in b"\0\r\x1a")
        if clean and lines <= MAX_LINES and _long_line(data) is None:
            text.data = data
    return bool(text.data)


def _long_line(data: bytes) -> int | None:
    """The number of the first line that is past the limit."""
    begin = 0
    while begin + MAX_LINE_LENGTH < len(data):
        if (end := data.rfind(b"\n", begin, begin + MAX_LINE_LENGTH + 1)) < 0:
            return data.count(b"\n", 0, begin) + 1
        begin = end + 1
    return None


def _decode(stream: Any, text: Text, long_lines: bool, left: _Allowance) -> None:
    """Fill `text` a piece at a time, so that a file past a limit is refused as it gets there."""
    head = stream.peek(512)[:512]
    if head.startswith(b"PAR1"):
        text.frame = read_parquet(_in_memory(stream, text), text.name, left.lines, left.size)
        left.lines -= len(text.frame)
        left.size -= 8 * text.frame.size
        return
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
            if lines < 3:
                refuse_markup(text, content.getvalue()[:1000] + piece[:1000].encode())
            raise _too_long(text, lines + 1)
        open_line = len(piece) - last - 1 + (open_line if last < 0 else 0)
        encoded = piece.encode("utf-8" if utf16_or_32 else "latin-1")
        lines += int(np.count_nonzero(np.frombuffer(encoded, np.uint8) == ord("\n")))
        if lines > left.lines:
            raise text.refusal(f"it is past the limit of {MAX_LINES:,} lines; split it", LimitError)
        content.write(encoded)
        _check_size(MAX_BYTES - left.size + content.tell(), text)
        if content.tell() > left.swollen:
            cause = f"it is past the limit of expanding {MAX_EXPANSION} times over; unpack it first"
            raise text.refusal(cause, LimitError)
    reader.detach()
    left.size, left.lines = left.size - content.tell(), left.lines - lines
    text.data = _as_utf8(content.getvalue().removesuffix(b"\x1a"), text)


def refuse_markup(text: Text, head: bytes) -> None:
    """Stop if a file that should be a table opens as XML, HTML or JSON does."""
    head = head[:1000].removeprefix(codecs.BOM_UTF8).removeprefix("ï»¿".encode())
    if re.match(rb'\s*(<\?xml|<[!?a-zA-Z][^\n]*>\s*[\n<]|[{\[]\s*["{\[])', head):
        raise text.refusal("it is HTML, XML or JSON, and not a table; save it as CSV")


def check_lines(text: Text) -> None:
    """Refuse a text that was loaded with `long_lines`, and has turned out to be a table."""
    if (line := _long_line(text.data)) is not None:
        raise _too_long(text, line)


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


def read_text(path: FilePath) -> str:
    """The text of a file, whatever its compression and encoding. A sheet comes with tabs."""
    return load(path, long_lines=True).data.decode()
