"""The tensor equations: a small graph's links as one Markov chain.

Williams, Lillo and Latora (2019, Eqs. 6, H5 and I1) keep, for every link, its history (its last p
states) and whether a contact would infect. Here a state holds only what can still matter: the
infected nodes, and the histories of the links that leave them. A link between two susceptible nodes
is still stationary when it is first needed, and one between two infected nodes can infect nobody,
so neither is followed. The equations then fall into one block for each set of infected nodes, which
we call a *stage*:

    τ = 1 + (Φ ⊗ … ⊗ Φ) τ + (what flows to larger infected sets).

τ is the mean time left, and Φ takes one link's history through a step without infection. A stage's
values are an array with one axis for each of its links, and a last axis of columns. The arrays may
hold floats, or exact numbers and formulas.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from smoulder._arrays import Array
from smoulder.errors import LimitError
from smoulder.links.dar_parameters import advise_simulation
from smoulder.solvers.dar.graph.routes import Route

# These limit the memory p, the states of all stages together, and the moves between stages.
MAX_JOINT_P = 10
MAX_JOINT_STATES = 2**22
MAX_TRANSITIONS = 20_000

Nodes = frozenset[int]


@dataclass
class Stage:
    """One infected set. Nodes that could only infect the target through it count as in it."""

    infected: Nodes
    links: dict[int, int]
    """The links that leave it, in order, each with its susceptible end."""
    exits: list[tuple[Nodes, Nodes]]
    """For each set of nodes that can be infected at once, that set and the stage it leads to."""


Invert = Callable[[Stage, Array], Array]


def find_stages(route: Route, p: int, max_states: int = MAX_JOINT_STATES) -> list[Stage]:
    """The stages, each after all those that it leads to. The last is the first in time."""
    around: dict[int, set[int]] = {node: set() for edge in route.edges for node in edge}
    for a, b in route.edges:
        around[a].add(b)
        around[b].add(a)

    def close(infected: Nodes) -> Nodes:
        useful, waiting = {route.target}, [route.target]
        while waiting:
            fresh = around[waiting.pop()] - infected - useful
            useful |= fresh
            waiting += fresh
        return frozenset(around.keys() - useful)

    stages: dict[Nodes, Stage] = {}
    waiting, states, transitions = [close(frozenset([route.source]))], 0, 0
    while waiting:
        infected = waiting.pop()
        if infected in stages:
            continue
        links = {
            link: b if a in infected else a
            for link, (a, b) in enumerate(route.edges)
            if (a in infected) != (b in infected)
        }
        exposed = sorted(set(links.values()) - {route.target})
        states += 2 ** min(p * len(links), 64)
        transitions += 2 ** min(len(exposed), 64)
        if (
            p > MAX_JOINT_P
            or states > max_states
            or transitions > MAX_TRANSITIONS
            or len(around) > 200
        ):
            raise LimitError(
                f"The tensor equations for these {len(route.edges):,} links at p = {p} are past "
                f"the limit ({max_states:,} states, p ≤ {MAX_JOINT_P}, 200 nodes). "
                f"{advise_simulation()}"
            )
        sizes = range(1, len(exposed) + 1)
        groups = [frozenset(group) for size in sizes for group in combinations(exposed, size)]
        stages[infected] = Stage(infected, links, [(g, close(infected | g)) for g in groups])
        waiting += [later for _, later in stages[infected].exits]
    return sorted(stages.values(), key=lambda stage: -len(stage.infected))


def on_every_link(matrix: Array, values: Array) -> Array:
    """Apply one link's matrix along every axis but the last."""
    shape = values.shape
    for axis in range(values.ndim - 1):
        # Each product moves the first axis to the end, so after all of them the columns lead.
        values = values.reshape(shape[axis], -1).T @ matrix.T
    return values.reshape(shape[-1], -1).T.reshape(shape)


class JointChain:
    """The equations for these stages.

    `link` holds one link's stationary law, its matrix Φ, and each history's chance of infecting.
    """

    def __init__(self, stages: list[Stage], target: int, link: tuple[Array, Array, Array]) -> None:
        self.stages, self._target = stages, target
        self.start, self.matrix, self.infecting = link
        self._by_nodes = {stage.infected: stage for stage in stages}
        self.sizes = [self.start.size ** len(stage.links) for stage in stages]

    def shape(self, stage: Stage, columns: int = 1) -> tuple[int, ...]:
        return (*[self.start.size] * len(stage.links), columns)

    def average(self, values: Array, axes: list[int] | None = None) -> Array:
        """Sum out stationary links: those on `axes`, or all."""
        for axis in reversed(range(values.ndim - 1) if axes is None else axes):
            values = np.tensordot(self.start, values, (0, axis))
        return values

    def _along(self, stage: Stage, node: int) -> Iterator[tuple[Array, Array]]:
        """For each link to `node`, its chances of infecting and of not, shaped along its axis."""
        for axis, end in enumerate(stage.links.values()):
            if end == node:
                shape = (-1, *[1] * (len(stage.links) - axis))
                yield self.infecting.reshape(shape), self.matrix.sum(1).reshape(shape)

    def _infects(self, stage: Stage, node: int) -> Any:
        """The chance that some link infects `node` on the next step, without subtraction."""
        chance: Any = 0
        for infecting, staying in self._along(stage, node):
            chance = infecting + staying * chance
        return chance

    def outflow(self, stage: Stage, values: dict[Nodes, Array]) -> Any:
        """The expected value of the later stage that the next step leads to."""
        total: Any = 0
        for group, nodes in stage.exits:
            later = self._by_nodes[nodes].links
            new = [axis for axis, link in enumerate(later) if link not in stage.links]
            term = on_every_link(self.matrix, self.average(values[nodes], new))
            term = term.reshape(*(self.start.size if k in later else 1 for k in stage.links), -1)
            for node in group:
                term = term * self._infects(stage, node)
            for node in set(stage.links.values()) & (nodes - group):
                for _, staying in self._along(stage, node):
                    term = term * staying
            total = total + term
        return total

    def solve(self, sources: dict[Nodes, Any], invert: Invert) -> dict[Nodes, Array]:
        """Solve x = source + (one step) x, given `invert` for I − Φ ⊗ … ⊗ Φ."""
        values: dict[Nodes, Array] = {}
        for stage in self.stages:
            right = np.zeros(self.shape(stage), self.matrix.dtype) + sources[stage.infected]
            values[stage.infected] = invert(stage, right + self.outflow(stage, values))
        return values

    def times(self, invert: Invert) -> dict[Nodes, Array]:
        """The mean time from every state."""
        return self.solve(dict.fromkeys(self._by_nodes, 1), invert)

    def squares(self, times: dict[Nodes, Array], invert: Invert) -> Any:
        """The mean square of the time from every state."""
        return self.solve({nodes: 2 * values - 1 for nodes, values in times.items()}, invert)

    def at_start(self, values: dict[Nodes, Array]) -> Any:
        """The mean of single-column values over the stationary start."""
        return self.average(values[self.stages[-1].infected])[0]

    def step(self, flat: Array) -> Array:
        """One step applied to columns that list all the states, stage after stage."""
        pieces = np.split(flat, np.cumsum(self.sizes)[:-1])
        values = {
            stage.infected: piece.reshape(self.shape(stage, flat.shape[1]))
            for stage, piece in zip(self.stages, pieces, strict=True)
        }
        stepped = (
            on_every_link(self.matrix, values[stage.infected]) + self.outflow(stage, values)
            for stage in self.stages
        )
        return np.concatenate([piece.reshape(-1, flat.shape[1]) for piece in stepped])

    def flat_start(self) -> Array:
        """The starting law, over all the states."""
        links = len(self.stages[-1].links)
        first = math.prod(np.ix_(*[self.start] * links)).ravel()  # type: ignore[union-attr]
        return np.concatenate([np.zeros(sum(self.sizes[:-1]), first.dtype), first])

    def flat_arrival(self) -> Array:
        """Each state's chance of infecting the target on the next step."""
        chances = (np.zeros(self.shape(s)) + self._infects(s, self._target) for s in self.stages)
        return np.concatenate([chance.ravel() for chance in chances])
