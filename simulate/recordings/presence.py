"""Who is there when, and timestamps dealt out again only among those who are.

A node is present from its first contact to its last, except during silences longer than `away`.
The contacts that open and close its visits stay where they are. The others trade timestamps, two at
a time, whenever each then lies within visits of both its ends. A trade is as likely as its reverse,
so contacts that have no bursts look the same afterwards.

Drawing each time afresh would be simpler, but wrong in two ways. It adds the draw's own noise to
the overall activity, and it shortens every visit, which packs sparse contacts closer together.
"""

from typing import Any, NamedTuple

import numpy as np

from smoulder._arrays import Array, Indices, Integers
from smoulder._runtime.jit import inlined, leaf
from smoulder._runtime.streams import Stream, below
from smoulder.contacts import Contacts
from smoulder.contacts.ticks import blur
from smoulder.simulate.recordings.plan import rank

_ROUNDS = 10
"""How many trades each contact proposes."""
_LINK = 2**32 - 1
_SCRAMBLE = np.uint64(0x9E3779B97F4A7C15)


class Room(NamedTuple):
    """Where each link's contacts may lie, as *stretches* of places in the list of all contacts."""

    starts: Integers
    """Each link's first stretch."""
    lows: Integers
    """Each stretch's first place."""
    totals: Integers
    """How many places the stretches before it hold."""


def _visits(contacts: Contacts, away: float) -> tuple[Array, Array, Array]:
    """Each visit's node, and the bounds of the places between its first and last timestamp."""
    nodes = np.column_stack([contacts.first, contacts.second]).ravel()
    order = np.argsort(nodes, kind="stable")
    nodes, times = nodes[order].astype(np.int64), contacts.times[order // 2]
    arrives = np.diff(nodes, prepend=-1) > 0
    arrives[1:] |= np.diff(times) > away + blur(contacts)
    lows = np.searchsorted(contacts.times, times[arrives], "right")
    highs = np.searchsorted(contacts.times, times[np.roll(arrives, -1)])
    return nodes[arrives][lows < highs], lows[lows < highs], highs[lows < highs]


def _ranges(firsts: Integers, lasts: Integers) -> tuple[Integers, Integers]:
    """Each k, with each number from ``firsts[k]`` to before ``lasts[k]``."""
    owners = np.repeat(np.arange(firsts.size), lasts - firsts)
    return owners, np.arange(owners.size) + (lasts - np.cumsum(lasts - firsts))[owners]


def find_room(contacts: Contacts, away: float) -> Room:
    """The overlaps of the visits of each link's two ends."""
    nodes, lows, highs = _visits(contacts, away)
    starts, size = np.searchsorted(nodes, np.arange(contacts.nodes + 1)), len(contacts) + 1
    one, other = contacts.link_ends.astype(np.int64).T
    fewer = np.diff(starts)[one] <= np.diff(starts)[other]
    one, other = np.where(fewer, one, other), np.where(fewer, other, one)
    links, own = _ranges(starts[one], starts[one + 1])
    pairs, theirs = _ranges(
        np.searchsorted(nodes * size + highs, other[links] * size + lows[own], "right"),
        np.searchsorted(nodes * size + lows, other[links] * size + highs[own]),
    )
    low = np.maximum(lows[own[pairs]], lows[theirs])
    totals = np.append(0, np.cumsum(np.minimum(highs[own[pairs]], highs[theirs]) - low))
    return Room(np.searchsorted(links[pairs], np.arange(contacts.pairs + 1)), low, totals)


def fixed_share(room: Room, links: Indices) -> float:
    """The share of the contacts that open or close a visit, and so cannot move."""
    offsets = np.repeat(np.arange(room.starts.size - 1), np.diff(room.starts)) * (links.size + 1)
    places = links.astype(np.int64) * (links.size + 1) + np.arange(links.size)
    opened = np.searchsorted(offsets + room.lows, places, "right")
    closed = np.searchsorted(offsets + room.lows + np.diff(room.totals), places, "right")
    return float(np.mean(opened == closed))


@inlined
def _holds(room: Room, link: int, place: int) -> bool:
    stretch = rank(room.lows, room.starts[link], room.starts[link + 1], place + 1) - 1
    if stretch < room.starts[link]:
        return False
    return place - room.lows[stretch] < room.totals[stretch + 1] - room.totals[stretch]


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
def _trade(room: Room, keys: Integers, chains: Indices, stream: Stream) -> None:
    """Each key is a place's timestamp in its upper half, and its link in its lower half."""
    starts, lows, totals = room
    for place in range(keys.size):
        chains[_find(chains, keys, keys[place])] = place
    for _ in range(_ROUNDS):
        for here in range(keys.size):
            one = keys[here] & _LINK
            if not _holds(room, one, here):
                continue
            first, last = starts[one], starts[one + 1]
            drawn = totals[first] + below(stream, totals[last] - totals[first])
            stretch = rank(totals, first, last, drawn + 1) - 1
            there = lows[stretch] + drawn - totals[stretch]
            other = keys[there] & _LINK
            if not (_holds(room, other, there) and _holds(room, other, here)):
                continue
            if chains[_find(chains, keys, keys[here] + other - one)] >= 0:
                continue
            if chains[_find(chains, keys, keys[there] + one - other)] >= 0:
                continue
            for place, change in ((here, other - one), (there, one - other)):
                chains[_find(chains, keys, keys[place])] = chains[place]
                keys[place], chains[place] = keys[place] + change, -1
                chains[_find(chains, keys, keys[place])] = place


def traded(room: Room, links: Indices, stamps: Integers, stream: Stream) -> Integers:
    """The link at each place after the trades. None gets two places with one entry in `stamps`."""
    keys = (stamps << 32) + links
    _trade(room, keys, np.full(keys.size + (2 << keys.size.bit_length()), -1, np.int32), stream)
    return keys & _LINK
