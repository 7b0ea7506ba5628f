"""Lengths of time that carry a unit, such as ``"3d"``, and times as people read them.

A rule or a law holds such a length as a `Span` until it meets a recording or a fit. That knows its
own unit, and `in_unit` then turns every span into a plain number.
"""

import dataclasses
import datetime
import math
import re
from collections.abc import Iterator
from typing import Any, Self

from smoulder._checks import positive, shown
from smoulder._spelling import given, named, option
from smoulder.errors import InputError

Time = float | str | datetime.timedelta
"""A length of time: a number in the data's unit, or a text such as ``"12h"``, or a timedelta."""

SECONDS = {"s": 1.0, "min": 60.0, "h": 3_600.0, "d": 86_400.0, "w": 604_800.0}
WORDS = {"s": "second", "min": "minute", "h": "hour", "d": "day", "w": "week"}
_SPELLINGS = {
    word + plural: unit
    for unit, word in [*WORDS.items(), ("s", "sec"), ("min", "min"), ("h", "hr")]
    for plural in ("", "s")
} | {unit: unit for unit in SECONDS}
_TEXT = re.compile(r"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d+)?)\s*([a-z]+)\s*")


class Span(float):
    """A length of time that was given with its unit. As a number it counts seconds."""

    has_unit = True

    @classmethod
    def of(cls, name: str, value: Any) -> Self | None:
        """The span that the argument `name` gives, or None if it has no unit."""
        if isinstance(value, cls):
            return value
        if isinstance(value, datetime.timedelta):
            return cls(value.total_seconds())
        if getattr(getattr(value, "dtype", None), "kind", "") == "m" and not value.shape:
            import pandas as pd

            return cls(pd.Timedelta(value).total_seconds())
        if not (isinstance(value, str) and (parts := _TEXT.fullmatch(value.lower()))):
            return None
        if parts[2] not in _SPELLINGS:
            raise InputError(
                f"{given(name, shown(value))} has an unknown unit: use {', '.join(SECONDS)}."
            )
        return cls(float(parts[1]) * SECONDS[_SPELLINGS[parts[2]]])

    def __str__(self) -> str:
        whole = (u for u in ("d", "h", "min") if (self / SECONDS[u] * 2).is_integer())
        unit = next((u for u in whole if abs(self) >= SECONDS[u]), "s")
        return f"{self / SECONDS[unit]:.15g}{unit}"

    def __repr__(self) -> str:
        return repr(str(self))


def from_text(name: str, text: str) -> float:
    """A number or a span, as it is typed on the command line or inside a model's text."""
    try:
        return float(text)
    except ValueError:
        if (span := Span.of(name, text)) is not None:
            return span
    raise InputError(f"{given(name, shown(text))} is not a number, or a time such as 12h or 3d.")


def length(name: str, value: Any, *, zero: bool = False) -> float:
    """A checked length of time: a `Span` if it carries a unit, and else a plain float."""
    value = from_text(name, value) if isinstance(value, str) else value
    if (span := Span.of(name, value)) is None:
        return positive(name, value, zero=zero)
    if not (0 < span < math.inf or (zero and span == 0)):
        raise InputError(f"{given(name, span)} must be {'0 or more' if zero else 'above 0'}.")
    return span


def alike(**times: float | None) -> None:
    """Refuse the times of one law unless all of them carry a unit, or none does."""
    if len({isinstance(time, Span) for time in times.values() if time is not None}) > 1:
        names = " and ".join(name for name, time in times.items() if time is not None)
        raise InputError(f"Give {names} alike: each with a unit, as in '3d', or none with one.")


def _fields(value: Any) -> dict[str, Any]:
    """The constructor's arguments of a dataclass instance, by name. Other values have none."""
    if isinstance(value, type) or not dataclasses.is_dataclass(value):
        return {}
    return {f.name: getattr(value, f.name) for f in dataclasses.fields(value) if f.init}


def spans(value: Any, name: str = "") -> Iterator[tuple[str, Span]]:
    """The spans that a value or a model holds, each with the name of its outermost argument."""
    if isinstance(value, Span):
        yield name, value
    for field, part in _fields(value).items():
        yield from spans(part, name or field)


def in_unit(value: Any, seconds: float | None, name: str = "") -> Any:
    """A value or a model with each span as a plain number of units that are `seconds` long.

    `seconds` is None if the unit is not known. A span is then refused.
    """
    if (found := next(spans(value, name), None)) is None:
        return value
    if seconds is None:
        raise InputError(
            f"{named(found[0]) or 'A time'} is given as {found[1]}, but the unit of the other "
            f"times is not known. Read the contacts with {option('unit', 's')}, or whichever unit "
            "is theirs, or give a plain number in that unit."
        )
    if isinstance(value, Span):
        return float(value) / seconds
    parts = {field: in_unit(part, seconds) for field, part in _fields(value).items()}
    return dataclasses.replace(value, **parts)


def refuse_spans(model: Any) -> None:
    """Refuse a model that holds a time with a unit, in a question that has no unit."""
    if (found := next(spans(model), None)) is not None:
        raise InputError(
            f"{named(found[0])} is given as {found[1]}, but a model link has no unit of time. Give "
            "a plain number in the unit of its gaps or steps, or use a fit to contacts whose unit "
            "is known."
        )


def scale_for(span: float, unit: str | None) -> tuple[float, str | None]:
    """For times up to `span`: what to divide them by for a plot or a table, and that unit's name.

    The name is plural, as in ``"days"``, and None if `unit` is not known.
    """
    if unit not in SECONDS:
        return 1.0, None
    fitting = (u for u in ("d", "h", "min") if span * SECONDS[unit] >= 2 * SECONDS[u])
    best = max(next(fitting, "s"), unit, key=SECONDS.__getitem__) if span < 1e300 else "d"
    return SECONDS[best] / SECONDS[unit], WORDS[best] + "s"


def scale_on(ax: Any, span: float, unit: str | None) -> tuple[float, str | None]:
    """As `scale_for`, but axes whose label already begins with a unit keep that one."""
    for known, word in WORDS.items():
        if unit in SECONDS and ax.get_xlabel().startswith(word + "s "):
            return SECONDS[known] / SECONDS[unit], word + "s"
    return scale_for(span, unit)


def readable(time: float, unit: str | None, digits: int = 3) -> str:
    """A length of time in words, as in ``"3.5 days"``; a bare number if `unit` is not known."""
    if unit not in SECONDS or not math.isfinite(time):
        return f"{time:,.0f}" if 10**digits <= time < 1e15 else f"{time:.{digits}g}"
    seconds = time * SECONDS[unit]
    fits = (u for u in ("d", "h", "min") if seconds >= 2 * SECONDS[u] or seconds == SECONDS[u])
    best = next(fits, "s" if seconds else unit)
    count = readable(seconds / SECONDS[best], None, digits)
    return f"{count} {WORDS[best]}{'' if count == '1' else 's'}"
