"""The equations of `tensor` for the mean time and its sd, solved in symbols or in rationals.

Links that lead to the same node can be swapped without changing any time. So states that differ
only by such swaps share one unknown: M parallel links at p = 1 have M + 1, not 2^M.
"""

import math
from collections import Counter
from functools import cached_property, reduce
from typing import Any

import numpy as np
import sympy

from smoulder._runtime.progress import progress
from smoulder.errors import LimitError
from smoulder.links.dar import DAR
from smoulder.links.dar_exact import Exact, ExactLink
from smoulder.solvers.dar.graph.routes import Route
from smoulder.solvers.dar.graph.tensor import JointChain, Nodes, Stage, find_stages

ONE_LINK = Route(((0, 1),), 0, 1)

MAX_SYMBOLIC_P = 5
MAX_SYMBOLIC_LINKS = 4
"""The longest memory and the most links for formulas. At these limits a mean or an sd has thousands
of terms, and each step up multiplies that."""
MAX_UNKNOWNS = 512  # The most equations that are solved in exact arithmetic.
# The limit on the links' joint states, before those that are alike are merged.
_MAX_EXACT_STATES = 4096


def exact_chain(
    exact: ExactLink, stages: list[Stage], target: int, large: bool = False
) -> JointChain:
    """The equations for all the links together, in symbols or fractions. `large` uses FLINT."""
    start, matrix = exact.stationary(), exact.survival()
    if large:
        start, matrix = exact.for_large_work(start), exact.for_large_work(matrix)
    return JointChain(stages, target, (start, matrix, 1 - matrix.sum(1)))


def _longest_symbolic_p(exact: ExactLink, route: Route) -> int:
    links, nodes = len(route.edges), len({node for edge in route.edges for node in edge})
    if links == 1:
        return MAX_SYMBOLIC_P
    if links <= nodes <= 3 and len(exact.symbols) <= 3:  # At most two links leave an infected set.
        return 2
    return int(links <= MAX_SYMBOLIC_LINKS)


def _affordable_stages(exact: ExactLink, route: Route) -> list[Stage]:
    links = len(route.edges)
    asked = f"{'One link' if links == 1 else f'{links:,} links'} at p = {exact.p}"
    remedy = "Take a smaller p or graph, or give floats for a numeric answer."
    if exact.symbols and exact.p > _longest_symbolic_p(exact, route):
        raise LimitError(
            f"{asked} is past the limit for formulas: a link or chain up to p = {MAX_SYMBOLIC_P}, "
            f"the triangle or two parallel links up to p = 2, or {MAX_SYMBOLIC_LINKS} links at "
            f"p = 1. {remedy}"
        )
    refusal = LimitError(
        f"{asked} is past the limit for exact fractions, {MAX_UNKNOWNS} equations. {remedy}"
    )
    try:
        stages = find_stages(route, exact.p, _MAX_EXACT_STATES)
    except LimitError:
        raise refusal from None
    alike = (Counter(stage.links.values()).values() for stage in stages)
    if sum(math.prod(math.comb(2**exact.p + n - 1, n) for n in ns) for ns in alike) > MAX_UNKNOWNS:
        raise refusal
    return stages


class ClosedForm:
    """The mean and sd as SymPy expressions. A chain is one link, several times over."""

    def __init__(self, link: DAR, prob: Any, route: Route) -> None:
        self._exact = ExactLink(link, prob)
        self._copies, route = (len(route.edges), ONE_LINK) if route.chain else (1, route)
        stages = _affordable_stages(self._exact, route)
        self._chain = exact_chain(self._exact, stages, route.target, large=True)

    def _invert(self, stage: Stage, right: Exact) -> Exact:
        ends = list(stage.links.values())
        states = list(np.ndindex(right.shape[:-1]))
        kinds: dict[tuple[Any, ...], int] = {}
        unknown = [
            kinds.setdefault(tuple(sorted(zip(ends, state, strict=True))), len(kinds))
            for state in states
        ]
        examples = np.unique(unknown, return_index=True)[1]
        system = np.eye(len(kinds), dtype=object)
        for row, example in zip(system, examples, strict=True):
            chances = reduce(np.kron, self._chain.matrix[list(states[example])])
            np.subtract.at(row, unknown, chances)
        return self._exact.solve(system, right.ravel()[examples])[unknown].reshape(right.shape)

    @cached_property
    def _times(self) -> dict[Nodes, Exact]:
        with progress("Eliminating", None):
            return self._chain.times(self._invert)

    def mean(self) -> Any:
        return self._exact.expression(self._copies * self._chain.at_start(self._times))

    def sd(self) -> Any:
        with progress("Eliminating", None):
            square = self._chain.at_start(self._chain.squares(self._times, self._invert))
        variance = self._copies * (square - self._chain.at_start(self._times) ** 2)
        variance = self._exact.expression(variance)
        # To simplify the root of a long rational, SymPy tries to factor it, and overflows.
        long = variance.is_Rational and (variance.p * variance.q).bit_length() > 256
        return sympy.sqrt(variance, evaluate=not long)
