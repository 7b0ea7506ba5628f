"""How contacts were observed: over what stretch of time, and how finely."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats, Integers
from smoulder._checks import positive, shown
from smoulder.contacts import Contacts, as_contacts
from smoulder.errors import InputError

_SENSOR_SHARE = 0.2
"""Contacts look like sensor readings if this share of their gaps is exactly one step."""


def blur(contacts: Contacts) -> float:
    """How far rounding can move the difference of two times."""
    return 8 * math.ulp(max(abs(contacts.start), abs(contacts.end)))


def _tick(contacts: Contacts) -> float:
    """The step of the clock that stamped the contacts, or 0 if their times lie on no grid."""
    steps, slack = np.diff(contacts.times), blur(contacts)
    steps = steps[steps > 0]
    if steps.size and np.array_equal(steps, np.rint(steps)) and steps.max() < 2**53:
        return float(np.gcd.reduce(steps.astype(np.int64)))
    steps = steps[steps > slack]
    if not steps.size:
        return 0.0
    counts = np.rint(steps / steps.min())
    # With large counts, any times at all would pass for multiples of the least step.
    telling = (np.median(counts) + 1) * slack < 0.01 * steps.min()
    if not telling or (np.abs(steps - counts * steps.min()) > slack * (counts + 1)).any():
        return 0.0
    short = counts <= np.median(counts)
    return _tidy(steps[short].sum() / counts[short].sum(), slack)


def _tidy(step: float, slack: float) -> float:
    """The shortest decimal within `slack` of `step`."""
    decimals = (float(f"{step:.{digits}g}") for digits in range(1, 18))
    return next(decimal for decimal in decimals if abs(decimal - step) <= slack)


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
    return _tidy(step, slack) if up_to - shorter >= _SENSOR_SHARE * gaps.size else None


def resolution(contacts: Contacts) -> float:
    """How finely gaps were recorded; 0 in continuous time.

    It is the clock's tick, or a sensor's step where only restarts of the sensor break its grid.
    """
    step = sensor_step(contacts)
    if step is not None:
        multiples = link_gaps(contacts)[0] / step
        if np.mean(np.abs(multiples - np.rint(multiples)) < 1e-3) > 0.8:
            return step
    return _tick(contacts)


def _bounds(contacts: Contacts, observed: Any) -> tuple[float, float]:
    try:
        start, end = observed
    except (TypeError, ValueError):
        raise InputError(f"observed = {shown(observed)} must be a pair (start, end).") from None
    start, end = contacts.moment("observed", start), contacts.moment("observed", end)
    if not start < end:
        raise InputError(f"observed = ({start:g}, {end:g}) must end after it starts.")
    return start, end


def _onsets(contacts: Contacts, merge: float) -> NDArray[np.bool_]:
    """Which contacts come more than `merge` after the last one on their link."""
    order = np.argsort(contacts.link_numbers, kind="stable")
    same_link = np.diff(contacts.link_numbers[order]) == 0
    soon = np.diff(contacts.times[order]) <= merge + blur(contacts)
    onsets = np.ones(len(contacts), bool)
    onsets[order[1:]] = ~(same_link & soon)
    return onsets


def observe(data: Any, observed: Any = None, merge: Any = None) -> tuple[Contacts, float | None]:
    """The events inside `observed` once runs are merged, and the merging interval that was used.

    `merge` is None, an interval, or ``"auto"`` for `sensor_step`. A run's event is its first
    contact, so a run that began before the observation leaves none.
    """
    events = as_contacts(data)
    if not len(events):
        raise InputError("There are no contacts: give data with at least one.")
    if isinstance(merge, str | bool) and merge != "auto":
        raise InputError(f"merge = {shown(merge)} must be a time such as 20, 'auto' or None.")
    merge = sensor_step(events) if merge == "auto" else merge
    merge = None if merge is None else positive("merge", merge, zero=True) or None
    if merge is not None:
        kept = _onsets(events, merge)
        events = events.with_contacts(events.times[kept], events.first[kept], events.second[kept])
    if observed is not None:
        start, end = _bounds(events, observed)
        if not len(events.between(start, end)):
            raise InputError(
                f"No event lies in observed = ({start:.15g}, {end:.15g}): the contacts run from "
                f"{events.start:.15g} to {events.end:.15g}."
            )
        events = events.between(start, end)
    return events, merge


def merging_text(merge: float | None) -> str:
    """What counts as an event, in words."""
    if merge is None:
        return "Every contact is an event: runs were not merged."
    return f"A link's contacts at most {merge:g} apart were merged into one event, at their start."
