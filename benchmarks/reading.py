"""Reading a large contact file, beside pandas told the layout."""

import tempfile
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd

import smoulder as sm
from benchmarks.harness import Row, best, once, peak_memory


def _write(path: Path, rows: int, kind: str) -> Path:
    """A sensor-like ``t i j`` file of 5,000 nodes, written in pieces to spare memory."""
    rng = np.random.default_rng(0)
    for begin in range(0, rows, 10**6):
        k = np.arange(begin, min(rows, begin + 10**6))
        times = 20 * ((rng.integers(rows, size=k.size) if kind == "unsorted" else k) // 10)
        if kind == "dates":
            times = np.datetime_as_string(np.datetime64("2024-01-01T00:00:00") + times)
        table = pd.DataFrame(rng.integers(5000, size=(k.size, 2)), index=times)
        table.to_csv(path, sep=" ", header=False, mode="a")
    return path


def _pandas(path: Path, kind: str) -> pd.DataFrame:
    if kind == "dates":
        return pd.read_csv(path, sep=" ", names=[*"tij"], parse_dates=["t"], date_format="ISO8601")
    return pd.read_csv(path, sep=" ", names=[*"tij"], dtype="int64")


def _race(title: str, kind: str) -> Row:
    with tempfile.TemporaryDirectory() as folder:
        small, large = (_write(Path(folder, f"{n}.dat"), n, kind) for n in (10**6, 10**7))
        first_call = once(lambda: sm.read_contacts(small))
        tenth = best(lambda: sm.read_contacts(small))
        ours = best(lambda: sm.read_contacts(large), 2)
        memory = peak_memory()
        baseline = best(lambda: _pandas(large, kind), 2)
    return Row(
        title,
        "within 3× of pandas, under 1 GB, linear from 1e6",
        ours <= 3 * baseline and memory < 1e9 and ours < 13 * tenth,
        ours,
        memory,
        baseline,
        "pandas.read_csv told the layout",
        first_call=first_call,
        remark=f"{ours / tenth:.1f}× the time for 1e6 contacts",
    )


def large_file() -> Row:
    return _race("Reading 1e7 contacts", "sorted")


def unsorted_file() -> Row:
    return _race("Reading 1e7 contacts in no order", "unsorted")


def dated_file() -> Row:
    return _race("Reading 1e7 contacts with dates", "dates")


def networkx_graph() -> Row:
    graph = nx.random_regular_graph(4, 100_000, seed=1)
    first_call = once(lambda: sm.Network(graph))
    ours = best(lambda: sm.Network(graph).notes())
    memory = peak_memory()
    baseline = best(lambda: np.array(graph.edges))
    return Row(
        "Converting a networkx graph of 1e5 nodes",
        "faster than listing its edges, the check for weights included",
        ours < baseline,
        ours,
        memory,
        baseline,
        "numpy.array(graph.edges)",
        first_call=first_call,
    )


CASES = [large_file, unsorted_file, dated_file, networkx_graph]
