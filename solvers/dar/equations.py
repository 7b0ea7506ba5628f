"""The tensor equations, written out for inspection."""

from collections.abc import Hashable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import sympy

from smoulder._spelling import named
from smoulder.errors import InputError, LimitError
from smoulder.links.base import LinkLike, as_link
from smoulder.links.dar import DAR
from smoulder.links.dar_exact import ExactLink
from smoulder.networks.graphs import GraphLike, as_network
from smoulder.questions.answers import Answer, question
from smoulder.questions.table import matching_pair
from smoulder.results import result
from smoulder.rules.per_contact import SI
from smoulder.solvers.dar.graph.closed_form import exact_chain
from smoulder.solvers.dar.graph.routes import NO_ROUTE, Route
from smoulder.solvers.dar.graph.tensor import find_stages

MAX_WRITTEN_UNKNOWNS = 128
"""The largest system that is written out in symbols. It is the triangle's at p = 3."""


@result
class TensorEquations(Answer):
    """The system τ = 1 + M τ, whose solution gives the mean passage time ``start · τ``.

    A *state* says which nodes are infected, and what the last p steps were on each link that
    leads from them to a susceptible node. τ holds the mean time left from each state.

    Attributes
    ----------
    matrix : SymPy matrix
        M: the chances of going from each state to each other in one step, without infecting
        the target.
    start : SymPy column
        The probability of each state at t = 0.
    states : DataFrame
        For each unknown, the ``infected`` nodes, the ``links`` that leave them, and those links'
        ``histories``, newest state first.
    equations : list of SymPy equations
        The same system, in the unknowns ``tau_0``, ``tau_1``, ….
    method : str
    """

    matrix: Any
    start: Any
    states: pd.DataFrame
    method: str = "closed-form"

    @cached_property
    def equations(self) -> list[Any]:
        unknowns = sympy.Matrix(sympy.symbols(f"tau_:{len(self.states)}"))
        return [
            sympy.Eq(tau, 1 + later)
            for tau, later in zip(unknowns, self.matrix * unknowns, strict=True)
        ]

    def to_frame(self) -> pd.DataFrame:
        """The states, each with its starting chance and its equation."""
        return self.states.assign(start=list(self.start), equation=self.equations)


@question
def tensor_equations(
    link: LinkLike,
    rule: SI,
    graph: GraphLike = "link",
    *,
    source: Hashable = None,
    target: Hashable = None,
) -> TensorEquations:
    """The linear equations for the mean passage time on a small graph, in exact form.

    For one link the matrix is Φ (Williams, Lillo and Latora, 2019, Eq. F6), and for M parallel
    links it is Φ ⊗ … ⊗ Φ (Eq. H5). For the triangle it is Eqs. 6 and I1. We follow a link only
    while it joins an infected node to a susceptible one, which leaves 2 × 4^p unknowns where the
    paper has 8^(p + 1). `passage_time` solves them.

    Parameters
    ----------
    link, rule, graph, source, target
        As in `passage_time`. The system may have up to 128 unknowns.

    Returns
    -------
    TensorEquations
        With the `matrix`, the `start`, the meaning of the `states`, and the `equations`.

    Raises
    ------
    InputError
        If no path joins the source to the target.
    LimitError
        If there would be more than 128 unknowns.

    Examples
    --------
    >>> import sympy
    >>> q, y, lam = sympy.symbols("q y lam")
    >>> solvers.tensor_equations(sm.DAR(2, q, y), sm.SI(lam), "triangle").matrix.shape
    (32, 32)
    """
    link = as_link(link)
    matching_pair("tensor_equations", link, rule, [(DAR, SI)])
    network = as_network(graph)
    route = Route.of(network, source, target)
    if route is None:
        raise InputError(f"{NO_ROUTE} So there are no equations.")
    try:
        stages = find_stages(route, link.p, MAX_WRITTEN_UNKNOWNS)
    except LimitError:
        raise LimitError(
            f"These equations at p = {link.p} have over {MAX_WRITTEN_UNKNOWNS} unknowns, the "
            "limit for writing them out. Take a smaller p or graph; "
            f"{named('solvers.passage_time')} may still solve them."
        ) from None
    exact = ExactLink(link, rule.prob)
    chain = exact_chain(exact, stages, route.target)
    name = network.labels.__getitem__
    states = pd.DataFrame(
        {
            "infected": tuple(map(name, sorted(stage.infected))),
            "links": tuple(tuple(map(name, route.edges[k])) for k in stage.links),
            "histories": tuple(f"{history:0{link.p}b}" for history in state),
        }
        for stage in stages
        for state in np.ndindex(chain.shape(stage)[:-1])
    )
    return TensorEquations(
        matrix=exact.matrix(chain.step(np.eye(len(states), dtype=object))),
        start=exact.matrix(chain.flat_start()),
        states=states,
    )
