"""SI and SIR without visiting every contact.

Which of a link's next contacts first succeeds is one geometric draw, so an infected node needs at
most a short search for each neighbour, and a heap puts the infections in order.
"""

import math
from typing import Any

import numpy as np

from smoulder._arrays import Floats
from smoulder._runtime.jit import kernel
from smoulder._runtime.streams import bits, new_stream, restart, uniform
from smoulder._runtime.threads import Halt, halted
from smoulder.simulate._kernels.heap import pop, push
from smoulder.simulate._kernels.periods import Periods
from smoulder.simulate.recordings.engines.failures import Failures, draw_failures
from smoulder.simulate.recordings.engines.index import HIGH, LATEST, LOW, NEIGHBOUR, Index
from smoulder.simulate.recordings.engines.measures import (
    new_doses,
    source,
    take_own_stream,
    time_at_large,
    vaccinate,
)
from smoulder.simulate.recordings.engines.records import (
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
"""An unsigned index needs no test for being negative."""
_I: Any = np.int64
_NEVER = 2**62  # Later than any slot: the node has no infection on its way.


@kernel
def follow_infections(
    key: int,
    first: int,
    halt: Halt,
    plan: ReplaySettings,
    records: RunRecords,
    rule: PackedRule,
    periods: Periods | None,
    timeline: Timeline,
    law: Failures,
    index: Index,
    scales: Floats,
) -> None:
    """The event-driven engine, link by link.

    `scales` is empty if every contact has the chance of `law`. Otherwise it holds 1 / ln(1 −
    chance) for each entry of the index.
    """
    (slots, starts, links, shift, places, upcoming), stamps = index, timeline.stamps
    stream, periodic, size = new_stream(key, first), plan.period < np.inf, stamps.size
    due, infectors = np.full(plan.nodes, _NEVER), np.empty(plan.nodes, np.int64)
    cases, doses = np.empty(plan.nodes, np.int64), new_doses(plan)
    for node in plan.immune:
        due[node] = -1
    keys = np.empty(len(links) + plan.nodes + 1, np.int64)
    items = np.empty(keys.size, np.int64)
    sieve = np.empty(plan.nodes, np.uint64)
    bounds, failures = np.empty(plan.nodes, np.int64), np.empty(plan.nodes, np.int64)
    for row in range(len(records.outcomes)):
        restart(stream, key, first + row)
        outcome = records.outcomes[row]
        start, queued = begin(stream, plan, outcome, first + row), 0
        run, infected = run_bounds(plan, timeline, start), 0
        protected = vaccinate(doses, plan.campaigns, plan.pools, key, first + row)
        for place in range(protected):
            due[doses.protected[place]] = -1
        for place in range(plan.sources.size):
            node = source(stream, plan, place, first + row, doses, protected)
            if node >= 0:
                due[node], infectors[node] = run[0], -1
                queued = push(keys, items, queued, run[0], node)
        while queued and not halted(halt):
            slot, node = keys[0], items[0]
            queued = pop(keys, items, queued)
            if slot != due[node]:
                continue
            time = time_at(plan, stamps, slot) if infectors[node] >= 0 else start
            cases[infected], infected = node, infected + 1
            take_own_stream(stream, plan, key, first + row, node)
            latent, infectious = course(stream, plan.clock, rule.gamma, periods)
            recovery = time + latent + infectious
            record(plan, records, outcome, (node, time, infectors[node], recovery), True)
            case = time, latent, time_at_large(stream, plan, infectious)
            slot, base, limit = spreading_slots(plan, timeline, slot, case, run)
            own_key = _I(bits(stream) >> _U(1)) if plan.coupled else 0
            # Three passes narrow down the links. The first keeps those with a contact that could
            # come in time. The second draws how many contacts fail, and keeps those whose first
            # success still could. Neither branches. The third finds that success, for the few left.
            count = kept = 0
            era, after = _U((slot + 1 - base) >> shift), slot + 1 - base
            for k in range(_U(starts[node]), _U(starts[node + 1])):
                if links[k, LATEST] <= slot and not periodic:
                    break
                bound = min(limit, due[_U(links[k, NEIGHBOUR])]) - base
                sieve[_U(count)], bounds[_U(count)] = k, bound
                count += max(after, upcoming[era, k]) < bound
            for entry in range(count):
                k, bound = sieve[_U(entry)], bounds[_U(entry)]
                if scales.size:
                    if plan.coupled:  # Each link gets the same random draw in every scenario.
                        restart(stream, own_key, _I(links[k, NEIGHBOUR]))
                    failed = int(min(math.log(uniform(stream)) * scales[k], 2.0**61))
                else:
                    failed = draw_failures(law, bits(stream), stream)
                least, high = places[era, k] + failed, links[k, HIGH]
                sieve[_U(kept)], bounds[_U(kept)], failures[_U(kept)] = k, bound, failed
                kept += (slots[_U(min(least, high - 1))] < bound) & (periodic | (least < high))
            for entry in range(kept):
                k = sieve[_U(entry)]
                other, low, high = links[k, NEIGHBOUR], links[k, LOW], links[k, HIGH]
                place = rank(slots, places[era, k], places[era + _U(1), k], after)
                place, laps = place + failures[_U(entry)], 0
                if periodic and place >= high:
                    laps = min((place - low) // (high - low), _NEVER // size)
                    place = low + (place - low) % (high - low)
                arrival = laps * size + slots[_U(min(place, high - 1))]
                if (place < high) & (arrival < bounds[_U(entry)]):
                    due[_U(other)], infectors[_U(other)] = base + arrival, node
                    queued = push(keys, items, queued, base + arrival, other)
        # Only what the run touched is cleared, so that a small outbreak costs little.
        for place in range(infected):
            due[cases[place]] = _NEVER
        for place in range(protected):
            due[doses.protected[place]] = _NEVER
        close(records, first + row)
