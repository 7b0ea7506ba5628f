"""Edge states with no inversion, for any gap law.

Each gap is split between its two nearest lattice points so that its mean is kept. That errs by
the square of the step, which Richardson's extrapolation over halved steps removes and measures.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from smoulder._arrays import Array
from smoulder.gaps import Empirical
from smoulder.solvers.cascades.edge_states import empirical
from smoulder.solvers.cascades.edge_states.lattice import Lattice, coefficients
from smoulder.solvers.cascades.edge_states.table import ABSOLUTE, UNDERFLOW, StateTable, possible

_FINEST = 2**20
"""The most steps in a window. Each FFT then has four million points."""

_FINEST_FOR_RARE = 2**16
"""Past this many steps, only entries that miss the absolute tolerance are refined, since more
digits in a very rare state are not worth the largest lattices."""

_BOOLE = np.array([7, 32, 12, 32, 7]) / 90
_SIMPSON = np.array([1, 0, 4, 0, 1]) / 6
"""Two rules for a mean over five even points. Their difference shows where a cell is not smooth."""


def _averages(function: Callable[[Array], Array], starts: Array, width: float, depth: int) -> Array:
    """A monotone function's mean over cells. Those with a kink or a singularity are bisected."""
    if not starts.size:
        return np.zeros(0)
    values = function((starts[:, None] + width * np.linspace(0, 1, 5)).ravel()).reshape(-1, 5)
    means = values @ _BOOLE
    doubts = np.abs(means - values @ _SIMPSON)
    worst = np.argsort(-doubts)[:64]
    rough = worst[doubts[worst] > 1e-13 * 2**depth]
    if rough.size:
        halves = np.add.outer(starts[rough], [0, width / 2]).ravel()
        means[rough] = _averages(function, halves, width / 2, depth + 1).reshape(-1, 2).mean(axis=1)
    return means


def _lattice(gaps: Any, window: float, steps: int) -> tuple[Lattice, float]:
    """The lattice, and the part of its last point's chance that comes from inside the window.

    Each side of the median uses the tail that is small there, to keep its digits.
    """
    if isinstance(gaps, Empirical):
        lattice = empirical.spread(gaps, window, steps)
        return lattice, lattice.longer[-2] - gaps.survival(window)
    step = window / steps
    starts = step * np.arange(steps + 1)
    early = starts <= gaps.quantile(0.5)
    shorter = _averages(gaps.cdf, starts[early], step, 0)
    longer = np.concatenate([1 - shorter, _averages(gaps.survival, starts[~early], step, 0)])
    chances = np.concatenate([np.diff(shorter, prepend=0), -np.diff(longer[shorter.size - 1 :])])
    inside = gaps.cdf(window) - shorter[-2] if early[-1] else longer[-2] - gaps.survival(window)
    return Lattice(np.maximum(chances, 0), longer, ties=0.5), inside


def _level(gaps: Any, window: float, steps: int, wanted: Array) -> tuple[Array, Array]:
    lattice, inside = _lattice(gaps, window, steps)
    values, errors = coefficients(lattice, wanted)
    if wanted[1, 1:2].any():  # One gap's density may jump at η itself, so its ties are not even.
        values[1, 1] += lattice.longer[0] * (inside - lattice.chances[-1] / 2)
    units = np.array([[window / steps], [1]]) / gaps.mean
    return values * units, errors * units


def _richardson(levels: list[Array]) -> tuple[Array, Array]:
    """The limit and its error. Where the fourth-order term is seen to lead, it is removed too."""
    limits = [(4 * fine - coarse) / 3 for coarse, fine in pairwise(levels[-4:])]
    change = limits[-1] - limits[-2]
    steady = np.abs(limits[1] - limits[0] - 16 * change) < 2 * np.abs(change)
    return limits[-1] + steady * change / 15, np.abs(change) / np.where(steady, 15, 1)


def _extrapolated(gaps: Any, window: float, wanted: Array, digits: int) -> tuple[Array, Array]:
    """Halve the step until each entry has its digits, or at least the absolute tolerance."""
    finest = min(gaps.sd, gaps.mean) or gaps.mean
    steps = 2 ** int(np.clip(math.ceil(math.log2(4 * window / finest)), 9, 17))
    values, errors = np.zeros(wanted.shape), np.where(wanted, math.inf, 0)
    floor = ABSOLUTE / 10 / np.array([[1], [gaps.mean]])
    levels: list[Array] = []
    while wanted.any() and steps <= _FINEST:
        level, noise = _level(gaps, window, steps, wanted)
        levels.append(level)
        if len(levels) > 2:
            limit, doubt = _richardson(levels)
            values[wanted], errors[wanted] = limit[wanted], (doubt + 2 * noise)[wanted]
            rare = not digits or (steps >= _FINEST_FOR_RARE and len(levels) > 3)
            relative = values * 10.0**-digits / 2 if digits else 0
            wanted = wanted & (errors > np.maximum(relative, floor * (1 if rare else 1e-270)))
        steps *= 2
    return values, errors


def time_domain_table(gaps: Any, window: float, states: int, digits: int) -> StateTable:
    """Aim at `digits` digits in every entry. With 0 digits, aim only at the absolute tolerance."""
    allowed = possible(gaps, window, states)
    values, errors = np.zeros((2, *allowed.shape))
    values[:, 0] = np.array([gaps.excess(window), gaps.survival(window)], float) / gaps.mean
    errors[:, 0] = 1e-12 * values[:, 0] + UNDERFLOW
    wanted = allowed & (np.arange(states + 1) > 0)
    if isinstance(gaps, Empirical):
        known, exact, rounding = empirical.exact_entries(gaps, window, wanted)
        values[known], errors[known] = exact[known], rounding[known]
        wanted &= ~known
    found, doubts = _extrapolated(gaps, window, wanted, digits)
    values[wanted], errors[wanted] = found[wanted], doubts[wanted]
    return StateTable("time-domain", np.maximum(values, 0) * allowed, errors * allowed)
