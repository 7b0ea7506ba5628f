"""Contacts in discrete time: each link is present or absent at each step."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder._checks import positive
from smoulder.contacts import Contacts
from smoulder.contacts.observation import blur, link_gaps, resolution
from smoulder.errors import LimitError

MAX_LINK_STEPS = 1e17


@dataclass(frozen=True)
class Presence:
    """Link e is present at the rising steps ``slots[starts[e]:starts[e + 1]]``, out of `steps`."""

    step: float
    steps: int
    starts: Integers
    slots: Integers

    @property
    def links(self) -> int:
        return self.starts.size - 1

    @property
    def density(self) -> float:
        return self.slots.size / (self.links * self.steps)

    def autocorrelation(self, lags: Integers) -> Floats:
        """The correlation of a link's states so many steps apart, over all links and steps."""
        owners = np.repeat(np.arange(self.links), np.diff(self.starts))
        keys, y = owners * 2 * self.steps + self.slots, self.density
        values = np.full(len(lags), math.nan)
        for place, lag in enumerate(lags.tolist()):
            if lag < self.steps and y < 1:
                found = keys[np.minimum(np.searchsorted(keys, keys + lag), keys.size - 1)]
                pairs = self.links * (self.steps - lag)
                both = np.count_nonzero(found == keys + lag) / pairs
                early = np.count_nonzero(self.slots < self.steps - lag) / pairs
                late = np.count_nonzero(self.slots >= lag) / pairs
                if spread := early * (1 - early) * late * (1 - late):
                    values[place] = (both - early * late) / math.sqrt(spread)
        return values


def _natural_step(contacts: Contacts) -> float:
    """The data's resolution; or the median gap, rounded, if that is over 1,000 times longer."""
    gaps, tick = link_gaps(contacts)[0], resolution(contacts)
    gaps = gaps[gaps > 100 * blur(contacts)]
    span = contacts.end - contacts.start
    typical = float(np.median(gaps)) if gaps.size else span / 100 or 1.0
    return tick if typical <= 1_000 * tick else float(f"{max(typical, span * 1e-9):.1g}")


def presence(contacts: Contacts, step: Any) -> Presence:
    """Cut time into steps from the start of the observation. None takes the natural step."""
    step = _natural_step(contacts) if step is None else positive("step", step)
    span, slack = contacts.end - contacts.start, min(blur(contacts), step / 1_000)
    if span / step * contacts.pairs > MAX_LINK_STEPS:
        raise LimitError(
            f"step = {step:g} makes {span / step:.3g} steps on each of {contacts.pairs:,} links, "
            f"past the limit of {MAX_LINK_STEPS:.0e} in all: give a longer step."
        )
    starts, times = contacts.times_by_link
    slots = ((times - contacts.start + slack) // step).astype(np.int64)
    fresh = np.diff(slots, prepend=-1) != 0
    fresh[starts[:-1]] = True
    steps = max(int(slots.max()) + 1, math.ceil((span - slack) / step))
    return Presence(step, steps, np.append(0, np.cumsum(fresh))[starts], slots[fresh])
