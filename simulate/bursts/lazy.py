"""The fast engines. A link matters only once one of its ends is infected.

Links are independent and stationary, so each can be started from its stationary law at that
moment. Where one contact infects, a link is then just a delay, and a run is one search by
Dijkstra's method. Where several must, they may come from different neighbours, so each is taken
in turn.
"""

import numpy as np

from smoulder._arrays import Array, Floats, Indices, Integers
from smoulder._runtime.jit import inlined, leaf
from smoulder._runtime.numba_internals import prefetch
from smoulder._runtime.streams import Stream, blank_stream, restart
from smoulder._runtime.threads import halted
from smoulder.links.sampling import Process, advance, enter
from smoulder.simulate._kernels.bucket_queue import (
    BucketQueue,
    clear,
    coming,
    foreseen,
    new_queue,
    put,
    take,
)
from smoulder.simulate._kernels.periods import Periods, draw_periods, weight_at
from smoulder.simulate._runs.engine import Batch
from smoulder.simulate.bursts.transmission import Contagion, transmission

Graph = tuple[Integers, Indices, Floats | None]
"""Where each node's neighbours begin in one list of all, that list, and the links' weights."""
Model = tuple[Process, Contagion, Periods | None]


_U = np.uint64
"""An unsigned index needs no test for being negative."""


@inlined
def _look_ahead(far: int, middle: int, near: int, graph: Graph, status: Array) -> None:
    """Prefetch memory for three nodes that are due soon, with `near` due first.

    As a node comes nearer, each stage reads what the stage before it fetched.
    """
    starts, neighbours, _ = graph
    prefetch(starts, far)
    prefetch(starts, far + 1)
    prefetch(status, far)
    prefetch(neighbours, starts[_U(middle)])
    prefetch(neighbours, starts[_U(middle + 1)] - 1)
    for entry in range(starts[_U(near)], starts[_U(near + 1)]):
        prefetch(status, neighbours[_U(entry)])


@leaf
def _search(
    batch: Batch, model: Model, graph: Graph, queue: BucketQueue, exposed: Integers, stream: Stream
) -> None:
    """Runs by Dijkstra's method, in which each link delays the infection by a random time."""
    (process, contagion, periods), (starts, neighbours, weights) = model, graph
    key, first, halt, sources, target, all_times, all_infectors, recoveries = batch
    for row in range(len(all_times)):
        restart(stream, key, first + row)
        times, infectors = all_times[row], all_infectors[row]
        clear(queue)
        for source in sources:
            times[source] = 0
            put(queue, 0.0, source)
        while not halted(halt):
            now, node = take(queue)
            if node < 0 or node == target:
                break
            if foreseen(queue) > 20:
                near = coming(queue, 4)
                prefetch(recoveries, row * recoveries.shape[1] + near)
                _look_ahead(coming(queue, 20), coming(queue, 11), near, graph, times)
                for entry in range(starts[_U(near)], starts[_U(near + 1)]):
                    prefetch(infectors, neighbours[_U(entry)])
            if now > times[_U(node)]:
                continue
            latent, infectious = draw_periods(periods, stream)
            onset, count = now + latent, 0
            if recoveries.size:
                recoveries[row, node] = onset + infectious
            # Neither loop branches on the neighbour, which the processor could not predict.
            for entry in range(starts[_U(node)], starts[_U(node + 1)]):
                exposed[_U(count)] = entry
                count += times[_U(neighbours[_U(entry)])] > onset
            for entry in exposed[:count]:
                other, weight = _U(neighbours[_U(entry)]), weight_at(weights, entry)
                due = times[other]
                deadline = min(due - onset, infectious) * weight
                delay = transmission(process, contagion, deadline, stream, halt) / weight
                sooner = (onset + delay < due) & (delay < infectious)
                times[other] = onset + delay if sooner else due
                infectors[other] += sooner * (node - infectors[other])
                put(queue, onset + delay, other, sooner)


@leaf
def _count(
    batch: Batch,
    model: tuple[Process, int],
    graph: Graph,
    room: tuple[BucketQueue, Array, Floats, Indices],
    stream: Stream,
) -> None:
    """Runs in which each node counts its contacts with infected neighbours.

    Links are numbered as they are started. Each has a state, and a row of `ends`: its infected
    node, its other node, and its entry in the graph.
    """
    (process, steps), (starts, neighbours, weights) = model, graph
    key, first, halt, sources, target, all_times, all_infectors, _ = batch
    queue, hits, states, ends = room
    for row in range(len(all_times)):
        restart(stream, key, first + row)
        times, infectors = all_times[row], all_infectors[row]
        clear(queue)
        for node in range(hits.size):
            hits[node] = 0
        for source in sources:
            times[source], hits[source] = 0, steps
        started, served, now = 0, 0, 0.0
        while (target < 0 or hits[target] < steps) and not halted(halt):
            if served < sources.size:
                node = sources[served]
                served += 1
            else:
                now, link = take(queue)
                if link < 0:
                    break
                if foreseen(queue) > 23:
                    prefetch(states, coming(queue, 23))
                    prefetch(ends, 3 * coming(queue, 23) + 1)
                    far, middle, near = coming(queue, 15), coming(queue, 9), coming(queue, 3)
                    _look_ahead(ends[far, 1], ends[middle, 1], ends[near, 1], graph, hits)
                    prefetch(times, ends[middle, 1])
                    prefetch(infectors, ends[middle, 1])
                node = ends[link, 1]
                if hits[node] == steps:
                    continue
                hits[node] += 1
                if hits[node] < steps:
                    gap, states[link] = advance(process, states[link], stream)
                    put(queue, now + gap / weight_at(weights, ends[link, 2]), link)
                    continue
                times[node], infectors[node] = now, ends[link, 0]
            for entry in range(starts[node], starts[node + 1]):
                other = neighbours[entry]
                if hits[other] < steps:
                    wait, states[started] = enter(process, stream)
                    ends[started, 0], ends[started, 1], ends[started, 2] = node, other, entry
                    put(queue, now + wait / weight_at(weights, entry), started)
                    started += 1


def spread_by_shortest_paths(batch: Batch, model: Model, graph: Graph) -> None:
    """The `Engine` kernel for rules under which each link acts alone."""
    links = graph[1].size // 2 + 1
    queue, exposed = new_queue(links + batch.sources.size), np.empty(links, np.int64)
    _search(batch, model, graph, queue, exposed, blank_stream())


def spread_by_contacts(batch: Batch, process: Process, steps: int, graph: Graph) -> None:
    """The `Engine` kernel for `Steps`. The neighbour that makes the last contact is credited."""
    links, hits = graph[1].size // 2 + 1, np.empty(graph[0].size - 1, np.int16)
    room = new_queue(links), hits, np.empty(links), np.empty((links, 3), np.int32)
    _count(batch, (process, steps), graph, room, blank_stream())
