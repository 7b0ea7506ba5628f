"""The one place that opens users' files, and unpacks them by their content, not their names."""

import bz2
import gzip
import io
import lzma
import os
import re
import tarfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from functools import partial
from pathlib import Path, PurePosixPath
from typing import Any

from smoulder._checks import shown
from smoulder._io.files import FilePath
from smoulder.errors import InputError, LimitError
from smoulder.reading.opening import text as limits
from smoulder.reading.opening.parquet import joined_partitions, read_parquet
from smoulder.reading.opening.text import Allowance, Text, decode
from smoulder.reading.opening.workbooks import sheet_as_text
from smoulder.reading.table.cells import listed

Member = tuple[str, Callable[[], Any]]
"""A file's name within an archive, and a way to open it."""

MAX_ARCHIVE_FILES = 1000  # Each is sampled by itself, which takes some milliseconds.

_LAYERS = 3  # Enough for compressed files inside a compressed archive.
_MODEST_BYTES = 2**23  # So much is read in a second or two, however far it expanded.
_COMPRESSED: dict[bytes, Callable[..., Any]] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY|\x17rE)": bz2.open,
    rb"\xfd7zXZ": lzma.open,
}
_NO_DATA = r"\.|_(success|started|committed|(common_)?metadata)|(readme|licen[cs]e)(\.|$)"
"""The names of files in an archive that are skipped, such as hidden files and a README."""
_SELDOM_DATA = r"readme|licen[cs]e|meta\.|ent\."
"""The names of files that are read only if they begin as the archive's other files do."""


def is_file(source: Any) -> bool:
    """Whether this is a path or a file object. A DataFrame may have a column called read."""
    return isinstance(source, str | os.PathLike) or callable(getattr(source, "read", None))


def load(source: Any, *, long_lines: bool = False, modest: bool = False) -> Text:
    """The text of a path or a file object: plain, compressed, archived alone, xlsx or Parquet.

    With `modest`, a small file that expands hugely is refused.
    """
    text = _load(source, long_lines, modest, several=False)[0]
    if text.frame is not None:
        text.data, text.frame = text.frame.to_csv(index=False, lineterminator="\n").encode(), None
    return text


def load_all(source: Any) -> list[Text]:
    """Like `load`, but with each data file of an archive, and with Parquet left as a table."""
    return _load(source, long_lines=False, modest=False, several=True)


def read_text(path: FilePath) -> str:
    """The text of a file, whatever its compression and encoding. A sheet comes with tabs."""
    return load(path, long_lines=True).data.decode()


def _load(source: Any, long_lines: bool, modest: bool, several: bool) -> list[Text]:
    is_path = isinstance(source, str | os.PathLike)
    name = source if is_path else getattr(source, "name", None)
    whole = Text(os.fsdecode(name) if isinstance(name, str | os.PathLike) else "the file")
    left, texts = Allowance(limits.MAX_BYTES, limits.MAX_LINES), list[Text]()
    try:
        with ExitStack() as stack:
            path = Path(os.path.expanduser(source)) if is_path else None
            if path is None:
                parts = _unpacked(io.BufferedReader(_in_memory(source, whole)), whole, "", stack)
            elif path.is_dir():
                parts = _each(_in_folder(path, whole), whole, "", stack, 0)
            else:
                parts = _unpacked(stack.enter_context(path.open("rb")), whole, "", stack)
                if modest and (size := path.stat().st_size):
                    left.expanded = max(_MODEST_BYTES, limits.MAX_EXPANSION * size)
            for member, content in parts:
                text = Text(f"{member} in {whole.name}" if member else whole.name, member=member)
                texts.append(text)
                _check_count(len(texts), whole)
                if content.peek(4).startswith(b"PAR1"):
                    text.frame = read_parquet(_in_memory(content, text).getvalue(), text, left)
                else:
                    decode(content, text, left, long_lines)
    except InputError:
        raise
    except EOFError:
        raise whole.refusal("it is cut off before the end of its compressed data") from None
    except (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError) as error:
        raise whole.refusal(f"it is cut off or damaged ({error})") from None
    except UnicodeError as error:
        raise whole.refusal(f"it is cut off, or its encoding is damaged ({error})") from None
    except OSError as error:
        raise whole.refusal(error.strerror or f"it is damaged or unreadable ({error})") from None
    except (RuntimeError, ValueError) as error:  # An encrypted archive, or a closed file object.
        raise whole.refusal(str(error).rstrip(".")) from None
    texts = joined_partitions(texts, whole.name)
    if not texts or (texts[1:] and not several):
        files = f" ({listed(text.member for text in texts)}); unpack it and give one" * bool(texts)
        raise whole.refusal(f"the archive holds {len(texts)} files{files}")
    texts[0].notes[:0] = whole.notes
    return texts


def _in_memory(stream: Any, text: Text) -> Any:
    copy, left = io.BytesIO(), Allowance(limits.MAX_BYTES, 0)
    while chunk := stream.read(2**20):
        left.take(text, copy.write(chunk.encode() if isinstance(chunk, str) else chunk))
    copy.seek(0)
    return copy


def _check_count(count: int, text: Text) -> None:
    if count > MAX_ARCHIVE_FILES:
        cause = f"it is past the limit of {MAX_ARCHIVE_FILES:,} files; join them first"
        raise text.refusal(cause, LimitError)


def _in_folder(folder: Path, text: Text) -> list[Member]:
    """The files of a partitioned Parquet table, whose folders are named like ``ward=A``."""
    files, folders = [], [folder]
    for inner in folders:
        for path in inner.iterdir():
            files += [path] * path.is_file()
            folders += [path] * ("=" in path.name and path.is_dir())
    if not any(path.suffix in (".parquet", ".pq") or path.parent != folder for path in files):
        raise text.refusal("it is a folder; give a file, an archive or a partitioned Parquet table")
    return [(path.relative_to(folder).as_posix(), partial(path.open, "rb")) for path in files]


def _in_zip(stream: Any, text: Text, stack: ExitStack) -> list[Member]:
    """The files of a zip archive, or the sheet of a workbook."""
    on_disk = isinstance(stream, io.BufferedReader) and stream.seekable()
    stream = stream if on_disk else _in_memory(stream, text)
    archive = stack.enter_context(zipfile.ZipFile(stream))
    entries, names = [e for e in archive.infolist() if not e.is_dir()], archive.namelist()
    size = sum(entry.file_size for entry in entries)
    if "xl/workbook.xml" in names:
        content = sheet_as_text(stream, size, text).encode()
        return [("sheet", lambda: io.BufferedReader(io.BytesIO(content)))]
    if "content.xml" in names or "[Content_Types].xml" in names:
        raise text.refusal("it is an office document other than xlsx; save it as xlsx or CSV")
    Allowance(limits.MAX_BYTES, 0).take(text, size)
    return [(entry.filename, partial(archive.open, entry)) for entry in entries]


def _in_tar(stream: Any, text: Text, stack: ExitStack) -> list[Member]:
    content = _in_memory(stream, text)
    archive = stack.enter_context(tarfile.TarFile(fileobj=content))
    entries = [entry for entry in archive if not entry.isdir()]
    content.seek(archive.offset)  # tarfile takes a header that is cut off for the archive's end.
    if set(content.read()) != {0}:
        raise tarfile.TarError("its list of files does not end as that of a tar archive does")
    _name_skipped([e.name for e in entries if not e.isfile()], text, "They are not plain files.")
    return [(e.name, partial(archive.extractfile, e)) for e in entries if e.isfile()]


def _name_skipped(names: list[str], text: Text, reason: str) -> None:
    if names:
        files = listed((shown(name, 80) for name in names), 50)
        text.note("members-skipped", f"These files in the archive were not read: {files}. {reason}")


def _first_line(member: Member) -> bytes:
    """A summary of a file's first line, which is equal for files with the same columns."""
    with member[1]() as stream:
        head = stream.read(1000)
    line = head[:2] if b"\0" in head else head.partition(b"\n")[0].strip().lower()
    if re.search(rb"(^|[\s,;|])\d", line):
        return re.sub(rb"[^\s,;|]+", b"x", line)
    return b",".join(sorted(re.findall(rb'[^\s,;|"]+', line.removeprefix(b"\xef\xbb\xbf"))))


def _each(
    members: list[Member], text: Text, outer: str, stack: ExitStack, layers: int
) -> Iterator[tuple[str, Any]]:
    """The streams in the data files among `members`, in the natural order of their names.

    A file with a name such as KONECT's ``ent.`` or ``meta.`` is data if it begins as the data do.
    """

    def called(member: Member, pattern: str) -> bool:
        return bool(re.match(pattern, PurePosixPath(member[0]).name, re.IGNORECASE))

    possible = [member for member in members if not called(member, _NO_DATA)] or members
    _check_count(len(possible), text)
    data = [member for member in possible if not called(member, _SELDOM_DATA)] or possible
    if len(data) < len(possible):
        beginnings = set(map(_first_line, data))
        data = [member for member in possible if _first_line(member) in beginnings]
    reason = "They are named like hidden files or descriptions of data"
    reason += ", and those that could be data have other columns" * (len(data) < len(possible))
    reason += ". If one holds data, unpack it and read it by itself."
    _name_skipped([member[0] for member in members if member not in data], text, reason)
    for name, opener in sorted(data, key=lambda m: re.sub(r"\d+", lambda n: n[0].zfill(20), m[0])):
        with opener() as content:
            place = "/".join(filter(None, [outer, name if data[1:] or "=" in name else ""]))
            yield from _unpacked(content, text, place, stack, layers + 1)


def _unpacked(
    stream: Any, text: Text, member: str, stack: ExitStack, layers: int = 0
) -> Iterator[tuple[str, Any]]:
    """The streams inside any compression and archive, each with its name if there are several."""
    head = stream.peek(512)
    if opener := next((way for mark, way in _COMPRESSED.items() if re.match(mark, head)), None):
        members: list[Member] = [("content", partial(opener, stream))]
    elif head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        members = _in_zip(stream, text, stack)
    elif head[257:262] == b"ustar" and b"\0" in head[:257]:
        members = _in_tar(stream, text, stack)
    else:
        yield member, stream
        return
    if layers == _LAYERS:
        raise text.refusal(f"it is packed more than {_LAYERS} times over; unpack it", LimitError)
    yield from _each(members, text, member, stack, layers)
