"""The first p steps of a stationary link with equal lag weights, exactly.

They are draws from a Pólya urn: independent contacts at a density θ that is itself drawn from
Beta(a, b), with a = p (1 − q) y / q and b = p (1 − q) (1 − y) / q. So up to step p the survival is
the mean of (1 − λθ)^t, which is ₂F₁(−t, a; a + b; λ).
"""

import functools
import math
from collections.abc import Callable

import numpy as np

from smoulder._arrays import Floats
from smoulder.links.dar import DAR

_COMPILED_FROM = 10_001
"""A shorter loop takes about 10 ms, which is far less than loading the compiler."""


def _odds(p: int, q: float, y: float, prob: float) -> Floats:
    """The odds that each step infects, if none has before.

    Gauss's recurrence for ₂F₁ is split into the chances that such a step has a contact and that it
    has none, so that no term is negative.
    """
    odds, fresh = np.empty(p), p * (1 - q)
    present, absent, staying = y, 1 - y, 1.0
    for t in range(p):
        present = (fresh * y + q * t * (1 - prob) * present / staying) / (fresh + q * t)
        absent = (fresh * (1 - y) + q * t * absent / staying) / (fresh + q * t)
        staying = 1 - prob + prob * absent
        odds[t] = prob * present / staying
    return odds


@functools.cache
def _compiled() -> Callable[..., Floats]:
    from smoulder._runtime.jit import kernel

    return kernel(_odds)


def first_pressures(link: DAR, prob: float) -> Floats:
    """−log [S(t) / S(t − 1)] for t = 1, …, p."""
    odds = _odds if link.p < _COMPILED_FROM else _compiled()
    return np.log1p(odds(link.p, float(link.q), float(link.y), float(prob)))


def cluster_chance(q: float, prob: float) -> float:
    """The chance w that a contact or one of its copies infects, on a sparse link at large p.

    A contact is copied a Poisson(q) number of times, so w = 1 − (1 − λ) exp(−q w).
    """
    w = 1.0
    for _ in range(100):  # Newton's method, which falls steadily from 1.
        w -= (w - prob + (1 - prob) * math.expm1(-q * w)) / (1 - q * (1 - prob) * math.exp(-q * w))
    return w


def contact_counts(link: DAR, prob: float) -> Floats:
    """The law of the number of contacts in p steps, if none has infected."""
    p, q, y = link.p, float(link.q), float(link.y)
    ones, fresh = np.arange(p), p * (1 - q)
    ratios = (p - ones) / (ones + 1) * (1 - prob) * (fresh * y + q * ones)
    with np.errstate(divide="ignore"):
        logs = np.append(0, np.log(ratios / (fresh * (1 - y) + q * (p - 1 - ones))).cumsum())
    weights = np.exp(logs - logs.max())
    return weights / weights.sum()
