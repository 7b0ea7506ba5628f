"""One edge's state through time, in constant memory.

An edge is a row of `WORDS` words, seen both as integers and as floats. It has two copies of one
random stream. The first draws the gaps as events enter the window. The second draws the same gaps
again, a window later, as they leave. So no event is stored, however large the burst. Where
successive gaps are correlated, each copy also has its own memory of the last gap that it drew.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats
from smoulder._runtime.jit import inner
from smoulder._runtime.streams import exponential, restart, uniform
from smoulder.errors import LimitError
from smoulder.gaps.sampling import GAMMA, locate, sampler
from smoulder.links.markov_walk import MarkovWalk
from smoulder.links.sampling import INDEPENDENT, advance, enter, pack
from smoulder.links.sampling import Process as Contacts

Words = NDArray[np.uint64]
Process = tuple[Contacts, float, Floats]
"""The link's contacts, the window, and for a Markov walk its μ, ν and cumulative E as rows."""

RISE, FALL, STATE = 8, 9, 10
"""The floats in an edge's row: the times of its next steps up and down, and its state."""

_ENTERING, _LEAVING = 11, 12
"""The floats that hold what each copy of the stream remembers."""

WORDS = 13
MAX_WINDOW_EVENTS = 1_000_000
"""Starting an edge draws a whole window of events, so more than this is far too slow."""

_TIE = 1e-11
"""An arrival comes before an expiry at the same time, up to this share of the window."""


def edge_process(link: Any, window: float, key: int) -> Process:
    """A link process, in the one type that the kernels are compiled for. `key` is for swapping."""
    if isinstance(link, MarkovWalk):
        walk = np.array([link.mu, link.nu, np.cumsum(link.stationary)])
        return (INDEPENDENT, 0.0, sampler(GAMMA, 1, 1)), window, walk
    if window > MAX_WINDOW_EVENTS * link.gaps.mean:
        raise LimitError(
            f"A window of {window:g} holds {window / link.gaps.mean:.3g} events on average, past "
            f"the limit of {MAX_WINDOW_EVENTS:,}: give it in the gaps' unit of time."
        )
    return pack(link, key), window, np.zeros((3, 0))


def memory_time(link: Any, window: float) -> float:
    """Roughly how long an edge takes to forget its state."""
    if isinstance(link, MarkovWalk):
        return float((1 / np.add(link.mu, link.nu)[link.stationary > 1e-9]).sum())
    gaps, run = link.gaps, max(1, (1 + link.memory) / (1 - link.memory))
    return window + run * gaps.mean * (1 + min(gaps.sd / gaps.mean, 10) ** 2)


@inner
def _schedule(walk: Floats, words: Words, floats: Floats, now: float) -> None:
    state = int(floats[STATE])
    up, total = walk[0, state], walk[0, state] + walk[1, state]
    moment = now + exponential(words) / total
    rises = uniform(words) * total < up
    floats[RISE] = moment if rises else math.inf
    floats[FALL] = math.inf if rises else moment


@inner
def _catch_up(words: Words, floats: Floats) -> None:
    """Make the second copy of the stream the same as the first."""
    floats[_LEAVING] = floats[_ENTERING]
    for word in range(4):
        words[4 + word] = words[word]


@inner
def next_change(floats: Floats) -> float:
    """When the edge's state next changes."""
    return min(floats[RISE], floats[FALL])


@inner
def step(process: Process, words: Words, floats: Floats) -> int:
    """Make the edge's next change, and return it: +1 or −1."""
    contacts, window, walk = process
    now, rises = next_change(floats), floats[RISE] <= floats[FALL] + _TIE * window
    floats[STATE] += 1 if rises else -1
    if walk.size:
        _schedule(walk, words, floats, now)
    elif rises:
        gap, floats[_ENTERING] = advance(contacts, floats[_ENTERING], words)
        floats[RISE] += gap
    elif floats[STATE]:
        gap, floats[_LEAVING] = advance(contacts, floats[_LEAVING], words[4:])
        floats[FALL] += gap
    else:  # The second stream is one draw behind the first, so it need not draw.
        floats[FALL] = floats[RISE] + window
        _catch_up(words, floats)
    return 1 if rises else -1


@inner
def start(process: Process, words: Words, floats: Floats, key: int, edge: int, now: float) -> None:
    """Draw the edge, stationary at `now` (Unicomb et al., 2021, Supplementary Note 4)."""
    contacts, window, walk = process
    restart(words, key, edge)
    if walk.size:
        floats[STATE] = locate(walk[2], uniform(words) * walk[2, walk.shape[1] - 1])
        _schedule(walk, words, floats, now)
        return
    wait, floats[_ENTERING] = enter(contacts, words)
    floats[RISE], floats[FALL], floats[STATE] = now - window + wait, now + wait, 0
    _catch_up(words, floats)
    while floats[RISE] <= now:
        gap, floats[_ENTERING] = advance(contacts, floats[_ENTERING], words)
        floats[RISE] += gap
        floats[STATE] += 1
