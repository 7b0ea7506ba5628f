"""Run the benchmarks and print one Markdown table. Arguments select cases by part of a name."""

import multiprocessing
import os
import pkgutil
import platform
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from pathlib import Path

from benchmarks.harness import Row, Skipped

HEADINGS = [
    "Work",
    "Target",
    "Met",
    "Ours",
    "Baseline",
    "Ratio",
    "Peak memory",
    "At 10× the size",
    "First call",
    "Remark",
]


def duration(seconds: float | None) -> str:
    if seconds is None:
        return ""
    scale, unit = (1e6, "µs") if seconds < 1e-3 else (1e3, "ms") if seconds < 1 else (1, "s")
    return f"{float(f'{seconds * scale:.3g}'):g} {unit}"


def cells(row: Row) -> list[str]:
    compared = row.baseline is not None
    return [
        row.work,
        row.target,
        "" if row.met is None else "yes" if row.met else "**no**",
        duration(row.ours),
        f"{duration(row.baseline)} ({row.baseline_name})" if compared else "",
        f"{float(f'{row.baseline / row.ours:.3g}'):,.10g}×" if compared else "",
        f"{row.memory / 1e6:,.0f} MB",
        duration(row.tenfold),
        duration(row.first_call),
        row.remark,
    ]


def main(patterns: list[str]) -> None:
    names = [module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)])]
    modules = [import_module(f"benchmarks.{name}") for name in names if name != "__main__"]
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}\n")
    print("| " + " | ".join(HEADINGS) + " |\n" + "|---" * len(HEADINGS) + "|", flush=True)
    for module in modules:
        for case in getattr(module, "CASES", []):
            name = f"{module.__name__.rpartition('.')[2]}.{case.__name__}"
            if patterns and not any(pattern in name for pattern in patterns):
                continue
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                try:
                    rows = pool.submit(case).result()
                except Skipped as reason:
                    print(f"| {name} | skipped: {reason} |", flush=True)
                    continue
            for row in [rows] if isinstance(rows, Row) else rows:
                print("| " + " | ".join(cells(row)) + " |", flush=True)


if __name__ == "__main__":
    # An empty cache, so that each kernel's first call shows what compiling it costs.
    with tempfile.TemporaryDirectory() as cache:
        os.environ.setdefault("NUMBA_CACHE_DIR", cache)
        main(sys.argv[1:])
