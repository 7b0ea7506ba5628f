"""Each node's class or role: from two columns beside the contacts, or from a table of nodes."""

import os
import unicodedata
from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from smoulder._arrays import Indices
from smoulder._checks import shown
from smoulder._io import cells, names
from smoulder._io.rows import Row, is_above_numbers, split_rows, with_header
from smoulder._io.text import load
from smoulder._spelling import given
from smoulder.contacts.labels import from_file, read_labels
from smoulder.contacts.plan import Plan
from smoulder.contacts.table import Table
from smoulder.errors import InputError

Groups = dict[Hashable, Hashable]


def _steady(
    table: Table, columns: tuple[int, int], ends: tuple[Indices, Indices], labels: list[Any]
) -> Groups | None:
    """Each node's value, if the two columns give every node one value throughout."""
    if any(table.frame[column].dtype.kind in "fmM" for column in columns):
        return None
    head = pd.DataFrame(
        {"node": ends[0][:1000], "group": table.frame[columns[0]].iloc[:1000].array}
    )
    if head[head["node"] >= 0].astype(str).drop_duplicates()["node"].duplicated().any():
        return None
    *sides, groups = read_labels(table, columns)
    group = np.full(len(labels) + 1, -1, np.int32)  # The last is for rows that lack a node.
    for nodes, side in zip(ends, sides, strict=True):
        group[nodes] = side
    for nodes, side in zip(ends, sides, strict=True):
        if ((group[nodes] != side) & (nodes >= 0)).any():
            return None
    return {label: groups[k] for label, k in zip(labels, group.tolist(), strict=False) if k >= 0}


def groups_in_columns(
    table: Table, plan: Plan, ends: tuple[Indices, Indices], labels: list[Any]
) -> tuple[Groups | None, set[int]]:
    """The groups, if two columns give some, and all the columns that only describe the nodes."""
    after = max(plan.used) + 1
    header = table.header or []
    classes = names.group_columns(header) if header else [(after, after + 1)]
    groups, described = None, set()
    for pair in dict.fromkeys([*classes, *names.paired_columns(header)]):
        free = max(pair) < table.frame.shape[1] and not set(pair) & plan.used
        if free and (found := _steady(table, pair, ends, labels)) is not None:
            described |= set(pair)
            if groups is None and pair in classes and 1 < len(set(found.values())) < len(labels):
                groups = found
    return groups, described


def _key(label: Any) -> str:
    return cells.whole(unicodedata.normalize("NFC", str(label)))


def _from_table(
    header: list[str] | None, rows: list[list[Any]], known: set[str], notes: list[str]
) -> list[tuple[Any, Any]]:
    """The nodes are in the column that holds the most of them, and the groups in a named one."""
    width = max(map(len, rows), default=0)
    if width < 2:
        raise InputError("A table of groups needs two columns: a node, and its class or role.")
    rows = [row + [""] * (width - len(row)) for row in rows]
    titles = [*(header or []), *[""] * width][:width]
    node = max(range(width), key=lambda k: len(known.intersection(_key(row[k]) for row in rows)))
    others = [k for k in range(width) if k != node and any(row[k] != "" for row in rows)]
    if not others:
        raise InputError("The table of groups gives no node a class or role.")
    group = next((k for k in others if names.is_group(titles[k])), others[0])
    if len(others) > 1:
        taken, *rest = (titles[k] or f"column {k + 1}" for k in dict.fromkeys([group, *others]))
        notes.append(f"The groups were taken from {taken}, and not from {cells.listed(rest)}.")
    return [(row[node], row[group]) for row in rows]


def _from_path(path: Any, known: set[str], notes: list[str]) -> list[tuple[Any, Any]]:
    def is_header(fields: list[str], below: list[Row]) -> bool:
        if sum(map(bool, fields)) < 2 or known.intersection(map(_key, fields)):
            return False
        return any(map(names.is_known, fields)) or is_above_numbers(fields, below)

    text = load(path, modest=True)
    table = with_header(text, split_rows(text), is_header)
    notes += [f"In {text.name}: {note}" for note in text.notes]
    rows = [list(map(from_file, fields)) for _, fields in table.rows]
    widths = {len(row) for row in rows if row[1:]}
    if len(widths) > 1 and not any(mark in text.data for mark in b"\t,;"):
        raise text.refusal("its rows differ in length; put names that hold spaces in quotes")
    pairs = _from_table(table.header, rows, known, notes)
    changed = cells.respelt(group for _, group in pairs)
    if changed or all(cells.INTEGER.fullmatch(group) for _, group in pairs):
        return [(node, int(g) if (g := changed.get(group, group)) else "") for node, group in pairs]
    return pairs


def groups_given(source: Any, labels: Sequence[Hashable], notes: list[str]) -> Groups:
    """The groups of `labels` in a file, a table or a mapping."""
    known = set(map(_key, labels))
    if isinstance(source, Mapping | pd.Series):
        pairs = list(source.items())
    elif isinstance(source, pd.DataFrame):
        plain = isinstance(source.index, pd.RangeIndex) and source.shape[1] > 1
        frame = source if plain else source.reset_index(allow_duplicates=True)
        rows = frame.astype(object).to_numpy().tolist()
        pairs = _from_table(list(map(str, frame.columns)), rows, known, notes)
    elif isinstance(source, str | os.PathLike) or hasattr(source, "read"):
        pairs = _from_path(source, known, notes)
    else:
        raise InputError(
            f"{given('groups', shown(source))} is not a file, a table or a mapping of nodes."
        )
    found: dict[str, Hashable] = {}
    for node, group in pairs:
        if not isinstance(group, Hashable):
            raise InputError(f"{shown(group)} is not the name of a group: map each node to one.")
        if pd.isna(group) is True or group in ("", "NA") or _key(node) not in known:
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
        notes.append(f"The table of groups leaves out {cells.listed(lacking)}.")
    spellings = cells.doubts(list(dict.fromkeys(found.values())))
    notes += [note.replace("nodes", "groups") for note in spellings if "different" in note]
    return {label: found[_key(label)] for label in labels if _key(label) in found}
