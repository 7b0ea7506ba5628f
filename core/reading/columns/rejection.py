"""Readings that cannot be right, and tables that hold no contacts."""

import pandas as pd

from smoulder._checks import shown
from smoulder._io import cells, names
from smoulder._spelling import option
from smoulder.contacts.evidence import Column
from smoulder.contacts.plan import Columns, Layout
from smoulder.contacts.table import Table
from smoulder.errors import InputError

_SEXES = {"m", "f", "male", "female", "man", "woman", "unknown", "u", "na", ""}


def is_possible(layout: Layout, columns: list[Column], named: bool) -> bool:
    """Whether a reading makes no node of a measurement, and nothing of a true/false column."""
    if any(columns[k].truth for k in layout[: 1 if named else 3]):
        return False
    ends = [columns[k] for k in layout[1:]]
    return named or not any(end.fractional for end in ends) or _shared(*ends) > 0.5


def is_sound(layout: Layout, columns: list[Column]) -> bool:
    """Whether a reading may be offered: none of its columns is constant, or only 0 and 1."""
    return not any(columns[k].flat for k in layout)


def _shared(one: Column, other: Column) -> float:
    """The share of the rarer column's labels that the other has too."""
    numeric = one.numeric and other.numeric
    left, right = (
        set(pd.unique(c.finite if numeric else c.values.astype(str)).tolist()) for c in (one, other)
    )
    return len(left & right) / max(1, min(len(left), len(right)))


def not_contacts(table: Table, what: str) -> InputError:
    return table.refusal(
        f"it seems to hold {what}, and these are not contacts, which each have a time and two"
        f" nodes; if they are, name those three with {option('columns')}"
    )


def check_header(table: Table, columns: list[Column]) -> None:
    """Stop if the names show a table of something else."""
    header = table.header or []
    ends, times = names.end_columns(header), names.time_columns(header)
    places = [k for k, name in enumerate(header) if names.is_position(name)]
    if len(places) > 1 and all(set(pair) <= set(places) for pair in ends):
        others = [k for k in range(len(header)) if k not in places + times]
        nodes = [k for k in others if names.is_node(header[k]) or not columns[k].numeric]
        lettered = all(columns[k].numeric for k in places)
        if lettered and len(nodes) < 2 and (nodes or any(columns[k].fractional for k in places)):
            raise not_contacts(table, f"positions ({cells.listed(header[k] for k in places)})")
    if times or any(column.dated or column.of_day for column in columns):
        return
    rest = [k for k in range(len(header)) if not any(k in pair for pair in ends)]
    rest = [k for k in rest if not columns[k].spare and (k or not names.is_index(header[k]))]
    traits = [k for k in rest if names.describes_node(header[k]) or names.is_group(header[k])]
    traits = [k for k in traits if len(header[k]) > 1]
    if ends and all(
        k in traits or names.is_measure(header[k]) or not columns[k].numeric for k in rest
    ):
        raise table.refusal(
            f"it has no time column among {shown(', '.join(header))}, so it holds a graph and not"
            f" contacts; use it as a graph, or name the time with {option('columns')}"
        )
    if not ends and traits and len(rest) - len(traits) < 3:
        raise not_contacts(table, "attributes of nodes")


def check_measurements(table: Table, options: list[Layout], columns: list[Column]) -> None:
    """Stop if several columns hold fractions, and no two others could be the ends of contacts."""
    if sum(column.fractional for column in columns) < 2 or names.end_columns(table.header or []):
        return
    if not any(_shared(columns[one], columns[other]) for one, other in {o[1:] for o in options}):
        raise not_contacts(table, "positions or other measurements")


def check_unnamed(table: Table, layout: Layout, columns: list[Column]) -> None:
    """Stop or warn if ends that no header names share no node, as contacts' ends would."""
    time, first, second = (columns[k] for k in layout)
    rows = len(time.values)
    titles = f"{table.title(layout.first)} and {table.title(layout.second)}"
    if rows < 4:
        return
    # In a few rows among many nodes, it is no surprise if few labels come again.
    dense = 2 * min(first.distinct, second.distinct) <= rows
    if shared := _shared(first, second):
        loops = int((first.keys == second.keys).sum()) if first.numeric == second.numeric else 0
        if table.header and (
            (dense and shared < 0.5) or loops > max(1, 0.3 * rows / second.distinct)
        ):
            table.notes.append(
                f"{titles} were taken to hold nodes of one kind, though the header does not say so."
                " If they hold two kinds, call them 'user' and 'item'."
            )
        return
    sexes = any({str(v).lower() for v in c.values.unique()} <= _SEXES for c in (first, second))
    few = rows >= 8 and 1 < min(first.distinct, second.distinct) < 4 and not time.in_order
    lead = next(column for column in columns if not column.spare)
    if lead.distinct == rows and not lead.dated and not table.header and lead.size < 8:
        few = few and max(first.distinct, second.distinct) <= rows / 2
        if few or (sexes and min(first.distinct, second.distinct) > 1):
            raise not_contacts(table, "attributes of nodes, one node to a row")
    if table.header and first.numeric != second.numeric:
        raise not_contacts(table, f"observations of single nodes, as {titles} share no label")
    if min(first.distinct, second.distinct) > 1 and (dense or rows > 20):
        table.notes.append(
            f"No label is in both {titles}: check that each holds nodes, and not an attribute."
        )


def _determines(table: Table, one: names.Pair, other: names.Pair) -> bool:
    """Whether each label in one pair of columns comes with one value in the other pair."""
    frame = table.frame.iloc[:: max(1, len(table.frame) // 50_000)]
    both = pd.concat(
        frame[list(side)].astype(str).set_axis([0, 1], axis=1)
        for side in zip(one, other, strict=True)
    )
    both = both.drop_duplicates().map(lambda value: cells.whole(str(value).strip()))
    known = both.map(lambda value: bool(value) and not cells.MISSING.fullmatch(value))
    return not both[known.all(axis=1)].drop_duplicates()[0].duplicated().any()


def settle_nodes(table: Table, columns: list[Column], time: Columns) -> None:
    """Of two pairs of columns that could be the ends, set aside one that only describes the other.

    Stop if it takes both to tell nodes apart, as with households and their numbered members.
    """
    header = table.header or []
    ends = [p for p in names.end_columns(header) if not any(columns[k].fractional for k in p)]
    homes = [p for p in names.paired_columns(header) if names.is_home(header[p[0]])]
    if not ends or len(pairs := list(dict.fromkeys([*ends, *homes]))) < 2:
        return
    one, other = pairs[:2]
    forward, back = _determines(table, one, other), _determines(table, other, one)
    if forward != back and other in ends:
        for k in other if forward else one:
            columns[k].spare = True
    elif not forward:
        time = time or tuple(names.time_columns(header)[:1])
        nodes = (sorted(side) for side in zip(one, other, strict=True))
        joined = ["+".join(header[k] for k in part) or "TIME" for part in (time, *nodes)]
        what = "a node and a time each span" if len(time) == 2 else "a node spans"
        raise table.refusal(
            f"{what} two columns, it seems: neither {header[one[0]]} nor {header[other[0]]} tells"
            f" the nodes apart by itself; join them with {option('columns', ','.join(joined))}, or"
            " name one pair there if it does"
        )
