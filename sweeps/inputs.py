"""The files that a sweep's parameters name, as they were when the sweep began.

A worker reads a file where it lies if it finds the same bytes there. Otherwise it reads a copy of
the bytes that came with the job.
"""

import functools
import hashlib
import os
import pickle
import tempfile
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import smoulder as sm
from smoulder._io.files import empirical_file
from smoulder.errors import InputError, LimitError

MAX_SENT_BYTES = 2**26
"""Input files are sent to the workers with the job, up to this many bytes in all."""

_LONGEST_LIST = 1000
"""A longer list is taken for data, and not searched for the names of files."""

_NAMED_GRAPHS = ("link", "triangle")


def digest_of(path: str | Path) -> str:
    """The SHA-256 digest of a file's content."""
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


@functools.lru_cache(maxsize=1024)
def _has_digest(path: str, digest: str, stamp: tuple[int, ...]) -> bool:
    """The file is read again only once its `stamp` has changed."""
    return digest_of(path) == digest


@dataclass(frozen=True)
class InputFile:
    """A file's absolute path and its digest, and its content unless that is too large to send."""

    path: str
    digest: str
    content: bytes | None = field(compare=False, repr=False)

    def is_at(self, path: str) -> bool:
        """Whether this process finds the same bytes at `path`."""
        try:
            now = os.stat(path)
            stamp = now.st_ino, now.st_size, now.st_mtime_ns, now.st_ctime_ns
            return _has_digest(path, self.digest, stamp)
        except OSError:
            return False

    @contextmanager
    def copied(self) -> Iterator[str]:
        """Yield the path of a private copy with the same name."""
        if self.content is None:
            raise LimitError(
                f"The worker finds {self.path} missing or changed, and the input files are past "
                f"the limit of {MAX_SENT_BYTES // 2**20} MiB that is sent to workers: give every "
                "worker the same file at that path, and leave it alone during the sweep."
            )
        with tempfile.TemporaryDirectory() as folder:
            copy = Path(folder, Path(self.path).name)
            copy.write_bytes(self.content)
            yield str(copy)


Files = Mapping[str, InputFile]
"""Input files by the names that the parameters give them."""


def _file_name(value: Any) -> str | None:
    """The name of the file that a value stands for, if there is such a file."""
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, str) and value not in _NAMED_GRAPHS:
        return empirical_file(value) or value
    return None


def _is_short_list(value: Any) -> bool:
    return type(value) in (list, tuple, dict) and len(value) <= _LONGEST_LIST


def _names_in(value: Any) -> Iterator[str | None]:
    items = value.values() if isinstance(value, dict) else value
    return map(_file_name, items if _is_short_list(value) else [value])


def find_files(values: Iterable[Any]) -> Files:
    """Read the files that the values name, directly or in a list or a dict."""
    files, room = {}, MAX_SENT_BYTES
    for name in sorted({name for value in values for name in _names_in(value) if name}):
        if not os.path.isfile(path := Path(os.path.expanduser(name)).absolute()):
            continue
        try:
            content = path.read_bytes() if path.stat().st_size <= room else None
            digest = digest_of(path) if content is None else hashlib.sha256(content).hexdigest()
        except OSError as error:
            raise InputError(f"Cannot read {name}: {error.strerror}.") from None
        files[name] = InputFile(str(path), digest, content)
        room -= len(content or b"")
    return files


@functools.lru_cache(maxsize=4)
def _read_once(reader: Callable[[Any], Any], source: Any) -> Any:
    if not isinstance(source, InputFile):
        return reader(source)
    if source.is_at(source.path):
        try:
            found = reader(source.path)
        except InputError:
            if source.is_at(source.path):
                raise
        else:
            if source.is_at(source.path):  # It may have been edited while it was being read.
                return found
    with source.copied() as copy:
        try:
            return reader(copy)
        except InputError as error:
            raise type(error)(str(error).replace(copy, source.path)) from None


def read(reader: Callable[[Any], Any], value: Any, files: Files) -> Any:
    """What `reader` makes of a text or a path. It is kept for a worker's next points."""
    name = _file_name(value)
    if name is not None and name in files:
        return _read_once(reader, files[name])
    if name is not None and os.path.isfile(os.path.expanduser(name)):
        raise InputError(f"Cannot read {name}: there was no such file where the sweep began.")
    return _read_once(reader, value)


@dataclass(frozen=True)
class _ContactReader:
    """`read_contacts` with its options, in a hashable form, so that its result can be cached."""

    pickled_options: bytes
    files: tuple[tuple[str, InputFile], ...]

    def __call__(self, source: Any) -> Any:
        with ExitStack() as copies:
            options = relocated(pickle.loads(self.pickled_options), dict(self.files), copies)
            return sm.read_contacts(source, **options)


def read_recording(source: Any, options: dict[str, Any], files: Files) -> Any:
    """The contacts in a file or a table, read with these options of `read_contacts`."""
    named = tuple((name, files[name]) for name in _names_in(options) if name and name in files)
    reader = _ContactReader(pickle.dumps(options), named)
    return read(reader, source, files) if isinstance(source, str | os.PathLike) else reader(source)


def relocated(value: Any, files: Files, stack: ExitStack) -> Any:
    """`value` with paths that lead this process to the same bytes, for as long as `stack` lasts."""

    def moved(item: Any) -> Any:
        name = _file_name(item)
        if name is None or name not in files or files[name].is_at(os.path.expanduser(name)):
            return item
        file = files[name]
        path = file.path if file.is_at(file.path) else stack.enter_context(file.copied())
        if isinstance(item, os.PathLike):
            return Path(path)
        return f"empirical:{path}" if empirical_file(item) else path

    if not _is_short_list(value):
        return moved(value)
    if isinstance(value, dict):
        return {key: moved(item) for key, item in value.items()}
    return type(value)(map(moved, value))
