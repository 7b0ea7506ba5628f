"""The phase boundary of any small graph, as the root in q of ⟨τ⟩₂ − max(⟨τ⟩₁, ⟨τ⟩∞)."""

import functools
import math
from collections.abc import Callable
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.special import expit

from smoulder.errors import LimitError, ToleranceError
from smoulder.links.dar import DAR
from smoulder.solvers.dar.graph.reduction import Reduction
from smoulder.solvers.dar.graph.routes import Route
from smoulder.solvers.dar.graph.tensor import find_stages
from smoulder.solvers.dar.link.law import LinkLaw
from smoulder.solvers.dar.passage import solve_route

TOLERANCE = 1e-6
"""The largest relative error with which a boundary's q is given."""
_LAST_LOG_ODDS = math.log(1e7)
"""The search goes up to this log(q / (1 − q))."""
_QUICK_STATES = 1024
"""With at most this many unknowns at p = 2, the tensor equations are tried first, and exact
fractions last."""

Mean = Callable[[DAR, float, Route], tuple[Any, float]]
"""A mean, up to a constant that is the same for every link, and its relative error."""


def _by_tensor(link: DAR, prob: float, route: Route) -> tuple[Any, float]:
    time = solve_route(link, prob, route, "tensor")
    return time.mean, time.error


def _by_excess(link: DAR, prob: float, route: Route) -> tuple[Any, float]:
    """The mean less the shortest possible time.

    With many links in parallel the two are almost equal, and rounding would hide the effect of p.
    """
    assert route.parts is not None
    depth = max((1 - prob * link.y) ** len(route.edges), 1e-200)
    excess, error = Reduction(LinkLaw(link, prob), route.parts, depth).mean(beyond_least=True)
    return (excess, error) if excess > 1e-205 else (1.0, math.inf)


def _by_rationals(link: DAR, prob: float, route: Route) -> tuple[Any, float]:
    """The exact mean, with q rounded for speed so that q and 1 − q both keep nine digits."""
    small = Fraction(f"{min(link.q, 1 - link.q):.8e}")
    exact = DAR(link.p, small if link.q < 0.5 else 1 - small, Fraction(str(link.y)))
    return solve_route(exact, Fraction(str(prob)), route).mean, 0.0


def _root(mean: Mean, y: float, prob: float, route: Route) -> tuple[float, float]:
    """The least q at which ⟨τ⟩₂ exceeds both other means, or NaN; and its relative error."""
    memoryless = mean(DAR(1, 0.0, y), prob, route)[0]

    @functools.cache
    def margin(log_odds: float) -> tuple[float, float]:
        q = float(expit(log_odds))
        (first, noise), (second, more) = (mean(DAR(p, q, y), prob, route) for p in (1, 2))
        return float(1 - max(first, memoryless) / second), noise + more

    below, resolution = -math.inf, 1e-8 if mean is _by_rationals else 1e-12
    # One link's boundary is near q = 2λy where that is small, so the scan starts well below.
    for point in np.arange(math.log(prob * y) - 2, _LAST_LOG_ODDS + 2, 2):
        value, noise = margin(point)
        if value < -noise:
            below = point
        elif value > noise:
            if below == -math.inf:
                break
            root = brentq(lambda x: margin(x)[0], below, point, xtol=resolution)
            slope = abs(margin(root + 1e-2)[0] - margin(root)[0]) / 1e-2
            q = float(expit(root))
            return q, (1 - q) * (margin(root)[1] / max(slope, 1e-300) + 2 * resolution) + 2.0**-52
    return math.nan, 0.0 if below >= _LAST_LOG_ODDS else math.inf


def boundary_by_search(y: float, prob: float, route: Route) -> tuple[float, float]:
    """The boundary's q and its relative error, by the quickest method that is accurate enough."""
    ways: list[Mean] = [_by_tensor] if route.parts is None else [_by_excess]
    with suppress(LimitError):
        find_stages(route, 2, _QUICK_STATES)
        ways = list(dict.fromkeys([_by_tensor, *ways, _by_rationals]))
    for mean in ways:
        q, error = _root(mean, y, prob, route)
        if error <= TOLERANCE:
            return q, error
    raise ToleranceError(
        f"At y = {y} and λ = {prob} the means at p = 1 and 2 are too close to place the boundary "
        f"to a relative error of {TOLERANCE} on this graph. Move y away from 0 and 1."
    )
