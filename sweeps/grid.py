"""The points of a sweep: every combination of its axes' values."""

import datetime
import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from smoulder._checks import choice, integer, number, positive, shown
from smoulder.errors import InputError, LimitError

MAX_POINTS = 250_000  # The most points in one sweep.


@dataclass(frozen=True)
class Grid:
    """Named axes. Points are numbered with the last axis running fastest."""

    axes: dict[str, list[Any]]

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> "Grid":
        """Read lists and ranges. The size is checked before any range is filled in."""
        if not isinstance(given, Mapping) or not given:
            raise InputError(f"The grid {shown(given)} must map parameters to their values.")
        size = math.prod(_length(name, axis) for name, axis in given.items())
        if size > MAX_POINTS:
            raise LimitError(
                f"The grid has {size:,} points, past the limit of {MAX_POINTS:,}: make it coarser, "
                "or split it."
            )
        return cls({name: _values(name, axis) for name, axis in given.items()})

    def without_mixed_numbers(self, spelt: Collection[str]) -> "Grid":
        """The grid with only floats on each axis that has any, except the axes named in `spelt`.

        Some parameters take a whole number as a node and a float as a share, and the 0 in
        ``[0, 0.1]`` is a share. `spelt` holds the axes that are only quoted in texts. Their values
        stay as written, since they may be part of a file's name.
        """
        return Grid({k: v if k in spelt else _as_floats(k, v) for k, v in self.axes.items()})

    @property
    def shape(self) -> tuple[int, ...]:
        return tuple(map(len, self.axes.values()))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def point(self, index: int) -> dict[str, Any]:
        """The parameters of one point."""
        places = np.unravel_index(index, self.shape)
        return {
            name: values[k] for (name, values), k in zip(self.axes.items(), places, strict=True)
        }


def _length(name: str, axis: Any) -> int:
    if not isinstance(name, str) or not re.fullmatch(r"[^\W\d_]\w*", name):
        raise InputError(f"{shown(name)} cannot name an axis: use letters, digits and _.")
    if isinstance(axis, Mapping):
        for key in axis:
            choice(f"key in the range of {name}", key, ("linear", "log", "points"))
        if len(axis) != 2 or "points" not in axis:
            raise InputError(
                f"The range of {name} needs 'points', and either 'linear' or 'log' with its ends."
            )
        return integer(f"the points of {name}", axis["points"])
    if isinstance(axis, str) or not isinstance(axis, Collection) or not getattr(axis, "ndim", 1):
        raise InputError(f"{name} = {shown(axis)} is not a list or a range: put it under 'fixed'.")
    return integer(f"the number of values of {name}", len(axis))


def _values(name: str, axis: Any) -> list[Any]:
    values = _range(name, axis) if isinstance(axis, Mapping) else [*map(_plain, axis)]
    return _distinct(name, values)


def _plain(value: Any) -> Any:
    """A NumPy scalar as Python's own. NumPy would give a length of time as a bare count."""
    if isinstance(value, np.timedelta64):
        return datetime.timedelta(seconds=float(value / np.timedelta64(1, "s")))
    return value.item() if isinstance(value, np.generic) else value


def _as_floats(name: str, values: list[Any]) -> list[Any]:
    if not any(isinstance(value, float) for value in values):
        return values
    # A float holds every whole number up to 2^53, and would round a larger one.
    return _distinct(name, [float(v) if type(v) is int and abs(v) <= 2**53 else v for v in values])


def _distinct(name: str, values: list[Any]) -> list[Any]:
    if len(set(map(repr, values))) < len(values):
        raise InputError(f"{name} lists a value twice: give each once.")
    return values


def _range(name: str, axis: Mapping[str, Any]) -> list[float]:
    ends = axis.get("linear", axis.get("log"))
    if not isinstance(ends, list | tuple) or len(ends) != 2:
        raise InputError(f"The range of {name} has the ends {shown(ends)}: give [first, last].")
    check, space = (positive, np.geomspace) if "log" in axis else (number, np.linspace)
    first, last = (check(f"an end of {name}", end) for end in ends)
    # Rounded, so that 0.3 is 0.3 and can be selected by that value.
    return [float(f"{value:.14g}") for value in space(first, last, int(axis["points"]))]
