"""A temporal network, as a list of contacts in order of time."""

import copy
import dataclasses
import math
from collections.abc import Hashable, Iterable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from smoulder import _checks
from smoulder._arrays import Array, Floats, Indices, Integers
from smoulder._internal import internal
from smoulder._io.files import FilePath, protecting, write_csv
from smoulder._plots import axes, styled
from smoulder._spelling import given, named
from smoulder._units import readable, scale_for
from smoulder.contacts.clock import DataClock, Moment
from smoulder.contacts.intervals import Intervals, as_intervals, inside, overlap
from smoulder.errors import InputError
from smoulder.notes import Note, Notes, gather
from smoulder.notes.inputs import Noted

if TYPE_CHECKING:
    import networkx as nx
    import pandas as pd
    from matplotlib.axes import Axes


@dataclasses.dataclass(frozen=True)
class Reading:
    """What `read_contacts` decided, and what it left out."""

    columns: dict[str, str]
    """The column taken as ``time``, ``first`` and ``second``: its name, or its number from 1."""
    rows: int
    self_loops: int
    repeats: int
    notes: Notes = ()
    skipped: int = 0
    """The rows that lacked a node, and were dropped at the user's request."""


class Contacts(DataClock, Noted):
    """Contacts between labelled nodes, in order of time, and what is known of their recording.

    `read_contacts` and `simulate.contacts` make them. Contacts at one time keep their given order.

    Attributes
    ----------
    times : ndarray of float
        In the data's own unit. Dates become seconds since 1970, and `dated` is then true.
    first, second : ndarray of int
        The two ends of each contact, as positions in `labels`.
    labels : sequence
        The nodes' names, as given.
    directed : bool
        Whether a contact goes from `first` to `second` only. By default it goes both ways.
    start, end : float
        The observation window. Unless it was given, the first and the last time.
    observed : tuple of (start, end), or None
        The intervals during which the recording ran, if they were given. They are never inferred.
    origin : int
        What to add to `times` to get the data's clock. It is 0 unless the data holds integers
        that a float would round, such as nanoseconds since 1970.
    unit : str or None
        The unit of `times`, where it is known: ``"s"``, ``"min"``, ``"h"`` or ``"d"``.
    groups : dict or None
        Each node's class or role, where the data gives one.
    reading : Reading or None
        The `columns` taken, the numbers of `rows`, `self_loops`, `repeats` and rows `skipped` for
        lacking a node, and the reader's `notes`.
    notes : tuple of Note
        How the contacts were read or made. Every result that is made from them has these too.

    Examples
    --------
    >>> contacts = sm.read_contacts([(20, "ann", "bo"), (40, "bo", "ann"), (40, "bo", "cy")])
    >>> len(contacts), contacts.nodes, contacts.pairs
    (3, 3, 2)
    """

    times: Floats
    first: Indices
    second: Indices
    labels: Sequence[Hashable]
    directed: bool = False
    observed: Intervals | None = None
    groups: dict[Hashable, Hashable] | None = None
    reading: Reading | None = None
    notes: Notes = ()
    _source_files: tuple[str, ...] = ()
    _with_direction: Any = None

    def __init__(self, *arguments: Any, **keywords: Any) -> None:
        raise InputError("Make Contacts with read_contacts, which also takes arrays and tables.")

    @classmethod
    @internal
    def from_arrays(
        cls,
        times: ArrayLike,
        first: ArrayLike,
        second: ArrayLike,
        labels: Sequence[Hashable],
        start: float | None = None,
        end: float | None = None,
    ) -> Self:
        """Contacts from trusted arrays. They are sorted stably, and never merged."""
        made = cls.__new__(cls)
        when = np.ascontiguousarray(times, np.float64)
        order = np.argsort(when, kind="stable") if (when[1:] < when[:-1]).any() else slice(None)
        made.times = when[order]
        made.first = np.ascontiguousarray(first, np.int32)[order]
        made.second = np.ascontiguousarray(second, np.int32)[order]
        made.labels = labels
        made.start = float(start if start is not None else made.times[0] if when.size else 0)
        made.end = float(end if end is not None else made.times[-1] if when.size else made.start)
        return made

    @internal
    def with_contacts(
        self,
        times: ArrayLike,
        first: ArrayLike,
        second: ArrayLike,
        start: float | None = None,
        end: float | None = None,
    ) -> Self:
        """Other contacts on the same nodes and the same clock, by default in the same window."""
        window = (self.start if start is None else start, self.end if end is None else end)
        made = self.from_arrays(times, first, second, self.labels, *window)
        made.origin, made.dated, made.groups = self.origin, self.dated, self.groups
        made.unit, made.notes, made.directed = self.unit, self.notes, self.directed
        made.source_files = self.source_files
        if self.observed is not None:
            made.observed = overlap(self.observed, [window])
        return made

    @internal
    def with_notes(self, *notes: Note | Iterable[Note | None] | None) -> Self:
        """These contacts with these notes as well."""
        made = copy.copy(self)
        made.notes = gather(self.notes, *notes)
        return made

    def _input_notes(self) -> Notes:
        return self.notes

    @property
    @internal
    def source_files(self) -> tuple[str, ...]:
        """The files that the contacts were read from. Nothing is written over them."""
        return self._source_files

    @source_files.setter
    def source_files(self, files: tuple[str, ...]) -> None:
        self._source_files = files

    @property
    @internal
    def shows_direction(self) -> bool:
        """Whether the file said who went to whom, although the contacts were read as undirected."""
        return any(note.code == "direction-dropped" for note in self.notes)

    @internal
    def as_directed(self) -> Self:
        """The contacts as `read_contacts` would have given them with their direction.

        Reading them as undirected may have merged rows that went opposite ways. The reader has then
        stored the directed version, with `keep_directed`.
        """
        made = self._with_direction or self.where(np.ones(len(self), bool))
        made.directed = True
        return made

    @internal
    def keep_directed(self, contacts: Self) -> None:
        """Remember what `as_directed` is to give."""
        self._with_direction = contacts

    @internal
    def undirected(self) -> Self:
        """The same contacts, going both ways. Opposite contacts at one time become one."""
        if not self.directed:
            return self
        import pandas as pd

        keys = pair_keys(self.first, self.second, self.nodes)
        made = self.where(~pd.DataFrame({"t": self.times, "k": keys}).duplicated().to_numpy())
        made.directed = False
        return made

    @property
    @internal
    def intervals(self) -> Intervals:
        """`observed`, or the one window from `start` to `end` if that is not known."""
        return self.observed or ((self.start, self.end),)

    @internal
    def during(self, observed: Any) -> Self:
        """The contacts inside the intervals of an ``observed=`` argument, which they then keep."""
        intervals = as_intervals(observed, self.moment)
        if self.observed is not None:
            intervals = overlap(self.observed, intervals)
        if not (kept := inside(self.times, intervals)).any():
            raise InputError(
                f"No event lies in {given('observed', _checks.shown(observed))}: the contacts run "
                f"from {self.as_stamp(self.start)} to {self.as_stamp(self.end)}."
            )
        made = self.where(kept)
        made.start, made.end, made.observed = intervals[0][0], intervals[-1][1], intervals
        made.reading = self.reading
        if outside := len(self) - len(made):
            text = f"{outside:,} contacts lie outside {named('observed')}, and were left out."
            kept_notes = [note for note in made.notes if note.code != "stray-times"]
            made.notes = gather(kept_notes, Note("outside-observed", text))
        return made

    def __len__(self) -> int:
        return self.times.size

    @property
    def nodes(self) -> int:
        """The number of nodes."""
        return len(self.labels)

    @property
    def pairs(self) -> int:
        """The number of pairs of nodes that have a contact. If `directed`, each way counts."""
        return len(self.link_ends)

    @cached_property
    def _numbered(self) -> tuple[Indices, Indices]:
        import pandas as pd

        links, keys = pd.factorize(
            pair_keys(self.first, self.second, self.nodes, self.directed), sort=True
        )
        ends = np.column_stack(np.divmod(keys, max(self.nodes, 1)))
        return links.astype(np.int32), ends.astype(np.int32)

    @property
    @internal
    def link_numbers(self) -> Indices:
        """Each contact's row in `link_ends`."""
        return self._numbered[0]

    @property
    @internal
    def link_ends(self) -> Indices:
        """The pairs that have a contact, in order. The sender, or else the lower, is first."""
        return self._numbered[1]

    @property
    @internal
    def sent_and_partners(self) -> tuple[Integers, Integers]:
        """For each node: at how many contacts it could infect somebody, and over how many links."""
        ends = self.link_ends[:, :1] if self.directed else self.link_ends
        counts = np.repeat(np.bincount(self.link_numbers), ends.shape[1])
        sent = np.bincount(ends.ravel(), counts, self.nodes).astype(np.int64)
        return sent, np.bincount(ends.ravel(), minlength=self.nodes)

    @cached_property
    @internal
    def times_by_link(self) -> tuple[Integers, Floats]:
        """``starts, times``, where pair k's sorted times are ``times[starts[k]:starts[k + 1]]``."""
        starts = np.zeros(self.pairs + 1, np.int64)
        np.cumsum(np.bincount(self.link_numbers, minlength=self.pairs), out=starts[1:])
        return starts, self.times[np.argsort(self.link_numbers, kind="stable")]

    def between(self, start: Moment | None = None, end: Moment | None = None) -> Self:
        """The contacts from `start` to `end` inclusive, with that as the observation window.

        Dated contacts also take dates, as objects or ISO text. A date with no zone is in UTC.
        """
        start = self.start if start is None else self.moment("start", start)
        end = self.end if end is None else self.moment("end", end)
        if end < start:
            raise InputError(f"The window ends at {end:.15g}, before its start at {start:.15g}.")
        kept = slice(np.searchsorted(self.times, start), np.searchsorted(self.times, end, "right"))
        return self.with_contacts(self.times[kept], self.first[kept], self.second[kept], start, end)

    def where(self, mask: ArrayLike) -> Self:
        """The contacts for which `mask` is true, with all else that is known of the recording.

        The nodes, groups, unit, direction and observed intervals stay, even where no contact is
        left in them. `mask` has one truth value for each row of `to_frame`.

        Examples
        --------
        >>> contacts = sm.read_contacts([(20, "ann", "bo"), (40, "bo", "cy"), (90, "cy", "di")])
        >>> fewer = contacts.where(contacts.to_frame().j != "di")
        >>> len(fewer), fewer.nodes, fewer.end
        (2, 4, 90.0)
        """
        rows: Any = mask
        if hasattr(rows, "sort_index") and set(rows.index) == set(range(len(self))):
            rows = rows.sort_index()  # The rows of `to_frame` may have been reordered since.
        kept = np.asarray(rows)
        if kept.dtype != bool or kept.shape != (len(self),):
            raise InputError(
                f"The mask must hold True or False for each of the {len(self):,} contacts, but it "
                f"holds {kept.size:,} values of the type {kept.dtype}."
            )
        return self.with_contacts(self.times[kept], self.first[kept], self.second[kept])

    def to_frame(self) -> "pd.DataFrame":
        """A table with the columns ``t``, ``i`` and ``j``, and the ends' groups if known.

        Directed contacts go from ``i`` to ``j``.
        """
        import pandas as pd

        table = {"t": self.on_data_clock(self.times)}
        columns = {"": self.labels}
        if self.groups is not None:
            columns["group_"] = [self.groups.get(label) for label in self.labels]
        for prefix, values in columns.items():
            names = pd.Series(list(values), dtype=object).infer_objects().to_numpy()
            table |= {prefix + "i": names[self.first], prefix + "j": names[self.second]}
        return pd.DataFrame(table)

    def to_csv(self, path: FilePath) -> None:
        """Write `to_frame` as a file that `read_contacts` reads back, and no spreadsheet runs.

        The ends of directed contacts are headed ``sender`` and ``receiver``.
        """
        ends = {"i": "sender", "j": "receiver"} if self.directed else {}
        names = ends | {f"group_{end}": f"group_{name}" for end, name in ends.items()}
        with protecting(self.source_files):
            write_csv(path, self.to_frame().rename(columns=names))

    def to_networkx(self) -> "nx.Graph":
        """The aggregated graph, a ``DiGraph`` if the contacts are directed.

        An edge has its number of contacts as ``weight``, and their ``times``.
        """
        import networkx as nx

        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(self.labels)
        nx.set_node_attributes(graph, self.groups or {}, "group")
        starts, times = self.times_by_link
        for (one, other), begin, stop in zip(self.link_ends, starts, starts[1:], strict=False):
            ends = self.labels[one], self.labels[other]
            graph.add_edge(*ends, weight=int(stop - begin), times=times[begin:stop].tolist())
        return graph

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the activity: the number of contacts in each of some 300 equal spans of time."""
        ax = axes(ax)
        span = self.end - self.start
        steps = np.diff(self.times)
        tick = steps[steps > 0].min(initial=span or 1.0)
        # Each bin holds a whole number of clock ticks, or the counts would show a false ripple.
        width = tick * math.ceil(span / 300 / tick) or 1.0
        edges = self.start - tick / 2 + width * np.arange(int((span + tick / 2) / width) + 2)
        counts = np.diff(np.searchsorted(self.times, edges))
        style = styled(style, fill=True, color="0.6", label="contacts")
        ax.stairs(counts, self.on_plot_axis(edges), **style)
        unit = None if self.dated else scale_for(span, self.unit)[1]
        ax.set_xlabel((unit or "time") + (f" since {self.origin}" if self.origin else ""))
        per = readable(width, self.unit, 4) + ("" if self.unit else " time units")
        ax.set_ylabel(f"contacts per {per}")
        if self.dated:
            ax.tick_params("x", labelrotation=30)
        return ax

    def __repr__(self) -> str:
        kind = "directed pairs" if self.directed else "pairs"
        text = (
            f"Contacts: {len(self):,} among {self.nodes:,} nodes and {self.pairs:,} {kind},"
            f" from {self.as_stamp(self.start)} to {self.as_stamp(self.end)}"
        )
        if len(self.intervals) > 1:
            text += f", observed in {len(self.intervals):,} intervals"
        if (read := self.reading) is None:
            return "\n  ".join([text, *self.notes])
        taken = ", ".join(f"{role} = {name}" for role, name in read.columns.items())
        counts = f"{read.self_loops:,} self-loops dropped, {read.repeats:,} repeats merged"
        return "\n  ".join(
            [text, f"columns: {taken}", f"{read.rows:,} rows, {counts}", *self.notes]
        )


def pair_keys(first: Array, second: Array, nodes: int, directed: bool = False) -> Integers:
    """One number for each pair of positions. Their order counts only if `directed`."""
    keys = (first if directed else np.minimum(first, second)).astype(np.int64)
    keys *= nodes
    keys += second if directed else np.maximum(first, second)
    return keys
