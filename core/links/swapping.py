"""Gaps with a memory M, made by swapping them at random (Hiraoka and Jo, 2018).

M is the correlation of successive gaps, and a swap is kept if it brings that nearer to M. All links
share one long cyclic sequence, and enter it at independent random times. A random sample of
heavy-tailed gaps would miss the law's variance by far more than any simulation's standard error, so
the sequence holds evenly spaced quantiles of the law, shuffled.
"""

import math
from functools import lru_cache

import numpy as np
from scipy import special

from smoulder._arrays import Floats
from smoulder._runtime.jit import inner, kernel
from smoulder._runtime.streams import Stream, below, new_stream
from smoulder.errors import LimitError, ToleranceError
from smoulder.gaps import Empirical, GapLaw
from smoulder.gaps.sampling import Sampler, gap_at_score

LENGTH = 2**20  # The number of gaps in the shared sequence.
TOLERANCE = 1e-5
"""How near the sequence's memory coefficient comes to M."""

_MOMENT_TOLERANCE = 2e-3  # The largest relative error allowed in the sequence's mean and sd.
_ROUNDS = 500  # The most rounds of swapping.
_TRIES_PER_GAP = 2  # One round tries this many swaps for each gap in the sequence.


@kernel
def _to_gaps(scored: Sampler, scores: Floats) -> None:
    for index in range(scores.size):
        scores[index] = gap_at_score(scored, scores[index])


def even_gaps(law: GapLaw, length: int) -> Floats:
    """About `length` rising gaps that have the law's mean and variance."""
    if isinstance(law, Empirical):
        return np.repeat(law.samples, -(-length // law.samples.size))
    gaps = special.ndtri((np.arange(length) + 0.5) / length)
    _to_gaps(law.score_sampler, gaps)
    # The longest gap stands for the whole tail beyond it, so it takes up the missing variance.
    squares = (gaps[:-1] - law.mean) ** 2
    longest = law.mean + math.sqrt(max(length * law.sd**2 - squares.sum(), 0))
    gaps[-1] = np.clip(longest, gaps[-1], law.support[1])
    share = (gaps[-1] - law.mean) ** 2 / (length * law.sd**2)
    if max(abs(gaps.mean() / law.mean - 1), abs(gaps.std() / law.sd - 1)) > _MOMENT_TOLERANCE or (
        share > 0.25
    ):
        raise LimitError(
            f"A sequence of {length:,} gaps cannot stand for {law}, whose variance lies in gaps "
            "rarer than that: use the generator 'copula'."
        )
    return gaps


@inner
def _beside(gaps: Floats, place: int) -> float:
    """The sum of a gap's two neighbours on the cycle."""
    last = gaps.size - 1
    return gaps[place - 1 if place else last] + gaps[place + 1 if place < last else 0]


@kernel
def swap(gaps: Floats, missing: float, enough: float, tries: int, stream: Stream) -> float:
    """Try swaps until Σ τ_i τ_(i+1) has risen by `missing`, within `enough`; return what is left.

    A swap changes only four terms of that sum, so its cost does not grow with the length.
    """
    for _ in range(tries):
        if abs(missing) <= enough:
            break
        i, j = below(stream, gaps.size), below(stream, gaps.size)
        rise = gaps[j] - gaps[i]
        gain = rise * (_beside(gaps, i) - _beside(gaps, j))
        if abs(i - j) == 1 or abs(i - j) == gaps.size - 1:
            gain -= rise * rise
        if abs(missing - gain) < abs(missing):
            gaps[i], gaps[j] = gaps[j], gaps[i]
            missing -= gain
    return missing


@lru_cache(maxsize=2)
def swapped_sequence(law: GapLaw, memory: float, key: int, length: int = LENGTH) -> Floats:
    """A cyclic sequence of the law's gaps whose memory coefficient is `memory`."""
    gaps = even_gaps(law, length)
    np.random.default_rng([key, 2]).shuffle(gaps)
    centred = gaps - gaps.mean()
    scale = float(centred @ centred)
    missing = memory * scale - float(centred @ np.roll(centred, 1))
    stream = new_stream(key, -1)
    history = [missing]
    for done in range(1, _ROUNDS + 1):
        missing = swap(gaps, missing, TOLERANCE * scale, _TRIES_PER_GAP * gaps.size, stream)
        if abs(missing) <= TOLERANCE * scale:
            return gaps
        history.append(missing)
        # Give up if, at the pace of the later half of the rounds so far, those left would not do.
        pace = (abs(history[done // 2]) - abs(missing)) / (done - done // 2)
        if done >= 8 and pace * (_ROUNDS - done) < abs(missing):
            break
    raise ToleranceError(
        f"Swapping stalled at M = {memory - missing / scale:.4g} on the way to {memory:g}: ask "
        "for a weaker memory, or use the generator 'copula'."
    )
