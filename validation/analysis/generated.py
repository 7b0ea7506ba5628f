"""Contacts from a fitted model on the data's own graph, given that every link has one.

That condition is what the fits assume. Without it, a law with a heavy tail would leave most of
the graph silent for the whole observation.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import integrate

import smoulder as sm
from smoulder._arrays import Array, Floats
from smoulder._runtime.streams import draw_key
from smoulder.contacts import Contacts
from smoulder.contacts.observation import observe, resolution
from smoulder.contacts.observed_time import ObservedTime
from smoulder.errors import LimitError
from smoulder.simulate.bursts import events
from smoulder.simulate.dar import sequences
from smoulder.solvers.recordings.dar_fit import DARFit
from smoulder.solvers.recordings.gap_fit import GapFit

_MOST_LINKS = 500_000
"""The most links that are drawn to find enough with an event, unless the data have over a third as
many."""


def _observed(like: Contacts) -> float:
    """How long the recording ran. A model's clock stands still between its observed intervals."""
    return ObservedTime(like, None).total


def _as_recorded(like: Contacts, links: Array, offsets: Floats, merge: float | None) -> Contacts:
    """Events on the data's links, stamped by the data's clock and merged as the data were."""
    times = ObservedTime(like, None).times(offsets)
    if tick := resolution(like):
        starts = np.array(like.intervals)[:, 0]
        opened = starts[np.searchsorted(starts, times, "right") - 1]
        stamps = {"link": links, "time": opened + tick * np.floor((times - opened) / tick + 1e-6)}
        links, times = pd.DataFrame(stamps).drop_duplicates().to_numpy().T
    first, second = like.link_ends[links.astype(np.int64)].T
    made = like.with_contacts(np.minimum(times, like.end), first, second)
    return observe(made, merge=merge).events if merge else made


def renewal_contacts(
    law: Any, like: Contacts, rng: np.random.Generator, merge: float | None = None
) -> Contacts:
    """Renewal links. The first event of each has a density in proportion to P(τ > t)."""
    span = _observed(like)
    grid = np.append(0, np.geomspace(span * 1e-12, span, 4_000))
    area = integrate.cumulative_trapezoid(law.survival(grid), grid, initial=0)
    links = np.arange(like.pairs)
    latest = np.interp(rng.uniform(0, area[-1], like.pairs), area, grid)
    found, total, batch = [(links, latest)], 0, 1
    while links.size:
        batch = min(2 * batch, max(1, 4_000_000 // links.size))
        gaps = law.sample(links.size * batch, rng).reshape(-1, batch)
        times = latest[:, None] + gaps.cumsum(axis=1)
        inside = times < span
        found.append((np.repeat(links, inside.sum(1)), times[inside]))
        links, latest = links[inside[:, -1]], times[inside[:, -1], -1]
        total += found[-1][0].size
        if total > 5 * len(like) + 100_000:
            raise LimitError("It makes over five times as many events as the data have.")
    links, offsets = map(np.concatenate, zip(*found, strict=True))
    return _as_recorded(like, links, offsets, merge)


def _seen_links(
    draw: Callable[[int], tuple[Array, Floats]], pairs: int, seen: float
) -> tuple[Array, Floats]:
    """Draw more than enough links, and keep the first `pairs` of those that have an event."""
    count = math.ceil((pairs + 8 * math.sqrt(pairs) + 30) / seen)
    if count > max(_MOST_LINKS, 3 * pairs):
        raise LimitError(
            f"Only {seen:.2g} of its links have an event during the observation, too few to draw."
        )
    drawn, times = draw(count)
    links = np.cumsum(np.diff(drawn, prepend=-1) > 0) - 1
    return links[links < pairs], times[links < pairs]


def bursts_contacts(
    fit: GapFit, memory: float, like: Contacts, rng: np.random.Generator, merge: float | None
) -> Contacts:
    """Correlated bursts with the fitted gap law."""

    def draw(count: int) -> tuple[Array, Floats]:
        link = sm.Bursts(fit.gaps, memory)
        return events.link_events(link, count, _observed(like), draw_key(rng))

    return _as_recorded(like, *_seen_links(draw, like.pairs, fit.seen), merge)


def dar_contacts(
    fit: DARFit, like: Contacts, merge: float | None, rng: np.random.Generator
) -> Contacts:
    """DAR links."""
    steps = math.floor(_observed(like) / fit.step) + 1
    draw = partial(sequences.link_events, fit.link, duration=steps, key=draw_key(rng))
    links, slots = _seen_links(draw, like.pairs, fit.seen)
    return _as_recorded(like, links, slots * fit.step, merge)
