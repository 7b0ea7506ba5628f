"""Links as they were given, with their attributes: what every kind of graph is first made into."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from smoulder._arrays import Array, Floats, Integers
from smoulder._checks import shown
from smoulder.errors import InputError
from smoulder.notes import Note
from smoulder.reading.table.cells import listed


@dataclass
class EdgeList:
    """Rows of two positions in `labels`. Self-loops and repeated pairs are still among them."""

    labels: Sequence[Hashable]
    ends: Array
    attributes: dict[str, Sequence[Any]] = field(default_factory=dict)
    """For each name, one value a row. None stands for a missing one."""
    notes: list[Note] = field(default_factory=list)
    merge: bool = True
    """Whether a pair that is listed again is the same link, and not a parallel one."""

    def links(self) -> tuple[Array, Integers | None]:
        """The links in order of first mention and, if it has attributes, each row's link or −1."""
        ends = self.ends.reshape(-1, 2)
        kept = ends[:, 0] != ends[:, 1]
        origin = np.arange(len(ends))
        if self.merge:
            keys = ends.min(1).astype(np.int64) * len(self.labels) + ends.max(1)
            _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
            origin = first[inverse]
            kept &= origin == np.arange(len(ends))
        numbers = np.where(kept, np.cumsum(kept) - 1, -1)[origin] if self.attributes else None
        return ends if kept.all() else ends[kept], numbers


def by_attribute(rows: Sequence[Any]) -> dict[str, Sequence[Any]]:
    """The columns of one mapping of attributes for each row."""
    names = {name: None for row in rows for name in row}
    return {str(name): [row.get(name) for row in rows] for name in names}


def _number(value: Any) -> float:
    try:
        return float(value)
    except (TypeError, ValueError, OverflowError):
        return math.nan


class Attributes:
    """The attributes of a graph's links. `links` holds each row's link, or −1 for a self-loop."""

    def __init__(self, given: EdgeList, links: Integers) -> None:
        self._given, self._links = given, links
        self._numbers = {
            n: np.fromiter(map(_number, v), float) for n, v in given.attributes.items()
        }

    def _link(self, row: int) -> str:
        one, other = (self._given.labels[end] for end in self._given.ends.reshape(-1, 2)[row])
        return f"The link between {shown(one, 30)} and {shown(other, 30)}"

    def _spelt(self, name: str) -> str:
        """The attribute that `name` stands for, which may differ from it in case."""
        alike = [known for known in self._numbers if known.lower() == str(name).lower()]
        return alike[0] if len(alike) == 1 else name

    def weights(self, name: str) -> Floats:
        """One finite number from 0 up for each link."""
        name = self._spelt(name)
        if name not in self._numbers:
            raise InputError(
                f"The graph's links have no attribute {shown(name)}. They have"
                f" {listed(map(shown, self._numbers))}."
            )
        values, rows = self._numbers[name], np.flatnonzero(self._links >= 0)
        if (bad := rows[~(np.isfinite(values[rows]) & (values[rows] >= 0))]).size:
            value = self._given.attributes[name][bad[0]]
            fault = "no value" if value is None or str(value) == "" else shown(value, 30)
            raise InputError(
                f"{self._link(bad[0])} has {fault} for {shown(name)}: give every link a finite"
                " number from 0 up."
            )
        weights = np.empty(self._links.max(initial=-1) + 1)
        weights[self._links[rows]] = values[rows]
        if (clash := rows[weights[self._links[rows]] != values[rows]]).size:
            raise InputError(
                f"{self._link(clash[0])} is listed more than once, with {values[clash[0]]:g} and"
                f" {weights[self._links[clash[0]]]:g} for {shown(name)}: list it once."
            )
        return weights

    def notes(self, used: str | None) -> list[Note]:
        """Name the attributes other than `used`. One that is 1 on every link changes nothing."""
        rows, used = self._links >= 0, used and self._spelt(used)
        unused = {
            name: values[rows]
            for name, values in self._numbers.items()
            if name != used and (values[rows] != 1).any()
        }
        weights = [name for name, values in unused.items() if np.isfinite(values).any()]
        notes = []
        if weights:
            note = f"The links' weights or other numbers in {listed(map(shown, weights))} were"
            note += " ignored" + ("" if used else ", so every link counts alike")
            zeros = sum(int((unused[n] == 0).sum()) for n in weights if n.lower() == "weight")
            note += f", even the {zeros:,} of weight 0." if zeros else "."
            notes.append(Note("weights-ignored", note))
        if others := [name for name in unused if name not in weights]:
            note = f"What the graph says in {listed(map(shown, others))} was not used."
            notes.append(Note("columns-unused", note))
        return notes
