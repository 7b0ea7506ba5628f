"""R₀ on a graph whose links differ in weight, for solved and simulated epidemics alike.

Strong ties often meet at the same nodes, so the mean number infected by one generation is not the
factor by which the generations grow. That factor is the leading eigenvalue of the non-backtracking
matrix, which takes each link, with a direction, to the further links at its end, and weights each
of those by its transmissibility. It is exact on large graphs with few short cycles.
"""

import math
from contextlib import suppress

import numpy as np
from scipy.sparse import linalg

from smoulder._arrays import Array, Floats, Indices, Integers
from smoulder._runtime.jit import leaf
from smoulder.networks.graphs import Network
from smoulder.notes import Note

_PLAIN_STEPS, _MOST_WORK = 60, 1_000_000_000
"""A random network settles within so many plain steps. Other graphs then go to Arnoldi's method,
which may visit this many links, in about ten seconds."""
_WALKS, _WALK_STEPS, _MANY_RETURNS = 4_000, 6, 0.02
"""Short cycles matter if over 2% of 4,000 chains of infection meet themselves within six links. A
random network passes that below about 500 nodes."""
_MOST_RETURNS = 0.15
"""Past this share the values cannot be trusted. A square lattice has about 20%, and there the
solved threshold is a transmissibility of 1/3, for a true 1/2."""


@leaf
def _peel(starts: Integers, neighbours: Indices, degrees: Integers) -> None:
    """Strip dead ends until none is left. A stripped node gets the degree 0."""
    for first in range(degrees.size):
        node = first
        while degrees[node] == 1:
            entry = starts[node]
            while degrees[neighbours[entry]] == 0:
                entry += 1
            degrees[node], node = 0, neighbours[entry]
            degrees[node] -= 1


@leaf
def _generation(edges: Indices, chances: Floats, now: Floats, into: Floats, out: Floats) -> None:
    """Multiply `now` by the non-backtracking matrix, into `out`. `into` is scratch space.

    ``now[link, side]`` is the infection that arrives over the link at that end.
    """
    into[:] = 0
    for link in range(len(edges)):
        into[edges[link, 0]] += now[link, 0]
        into[edges[link, 1]] += now[link, 1]
    for link in range(len(edges)):
        out[link, 0] = chances[link] * (into[edges[link, 1]] - now[link, 1])
        out[link, 1] = chances[link] * (into[edges[link, 0]] - now[link, 0])


@leaf
def _blend(now: Floats, after: Floats, factor: float, share: float) -> float:
    """Move `now` by `share` of the way to `after` / `factor`. Return the residual before that."""
    change, largest = 0.0, 0.0
    for place in range(now.size):
        step = after[place] / factor - now[place]
        change, largest = max(change, abs(step)), max(largest, now[place])
        now[place] += share * step
    return change / largest


class WeightedLinks:
    """A graph whose links have weights above 0, and the eigenvalue that gives its R₀.

    A transmissibility is costly, so callers work it out only at a few `levels` of weight, and each
    link's is interpolated. The levels are the weights themselves if those are few. Otherwise they
    lie `step` apart in the logarithm, or further if there would be over `most`. A link lies above
    the level `low`, at the share `part` of the way to the next.

    An eigenvector's residual is the most that one more generation changes an entry, as a share of
    the largest. It is brought below `aim`, and the eigenvalue's error is about its square.
    """

    def __init__(
        self, network: Network, weights: Floats, step: float, most: int, aim: float
    ) -> None:
        self._aim = aim
        self.network, self.levels = network, np.unique(weights)
        low, high = self.levels[[0, -1]]
        if self.levels.size > (count := min(int(math.log(high / low) / step) + 2, most)):
            self.levels = np.geomspace(low, high, count)
        places = np.interp(weights, self.levels, np.arange(self.levels.size))
        self.low = np.minimum(places.astype(np.int32), max(self.levels.size - 2, 0))
        self.part = places - self.low
        self.shares = self._by_level(np.ones(weights.size), slice(None)) / weights.size
        starts, neighbours, _ = network.adjacency
        _peel(starts, neighbours, degrees := np.diff(starts))
        self._core = np.flatnonzero((degrees[network.edges] > 0).all(1))
        self._edges = network.edges[self._core]
        self._vector = np.ones((self._core.size, 2))
        self.residual = 0.0
        """The largest residual of any eigenvector so far."""

    @property
    def settled(self) -> bool:
        """Whether every eigenvalue so far can be trusted."""
        return self.residual <= 10 * self._aim

    def _by_level(self, values: Floats, links: Array | slice) -> Floats:
        """Add up a value of each of these links, by level."""
        low, upper, size = self.low[links], values * self.part[links], self.levels.size
        lower: Array = np.bincount(low, values - upper, size)
        return lower + np.bincount(low + 1, upper, size)[:size]

    def of_links(self, values: Floats) -> Floats:
        """Each link's value, from those at the levels."""
        return values[self.low] + self.part * np.append(np.diff(values), 0)[self.low]

    def _settle(self, chances: Floats) -> Floats:
        """Bring the vector to the leading eigenvector, and return the matrix times it."""
        into, after = np.empty(self.network.nodes), np.empty_like(self._vector)

        def apply(vector: Floats) -> Floats:
            _generation(self._edges, chances, vector.reshape(-1, 2), into, after)
            return after.ravel()

        def steps(count: int) -> float:
            for step in range(count):
                # Short steps damp the swing between the two sides of a bipartite graph.
                share = 1.0 if step < count // 4 else 0.7
                if (factor := apply(now).sum() / now.sum()) <= 0:
                    return 0.0
                if (residual := _blend(now, after.ravel(), factor, share)) < self._aim:
                    break
            return residual

        # The last vector is a good start, but another part of the graph may now be the leader.
        now = self._vector.ravel()
        now[:] = now / now.max() + 100 * self._aim
        if (residual := steps(_PLAIN_STEPS)) > self._aim and self.settled:
            matrix = linalg.LinearOperator((now.size,) * 2, lambda x: apply(x).copy(), dtype=float)
            rounds = min(max(_MOST_WORK // (20 * now.size), 10), 1_000)
            with suppress(linalg.ArpackError):
                options = {"ncv": min(20, now.size), "maxiter": rounds, "tol": self._aim / 10}
                now[:] = np.abs(linalg.eigs(matrix, 1, which="LR", v0=now, **options)[1][:, 0])
            residual = steps(_PLAIN_STEPS)
        self.residual = max(self.residual, residual)
        return apply(now).reshape(-1, 2)

    def growth_factor(self, chances: Floats) -> float:
        """The leading eigenvalue, given the transmissibility at each level of weight."""
        own = self.of_links(chances)[self._core]
        if not own.any():
            return 0.0
        after = self._settle(own)
        # The left eigenvector is the right one with each link reversed, over its chance.
        left = after[:, ::-1] / np.maximum(own, 1e-150)[:, None]
        total = np.vdot(left, self._vector)
        return float(np.vdot(left, after) / total) if total > 0 else 0.0

    def growth_and_slopes(self, chances: Floats) -> tuple[float, Floats]:
        """`growth_factor`, and its derivative by the chance at each level."""
        if not (value := self.growth_factor(chances)):
            return value, np.zeros(chances.size)
        own = np.maximum(self.of_links(chances)[self._core], 1e-150)
        weights = self._vector.prod(1) / own
        return value, value * self._by_level(weights / own, self._core) / max(weights.sum(), 1e-300)

    def _returning(self, edges: Indices, liking: Floats) -> float:
        """The share of short random walks, which never turn back, that reach a node twice.

        A walk takes a link towards an end in proportion to ``liking[link, end]``.
        """
        random, tails = np.random.default_rng(0), edges[:, ::-1].ravel()
        order = np.argsort(tails, kind="stable")
        bounds = np.append(0, np.cumsum(liking.ravel()[order]))
        starts = bounds[np.append(0, np.cumsum(np.bincount(tails, minlength=self.network.nodes)))]
        places = np.empty_like(order)
        places[order] = np.arange(order.size)

        def chosen(marks: Floats) -> Integers:
            return order[np.minimum(np.searchsorted(bounds, marks, "right"), order.size) - 1]

        step = chosen(random.random(_WALKS) * bounds[-1])
        seen, going = [tails[step]], np.ones(_WALKS, bool)
        met = ~going
        for _ in range(_WALK_STEPS):
            node, back = edges.ravel()[step], places[step ^ 1]
            met |= going & (np.array(seen) == node).any(0)
            seen.append(node)
            skipped = bounds[back + 1] - bounds[back]
            room = starts[node + 1] - starts[node] - skipped
            going &= room > 1e-12 * bounds[-1]
            marks = starts[node] + random.random(_WALKS) * room
            step = chosen(marks + skipped * (marks >= bounds[back]))
        return float(met.mean())

    def cautions(self, chances: Floats) -> list[Note]:
        """Notes on why R₀ may be wrong, given the transmissibility at each level of weight."""
        notes, own = [], self.of_links(chances)
        if not self._core.size:
            text = (
                "The graph has no cycle, so every chain of infection comes to an end, and R₀ is 0. "
                "Look at the sizes of simulated outbreaks instead."
            )
            return [Note("no-cycles", text)]
        if not self.growth_factor(chances):
            return []
        # The chains that set R₀ follow the eigenvector. Those of a large outbreak go everywhere.
        returns = max(
            self._returning(self._edges, np.ascontiguousarray(self._vector[:, ::-1])),
            self._returning(self.network.edges, np.column_stack([own, own])),
        )
        cycles = (
            f"{returns:.0%} of the chains of infection meet themselves within {_WALK_STEPS} links"
        )
        if returns > _MOST_RETURNS:
            text = (
                "Do not use R₀, the threshold or the growth rate, whether solved or simulated, nor "
                "any solved probability, final size or node's chance. They ignore short cycles, as "
                f"do their errors, and here {cycles}, so they can overstate the spread many times "
                "over. Use the simulated probability, sizes, chances and curves."
            )
            notes.append(Note("cycles-dominate", text))
        elif returns > _MANY_RETURNS:
            text = (
                f"The graph has many short cycles: {cycles}. R₀, solved or simulated, and what "
                "follows from it ignore that, so they overestimate the spread, and their errors "
                "do not allow for it. Simulated sizes and chances are not affected."
            )
            notes.append(Note("short-cycles", text))
        if not self.settled:
            text = (
                "The eigenvalue that gives R₀ did not settle, as happens on long rings and chains, "
                "so R₀, the threshold and the growth rate may be off by "
                f"{self.residual:.1%} or more."
            )
            notes.append(Note("r0-unsettled", text))
        return notes
