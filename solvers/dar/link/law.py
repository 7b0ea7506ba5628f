"""The whole law of the passage time τ over one DAR link: P(τ > t) = π Φ^t 1.

π is the stationary law of the link's last p states, and the matrix Φ takes those through a step
without infection. λ is the chance that a contact infects. Φ is applied step by step until the
hazard, P(τ = t | τ ≥ t), is the same from every starting state. All later hazards are averages of
those, so from there on the law is geometric, to a known tolerance.
"""

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from smoulder._arrays import Floats
from smoulder._runtime.progress import progress
from smoulder._spelling import named
from smoulder.errors import LimitError
from smoulder.links.dar import DAR
from smoulder.links.dar_stationary import (
    ROUNDING,
    eliminate,
    next_chances,
    stationary_law,
    transitions,
)
from smoulder.solvers.dar.link.squaring import MAX_SQUARED_STATES, SquaredChain

if TYPE_CHECKING:
    from smoulder.solvers.dar.link.mean import LinkMoments

SETTLED = 2e-13  # Hazards that agree to this relative difference count as the same.
_MAX_ELIMINATED_STATES = 256  # Up to this many states, the moments come from direct elimination.
_MAX_LAW_WORK = 2**36  # The limit on steps × states for stepping the law.
_MAX_LAW_STEPS = 2**20  # The limit on the steps alone.
_STEPS_BEFORE_SQUARING = 2**13  # Past this many steps, a small chain is squared instead.


def simplest(link: DAR) -> DAR:
    """The link with the shortest memory that behaves the same."""
    if link.q == 0 or link.y in (0, 1):
        return DAR(1, 0.0, link.y)
    return DAR(1, 1.0, link.y) if link.q == 1 else link


def slowest(link: DAR, prob: float) -> float:
    """An upper bound on the time scale of the tail: no hazard is below λ y (1 − q)."""
    return 1 / max(prob * link.y * (1 - link.q), 1e-300)


def negligible(link: DAR, prob: float) -> float:
    """A survival probability so small that what follows cannot matter to the variance."""
    return 1e-20 * (1 / slowest(link, prob) if link.q < 1 else prob) ** 2


def dense_chain(link: DAR, prob: float) -> tuple[Floats, Floats, Floats]:
    """The stationary law π, the matrix Φ (Eq. F6), and each state's chance of infecting next."""
    present, absent = next_chances(link)
    return stationary_law(link), transitions((1 - prob) * present, absent), prob * present


class _EliminatedMoments:
    """As `LinkMoments`, for so few states that loading the compiler would take longer."""

    error = ROUNDING

    def __init__(self, link: DAR, prob: float) -> None:
        self._law, matrix, infecting = dense_chain(link, prob)
        self._factors = eliminate(matrix, infecting)
        self._times = self._solve(np.ones(self._law.size))
        self.mean = float(self._law @ self._times)

    @cached_property
    def variance(self) -> float:
        squares = self._solve((2 * self._times - 1) / self.mean)
        return max(float(self._law @ squares) - self.mean, 0.0) * self.mean

    def _solve(self, x: Floats) -> Floats:
        """Overwrite x with (I − Φ)⁻¹ x."""
        factors = self._factors
        for state in range(x.size - 2, -1, -1):
            x[state] += factors[state, state + 1 :] @ x[state + 1 :]
        for state in range(x.size):
            x[state] = (x[state] + factors[state, :state] @ x[:state]) / factors[state, state]
        return x


class LinkLaw:
    """One link's passage time. Each part is solved on first use."""

    method = "reduction"
    tolerance = 1e-9

    def __init__(self, link: DAR, prob: float) -> None:
        self.link, self.prob = simplest(link), prob
        self.link.check_solvable()
        self._steps = np.empty((0, 2))
        self._settled = False
        self._vectors: tuple[Floats, ...] | None = None
        size = 2**self.link.p
        self._budget = min(_MAX_LAW_STEPS, _MAX_LAW_WORK // size)
        if size <= MAX_SQUARED_STATES:
            self._budget = _STEPS_BEFORE_SQUARING

    @cached_property
    def _moments(self) -> "_EliminatedMoments | LinkMoments":
        if 2**self.link.p <= _MAX_ELIMINATED_STATES:
            return _EliminatedMoments(self.link, self.prob)
        from smoulder.solvers.dar.link.mean import LinkMoments

        return LinkMoments(self.link, self.prob)

    def mean(self) -> tuple[float, float]:
        """The mean and its relative error."""
        return self._moments.mean, self._moments.error

    def variance(self) -> float:
        return self._moments.variance

    def law_error(self) -> float:
        """The relative error of the hazards."""
        return SETTLED

    def hazards(self) -> Floats:
        """P(τ = t | τ ≥ t) for t = 1, 2, …. The last entry holds for all later times."""
        self._budget = min(_MAX_LAW_STEPS, _MAX_LAW_WORK // 2**self.link.p)
        if self.prob == 0 or self.link.q == 0:
            return np.array([self.prob * self.link.y])
        if not self._reach(math.inf):
            raise self._refusal()
        return self._steps[:, 0].copy()

    def _reach(self, t: float) -> bool:
        """Step up to time t, or until the hazard is constant. False if that takes too long."""
        from smoulder.solvers.dar.link.steps import advance

        # The hazard cannot settle before a history of p contacts in a row has become unlikely,
        # and that happens at this rate at most.
        fading = 1 - (1 - self.prob) * self.link.q
        if not self._settled and t > self._budget and fading * self._budget < 25:
            return False
        with progress("Stepping the link's law", None):
            while not self._settled and len(self._steps) < min(t, self._budget):
                if self._vectors is None:
                    present, absent = next_chances(self.link)
                    now = np.column_stack([np.ones(present.size), self.prob * present])
                    self._vectors = present, absent, stationary_law(self.link), now
                present, absent, law, now = self._vectors
                out = np.empty((max(8, min(2**26 // law.size, 1024 + len(self._steps))), 2))
                done = advance(present, absent, self.prob, law, now, out, SETTLED)
                self._steps = np.concatenate([self._steps, out[: done or None]])
                self._survival = np.concatenate([[1.0], np.cumprod(self._steps[:, 1])])
                self._settled = done > 0
        if self._settled:
            self._vectors = None
        return self._settled or t <= len(self._steps)

    def _refusal(self) -> LimitError:
        return LimitError(
            f"With q = {self.link.q} and λ = {self.prob} the distribution of the passage time at "
            f"p = {self.link.p} takes over {self._budget:,} steps to solve, which is the limit. "
            f"Use {named('simulate.passage_time')}, or a smaller p. The mean and sd of one link or "
            "a chain can still be solved."
        )

    @cached_property
    def _squared(self) -> SquaredChain:
        if 2**self.link.p > MAX_SQUARED_STATES:
            raise self._refusal()
        return SquaredChain(*dense_chain(self.link, self.prob))

    def at(self, t: Floats) -> Floats:
        """The rows P(τ > t) and P(τ = t)."""
        if self.link.q == 1 or not self._reach(max(t.max(initial=0), 1)):
            return self._squared.at(t)
        hazard, staying = self._steps[-1]
        decay = math.log1p(-hazard) if hazard < 0.5 else math.log(staying) if staying else -800
        known = np.clip(t - 1, 0, len(self._steps) - 1).astype(np.int64)
        before = self._survival[known] * np.exp(decay * np.maximum(t - 1 - known, 0))
        values = before * self._steps[known].T[::-1]
        values[:, t == 0] = [[1], [0]]
        return values
