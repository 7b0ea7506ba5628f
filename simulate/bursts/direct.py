"""The direct engine: every link runs from t = 0, and every contact is taken in order of time."""

import numpy as np

from smoulder._arrays import Floats, Indices
from smoulder._runtime.jit import kernel
from smoulder._runtime.streams import new_stream, restart, uniform
from smoulder._runtime.threads import halted
from smoulder.errors import LimitError
from smoulder.links.sampling import Process, advance, enter
from smoulder.simulate._kernels.heap import pop, push
from smoulder.simulate._kernels.periods import Periods, draw_periods, weight_at
from smoulder.simulate._runs.engine import Batch
from smoulder.simulate.bursts.transmission import Contagion

MAX_PASSED_CONTACTS = 1_000_000_000  # The most contacts that one run of this engine may go through.

_TOO_LONG = (
    f"A run of the direct engine passed its limit of {MAX_PASSED_CONTACTS:,} contacts, most of "
    "them between healthy nodes: use a faster engine."
)


@kernel
def spread_directly(
    batch: Batch,
    process: Process,
    contagion: Contagion,
    periods: Periods | None,
    weights: Floats | None,
    edges: Indices,
    components: Indices,
) -> None:
    """The `Engine` kernel. A link is dropped once both its ends are infected."""
    key, first, halt, sources, target, all_times, all_infectors, all_recoveries = batch
    steps, prob = contagion
    stream = new_stream(key, first)
    due, waiting = np.empty(len(edges) + 1), np.empty(len(edges) + 1, np.int32)
    states, hits = np.empty(len(edges)), np.empty(components.size, np.int32)
    exposed = np.zeros(components.size, np.bool_)
    onsets, ends = np.empty(components.size), np.empty(components.size)
    for source in sources:
        exposed[components[source]] = prob > 0
    for row in range(len(all_times)):
        restart(stream, key, first + row)
        times, infectors = all_times[row], all_infectors[row]
        for node in range(hits.size):
            hits[node] = 0
        last_recovery = 0.0
        for source in sources:
            latent, infectious = draw_periods(periods, stream)
            times[source], hits[source] = 0, steps
            onsets[source], ends[source] = latent, latent + infectious
            last_recovery = max(last_recovery, ends[source])
        size = contacts = 0
        for link in range(len(edges)):
            if exposed[components[edges[link, 0]]]:
                wait, states[link] = enter(process, stream)
                size = push(due, waiting, size, wait / weight_at(weights, link), np.int32(link))
        while size and (target < 0 or hits[target] < steps) and not halted(halt):
            now, link = due[0], waiting[0]
            if now > last_recovery:
                break
            size = pop(due, waiting, size)
            giver, taker = edges[link, 0], edges[link, 1]
            if hits[taker] == steps:
                giver, taker = taker, giver
            spreads = hits[giver] == steps and onsets[giver] <= now <= ends[giver]
            if spreads and hits[taker] < steps and uniform(stream) < prob:
                hits[taker] += 1
                if hits[taker] == steps:
                    times[taker], infectors[taker] = now, giver
                    latent, infectious = draw_periods(periods, stream)
                    onsets[taker], ends[taker] = now + latent, now + latent + infectious
                    last_recovery = max(last_recovery, ends[taker])
            if hits[taker] < steps and now < np.inf:
                gap, states[link] = advance(process, states[link], stream)
                size = push(
                    due, waiting, size, now + gap / weight_at(weights, link), np.int32(link)
                )
            contacts += 1
            if contacts > MAX_PASSED_CONTACTS:
                raise LimitError(_TOO_LONG)
        for node in range(all_recoveries.shape[1]):
            if hits[node] == steps:
                all_recoveries[row, node] = ends[node]
