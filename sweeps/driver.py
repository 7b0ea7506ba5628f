"""Run a sweep: check it, resume it, evaluate what is left, and save it."""

import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import ExitStack, closing
from typing import TYPE_CHECKING, Any

from smoulder._checks import integer, shown
from smoulder._io.files import FilePath
from smoulder._runtime.cores import cores
from smoulder._runtime.progress import progress
from smoulder._runtime.streams import Rng, recorded_seed
from smoulder._runtime.workers import run_in_workers
from smoulder.errors import InputError
from smoulder.sweeps import dataset
from smoulder.sweeps.binding import find_function
from smoulder.sweeps.cluster import run_on_cluster
from smoulder.sweeps.grid import Grid
from smoulder.sweeps.job import Job, Record
from smoulder.sweeps.journal import Journal

if TYPE_CHECKING:
    import xarray as xr

MAX_WORKERS = 1024


def make_job(
    function: Callable[..., Any] | str,
    grid: Mapping[str, Any],
    fixed: Mapping[str, Any] | None = None,
    keep: str | Sequence[str] = (),
    rng: Rng = 0,
) -> Job:
    """The job that `sweep`'s arguments describe, checked."""
    if not callable(function):
        function = find_function(function)
    if not isinstance(fixed, Mapping | None):
        raise InputError(f"fixed = {shown(fixed)} must map parameters to their values.")
    seed = recorded_seed(rng)
    names = (keep,) if isinstance(keep, str) else tuple(keep)
    job = Job(function, Grid.of(grid), dict(sorted((fixed or {}).items())), names, seed)
    job.check()
    return job


def _run_locally(job: Job, indices: list[int], workers: int) -> Generator[Record, None, None]:
    """Yield each point's record as it finishes. The workers share the cores out."""
    workers = min(workers, len(indices))
    threads = max(1, cores() // workers)
    with closing(run_in_workers(job.evaluate, indices, workers, threads)) as arriving:
        for index, record in arriving:
            yield (
                {"index": index, "failure": str(record)}
                if isinstance(record, Exception)
                else record
            )


def run_job(
    job: Job, out: FilePath | None = None, workers: int | None = None, scheduler: str | None = None
) -> "xr.Dataset":
    """Evaluate the points that are not saved yet, and write the whole."""
    if workers is not None and scheduler is not None:
        raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
    workers = cores() if workers is None else integer("workers", workers, most=MAX_WORKERS)
    path, fingerprint = None if out is None else dataset.check_output(out), job.fingerprint()
    journal = None if path is None else Journal(path, fingerprint)
    records = journal.finished() if journal else {}
    left = [index for index in range(job.grid.size) if index not in records]
    with ExitStack() as stack:
        arriving = (
            _run_locally(job, left, workers)
            if scheduler is None
            else run_on_cluster(job, left, scheduler)
        )
        advance = stack.enter_context(progress("Sweeping", len(left)))
        save = None
        for record in stack.enter_context(closing(arriving)) if left else ():
            if journal:
                save = save or stack.enter_context(journal.appending())
                save(record)
            records[record["index"]] = record
            advance(1)
    result = dataset.build(job, [records[index] for index in range(job.grid.size)])
    if path and journal:
        dataset.save(result, list(job.grid.axes), path)
        if not result.attrs["failed"]:
            journal.path.unlink(missing_ok=True)
    return result


def sweep(
    function: Callable[..., Any] | str,
    grid: Mapping[str, Any],
    fixed: Mapping[str, Any] | None = None,
    *,
    keep: str | Sequence[str] = (),
    out: FilePath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    rng: Rng = 0,
) -> "xr.Dataset":
    """Run a solver, a simulation or a function of your own at every point of a grid.

    Parameters
    ----------
    function : callable or str
        Such as `solvers.p_max`, or its name, ``"solvers.p_max"``. Your own function may return a
        result, a number or a dict; if it has a parameter ``rng``, it gets a Generator.
    grid : dict
        Each axis's values: a list, ``{"linear": [first, last], "points": n}``, or the same with
        ``"log"``. There may be 250,000 points in all.
    fixed : dict, optional
        The other parameters. Here and in `grid`, `link` may be given as ``p, q, y`` or ``gaps,
        memory``, and `rule` as ``lam``, ``steps`` or a text. A text may quote another parameter:
        ``"gamma:mean=1,sd={sigma}"``.
    keep : list of str, optional
        The values to store. By default: all numbers, texts, and arrays of up to 200 entries.
    out : path, optional
        A ``.nc`` or ``.csv`` file. Points are then saved as they finish, and the same call
        resumes an interrupted sweep.
    workers : int, optional
        The number of processes; by default, one for each core.
    scheduler : str, optional
        The address of a Dask scheduler to use instead.
    rng : int or Generator
        With one seed, the numbers are the same on any number of workers.

    Returns
    -------
    xarray.Dataset
        A point that failed holds NaN, with its reason in ``failure``; the attribute ``failed``
        counts them, and a warning says so.

    Examples
    --------
    >>> found = sm.sweep(solvers.p_max, {"y": [0.01, 0.03, 0.07]}, {"q": 0.95, "lam": 0.5})
    >>> found.p_max.values
    array([13.,  8.,  6.])
    """
    result = run_job(make_job(function, grid, fixed, keep, rng), out, workers, scheduler)
    if result.attrs["failed"]:
        reason = next(text for text in result.failure.values.flat if text)
        warnings.warn(
            f"{result.attrs['failed']} point(s) failed. The first: {reason}", stacklevel=2
        )
    return result
