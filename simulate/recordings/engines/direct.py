"""SI, L-step, SIR and SIS by their definitions: one pass over the contacts, in order.

A node that becomes infectious at t passes the infection on at contacts later than t, up to and
including the time of its recovery. On the token clocks that is the step of Peixoto and Gauvin
(2018): first the infection, then the recovery of those who were infected before.
"""

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder._runtime.jit import kernel
from smoulder._runtime.streams import new_stream, restart, uniform
from smoulder._runtime.threads import Halt, halted
from smoulder.simulate._kernels.periods import Periods
from smoulder.simulate.recordings.engines.records import (
    CONTACT,
    LOGGED,
    SIZE,
    PackedRule,
    ReplaySettings,
    RunRecords,
    begin,
    close,
    course,
    curve_place,
    first_contact,
    record,
    source,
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
) -> None:
    """The direct engine. Row k of `ends` holds the two nodes of the contact at ``times[k]``."""
    stream = new_stream(key, first)
    onset, recovery = np.empty(plan.nodes), np.empty(plan.nodes)
    hits, entry = np.empty(plan.nodes, np.int64), np.empty(plan.nodes, np.int64)
    for row in range(len(records.outcomes)):
        restart(stream, key, first + row)
        outcome = records.outcomes[row]
        start = last_recovery = begin(stream, plan, outcome)
        for node in range(plan.nodes):
            onset[node], recovery[node], hits[node] = np.inf, -np.inf, 0
        for node in plan.immune:
            onset[node] = np.nan  # It is neither before nor after any time.
        for place in range(plan.sources.size):
            node = source(stream, plan, place, first + row)
            latent, infectious = course(stream, plan.clock, rule.gamma, periods)
            onset[node], entry[node] = start + latent + plan.blur if latent else -np.inf, place
            end = start + latent + infectious
            recovery[node] = end + plan.blur
            last_recovery = max(last_recovery, recovery[node])
            record(plan, records, outcome, (node, start, -1, end), True)
        k, lap, shift = first_contact(plan, times, start), 0, 0.0
        while outcome[SIZE] < plan.susceptible.size or rule.gamma > 0:
            if k == times.size:
                k, lap = 0, lap + 1
                shift = lap * plan.period
                if shift == np.inf or halted(halt):
                    break
            time, a, b = times[k] + shift, ends[k, 0], ends[k, 1]
            if time - start > plan.duration + plan.blur or time > last_recovery:
                break
            k += 1
            a_spreads = (onset[a] < time) & (time <= recovery[a])
            b_spreads = (onset[b] < time) & (time <= recovery[b])
            if a_spreads != b_spreads:
                infector, node = (a, b) if a_spreads else (b, a)
                new = onset[node] == np.inf
                exposed = new or (not rule.immunising and onset[node] <= recovery[node] < time)
                if exposed and uniform(stream) < rule.beta:
                    hits[node] += 1
                    if hits[node] == rule.steps:
                        latent, infectious = course(stream, plan.clock, rule.gamma, periods)
                        onset[node] = time + latent + plan.blur if latent else time
                        end = time + latent + infectious
                        recovery[node] = end + plan.blur
                        hits[node], entry[node] = 0, int(outcome[LOGGED])
                        last_recovery = max(last_recovery, recovery[node])
                        record(plan, records, outcome, (node, time, infector, end), new)
            if plan.clock == CONTACT:
                for one, spreads in ((a, a_spreads), (b, b_spreads)):
                    if spreads and uniform(stream) < rule.gamma:
                        recovery[one] = time
                        records.changes[0, curve_place(plan.times, time - start)] -= 1
                        if entry[one] < len(records.log):
                            records.log[entry[one], 3] = time
        close(records, first + row)
