"""The data's own clock: its unit, its origin and its dates."""

import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smoulder import _checks
from smoulder._arrays import Array
from smoulder._internal import internal
from smoulder._spelling import given, named
from smoulder._units import SECONDS, in_unit, length, scale_for
from smoulder.errors import InputError

Moment = float | str | datetime.date | np.datetime64
"""A time on the contacts' clock, or a date."""


class DataClock:
    """Turns times as users give them into the floats that contacts hold, and back.

    `Contacts` describes the attributes.
    """

    start: float
    end: float
    origin: int = 0
    dated: bool = False
    unit: str | None = None

    @property
    @internal
    def unit_seconds(self) -> float | None:
        """How many seconds one unit of `times` lasts, if that is known."""
        return SECONDS.get(self.unit or "")

    @internal
    def length_of(self, name: str, value: Any, *, zero: bool = False) -> float:
        """The argument `name`, a length of time with or without a unit, in the unit of `times`."""
        return in_unit(length(name, value, zero=zero), self.unit_seconds, name)

    @internal
    def moment(self, name: str, value: Any) -> float:
        """The argument `name` as one of `times`, from a number or, for dated contacts, a date."""
        if isinstance(value, str):
            return self._moment_from_text(name, value)
        if not isinstance(value, datetime.date | np.datetime64):
            return _checks.number(name, value)
        import pandas as pd

        if not self.dated or pd.isna(value):
            raise InputError(
                f"{given(name, value)} is not a time of these contacts: give a number."
            )
        return pd.Timestamp(value).timestamp()

    def _moment_from_text(self, name: str, text: str) -> float:
        """A time or a date, written as in the data's file, as one of `times`: less `origin`."""
        try:
            if text.strip().isdecimal():
                return float(int(text) - self.origin)
            if not self.dated or "-" not in text[1:]:
                return _checks.number(name, float(text) - self.origin)
            return self.moment(name, datetime.datetime.fromisoformat(text.strip()))
        except (ValueError, OverflowError):
            kind = "a date such as 2024-05-31T08:00" if self.dated else "a number"
            raise InputError(
                f"{_checks.shown(text)} in {named(name)} is not a time: give {kind}."
            ) from None

    @internal
    def on_data_clock(self, times: ArrayLike) -> Array:
        """Times as the data gave them: dates, whole numbers or floats."""
        values = np.asarray(times, np.float64)
        if self.dated:
            return np.round(values * 1e6).astype(np.int64).view("datetime64[us]")
        if self.origin or ((values == np.round(values)) & (np.abs(values) < 2.0**63)).all():
            return np.round(values).astype(np.int64) + self.origin
        return values

    @internal
    def as_number(self, time: float) -> int | float:
        """One time as a number on the data's clock. For dates that is seconds since 1970."""
        whole = self.origin or (float(time).is_integer() and abs(time) <= 2**53)
        return round(time) + self.origin if whole else float(time)

    @internal
    def as_stamp(self, time: float) -> Any:
        """One time as the data gave it, with a date as text."""
        return str(self.on_data_clock([time])[0].item()) if self.dated else self.as_number(time)

    @internal
    def on_plot_axis(self, times: ArrayLike) -> Array:
        """Times as `plot` places them: as dates, or in hours or days if the unit is known."""
        if self.dated:
            return self.on_data_clock(times)
        return np.asarray(times) / scale_for(self.end - self.start, self.unit)[0]
