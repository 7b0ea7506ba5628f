"""Which configurations to keep, and how many equations they make.

Most configurations put many edges in rare states at once. Dropping the least likely, and turning
back every move that would reach them, leaves the stationary law of the others as it was. If the
user fixes the number of states, nothing is dropped up to 100,000 equations.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import special

from smoulder._arrays import Array
from smoulder.networks.degrees import DegreeLaw
from smoulder.solvers.cascades.master.configurations import (
    Configurations,
    TooMany,
    labellings,
    multisets,
)

MAX_EQUATIONS = 1_000_000
"""The largest system. It takes about 2 GB, and a minute or more."""


@dataclass(frozen=True)
class Selection:
    """The kept configurations, by their number of edges, and the chance that each size loses.

    In the full system these are all a node's edges; in the reduced one, only the infected ones.
    """

    levels: dict[int, Configurations]
    lost: Array
    equations: int
    dropped: float


def count_equations(law: DegreeLaw, states: int, reduced: bool) -> int:
    """The number of configurations of edges with that many states, with none dropped."""
    if reduced:
        return math.comb(int(law.degrees[-1]) + states, states)
    return sum(math.comb(k + 2 * states - 1, k) for k in law.degrees.tolist())


def _bearing(law: DegreeLaw, reduced: bool, cutoff: float) -> Array:
    """For each number of edges, a bound on the share of nodes, or of edge ends, that have it."""
    shares = law.probabilities * np.maximum(1, law.degrees / law.mean)
    bearing = np.zeros(law.degrees[-1] + 1)
    if not reduced:
        bearing[law.degrees] = shares
        return bearing
    # A node passes through m infected neighbours on its way to more.
    bearing[0] = shares.sum()
    for m in range(1, bearing.size):
        enough = law.degrees >= m
        bearing[m] = shares[enough] @ special.bdtrc(m - 1, law.degrees[enough], cutoff)
        if bearing[m] < 1e-20 or m > 500:
            bearing[m:] = bearing[m]
            break
    return bearing


def _selection(levels: dict[int, Any], bearing: Array, reduced: bool, pruned: bool) -> Selection:
    levels = {size: level for size, level in levels.items() if len(level)}
    lost = np.full(bearing.size, float(pruned))
    for size, level in levels.items() if pruned else ():
        lost[size] = max(0.0, 1 - np.exp(level.logs).sum())
    equations = sum(len(part) if reduced else labellings(part).sum() for part in levels.values())
    return Selection(levels, lost, int(equations), float(bearing @ lost))


def _above(floor: float, edge_law: Array, bearing: Array, reduced: bool, limit: int) -> Selection:
    """The configurations whose chance, times `bearing` for their size, is `floor` or more."""
    envelope = np.maximum.accumulate(bearing[::-1])[::-1]
    floors = floor / np.maximum(envelope, 1e-300)
    found = multisets(edge_law, floors[floors <= 1], limit)
    levels = {
        size: level.where(np.exp(level.logs) * bearing[size] >= floor)
        for size, level in enumerate(found)
        if reduced or bearing[size]
    }
    selection = _selection(levels, bearing, reduced, pruned=floor > 0)
    if selection.equations > limit:
        raise TooMany
    return selection


def select(
    edge_law: Array, law: DegreeLaw, reduced: bool, cutoff: float, budget: float, limit: int
) -> Selection | None:
    """Configurations that leave out a chance of `budget` at most, or None if over `limit`."""
    if not budget and count_equations(law, edge_law.size, reduced) > limit:
        return None
    bearing = _bearing(law, reduced, cutoff)
    floor = budget
    try:
        while (found := _above(floor, edge_law, bearing, reduced, limit)).dropped > budget:
            floor /= min(8, max(1.5, found.dropped / budget))
    except TooMany:
        return None
    return found


def reweighted(
    kept: Selection, ratios: Array, law: DegreeLaw, reduced: bool, cutoff: float
) -> Selection:
    """The same configurations, for an edge whose states are `ratios` times as likely."""
    levels = {
        size: replace(level, logs=level.logs + level.counts @ np.log(ratios))
        for size, level in kept.levels.items()
    }
    return _selection(levels, _bearing(law, reduced, cutoff), reduced, pruned=bool(kept.lost.any()))
