"""One DAR link, step by step.

A link's last p states lie in a ring: the state at time t is in ``ring[t % p]``. The model is
the tuple ``(q, y, lags)``, where `lags` holds the cumulative lag weights, or nothing if they
are equal.

A link starts exactly stationary. With equal lag weights its first p states come from a Pólya urn.
With other weights, each is traced back to the fresh draw that it copies.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats, Integers
from smoulder._runtime.jit import inner
from smoulder._runtime.streams import Stream, below, uniform
from smoulder.links.dar import DAR

Model = tuple[float, float, Floats]
Ring = NDArray[np.uint8]


def pack(link: DAR) -> Model:
    """The link as a plain tuple, which compiled functions can take."""
    link.check_not_long("simulations")
    link = link.in_floats()
    equal = link.weights is None or link.q == 1
    return float(link.q), float(link.y), np.empty(0) if equal else np.cumsum(link.lag_chances)


@inner
def _draw_lag(lags: Floats, p: int, stream: Stream) -> int:
    if lags.size == 0:
        return 1 + below(stream, p)
    level, low, high = uniform(stream) * lags[-1], 0, p - 1
    while low < high:
        middle = (low + high) >> 1
        if lags[middle] < level:
            low = middle + 1
        else:
            high = middle
    return low + 1


@inner
def step(model: Model, ring: Ring, slot: int, stream: Stream) -> Any:
    """Draw the next state by Eq. 1, and store it over the oldest, which is in `slot`."""
    q, y, lags = model
    if uniform(stream) < q:
        ring[slot] = ring[slot - _draw_lag(lags, ring.size, stream)]
    else:
        ring[slot] = uniform(stream) < y
    return ring[slot]


@inner
def urn_chance(model: Model, p: int, drawn: int, ones: int) -> float:
    """The chance of a contact after `drawn` < p states with `ones` contacts, at equal weights."""
    q, y, _ = model
    return y if drawn == 0 else (p * (1 - q) * y + q * ones) / (p * (1 - q) + q * drawn)


@inner
def start(model: Model, ring: Ring, scratch: Integers, stream: Stream) -> None:
    """Fill the ring with p successive stationary states, exactly. `scratch` has 2p entries."""
    if model[2].size:
        _trace_back(model, ring, scratch, stream)
        return
    ones = 0
    for drawn in range(ring.size):
        ring[drawn] = uniform(stream) < urn_chance(model, ring.size, drawn, ones)
        ones += ring[drawn]


@inner
def _trace_back(model: Model, ring: Ring, scratch: Integers, stream: Stream) -> None:
    """Follow each state back, copy by copy, to the fresh draw that it repeats.

    Lines of copies that meet share their value. The last line left needs no more tracing: it is
    present with chance y. So this is exact for any weights, and quick even as q → 1.
    """
    q, y, lags = model
    p = ring.size
    line_at, joined = scratch[:p], scratch[p:]
    for slot in range(p):
        line_at[slot] = joined[slot] = slot
    lines, slot = p, p - 1
    while lines:
        line, line_at[slot] = line_at[slot], -1
        if line >= 0 and (lines == 1 or uniform(stream) >= q):
            ring[line] = uniform(stream) < y
            lines -= 1
        elif line >= 0:
            origin = slot - _draw_lag(lags, p, stream)
            if line_at[origin] < 0:
                line_at[origin] = line
            else:
                joined[line] = line_at[origin]
                lines -= 1
        slot = slot - 1 if slot else p - 1
    for slot in range(p):
        line = slot
        while joined[line] != line:
            line = joined[line]
        ring[slot] = ring[line]
