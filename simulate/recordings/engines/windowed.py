"""The windowed rules of Unicomb, Iñiguez, Gleeson and Karsai (2021) on recorded contacts.

Two cursors run over the contacts, one where they enter the window and one where they leave it.
Between their steps every rate is constant, and the next infection comes when the integral of the
total rate has used up an exponential draw. In periodic time, a period without an infection gives
that integral for all later ones, so they are skipped exactly.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Array, Floats, Integers
from smoulder._runtime.jit import inner, kernel
from smoulder._runtime.streams import Stream, exponential, new_stream, restart, uniform
from smoulder._runtime.threads import Halt, halted
from smoulder.contacts import Contacts
from smoulder.networks.adjacency import Adjacency
from smoulder.networks.graphs import Network
from smoulder.rules.windowed import Packed
from smoulder.simulate._kernels.rate_tree import pick, set_rate
from smoulder.simulate._kernels.rates import infection_rate
from smoulder.simulate.recordings.engines.measures import (
    new_doses,
    source,
)
from smoulder.simulate.recordings.engines.records import (
    CUTOFF_TIME,
    EXPOSURE,
    ReplaySettings,
    RunRecords,
    begin,
    close,
    rank,
    record,
)


class _State(NamedTuple):
    """The state of a run. A link's weight is its number of contacts in the window.

    `total` sums the weights of each node's links, and `pressure` those to infected neighbours.
    `tree` holds the nodes' rates of infection (see `rate_tree`).
    """

    weights: Floats
    total: Floats
    pressure: Floats
    infected: NDArray[np.bool_]
    tree: Floats
    senders: Integers
    """Each link's sender if it is directed, and else −1. A link adds no weight to its sender."""


class _Recording(NamedTuple):
    """The contacts as the window meets them."""

    window: float
    """The window's length, less the whole periods of the data that it holds."""
    offsets: Floats
    """Each contact's time since the start of the data."""
    events: NDArray[np.uint32]
    """Each contact's two ends and its link."""
    constant: Floats
    """The weight that the window's whole periods give each link."""
    constant_total: Floats
    """The same, summed for each node."""
    senders: Integers


def window_arguments(contacts: Contacts, rule: Any, plan: ReplaySettings) -> tuple[Any, ...]:
    """The arguments of `slide_window`. Whole periods in the window become a constant weight."""
    periods, window = divmod(rule.window, plan.period)
    events = np.column_stack([contacts.first, contacts.second, contacts.link_numbers]).astype(
        np.uint32
    )
    constant = periods * np.bincount(contacts.link_numbers)
    ends = contacts.link_ends[:, 1:] if contacts.directed else contacts.link_ends
    degree: Array = np.bincount(ends.ravel(), np.repeat(constant, ends.shape[1]), contacts.nodes)
    senders = np.where(contacts.directed, contacts.link_ends[:, 0], -1).astype(np.int64)
    adjacency = Network.from_positions(contacts.labels, contacts.link_ends).adjacency
    recording = _Recording(window, contacts.times - plan.origin, events, constant, degree, senders)
    return rule.packed, recording, adjacency


@inner
def _reset(rule: Packed, state: _State, constant: Floats, constant_total: Floats) -> None:
    """Nobody is infected, and the window holds only its whole periods."""
    weights, total, pressure, infected, tree, _ = state
    for link in range(weights.size):
        weights[link] = constant[link]
    for node in range(total.size):
        total[node], pressure[node], infected[node] = constant_total[node], 0, False
        tree[total.size + node] = rule[3]
    for place in range(total.size - 1, 0, -1):
        tree[place] = tree[2 * place] + tree[2 * place + 1]


@inner
def _move(rule: Packed, state: _State, event: NDArray[np.uint32], change: float) -> None:
    """A contact, given as its two ends and its link, enters the window or leaves it."""
    weights, total, pressure, infected, tree, senders = state
    weights[event[2]] += change
    for side in range(2):
        end, other = event[side], event[1 - side]
        if not infected[end] and end != senders[event[2]]:
            total[end] += change
            if infected[other] or pressure[end] > 0:
                pressure[end] += change * infected[other]
                set_rate(tree, end, infection_rate(rule, pressure[end], total[end]))


@inner
def _choose_infector(
    stream: Stream, rule: Packed, state: _State, graph: Adjacency, node: int
) -> int:
    """Draw who infected `node`: a neighbour by its link's weight, or −1 if it was noise."""
    (starts, neighbours, links), infector = graph, -1
    if uniform(stream) * state.tree[state.total.size + node] > rule[3]:
        left = uniform(stream) * state.pressure[node]
        for k in range(starts[node], starts[node + 1]):
            if left > 0 and state.infected[neighbours[k]] and state.senders[links[k]] != node:
                left, infector = left - state.weights[links[k]], neighbours[k]
    return infector


@inner
def _infect(rule: Packed, state: _State, graph: Adjacency, node: int) -> None:
    (weights, total, pressure, infected, tree, senders), (starts, neighbours, links) = state, graph
    infected[node] = True
    set_rate(tree, node, 0.0)
    for k in range(starts[node], starts[node + 1]):
        near = neighbours[k]
        if not infected[near] and near != senders[links[k]]:
            pressure[near] += weights[links[k]]
            set_rate(tree, near, infection_rate(rule, pressure[near], total[near]))


@kernel
def slide_window(
    key: int,
    first: int,
    halt: Halt,
    plan: ReplaySettings,
    records: RunRecords,
    rule: Packed,
    recording: _Recording,
    graph: Adjacency,
) -> None:
    """The engine. A periodic run goes on past its duration until it reaches the cutoff."""
    window, offsets, events, constant, constant_total, senders = recording
    stream, nodes, period, size = new_stream(key, first), plan.nodes, plan.period, offsets.size
    tree, infected = np.empty(2 * nodes), np.empty(nodes, np.bool_)
    state = _State(
        np.empty(constant.size), np.empty(nodes), np.empty(nodes), infected, tree, senders
    )
    doses = new_doses(plan)
    for row in range(len(records.outcomes)):
        restart(stream, key, first + row)
        outcome = records.outcomes[row]
        start = begin(stream, plan, outcome, first + row)
        _reset(rule, state, constant, constant_total)
        # Both cursors start at the oldest contact in the window; one then catches up with `now`.
        now = phase = start - plan.origin
        enter_shift = leave_shift = -period if now < window and period < np.inf else 0.0
        enter = leave = rank(offsets, 0, size, now - window - enter_shift)
        count, skipped, previous, budget, lap_hazard = 0, 0.0, 0.0, exponential(stream), -np.inf
        while count < nodes:
            if enter == size and period < np.inf:
                if lap_hazard == 0 or halted(halt):
                    break
                if lap_hazard > 0:
                    skipped += np.rint((budget - budget % lap_hazard) / lap_hazard) * period
                    budget %= lap_hazard
                lap_hazard = 0.0 if now <= offsets[size - 1] + enter_shift else -np.inf
                enter, enter_shift = 0, enter_shift + period
            if leave == size and period < np.inf:
                leave, leave_shift = 0, leave_shift + period
            enters = offsets[enter] + enter_shift if enter < size else np.inf
            leaves = offsets[leave] + leave_shift + window if leave < size else np.inf
            step = min(enters, leaves)
            hazard = tree[1] * (step - now) if step > now and tree[1] > 0 else 0.0
            elapsed = now - phase + skipped
            if elapsed > plan.duration and (count >= plan.cutoff_size or period == np.inf):
                break
            if count >= plan.sources.size and hazard <= budget:
                if step == np.inf:
                    break
                budget, lap_hazard, now = budget - hazard, lap_hazard + hazard, max(now, step)
                k, change = (enter, 1.0) if enters <= leaves else (leave, -1.0)
                enter, leave = enter + (change > 0), leave + (change < 0)
                _move(rule, state, events[k], change)
                continue
            infector = -1
            if count < plan.sources.size:
                node = source(stream, plan, count, first + row, doses, 0)
            else:
                now += budget / tree[1]
                node, budget, lap_hazard = pick(stream, tree), exponential(stream), -np.inf
                elapsed = now - phase + skipped
                if elapsed > plan.duration and period == np.inf:
                    break
                infector = _choose_infector(stream, rule, state, graph, node)
            if count < plan.cutoff_size:
                outcome[EXPOSURE] += (nodes - count) * (elapsed - previous)
            count, previous = count + 1, elapsed
            if elapsed <= plan.duration:
                record(plan, records, outcome, (node, start + elapsed, infector, np.inf), True)
            if count == plan.cutoff_size:
                outcome[CUTOFF_TIME] = elapsed
            _infect(rule, state, graph, node)
        close(records, first + row)
