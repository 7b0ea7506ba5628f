"""Edge states as SymPy expressions, in the symbols eta (window), tau (mean) and sigma (sd)."""

from typing import Any

import sympy

from smoulder._checks import integer

_MOST_STATES = 50
"""The last state of a formula. A matrix with more rows is of no use to a reader."""

eta, tau, sigma, z = sympy.symbols("eta tau sigma excess", positive=True)


def _table(law: list[Any], fluxes: list[Any]) -> sympy.Matrix:
    rows = zip(law, fluxes, [0, *fluxes], strict=False)
    return sympy.Matrix([[chance, up / chance, down / chance] for chance, up, down in rows])


def _range(states: int) -> range:
    return range(integer("states", states, least=0, most=_MOST_STATES) + 1)


def exponential_states(states: int = 3) -> sympy.Matrix:
    """E_j, mu_j and nu_j (columns) for j = 0..states (rows), for exponential gaps of mean tau
    and a window eta."""
    law = [(eta / tau) ** j * sympy.exp(-eta / tau) / sympy.factorial(j) for j in _range(states)]
    return _table(law, [chance / tau for chance in law])


def gamma_states(states: int = 2) -> sympy.Matrix:
    """E_j, mu_j and nu_j (columns) for j = 0..states (rows), for gamma gaps of mean tau and sd
    sigma and a window eta.

    The sum of j gaps is a gamma variate of shape j tau²/sigma².
    """
    shape, x = tau**2 / sigma**2, eta * tau / sigma**2

    def within(a: Any) -> Any:
        return sympy.lowergamma(a, x) / sympy.gamma(a) if a else sympy.S.One

    def shortfall(j: int) -> Any:
        return eta * within(j * shape) - (j * tau * within(j * shape + 1) if j else 0)

    law = [1 - (eta - shortfall(1)) / tau]
    law += [
        (shortfall(j - 1) - 2 * shortfall(j) + shortfall(j + 1)) / tau for j in _range(states)[1:]
    ]
    return _table(
        law, [(within(j * shape) - within((j + 1) * shape)) / tau for j in _range(states)]
    )


def percolation_window() -> Any:
    """The window past which edges with exponential gaps of mean tau percolate, where excess is
    the mean excess degree <k(k-1)>/<k>."""
    inactive = exponential_states(0)[0, 0]
    return sympy.solve((1 - inactive) * z - 1, eta)[0]


FORMULAS = {
    "rates-exponential": exponential_states,
    "rates-gamma": gamma_states,
    "percolation-window": percolation_window,
}
