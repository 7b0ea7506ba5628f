"""Calling a function on many arguments, in processes on this machine.

Workers are fresh interpreters that never import the user's script, so they need no ``__main__``
guard and work from a notebook. Each holds one argument at a time, so that the loss of a worker is
traced to its argument.
"""

import os
import pickle
import queue
import subprocess
import sys
import threading
from collections.abc import Callable, Generator
from contextlib import suppress
from typing import Any

import cloudpickle

from smoulder.errors import SmoulderError

_ATTEMPTS = 3
_BLAS = ("OMP", "OPENBLAS", "MKL", "BLIS")
_COMMAND = ("-P", "-c", "from smoulder._runtime.worker_process import serve; serve()")


class _Worker:
    """One process, started on demand and again after it is lost."""

    def __init__(self, packed: bytes, threads: int) -> None:
        self._packed = packed
        # BLAS gets one thread on any number of workers, so that its sums round the same way.
        self._environment = {f"{library}_NUM_THREADS": "1" for library in _BLAS}
        self._environment |= {"VECLIB_MAXIMUM_THREADS": "1", "NUMBA_NUM_THREADS": str(threads)}
        self._process: Any = None
        self._lock = threading.Lock()
        self.closed = False

    def _ask(self, argument: Any) -> Any:
        with self._lock:
            fresh = self._process is None
            if self.closed:
                raise EOFError
            if fresh:
                self._process = subprocess.Popen(
                    [sys.executable, *_COMMAND],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    env=os.environ | self._environment,
                    start_new_session=True,  # Ctrl-C is for the parent; its workers just end.
                )
            process = self._process
        if fresh:
            pickle.dump((sys.path, self._packed), process.stdin)
        pickle.dump(argument, process.stdin)
        process.stdin.flush()
        return pickle.load(process.stdout)

    def call(self, argument: Any) -> Any:
        """The function's result, or the exception that stands in its place."""
        status = None
        for _ in range(_ATTEMPTS):
            try:
                return self._ask(argument)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                status = self._end()
            except Exception as error:
                self._end()
                return error
        return SmoulderError(
            f"A worker died {_ATTEMPTS} times (exit status {status}), perhaps for lack of memory."
        )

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


def run_in_workers(
    function: Callable[[Any], Any], arguments: list[Any], workers: int, threads: int
) -> Generator[tuple[Any, Any], None, None]:
    """Yield each argument with its result or exception, as it finishes. Close it to stop.

    Each worker's kernels get `threads` threads.
    """
    packed = cloudpickle.dumps(function)
    pool = [_Worker(packed, threads) for _ in range(workers)]
    waiting = arguments[::-1]
    finished: queue.Queue[tuple[Any, Any]] = queue.Queue()

    def feed(worker: _Worker) -> None:
        with suppress(IndexError):
            while not worker.closed:
                argument = waiting.pop()
                finished.put((argument, worker.call(argument)))

    try:
        for worker in pool:
            threading.Thread(target=feed, args=(worker,), daemon=True).start()
        for _ in arguments:
            yield finished.get()
    finally:
        for worker in pool:
            worker.close()
