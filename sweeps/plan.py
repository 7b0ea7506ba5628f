"""A sweep described in a TOML file. The file is data: it names one of smoulder's functions."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from smoulder._checks import choice, shown
from smoulder._io.files import empirical_file
from smoulder.errors import InputError
from smoulder.reading.opening.packing import read_text
from smoulder.sweeps.binding import FILE_KEYS, quoted
from smoulder.sweeps.driver import make_job
from smoulder.sweeps.job import Job

FORMAT = 1  # The version of the sweep files that can be read.

_KEYS = {
    "format": int,
    "function": str,
    "seed": int,
    "keep": list,
    "fixed": dict,
    "grid": dict,
    "plot": dict,
}
_PLOT_KEYS = {"value": str, "scale": str, "line": dict}
_LINE_KEYS = {"function": str, "value": str, "label": str, "fixed": dict}
_KINDS = {int: "a whole number", str: "a text in quotes", list: "a list", dict: "a table"}


@dataclass(frozen=True)
class SweepFile:
    """The sweep, and how to draw it. `line` is a second sweep along the first axis."""

    job: Job
    value: str | None
    log: bool
    line: Job | None
    line_label: str

    @property
    def inputs(self) -> list[str]:
        """The paths of the files that the parameters name."""
        return [path for job in (self.job, self.line) if job for path in job.inputs]


def _checked(table: dict[str, Any], where: str, kinds: Mapping[str, type], *needed: str) -> None:
    for key, value in table.items():
        kind = kinds[choice(f"key in {where}", key, kinds)]
        if type(value) is not kind:
            raise InputError(f"{key} = {shown(value)} in {where} must be {_KINDS[kind]}.")
    for key in needed:
        if key not in table:
            raise InputError(f"The key '{key}' is missing from {where}.")


def _beside(folder: Path, values: dict[str, Any]) -> dict[str, Any]:
    """Take the names of files as relative to the sweep file's folder."""

    def located(key: str, text: Any) -> Any:
        if isinstance(text, list):
            return [located(key, item) for item in text]
        if (file := empirical_file(text)) is not None:
            return f"empirical:{folder / os.path.expanduser(file)}"
        if not isinstance(text, str) or key not in FILE_KEYS:
            return text
        text = os.path.expanduser(text)
        named = text in ("link", "triangle") or (":" in text and not os.path.isabs(text))
        return (
            str(folder / text)
            if not named and (quoted([text]) or (folder / text).exists())
            else text
        )

    return {key: located(key, value) for key, value in values.items()}


def read_plan(path: Path, seed: int | None = None) -> SweepFile:
    """Read and check a sweep file. `seed` replaces the file's own."""
    try:
        table = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"Cannot read {path} as TOML: {error}.") from None
    _checked(table, str(path), _KEYS, "function", "grid")
    if table.get("format", FORMAT) != FORMAT:
        raise InputError(f"{path} has format {table['format']}; this smoulder reads {FORMAT}.")
    plot, folder = table.get("plot", {}), Path(os.path.expanduser(path)).resolve().parent
    _checked(plot, "[plot]", _PLOT_KEYS)
    seed = table.get("seed", 0) if seed is None else seed
    grid, fixed = (_beside(folder, table.get(key, {})) for key in ("grid", "fixed"))
    job = make_job(table["function"], grid, fixed, [str(n) for n in table.get("keep", ())], seed)
    if "value" in plot:
        job.check_value(plot["value"].removeprefix("result_"))
    line, label = None, ""
    if "line" in plot:
        drawn = plot["line"]
        _checked(drawn, "[plot.line]", _LINE_KEYS, "function", "value")
        along = dict([next(iter(job.grid.axes.items()))])
        line_fixed = _beside(folder, drawn.get("fixed", {}))
        line = make_job(drawn["function"], along, line_fixed, drawn["value"], seed)
        label = drawn.get("label", drawn["value"])
    log = choice("scale", plot.get("scale", "linear"), ("linear", "log")) == "log"
    return SweepFile(job, plot.get("value"), log, line, label)
