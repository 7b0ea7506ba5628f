"""How contacts were observed: over what stretch of time, and how finely."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats, Integers
from smoulder._checks import shown
from smoulder._spelling import given
from smoulder._units import readable
from smoulder.contacts import Contacts
from smoulder.contacts.clock import Moment
from smoulder.contacts.data import pair_keys
from smoulder.contacts.intervals import Interval, as_intervals, overlap
from smoulder.contacts.ticks import blur, find_grid, least_step, tidy
from smoulder.errors import InputError
from smoulder.reading.contacts import ContactsLike, as_contacts

Observed = tuple[Moment, Moment] | Sequence[tuple[Moment, Moment]]
"""When a recording ran: from a start to an end, or during several such intervals."""

_SENSOR_SHARE = 0.2
"""Contacts look like sensor readings if this share of their gaps is exactly one step."""


def period(contacts: Contacts) -> float:
    """The time after which the contacts repeat, when they are played in a loop.

    Where contacts fall on both the start and the end, the least step between two times is added,
    so that the last contacts come before the first ones' return.
    """
    span = contacts.end - contacts.start
    if not span > 0:
        raise InputError("All the contacts are at one time, so they have no period to repeat.")
    if contacts.times[-1] - contacts.times[0] < span:
        return span
    return span + least_step(contacts)


def link_gaps(contacts: Contacts) -> tuple[Floats, Integers]:
    """The gaps between successive events of a link, link by link, and the link of each."""
    starts, times = contacts.times_by_link
    links = np.repeat(np.arange(contacts.pairs), np.diff(starts))
    inside = links[1:] == links[:-1]
    return np.diff(times)[inside], links[1:][inside]


def sensor_step(contacts: Contacts) -> float | None:
    """The interval at which a lasting contact is repeated, if the data look like that.

    They do if one value makes up a fifth of the gaps on links, and next to no gap is shorter.
    """
    gaps, slack = np.sort(link_gaps(contacts)[0]), blur(contacts)
    if gaps.size < 10:
        return None
    step = float(gaps[gaps.size // 10])
    shorter, up_to = np.searchsorted(gaps, [step - slack, step + slack])
    if step <= 100 * slack or shorter > 0.02 * gaps.size or up_to == gaps.size:
        return None
    return tidy(step, slack) if up_to - shorter >= _SENSOR_SHARE * gaps.size else None


def resolution(contacts: Contacts) -> float:
    """How finely gaps were recorded; 0 in continuous time.

    It is the clock's tick, or a sensor's step where only restarts of the sensor break its grid.
    """
    step = sensor_step(contacts)
    if step is not None:
        multiples = link_gaps(contacts)[0] / step
        if np.mean(np.abs(multiples - np.rint(multiples)) < 1e-3) > 0.8:
            return step
    grid = find_grid(contacts)
    return grid.tick if grid else 0.0


def _onsets(contacts: Contacts, merge: float) -> NDArray[np.bool_]:
    """Which contacts come more than `merge` after the last one on their link."""
    order = np.argsort(contacts.link_numbers, kind="stable")
    same_link = np.diff(contacts.link_numbers[order]) == 0
    soon = np.diff(contacts.times[order]) <= merge + blur(contacts)
    onsets = np.ones(len(contacts), bool)
    onsets[order[1:]] = ~(same_link & soon)
    return onsets


def _keys(contacts: Contacts) -> Integers:
    """One number for each linked pair, which is the same in any subset of these contacts."""
    first, second = contacts.link_ends.T
    return pair_keys(first, second, contacts.nodes, contacts.directed)


@dataclass(frozen=True)
class Observation:
    """Contacts as they were observed.

    Attributes
    ----------
    contacts : Contacts
        Those inside `intervals`. Times that were rounded are back on their clock's ticks.
    events : Contacts
        The same with runs merged. A run's event is its first contact, so a run that began before
        the observation leaves none.
    merge : float or None
        The merging interval that was used.
    tick : float
        How finely gaps were recorded; 0 in continuous time.
    """

    contacts: Contacts
    events: Contacts
    merge: float | None
    tick: float
    intervals: list[Interval]

    def pieces(self, contacts: Contacts) -> Iterator[tuple[Contacts, Integers]]:
        """Split `contacts` by interval. Each piece comes with its pairs' numbers in `contacts`."""
        pairs = _keys(contacts)
        for start, end in self.intervals:
            piece = contacts if len(self.intervals) == 1 else contacts.between(start, end)
            yield piece, np.searchsorted(pairs, _keys(piece))


def some_contacts(data: ContactsLike) -> Contacts:
    """`data` as contacts, of which there must be at least one."""
    contacts = as_contacts(data)
    if not len(contacts):
        raise InputError("There are no contacts: give data with at least one.")
    return contacts


def _within(
    contacts: Contacts, kept: NDArray[np.bool_], intervals: list[Interval], stated: bool
) -> Contacts:
    """The contacts that are `kept`. They remember `intervals` if the user `stated` those."""
    if kept.all() and tuple(intervals) == (contacts.observed if stated else contacts.intervals):
        return contacts
    made = contacts.where(kept)
    made.start, made.end = intervals[0][0], intervals[-1][1]
    made.observed = tuple(intervals) if stated else None
    return made


def observe(data: ContactsLike, observed: Any = None, merge: Any = None) -> Observation:
    """Restrict contacts to `observed`, and merge each run of close contacts on a link into one.

    If the contacts already know their observed intervals, `observed` narrows those. `merge` is the
    longest gap within a run: None, a length of time, or ``"auto"`` for `sensor_step`.
    """
    whole = some_contacts(data)
    if isinstance(merge, bool) or (isinstance(merge, str) and merge.isalpha() and merge != "auto"):
        raise InputError(
            f"{given('merge', shown(merge))} must be a time such as 20, 'auto' or None."
        )
    intervals, stated = list(whole.intervals), observed is not None or whole.observed is not None
    if observed is not None:
        intervals = list(as_intervals(observed, whole.moment))
        intervals = list(overlap(whole.observed or intervals, intervals))
        if not intervals:
            raise InputError(f"The recording did not run in {given('observed', shown(observed))}.")
    starts, ends = np.array(intervals).T
    place = np.searchsorted(starts, whole.times, "right") - 1
    inside = (place >= 0) & (whole.times <= ends[place])
    if (grid := find_grid(whole)) and grid.rounded:
        times = grid.times(grid.numbers(whole.times))
        np.minimum.at(starts, place[inside], times[inside])
        np.maximum.at(ends, place[inside], times[inside])
        intervals = list(zip(starts.tolist(), ends.tolist(), strict=True))
        whole = whole.with_contacts(times, whole.first, whole.second)
    merge = sensor_step(whole) if merge == "auto" else merge
    merge = None if merge is None else whole.length_of("merge", merge, zero=True) or None
    tick = resolution(whole)
    if merge and grid and grid.rounded:  # The interval may have been rounded down as well.
        merge = max(merge, math.floor(merge / grid.tick + 0.01) * grid.tick)
    onsets = inside if merge is None else inside & _onsets(whole, merge)
    if not onsets.any():
        raise InputError(
            f"No event lies in {given('observed', shown(observed))}: the contacts run from "
            f"{whole.as_stamp(whole.start)} to {whole.as_stamp(whole.end)}."
        )
    contacts = _within(whole, inside, intervals, stated)
    events = contacts if merge is None else _within(whole, onsets, intervals, stated)
    return Observation(contacts, events, merge, tick, intervals)


def merging_text(merge: float | None, unit: str | None = None) -> str:
    """What counts as an event, in words."""
    if merge is None:
        return "Every contact is an event: runs were not merged."
    apart = readable(merge, unit, 6)
    return f"A link's contacts at most {apart} apart were merged into one event, at their start."
