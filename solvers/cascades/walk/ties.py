"""How far a truncation misjudges the relative threshold.

As n rises, the last state's weight passes one tie with the threshold after another. So t_c moves in
steps, and a flat stretch looks like convergence. The step ahead can be seen without solving: a
node's mean rate, with every edge stationary, is off by nearly as much as t_c is.
"""

from typing import Any

import numpy as np

from smoulder._arrays import Array
from smoulder.networks.degrees import DegreeLaw

Weight = tuple[Array, Array]
"""The values of a weight, and their chances."""

NO_WEIGHT: Weight = (np.zeros(1), np.ones(1))

_NEGLIGIBLE = 1e-12
"""Sums of weights that are less likely than this are left out, which keeps their lists short."""


def _sum(first: Weight, second: Weight) -> Weight:
    values, where = np.unique(np.add.outer(first[0], second[0]).round(9), return_inverse=True)
    chances = np.bincount(where.ravel(), np.outer(first[1], second[1]).ravel())
    return values[chances > _NEGLIGIBLE], chances[chances > _NEGLIGIBLE]


def _mean_rate(rule: Any, law: DegreeLaw, edge: Weight, infected: int) -> float:
    """The mean rate of a node at the end of an edge, if it has that many infected neighbours."""
    ends = np.bincount(law.degrees, law.degrees * law.probabilities)
    own = others = NO_WEIGHT
    for _ in range(infected):
        own = _sum(own, edge)
    mean = 0.0
    for share in ends[infected:]:
        if share:
            totals = np.add.outer(own[0], others[0]).ravel()
            rates = rule.rates(np.repeat(own[0], others[0].size), totals)
            mean += share * rates @ np.outer(own[1], others[1]).ravel()
        others = _sum(others, edge)
    return mean


def misjudgement(rule: Any, law: DegreeLaw, whole: Weight, cut: Weight) -> float:
    """The larger relative error in that mean rate, of one and of two infected neighbours."""
    pairs = [[_mean_rate(rule, law, edge, m) for edge in (whole, cut)] for m in (1, 2)]
    return max(abs(true - found) / (max(true, found) or 1) for true, found in pairs)
