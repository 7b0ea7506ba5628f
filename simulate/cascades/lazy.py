"""The lazy engine: an edge is drawn when a node first needs it, and run only for that node.

It is exact. An edge that nobody has looked at is still stationary. A node with no infected
neighbour is infected at the rate of the noise, so one clock serves all of those. For the others:

- A threshold rule's rate is bounded. So a node need only look at its edges at the ticks of a
  Poisson clock of that bound, and is then infected with the chance rate/bound.
- SI's rate is λ m·w + max(p − λ m·w, 0). In the first term the edges act independently, so each is
  run ahead on its own. The second is bounded by p, and is looked at on the ticks of such a clock.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats, Indices, Integers
from smoulder._runtime.jit import inner, kernel
from smoulder._runtime.streams import Stream, below, exponential, new_stream, uniform
from smoulder._runtime.threads import Halt, halted
from smoulder.networks.adjacency import Adjacency
from smoulder.rules.windowed import LINEAR, Packed
from smoulder.simulate._kernels.heap import pop, push
from smoulder.simulate._kernels.rates import infection_rate
from smoulder.simulate.cascades.edges import STATE, WORDS, Process, Words, next_change, start, step
from smoulder.simulate.cascades.wiring import Stop, as_int64

Cascade = tuple[Process, Adjacency, Words, Floats, Indices, NDArray[np.uint8], int]
"""A run's state: the edges' process, the network, the rows of the edges drawn so far (as words and
as floats), each edge's row, each node's status, and the random key."""

Slate = tuple[Indices, NDArray[np.uint8], Floats]
"""The arrays that must be all 0 when a run starts: each edge's row, where 0 is none and the last
entry counts the rows; each node's status; and each node's plan."""

_UNEXPOSED, _DUE_LOOK, _DUE_INFECTION, _INFECTED = range(4)
"""A node has no infected neighbour, is due to look at its edges or to be infected, or has been."""

_DUE, _REACH, _NOISE, _FIRES = range(4)
"""A node's plan: when it is next due. For SI, also how far its edges have been run, its next tick
of noise, and whether an edge infects it at that reach."""


def new_slate(adjacency: Adjacency) -> Slate:
    """A slate for that network."""
    nodes, edges = adjacency[0].size - 1, adjacency[2].size // 2
    return np.zeros(edges + 1, np.int32), np.zeros(nodes, np.uint8), np.zeros((nodes, 4))


@kernel
def wipe(slate: Slate, adjacency: Adjacency, infected: Integers) -> None:
    """Undo a run that infected these nodes. It wrote only to them, their neighbours and edges."""
    (rows, status, plans), (starts, neighbours, links) = slate, adjacency
    rows[rows.size - 1] = 0
    for node in infected:
        for place in range(starts[node] - 1, starts[node + 1]):
            other = node if place < starts[node] else neighbours[place]
            if status[other] != _UNEXPOSED:
                status[other], plans[other] = _UNEXPOSED, 0
                for link in links[starts[other] : starts[other + 1]]:
                    rows[link] = 0


@inner
def _row(cascade: Cascade, edge: Any, now: float) -> Any:
    """The edge's row. It is drawn at `now` if it has none."""
    process, _, words, floats, rows, _, key = cascade
    if not rows[edge]:
        rows[rows.size - 1] += 1
        row = rows[edge] = rows[rows.size - 1]
        start(process, words[row], floats[row], key, as_int64(edge), now)
    return rows[edge]


@inner
def _weigh(cascade: Cascade, node: int, infected: Any, now: float) -> tuple[float, float]:
    """The weight of a node's infected, or uninfected, edges, and when it next changes."""
    process, (starts, neighbours, links), words, floats, _, status, _ = cascade
    weight, change = 0.0, math.inf
    for place in range(starts[node], starts[node + 1]):
        if (status[neighbours[place]] == _INFECTED) == infected:
            row = _row(cascade, links[place], now)
            while next_change(floats[row]) <= now:
                step(process, words[row], floats[row])
            weight += floats[row, STATE]
            change = min(change, next_change(floats[row]))
    return weight, change


@inner
def _thin(
    cascade: Cascade, rule: Packed, stream: Stream, plan: Floats, node: int, now: float
) -> bool:
    """Let a node look at its edges under a threshold rule, and say whether it is infected now.

    If it is not, its plan gets the time at which it is next due.
    """
    _, _, top, noise, needs_uninfected_edges = rule
    infected, change = _weigh(cascade, node, np.bool_(1), now)
    total = infected
    if needs_uninfected_edges and infected:
        rest, other_change = _weigh(cascade, node, np.bool_(0), now)
        total, change = total + rest, min(change, other_change)
    rate, bound = infection_rate(rule, infected, total), max(top, noise)
    if uniform(stream) * bound < rate:
        return True
    # The rate holds until `change`. Only from then on are ticks needed again.
    plan[_DUE] = now + exponential(stream) / rate
    if plan[_DUE] < change:
        cascade[5][node] = _DUE_INFECTION
    else:
        plan[_DUE] = change + exponential(stream) / bound
    return False


@inner
def _run_ahead(
    cascade: Cascade,
    rule: Packed,
    stride: float,
    stream: Stream,
    plan: Floats,
    node: int,
    now: float,
) -> bool:
    """As `_thin`, under SI: run the node's infected edges ahead until one of them infects it."""
    process, (starts, neighbours, links), words, floats, rows, status, _ = cascade
    _, _, rate, noise, _ = rule
    afresh = now >= plan[_REACH]
    if afresh:
        if plan[_FIRES]:
            return True
        weight, change = _weigh(cascade, node, np.bool_(1), now)
        if 0 < now == plan[_NOISE] and uniform(stream) * noise > rate * weight:
            return True
        if plan[_NOISE] <= now:
            plan[_NOISE] = now + exponential(stream) / noise
        plan[_REACH] = min(plan[_NOISE], max(now + stride, change))
    for place in range(starts[node], starts[node + 1]):
        if status[neighbours[place]] == _INFECTED and (afresh or not rows[links[place]]):
            row = _row(cascade, links[place], now)
            edge, clock, dose = floats[row], now, exponential(stream) / rate
            while True:
                then = min(next_change(edge), plan[_REACH])
                if edge[STATE] * (then - clock) > dose:
                    plan[_REACH], plan[_FIRES] = clock + dose / edge[STATE], 1
                    break
                if then == plan[_REACH]:
                    break
                dose, clock = dose - edge[STATE] * (then - clock), then
                step(process, words[row], edge)
    plan[_DUE] = plan[_REACH]
    return False


@kernel
def run_lazy(
    process: Process,
    rule: Packed,
    stride: float,
    adjacency: Adjacency,
    stop: Stop,
    key: int,
    halt: Halt,
    slate: Slate,
    infected: Integers,
    infection_times: Floats,
) -> tuple[int, float]:
    """Run one cascade under a built-in rule. Return the number of new infections, and its end.

    `infected` starts with the sources. Newly infected nodes are written after those, and their
    times into `infection_times`, in order. `stride` is how far ahead SI runs its edges.
    """
    starts, neighbours, links = adjacency
    wanted, duration, patience = stop
    kind, _, top, noise, _ = rule
    bound = math.inf if kind == LINEAR else max(top, noise)
    rows, status, plans = slate
    nodes, edges, sources = status.size, links.size // 2, infected.size - wanted
    stream = new_stream(key, as_int64(-1))
    words, count = np.empty((edges + 1, WORDS), np.uint64), 0
    times, items, size = np.empty(edges + 2), np.empty(edges + 2, np.int32), as_int64(0)
    cascade = process, adjacency, words, words.view(np.float64), rows, status, key
    for node in infected[:sources]:
        status[node] = _INFECTED
    for node in infected[:sources]:
        for place in range(starts[node], starts[node + 1]):
            other = as_int64(neighbours[place])
            if status[other] == _UNEXPOSED:
                status[other], plans[other, _DUE] = _DUE_LOOK, exponential(stream) / bound
                size = push(times, items, size, plans[other, _DUE], other)

    now, end, tick = 0.0, min(duration, patience), exponential(stream) / (noise * nodes)
    while count < wanted and not halted(halt):
        now = min(tick, times[0]) if size else tick
        if now > end or now == math.inf:
            return count, end
        if now == tick:
            tick, node = now + exponential(stream) / (noise * nodes), below(stream, nodes)
            if status[node] != _UNEXPOSED:
                continue
        else:
            node, size = items[0], pop(times, items, size)
            if status[node] == _INFECTED or plans[node, _DUE] != now:
                continue
        if status[node] == _DUE_LOOK and not (
            _run_ahead(cascade, rule, stride, stream, plans[node], node, now)
            if kind == LINEAR
            else _thin(cascade, rule, stream, plans[node], node, now)
        ):
            size = push(times, items, size, plans[node, _DUE], node)
            continue
        status[node], infected[sources + count], infection_times[count] = _INFECTED, node, now
        count, end = count + 1, min(duration, now + patience)
        for place in range(starts[node], starts[node + 1]):
            other = as_int64(neighbours[place])
            if status[other] != _INFECTED:
                status[other], plans[other, _DUE] = _DUE_LOOK, now + exponential(stream) / bound
                size = push(times, items, size, plans[other, _DUE], other)
    return count, now
