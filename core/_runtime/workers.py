"""Calling a function on many arguments, in processes on this machine.

loky starts the workers. They are fresh interpreters that never import the user's script, so they
need no ``__main__`` guard and work from a notebook. Each holds one argument at a time, so that the
loss of a worker is traced to its argument.

loky's executor is not used. One lost worker fails all of its calls, a call through it takes much
longer, and after Ctrl-C or a kill it prints a warning about its semaphores.
"""

import multiprocessing
import os
import pickle
import queue
import sys
import threading
from collections.abc import Callable, Generator, Iterator
from contextlib import contextmanager, suppress
from typing import Any

import cloudpickle
from loky.backend import get_context

from smoulder._runtime.worker_process import end_with_children, serve, set_environment
from smoulder.errors import SmoulderError

_ATTEMPTS = 3  # The most times that one argument is tried, if its worker keeps dying.
_BLAS = ("OMP", "OPENBLAS", "MKL", "BLIS")
_KILLED = -9  # The exit status after SIGKILL, which the system sends when memory runs out.
_STARTING = threading.Lock()


@contextmanager
def _able_to_start() -> Iterator[dict[str, str | None]]:
    """Let new interpreters import what this one can, and nothing else from the current folder.

    loky also starts two helper processes, which take their environment from this one. This yields
    the variables that it changes, with the values that a worker must put back once it has started.
    """
    paths = os.pathsep.join(os.path.abspath(path) for path in sys.path)
    wanted = {"PYTHONPATH": paths, "PYTHONSAFEPATH": "1"}
    with _STARTING:
        this = multiprocessing.current_process()
        daemon, before = this.daemon, {name: os.environ.get(name) for name in wanted}
        os.environ.update(wanted)
        this.daemon = False  # Or a sweep could not run within a multiprocessing pool.
        try:
            yield before
        finally:
            this.daemon = daemon
            set_environment(before)


class Worker:
    """One process, started on demand and again after it is lost."""

    def __init__(self, packed: bytes, threads: int) -> None:
        self._packed = packed
        # BLAS gets one thread on any number of workers, so that its sums round the same way.
        self._environment = {f"{library}_NUM_THREADS": "1" for library in _BLAS}
        self._environment |= {"VECLIB_MAXIMUM_THREADS": "1", "NUMBA_NUM_THREADS": str(threads)}
        self._process: Any = None
        self._ready = False
        self._lock = threading.Lock()
        self.closed = False

    def _start(self) -> None:
        self._ready = False
        with self._lock, _able_to_start() as usual:
            if self.closed:
                raise EOFError
            self._pipe, far_end = multiprocessing.Pipe()
            lifeline, self._lifeline = multiprocessing.Pipe(duplex=False)
            process = get_context("loky").Process(
                target=serve, args=(far_end, lifeline, usual), env=self._environment, daemon=True
            )
            with far_end, lifeline:
                process.start()
            self._process = process
        self._pipe.recv_bytes()
        self._ready = True
        self._pipe.send_bytes(self._packed)

    def call(self, argument: Any) -> Any:
        """The function's result, or the exception that stands in its place."""
        status, failure = None, None
        for _ in range(_ATTEMPTS):
            try:
                if self._process is None:
                    self._start()
                self._pipe.send_bytes(pickle.dumps(argument))
                reply = self._pipe.recv_bytes()
            except (EOFError, OSError) as error:
                status, failure = self._end(patience=1), error
            else:
                return pickle.loads(reply)
        if not self._ready:
            reason = failure if status is None else f"exit status {status}"
            raise SmoulderError(
                f"A worker process could not start ({reason}). It needs {sys.executable} to "
                "import smoulder and loky: see any message above."
            )
        cause = ", perhaps for lack of memory" if status == _KILLED else ""
        return SmoulderError(f"A worker died {_ATTEMPTS} times (exit status {status}){cause}.")

    def _end(self, patience: float = 0) -> int | None:
        """End the process and return its exit status, after `patience` seconds to end by itself."""
        with self._lock:
            process, self._process = self._process, None
            if process is None:
                return None
            process.join(patience)
            end_with_children(process)
            process.join()
            self._lifeline.close()
            return process.exitcode

    def close(self) -> None:
        self.closed = True
        self._end()


def run_in_workers(
    function: Callable[[Any], Any], arguments: list[Any], workers: int, threads: int
) -> Generator[tuple[Any, Any], None, None]:
    """Yield each argument with its result or exception, as it finishes. Close it to stop.

    Each worker's kernels get `threads` threads. If no worker can be started, that is raised.
    """
    packed = cloudpickle.dumps(function)
    pool = [Worker(packed, threads) for _ in range(workers)]
    waiting = arguments[::-1]
    finished: queue.Queue[tuple[Any, Any] | Exception] = queue.Queue()

    def feed(worker: Worker) -> None:
        while not worker.closed:
            try:
                argument = waiting.pop()
            except IndexError:
                return
            try:
                finished.put((argument, worker.call(argument)))
            except Exception as error:
                finished.put(error)
                return

    try:
        for worker in pool:
            threading.Thread(target=feed, args=(worker,), daemon=True).start()
        for _ in arguments:
            item = None
            while item is None:  # On Windows, Ctrl-C cannot interrupt a wait without an end.
                with suppress(queue.Empty):
                    item = finished.get(timeout=0.5)
            if isinstance(item, Exception):
                raise item
            yield item
    finally:
        for worker in pool:
            worker.close()
