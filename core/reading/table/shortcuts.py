"""Quick checks on a large file's raw bytes, which can spare it a slower, more careful parse."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from smoulder._arrays import Array
from smoulder.reading.pieces import each

_PIECE = 2**19  # These bytes, and the masks made of them, stay in the processor's cache.
_ZERO, _SPACE, _NEWLINE = b"0 \n"
_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?Z?)?", re.ASCII)
_SHAPE = bytes.maketrans(b"123456789", b"000000000")


class Spelling(NamedTuple):
    """The irregularities that a file may have. Each calls for a slower way of parsing it."""

    padded: bool
    """Whether any field may be like 007, +7 or -0, which a parser of numbers would respell."""
    loose: bool
    """Whether any line may hold nothing but separators."""
    spread: bool
    """Whether white space comes otherwise than as one space between two fields."""


def _look(piece: bytes) -> Spelling:
    """The spelling of a piece, whose first and last bytes serve only as neighbours."""
    values = np.frombuffer(piece, np.uint8)
    before, own, after = values[:-2], values[1:-1], values[2:]
    marks = values < ord(".")  # White space, a comma, a quote or a sign.
    for mark in b";|":
        if mark in piece:
            marks |= values == mark
    zeros = own == _ZERO
    padded = (zeros & marks[:-2] & (after - _ZERO < 10)).any() or (
        b"-" in piece and (zeros & (before == ord("-"))).any()
    )
    loose, spread = False, b"\t" in piece
    if (marks[:-1] & marks[1:]).any():
        loose = bool(((before == _NEWLINE) & marks[1:-1] & (own != _NEWLINE) & marks[2:]).any())
        spread = spread or bool(((own == _SPACE) & (np.minimum(before, after) <= _SPACE)).any())
    return Spelling(bool(padded), loose, spread)


def survey(data: bytes) -> Spelling:
    """The `Spelling` of a whole file, checked in pieces that stay in the processor's cache."""

    def look(begin: int) -> Spelling:
        piece = data[max(begin - 1, 0) : begin + _PIECE + 1]
        return _look(b"\n" * (not begin) + piece + b"\n" * (begin + _PIECE >= len(data)))

    signed = b"+" in data and bool(re.search(rb"\+(?<![eE\d]\+)\d", data))
    found = [Spelling(signed, False, False), *each(look, range(0, len(data), _PIECE))]
    return Spelling(*map(any, zip(*found, strict=True)))


def iso_shape(fields: list[str]) -> bytes | None:
    """The ISO date form that all `fields` share, as in ``0000-00-00`` plus a null byte; or None."""
    shapes = {field.encode().translate(_SHAPE) for field in fields}
    return shapes.pop() + b"\0" if len(shapes) == 1 and _ISO.fullmatch(fields[0]) else None


def from_bytes(values: Array, shape: bytes) -> Array:
    """The instants in fields of that shape. Any other field raises ValueError."""
    values = np.ascontiguousarray(values, f"S{len(shape)}")
    if values.tobytes().translate(_SHAPE) != shape * values.size:
        raise ValueError("a field has another shape")
    changes = np.ones(values.size, bool)
    changes[1:] = values[1:] != values[:-1]
    distinct = values[changes].astype(f"S{len(shape.rstrip(b'Z' + bytes(1)))}")
    return distinct.astype("datetime64[us]")[np.cumsum(changes) - 1]


def fills_exactly(data: bytes, frame: pd.DataFrame, shapes: dict[int, bytes]) -> bool:
    """Whether dates and plain whole numbers account for every byte, so that none is like 007."""
    size = len(frame) * (frame.shape[1] - 1 + sum(len(shape) - 1 for shape in shapes.values()))
    for values in (frame[k].to_numpy() for k in frame if k not in shapes):
        if values.dtype.kind != "i" or values.min() < 0:
            return False
        powers = range(1, len(str(values.max())))
        size += values.size + sum(np.count_nonzero(values >= 10**power) for power in powers)
    return size == len(data) - data.count(b"\n")
