"""Contacts arranged so that a link's next contact is found in a few steps."""

from typing import NamedTuple

import numpy as np

from smoulder._arrays import Array, Indices, Integers
from smoulder.contacts import Contacts

NEIGHBOUR, LOW, HIGH, LATEST = range(4)


class Index(NamedTuple):
    """The contacts, arranged by link. An *entry* is one link, seen from a node that can use it.

    A *slot* is the rank of a contact's time among the distinct times (see `slots.py`).
    """

    slots: Indices
    """The slots of each link's contacts, one link after another."""
    starts: Integers
    """Each node's first entry. Its links are sorted by their last contact, the latest first."""
    links: Indices
    """For each entry: the neighbour, the link's bounds in `slots`, and its last slot."""
    shift: int
    """Time is cut into *eras* of 2**shift slots, so that a search need cover only one."""
    places: Indices
    """For each era and entry: the place in `slots` of the first contact from that era on."""
    upcoming: Indices
    """That contact's slot. After a link's last contact comes its first of the next period."""


def index_contacts(contacts: Contacts, slots: Array) -> Index:
    """Index the contacts, with few enough eras that the tables grow only as the contacts do."""
    numbers, pairs, size = (
        contacts.link_numbers.astype(np.int64),
        contacts.pairs,
        int(slots[-1]) + 1,
    )
    shift = (size // min(64, 2 * len(contacts) // pairs)).bit_length()
    eras = (size >> shift) + 2
    counts = np.bincount(numbers * eras + (slots >> shift) + 1, minlength=pairs * eras)
    places = np.cumsum(counts, dtype=np.int32).reshape(pairs, eras)
    slots = slots[np.argsort(contacts.link_numbers, kind="stable")].astype(np.int32)
    nodes, last = contacts.link_ends.ravel(), slots[places[:, -1] - 1]
    entries = np.lexsort((-np.repeat(last, 2), nodes))
    entries = entries[entries % 2 == 0] if contacts.directed else entries
    places = np.ascontiguousarray(places[entries // 2].T)
    low, high = places[0], places[-1]
    upcoming = np.where(places < high, slots.take(places, mode="clip"), slots[low] + size)
    columns = nodes[entries ^ 1], low, high, last[entries // 2]
    starts = np.searchsorted(nodes[entries], np.arange(contacts.nodes + 1))
    links = np.column_stack(columns).astype(np.int32)
    return Index(slots, starts, links, shift, places, upcoming)
