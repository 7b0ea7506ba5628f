"""SI and SIR on a small, busy recording, by visiting only the contacts that would infect.

An infected node leaps through its own contacts, in order of time, by geometric steps. That beats a
look at each of its links where few contacts infect and nodes have many partners. With few nodes, a
pass over all of them finds the next infection sooner than a heap would.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Integers
from smoulder._runtime.jit import kernel
from smoulder._runtime.streams import bits, new_stream, restart
from smoulder._runtime.threads import Halt, halted
from smoulder.contacts import Contacts
from smoulder.simulate._kernels.periods import Periods
from smoulder.simulate.recordings.engines.failures import BITS, Failures, draw_failures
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
    source,
)
from smoulder.simulate.recordings.engines.slots import Timeline, run_bounds, slot_by, time_at

_U = np.uint64
_I: Any = np.int64
_UNREACHED, _DONE = 2**63 - 1, -1
"""What a node is due for otherwise is 1 + a slot in the upper half, and an entry in the lower."""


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


def thinning_pays(contacts: Contacts, plan: ReplaySettings, beta: float, infectious: float) -> bool:
    """Whether this engine is the quicker, for nodes that are `infectious` so long on average.

    The costs are those of one infection, in leaps, as timed on the SocioPatterns recordings.
    """
    periodic, whole = plan.period < np.inf, contacts.end - contacts.start
    span = plan.period if periodic else whole if plan.clock == TIME else len(contacts)
    followed = plan.duration if periodic else min(plan.duration, span)
    if not span > 0 or (followed / span + 3) * len(contacts) >= 2**30:
        return False  # A slot would not fit in half of an integer.
    counts = np.bincount(contacts.first, minlength=plan.nodes) + np.bincount(
        contacts.second, minlength=plan.nodes
    )
    degrees = np.bincount(contacts.link_ends.ravel(), minlength=plan.nodes)
    leaps = beta * np.average(counts, weights=counts) * min(infectious, followed) / span
    return bool(leaps + plan.nodes / 10 < 2 * np.average(degrees, weights=counts) + 20)


def write_diaries(contacts: Contacts, slots: Integers) -> Diaries:
    """Arrange the contacts by node."""
    ends, everyone = (
        np.column_stack([contacts.first, contacts.second]).ravel(),
        np.arange(contacts.nodes),
    )
    order = np.argsort(ends, kind="stable")
    owners, own_slots = ends[order], slots[order // 2]
    ahead = (
        np.flatnonzero(np.diff(owners.astype(np.int64) * len(contacts) + own_slots, append=-1)) + 1
    )
    later = np.empty(ends.size, np.int64)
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
) -> None:
    """The event-driven engine, node by node."""
    (starts, meetings, sequels), stamps = diaries, timeline.stamps
    stream, size, slots = new_stream(key, first), stamps.size, meetings[:, 1]
    due = np.empty(-(-plan.nodes // 16) * 16, np.int64)  # Whole vectors are quicker to pass over.
    for row in range(len(records.outcomes)):
        restart(stream, key, first + row)
        outcome = records.outcomes[row]
        start, word, unused = begin(stream, plan, outcome), _U(0), 0
        opening, last_limit, horizon = run_bounds(plan, timeline, start)
        for node in range(due.size):
            due[node] = _UNREACHED
        for node in plan.immune:
            due[node] = _DONE
        for place in range(plan.sources.size):
            node = source(stream, plan, place, first + row)
            due[node] = (opening + 1) << 32 | (starts[plan.nodes] + node)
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
            latent, infectious = course(stream, plan.clock, rule.gamma, periods)
            recovery = time + latent + infectious
            record(plan, records, outcome, (node, time, infector, recovery), True)
            if latent > 0:
                slot = max(slot, slot_by(plan, timeline, time + latent, horizon))
            base = slot // size * size if slot >= size else 0
            if latent > 0 or infector < 0:
                place = rank(slots, low, high, slot + 1 - base)
            limit = (
                slot_by(plan, timeline, recovery, horizon) + 1 if recovery < horizon else last_limit
            )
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
                due[other] = min(due[other], (arrival + 1) << 32 | place)
                place += 1
        close(records, first + row)
