"""The probability of a sequence, with its transition probabilities integrated out.

The sequence s has E tokens, D of them distinct, and l partitions it into segments. At order n, a
token's memory is the n tokens before it. With a_{x,c} transitions from memory c to token x, and
k_c = Σ_x a_{x,c}, a uniform prior on the probabilities gives (Peixoto and Gauvin, 2018)

    L(segment, D) = Π_c [(D − 1)! / (k_c + D − 1)!] Π_x a_{x,c}!                      (Eq. 6)
    P(s, l | n) = [M! (E − 1 − M)! / E!] Π_segments 2^(−D) L(segment, D_l)            (Eq. 16)

for M change points, where D_l counts the distinct tokens of a segment.
"""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaln

from smoulder._arrays import Array
from smoulder.notes import Note
from smoulder.questions.tokens import Coding, Tokens, numbered, segment_numbers

ROUNDING = 1e-12
"""A bound on the relative error of a log probability. Closer ones count as tied."""

_TELLING = 7.0
"""A log ratio of evidence that uniformly random tokens reach less than once in a thousand times."""


def log_likelihood(coding: Coding, bounds: Array) -> float:
    """The log evidence of the segments between `bounds`: the sum of their ln L (Eq. 6)."""
    segments = segment_numbers(bounds)

    def tally(codes: Array) -> tuple[Array, Array]:
        cells = numbered(segments, codes)
        counts = np.bincount(cells)
        owners = np.empty(counts.size, np.intp)
        owners[cells] = segments
        return counts, owners

    leaving, owners = tally(coding.memories)
    alphabets = np.bincount(tally(coding.tokens)[1])[owners]
    # ln[(k + D − 1)! / (D − 1)!] term by term: a difference of log-gammas would lose digits.
    ranks = np.arange(segments.size) - np.repeat(np.cumsum(leaving) - leaving, leaving)
    if alphabets.max() == 1:
        return 0.0
    rising = np.log(np.repeat(alphabets, leaving) + ranks).sum()
    return float(gammaln(tally(coding.transitions)[0] + 1).sum() - rising)


def log_prior(tokens: Tokens, cuts: ArrayLike) -> Any:
    """The log prior of a partition with so many change points, and of its segments' alphabets."""
    size, cuts = tokens.size, np.asarray(cuts)
    places = gammaln(cuts + 1) + (gammaln(size - cuts) - gammaln(size)) - math.log(size)
    return places - (cuts + 1) * tokens.distinct * math.log(2)


def prior_slope(tokens: Tokens, cuts: int) -> float:
    """The slope of a line that touches the convex `log_prior` from below at `cuts`."""
    return math.log((cuts + 0.5) / (tokens.size - cuts - 0.5)) - tokens.distinct * math.log(2)


def log_joint(tokens: Tokens, order: int, bounds: Array) -> float:
    """ln P(s, l | n): the log probability of the sequence and this partition, at `order`."""
    return log_likelihood(tokens.coding(order), bounds) + float(log_prior(tokens, bounds.size - 2))


def best_order(logs: ArrayLike) -> int:
    """The lowest order whose log probability is the highest, rounding aside."""
    values = np.asarray(logs)
    return int(np.argmax(values >= values.max() - ROUNDING * (1 + abs(values.max()))))


def order_notes(tokens: Tokens, best: int, max_order: int, bounds: Array) -> list[Note]:
    """What a user should know about the choice of order `best`, whose partition has `bounds`."""
    notes = list(tokens.notes)
    if tokens.size <= max_order:
        text = f"The sequence is too short to show any memory of {tokens.size} or more."
        notes.append(Note("short-sequence", text))
    blind = -np.diff(bounds) @ np.log(tokens.alphabets(bounds))
    if best and log_likelihood(tokens.coding(best), bounds) < blind + _TELLING:
        text = (
            f"Order {best} is no sign of memory: it does hardly better than drawing tokens"
            " uniformly, which is what a chain does at memories too rare to learn from."
        )
        notes.append(Note("order-without-memory", text))
    elif 0 < best == max_order:
        text = f"The best order is the highest tried, {max_order}: a higher may be better."
        notes.append(Note("highest-order-tried", text))
    return notes
