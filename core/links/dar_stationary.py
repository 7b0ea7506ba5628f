"""The stationary law and the autocorrelation of a DAR link, in floats.

Probabilities are only added, multiplied and divided, so each keeps its relative accuracy as
q → 1 or y → 0.
"""

from typing import Any

import numpy as np

from smoulder._arrays import Floats
from smoulder.errors import LimitError, ToleranceError
from smoulder.links.dar_parameters import DARParameters

ROUNDING = 1e-14
"""The relative error that rounding of the model's own probabilities leaves in a mean."""

_MAX_ELIMINATED_P = 10  # Up to this p, a law with lag weights is solved directly, not iterated.
_MAX_WEIGHTED_CORRELATION_P = 2_000  # The largest p for an autocorrelation with lag weights.


def next_chances(link: DARParameters) -> tuple[Floats, Floats]:
    """The chances that the link is next present, and absent, after each history of p states."""
    link.check_solvable()
    ones = np.zeros(1)
    for weight in link.lag_chances[::-1]:
        ones = np.concatenate([ones, ones + weight])
    q, y = float(link.q), float(link.y)
    # Reversing the array swaps each history for the one with its ones and zeros exchanged.
    return q * ones + (1 - q) * y, q * ones[::-1] + (1 - q) * (1 - y)


def urn(p: int, q: Any, y: Any) -> list[Any]:
    """The stationary chance of one history with h contacts, for h = 0, …, p, at equal lag weights.

    The states follow a Pólya urn: after k states with h contacts, the next is a contact with the
    chance (p(1 − q)y + qh) / (p(1 − q) + qk). q and y may be floats or exact numbers.
    """
    fresh = p * (1 - q)
    law = [1 - y, y]
    for drawn in range(1, p):
        total = fresh + q * drawn
        all_ones = law[-1] * (fresh * y + q * drawn) / total
        law = [mass * (fresh * (1 - y) + q * (drawn - h)) / total for h, mass in enumerate(law)]
        law.append(all_ones)
    return law


def urn_chances(link: DARParameters, drawn: Any, ones: Any) -> tuple[Floats, Floats]:
    """The chances of a contact, and of none, after `drawn` states with `ones` contacts (`urn`)."""
    q, y = float(link.q), float(link.y)
    fresh = link.p * (1 - q)
    total, zeros = fresh + q * drawn, np.maximum(drawn - ones, 0)
    return (fresh * y + q * ones) / total, (fresh * (1 - y) + q * zeros) / total


def stationary_law(link: DARParameters) -> Floats:
    """The long-run chance of each history. At q = 1 the link keeps its first state for ever."""
    link.check_solvable()
    if link.weights is None or link.q in (0, 1) or link.y in (0, 1):
        ones = np.bitwise_count(np.arange(2**link.p, dtype=np.uint32))
        return np.array(urn(link.p, link.q, link.y), float)[ones]
    present, absent = next_chances(link)
    if link.p <= _MAX_ELIMINATED_P:
        return _by_elimination(present, absent)
    from smoulder.links.dar_relaxation import relax

    law = stationary_law(DARParameters(link.p, link.q, link.y))
    if not relax(law, present, absent, 4_000_000_000 // law.size):
        raise ToleranceError(
            f"The stationary law for these weights did not converge at p = {link.p}, "
            f"q = {link.q}. Use p ≤ {_MAX_ELIMINATED_P}, a smaller q, or a simulation."
        )
    return law


def transitions(present: Floats, absent: Floats) -> Floats:
    """The matrix of the chances to go from each history to each other in one step."""
    states = np.arange(present.size)
    matrix = np.zeros((states.size, states.size))
    matrix[states, states >> 1] = absent
    matrix[states, (states + states.size) >> 1] = present
    return matrix


def eliminate(chain: Floats, lost: Floats) -> Floats:
    """Gaussian elimination without subtraction (Grassmann, Taksar and Heyman, 1985).

    `lost` is each state's chance of leaving the chain. States are removed from the last to the
    first. The result has the pivots on its diagonal, above it the multipliers, and below it each
    state's chances of moving to the states that were left when it was removed.
    """
    chain, lost = chain.copy(), lost.copy()
    for last in range(len(chain) - 1, -1, -1):
        chain[last, last] = lost[last] + chain[last, :last].sum()
        rows = np.flatnonzero(chain[:last, last])
        chain[rows, last] = shares = chain[rows, last] / chain[last, last]
        chain[rows, :last] += shares[:, None] * chain[last, :last]
        lost[rows] += shares * lost[last]
    return chain


def _by_elimination(present: Floats, absent: Floats) -> Floats:
    factors = eliminate(transitions(present, absent), np.zeros(present.size))
    law = np.ones(present.size)
    for state in range(1, law.size):
        law[state] = law[:state] @ factors[:state, state]
    return law / law.sum()


def autocorrelation(link: DARParameters, last: int) -> Floats:
    """The correlations between the link's states 0, …, `last` steps apart."""
    from scipy.signal import lfilter, lfiltic

    link.check_not_long("an autocorrelation")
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
