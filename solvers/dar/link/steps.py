"""Stepping one link's law over all of its 2^p states."""

import math

import numpy as np

from smoulder._arrays import Floats
from smoulder._runtime.jit import kernel


@kernel
def advance(
    present: Floats,
    absent: Floats,
    prob: float,
    law: Floats,
    now: Floats,
    out: Floats,
    settled: float,
) -> int:
    """Fill the rows of `out` with the next steps' hazards and their complements.

    ``now[state]`` holds, up to a common factor, the chances from that state of surviving so far
    and of infecting on the next step. Returns the steps done if the hazard has settled, else 0.
    """
    size, later = law.size, np.empty_like(now)
    for step in range(len(out)):
        alive, infecting, staying, least, most = 0.0, 0.0, 0.0, math.inf, 0.0
        for state in range(size):
            up, down, on = (state + size) >> 1, state >> 1, present[state] * (1 - prob)
            later[state, 0] = on * now[up, 0] + absent[state] * now[down, 0]
            later[state, 1] = on * now[up, 1] + absent[state] * now[down, 1]
            alive += law[state] * now[state, 0]
            infecting += law[state] * now[state, 1]
            staying += law[state] * later[state, 0]
            hazard = now[state, 1] / now[state, 0]
            least, most = min(least, hazard), max(most, hazard)
        out[step, 0], out[step, 1] = infecting / alive, staying / alive
        if most <= least * (1 + settled):
            return step + 1
        scale = 1.0 if later[0, 0] > 1e-30 else 2.0**90
        for state in range(size):
            now[state, 0], now[state, 1] = later[state, 0] * scale, later[state, 1] * scale
    return 0
