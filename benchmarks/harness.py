"""What a benchmark measures with, and the row that it returns.

A module of benchmarks has ``CASES``, a list of functions that return a `Row` or several.
Each function runs in a process of its own.
"""

import os
import resource
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path


@dataclass
class Row:
    """One target. Times are in seconds and memory in bytes."""

    work: str
    target: str
    met: bool | None
    """None where the target is only to report the figure."""
    ours: float
    memory: int
    """`peak_memory` just after our run: before the baseline and the larger size."""
    baseline: float | None = None
    baseline_name: str = ""
    tenfold: float | None = None
    """Our time at ten times the size."""
    first_call: float | None = None
    """The first call, apart: imports, and compiling if the cache is cold."""
    remark: str = ""


class Skipped(Exception):
    """The case cannot run here, for the reason given."""


def once(work: Callable[[], object]) -> float:
    """The wall time of one call."""
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def best(work: Callable[[], object], repeats: int = 3) -> float:
    """The least wall time of several calls."""
    return min(once(work) for _ in range(repeats))


def race(
    ours: Callable[[], object], theirs: Callable[[], object], repeats: int = 3
) -> tuple[float, float]:
    """The least wall time of each. They take turns, so that a busy spell falls on both."""
    first, second = zip(*((once(ours), once(theirs)) for _ in range(repeats)), strict=True)
    return min(first), min(second)


def peak_memory(children: bool = False) -> int:
    """The most resident memory that this process, or one that it ran, has held so far."""
    peak = resource.getrusage(
        resource.RUSAGE_CHILDREN if children else resource.RUSAGE_SELF
    ).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


@contextmanager
def one_thread() -> Iterator[None]:
    """Keep smoulder's kernels to one thread."""
    import numba

    before = numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        yield
    finally:
        numba.set_num_threads(before)


def data_file(name: str) -> Path:
    """A real contact file, from the folder that ``SMOULDER_DATA`` names."""
    path = Path(os.environ.get("SMOULDER_DATA", ""), name)
    if not path.is_file():
        raise Skipped(f"set SMOULDER_DATA to a folder that holds {name}")
    return path
