"""The fast engines. A link matters only once one of its ends is infected.

Links are independent and stationary, so each can be started from its stationary law at that
moment. Where one contact infects, a link is then just a delay, and a run is one search by
Dijkstra's method. Where several must, they may come from different neighbours, so each is taken
in turn.
"""

from typing import Any

import numpy as np

from smoulder._arrays import Floats, Indices, Integers
from smoulder._runtime.jit import kernel, leaf
from smoulder._runtime.streams import Stream, new_stream, restart
from smoulder._runtime.threads import halted
from smoulder.links.sampling import Process, advance, enter
from smoulder.simulate._engine import Batch
from smoulder.simulate._heap import pop, push
from smoulder.simulate._periods import Periods, draw_periods, weight_at
from smoulder.simulate.bursts.agenda import Entries, next_batch, prefetch
from smoulder.simulate.bursts.transmission import Contagion, transmission

Graph = tuple[Integers, Indices, Floats | None]
"""Each node's first entry, each entry's neighbour, and the weight of the link to it."""


@leaf
def _look_ahead(
    nodes: Indices, cursor: int, starts: Integers, neighbours: Indices, times: Floats
) -> None:
    """Prefetch for the coming nodes. Each stage reads what the one before it fetched."""
    prefetch(starts, nodes[cursor + 8])
    prefetch(times, nodes[cursor + 8])
    prefetch(neighbours, starts[nodes[cursor + 4]])
    for entry in range(starts[nodes[cursor + 1]], starts[nodes[cursor + 1] + 1]):
        prefetch(times, neighbours[entry])


@leaf
def _search(
    model: tuple[Process, Contagion, Periods | None],
    graph: Graph,
    batch_of_runs: Batch,
    row: int,
    queue: tuple[Entries, Entries, Entries, Indices],
    stream: Stream,
) -> None:
    """One run. The earliest entry is at the head of either the heap or the sorted batch."""
    (process, contagion, periods), (starts, neighbours, weights) = model, graph
    _, _, halt, sources, target, all_times, all_infectors, recoveries = batch_of_runs
    times, infectors = all_times[row], all_infectors[row]
    later, batch, heap, bins = queue
    due, waiting = heap
    zero: Any = np.int64(0)  # A literal 0 would have numba compile the callees twice.
    size = unsorted = cursor = length = zero
    now = bound = 0.0
    for source in sources:
        times[source] = 0
        size = push(due, waiting, size, 0.0, np.int32(source))
    while (size or cursor < length or unsorted) and not halted(halt):
        if not size and cursor == length:
            unsorted, length, size, bound = next_batch(later, unsorted, now, batch, heap, bins)
            cursor = 0
        if size and (cursor == length or due[0] < batch[0][cursor]):
            now, node = due[0], waiting[0]
            size = pop(due, waiting, size)
        else:
            now, node = batch[0][cursor], batch[1][cursor]
            cursor += 1
            if cursor + 8 < length:
                _look_ahead(batch[1], cursor, starts, neighbours, times)
        if node == target:
            break
        if now > times[node]:
            continue
        latent, infectious = draw_periods(periods, stream)
        onset = now + latent
        if recoveries.size:
            recoveries[row, node] = onset + infectious
        for entry in range(starts[node], starts[node + 1]):
            other = neighbours[entry]
            if times[other] <= onset:
                continue
            weight, deadline = weight_at(weights, entry), min(times[other] - onset, infectious)
            delay = transmission(process, contagion, deadline * weight, stream, halt) / weight
            arrival = onset + delay
            if arrival >= times[other] or delay >= infectious:
                continue
            times[other], infectors[other] = arrival, node
            if arrival <= bound:
                size = push(due, waiting, size, arrival, other)
            else:
                later[0][unsorted], later[1][unsorted] = arrival, other
                unsorted += 1


@kernel
def spread_by_shortest_paths(
    batch: Batch, model: tuple[Process, Contagion, Periods | None], graph: Graph
) -> None:
    """The `Engine` kernel for rules under which each link acts alone."""
    stream = new_stream(batch.key, batch.first)
    room = graph[1].size // 2 + batch.sources.size + 1
    later = np.empty(room), np.empty(room, np.int32)
    soonest = np.empty(room), np.empty(room, np.int32)
    heap = np.empty(room), np.empty(room, np.int32)
    queue = later, soonest, heap, np.empty(room + 2, np.int32)
    for row in range(len(batch.times)):
        restart(stream, batch.key, batch.first + row)
        _search(model, graph, batch, row, queue, stream)


@kernel
def spread_by_contacts(batch: Batch, process: Process, steps: int, graph: Graph) -> None:
    """The `Engine` kernel for `Steps`. The neighbour that makes the last contact is credited."""
    key, first, halt, sources, target, all_times, all_infectors, _ = batch
    starts, neighbours, weights = graph
    stream = new_stream(key, first)
    room = neighbours.size // 2 + 1
    due, waiting = np.empty(room), np.empty(room, np.int32)
    # Links take their places here in the order in which they are started.
    states, ends = np.empty(room), np.empty((room, 2), np.int32)
    entries = np.empty(room, np.int32)
    hits, fresh = np.empty(starts.size - 1, np.int16), np.empty(sources.size, np.int64)
    for row in range(len(all_times)):
        restart(stream, key, first + row)
        times, infectors = all_times[row], all_infectors[row]
        for node in range(hits.size):
            hits[node] = 0
        for index in range(sources.size):
            fresh[index], times[sources[index]], hits[sources[index]] = sources[index], 0, steps
        size, started, unserved, now = 0, 0, sources.size, 0.0
        while (target < 0 or hits[target] < steps) and not halted(halt):
            if unserved:
                unserved -= 1
                node = fresh[unserved]
                for entry in range(starts[node], starts[node + 1]):
                    if hits[neighbours[entry]] < steps:
                        wait, states[started] = enter(process, stream)
                        entries[started] = entry
                        ends[started, 0], ends[started, 1] = node, neighbours[entry]
                        size = push(
                            due,
                            waiting,
                            size,
                            now + wait / weight_at(weights, entry),
                            np.int32(started),
                        )
                        started += 1
                continue
            if not size:
                break
            now, link = due[0], waiting[0]
            size = pop(due, waiting, size)
            other = ends[link, 1]
            if hits[other] == steps:
                continue
            hits[other] += 1
            if hits[other] == steps:
                times[other], infectors[other] = now, ends[link, 0]
                fresh[0], unserved = other, 1
            else:
                gap, states[link] = advance(process, states[link], stream)
                size = push(due, waiting, size, now + gap / weight_at(weights, entries[link]), link)
