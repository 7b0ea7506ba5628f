"""Who is immune, who is more susceptible or infectious, and what measures do to them."""

from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Array, Floats, Integers
from smoulder._checks import positive, shown
from smoulder._spelling import given, named
from smoulder._units import Span, readable
from smoulder.contacts import Contacts
from smoulder.errors import InputError
from smoulder.networks.graphs import Network
from smoulder.notes import Note, Notes, gather
from smoulder.rules.measures import Isolate, Measure, Reduce, Vaccinate
from smoulder.simulate._runs.graphs import susceptible_nodes

Factors = Mapping[Any, float] | None
"""A factor for each of some groups or nodes. A node's own factor replaces that of its group."""

_LISTED_GROUPS = 12
_FEW_SECONDS = 300
"""A bare time shorter than this is noted, on a recording that lasts a hundred times as long."""


def bare_time_note(name: str, time: Any, contacts: Contacts) -> Note | None:
    """A warning on a time without a unit that is so short that days were probably meant."""
    seconds = contacts.unit_seconds
    if not seconds or not isinstance(time, float) or isinstance(time, Span):
        return None
    if not 0 < time * seconds < _FEW_SECONDS < (contacts.end - contacts.start) * seconds / 100:
        return None
    return Note(
        "bare-time",
        f"A bare number is in the data's unit, so {given(name, f'{time:g}')} means "
        f"{readable(time, contacts.unit)}. For days, write {time:g}d.",
    )


class Roster:
    """Finds the nodes of a recording by their labels or their groups."""

    def __init__(self, contacts: Contacts) -> None:
        self._contacts, self.notes = contacts, list[Note]()
        self._nodes = Network.from_positions(contacts.labels, np.zeros((0, 2), np.int32))

    @cached_property
    def groups(self) -> list[Hashable]:
        """The groups' names, in order."""
        known = self._contacts.groups or {}
        return sorted({known.get(label) for label in self._contacts.labels} - {None}, key=str)

    @cached_property
    def group_of(self) -> Integers:
        """Each node's place in `groups`, or −1."""
        places, known = {name: k for k, name in enumerate(self.groups)}, self._contacts.groups or {}
        return np.array([places.get(known.get(label), -1) for label in self._contacts.labels])

    @cached_property
    def group_sizes(self) -> Integers:
        """The number of nodes in each of `groups`."""
        return np.bincount(self.group_of + 1)[1:]

    def _find_group(self, name: Any) -> int | None:
        """A group that is a number also goes by its text, as it must on the command line."""
        exact = (k for k, group in enumerate(self.groups) if group == name)
        typed = (k for k, group in enumerate(self.groups) if str(group) == str(name))
        return next(exact, next(typed, None))

    def _known_groups(self) -> str:
        if not self.groups:
            return f"These contacts have no groups: give them with {named('groups')}."
        more = ", …" if len(self.groups) > _LISTED_GROUPS else "."
        return f"The groups are {', '.join(map(shown, self.groups[:_LISTED_GROUPS]))}{more}"

    def members(self, group: Any) -> NDArray[np.bool_]:
        """Which nodes belong to a group, or to one of several. None stands for everybody."""
        if group is None:
            return np.ones(self._contacts.nodes, bool)
        if (place := self._find_group(group)) is None and isinstance(group, tuple) and group:
            return np.any([self.members(one) for one in group], axis=0)
        if place is None:
            raise InputError(f"Unknown group {shown(group)}. {self._known_groups()}")
        return self.group_of == place

    def need_groups(self, purpose: str) -> None:
        """Refuse `purpose` if there are no groups."""
        if not self.groups:
            raise InputError(f"{purpose} needs groups. {self._known_groups()}")

    def _one(self, name: str, label: Any) -> tuple[Integers, bool]:
        """The positions that a node's or a group's name stands for, and whether it is a node's."""
        place = self._find_group(label)
        try:
            found = self._nodes.positions([label])
        except InputError as error:
            if place is None:
                raise (
                    InputError(f"{error} {self._known_groups()}") if self.groups else error
                ) from None
            return np.flatnonzero(self.group_of == place), False
        if place is not None:
            text = f"{shown(label)} in {named(name)} is both a node and a group. It means the node."
            self.notes.append(Note("node-and-group", text))
        return found, True

    def _from_pandas_mask(self, name: str, mask: Any) -> Any:
        """The marked labels if the index holds labels, and otherwise the truth values in order.

        An index that mostly names nodes, and is not just the rows' numbers, was meant as labels.
        Reading it in order would mark the wrong people, so it is refused.
        """
        index, labels = set(mask.index), set(self._contacts.labels)
        if index <= labels:
            return list(mask.index[mask])
        alike = set(map(str, index)) & set(map(str, labels))
        if 2 * len(alike) > len(index) and index != set(range(len(mask))):
            stray = next(label for label in mask.index if label not in labels)
            raise InputError(
                f"The index of the mask {named(name)} holds {shown(stray)}, which is no node's "
                "label. Correct the index, or give mask.to_numpy() if the mask is in the order of "
                "the nodes' labels."
            )
        return mask.to_numpy()

    def positions(self, name: str, value: Any, *, groups: bool) -> Integers:
        """The nodes of the argument `name`: labels, a mask of all nodes and, if allowed, groups."""
        if hasattr(value, "index") and getattr(value, "dtype", None) == np.dtype(bool):
            value = self._from_pandas_mask(name, value)
        single = isinstance(value, str) or not isinstance(value, Iterable)
        single = single or (isinstance(value, tuple) and value in self._contacts.labels)
        labels = [] if value is None else [value] if single else list(value)
        if labels and all(isinstance(label, bool | np.bool_) for label in labels):
            if len(labels) != self._contacts.nodes:
                raise InputError(
                    f"{named(name)} holds {len(labels):,} truth values, but a mask needs one for "
                    f"each of the {self._contacts.nodes:,} nodes, in the order of their labels."
                )
            return np.flatnonzero(labels)
        if not (groups and self.groups):
            return self._nodes.positions(labels) if labels else np.zeros(0, np.int64)
        return np.unique(np.concatenate([[], *(self._one(name, x)[0] for x in labels)])).astype(int)

    def factors(self, name: str, value: Any) -> Floats | None:
        """Each node's factor from the argument `name`, or None if there is none."""
        if value is None:
            return None
        if not hasattr(value, "items"):
            raise InputError(
                f"{named(name)} must map groups or nodes to factors, as in {{'children': 2}}."
            )
        found = [(*self._one(name, key), key, factor) for key, factor in value.items()]
        factors = np.ones(self._contacts.nodes)
        for nodes, _, key, factor in sorted(found, key=lambda entry: entry[1]):
            factors[nodes] = positive(f"the {name} of {shown(key)}", factor, zero=True)
        return factors if found else None


@dataclass(frozen=True)
class People:
    """The nodes of a replay, as positions, and the measures that are taken among them."""

    roster: Roster
    sources: Integers | None
    immune: Integers
    susceptible: Integers
    susceptibility: Floats | None
    infectivity: Floats | None
    reductions: tuple[Reduce, ...] = ()
    isolation: tuple[tuple[float, float], ...] = ()
    """A delay, and the share of the cases that is isolated after it."""
    campaigns: tuple[tuple[Integers, int, float], ...] = ()
    """Who may get a dose, the number of doses, and their efficacy."""
    remarks: Notes = ()
    """On the measures."""

    @classmethod
    def of(
        cls, contacts: Contacts, sources: Any, immune: Any, susceptibility: Any, infectivity: Any
    ) -> Self:
        """The people that the arguments of `replay` describe."""
        roster = Roster(contacts)
        first = None if sources is None else roster.positions("sources", sources, groups=False)
        if first is not None and not first.size:
            raise InputError("sources is empty: name at least one infected node.")
        spared = roster.positions("immune", immune, groups=True).astype(np.int64)
        others = susceptible_nodes(contacts.nodes, spared, first)
        scales = (
            roster.factors("susceptibility", susceptibility),
            roster.factors("infectivity", infectivity),
        )
        return cls(roster, first, spared, others, *scales)

    @property
    def differ(self) -> bool:
        """Whether the chance of infection differs from one pair to another."""
        scaled = self.susceptibility is not None or self.infectivity is not None
        return scaled or bool(self.reductions)

    def factor(self, infectors: Array, partners: Array) -> Floats:
        """By how much these people's own traits multiply the chance of infection."""
        factor = np.ones(len(infectors))
        for scale, nodes in (self.infectivity, infectors), (self.susceptibility, partners):
            factor = factor if scale is None else factor * scale[nodes]
        return factor

    def largest_factor(self) -> float:
        """No value of `factor` is above this."""
        scales = (self.infectivity, self.susceptibility)
        return float(np.prod([scale.max() for scale in scales if scale is not None]))

    def chance(self, beta: float, infectors: Array, partners: Array) -> Floats:
        """The chance that a contact of each of these pairs infects the partner."""
        chance, groups = (
            np.minimum(beta * self.factor(infectors, partners), 1),
            self.roster.group_of,
        )
        for measure in self.reductions:
            members = self.roster.members(measure.group)
            affected = members[infectors] | members[partners]
            if measure.contacts != "all":
                within = (groups[infectors] == groups[partners]) & (groups[partners] >= 0)
                affected &= within == (measure.contacts == "within")
            chance[affected] *= 1 - measure.by
        return chance

    def _campaign(self, measure: Vaccinate) -> tuple[Integers, int, float]:
        pool = np.flatnonzero(self.roster.members(measure.group))
        pool = np.setdiff1d(
            pool, np.append(self.immune, self.sources if self.sources is not None else [])
        )
        doses = int(measure.share * pool.size + 0.5) if measure.share is not None else measure.doses
        return pool, doses or 0, measure.efficacy

    def under(self, measures: tuple[Measure, ...], contacts: Contacts) -> Self:
        """These people, with `measures` taken."""
        reductions = tuple(measure for measure in measures if isinstance(measure, Reduce))
        for measure in reductions:
            self.roster.members(measure.group)
            if measure.contacts != "all":
                self.roster.need_groups(f"Reducing contacts {measure.contacts} groups")
        isolation = [
            (contacts.length_of("after", measure.after, zero=True), measure.share)
            for measure in measures
            if isinstance(measure, Isolate)
        ]
        # A group's own doses go first, so that doses for everybody cannot use up its members.
        doses = sorted(
            (m for m in measures if isinstance(m, Vaccinate)), key=lambda m: m.group is None
        )
        campaigns = tuple(map(self._campaign, doses))
        for campaign, (pool, _, _) in zip(doses, campaigns, strict=True):
            wanted = sum(count for other, count, _ in campaigns if np.isin(other, pool).all())
            if wanted > pool.size + sum(other.share is not None for other in doses) // 2:
                who = "" if campaign.group is None else f" of the group {shown(campaign.group)}"
                raise InputError(
                    f"There are {wanted:,} doses for the {pool.size:,} people{who} who can be "
                    f"vaccinated: give at most {pool.size:,}."
                )
        notes = [bare_time_note("after", getattr(m, "after", None), contacts) for m in measures]
        if doses and self.sources is None:
            text = (
                "The first case is always somebody whom no dose protects. So vaccinating people "
                "with few contacts makes it a busier person, which can even make large outbreaks "
                "likelier."
            )
            notes.append(Note("source-unprotected", text))
        taken: Any = {"reductions": reductions, "isolation": tuple(sorted(isolation))}
        return replace(self, **taken, campaigns=campaigns, remarks=gather(notes))

    def packed_measures(self, coupled: bool) -> dict[str, Any]:
        """The fields of `ReplaySettings` that describe isolation and vaccination."""
        # A comparison draws for isolation in every scenario, so that its streams stay in step.
        delays, shares = np.array(self.isolation or [(np.inf, 0.0)] * coupled).reshape(-1, 2).T
        bounds = np.cumsum([0, *(pool.size for pool, _, _ in self.campaigns)])
        rows = [(*bounds[k : k + 2], *rest) for k, (_, *rest) in enumerate(self.campaigns)]
        return {
            "coupled": coupled,
            "isolation": np.column_stack([1 - np.cumprod(1 - shares), delays]),
            "campaigns": np.array(rows, float).reshape(-1, 4),
            "pools": np.concatenate([[], *(c[0] for c in self.campaigns)]).astype(np.int64),
        }

    def notes(self, beta: float | None) -> Notes:
        """What a result must say about these people, at the chance `beta` for each contact."""
        capped = None
        if beta is not None and beta * self.largest_factor() > 1:
            capped = Note(
                "chance-capped",
                f"The factors would raise a contact's chance of infection to as much as "
                f"{beta * self.largest_factor():.3g}. It was held at 1.",
            )
        return gather(self.roster.notes, self.remarks, capped)
