"""Recognising numbers, dates and missing values in single cells of a table."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from decimal import Decimal

PLAIN_NUMBER = re.compile(r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?", re.ASCII)
INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
MISSING = re.compile(r"[-+]?(nan|inf|infinity)|na|n/a|#n/a|nat|null|none|<na>", re.IGNORECASE)
BLANK = re.compile(rf"{MISSING.pattern}|[-.?]|\\N|unknown|missing|", re.IGNORECASE)
"""What stands for no value in a column of numbers or dates."""

GROUPED_BY_POINTS = re.compile(r"[-+]?[1-9]\d{0,2}(\.\d{3})+(,\d+)?")
CLOCK = r"\d+:\d\d(?::\d\d(?:[.,]\d+)?)?(?: ?[AaPp][Mm])?"
TIME_OF_DAY = re.compile(rf"(?:(\d+) days?,? )?({CLOCK})")
YEAR_LAST = r"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?![\d.])"

_GROUPED_BY_COMMAS = re.compile(r"[-+]?[1-9]\d{0,2}(,\d{3})+(\.\d+)?")
_GROUPED_BY_SPACES = re.compile(r"[-+]?\d{1,3}([\s'’]\d{3})+([.,]\d+)?")
_NUMBER = re.compile(rf"[-+−]?[\d.,]*\d[.,]?([eE][-+]?\d+)?|{_GROUPED_BY_SPACES.pattern}")
_YEAR_FIRST = r"\d{4}[-/.]\d\d?[-/.]\d\d?(?!\d)|\d{8}T\d{4}|\d{4}-\d\d$"
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_WORDED = rf"(?:[a-z]+,? )?(?:\d\w*[- ]{_MONTH}[-., ]+\d\d|{_MONTH}\.? +\d\w*,? .*\d{{4}})"
_DATE = re.compile(rf"{_YEAR_FIRST}|{YEAR_LAST}|{_WORDED}", re.IGNORECASE)
_FLOAT = re.compile(r"-?(0|[1-9]\d{0,15})\.0+|\d(\.\d{1,20})?[eE]\+(0?\d|1[0-5])", re.ASCII)


def listed(items: Iterable[str], most: int = 6) -> str:
    """Items as a sentence gives them: ``a, b and c``."""
    items = list(items)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def is_number(text: str) -> bool:
    """Whether a field is a number, with a decimal point or comma."""
    return bool(PLAIN_NUMBER.fullmatch(text.replace(",", ".")))


def is_grouped(text: str) -> bool:
    """Whether a field is a number with marks of thousands and of decimals, such as 1.234,5."""
    forms = GROUPED_BY_POINTS, _GROUPED_BY_COMMAS
    return "." in text and "," in text and any(form.fullmatch(text) for form in forms)


def is_date(text: str) -> bool:
    return bool(_DATE.match(text))


def is_time(text: str) -> bool:
    """Whether a field is written as times are, be it finite or not."""
    return any(form.fullmatch(text) for form in (_NUMBER, MISSING, TIME_OF_DAY)) or is_date(text)


def without_offset(text: str) -> str:
    """A date as its own clock shows it: an offset such as ``+01:00`` becomes ``+00:00``."""
    return re.sub(r"(:\d\d(\.\d+)? ?)[+-]\d\d(:?\d\d)?$", r"\1+00:00", text)


def counts_rows(fields: Sequence[str]) -> bool:
    """Whether a column counts up from 0 or 1, as the row index of pandas or R does."""
    return any(all(f == str(k) for k, f in enumerate(fields, base)) for base in (0, 1))


def numbers_columns(fields: Sequence[str]) -> bool:
    """Whether a row is the header that pandas writes for an index and unnamed columns."""
    return len(fields) > 1 and list(fields) == ["", *map(str, range(len(fields) - 1))]


def whole(text: str) -> str:
    """``41.0`` or ``4.1e+01`` as ``41``, and other text as it is."""
    if _FLOAT.fullmatch(text) and (value := Decimal(text)) == int(value):
        return str(int(value))
    return text


def shows_decimal_comma(text: str) -> bool:
    """Whether a field is a number whose comma cannot be a mark of thousands."""
    return bool(re.fullmatch(r"-?\d+,\d+", text)) and not _GROUPED_BY_COMMAS.fullmatch(text)


def decimal_mark(texts: Sequence[str], separator: str | None) -> str | None:
    """Whether a column marks its decimals by a ``"point"`` or a ``"comma"``. None if either fits.

    Spreadsheets write semicolons where the comma is the mark, so there 1.234 leaves it open too.
    """
    commas = [text for text in texts if "," in text and _NUMBER.fullmatch(text)]
    if not commas and separator != ";" and all(text.count(".") < 2 for text in texts):
        return "point"
    points = [text for text in texts if "." in text and _NUMBER.fullmatch(text)]
    point = all(map(_GROUPED_BY_COMMAS.fullmatch, commas))
    comma = all(map(GROUPED_BY_POINTS.fullmatch, points))
    if any(text.count(",") > 1 for text in commas) or not (commas or points):
        return "point"
    if any(text.count(".") > 1 for text in points) or point != comma:
        return "comma" if comma else "point"
    return None if point else "comma" if len(commas) > len(points) else "point"


def plain_number(text: str, mark: str | None) -> str:
    """A number with this decimal mark as Python writes it, or ``"nan"`` if it is none."""
    grouped, thousands = (GROUPED_BY_POINTS, ".") if mark == "comma" else (_GROUPED_BY_COMMAS, ",")
    text = text.replace("−", "-")
    if thousands in text:
        text = text.replace(thousands, "") if grouped.fullmatch(text) else "nan"
    elif _GROUPED_BY_SPACES.fullmatch(text):
        text = re.sub(r"[\s'’]", "", text)
    text = text.replace(",", ".")
    return text if PLAIN_NUMBER.fullmatch(text) else "nan"


def both_readings(text: str) -> str:
    """What a number such as 1,234 may mean."""
    return f"{text.replace(',', '.')} or {re.sub('[.,]', '', text)}"


def rough_number(text: str) -> float:
    """A field's value, near enough to tell what kind of column it is in. NaN if it has none."""
    if _GROUPED_BY_SPACES.fullmatch(text) or text.count(",") + text.count(".") > 1:
        text = re.sub(r"[\s'’.,]", "", text)
    return float(text.replace(",", ".")) if is_number(text) else math.nan


def mostly(test: Callable[[str], object], values: Sequence[object]) -> bool:
    """Whether a test of text holds for most of a hundred of the values that are not missing."""
    texts = [str(value).strip() for value in values[:: max(1, len(values) // 100)]]
    texts = [text for text in texts if not BLANK.fullmatch(text)] or texts
    return 2 * sum(bool(test(text)) for text in texts) > len(texts)
