"""One quick look at every byte of a file, which tells when a slower, careful parse is needed."""

import re
from typing import NamedTuple

import numpy as np

from smoulder.contacts.pieces import each

_PIECE = 2**19
_ZERO, _SPACE, _NEWLINE = b"0 \n"


class Spelling(NamedTuple):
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
    """The spelling of a whole file, taken in pieces that stay in the cache."""

    def look(begin: int) -> Spelling:
        piece = data[max(begin - 1, 0) : begin + _PIECE + 1]
        return _look(b"\n" * (not begin) + piece + b"\n" * (begin + _PIECE >= len(data)))

    signed = b"+" in data and bool(re.search(rb"\+(?<![eE\d]\+)\d", data))
    found = [Spelling(signed, False, False), *each(look, range(0, len(data), _PIECE))]
    return Spelling(*map(any, zip(*found, strict=True)))
