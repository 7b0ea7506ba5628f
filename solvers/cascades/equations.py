"""The matrices of the master equation, to inspect."""

from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from smoulder._arrays import Array, as_floats
from smoulder._checks import integer
from smoulder._spelling import given, named
from smoulder.errors import InputError, LimitError
from smoulder.links.base import LinkLike, as_link
from smoulder.networks.degrees import DegreesLike
from smoulder.questions.answers import Answer, question
from smoulder.questions.cascades import MAX_EDGE_STATES
from smoulder.results import result
from smoulder.rules.windowed import WindowedRule
from smoulder.solvers.cascades.arguments import (
    MEAN_TAIL,
    THREE_STATES,
    cascade_model,
    is_matched,
    many,
    walk_model,
)
from smoulder.solvers.cascades.master.edge import Edge
from smoulder.solvers.cascades.master.model import CascadeModel
from smoulder.solvers.cascades.master.selection import MAX_EQUATIONS, count_equations
from smoulder.solvers.cascades.master.systems import FullSystem
from smoulder.solvers.cascades.matched.solver import FEWEST_CLASSES, Matching

if TYPE_CHECKING:
    import pandas as pd

_MOST_COUNTS = 50_000_000
"""The most entries in each of the dense arrays `k` and `m`, which then take 200 MB each."""

_ROOM_FOR_CLASSES = 100_000
"""Matched classes beyond the fewest are used only as far as this many equations hold them,
because their W_edge has many entries in each row, and here it is stored."""


@result
class MasterEquation(Answer):
    """ds/dt = (W_ego + W_neigh(s) + W_edge) s. Entry (a, b) is the rate from b into a.

    As in the paper, s is the chance that a node *of a given degree* is uninfected and in the
    configuration (k, m).

    Attributes
    ----------
    W_ego, W_edge : scipy.sparse.csr_array
    k, m : ndarray of shape (equations, states)
        Each configuration's edges in each state, and how many of those lead to infected nodes.
    weights, E : ndarray
        Each edge state's mean number of recent events, and its stationary chance. States that
        cannot occur are left out. Matched classes come in the order of their weights.
    generator : scipy.sparse.csr_array
        One edge's rates, from the row's state to the column's. For matched classes some may be
        negative.
    mu, nu : ndarray
        Each state's total rate to the states after it, and to those before it.
    start : ndarray
        s at t = 0, with nobody infected.
    equations : int
    method : str
    """

    equations: int
    W_ego: sparse.csr_array
    W_edge: sparse.csr_array
    k: Array
    m: Array
    weights: Array
    E: Array
    generator: sparse.csr_array
    mu: Array
    nu: Array
    start: Array
    method: str = "full"
    _system: FullSystem
    _unit: Array

    def beta(self, s: Any) -> Array:
        """β_j, the rate at which an uninfected neighbour along an edge in state j falls (Eq. 9)."""
        values = as_floats("s", s)
        if values.shape != (self.equations,):
            raise InputError(f"s has the shape {values.shape}: give {self.equations:,} numbers.")
        return self._system.beta(values / self._unit)

    def W_neigh(self, s: Any) -> sparse.csr_array:
        """The neighbour transitions, which depend on s through β."""
        return _plain(self._system.neighbour(self.beta(s)), self._unit)

    def to_frame(self) -> "pd.DataFrame":
        """One row for each configuration: k_j, m_j, its rate of infection F, and s at t = 0."""
        import pandas as pd

        counts = {f"{n}_{j}": c for n in "km" for j, c in enumerate(getattr(self, n).T)}
        return pd.DataFrame({**counts, "F": -self.W_ego.diagonal(), "start": self.start})


def _plain(symmetric: Any, unit: Array) -> sparse.csr_array:
    """A matrix that acts on the solver's variables x, made to act on s = `unit` x."""
    return (sparse.diags_array(unit) @ symmetric @ sparse.diags_array(1 / unit)).tocsr()


def _matched_edge(link: Any, model: CascadeModel) -> Edge:
    """The classes on which `cascade` settles, or as many as there is room for."""
    if (count := count_equations(model.law, FEWEST_CLASSES, False)) > MAX_EQUATIONS:
        raise LimitError(
            f"{FEWEST_CLASSES} classes need {many(count)} equations with nothing dropped, past the "
            f"limit of {MAX_EQUATIONS:,}: give narrower degrees, or use {named('solvers.cascade')}."
        )
    edges = [rung.edge for rung in Matching(link, model).climb()]
    return [
        edge
        for edge in edges
        if edge.law.size <= FEWEST_CLASSES
        or count_equations(model.law, edge.law.size, False) <= _ROOM_FOR_CLASSES
    ][-1]


@question
def master_equation(
    link: LinkLike,
    rule: WindowedRule,
    degrees: DegreesLike,
    *,
    states: int = THREE_STATES,
    tail: str = MEAN_TAIL,
    edges: str = "walk",
) -> MasterEquation:
    """Build W_ego, W_neigh and W_edge of Unicomb et al. (2021, Eq. 1), with nothing dropped.

    Parameters
    ----------
    link, rule, degrees, states, tail
        As in `cascade`.
    edges : str
        As in `cascade`. ``"matched"`` takes the classes on which `cascade` settles at its default
        cutoff, or fewer if those would need more than 100,000 equations.

    Returns
    -------
    MasterEquation

    Raises
    ------
    InputError
        If `states` or `tail` is given with ``edges="matched"``.
    LimitError
        Past 1,000,000 equations.

    Examples
    --------
    >>> rule = sm.RelativeThreshold(0.4, window=1, noise=2e-4)
    >>> system = solvers.master_equation(sm.Renewal(sm.Exponential(1)), rule, 3, states=1)
    >>> system.equations, system.W_neigh(system.start).shape
    (20, (20, 20))
    """
    link = as_link(link)
    if is_matched(link, edges, states, tail):
        model = cascade_model(link, rule, degrees, 0.4, None, "auto")
        edge = _matched_edge(link, model)
    else:
        states = integer("states", states, most=MAX_EDGE_STATES)
        model = walk_model(link, rule, degrees, 0.4, None, "full")
        edge = model.walk.truncated(MAX_EDGE_STATES if edges == "matched" else states, tail)
    limit = min(MAX_EQUATIONS, _MOST_COUNTS // edge.law.size)
    if (kept := replace(model, reduced=False).select(edge.law, 0, limit)) is None:
        count = count_equations(model.law, edge.law.size, False)
        cause = given("states", states) if edges == "walk" else "This edge"
        raise LimitError(
            f"{cause} needs {many(count)} equations, past the limit of {limit:,}: give fewer "
            "states, or narrower degrees."
        )
    system = FullSystem(kept, edge, rule, model.law)
    shares = model.law.probabilities[system.classes]
    unit = np.maximum(system.scale / shares, 1e-300)
    infected = system.infected.toarray()
    return MasterEquation(
        equations=kept.equations,
        W_ego=sparse.diags_array(-system.rates).tocsr(),
        W_edge=_plain(edge.motion(system.space, np.zeros(kept.equations)), unit),
        k=system.uninfected.astype(infected.dtype).toarray() + infected,
        m=infected,
        weights=edge.weights,
        E=edge.law,
        generator=edge.generator,
        mu=edge.up,
        nu=edge.down,
        start=system.start(0) * unit,
        _system=system,
        _unit=unit,
    )
