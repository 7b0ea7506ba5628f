"""Shuffling the times of contacts, but only within the times when both nodes are present.

A node is present from its first contact to its last, except during silences longer than `away`.
The contacts that open and close its visits stay where they are. The others trade timestamps, two at
a time, whenever each then lies within visits of both its ends. A trade is as likely as its reverse,
so contacts that have no bursts look the same afterwards.

Drawing each time afresh would be simpler, but wrong in two ways. It adds the draw's own noise to
the overall activity, and it shortens every visit, which packs sparse contacts closer together.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Indices, Integers
from smoulder._runtime.jit import inlined, leaf
from smoulder._runtime.streams import Stream, below
from smoulder.contacts import Contacts
from smoulder.contacts.ticks import blur
from smoulder.simulate.recordings.engines.records import rank

_ROUNDS = 12
"""How many trades are proposed for each contact."""
_TRIES = 8
"""How many places are drawn in search of one at which both ends of a link are present."""
_LINK = 2**32 - 1  # A mask for the link's number, in the lower 32 bits of a key.
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, for hashing.


class Visits(NamedTuple):
    """The *places*, in the list of all contacts, that lie strictly inside each node's visits."""

    starts: Integers
    """Each node's first visit."""
    lows: Integers
    """Each visit's first place."""
    totals: Integers
    """How many places the visits before it hold."""
    ends: Integers
    """The two nodes of each link. The first is present at no more places than the second."""
    movable: Integers
    """The places whose contacts neither open nor close a visit."""
    free: NDArray[np.bool_]
    """Whether each place is among those."""


def find_visits(contacts: Contacts, away: float) -> Visits:
    """When each node is present."""
    nodes = np.column_stack([contacts.first, contacts.second]).ravel()
    order = np.argsort(nodes, kind="stable")
    nodes, places = nodes[order], order // 2
    times = contacts.times[places]
    arrives = np.diff(nodes, prepend=-1) > 0
    arrives[1:] |= np.diff(times) > away + blur(contacts)
    lows = np.searchsorted(contacts.times, times[arrives], "right")
    highs = np.maximum(np.searchsorted(contacts.times, times[np.roll(arrives, -1)]), lows)
    visit, movable = np.cumsum(arrives) - 1, np.ones(len(contacts), bool)
    movable[places[(places < lows[visit]) | (places >= highs[visit])]] = False
    starts = np.searchsorted(nodes[arrives], np.arange(contacts.nodes + 1))
    totals, ends = np.append(0, np.cumsum(highs - lows)), contacts.link_ends.astype(np.int64)
    ends = np.take_along_axis(ends, np.diff(totals[starts])[ends].argsort(1, kind="stable"), 1)
    return Visits(starts, lows, totals, ends, np.flatnonzero(movable), movable)


@inlined
def _present(visits: Visits, node: int, place: int) -> bool:
    visit = rank(visits.lows, visits.starts[node], visits.starts[node + 1], place + 1) - 1
    if visit < visits.starts[node]:
        return False
    return place - visits.lows[visit] < visits.totals[visit + 1] - visits.totals[visit]


@inlined
def _draw_place(visits: Visits, link: int, stream: Stream) -> int:
    """A place at which both ends of a link are present, each as likely as another; or −1."""
    starts, lows, totals, ends, _, _ = visits
    first, last = starts[ends[link, 0]], starts[ends[link, 0] + 1]
    for _try in range(_TRIES):
        drawn = totals[first] + below(stream, totals[last] - totals[first])
        visit = rank(totals, first, last, drawn + 1) - 1
        place = lows[visit] + drawn - totals[visit]
        if _present(visits, ends[link, 1], place):
            return place
    return -1


@inlined
def _find(chains: Indices, keys: Integers, key: int) -> int:
    """The cell of `chains` that holds the place with this key, or the empty one where it belongs.

    This is a hash table. It has a cell for each place, which leads to the next with the same hash,
    and then a cell for each hash. An empty cell holds −1.
    """
    mixed = np.int64((np.uint64(key) * _SCRAMBLE) >> np.uint64(32))
    cell: Any = keys.size + (mixed & (chains.size - keys.size - 1))
    while chains[cell] >= 0 and keys[chains[cell]] != key:
        cell = np.int64(chains[cell])
    return cell


@leaf
def _trade(visits: Visits, keys: Integers, chains: Indices, stream: Stream) -> None:
    """Make the trades. A place's key has its timestamp in the upper 32 bits, and its link below."""
    ends, movable = visits.ends, visits.movable
    for place in range(keys.size):
        chains[_find(chains, keys, keys[place])] = place
    for _ in range(_ROUNDS * movable.size):
        # At random: taking the places in turn would drive a short visit's contacts to its start.
        here = movable[below(stream, movable.size)]
        one = keys[here] & _LINK
        there = _draw_place(visits, one, stream)
        if there < 0 or not visits.free[there]:
            continue
        other = keys[there] & _LINK
        if not (_present(visits, ends[other, 0], here) and _present(visits, ends[other, 1], here)):
            continue
        if chains[_find(chains, keys, keys[here] + other - one)] >= 0:
            continue
        if chains[_find(chains, keys, keys[there] + one - other)] >= 0:
            continue
        for place, change in ((here, other - one), (there, one - other)):
            chains[_find(chains, keys, keys[place])] = chains[place]
            keys[place], chains[place] = keys[place] + change, -1
            chains[_find(chains, keys, keys[place])] = place


def traded(visits: Visits, links: Indices, stamps: Integers, stream: Stream) -> Integers:
    """The link at each place after the trades. No link gets the same timestamp twice."""
    keys = (stamps << 32) + links
    chains = np.full(keys.size + (2 << keys.size.bit_length()), -1, np.int32)
    _trade(visits, keys, chains, stream)
    return keys & _LINK
