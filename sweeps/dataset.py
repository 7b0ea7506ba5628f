"""The records of a sweep as an xarray Dataset."""

import math
import numbers
from collections import Counter
from collections.abc import Container, Iterator
from typing import Any

import numpy as np
import xarray as xr

import smoulder
from smoulder._checks import shown
from smoulder._io.files import strict_json
from smoulder.notes import Note, Notes, gather
from smoulder.sweeps.grid import Grid
from smoulder.sweeps.job import Job, Record
from smoulder.sweeps.values import as_text

FORMAT = 1  # The version of the layout of a sweep's results, which is stored with them.
_INT32 = 2**31
"""NetCDF 3, which SciPy reads with no further library, has no wider integers."""


def unused(name: str, taken: Container[Any], longer: str = "result_{}") -> str:
    """`name`, made longer until it is not among `taken`."""
    while name in taken:
        name = longer.format(name)
    return name


def failures(dataset: xr.Dataset) -> list[str]:
    """Each point's reason for failing, or an empty text, in the order of the points."""
    return list(dataset[unused("failure", dataset.coords)].values.flat)


def notes_in_brief(grid: Grid, records: list[Record]) -> Notes:
    """The notes that all the points share, and for each other code the first as an example."""
    counts = Counter(tuple(note) for record in records for note in record.get("notes", ()))
    shared = {note: Note(*note) for note, count in counts.items() if count == grid.size}
    others: dict[str, dict[int, str]] = {}
    for record in records:
        for code, text in record.get("notes", ()):
            if (code, text) not in shared:
                others.setdefault(code, {}).setdefault(record["index"], text)
    examples = []
    for code, texts in others.items():
        index, text = next(iter(texts.items()))
        point = ", ".join(f"{name} = {shown(value)}" for name, value in grid.point(index).items())
        where = f"At {len(texts):,} of {grid.size:,} points, such as {point}"
        examples.append(Note(code, f"{where}: {text}"))
    return gather(shared.values(), examples)


def _is_rounded(value: Any) -> bool:
    return isinstance(value, int) and (value.bit_length() > 1000 or float(value) != value)


def _coordinate(values: list[Any]) -> Any:
    if all(isinstance(value, int) and abs(value) < _INT32 for value in values):
        return np.array(values)
    # Whole numbers that a float would round, such as long seeds, are kept as texts.
    if all(isinstance(v, numbers.Real) and not _is_rounded(v) for v in values):
        return np.array(values, float)
    return np.array([*map(as_text, values)], object)


def _column(cells: list[Any]) -> Any:
    """One value at every point: texts, numbers, or arrays padded to one length with NaN."""
    if any(isinstance(cell, str) for cell in cells):
        return np.array(["" if cell is None else str(cell) for cell in cells], object)
    rows = [cell if isinstance(cell, list) else [] if cell is None else [cell] for cell in cells]
    array = np.full((len(rows), max(1, *map(len, rows))), math.nan)
    for target, row in zip(array, rows, strict=True):
        target[: len(row)] = row
    return array if any(isinstance(cell, list) for cell in cells) else array[:, 0]


def _columns(name: str, cells: list[Any]) -> Iterator[tuple[str, Any]]:
    """The column of a value, or those of its two parts if it is complex at any point."""
    if not any(isinstance(cell, dict) for cell in cells) or any(isinstance(c, str) for c in cells):
        yield name, _column(["" if name == "note" and not cell else cell for cell in cells])
        return
    real = _column([cell["real"] if isinstance(cell, dict) else cell for cell in cells])
    imag = _column([cell["imag"] if isinstance(cell, dict) else cell for cell in cells])
    imag.T[np.array([not isinstance(cell, dict) for cell in cells]) & ~np.isnan(real.T)] = 0
    yield f"{name}_real", real
    yield f"{name}_imag", imag


def outline(job: Job) -> xr.Dataset:
    """The Dataset without its values. It is made first, so that it cannot fail after the work."""
    fixed = {k: repr(v) if hasattr(v, "__dict__") else v for k, v in job.fixed.items()}
    attributes = {
        "format": FORMAT,
        "version": smoulder.__version__,
        "function": job.name,
        "fixed": strict_json(fixed),
        "seed": job.seed if job.seed < _INT32 else str(job.seed),
    }
    return xr.Dataset({}, {k: _coordinate(v) for k, v in job.grid.axes.items()}, attributes)


def filled_in(empty: xr.Dataset, records: list[Record]) -> xr.Dataset:
    """The `outline` with the values of all the points, which are given in order."""
    values = [record.get("values", {}) for record in records]
    axes = tuple(empty.coords)
    shape, failure = tuple(empty.sizes[axis] for axis in axes), unused("failure", axes)
    names = dict.fromkeys(name for point in values for name in point)
    reserved = {*axes, failure}
    taken, variables, left_out = {*reserved, *names}, {}, []
    for name in names:
        cells = [point.get(name) for point in values]
        if any(cell is False for cell in cells):
            left_out.append(name)
            continue
        for label, column in _columns(name, cells):
            if label != name or label in reserved:
                taken.add(label := unused(label, taken))
            if column.shape[1:] in ((), (1,)):
                variables[label] = axes, column.reshape(shape)
            else:
                taken.add(index := unused(f"{label}_index", taken, "{}_"))
                variables[label] = (*axes, index), column.reshape(*shape, -1)
    reasons = np.array([as_text(record.get("failure", "")) for record in records], object)
    variables[failure] = axes, reasons.reshape(shape)
    counts = {"failed": int((reasons != "").sum()), "left_out": ", ".join(left_out)}
    return xr.Dataset(variables, empty.coords, empty.attrs | counts)
