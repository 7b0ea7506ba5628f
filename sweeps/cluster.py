"""Evaluating points on a Dask ``distributed`` cluster."""

import functools
import queue
import sys
import threading
import time
from collections.abc import Callable, Generator, Mapping
from contextlib import suppress
from itertools import islice
from typing import Any

import cloudpickle

import smoulder
from smoulder._io.quiet import silenced
from smoulder.errors import InputError
from smoulder.sweeps.digests import source_digest
from smoulder.sweeps.job import Job, Record

_IN_FLIGHT = 2_000
_CONNECT_SECONDS = 8
_PATIENCE_SECONDS = 3
_MODULES_SEEN: dict[str, tuple[str, Any]] = {}
_NEEDS = (
    "Every worker needs smoulder {version} and the modules that your function imports. The "
    "scheduler needs only the same Python and Dask as this machine."
)


@functools.cache
def _limit_threads(thread: int) -> None:
    """Dask fills the cores with tasks, so each of its threads keeps to one core."""
    import numba
    import scipy.linalg  # noqa: F401  (Its BLAS has to be loaded before it can be limited.)
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    numba.set_num_threads(1)


def _check_module(name: str, digest: str) -> None:
    """Refuse to run another version of the user's module, be it on disk or still in memory."""
    if source_digest(name) not in (digest, None):
        raise ImportError(f"its module {name} differs from yours")
    spec = getattr(sys.modules.get(name), "__spec__", None)  # Reloading makes a new one.
    old_digest, old_spec = _MODULES_SEEN.get(name, (digest, None))
    if old_digest != digest and spec is not None and (old_spec is None or old_spec is spec):
        raise ImportError(f"it imported {name} before that was edited, and has to be restarted")
    _MODULES_SEEN[name] = digest, spec


@functools.lru_cache(maxsize=1)
def _unpack(packed_job: bytes) -> Job:
    modules, job = cloudpickle.loads(packed_job)
    for name, digest in modules.items():
        _check_module(name, digest)
    return job


def evaluator(packed_job: bytes) -> Callable[[int], Record]:
    """On a worker: the function that evaluates a point."""
    job = _unpack(packed_job)
    _limit_threads(threading.get_ident())
    return functools.partial(job.evaluate, elsewhere=True)


def _task() -> Callable[[bytes, int], Record]:
    """A task that can be unpickled without smoulder, and so can report that it is missing."""
    version, module = smoulder.__version__, __name__

    def evaluate(packed_job, index):  # type: ignore[no-untyped-def]
        from importlib import import_module

        from distributed import get_worker

        try:
            if (found := import_module("smoulder").__version__) != version:
                raise ImportError(f"it has smoulder {found}")
            point = import_module(module).evaluator(packed_job)
        except Exception as error:
            return {"unfit": f"The worker {get_worker().address} cannot run the sweep: {error}."}
        return point(index)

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
    """Wait for a task. Workers may yet come, as from a batch queue, so having none is only said."""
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
        # A task and not scattered data, which would be lost with the worker that held it.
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
