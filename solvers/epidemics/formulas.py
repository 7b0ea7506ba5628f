"""Closed forms for SIR with a constant rate of recovery.

``lam`` is the chance that a contact infects, ``gam`` the rate of recovery (on DAR links, its chance
after each step), and ``excess`` the mean number of further links, ⟨k(k − 1)⟩/⟨k⟩.
"""

from collections.abc import Callable
from typing import Any

import sympy
from sympy import Expr
from sympy.polys.matrices import DomainMatrix

from smoulder._checks import integer
from smoulder.links.dar import DAR
from smoulder.links.dar_exact import ExactLink

lam, gam, excess, mu, sigma, q, y = sympy.symbols("lam gam excess mu sigma q y")
_outlasts = sympy.Dummy("psi")
"""The chance that a node stays infectious throughout one gap: the gaps' Laplace transform at gam.
`_EXPONENTIAL` and `_GAMMA` are its values for those two laws."""

_EXPONENTIAL = 1 / (1 + gam * mu)
_GAMMA = (1 + gam * sigma**2 / mu) ** (-(mu**2) / sigma**2)


def _renewal() -> Expr:
    """A renewal link's transmissibility.

    The first contact must come before recovery, and the later ones make a geometric series.
    """
    first = (1 - _outlasts) / (gam * mu)
    return first * lam / (1 - (1 - lam) * _outlasts)


def _dar(p: int) -> Expr:
    """A DAR link's transmissibility, Σ_t (1 − gam)^(t−1) P(τ = t).

    That is π (I − (1 − gam) Φ)⁻¹ (1 − Φ 1), in the terms of `smoulder.solvers.dar`.
    """
    exact = ExactLink(DAR(integer("p", p, most=2), q, y), lam)
    phi, start = exact.matrix(exact.survival()), exact.matrix(exact.stationary())
    system, stays = sympy.eye(phi.rows) - (1 - gam) * phi, phi * sympy.ones(phi.rows, 1)
    left, right = (DomainMatrix.from_Matrix(m) for m in (system, sympy.ones(phi.rows, 1) - stays))
    left, right = left.unify(right)
    above, below = left.solve_den(right)
    return sympy.factor((start.T * above.to_Matrix())[0] / left.domain.to_sympy(below))


def _threshold(transmissibility: Expr) -> Expr:
    """The chance lam at which R₀ = 1. Of two roots it is the larger; the other is negative."""
    balance = sympy.Poly(sympy.fraction(sympy.together(excess * transmissibility - 1))[0], lam)
    *squared, linear, constant = (sympy.factor(c) for c in balance.all_coeffs())
    if not squared:
        return -constant / linear
    sign = sympy.sign(constant.subs(dict.fromkeys((q, y, gam), sympy.S.Half)))
    return -2 * constant / (linear - sign * sympy.sqrt(linear**2 - 4 * squared[0] * constant))


_QUANTITIES: dict[str, tuple[str, Callable[[Expr], Expr]]] = {
    "transmissibility": (
        "The chance that an infection passes over one link before recovery",
        lambda t: t,
    ),
    "r0": ("The reproduction number R0 at the mean excess degree excess", lambda t: excess * t),
    "threshold": (
        "The chance per contact at which R0 is 1 (there is none if it is above 1 or negative)",
        _threshold,
    ),
}


def _builders(words: str, derive: Callable[[Expr], Expr]) -> dict[str, Callable[..., Any]]:
    """For each kind of link, a function that builds one of `_QUANTITIES` and describes it."""

    def exponential() -> Expr:
        return sympy.factor(derive(_renewal()).subs(_outlasts, _EXPONENTIAL))

    def gamma() -> Expr:
        return derive(_renewal()).subs(_outlasts, _GAMMA)

    def dar(p: int = 1) -> Expr:
        return derive(_dar(p))

    rate = "with recovery at the rate gam"
    exponential.__doc__ = f"{words}, for exponential gaps of mean mu, {rate}."
    gamma.__doc__ = f"{words}, for gamma gaps of mean mu and sd sigma, {rate}."
    dar.__doc__ = f"{words}, on DAR(p) links up to p = 2, with the chance gam of recovery a step."
    return {"exponential": exponential, "gamma": gamma, "dar": dar}


FORMULAS = {
    f"{quantity}-{link}": build
    for quantity, recipe in _QUANTITIES.items()
    for link, build in _builders(*recipe).items()
}
