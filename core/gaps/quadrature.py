"""Tools for numerical integration: a Gauss–Legendre rule, and the normal density."""

import math

import numpy as np
from numpy.typing import ArrayLike

from smoulder._arrays import Floats

FARTHEST_SCORE = 37.0
"""The normal law's tail beyond this score is near the smallest float."""

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)


def gauss(low: ArrayLike, high: ArrayLike) -> tuple[Floats, Floats]:
    """Gauss–Legendre nodes and weights from each `low` to its `high`, along a new last axis."""
    start = np.asarray(low, float)[..., None]
    half = (np.asarray(high, float)[..., None] - start) / 2
    return start + half * (_NODES + 1), half * _WEIGHTS


def bell(z: Floats) -> Floats:
    """The standard normal density."""
    return np.exp(-z * z / 2) / math.sqrt(2 * math.pi)


def doublings(low: float, high: float) -> Floats:
    """The powers of two that span ``[low, high]``, within the range of floats."""
    first, last = np.log2(np.clip([low, high], 1e-300, 1e300))
    return 2.0 ** np.arange(math.floor(first), math.ceil(last) + 1)
