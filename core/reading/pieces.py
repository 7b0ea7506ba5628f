"""Work on the pieces of a large file or table, on a few threads."""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from smoulder._arrays import Array
from smoulder._runtime.cores import cores

Piece = TypeVar("Piece")
Done = TypeVar("Done")

_MOST_THREADS = 4


def _in_turn(work: Callable[[Piece], Done], pieces: Sequence[Piece]) -> Iterator[Done]:
    threads = min(cores(), _MOST_THREADS, len(pieces))
    if threads < 2:
        yield from map(work, pieces)
        return
    with ThreadPoolExecutor(threads) as pool:
        yield from pool.map(work, pieces)


def each(work: Callable[[Piece], Done], pieces: Sequence[Piece]) -> list[Done]:
    """The result of `work` on every piece, in order."""
    return list(_in_turn(work, pieces))


def _narrowest(column: pd.Series) -> Any:
    """A column's type, with integers in 32 bits where they fit."""
    if column.dtype != np.int64:
        return column.dtype
    values = column.to_numpy()
    fits = -(2**31) <= values.min(initial=0) <= values.max(initial=0) < 2**31
    return np.dtype(np.int32) if fits else column.dtype


def stacked(
    work: Callable[[Piece], pd.DataFrame], pieces: Sequence[Piece], room: int
) -> pd.DataFrame:
    """The frames that `work` makes of the pieces, as one. They likely fit in `room` rows.

    Fresh memory is slow to come by, so numbers go straight into their final columns, for as long
    as their types stay the same. Room that is never filled costs nothing.
    """
    store: dict[Any, Array] = {}
    others: list[pd.DataFrame] = []
    size = 0
    for frame in _in_turn(work, pieces):
        kinds = {name: _narrowest(column) for name, column in frame.items()}
        if not (store or others) and all(kind.kind in "ifM" for kind in kinds.values()):
            store = {name: np.empty(room, kind) for name, kind in kinds.items()}
        fits = store and all(kinds[name] == values.dtype for name, values in store.items())
        if others or not fits or size + len(frame) > room:
            narrow = {name: kind for name, kind in kinds.items() if kind != frame[name].dtype}
            others.append(frame.astype(narrow) if narrow else frame)
            continue
        for name, values in store.items():
            values[size : size + len(frame)] = frame[name].to_numpy()
        size += len(frame)
    filled = pd.DataFrame({name: values[:size] for name, values in store.items()}, copy=False)
    return pd.concat([filled] * bool(store) + others, ignore_index=True) if others else filled
