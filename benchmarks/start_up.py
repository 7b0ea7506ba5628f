"""Whole commands, from the start of the process to its end."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.harness import Row, best, data_file, once, peak_memory

_FIRST_OUTBREAK = """
import time
import smoulder as sm
from smoulder.simulate import outbreak
link, began = sm.Renewal(sm.Gamma(1, 2)), time.perf_counter()
outbreak(link, sm.SI(0.5), "chain:50", runs=10, rng=1)
print(time.perf_counter() - began)
"""


def _run(program: str, *arguments: object, **environment: str) -> bytes:
    command = [Path(sys.executable).with_name(program), *map(str, arguments)]
    settings = os.environ | environment
    return subprocess.run(command, env=settings, capture_output=True, check=True).stdout


def passage() -> Row:
    flags = ["--p", 8, "--q", 0.95, "--y", 0.03, "--lam", 0.5]
    ours = best(lambda: _run("smoulder", "passage", *flags), 7)
    baseline = best(lambda: _run("python", "-c", "import numpy"), 7)
    work = "`smoulder passage` at p = 8, the whole process"
    return Row(
        work, "0.5 s", ours <= 0.5, ours, peak_memory(children=True), baseline, "importing NumPy"
    )


def first_outbreak() -> Row:
    """The call alone is timed, in a fresh process that has imported smoulder."""
    with tempfile.TemporaryDirectory() as cache:
        ours, again = (
            float(_run("python", "-c", _FIRST_OUTBREAK, NUMBA_CACHE_DIR=cache)) for _ in range(2)
        )
    work = "The first `simulate.outbreak` on bursty links, with nothing compiled"
    return Row(work, "4 s", ours <= 4, ours, peak_memory(children=True), again, "the second")


def first_analysis() -> Row:
    file = data_file("thiers_2011.csv")
    with tempfile.TemporaryDirectory() as cache, tempfile.TemporaryDirectory() as out:

        def analyze() -> None:
            _run("smoulder", "analyze", file, "--out", out, NUMBA_CACHE_DIR=cache)

        ours, again = once(analyze), once(analyze)
    work = "The first `analyze` of the high-school file, with nothing compiled"
    return Row(work, "under 45 s", ours < 45, ours, peak_memory(children=True), again, "the second")


CASES = [passage, first_outbreak, first_analysis]
