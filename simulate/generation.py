"""Stationary contacts from any link process."""

from typing import Any

from smoulder._arrays import Array, Floats
from smoulder._runtime.streams import Rng, draw_key
from smoulder._units import Span, in_unit
from smoulder.contacts import Contacts
from smoulder.links.base import LinkFit, LinkLike, as_link
from smoulder.networks.graphs import GraphLike, as_network
from smoulder.notes import Note
from smoulder.notes.inputs import hands_on_notes
from smoulder.simulate.table import SIMULATIONS


def _in_link_time(link: Any, duration: Any) -> Any:
    """`duration` as a plain number. It may carry a unit if `link` is a fit that knows its own."""
    seconds = link.link_unit()[1] if isinstance(link, LinkFit) else None
    span = Span.of("duration", duration)
    return duration if span is None or seconds is None else in_unit(span, seconds)


def _events(link: Any, links: int, duration: Any, rng: Rng) -> tuple[Array, Array]:
    link = as_link(link)
    return SIMULATIONS.find("contacts", link)(link, links, duration, draw_key(rng))


def event_times(link: LinkLike, *, duration: float, rng: Rng = None) -> Floats:
    """The times in [0, `duration`) at which one stationary link is in contact.

    Parameters
    ----------
    link : DAR, Bursts or Renewal
    duration : float
    rng : int or Generator, optional

    Returns
    -------
    ndarray
        The times, in order.

    Raises
    ------
    InputError
        If `duration` is not positive, or a parameter of the link is a symbol.
    LimitError
        Past 100 million contacts.

    Examples
    --------
    >>> simulate.event_times(sm.DAR(p=2, q=0.5, y=1), duration=4, rng=1)
    array([0., 1., 2., 3.])
    """
    return _events(link, 1, _in_link_time(link, duration), rng)[1]


@hands_on_notes(graph=as_network)
def contacts(
    link: LinkLike, graph: GraphLike = "link", *, duration: float, rng: Rng = None
) -> Contacts:
    """Run a stationary link process on every link of a graph, from time 0 to `duration`.

    Events that coincide, as very bursty gaps make them, are all kept.

    Parameters
    ----------
    link : DAR, Bursts or Renewal
    graph
        Anything that `Network` takes.
    duration : float
        For a fit whose unit is known, it may carry a unit, as in ``"3d"``.
    rng : int or Generator, optional

    Returns
    -------
    Contacts
        Printing them shows the size of the graph, and any notes on how it was read.

    Raises
    ------
    InputError
        If `duration` is not positive, or a parameter of the link is a symbol.
    LimitError
        Past 100 million contacts.

    Examples
    --------
    >>> len(simulate.contacts(sm.DAR(p=2, q=0.5, y=1), "triangle", duration=10, rng=1))
    30
    """
    network, duration = as_network(graph), _in_link_time(link, duration)
    links, times = _events(link, len(network.edges), duration, rng)
    first, second = network.edges[links].T
    made = Contacts.from_arrays(times, first, second, list(network.labels), 0.0, float(duration))
    if isinstance(link, LinkFit) and not link.link.discrete and link.link_unit()[1]:
        made.unit = link.link_unit()[0]
    if not network.is_named:
        size = f"The graph has {network.nodes:,} nodes and {network.links:,} links."
        made = made.with_notes(Note("graph-size", size), network.notes())
    return made
