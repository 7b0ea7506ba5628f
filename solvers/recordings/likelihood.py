"""Maximum likelihood in a few parameters, with errors that allow for links being unlike."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations

import numpy as np
from scipy import optimize

from smoulder._arrays import Floats
from smoulder.errors import ToleranceError
from smoulder.links.base import LinkProcess

Bounds = Sequence[tuple[float, float]]

_FEWEST_CLUSTERS = 20  # The fewest clusters whose scatter is used for an error.
_DROP = 0.02
"""Derivatives are taken over steps that lower the log-likelihood by about this much."""


def maximise(total: Callable[[Floats], float], start: Floats, bounds: Bounds) -> Floats:
    """Where the log-likelihood `total` is highest. The search restarts until it stays put."""
    low, high = np.array(bounds).T

    def folded(u: Floats) -> Floats:
        # Mirrored at the bounds. Clipping would flatten the simplex against a bound for good.
        return np.clip(high - np.abs((u - low) % (2 * (high - low)) - (high - low)), low, high)

    point = np.clip(start, low, high)
    value = total(point)
    for size in (0.5, 0.05, 0.5, 0.05, 0.01, 0.1, 0.01, 0.1):
        reach = np.minimum(size, (high - low) / 3) * np.where(point > (low + high) / 2, -1, 1)
        options = {
            "initial_simplex": np.vstack([point, point + np.diag(reach)]),
            "xatol": 1e-5,
            "fatol": 1e-5 + 1e-13 * abs(value),
            "maxfev": 1_000,
        }
        found = optimize.minimize(
            lambda u: -total(folded(u)), point, method="Nelder-Mead", options=options
        )
        gain, point, value = -found.fun - value, folded(found.x), -found.fun
        if gain < 1e-3 + 1e-11 * abs(value):
            return point
    raise ToleranceError("The likelihood's maximum was not found: the model may not suit the data.")


@dataclass(frozen=True)
class Uncertainty:
    """The covariance of the parameters that the data determine, which `known` marks."""

    centre: Floats
    steps: Floats
    known: Floats
    covariances: list[Floats]

    def stderr(self, function: Callable[[Floats], float]) -> float:
        """The standard error of a function of the parameters; NaN if it needs an unknown one."""
        moves = np.diag(self.steps)
        slopes = np.array([function(self.centre + m) - function(self.centre - m) for m in moves])
        known = self.known.astype(bool)
        if (np.abs(slopes[~known]) > 1e-3 * abs(function(self.centre))).any() or not known.any():
            return math.nan
        half = slopes[known] / 2
        return math.sqrt(max(half @ covariance @ half for covariance in self.covariances))


def _reach(total: Callable[[Floats], float], point: Floats, axis: int, bound: float) -> Floats:
    """The point towards `bound` on one axis at which the log-likelihood has fallen by a half."""
    top, moved = total(point), point.copy()

    def spare(value: float) -> float:
        moved[axis] = value
        return total(moved) - top + 0.5

    if spare(bound) < 0:
        spare(optimize.brentq(spare, point[axis], bound, rtol=1e-4))
    return moved


def neighbours(
    total: Callable[[Floats], float],
    point: Floats,
    errors: Uncertainty,
    bounds: Bounds,
    model: Callable[[Floats], LinkProcess],
) -> list[tuple[LinkProcess, LinkProcess]] | None:
    """The links one standard error to either side of a maximum, a pair for each direction.

    Along an axis on which the likelihood does not bend, they lie as far out as it allows. It is
    None where the maximum lies on a ridge, along which the data say nothing.
    """
    if not errors.covariances:
        return None
    variances, axes = np.linalg.eigh(max(errors.covariances, key=np.linalg.det))
    moves = (axes * np.sqrt(np.maximum(variances, 0))).T @ np.diag(errors.steps)[errors.known > 0]
    low, high = np.array(bounds).T
    pairs = [(np.clip(point - move, low, high), np.clip(point + move, low, high)) for move in moves]
    for axis in np.flatnonzero(errors.known == 0).tolist():
        pairs.append(
            (_reach(total, point, axis, low[axis]), _reach(total, point, axis, high[axis]))
        )
    return [(model(one), model(other)) for one, other in pairs]


def _step(
    total: Callable[[Floats], float], point: Floats, axis: int, bounds: Bounds
) -> tuple[float, float, bool]:
    """A step for derivatives along one axis, a centre that keeps it in bounds, and a flag.

    The flag says whether the log-likelihood curves enough there to determine the parameter.
    """
    (low, high), unit = bounds[axis], np.eye(point.size)[axis]
    step, widest = min(1e-3, (high - low) / 4), min(0.3, (high - low) / 4)
    for _ in range(20):
        centre = min(max(point[axis], low + step), high - step)
        middle = point + (centre - point[axis]) * unit
        drop = total(middle) - (total(middle + step * unit) + total(middle - step * unit)) / 2
        better = min(widest, step * (math.sqrt(_DROP / drop) if drop > _DROP / 100 else 10))
        if 0.5 < better / step < 2:
            break
        step = better
    return step, centre, drop > _DROP / 20 or (drop > 0 and step < 0.1)


def uncertainty(
    by_cluster: Callable[[Floats], Floats], point: Floats, bounds: Bounds
) -> Uncertainty:
    """The errors of a maximum, given each independent cluster's log-likelihood.

    They are the larger of those from the curvature, which trust the model, and of the sandwich
    estimate from the scatter of the clusters' slopes, which does not.
    """

    def total(u: Floats) -> float:
        return float(by_cluster(u).sum())

    steps, centre, known = np.array([_step(total, point, k, bounds) for k in range(point.size)]).T
    moves = np.diag(steps)[known > 0]
    ups, downs = ([by_cluster(centre + sign * move) for move in moves] for sign in (1, -1))
    middle = total(centre)
    bend = np.diag(
        [2 * middle - up.sum() - down.sum() for up, down in zip(ups, downs, strict=True)]
    )
    for i, j in combinations(range(len(moves)), 2):
        corners = [
            a * b * total(centre + a * moves[i] + b * moves[j]) for a in (1, -1) for b in (1, -1)
        ]
        bend[i, j] = bend[j, i] = -sum(corners) / 4
    if not len(moves) or not np.isfinite(bend).all() or np.linalg.eigvalsh(bend)[0] <= 0:
        return Uncertainty(centre, steps, 0 * known, [])
    covariances = [np.linalg.inv(bend)]
    slopes = (np.array(ups) - np.array(downs)) / 2
    if (clusters := slopes.shape[1]) >= _FEWEST_CLUSTERS:
        scatter = np.atleast_2d(np.cov(slopes)) * clusters
        covariances.append(covariances[0] @ scatter @ covariances[0])
    return Uncertainty(centre, steps, known, covariances)
