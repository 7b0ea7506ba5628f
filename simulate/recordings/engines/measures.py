"""Vaccination and isolation inside the engines, and the choice of each run's sources.

A run's vaccinations come from a random stream of their own. So two scenarios that share a key also
share each run's start and, unless it is protected, its source.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats, Integers
from smoulder._runtime.jit import inlined, inner, kernel
from smoulder._runtime.streams import Stream, below, new_stream, restart, uniform
from smoulder.simulate.recordings.engines.records import AT_RANDOM, ReplaySettings

_DOSED, _PROTECTED = 1, 2
_FOR_DOSES, _FOR_NODES = 0x5BD1E995, 0x1B873593
"""Arbitrary bits that turn a replay's key into the keys of its other streams."""


class Doses(NamedTuple):
    """One run's vaccinations."""

    stream: Stream
    states: NDArray[np.int8]
    """For each node: 0, `_DOSED` if its dose failed, or `_PROTECTED`."""
    protected: Integers
    """The protected nodes, from the start of this array."""


@kernel
def new_doses(plan: ReplaySettings) -> Doses:
    """Room for the vaccinations of one run at a time."""
    room = plan.nodes if len(plan.campaigns) else 0
    return Doses(new_stream(0, 0), np.zeros(room, np.int8), np.empty(room, np.int64))


@inner
def vaccinate(doses: Doses, campaigns: Floats, pools: Integers, key: int, run: int) -> int:
    """Give each campaign's doses to random people who have had none, and count the protected."""
    (stream, states, protected), count = doses, 0
    if len(campaigns):
        restart(stream, key ^ _FOR_DOSES, run)
    for node in pools:
        states[node] = 0
    for campaign in campaigns:
        pool, left, waiting = pools[int(campaign[0]) : int(campaign[1])], campaign[2], 0
        for node in pool:
            waiting += states[node] == 0
        for node in pool:
            chosen, works = uniform(stream) * waiting < left, uniform(stream) < campaign[3]
            if states[node] == 0:
                waiting, left = waiting - 1, left - chosen
                states[node] = chosen * (_PROTECTED if works else _DOSED)
                if chosen and works:
                    protected[count], count = node, count + 1
    return count


@inlined
def source(
    stream: Stream, plan: ReplaySettings, place: int, run: int, doses: Doses, protected: int
) -> int:
    """The node that ``plan.sources[place]`` stands for, or −1 if everybody is protected."""
    node, count = plan.sources[place], plan.susceptible.size
    if node >= 0:
        return node
    node = plan.susceptible[below(stream, count) if node == AT_RANDOM else run % count]
    while 0 < protected < count and doses.states[node] == _PROTECTED:
        node = plan.susceptible[below(doses.stream, count)]
    return node if protected < count else -1


@inlined
def take_own_stream(stream: Stream, plan: ReplaySettings, key: int, run: int, node: int) -> None:
    """In a comparison, give each case the same random numbers in every scenario."""
    if plan.coupled:
        restart(stream, key ^ _FOR_NODES, run * plan.nodes + node)


@inlined
def time_at_large(stream: Stream, plan: ReplaySettings, infectious: float) -> float:
    """How much of its infectious period a case spends before it is isolated."""
    if len(plan.isolation):
        drawn = uniform(stream)
        for row in range(len(plan.isolation)):
            if drawn < plan.isolation[row, 0]:
                return min(infectious, plan.isolation[row, 1])
    return infectious
