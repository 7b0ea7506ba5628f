"""Times as whole numbers, called *slots*, so that equal times stay equal in periodic time.

A slot is a time's rank among the data's distinct times, plus their number for each lap gone by.
"""

from typing import NamedTuple

import numpy as np

from smoulder._arrays import Floats, Indices, Integers
from smoulder._runtime.jit import inlined
from smoulder.simulate.recordings.engines.records import ReplaySettings, first_contact, rank


class Timeline(NamedTuple):
    """The distinct times, with a guide that finds a time among them in a step or two."""

    stamps: Floats
    pace: float
    guide: Indices
    """``guide[int(pace * (t - stamps[0]))]`` is a slot at most a little before the time t."""


def as_slots(times: Floats) -> tuple[Timeline, Integers]:
    """The timeline of sorted `times`, and the slot of each."""
    fresh = np.diff(times, prepend=-np.inf) > 0
    stamps = times[fresh]
    pace = stamps.size / max(stamps[-1] - stamps[0], 1e-290)
    cells = (pace * (stamps - stamps[0])).astype(np.int64)
    guide = np.cumsum(np.bincount(cells + 1, minlength=stamps.size + 2), dtype=np.int32)
    return Timeline(stamps, pace, guide), np.cumsum(fresh) - 1


@inlined
def slot_after(plan: ReplaySettings, timeline: Timeline, time: float) -> int:
    """The first slot later than `time`."""
    (stamps, pace, guide), elapsed = timeline, time - plan.origin
    lap = int(elapsed / plan.period) if elapsed >= plan.period else 0
    within = time - lap * plan.period if lap else time
    cell = int(min(max(pace * (within - stamps[0]), 0.0), stamps.size))
    place = rank(stamps, guide[cell], guide[cell + 1], within)
    return lap * stamps.size + place + (place < stamps.size and stamps[place] == within)


@inlined
def time_at(plan: ReplaySettings, stamps: Floats, slot: int) -> float:
    """The time of a slot."""
    if slot < stamps.size:
        return stamps[np.uint64(slot)]
    return stamps[slot % stamps.size] + slot // stamps.size * plan.period


@inlined
def slot_by(plan: ReplaySettings, timeline: Timeline, time: float, horizon: float) -> int:
    """The last slot up to `time`, rounding aside, or up to `horizon` if that comes first."""
    return slot_after(plan, timeline, min(time + plan.blur, horizon)) - 1


@inlined
def run_bounds(plan: ReplaySettings, timeline: Timeline, start: float) -> tuple[int, int, float]:
    """The last slot before a run, the first one after it, and the time at which it ends."""
    stamps, horizon = timeline.stamps, start + plan.duration + plan.blur
    if stamps[stamps.size - 1] - start <= plan.duration:  # The sum may have been rounded down.
        horizon = max(horizon, stamps[stamps.size - 1])
    return first_contact(plan, stamps, start) - 1, slot_after(plan, timeline, horizon), horizon


@inlined
def spreading_slots(
    plan: ReplaySettings,
    timeline: Timeline,
    slot: int,
    case: tuple[float, float, float],
    bounds: tuple[int, int, float],
) -> tuple[int, int, int]:
    """The slots between which a node that is infected at `slot` can infect others.

    `case` holds the time of its infection, its latent period and the time for which it then
    spreads. `bounds` are the run's. Returns the last slot before it spreads, the first slot of the
    lap that holds that one, and the first slot after it has stopped.
    """
    (time, latent, spreading), (_, last_limit, horizon) = case, bounds
    if latent > 0:
        slot = max(slot, slot_by(plan, timeline, time + latent, horizon))
    stop, size = time + latent + spreading, timeline.stamps.size
    limit = slot_by(plan, timeline, stop, horizon) + 1 if stop < horizon else last_limit
    return slot, slot // size * size if slot >= size else 0, limit
