"""The links in a table's rows, once it is known which two columns hold their ends."""

import ast
import re
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from smoulder._checks import shown
from smoulder.errors import InputError
from smoulder.networks.edge_list import EdgeList, by_attribute
from smoulder.reading.table import cells, names
from smoulder.reading.table.base import Table
from smoulder.reading.table.dialect import EXPORTED, Row, Rows, split
from smoulder.reading.values.labels import note_negative, read_nodes
from smoulder.reading.values.rows import Kept, check_comments


def _links(table: Table, ends: tuple[int, int], attributes: dict[str, Sequence[Any]]) -> EdgeList:
    """The table's links. Nodes come in order of first mention, or sorted if they are integers."""
    header, sides = table.header or [], (ends[:1], ends[1:])
    kept = Kept(table, np.ones(len(table.frame), bool), None)
    first, second, labels = read_nodes(
        table, sides, table.in_memory or ",".join(header) in EXPORTED
    )
    if names.names_contacts(header):
        note_negative(table, first, second, labels)
        for k in [k for k, name in enumerate(header) if names.is_weight(name)][:1]:
            kept.with_weight(k)
    kept.with_both_nodes(sides, first, second)
    if not kept.rows.all():
        attributes = {name: list(compress(row, kept.rows)) for name, row in attributes.items()}
    whole = all(table.frame[k].dtype.kind in "iu" for k in ends)
    codes, order = pd.factorize(np.column_stack([first, second])[kept.rows].ravel(), sort=whole)
    labels = [labels[k] if table.in_memory else str(labels[k]) for k in order.tolist()]
    return EdgeList(labels, codes.reshape(-1, 2), attributes, table.notes)


def from_frame(frame: pd.DataFrame) -> EdgeList:
    """One link for each row of a DataFrame, with the other columns as attributes."""
    header = list(map(str, frame.columns))
    table = Table("the table", [], frame.set_axis(range(len(header)), axis=1), header)
    rest = [k for k, name in enumerate(header) if not names.is_measure(name)]
    found: Sequence[Sequence[int]] = names.end_columns(header) or [rest]
    if len(found) > 1 or len(found[0]) != 2:
        raise InputError(
            f"The table's columns, {shown(header)}, do not show which two hold the ends of the"
            " links: call those 'source' and 'target'."
        )
    others = [k for k in table.frame if k not in found[0] and (k or not names.is_index(header[k]))]
    attributes: dict[str, Sequence[Any]] = {header[k]: table.frame[k].tolist() for k in others}
    return _links(table, (min(found[0]), max(found[0])), attributes)


def from_rows(given: Rows, ends: tuple[int, int]) -> EdgeList:
    """One link or lone node for each row of a file, with the other columns as attributes."""
    text, header = given.text, given.header
    rows, grid = [row for row in given.rows if row[1] != header], []
    if again := len(given.rows) - len(rows):
        text.note("lines-skipped", f"Lines that repeat the header were skipped: {again:,}.")
    for line, fields in rows:
        nodes = [fields[k] for k in ends if k < len(fields) and fields[k]]
        if not _is_link(nodes, fields, header):
            raise InputError(
                f"{text.name}, line {line}: {shown(' '.join(fields))} is not a link. Give two nodes"
                " a line, then any numbers, or name the columns 'source' and 'target'."
            )
        grid.append(row := fields + [""] * (len(header or ends) - len(fields)))
        row[ends[0]], row[ends[1]] = nodes[0], nodes[-1]
    frame = pd.DataFrame([row[: len(header or ends)] for row in grid], dtype=object)
    table = Table(text.name, text.notes, frame, header, False, lines=[line for line, _ in rows])
    table.kinds = ("left", "right") if re.match(rb"% *bip ", text.data) else None
    links = _links(table, ends, _attributes(header, grid, ends, given.separator)) if rows else None
    if links is None or (links.ends[:, 0] == links.ends[:, 1]).all():
        raise InputError(f"{text.name} holds no link: give two nodes a line.")
    known, width = set(links.labels), len(rows[0][1])
    comments = ((line.strip(), split(line, given.separator)) for _, line in given.comments)
    like = [c for c, f in comments if len(f) == width > 1 and f[0].strip("#%") and f[1] in known]
    check_comments(table, like, list(links.labels))
    if header is None:
        _doubt_unnamed(table, rows, links)
    return links


def _attributes(
    header: list[str] | None, rows: list[list[str]], ends: tuple[int, int], separator: str | None
) -> dict[str, Sequence[Any]]:
    if header is None and any(row[2].startswith("{") for row in rows if row[2:]):
        return by_attribute([_written_by_networkx(" ".join(row[2:])) for row in rows])
    titles, found = header or ["", "", "weight"], dict[str, Sequence[Any]]()
    for k in range(max(map(len, rows))):
        values = [] if k in ends else [row[k] if k < len(row) else "" for row in rows]
        name = titles[k] if k < len(titles) and titles[k] not in found else ""
        if any(values) and name.lower() != "id":
            found[name or f"column {k + 1}"] = _with_points(values, separator)
    return found


def _with_points(values: list[str], separator: str | None) -> list[str]:
    """Numbers respelt with a decimal point. One like 1,234 becomes text, which no weight takes."""
    mark, plain = cells.decimal_mark(values, separator), {}
    for value in set(values) if mark != "point" or "," in "".join(values) else ():
        if mark != "point" and re.fullmatch(r"\d+\.\d+" if mark else r"\d+[.,]\d+", value):
            plain[value] = cells.both_readings(value)
        elif (number := cells.plain_number(value, mark)) != "nan":
            plain[value] = number
    return [plain.get(value, value) for value in values]


def _written_by_networkx(field: str) -> dict[str, Any]:
    """The attributes in a field such as ``{'weight': 2}``."""
    try:
        return dict(ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", field or "{}")))
    except (ValueError, SyntaxError, TypeError, RecursionError):
        return {"column 3": field}


def _doubt_unnamed(table: Table, rows: list[Row], given: EdgeList) -> None:
    """Say so if the first row may be no link, and stop if no row is one."""
    (line, first), below = rows[0], rows[1:]
    if len(first) > 2 and len(rows) > 2 and set(given.labels) <= {"0", "1"}:
        raise table.refusal("it looks like a matrix, but is not square as an adjacency matrix is")
    if len(below) < 2:
        return
    others = set(given.ends[1:].ravel().tolist())
    sizes = first[0] == str(len(others)) and (len(first) == 1 or first[-1] == str(len(below)))
    alone = others.isdisjoint(given.ends[0].tolist()) and len(others) < 2 * len(below)
    odd = (len(first) > 1 and not cells.is_number(first[0])) or first[:2] == ["0", "1"]
    if (sizes and len(below) > 4) or (odd and alone):
        table.note(
            "doubtful-row",
            f"Line {line}, {shown(' '.join(first), 40)}, was read as data. If it is a header,"
            " remove it, or call the columns 'source' and 'target'.",
        )


def _is_link(ends: list[str], fields: list[str], header: list[str] | None) -> bool:
    """Whether a row is a link or a lone node, and not a total, a fence or half of a quoted text."""
    if not ends or any(end.startswith(("```", "{")) or end.count('"') % 2 for end in ends):
        return False
    if len(ends) > 1 and ends[0][0] in "([" and ends[0][-1] not in ")]" and ends[1][-1] in ")]":
        return False
    if len(ends) == 1:
        return sum(map(bool, fields)) == 1
    if header is not None:
        return not any(fields[len(header) :]) or _is_attribute(fields[len(header)])
    return not any(fields[2:3]) or _is_attribute(fields[2])


def _is_attribute(field: str) -> bool:
    """Whether a third field is a weight, a sign, or the attributes that networkx writes there."""
    number = cells.is_number(field) or cells.is_grouped(field) or cells.MISSING.fullmatch(field)
    return bool(number) or field.startswith("{") or field in ("+", "-")
