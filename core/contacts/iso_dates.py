"""A large file's ISO dates, parsed from bytes without a Python object for each."""

import re

import numpy as np
import pandas as pd

from smoulder._arrays import Array

_ISO = re.compile(r"\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d{1,6})?)?Z?)?", re.ASCII)
_SHAPE = bytes.maketrans(b"123456789", b"000000000")


def iso_shape(fields: list[str]) -> bytes | None:
    """The ISO form that all of `fields` have, with 0 for a digit and an empty byte to end it."""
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
