"""How far the answer for a large network lies from that on a network of N nodes.

The solvers let an outbreak take off before it uses up any of the network. Both parts overlap on a
finite one, by a share of the order 1/N. The share is larger where outbreaks differ more in their
start, which E[W²] measures (see `wave`), and where a few hubs hold many of the links, which
⟨k⁴⟩/⟨k²⟩² does. The coefficients were set from simulations of 126 random models of 30 to 2,500
nodes, and six near the threshold. The manual gives their record on other models.
"""

from scipy import special

from smoulder._arrays import Floats
from smoulder._spelling import named
from smoulder.networks.graphs import Network
from smoulder.notes import Note
from smoulder.solvers.epidemics.generating import Degrees

_WORTH_A_WARNING = 0.02
"""A relative error above this would show in a published figure."""


def _hubs(degrees: Degrees) -> float:
    """⟨k⁴⟩/⟨k²⟩², which is 1 if all degrees are equal, and large if there are hubs."""
    return degrees.own.moment(4) / max(degrees.own.moment(2), 1e-100) ** 2


def of_times(degrees: Degrees, nodes: int, square: float, first_step: float, last: float) -> float:
    """The relative error of an outbreak's times. `square` is E[W²].

    `first_step` is the chance that a link passes the infection in one step of discrete time. If
    that step alone infects much of the network, the outbreak is never small. `last` is the chance
    that a link leads on to the giant component. An outbreak multiplies only at the nodes with three
    such links, and near the threshold those are few, however large N is.
    """
    at_once = degrees.own.moment(1) * first_step / nodes
    counts, shares = degrees.own
    forks = float(shares[counts > 2] @ special.betainc(3, counts[counts > 2] - 2, last))
    scale = 0.6 + 0.7 / max(forks, 1e-100) + 0.5 * square + 0.8 * _hubs(degrees)
    return min(scale / nodes + 2 * at_once**2, 1.0)


def of_last_node(degrees: Degrees, late: Floats, further_late: float, spread: float) -> float:
    """The extra relative error of the last node's time, since late nodes are often neighbours.

    At about that time, `late` is the chance of being late for each degree, and `further_late` that
    for a node at the end of a link. `spread` is the relative standard deviation of the time. Each
    late neighbour of a late node of degree k accounts for about 1/k of its lateness.
    """
    own = degrees.own
    ends = float(late @ (own.shares * own.counts))
    return own.moment(1) * further_late**2 / ends * spread if ends else 0.0


def of_course(degrees: Degrees, number: float, initial: float, nodes: int) -> float:
    """The error of the mean curves, relative to their maxima, where R₀ is `number`.

    A few initial cases take off at a random time, which flattens the mean curve. This is a
    rough guide, set from eight simulated models.
    """
    wavering = min(number / (number - 1), 10) if number > 1 else 1.0
    hubs = _hubs(degrees)
    return min((0.2 * hubs**0.5 * wavering / initial + hubs) / nodes, 1.0)


def cautions(error: float, given: object, nodes: int, simulation: str) -> list[Note]:
    """What must be said about this error, and about a graph of which only the degrees were used."""
    notes = []
    if error > _WORTH_A_WARNING:
        text = (
            f"The solver is for large networks, and on {nodes:,} nodes it may be off by about "
            f"{error:.0%}: use {named(simulation)} if that matters."
        )
        notes.append(Note("finite-size", text))
    if isinstance(given, Network) and not given.is_complete:
        text = (
            "This is the course on a random network with the graph's degrees. Triangles, "
            "communities and long distances slow an outbreak, and error does not allow for them: "
            f"use {named(simulation)} for the graph itself."
        )
        notes.append(Note("degrees-only", text))
    return notes
