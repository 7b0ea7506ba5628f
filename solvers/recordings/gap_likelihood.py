"""The likelihood of a stationary renewal process, seen through a window on links that had events.

A link with its first event a after the start, the gaps τ_i, and its last event b before the end
has the likelihood S(a) Π ψ(τ_i) S(b) / ⟨τ⟩. It is in the data only because it had an event, which
has the chance E[min(τ, T)] / ⟨τ⟩. Dividing by that removes ⟨τ⟩, and all need to count silent links.

A gap of k ticks is any gap between k − 1 and k + 1 ticks, as the clock's phase has it. The shortest
class of gaps reaches down to 0, since repeats and merging hide what happens below it.
"""

import dataclasses
import math
from typing import Any

import numpy as np
from scipy import special

from smoulder._arrays import Floats, Integers
from smoulder.solvers.recordings.censoring import Gaps, product_limit
from smoulder.solvers.recordings.gap_families import Family
from smoulder.solvers.recordings.measurements import curve_places

_NODES, _WEIGHTS = special.roots_sh_legendre(6)
_FINE = 100
"""A tick is too fine to matter once a gap, and the gaps' spread, are this many ticks."""
_UNGROUPED = 1_000


def _grouped(values: Floats) -> tuple[Floats, Integers]:
    """Few points that stand for the values, and the point of each.

    Where there are many, a point is the mean of neighbours within 2% and 1/300 of the sample.
    """
    points, members = np.unique(values, return_inverse=True)
    if points.size <= _UNGROUPED:
        return points, members
    by_size = np.floor(np.log(points / points[0]) / 0.02)
    by_rank = np.arange(points.size) * 300 // points.size
    members = np.cumsum(np.diff(by_size + by_rank, prepend=0) > 0)[members]
    means = np.bincount(members, values) / np.bincount(members)
    return np.maximum(means, points[0]), members


class Likelihood:
    """The gaps of one data set, arranged so that a law's likelihood costs the same at any size."""

    def __init__(self, gaps: Gaps, tick: float, merge: float | None, blur: float) -> None:
        self.gaps, self.unit = gaps, gaps.span + tick
        lengths = gaps.complete
        floor = max(2 * merge if merge else tick * bool(lengths.min()), 0 if tick else 200 * blur)
        self.floor = math.ceil(floor / tick - 1e-9) * tick if tick else floor
        """Gaps up to this long are one class."""
        self.tick, self.lengths = tick, np.maximum(lengths, self.floor)
        coarse = (self.lengths <= self.floor) | (np.minimum(lengths, lengths.std()) < _FINE * tick)
        classes, in_class = np.unique(self.lengths[coarse], return_inverse=True)
        exact, in_exact = _grouped(lengths[~coarse])
        cut, in_cut = _grouped(
            np.maximum(gaps.cut.ravel() + tick / 2, max(blur, self.unit * 1e-16))
        )
        self._shortest = classes <= self.floor
        self._exact_least = float(lengths[~coarse].min(initial=np.inf))
        edges = np.add.outer(classes, tick * _NODES).ravel()
        times = [exact, cut, np.maximum(edges - tick, blur), edges, [self.unit]]
        self._times = np.concatenate(times) / self.unit
        self._splits = np.cumsum([len(part) for part in times[:-1]])
        self.links = gaps.cut.shape[1]
        self.size = lengths.size + self.links
        self._owners = np.concatenate(
            [gaps.links[~coarse], *[np.arange(self.links)] * 2, gaps.links[coarse]]
        )
        self._terms = np.concatenate(
            [in_exact, exact.size + in_cut, exact.size + cut.size + in_class]
        )
        self._counts = np.bincount(self._terms).astype(float)
        self._unit_terms = in_exact.size * math.log(self.unit)

    def room_for_minimum(self) -> tuple[float, float]:
        """The range in which a law's hard minimum can lie, in units of the observation."""
        least = float(self.lengths.min())
        if least == self._exact_least:
            return least / self.unit, least / self.unit
        lowest = least - self.tick if least > self.floor else 0
        highest = least + self.tick * 0.9
        return max(lowest, highest * 1e-9) / self.unit, highest / self.unit

    def _evaluate(self, family: Family, u: Floats) -> tuple[Floats, float]:
        """The logarithm of each kind of term, and of E[min(τ, T)]."""
        with np.errstate(all="ignore"):
            density, survival = family.logs(u, self._times)
            _, cut, lower, upper, end = np.split(survival, self._splits)
            lower, upper = (edge.reshape(-1, _NODES.size) for edge in (lower, upper))
            lower[self._shortest] = 0
            top = lower[:, :1]
            chances = (np.exp(lower - top) * -np.expm1(upper - lower)) @ _WEIGHTS
            terms = np.concatenate([density[: self._splits[0]], cut, top[:, 0] + np.log(chances)])
            seen = np.log(np.exp(end[0]) + family.short_mean(u))
        return np.fmax(terms, -1e9), float(seen) if np.isfinite(seen) else 1e9

    def total(self, family: Family, u: Floats) -> float:
        """The log-likelihood, with densities in the data's unit of time."""
        terms, seen = self._evaluate(family, u)
        units = self._unit_terms + self.links * math.log(self.unit)
        return float(self._counts @ terms) - self.links * seen - units

    def by_link(self, family: Family, u: Floats) -> Floats:
        """Each link's log-likelihood, up to a constant."""
        terms, seen = self._evaluate(family, u)
        return np.subtract(np.bincount(self._owners, terms[self._terms]), seen, dtype=float)

    def survival(self, family: Family, u: Floats, times: Any) -> Floats:
        """The law's chance that a gap is *recorded* as longer than each time."""
        edges = np.maximum(np.add.outer(times, self.tick * _NODES) / self.unit, 1e-300)
        with np.errstate(all="ignore"):
            survival: Floats = np.exp(family.logs(u, edges.ravel())[1]).reshape(edges.shape)
        return np.dot(survival, _WEIGHTS)

    def measured(self) -> tuple[Floats, Floats, Floats]:
        """Times, the product-limit survival there, and the weight of a difference from it.

        The weights are Hall and Wellner's, under which the largest difference has Kolmogorov's
        law. They are 1 where no gap is cut, and fall where few gaps were long observed.
        """
        estimate = product_limit(dataclasses.replace(self.gaps, complete=self.lengths))
        places = curve_places(estimate[0][estimate[1] > 0])
        times, survival, variance = (column[places] for column in estimate)
        return times, survival, np.reciprocal(survival * (1 + self.size * variance))
