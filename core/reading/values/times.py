"""From a column of numbers, dates or times of day to the contacts' clock."""

import re
from contextlib import nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smoulder._arrays import Array
from smoulder._checks import shown
from smoulder._io import names
from smoulder._io.cells import MISSING, PLAIN_NUMBER, listed
from smoulder._io.quiet import silenced
from smoulder._spelling import option
from smoulder.contacts.table import Table
from smoulder.errors import InputError

GROUPED_BY_POINTS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?")
CLOCK = r"\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?"

_GROUPED_BY_COMMAS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_GROUPED_BY_SPACES = re.compile(r"[-+]?\d{1,3}([\s'’]\d{3})+([.,]\d+)?")
_NUMBER = re.compile(rf"[-+−]?[\d.,]*\d[.,]?([eE][-+]?\d+)?|{_GROUPED_BY_SPACES.pattern}")
_YEAR_FIRST = r"\d{4}[-/.]\d\d?[-/.]\d\d?(?!\d)|\d{8}T\d{4}|\d{4}-\d\d$"
_YEAR_LAST = r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?![\d.])"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_WORDED = rf"(?:[a-z]+,? )?(?:\d\w*[- ]{_MONTH}[-., ]+\d\d|{_MONTH}\.? +\d\w*,? .*\d{{4}})"
_DATE = re.compile(rf"{_YEAR_FIRST}|{_YEAR_LAST}|{_WORDED}", re.IGNORECASE)
_TIME_OF_DAY = re.compile(rf"(?:(\d+) days?,? )?({CLOCK})")


@dataclass
class Clock:
    """Times as whole numbers or floats. Dates are counted in ticks of 1/`per_second` from 1970."""

    values: Array
    per_second: int | None = None
    seconds: bool = False
    """Whether plain numbers are known to be seconds, as times of day are."""


def is_date(text: str) -> bool:
    return bool(_DATE.match(text))


def is_time_of_day(text: str) -> bool:
    return bool(_TIME_OF_DAY.fullmatch(text))


def is_time(text: str) -> bool:
    """Whether a field is written as times are, be it finite or not."""
    plain = _NUMBER.fullmatch(text) or MISSING.fullmatch(text)
    return bool(plain) or is_date(text) or is_time_of_day(text)


def rough_number(text: str) -> float:
    """A field's value, near enough to tell what kind of column it is in. NaN if it has none."""
    if _GROUPED_BY_SPACES.fullmatch(text) or text.count(",") + text.count(".") > 1:
        text = re.sub(r"[\s'’.,]", "", text)
    text = text.replace(",", ".")
    return float(text) if PLAIN_NUMBER.fullmatch(text) else np.nan


def mostly(test: Any, values: Any) -> bool:
    """Whether a test of text holds for most of a spread of the values that are not missing."""
    texts = [str(value).strip() for value in values[:: max(1, len(values) // 100)]]
    texts = [text for text in texts if text and not MISSING.fullmatch(text)] or texts
    return 2 * sum(map(test, texts)) > len(texts)


def shows_decimal_comma(text: str) -> bool:
    """Whether a field is a number whose comma cannot be a mark of thousands."""
    return bool(re.fullmatch(r"-?\d+,\d+", text)) and not _GROUPED_BY_COMMAS.fullmatch(text)


def undecided_mark(value: str, table: Table) -> InputError:
    return table.refusal(
        f"the time {value!r} may be {value.replace(',', '.')} or {re.sub('[.,]', '', value)};"
        f" give {option('decimal', 'comma')} or {option('decimal', 'point')}"
    )


def _decimal_mark(texts: list[str], table: Table) -> str:
    """Which of point and comma marks the decimals, if the values show it."""
    commas = [text for text in texts if "," in text and _NUMBER.fullmatch(text)]
    points = [text for text in texts if "." in text and _NUMBER.fullmatch(text)]
    point = all(map(_GROUPED_BY_COMMAS.fullmatch, commas))
    comma = all(map(GROUPED_BY_POINTS.fullmatch, points))
    if any(text.count(".") > 1 for text in points) or any(text.count(",") > 1 for text in commas):
        return "comma" if comma and not any(text.count(",") > 1 for text in commas) else "point"
    if point and comma and (commas or (points and table.separator == ";")):
        raise undecided_mark((commas or points)[0], table)
    if point or comma:
        return "point" if point else "comma"
    return "comma" if len(commas) > len(points) else "point"


def _numbers(texts: list[str], table: Table, decimal: str | None) -> Array:
    """The texts as whole numbers if all are, else as floats with NaN for the unreadable."""
    comma = (decimal or _decimal_mark(texts, table)) == "comma"
    grouped, thousands = (GROUPED_BY_POINTS, ".") if comma else (_GROUPED_BY_COMMAS, ",")

    def plain(text: str) -> str:
        text = text.replace("−", "-")
        if thousands in text:
            text = text.replace(thousands, "") if grouped.fullmatch(text) else "nan"
        elif _GROUPED_BY_SPACES.fullmatch(text):
            text = re.sub(r"[\s'’]", "", text)
        text = text.replace(",", ".")
        return text if PLAIN_NUMBER.fullmatch(text) else "nan"

    cleaned = list(map(plain, texts))
    try:
        return np.array(list(map(int, cleaned)), np.int64)
    except (ValueError, OverflowError):
        return np.array(list(map(float, cleaned)))


def _seconds(text: str) -> float:
    """Seconds in a time of day or an elapsed time. NaN if it is neither."""
    if not (match := _TIME_OF_DAY.fullmatch(text)):
        return np.nan
    clock = match[2].lower().replace(",", ".")
    hours, minutes, seconds = (*map(float, clock.rstrip("apm ").split(":")), 0.0)[:3]
    if clock.endswith("m"):
        hours = hours % 12 + 12 * clock.endswith("pm") if hours <= 12 else np.nan
    valid = minutes < 60 and seconds < 61
    return 86400 * int(match[1] or 0) + 3600 * hours + 60 * minutes + seconds if valid else np.nan


def _year_first(texts: pd.Series, table: Table, dates: str | None) -> pd.Series:
    """Respell dates such as 31/01/2024, with the day and the month in one order throughout."""
    parts = texts.str.extract(rf"^{_YEAR_LAST},?(.*)").dropna()
    if parts.empty:
        return texts
    one, other = parts[0].astype(int), parts[1].astype(int)
    dates = dates or table.date_order
    if dates is None:
        days, months = (one > 12).sum(), (other > 12).sum()
        if not days and not months and (one != other).any():
            raise table.refusal(
                f"the date {texts[(one != other).idxmax()]!r} may have the day or the month first;"
                f" give {option('dates', 'day-first')} or {option('dates', 'month-first')}"
            )
        dates = table.date_order = "day-first" if days >= months else "month-first"
        table.notes.append(f"Dates were read {dates}.")
    day, month = (parts[0], parts[1]) if dates == "day-first" else (parts[1], parts[0])
    year = parts[2].map(lambda y: y if len(y) == 4 else ("19" if y > "68" else "20") + y)
    respelt = year + "-" + month.str.zfill(2) + "-" + day.str.zfill(2) + parts[3]
    return respelt.where(month.astype(int) <= 12, "").combine_first(texts)


def _parse(values: pd.Series, form: str) -> pd.Series:
    with silenced(r"dateutil|pandas|smoulder\.contacts") if form == "mixed" else nullcontext():
        return pd.to_datetime(values, format=form, utc=True, errors="coerce")


def _dates(texts: pd.Series, table: Table, dates: str | None) -> pd.Series:
    """The texts as instants, with NaT for the unreadable."""
    if dates is not None and "%" in dates:
        try:
            return _parse(texts, dates)
        except (ValueError, re.error) as error:
            raise table.refusal(
                f"{option('dates', dates)} is not a valid format ({error})"
            ) from None
    if not (texts.str[4:5] == "-").all():
        texts = _year_first(texts, table, dates)
        texts = texts.where(texts.map(is_date), "")
    stamps = _parse(texts, "ISO8601")
    if stamps.isna().any():
        # The lenient parser would take 2024-13-01 for 13 January.
        left = texts[stamps.isna() & texts.map(is_date)]
        left = left[~left.str.match(r"\d{4}[-/.](?:1[3-9]|[2-9]\d)")]
        again = _parse(left.str.replace(r"(?<=:\d\d),(?=\d)", ".", regex=True), "mixed")
        stamps = stamps.dt.as_unit("us").fillna(again.dt.as_unit("us"))
    return stamps


def _from_instants(stamps: pd.Series) -> tuple[Clock, NDArray[np.bool_]]:
    index = pd.DatetimeIndex(stamps)
    per_second = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}[index.unit]
    return Clock(index.asi8, per_second), index.isna()


def _compact_dates(values: Array, table: Table) -> Clock | None:
    """Whole numbers such as 20240131 or 20240131093000, if all of them are valid dates."""
    low, high = str(values.min()), str(values.max())
    form = {8: "%Y%m%d", 12: "%Y%m%d%H%M", 14: "%Y%m%d%H%M%S"}.get(len(low))
    if form is None or len(low) != len(high) or not "19" <= low <= high < "21":
        return None
    for part in (values[:100], values):
        codes, distinct = pd.factorize(part)
        stamps = pd.to_datetime(pd.Series(distinct).astype(str), format=form, errors="coerce")
        if stamps.isna().any():
            return None
    table.notes.append(
        f"Times such as {low} were read as dates; {option('dates', 'none')} keeps them numbers."
    )
    return _from_instants(stamps.iloc[codes])[0]


def _from_texts(
    values: pd.Series, table: Table, dates: str | None, decimal: str | None
) -> tuple[Clock, NDArray[np.bool_]]:
    if dates is None and not table.in_memory and re.match(r"\d{4}-\d\d-\d\d", str(values.iloc[0])):
        stamps = _parse(values, "ISO8601")
        # The parser also takes a bare year, and "now".
        if not stamps.hasnans and min(map(len, map(str, values.to_numpy()))) >= 10:
            return _from_instants(stamps)
    codes, distinct = pd.factorize(values, use_na_sentinel=False)
    texts = [str(value).strip() for value in np.asarray(distinct, object)]
    if (dates is not None and "%" in dates) or (dates != "none" and mostly(is_date, texts)):
        clock, bad = _from_instants(_dates(pd.Series(texts, dtype=object), table, dates))
    else:
        of_day = mostly(is_time_of_day, texts)
        clock = Clock(
            np.array(list(map(_seconds, texts))) if of_day else _numbers(texts, table, decimal),
            seconds=of_day,
        )
        bad = ~np.isfinite(clock.values)
    return Clock(clock.values[codes], clock.per_second, clock.seconds), bad[codes]


def read_column(table: Table, column: int, dates: str | None, decimal: str | None) -> Clock:
    """The numbers, dates or times of day in one column."""
    values = table.as_times(column, decimal)
    kind = values.dtype.kind
    if kind == "M":
        clock, bad = _from_instants(values)
    elif values.dtype == np.int32 and not (dates and "%" in dates) and values.min() >= 0:
        clock, bad = Clock(values.to_numpy()), np.zeros(0, bool)  # Widening it would cost time.
    elif kind in "iufm" and not (dates and "%" in dates):
        numbers = values.dt.total_seconds() if kind == "m" else values
        whole = kind in "iu" and not numbers.hasnans and numbers.max() < 2**63
        clock = Clock(
            numbers.to_numpy(np.int64) if whole else numbers.to_numpy(float, na_value=np.nan),
            seconds=kind == "m",
        )
        bad = ~np.isfinite(clock.values)
    else:
        clock, bad = _from_texts(values, table, dates, decimal)
    if bad.any():
        value = shown(str(values.iloc[int(bad.argmax())]), 40)
        if bad.all():
            raise table.refusal(
                f"it has no finite times: {table.title(column)} holds {value} in {table.place(0)};"
                f" give {option('columns')} if the time is elsewhere, or {option('dates')} with its"
                " format"
            )
        wanted = "a valid date" if clock.per_second else "a finite number"
        raise table.bad_rows(bad, f"has the time {value}, which is not {wanted}")
    if dates != "none" and clock.per_second is None and clock.values.dtype.kind == "i":
        return _compact_dates(clock.values, table) or clock
    return clock


def _calendar(table: Table, parts: tuple[int, ...]) -> Clock:
    """The dates in three columns: year, month and day."""
    values = (read_column(table, k, "none", None).values for k in parts)
    frame = pd.DataFrame(dict(zip(("year", "month", "day"), values, strict=True)))
    clock, bad = _from_instants(pd.to_datetime(frame, errors="coerce"))
    if bad.any():
        raise table.bad_rows(bad, "has a year, a month and a day that make no date")
    return clock


def read_clock(
    table: Table, parts: tuple[int, ...], dates: str | None, decimal: str | None
) -> Clock:
    """The times in one column, or in several: a date or a day, then hours, minutes and seconds."""
    title = table.title(parts[0])
    if len(parts) == 1:
        clock = read_column(table, parts[0], dates, decimal)
        if clock.seconds and table.frame[parts[0]].dtype.kind != "m":
            table.notes.append("Times have no date, and were read as seconds from 0:00.")
        return clock
    count = 3 if len(parts) > 2 and names.words(title) in (["year"], ["yr"]) else 1
    lead = (
        _calendar(table, parts[:3]) if count == 3 else read_column(table, parts[0], dates, decimal)
    )
    span = size = 86400.0 if lead.per_second else names.seconds_in(title) or 86400.0
    seconds = np.zeros(lead.values.size)
    for column in parts[count:]:
        part = read_column(table, column, "none", decimal)
        above, size = (
            size,
            names.seconds_in(table.title(column)) or (3600 if size > 3600 else size / 60),
        )
        added = part.values * (1 if part.seconds else size)
        if not part.seconds and (bad := (added < 0) | (added > above)).any():
            value = f"{part.values[bad.argmax()]:g} in {table.title(column)}"
            raise table.bad_rows(bad, f"has {value}, which is not from 0 to {above / size:g}")
        seconds += added
    if lead.per_second is None:
        if not part.seconds:
            table.notes.append(f"{listed(map(table.title, parts))} were joined into seconds.")
        return Clock(span * lead.values + seconds, seconds=True)
    midnight = lead.values // (86400 * lead.per_second) * 86400
    return Clock(midnight * 10**6 + np.round(seconds * 1e6).astype(np.int64), 10**6)
