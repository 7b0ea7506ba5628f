"""Edge states for a sample of gaps. Their sums take separate values, which a lattice would blur.

Gaps recorded to a resolution lie on a lattice of their own, where convolution is exact. Otherwise
the sums of the first few gaps are listed, until they are so many that blurring does no harm.
"""

from fractions import Fraction
from typing import Any

import numpy as np

from smoulder._arrays import Array, running_sums
from smoulder.solvers.cascades.edge_states.lattice import Lattice, coefficients

_MOST_STEPS = 2**20
"""The most ticks of the gaps' own clock in a window. It is the time domain's finest lattice too."""

_MOST_SUMS = 4_000_000
"""The most sums of gaps that are listed at once, which keeps their sort near a second."""

_TIE = 1e-11
"""Sums this close, as a share of the window, are equal. It is far above the rounding in a sum, and
far below any clock's tick."""

DiscreteLaw = tuple[Array, Array]
"""Rising values, in units of the window, and their chances."""


def _distinct_gaps(gaps: Any, window: float) -> DiscreteLaw:
    """The distinct gaps, in units of the window, and their chances."""
    places, counts = np.unique(gaps.samples / window, return_counts=True)
    return places, counts / counts.sum()


def _binned(places: Array, chances: Array, steps: int, ties: float) -> Lattice:
    """The lattice on which each chance is split between the two points nearest to its place."""
    places = np.minimum(places, steps + 1)
    below = places.astype(np.int64)
    upper = chances * (places - below)
    points = np.bincount(below, chances - upper, steps + 3) + np.bincount(
        below + 1, upper, steps + 3
    )
    return Lattice(points[: steps + 1], np.cumsum(points[::-1])[::-1][1 : steps + 2], ties)


def spread(gaps: Any, window: float, steps: int) -> Lattice:
    """The sample on a lattice of that many steps, with its mean kept."""
    places, chances = _distinct_gaps(gaps, window)
    return _binned(places * steps, chances, steps, ties=0.5)


def _own_steps(places: Array) -> int | None:
    """The fewest steps into which the window divides with every shorter gap on a point."""
    inside, steps = places[places <= 1], 1
    while (off := np.abs(inside * steps - np.rint(inside * steps)) > _TIE * steps).any():
        fraction = Fraction(float(inside[off][0] * steps)).limit_denominator(_MOST_STEPS // steps)
        if fraction.denominator == 1:
            return None
        steps *= fraction.denominator
    return steps


def _on_own_lattice(law: DiscreteLaw, steps: int, wanted: Array) -> tuple[Array, Array]:
    places, chances = law
    steps *= -(-16 // steps)
    points = np.where(places > 1 + _TIE, steps + 1, np.rint(np.minimum(places, 2) * steps))
    values, errors = coefficients(_binned(points, chances, steps, ties=1), wanted)
    return values / [[steps], [1]], errors / [[steps], [1]]


def _add(first: DiscreteLaw, second: DiscreteLaw) -> DiscreteLaw:
    """The law of the sum of two independent values, as far as it falls inside the window."""
    places = np.add.outer(first[0], second[0]).ravel()
    order = np.argsort(places)[: np.count_nonzero(places <= 1 + _TIE)]
    places, chances = places[order], np.outer(first[1], second[1]).ravel()[order]
    fresh = np.diff(places, prepend=-1) > 1e-15
    return places[fresh], np.bincount(np.cumsum(fresh) - 1, chances).astype(float)


def _shortfall(first: DiscreteLaw, second: DiscreteLaw) -> tuple[Any, Any]:
    """E[max(1 − S, 0)] and P(S ≤ 1), where S is the sum of two independent values."""
    room = 1 - first[0]
    ranks = np.searchsorted(second[0], room + _TIE, side="right")
    chance, moment = (running_sums(terms)[ranks] for terms in (second[1], second[0] * second[1]))
    return (first[1] * (room * chance - moment)).sum(), (first[1] * chance).sum()


def _listed(law: DiscreteLaw, states: int) -> tuple[Array, Array]:
    """E_j τ/η and f_j τ, with their errors, for as many j from 1 as can be listed."""
    sums = [(np.zeros(1), np.ones(1))]
    one = _add(sums[0], law)
    sums.append(one)
    while 2 * len(sums) < states + 3 and sums[-1][0].size * one[0].size <= _MOST_SUMS:
        sums.append(_add(sums[-1], one))
    counts = range(min(states + 2, 2 * len(sums) - 1))
    g, f = np.array([_shortfall(sums[j // 2], sums[j - j // 2]) for j in counts]).T
    values = np.array([np.diff(g, 2), -np.diff(f[1:])], float)
    return values, 1e-14 * np.array([f[:-2], f[1:-1]], float)


def exact_entries(gaps: Any, window: float, wanted: Array) -> tuple[Array, Array, Array]:
    """Which of the wanted entries are known up to rounding, their values, and their errors."""
    law = _distinct_gaps(gaps, window)
    units = np.array([[window], [1]]) / gaps.mean
    if (steps := _own_steps(law[0])) is not None:
        values, errors = _on_own_lattice(law, steps, wanted)
        return wanted, values * units, errors * units
    listed, rounding = _listed(law, wanted.shape[1] - 1)
    known, (values, errors) = np.zeros_like(wanted), np.zeros((2, *wanted.shape))
    columns = np.s_[:, 1 : listed.shape[1] + 1]
    known[columns], values[columns], errors[columns] = True, listed * units, rounding * units
    return known & wanted, values, errors
