"""One bursty link's contacts inside kernels.

A process is ``(mode, rho, sampler)``. What a link remembers is one float, its state: the normal
score of its current gap under the copula, or that gap's place in the swapped sequence.
"""

import math

from smoulder._checks import number
from smoulder._runtime.jit import inner
from smoulder._runtime.streams import Stream, normal, uniform
from smoulder.gaps.sampling import (
    SAMPLE,
    Sampler,
    draw_gap,
    draw_residual,
    draw_spanning_score,
    gap_at_score,
    locate,
    sampler,
)
from smoulder.links.bursts import BurstyLink
from smoulder.links.swapping import swapped_sequence

Process = tuple[int, float, Sampler]

INDEPENDENT, COPULA, SWAP = range(3)


def pack(link: BurstyLink, key: int) -> Process:
    """The link as a tuple that kernels can take. A swapped sequence is drawn from `key`."""
    if link.is_swapped:
        sequence = swapped_sequence(link.gaps, number("memory", link.memory), key)
        return SWAP, 0.0, sampler(SAMPLE, 0, 0, sequence, sequence.cumsum())
    if (copula := link.copula) is not None:
        return COPULA, copula.rho, link.gaps.score_sampler
    return INDEPENDENT, 0.0, link.gaps.sampler


@inner
def enter(process: Process, stream: Stream) -> tuple[float, float]:
    """Draw the wait from an arbitrary moment to a stationary link's next contact, and its state.

    The moment falls uniformly inside a length-biased gap, and the state is that whole gap's.
    """
    mode, _, gaps = process
    if mode == INDEPENDENT:
        return draw_residual(gaps, stream), 0.0
    if mode == COPULA:
        score = draw_spanning_score(gaps, stream)
        return uniform(stream) * gap_at_score(gaps, score), score
    sequence, ends = gaps[3], gaps[4]
    place = locate(ends, uniform(stream) * ends[ends.size - 1])
    return uniform(stream) * sequence[place], float(place)


@inner
def advance(process: Process, state: float, stream: Stream) -> tuple[float, float]:
    """The next gap, and the state that goes with it."""
    mode, rho, gaps = process
    if mode == INDEPENDENT:
        return draw_gap(gaps, stream), 0.0
    if mode == COPULA:
        score = rho * state + math.sqrt(1 - rho * rho) * normal(stream)
        return gap_at_score(gaps, score), score
    place = int(state) + 1
    if place == gaps[3].size:
        place = 0
    return gaps[3][place], float(place)
