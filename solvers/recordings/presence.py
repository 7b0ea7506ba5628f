"""Contacts in discrete time: each link is present or absent at each step."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder._spelling import given
from smoulder.contacts import Contacts
from smoulder.contacts.observation import Observation, link_gaps
from smoulder.contacts.ticks import Grid, blur, find_grid
from smoulder.errors import LimitError
from smoulder.notes import Note

MAX_LINK_STEPS = 1e17  # The limit on steps × links, which keeps their keys within 64 bits.


@dataclass(frozen=True)
class Presence:
    """When each stretch, which is one link during one interval of observation, is present.

    Stretch e is present at the rising steps ``slots[starts[e]:starts[e + 1]]``. It belongs to
    ``links[e]``, and to ``intervals[e]``, which is ``lengths[intervals[e]]`` steps long. A stretch
    that is never present is left out.
    """

    step: float
    lengths: Integers
    starts: Integers
    slots: Integers
    links: Integers
    intervals: Integers
    caution: Note | None
    """Why the step does not suit the data's clock, if it does not."""

    @property
    def pairs(self) -> int:
        return int(self.links.max()) + 1

    @property
    def steps(self) -> Integers:
        """The length of each stretch."""
        return self.lengths[self.intervals]

    @property
    def density(self) -> float:
        return self.slots.size / (self.pairs * int(self.lengths.sum()))

    def autocorrelation(self, lags: Integers) -> Floats:
        """The correlation of a link's states so many steps apart, over all links and steps."""
        owners, longest = (
            np.repeat(np.arange(self.links.size), np.diff(self.starts)),
            self.lengths.max(),
        )
        keys, left = owners * 2 * longest + self.slots, self.steps[owners] - self.slots
        values = np.full(len(lags), math.nan)
        for place, lag in enumerate(lags.tolist()):
            if lag < longest:
                found = keys[np.minimum(np.searchsorted(keys, keys + lag), keys.size - 1)]
                pairs = self.pairs * int(np.maximum(self.lengths - lag, 0).sum())
                both = np.count_nonzero(found == keys + lag) / pairs
                early = np.count_nonzero(left > lag) / pairs
                late = np.count_nonzero(self.slots >= lag) / pairs
                if spread := early * (1 - early) * late * (1 - late):
                    values[place] = (both - early * late) / math.sqrt(spread)
        return values


def _natural_step(contacts: Contacts, tick: float) -> float:
    """The data's resolution; or the median gap, rounded, if that is over 1,000 times longer."""
    gaps = link_gaps(contacts)[0]
    gaps = gaps[gaps > 100 * blur(contacts)]
    span = contacts.end - contacts.start
    typical = float(np.median(gaps)) if gaps.size else span / 100 or 1.0
    return tick if typical <= 1_000 * tick else float(f"{max(typical, span * 1e-9):.1g}")


def _slots(piece: Contacts, step: float, grid: Grid | None) -> tuple[Integers, int]:
    """The step of each contact, link by link, and the number of steps in the interval."""
    times = piece.times_by_link[1]
    if grid is not None:  # Whole ticks cannot be rounded into the step before.
        first, last = grid.covering(piece.start, piece.end, piece.times.max(initial=-math.inf))
        ticks = round(step / grid.tick)
        slots, steps = (grid.numbers(times) - first) // ticks, -((first - last) // ticks)
    else:
        slack = min(blur(piece), step / 1_000)
        slots = ((times - piece.start + slack) // step).astype(np.int64)
        steps = math.ceil((piece.end - piece.start - slack) / step)
    return slots, max(int(slots.max(initial=0)) + 1, steps)


def presence(seen: Observation, step: Any) -> Presence:
    """Cut each interval into steps from its start. None takes the natural step."""
    contacts, caution = seen.contacts, None
    step = _natural_step(contacts, seen.tick) if step is None else contacts.length_of("step", step)
    span = contacts.end - contacts.start
    if span / step * contacts.pairs > MAX_LINK_STEPS:
        raise LimitError(
            f"{given('step', f'{step:g}')} makes {span / step:.3g} steps on each of "
            f"{contacts.pairs:,} links, past the limit of {MAX_LINK_STEPS:.0e} in all: give a "
            "longer step."
        )
    grid = find_grid(contacts)
    if grid and abs(step / grid.tick - max(round(step / grid.tick), 1)) > 2e-3:
        if step < 20 * grid.tick:
            caution = Note(
                "step-off-clock",
                f"The step, {step:g}, is not a whole number of the clock's ticks of {grid.tick:g}, "
                "so some steps hold more ticks than others, and that looks like memory.",
            )
        grid = None
    parts, lengths = [], []
    for number, (piece, links) in enumerate(seen.pieces(contacts)):
        starts, (slots, steps) = piece.times_by_link[0], _slots(piece, step, grid)
        fresh = np.diff(slots, prepend=-1) != 0
        fresh[starts[:-1]] = True
        counts = np.diff(np.append(0, np.cumsum(fresh))[starts])
        parts.append((counts, slots[fresh], links, np.full(links.size, number)))
        lengths.append(steps)
    counts, slots, links, intervals = map(np.concatenate, zip(*parts, strict=True))
    starts = np.append(0, np.cumsum(counts))
    return Presence(step, np.array(lengths), starts, slots, links, intervals, caution)
