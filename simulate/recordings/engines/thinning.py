"""SI and SIR on a small, busy recording, by visiting only the contacts that would infect.

An infected node leaps through its own contacts, in order of time, by geometric steps. That beats a
look at each of its links where few contacts infect and nodes have many partners. With few nodes, a
pass over all of them finds the next infection sooner than a heap would.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats, Integers
from smoulder._runtime.jit import kernel
from smoulder._runtime.streams import bits, new_stream, restart, uniform
from smoulder._runtime.threads import Halt, halted
from smoulder.contacts import Contacts
from smoulder.simulate._kernels.periods import Periods
from smoulder.simulate.recordings.engines.failures import BITS, Failures, draw_failures
from smoulder.simulate.recordings.engines.measures import (
    new_doses,
    source,
    take_own_stream,
    time_at_large,
    vaccinate,
)
from smoulder.simulate.recordings.engines.records import (
    TIME,
    PackedRule,
    ReplaySettings,
    RunRecords,
    begin,
    close,
    course,
    rank,
    record,
)
from smoulder.simulate.recordings.engines.slots import (
    Timeline,
    run_bounds,
    spreading_slots,
    time_at,
)

_U = np.uint64
_I: Any = np.int64
_UNREACHED, _DONE = 2**63 - 1, -1
"""The states of a node that no infection is on its way to, and of one that can get none.

Any other node holds its coming infection as one integer, so that the least is the earliest: 1 + the
slot in the upper 32 bits, and the entry of that contact in the lower 32.
"""
_MOST_NODES = 2_000
"""This engine looks at every node for each infection, so it takes at most this many nodes."""


class Diaries(NamedTuple):
    """Each node's contacts, in order of time. An *entry* is a contact as one of its ends sees it.

    After those, each node has one entry that stands for its infection as a source.
    """

    starts: Integers
    """Each node's first entry."""
    meetings: NDArray[np.uint32]
    """For each entry: the partner, and the slot."""
    sequels: NDArray[np.int32]
    """For each entry: whose it is, and the partner's first entry at a later slot."""


def most_laps(contacts: Contacts) -> float:
    """Runs must go through the data fewer times than this, for a slot to fit in 32 bits."""
    return 2**30 / len(contacts) - 3


def thinning_pays(contacts: Contacts, plan: ReplaySettings, beta: float, infectious: float) -> bool:
    """Whether this engine beats the link-by-link one, at the mean infectious period `infectious`.

    It compares the costs of one infection, in units of one leap over failed contacts. The
    coefficients were timed on the SocioPatterns recordings.
    """
    periodic, whole = plan.period < np.inf, contacts.end - contacts.start
    span = plan.period if periodic else whole if plan.clock == TIME else len(contacts)
    followed = plan.duration if periodic else min(plan.duration, span)
    if plan.nodes > _MOST_NODES or not span > 0 or followed / span >= most_laps(contacts):
        return False
    counts, degrees = contacts.sent_and_partners
    leaps = beta * np.average(counts, weights=counts) * min(infectious, followed) / span
    return bool(leaps + plan.nodes / 10 < 2 * np.average(degrees, weights=counts) + 20)


def write_diaries(contacts: Contacts, slots: Integers) -> Diaries:
    """Arrange the contacts by node. A directed contact is only in its sender's diary."""
    ends, everyone = (
        np.column_stack([contacts.first, contacts.second]).ravel(),
        np.arange(contacts.nodes),
    )
    stride = 2 if contacts.directed else 1
    order = stride * np.argsort(ends[::stride], kind="stable")
    owners, own_slots = ends[order], slots[order // 2]
    keys = owners.astype(np.int64) * len(contacts) + own_slots
    later = np.empty(ends.size, np.int64)
    if contacts.directed:
        theirs = ends[order ^ 1].astype(np.int64) * len(contacts) + own_slots
        later[order ^ 1] = np.searchsorted(keys, theirs, "right")
    else:  # The partner has this very contact, so no search is needed.
        ahead = np.flatnonzero(np.diff(keys, append=-1)) + 1
        later[order] = np.repeat(ahead, np.diff(ahead, prepend=0))
    meetings = np.append(ends[order ^ 1], everyone), np.append(own_slots, 0 * everyone)
    sequels = (
        np.append(owners, np.full(everyone.size, -1)),
        np.append(later[order ^ 1], 0 * everyone),
    )
    return Diaries(
        np.searchsorted(owners, np.arange(contacts.nodes + 1)),
        np.column_stack(meetings).astype(np.uint32),
        np.column_stack(sequels).astype(np.int32),
    )


@kernel
def leap_through_contacts(
    key: int,
    first: int,
    halt: Halt,
    plan: ReplaySettings,
    records: RunRecords,
    rule: PackedRule,
    periods: Periods | None,
    timeline: Timeline,
    law: Failures,
    diaries: Diaries,
    shares: Floats,
) -> None:
    """The event-driven engine, node by node.

    `shares` is empty if every contact has the chance of `law`. Otherwise it holds each entry's
    chance as a share of that one.
    """
    (starts, meetings, sequels), stamps = diaries, timeline.stamps
    stream, size, slots = new_stream(key, first), stamps.size, meetings[:, 1]
    # Padded to a multiple of 16, so that the search for the least can be vectorised.
    due = np.empty(-(-plan.nodes // 16) * 16, np.int64)
    doses = new_doses(plan)
    for row in range(len(records.outcomes)):
        restart(stream, key, first + row)
        outcome = records.outcomes[row]
        start, word, unused = begin(stream, plan, outcome, first + row), _U(0), 0
        run = run_bounds(plan, timeline, start)
        for node in range(due.size):
            due[node] = _UNREACHED
        for node in plan.immune:
            due[node] = _DONE
        protected = vaccinate(doses, plan.campaigns, plan.pools, key, first + row)
        for place in range(protected):
            due[doses.protected[place]] = _DONE
        for place in range(plan.sources.size):
            node = source(stream, plan, place, first + row, doses, protected)
            if node >= 0:
                due[node] = (run[0] + 1) << 32 | (starts[plan.nodes] + node)
        while not halted(halt):
            least = _U(_UNREACHED)
            for node in range(due.size):
                least = min(least, _U(due[node]))  # Unsigned, _DONE is the largest of all.
            if least == _U(_UNREACHED):
                break
            slot, entry = _I(least >> _U(32)) - 1, least & _U(2**32 - 1)
            node, infector = _I(meetings[entry, 0]), _I(sequels[entry, 0])
            place = _I(sequels[entry, 1])
            due[_U(node)], low, high = _DONE, starts[_U(node)], starts[_U(node + 1)]
            time = time_at(plan, stamps, slot) if infector >= 0 else start
            take_own_stream(stream, plan, key, first + row, node)
            unused = 0 if plan.coupled else unused
            latent, infectious = course(stream, plan.clock, rule.gamma, periods)
            recovery = time + latent + infectious
            record(plan, records, outcome, (node, time, infector, recovery), True)
            case = time, latent, time_at_large(stream, plan, infectious)
            slot, base, limit = spreading_slots(plan, timeline, slot, case, run)
            if latent > 0 or infector < 0:
                place = rank(slots, low, high, slot + 1 - base)
            while True:
                if not unused:
                    word, unused = bits(stream), 64 // BITS
                place += draw_failures(law, word, stream)
                word, unused = word >> _U(BITS), unused - 1
                if place >= high:
                    if base + size >= limit or low == high:
                        break
                    base += min((place - low) // (high - low), limit) * size
                    place = low + (place - low) % (high - low)
                other, arrival = meetings[_U(place), 0], base + meetings[_U(place), 1]
                if arrival >= limit:
                    break
                if not shares.size or uniform(stream) < shares[_U(place)]:
                    due[other] = min(due[other], (arrival + 1) << 32 | place)
                place += 1
        close(records, first + row)
