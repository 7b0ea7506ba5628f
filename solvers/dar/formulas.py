"""The DAR closed forms that `formula` lists, in the symbols q, y and lam."""

from typing import Any

import sympy

from smoulder.links.dar import DAR
from smoulder.links.dar_exact import ExactLink
from smoulder.rules.per_contact import SI
from smoulder.solvers.dar.equations import tensor_equations
from smoulder.solvers.dar.phase.boundary import link_boundary
from smoulder.solvers.passage import passage_time

q, y, lam = sympy.symbols("q y lam")


def _passage(p: int = 1, graph: Any = "link", source: Any = None, target: Any = None) -> Any:
    """The mean passage time on DAR(p) links (Williams, Lillo and Latora, 2019, Eqs. 5 and 6)."""
    return sympy.S(passage_time(DAR(p, q, y), SI(lam), graph, source=source, target=target).mean)


def _passage_sd(p: int = 1, graph: Any = "link", source: Any = None, target: Any = None) -> Any:
    """The standard deviation of the passage time on DAR(p) links."""
    return sympy.S(passage_time(DAR(p, q, y), SI(lam), graph, source=source, target=target).sd)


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


def _phase() -> Any:
    """The q above which one DAR link's mean time must peak at some p > 1 (Appendix J)."""
    return link_boundary()["q"]


def _phase_density() -> Any:
    """The y below which one DAR link's mean time must peak at some p > 1 (Appendix J)."""
    return link_boundary()["y"]


FORMULAS = {
    "passage": _passage,
    "passage-sd": _passage_sd,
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
