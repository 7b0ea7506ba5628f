"""The shortest-path engine.

Links are independent and stationary, so each delays the infection by an independent draw, and a
run is one search by Dijkstra's method. A delay is drawn from the link's own dynamics, with no
solver, leaping over the stretches in which the link is always absent or always present.
"""

import math

import numpy as np

from smoulder._arrays import Floats, Indices, Integers
from smoulder._runtime.jit import inner, kernel
from smoulder._runtime.streams import Stream, below, geometric, new_stream, restart, uniform
from smoulder._runtime.threads import Halt, halted
from smoulder.simulate._kernels.heap import pop, push
from smoulder.simulate._kernels.periods import Periods, draw_periods
from smoulder.simulate._runs.engine import Batch
from smoulder.simulate.dar.process import Model, Ring, start, step, urn_chance

Stepped = tuple[Model, float, Floats, Ring, Integers]
"""A link; the chance that a contact infects; for each k, the chance of no contact in the first k
steps; and two arrays to work in."""


@kernel
def stepped(model: Model, p: int, prob: float) -> Stepped:
    """What `dar_delay` needs. Each thread must have its own."""
    silent = np.ones(p + 1)
    for drawn in range(p):
        silent[drawn + 1] = silent[drawn] * (1 - urn_chance(model, p, drawn, 0))
    return model, prob, silent, np.empty(p, np.uint8), np.empty(2 * p, np.int64)


@inner
def _opening(
    model: Model, prob: float, silent: Floats, ring: Ring, deadline: float, stream: Stream
) -> float:
    """Draw the first p steps, at equal lag weights, and return the step that infects.

    If none does, return 0 with the states in `ring`, or infinity if `deadline` passes with no
    contact. ``silent[k]`` is the chance of no contact in the first k steps.
    """
    p = ring.size
    level = uniform(stream)
    if deadline <= p and level < silent[int(deadline)]:
        return math.inf
    ones = 0
    for drawn in range(p):
        if ones:
            ring[drawn] = uniform(stream) < urn_chance(model, p, drawn, ones)
        else:
            ring[drawn] = level >= silent[drawn + 1]
        ones += ring[drawn]
        if ring[drawn] and uniform(stream) < prob:
            return drawn + 1.0
    return 0.0


@inner
def _continue(
    model: Model, prob: float, ring: Ring, deadline: float, stream: Stream, halt: Halt
) -> float:
    """The step that infects, given p steps in the ring that did not."""
    q, y, _ = model
    p, ones, slot = ring.size, 0, 0
    for state in ring:
        ones += state
    now = float(p)
    while now < deadline and not halted(halt):
        if ones == p:
            leaving = (1 - q) * (1 - y)
            infecting = (1 - leaving) * prob
            now += geometric(stream, leaving + infecting)
            if uniform(stream) * (leaving + infecting) < infecting:
                return now
            ring[slot], ones = 0, p - 1
        elif ones == 0:
            now += geometric(stream, (1 - q) * y)
            ring[slot], ones = 1, 1
        else:
            now += 1
            ones -= ring[slot]
            ones += step(model, ring, slot, stream)
        if ring[slot] and uniform(stream) < prob:
            return now
        slot = slot + 1 if slot + 1 < p else 0
    return math.inf


@inner
def dar_delay(link: Stepped, deadline: float, stream: Stream, halt: Halt) -> float:
    """One link's passage time. Past `deadline` it cannot matter, and may be given as infinite."""
    model, prob, silent, ring, scratch = link
    if prob == 0:
        return math.inf
    if model[2].size == 0:
        early = _opening(model, prob, silent, ring, deadline, stream)
        if early:
            return early
    else:
        start(model, ring, scratch, stream)
        for drawn in range(ring.size):
            if ring[drawn] and uniform(stream) < prob:
                return drawn + 1.0
    return _continue(model, prob, ring, deadline, stream, halt)


@kernel
def spread_by_shortest_paths(
    batch: Batch,
    model: Model,
    p: int,
    prob: float,
    periods: Periods | None,
    starts: Integers,
    neighbours: Indices,
) -> None:
    """The `Engine` kernel. Of several neighbours that infect at once, one is credited at random."""
    key, first, halt, sources, target, all_times, all_infectors, all_recoveries = batch
    stream = new_stream(key, first)
    link = stepped(model, p, prob)
    room = neighbours.size // 2 + sources.size + 1
    due, waiting = np.empty(room), np.empty(room, np.int32)
    rivals = np.empty(starts.size, np.int64)
    for row in range(len(all_times)):
        restart(stream, key, first + row)
        times, infectors = all_times[row], all_infectors[row]
        size = 0
        for source in sources:
            times[source] = 0
            size = push(due, waiting, size, 0.0, np.int32(source))
        while size and waiting[0] != target and not halted(halt):
            now, node = due[0], waiting[0]
            size = pop(due, waiting, size)
            if now > times[node]:
                continue
            latent, infectious = draw_periods(periods, stream)
            now += latent
            if all_recoveries.size:
                all_recoveries[row, node] = now + infectious
            for entry in range(starts[node], starts[node + 1]):
                other = neighbours[entry]
                deadline = min(times[other] - now, infectious)
                if deadline <= 0:
                    continue
                delay = dar_delay(link, deadline, stream, halt)
                if delay > infectious:
                    continue
                if now + delay < times[other]:
                    times[other], infectors[other], rivals[other] = now + delay, node, 1
                    size = push(due, waiting, size, now + delay, other)
                elif now + delay == times[other] < math.inf:
                    rivals[other] += 1
                    if below(stream, rivals[other]) == 0:
                        infectors[other] = node
