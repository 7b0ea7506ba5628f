"""Work on the pieces of a large file or table, on a few threads."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

from smoulder._runtime.cores import cores

_MOST_THREADS = 4  # Further ones only wait for the memory, or for Python's lock.


def each(work: Callable[[Any], Any], pieces: Sequence[Any]) -> list[Any]:
    """The result of `work` on every piece, in order."""
    if (threads := min(cores(), _MOST_THREADS, len(pieces))) < 2:
        return list(map(work, pieces))
    with ThreadPoolExecutor(threads) as pool:
        return list(pool.map(work, pieces))
