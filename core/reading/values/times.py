"""From columns of numbers, dates or times of day to the contacts' clock."""

import re
from contextlib import nullcontext
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from smoulder._arrays import Array
from smoulder._checks import shown
from smoulder._io.quiet import silenced
from smoulder._spelling import option
from smoulder.reading.table import cells, names
from smoulder.reading.table.base import Table, distinct_texts
from smoulder.reading.table.delimited import undecided_mark

_CALENDAR = ("year", "month", "day")


@dataclass
class Clock:
    """Times as whole numbers or floats. Dates are counted in ticks of 1/`per_second` from 1970."""

    values: Array
    blank: Any = False
    """The rows that have no time. Their values are those of another row."""
    per_second: int | None = None
    seconds: bool = False
    """Whether plain numbers are known to be seconds, as times of day are."""
    order: str | None = None
    """Whether the day or the month came first, which then holds for other columns too."""


def _numbers(texts: list[str], table: Table, decimal: str | None) -> Array:
    """The texts as whole numbers if all are, else as floats with NaN for the unreadable."""
    if (mark := decimal or cells.decimal_mark(texts, table.separator)) is None:
        raise undecided_mark(next(text for text in texts if re.search(r"\d[.,]\d", text)), table)
    plain = [cells.plain_number(text, mark) for text in texts]
    try:
        return np.array(list(map(int, plain)), np.int64)
    except (ValueError, OverflowError):
        return np.array(list(map(float, plain)))


def _seconds(text: str) -> float:
    """Seconds in a time of day or an elapsed time. NaN if it is neither."""
    if not (match := cells.TIME_OF_DAY.fullmatch(text)):
        return np.nan
    clock = match[2].lower().replace(",", ".")
    hours, minutes, seconds = (*map(float, clock.rstrip("apm ").split(":")), 0.0)[:3]
    if clock.endswith("m"):
        hours = hours % 12 + 12 * clock.endswith("pm") if hours <= 12 else np.nan
    valid = minutes < 60 and seconds < 61
    return 86400 * int(match[1] or 0) + 3600 * hours + 60 * minutes + seconds if valid else np.nan


def _year_first(texts: pd.Series, table: Table, order: str | None) -> tuple[pd.Series, str | None]:
    """Respell dates such as 31/01/2024, with the day and the month in one order throughout."""
    if (parts := texts.str.extract(rf"^{cells.YEAR_LAST},?(.*)").dropna()).empty:
        return texts, order
    one, other = parts[0].astype(int), parts[1].astype(int)
    if order is None:
        days, months = (one > 12).sum(), (other > 12).sum()
        if not days and not months and (one != other).any():
            raise table.refusal(
                f"the date {texts[(one != other).idxmax()]!r} may have the day or the month first;"
                f" give {option('dates', 'day-first')} or {option('dates', 'month-first')}"
            )
        order = "day-first" if days >= months else "month-first"
        table.note("time-format", f"Dates were read {order}.")
    day, month = (parts[0], parts[1]) if order == "day-first" else (parts[1], parts[0])
    year = parts[2].map(lambda y: y if len(y) == 4 else ("19" if y > "68" else "20") + y)
    respelt = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + parts[3]
    return respelt.where(month.astype(int) <= 12, "").combine_first(texts), order


def _parse(values: pd.Series, form: str) -> pd.Series:
    with silenced(r"dateutil|pandas|smoulder\.reading") if form == "mixed" else nullcontext():
        return pd.to_datetime(values, format=form, utc=True, errors="coerce")


def _from_instants(stamps: pd.Series, order: str | None = None) -> Clock:
    index = pd.DatetimeIndex(stamps)
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[index.unit]
    return Clock(index.asi8, index.isna(), per_second, order=order)


def _dates(texts: pd.Series, table: Table, dates: str | None) -> Clock:
    if dates is not None and "%" in dates:
        try:
            return _from_instants(_parse(texts, dates))
        except (ValueError, re.error) as error:
            cause = f"{option('dates', dates)} is not a valid format ({error})"
            raise table.refusal(cause) from None
    if not (texts.str[4:5] == "-").all():
        texts, dates = _year_first(texts, table, dates)
        texts = texts.where(texts.map(cells.is_date), "")
    if (stamps := _parse(texts, "ISO8601")).hasnans:
        # The lenient parser would take 2024-13-01 for 13 January.
        left = texts[stamps.isna() & texts.map(cells.is_date)]
        left = left[~left.str.match(r"\d{4}[-/.](?:1[3-9]|[2-9]\d)")]
        again = _parse(left.str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True), "mixed")
        stamps = stamps.dt.as_unit("us").fillna(again.dt.as_unit("us"))
    return _from_instants(stamps, dates)


def _compact_dates(values: Array, table: Table) -> Clock | None:
    """Whole numbers such as 20240131 or 20240131093000, if all of them are valid dates."""
    form = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}.get(len(first := str(values[0])))
    if form is None or not "19" <= first < "21":
        return None
    for part in (values[:100], values):
        codes, distinct = pd.factorize(part)
        texts = pd.Series(distinct).astype(str)
        stamps = pd.to_datetime(texts, format=form, errors="coerce")
        if stamps.hasnans or not texts.str.fullmatch(rf"(19|20)\d{{{len(first) - 2}}}").all():
            return None
    told = (
        f"Times such as {first} were read as dates; {option('dates', 'none')} keeps them numbers."
    )
    table.note("time-format", told)
    return _from_instants(stamps.iloc[codes])


def _converted(values: pd.Series, table: Table, dates: str | None, decimal: str | None) -> Clock:
    """The values as a clock, in which every one that cannot be read is blank."""
    kind, formatted = values.dtype.kind, dates is not None and "%" in dates
    if kind == "M":
        return _from_instants(values)
    if kind in "iu" and not (formatted or values.hasnans) and values.max() < 2**63:
        narrow = values.dtype == np.int32 and values.min() >= 0  # Widening it would cost time.
        return Clock(values.to_numpy(None if narrow else np.int64))
    if kind in "iufm" and not formatted:
        numbers = values.dt.total_seconds() if kind == "m" else values
        floats = numbers.to_numpy(float, na_value=np.nan)
        return Clock(floats, ~np.isfinite(floats), seconds=kind == "m")
    if dates is None and not table.in_memory and re.match(r"\d{4}-\d\d-\d\d", str(values.iloc[0])):
        stamps = _parse(values, "ISO8601")  # It also takes a bare year, and "now".
        if not stamps.hasnans and min(map(len, map(str, values.to_numpy()))) >= 10:
            return _from_instants(stamps)
    codes, texts = distinct_texts(values)
    if formatted or (dates != "none" and cells.mostly(cells.is_date, texts)):
        clock = _dates(pd.Series(texts, dtype=object), table, dates)
    else:
        of_day = cells.mostly(cells.TIME_OF_DAY.fullmatch, texts)
        found = np.array(list(map(_seconds, texts))) if of_day else _numbers(texts, table, decimal)
        clock = Clock(found, ~np.isfinite(found), seconds=of_day)
    return replace(clock, values=clock.values[codes], blank=clock.blank[codes])


def read_column(
    table: Table,
    column: int,
    dates: str | None,
    decimal: str | None,
    what: str,
    local: bool = False,
) -> Clock:
    """The numbers, dates or times of day in one column. Messages call each a `what`.

    With `local`, dates stay as their own time zone shows them.
    """
    values = table.as_times(column, decimal)
    if local and isinstance(values.dtype, pd.DatetimeTZDtype):
        values = values.dt.tz_localize(None)
    elif local and values.dtype.kind == "O":
        codes, texts = distinct_texts(values)
        values = pd.Series(np.array(list(map(cells.without_offset, texts)), object)[codes])
    clock = _converted(values, table, dates, decimal)
    if np.any(blank := clock.blank):
        codes, texts = distinct_texts(values[blank])
        if blank.all() and what == "time":
            raise table.refusal(
                f"it has no finite times: {table.title(column)} holds {shown(texts[0], 40)} in"
                f" {table.place(0)}; give {option('columns')} if the time is elsewhere, or"
                f" {option('dates')} with its format"
            )
        bad = blank.copy()
        bad[blank] = np.array([not cells.BLANK.fullmatch(text) for text in texts])[codes]
        if bad.any():
            wanted = "a valid date" if clock.per_second else "a finite number"
            raise table.bad_rows(bad, f"{holding(table, column, bad, what)}, which is not {wanted}")
        if blank.all():
            return Clock(np.zeros(blank.size, np.int64), blank)
        filled = values.iloc[np.where(blank, blank.argmin(), np.arange(blank.size))]
        filled = filled.convert_dtypes() if values.dtype.kind == "f" else filled
        clock = _converted(filled, table, dates, decimal)
    if dates != "none" and clock.per_second is None and clock.values.dtype.kind == "i":
        clock = _compact_dates(clock.values, table) or clock
    return replace(clock, blank=blank)


def holding(table: Table, column: int, rows: Any, what: str) -> str:
    """What the first of some rows holds in a column, for a message."""
    value = shown(str(table.frame[column].iloc[int(rows.argmax())]), 40)
    return f"has the {what} {value} in {table.title(column)}"


def read_clock(
    table: Table, parts: tuple[int, ...], dates: str | None, decimal: str | None, what: str = "time"
) -> Clock:
    """The times in one column, or in several: a date or a day, then hours, minutes and seconds."""
    title = table.title(parts[0])
    count = 3 if len(parts) > 2 and names.words(title) in (["year"], ["yr"]) else 1
    if count == 3:
        days = [read_column(table, k, "none", None, what) for k in parts[:3]]
        frame = pd.DataFrame(dict(zip(_CALENDAR, (day.values for day in days), strict=True)))
        lead = _from_instants(pd.to_datetime(frame, errors="coerce"))
        blank = days[0].blank | days[1].blank | days[2].blank
        if (bad := lead.blank & np.logical_not(blank)).any():
            raise table.bad_rows(bad, "has a year, a month and a day that make no date")
    else:
        lead = read_column(table, parts[0], dates, decimal, what, local=len(parts) > 1)
        blank = lead.blank
    if len(parts) == 1:
        if lead.seconds and table.frame[parts[0]].dtype.kind != "m":
            table.note("time-format", "Times have no date, and were read as seconds from 0:00.")
        return lead
    span = size = 86400.0 if lead.per_second else names.seconds_in(title) or 86400.0
    seconds = np.zeros(lead.values.size)
    for column in parts[count:]:
        part, above = read_column(table, column, "none", decimal, what), size
        size = names.seconds_in(table.title(column)) or (3600 if size > 3600 else size / 60)
        added, blank = part.values * (1.0 if part.seconds else float(size)), blank | part.blank
        if not part.seconds and (bad := (added < 0) | (added > above)).any():
            cause = f"{holding(table, column, bad, what)}, which is not from 0 to {above / size:g}"
            raise table.bad_rows(bad, cause)
        seconds += added
    if lead.per_second is None:
        if not part.seconds:
            joined = cells.listed(map(table.title, parts))
            table.note("time-format", f"{joined} were joined into seconds.")
        return Clock(float(span) * lead.values + seconds, blank, seconds=True)
    midnight = np.where(blank, 0, lead.values) // (86400 * lead.per_second) * 86400
    ticks = midnight * 10**6 + np.round(seconds * 1e6).astype(np.int64)
    return Clock(ticks, blank, 10**6, order=lead.order)
