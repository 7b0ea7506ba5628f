"""A sweep's Dataset as a NetCDF or a CSV file."""

import json
import re
import unicodedata
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from smoulder._checks import choice
from smoulder._io.files import FilePath, check_writable, whole_file, write_csv
from smoulder.errors import InputError
from smoulder.sweeps.dataset import unused


def check_output(path: FilePath) -> Path:
    """Refuse an output that could not be written."""
    choice("sweep file type", Path(path).suffix.lower(), (".nc", ".csv"))
    return check_writable(path)


def _in_latin_letters(character: str) -> str:
    """``tau`` for τ and ``Delta`` for Δ; for a letter that has no such name, its code."""
    if ord(character) < 256:
        return character
    plain = unicodedata.normalize("NFKC", character)
    if plain.isascii():
        return plain
    name = unicodedata.name(plain[0], "").replace("LAMDA", "LAMBDA")
    if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", name):
        return greek[2].lower() if greek[1] == "SMALL" else greek[2].capitalize()
    return f"u{ord(character):04x}"


def _with_netcdf_names(dataset: xr.Dataset) -> xr.Dataset:
    """SciPy reads and writes names in Latin-1. One that is respelt is kept as ``long_name``."""
    names = dict.fromkeys(map(str, (*dataset.variables, *dataset.dims)))
    taken, respelt = set(names), {}
    for name in names:
        # xarray adds a dimension such as string12 for texts of that length.
        spelling = re.sub(r"^string\d+$|^$", r"\g<0>_", "".join(map(_in_latin_letters, name)))
        if spelling != name:
            respelt[name] = unused(spelling, taken, "{}_")
            taken.add(respelt[name])
    renamed = dataset.copy().rename(respelt)
    for name in respelt.keys() & dataset.variables.keys():
        renamed[respelt[name]].attrs["long_name"] = name
    return renamed


def _listed(row: Any) -> str:
    filled = np.flatnonzero(~np.isnan(row))
    return json.dumps(row[: filled[-1] + 1 if filled.size else 0].tolist())


def _table(dataset: xr.Dataset, axes: list[str]) -> pd.DataFrame:
    """A row for each point, with arrays as JSON lists."""
    places = np.indices([dataset.sizes[axis] for axis in axes]).reshape(len(axes), -1)
    columns = {axis: dataset[axis].values[k] for axis, k in zip(axes, places, strict=True)}
    for name, variable in dataset.data_vars.items():
        rows = variable.values.reshape(places.shape[1], -1)
        columns[name] = rows[:, 0] if variable.ndim == len(axes) else [*map(_listed, rows)]
    for name in ("format", "version", "function", "fixed", "seed"):
        columns[unused(f"sweep_{name}", columns)] = dataset.attrs[name]
    return pd.DataFrame(columns)


def save(dataset: xr.Dataset, axes: list[str], path: Path) -> None:
    """Write the file that `path` names. If NetCDF cannot hold the sweep, try CSV beside it."""
    if path.suffix.lower() == ".csv":
        write_csv(path, _table(dataset, axes))
        return
    try:
        with whole_file(path) as temporary:
            _with_netcdf_names(dataset).to_netcdf(temporary, engine="scipy")
    except InputError:
        raise
    except Exception as error:
        rescue = path.with_name(f"{path.name}.csv")
        write_csv(rescue, _table(dataset, axes))
        raise InputError(
            f"Cannot write {path} as NetCDF ({type(error).__name__}: {error}), so the sweep was "
            f"written to {rescue}."
        ) from None
