"""How contacts were observed: over what stretch of time, and how finely."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats, Integers
from smoulder._checks import positive, shown
from smoulder._spelling import given, named
from smoulder.contacts import Contacts
from smoulder.contacts.data import Moment, pair_keys
from smoulder.contacts.ticks import blur, find_grid, tidy
from smoulder.errors import InputError
from smoulder.reading.contacts import ContactsLike, as_contacts

Interval = tuple[float, float]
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
    steps = np.diff(contacts.times)
    return span + float(steps[steps > 0].min())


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


def _intervals(contacts: Contacts, observed: Any) -> list[Interval]:
    """The intervals that `observed` gives, in order. It is one pair (start, end), or several."""
    try:
        parts = list(observed)
        several = not any(isinstance(part, str) or np.ndim(part) == 0 for part in parts)
        pairs = [(start, end) for start, end in (parts if several and parts else [parts])]
    except (TypeError, ValueError):
        raise InputError(
            f"{given('observed', shown(observed))} must be a pair (start, end), or a list of pairs."
        ) from None
    intervals = sorted(
        (contacts.moment("observed", a), contacts.moment("observed", b)) for a, b in pairs
    )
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
    return intervals


def _onsets(contacts: Contacts, merge: float) -> NDArray[np.bool_]:
    """Which contacts come more than `merge` after the last one on their link."""
    order = np.argsort(contacts.link_numbers, kind="stable")
    same_link = np.diff(contacts.link_numbers[order]) == 0
    soon = np.diff(contacts.times[order]) <= merge + blur(contacts)
    onsets = np.ones(len(contacts), bool)
    onsets[order[1:]] = ~(same_link & soon)
    return onsets


def _keys(contacts: Contacts) -> Integers:
    first, second = contacts.link_ends.T
    return pair_keys(first, second, contacts.nodes)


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
        """`contacts` or `events`, an interval at a time, and its pairs' numbers in the whole."""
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


def _within(contacts: Contacts, kept: NDArray[np.bool_], intervals: list[Interval]) -> Contacts:
    window = intervals[0][0], intervals[-1][1]
    if kept.all() and window == (contacts.start, contacts.end):
        return contacts
    return contacts.with_contacts(
        contacts.times[kept], contacts.first[kept], contacts.second[kept], *window
    )


def observe(data: ContactsLike, observed: Any = None, merge: Any = None) -> Observation:
    """Restrict contacts to `observed`, and merge their runs.

    `merge` is None, an interval, or ``"auto"`` for `sensor_step`.
    """
    whole = some_contacts(data)
    if isinstance(merge, str | bool) and merge != "auto":
        raise InputError(
            f"{given('merge', shown(merge))} must be a time such as 20, 'auto' or None."
        )
    intervals = [(whole.start, whole.end)] if observed is None else _intervals(whole, observed)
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
    merge = None if merge is None else positive("merge", merge, zero=True) or None
    tick = resolution(whole)
    if merge and grid and grid.rounded:  # The interval may have been rounded down as well.
        merge = max(merge, math.floor(merge / grid.tick + 0.01) * grid.tick)
    onsets = inside if merge is None else inside & _onsets(whole, merge)
    if not onsets.any():
        raise InputError(
            f"No event lies in {given('observed', shown(observed))}: the contacts run from "
            f"{whole.as_stamp(whole.start)} to {whole.as_stamp(whole.end)}."
        )
    contacts = _within(whole, inside, intervals)
    events = contacts if merge is None else _within(whole, onsets, intervals)
    return Observation(contacts, events, merge, tick, intervals)


def merging_text(merge: float | None) -> str:
    """What counts as an event, in words."""
    if merge is None:
        return "Every contact is an event: runs were not merged."
    return f"A link's contacts at most {merge:g} apart were merged into one event, at their start."
