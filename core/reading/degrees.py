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
from smoulder.reading.table import cells, names
from smoulder.reading.table.dialect import Row, Rows, is_above_numbers

_DEGREE = (["degree"], ["degrees"], ["deg"], ["k"], ["node", "degree"])
_SHARES = {"p", "pk", "prob", "probability", "fraction", "share", "nodes"}
_HISTOGRAM = (
    "If it holds one degree for each node, pass that list to sm.EmpiricalDegrees. If it counts the"
    " nodes of each degree, give sm.EmpiricalDegrees(numpy.repeat(degrees, counts))."
)


def graphical(sequence: Integers) -> bool:
    """Whether some simple graph has these degrees, whose sum is even (Erdős and Gallai)."""
    ascending = np.sort(sequence)
    sums = np.concatenate([[0], np.cumsum(ascending[::-1])])
    k = np.arange(1, sequence.size + 1)
    capped = np.maximum(sequence.size - np.searchsorted(ascending, k), k)
    return bool((sums[k] <= k * (capped - 1) + sums[-1] - sums[capped]).all())


def _are_numbers(values: Iterable[Any]) -> bool:
    kinds = set(map(type, values))
    return bool(kinds) and all(issubclass(kind, numbers.Real) for kind in kinds)


def _unless_histogram(values: list[Any], name: str) -> list[Any]:
    """`values`, unless they cannot be the degrees of a graph, and so may be counts of nodes."""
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


def _in_table(header: list[str], rows: list[Any], name: str, remedy: str) -> list[Any] | None:
    """The degrees in rows, which are single numbers or lists. `remedy` says how to give links."""
    found = [k for k, title in enumerate(header) if names.words(title) in _DEGREE]
    if names.end_columns(header) and header != ["0", "1"]:
        return None
    if len(found) == 1:
        if any(names.is_weight(title) or names.says(title, _SHARES) for title in header):
            raise InputError(f"{name} seems to be a histogram of degrees. {_HISTOGRAM}")
        values = [row[found[0]] if len(row) == len(header) else row for row in rows]
        if not _are_numbers(values):
            bad = next((value for value in values if not _are_numbers([value])), "nothing")
            raise InputError(f"{name} has {shown(bad)} where a degree should be: mend that row.")
        if len(values) > 3 and len(values) <= values[-1] == sum(values[:-1]):
            raise InputError(
                f"{name} ends with {values[-1]:g}, the total of the degrees: remove it."
            )
        return values
    if _are_numbers(values := [r[0] if isinstance(r, list) and len(r) == 1 else r for r in rows]):
        return _unless_histogram(values, name)
    if len(rows) == 2 and all(
        isinstance(r, list) and len(r) == 2 and _are_numbers(r) for r in rows
    ):
        raise InputError(
            f"{name} may be a mixing matrix of two groups, or two links. A mixing matrix is not a"
            f" law of degrees: give one degree for each node, or a graph. {remedy}"
        )
    if _may_be_degrees(rows):
        raise InputError(f"{name} may be links, or nodes with their degrees. {remedy}")
    return None


def _is_header(fields: list[str], below: list[Row]) -> bool:
    named = any(names.words(field) in _DEGREE[:2] for field in fields)
    return named or is_above_numbers(fields, below)


def degrees_in(given: Any) -> tuple[list[Any] | None, list[Note]]:
    """The degrees that `given` lists, or None if it is a graph, and the notes on its file."""
    if not isinstance(given, str | os.PathLike):
        return _in_memory(given), []
    text = load(given, long_lines=True, modest=True) if os.path.isfile(given) else None
    if text is None or text.data.lstrip()[:1] in b"<*%{[":
        return None, []
    table = Rows.of(text).below_header(_is_header)
    rows = [list(map(_value, fields)) for _, fields in table.rows]
    remedy = "Give it the header 'source target' for links, or 'node degree' for degrees."
    return _in_table(table.header or [], rows, text.name, remedy), text.notes


def _value(field: str) -> Any:
    """A field as a number, unless it is a label such as 007."""
    if cells.INTEGER.fullmatch(whole := cells.whole(field)):
        return int(whole)
    return float(field) if "." in field and cells.PLAIN_NUMBER.fullmatch(field) else field


def _in_memory(given: Any) -> list[Any] | None:
    if is_degree_view(given):
        return [degree for _, degree in given]
    networkx = sys.modules.get("networkx")
    graphs = (networkx.Graph, networkx.reportviews.OutEdgeView) if networkx else ()
    if isinstance(given, graphs) or not isinstance(given, Iterable):
        return None
    if getattr(given, "ndim", 0) == 1 and getattr(given, "name", None) in ("count", "proportion"):
        raise InputError(f"The series seems to be a histogram of degrees. {_HISTOGRAM}")
    if isinstance(given, Mapping):
        values = list(given.values())
        return _unless_histogram(values, shown(given, 40)) if _are_numbers(values) else None
    header = list(map(str, getattr(given, "columns", [])))
    rows: Any = given.astype(object).to_numpy() if header else given  # type: ignore[attr-defined]
    rows = rows.tolist() if hasattr(rows, "tolist") else list(rows)
    remedy = "For links, give sm.Network(pairs). For degrees, give dict(pairs)."
    name = "The table" if header else shown(rows, 40)
    return _in_table(header, rows, name, remedy) if isinstance(rows, list) else None
