"""The clock that stamped some contacts, found from their times."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from smoulder._arrays import Floats, Integers
from smoulder.contacts.data import Contacts

_FEWEST_STEPS = 12
"""With fewer steps between times than this, a rounded clock is not looked for: one could fit by
chance."""
_JITTER = 0.25
"""Rounded times still show their clock while they stay in a band this share of a tick wide."""


@dataclass(frozen=True)
class Grid:
    """The times ``origin + k * tick``. They are `rounded` if the data hold them only roughly."""

    origin: float
    tick: float
    rounded: bool = False

    def numbers(self, times: ArrayLike) -> Integers:
        """The k nearest to each time."""
        return np.rint((np.asarray(times) - self.origin) / self.tick).astype(np.int64)

    def times(self, numbers: ArrayLike) -> Floats:
        """The time of each k."""
        return np.asarray(self.origin + self.tick * np.asarray(numbers), float)

    def covering(self, start: float, end: float, last: float) -> tuple[int, int]:
        """The first and the last k observed from `start` to `end`, if the last contact is `last`.

        An end that lies just one tick after the last contact is taken to close that tick.
        """
        first = math.ceil((start - self.origin) / self.tick - _JITTER)
        end = last if end - last < (1 + _JITTER) * self.tick else end
        return first, math.floor((end - self.origin) / self.tick + _JITTER)


def blur(contacts: Contacts) -> float:
    """A bound on the floating-point error in the difference of two of the contacts' times."""
    return 8 * math.ulp(max(abs(contacts.start), abs(contacts.end)))


def least_step(contacts: Contacts) -> float:
    """The shortest time from one timestamp to another. It is infinite if there is only one."""
    steps = np.diff(contacts.times)
    return float(steps[steps > 0].min(initial=math.inf))


def tidy(step: float, slack: float) -> float:
    """The shortest decimal within `slack` of `step`."""
    decimals = (float(f"{step:.{digits}g}") for digits in range(1, 18))
    return next(decimal for decimal in decimals if abs(decimal - step) <= slack)


def _exact_tick(steps: Floats, slack: float) -> float:
    """The step of which all of `steps` are multiples, or 0."""
    if np.array_equal(steps, np.rint(steps)) and steps.max() < 2**53:
        return float(np.gcd.reduce(steps.astype(np.int64)))
    counts = np.rint(steps / steps.min())
    # With large counts, any times at all would pass for multiples of the least step.
    telling = (np.median(counts) + 1) * slack < 0.01 * steps.min()
    if not telling or (np.abs(steps - counts * steps.min()) > slack * (counts + 1)).any():
        return 0.0
    short = counts <= np.median(counts)
    return tidy(steps[short].sum() / counts[short].sum(), slack)


def _rounded_tick(steps: Floats, shared_stamps: bool) -> float:
    """The tick of a clock whose times were rounded, as 20 s is when written in hours; or 0.

    `steps` are the differences between successive distinct times. `shared_stamps` says that some
    contacts have the same time, which is further evidence of a clock.
    """
    tick, reach = float(steps.min()), 1.5
    if steps.size < _FEWEST_STEPS:
        return 0.0
    while True:  # Each estimate is good enough to count the ticks in steps a few times longer.
        near = steps[steps < reach * tick]
        counts = np.rint(near / tick)
        tick = float(near.sum() / counts.sum())
        if np.abs(near / tick - counts).max() > 1.2 * _JITTER:
            return 0.0
        if near.size == steps.size:
            break
        reach = 2 * reach + 0.5
    drift = np.cumsum(np.append(0, steps / tick - counts))
    # Nearly regular events on one link would pass too, with every step one tick long.
    return tick if np.ptp(drift) <= _JITTER and (shared_stamps or counts.max() > 1) else 0.0


def find_grid(contacts: Contacts) -> Grid | None:
    """The grid on which the contacts' times lie, or None in continuous time."""
    steps, slack = np.diff(contacts.times), blur(contacts)
    if not np.array_equal(steps, np.rint(steps)):
        steps[steps <= slack] = 0
    if not (steps := steps[steps > 0]).size:
        return None
    origin, tick = float(contacts.times[0]), _exact_tick(steps, slack)
    if tick < 0.5 * steps.min() and (rough := _rounded_tick(steps, steps.size + 1 < len(contacts))):
        return Grid(origin, rough, rounded=True)
    return Grid(origin, tick) if tick else None
