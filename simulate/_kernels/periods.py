"""Latent and infectious periods, and links that differ in their rate of contact, inside kernels.

Both are optional. A kernel that is given None for them is compiled without them.
"""

import math

import numpy as np

from smoulder._arrays import Floats
from smoulder._runtime.jit import inner
from smoulder._runtime.streams import Stream
from smoulder.gaps.sampling import SAMPLE, Sampler, draw_gap, sampler
from smoulder.rules.base import Rule
from smoulder.rules.per_contact import Recovering

Periods = tuple[Sampler, Sampler, bool]
"""The samplers of the latent and the infectious period, and whether to round up to whole steps."""


def pack_periods(rule: Rule, discrete: bool) -> Periods | None:
    """A rule's periods as kernels take them, or None if nobody recovers under it."""
    if not isinstance(rule, Recovering):
        return None
    latent, infectious = (
        sampler(SAMPLE, 0, 0, np.array([time]), np.array([time]))
        if isinstance(time, float)
        else time.sampler
        for time in rule.periods(discrete)
    )
    return latent, infectious, discrete


@inner
def draw_periods(periods: Periods | None, stream: Stream) -> tuple[float, float]:
    """How long one infected node is latent, and then infectious."""
    if periods is None:
        return 0.0, math.inf
    latent, infectious = draw_gap(periods[0], stream), draw_gap(periods[1], stream)
    if periods[2]:
        return np.ceil(latent), max(np.ceil(infectious), 1.0)
    return latent, infectious


@inner
def weight_at(weights: Floats | None, place: int) -> float:
    """The factor by which one link's contacts come faster."""
    if weights is None:
        return 1.0
    return weights[place]
