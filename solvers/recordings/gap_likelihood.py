"""The likelihood of a stationary renewal process, seen through a window and on a ticking clock.

Let a gap τ have the density ψ, the survival function S and the mean ⟨τ⟩, and let the observation
last T. A link with its first event a after the start, the gaps τ_i, and its last event b before the
end has the likelihood S(a) Π ψ(τ_i) S(b) / ⟨τ⟩. It is in the data only because it had an event,
which has the chance E[min(τ, T)] / ⟨τ⟩. Dividing by that removes ⟨τ⟩, and with it any need to count
the links that had no event.

On a clock with the tick h, an event lies a uniform time u before the end of its tick. So a gap is
recorded as longer than t with the chance R(t) = E[S(t + u)], which takes the place of S, and as
equal to t with the chance R(t − h) − R(t). A gap that could be seen only because it is longer than
some entry e is divided by R(e). Without that, only a power law's minimum could absorb the missing
short gaps, and it would win on any data. Successive recorded gaps share a tick, and so are not
quite independent; the sandwich errors allow for that.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse, special

from smoulder._arrays import Floats, Integers
from smoulder.gaps.search import Candidate
from smoulder.solvers.recordings.censoring import Gaps, curve_places, product_limit
from smoulder.solvers.recordings.gap_samples import ANY_LENGTH, Sample

_ROOTS, _ROOT_WEIGHTS = special.roots_sh_legendre(12)
_PHASES, _WEIGHTS = _ROOTS**2, 2 * _ROOTS * _ROOT_WEIGHTS
"""Points and weights to average over u, in ticks. They crowd near 0, where a bursty S is steep."""
_FINE = 100
"""A tick is too fine to matter once a gap, and the gaps' spread, are this many ticks."""
_UNGROUPED = 1_000  # With more distinct values than this, `_grouped` merges close ones.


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
    """One sample of gaps, arranged so that a law's likelihood costs the same at any size.

    `silent` is the number of links that had no event at all, if it is known.
    """

    def __init__(
        self, gaps: Gaps, sample: Sample, tick: float, blur: float, silent: int | None
    ) -> None:
        self.gaps, self.sample, self.tick, self._silent = gaps, sample, tick, silent
        self.unit = float(gaps.spans.max()) + tick
        self._least = max(blur, self.unit * 1e-16)
        owners, ended = gaps.links[sample.stretches], sample.ended
        self.lengths = np.maximum(sample.lengths[ended], sample.floor)
        self.size = self.lengths.size + gaps.cut.shape[1]
        """The number of observations, for BIC."""
        spread = np.minimum(self.lengths, self.lengths.std())
        coarse = (self.lengths <= sample.floor) | (spread < _FINE * tick)
        self._exact_least = float(self.lengths[~coarse].min(initial=np.inf))
        exact, in_exact = _grouped(self.lengths[~coarse])
        classes, in_class = np.unique(self.lengths[coarse], return_inverse=True)
        below = np.where(classes <= sample.floor, sample.entries.min(), classes - tick)
        self._from_zero = below == ANY_LENGTH

        # The likelihood is multiplied by R at each cut gap, and divided by R at each entry.
        hidden, starts = sample.entries != ANY_LENGTH, gaps.links[: gaps.cut.shape[1]]
        outlasted = np.concatenate([gaps.cut[0], sample.lengths[~ended], sample.entries[hidden]])
        signs = np.repeat([1, -1], [outlasted.size - hidden.sum(), hidden.sum()])
        their_owners = np.concatenate([starts, owners[~ended], owners[hidden]])
        near = outlasted < _FINE * tick
        close, in_close = np.unique(outlasted[near], return_inverse=True)
        far, in_far = _grouped(np.maximum(outlasted[~near] + tick / 2, self._least))

        self._spans = (gaps.spans + tick).clip(self._least) / self.unit
        times = [exact, far, *map(self._phases, (close, below, classes)), self._spans * self.unit]
        self._times = np.concatenate(times) / self.unit
        self._splits = np.cumsum([part.size for part in times[:-1]])
        kinds: list[tuple[Integers, Integers, Any, int]] = [
            (owners[ended][~coarse], in_exact, 1.0, exact.size),
            (their_owners[~near], in_far, signs[~near], far.size),
            (their_owners[near], in_close, signs[near], close.size),
            (owners[ended][coarse], in_class, 1.0, classes.size),
            (starts, gaps.intervals[: starts.size], 1.0, self._spans.size),
        ]
        links = int(gaps.links.max()) + 1
        self._counts = sparse.hstack(
            [
                sparse.csr_array((np.broadcast_to(sign, rows.size), (rows, columns)), (links, size))
                for rows, columns, sign, size in kinds
            ],
            dtype=float,
        ).tocsr()
        self._totals = self._counts.sum(0)
        self.clusters = links + (silent or 0)
        self._constant = (
            in_exact.size * math.log((tick or 1) / self.unit)
            + starts.size * math.log((tick or 1) / self.unit)
            + (sample.share_term or 0)
        )

    def _phases(self, times: Any) -> Floats:
        return np.maximum(np.add.outer(times, self.tick * _PHASES), self._least).ravel()

    def room_for_minimum(self) -> tuple[float, float]:
        """Where the data allow a law's hard minimum to lie, in units of the observation."""
        least, entry = float(self.lengths.min()), float(self.sample.entries.min())
        if least == self._exact_least and least > 2 * entry:
            return least / self.unit, least / self.unit
        lowest = least - self.tick if least > self.sample.floor and self.tick else max(entry, 0)
        highest = least + self.tick * 0.9
        return max(lowest, highest * 1e-9) / self.unit, highest / self.unit

    def _evaluate(self, law: Candidate) -> tuple[Floats, Floats]:
        """The logarithm of each kind of term; and of a link's chance of silence in each interval.

        With silent links counted, the last kind of term replaces one such silence.
        """
        with np.errstate(all="ignore"):
            density, survival = law.logs(self._times)
            _, far, *phased, ends = np.split(survival, self._splits)
            close, lower, upper = (part.reshape(-1, _PHASES.size) for part in phased)
            lower[self._from_zero] = 0
            outlasting = close[:, 0] + np.log(np.exp(close - close[:, :1]) @ _WEIGHTS)
            chances = (np.exp(lower - lower[:, :1]) * -np.expm1(upper - lower)) @ _WEIGHTS
            capped = self._spans * np.exp(ends) + law.short_mean(self._spans)
            stretch, silence = -np.log(capped), np.zeros(capped.size)
            if self._silent is not None:
                mean = law.mean
                silence = np.log(np.maximum(1 - capped / mean, 1e-14))
                stretch = -np.log(mean) - silence
            parts = (
                density[: self._splits[0]],
                far,
                outlasting,
                lower[:, 0] + np.log(chances),
                stretch,
            )
        terms = np.concatenate(parts)
        # An impossible term must count against the law, whichever sign it is summed with.
        return np.where(np.isfinite(terms), terms, -1e9 * np.sign(self._totals)), np.fmax(
            silence, -1e9
        )

    def total(self, law: Candidate) -> float:
        """The log-likelihood. In continuous time, densities are in the data's unit."""
        terms, silence = self._evaluate(law)
        return float(self._totals @ terms + self.clusters * silence.sum()) + self._constant

    def by_link(self, law: Candidate) -> Floats:
        """Each link's log-likelihood, up to a constant."""
        terms, silence = self._evaluate(law)
        return np.pad(self._counts @ terms, (0, self._silent or 0)) + silence.sum()

    def survival(self, law: Candidate, times: Floats) -> Floats:
        """The law's chance that a gap which can be seen is *recorded* as longer than each time."""
        entry = self.sample.entries.min()
        with np.errstate(all="ignore"):
            logs = law.logs(self._phases(np.append(entry, times)) / self.unit)[1]
        logs = special.logsumexp(logs.reshape(-1, _PHASES.size), 1, _WEIGHTS)
        return np.exp(logs[1:] - (0 if entry == ANY_LENGTH else logs[0]))

    def seen(self, law: Candidate) -> float:
        """The chance that a link has an event in the longest interval."""
        with np.errstate(all="ignore"):
            capped = np.exp(law.logs(np.ones(1))[1]) + law.short_mean(np.ones(1))
            return min(1.0, float(capped[0] / law.mean))

    def measured(self) -> tuple[Floats, Floats, Floats]:
        """Times, the product-limit survival there, and the weight of a difference from it.

        The weights are Hall and Wellner's, under which the largest difference has Kolmogorov's
        law. They are 1 where no gap is cut, and fall where few gaps were long observed.
        """
        sample = self.sample
        if np.ptp(sample.entries):
            estimate = product_limit(
                self.lengths, sample.lengths[None, ~sample.ended], sample.entries
            )
        else:
            estimate = product_limit(self.lengths, self.gaps.cut)
        places = curve_places(estimate[0][estimate[1] > 0])
        times, survival, variance = (column[places] for column in estimate)
        return times, survival, np.reciprocal(survival * (1 + self.size * variance))
