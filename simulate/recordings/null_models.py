"""Null models: the same contacts with one kind of structure taken out.

Every null model keeps the data's clock. An infection makes one hop a tick, and a pair meets at most
once a tick, so a null model that left the clock would differ from the data by that alone.
"""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from smoulder._arrays import Array, Floats, Integers
from smoulder._checks import choice
from smoulder._runtime.streams import Rng, draw_key, generator, new_stream
from smoulder._spelling import named, option
from smoulder._units import Time
from smoulder.contacts import Contacts
from smoulder.contacts.observation import link_gaps
from smoulder.contacts.observed_time import ObservedTime
from smoulder.contacts.ticks import find_grid
from smoulder.errors import InputError
from smoulder.notes import Note
from smoulder.notes.inputs import hands_on_notes
from smoulder.reading.contacts import ContactsLike, as_contacts
from smoulder.simulate.recordings.engines.slots import as_slots
from smoulder.simulate.recordings.presence import Visits, find_visits, traded

Drawn = tuple[Floats, Array]
"""The time and the link of each contact."""

_TRIES = 100
"""How many partners are tried for a contact that lands on a time which its link already has."""


class NullModel:
    """One kind of null model for one recording, ready to be drawn many times."""

    def __init__(self, contacts: Contacts, kind: str, away: Any) -> None:
        self.contacts, self._draw = contacts, _KINDS[choice("shuffle", kind, _KINDS)]
        if away is not None and kind != "presence":
            raise InputError(f"{named('away')} belongs to {option('shuffle', 'presence')}.")
        self._away = math.inf if away in (None, math.inf) else contacts.length_of("away", away)
        self._counts = np.bincount(contacts.link_numbers)
        self._owners = np.repeat(np.arange(contacts.pairs), self._counts)

    def draw(self, rng: np.random.Generator) -> Contacts:
        """One realisation."""
        if not len(self.contacts):
            return self.contacts
        times, links = self._draw(self, rng)
        first, second = self.contacts.link_ends[links].T
        return self.contacts.with_contacts(times, first, second)

    def caution(self) -> Note | None:
        """Why the null model differs little from the data, if it does so by construction."""
        if self._draw is not NullModel._presence:
            return None
        if (share := 1 - self._visits.movable.size / len(self.contacts)) < 0.5:
            return None
        return Note(
            "presence-keeps-bursts",
            f"{share:.0%} of the contacts come as a node arrives or leaves, so the presence null "
            "model cannot move them, and keeps their bursts.",
        )

    @cached_property
    def _observed(self) -> ObservedTime:
        return ObservedTime(self.contacts, find_grid(self.contacts))

    @cached_property
    def _once_a_tick(self) -> bool:
        """Whether no pair meets twice at one time in the data, as after reading a file."""
        return bool(link_gaps(self.contacts)[0].all())

    @cached_property
    def _stamps(self) -> Integers:
        """Each contact's time, as its rank among the distinct times."""
        return as_slots(self.contacts.times)[1]

    @cached_property
    def _visits(self) -> Visits:
        return find_visits(self.contacts, self._away)

    def _in_any_order(self, times: Floats, rng: np.random.Generator) -> Drawn:
        """Times that are listed link by link, mixed so that ties come in no special order."""
        order = rng.permutation(times.size)
        return np.clip(times[order], self.contacts.start, self.contacts.end), self._owners[order]

    def _times(self, rng: np.random.Generator) -> Drawn:
        links, size = rng.permutation(self.contacts.link_numbers), len(self.contacts)
        offsets = self._stamps * self.contacts.pairs
        if self._once_a_tick and (repeats := pd.Index(offsets + links).duplicated()).any():
            taken = set((offsets + links).tolist())
            for one in np.flatnonzero(repeats).tolist():
                for other in (int(rng.random() * size) for _ in range(_TRIES)):
                    swapped = {offsets[one] + links[other], offsets[other] + links[one]}
                    if not repeats[other] and taken.isdisjoint(swapped):
                        taken.discard(offsets[other] + links[other])
                        taken |= swapped
                        links[one], links[other], repeats[one] = links[other], links[one], False
                        break
        return self.contacts.times, links

    def _gaps(self, rng: np.random.Generator) -> Drawn:
        starts, times = self.contacts.times_by_link
        moments = self._observed.elapsed(times)
        later = np.flatnonzero(np.diff(self._owners, prepend=-1) == 0)
        mixed = rng.permutation(later)
        steps = moments.copy()
        steps[later] = np.diff(moments)[mixed[np.argsort(self._owners[mixed], kind="stable")] - 1]
        sums = pd.Series(steps).groupby(self._owners).cumsum().to_numpy()
        sums = np.minimum(sums, moments[starts[1:] - 1][self._owners])
        return self._in_any_order(self._observed.times(sums), rng)

    def _poisson(self, rng: np.random.Generator) -> Drawn:
        contacts, clock = self.contacts, self._observed
        if clock.grid is None:
            return self._in_any_order(clock.times(rng.uniform(0, clock.total, len(contacts))), rng)
        ticks, starts = rng.integers(clock.total, size=len(contacts)), contacts.times_by_link[0]
        if self._once_a_tick:
            repeats = pd.DataFrame({"link": self._owners, "tick": ticks}).duplicated().to_numpy()
            for link in np.unique(self._owners[repeats]).tolist():
                distinct = rng.choice(clock.total, self._counts[link], replace=False)
                ticks[starts[link] : starts[link + 1]] = distinct
        return self._in_any_order(clock.times(ticks), rng)

    def _links(self, rng: np.random.Generator) -> Drawn:
        return self.contacts.times, rng.permutation(self.contacts.pairs)[self.contacts.link_numbers]

    def _presence(self, rng: np.random.Generator) -> Drawn:
        size, stream = len(self.contacts), new_stream(draw_key(rng), 0)
        stamps = self._stamps if self._once_a_tick else np.arange(size)
        links, order = (
            traded(self._visits, self.contacts.link_numbers, stamps, stream),
            rng.permutation(size),
        )
        return self.contacts.times[order], links[order]


_KINDS: dict[str, Callable[[NullModel, np.random.Generator], Drawn]] = {
    "times": NullModel._times,
    "gaps": NullModel._gaps,
    "poisson": NullModel._poisson,
    "links": NullModel._links,
    "presence": NullModel._presence,
}


@hands_on_notes(contacts=as_contacts)
def shuffle(
    contacts: ContactsLike, kind: str, *, away: Time | None = None, rng: Rng = None
) -> Contacts:
    """Draw one realisation of a null model.

    Every kind keeps the nodes, the graph of pairs that ever meet, the number of contacts, their
    direction and the clock, and puts no contact outside the observed intervals. If no pair meets
    twice at one time in the data, none does in the null model; only ``"times"`` may leave a few
    such repeats, on links that are nearly always in contact.

    Parameters
    ----------
    contacts : Contacts, or anything that `read_contacts` takes
    kind : str
        ``"times"`` deals the timestamps out again among all contacts. It keeps each link's number
        of contacts and the overall activity (days and nights), and removes each link's bursts.

        ``"gaps"`` reorders the gaps within each link. It keeps each link's gaps and its first and
        last contact, and removes the memory M within links, and the rhythm that links share.

        ``"poisson"`` draws every time uniformly from the ticks that were observed. It keeps
        only each link's number of contacts.

        ``"links"`` deals whole timelines out again among the links. It keeps every timeline,
        hence the gaps, their memory and the overall activity, and removes their tie to the graph.

        ``"presence"`` deals the timestamps out again, but gives a link only those at which both its
        ends are present. It keeps each link's number of contacts, the overall activity and who is
        there when, and removes bursts. The contacts at which a node arrives or leaves stay put.
    away : time, optional
        For ``"presence"``. A node is present from its first contact to its last, except during
        silences longer than this. By default no silence counts as an absence.
    rng : int or Generator, optional

    Returns
    -------
    Contacts

    Raises
    ------
    InputError
        If the kind is unknown, or `away` is given with another kind.

    Examples
    --------
    >>> contacts = sm.read_contacts("ward.dat")
    >>> null = simulate.shuffle(contacts, "times", rng=1)
    >>> np.array_equal(null.times, contacts.times), null.pairs == contacts.pairs
    (True, True)
    """
    return NullModel(as_contacts(contacts), kind, away).draw(generator(rng))
