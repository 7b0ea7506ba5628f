"""Work on the pieces of a large file or table, on a few threads."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Piece = TypeVar("Piece")
Done = TypeVar("Done")

_THREADS = min(os.cpu_count() or 1, 4)


def each(work: Callable[[Piece], Done], pieces: Sequence[Piece]) -> list[Done]:
    """The result of `work` on every piece, in order."""
    if len(pieces) < 2:
        return list(map(work, pieces))
    with ThreadPoolExecutor(_THREADS) as pool:
        return list(pool.map(work, pieces))
