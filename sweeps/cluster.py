"""Evaluating points on a Dask ``distributed`` cluster.

A Dask worker does not evaluate a point itself. Each of its threads hands the point to a process of
its own, as a sweep on one machine does. So the function may use multiprocessing, and a crash takes
neither the Dask worker nor its other points with it.
"""

import functools
import queue
import threading
import time
import uuid
from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

import cloudpickle

import smoulder
from smoulder._io.quiet import silenced
from smoulder._runtime.workers import Worker
from smoulder.errors import InputError
from smoulder.sweeps.digests import source_digest
from smoulder.sweeps.job import Job, Record

_IN_FLIGHT = 2_000  # The most points that are submitted to the scheduler at once.
_CONNECT_SECONDS = 8  # How long a scheduler may take to answer.
_PATIENCE_SECONDS = 3  # After this long without workers, the user is told.
_IDLE_SECONDS = 10
"""A process that gets no point for this long is ended. Starting another takes a few seconds."""
_NEEDS = (
    "Every worker needs smoulder {version} and the modules that your function imports. The "
    "scheduler needs only the same Python and Dask as this machine."
)


_idle: dict[tuple[str, int], tuple[Worker, threading.Timer]] = {}
"""The processes that wait for their next point, by sweep and by Dask thread."""


@functools.lru_cache(maxsize=1)
def _unpack(packed_job: bytes) -> Job:
    """The job, unless this machine has another version of one of the user's modules."""
    modules, job = cloudpickle.loads(packed_job)
    for name, digest in modules.items():
        if source_digest(name) not in (digest, None):
            raise ImportError(f"its module {name} differs from yours")
    return job


def _evaluate(packed_job: bytes, index: int) -> Record:
    try:
        job = _unpack(packed_job)
    except Exception as error:
        return {"unfit": str(error)}
    return job.evaluate(index, elsewhere=True)


def _retire(key: tuple[str, int]) -> None:
    if waiting := _idle.pop(key, None):
        waiting[0].close()


def evaluate_apart(sweep: str, packed_job: bytes, index: int) -> Record:
    """On a Dask worker: evaluate a point in this thread's process for the sweep, on one core."""
    key = sweep, threading.get_ident()
    if waiting := _idle.pop(key, None):
        worker, timer = waiting
        timer.cancel()
    else:
        worker = Worker(cloudpickle.dumps(functools.partial(_evaluate, packed_job)), threads=1)
    record = worker.call(index)
    timer = threading.Timer(_IDLE_SECONDS, _retire, [key])
    timer.daemon = True
    _idle[key] = worker, timer
    timer.start()
    return {"index": index, "failure": str(record)} if isinstance(record, Exception) else record


def _task() -> Callable[[bytes, int], Record]:
    """A task that can be unpickled without smoulder, and so can report that it is missing."""
    version, module, sweep = smoulder.__version__, __name__, uuid.uuid4().hex

    def evaluate(packed_job, index):  # type: ignore[no-untyped-def]
        from importlib import import_module

        from distributed import get_worker

        try:
            if (found := import_module("smoulder").__version__) != version:
                raise ImportError(f"it has smoulder {found}")
            record = import_module(module).evaluate_apart(sweep, packed_job, index)
        except Exception as error:
            record = {"unfit": str(error)}
        if "unfit" in record:
            cause = record["unfit"].rstrip(".")
            return {"unfit": f"The worker {get_worker().address} cannot run the sweep: {cause}."}
        return record

    return evaluate


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: install smoulder's extra 'cluster'.") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}.") from None


def _gone(address: str) -> InputError:
    return InputError(
        f"The scheduler at {address} went away, or dropped the sweep. It needs the same Python and "
        "Dask as this machine. With an output file, finished points are saved: run the same sweep "
        "again."
    )


def _next_finished(
    finished: "queue.Queue[Any]", client: Any, address: str, notify: Callable[[str], None]
) -> Any:
    """Wait for a task. With no workers, say so and wait on: a batch queue may yet bring some."""
    last_seen, said = time.monotonic(), False
    while True:
        with suppress(queue.Empty):
            return finished.get(timeout=1)
        try:
            workers = client.nthreads() if client.status == "running" else None
        except OSError:
            workers = None
        if workers is None:
            raise _gone(address)
        if workers:
            last_seen, said = time.monotonic(), False
        elif not said and time.monotonic() > last_seen + _PATIENCE_SECONDS:
            said = True
            notify(
                f"The scheduler at {address} has no workers, so the sweep is waiting for one. "
                + _NEEDS.format(version=smoulder.__version__)
            )


def run_on_cluster(
    job: Job,
    modules: Mapping[str, str],
    indices: list[int],
    address: str,
    notify: Callable[[str], None],
) -> Generator[Record, None, None]:
    """Yield each point's record as it finishes. Dask runs a lost worker's points again.

    `modules` holds the digests of the user's own modules, of which workers need the same.
    """
    with _connect(address) as client:
        # The job goes as a task: scattered data would be lost with the worker that held it.
        with silenced("distributed"):  # Its advice for a large task is to scatter it.
            packed = client.submit(bytes, cloudpickle.dumps((modules, job)))
        waiting, task = iter(indices), _task()
        finished: queue.Queue[Any] = queue.Queue()
        running: dict[Any, int] = {}
        for _ in indices:
            for index in islice(waiting, _IN_FLIGHT - len(running)):
                future = client.submit(task, packed, index, pure=False)
                running[future] = index
                future.add_done_callback(finished.put)
            future = _next_finished(finished, client, address, notify)
            index = running.pop(future)
            try:
                record = future.result()
            except Exception as error:
                if client.status != "running" or future.cancelled():
                    raise _gone(address) from None
                record = {"index": index, "failure": f"{type(error).__name__}: {error}"}
            if "unfit" in record:
                raise InputError(f"{record['unfit']} {_NEEDS.format(version=smoulder.__version__)}")
            yield record
