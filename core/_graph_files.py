"""Reading a static graph from a file."""

from typing import Any

from smoulder._files import FilePath
from smoulder._text import read_rows


def read_graph(path: FilePath) -> Any:
    """The node pairs of an edge list."""
    return [fields[:2] for _, fields in read_rows(path)]
