"""Refusals and warnings for a doubtful choice of columns, and for tables that hold no contacts."""

import pandas as pd

from smoulder._checks import shown
from smoulder._spelling import option
from smoulder.errors import InputError
from smoulder.reading.columns.extras import at_midnight
from smoulder.reading.columns.plan import Columns, Layout, spelt
from smoulder.reading.columns.samples import Column
from smoulder.reading.columns.scoring import likeness
from smoulder.reading.table import cells, names
from smoulder.reading.table.base import Table

_SEXES = {"m", "f", "male", "female", "man", "woman", "unknown", "u", "na", ""}


def is_possible(layout: Layout, columns: list[Column], named: bool) -> bool:
    """Whether a layout uses no true/false column, and takes no measurements as nodes.

    If the header has `named` the nodes' columns, only the time is checked.
    """
    if any(columns[k].truth for k in layout[: 1 if named else 3]):
        return False
    ends = [columns[k] for k in layout[1:]]
    return named or not any(end.fractional for end in ends) or ends[0].shared(ends[1]) > 0.5


def _not_contacts(table: Table, what: str) -> InputError:
    return table.refusal(
        f"it seems to hold {what}, and these are not contacts, which each have a time and two"
        f" nodes; if they are, name those three with {option('columns')}"
    )


def check_header(table: Table, header: list[str], columns: list[Column]) -> None:
    """Stop if the names show a table of something else."""
    ends, times = names.end_columns(header), names.time_columns(header)
    places = [k for k, name in enumerate(header) if names.is_position(name)]
    if len(places) > 1 and all(set(pair) <= set(places) for pair in ends):
        others = [k for k in range(len(header)) if k not in places + times]
        nodes = [k for k in others if names.says(header[k], names.NODE) or not columns[k].numeric]
        lettered = all(columns[k].numeric for k in places)
        if lettered and len(nodes) < 2 and (nodes or any(columns[k].fractional for k in places)):
            raise _not_contacts(table, f"positions ({cells.listed(header[k] for k in places)})")
    if times or any(column.dated or column.of_day for column in columns):
        return
    rest = [k for k in range(len(header)) if not any(k in pair for pair in ends)]
    rest = [k for k in rest if not columns[k].spare and (k or not names.is_index(header[k]))]
    traits = [k for k in rest if header[k][1:] and names.says(header[k], names.TRAIT | names.GROUP)]
    if ends and all(
        k in traits or names.is_measure(header[k]) or not columns[k].numeric for k in rest
    ):
        raise table.refusal(
            f"it has no time column among {shown(', '.join(header))}, so it holds a graph and not"
            f" contacts; use it as a graph, or name the time with {option('columns')}"
        )
    if not ends and traits and len(rest) - len(traits) < 3:
        raise _not_contacts(table, "attributes of nodes")


def check_measurements(table: Table, options: list[Layout], columns: list[Column]) -> None:
    """Stop if several columns hold fractions, and no two others could be the ends of contacts."""
    if sum(column.fractional for column in columns) < 2 or names.end_columns(table.header or []):
        return
    if not any(columns[one].shared(columns[other]) for one, other in {o[1:] for o in options}):
        raise _not_contacts(table, "positions or other measurements")


def check_unnamed(table: Table, layout: Layout, columns: list[Column]) -> None:
    """Stop or warn if the two columns of nodes, which no header names, share too few labels."""
    time, first, second = (columns[k] for k in layout)
    rows = len(time.values)
    titles = f"{table.title(layout.first)} and {table.title(layout.second)}"
    odd = first.numeric != second.numeric or (first.numeric and not first.finite.size)
    if odd and not table.header and likeness(first, second) <= -3:
        raise table.refusal(
            f"it has no finite times in {table.title(layout.first)}; if that holds nodes, of"
            f" another kind than {table.title(layout.second)}, give {spelt(layout, table)}"
        )
    if rows < 4:
        return
    # In a few rows among many nodes, it is no surprise if few labels come again.
    dense = 2 * min(first.distinct, second.distinct) <= rows
    if shared := first.shared(second):
        loops = int((first.keys == second.keys).sum()) if first.numeric == second.numeric else 0
        if table.header and (
            (dense and shared < 0.5) or loops > max(1, 0.3 * rows / second.distinct)
        ):
            table.note(
                "doubtful-columns",
                f"{titles} were taken to hold nodes of one kind, though the header does not say so."
                " If they hold two kinds, call them 'user' and 'item'.",
            )
        return
    sexes = any(set(map(str.lower, c.texts)) <= _SEXES for c in (first, second))
    few = rows >= 8 and 1 < min(first.distinct, second.distinct) < 4 and not time.in_order
    lead = next(column for column in columns if not column.spare)
    if lead.distinct == rows and not lead.dated and not table.header and lead.size < 8:
        few = few and max(first.distinct, second.distinct) <= rows / 2
        if few or (sexes and min(first.distinct, second.distinct) > 1):
            raise _not_contacts(table, "attributes of nodes, one node to a row")
    if table.header and first.numeric != second.numeric:
        raise _not_contacts(table, f"observations of single nodes, as {titles} share no label")
    if min(first.distinct, second.distinct) > 1 and (dense or rows > 20):
        told = f"No label is in both {titles}: check that each holds nodes, and not an attribute."
        table.note("doubtful-columns", told)


def note_doubtful_time(table: Table, layout: Layout, columns: list[Column]) -> None:
    """Say so if what was taken as the time may be a weight, or may start again every day."""
    times, header, title = columns[layout.time], table.header or [], table.title(layout.time)
    if times.dated or times.in_order:
        return
    few = times.distinct < min(100, times.finite.size / 10) and times.size < 3
    ends = pd.DataFrame({k: columns[k].keys for k in layout[1:]})
    once = len(ends) > 3 and times.size < 2 and not ends.duplicated().any()
    unnamed = names.end_columns(header) and not names.time_columns(header)
    if unnamed or ((few or once) and not header and layout.time > layout.second):
        table.note(
            "doubtful-columns",
            f"No column is named as the time, and {title} was taken as it, with {times.distinct:,}"
            " values in no order: check that it is not a weight.",
        )
    for k, name in enumerate(header):
        if k not in layout and names.words(name) in (["day"], ["date"]):
            spans = pd.Series(times.keys).groupby(columns[k].keys).agg(["min", "max"])
            low, high = spans.sort_values("min").to_numpy().T
            if times.of_day or (times.numeric and (low[1:] < high[:-1]).any()):
                table.note(
                    "doubtful-columns",
                    f"The column {name} was not used: if {title} starts again every day, the days"
                    " lie on top of each other.",
                )


def note_index(table: Table, layout: Layout, columns: list[Column]) -> None:
    """Say so if a row index of numbers is the time, or may be a finer one than that taken."""
    header, index = table.header or [], columns[0]
    if not (header and names.is_index(header[0]) and index.numeric and index.size < 8):
        return
    coarse = names.says(header[layout.time], {*names.COARSE, "date"})
    if layout.time == 0 and not header[0]:
        told = "The row index was taken as the time: check that it does not just number the rows."
        table.note("doubtful-columns", told)
    elif coarse and 0 not in layout and at_midnight(columns[layout.time]) and not index.by_ones:
        table.note(
            "doubtful-columns",
            f"The time was taken from {header[layout.time]}, and the row index was not used. If"
            f" that holds finer times, give {spelt(layout._replace(time=0), table)}.",
        )


def _determines(columns: list[Column], one: names.Pair, other: names.Pair) -> bool:
    """Whether each label in one pair of columns comes with one value in the other pair."""
    sides = zip(one, other, strict=True)
    both = {row for a, b in sides for row in zip(columns[a].texts, columns[b].texts, strict=True)}
    known = (row for row in both if all(v and not cells.MISSING.fullmatch(v) for v in row))
    pairs = {(cells.whole(label), cells.whole(value)) for label, value in known}
    return len(dict(pairs)) == len(pairs)


def describing_nodes(table: Table, columns: list[Column], time: Columns) -> set[int]:
    """Of two pairs of columns that could be the ends, the one that only describes the other.

    Stop if it takes both to tell nodes apart, as with households and their numbered members.
    """
    header = table.header or []
    ends = [p for p in names.end_columns(header) if not any(columns[k].fractional for k in p)]
    homes = names.paired_columns(header, names.HOME)
    if not ends or len(pairs := list(dict.fromkeys([*ends, *homes]))) < 2:
        return set()
    one, other = pairs[:2]
    forward, back = _determines(columns, one, other), _determines(columns, other, one)
    if forward != back and other in ends:
        return set(other if forward else one)
    if forward:
        return set()
    time = time or tuple(names.time_columns(header)[:1])
    nodes = (sorted(side) for side in zip(one, other, strict=True))
    joined = ["+".join(header[k] for k in part) or "TIME" for part in (time, *nodes)]
    what = "a node and a time each span" if len(time) == 2 else "a node spans"
    raise table.refusal(
        f"{what} two columns, it seems: neither {header[one[0]]} nor {header[other[0]]} tells"
        f" the nodes apart by itself; join them with {option('columns', ','.join(joined))}, or"
        " name one pair there if it does"
    )
