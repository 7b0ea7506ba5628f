"""Writing files: whole or not at all, with users' text kept as text."""

import json
import math
import numbers
import os
import re
import secrets
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from smoulder.errors import InputError

if TYPE_CHECKING:
    import pandas as pd

FilePath = str | os.PathLike[str]

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")


def check_writable(path: FilePath, *, folder: bool = False) -> Path:
    """Refuse a destination that cannot be written, before the work that would fill it."""
    target = Path(path)
    if target.exists() and target.is_dir() != folder:
        raise InputError(f"Cannot write {target}: it is {'not ' if folder else ''}a folder.")
    start = (target if folder else target.parent).absolute()
    parent = next(place for place in (start, *start.parents) if place.exists())
    if not parent.is_dir() or not os.access(parent, os.W_OK):
        raise InputError(f"Cannot write {target}: {parent} is not a writable folder.")
    return target


@contextmanager
def whole_file(path: FilePath) -> Iterator[Path]:
    """Yield a temporary path beside `path`, which replaces `path` once the block succeeds."""
    target = check_writable(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"Cannot write {path}: it is not a regular file.")
    temporary = target.with_name(f".{secrets.token_hex(4)}{target.suffix}")
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield temporary
            os.replace(temporary, target)
        finally:
            temporary.unlink(missing_ok=True)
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


def write_csv(path: FilePath, table: "pd.DataFrame") -> None:
    """Write a table without its index. No cell or heading can run as a formula."""
    safe = table.rename(columns=spreadsheet_text)
    for position, dtype in enumerate(safe.dtypes):
        if dtype.kind not in "biufM":
            safe.isetitem(position, safe.iloc[:, position].astype(object).map(spreadsheet_text))
    with whole_file(path) as temporary:
        safe.to_csv(temporary, index=False, lineterminator="\n")


def plain_data(value: Any) -> Any:
    """`value` in JSON's own types. What is infinite or undefined becomes None."""
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, Mapping):
        return {str(key): plain_data(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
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
