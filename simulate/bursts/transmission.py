"""The time that an infection takes over one bursty link, drawn inside kernels."""

import math

from smoulder._checks import probability
from smoulder._runtime.jit import inlined
from smoulder._runtime.streams import Stream, exponential, gamma, geometric
from smoulder._runtime.threads import Halt, halted
from smoulder.errors import LimitError
from smoulder.gaps.sampling import (
    GAMMA,
)
from smoulder.links.sampling import INDEPENDENT, Process, advance, enter
from smoulder.rules.per_contact import SI, SIR, Steps

Contagion = tuple[int, float]
"""The number of contacts that infect, and the chance that a contact counts."""

LEAST_SIMULATED_PROB = 1e-8  # The least chance per contact, above 0, that is simulated.


def pack_rule(rule: SI | Steps | SIR) -> Contagion:
    """The rule as kernels take it."""
    if isinstance(rule, Steps):
        return rule.count, 1.0
    prob = probability("prob", rule.count_and_chance[1])
    if 0 < prob < LEAST_SIMULATED_PROB:
        raise LimitError(
            f"prob = {prob:g} takes {1 / prob:.3g} contacts to infect, past the simulation's limit "
            f"of {1 / LEAST_SIMULATED_PROB:.0e}: use the solvers."
        )
    return 1, prob


@inlined
def transmission(
    process: Process, contagion: Contagion, deadline: float, stream: Stream, halt: Halt
) -> float:
    """One link's transmission time. Past `deadline`, any later time may be given in its place."""
    mode, _, gaps = process
    steps, prob = contagion
    if prob == 0:
        return math.inf
    if steps == 1 and mode == INDEPENDENT and gaps[0] == GAMMA and gaps[1] == 1:
        return exponential(stream) * (gaps[2] / prob)  # Poisson contacts, thinned, are Poisson.
    time, state = enter(process, stream)
    if time >= deadline:
        return time
    further = steps + geometric(stream, prob) - 2
    if further > 1 and mode == INDEPENDENT and gaps[0] == GAMMA:
        return time + gaps[2] * gamma(stream, further * gaps[1])
    while further > 0 and time < deadline and not halted(halt):
        gap, state = advance(process, state, stream)
        time += gap
        further -= 1
    return time
