"""The kernels of the MCMC over partitions (Peixoto and Gauvin, 2018, Eq. 18).

The proposals are the paper's three: split a random segment, merge two neighbours, move a boundary.
Scanning a span from both ends gives the weight w_u = L(left) L(right) of every cut u in it for the
price of one, so a new boundary is drawn with probability w_u / W, where W = Σ w_u, and not
uniformly. With M cuts before it, a split picks one of M + 1 segments and its reverse one of M + 1
cuts, so the Metropolis–Hastings ratio is

    [W / L(span)] × 2^(−D) (M + 1) / (E − 1 − M).

L is a segment's evidence, and there are E tokens, D of them distinct (see `evidence`). A merge has
the inverse ratio, and a move the ratio 1.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats, Integers
from smoulder._runtime.jit import inner, leaf
from smoulder._runtime.streams import Stream, below, uniform
from smoulder.solvers.change_points.scan import Scan, sweep_span

# A cut whose log weight is this far below the best (3e-20 times) gets weight 0.
_NEGLIGIBLE = -45.0
_FORWARD: Any = np.int64(1)  # A literal 1 would have numba compile the scan a second time.


class Span(NamedTuple):
    """The weights of the cuts in the span last weighed."""

    left: Floats
    weights: Floats
    """Each cut's weight, relative to the greatest."""
    ends: Integers
    """The span's start and end, and its best cut."""
    totals: Floats
    """The sum of `weights`, and ln of the greatest weight over L(span)."""


@inner
def weigh(scan: Scan, span: Span, start: int, end: int) -> None:
    """Weigh every cut strictly between `start` and `end`, which are at least 2 apart."""
    left, weights, ends, totals = span
    if ends[0] == start and ends[1] == end:
        return
    for side in range(2):
        whole = sweep_span(scan, start, end, 1 - 2 * side, weights if side else left)
    peak, total = -np.inf, 0.0
    for u in range(start + 1, end):
        weights[u] += left[u - 1]
        if weights[u] > peak:
            peak, ends[2] = weights[u], u
    for u in range(start + 1, end):
        weights[u] = math.exp(weights[u] - peak) if weights[u] - peak > _NEGLIGIBLE else 0.0
        total += weights[u]
    ends[0], ends[1], totals[0], totals[1] = start, end, total, peak - whole


@inner
def _draw(span: Span, stream: Stream) -> int:
    rest = uniform(stream) * span.totals[0]
    for u in range(span.ends[0] + 1, span.ends[1]):
        rest -= span.weights[u]
        if rest < 0:
            return u
    return span.ends[2]


@leaf
def propose(
    scan: Scan, span: Span, bounds: Integers, cuts: int, alphabet: float, steps: int, stream: Stream
) -> int:
    """Make `steps` proposals, and return the new number of cuts. `alphabet` is ln 2^(−D)."""
    size = span.left.size
    for _ in range(steps):
        kind = below(stream, 3)
        split, merge = kind == 0, kind == 1
        if cuts == 0 and not split:
            continue
        k = below(stream, cuts + split)
        start, end = bounds[k], bounds[k + 2 - split]
        if end - start < 2:
            continue
        weigh(scan, span, start, end)
        fewer = cuts - 1 + split
        ratio = (
            math.log(span.totals[0] * (fewer + 1) / (size - 1 - fewer)) + span.totals[1] + alphabet
        )
        if split:
            if math.log(uniform(stream)) < ratio:
                for later in range(cuts + 1, k, -1):
                    bounds[later + 1] = bounds[later]
                bounds[k + 1], cuts = _draw(span, stream), cuts + 1
        elif merge:
            if math.log(uniform(stream)) < -ratio:
                for later in range(k + 1, cuts + 1):
                    bounds[later] = bounds[later + 1]
                cuts -= 1
        else:
            bounds[k + 1] = _draw(span, stream)
    return cuts


@leaf
def move_each(
    scan: Scan, span: Span, bounds: Integers, cuts: int, greedy: bool, tally: Floats, stream: Stream
) -> float:
    """Move each boundary in turn, and return Σ ln L. A greedy move goes to the best place.

    Any other move adds to `tally` the law that it drew from, which estimates the probability of a
    change at each position far better than counting the draws would.
    """
    for k in range(cuts):
        weigh(scan, span, bounds[k], bounds[k + 2])
        bounds[k + 1] = span.ends[2] if greedy else _draw(span, stream)
        if not greedy:
            share = 1 / span.totals[0]
            for u in range(bounds[k] + 1, bounds[k + 2]):
                tally[u] += span.weights[u] * share
    total = 0.0
    for k in range(cuts + 1):
        total += sweep_span(scan, bounds[k], bounds[k + 1], _FORWARD, span.left)
    return total


@leaf
def scout(
    scan: Scan,
    span: Span,
    bounds: Integers,
    reward: float,
    marks: NDArray[np.bool_],
    stream: Stream,
) -> None:
    """Mark promising cuts: the best in each of some random spans, of all lengths."""
    size = span.left.size
    for tiling in range(3):
        start, k, depth = bounds[0], 0, uniform(stream)
        while start < size - 1:
            while bounds[k + 1] <= start:
                k += 1
            length = bounds[k + 1] - bounds[k]
            fine = tiling == 0 and length > 64
            scale = (16 / length) ** depth if fine else 1.0
            end = min(size, start + 2 + int(length * scale * 2 ** (3 * uniform(stream) - 2)))
            weigh(scan, span, start, end)
            if not fine or span.totals[1] + reward > 0:
                marks[span.ends[2]] = True
            start = end


@leaf
def choose_among(
    scan: Scan,
    own: Floats,
    places: Integers,
    reach: Integers,
    reward: float,
    best: Floats,
    last: Integers,
) -> None:
    """Score the best partitions that cut only at `places`, with a `reward` for each segment.

    A segment from place p ends by ``reach[p]``. `best` gets the score up to each place, and `last`
    the start of its last segment.
    """
    for p in range(places.size - 1):
        sweep_span(scan, places[p], places[reach[p]], _FORWARD, own)
        for q in range(p + 1, reach[p] + 1):
            value = best[p] + own[places[q] - 1] + reward
            if value > best[q]:
                best[q], last[q] = value, p
