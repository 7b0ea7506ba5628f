"""Edge states for gaps on a lattice: convolution powers, by exponentially tilted FFTs.

Let the window be N steps long, p_i the chance of a gap of i steps, and A_i that of a longer one.
In generating functions, E_j ∝ [z^(N−1)] A² p^(j−1) and f_j ∝ [z^N] K p^j, with K a form of A.

An FFT's error is a share of its largest value, which would swamp a rare state. Multiplying every
sequence by e^(−θ i) commutes with convolution, and the θ that minimises Chernoff's bound moves the
wanted coefficient to the peak. So each entry keeps its relative accuracy.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft
from scipy.optimize import minimize_scalar

from smoulder._arrays import Array
from smoulder.solvers.cascades.edge_states.table import UNDERFLOW

_PADDING = 4
"""The FFT is this many windows long. Sums of gaps beyond that wrap round to its start."""

_DAMPING = 8.0
"""A further tilt of e^(−8 i/N) leaves e^(−32) of whatever wraps round the padded array."""

_CLEAN = 1e-10
"""An entry gets a tilt of its own if the last one leaves it a relative error above this, which is
a hundredth of what the default of 8 digits allows."""


class _Sequence:
    """A sequence of numbers from 0 up, held as the logs of those above 0."""

    def __init__(self, values: Array) -> None:
        self.places = np.flatnonzero(values > 0)
        self.logs = np.log(values[self.places])

    def tilted(self, theta: float) -> tuple[Array, float]:
        """The entries times e^(−θ i), scaled to sum to 1, and the log of their former sum."""
        logs = self.logs - theta * self.places
        peak = logs.max()
        values = np.exp(np.maximum(logs - peak, -700))
        return values / values.sum(), peak + math.log(values.sum())

    def spectrum(self, theta: float, length: int) -> tuple[Array, float]:
        values, log_sum = self.tilted(theta)
        return fft.rfft(np.bincount(self.places, values, length)), log_sum


@dataclass(frozen=True)
class Lattice:
    """p_i and A_i for i = 0..N. `ties` is the share of sums of N steps that count as inside."""

    chances: Array
    longer: Array
    ties: float


class _Tilt:
    """The spectra at the tilt that suits one entry. It serves that entry and the next few."""

    def __init__(self, p: _Sequence, a: _Sequence, lattice: Lattice, power: int, ends: int) -> None:
        steps = self._steps = lattice.chances.size - 1

        def bound(y: float) -> float:
            theta = math.sinh(y) / steps
            return (
                power * p.tilted(theta)[1] + ends * a.tilted(theta)[1] + theta * (steps + 1 - ends)
            )

        reach = math.asinh(50 * steps)
        best = minimize_scalar(bound, bounds=(-reach, reach), options={"xatol": 0.004}).x
        saddle = math.sinh(best) / steps
        self._saddle, self._theta = saddle, saddle + _DAMPING / steps
        self._length = length = 2 * fft.next_fast_len(_PADDING * steps // 2 + 1, real=True)
        self._p, self._log_p = p.spectrum(self._theta, length)
        self._a, self._log_a = a.spectrum(self._theta, length)
        tallest, log_a = a.tilted(saddle)
        self._chernoff = p.tilted(saddle)[1], log_a, math.log(tallest.max())

        frequencies = np.arange(self._p.size)
        self._shift = np.exp(-self._theta - 2j * np.pi * frequencies / length)
        self._terms = self._a * np.exp(2j * np.pi * (frequencies * steps % length) / length)
        self._terms[1:-1] *= 2
        self._terms *= self._p**power
        self._power, self._ties = power, lattice.ties

    def entry(self, power: int, ends: int) -> tuple[float, float]:
        """The coefficient with `power` gaps and `ends` factors A, and a bound on its error."""
        if power > self._power:
            self._terms *= self._p ** (power - self._power)
            self._power = power
        last = self._a * self._shift if ends == 2 else self._ties + (1 - self._ties) * self._shift
        terms = self._terms * last
        scale = power * self._log_p + ends * self._log_a + self._theta * self._steps
        log_p, log_a, log_tallest = self._chernoff
        ceiling = (
            power * log_p + ends * log_a + log_tallest + self._saddle * (self._steps + 1 - ends)
        )
        if ceiling + max(0, -self._saddle) < math.log(UNDERFLOW):
            return 0.0, UNDERFLOW
        if max(scale, ceiling) > 600:
            return 0.0, math.inf
        size = math.exp(scale) / self._length
        rounding = 2e-16 * (power + 4 + abs(scale)) * float(np.abs(terms).sum()) * size
        wrapped = math.exp(ceiling - _DAMPING * _PADDING)
        return float(terms.real.sum()) * size, rounding + wrapped + UNDERFLOW


def coefficients(lattice: Lattice, wanted: Array) -> tuple[Array, Array]:
    """Values and errors where `wanted`, for j ≥ 1: E_j τ/step in row 0, and f_j τ in row 1."""
    values, errors = np.zeros((2, *wanted.shape))
    p, a = _Sequence(lattice.chances), _Sequence(lattice.longer)
    if not p.places.size:
        values[0, 1:2] = lattice.longer[:-1] @ lattice.longer[-2::-1]
        return values, 1e-14 * values + UNDERFLOW * wanted
    tilt = None
    for j, row in np.argwhere(wanted.T).tolist():
        power, ends = j - 1 + row, 2 - row
        value, error = tilt.entry(power, ends) if tilt else (0.0, math.inf)
        if error > _CLEAN * value + 2 * UNDERFLOW:
            tilt = _Tilt(p, a, lattice, power, ends)
            value, error = min((value, error), tilt.entry(power, ends), key=lambda pair: pair[1])
        values[row, j], errors[row, j] = value, error
    return values, errors
