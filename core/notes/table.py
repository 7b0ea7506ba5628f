"""The form of an entry in the table of codes."""

from enum import IntEnum
from typing import NamedTuple


class Rank(IntEnum):
    """The order in which notes are given."""

    ALARM = 0
    WARNING = 1
    REMARK = 2


class Code(NamedTuple):
    """An entry for a note's code: how much it matters, and its meaning for the manual."""

    rank: Rank
    meaning: str


def alarm(meaning: str) -> Code:
    """A note that says that the numbers must not be used as they stand."""
    return Code(Rank.ALARM, meaning)


def warning(meaning: str) -> Code:
    """A note on something that could change the answer."""
    return Code(Rank.WARNING, meaning)


def remark(meaning: str) -> Code:
    """A note that explains a value, or says what was done."""
    return Code(Rank.REMARK, meaning)
