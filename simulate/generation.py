"""Stationary contacts from any link process."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

import smoulder as sm
from smoulder._checks import positive
from smoulder._runtime.streams import Rng, draw_key
from smoulder.errors import InputError
from smoulder.networks.graphs import as_network
from smoulder.results import as_link
from smoulder.rules.per_contact import SPREADING

if TYPE_CHECKING:
    from smoulder.contacts import Contacts


def _events(link: Any, links: int, duration: Any, rng: Rng) -> tuple[NDArray[Any], NDArray[Any]]:
    link = as_link(link)
    if type(link).__name__ not in SPREADING:
        raise InputError(
            f"Contacts come from {', '.join(SPREADING)} links, not from {type(link).__name__}."
        )
    if isinstance(link, sm.DAR):
        from smoulder.simulate.dar import sequences

        return sequences.link_events(link, links, duration, draw_key(rng))
    from smoulder.simulate.bursts import events

    return events.link_events(link, links, positive("duration", duration), draw_key(rng))


def event_times(link: Any, *, duration: float, rng: Rng = None) -> NDArray[np.float64]:
    """The times in [0, `duration`) at which one stationary link is in contact.

    Parameters
    ----------
    link : DAR, Bursts or Renewal
    duration : float
    rng : int or Generator, optional

    Examples
    --------
    >>> simulate.event_times(sm.DAR(p=2, q=0.5, y=1), duration=4, rng=1)
    array([0., 1., 2., 3.])
    """
    return _events(link, 1, duration, rng)[1]


def contacts(link: Any, graph: Any = "link", *, duration: float, rng: Rng = None) -> "Contacts":
    """Run a stationary link process on every link of a graph, from time 0 to `duration`.

    Events that coincide, as very bursty gaps make them, are all kept.

    Parameters
    ----------
    link : DAR, Bursts or Renewal
    graph
        Anything that `Network` takes.
    duration : float
    rng : int or Generator, optional

    Examples
    --------
    >>> len(simulate.contacts(sm.DAR(p=2, q=0.5, y=1), "triangle", duration=10, rng=1))
    30
    """
    network = as_network(graph)
    links, times = _events(link, len(network.edges), duration, rng)
    first, second = network.edges[links].T
    return sm.Contacts._of(times, first, second, list(network.labels), 0.0, float(duration))
