"""Run kernels on all cores, and stop them on Ctrl-C."""

import threading
import time
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from smoulder._runtime.cores import cores
from smoulder._runtime.jit import inner
from smoulder._runtime.numba_internals import load_afresh
from smoulder._runtime.progress import Advance

Halt = NDArray[np.uint8]

_BATCH_SECONDS = 0.02  # Each thread sizes its next batch of runs to take about this long.
_ALONE_SECONDS = 0.002  # One thread works alone for this long, since more slow a tiny job down.


@inner
def halted(halt: Halt) -> bool:
    """Whether the runs should stop, as after Ctrl-C. A kernel checks this during a long run."""
    return load_afresh(halt) != 0  # type: ignore[call-arg]


def run_all(
    work: Callable[[int, int, Halt], None], runs: int, advance: Advance | None = None
) -> None:
    """Call ``work(first, last, halt)`` on batches that cover ``range(runs)``, on all threads.

    Batch bounds depend on timing, so `work` must write each run's output to a place of its own.
    The calling thread only waits, which leaves it free to take Ctrl-C.
    """
    halt = np.zeros(1, np.uint8)
    lock = threading.Lock()
    failures: list[BaseException] = []
    count = min(cores(), runs)
    taken = 0

    def serve() -> None:
        nonlocal taken
        size = 1
        try:
            while not halt[0]:
                with lock:
                    first = taken
                    last = taken = min(runs, first + min(size, -(-(runs - first) // count)))
                if first == last:
                    return
                began = time.perf_counter()
                work(first, last, halt)
                pace = _BATCH_SECONDS / max(time.perf_counter() - began, 1e-9)
                size = max(1, int((last - first) * min(pace, 16)))
                if advance is not None:
                    advance(last - first)
        except BaseException as failure:
            failures.append(failure)
            halt[0] = 1

    threads = []
    try:
        for _ in range(count):
            threads.append(thread := threading.Thread(target=serve, daemon=True))
            thread.start()
            if len(threads) == 1:
                thread.join(_ALONE_SECONDS)
            if taken == runs:
                break
        for thread in threads:
            while thread.is_alive():
                thread.join(0.1)
    finally:
        halt[0] = 1
    if failures:
        raise failures[0]
