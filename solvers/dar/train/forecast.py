"""Forecasting a sequence that approaches its limit as a sum of decaying exponentials.

The rates come from a matrix pencil (Hua and Sarkar, 1990) on the later part of the sequence. A
fit is judged by how far its whole future lies from that of a fit made without the last fifth,
and from that of a fit with one exponential more or fewer.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from smoulder._arrays import Floats

_SAMPLES = 41  # The most evenly spaced values that one fit uses.
_MAX_MODES = 9  # The most exponentials in a fit.
_MAX_LISTED = 2**22  # A fit that takes this many steps to settle is dropped.
_SETTLED = 1e-14  # An exponential has died out once it is below this share of the limit.


@dataclass(frozen=True)
class Forecast:
    """The forecast at time t, which is limit + Σ sizes × exp(rates × (t − origin))."""

    limit: float
    sizes: NDArray[np.complex128]
    rates: NDArray[np.complex128]
    origin: int

    def __call__(self, t: Floats) -> Floats:
        values = np.full(t.size, self.limit)
        for size, rate in zip(self.sizes, self.rates, strict=True):
            values += (size * np.exp(rate * (t - self.origin))).real
        return values

    @property
    def end(self) -> float:
        """The time from which only the limit is left."""
        excess = np.log(np.maximum(abs(self.sizes) / (_SETTLED * self.limit), 1))
        return self.origin + float((excess / -self.rates.real).max(initial=0))


def _forecasts(values: Floats) -> dict[int, Forecast]:
    """The fits that decay to a positive limit, by their number of exponentials."""
    # A train's sweeps alternate in direction, so its errors are smooth only at an even stride.
    stride = 2 * max(round(values.size / (4 * _SAMPLES)), 1)
    samples = values[::-stride][: min(_SAMPLES, 2 * values.size // (3 * stride))][::-1]
    origin = values.size - 1 - stride * (samples.size - 1)
    fits = {0: Forecast(values[-1], np.empty(0, complex), np.empty(0, complex), origin)}
    basis = np.linalg.svd(sliding_window_view(np.diff(samples), samples.size // 2))[2].T
    for modes in range(1, min(_MAX_MODES, len(basis) - 2) + 1):
        shift = np.linalg.lstsq(basis[:-1, :modes], basis[1:, :modes])[0]
        roots = np.linalg.eigvals(shift).astype(complex)
        if not ((abs(roots) < 1) & (abs(roots) > 0)).all():
            continue
        powers = np.append(1, roots) ** np.arange(samples.size)[:, None]
        level, *sizes = np.linalg.lstsq(powers, samples - samples[-1])[0]
        fit = Forecast(samples[-1] + level.real, np.array(sizes), np.log(roots) / stride, origin)
        if fit.limit > 0 and fit.end < _MAX_LISTED:
            fits[modes] = fit
    return fits


def forecast(values: Floats, relaxation: float) -> tuple[Forecast, float]:
    """The best forecast of at least 32 positive values, and its largest relative error.

    A drift too slow to be fitted could go on for as long as `relaxation`, and counts as error.
    """
    known = 2 * (2 * values.size // 5)
    now, before = _forecasts(values), _forecasts(values[: known + values.size % 2])
    future = values.size * np.append(np.linspace(1, 2, 40), np.geomspace(2, 1e6, 60))
    best, least = now[0], math.inf
    for modes in sorted(now.keys() & before.keys()):
        ahead = now[modes](future)
        missed = abs(before[modes](np.arange(known, values.size, 1.0)) / values[known:] - 1).max()
        drift = (missed + 2.0**-52) * max(relaxation / (values.size - known), 1)
        error = max(abs(before[modes](future) / ahead - 1).max(), drift)
        if modes - 1 in now or modes + 1 in now:
            others = (now[m](future) for m in (modes - 1, modes + 1) if m in now)
            error = max(error, min(abs(other / ahead - 1).max() for other in others))
        if error < least and ahead.min() > 0:
            best, least = now[modes], float(error)
    # Two slow exponentials look like one to both fits until the values span their time scale.
    return best, least * (1 + relaxation / values.size) ** 2


def continued(values: Floats, future: Forecast) -> Floats:
    """The values, and then their forecast until it has settled. The last entry is the limit."""
    later = future(np.arange(values.size, future.end, dtype=float))
    return np.concatenate([values, later, [future.limit]])
