"""The direct engine: every edge runs from the start, and Gillespie's algorithm infects nodes."""

import math

import numpy as np

from smoulder._arrays import Floats, Indices
from smoulder._runtime.jit import inner, kernel
from smoulder._runtime.streams import exponential, new_stream
from smoulder._runtime.threads import Halt, halted
from smoulder.networks.adjacency import Adjacency
from smoulder.rules.windowed import Packed
from smoulder.simulate._kernels.heap import pop, push
from smoulder.simulate._kernels.rate_tree import pick, set_rate
from smoulder.simulate._kernels.rates import infection_rate
from smoulder.simulate.cascades.edges import STATE, WORDS, Process, next_change, start, step
from smoulder.simulate.cascades.wiring import Stop, as_int64

OUTGROWN = -1
"""Returned when a node's total weight is past the table of a user's rate function."""


@inner
def _rate(rule: Packed, table: Floats, infected: int, total: int) -> float:
    if not table.size:
        return infection_rate(rule, float(infected), float(total))
    place = total * (total + 1) // 2 + infected
    return table[place] if place < table.size else math.nan


@kernel
def run_direct(
    process: Process,
    rule: Packed,
    table: Floats,
    ends: Indices,
    adjacency: Adjacency,
    stop: Stop,
    key: int,
    halt: Halt,
    infection_times: Floats,
) -> float:
    """Fill in `infection_times`, and return the time at which the run ends.

    They start as 0 for the sources and inf for the rest. `table`, unless it is empty, takes the
    place of `rule`: it lists the rate for each total weight and each infected weight up to that.
    """
    starts, neighbours, links = adjacency
    wanted, duration, patience = stop
    nodes, edges = infection_times.size, len(ends)
    stream = new_stream(key, as_int64(-1))
    words = np.empty((edges, WORDS), np.uint64)
    floats = words.view(np.float64)
    times, items, size = np.empty(edges + 1), np.empty(edges + 1, np.int32), as_int64(0)
    weights, tree = np.zeros((nodes, 2), np.int64), np.zeros(2 * nodes)
    times[0] = math.inf
    for edge in range(edges):
        if halted(halt):
            return 0.0
        start(process, words[edge], floats[edge], key, edge, 0.0)
        size = push(times, items, size, next_change(floats[edge]), edge)
        for side in range(2):
            weights[ends[edge, side], 0] += int(floats[edge, STATE]) * (
                infection_times[ends[edge, 1 - side]] == 0
            )
            weights[ends[edge, side], 1] += int(floats[edge, STATE])
    for node in range(nodes):
        if infection_times[node]:
            set_rate(tree, node, _rate(rule, table, weights[node, 0], weights[node, 1]))

    now, end, hazard = 0.0, min(duration, patience), exponential(stream)
    while wanted and not halted(halt):
        if math.isnan(tree[1]):
            return OUTGROWN
        infection = now + hazard / tree[1]
        if min(infection, times[0]) > end or min(infection, times[0]) == math.inf:
            return end
        if infection < times[0]:
            now, hazard, node = infection, exponential(stream), pick(stream, tree)
            infection_times[node], wanted, end = now, wanted - 1, min(duration, now + patience)
            set_rate(tree, node, 0.0)
            for place in range(starts[node], starts[node + 1]):
                other = as_int64(neighbours[place])
                weights[other, 0] += int(floats[links[place], STATE])
                if infection_times[other] > now:
                    set_rate(tree, other, _rate(rule, table, weights[other, 0], weights[other, 1]))
            continue
        hazard -= (times[0] - now) * tree[1]
        now, edge = times[0], as_int64(items[0])
        change = step(process, words[edge], floats[edge])
        size = push(times, items, pop(times, items, size), next_change(floats[edge]), edge)
        for side in range(2):
            node = as_int64(ends[edge, side])
            if infection_times[node] > now:
                weights[node, 0] += change * (infection_times[ends[edge, 1 - side]] <= now)
                weights[node, 1] += change
                set_rate(tree, node, _rate(rule, table, weights[node, 0], weights[node, 1]))
    return now
