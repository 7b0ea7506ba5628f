"""Evaluating points on a Dask ``distributed`` cluster."""

import functools
import threading
from collections.abc import Generator
from itertools import islice
from typing import Any

import cloudpickle

import smoulder
from smoulder.errors import InputError
from smoulder.sweeps.job import Job, Record

_IN_FLIGHT = 2_000
_CONNECT_SECONDS = 10


@functools.cache
def _limit_threads(thread: int) -> None:
    """Dask fills the cores with tasks, so each of its threads keeps to one core."""
    import numba
    import scipy.linalg  # noqa: F401  (Its BLAS has to be loaded before it can be limited.)
    from threadpoolctl import threadpool_limits

    threadpool_limits(1)
    numba.set_num_threads(1)


@functools.lru_cache(maxsize=1)
def _unpack(packed_job: bytes) -> tuple[str, Job]:
    return cloudpickle.loads(packed_job)


def _evaluate(packed_job: bytes, index: int) -> Record:
    version, job = _unpack(packed_job)
    if version != smoulder.__version__:
        failure = f"Its worker has smoulder {smoulder.__version__}, and the sweep {version}."
        return {"index": index, "failure": failure}
    _limit_threads(threading.get_ident())
    return job.evaluate(index)


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("A scheduler needs Dask: install smoulder's extra 'cluster'.") from None
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address}: {error}.") from None


def run_on_cluster(job: Job, indices: list[int], address: str) -> Generator[Record, None, None]:
    """Yield each point's record as it finishes. Dask runs a lost worker's points again."""
    with _connect(address) as client:
        from distributed import as_completed

        # A task and not scattered data, which would be lost with the worker that held it.
        packed = client.submit(bytes, cloudpickle.dumps((smoulder.__version__, job)))
        waiting, finished = iter(indices), as_completed(loop=client.loop)
        running: dict[Any, int] = {}
        for _ in indices:
            for index in islice(waiting, _IN_FLIGHT - len(running)):
                future = client.submit(_evaluate, packed, index, pure=False)
                running[future] = index
                finished.add(future)
            future = next(finished)
            index = running.pop(future)
            try:
                record = future.result()
            except Exception as error:
                if client.status != "running" or future.cancelled():
                    raise InputError(
                        f"The scheduler at {address} went away. Finished points are saved: run "
                        "the same sweep again."
                    ) from None
                record = {"index": index, "failure": f"{type(error).__name__}: {error}"}
            yield record
