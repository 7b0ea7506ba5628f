"""A cascade apart from its edges, and its solution once an edge is given."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from smoulder._arrays import Array
from smoulder._runtime.progress import progress
from smoulder._spelling import named
from smoulder.errors import LimitError
from smoulder.networks.degrees import DegreeLaw
from smoulder.solvers.cascades.master.edge import Edge
from smoulder.solvers.cascades.master.integration import Course, integrate
from smoulder.solvers.cascades.master.selection import MAX_EQUATIONS, Selection, reweighted, select
from smoulder.solvers.cascades.master.systems import FullSystem, ReducedSystem, System


@dataclass(frozen=True)
class Solution:
    """The solution for an edge with the states 0..`states`."""

    states: int
    course: Course
    equations: int
    dropped: float


@dataclass(frozen=True)
class CascadeModel:
    """The rule, the network, and where the cascade starts and stops."""

    rule: Any
    law: DegreeLaw
    cutoff: float
    sources: float
    reduced: bool

    def select(self, edge_law: Array, budget: float, limit: int) -> Selection | None:
        """Configurations that leave out a chance of `budget` at most, or None if over `limit`."""
        return select(edge_law, self.law, self.reduced, self.cutoff, budget, limit)

    def system(self, edge: Edge, kept: Selection) -> System:
        """The master equation on those configurations."""
        return (ReducedSystem if self.reduced else FullSystem)(kept, edge, self.rule, self.law)

    @cached_property
    def _lumped(self) -> Selection:
        if (kept := self.select(np.ones(1), 1e-9, MAX_EQUATIONS)) is None:
            raise LimitError(
                f"The degrees are so high that even edges with one state need more than "
                f"{MAX_EQUATIONS:,} equations: use {named('simulate.cascade')}."
            )
        return kept

    def lumped_system(self, edge: Edge) -> System:
        """The system for an edge with one state, which leaves out a chance of 1e-9 at most."""
        return self.system(edge, self._lumped)

    def reweighted(self, kept: Selection, ratios: Array) -> Selection:
        """The same configurations, for an edge whose states are `ratios` times as likely."""
        return reweighted(kept, ratios, self.law, self.reduced, self.cutoff)

    def run(self, system: System, tolerance: float) -> Course:
        """Integrate it."""
        with progress(f"Solving {system.rates.size:,} equations", None):
            return integrate(system, self.sources, self.cutoff, tolerance)


def distance(first: float, second: float) -> float:
    """How far `first` is from `second`, as a share of it. Two infinite times agree."""
    if first == second:
        return 0.0
    return abs(first - second) / second if second < math.inf else math.inf
