"""Gaps seen through a finite observation window.

A window of length T holds a gap τ whole with a chance in proportion to T − τ, so complete gaps
alone make the tail too light. Each link also has two cut gaps, before its first event and after
its last, of which only a lower bound is known. The product-limit estimator uses them all. It
reads time both ways, so each complete gap counts twice and each cut gap once.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from smoulder._arrays import Floats, Integers
from smoulder.contacts import Contacts
from smoulder.contacts.observation import Observation, link_gaps
from smoulder.contacts.ticks import Grid, blur

_CURVE_POINTS = 1_000  # The most points kept to draw a survival function.


@dataclass(frozen=True)
class Gaps:
    """The gaps on each *stretch*: one link during one interval of observation, if it has events.

    Attributes
    ----------
    complete, stretches
        The complete gaps in order, and the stretch of each.
    cut : ndarray
        For each stretch, the time before its first event (first row) and after its last (second).
        It is empty where the events themselves bound the observation.
    links, intervals
        Each stretch's link and interval.
    spans : ndarray
        The length of each interval, from its first tick to its last.
    """

    complete: Floats
    stretches: Integers
    cut: Floats
    links: Integers
    intervals: Integers
    spans: Floats


def window_gaps(seen: Observation, events: Contacts, cut_off: bool = True) -> Gaps:
    """The gaps of `events`. Gaps of one number of ticks become equal, whatever the rounding."""
    parts, spans, count, tick = [], [], 0, seen.tick
    for number, (piece, links) in enumerate(seen.pieces(events)):
        start, end = piece.start, piece.end
        if tick and len(piece):
            grid = Grid(piece.times[0], tick)
            ticks = grid.times(grid.covering(start, end, piece.times[-1]))
            start, end = min(ticks[0], piece.times[0]), max(ticks[1], piece.times[-1])
        starts, times = piece.times_by_link
        complete, owners = link_gaps(piece)
        cut = np.array([times[starts[:-1]] - start, end - times[starts[1:] - 1]])
        parts.append((complete, owners + count, cut, links, np.full(links.size, number)))
        spans.append(end - start)
        count += links.size
    complete, stretches, cut, links, intervals = (np.hstack(p) for p in zip(*parts, strict=True))
    if tick > 100 * blur(events):
        for gaps in (complete, cut):
            whole = np.rint(gaps / tick) * tick
            np.copyto(gaps, whole, where=np.abs(gaps - whole) < 0.01 * tick)
    return Gaps(
        complete, stretches, cut if cut_off else cut[:, :0], links, intervals, np.array(spans)
    )


def product_limit(
    complete: Floats, cut: Floats, entries: ArrayLike = ()
) -> tuple[Floats, Floats, Floats]:
    """The distinct complete gaps, P(τ > each), and the variance of its logarithm (Greenwood).

    `cut` has a row for each direction in which time is read. A gap that could be seen only because
    it outlasted some time is at risk only from then on; `entries` holds those times. The variance
    is that of reading time one way, which is an upper bound.
    """
    values, counts = np.unique(complete, return_counts=True)

    def from_each_value(times: ArrayLike) -> Integers:
        return np.size(times) - np.searchsorted(np.sort(times, axis=None), values)

    at_risk = (
        np.cumsum(counts[::-1])[::-1] + from_each_value(cut) / len(cut) - from_each_value(entries)
    )
    left = at_risk - counts
    terms = np.divide(counts, at_risk * left, out=np.full(left.size, np.inf), where=left > 0)
    return values, np.cumprod(left / at_risk, dtype=float), np.cumsum(terms)


def curve_places(values: Floats) -> Integers:
    """Places in sorted `values` that trace a survival function: even, and dense at both ends."""
    if values.size <= _CURVE_POINTS:
        return np.arange(values.size)
    ends = np.geomspace(1, values.size, _CURVE_POINTS // 4).astype(np.int64) - 1
    even = np.linspace(0, values.size - 1, _CURVE_POINTS // 2).astype(np.int64)
    return np.unique(np.concatenate([ends, even, values.size - 1 - ends]))


def capped_moments(values: Floats, survival: Floats, span: float) -> tuple[float, float]:
    """The mean and the standard deviation of min(τ, `span`) under a product-limit estimate."""
    points, weights = np.append(values, span), -np.diff([1, *survival.tolist(), 0])
    mean = float(weights @ points)
    return mean, float(np.sqrt(weights @ (points - mean) ** 2))
