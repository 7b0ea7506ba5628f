"""Contacts that last: how long each does, and its repetition at a sensor's step."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smoulder._arrays import Array, Floats, Integers
from smoulder._checks import shown
from smoulder._io import names
from smoulder._io import text as _text
from smoulder._spelling import given, option
from smoulder.contacts.plan import Plan
from smoulder.contacts.roles import CLOSING, STATES, state_word
from smoulder.contacts.table import Table
from smoulder.contacts.times import Clock, read_clock, read_column
from smoulder.errors import InputError, LimitError

Mask = NDArray[np.bool_]

UNITS = {"s": 1, "min": 60, "h": 3600, "d": 86400}


def _told(table: Table, how: str, every: float | None) -> None:
    table.notes.append(
        f"{how} Each was read as one contact at its start: {option('every')} repeats it while it"
        " lasts."
        if every is None
        else f"{how} Each was repeated at steps of {every:g} while it lasts."
    )


def from_states(
    table: Table, column: int, clock: Clock, keys: Integers, keep: Mask, every: float | None
) -> Floats | None:
    """Each opening row's length. Closing rows are taken out of `keep`.

    It returns None if the column turns out not to open and close anything.
    """
    codes, distinct = pd.factorize(table.frame[column], use_na_sentinel=False)
    words = list(map(state_word, distinct))
    closes = np.isin(words, list(CLOSING))[codes]
    if (bad := keep & ~closes & ~np.isin(words, list(STATES))[codes]).any():
        word = shown(words[codes[bad.argmax()]], 30)
        raise table.bad_rows(bad, f"has {word}, which neither opens nor closes a contact")
    rows = np.flatnonzero(keep)
    rows = rows[np.lexsort((clock.values[rows], keys[rows]))]
    times, closing = clock.values[rows], closes[rows]
    followed = np.append(keys[rows][1:] == keys[rows][:-1], False)
    stray = int(closing.sum() - (followed[:-1] & ~closing[:-1] & closing[1:]).sum())
    word = shown(words[codes[closes.argmax()]])
    if 2 * stray > closing.sum() and "+" in words and stray > 2:
        table.notes.append(
            f"Rows with {word} in {table.title(column)} seldom follow a '+' of their pair, so they"
            " were read as contacts, and not as the ends of contacts."
        )
        return None
    lengths = np.zeros(keep.size)
    lengths[rows] = np.where(followed, np.roll(times, -1), times.max()) - times
    keep &= ~closes
    how = f"The {closing.sum():,} rows with {word} in {table.title(column)} end contacts that last."
    _told(table, how, every)
    if stray:
        table.notes.append(f"Of those rows, {stray:,} follow no opening row of their pair.")
    if every is not None and (unclosed := int((~followed & ~closing).sum())):
        table.notes.append(f"Contacts that never close ({unclosed:,}) last until the last row.")
    return lengths / (clock.per_second or 1)


def _until_end(
    table: Table, plan: Plan, clock: Clock, dates: str | None, decimal: str | None
) -> Floats:
    end = read_clock(table, plan.end, dates, decimal)
    if (end.per_second is None) != (clock.per_second is None):
        raise table.refusal(
            f"of {table.title(plan.time[-1])} and {table.title(plan.end[-1])}, only one holds dates"
        )
    ticks = max(end.per_second or 1, clock.per_second or 1)
    stop, start = (c.values * (ticks // (c.per_second or 1)) for c in (end, clock))
    lengths = (stop - start) / ticks
    if len(plan.end) > 1 and plan.end[:-1] == plan.time[:-1]:  # One date for both ends.
        lengths[lengths < -43200] += 86400
    return lengths


def _durations(
    table: Table, plan: Plan, column: int, unit: str | None, decimal: str | None
) -> tuple[Floats, str]:
    """The durations in the unit of the times, and a sentence if that had to be assumed."""
    title, values = table.title(column), read_column(table, column, "none", decimal)
    if values.seconds and str(table.frame[column].iloc[0]).count(":") == 1:
        raise table.refusal(f"{title} may be in hours:minutes or minutes:seconds; write h:mm:ss")
    own = 1 if values.seconds else names.seconds_in(title)
    clock = UNITS[unit] if unit else names.seconds_in(table.title(plan.time[-1]))
    if own and clock:
        return values.values * (own / clock), ""
    assumed = f"the unit {unit}" if unit else "the same unit as the times"
    return values.values.astype(float), f" It was taken to be in {assumed}."


def from_columns(
    table: Table,
    plan: Plan,
    clock: Clock,
    keep: Mask,
    options: tuple[str | None, str | None, str | None],
    every: float | None,
) -> Floats | None:
    """Each row's length, from its end or its duration. `options` is dates, decimal and unit."""
    dates, decimal, unit = options
    if not plan.end and plan.duration is None:
        return None
    column = plan.end[-1] if plan.end else plan.duration or 0
    how = f"Contacts last {'until' if plan.end else 'for'} the time in {table.title(column)}."
    try:
        if plan.end:
            lengths = _until_end(table, plan, clock, dates, decimal)
        else:
            lengths, assumed = _durations(table, plan, column, unit, decimal)
            how += assumed if every is not None else ""
    except InputError:
        if every is not None:
            raise
        lengths = np.zeros(keep.size)  # They are not needed.
    if (bad := keep & (lengths < 0)).any() and (plan.end or every is not None):
        raise table.bad_rows(bad, f"ends before it starts, going by {table.title(column)}")
    _told(table, how, every)
    if bad.any():
        table.notes.append(f"Rows with a negative duration ({bad.sum():,}) were read as contacts.")
    return lengths


def repeated(table: Table, clock: Clock, lengths: Floats, every: float) -> tuple[Clock, Integers]:
    """The times start + k × `every` before each end, and how many each row has: at least one."""
    starts, ticks = clock.values, clock.per_second or 1
    # Rounding must not add a contact at the very end, as in 0.1 + 2 × 0.1 < 0.3.
    scale = lengths + (np.abs(starts) if starts.dtype.kind == "f" else 0)
    with np.errstate(over="ignore"):
        counts = np.maximum(np.ceil((lengths - 4 * np.spacing(scale)) / every), 1)
        total = counts.sum()
    if total > _text.MAX_LINES:
        raise LimitError(
            f"With {given('every', f'{every:g}')}, {table.name} would hold {total:.3g} contacts,"
            f" past the limit of {_text.MAX_LINES:,}: give a longer step."
        )
    counts = counts.astype(np.int64)
    if clock.per_second is not None and ticks < 10**6:
        starts, ticks = starts * (10**6 // ticks), 10**6
    offsets: Array = np.arange(int(total)) - np.repeat(np.cumsum(counts) - counts, counts)
    step = min(every, lengths.max()) * ticks
    if starts.dtype.kind == "i" and (clock.per_second or float(step).is_integer()):
        offsets = np.round(offsets * step).astype(np.int64)
    else:
        offsets = offsets * step
    times = np.repeat(starts, counts) + offsets
    if times.dtype.kind == "f":  # So that overlapping rows give the same times, and merge.
        digits = 14 - int(np.log10(max(np.abs(times).max(), 1e-280)))
        times = np.where(offsets > 0, times.round(digits), times)
    return Clock(times, clock.per_second and ticks, clock.seconds), counts
