"""Playing a recording in a loop: as it is, on whole days, or on a working week."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats, Integers
from smoulder._checks import choice
from smoulder._spelling import option
from smoulder._units import SECONDS, readable
from smoulder.contacts.data import Contacts
from smoulder.contacts.intervals import overlap
from smoulder.contacts.observation import period
from smoulder.contacts.ticks import blur, least_step
from smoulder.errors import InputError
from smoulder.notes import Note, Notes, gather

CALENDARS = ("span", "days", "weekdays")

_QUIET_SHARE = 0.05
"""A recording is padded to whole days if the hours of the day that padding adds hold less than this
share of its contacts. Otherwise it is cut, with a warning if that loses more than this share."""
_NIGHT_HOURS = (6, 9, 12)
"""A recording has a daily rhythm if so many hours in a row have under half the usual activity."""
_SURPRISE = 8
"""Quiet hours count as a night only if the log-likelihood ratio against a constant Poisson rate is
above this, so that chance lulls in sparse data do not."""
_MOST_REPEATED = 2_000_000
"""When a day is left out, the other days are repeated to fill its place, unless the loop would then
hold more than this many contacts."""
_IDLE_DAY = 0.1
"""A day with less than this share of the median day's contacts does not look like a working day."""
_BUSY_DAY = 10
"""Empty days get no note if the median day with contacts has fewer than this: they may be
chance."""
_MANY_DAYS = 28
"""In a loop of so many days, one weekend more or less hardly matters."""


def _day(contacts: Contacts) -> float:
    """The length of a day in the data's unit, which is taken as seconds if it is not known."""
    return SECONDS["d"] / (contacts.unit_seconds or 1.0)


def _hourly(contacts: Contacts, day: float) -> Integers:
    """The number of contacts in each hour of the day, counted from the recording's start."""
    hours = (contacts.times - contacts.start + blur(contacts)) * (24 / day)
    return np.bincount(hours.astype(np.int64) % 24, minlength=24)


def has_daily_rhythm(contacts: Contacts) -> bool:
    """Whether the contacts all but stop for some hours of each day, as they do at night."""
    day, span = _day(contacts), contacts.end - contacts.start
    lengths = [hours for hours in _NIGHT_HOURS if hours * day / 24 >= least_step(contacts)]
    if span < day or not lengths:
        return False
    counts = _hourly(contacts, day)
    covered = span // day + np.clip(span % day * 24 / day - np.arange(24), 0, 1)
    nights = np.array([(np.arange(24) - hour) % 24 < n for hour in range(24) for n in lengths])
    found, usual = nights @ counts, nights @ covered / covered.sum() * len(contacts)
    surprise = usual - found + found * np.log(np.maximum(found, 1) / usual)
    return bool(((found < usual / 2) & (surprise > _SURPRISE)).any())


def default_calendar(contacts: Contacts) -> str:
    """``"days"`` if the unit is known, and the recording has nights or is shorter than a day."""
    short = contacts.end - contacts.start < _day(contacts)
    return "days" if contacts.unit and (short or has_daily_rhythm(contacts)) else "span"


def rhythm_note(contacts: Contacts, loop: float) -> Note | None:
    """A warning if a loop of this length shifts the days by over an hour, or has no night."""
    day = _day(contacts)
    if abs(loop - max(round(loop / day), 1) * day) <= day / 24:
        return None
    if not ((contacts.unit and loop < day) or has_daily_rhythm(contacts)):
        return None
    remedy = option("calendar", "days")
    start = "The loop" if contacts.unit else "If the times are in seconds, the loop"
    return Note(
        "loop-breaks-rhythm",
        f"{start} lasts {readable(loop, contacts.unit or 's')}, which is no whole number of days, "
        "so it leaves out a night or shifts the days, and may misjudge the spread. Use "
        f"{remedy if contacts.unit else option('unit', 's') + ' and ' + remedy}.",
    )


def _quietest(contacts: Contacts, day: float) -> float:
    """The time from the start to the middle of the day's longest stretch of quietest hours."""
    counts = _hourly(contacts, day)
    busier = np.flatnonzero(counts > counts.min())
    if not busier.size:
        return day
    widths = np.diff(busier, append=busier[0] + 24)
    hour = (busier[widths.argmax()] + widths.max() // 2) % 24
    return (hour + 0.5) * day / 24


@dataclass(frozen=True)
class Calendar:
    """One way to play a recording again and again.

    Attributes
    ----------
    recording : Contacts
        The part of the recording that is played. Null models shuffle this, and `play` then lays
        the result out, so the nights and weekends that the calendar adds stay empty.
    length : float
        The length of the loop.
    """

    name: str
    recording: Contacts
    length: float
    notes: Notes = ()
    _days: int = 0
    """The whole days to which the recording was padded or cut."""
    _boundary: float = 0.0
    """When the first of those begins, if the days are divided at their quietest hour."""
    _schedule: tuple[int, ...] = ()
    """The recorded day that each day of the loop plays, or −1. Empty if they keep their order."""

    @property
    def origin(self) -> float:
        """When the loop begins."""
        return self._boundary if self._schedule else self.recording.start

    def _day_and_hour(self, times: Floats) -> tuple[Integers, Floats]:
        """For each time: the number of its recorded day, and the time moved back to day 0."""
        day = _day(self.recording)
        number = np.floor((times - self._boundary) / day)
        return number.astype(np.int64) % self._days, times - number * day

    @cached_property
    def played(self) -> Contacts:
        """One loop of the recording."""
        return self.play(self.recording)

    def play(self, contacts: Contacts) -> Contacts:
        """One loop of the recording, or of a null model of it."""
        if not self._schedule:
            return contacts
        numbers, hours = self._day_and_hour(contacts.times)
        order = np.argsort(numbers, kind="stable")
        days = np.split(order, np.searchsorted(numbers[order], np.arange(1, self._days)))
        slots = [slot for slot, number in enumerate(self._schedule) if number >= 0]
        rows = np.concatenate([days[self._schedule[slot]] for slot in slots])
        shifts = np.repeat(slots, [days[self._schedule[slot]].size for slot in slots])
        times, end = hours[rows] + shifts * _day(contacts), self.origin + self.length
        played = contacts.with_contacts(
            times, contacts.first[rows], contacts.second[rows], self.origin, end
        )
        played.observed = None
        return played

    def place(self, time: float) -> float | None:
        """When a time of the recording first comes in the loop, or None if it is never played."""
        if not self._schedule:
            return time
        (number,), (hour,) = self._day_and_hour(np.array([time]))
        if number not in self._schedule:
            return None
        return float(hour + self._schedule.index(number) * _day(self.recording))

    def contacts_by_day(self) -> Integers:
        """How many contacts each whole day holds."""
        return np.bincount(self._day_and_hour(self.recording.times)[0], minlength=self._days)

    def time_with_contacts(self) -> float:
        """The length of the whole days that hold contacts."""
        return np.count_nonzero(self.contacts_by_day()) * _day(self.recording)

    def without(self, days: NDArray[np.int64]) -> Self:
        """This calendar without some recorded days. The others play in turn on the working days."""
        working = self.contacts_by_day() > 0
        others = np.setdiff1d(np.flatnonzero(working), days)
        if self.name == "weekdays":
            working = np.arange(7) < 5
        turns = math.lcm(others.size, np.count_nonzero(working))
        if self.name == "weekdays" or turns / others.size * len(self.recording) <= _MOST_REPEATED:
            turns = others.size if working.all() else turns
            working = np.resize(working, turns * working.size // np.count_nonzero(working))
            schedule = np.full(working.size, -1)
            schedule[working] = np.resize(others, turns)
        else:
            schedule = np.delete(np.arange(self._days), days)
        length = schedule.size * _day(self.recording)
        return replace(self, length=length, _schedule=tuple(schedule.tolist()))

    def _with_note_on_empty_days(self) -> Self:
        """This calendar, with a warning if its empty days may be unobserved days or weekends."""
        counts, day = self.contacts_by_day(), _day(self.recording)
        if (
            not (empty := np.count_nonzero(counts == 0))
            or np.median(counts[counts > 0]) < _BUSY_DAY
        ):
            return self
        watched = sum(end - start for start, end in self.recording.intervals)
        text = f"Of the loop's {counts.size:,} days, {empty:,} are played without any contact"
        if self.recording.observed and watched <= (counts.size - empty + 1) * day:
            text += ", although the recording did not run then. If people met on them, this"
            text += " understates the spread."
        elif counts.size % 7 and counts.size < _MANY_DAYS:
            text += (
                ". If those are weekends, they come at the wrong pace, since the loop is no whole"
            )
            text += f" number of weeks: use {option('calendar', 'weekdays')}."
        else:
            return self
        return replace(self, notes=gather(self.notes, Note("calendar-days-without-contacts", text)))

    def _on_weekdays(self) -> Self:
        """This calendar with its days played in turn on five days of seven, and notes on that."""
        counts, day = self.contacts_by_day(), _day(self.recording)
        made, used = self.without(np.zeros(0, np.int64)), np.count_nonzero(counts)
        text = (
            f"The {used:,} recorded {'day is' if used == 1 else 'days are'} played in turn on five "
            f"days of seven, in a loop of {readable(made.length, self.recording.unit)}."
        )
        notes = [Note("calendar-weekdays", text)]
        if used < counts.size:
            # The first day may be in two parts: the recording's start, and its end.
            starts = self._boundary + day * np.flatnonzero(np.append(counts, counts[0]))
            edges = np.flatnonzero(np.diff(starts) > 1.5 * day)
            kept = zip(
                starts[np.append(0, edges + 1)], starts[np.append(edges, -1)] + day, strict=True
            )
            recording = self.recording.with_notes()
            recording.observed = overlap(
                recording.intervals, [(a, b - day * 1e-9) for a, b in kept]
            )
            made = replace(made, recording=recording)
            text = f"Days without a contact are not played: there are {counts.size - used:,}."
            notes.append(Note("calendar-empty-days", text))
        if idle := np.count_nonzero(counts[counts > 0] < _IDLE_DAY * np.median(counts[counts > 0])):
            text = (
                f"Of the days that are played as working days, {idle:,} hold hardly any contacts. "
                f"If the recording has weekends of its own, use {option('calendar', 'days')}."
            )
            notes.append(Note("calendar-idle-days", text))
        return replace(made, notes=gather(self.notes, notes))


def _whole_days(contacts: Contacts, name: str) -> Calendar:
    """The calendar of a recording that is padded or cut to whole days: see `_QUIET_SHARE`."""
    day, slack, unit = _day(contacts), blur(contacts), contacts.unit
    span = period(contacts) if contacts.end > contacts.start else day
    days, note = max(round(span / day), 1), None
    if abs(span - days * day) > 4 * slack:
        days, elapsed = int(span // day), contacts.times - contacts.start + slack
        lasted = f"The recording lasts {readable(span, unit, 3 + (span > 99 * day))}"
        if np.mean(elapsed % day >= span % day) < _QUIET_SHARE:
            days += 1
            added, loop = (readable(x, unit) for x in (days * day - span, days * day))
            text = f"{lasted}. It was padded to {loop}, by adding {added} without contacts."
            note = Note("calendar-padded", text)
        else:
            kept = elapsed < days * day
            text = f"{lasted}. It was cut to {days:,} whole {'days' if days > 1 else 'day'}"
            if lost := np.count_nonzero(~kept):
                text += f", which leaves out its last {lost:,} of {kept.size:,} contacts"
            ends = np.array([contacts.first, contacts.second])
            if gone := np.setdiff1d(ends[:, ~kept], ends[:, kept]).size:
                text += f", and all the contacts of {gone:,} {'person' if gone == 1 else 'people'}"
            text += "."
            much = gone or lost > _QUIET_SHARE * kept.size
            note = Note("calendar-cut-much", text) if much else Note("calendar-cut", text)
            if not kept.any():
                raise InputError(f"{text} None is left: use {option('calendar', 'span')}.")
            last = max(contacts.start + days * day - least_step(contacts), contacts.times[kept][-1])
            contacts = contacts.between(None, last)
    boundary = contacts.start + _quietest(contacts, day) - day
    return Calendar(name, contacts, days * day, gather(note), days, boundary)


def make_calendar(contacts: Contacts, name: str) -> Calendar:
    """The calendar that a ``calendar=`` argument names."""
    if choice("calendar", name, CALENDARS) == "span":
        length = period(contacts)
        return Calendar(name, contacts, length, gather(rhythm_note(contacts, length)))
    if contacts.unit is None:
        raise InputError(
            f"{option('calendar', name)} needs to know how long a day is: read the contacts with "
            f"{option('unit', 's')}, or whichever unit is theirs."
        )
    made = _whole_days(contacts, name)
    return made._on_weekdays() if name == "weekdays" else made._with_note_on_empty_days()
