"""Who can be infected in a simulated outbreak: the network, its weights and its immune nodes."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder._checks import integer, probability
from smoulder._runtime.streams import draw_key
from smoulder._spelling import named
from smoulder.errors import InputError
from smoulder.links.base import LinkProcess
from smoulder.networks.degrees import DegreeLaw, configuration_model
from smoulder.networks.graphs import Network
from smoulder.questions.populations import degree_law_of, graph_or_law, usable_links
from smoulder.questions.weighted_links import WeightedLinks
from smoulder.simulate._runs.graphs import immune_positions, node_positions, susceptible_nodes
from smoulder.simulate.epidemics.single_links import Wiring

_PRECISION = 0.15, 300, 1e-3
"""Trials are judged at weights this far apart in their logarithm, and at no more than this many,
and eigenvectors are found to this residual. That gives R₀ to 0.2%, which trials seldom beat."""
DEFAULT_EPIDEMIC_NODES = 10_000
_NETWORKS = 32
"""Where networks are random, the runs are shared among this many, which gives their standard error
to about an eighth of itself."""


@dataclass(frozen=True)
class SpreadingNetwork:
    """One network, without the links that cannot pass the infection, and its runs' random key."""

    network: Network
    weights: tuple[Floats, ...]
    sources: Integers | None
    susceptible: Integers | None
    key: int


@dataclass
class Population:
    """A given graph, or the law from which networks are drawn. `immune` is a share, or labels."""

    link: LinkProcess
    degrees: DegreeLaw | Network
    nodes: Any
    sources: Any
    immune: Any
    weight: str | None

    def __post_init__(self) -> None:
        at_random = isinstance(self.immune, numbers.Real) and not isinstance(
            self.immune, numbers.Integral
        )
        self.share = probability("immune", self.immune) if at_random else 0.0
        self.immune = None if at_random else self.immune
        if isinstance(self.degrees, Network):
            self.nodes = graph_or_law(self.degrees, None, self.nodes)[1]
            return
        if self.weight is not None:
            raise InputError(
                f"{named('weight')} names an attribute of a graph's links: give a graph."
            )
        self.nodes = integer(
            "nodes", DEFAULT_EPIDEMIC_NODES if self.nodes is None else self.nodes, least=2
        )

    def bounds(self, runs: int) -> Integers:
        """The first run of each group that shares a draw, and then the number of runs."""
        varies = self.share > 0 or isinstance(self.degrees, DegreeLaw)
        groups = min(runs, _NETWORKS) if varies else 1
        return np.arange(groups + 1) * runs // groups

    def draw(self, key: int, group: int) -> SpreadingNetwork:
        """The setting of one group of runs."""
        random, network = np.random.default_rng([key, 2, group]), self.degrees
        if isinstance(network, DegreeLaw):
            network = configuration_model(network, self.nodes, random)
        sources = None if self.sources is None else node_positions(network, self.sources, "sources")
        immune = immune_positions(network, self.immune)
        if self.share:
            others = np.setdiff1d(np.arange(self.nodes), [] if sources is None else sources)
            immune = random.permutation(others)[: round(self.share * self.nodes)]
        susceptible = susceptible_nodes(self.nodes, immune, sources) if immune.size else None
        usable = usable_links(network, self.link, self.weight, immune if immune.size else None)
        own_key = draw_key(np.random.default_rng([key, 3, group]))
        return SpreadingNetwork(*usable, sources, susceptible, own_key)

    def wiring(self) -> Wiring:
        """How the usable links meet, on average over the draws."""
        if isinstance(self.degrees, DegreeLaw):
            unlinked = Network.from_positions(range(self.nodes), np.zeros(0))
            spared = self.share + immune_positions(unlinked, self.immune).size / self.nodes
            return Wiring(self.degrees.excess_mean * (1 - spared))
        immune = immune_positions(self.degrees, self.immune)
        network, weights = usable_links(self.degrees, self.link, self.weight, immune)
        if weights and network.links:
            return Wiring(1 - self.share, WeightedLinks(network, weights[0], *_PRECISION))
        return Wiring(degree_law_of(network).excess_mean * (1 - self.share))
