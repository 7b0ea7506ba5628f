"""The part of a graph that matters between two nodes, and its series-parallel structure."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from smoulder.errors import LimitError
from smoulder.links.dar_parameters import advise_simulation
from smoulder.networks.graphs import Network, as_network
from smoulder.notes import Note

MAX_ROUTE_LINKS = 200_000  # The most links in a graph that is searched for a route.
NO_ROUTE = Note("no-path", "No path joins the source to the target, or they are the same node.")

LINK = 0  # The number of the part that is a single link.
Part = tuple[str, tuple[tuple[int, int], ...]]
"""``"series"`` or ``"parallel"``, and how many times it holds each earlier part, by number."""


@dataclass(frozen=True)
class Route:
    """The links that lie on some simple path from `source` to `target`."""

    edges: tuple[tuple[int, int], ...]
    source: int
    target: int

    @classmethod
    def between(cls, network: Network, source: int, target: int) -> "Route":
        """The route between two nodes: their biconnected component, once a link joins them."""
        if network.links > MAX_ROUTE_LINKS:
            raise LimitError(
                f"The graph has {network.links:,} links, past the solvers' limit of "
                f"{MAX_ROUTE_LINKS:,}. {advise_simulation()}"
            )
        edges = [(a, b) for a, b in network.edges.tolist()]
        if len(edges) == 1:
            return cls(tuple(edges), source, target)
        import networkx as nx

        blocks = nx.biconnected_components(nx.Graph([*edges, (source, target)]))
        nodes = next(block for block in blocks if source in block and target in block)
        return cls(tuple(e for e in edges if e[0] in nodes and e[1] in nodes), source, target)

    @classmethod
    def of(cls, graph: Any, source: Any, target: Any) -> "Route | None":
        """The route between two labels, or None if they are one node or no path joins them."""
        network = as_network(graph)
        start, end = network.terminals(source, target)
        if start == end or network.components[start] != network.components[end]:
            return None
        return cls.between(network, start, end)

    @cached_property
    def parts(self) -> list[Part] | None:
        """The distinct series-parallel parts, or None if the route is not series-parallel.

        Part 0 is one link, each part is made of earlier ones, and the last is the whole route.
        """
        numbers: dict[Part, int] = {("link", ()): LINK}
        parts = list(numbers)

        def join(kind: str, *members: int) -> int:
            counts: Counter[int] = Counter()
            for member in members:
                counts.update(dict(parts[member][1]) if parts[member][0] == kind else [member])
            part = kind, tuple(sorted(counts.items()))
            if numbers.setdefault(part, len(parts)) == len(parts):
                parts.append(part)
            return numbers[part]

        around: dict[int, dict[int, int]] = {node: {} for edge in self.edges for node in edge}

        def connect(a: int, b: int, part: int) -> None:
            part = join("parallel", part, around[a][b]) if b in around[a] else part
            around[a][b] = around[b][a] = part

        for a, b in self.edges:
            connect(a, b, LINK)
        waiting = list(around)
        while waiting:
            node = waiting.pop()
            if node not in (self.source, self.target) and len(around.get(node, ())) == 2:
                (a, first), (b, second) = around.pop(node).items()
                del around[a][node], around[b][node]
                connect(a, b, join("series", first, second))
                waiting += [a, b]
        return _used(parts, around[self.source][self.target]) if len(around) == 2 else None

    @property
    def chain(self) -> bool:
        """Whether the route is a single path."""
        return len({node for edge in self.edges for node in edge}) == len(self.edges) + 1


def _used(parts: list[Part], whole: int) -> list[Part]:
    """Drop the parts that were only steps on the way, and renumber the rest."""
    used = {LINK, whole}
    for number in range(whole, 0, -1):
        if number in used:
            used.update(member for member, _ in parts[number][1])
    new = {old: position for position, old in enumerate(sorted(used))}
    return [(parts[old][0], tuple((new[m], n) for m, n in parts[old][1])) for old in new]
