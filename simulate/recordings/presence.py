"""Who is there when, and contacts drawn only while both of their ends are.

A node is present from its first contact to its last, except during silences longer than `away`.
Times are held as places in the sorted list of all contacts. A place drawn uniformly is then a time
drawn from the overall activity.
"""

import numpy as np

from smoulder._arrays import Indices, Integers
from smoulder._runtime.jit import kernel
from smoulder._runtime.streams import below, new_stream
from smoulder.contacts import Contacts
from smoulder.contacts.ticks import blur

Visits = tuple[Integers, Integers, Integers]
"""Node v's visits are ``starts[v]:starts[v + 1]``. Then each one's first place, and its end."""


def visits(contacts: Contacts, away: float) -> Visits:
    """The stretches during which each node is present."""
    nodes = np.column_stack([contacts.first, contacts.second]).ravel()
    order = np.argsort(nodes, kind="stable")
    nodes, times = nodes[order], contacts.times[order // 2]
    arrives = np.diff(nodes, prepend=-1) > 0
    arrives[1:] |= np.diff(times) > away + blur(contacts)
    return (
        np.searchsorted(nodes[arrives], np.arange(contacts.nodes + 1)),
        np.searchsorted(contacts.times, times[arrives]),
        np.searchsorted(contacts.times, times[np.roll(arrives, -1)], "right"),
    )


@kernel
def draw_places(
    present: Visits, ends: Indices, counts: Integers, stamps: Integers, key: int, places: Integers
) -> None:
    """Fill `places`, link by link. A link gets no two places that have the same entry in `stamps`.

    With no `stamps` it may. A link's own contacts show that there is always room.
    """
    starts, arrivals, departures = present
    stream, filled = new_stream(key, 0), 0
    user = np.full(stamps.size, -1)
    lows, totals = np.empty(arrivals.size, np.int64), np.zeros(arrivals.size + 1, np.int64)
    for link in range(len(ends)):
        a, b, shared = starts[ends[link, 0]], starts[ends[link, 1]], 0
        while a < starts[ends[link, 0] + 1] and b < starts[ends[link, 1] + 1]:
            low, high = max(arrivals[a], arrivals[b]), min(departures[a], departures[b])
            if low < high:
                lows[shared], totals[shared + 1] = low, totals[shared] + high - low
                shared += 1
            if departures[a] < departures[b]:
                a += 1
            else:
                b += 1
        last = filled + counts[link]
        while filled < last:
            drawn, low, high = below(stream, totals[shared]), 0, shared - 1
            while low < high:
                middle = (low + high + 1) // 2
                low, high = (middle, high) if totals[middle] <= drawn else (low, middle - 1)
            place = lows[low] + drawn - totals[low]
            if stamps.size:
                if user[stamps[place]] == link:
                    continue
                user[stamps[place]] = link
            places[filled] = place
            filled += 1
