"""Quick looks at every byte of a file, which tell when a slower, careful parse is needed."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

Bytes = NDArray[np.uint8]

_PIECE = 2**17


def _neighbours(data: bytes) -> Iterator[tuple[Bytes, Bytes, Bytes]]:
    """Each byte with the one before and the one after, in pieces that stay in the cache."""
    for begin in range(0, len(data), _PIECE):
        before = data[begin - 1 : begin] if begin else b"\n"
        after = data[begin + _PIECE : begin + _PIECE + 1] or b"\n"
        piece = np.frombuffer(before + data[begin : begin + _PIECE] + after, np.uint8)
        yield piece[:-2], piece[1:-1], piece[2:]


def _is_mark(values: Bytes) -> NDArray[np.bool_]:
    """White space, a separator, a quote or a sign."""
    return (values < ord(".")) | (values == ord(";")) | (values == ord("|"))


def has_padded_integers(data: bytes) -> bool:
    """Whether any field may be like 007, +7 or -0, which a parser of numbers would respell."""
    if b"+" in data and re.search(rb"\+(?<![eE\d]\+)\d", data):
        return True
    return any(
        (
            (own == ord("0"))
            & ((_is_mark(before) & (after - ord("0") < 10)) | (before == ord("-")))
        ).any()
        for before, own, after in _neighbours(data)
    )


def has_loose_lines(data: bytes) -> bool:
    """Whether any line may hold nothing but separators."""
    return any(
        (opening & _is_mark(own) & (own != ord("\n")) & _is_mark(after)).any()
        for before, own, after in _neighbours(data)
        if (opening := (before == ord("\n")) & (own - ord("0") >= 10)).any()
    )


def is_singly_spaced(data: bytes) -> bool:
    """Whether white space comes only as one space between two fields."""
    return b"\t" not in data and not any(
        ((own == ord(" ")) & ((before <= ord(" ")) | (after <= ord(" ")))).any()
        for before, own, after in _neighbours(data)
    )
