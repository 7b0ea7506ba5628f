"""Null models: the same contacts with one kind of structure taken out."""

import numpy as np

from smoulder._arrays import Array, Floats
from smoulder._checks import choice
from smoulder._runtime.streams import Rng, generator
from smoulder.contacts import Contacts, ContactsLike, as_contacts
from smoulder.contacts.observation import link_gaps

Drawn = tuple[Floats, Array]
"""The time and the link of each contact."""


def _times(contacts: Contacts, rng: np.random.Generator) -> Drawn:
    return contacts.times, rng.permutation(contacts.link_numbers)


def _gaps(contacts: Contacts, rng: np.random.Generator) -> Drawn:
    import pandas as pd

    starts, times = contacts.times_by_link
    gaps, owners = link_gaps(contacts)
    mixed = rng.permutation(gaps.size)
    gaps = gaps[mixed[np.argsort(owners[mixed], kind="stable")]]
    heads, tails = times[starts[:-1]], times[starts[1:] - 1]
    later = heads[owners] + pd.Series(gaps).groupby(owners).cumsum().to_numpy()
    times = np.concatenate([heads, np.minimum(later, tails[owners])])
    order = rng.permutation(times.size)  # Contacts that share a time come in no special order.
    return times[order], np.concatenate([np.arange(contacts.pairs), owners])[order]


def _poisson(contacts: Contacts, rng: np.random.Generator) -> Drawn:
    times = np.sort(rng.uniform(contacts.start, contacts.end, len(contacts)))
    return times, rng.permutation(contacts.link_numbers)


def _links(contacts: Contacts, rng: np.random.Generator) -> Drawn:
    return contacts.times, rng.permutation(contacts.pairs)[contacts.link_numbers]


KINDS = {"times": _times, "gaps": _gaps, "poisson": _poisson, "links": _links}


def shuffle(contacts: ContactsLike, kind: str, *, rng: Rng = None) -> Contacts:
    """Draw one realisation of a null model.

    Every kind keeps the nodes, the graph of pairs that ever meet, the number of contacts and the
    observation window. Contacts that land on one pair at one time are all kept.

    Parameters
    ----------
    contacts : Contacts, or anything that `read_contacts` takes
    kind : str
        ``"times"`` deals the timestamps out again among all contacts. It keeps each link's number
        of contacts and the overall activity (days and nights), and removes each link's bursts.

        ``"gaps"`` reorders the gaps within each link. It keeps each link's gaps and its first and
        last contact, and removes the memory M within links, and the rhythm that links share.

        ``"poisson"`` draws every time uniformly over the observation window. It keeps only each
        link's number of contacts.

        ``"links"`` deals whole timelines out again among the links. It keeps every timeline,
        hence the gaps, their memory and the overall activity, and removes their tie to the graph.
    rng : int or Generator, optional

    Examples
    --------
    >>> contacts = sm.read_contacts("ward.dat")
    >>> null = simulate.shuffle(contacts, "times", rng=1)
    >>> np.array_equal(null.times, contacts.times), null.pairs == contacts.pairs
    (True, True)
    """
    draw, contacts = KINDS[choice("shuffle", kind, KINDS)], as_contacts(contacts)
    if not len(contacts):
        return contacts
    times, links = draw(contacts, generator(rng))
    first, second = contacts.link_ends[links].T
    return contacts.with_contacts(times, first, second)
