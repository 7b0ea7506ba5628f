"""SI and SIR without visiting every contact.

Which of a link's next contacts first succeeds is one geometric draw, so an infected node needs a
binary search for each neighbour, and a heap puts the infections in order. Times are held as
*slots*: the rank of a timestamp, plus the number of timestamps for each period gone by. That
keeps ties exact in periodic time.
"""

import math

import numpy as np

from smoulder._arrays import Array, Floats, Indices, Integers
from smoulder._runtime.jit import kernel, leaf
from smoulder._runtime.streams import exponential, new_stream, restart
from smoulder._runtime.threads import Halt, halted
from smoulder.contacts import Contacts
from smoulder.simulate._heap import pop, push
from smoulder.simulate._periods import Periods
from smoulder.simulate.recordings.plan import (
    PackedRule,
    Plan,
    RunRecords,
    begin,
    close,
    course,
    first_contact,
    rank,
    record,
    source,
)

_NEIGHBOUR, _LOW, _HIGH, _EARLIEST, _LATEST = range(5)
_NEVER = 2**62
_U = np.uint64
"""An unsigned index needs no test for being negative."""


def index_contacts(contacts: Contacts, times: Floats) -> tuple[Array, ...]:
    """The distinct times, each link's slots, and each node's links with the latest to end first."""
    fresh = np.diff(times, prepend=-np.inf) > 0
    slots = (np.cumsum(fresh, dtype=np.int32) - 1)[np.argsort(contacts.link_numbers, kind="stable")]
    bounds = np.cumsum([0, *np.bincount(contacts.link_numbers).tolist()])
    nodes = contacts.link_ends.ravel()
    low, high = np.repeat(bounds[:-1], 2), np.repeat(bounds[1:], 2)
    columns = contacts.link_ends[:, ::-1].ravel(), low, high, slots[low], slots[high - 1]
    links = np.column_stack(columns).astype(np.int32)[np.lexsort((-slots[high - 1], nodes))]
    starts = np.concatenate([[0], np.cumsum(np.bincount(nodes, minlength=contacts.nodes))])
    return times[fresh], slots.astype(np.int32), starts, links


@leaf
def _slot_after(plan: Plan, stamps: Floats, time: float) -> int:
    """The first slot later than `time`."""
    lap = int((time - plan.origin) / plan.period)
    within = time - lap * plan.period if lap else time
    place = rank(stamps, 0, stamps.size, within)
    return lap * stamps.size + place + (place < stamps.size and stamps[place] == within)


@kernel
def follow_infections(
    key: int,
    first: int,
    halt: Halt,
    plan: Plan,
    records: RunRecords,
    rule: PackedRule,
    periods: Periods | None,
    index: tuple[Floats, Indices, Integers, Indices],
) -> None:
    """The event-driven engine, on the arrays of `index_contacts`."""
    stamps, slots, starts, links = index
    stream, periodic, size = new_stream(key, first), plan.period < np.inf, stamps.size
    due, infectors = np.empty(plan.nodes, np.int64), np.empty(plan.nodes, np.int64)
    keys = np.empty(len(links) + plan.nodes + 1, np.int64)
    items = np.empty(keys.size, np.int64)
    sieve, failures = np.empty(plan.nodes, np.uint64), np.empty(plan.nodes, np.int64)
    mean_failures = -1 / math.log1p(-rule.beta) if rule.beta > 0 else np.inf
    for row in range(len(records.outcomes)):
        restart(stream, key, first + row)
        outcome = records.outcomes[row]
        start, queued = begin(stream, plan, outcome), 0
        opening = first_contact(plan, stamps, start) - 1
        horizon = start + plan.duration
        if stamps[size - 1] - start <= plan.duration:  # The sum may have been rounded down.
            horizon = max(horizon, stamps[size - 1])
        last_limit = _slot_after(plan, stamps, horizon)
        for node in range(plan.nodes):
            due[node] = last_limit
        for node in plan.immune:
            due[node] = -1
        for place in range(plan.sources.size):
            node = source(stream, plan, place, first + row)
            due[node], infectors[node] = opening, -1
            queued = push(keys, items, queued, opening, node)
        while queued and not halted(halt):
            slot, node = keys[0], items[0]
            queued = pop(keys, items, queued)
            if slot != due[node]:
                continue
            lap = slot // size if slot >= size else 0
            base, time = lap * size, start
            if infectors[node] >= 0:
                time = stamps[slot - base] + (lap * plan.period if lap else 0.0)
            latent, infectious = course(stream, plan.clock, rule.gamma, periods)
            recovery = time + latent + infectious
            record(plan, records, outcome, (node, time, infectors[node], recovery), True)
            if latent > 0:
                slot = max(slot, _slot_after(plan, stamps, min(time + latent, horizon)) - 1)
                base = slot // size * size if slot >= size else 0
            limit = _slot_after(plan, stamps, recovery) if recovery < horizon else last_limit
            # Three sieves, the first two without branches: links that could matter, those whose
            # first success could still be in time, and for those few the search.
            count = kept = 0
            for k in range(_U(starts[node]), _U(starts[node + 1])):
                if links[k, _LATEST] <= slot and not periodic:
                    break
                sieve[_U(count)] = k
                soonest = max(slot + 1, base + links[k, _EARLIEST])
                count += soonest < min(limit, due[_U(links[k, _NEIGHBOUR])])
            for place in range(count):
                k = sieve[_U(place)]
                failed = int(min(exponential(stream) * mean_failures, 2.0**61))
                least, high = links[k, _LOW] + failed, links[k, _HIGH]
                soonest = base + slots[_U(min(least, high - 1))]
                sieve[_U(kept)], failures[_U(kept)] = k, failed
                in_time = soonest < min(limit, due[_U(links[k, _NEIGHBOUR])])
                kept += in_time & (periodic | (least < high))
            for entry in range(kept):
                k = sieve[_U(entry)]
                other, low, high = links[k, _NEIGHBOUR], links[k, _LOW], links[k, _HIGH]
                place, laps = rank(slots, low, high, slot + 1 - base) + failures[_U(entry)], 0
                if periodic and place >= high:
                    laps = min((place - low) // (high - low), _NEVER // size)
                    place = low + (place - low) % (high - low)
                arrival = base + laps * size + slots[_U(min(place, high - 1))]
                if (place < high) & (arrival < min(limit, due[other])):
                    due[other], infectors[other] = arrival, node
                    queued = push(keys, items, queued, arrival, other)
        close(records, first + row)
