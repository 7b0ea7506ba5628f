"""The sampling tables of a law that has no sampler of its own."""

from typing import Protocol

import numpy as np
from scipy import special
from scipy.interpolate import PchipInterpolator

from smoulder._arrays import Floats
from smoulder.errors import ToleranceError
from smoulder.gaps.quadrature import bell
from smoulder.gaps.sampling import LOWEST_SCORE, PER_SCORE, TABLE, Sampler, sampler

_TOLERANCE = 1e-5  # The largest relative error that a table may have in the law's mean.


class Tabulable(Protocol):
    """What the tables need from a gap law."""

    mean: float

    @property
    def support(self) -> tuple[float, float]: ...

    def at_score(self, z: Floats) -> Floats: ...

    def score_reach(self, order: int) -> float: ...


def tabulate(law: Tabulable) -> Sampler:
    """Tabulate ln τ against its score z, and the spanning gap's z against a normal variate.

    Gaps τ span a given moment in proportion to their length, so that gap's z has the density
    φ(z) τ(z) / mean, where φ is the standard normal density.
    """
    z = np.arange(LOWEST_SCORE * PER_SCORE, law.score_reach(1) * PER_SCORE + 1) / PER_SCORE
    gaps, middles = law.at_score(z), (z[1:] + z[:-1]) / 2
    ends, between = gaps * bell(z), law.at_score(middles) * bell(middles)
    masses = (ends[:-1] + 4 * between + ends[1:]) / (6 * PER_SCORE)
    if not abs(masses.sum() / law.mean - 1) < _TOLERANCE:
        raise ToleranceError(
            f"The quantiles of {law} give a mean of {masses.sum():.7g} in place of "
            f"{law.mean:.7g}, so it cannot be sampled. Its tail is too heavy, or its density has "
            "holes: cut the tail, or give a large sample of it as an Empirical law."
        )
    below = np.cumsum(masses)[:-1] / masses.sum()
    above = np.cumsum(masses[::-1])[::-1][1:] / masses.sum()
    variates = np.where(below < 0.5, special.ndtri(below), -special.ndtri(above))
    variates, kept = np.unique(np.clip(variates, -12, 12), return_index=True)
    even = np.arange(LOWEST_SCORE * PER_SCORE, 1 - LOWEST_SCORE * PER_SCORE) / PER_SCORE
    spanning = PchipInterpolator(variates, z[1:-1][kept])(np.clip(even, *variates[[0, -1]]))
    return sampler(TABLE, *law.support, np.log(np.maximum(gaps, 5e-324)), spanning)
