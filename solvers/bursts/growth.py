"""The exponential growth of an outbreak on a tree of bursty links."""

import math
from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np
from scipy.optimize import brentq

from smoulder._checks import choice, number
from smoulder._spelling import named, option
from smoulder.errors import InputError, ToleranceError
from smoulder.gaps import Exponential
from smoulder.links.bursts import BurstyLink, Renewal
from smoulder.networks.degrees import MAX_DEGREE
from smoulder.notes import Note, gather
from smoulder.questions.branching import Branching
from smoulder.rules.per_contact import SI, Steps
from smoulder.solvers.bursts import shortest
from smoulder.solvers.bursts.passage import METHODS, check_joint_law, numeric_rule
from smoulder.solvers.bursts.transmission import Transmission, transmission
from smoulder.solvers.epidemics.growth_rate import GrowthRate


def _tolerance(law: Transmission) -> float:
    return 1e-7 if law.independent else 1e-4


@lru_cache(maxsize=4)
def _transform(law: Transmission, level: int) -> Callable[[float], float]:
    """The Laplace transform Q̂(s) = E[exp(−s r)] of the transmission time r, for real s > 0."""
    chain = law.chain(level=level)
    gaps, weights = chain.quadrature(law.gaps.mean / MAX_DEGREE)

    def transform(s: float) -> float:
        losses = -np.expm1(-s * np.minimum(gaps, 50 / s)) @ weights
        residual, shortfall = chain.transforms(law.rule, np.array([s]), losses[None])
        return float(residual[0] - shortfall[0])

    return transform


def _transform_at(law: Transmission, s: float) -> float:
    return _transform(law, 0)(s)


def _shortest(law: Transmission, tree: Branching) -> tuple[float, float]:
    if law.rule == SI(0):
        return math.inf, 0.0
    return shortest.shortest_mean(law, tree.counts, tree.shares, _tolerance(law))


def _root(law: Transmission, onward: float, level: int) -> float:
    """The growth rate a, at which onward × Q̂(a) = 1.

    `onward` is the mean number of further links at a node. With μ for the mean gap, Q̂(s) is below
    1/(sμ), so the search can start from onward / μ and go down.
    """
    transform, unit = _transform(law, level), law.gaps.mean

    def surplus(x: float) -> float:
        return onward * transform(math.exp(x) / unit) - 1

    high = math.log(2 * onward)
    while surplus(high - 3) <= 0:
        high -= 3
        if high < -400:
            raise ToleranceError("The growth rate is below 1e-170 per mean gap: too small to find.")
    return math.exp(brentq(surplus, high - 3, high, xtol=1e-14, rtol=1e-15)) / unit


@lru_cache(maxsize=64)
def _numeric_rate(law: Transmission, onward: float) -> tuple[float, float]:
    """The rate and its relative error, found by refining the chain until the rate settles."""
    rate, tolerance = _root(law, onward, 0), _tolerance(law)
    # The rounding error of Q̂ is absolute, so it matters where Q̂ is small or only just below 1.
    rounding = 1e-14 * (onward + 1 / (onward - 1) + law.rule.count_and_chance[0])
    for level in range(1, 7):
        rough, rate = rate, _root(law, onward, level)
        error = abs(rough / rate - 1) + rounding
        if error < tolerance / 100:
            break
    if not error <= tolerance:
        raise ToleranceError(
            f"The growth rate has a relative error of {error:.1g}, and {tolerance:g} is allowed: "
            f"use {named('simulate.growth_rate')}."
        )
    copula_error = 0.0 if law.independent else law.link.copula.error  # type: ignore[union-attr]
    return rate, error + copula_error


def _poisson_rate(mean: float, rule: SI | Steps, onward: float) -> float:
    if isinstance(rule, SI):
        return (onward - 1) * rule.prob / mean
    return math.expm1(math.log(onward) / rule.count) / mean


def bursts_growth_rate(
    link: BurstyLink, rule: SI | Steps, tree: Branching, method: str
) -> GrowthRate:
    """`solvers.growth_rate` on `Bursts` and `Renewal` links."""
    number("memory", link.memory)
    rule = numeric_rule(rule)
    check_joint_law(link, rule, "the growth rate", "simulate.growth_rate")
    law = transmission(link, rule)
    poisson = isinstance(link.gaps, Exponential) and law.independent
    if choice("method", method, METHODS) == "auto":
        method = "closed-form" if poisson else "numeric"
    if method == "closed-form" and not poisson:
        raise InputError(
            "The growth rate has a closed form only for exponential gaps without memory: use "
            f"{option('method', 'numeric')}."
        )
    rate, relative, error, note = math.nan, math.nan, math.nan, tree.stalled
    if note is None and method == "closed-form":
        rate, relative, error = _poisson_rate(link.gaps.mean, rule, tree.mean), 1.0, 0.0
    elif note is None:
        (rate, error), relative = _numeric_rate(law, tree.mean), 1.0
        if not law.independent:
            plain, plain_error = _numeric_rate(transmission(Renewal(link.gaps), rule), tree.mean)
            relative, error = rate / plain, error + plain_error
    if note is None and shortest.is_infinite(law, tree.counts):
        note = Note(
            "infinite-mean",
            f"The gaps' tail is so heavy that even the shortest of {tree.counts[0]} transmission "
            "time(s) has an infinite mean.",
        )
    return GrowthRate(
        rate=rate,
        relative_rate=relative,
        method=method,
        error=error,
        notes=gather(note),
        _tree=tree,
        _discrete=False,
        _transform=partial(_transform_at, law),
        _solve_shortest=partial(_shortest, law, tree),
    )
