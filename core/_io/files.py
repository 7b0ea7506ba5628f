"""Writing files: whole or not at all, never over an input, and with users' text kept as text."""

import io
import json
import math
import numbers
import os
import re
import stat
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path
from typing import TYPE_CHECKING, Any

from smoulder._io.replacing import replaced_together
from smoulder.errors import InputError
from smoulder.notes import Note
from smoulder.notes.inputs import Noted, sources_of

if TYPE_CHECKING:
    import pandas as pd

FilePath = str | os.PathLike[str]

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_EMPIRICAL = re.compile(r"\s*empirical\s*:(.*)", re.IGNORECASE | re.DOTALL)
_COMPRESSIONS = (".gz", ".bz2", ".xz", ".zip")
_NOT_CSV = re.compile(
    r"\.(xls[xmb]?|ods|docx?|parquet|pq|feather|arrow|h5|hdf5?|nc|pkl|pickle|np[yz]|mat|rds|rdata"
    r"|dta|sav|db|sqlite3?|jsonl?|xml|html?|tex|toml|ya?ml|graphml|gexf|gml|png|pdf|svg|eps|jpe?g"
    r"|zstd?|lz4|lzma|7z|rar|tar|t[gx]z|tbz2?|gz|bz2|xz|zip)"
)

_inputs: ContextVar[frozenset[tuple[int, int]]] = ContextVar("inputs", default=frozenset())
"""The `_identity` of each file that `protecting` forbids writing over."""


def empirical_file(value: object) -> str | None:
    """The FILE in a text ``empirical:FILE``, or None for anything else."""
    match = _EMPIRICAL.fullmatch(value) if isinstance(value, str) else None
    return match[1].strip() if match else None


def _identity(file: FilePath | int) -> tuple[int, int] | None:
    """The device and inode, which all names of a file share; None unless it is a regular file."""
    try:
        status = os.stat(file if isinstance(file, int) else os.path.expanduser(file))
    except (OSError, ValueError):
        return None
    return (status.st_dev, status.st_ino) if stat.S_ISREG(status.st_mode) else None


def files_of(*values: object) -> tuple[str, ...]:
    """The absolute paths of the files that some arguments name, or that they were read from.

    A value that was read from files lists them as ``source_files``. A folder stands for its files.
    """
    found: list[str] = []
    for value in values:
        if isinstance(value, Noted):
            found += sources_of([value])
            continue
        name = value.name if isinstance(value, io.IOBase) and hasattr(value, "name") else value
        if isinstance(name, str | os.PathLike):
            path = os.path.abspath(os.path.expanduser(empirical_file(name) or os.fsdecode(name)))
            inside = [os.path.join(top, file) for top, _, files in os.walk(path) for file in files]
            found += inside or [path]
    return tuple(dict.fromkeys(filter(_identity, found)))


@contextmanager
def protecting(inputs: Iterable[FilePath | int]) -> Iterator[None]:
    """While it lasts, refuse to write over these paths or file descriptors, under any name."""
    token = _inputs.set(_inputs.get().union(filter(None, map(_identity, inputs))))
    try:
        yield
    finally:
        _inputs.reset(token)


def check_writable(path: FilePath, *, folder: bool = False) -> Path:
    """Refuse a destination that cannot be written, before the work that would fill it."""
    target = Path(os.path.expanduser(path))
    try:
        if target.exists() and target.is_dir() != folder:
            raise InputError(f"Cannot write {target}: it is {'not ' if folder else ''}a folder.")
        if not folder and target.exists() and not target.is_file():
            raise InputError(f"Cannot write {target}: it is not a regular file.")
        real = Path(os.path.realpath(target))
        start = real if folder else real.parent
        parent = next(place for place in (start, *start.parents) if place.exists())
    except OSError as error:
        raise InputError(f"Cannot write {target}: {error.strerror}.") from None
    if _identity(real) in _inputs.get():
        raise InputError(
            f"Cannot write {target}: it is also an input, which would be lost. Choose another "
            "name or folder for the output."
        )
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"Cannot write {target}: {parent} is not a writable folder.")
    return target


def create_like(path: Path, model: Path) -> None:
    """Create an empty file that nobody can read who cannot read `model`, if that exists."""
    if not model.exists():
        path.touch(exist_ok=False)
        return
    status = model.stat()
    mode = stat.S_IMODE(status.st_mode) | 0o600
    path.touch(0o600, exist_ok=False)
    if path.stat().st_gid != status.st_gid:
        try:
            os.chown(path, -1, status.st_gid)
        except OSError:
            mode &= ~0o070
    with suppress(OSError):  # Some file systems have no permissions.
        path.chmod(mode)


@contextmanager
def whole_file(path: FilePath) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which replaces `path` once the block succeeds.

    A file that is replaced keeps its permissions. Inside a `replaced_together` block, the
    replacement is put off until that block ends.
    """
    target = Path(os.path.realpath(check_writable(path)))
    temporary = target.with_name(f".{os.urandom(4).hex()}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        with replaced_together() as drafts:
            drafts[temporary] = target
            try:
                create_like(temporary, target)
                yield temporary
                with temporary.open("rb+") as file:
                    os.fsync(file.fileno())  # Some file systems report a full disk only now.
            except BaseException:
                temporary.unlink(missing_ok=True)
                del drafts[temporary]
                raise
            with suppress(OSError):
                temporary.chmod(temporary.stat().st_mode & target.stat().st_mode)
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror or error}.") from None


def write_text(path: FilePath, text: str) -> None:
    """Write UTF-8 text."""
    with whole_file(path) as temporary:
        temporary.write_text(text, encoding="utf-8")


def spreadsheet_text(value: Any) -> Any:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    risky = isinstance(value, str) and value.lstrip("' ").startswith(tuple("=+-@\t\r"))
    return "'" + value if risky and not _NUMBER.fullmatch(value) else value


def table_format(path: FilePath) -> tuple[str, str | None]:
    """The separator and the compression that a table's name asks for. Other formats are refused."""
    name = Path(Path(path).name.lower())
    compression = name.suffix if name.suffix in _COMPRESSIONS else None
    suffix = Path(name.stem).suffix if compression else name.suffix
    if _NOT_CSV.fullmatch(suffix):
        raise InputError(
            f"Cannot write {path}: tables are not written as {suffix}. End the name in .csv or "
            f".tsv, and to compress it add one of {', '.join(_COMPRESSIONS)}."
        )
    return "\t" if suffix in (".tsv", ".tab") else ",", compression


@contextmanager
def _compressing(path: Path, compression: str | None, member: str) -> Iterator[Any]:
    """Open a file for writing bytes. Unpacking it gives a file called `member`."""
    import bz2
    import gzip
    import lzma
    import zipfile

    with ExitStack() as stack:
        file: Any = stack.enter_context(path.open("wb"))
        if compression == ".zip":
            archive = stack.enter_context(zipfile.ZipFile(file, "w"))
            entry = zipfile.ZipInfo(member, time.localtime()[:6])
            entry.compress_type = zipfile.ZIP_DEFLATED
            file = stack.enter_context(archive.open(entry, "w", force_zip64=True))
        elif compression == ".gz":
            file = stack.enter_context(gzip.GzipFile(member, "wb", fileobj=file))
        elif compression == ".bz2":
            file = stack.enter_context(bz2.BZ2File(file, "wb"))
        elif compression == ".xz":
            file = stack.enter_context(lzma.LZMAFile(file, "wb"))
        yield file


def write_csv(path: FilePath, table: "pd.DataFrame") -> None:
    """Write a table without its index, as its name says. Nothing in it can run as a formula."""
    separator, compression = table_format(path)
    safe = table.rename(columns=spreadsheet_text)
    has_return = "\r" in "".join(map(str, safe.columns))
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "biufM":
            cells = safe.iloc[:, position].astype(object).map(spreadsheet_text)
            has_return = has_return or "\r" in "".join(map(str, cells.to_numpy()))
            safe.isetitem(position, cells)
    # A cell is sure to be quoted only if it holds a character of the line ending. A bare carriage
    # return would start a row of its own.
    ending = "\r\n" if has_return else "\n"
    with (
        whole_file(path) as temporary,
        _compressing(temporary, compression, Path(path).stem) as file,
    ):
        safe.to_csv(file, mode="wb", sep=separator, index=False, lineterminator=ending)


def plain_data(value: Any) -> Any:
    """`value` in JSON's own types. What is infinite or undefined becomes None."""
    if value is None or isinstance(value, bool | str):
        return value
    if getattr(getattr(value, "dtype", None), "kind", "") == "m" and not value.shape:
        return str(value)  # NumPy's lengths of time pass for whole numbers.
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        if value and all(isinstance(item, Note) for item in value):
            return [{"code": note.code, "text": str(note)} for note in value]
        return [plain_data(item) for item in value]
    if hasattr(value, "columns"):
        return plain_data(value.to_dict("records"))
    if hasattr(value, "tolist"):
        return plain_data(value.tolist())
    if hasattr(value, "to_dict"):
        return plain_data(value.to_dict())
    return str(value)


def strict_json(value: Any) -> str:
    """JSON with no NaN and no Infinity."""
    return json.dumps(plain_data(value), allow_nan=False)
