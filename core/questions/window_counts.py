"""Edge states measured from event times: the number of events in the last window.

The time that edges spend in state j gives E_j, and the numbers of steps up and down from j, each
divided by that time, give μ_j and ν_j (Unicomb, Iñiguez, Gleeson and Karsai, 2021).
"""

from typing import Any

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder._runtime.jit import inner, kernel


@inner
def tally_edge(times: Floats, window: float, start: float, end: float, tally: Floats) -> None:
    """Add one edge's time in, steps up from, and steps down from each state to `tally`'s rows.

    `times` is sorted. An event at t counts during [t, t + window], so an arrival that ties with
    an expiry comes first. Events at one time each make a step. States past the last column are
    left out.
    """
    arrived = expired = 0
    now = start
    while True:
        state = arrived - expired
        arrival = times[arrived] if arrived < times.size else np.inf
        expiry = times[expired] + window if state else np.inf
        moment = min(arrival, expiry)
        if moment > start and state < tally.shape[1]:
            tally[0, state] += min(moment, end) - now
            if moment <= end:
                tally[1 if arrival <= expiry else 2, state] += 1
        if moment > end:
            return
        now = max(now, moment)
        if arrival <= expiry:
            arrived += 1
        else:
            expired += 1


@kernel
def _tally_edges(
    times: Floats, starts: Integers, window: float, start: float, end: float, tally: Floats
) -> None:
    for edge in range(starts.size - 1):
        tally_edge(times[starts[edge] : starts[edge + 1]], window, start, end, tally)


def measure_states(
    times: Any, starts: Any, window: float, start: float, end: float, states: int
) -> tuple[Floats, Floats, Floats]:
    """E_j, μ_j and ν_j for j = 0..`states`, over the interval from `start` to `end`.

    Edge e's sorted events are ``times[starts[e]:starts[e + 1]]``. They must be known from
    ``start - window`` on. A state that is never occupied has E = 0 and rates of 0.
    """
    tally = np.zeros((3, states + 1))
    times, starts = np.array(times, np.float64), np.array(starts, np.int64)
    _tally_edges(times, starts, float(window), float(start), float(end), tally)
    mu, nu = np.divide(tally[1:], tally[0], out=np.zeros((2, states + 1)), where=tally[0] > 0)
    return tally[0] / ((end - start) * (starts.size - 1)), mu, nu
