"""The chance of a large outbreak, and its size, on a configuration-model network.

With G₀ and G₁ the generating functions of the degree and of the number of further links, a link
leads to a large outbreak with the chance w = 1 − E[G₁(1 − T w)], and a node starts one with the
chance 1 − E[G₀(1 − T w)]. A node's links share its infectious period, so for the probability the
mean is over T(D). The links *into* a node come from different nodes, so for the final size T is
simply the transmissibility.
"""

import numpy as np
from scipy.optimize import brentq

from smoulder._arrays import Floats
from smoulder.networks.degrees import DegreeLaw
from smoulder.networks.graphs import Network
from smoulder.questions.populations import degree_law_of
from smoulder.solvers.epidemics.generating import Degrees


def giant_share(law: DegreeLaw, chances: Floats, weights: Floats) -> float:
    """The chance that a node reaches a giant component, if T has these values and weights."""
    own, onward = Degrees.of(law.degrees, law.probabilities)

    def surplus(w: float) -> float:
        return float(onward.reached(chances * w) @ weights) / w - 1

    if surplus(1e-200) <= 0:
        return 0.0
    w = brentq(surplus, 1e-200, 1, xtol=1e-200, rtol=1e-13) if surplus(1) < 0 else 1.0
    return min(float(own.reached(chances * w) @ weights), 1.0)


def largest_piece(given: DegreeLaw | Network) -> Network | None:
    """A graph's largest component, if a random network with its degrees would join more nodes.

    A random network leaves some nodes out too, and four times the root of their number is allowed
    for chance.
    """
    if not isinstance(given, Network) or given.is_complete or not given.links:
        return None
    inside = given.components == np.bincount(given.components).argmax()
    if inside.all():
        return None
    joined = given.nodes * giant_share(degree_law_of(given), np.ones(1), np.ones(1))
    if joined - inside.sum() <= 0.5 + 4 * (given.nodes - joined) ** 0.5:
        return None
    edges = (np.cumsum(inside) - 1)[given.edges[inside[given.edges[:, 0]]]]
    return Network.from_positions(range(inside.sum()), edges)
