"""The stationary law and the autocorrelation of a DAR link, in floats.

Probabilities are only added, multiplied and divided, so each keeps its relative accuracy as
q → 1 or y → 0.
"""

from typing import Any

import numpy as np

from smoulder._arrays import Floats
from smoulder._runtime.jit import kernel
from smoulder.errors import LimitError, ToleranceError
from smoulder.links.dar_parameters import DARParameters

_MAX_ELIMINATED_P = 10
_MAX_WEIGHTED_CORRELATION_P = 2_000


def next_chances(link: DARParameters) -> tuple[Floats, Floats]:
    """For each p-state, the chances that the link is next present, and next absent."""
    link.check_solvable()
    ones = np.zeros(1)
    for weight in link.lag_chances[::-1]:
        ones = np.concatenate([ones, ones + weight])
    q, y = float(link.q), float(link.y)
    # Read backwards, the states are their own complements.
    return q * ones + (1 - q) * y, q * ones[::-1] + (1 - q) * (1 - y)


def urn(p: int, q: Any, y: Any) -> list[Any]:
    """The probability of one p-state with h ones, for h = 0, …, p, in the arithmetic of q and y.

    After k draws with h ones, the next is a one with chance (p(1 − q)y + qh) / (p(1 − q) + qk).
    """
    fresh = p * (1 - q)
    law = [1 - y, y]
    for drawn in range(1, p):
        total = fresh + q * drawn
        all_ones = law[-1] * (fresh * y + q * drawn) / total
        law = [mass * (fresh * (1 - y) + q * (drawn - h)) / total for h, mass in enumerate(law)]
        law.append(all_ones)
    return law


def stationary_law(link: DARParameters) -> Floats:
    """The probability of each p-state. At q = 1 the link keeps its first state for ever."""
    link.check_solvable()
    if link.weights is None or link.q in (0, 1) or link.y in (0, 1):
        ones = np.bitwise_count(np.arange(2**link.p, dtype=np.uint32))
        return np.array(urn(link.p, link.q, link.y), float)[ones]
    present, absent = next_chances(link)
    if link.p <= _MAX_ELIMINATED_P:
        return _eliminate(present, absent)
    law = stationary_law(DARParameters(link.p, link.q, link.y))
    if not _relax(law, present, absent, 4_000_000_000 // law.size):
        raise ToleranceError(
            f"The stationary law for these weights did not converge at p = {link.p}, "
            f"q = {link.q}. Use p ≤ {_MAX_ELIMINATED_P}, a smaller q, or a simulation."
        )
    return law


@kernel
def _eliminate(present: Floats, absent: Floats) -> Floats:
    """Gaussian elimination without subtraction (Grassmann, Taksar and Heyman, 1985)."""
    size = present.size
    chain = np.zeros((size, size))
    for state in range(size):
        chain[state, state >> 1] = absent[state]
        chain[state, (state + size) >> 1] = present[state]
    for last in range(size - 1, 0, -1):
        leaving = chain[last, :last].sum()
        for row in range(last):
            chain[row, last] /= leaving
            share = chain[row, last]
            if share > 0:
                for column in range(last):
                    chain[row, column] += share * chain[last, column]
    law = np.zeros(size)
    law[0] = 1
    for state in range(1, size):
        for row in range(state):
            law[state] += law[row] * chain[row, state]
    return law / law.sum()


@kernel
def _relax(law: Floats, present: Floats, absent: Floats, sweeps: int) -> bool:
    """Damped Gauss–Seidel sweeps of the balance equations, until no entry moves."""
    size = law.size
    for _ in range(sweeps):
        moved, total = 0.0, 0.0
        for state in range(size - 1, -1, -1):
            chances = present if 2 * state >= size else absent
            origin = (2 * state) % size
            if state == 0:
                balanced = law[1] * absent[1] / present[0]
            elif state == size - 1:
                balanced = law[origin] * present[origin] / absent[state]
            else:
                balanced = law[origin] * chances[origin] + law[origin + 1] * chances[origin + 1]
            if balanced > 1e-280:
                moved = max(moved, abs(balanced - law[state]) / balanced)
            law[state] += 0.9 * (balanced - law[state])
            total += law[state]
        for state in range(size):
            law[state] /= total
        if moved < 1e-14:
            return True
    return False


def autocorrelation(link: DARParameters, last: int) -> Floats:
    """ρ(0), …, ρ(last)."""
    from scipy.signal import lfilter, lfiltic

    p, q = link.p, float(link.q)
    pulls = q * link.lag_chances
    if link.weights is None or q == 1:
        first = np.full(p, q / (p * (1 - q) + q))
    elif p > _MAX_WEIGHTED_CORRELATION_P:
        raise LimitError(f"p = {p} is past {_MAX_WEIGHTED_CORRELATION_P}, the limit with weights.")
    else:
        lags = np.arange(1, p + 1)
        system = np.eye(p + 1)
        np.subtract.at(system, (lags[:, None], abs(lags[:, None] - lags)), pulls)
        first = np.linalg.solve(system[1:, 1:], -system[1:, 0])
    recurrence = np.concatenate([[1.0], -pulls])
    start = lfiltic([1.0], recurrence, first[::-1])
    later = lfilter([1.0], recurrence, np.zeros(max(last - p, 1)), zi=start)[0]
    return np.concatenate([[1.0], first, later])[: last + 1]
