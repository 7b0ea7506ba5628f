"""What each column of a table of contacts is used for, and how ``columns=`` says so."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from smoulder._checks import shown
from smoulder._spelling import given, option
from smoulder.reading.table import names
from smoulder.reading.table.base import Table

Columns = tuple[int, ...]


class Request(NamedTuple):
    """The arguments of `read_contacts` that say how to read a table."""

    columns: str | Sequence[Any] | None = None
    dates: str | None = None
    decimal: str | None = None
    every: float | None = None
    skip_incomplete: bool = False
    unit: str | None = None
    directed: bool = False


class Layout(NamedTuple):
    """One way to read a table: the positions of the columns of the time and the two nodes."""

    time: int
    first: int
    second: int


class Plan(NamedTuple):
    """The columns in each role. A time or a node may be joined from several."""

    time: Columns
    first: Columns
    second: Columns
    end: Columns = ()
    duration: Columns = ()
    weight: Columns = ()
    state: Columns = ()
    """The column that says whether a row opens or closes a contact."""
    switches: Columns = ()
    """The columns with words such as on and off, which are a `state` if the rows bear that out."""
    skipped: Columns = ()
    """The columns that the user marked with an underscore."""

    @property
    def used(self) -> set[int]:
        return set().union(*self[:-1])

    def titles(self, table: Table) -> dict[str, str]:
        """What a user would call the columns of the time and of the two ends."""
        roles = zip(self._fields[:3], self, strict=False)
        return {role: " + ".join(map(table.title, parts)) for role, parts in roles}


def spelt(layout: Layout | Plan, table: Table, **more: int) -> str:
    """The ``columns=`` argument that asks for `layout`, as text. `more` adds columns by role."""
    parts = [(part,) if isinstance(part, int) else part for part in layout[:3]]
    header = table.header or []
    titles = [header[k] for part in parts for k in part] if header and not more else [""]
    if all(title and header.count(title) == 1 for title in titles):
        return option("columns", ",".join("+".join(header[k] for k in part) for part in parts))
    words = ["start" if "end" in more else "t", "i", "j"]
    roles = {k: word for word, part in zip(words, parts, strict=True) for k in part}
    roles |= {k: word for word, k in more.items()}
    return option("columns", ",".join(roles.get(k, "_") for k in range(max(roles) + 1)))


def _picked(part: str, header: list[str], by_number: bool) -> Columns:
    """The column that `part` names, or those that it joins with plus signs."""
    if not by_number and part in header:
        return (header.index(part),)
    pieces = [piece.strip() for piece in part.split("+")]
    if by_number:
        return tuple(int(p) - 1 for p in pieces) if all(map(str.isdecimal, pieces)) else ()
    return tuple(map(header.index, pieces)) if set(pieces) <= set(header) - {""} else ()


def by_roles(wanted: list[str]) -> Plan | None:
    """The plan in which each word of `wanted` is the role of the column in its place."""
    main = [tuple(k for k, word in enumerate(wanted) if word.lower() == role) for role in "tij"]
    times, ends = names.time_columns(wanted), names.end_columns(wanted)
    if not all(main):
        if not len(times) == len(ends) == 1:
            return None
        main = [(times[0],), (ends[0][0],), (ends[0][1],)]
    spare = [(k, word) for k, word in enumerate(wanted) if k not in set().union(*main)]
    end, duration, weight, state, skipped = (
        tuple(k for k, word in spare if test(word))
        for test in (names.is_end, names.is_duration, names.is_weight, "state".__eq__, "_".__eq__)
    )
    return Plan(main[0], main[1], main[2], end, duration[:1], weight[:1], state[:1], (), skipped)


def _by_names(wanted: list[str], header: list[str]) -> Plan | None:
    """The plan in which `wanted` lists columns by name or number, or None if it does not."""
    for by_number in (False, True):
        picked = [_picked(part.lower(), header, by_number) for part in wanted]
        roles = None if by_number else by_roles(wanted)
        if all(picked) and roles and len(roles.used) == len(wanted):
            return Plan(*(sum((picked[k] for k in part), ()) for part in roles))
        if all(picked) and len(picked) == 3:
            return Plan(*picked)
    return None


def _wanted(request: str | Sequence[Any]) -> list[str]:
    parts = request.split(",") if isinstance(request, str) else request
    return [str(part).strip() for part in parts] if isinstance(parts, Sequence) else []


def places(request: str | Sequence[Any]) -> Columns:
    """Where `request` puts the time and the ends of a table that has no header."""
    plan = _by_names(_wanted(request), []) or by_roles(_wanted(request))
    return plan.time + plan.first + plan.second if plan else ()


def requested(table: Table, request: str | Sequence[Any]) -> Plan:
    """The plan that `request` stands for."""
    wanted = _wanted(request)
    header = [name.strip().lower() for name in table.header or []]
    plan, width = _by_names(wanted, header), table.frame.shape[1]
    in_place = all(w.lower() in (name, "_") for w, name in zip(wanted, header, strict=False))
    if plan is None and (in_place or {"i", "j"} <= set(map(str.lower, wanted))):
        plan = by_roles(wanted)
    if plan is not None and len(plan.first) == len(plan.second):
        # One column may give the household of both ends.
        ends = {*plan.first, *plan.second}
        apart = set(plan.first) != set(plan.second) and ends.isdisjoint(plan.time)
        once = all(len(set(part)) == len(part) for part in plan[:3])
        if apart and once and all(0 <= k < width for k in plan.used):
            return plan
    known = f" ({', '.join(table.header[:12])})" if table.header else ""
    raise table.refusal(
        f"{given('columns', shown(request))} does not pick three of its {width} columns{known};"
        " give a layout such as i,j,_,t, or the names or numbers (from 1) of the time and"
        " both ends, with + between columns that are to be joined"
    )
