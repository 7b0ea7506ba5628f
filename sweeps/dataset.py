"""The records of a sweep as an xarray Dataset, and that Dataset as NetCDF or CSV."""

import json
import math
import numbers
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

import smoulder
from smoulder._checks import choice
from smoulder._io.files import FilePath, check_writable, strict_json, whole_file, write_csv
from smoulder.sweeps.job import Job, Record

FORMAT = 1
_INT32 = 2**31
"""NetCDF 3, which SciPy reads with no further library, has no wider integers."""


def check_output(path: FilePath) -> Path:
    """Refuse an output that could not be written."""
    choice("sweep file type", Path(path).suffix.lower(), (".nc", ".csv"))
    return check_writable(path)


def _coordinate(values: list[Any]) -> Any:
    if all(isinstance(value, int) and abs(value) < _INT32 for value in values):
        return np.array(values)
    if all(isinstance(value, numbers.Real) for value in values):
        return np.array(values, float)
    return np.array([str(value) for value in values], object)


def _column(cells: list[Any]) -> Any:
    """One value at every point: texts, numbers, or arrays padded to one length with NaN."""
    if any(isinstance(cell, str) for cell in cells):
        return np.array(["" if cell is None else str(cell) for cell in cells], object)
    rows = [cell if isinstance(cell, list) else [] if cell is None else [cell] for cell in cells]
    array = np.full((len(rows), max(1, *map(len, rows))), math.nan)
    for target, row in zip(array, rows, strict=True):
        target[: len(row)] = row
    return array if any(isinstance(cell, list) for cell in cells) else array[:, 0]


def build(job: Job, records: list[Record]) -> xr.Dataset:
    """The Dataset of all the points, which are given in order."""
    values = [record.get("values", {}) for record in records]
    axes, shape = tuple(job.grid.axes), job.grid.shape
    variables, left_out = {}, []
    for name in dict.fromkeys(name for point in values for name in point):
        cells = [point.get(name) for point in values]
        if any(cell is False for cell in cells):
            left_out.append(name)
            continue
        column = _column(["" if name == "note" and not cell else cell for cell in cells])
        name = f"result_{name}" if name in (*axes, "failure") else name
        if column.shape[1:] in ((), (1,)):
            variables[name] = axes, column.reshape(shape)
        else:
            variables[name] = (*axes, f"{name}_index"), column.reshape(*shape, -1)
    failures = np.array([record.get("failure", "") for record in records], object)
    variables["failure"] = axes, failures.reshape(shape)
    attributes = {
        "format": FORMAT,
        "version": smoulder.__version__,
        "function": job.name,
        "fixed": strict_json(
            {k: repr(v) if hasattr(v, "__dict__") else v for k, v in job.fixed.items()}
        ),
        "seed": job.seed if job.seed < _INT32 else str(job.seed),
        "failed": int((failures != "").sum()),
        "left_out": ", ".join(left_out),
    }
    coordinates = {name: _coordinate(axis) for name, axis in job.grid.axes.items()}
    return xr.Dataset(variables, coordinates, attributes)


def save(dataset: xr.Dataset, axes: list[str], path: Path) -> None:
    """Write NetCDF, or a CSV file with a row for each point and arrays as JSON lists."""
    if path.suffix.lower() == ".nc":
        with whole_file(path) as temporary:
            dataset.to_netcdf(temporary, engine="scipy")
        return
    table = dataset[["failure"]].to_dataframe(dim_order=axes).reset_index()[axes]
    for name, variable in dataset.data_vars.items():
        rows = variable.values.reshape(len(table), -1)
        table[name] = rows[:, 0] if variable.ndim == len(axes) else [*map(_listed, rows)]
    for name in ("format", "version", "function", "fixed", "seed"):
        table[f"sweep_{name}"] = dataset.attrs[name]
    write_csv(path, table)


def _listed(row: Any) -> str:
    filled = np.flatnonzero(~np.isnan(row))
    return json.dumps(row[: filled[-1] + 1 if filled.size else 0].tolist())
