"""The log evidence ln L of a segment that grows a token at a time, in either direction.

D counts the segment's distinct tokens, and k_c the times that it has seen the memory c. A token
whose transition has been seen a times, and whose memory k times, adds ln[(a + 1)/(D + k)]. A token
that is new to the segment also raises D, which adds Σ_c ln[D / (D + k_c)]. That sum takes
O(√length): the memories are pooled by count up to a cap, and the few above it are listed.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats, Indices, Integers
from smoulder._runtime.jit import inner, leaf
from smoulder.questions.tokens import Coding

_U = np.uint64


class Scan(NamedTuple):
    """A sequence, and the counts of the segment being scanned."""

    codes: NDArray[np.uint32]
    """For each position, where its token, its memory and its transition are in `counts`."""
    logs: Floats
    counts: NDArray[np.uint32]
    above: Indices
    """``above[j]`` memories have been seen more than j times, for j below the cap."""
    heavy: NDArray[np.uint32]
    """The memories that have reached the cap."""
    state: Integers
    """D, the number of heavy memories, the cap, and the number of distinct memories in all."""


def new_scan(coding: Coding) -> Scan:
    """An empty segment of a sequence. Each thread needs its own."""
    size = coding.tokens.size
    offsets = np.cumsum([0, *(int(codes.max()) + 1 for codes in coding)])
    codes = np.empty((size, 3), np.uint32)
    for column in range(3):
        codes[:, column] = coding[column] + offsets[column]
    logs = np.log(np.maximum(np.arange(size + offsets[1] + math.isqrt(size) + 8), 1))
    counts, above = np.zeros(offsets[3], np.uint32), np.zeros(math.isqrt(size) + 4, np.int32)
    state = np.zeros(16, np.int64)
    state[2:4] = 1, offsets[2] - offsets[1]
    return Scan(codes, logs, counts, above, np.zeros(state[3], np.uint32), state)


@inner
def begin(scan: Scan, length: int) -> None:
    """Prepare an empty scan for about `length` tokens. The length affects only the speed."""
    scan.state[2] = 1 + min(int(math.sqrt(length) / 3), scan.state[3] // 4)


@inner
def extend(scan: Scan, first: int, count: int, step: int, value: float, out: Floats) -> float:
    """Add `count` tokens from position `first` on, putting ln L after each at its position."""
    codes, logs, counts, above, heavy, state = scan
    distinct, heavies, cap = _U(state[0]), _U(state[1]), _U(state[2])
    one = _U(1)  # Unsigned indices spare numba its test for negative ones.
    for n in range(count):
        at = _U(first + n * step)
        token, memory, transition = codes[at, 0], codes[at, 1], codes[at, 2]
        if counts[token] == 0:
            counts[token] = 1
            pooled, listed, j = 0.0, 0.0, _U(0)
            while j < cap and above[j]:
                pooled += above[j] * (logs[distinct + j] - logs[distinct + j + one])
                j += one
            for h in range(heavies):
                listed += logs[distinct + counts[heavy[h]]]
            value += pooled + (heavies * logs[distinct + cap] - listed)
            distinct += one
        k, a = _U(counts[memory]), _U(counts[transition]) + one
        counts[memory], counts[transition] = k + one, a
        above[min(k, cap)] += 1
        if k + one == cap:
            heavy[heavies] = memory
            heavies += one
        value += logs[a] - logs[distinct + k]
        out[at] = value
    state[0], state[1] = distinct, heavies
    return value


@inner
def clear(scan: Scan, start: int, end: int) -> None:
    """Empty a scan that holds the tokens from `start` to before `end`."""
    codes, counts = scan.codes, scan.counts
    if counts.size < 8 * (end - start):
        for k in range(counts.size):
            counts[k] = 0
    else:
        for n in range(start, end):
            at = _U(n)
            counts[codes[at, 0]] = counts[codes[at, 1]] = counts[codes[at, 2]] = 0
    for j in range(scan.state[2] + 1):
        scan.above[j] = 0
    scan.state[0] = scan.state[1] = 0


@leaf
def sweep_span(scan: Scan, start: int, end: int, step: int, out: Floats) -> float:
    """ln L of a span. ``out[t]`` gets that of its part up to t (step 1) or from t on (step −1)."""
    begin(scan, end - start)
    value = extend(scan, start if step > 0 else end - 1, end - start, step, 0.0, out)
    clear(scan, start, end)
    return value
