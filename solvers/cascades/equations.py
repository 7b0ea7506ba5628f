"""The matrices of the master equation, to inspect."""

from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import sparse

from smoulder._arrays import Array, as_floats
from smoulder._checks import choice, integer
from smoulder.errors import InputError, LimitError
from smoulder.links.base import LinkLike, as_link
from smoulder.networks.degrees import DegreesLike
from smoulder.questions.answers import Answer, question
from smoulder.questions.cascades import MAX_EDGE_STATES
from smoulder.results import result
from smoulder.rules.windowed import WindowedRule
from smoulder.solvers.cascades.cascades import many, pose
from smoulder.solvers.cascades.selection import MAX_EQUATIONS
from smoulder.solvers.cascades.systems import FullSystem
from smoulder.solvers.cascades.truncation import TAILS

if TYPE_CHECKING:
    import pandas as pd

_MOST_COUNTS = 50_000_000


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
    weights, E, mu, nu : ndarray
        The truncated walk. States that cannot occur are left out.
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
        gains, losses = self._system.neighbour(self.beta(s))
        return _plain(gains - sparse.diags_array(losses), self._unit)

    def to_frame(self) -> "pd.DataFrame":
        """One row for each configuration: k_j, m_j, its rate of infection F, and s at t = 0."""
        import pandas as pd

        counts = {f"{n}_{j}": c for n in "km" for j, c in enumerate(getattr(self, n).T)}
        return pd.DataFrame({**counts, "F": -self.W_ego.diagonal(), "start": self.start})


def _plain(symmetric: Any, unit: Array) -> sparse.csr_array:
    return (sparse.diags_array(unit) @ symmetric @ sparse.diags_array(1 / unit)).tocsr()


@question
def master_equation(
    link: LinkLike, rule: WindowedRule, degrees: DegreesLike, *, states: int = 3, tail: str = "mean"
) -> MasterEquation:
    """Build W_ego, W_neigh and W_edge of Unicomb et al. (2021, Eq. 1), with nothing dropped.

    The arguments are those of `cascade`.

    Examples
    --------
    >>> rule = sm.RelativeThreshold(0.4, window=1, noise=2e-4)
    >>> system = solvers.master_equation(sm.Renewal(sm.Exponential(1)), rule, 3, states=1)
    >>> system.equations, system.W_neigh(system.start).shape
    (20, (20, 20))
    """
    link = as_link(link)
    states, tail = integer("states", states, most=MAX_EDGE_STATES), choice("tail", tail, TAILS)
    problem = pose(link, rule, degrees, 0.5, None, "full")
    walk = problem.chain.truncated(states, tail)
    limit = min(MAX_EQUATIONS, _MOST_COUNTS // walk.law.size)
    if (kept := problem.selection(states, 0, 0, limit)) is None:
        raise LimitError(
            f"states = {states} needs {many(problem.count(states))} equations, past the limit of "
            f"{limit:,}: give fewer states, or narrower degrees."
        )
    system = FullSystem(kept, walk, rule, problem.law)
    shares = problem.law.probabilities[system.classes]
    unit = np.maximum(system.scale / shares, 1e-300)
    infected = system.infected.toarray()
    return MasterEquation(
        equations=kept.equations,
        W_ego=sparse.diags_array(-system.rates).tocsr(),
        W_edge=_plain(system.edge, unit),
        k=system.uninfected.astype(infected.dtype).toarray() + infected,
        m=infected,
        weights=walk.weights,
        E=walk.law,
        mu=walk.up,
        nu=walk.down,
        start=system.start(0) * unit,
        _system=system,
        _unit=unit,
    )
