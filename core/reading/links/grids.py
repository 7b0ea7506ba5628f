"""Graph files whose rows are nodes, and not links: adjacency matrices and adjacency lists."""

import numpy as np

from smoulder.networks.edge_list import EdgeList
from smoulder.reading.links.formats import from_matrix
from smoulder.reading.links.pairs import numbered
from smoulder.reading.opening.text import Text
from smoulder.reading.table import cells
from smoulder.reading.table.dialect import Row

_TRUTH = {"true": "1", "false": "0", "": "0", "-": "0", "na": "0", "nan": "0"}


def _labelled(grid: list[list[str]]) -> tuple[list[str], list[list[str]]] | None:
    """The labels and the entries of a square whose columns have names, as its rows may."""
    header, body, size = grid[0], grid[1:], len(grid) - 1
    if size < 2 or len(header) not in (size, size + 1):
        return None
    labels = header[-size:]
    if len(set(labels)) < size:
        return None
    if all(len(row) == size + 1 for row in body):
        firsts = [row[0] for row in body]
        # R puts an X before a numbered column, and calls unnamed ones V1, V2 and so on.
        if firsts in (labels, [label[1:] for label in labels if label[:1] in ("X", "V")]):
            return firsts, [row[1:] for row in body]
    elif size > 2 and all(len(row) == size == len(header) for row in body):
        named = size > 3 or not any(map(cells.is_number, labels)) or cells.counts_rows(labels)
        if named and all(row[k] in ("0", "0.0") for k, row in enumerate(body)):
            return labels, body
    return None


def read_matrix(text: Text, rows: list[Row]) -> EdgeList | None:
    """The graph of an adjacency matrix, if the rows are one."""
    grid = [fields for _, fields in rows]
    found = _labelled(grid) if grid else None
    if found is None and (len(grid) < 3 or any(len(row) != len(grid) for row in grid)):
        return None
    labels, body = found or (list(map(str, range(len(grid)))), grid)
    try:
        matrix = np.array(
            [[_TRUTH.get(f.lower(), f.replace(",", ".")) for f in row] for row in body], float
        )
    except ValueError:
        return None
    hollow, symmetric = not matrix.diagonal().any(), (matrix == matrix.T).all()
    # Three or four rows of "i j weight" may be square by chance.
    signs = int(hollow) + int(symmetric) + 2 * int(np.isin(matrix, (0, 1)).all())
    if (found is None or (len(grid[0]) < 4 and grid[0][0])) and signs < 5 - len(grid):
        return None
    numbering = "" if found else ", with nodes numbered from 0"
    text.note("graph-layout", f"The file was read as an adjacency matrix{numbering}.")
    one, other = np.nonzero(matrix)
    return from_matrix(text, labels, one, other, matrix[one, other])


def read_adjacency_list(text: Text, rows: list[Row], declared: bool) -> EdgeList | None:
    """The graph of rows that each give a node and then its neighbours, if they do."""
    widths = {len(fields) for _, fields in rows}
    if not declared and (max(widths) < 3 or (widths == {3} and not all(f[2] for _, f in rows))):
        return None  # These are links, of which some may leave their weight empty.
    lists = [list(filter(None, fields)) for _, fields in rows if any(fields)]
    if lists and all(row[0].endswith(":") for row in lists):
        lists, declared = [[row[0][:-1], *row[1:]] for row in lists], True
    if not declared:
        heads = {row[0] for row in lists}
        extras = [field for row in lists for field in row[2:]]
        if len(heads) < len(lists) or not extras or any(f.startswith("{") for f in extras):
            return None
        arcs = {(row[0], field) for row in lists for field in row[1:]}
        mutual = all(a != b and (b, a) in arcs for a, b in arcs)
        ragged = len({len(row) for row in lists if row[1:]}) > 1
        closed = all(b in heads and a != b for a, b in arcs)
        uneven = len(set(map(len, lists))) > 1
        if not (mutual or (closed and (uneven or not all(map(cells.is_number, extras))))):
            known = heads | {row[1] for row in lists if row[1:]}
            if ragged and (known.intersection(extras) or all(map(str.isdecimal, extras))):
                raise text.refusal(
                    "its rows differ in length, so it may be an adjacency list (a node, then its"
                    " neighbours); if so, end its name with .adjlist, and if not, give it the"
                    " header 'source target weight'"
                )
            return None
    text.note(
        "graph-layout", "The file was read as an adjacency list: a node, then its neighbours."
    )
    return numbered((row[0], field) for row in lists for field in row)
