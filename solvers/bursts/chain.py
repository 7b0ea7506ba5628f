"""The Gaussian copula as a Markov chain on a few dozen states.

Under the copula, each gap is fixed by its normal score z (see `smoulder.gaps.base`), and successive
scores have the correlation ρ. A step z → z' is the same as two steps z → y → z', each of
correlation √|ρ|. The chain's states are values of the midway score y, on an even grid. Only normal
densities depend on y, so the trapezoid rule on that grid converges faster than any power of its
spacing, however rough the gap law is.

Given two successive values of y, the score of the gap between them is normal, with a centre that
depends only on their sum. So n states need only 2n − 1 averages over the gap law. Independent gaps
are the chain with one state.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from smoulder._arrays import Floats
from smoulder.errors import LimitError
from smoulder.gaps import GapLaw
from smoulder.gaps.quadrature import bell, doublings
from smoulder.rules.per_contact import SI, Steps

MAX_COPULA_STATES = 600  # The most states. Each solve takes a square matrix of this side.

_BLOCK_ENTRIES = 30_000
"""Matrices are handled in blocks of about this many entries, which fit the processor's cache."""

_IMPOSSIBLE = 1e-60
"""Moves below this chance are left out. Their products would be subnormal, which is very slow."""


class GapChain:
    """The chain for one gap law and one ρ, reaching far enough into the tail for E[gap^order].

    A `level` above 0 has a finer grid, and each further level halves the intervals on which the
    averages are integrated. The difference between two levels measures the error.
    """

    def __init__(self, law: GapLaw, rho: float, order: int = 1, level: int = 0) -> None:
        self.law, self._flip = law, -1 if rho < 0 else 1
        strength = abs(rho)
        self._width = math.sqrt((1 - strength) / (1 + strength))
        self._top = law.score_reach(order)
        self._step = min(0.5, 2 * self._width) / 2**level
        spacing = self._width * (0.85 if level else 1)
        reach = math.sqrt(strength) * law.score_reach(order, 1e-10) + 5 * math.sqrt(1 - strength)
        side = math.ceil(max(reach, 7) / spacing) if rho else 0
        self.states = 2 * side + 1
        if self.states > MAX_COPULA_STATES:
            raise LimitError(
                f"This memory is too strong to solve. Its copula (ρ = {rho:.5f}) needs "
                f"{self.states:,} states, past the limit of {MAX_COPULA_STATES}: give a weaker "
                "memory, or simulate."
            )
        y = spacing * np.linspace(-side, side, self.states)
        self._centres: NDArray = (
            spacing * np.arange(-2 * side, 2 * side + 1) * math.sqrt(strength) / (1 + strength)
        )
        moves = bell((y - rho * y[:, None]) / math.sqrt(1 - rho**2))
        moves[moves < _IMPOSSIBLE] = 0
        self._moves = moves / moves.sum(1, keepdims=True)
        self._stationary = bell(y) / bell(y).sum()

    def quadrature(self, shortest: float, breaks: Floats | None = None) -> tuple[Floats, Floats]:
        """The gaps at which to evaluate a function, and a column of weights for each average.

        The function may change on any scale of time from `shortest` up, and have kinks at `breaks`.
        """
        edges = doublings(1e-10 * min(shortest, self.law.mean), math.inf)
        edges = edges if breaks is None else np.concatenate([edges, breaks])
        return self.law.quadrature(self._centres, self._width, edges, -8.5, self._top, self._step)

    def _weighted(self, averages: NDArray) -> NDArray:
        """The transition matrix, with each move weighted by the average over its gap."""
        return self._moves * sliding_window_view(averages, self.states, -1)[..., :: self._flip]

    def transforms(self, rule: SI | Steps, s: NDArray, losses: NDArray) -> tuple[NDArray, NDArray]:
        """The Laplace transform of the wait for the first contact, and how far the transform of
        the whole transmission time falls short of it.

        Row k of `losses` holds the averages of 1 − exp(−s_k τ). Working with these, and not with
        the transform itself, avoids cancellation at small s.
        """
        size = max(1, _BLOCK_ENTRIES // self.states**2)
        residual, shortfall = np.empty_like(s), np.empty_like(s)
        for start in range(0, s.size, size):
            block = slice(start, start + size)
            lost = self._weighted(losses[block])
            entry = self._stationary @ lost / (s[block, None] * self.law.mean)
            residual[block] = entry.sum(1)
            shortfall[block] = (entry * self._further_loss(rule, lost)[..., 0]).sum(1)
        return residual, shortfall

    def _further_loss(self, rule: SI | Steps, lost: NDArray) -> NDArray:
        """1 − E[exp(−s R)] from each state, for the time R from the first contact to infection."""
        loss = lost.sum(2, keepdims=True)
        if isinstance(rule, SI):
            return self._until_success(float(rule.prob), lost, loss)
        total, kept, left = np.zeros_like(loss), self._moves - lost, rule.count - 1
        while left:
            if left & 1:
                total = loss + kept @ total
            if left := left >> 1:
                loss, kept = loss + kept @ loss, kept @ kept
        return total

    def _until_success(self, prob: float, lost: NDArray, gains: NDArray) -> NDArray:
        """Solve v = (1 − prob) (gains + (moves − lost) v).

        At a small `prob` the matrix is nearly singular along the constant vector, whose image is
        known without cancellation. So that vector takes the place of one unit vector in the basis.
        """
        identity, middle = np.eye(self.states), self.states // 2
        matrix = (1 - prob) * lost
        matrix += prob * identity + (1 - prob) * (identity - self._moves)
        matrix[..., middle] = prob + (1 - prob) * lost.sum(-1)
        solution = np.linalg.solve(matrix, (1 - prob) * gains)
        return solution + (1 - identity[:, [middle]]) * solution[..., [middle], :]

    def variance(self, rule: SI | Steps) -> float:
        """The variance of the transmission time, in units of the squared mean gap."""
        gaps, weights = self.quadrature(self.law.mean)
        gaps = gaps / self.law.mean
        spanning, waiting = (
            self._stationary @ self._weighted((gaps**n / n) @ weights) for n in (1, 2)
        )
        # A fixed number of gaps may be centred, which spares the variance a cancellation.
        gaps = gaps - isinstance(rule, Steps)
        once, twice = self._weighted(gaps @ weights), self._weighted(gaps**2 @ weights)
        if isinstance(rule, SI):
            none = np.zeros_like(once)
            first = self._until_success(float(rule.prob), none, once.sum(1, keepdims=True))[:, 0]
            gains = twice.sum(1) + 2 * once @ first
            second = self._until_success(float(rule.prob), none, gains[:, None])[:, 0]
        else:
            first = second = np.zeros(self.states)
            for _ in range(rule.count - 1):
                second = twice.sum(1) + 2 * once @ first + self._moves @ second
                first = once.sum(1) + self._moves @ first
        spread = self.law.sd / self.law.mean
        wait_square = (1 + 3 * spread**2 + self.law.skewness * spread**3) / 3
        mean = (1 + spread**2) / 2 + spanning @ first
        return float(wait_square + 2 * waiting @ first + spanning @ second - mean**2)
