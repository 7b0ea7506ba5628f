"""The network of a whole outbreak: a graph, or a degree law with a number of nodes."""

import numbers
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder._checks import integer
from smoulder._spelling import given, named, option
from smoulder.errors import InputError
from smoulder.links.base import LinkProcess
from smoulder.networks.graphs import MAX_COMPLETE_NODES, NAMES, Network
from smoulder.notes.inputs import with_arguments

if TYPE_CHECKING:  # Degree laws load SciPy, which a question about a graph does not need.
    from smoulder.networks.degrees import DegreeLaw

F = TypeVar("F", bound=Callable[..., Any])


def _is_law(graph: Any) -> bool:
    """Whether a ``graph`` argument gives degrees in a form that no graph has."""
    if isinstance(graph, str):
        name, colon, _ = graph.strip().lower().partition(":")
        if not colon or any(known.startswith(f"{name}:") for known in NAMES):
            return False
        from smoulder.networks.degrees import DEGREES

        return name.strip() in DEGREES
    if isinstance(graph, list | tuple):
        return bool(graph) and all(isinstance(item, numbers.Real) for item in graph)
    flat = isinstance(graph, np.ndarray) and graph.ndim == 1 and graph.dtype.kind in "iuf"
    laws = sys.modules.get("smoulder.networks.degrees")  # A law exists only once that is loaded.
    return flat or isinstance(graph, (numbers.Real, laws.DegreeLaw) if laws else numbers.Real)


def takes_degree_laws(function: F) -> F:
    """Let a question's ``graph`` be a degree law, which it then receives as ``degrees``."""

    def call(arguments: dict[str, Any]) -> Any:
        if arguments["degrees"] is None and _is_law(arguments["graph"]):
            arguments |= {"graph": None, "degrees": arguments["graph"]}
        return function(**arguments)

    return with_arguments(function, call)


def takes_outbreaks(function: F) -> F:
    """Read the network of a question that, with ``outbreaks=True``, is about whole outbreaks.

    There ``nodes`` alone stands for a complete graph, and ``graph`` may be a degree law.
    """
    with_laws = takes_degree_laws(function)

    def call(arguments: dict[str, Any]) -> Any:
        graph, degrees, nodes = (arguments[name] for name in ("graph", "degrees", "nodes"))
        if not arguments["outbreaks"]:
            if degrees is not None or nodes is not None:
                raise InputError(
                    f"{named('nodes')} and {named('degrees')} describe whole outbreaks: add "
                    f"{option('outbreaks', True)}."
                )
            return function(**arguments)
        if "runs" in arguments:  # A simulation may name its source, and needs no large network.
            if degrees is None and nodes is None:
                return with_laws(**arguments)
        elif arguments["source"] is not None or arguments["target"] is not None:
            raise InputError(
                "A solved outbreak runs from a random source to every node: leave out "
                f"{named('source')} and {named('target')}."
            )
        if isinstance(graph, str) and graph == "link":
            if degrees is None and nodes is None:
                raise InputError(f"Whole outbreaks need a network: give {named('nodes')}.")
            size = nodes and integer("nodes", nodes, least=2, most=MAX_COMPLETE_NODES)
            arguments["graph"] = f"complete:{size}" if degrees is None else None
        return with_laws(**arguments)

    return with_arguments(function, call)


def graph_or_law(graph: Any, degrees: Any, nodes: Any) -> tuple["Network | DegreeLaw", int]:
    """Whichever of a graph and a degree law was given, once read, and its number of nodes."""
    if (graph is None) == (degrees is None):
        raise InputError(f"Give either a graph, or {named('degrees')} with {named('nodes')}.")
    found = degrees if graph is None else graph
    if isinstance(found, Network):
        if nodes not in (None, found.nodes):
            raise InputError(
                f"{given('nodes', nodes)}, but the graph has {found.nodes:,}: leave it out."
            )
        return found, found.nodes
    if nodes is None and not hasattr(found, "sample"):
        raise InputError(
            f"An outbreak's times depend on the size of the network: give {named('nodes')} with "
            "a degree law."
        )
    nodes = found.sample.size if nodes is None else nodes
    return found, integer("nodes", nodes, least=2, most=MAX_COMPLETE_NODES)


def usable_links(
    network: Network, link: LinkProcess, weight: str | None, immune: Integers | None = None
) -> tuple[Network, tuple[Floats, ...]]:
    """The network without its links of weight 0 or to immune nodes; and the weights, if any."""
    if weight is None and immune is None:
        return network, ()
    kept, weights = np.ones(network.links, bool), []
    if weight is not None:
        if link.discrete:
            raise InputError(
                f"{named('weight')} multiplies a rate of contacts, and links in discrete time have "
                "none: use Renewal or Bursts links."
            )
        weights = [network.weights(weight)]
        kept &= weights[0] > 0
    if immune is not None:
        kept &= ~np.isin(network.edges, immune).any(1)
    if not kept.all():
        network = Network.from_positions(network.labels, network.edges[kept])
    return network, tuple(values[kept] for values in weights)


def degree_law_of(found: "Network | DegreeLaw") -> "DegreeLaw":
    """The law of the degrees, without listing the links of a complete graph."""
    from smoulder.networks.degrees import RegularDegrees, as_degree_law

    complete = isinstance(found, Network) and found.links and found.is_complete
    return RegularDegrees(found.nodes - 1) if complete else as_degree_law(found)  # type: ignore[union-attr]


@dataclass(frozen=True, eq=False)
class RandomNetwork:
    """A network as the solvers for large random networks see it: only its size and degrees.

    Attributes
    ----------
    degrees, probabilities : ndarray
        The degrees that occur, rising, and the share of the nodes with each.
    fixed : bool
        Whether exactly those shares have them. Otherwise each node draws its degree.
    """

    degrees: Integers
    probabilities: Floats
    nodes: int
    fixed: bool

    @classmethod
    def of(cls, found: "Network | DegreeLaw", nodes: int) -> "RandomNetwork":
        from smoulder.networks.degrees import as_degree_law

        if isinstance(found, Network) and found.is_complete:
            return cls(np.array([nodes - 1]), np.ones(1), nodes, True)
        law = as_degree_law(found)
        if law.mean > nodes - 1:
            raise InputError(
                f"No graph on {nodes:,} nodes has the mean degree {law.mean:g}: give more nodes."
            )
        fixed = law.degrees.size == 1 or len(getattr(law, "sample", ())) == nodes
        return cls(law.degrees, law.probabilities, nodes, fixed)
