"""One edge's state through time, in constant memory.

An edge is a row of `WORDS` words, seen both as integers and as floats. It has two copies of one
random stream. The first draws the gaps as events enter the window. The second draws the same gaps
again, a window later, as they leave. So no event is stored, however large the burst.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats
from smoulder._runtime.jit import leaf
from smoulder._runtime.streams import exponential, restart, uniform
from smoulder.errors import LimitError
from smoulder.gaps.sampling import GAMMA, Sampler, draw_gap, draw_residual, locate, sampler
from smoulder.links.markov_walk import MarkovWalk

Words = NDArray[np.uint64]
Process = tuple[Sampler, float, Floats]
"""The gaps' sampler, the window, and for a Markov walk its μ, ν and cumulative E as rows."""

RISE, FALL, STATE = 8, 9, 10
"""The floats in an edge's row: the times of its next steps up and down, and its state."""

WORDS = 11
MAX_WINDOW_EVENTS = 1_000_000

_TIE = 1e-11
"""An arrival comes before an expiry at the same time, up to this share of the window."""


def edge_process(link: Any, window: float) -> Process:
    """A link process, in the one type that the kernels are compiled for."""
    if isinstance(link, MarkovWalk):
        walk = np.array([link.mu, link.nu, np.cumsum(link.stationary)])
        return sampler(GAMMA, 1, 1), window, walk
    if window > MAX_WINDOW_EVENTS * link.gaps.mean:
        raise LimitError(
            f"A window of {window:g} holds {window / link.gaps.mean:.3g} events on average, past "
            f"the limit of {MAX_WINDOW_EVENTS:,}: give it in the gaps' unit of time."
        )
    return link.gaps.sampler, window, np.zeros((3, 0))


def memory_time(link: Any, window: float) -> float:
    """Roughly how long an edge takes to forget its state."""
    if isinstance(link, MarkovWalk):
        return float((1 / np.add(link.mu, link.nu)[link.stationary > 1e-9]).sum())
    return window + link.gaps.mean * (1 + min(link.gaps.sd / link.gaps.mean, 10) ** 2)


@leaf
def _schedule(walk: Floats, words: Words, floats: Floats, now: float) -> None:
    state = int(floats[STATE])
    up, total = walk[0, state], walk[0, state] + walk[1, state]
    moment = now + exponential(words) / total
    rises = uniform(words) * total < up
    floats[RISE] = moment if rises else math.inf
    floats[FALL] = math.inf if rises else moment


@leaf
def next_change(floats: Floats) -> float:
    """When the edge's state next changes."""
    return min(floats[RISE], floats[FALL])


@leaf
def step(process: Process, words: Words, floats: Floats) -> int:
    """Make the edge's next change, and return it: +1 or −1."""
    gaps, window, walk = process
    now, rises = next_change(floats), floats[RISE] <= floats[FALL] + _TIE * window
    floats[STATE] += 1 if rises else -1
    if walk.size:
        _schedule(walk, words, floats, now)
    elif rises:
        floats[RISE] += draw_gap(gaps, words)
    elif floats[STATE]:
        floats[FALL] += draw_gap(gaps, words[4:])
    else:  # The second stream is one draw behind the first, so it need not draw.
        floats[FALL] = floats[RISE] + window
        for word in range(4):
            words[4 + word] = words[word]
    return 1 if rises else -1


@leaf
def start(process: Process, words: Words, floats: Floats, key: int, edge: int, now: float) -> None:
    """Draw the edge, stationary at `now` (Unicomb et al., 2021, Supplementary Note 4)."""
    gaps, window, walk = process
    restart(words, key, edge)
    if walk.size:
        floats[STATE] = locate(walk[2], uniform(words) * walk[2, walk.shape[1] - 1])
        _schedule(walk, words, floats, now)
        return
    wait = draw_residual(gaps, words)
    floats[RISE], floats[FALL], floats[STATE] = now - window + wait, now + wait, 0
    for word in range(4):
        words[4 + word] = words[word]
    while floats[RISE] <= now:
        floats[RISE] += draw_gap(gaps, words)
        floats[STATE] += 1
