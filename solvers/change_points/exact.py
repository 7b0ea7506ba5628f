"""The most probable partition of a sequence into segments, by a search that proves it best.

L(s, t) is the evidence of the tokens from s to t, and D counts the distinct ones (see `evidence`).
Segments score additively, so for a fixed reward β per cut the best partition of the first t tokens
scores V(t) = max_s [V(s) + ln L(s, t) + β].

Pruning. A further token never raises L: its own factor is at most 1, and L falls as D grows. So the
last value computed for a start s bounds all later ones, and the scan back from t stops once no
earlier start can win even at that bound. Nothing is dropped for good.

The prior. Its logarithm g(M) is convex and not linear in the number of cuts M. Any partition with M
cuts has Σ ln L ≤ V_β − βM for every β, and at β = g′(M) that bound plus g(M) cannot exceed the
value of the partition that attains V_β. So rewards are tried until every M is ruled out.

The work is about the number of tokens times the length of a few segments, so it grows as the square
of that number if there is no change.
"""

import numpy as np

from smoulder._arrays import Floats, Indices, Integers
from smoulder._runtime.jit import leaf
from smoulder._runtime.threads import Halt, halted
from smoulder.questions.tokens import Tokens
from smoulder.solvers.change_points.evidence import ROUNDING, log_joint, log_prior, prior_slope
from smoulder.solvers.change_points.scan import Scan, begin, clear, extend, new_scan

_REWARDS = 4
"""How many rewards are tried in one pass, sharing its evaluations of ln L."""
_STRIDE = 128  # Starts of segments are scanned, and pruned, in blocks of this many.


@leaf
def _partition(
    scan: Scan, rewards: Floats, best: Floats, last: Indices, bound: Floats, own: Floats, halt: Halt
) -> None:
    """Fill ``best[k, t]`` with V(t) at reward k, and ``last[k, t]`` with its last segment's start.

    ``bound[k, b]`` is at least V(s) + ln L(s, t) for every start s in the blocks before b.
    """
    reached = 0
    for t in range(1, own.size + 1):
        if halted(halt):
            return
        begin(scan, t - reached)
        for k in range(_REWARDS):
            best[k, t] = -np.inf
        top = block = (t - 1) // _STRIDE
        value, reached, open_ = 0.0, t, True
        while open_:
            start = block * _STRIDE
            value = extend(scan, reached - 1, reached - start, -1, value, own)
            open_ = False
            for k in range(_REWARDS):
                before, peak, at = best[k], -np.inf, start
                for s in range(np.uint64(start), np.uint64(reached)):
                    if before[s] + own[s] > peak:
                        peak, at = before[s] + own[s], int(np.int64(s))
                if peak >= best[k, t]:
                    best[k, t], last[k, t] = peak, at
                bound[k, block + 1] = peak
                open_ |= bound[k, block] > best[k, t]
            reached, block = start, block - 1
        clear(scan, reached, t)
        for k in range(_REWARDS):
            best[k, t] += rewards[k]
            for b in range(block + 1, top + 1):
                bound[k, b + 1] = max(bound[k, b + 1], bound[k, b])


def _best_at(scan: Scan, rewards: Floats, halt: Halt) -> list[Integers]:
    """The bounds of the best partition at each reward per cut."""
    size = len(scan.codes)
    best, last = np.zeros((_REWARDS, size + 1)), np.zeros((_REWARDS, size + 1), np.int32)
    bound = np.full((_REWARDS, size // _STRIDE + 2), -np.inf)
    _partition(scan, rewards, best, last, bound, np.empty(size), halt)
    partitions = []
    for starts in last:
        bounds = [size]
        while bounds[-1]:
            bounds.append(int(starts[bounds[-1]]))
        partitions.append(np.array(bounds[::-1]))
    return partitions


def best_partition(tokens: Tokens, order: int, halt: Halt) -> Integers:
    """The bounds of the segments in the most probable partition, at this order."""
    scan, counts = new_scan(tokens.coding(order)), np.arange(tokens.size)
    priors = log_prior(tokens, counts)
    winner = np.array([0, tokens.size])
    record = log_joint(tokens, order, winner)
    ceiling = np.where(counts > 0, priors, -np.inf)
    while not halt[0] and (open_ := counts[ceiling > record + ROUNDING * abs(record)]).size:
        tried = open_[np.geomspace(1, open_.size, _REWARDS).round().astype(int) - 1]
        rewards = np.array([prior_slope(tokens, cuts) for cuts in tried])
        for reward, bounds in zip(rewards, _best_at(scan, rewards, halt), strict=True):
            cuts, value = bounds.size - 2, log_joint(tokens, order, bounds)
            if value > record + ROUNDING * abs(record):
                winner, record = bounds, value
            ceiling = np.minimum(ceiling, value + priors - priors[cuts] - reward * (counts - cuts))
        ceiling[tried] = -np.inf
    return winner
