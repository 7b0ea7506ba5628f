"""Evaluating points on this machine's cores.

Workers are fresh interpreters that never import the user's script, so a sweep needs no
``__main__`` guard and works from a notebook. Each holds one point at a time, so that the loss of
a worker is traced to its point.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Generator
from contextlib import suppress
from typing import Any

import cloudpickle

from smoulder.sweeps.job import Job, Record

_ATTEMPTS = 3
_BLAS = ("OMP", "OPENBLAS", "MKL", "BLIS")


def cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    """One process, started on demand and again after it is lost."""

    def __init__(self, packed_job: bytes, threads: int) -> None:
        self._packed_job = packed_job
        # BLAS gets one thread on any number of workers, so that its sums round the same way.
        self._environment = {f"{library}_NUM_THREADS": "1" for library in _BLAS}
        self._environment |= {"VECLIB_MAXIMUM_THREADS": "1", "NUMBA_NUM_THREADS": str(threads)}
        self._process: Any = None
        self._lock = threading.Lock()
        self.closed = False

    def _ask(self, index: int) -> Record:
        with self._lock:
            fresh = self._process is None
            if self.closed:
                raise EOFError
            if fresh:
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", "from smoulder.sweeps.worker import *; serve()"],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | self._environment,
                    start_new_session=True,  # Ctrl-C is for the sweep; its workers just end.
                )
            process = self._process
        if fresh:
            pickle.dump((sys.path, self._packed_job), process.stdin)
        pickle.dump(index, process.stdin)
        process.stdin.flush()
        return pickle.load(process.stdout)

    def evaluate(self, index: int) -> Record:
        status = None
        for _ in range(_ATTEMPTS):
            try:
                return self._ask(index)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                status = self._end()
        failure = f"Its worker died {_ATTEMPTS} times (exit status {status}), perhaps of memory."
        return {"index": index, "failure": failure}

    def _end(self) -> int | None:
        with self._lock:
            process, self._process = self._process, None
        if process is None:
            return None
        process.kill()
        for pipe in (process.stdin, process.stdout):
            with suppress(OSError):
                pipe.close()
        return process.wait()

    def close(self) -> None:
        self.closed = True
        self._end()


def run_locally(job: Job, indices: list[int], workers: int) -> Generator[Record, None, None]:
    """Yield each point's record as it finishes."""
    workers = min(workers, len(indices))
    allowed = min(cores(), int(os.environ.get("NUMBA_NUM_THREADS") or cores()))
    packed = cloudpickle.dumps(job)
    pool = [_Worker(packed, max(1, allowed // workers)) for _ in range(workers)]
    waiting = indices[::-1]
    finished: queue.Queue[Record] = queue.Queue()

    def feed(worker: _Worker) -> None:
        with suppress(IndexError):
            while not worker.closed:
                finished.put(worker.evaluate(waiting.pop()))

    try:
        for worker in pool:
            threading.Thread(target=feed, args=(worker,), daemon=True).start()
        for _ in indices:
            yield finished.get()
    finally:
        for worker in pool:
            worker.close()
