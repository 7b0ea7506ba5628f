"""Sweeps. Memory is that of the sweep's own process, without its workers."""

import tempfile
import time
from pathlib import Path

import smoulder as sm
from benchmarks.harness import Row, once, peak_memory


def two_workers() -> Row:
    def busy(n: int) -> int:
        end = time.process_time() + 1
        while time.process_time() < end:
            pass
        return n

    first = once(lambda: sm.sweep(lambda n: n, {"n": [0]}))
    two, one = (once(lambda w=w: sm.sweep(busy, {"n": range(20)}, workers=w)) for w in (2, 1))
    return Row(
        "Sweep of 20 one-second points, two workers", "1.7×", one / two >= 1.7, two, peak_memory(),
        one, "one worker", first_call=first, remark="with the workers' start",
    )  # fmt: skip


def overhead() -> Row:
    def per_point(points: int) -> float:
        with tempfile.TemporaryDirectory() as folder:
            out = Path(folder, "sweep.nc")
            return once(lambda: sm.sweep(lambda n, rng: n, {"n": range(points)}, out=out)) / points

    first = per_point(1)
    ours, memory = per_point(10_000), peak_memory()
    return Row(
        "Sweep overhead at 10,000 points", "20 ms a point", ours < 0.02, ours, memory,
        tenfold=per_point(100_000), first_call=first, remark="a point, saved as it finishes",
    )  # fmt: skip


CASES = [two_workers, overhead]
