"""The mean ⟨r_s⟩ = ∫ P(r > t)ⁿ dt of the shortest of n transmission times r.

n is a node's number of further links, and takes each of the `counts` with the chance in `shares`.
The integral is taken over the bands of times that `transmission` defines, one after another.
"""

import math
from itertools import count

import numpy as np
from scipy.integrate import simpson

from smoulder._arrays import Floats, Integers
from smoulder._spelling import named
from smoulder.errors import ToleranceError
from smoulder.gaps.quadrature import gauss
from smoulder.solvers.bursts.means import further_time, link_mean
from smoulder.solvers.bursts.transmission import Transmission


def _mixed_powers(survival: Floats, counts: Integers, shares: Floats) -> Floats:
    survival = np.clip(survival, 0, 1)
    return sum((share * survival**n for n, share in zip(counts, shares, strict=True)), np.zeros(()))


def _residual_tail(law: Transmission, start: float, counts: Integers, shares: Floats) -> float:
    """∫ P(r₀ > t)ⁿ dt from `start` on, where r₀ is the wait for the first contact.

    It is summed over intervals that double in length. Far out in a heavy tail, their integrals
    form a geometric series, which gives the rest.
    """
    edges = np.ldexp(start, np.arange(151))
    edges = edges[: np.count_nonzero(law.residual_survival(edges)) + 2]
    t, weights = gauss(edges[:-1], edges[1:])
    octaves = (_mixed_powers(law.residual_survival(t), counts, shares) * weights).sum(1)
    ratio = octaves[-1] / octaves[-2] if octaves[-1] > 1e-100 * octaves[0] else 0.0
    return octaves.sum() + octaves[-1] * ratio / (1 - ratio) if ratio < 1 - 1e-7 else math.inf


def is_infinite(law: Transmission, counts: Integers) -> bool:
    """Whether the tail is so heavy that ⟨r_s⟩ is infinite at the nodes with the fewest links."""
    if law.gaps.sd < math.inf:
        return False
    return _residual_tail(law, law.gaps.mean, counts[:1], np.ones(1)) == math.inf


def _band(
    law: Transmission, band: int, counts: Integers, shares: Floats, before: float, aim: float
) -> tuple[float, float, float]:
    """The integral over a band, its absolute error, and P(r > t) at the band's end."""
    for terms in law.term_counts:
        spacing, survival = law.grid(band, terms)
        values = _mixed_powers(survival, counts, shares)
        areas = simpson(values, dx=spacing)
        coarse = simpson(values[0, ::2], dx=2 * spacing)
        error = np.abs(areas - areas[0]).max() + abs(coarse - areas[0])
        if error <= aim * (before + areas[0]):
            break
    return areas[0], error, max(survival[0, -1], 0)


def _integral(
    law: Transmission, counts: Integers, shares: Floats, tolerance: float
) -> tuple[float, float]:
    """The integral and its absolute error, for counts of 2 or more."""
    mean, aim = law.gaps.mean, tolerance / 10
    further = max(further_time(law.link, law.rule, closed=False), mean)
    # Up to a time t, P(r > t)ⁿ lies between 1 − n t/mean and 1.
    first = math.floor(math.log(math.sqrt(aim) / counts[-1], 4))
    start = law.period(first) / 16
    error = start * (start / mean) * float(shares @ counts) / 2
    total = start * shares.sum() - error / 2
    for band in count(first):
        area, doubt, survival = _band(law, band, counts, shares, total, aim)
        total, error = total + area, error + doubt
        # Past the band, using the first wait r₀ for r errs by at most n survivalⁿ⁻¹ E[r − r₀].
        left = further * float((shares * counts) @ min(survival, 1) ** (counts - 1))
        if not left > aim * total / 10:
            break
    return total + _residual_tail(law, law.period(band) / 4, counts, shares), error + left


def shortest_mean(
    law: Transmission, counts: Integers, shares: Floats, tolerance: float
) -> tuple[float, float]:
    """⟨r_s⟩ and its relative error, where n is each of the rising `counts` with these `shares`."""
    if is_infinite(law, counts):
        return math.inf, 0.0
    several = counts > 1
    total, error = 0.0, 0.0
    if several.any():
        total, error = _integral(law, counts[several], shares[several], tolerance)
    if not several[0]:
        total += shares[0] * link_mean(law.link, law.rule, closed=False)
    relative = float(error / total) + 1e-10
    if not relative <= tolerance:
        raise ToleranceError(
            f"The mean shortest time has a relative error of {relative:.1g}, and {tolerance:g} is "
            f"allowed: use {named('simulate.growth_rate')}."
        )
    return float(total), relative
