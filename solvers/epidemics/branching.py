"""The chance of a large outbreak, and its size, on a configuration-model network.

With G₀ and G₁ the generating functions of the degree and of the number of further links, a link
leads to a large outbreak with the chance w = 1 − E[G₁(1 − T w)], and a node starts one with the
chance 1 − E[G₀(1 − T w)]. A node's links share its infectious period, so for the probability the
mean is over T(D). The links *into* a node come from different nodes, so for the final size T is
simply the transmissibility.
"""

import numpy as np
from scipy.optimize import brentq

from smoulder._arrays import Floats, Integers
from smoulder.networks.degrees import DegreeLaw

_BLOCK_ENTRIES = 2_000_000


def _any_of(counts: Integers, shares: Floats, chances: Floats, weights: Floats) -> float:
    """The mean chance that at least one of several links succeeds."""
    logs, total = np.log1p(-np.minimum(chances, 1 - 1e-16)), 0.0
    size = max(1, _BLOCK_ENTRIES // chances.size)
    for start in range(0, counts.size, size):
        block = slice(start, start + size)
        total -= float(shares[block] @ np.expm1(counts[block, None] * logs) @ weights)
    return total


def giant_share(law: DegreeLaw, chances: Floats, weights: Floats) -> float:
    """The chance that a node reaches a giant component, if T has these values and weights."""
    ends = law.degrees * law.probabilities / (law.degrees @ law.probabilities)

    def surplus(w: float) -> float:
        return _any_of(np.maximum(law.degrees - 1, 0), ends, chances * w, weights) / w - 1

    if surplus(1e-200) <= 0:
        return 0.0
    w = brentq(surplus, 1e-200, 1, xtol=1e-200, rtol=1e-13) if surplus(1) < 0 else 1.0
    return min(_any_of(law.degrees, law.probabilities, chances * w, weights), 1.0)
