"""Kernels that grow outbreaks on a tree, where each link acts alone."""

import math

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder._runtime.jit import inner, kernel
from smoulder._runtime.streams import Stream, exponential, new_stream, restart, uniform
from smoulder._runtime.threads import Halt, halted
from smoulder.gaps.sampling import locate
from smoulder.simulate.epidemics.delays import Delays, draw_delay

Fan = tuple[Integers, Floats]
"""Numbers of links, and the running sum of their probabilities."""


@inner
def _draw_links(fan: Fan, stream: Stream) -> int:
    counts, sums = fan
    return counts[0 if counts.size == 1 else locate(sums, uniform(stream))]


@kernel
def shortest_times(link: Delays, fan: Fan, key: int, first: int, halt: Halt, out: Floats) -> None:
    """For each run, the shortest transmission time among one node's onward links."""
    stream = new_stream(key, first)
    for row in range(out.size):
        restart(stream, key, first + row)
        best = math.inf
        for _ in range(_draw_links(fan, stream)):
            best = min(best, draw_delay(link, best, stream, halt))
        out[row] = best


@kernel
def grow(
    link: Delays,
    source: Fan,
    onward: Fan,
    plan: tuple[float, float, float],
    key: int,
    first: int,
    last: int,
    halt: Halt,
    gains: Floats,
) -> None:
    """Add the infections of runs `first` to `last` to `gains`, in even bins up to the horizon.

    `plan` is ``(horizon, start, decay)``. A node infected at a time t past `start` is followed
    with the probability exp(−decay (t − start)), and counts for the inverse of that.
    """
    horizon, start, decay = plan
    stream = new_stream(key, first)
    pending = np.empty(1024)
    for run in range(first, last):
        restart(stream, key, run)
        now, size, links = 0.0, 0, _draw_links(source, stream)
        while not halted(halt):
            if size + links > pending.size:
                longer = np.empty(2 * (size + links))
                for index in range(size):
                    longer[index] = pending[index]
                pending = longer
            for _ in range(links):
                end = min(max(now, start) + exponential(stream) / decay, horizon)
                delay = draw_delay(link, end - now, stream, halt)
                if delay < end - now:
                    pending[size] = now + delay
                    size += 1
            if not size:
                break
            size -= 1
            now, links = pending[size], _draw_links(onward, stream)
            place = min(int(now / horizon * gains.size), gains.size - 1)
            gains[place] += math.exp(decay * max(now - start, 0.0))
