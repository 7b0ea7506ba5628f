"""The closed forms of Hiraoka and Jo (2018), derived by SymPy.

The gaps have the mean ``mu``, the sd ``sigma`` and the memory ``M``. A contact infects with the
chance ``eta``, or the ``L``-th one does, and ``k`` is the degree. ``gam`` (γ) is the factor by
which the correlation of two gaps falls for each gap between them. The symbols carry no assumptions,
so an expression that is printed and read back equals the original.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import sympy
from sympy import Expr, oo

from smoulder._checks import integer

mu, sigma, M, eta, gam, k, L = sympy.symbols("mu sigma M eta gam k L")
alpha, n, tau_min, tau_max, tau_c = sympy.symbols("alpha n tau_min tau_max tau_c")
r_min, epsilon, g0, g1 = sympy.symbols("r_min epsilon g0 g1")
delta, delta0, delta1 = sympy.symbols("delta delta0 delta1")

MAX_FORMULA_STEPS = 100  # The most `steps` for which the correlations are written out one by one.

_lag = sympy.Symbol("j")
_count = sympy.Dummy("l", integer=True, nonnegative=True)
_small = sympy.Dummy("x", positive=True)


def _sum(term: Expr, limits: tuple[Any, ...]) -> Expr:
    """A geometric sum, on the branch where it converges and its ratio is not 1."""
    total = sympy.summation(term, limits)
    return total.replace(
        sympy.Piecewise,
        lambda *pieces: next(value for value, case in pieces if not isinstance(case, sympy.Eq)),
    )


def _first_wait_and_lag(memory: Expr) -> tuple[Expr, Expr]:
    """The mean wait for the first contact, and what a later gap adds to it (Eqs. A4 and A5).

    The infection falls uniformly inside a gap τ, so r runs from the later gaps' sum to τ more.
    `memory` is the correlation of τ with the later gap.
    """
    gap, later, r = sympy.symbols("tau later r", cls=sympy.Dummy)
    area = sympy.expand(sympy.integrate(r, (r, later, later + gap)) / mu)
    first = area.subs(later, 0)
    return (
        sympy.expand(first.subs(gap**2, mu**2 + sigma**2)),
        sympy.expand((area - first).subs(gap * later, mu**2 + memory * sigma**2)),
    )


def _mean(total: Callable[[Expr], Expr], memory: Expr) -> Expr:
    """The mean transmission time. `total` sums a term in the lag j over the further gaps."""
    first, lag = _first_wait_and_lag(memory)
    return sum((first.coeff(unit) + total(lag.coeff(unit))) * unit for unit in (mu, sigma**2 / mu))


@cache
def _reached() -> Expr:
    """The chance that at least j contacts fail, summed from the weights η (1 − η)^l of Eq. 22."""
    return sympy.simplify(_sum((1 - _small) * _small**_count, (_count, _lag, oo)))


def _over_failures(term: Expr) -> Expr:
    return sympy.factor(_sum(_reached() * term, (_lag, 1, oo))).subs(_small, 1 - eta)


def _each_lag(weight: Expr, last: Expr, steps: int | None) -> Expr:
    """Σ weight × M_j over the lags j, where M_j is the correlation of gaps j apart.

    It is written out up to j = `steps` − 1, or with None is left as a sum up to `last`.
    """
    if steps is None:
        return sympy.Sum(weight * sympy.Function("M")(_lag), (_lag, 1, last))
    lags = range(1, integer("steps", steps, most=MAX_FORMULA_STEPS))
    return sympy.Add(*(weight.subs(_lag, lag) * sympy.Symbol(f"M{lag}") for lag in lags))


def one_step_mean() -> Expr:
    """The mean transmission time when the first contact infects (Hiraoka and Jo, Eq. 5)."""
    return _first_wait_and_lag(M)[0]


def two_step_mean() -> Expr:
    """The mean transmission time when the second contact infects (Hiraoka and Jo, Eq. 11)."""
    return _mean(lambda term: term, M)


def steps_mean(steps: int | None = 4) -> Expr:
    """The mean transmission time when contact number `steps` infects, in the correlations M1,
    M2, … of gaps that lie 1, 2, … apart (Hiraoka and Jo, Eq. 27).

    With ``steps=None`` it is the sum for any L.
    """
    memories = _each_lag(sympy.S.One, L - 1, steps)
    further = L - 1 if steps is None else int(steps) - 1
    return _mean(lambda term: memories if term == M else _sum(term, (_lag, 1, further)), M)


def steps_mean_geometric() -> Expr:
    """The mean transmission time when the L-th contact infects, if M_j = gam^(j-1) M (Hiraoka
    and Jo, Eq. 27)."""
    return _mean(lambda term: _sum(term, (_lag, 0, L - 2)), M * gam**_lag)


def prob_mean(steps: int | None = 4) -> Expr:
    """The mean transmission time when each contact infects with probability eta, if only gaps
    fewer than `steps` apart are correlated, by M1, M2, … (Hiraoka and Jo, Eq. 28).

    With ``steps=None`` it is the infinite sum.
    """
    memories = _each_lag(_reached().subs(_small, 1 - eta), oo, steps)
    return _mean(lambda term: memories if term == M else _over_failures(term), M)


def prob_mean_geometric() -> Expr:
    """The mean transmission time when each contact infects with probability eta, if
    M_j = gam^(j-1) M (Hiraoka and Jo, Eq. 29)."""
    return _mean(_over_failures, M * gam ** (_lag - 1))


def power_law_moment() -> Expr:
    """The n-th moment of the power law with a minimum and an exponential cutoff (Hiraoka and Jo,
    Eq. 3)."""
    order, x = sympy.Dummy("a", real=True), sympy.Dummy("x", positive=True)
    tail = sympy.integrate(x ** (order - 1) * sympy.exp(-x), (x, _small, oo))
    tail = sympy.gammasimp(sympy.expand(tail.rewrite(sympy.uppergamma)))
    area = (tau_c**order * tail).subs(_small, tau_min / tau_c)
    return sympy.powsimp(area.subs(order, n + 1 - alpha) / area.subs(order, 1 - alpha))


def bounded_power_law_moment() -> Expr:
    """The n-th moment of the power law between a minimum and a hard maximum."""
    order = sympy.Dummy("a", real=True)
    area = sympy.integrate(_small ** (order - 1), (_small, tau_min, tau_max))
    return area.subs(order, n + 1 - alpha) / area.subs(order, 1 - alpha)


def _ratio(shortest: Expr) -> Expr:
    """The growth rate relative to that at M = 0, taking it as inverse to `shortest` (Eq. 14)."""
    return shortest.subs(M, 0) / shortest


def relative_growth() -> Expr:
    """The relative growth rate a/a0 of two-step contagion, from the fitted shortest time (Hiraoka
    and Jo, Eq. 18)."""
    return _ratio(r_min + (g0 + g1 * M) * (k - 1) ** -delta)


def relative_growth_broad() -> Expr:
    """The limit of a/a0 for broad gaps, where r_min is negligible (Hiraoka and Jo, Eq. 19)."""
    return relative_growth().subs(r_min, 0)


def relative_growth_narrow() -> Expr:
    """The limit of a/a0 for narrow gaps, to first order in 1/r_min (Hiraoka and Jo, Eq. 20)."""
    ratio = relative_growth().subs((k - 1) ** -delta, _small)
    series = sympy.series(ratio, _small, 0, 2).removeO()
    return sympy.expand(series).subs(_small, (k - 1) ** -delta)


def relative_growth_prob() -> Expr:
    """The relative growth rate a/a0 of probabilistic contagion, from the fitted shortest time
    (Hiraoka and Jo, Eq. 31)."""
    return _ratio(epsilon + (g0 + g1 * M) * (k - 1) ** -(delta0 + delta1 * M))


def relative_growth_prob_broad() -> Expr:
    """The limit of a/a0 for probabilistic contagion, where the least shortest time epsilon is
    negligible (Hiraoka and Jo, Eq. 32)."""
    return sympy.powsimp(relative_growth_prob().subs(epsilon, 0))


def _transforms(shape: int) -> tuple[Expr, Expr]:
    """The Laplace transforms of a gamma gap with this shape, and of its residual time."""
    t, mean = sympy.symbols("t m", positive=True, cls=sympy.Dummy)
    density = (shape / mean) ** shape * t ** (shape - 1) * sympy.exp(-shape * t / mean)
    gap = sympy.laplace_transform(density / sympy.gamma(shape), t, _small, noconds=True)
    gap = sympy.factor(gap.subs(mean, mu))
    return gap, sympy.factor((1 - gap) / (mu * _small))


def _probabilistic_rate(shape: int) -> Expr:
    """The growth rate a: the largest root of (k − 1) E[exp(−a r)] = 1, for transmission times r."""
    gap, residual = _transforms(shape)
    transform = sympy.cancel(eta * residual / (1 - (1 - eta) * gap))
    roots = sympy.solve((k - 1) * transform - 1, _small)
    return sympy.simplify(max(roots, key=lambda root: root.subs({k: 4, eta: 0.5, mu: 1})))


def growth_poisson() -> Expr:
    """The growth rate on a Bethe lattice of degree k, for exponential gaps without memory, when
    each contact infects with probability eta."""
    return _probabilistic_rate(1)


def growth_poisson_steps() -> Expr:
    """The growth rate on a Bethe lattice of degree k, for exponential gaps without memory, when
    the L-th contact infects."""
    gap, _ = _transforms(1)  # The first wait has the same law, so the time is L such gaps.
    return sympy.solve(1 / gap - (k - 1) ** (1 / L), _small)[0]


def growth_erlang() -> Expr:
    """The growth rate on a Bethe lattice of degree k, for gamma gaps of shape 2 without memory,
    when each contact infects with probability eta."""
    return _probabilistic_rate(2)


_BUILDERS: tuple[Callable[..., Expr], ...] = (
    one_step_mean,
    two_step_mean,
    steps_mean,
    steps_mean_geometric,
    prob_mean,
    prob_mean_geometric,
    power_law_moment,
    bounded_power_law_moment,
    relative_growth,
    relative_growth_broad,
    relative_growth_narrow,
    relative_growth_prob,
    relative_growth_prob_broad,
    growth_poisson,
    growth_poisson_steps,
    growth_erlang,
)
FORMULAS = {build.__name__.replace("_", "-"): build for build in _BUILDERS}
