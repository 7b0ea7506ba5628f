"""Telling the degrees of nodes from links, and from a histogram of degrees."""

import numbers
import os
import sys
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from smoulder._arrays import Integers
from smoulder._checks import shown
from smoulder.errors import InputError
from smoulder.notes import Note
from smoulder.reading.links.pairs import is_degree_view
from smoulder.reading.opening.packing import load
from smoulder.reading.opening.text import Text
from smoulder.reading.table import cells, names
from smoulder.reading.table.dialect import Rows, is_above_numbers

_DEGREE = (["degree"], ["degrees"], ["deg"], ["k"], ["node", "degree"])
_HISTOGRAM = (
    "If it holds one degree for each node, pass that list to sm.EmpiricalDegrees. If it counts the"
    " nodes of each degree, give sm.EmpiricalDegrees(numpy.repeat(degrees, counts))."
)


def graphical(sequence: Integers) -> bool:
    """The condition of Erdős and Gallai, for an even sum."""
    ascending = np.sort(sequence)
    sums = np.concatenate([[0], np.cumsum(ascending[::-1])])
    k = np.arange(1, sequence.size + 1)
    capped = np.maximum(sequence.size - np.searchsorted(ascending, k), k)
    return bool((sums[k] <= k * (capped - 1) + sums[-1] - sums[capped]).all())


def _are_numbers(values: Iterable[Any]) -> bool:
    kinds = set(map(type, values))
    return bool(kinds) and all(issubclass(kind, numbers.Real) for kind in kinds)


def _unless_histogram(values: list[Any], name: str) -> list[Any]:
    """No node has as many neighbours as there are nodes with any."""
    array = np.array(values, float)
    if not np.isfinite(array).all() or (array != np.round(array)).any():
        raise InputError(f"{name} holds values that are not whole, and so no degrees. {_HISTOGRAM}")
    if array.max() >= max(np.count_nonzero(array), 1):
        raise InputError(
            f"{name} may be a histogram: no graph on {array.size:,} nodes has these degrees, of"
            f" which the largest is {array.max():,.0f}. {_HISTOGRAM}"
        )
    return values


def _may_be_degrees(pairs: list[Any]) -> bool:
    """Whether pairs could be ``(node, degree)``. Only a multigraph's degrees fail `graphical`."""
    try:
        nodes, values = zip(*pairs, strict=True)
        if len(set(nodes)) < len(nodes) or not _are_numbers(values):
            return False
    except (TypeError, ValueError):
        return False
    array = np.array(values, float)
    if not (array.min() >= 0 and array.max() < 2**31) or (array % 1).any() or array.sum() % 2:
        return False
    looped = any(node == value for node, value in pairs)
    return graphical(array.astype(np.int64)) or looped


def _in_columns(header: list[str], columns: list[list[Any]], name: str) -> list[Any] | None:
    """The column that a table calls the degree."""
    found = [k for k, title in enumerate(header) if names.words(title) in _DEGREE]
    if len(found) != 1 or names.end_columns(header):
        return None
    shares = {"p", "pk", "prob", "probability", "fraction", "share", "nodes"}
    if any(names.is_weight(title) or names.says(title, shares) for title in header):
        raise InputError(f"{name} seems to be a histogram of degrees. {_HISTOGRAM}")
    return columns[found[0]]


def _refuse_mixing(rows: list[Any], name: str, remedy: str) -> None:
    """Stop at two rows of two numbers, which would make a graph of at most four nodes."""
    if len(rows) == 2 and all(
        isinstance(r, list) and len(r) == 2 and _are_numbers(r) for r in rows
    ):
        raise InputError(
            f"{name} may be a mixing matrix of two groups, or two links. A mixing matrix is not a"
            f" law of degrees: give one degree for each node, or a graph. For links, {remedy}."
        )


def _in_file(text: Text) -> list[Any] | None:
    if text.data.lstrip()[:1] in b"<*%{[":
        return None
    table = Rows.of(text).below_header(is_above_numbers)
    rows = [fields for _, fields in table.rows]
    if len(set(map(len, rows))) != 1:
        return None
    columns = [
        [int(f) if cells.INTEGER.fullmatch(f) else f for f in map(cells.whole, column)]
        for column in zip(*rows, strict=True)
    ]
    if table.header and len(table.header) == len(columns):
        if (found := _in_columns(table.header, columns, text.name)) is not None:
            return found
        if names.end_columns(table.header):
            return None
    if len(columns) == 1 and _are_numbers(columns[0]):
        return _unless_histogram(columns[0], text.name)
    head = [[float(f) if cells.PLAIN_NUMBER.fullmatch(f) else f for f in r] for r in rows[:3]]
    _refuse_mixing(head, text.name, "give it the header 'source target'")
    if len(columns) == 2 and _may_be_degrees(list(zip(*columns, strict=True))):
        raise text.refusal(
            "its rows may be links, or nodes with their degrees; give it the header"
            " 'source target' or 'node degree'"
        )
    return None


def degrees_in(given: Any) -> tuple[list[Any] | None, list[Note]]:
    """The degrees that `given` lists, or None if it is a graph, and the notes on its file."""
    if not isinstance(given, str | os.PathLike):
        return _in_memory(given), []
    if not os.path.isfile(given):
        return None, []
    text = load(given, long_lines=True, modest=True)
    return _in_file(text), text.notes


def _in_memory(given: Any) -> list[Any] | None:
    if is_degree_view(given):
        return [degree for _, degree in given]
    networkx = sys.modules.get("networkx")
    graphs = (networkx.Graph, networkx.reportviews.OutEdgeView) if networkx else ()
    if isinstance(given, graphs) or not isinstance(given, Iterable):
        return None
    if hasattr(given, "columns"):
        header = list(map(str, given.columns))
        columns = [column.tolist() for _, column in given.items()]  # type: ignore[attr-defined]
        if (found := _in_columns(header, columns, "The table")) is not None:
            return found
        if names.end_columns(header) and header != ["0", "1"]:
            return None
        values = columns[0] if len(columns) == 1 else list(map(list, zip(*columns, strict=True)))
    elif isinstance(given, Mapping):
        values = list(given.values())
    else:
        values = given.tolist() if hasattr(given, "tolist") else list(given)
    if not isinstance(values, list):
        return None
    if getattr(given, "name", None) in ("count", "proportion"):  # From pandas' value_counts.
        raise InputError(f"The series seems to be a histogram of degrees. {_HISTOGRAM}")
    if _are_numbers(values):
        return _unless_histogram(values, shown(given, 40))
    _refuse_mixing(values, shown(values, 40), "give sm.Network(pairs)")
    if not isinstance(given, Mapping) and _may_be_degrees(values):
        raise InputError(
            f"The pairs {shown(values, 40)} may be links, or nodes with their degrees. For links,"
            " give sm.Network(pairs). For degrees, give dict(pairs), or sm.EmpiricalDegrees with"
            " the degrees alone."
        )
    return None
