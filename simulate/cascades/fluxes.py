"""The flows out of each class (k, m) during one cascade, for edges with the states 0 and 1.

They test the mean-field assumption (Unicomb et al., 2021, Supplementary Note 7). An edge's course
depends only on the run's key, so it can be played again once the times of infection are known.
"""

from typing import Any

import numpy as np

from smoulder._arrays import Floats
from smoulder._runtime.jit import kernel
from smoulder._runtime.streams import Rng, draw_key
from smoulder.errors import InputError
from smoulder.networks.adjacency import Adjacency
from smoulder.networks.graphs import Network
from smoulder.simulate.cascades.edges import STATE, WORDS, Process, next_change, start, step
from smoulder.simulate.cascades.engines import CascadeEngine
from smoulder.simulate.cascades.wiring import as_int64

TIME, EGO, NEIGHBOUR, EDGE = 0, 1, 2, 4
"""The columns of a tally: the time spent in the class; its nodes infected; their neighbours
infected, by the edge's state; and their edges' steps, by 2 × infected + the state that is left."""


@kernel
def _tally(
    process: Process,
    adjacency: Adjacency,
    key: int,
    infection_times: Floats,
    width: float,
    tally: Floats,
) -> None:
    starts, neighbours, links = adjacency
    words = np.empty((tally.shape[1], WORDS), np.uint64)
    floats = words.view(np.float64)
    for node in range(infection_times.size):
        first, degree = starts[node], starts[node + 1] - starts[node]
        for edge in range(degree):
            start(process, words[edge], floats[edge], key, as_int64(links[first + edge]), 0.0)
        now, interval = 0.0, 0
        while interval < len(tally) and now < infection_times[node]:
            then, column, mover = infection_times[node], EGO, -1
            active = idle_infected = active_infected = 0
            for edge in range(degree):
                state, infected_at = (
                    int(floats[edge, STATE]),
                    infection_times[neighbours[first + edge]],
                )
                infected = int(infected_at <= now)
                active += state
                idle_infected += infected * (1 - state)
                active_infected += infected * state
                if now < infected_at < then:
                    then, column, mover = infected_at, NEIGHBOUR + state, -1
                if next_change(floats[edge]) < then:
                    then, column, mover = (
                        next_change(floats[edge]),
                        EDGE + 2 * infected + state,
                        edge,
                    )
            cell = tally[interval, active, idle_infected, active_infected]
            if then > (interval + 1) * width:
                interval += 1
                then = interval * width
            else:
                cell[column] += 1
                if mover >= 0:
                    step(process, words[mover], floats[mover])
            cell[TIME] += then - now
            now = then


def class_fluxes(
    link: Any, rule: Any, network: Network, *, duration: float, intervals: int, rng: Rng
) -> Floats:
    """Tallies indexed by interval, k_1, m_0, m_1 and column. The network should be regular."""
    if link.gaps.support[0] <= rule.window:
        raise InputError("Edges have two states only if every gap is longer than the window.")
    key = draw_key(rng)
    engine = CascadeEngine(link, rule, "direct", duration, key)
    adjacency = network.adjacency
    infection_times, _ = engine.run_by_node(
        network.edges, adjacency, [], network.nodes, key, np.zeros(1, np.uint8)
    )
    size = int(np.diff(adjacency[0]).max()) + 1
    tally = np.zeros((intervals, size, size, size, EDGE + 4))
    _tally(engine.process, adjacency, key, infection_times, duration / intervals, tally)
    return tally
