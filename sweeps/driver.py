"""Run a sweep: check it, resume it, evaluate what is left, and save it."""

import functools
import inspect
import warnings
from collections.abc import Callable, Generator, Mapping, Sequence
from contextlib import ExitStack, closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from smoulder._checks import integer, shown
from smoulder._io.files import FilePath, protecting
from smoulder._runtime.cores import cores
from smoulder._runtime.progress import progress
from smoulder._runtime.streams import Rng, recorded_seed
from smoulder._runtime.workers import run_in_workers
from smoulder.errors import InputError
from smoulder.notes import Notes
from smoulder.sweeps import dataset, storing
from smoulder.sweeps.binding import find_function, is_ours
from smoulder.sweeps.cluster import run_on_cluster
from smoulder.sweeps.fingerprint import Fingerprint
from smoulder.sweeps.grid import Grid
from smoulder.sweeps.job import Job, Record
from smoulder.sweeps.journal import Journal

if TYPE_CHECKING:
    import xarray as xr

MAX_WORKERS = 1024  # The most processes that a user may ask for.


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
    return Job.of(function, Grid.of(grid), dict(sorted((fixed or {}).items())), names, seed)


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


@dataclass(frozen=True)
class Outcome:
    """All the points of a sweep and, if they could not be written to its output, the reason."""

    dataset: "xr.Dataset"
    unsaved: str | None = None
    notes: Notes = ()


def _warn(message: str) -> None:
    """Warn in the name of the first caller outside smoulder."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith("smoulder."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, stacklevel=level)


def _collect(
    arriving: Generator[Record, None, None], count: int, journal: Journal | None
) -> dict[int, Record]:
    """The records by their index. Each is saved as it arrives."""
    records, save = {}, None
    with ExitStack() as stack:
        advance = stack.enter_context(progress("Sweeping", count))
        for record in stack.enter_context(closing(arriving)):
            if journal:
                save = save or stack.enter_context(journal.appending())
                save(record)
            records[record["index"]] = record
            advance(1)
    return records


def run_job(
    job: Job,
    out: FilePath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    notify: Callable[[str], None] = _warn,
) -> Outcome:
    """Evaluate the points that are not saved yet, and write the whole.

    `notify` gets what the user should know at once.
    """
    if workers is not None and scheduler is not None:
        raise InputError("Give workers or a scheduler, not both: a cluster has its own workers.")
    workers = cores() if workers is None else integer("workers", workers, most=MAX_WORKERS)
    with protecting(job.inputs):
        path = None if out is None else storing.check_output(out)
        empty, fingerprint = dataset.outline(job), functools.cache(lambda: Fingerprint.of(job))
        journal = None if path is None else Journal(path, fingerprint())
        if journal and (reason := journal.why_afresh()):
            notify(reason)
        records = journal.finished() if journal else {}
        if left := [index for index in range(job.grid.size) if index not in records]:
            arriving = (
                _run_locally(job, left, workers)
                if scheduler is None
                else run_on_cluster(job, fingerprint().modules, left, scheduler, notify)
            )
            records |= _collect(arriving, len(left), journal)
        in_order = [records[index] for index in range(job.grid.size)]
        result = dataset.filled_in(empty, in_order)
        unsaved = _finish(result, job, path, journal) if path and journal else None
    if changed := [name for name, file in job.files.items() if not file.is_at(file.path)]:
        own = "" if is_ours(job.function) else ", or, if your function opens it itself, for either"
        notify(
            f"{changed[0]} changed during the sweep. The numbers are for the old content{own}: run "
            "the sweep again for the new."
        )
    return Outcome(result, unsaved, dataset.notes_in_brief(job.grid, in_order))


def _finish(result: "xr.Dataset", job: Job, path: Path, journal: Journal) -> str | None:
    """Write the output, or return the reason why not. The journal stays while it is of use."""
    try:
        storing.save(result, list(job.grid.axes), path)
    except Exception as error:
        cause = error if isinstance(error, InputError) else f"Cannot write {path}: {error!r}."
        return f"{cause} The finished points stay in {journal.path}: the same sweep resumes there."
    if not result.attrs["failed"]:
        with suppress(OSError):
            journal.path.unlink()
    return None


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
        ``"gamma:mean=1,sd={sigma}"``. Options of `read_contacts` say how to read the contacts.
    keep : list of str, optional
        The values to store. By default: all numbers, texts, and arrays of up to 200 entries.
        The codes of each point's notes are always stored, as ``notes``.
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
        counts them, and a warning says so. If `out` cannot be written at the end, the Dataset is
        still returned, with a warning.

    Raises
    ------
    InputError
        Before any work, for a mistake that every point would share, or if `out` is one of the
        input files. Also if a worker on the cluster cannot run the sweep.
    LimitError
        If the grid has too many points.

    Examples
    --------
    >>> found = sm.sweep(solvers.p_max, {"y": [0.01, 0.03, 0.07]}, {"q": 0.95, "lam": 0.5})
    >>> found.p_max.values
    array([13.,  8.,  6.])
    """
    outcome = run_job(make_job(function, grid, fixed, keep, rng), out, workers, scheduler)
    if outcome.unsaved:
        _warn(f"{outcome.unsaved} The Dataset that is returned holds every point.")
    if reasons := [*filter(None, dataset.failures(outcome.dataset))]:
        _warn(f"{len(reasons)} point(s) failed. The first: {reasons[0]}")
    return outcome.dataset
