"""Work on the pieces of a large file or table, on a few threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

from smoulder._runtime.cores import cores

Piece = TypeVar("Piece")
Done = TypeVar("Done")

_MOST_THREADS = 4


def each(work: Callable[[Piece], Done], pieces: Sequence[Piece]) -> list[Done]:
    """The result of `work` on every piece, in order."""
    if len(pieces) < 2:
        return list(map(work, pieces))
    with ThreadPoolExecutor(min(cores(), _MOST_THREADS)) as pool:
        return list(pool.map(work, pieces))
