"""Each node's class or role: from two columns beside the contacts, or from a table of nodes."""

import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from smoulder._checks import shown
from smoulder._spelling import given
from smoulder.errors import InputError
from smoulder.reading.columns.plan import Plan
from smoulder.reading.opening.packing import is_file, load
from smoulder.reading.table import cells, names
from smoulder.reading.table.base import Table, distinct_texts
from smoulder.reading.table.dialect import EXPORTED, Row, Rows, is_above_numbers
from smoulder.reading.values.doubts import doubts
from smoulder.reading.values.labels import Nodes, from_file, read_labels, respelt

Groups = dict[Hashable, Hashable]


def _steady(table: Table, columns: tuple[int, int], nodes: Nodes, literal: bool) -> Groups | None:
    """Each node's value in `columns`, one for each end; None unless it is always the same."""
    ends, labels = nodes[:2], nodes[2]
    codes = distinct_texts(table.frame[columns[0]].iloc[:1000])[0]  # A quick look comes first.
    head = {(node, code) for node, code in zip(ends[0], codes, strict=False) if node >= 0}
    if len(dict(head)) < len(head) or any(table.frame[k].dtype.kind in "fmM" for k in columns):
        return None
    try:
        *sides, groups = read_labels(table, columns, literal)
    except InputError:  # The values are lists or the like.
        return None
    group = np.full(len(labels) + 1, -1, np.int32)  # The last is for rows that lack a node.
    group[ends[0]], group[ends[1]] = sides
    if any(
        ((group[end] != side) & (end >= 0)).any() for end, side in zip(ends, sides, strict=True)
    ):
        return None
    return {label: groups[k] for label, k in zip(labels, group.tolist(), strict=False) if k >= 0}


def groups_in_columns(
    table: Table, plan: Plan, nodes: Nodes, literal: bool
) -> tuple[Groups | None, set[int]]:
    """The groups, if two columns give some, and all the columns that only describe the nodes.

    Columns that give all nodes one value, or each node its own, count as groups only in a file that
    smoulder wrote. With `literal`, NA is a name and not a missing value.
    """
    after, header = max(plan.used) + 1, table.header or []
    classes = names.paired_columns(header, names.GROUP) if header else [(after, after + 1)]
    groups, described = None, set()
    for pair in dict.fromkeys([*classes, *names.paired_columns(header)]):
        free = max(pair) < table.frame.shape[1] and not set(pair) & plan.used
        if free and (found := _steady(table, pair, nodes, literal)) is not None:
            described |= set(pair)
            telling = ",".join(header) in EXPORTED or 1 < len(set(found.values())) < len(nodes[2])
            if groups is None and pair in classes and telling:
                groups = found or None
    return groups, described


def _key(label: Any) -> str:
    """A label in the form in which it is matched between the contacts and a table of groups."""
    return cells.whole(unicodedata.normalize("NFC", str(label)))


def _from_table(
    header: list[str] | None, rows: list[list[Any]], known: set[str], noted: Table
) -> list[tuple[Any, Any]]:
    """The (node, group) pairs in a table's rows. Notes go to `noted`.

    The nodes are in the column that holds the most of the `known` labels. The groups are in a
    column with a name such as class, or else in the first other one.
    """
    width = max(map(len, rows), default=0)
    if width < 2:
        raise InputError("A table of groups needs two columns: a node, and its class or role.")
    rows = [row + [""] * (width - len(row)) for row in rows]
    titles = [*(header or []), *[""] * width][:width]
    node = max(range(width), key=lambda k: len(known.intersection(_key(row[k]) for row in rows)))
    others = [k for k in range(width) if k != node and any(row[k] != "" for row in rows)]
    if not others:
        raise InputError("The table of groups gives no node a class or role.")
    group = next((k for k in others if names.says(titles[k], names.GROUP)), others[0])
    if len(others) > 1:
        taken, *rest = (titles[k] or f"column {k + 1}" for k in dict.fromkeys([group, *others]))
        told = f"The groups were taken from {taken}, and not from {cells.listed(rest)}."
        noted.note("groups-column", told)
    return [(row[node], row[group]) for row in rows]


def _from_path(path: Any, known: set[str], noted: Table) -> list[tuple[Any, Any]]:
    def is_header(fields: list[str], below: list[Row]) -> bool:
        if sum(map(bool, fields)) < 2 or known.intersection(map(_key, fields)):
            return False
        return any(map(names.is_known, fields)) or is_above_numbers(fields, below)

    text = load(path, modest=True)
    table = Rows.of(text).below_header(is_header)
    for note in text.notes:
        noted.note(note.code, f"In {text.name}: {note}")
    rows = [list(map(from_file, fields)) for _, fields in table.rows]
    if table.separator is None and len({len(row) for row in rows if row[1:]}) > 1:
        raise text.refusal("its rows differ in length; put names that hold spaces in quotes")
    pairs = _from_table(table.header, rows, known, noted)
    if numbers := respelt(group for _, group in pairs):
        return [(node, numbers[group] and int(numbers[group])) for node, group in pairs]
    return [(node, group) for node, group in pairs if group != "NA"]  # R's missing value.


def groups_given(source: Any, labels: Sequence[Hashable], noted: Table) -> Groups:
    """The groups of `labels` in a file, a table or a mapping."""
    known = set(map(_key, labels))
    if isinstance(source, Mapping | pd.Series):
        pairs = list(source.items())
    elif isinstance(source, pd.DataFrame):
        plain = isinstance(source.index, pd.RangeIndex) and source.shape[1] > 1
        frame = source if plain else source.reset_index(allow_duplicates=True)
        rows = frame.astype(object).to_numpy().tolist()
        pairs = _from_table(list(map(str, frame.columns)), rows, known, noted)
    elif is_file(source):
        pairs = _from_path(source, known, noted)
    else:
        raise InputError(
            f"{given('groups', shown(source))} is not a file, a table or a mapping of nodes."
        )
    found: dict[str, Hashable] = {}
    for node, group in pairs:
        if not isinstance(group, Hashable):
            raise InputError(f"{shown(group)} is not the name of a group: map each node to one.")
        if pd.isna(group) is True or group == "" or _key(node) not in known:
            continue
        if (other := found.setdefault(_key(node), group)) != group:
            raise InputError(
                f"The table of groups puts {shown(node)} in both {shown(other)} and {shown(group)}:"
                " give each node one group."
            )
    if not found:
        raise InputError(
            "The table of groups gives a group to none of the nodes, which are"
            f" {cells.listed(map(shown, labels))}: write them as the contacts do."
        )
    if lacking := [shown(label) for label in labels if _key(label) not in found]:
        noted.note("groups-incomplete", f"The table of groups leaves out {cells.listed(lacking)}.")
    noted.notes += doubts(list(dict.fromkeys(found.values())), "group")
    return {label: found[_key(label)] for label in labels if _key(label) in found}
