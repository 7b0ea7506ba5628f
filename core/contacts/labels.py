"""From the columns of the two ends to positions in one list of labels."""

import numbers
import re
import unicodedata
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from smoulder._arrays import Array, Indices
from smoulder._checks import shown
from smoulder._io.files import spreadsheet_text
from smoulder.contacts.table import Table

_BLOCK = 2**18
_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")


def _from_file(value: Any) -> str:
    """A field without its padding, or the apostrophe that keeps a spreadsheet from running it."""
    text = str(value).strip()
    return text[1:] if text.startswith("'") and spreadsheet_text(text[1:]) == text else text


def _from_memory(value: Any) -> Hashable:
    value = value.item() if isinstance(value, np.number | np.str_) else value
    return int(value) if isinstance(value, float) and value.is_integer() else value


def _small_integers(columns: list[pd.Series]) -> tuple[Indices, Indices, list[int]] | None:
    """Labels that are small integers index a table, which is quicker than hashing them."""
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
    labels = np.flatnonzero(seen).tolist()
    if full:
        return (
            np.subtract(first, low, dtype=np.int32),
            np.subtract(second, low, dtype=np.int32),
            labels,
        )
    position = np.cumsum(seen, dtype=np.int32) - 1
    return position[first], position[second], labels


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


def read_labels(table: Table, ends: tuple[int, int]) -> tuple[Indices, Indices, list[Any]]:
    """Both ends' positions, and the labels. A file's are integers if all are written as such."""
    columns = [table.as_given(column) for column in ends]
    if (found := _small_integers(columns)) is not None:
        return found
    (first, left), (second, right) = map(_coded, (table, table), ends, columns)
    if left.dtype.kind == right.dtype.kind == "i":
        places, distinct = pd.factorize(np.concatenate([left, right]), sort=True)
        labels = distinct.tolist()
    else:
        values: list[Any] = [*map(_from_memory if table.in_memory else _from_file, [*left, *right])]
        if not table.in_memory and all(map(_INTEGER.fullmatch, values)):
            values = list(map(int, values))
        labels = _ordered([value for value in set(values) if value != ""])
        position = {label: k for k, label in enumerate(labels)}
        places = np.array([position.get(value, -1) for value in values], np.intp)
    # A missing value has the code -1, which picks the -1 appended here.
    sides = [np.append(part, -1).astype(np.int32) for part in np.split(places, [len(left)])]
    return sides[0][first], sides[1][second], labels


def check_labels(table: Table, first: Indices, second: Indices, labels: list[Any]) -> None:
    """Refuse rows that lack a node, and note labels that are probably not what was meant."""
    if min(first.min(), second.min()) < 0:
        raise table.bad_rows((first < 0) | (second < 0), "lacks a node")
    if (
        isinstance(labels[0], int)
        and isinstance(labels[-1], int)
        and -3 < labels[0] < 0 < labels[-1]
    ):
        codes = [str(label) for label in labels[:2] if label < 0]
        rows = np.count_nonzero(np.minimum(first, second) < len(codes))
        table.notes.append(
            f"The label {' or '.join(codes)}, in {rows:,} rows, was taken as a node. If it stands"
            " for an empty scan or an outsider, remove those rows: it would be a hub."
        )
    spellings: dict[str, str] = {}
    for text in (label for label in labels if isinstance(label, str)):
        folded = unicodedata.normalize("NFKC", text).casefold().removesuffix(".0").rstrip(".")
        if (twin := spellings.setdefault(" ".join(folded.split()), text)) != text:
            table.notes.append(f"{shown(twin)} and {shown(text)} were taken as different nodes.")
            break


def read_groups(
    table: Table, columns: tuple[int, int], ends: tuple[Indices, Indices], labels: list[Any]
) -> dict[Hashable, Hashable] | None:
    """Each node's group, if the two columns give every node one group throughout."""
    if any(table.frame[column].dtype.kind in "fmM" for column in columns):
        return None
    head = pd.DataFrame(
        {"node": ends[0][:1000], "group": table.frame[columns[0]].iloc[:1000].array}
    )
    if head.astype(str).drop_duplicates()["node"].duplicated().any():
        return None
    *sides, groups = read_labels(table, columns)
    group = np.empty(len(labels), np.int32)
    for nodes, side in zip(ends, sides, strict=True):
        group[nodes] = side
    steady = all((group[nodes] == side).all() for nodes, side in zip(ends, sides, strict=True))
    if not steady or not 1 < len(groups) < len(labels):
        return None
    return {label: groups[k] for label, k in zip(labels, group.tolist(), strict=True) if k >= 0}
