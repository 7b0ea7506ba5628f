"""Where the mean passage time is certain to peak at some p > 1 (Appendix J).

That is so where the mean at p = 2, written ⟨τ⟩₂, exceeds both the mean at p = 1, ⟨τ⟩₁, and the mean
without memory, ⟨τ⟩∞.
"""

import functools
import math
from collections.abc import Hashable, Iterable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from smoulder._checks import Scalar, choice, is_symbolic, probability, wants_exact
from smoulder._plots import axes, styled
from smoulder._runtime.progress import progress
from smoulder._spelling import option
from smoulder.errors import InputError
from smoulder.links.dar import DAR
from smoulder.networks.graphs import GraphLike
from smoulder.notes import Note
from smoulder.questions.answers import Answer, question
from smoulder.questions.memory_length import no_effect
from smoulder.questions.populations import takes_outbreaks
from smoulder.questions.table import matching_pair
from smoulder.results import result
from smoulder.rules.per_contact import SI
from smoulder.solvers.dar.graph.routes import NO_ROUTE, Route
from smoulder.solvers.dar.passage import solve_route
from smoulder.solvers.dar.phase.search import boundary_by_search

if TYPE_CHECKING:
    from matplotlib.axes import Axes

    from smoulder.networks.degrees import DegreesLike

_DEFAULT_DENSITIES = np.arange(1, 20) / 20


@result
class PhaseBoundary(Answer):
    """For each density y, the memory strength q above which the mean must peak at some p > 1.

    Attributes
    ----------
    y, q : ndarray
        `q` is NaN where there is no such strength. Exact input gives SymPy expressions.
    method : str
    error : float
        The largest estimated relative error of a `q`. For outbreaks it is NaN if there is no `q`.
    notes : tuple of Note
    """

    y: Any
    q: Any
    method: str
    error: float

    _columns: ClassVar = ("y", "q")

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw q against y, and shade where a peak is certain. `style` is for the line."""
        order = np.argsort(self.y.astype(float))
        y, q = self.y.astype(float)[order], self.q.astype(float)[order]
        ax = axes(ax)
        (line,) = ax.plot(y, q, **styled(style, marker=".", label="boundary"))
        ax.fill_between(y, q, 1, color=line.get_color(), alpha=0.15, lw=0)
        ax.set(xlabel="link density y", ylabel="memory strength q", ylim=(0, 1))
        # The densities that matter to an outbreak on many nodes are small, and far apart.
        ax.set(**{"xscale": "log"} if y.size and 0 < 30 * y[0] < y[-1] else {"xlim": (0, 1)})
        return ax


@functools.cache
def link_boundary() -> dict[str, Any]:
    """The curve ⟨τ⟩₂ = ⟨τ⟩₁ of one link, solved for ``"y"`` and for ``"q"``.

    Appendix J's other condition, ⟨τ⟩₂ > ⟨τ⟩∞, holds for all q, y and λ between 0 and 1.
    """
    import sympy

    from smoulder.solvers.dar.graph.closed_form import ONE_LINK

    q, y, lam = sympy.symbols("q y lam")
    first, second = (solve_route(DAR(p, q, y), lam, ONE_LINK).mean for p in (1, 2))
    factors = sympy.factor_list(sympy.numer(sympy.cancel(second - first)))[1]
    (curve,) = (factor for factor, _ in factors if factor.free_symbols == {q, y, lam})
    inside = {y: sympy.S.Half, lam: sympy.S.Half}
    (root,) = (root for root in sympy.solve(curve, q) if 0 < root.subs(inside) < 1)
    (density,) = sympy.solve(curve, y)
    return {"y": sympy.factor(density), "q": sympy.factor(root)}


def _from_formula(y: Any, prob: Any, exact: bool) -> Any:
    """The boundary's q for one link or a chain, at the density `y`."""
    import sympy

    values = {"y": y, "lam": prob}
    given = {
        sympy.Symbol(k): sympy.sympify(v) if exact else sympy.Rational(v) for k, v in values.items()
    }
    root = link_boundary()["q"].xreplace(given)
    return root if exact else float(root.evalf(20, maxn=1000))


def _why_none(y: Any, prob: Any, route: Route | None) -> Note | None:
    """The reason why there can be no boundary at this density, if one is known beforehand."""
    if route is None:
        return NO_ROUTE
    if not is_symbolic(y) and float(y) == 1:
        return no_effect(1, 1)
    return DAR(1, 0, y).why_never_passes(prob)


@takes_outbreaks
@question
def phase_boundary(
    rule: SI,
    graph: GraphLike = "link",
    *,
    y: "Scalar | Iterable[Scalar] | None" = None,
    source: Hashable = None,
    target: Hashable = None,
    method: str = "auto",
    outbreaks: bool = False,
    nodes: int | None = None,
    degrees: "DegreesLike | None" = None,
) -> PhaseBoundary:
    """The memory strength above which the mean passage time must peak at some p > 1.

    It is the least q at which the mean at p = 2 exceeds both the mean at p = 1 and the mean without
    memory (Williams, Lillo and Latora, 2019, Appendix J and Fig. 3). For a link or a chain it
    solves y = (1 − λ) q (2 − q) / (4 λ (1 − q)), where λ is the chance that a contact infects.

    Parameters
    ----------
    rule, graph, source, target
        As in `passage_time`.
    y : float or sequence, optional
        The densities; by default 0.05, 0.10, …, 0.95. On a link or chain, symbols and rationals
        give exact expressions.
    method : str
        ``"closed-form"`` for a link or chain, or ``"numeric"``, a search for the root on any graph.
    outbreaks : bool
        Compare the mean times that whole outbreaks take to their last node, as `outbreak` solves
        them. `graph` may then be a degree law. By default `y` then gives a node from 0.1 to 30
        contacts a step. `error` includes that of the means from the network's finite size.
    nodes, degrees : optional
        With `outbreaks`, the size of the network and its degree law. `nodes` alone is a complete
        graph.

    Returns
    -------
    PhaseBoundary
        With the densities `y` and the strength `q` at each. Where there is none, `q` is NaN and
        `notes` say why.

    Raises
    ------
    InputError
        If a closed form is asked for on a graph that is not a link or a chain.
    LimitError
        If the graph is too large to solve.
    ToleranceError
        If the boundary cannot be placed to a relative error of 1e-6.

    Examples
    --------
    >>> solvers.phase_boundary(sm.SI(0.5), "triangle", y=0.5).q.round(6)
    array([0.77767])
    """
    matching_pair("phase_boundary", DAR(1, 0, 0), rule, [(DAR, SI)])
    if outbreaks:
        from smoulder.solvers.outbreaks.memory_length import Outbreaks  # It loads numba.

        whole = Outbreaks(probability("prob", rule.prob), graph, degrees, nodes, method)
        listed = whole.densities() if y is None else np.ravel(np.array(y, object)).tolist()
        return PhaseBoundary(**whole.boundary([probability("y", value) for value in listed]))
    choice("method", method, ("auto", "closed-form", "numeric"))
    route = Route.of(graph, source, target)
    if method == "auto":
        method = "closed-form" if route is None or route.chain else "numeric"
    elif method == "closed-form" and route is not None and not route.chain:
        raise InputError(
            f"Only a link or a chain has a formula for its boundary: use "
            f"{option('method', 'numeric')}."
        )
    given = np.ravel(np.array(_DEFAULT_DENSITIES if y is None else y, object)).tolist()
    exact = method == "closed-form" and wants_exact(rule.prob, *given)
    densities = [probability("y", value, exact=exact) for value in given]
    prob = probability("prob", rule.prob, exact=exact)
    roots, errors, reach = [], [0.0], "1 − 1e-7" if method == "numeric" else "1"
    notes = []
    with progress("Finding the boundary", len(densities)) as advance:
        for density in densities:
            root, error, note = math.nan, 0.0, _why_none(density, prob, route)
            if route is not None and not note:
                if method == "numeric":
                    root, error = boundary_by_search(density, prob, route)
                elif is_symbolic(prob) or float(prob) < 1:
                    root, error = _from_formula(density, prob, exact), 0.0 if exact else 2.0**-52
            if root != root:
                unmet = Note(
                    "no-phase-boundary",
                    f"Where q is missing, no q up to {reach} makes the mean at p = 2 longer than "
                    "both the mean at p = 1 and the mean without memory.",
                )
                notes.append(note or unmet)
            roots.append(root)
            errors.append(error)
            advance(1)
    kind = object if exact else float
    return PhaseBoundary(
        y=np.array(densities, kind),
        q=np.array(roots, kind),
        method=method,
        error=max(errors),
        notes=notes,
    )
