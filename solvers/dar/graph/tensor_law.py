"""The tensor equations solved in floats."""

from functools import cached_property

import numpy as np

from smoulder._arrays import Floats
from smoulder._runtime.progress import progress
from smoulder._spelling import named
from smoulder.errors import LimitError
from smoulder.links.dar import DAR
from smoulder.links.dar_stationary import ROUNDING
from smoulder.solvers.dar.graph.routes import Route
from smoulder.solvers.dar.graph.tensor import JointChain, Nodes, Stage, find_stages, on_every_link
from smoulder.solvers.dar.link import squaring
from smoulder.solvers.dar.link.law import LinkLaw, dense_chain, simplest

_MAX_JOINT_WORK = 2e9  # The most work spent on stepping the law, counted in array entries.
_CALL_COST = 3_000
"""One NumPy call costs about as much as this many entries."""


class TensorLaw:
    """The passage time on any small graph."""

    method = "tensor"
    tolerance = LinkLaw.tolerance

    def __init__(self, link: DAR, prob: float, route: Route) -> None:
        link = simplest(link)
        stages = find_stages(route, link.p)
        self._chain = JointChain(stages, route.target, dense_chain(link, prob))
        self._listed = [np.array([1.0, 0.0])]

    @cached_property
    def _powers(self) -> list[Floats]:
        powers = squaring.squares(self._chain.matrix, self._chain.infecting)
        return [power for power in powers if power.sum(1).max() > 1e-18]

    def _invert(self, stage: Stage, right: Floats) -> Floats:
        """Apply (I − M)⁻¹ = (I + M)(I + M²)(I + M⁴)…, for the matrix M of a step within a stage."""
        for power in self._powers:
            right = right + on_every_link(power, right)
        return right

    @cached_property
    def _times(self) -> dict[Nodes, Floats]:
        with progress("Solving the tensor equations", None):
            return self._chain.times(self._invert)

    def mean(self) -> tuple[float, float]:
        """The mean and its relative error, which is only rounding."""
        return float(self._chain.at_start(self._times)), ROUNDING * max(len(self._powers), 1)

    def variance(self) -> float:
        square = self._chain.at_start(self._chain.squares(self._times, self._invert))
        return max(float(square) - self.mean()[0] ** 2, 0.0)

    @cached_property
    def _squared(self) -> squaring.SquaredChain:
        chain = self._chain
        matrix = chain.step(np.eye(sum(chain.sizes)))
        return squaring.SquaredChain(chain.flat_start(), matrix, chain.flat_arrival())

    def at(self, t: Floats) -> Floats:
        """The rows P(τ > t) and P(τ = t): by squaring, or on a larger chain step by step."""
        chain = self._chain
        if sum(chain.sizes) <= squaring.MAX_SQUARED_STATES:
            return self._squared.at(t)
        stages = zip(chain.stages, chain.sizes, strict=True)
        budget = int(
            _MAX_JOINT_WORK / sum((1 + len(s.exits)) * (n + _CALL_COST) for s, n in stages)
        )
        if t.max(initial=0) > budget:
            raise LimitError(
                f"On this graph the distribution of the passage time can be solved up to "
                f"t = {budget:,}, and t = {t.max():.3g} was asked for: use "
                f"{named('simulate.passage_time')}. The mean and sd have no such limit."
            )
        if len(self._listed) == 1:
            self._now = np.column_stack([np.ones(sum(chain.sizes)), chain.flat_arrival()])
        start = chain.flat_start()
        with progress("Stepping the tensor equations", None):
            while len(self._listed) <= t.max(initial=0):
                arriving = start @ self._now[:, 1]
                self._now = chain.step(self._now)
                self._listed.append(np.array([start @ self._now[:, 0], arriving]))
        return np.array(self._listed)[t.astype(np.int64)].T
