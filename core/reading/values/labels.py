"""From the columns of the two ends to positions in one list of labels."""

import numbers
from collections.abc import Hashable, Iterable
from functools import partial, reduce
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from smoulder._arrays import Array, Indices
from smoulder._checks import shown
from smoulder._io.files import spreadsheet_text
from smoulder.reading.columns.plan import Columns
from smoulder.reading.table import cells, names
from smoulder.reading.table.base import Table

Nodes = tuple[Indices, Indices, list[Any]]
"""Both ends' positions, with −1 for a missing one, and the labels."""

_BLOCK = 2**18  # In most files, every node has been seen after so many rows.


def from_file(value: Any) -> str:
    """A field without its padding, or the apostrophe that keeps a spreadsheet from running it."""
    text = str(value).strip()
    return text[1:] if text.startswith("'") and spreadsheet_text(text[1:]) == text else text


def _from_memory(value: Any) -> Hashable:
    value = value.item() if isinstance(value, np.number | np.str_) else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _small_integers(columns: list[pd.Series]) -> Nodes | None:
    """The nodes if all labels are small integers, else None. This is quicker than hashing."""
    if any(column.dtype not in (np.int32, np.int64) for column in columns):
        return None
    first, second = (column.to_numpy() for column in columns)
    low, high = int(min(first.min(), second.min())), int(max(first.max(), second.max()))
    if low < 0 or high >= first.size:
        return None
    seen = np.zeros(high + 1, bool)
    for begin in range(0, first.size, _BLOCK):
        seen[first[begin : begin + _BLOCK]] = seen[second[begin : begin + _BLOCK]] = True
        if full := seen[low:].all():
            break
    labels, position = np.flatnonzero(seen).tolist(), np.cumsum(seen, dtype=np.int32) - 1
    ends = (np.subtract(e, low, dtype=np.int32) if full else position[e] for e in (first, second))
    return next(ends), next(ends), labels


def respelt(labels: Iterable[str]) -> dict[str, str]:
    """If the labels are whole numbers, a map from each to its standard form; else an empty one.

    Among whole numbers, ``41.0`` is ``41``, and ``NA`` is missing, which is written ``""``. Among
    other text, every label stays as it is.
    """
    plain = {}
    for label in labels:
        plain[label] = "" if cells.BLANK.fullmatch(label) else cells.whole(label)
        if plain[label] and not cells.INTEGER.fullmatch(plain[label]):
            return {}
    return plain if any(plain.values()) else {}


def _coded(table: Table, column: int, values: pd.Series) -> tuple[Array, Any]:
    try:
        codes, distinct = pd.factorize(values)
    except TypeError as error:
        raise table.refusal(f"{table.title(column)} cannot hold labels ({error})") from None
    return codes, np.asarray(distinct)


def _ordered(values: list[Any]) -> list[Any]:
    """Labels in an order that does not depend on the order of the rows."""
    if all(isinstance(value, numbers.Real) for value in values):
        return sorted(values)
    return sorted(values, key=lambda value: (str(value), type(value).__name__))


def read_labels(table: Table, ends: tuple[int, int], literal: bool = False) -> Nodes:
    """The nodes in two columns. A file's labels become integers if all are written as such.

    With `literal`, NA is a name and not a missing value.
    """
    columns = [table.as_given(column) for column in ends]
    if (found := _small_integers(columns)) is not None:
        return found
    (first, left), (second, right) = map(_coded, (table, table), ends, columns)
    if any(side.dtype.kind == "f" and (np.abs(side) > 2**53).any() for side in (left, right)):
        told = (
            "The labels are floats of more than 16 digits, so different nodes may have become one."
        )
        table.note("labels-rounded", f"{told} Give them as text, or as integers.")
    if left.dtype.kind == right.dtype.kind == "i":
        places, distinct = pd.factorize(np.concatenate([left, right]), sort=True)
        labels = distinct.tolist()
    else:
        values: list[Any] = [*map(_from_memory if table.in_memory else from_file, [*left, *right])]
        changed = respelt(map(str, values))
        if literal and any(label and not plain for label, plain in changed.items()):
            changed = {}
        if table.in_memory:
            values = ["" if changed.get(str(value)) == "" else value for value in values]
        else:
            values = [changed.get(value, value) for value in values]
            if all(map(cells.INTEGER.fullmatch, filter(None, values))):
                values = [value and int(value) for value in values]
        labels = _ordered([value for value in set(values) if value != ""])
        position = {label: k for k, label in enumerate(labels)}
        places = np.array([position.get(value, -1) for value in values], np.intp)
    # A missing value has the code -1, which picks the -1 appended here.
    sides = [np.append(part, -1).astype(np.int32) for part in np.split(places, [len(left)])]
    return sides[0][first], sides[1][second], labels


def read_nodes(table: Table, ends: tuple[Columns, Columns], literal: bool = False) -> Nodes:
    """The nodes in the columns of both ends. Two kinds of node that share labels are kept apart."""
    parts = [read_labels(table, pair, literal) for pair in zip(*ends, strict=True)]
    first, second, labels = reduce(partial(_joined, table), parts)
    kinds = table.kinds or names.kinds(table.title(ends[0][0]), table.title(ends[1][0]))
    if kinds is None or not (np.isin(first, second) & (first >= 0)).any():
        return first, second, labels
    labels = [f"{kind} {label}" for kind in kinds for label in labels]
    second = np.where(second < 0, second, second + np.int32(len(labels) // 2))
    first, second, labels = without_idle(first, second, labels)
    table.note(
        "two-kinds-of-node",
        "The network is bipartite: the two ends hold different nodes, which were named like"
        f" {shown(labels[0])} and {shown(labels[-1])}.",
    )
    return first, second, labels


def _joined(table: Table, outer: Nodes, inner: Nodes) -> Nodes:
    """Nodes that take two labels to name, such as a household and a member: ``P:1``."""
    left, right = (np.concatenate(part[:2]).astype(np.int64) for part in (outer, inner))
    known, size = (left >= 0) & (right >= 0), len(inner[2])
    codes = np.full(left.size, -1, np.int32)
    codes[known], keys = pd.factorize((left * size + right)[known], sort=True)
    labels = [f"{outer[2][key // size]}:{inner[2][key % size]}" for key in keys.tolist()]
    if len(set(labels)) < len(labels):
        raise table.refusal("joining its labels with a colon would give two nodes one name")
    return codes[: left.size // 2], codes[left.size // 2 :], labels


def without_idle(first: Indices, second: Indices, labels: list[Any]) -> Nodes:
    """The same rows, without the labels that none of them has."""
    seen = np.zeros(len(labels) + 1, bool)
    seen[first] = seen[second] = True
    position = np.append(np.cumsum(seen[:-1]) - 1, -1).astype(np.int32)
    return position[first], position[second], list(compress(labels, seen))


def note_negative(table: Table, first: Indices, second: Indices, labels: list[Any]) -> None:
    """Note one or two negative labels among positive ones, with which sensors mark no one."""
    codes = [str(label) for label in labels[:3] if isinstance(label, int) and label < 0]
    if 0 < len(codes) < 3 and isinstance(labels[-1], int) and labels[-1] > 0:
        rows = np.count_nonzero(np.minimum(first, second) < len(codes))
        table.note(
            "negative-labels",
            f"The label {' or '.join(codes)}, in {rows:,} rows, was taken as a node. If it stands"
            " for an empty scan or an outsider, remove those rows: it would be a hub.",
        )
