"""Passage times on series-parallel graphs.

Links are independent and stationary, so each delays the infection by an independent draw from
one law. Parts in parallel take the least of their times, and parts in series the sum.
"""

import math
from collections.abc import Callable
from functools import reduce
from typing import TYPE_CHECKING

from smoulder._arrays import Floats
from smoulder._runtime.progress import progress
from smoulder.errors import LimitError
from smoulder.links.dar_parameters import advise_simulation
from smoulder.solvers.dar.graph.routes import LINK, Part
from smoulder.solvers.dar.link.choice import OneLink
from smoulder.solvers.dar.link.law import negligible, slowest

if TYPE_CHECKING:
    from smoulder.solvers.dar.graph.piecewise import Piecewise

MAX_COMBINED_LINKS = 10_000  # The most links in one part whose law is built.
MAX_PARTS = 500  # The most distinct parts whose laws are built.


class Reduction:
    """The passage time of the last of `parts`. Laws are combined only when they are needed.

    Each law is followed until its survival is too small to matter to the variance. A `depth` below
    1 multiplies that threshold, and so follows it further.
    """

    def __init__(self, link: OneLink, parts: list[Part], depth: float = 1.0) -> None:
        self._link, self._parts, self._depth = link, parts, depth
        self.method, self.tolerance = link.method, link.tolerance
        self._laws: list[Piecewise] = []
        self._sizes, self._hops = [1], [1]
        for kind, members in parts[1:]:
            hops = [self._hops[m] * (n if kind == "series" else 1) for m, n in members]
            self._hops.append(sum(hops) if kind == "series" else min(hops))
            self._sizes.append(sum(self._sizes[member] * count for member, count in members))
        kind, members = parts[-1]
        self._stages = members if kind == "series" else ((len(parts) - 1, 1),)

    def _law(self, number: int) -> "Piecewise":
        from smoulder.solvers.dar.graph.piecewise import HORIZON, Piecewise

        if number > MAX_PARTS or self._sizes[number] > MAX_COMBINED_LINKS:
            raise LimitError(
                f"Combining {self._sizes[number]:,} links in {number:,} distinct parts is past the "
                f"limit of {MAX_COMBINED_LINKS:,} links or {MAX_PARTS} parts. {advise_simulation()}"
            )
        link, prob = self._link.link, self._link.prob
        scale = slowest(link, prob) if link.q < 1 else 1 / prob
        if scale * self._sizes[number] > HORIZON / 1e3:
            raise LimitError(
                f"A link can wait about 1 / (λ y (1 − q)) = {scale:.3g} steps to infect, past the "
                f"limit of about {HORIZON / 1e3 / self._sizes[number]:.0e} for this graph: raise λ "
                "or y, or lower q."
            )
        with progress("Combining links", number + 1 - len(self._laws)) as advance:
            if not self._laws:
                self._laws.append(Piecewise(self._link.at, self._depth * negligible(link, prob)))
            while len(self._laws) <= number:
                kind, members = self._parts[len(self._laws)]
                combine = Piecewise.sum if kind == "series" else Piecewise.minimum
                copies = (_repeat(combine, self._laws[member], n) for member, n in members)
                self._laws.append(reduce(combine, copies))
                advance(1)
        return self._laws[number]

    def mean(self, beyond_least: bool = False) -> tuple[float, float]:
        """The mean, or its excess over the least possible time; and the relative error."""
        terms, worst = [], 0.0
        for number, count in self._stages[::-1]:
            least = float(self._hops[number]) if beyond_least else 0.0
            if number == LINK:
                mean, error = self._link.mean()
                mean, error = mean - least, error * mean / max(mean - least, 1e-300)
            else:
                law = self._law(number)
                total, mean, _ = law.moments(least)
                error = abs(total - 1) + law.error + 1e-14 * self._sizes[number]
                error += self._link.law_error()
            terms.append(count * mean)
            worst = max(worst, error)
        return math.fsum(terms), worst

    def _variance(self, number: int) -> float:
        if number == LINK:
            return self._link.variance()
        law = self._law(number)
        return max(law.moments(law.moments()[1])[2], 0.0)

    def variance(self) -> float:
        return math.fsum(count * self._variance(number) for number, count in self._stages)

    def at(self, t: Floats) -> Floats:
        """The rows P(τ > t) and P(τ = t)."""
        return (self._link if len(self._parts) == 1 else self._law(len(self._parts) - 1)).at(t)


def _repeat(combine: Callable[..., "Piecewise"], law: "Piecewise", count: int) -> "Piecewise":
    """`count` independent copies, combined by doubling."""
    if count == 1:
        return law
    half = _repeat(combine, law, count // 2)
    doubled = combine(half, half)
    return combine(doubled, law) if count % 2 else doubled
