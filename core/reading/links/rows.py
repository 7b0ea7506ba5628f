"""The links in a file's rows, once it is known which two columns hold their ends."""

import ast
import re
from collections.abc import Sequence
from typing import Any

from smoulder._checks import shown
from smoulder._io import cells, names
from smoulder._io.rows import Row, Rows
from smoulder._io.text import Text
from smoulder.errors import InputError
from smoulder.networks.edge_list import EdgeList, by_attribute
from smoulder.networks.pairs import kept_apart, numbered


def read_links(text: Text, table: Rows, columns: tuple[int, int]) -> EdgeList:
    """One link or lone node for each row, with the other columns as attributes."""
    header, pairs = table.header, []
    rows = [row for row in table.rows if row[1] != header]
    for line, fields in rows:
        ends = [fields[k] for k in columns if k < len(fields) and fields[k]]
        if not _is_link(ends, fields, header):
            raise InputError(
                f"{text.name}, line {line}: {shown(' '.join(fields))} is not a link. Give two nodes"
                " a line, then any numbers, or name the columns 'source' and 'target'."
            )
        pairs.append((ends[0], ends[-1]))
    if changed := cells.respelt(dict.fromkeys(end for pair in pairs for end in pair)):
        for (line, _), pair in zip(rows, pairs, strict=True):
            if blank := [end for end in pair if changed.get(end) == ""]:
                raise text.refusal(
                    f"line {line} lacks a node, as {shown(blank[0])} stands for a missing value"
                    " among numbers; mend or remove it"
                )
        pairs = [(changed.get(a, a), changed.get(b, b)) for a, b in pairs]
    kinds = names.kinds(*(header[k] for k in columns)) if header else None
    kinds = ("left", "right") if re.match(rb"% *bip ", text.data) else kinds
    if not kinds and all(a == b for a, b in pairs):
        raise InputError(f"{text.name} holds no link: give two nodes a line.")
    attributes = _attributes(
        header, [fields for _, fields in rows], columns, b";" in text.data[:1000]
    )
    if header and names.names_contacts(header):
        pairs, attributes = _without_weightless(text, pairs, attributes)
    given = kept_apart(pairs, kinds) if kinds else numbered(pairs)
    given.attributes = attributes
    if header is None:
        _doubt_unnamed(text, rows, given)
    return given


def _without_weightless(
    text: Text, pairs: list[tuple[str, str]], attributes: dict[str, Sequence[Any]]
) -> tuple[list[tuple[str, str]], dict[str, Sequence[Any]]]:
    """In a table of contacts, a row of weight 0 is no contact, and so makes no link."""
    weights = next((values for name, values in attributes.items() if names.is_weight(name)), ())
    if not (zero := {k for k, value in enumerate(weights) if cells.whole(value) == "0"}):
        return pairs, attributes
    text.notes.append(f"Rows of weight 0 are not contacts, so {len(zero):,} made no link.")
    kept = [k for k in range(len(pairs)) if k not in zero]
    return [pairs[k] for k in kept], {n: [v[k] for k in kept] for n, v in attributes.items()}


def _attributes(
    header: list[str] | None, rows: list[list[str]], ends: tuple[int, int], semicolons: bool
) -> dict[str, Sequence[Any]]:
    if header is None and any(row[2].startswith("{") for row in rows if row[2:]):
        return by_attribute([_written_by_networkx(" ".join(row[2:])) for row in rows])
    titles = header or ["", "", "weight"]
    found: dict[str, Sequence[Any]] = {}
    for k in range(max(map(len, rows))):
        values = [] if k in ends else [row[k] if k < len(row) else "" for row in rows]
        if any(values) and (header is None or header[k : k + 1] not in (["id"], ["Id"], ["ID"])):
            name = titles[k] if k < len(titles) and titles[k] not in found else ""
            found[name or f"column {k + 1}"] = _with_points(values, semicolons)
    return found


def _with_points(values: list[str], semicolons: bool) -> list[str]:
    """Decimal commas as points. What may be thousands is left for `weights` to refuse."""
    commas = [bool(re.fullmatch(r"0,\d+|\d+,(?!\d{3}$)\d+", value)) for value in values]
    if not (semicolons or any(commas)):
        return values
    grouped = re.compile(r"^([1-9]\d{0,2})\.(\d{3})$")
    return [
        value.replace(",", ".") if comma else grouped.sub(r"\1.\2 or \1\2", value)
        for value, comma in zip(values, commas, strict=True)
    ]


def _written_by_networkx(field: str) -> dict[str, Any]:
    try:
        return dict(ast.literal_eval(re.sub(r"np\.\w+\(([^()]*)\)", r"\1", field or "{}")))
    except (ValueError, SyntaxError, TypeError, RecursionError):
        return {"column 3": field}


def _doubt_unnamed(text: Text, rows: list[Row], given: EdgeList) -> None:
    """Say so if the first row may be no link, and stop if no row is one."""
    (line, first), below = rows[0], rows[1:]
    if len(first) > 2 and len(rows) > 2 and set(given.labels) <= {"0", "1"}:
        raise text.refusal("it looks like a matrix, but is not square as an adjacency matrix is")
    if len(below) < 2:
        return
    others = set(given.ends[1:].ravel().tolist())
    sizes = first[0] == str(len(others)) and (len(first) == 1 or first[-1] == str(len(below)))
    alone = others.isdisjoint(given.ends[0].tolist()) and len(others) < 2 * len(below)
    odd = (len(first) > 1 and not cells.is_number(first[0])) or first[:2] == ["0", "1"]
    if (sizes and len(below) > 4) or (odd and alone):
        text.notes.append(
            f"Line {line}, {shown(' '.join(first), 40)}, was read as data. If it is a header,"
            " remove it, or call the columns 'source' and 'target'."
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
    missing = cells.MISSING.fullmatch(field)
    return cells.is_number(field) or field.startswith("{") or field in ("+", "-") or bool(missing)
