"""Reading users' text files, whatever their encoding and separator."""

import codecs
import csv
from pathlib import Path

from smoulder._files import FilePath
from smoulder.errors import InputError


def read_text(path: FilePath) -> str:
    """The text of a file in UTF-8, UTF-16 or Windows-1252."""
    try:
        raw = Path(path).read_bytes()
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}.") from None
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16")
    if b"\0" in raw:
        raise InputError(f"Cannot read {path}: it is binary, not text.")
    try:
        return raw.decode("utf-8-sig")
    except UnicodeDecodeError:
        return raw.decode("cp1252")


def read_rows(path: FilePath) -> list[tuple[int, list[str]]]:
    """The line number and the trimmed fields of each row that is neither blank nor a comment."""
    lines = [
        (number, line)
        for number, line in enumerate(read_text(path).splitlines(), 1)
        if line.strip(" \t,;") and not line.lstrip().startswith(("#", "%"))
    ]
    mark = next((m for m in "\t;," if 2 * sum(m in line for _, line in lines) > len(lines)), None)
    split = (lambda line: next(csv.reader([line], delimiter=mark))) if mark else str.split
    return [(number, [field.strip() for field in split(line)]) for number, line in lines]
