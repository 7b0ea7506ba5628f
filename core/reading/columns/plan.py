"""The columns that ``columns=`` asks for: by the header's names, by numbers, or by roles."""

from collections.abc import Sequence
from typing import Any

from smoulder._checks import shown
from smoulder._io import names
from smoulder._spelling import given, option
from smoulder.contacts.plan import Columns, Layout, Plan
from smoulder.contacts.table import Table


def spelt(layout: Layout, table: Table) -> str:
    """The flag that asks for a layout."""
    header = table.header or []
    if header and all(header[k] and header.count(header[k]) == 1 for k in layout):
        return option("columns", ",".join(header[k] for k in layout))
    roles = dict(zip(layout, "tij", strict=True))
    return option("columns", ",".join(roles.get(k, "_") for k in range(max(layout) + 1)))


def _picked(part: str, header: list[str], by_number: bool) -> Columns:
    """The column that `part` names, or those that it joins with plus signs."""
    if not by_number and part in header:
        return (header.index(part),)
    pieces = [piece.strip() for piece in part.split("+")]
    if by_number:
        return tuple(int(p) - 1 for p in pieces) if all(map(str.isdecimal, pieces)) else ()
    return tuple(map(header.index, pieces)) if set(pieces) <= set(header) - {""} else ()


def _by_roles(wanted: list[str]) -> Plan | None:
    """The plan in which each word of `wanted` is the role of the column in its place."""
    places = {role: tuple(k for k, w in enumerate(wanted) if w.lower() == role) for role in "tij"}
    times, ends = names.time_columns(wanted), names.end_columns(wanted)
    if all(places.values()):
        plan = Plan(places["t"], places["i"], places["j"])
    elif len(times) == len(ends) == 1:
        plan = Plan((times[0],), (ends[0][0],), (ends[0][1],))
    else:
        return None
    spare = {k: word for k, word in enumerate(wanted) if k not in plan.used}
    plan.end = tuple(k for k, word in spare.items() if names.is_end(word))
    plan.duration = next((k for k, word in spare.items() if names.is_duration(word)), None)
    plan.weight = next((k for k, word in spare.items() if names.is_weight(word)), None)
    return plan


def _by_names(wanted: list[str], header: list[str]) -> Plan | None:
    roles = _by_roles(wanted)
    for by_number in (False, True):
        picked = [_picked(part.lower(), header, by_number) for part in wanted]
        if not all(picked) or len(picked) < 3:
            continue
        if roles and len(roles.used) == len(wanted) and not by_number:
            time, first, second, end = (
                sum((picked[k] for k in part), ())
                for part in (roles.time, roles.first, roles.second, roles.end)
            )
            extras = (None if k is None else picked[k][0] for k in (roles.duration, roles.weight))
            return Plan(time, first, second, end, next(extras), None, next(extras))
        if len(picked) == 3:
            return Plan(picked[0], picked[1], picked[2])
    return None


def requested(table: Table, request: str | Sequence[Any]) -> Plan:
    """The plan that `request` stands for."""
    parts = request.split(",") if isinstance(request, str) else request
    wanted = [str(part).strip() for part in parts] if isinstance(parts, Sequence) else []
    header = [name.strip().lower() for name in table.header or []]
    plan, width = _by_names(wanted, header), table.frame.shape[1]
    if plan is None and (not header or {"i", "j"} <= {part.lower() for part in wanted}):
        plan = _by_roles(wanted)
    if plan is not None and len(plan.first) == len(plan.second):
        main = [*plan.time, *plan.first, *plan.second]
        # One column may give the household of both ends.
        shared = (
            len(set(plan.first) & set(plan.second)) if set(plan.first) != set(plan.second) else 0
        )
        if len(set(main)) == len(main) - shared and all(0 <= k < width for k in plan.used):
            return plan
    known = f" ({', '.join(table.header[:12])})" if table.header else ""
    raise table.refusal(
        f"{given('columns', shown(request))} does not pick three of its {width} columns{known};"
        " give a layout such as i,j,_,t, or the names or numbers (from 1) of the time and"
        " both ends, with + between columns that are to be joined"
    )
