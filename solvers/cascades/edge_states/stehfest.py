"""Edge states by Gaver–Stehfest inversion (Unicomb et al., 2021, Supplementary Note 5).

With ψ̂ = 1 − s Ψ̂, the transforms in η of Eqs. 10–12 are

    Ê_0 = (1 − Ψ̂/τ)/s,      Ê_j = Ψ̂² ψ̂^(j−1)/τ,      f̂_j = Ψ̂ ψ̂^j/τ,

and g(η) ≈ (ln 2/η) Σ_{k=1}^{2M} ζ_k ĝ(k ln 2/η), at 2.2 M decimal digits (Abate and Whitt, 2006).
"""

import functools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from smoulder._arrays import Array
from smoulder.solvers.cascades.edge_states.table import StateTable, as_written, context, possible
from smoulder.solvers.cascades.edge_states.transforms import transform


@functools.cache
def weights(order: int) -> tuple[int, ...]:
    """M! ζ_k for k = 1..2M, exactly."""
    factors = [
        j ** (order + 1) * math.comb(order, j) * math.comb(2 * j, j) for j in range(order + 1)
    ]
    return tuple(
        (-1) ** (order + k)
        * sum(factors[j] * math.comb(j, k - j) for j in range((k + 1) // 2, min(k, order) + 1))
        for k in range(1, 2 * order + 1)
    )


def _invert(gaps: Any, window: float, states: int, order: int) -> Array:
    mp = context(math.ceil(2.2 * order) + 12)
    s = +mp.ln2
    law = transform(mp, gaps, window, s, 2 * order)
    survival = np.array(law.values, object)
    points = np.array([k * s for k in range(1, 2 * order + 1)], object)
    density = 1 - points * survival
    zeta = np.array(weights(order), object) * (s / math.factorial(order))
    terms = zeta * survival / law.mean
    rows = [(1 - mp.fsum(terms / points), law.survival / law.mean)]
    for _ in range(states):
        occupied = mp.fdot(terms, survival)
        terms = terms * density
        rows.append((occupied, mp.fsum(terms)))
    values = np.array(rows, object).T
    values[1] /= as_written(mp, window)
    return values * possible(gaps, window, states)


def tables(gaps: Any, window: float, states: int, digits: int, most: int) -> Iterator[StateTable]:
    """Ever better tables, up to M = `most`. Each one's error is its distance from the last.

    Each order has its own precision and its own quadrature nodes, so that distance also shows any
    fault in the forward transform.
    """
    order = math.ceil(1.3 * digits) + 3
    before = _invert(gaps, window, states, order)
    while order < most:
        order = min(math.ceil(1.4 * order), max(most, math.ceil(1.25 * order)))
        values = _invert(gaps, window, states, order)
        yield StateTable("gaver-stehfest", values, abs(values - before))
        before = values
