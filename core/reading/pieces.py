"""Work on the pieces of a large file or table, on a few threads."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
import pandas as pd

from smoulder._runtime.cores import cores

_MOST_THREADS = 4  # Further ones only wait for the memory, or for Python's lock.


def _in_turn(work: Callable[[Any], Any], pieces: Sequence[Any]) -> Iterator[Any]:
    with ThreadPoolExecutor(threads := min(cores(), _MOST_THREADS)) as pool:
        yield from (pool.map if min(threads, len(pieces)) > 1 else map)(work, pieces)


def each(work: Callable[[Any], Any], pieces: Sequence[Any]) -> list[Any]:
    """The result of `work` on every piece, in order."""
    return list(_in_turn(work, pieces))


def stacked(work: Callable[[Any], Any], pieces: Sequence[Any], room: int) -> pd.DataFrame:
    """One DataFrame of the columns that `work` gives for each piece, one piece below another.

    `room` is a guess at the number of rows. Allocating memory is slow, so the values go straight
    into columns of that length, whose unused part costs nothing.
    """
    store, size, end = dict[Any, Any](), 0, 0
    for columns in _in_turn(work, pieces):
        for name, values in columns.items():
            old, end = store.setdefault(name, values[:0]), size + len(values)
            if (kind := np.result_type(old, values)) != old.dtype or end > len(old):
                store[name] = np.empty(room if end <= room else 2 * end, kind)
                store[name][:size] = old[:size]
            store[name][size:end] = values
        size = end
    filled = {name: pd.Series(v[:size], dtype=v.dtype, copy=False) for name, v in store.items()}
    return pd.DataFrame(filled, copy=False)
