"""Contacts arranged so that a link's next contact is found in a few steps.

Times are held as *slots*: the rank of a timestamp, plus the number of timestamps for each period
gone by. That keeps ties exact in periodic time.
"""

from typing import NamedTuple

import numpy as np

from smoulder._arrays import Floats, Indices, Integers
from smoulder._runtime.jit import inlined
from smoulder.contacts import Contacts
from smoulder.simulate.recordings.plan import Plan, rank

NEIGHBOUR, LOW, HIGH, LATEST = range(4)


class Index(NamedTuple):
    """The contacts, arranged by link. An *entry* is a link as one of its two nodes sees it."""

    stamps: Floats
    """The distinct times."""
    pace: float
    guide: Indices
    """``guide[int(pace * (t - stamps[0]))]`` is a slot at most a little before the time t."""
    slots: Indices
    """The slots of each link's contacts, one link after another."""
    starts: Integers
    """Each node's first entry. Its links are in order, with the latest to end first."""
    links: Indices
    """For each entry: the neighbour, the link's bounds in `slots`, and its last slot."""
    shift: int
    """The slots are cut into eras of 2**shift."""
    places: Indices
    """For each era and entry: the place in `slots` of the first contact from that era on."""
    upcoming: Indices
    """That contact's slot. After a link's last contact comes its first of the next period."""


def index_contacts(contacts: Contacts, times: Floats) -> Index:
    """Index the contacts, with as many eras as keep the tables to a few times their number."""
    fresh, numbers = np.diff(times, prepend=-np.inf) > 0, contacts.link_numbers.astype(np.int64)
    stamps, slots, pairs = times[fresh], np.cumsum(fresh) - 1, len(contacts.link_ends)
    shift = (stamps.size // min(64, 2 * len(contacts) // pairs)).bit_length()
    eras = (stamps.size >> shift) + 2
    counts = np.bincount(numbers * eras + (slots >> shift) + 1, minlength=pairs * eras)
    places = np.cumsum(counts, dtype=np.int32).reshape(pairs, eras)
    slots = slots[np.argsort(contacts.link_numbers, kind="stable")].astype(np.int32)
    nodes, last = contacts.link_ends.ravel(), slots[places[:, -1] - 1]
    entries = np.lexsort((-np.repeat(last, 2), nodes))
    places = np.ascontiguousarray(places[entries // 2].T)
    low, high = places[0], places[-1]
    upcoming = np.where(places < high, slots.take(places, mode="clip"), slots[low] + stamps.size)
    columns = nodes[entries ^ 1], low, high, last[entries // 2]
    starts = np.concatenate([[0], np.cumsum(np.bincount(nodes, minlength=contacts.nodes))])
    links = np.column_stack(columns).astype(np.int32)
    pace = stamps.size / max(stamps[-1] - stamps[0], 1e-290)
    cells = (pace * (stamps - stamps[0])).astype(np.int64)
    guide = np.cumsum(np.bincount(cells + 1, minlength=stamps.size + 2), dtype=np.int32)
    return Index(stamps, pace, guide, slots, starts, links, shift, places, upcoming)


@inlined
def slot_after(plan: Plan, index: Index, time: float) -> int:
    """The first slot later than `time`."""
    stamps, elapsed = index.stamps, time - plan.origin
    lap = int(elapsed / plan.period) if elapsed >= plan.period else 0
    within = time - lap * plan.period if lap else time
    cell = int(min(max(index.pace * (within - stamps[0]), 0.0), stamps.size))
    place = rank(stamps, index.guide[cell], index.guide[cell + 1], within)
    return lap * stamps.size + place + (place < stamps.size and stamps[place] == within)
