"""Laplace transforms along a vertical line, and their inversion by a filtered Fourier series.

A function is recovered on the times from T/4 to T from its transform at s_k = (26 + 2πik) / 4T.
A Fourier series repeats with the period 4T, but the real part of s_k damps each repeat by exp(−26).
A smooth filter on the terms makes the series converge faster than any power wherever the function
is smooth. A gap law with a hard minimum, or a sample of gaps, puts kinks in the function. Talbot's
and Stehfest's methods fail there. This one still converges, so adding terms measures its error.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy import fft, sparse, special

from smoulder._arrays import Floats

Complexes = NDArray[np.complex128]

DAMPING = 26.0  # The real part of each s_k, times the period.
HORIZON = 1.25
"""A gap of more than this many periods is damped so strongly that it can be left out."""

# `_fourier_sums` blurs each point over 14 cells on either side, by a Gaussian of this variance.
_SPREAD, _VARIANCE = 14, 3.0
_TAYLOR_TERMS = 17  # The series serves where |sτ| < 1, so its last term is below 1/17! = 3e-15.
_FILTERS = np.array([1, 0.75, 0.5])  # The filters' widths. The narrower two measure the error.


def abscissae(period: float, terms: int) -> Complexes:
    """The points s_k at which the transform is needed."""
    return np.asarray((DAMPING + 2j * math.pi * np.arange(terms)) / period, complex)


def _fourier_sums(x: Floats, weights: Floats, terms: int) -> Complexes:
    """Σ_j weights_j exp(−2πik x_j), by Gaussian gridding (Greengard and Lee, 2004)."""
    size = 4 * terms
    cells = (x * size).astype(np.int32)[:, None] + np.arange(
        1 - _SPREAD, _SPREAD + 1, dtype=np.int32
    )
    blur = np.exp((cells - size * x[:, None]) ** 2 / (-2 * _VARIANCE))
    starts = np.arange(x.size + 1, dtype=np.int32) * 2 * _SPREAD
    spread = sparse.csc_array((blur.ravel(), cells.ravel() % size, starts), (size, x.size))
    sharpen = np.exp(2 * _VARIANCE * (math.pi * np.arange(terms) / size) ** 2)
    scale = sharpen / math.sqrt(2 * math.pi * _VARIANCE)
    return fft.rfft(spread @ weights, axis=0)[:terms] * scale[:, None]


def losses(gaps: Floats, weights: Floats, period: float, terms: int) -> Complexes:
    """Σ_j weights_j (1 − exp(−s_k gaps_j)), for each k and each column of `weights`."""
    x, s = np.minimum(gaps, 2 * period) / period, abscissae(1, terms)
    short = x * abs(s[-1]) < 1
    middle = ~short & (x < HORIZON)
    damped = weights[middle] * np.exp(-DAMPING * x[middle, None])
    total = weights[~short].sum(0) - _fourier_sums(x[middle], damped, terms)
    # For a short gap, 1 − exp(−sτ) would cancel to few digits, so its Taylor series is used.
    powers = np.vander(x[short] * abs(s[-1]), _TAYLOR_TERMS + 1, increasing=True)[:, 1:]
    series = np.cumprod(-s[:, None] / abs(s[-1]) / np.arange(1, _TAYLOR_TERMS + 1), axis=1)
    return total - series @ (powers.T @ weights[short])


def _filtered(transform: Complexes, period: float) -> Complexes:
    """The series' coefficients under the full filter and two narrower ones, as rows."""
    fraction = np.arange(transform.size) / (transform.size * _FILTERS[:, None])
    coefficients = special.erfc(10.6 * (fraction - 0.5)) * (transform / period)
    coefficients[:, 0] /= 2
    return coefficients


def invert(transform: Complexes, period: float, t: Floats) -> tuple[Floats, Floats]:
    """The function at the times `t`, and its absolute error."""
    # exp(2πikx) factors over k = 64 a + b, which turns the sum into a matrix product.
    coefficients = _filtered(transform, period).reshape(len(_FILTERS), -1, 64)
    values = np.empty((len(_FILTERS), t.size))
    for start in range(0, t.size, 1024):
        x = t[start : start + 1024] / period
        inner = coefficients @ np.exp(2j * math.pi * np.arange(64)[:, None] * x)
        outer = np.exp(2j * math.pi * np.arange(0, transform.size, 64)[:, None] * x)
        values[:, start : start + 1024] = (inner * outer).sum(1).real * np.exp(DAMPING * x)
    return values[0], np.abs(values[1:] - values[0]).max(0)


def invert_evenly(transform: Complexes, period: float) -> tuple[Floats, Floats]:
    """Evenly spaced times from 1/16 to 1/4 of the period, and the values there for each filter."""
    terms = transform.size
    x = np.arange(terms, 4 * terms + 1) / (16 * terms)
    values = fft.ifft(_filtered(transform, period), 16 * terms, norm="forward")
    return x * period, values[:, terms : 4 * terms + 1].real * np.exp(DAMPING * x)
