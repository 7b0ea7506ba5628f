"""Whether an edge keeps its phase, as it does if its gaps are nearly regular or on a clock.

Two such edges whose windows miss each other now go on missing each other for many gaps. A Markov
chain with few states forgets that, so it overrates how soon a node's contacts coincide.

Events keep their phase at the angular frequency ω if ω times a gap is nearly always close to a
whole number of turns. Then d(ω) = |1 − E exp(iω gap)|, which rises from 0 at ω = 0, comes back to
near 0. For exponential and burstier gaps it only rises.
"""

from typing import Any

import numpy as np
from scipy import fft

MAY_KEEP_PHASE = 0.6
"""Below this `phase_loss`, matched classes are tested against the true edges. Gamma gaps pass it
near sd/mean = 0.35, and the phase moves t_c by under 1% down to 0.2, so there is a wide margin."""

KEEPS_PHASE = 0.25
"""Below this `phase_loss`, the paper's walk has a warning. Gamma gaps pass it near sd/mean = 0.2,
where the walk is still within a few percent."""

_FASTEST = 16
"""Periods shorter than both the window and the mean gap by this factor are ignored. They change
the chance that two windows overlap by less than one part in its square."""

_STEPS = 8
"""Gaps are rounded to this many steps in the shortest period, which adds under 0.03 to d."""

_QUANTILES = 2**12
"""The law is taken as this many gaps, which gives d to about 0.02."""

_LENGTH = 2**18
"""The number of steps in the Fourier transform. It resolves gaps of some hundreds of windows."""


def phase_loss(gaps: Any, window: float) -> float:
    """The least value of d as a share of its highest at any lower frequency.

    It is near 0 for regular gaps and for gaps on a clock, and near 1 for gaps with no rhythm.
    """
    step = min(window, gaps.mean) / (_FASTEST * _STEPS)
    # Gaps far shorter than any period leave the phase as it was, and would hide the others.
    shares = 1 - float(gaps.survival(step)) * (np.arange(_QUANTILES) + 0.5) / _QUANTILES
    places = np.rint(gaps.quantile(np.minimum(shares, 1 - 1e-15)) / step) % _LENGTH
    chances = np.bincount(places.astype(np.int64), minlength=_LENGTH) / _QUANTILES
    apart = np.abs(1 - fft.rfft(chances)[1 : _LENGTH // _STEPS + 1])
    return float((apart / np.maximum(np.maximum.accumulate(apart), 1e-12)).min())
