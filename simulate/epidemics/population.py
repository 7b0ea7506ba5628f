"""Who can be infected in a simulated epidemic: the network, its weights and its immune nodes."""

import numbers
from dataclasses import dataclass
from typing import Any

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder._checks import integer, probability
from smoulder._spelling import given, named
from smoulder.errors import InputError
from smoulder.links.base import LinkProcess
from smoulder.networks.degrees import DegreeLaw, configuration_model
from smoulder.networks.graphs import Network
from smoulder.simulate._runs.graphs import immune_positions, susceptible_nodes, usable_links
from smoulder.simulate.epidemics.single_links import Wiring

DEFAULT_EPIDEMIC_NODES = 10_000


@dataclass(frozen=True)
class SpreadingNetwork:
    """One network, without the links that cannot pass the infection."""

    network: Network
    weights: tuple[Floats, ...]
    sources: Integers | None
    susceptible: Integers | None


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
            if self.nodes not in (None, self.degrees.nodes):
                raise InputError(
                    f"{given('nodes', self.nodes)}, but the graph has {self.degrees.nodes:,}: "
                    "leave it out."
                )
            self.nodes = self.degrees.nodes
            return
        if self.weight is not None:
            raise InputError(
                f"{named('weight')} names an attribute of a graph's links: give a graph."
            )
        self.nodes = integer(
            "nodes", DEFAULT_EPIDEMIC_NODES if self.nodes is None else self.nodes, least=2
        )

    @property
    def varies(self) -> bool:
        """Whether two draws differ."""
        return self.share > 0 or isinstance(self.degrees, DegreeLaw)

    def draw(self, key: int, group: int) -> SpreadingNetwork:
        """The setting of one group of runs."""
        random, network = np.random.default_rng([key, 2, group]), self.degrees
        if isinstance(network, DegreeLaw):
            network = configuration_model(network, self.nodes, random)
        sources = None if self.sources is None else network.positions(self.sources)
        immune = immune_positions(network, self.immune)
        if self.share:
            others = np.setdiff1d(np.arange(self.nodes), [] if sources is None else sources)
            immune = random.permutation(others)[: round(self.share * self.nodes)]
        if not immune.size:
            return SpreadingNetwork(*usable_links(network, self.link, self.weight), sources, None)
        susceptible = susceptible_nodes(self.nodes, immune, sources)
        return SpreadingNetwork(
            *usable_links(network, self.link, self.weight, immune), sources, susceptible
        )

    def wiring(self) -> Wiring:
        """How the usable links meet, on average over the draws."""
        if isinstance(self.degrees, DegreeLaw):
            listed = immune_positions(
                Network.from_positions(range(self.nodes), np.zeros(0)), self.immune
            )
            return Wiring.even(
                self.degrees.excess_mean * (1 - self.share - listed.size / self.nodes)
            )
        immune = immune_positions(self.degrees, self.immune)
        network, weights = usable_links(self.degrees, self.link, self.weight, immune)
        whole = Wiring.of(network.edges, self.nodes, *weights)
        return Wiring(whole.weights, whole.shares, whole.onward * (1 - self.share))
