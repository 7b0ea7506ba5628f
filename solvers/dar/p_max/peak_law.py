"""How one link's p_max scales where contacts are rare.

Each fresh contact starts a cluster of copies, which at large p is a branching process with
Poisson(q) offspring. The chance u that a cluster never infects solves u = (1 − λ) exp(−q (1 − u)).
Let w = 1 − u. To first order in 1/p and in p y, the mean passage time is

    [1 − c / p − k (1 − q) y p] / [(1 − q) y w].

The term c = u w q² / [2 (1 − q u)²] is there because a step holds one contact at most. The other
is the head start from clusters that are under way at t = 0: k p is the mean time from a cluster's
first infecting contact to its last. With z = q w / (1 − q), k ≈ [ln(1 + z) − z / (1 + z)] / q,
which has the right form both as q → 0 and as q → 1. The mean peaks at p² = c / [k (1 − q) y].

This law was compared with the solver at 55 points, with λ from 0.1 to 0.9, q from 0.3 to 0.999 and
y from 0.001 to 0.1, at which p_max runs from 1 to 114. It is also the search's first guess.
"""

import math

from smoulder.solvers.dar.train.urn import cluster_chance

OFFSET = 1.5
"""The steps added to p_max for the terms that the formula leaves out. Only this is fitted."""


def estimated_p_max(q: float, y: float, prob: float) -> float:
    """The estimate of p_max that this module derives, for 0 < q < 1, y > 0 and λ > 0."""
    w = cluster_chance(q, prob)
    spared = (1 - prob) * math.exp(-q * w)
    z = q * w / (1 - q)
    span = math.log1p(z) / z**2 - 1 / (z * (1 + z)) if z > 1e-5 else 0.5  # It is k q / z².
    # This is c / [k (1 − q) y], with the powers of q and w cancelled so that nothing underflows.
    square = spared * q * (1 - q) / (2 * (1 - q * spared) ** 2 * span) / max(w * y, 1e-300)
    return OFFSET + math.sqrt(square)
