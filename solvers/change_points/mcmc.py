"""Markov chain Monte Carlo over partitions: a greedy climb from one segment, then sampling.

P(s, l | n) is the probability of the sequence and a partition at one order (see `evidence`).

Several chains run at each order. The result is the best partition that a chain met, or that can be
made from the cuts of several chains. The storage that is needed grows with the number of tokens,
and never with the number of possible memories.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats, Integers
from smoulder._runtime.progress import progress
from smoulder._runtime.streams import new_stream
from smoulder._runtime.threads import Halt, run_all
from smoulder.questions.tokens import Tokens
from smoulder.solvers.change_points.evidence import log_joint, log_prior, prior_slope
from smoulder.solvers.change_points.moves import Span, choose_among, move_each, propose, scout
from smoulder.solvers.change_points.scan import new_scan

AGREEMENT = 1.2
"""The greatest `r_hat` at which chains are said to agree."""

_MOST_ROUNDS = 100  # The most rounds of one climb.
_REACH = 3, 24
"""In a climb, a new segment ends within 3 of the present cuts. Unless it starts at one of them, it
also ends within 24 of the places marked as possible cuts."""


class PartitionSampler:
    """One Markov chain over the partitions of a sequence, at a fixed order."""

    def __init__(self, tokens: Tokens, order: int, key: int, number: int) -> None:
        self._tokens, size = tokens, tokens.size
        self._scan = new_scan(tokens.coding(order))
        self._span = Span(np.empty(size), np.empty(size), np.zeros(3, np.int64), np.zeros(2))
        self._log_prior = functools.cache(lambda cuts: float(log_prior(tokens, cuts)))
        self._stream = new_stream(key, number)
        self._bounds = np.zeros(size + 1, np.int64)
        self.tally = np.zeros(size)
        self.best, self.record = np.array([0, size]), -math.inf
        self.place(self.best)

    @property
    def bounds(self) -> Integers:
        return self._bounds[: self.cuts + 2].copy()

    def place(self, bounds: Integers) -> None:
        self._bounds[: bounds.size], self.cuts = bounds, bounds.size - 2

    def _move_each(self, *, greedy: bool) -> float:
        state = self._scan, self._span, self._bounds, self.cuts
        value = move_each(*state, greedy, self.tally, self._stream)
        value += self._log_prior(self.cuts)
        if value > self.record + 1e-7:
            self.best, self.record = self.bounds, value
        return value

    def sweep(self, proposals: int) -> float:
        """Make some proposals, move each boundary once, and return ln P(s, l | n)."""
        state = self._scan, self._span, self._bounds, self.cuts
        alphabet = -self._tokens.distinct * math.log(2)
        self.cuts = propose(*state, alphabet, proposals, self._stream)
        return self._move_each(greedy=False)

    def improve(self, others: Sequence[Integers] = ()) -> None:
        """Take the best partition among the present cuts, promising ones, and those of `others`."""
        present, reward = self.bounds, prior_slope(self._tokens, self.cuts)
        marks = np.zeros(self._tokens.size + 1, bool)
        marks[np.concatenate([present, *others])] = True
        scout(self._scan, self._span, self._bounds, reward, marks, self._stream)
        places = np.flatnonzero(marks)
        held = np.searchsorted(places, present)
        following = np.searchsorted(present, places[:-1], "right")
        far = held[np.minimum(following + _REACH[0] - 1, held.size - 1)]
        reach = np.minimum(far, np.arange(far.size) + _REACH[1])
        reach[held[:-1]] = far[held[:-1]]
        best, last = np.full(places.size, -np.inf), np.zeros(places.size, np.int64)
        best[0] = 0
        choose_among(self._scan, self._span.left, places, reach, reward, best, last)
        path = [places.size - 1]
        while path[-1]:
            path.append(last[path[-1]])
        self.place(places[path[::-1]])
        self._move_each(greedy=True)

    def climb(self, patience: int, halt: Halt, others: Sequence[Integers] = ()) -> None:
        """Improve until `patience` rounds in a row gain next to nothing."""
        self._move_each(greedy=True)
        idle = 0
        for _ in range(_MOST_ROUNDS):
            before = self.record
            self.improve(others)
            idle = 0 if self.record > before + 1e-5 * abs(before) else idle + 1
            if idle >= patience or halt[0]:
                return


def quick_partition(
    tokens: Tokens, order: int, key: int, number: int, halt: Halt, others: Sequence[Integers] = ()
) -> tuple[Integers, float]:
    """The bounds and the ln P(s, l | n) that one short climb reaches, with no sampling.

    It starts from √(number of tokens) equal segments. From a single one it would often miss the
    changes of a persistent sequence, which pay only when many are made together.
    """
    chain, whole = PartitionSampler(tokens, order, key, number), np.array([0, tokens.size])
    chain.place(np.linspace(0, tokens.size, math.isqrt(tokens.size) + 1).astype(np.int64))
    chain.climb(min(max(50_000 // tokens.size, 1), 3), halt, others)
    uncut = log_joint(tokens, order, whole)
    return (chain.best, chain.record) if chain.record > uncut else (whole, uncut)


@dataclass(frozen=True)
class Sample:
    """What several chains found at one order."""

    best: Integers
    records: Floats
    """Each chain's highest ln P(s, l | n)."""
    r_hat: float
    probability: NDArray[np.float32]
    stderr: NDArray[np.float32]


def r_hat(traces: Floats) -> float:
    """Gelman and Rubin's ratio of the pooled spread to that within chains, one chain to a row."""
    within, between = traces.var(1, ddof=1).mean(), traces.mean(1).var(ddof=1)
    return math.sqrt(1 + between / (within + 1e-6))


def default_sweeps(size: int) -> int:
    """The samples from each chain for `size` tokens: about the same work at every size."""
    return min(max(3_000_000 // size, 10), 500)


def sample_order(
    tokens: Tokens, order: int, chains: int, sweeps: int, key: int, start: Integers | None
) -> Sample:
    patience = min(max(1_000_000 // tokens.size, 3), 12)
    traces, records = np.empty((2, chains, sweeps)), np.empty(chains)
    tallies = np.empty((chains, tokens.size), np.float32)
    found: dict[int, Integers] = {}

    def work(first: int, last: int, halt: Halt) -> None:
        for number in range(first, last):
            chain = PartitionSampler(tokens, order, key, order * (chains + 1) + number)
            if start is None:
                chain.climb(patience, halt)
            else:
                chain.place(start)
            proposals = chain.cuts + 6  # Fixed from here on, or the sampling would be biased.
            for sweep in range(-(sweeps // 5), sweeps):
                if halt[0]:
                    return
                if sweep == 0:
                    chain.tally[:] = 0
                traces[:, number, max(sweep, 0)] = chain.sweep(proposals), chain.cuts
            tallies[number], found[number] = chain.tally / sweeps, chain.best
            records[number] = chain.record

    with progress(f"Sampling order {order}", chains) as advance:
        run_all(work, chains, advance)
    # One chain may have found the best cuts in one stretch, and another chain in the next.
    pooled = PartitionSampler(tokens, order, key, order * (chains + 1) + chains)
    pooled.place(found[int(records.argmax())])
    pooled.climb(1, np.zeros(1, np.uint8), list(found.values()))
    stderr = tallies.std(0, ddof=1) / math.sqrt(chains)
    return Sample(pooled.best, records, max(map(r_hat, traces)), tallies.mean(0).clip(0, 1), stderr)
