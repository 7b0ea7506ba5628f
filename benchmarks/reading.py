"""Reading a large contact file, beside pandas told the layout."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import smoulder as sm
from benchmarks.harness import Row, best, once, peak_memory


def _write(path: Path, rows: int) -> Path:
    """A sensor-like ``t i j`` file of 5,000 nodes, written in pieces to spare memory."""
    rng = np.random.default_rng(0)
    for begin in range(0, rows, 10**6):
        k = np.arange(begin, min(rows, begin + 10**6))
        table = pd.DataFrame(rng.integers(5000, size=(k.size, 2)), index=20 * (k // 10))
        table.to_csv(path, sep=" ", header=False, mode="a")
    return path


def large_file() -> Row:
    with tempfile.TemporaryDirectory() as folder:
        small, large = (_write(Path(folder, f"{rows}.dat"), rows) for rows in (10**6, 10**7))
        first_call = once(lambda: sm.read_contacts(small))
        tenth = best(lambda: sm.read_contacts(small))
        ours = best(lambda: sm.read_contacts(large), 2)
        memory = peak_memory()
        baseline = best(
            lambda: pd.read_csv(large, sep=" ", names=["t", "i", "j"], dtype="int64"), 2
        )
    return Row(
        "Reading 1e7 contacts",
        "within 3× of pandas, under 2 GB, linear from 1e6",
        ours <= 3 * baseline and memory < 2e9 and ours < 13 * tenth,
        ours,
        memory,
        baseline,
        "pandas.read_csv told the layout",
        first_call=first_call,
        remark=f"{ours / tenth:.1f}× the time for 1e6 contacts",
    )


CASES = [large_file]
