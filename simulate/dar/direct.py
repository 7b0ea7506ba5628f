"""The direct engine: every link that can still matter is stepped at every time, from t = 0."""

import math

import numpy as np

from smoulder._arrays import Indices
from smoulder._runtime.jit import inner, kernel
from smoulder._runtime.streams import below, new_stream, restart, uniform
from smoulder._runtime.threads import halted
from smoulder.simulate._kernels.periods import Periods, draw_periods
from smoulder.simulate._runs.engine import Batch
from smoulder.simulate.dar.process import Model, Ring, start, step


@inner
def _never_infects(model: Model, prob: float, ring: Ring) -> bool:
    return prob == 0 or model[1] == 0 or (model[0] == 1 and ring[0] == 0)


@kernel
def spread_directly(
    batch: Batch,
    model: Model,
    p: int,
    prob: float,
    periods: Periods | None,
    edges: Indices,
) -> None:
    """The `Engine` kernel. Of several neighbours that infect at once, one is credited at random."""
    key, first, halt, sources, target, all_times, all_infectors, all_recoveries = batch
    stream = new_stream(key, first)
    rings = np.empty((len(edges), p), np.uint8)
    scratch = np.empty(2 * p, np.int64)
    live = np.empty(len(edges), np.int32)
    rivals = np.empty(all_times.shape[1], np.int64)
    # A node infects at the steps after its onset, up to and including that of its recovery.
    onsets, ends = np.empty(rivals.size), np.empty(rivals.size)
    for row in range(len(all_times)):
        restart(stream, key, first + row)
        times, infectors = all_times[row], all_infectors[row]
        for source in sources:
            latent, infectious = draw_periods(periods, stream)
            times[source], onsets[source], ends[source] = 0, latent, latent + infectious
        count = 0
        for link in range(len(edges)):
            start(model, rings[link], scratch, stream)
            if not _never_infects(model, prob, rings[link]):
                live[count] = link
                count += 1
        now, slot, exposed = 0, 0, True
        while exposed and (target < 0 or times[target] == math.inf) and not halted(halt):
            now, exposed, kept = now + 1, False, 0
            for place in range(count):
                link = live[place]
                early, late = edges[link, 0], edges[link, 1]
                if times[late] < times[early]:
                    early, late = late, early
                if times[late] < now:
                    continue
                live[kept] = link
                kept += 1
                present = step(model, rings[link], slot, stream)
                infected = times[early] < now and now <= ends[early]
                exposed |= infected
                if present and infected and onsets[early] < now and uniform(stream) < prob:
                    latent, infectious = draw_periods(periods, stream)
                    onsets[late], ends[late] = now + latent, now + latent + infectious
                    rivals[late] = rivals[late] + 1 if times[late] == now else 1
                    times[late] = now
                    if below(stream, rivals[late]) == 0:
                        infectors[late] = early
            count, slot = kept, slot + 1 if slot + 1 < p else 0
        for node in range(all_recoveries.shape[1]):
            if times[node] < math.inf:
                all_recoveries[row, node] = ends[node]
