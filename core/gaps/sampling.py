"""Drawing gaps inside kernels. One type, `Sampler`, stands for every law.

A sampler is ``(kind, a, b, first, second)``, as below. τ is a gap, its score is defined in
`smoulder.gaps.base`, and the spanning gap is the one in which a given moment falls.

=========  ==============  ===========================================================
kind       a, b            first, second
=========  ==============  ===========================================================
GAMMA      shape, scale
WEIBULL    shape, ln scale
LOGNORMAL  μ, σ of ln τ
PARETO     α, min
SAMPLE                     the sorted gaps, and their running sum
TABLE      the support     ln τ by score, and the spanning gap's score by normal variate
=========  ==============  ===========================================================

The exponential, gamma, Weibull, lognormal and empirical laws, and the power law with no `cutoff` or
`max`, are sampled exactly. The others are sampled from a table of their quantiles, and so is every
law but `Empirical` when the copula gives it memory. The tests compare sampled gaps and waits with
their exact laws, for sd/mean from 0.01 to 1,000 and out to the rarest 1 in 100,000 on each side.
"""

import math

import numpy as np

from smoulder._arrays import Floats
from smoulder._runtime.jit import inner, kernel
from smoulder._runtime.streams import Stream, below, exponential, gamma, new_stream, normal, uniform

Sampler = tuple[int, float, float, Floats, Floats]

GAMMA, WEIBULL, LOGNORMAL, PARETO, SAMPLE, TABLE = range(6)
LOWEST_SCORE = -9  # The tables begin at this normal score, below which lies 1e-19 of a law.
PER_SCORE = 256  # The tables have this many entries for each unit of score.

_ROOT_TWO = math.sqrt(2)
_ROOT_TWO_PI = math.sqrt(2 * math.pi)


def sampler(kind: int, a: float, b: float, *tables: Floats) -> Sampler:
    """A sampler, in the one type that the kernels are compiled for."""
    first, second = (np.array(table, float) for table in tables or np.empty((2, 0)))
    return kind, float(a), float(b), first, second


@inner
def locate(ascending: Floats, value: float) -> int:
    """The first position that holds more than `value`, or the last position."""
    low, high = 0, ascending.size - 1
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] > value:
            high = middle
        else:
            low = middle + 1
    return low


@inner
def _look_up(table: Floats, z: float) -> float:
    """Cubic interpolation in a rising table, held between the two nearest entries."""
    place = min(max((z - LOWEST_SCORE) * PER_SCORE, 1.0), table.size - 3.0)
    index = int(place)
    x = place - index
    a, b, c, d = table[index - 1], table[index], table[index + 1], table[index + 2]
    bend = (a - 2 * b + c) * (2 - x) + (b - 2 * c + d) * (1 + x)
    return min(max(b + x * (c - b - (1 - x) * bend * (1 / 6)), b), c)


@inner
def _normal_quantile(share: float) -> float:
    """The normal score with `share` (up to ½) below it, by Newton's method on the cdf's log."""
    z = -math.sqrt(-2 * math.log(share))
    for _ in range(6):
        tail = math.erfc(-z / _ROOT_TWO) / 2
        z -= math.log(tail / share) * tail * _ROOT_TWO_PI * math.exp(z * z / 2)
    return z


@inner
def gap_at_score(scored: Sampler, z: float) -> float:
    """The gap with normal score `z`. `scored` must be a law's `score_sampler`."""
    kind, low, high, first, _ = scored
    if kind == SAMPLE:
        return first[min(int(math.erfc(-z / _ROOT_TWO) / 2 * first.size), first.size - 1)]
    return min(max(math.exp(_look_up(first, z)), low), high)


@inner
def draw_spanning_score(scored: Sampler, stream: Stream) -> float:
    """Draw the score of the gap that spans a given moment, from a law's `score_sampler`."""
    kind, _, _, first, second = scored
    if kind == TABLE:
        return _look_up(second, normal(stream))
    rank = locate(second, uniform(stream) * second[second.size - 1])
    if 2 * rank < first.size - 1:
        return _normal_quantile((rank + uniform(stream)) / first.size)
    return -_normal_quantile((first.size - rank - 1 + uniform(stream)) / first.size)


@inner
def draw_gap(sampler: Sampler, stream: Stream) -> float:
    """One gap. Very bursty laws give gaps of exactly 0, and each is still an event."""
    kind, a, b, first, _ = sampler
    if kind == GAMMA:
        return b * (exponential(stream) if a == 1 else gamma(stream, a))
    if kind == WEIBULL:
        return math.exp(b + math.log(exponential(stream)) / a)
    if kind == LOGNORMAL:
        return math.exp(a + b * normal(stream))
    if kind == PARETO:
        return b * math.exp(exponential(stream) / (a - 1))
    if kind == SAMPLE:
        return first[below(stream, first.size)]
    return gap_at_score(sampler, normal(stream))


@inner
def draw_spanning_gap(sampler: Sampler, stream: Stream) -> float:
    """Draw the gap τ that spans a given moment. Its density is τ/mean times that of any gap."""
    kind, a, b, first, second = sampler
    if kind == GAMMA:
        return b * gamma(stream, a + 1)
    if kind == WEIBULL:
        return math.exp(b + math.log(gamma(stream, 1 + 1 / a)) / a)
    if kind == LOGNORMAL:
        return math.exp(a + b * (b + normal(stream)))
    if kind == PARETO:
        return b * math.exp(exponential(stream) / (a - 2))
    if kind == SAMPLE:
        return first[locate(second, uniform(stream) * second[second.size - 1])]
    return gap_at_score(sampler, draw_spanning_score(sampler, stream))


@inner
def draw_residual(sampler: Sampler, stream: Stream) -> float:
    """The wait from a given moment to a stationary link's next contact."""
    if sampler[0] == GAMMA and sampler[1] == 1:  # An exponential gap has no memory of its age.
        return sampler[2] * exponential(stream)
    return uniform(stream) * draw_spanning_gap(sampler, stream)


@kernel
def fill(sampler: Sampler, key: int, residual: bool, out: Floats) -> None:
    """Fill `out` with independent gaps, or residual times."""
    stream = new_stream(key, np.int64(0))  # type: ignore[arg-type]
    for index in range(out.size):
        out[index] = draw_residual(sampler, stream) if residual else draw_gap(sampler, stream)
