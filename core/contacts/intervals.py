"""The intervals during which a recording ran."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats
from smoulder._checks import shown
from smoulder._spelling import given, named
from smoulder.errors import InputError

Interval = tuple[float, float]
Intervals = tuple[Interval, ...]


def as_intervals(observed: Any, moment: Callable[[str, Any], float]) -> Intervals:
    """The intervals that `observed` gives, in order. It is one pair (start, end), or several.

    `moment` turns a start or an end into a time of the contacts.
    """
    try:
        parts = list(observed)
        several = not any(isinstance(part, str) or np.ndim(part) == 0 for part in parts)
        pairs = [(start, end) for start, end in (parts if several and parts else [parts])]
    except (TypeError, ValueError):
        raise InputError(
            f"{given('observed', shown(observed))} must be a pair (start, end), or a list of pairs."
        ) from None
    intervals = sorted((moment("observed", a), moment("observed", b)) for a, b in pairs)
    for start, end in intervals:
        if not start < end:
            raise InputError(
                f"{given('observed', f'({start:.15g}, {end:.15g})')} must end after it starts."
            )
    for (_, end), (start, _) in pairwise(intervals):
        if start <= end:
            raise InputError(
                f"Two intervals in {named('observed')} both hold the time {start:.15g}: join them, "
                "or end the first one earlier."
            )
    return tuple(intervals)


def overlap(one: Sequence[Interval], other: Sequence[Interval]) -> Intervals:
    """The times that lie in both lists of intervals."""
    parts = ((max(a, c), min(b, d)) for a, b in one for c, d in other)
    return tuple((start, end) for start, end in parts if start <= end)


def inside(times: Floats, intervals: Sequence[Interval]) -> NDArray[np.bool_]:
    """Which of `times` lie in one of the intervals, ends included."""
    starts, ends = np.array([(-np.inf, -np.inf), *intervals]).T
    return times <= ends[np.searchsorted(starts, times, "right") - 1]
