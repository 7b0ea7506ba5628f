"""The DAR closed forms that `formula` lists, in the symbols q, y and lam, and sometimes p."""

import math
from collections.abc import Callable
from typing import Any

import sympy

from smoulder._checks import integer
from smoulder._ratios import Ratios
from smoulder.errors import InputError
from smoulder.links.dar import DAR
from smoulder.links.dar_exact import ExactLink
from smoulder.links.dar_parameters import MAX_LONG_P
from smoulder.rules.per_contact import SI
from smoulder.solvers.closed_forms.shortening import at_values
from smoulder.solvers.dar.equations import tensor_equations
from smoulder.solvers.dar.graph.routes import NO_ROUTE, Route
from smoulder.solvers.dar.p_max.peak_law import OFFSET
from smoulder.solvers.dar.phase.boundary import link_boundary
from smoulder.solvers.passage import passage_time

q, y, lam = sympy.symbols("q y lam")
_P = sympy.Symbol("p")


def _passage(p: int = 1, graph: Any = "link", source: Any = None, target: Any = None) -> Any:
    """The mean passage time on DAR(p) links (Williams, Lillo and Latora, 2019, Eqs. 5 and 6)."""
    return sympy.S(passage_time(DAR(p, q, y), SI(lam), graph, source=source, target=target).mean)


def _passage_sd(p: int = 1, graph: Any = "link", source: Any = None, target: Any = None) -> Any:
    """The standard deviation of the passage time on DAR(p) links."""
    return sympy.S(passage_time(DAR(p, q, y), SI(lam), graph, source=source, target=target).sd)


def _at_length(expression: Any, p: int | None) -> Any:
    """A formula that holds at every p, with a number in place of that symbol if one is given."""
    if p is None:
        return expression
    return at_values(expression, {_P: sympy.Integer(integer("p", p, most=MAX_LONG_P))})


def _passage_weak_memory(p: int | None = None) -> Any:
    """One DAR link's mean passage time to first order in q, at any p, y and λ. It is valid for
    q ≪ 1: what it leaves out is of the order of q².

    To that order, only pairs of steps at most p apart are correlated, each by q / p.
    """
    excess = (1 - y) * (1 - (1 - lam * y) ** _P) / (_P * lam * y**2)
    return _at_length(1 / (lam * y) + q * excess, p)


def _passage_certain(p: int | None = None) -> Any:
    """One DAR link's mean passage time if every contact infects. It is valid only at λ = 1, and
    exact there for any p and for q and y between 0 and 1. Where p (1 − q) y = q, take its limit.

    The link survives t ≤ p steps with the chance (b)_t / (a + b)_t, whose sum telescopes. After p
    steps without a contact, only a fresh draw can make one.
    """
    size = _P * (1 - q) / q
    silent = sympy.rf(size * (1 - y), _P) / sympy.rf(size, _P)
    early = (_P * (1 - q) - q - (_P - q) * silent) / (_P * (1 - q) * y - q)
    return _at_length(early + silent / ((1 - q) * y), p)


def _p_max_sparse() -> Any:
    """Roughly the memory length that slows one DAR link most. It is valid for sparse links, y ≪ 1,
    with λ < 1. For λ from 0.1 to 0.9 and q up to 0.99 it was within 1.5 steps or 14% of the solved
    p_max. It is too low at larger q or smaller λ.

    `p_max.peak_law` derives it. The chance w there is 1 + W / q, with Lambert's function W.
    """
    lambert = sympy.LambertW(-q * (1 - lam) * sympy.exp(-q))
    c = -lambert * (q + lambert) / (2 * (1 + lambert) ** 2)
    k = (sympy.log((1 + lambert) / (1 - q)) - (q + lambert) / (1 + lambert)) / q
    return sympy.Rational(OFFSET) + sympy.sqrt(c / (k * (1 - q) * y), evaluate=False)


def p_max_in_steps() -> tuple[tuple[Any, Any], ...]:
    """`p-max-sparse` as it is printed: names and their values, each from those before."""
    w, z, c, k, peak = sympy.symbols("w z c k p_max")
    return (
        (w, 1 + sympy.LambertW(-q * (1 - lam) * sympy.exp(-q)) / q),
        (z, q * w / (1 - q)),
        (c, q**2 * w * (1 - w) / (2 * (1 - q + q * w) ** 2)),
        (k, (sympy.log(1 + z) - z / (1 + z)) / q),
        (peak, sympy.Rational(OFFSET) + sympy.sqrt(c / (k * (1 - q) * y))),
    )


def _transition(p: int = 1) -> Any:
    """T, the chances that a DAR(p) link goes from one pattern of p states to the next (Eq. 2)."""
    exact = ExactLink(DAR(p, q, y))
    return exact.matrix(exact.transition())


def _dual_transition(p: int = 1) -> Any:
    """P, which is T extended by whether a contact on the DAR(p) link would infect (Eq. 3)."""
    attempt = sympy.Matrix([[1 - lam, lam], [1 - lam, lam]])
    return sympy.kronecker_product(attempt, _transition(p))


def _phi(p: int = 1) -> Any:
    """Φ, the chances that a DAR(p) link takes each step of T without infecting (Eq. F6)."""
    exact = ExactLink(DAR(p, q, y), lam)
    return exact.matrix(exact.survival())


def _tensor(p: int = 1, graph: Any = "triangle", source: Any = None, target: Any = None) -> Any:
    """M in the tensor equations τ = 1 + M τ of a small graph of DAR(p) links (Eqs. H5 and I1)."""
    return tensor_equations(DAR(p, q, y), SI(lam), graph, source=source, target=target).matrix


def _stationary(p: int = 1) -> Any:
    """How often each pattern of p successive states occurs on a DAR(p) link in the long run."""
    return DAR(p, q, y).stationary_law()


def _mean_degree() -> Any:
    """A node's mean number of contacts in a step, if every pair has a DAR link (Appendix A)."""
    return DAR(1, q, y).mean_degree(sympy.Symbol("nodes"))


def _autocorrelation(p: int = 1, lag: int = 1) -> Any:
    """A DAR(p) link's autocorrelation, which is the same at every lag up to p (Appendix B)."""
    return DAR(p, q, y).autocorrelation(lag)


def _phase(graph: Any = "link", source: Any = None, target: Any = None) -> Any:
    """The q above which the mean time on DAR links must peak at some p > 1 (Appendix J). On a graph
    other than a link or chain, it is a polynomial with that q as a root: it has the sign of the
    mean at p = 2 less the mean at p = 1.
    """
    route = Route.of(graph, source, target)
    if route is None:
        raise InputError(f"{NO_ROUTE} So there is no boundary.")
    if route.chain:
        return link_boundary()["q"]
    ratios = Ratios([q, y, lam])
    second, first = (ratios.read(_passage(p, graph, source, target)) for p in (2, 1))
    gain = second - first
    # The other factors are in one symbol alone, such as 1 − q, and are 0 only at the ends.
    curves = [f for f, _ in ratios.factors(gain.above)[1] if sum(d > 0 for d in f.degrees()) > 1]
    curve = ratios.whole(math.prod(curves))
    rest = gain * curve**-1
    for symbol in (q, y, lam):
        rest = ratios.at(rest, symbol, sympy.S.Half)
    return ratios.expanded(curve.above if ratios.factored(rest) > 0 else -curve.above)


def _phase_density() -> Any:
    """The y below which one DAR link's mean time must peak at some p > 1 (Appendix J)."""
    return link_boundary()["y"]


FORMULAS: dict[str, Callable[..., Any]] = {
    "passage": _passage,
    "passage-sd": _passage_sd,
    "passage-weak-memory": _passage_weak_memory,
    "passage-certain": _passage_certain,
    "p-max-sparse": _p_max_sparse,
    "transition": _transition,
    "dual-transition": _dual_transition,
    "phi": _phi,
    "tensor": _tensor,
    "stationary": _stationary,
    "mean-degree": _mean_degree,
    "autocorrelation": _autocorrelation,
    "phase": _phase,
    "phase-density": _phase_density,
}
