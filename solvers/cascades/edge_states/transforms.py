"""Laplace transforms of the gaps' survival function Ψ, at any precision.

Gaver–Stehfest multiplies an error in the transform by 10^(1.3 M), so nothing here is a float.
Weibull and lognormal gaps have no closed form. Their Ψ is bounded and smooth in ln t, where the
density may be singular, so the trapezoid rule in u, with t ∝ exp(u − e^(−u)), converges
geometrically. The abscissae are multiples of one s: one exponential at each node serves them all.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from gmpy2 import mpz
from scipy.optimize import brentq

from smoulder.gaps import Exponential, Gamma, Lognormal, PowerLaw, Weibull
from smoulder.solvers.cascades.edge_states.table import as_written

SMOOTH = (Exponential, Gamma, Weibull, Lognormal)
TRANSFORMABLE = (*SMOOTH, PowerLaw)

_STRIP = 1.2
"""The half-width of the strip about real u in which exp(−s t) stays small. It sets the spacing of
the nodes, and must be safely below π/2, where that factor stops decaying."""


@dataclass(frozen=True)
class Transform:
    """A law in units of the window: its mean, Ψ(1), and Ψ̂ at s, 2s, 3s, …"""

    mean: Any
    survival: Any
    values: list[Any]


def _trapezoid(
    mp: Any, survival: Callable[[Any], Any], mean: Any, spacing: float, s: Any, count: int
) -> Transform:
    """Ψ̂ by the trapezoid rule, where `survival` gives Ψ from ln t.

    The sums are in fixed point, which is several times faster than mpmath's floats.
    """
    unit = min(1 / (s * count), mean / 2)
    h, log_unit, one = mp.mpf(spacing), mp.log(unit), mp.ldexp(1, mp.prec)
    weights: list[Any] = []
    factors: list[Any] = []
    index = -math.ceil(math.log(mp.prec) / spacing)
    while index <= 0 or weights[-1] * factors[-1] >> mp.prec:
        bend = mp.exp(-index * h)
        log_t = log_unit + index * h - bend
        t = mp.exp(log_t)
        weights.append(mpz(int(survival(log_t) * t / unit * (1 + bend) * one)))
        factors.append(mpz(int(mp.exp(-s * t) * one)))
        index += 1
    terms, decay, values = np.array(weights, object), np.array(factors, object), []
    for _ in range(count):
        terms = np.trim_zeros(terms * decay[: terms.size] >> mp.prec, "b")
        values.append(int(terms.sum()) * h * unit / one)
    return Transform(mean, survival(mp.zero), values)


def _weibull(mp: Any, mean: Any, ratio: Any, s: Any, count: int) -> Transform:
    def misfit(x: Any) -> Any:
        return mp.loggamma(1 + 2 * x) - 2 * mp.loggamma(1 + x) - mp.log1p(ratio**2)

    rough = math.exp(brentq(lambda y: float(misfit(mp.exp(y))), -30, 10))
    power = mp.findroot(misfit, (rough, rough * (1 + 1e-9)), verify=False, tol=mp.eps)
    log_scale = mp.log(mean) - mp.loggamma(1 + power)

    def survival(log_t: Any) -> Any:
        return mp.exp(-mp.exp(min((log_t - log_scale) / power, 1000)))

    spacing = 2 * math.pi * _STRIP * min(1, rough) / (mp.prec * math.log(2))
    return _trapezoid(mp, survival, mean, spacing, s, count)


def _lognormal(mp: Any, mean: Any, ratio: Any, s: Any, count: int) -> Transform:
    variance = mp.log1p(ratio**2)
    centre, width = mp.log(mean) - variance / 2, mp.sqrt(2 * variance)
    depth = mp.prec * math.log(2)
    strip = min(_STRIP, float(width) * math.sqrt(depth))
    spacing = 2 * math.pi * strip / (depth + float(strip / width) ** 2)
    return _trapezoid(mp, lambda x: mp.erfc((x - centre) / width) / 2, mean, spacing, s, count)


def _power_law(mp: Any, gaps: PowerLaw, window: Any, s: Any, count: int) -> Transform:
    alpha, low = as_written(mp, gaps.alpha), as_written(mp, gaps.min) / window
    high = mp.inf if gaps.max is None else as_written(mp, gaps.max) / window
    damping = 0 if gaps.cutoff is None else window / as_written(mp, gaps.cutoff)

    def integral(power: Any, rate: Any, start: Any) -> Any:
        """∫ t^(−power) e^(−rate t) dt, from `start` to the longest gap."""
        if not rate:
            rise = 1 - power
            return (high**rise - start**rise) / rise if rise else mp.log(high / start)
        ends = (t ** (1 - power) * mp.expint(power, rate * t) for t in (start, high))
        return next(ends) - (next(ends) if high < mp.inf else 0)

    total = integral(alpha, damping, low)
    # The states do not depend on Ψ past the window, so there its kinks may be left out.
    values = [
        (1 - (integral(alpha, damping + k * s, low) / total if low < 1 else 0)) / (k * s)
        for k in range(1, count + 1)
    ]
    survival = integral(alpha, damping, max(low, mp.one)) / total if high > 1 else mp.zero
    return Transform(integral(alpha - 1, damping, low) / total, survival, values)


def transform(mp: Any, gaps: Any, window: float, s: Any, count: int) -> Transform:
    """Ψ̂ at the first `count` multiples of `s`, to the precision of the context `mp`."""
    if isinstance(gaps, PowerLaw):
        return _power_law(mp, gaps, as_written(mp, window), s, count)
    mean = as_written(mp, gaps.mean) / as_written(mp, window)
    ratio = as_written(mp, gaps.sd) / as_written(mp, gaps.mean)
    if isinstance(gaps, Weibull):
        return _weibull(mp, mean, ratio, s, count)
    if isinstance(gaps, Lognormal):
        return _lognormal(mp, mean, ratio, s, count)
    shape = ratio**-2
    points = [k * s for k in range(1, count + 1)]
    values = [-mp.expm1(-shape * mp.log1p(z * mean / shape)) / z for z in points]
    return Transform(mean, mp.gammainc(shape, shape / mean, regularized=True), values)
