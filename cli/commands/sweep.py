"""``smoulder sweep``."""

import functools
import logging
from pathlib import Path
from typing import Annotated

import typer
from typer import Argument, Option

from smoulder._io.files import protecting
from smoulder._plots import picture_format, write_figure
from smoulder._rendering import font_note
from smoulder.cli import options
from smoulder.cli.output import show, tell
from smoulder.errors import InputError
from smoulder.notes import gather

_SHOWN_FAILURES = 10
"""The most failed points that are printed. ``--json`` has them all."""


def command(
    file: Annotated[Path, Argument(metavar="FILE.toml", help="The function and its grid.")],
    out: Annotated[
        Path | None,
        Option(metavar="FILE", help="A .nc or .csv file. Default: the sweep's name.nc."),
    ] = None,
    workers: Annotated[int | None, Option(help="Processes. Default: one for each core.")] = None,
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler instead.")
    ] = None,
    seed: options.Seed = None,
    plot: options.Plot = None,
    json: options.Json = False,
) -> None:
    """Run a solver or simulation over a grid. The same command resumes an interrupted sweep."""
    from smoulder.sweeps import dataset, driver, picture, plan

    planned = plan.read_plan(file, seed)
    if scheduler is not None:
        logging.disable(logging.ERROR)  # Dask logs tracebacks of what the sweep reports itself.
    out = out or Path(file.stem + ".nc")
    with protecting(planned.inputs):
        if plot is not None:
            picture_format(plot)
            picture.varied_axes(planned)
        outcome = driver.run_job(
            planned.job, out, workers, scheduler, functools.partial(tell, "note")
        )
    if outcome.unsaved:
        raise InputError(outcome.unsaved)
    grid = planned.job.grid
    failures = [
        grid.point(index) | {dataset.unused("failure", grid.axes): reason}
        for index, reason in enumerate(dataset.failures(outcome.dataset))
        if reason
    ]
    notes = outcome.notes
    if plot is not None and len(failures) < grid.size:
        figure = picture.draw(outcome.dataset, planned)
        write_figure(figure, plot)
        notes = gather(notes, font_note(figure))
    some = failures[:_SHOWN_FAILURES]
    table = {key: [failure[key] for failure in some] for key in some[0]} if some else None
    values = {"points": grid.size, "failed": len(failures), "out": out, "failures": failures}
    show(values | {"notes": notes}, json, table=table, hide=["failures"])
    if failures:
        raise typer.Exit(1)
