"""SI, L-step, SIR and SIS by their definitions: one pass over the contacts, in order.

A node that becomes infectious at t passes the infection on at contacts later than t, up to and
including the time of its recovery. On the token clocks that is the step of Peixoto and Gauvin
(2018): first the infection, then the recovery of those who were infected before.
"""

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder._runtime.jit import kernel
from smoulder._runtime.streams import bits, new_stream, restart, uniform
from smoulder._runtime.threads import Halt, halted
from smoulder.simulate._kernels.periods import Periods
from smoulder.simulate.recordings.engines.failures import Failures, draw_failures
from smoulder.simulate.recordings.engines.measures import (
    new_doses,
    source,
    time_at_large,
    vaccinate,
)
from smoulder.simulate.recordings.engines.records import (
    CONTACT,
    END,
    GOING,
    LOGGED,
    SIZE,
    PackedRule,
    ReplaySettings,
    RunRecords,
    begin,
    close,
    count_from,
    course,
    curve_place,
    first_contact,
    record,
)


@kernel
def pass_over_contacts(
    key: int,
    first: int,
    halt: Halt,
    plan: ReplaySettings,
    records: RunRecords,
    rule: PackedRule,
    periods: Periods | None,
    times: Floats,
    ends: Integers,
    chances: Floats,
    ceiling: float,
    law: Failures,
) -> None:
    """The direct engine. Row k of `ends` holds the two nodes of the contact at ``times[k]``.

    `chances` is empty if every contact has the rule's chance. Otherwise its row k holds the chance
    that the contact's first node infects its second, and the reverse.

    With a `ceiling` of 1 every contact is visited. With a lower one, each is visited with that
    chance, by skipping a number of contacts drawn from `law`. A visited contact then infects with
    its own chance divided by the ceiling.
    """
    stream, doses = new_stream(key, first), new_doses(plan)
    # A node can infect after its onset and up to its stop, which is its recovery or its isolation.
    onset, stop = np.full(plan.nodes, np.inf), np.full(plan.nodes, -np.inf)
    recovery, hits = np.full(plan.nodes, -np.inf), np.zeros(plan.nodes, np.int64)
    entry, touched = np.empty(plan.nodes, np.int64), np.empty(plan.nodes, np.int64)
    for node in plan.immune:
        onset[node] = np.nan  # NaN is neither before nor after any time, so the node takes no part.
    for row in range(len(records.outcomes)):
        restart(stream, key, first + row)
        outcome = records.outcomes[row]
        start = last_stop = begin(stream, plan, outcome, first + row)
        count = protected = vaccinate(doses, plan.campaigns, plan.pools, key, first + row)
        for place in range(protected):
            touched[place] = doses.protected[place]
            onset[touched[place]] = np.nan
        for place in range(plan.sources.size):
            node = source(stream, plan, place, first + row, doses, protected)
            if node < 0:
                continue
            touched[count], count = node, count + 1
            latent, infectious = course(stream, plan.clock, rule.gamma, periods)
            onset[node], entry[node] = start + latent + plan.blur if latent else -np.inf, place
            end = start + latent + infectious
            recovery[node] = end + plan.blur
            stop[node] = start + latent + time_at_large(stream, plan, infectious) + plan.blur
            last_stop = max(last_stop, stop[node])
            record(plan, records, outcome, (node, start, -1, end), True)
        k, lap, shift = first_contact(plan, times, start), 0, 0.0
        while outcome[SIZE] < plan.susceptible.size or rule.gamma > 0 or not rule.immunising:
            if ceiling < 1:
                k += draw_failures(law, bits(stream), stream)
            if k >= times.size:
                k, lap = k % times.size, lap + k // times.size
                shift = lap * plan.period
                if shift == np.inf or halted(halt):
                    break
            time, a, b = times[k] + shift, ends[k, 0], ends[k, 1]
            if time - start > plan.duration + plan.blur or time > last_stop:
                break
            k += 1
            a_spreads = (onset[a] < time) & (time <= stop[a])
            b_spreads = (onset[b] < time) & (time <= stop[b])
            if a_spreads != b_spreads and (a_spreads or not plan.directed):
                infector, node = (a, b) if a_spreads else (b, a)
                new = onset[node] == np.inf
                exposed = new or (not rule.immunising and onset[node] <= recovery[node] < time)
                chance = chances[k - 1, int(b_spreads)] if chances.size else rule.beta
                if exposed and uniform(stream) * ceiling < chance:
                    if new and not hits[node]:
                        touched[count], count = node, count + 1
                    hits[node] += 1
                    if hits[node] == rule.steps:
                        latent, infectious = course(stream, plan.clock, rule.gamma, periods)
                        onset[node] = time + latent + plan.blur if latent else time
                        end = time + latent + infectious
                        recovery[node] = end + plan.blur
                        at_large = time_at_large(stream, plan, infectious)
                        stop[node] = time + latent + at_large + plan.blur
                        hits[node], entry[node] = 0, int(outcome[LOGGED])
                        last_stop = max(last_stop, stop[node])
                        record(plan, records, outcome, (node, time, infector, end), new)
            if plan.clock == CONTACT:
                for one, spreads in ((a, a_spreads), (b, b_spreads)):
                    if spreads and uniform(stream) < rule.gamma:
                        recovery[one] = stop[one] = time
                        records.changes[0, curve_place(plan.times, time - start)] -= 1
                        outcome[GOING] -= 1
                        outcome[END] = np.inf if outcome[GOING] else time - start
                        count_from(plan, outcome, time - start, -1)
                        if entry[one] < len(records.log):
                            records.log[entry[one], 3] = time
        for node in touched[:count]:
            onset[node], stop[node], recovery[node], hits[node] = np.inf, -np.inf, -np.inf, 0
        close(records, first + row)
