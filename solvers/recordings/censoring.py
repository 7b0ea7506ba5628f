"""Gaps seen through a finite observation window.

A window of length T holds a gap τ whole with a chance in proportion to T − τ, so complete gaps
alone make the tail too light. Each link also has two cut gaps, before its first event and after
its last, of which only a lower bound is known. The product-limit estimator uses them all. It
reads time both ways, so each complete gap counts twice and each cut gap once.
"""

from dataclasses import dataclass

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder.contacts import Contacts
from smoulder.contacts.observation import blur, link_gaps


@dataclass(frozen=True)
class Gaps:
    """The complete gaps with the link of each, and the cut gaps: a row before, a row after."""

    complete: Floats
    links: Integers
    cut: Floats
    span: float


def window_gaps(events: Contacts, tick: float) -> Gaps:
    """The gaps of `events`. Gaps of one number of ticks become equal, whatever the rounding."""
    starts, times = events.times_by_link
    complete, links = link_gaps(events)
    cut = np.array([times[starts[:-1]] - events.start, events.end - times[starts[1:] - 1]])
    if tick > 100 * blur(events):
        for gaps in (complete, cut):
            whole = np.rint(gaps / tick) * tick
            np.copyto(gaps, whole, where=np.abs(gaps - whole) < 0.01 * tick)
    return Gaps(complete, links, cut, events.end - events.start)


def product_limit(gaps: Gaps) -> tuple[Floats, Floats, Floats]:
    """The distinct complete gaps, P(τ > each), and the variance of its logarithm (Greenwood).

    The variance is that of reading time one way only, which is an upper bound.
    """
    values, counts = np.unique(gaps.complete, return_counts=True)
    cut = np.sort(gaps.cut, axis=None)
    at_risk = np.cumsum(counts[::-1])[::-1] + (cut.size - np.searchsorted(cut, values)) / 2
    left = at_risk - counts
    terms = np.divide(counts, at_risk * left, out=np.full(left.size, np.inf), where=left > 0)
    return values, np.cumprod(left / at_risk, dtype=float), np.cumsum(terms)


def capped_moments(values: Floats, survival: Floats, span: float) -> tuple[float, float]:
    """The mean and the standard deviation of min(τ, `span`) under a product-limit estimate."""
    points, weights = np.append(values, span), -np.diff([1, *survival.tolist(), 0])
    mean = float(weights @ points)
    return mean, float(np.sqrt(weights @ (points - mean) ** 2))
