"""Test the `error` of ``solvers.cascade(..., edges="matched")`` on random cases.

    python -m benchmarks.cascade_calibration             print the table of the stored cases
    python -m benchmarks.cascade_calibration --solve     solve the stored cases again first
    python -m benchmarks.cascade_calibration --seed 7    draw, solve and simulate other cases

The cases come from `cascade_cases`. Each is saved as soon as it is done, so a run that was stopped
carries on where it was. A whole draw takes about 20 minutes on one core, and ``make bench`` leaves
it out. After a change to the solver's constants, publish a draw with a seed that is new.
"""

import argparse
import itertools
import math
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import smoulder as sm
from benchmarks.cascade_cases import Case, arguments, cases
from smoulder import simulate, solvers
from smoulder.results import mean_and_stderr

SEED, CASES = 2, 70

_STARTERS = 2_000
"""A simulated network is so large that noise alone infects this many nodes within t_c. A finite
network starts late by about one part in that number."""

_NODES = 30_000, 300_000
"""The least and the most nodes."""

_FEWEST_RUNS, _PRECISION, _SECONDS = 8, 1 / 3, 10
"""Runs are added until the standard error is that share of the solver's error, or the processor
has spent that long."""


def solved(case: Case) -> dict[str, Any]:
    """The solver's answer and its cost. A refusal has no answer, and gives its first words."""
    began = time.process_time()
    try:
        found = solvers.cascade(**arguments(case), edges="matched")
        answer = {"t_c": found.t_c, "error": found.error, "refusal": None}
    except (sm.LimitError, sm.ToleranceError) as error:
        answer = {"t_c": math.nan, "error": math.nan, "refusal": " ".join(str(error).split()[:6])}
    return answer | {"seconds": round(time.process_time() - began, 1)}


def simulated(row: Case, seed: list[int]) -> dict[str, Any]:
    """The true t_c of a case that was answered, with its standard error."""
    nodes = int(np.clip(_STARTERS / (row["noise"] * row["t_c"]), *_NODES))
    model, random, began = arguments(row), np.random.default_rng(seed), time.process_time()
    samples: list[float] = []
    while True:
        runs = 2 if samples else _FEWEST_RUNS
        samples += simulate.cascade(**model, nodes=nodes, runs=runs, rng=random).samples.tolist()
        mean, stderr = mean_and_stderr(np.array(samples))
        if stderr < _PRECISION * row["error"] * mean or time.process_time() - began > _SECONDS:
            return {"true": mean, "stderr": stderr, "nodes": nodes, "runs": len(samples)}


def table(seed: int, solve_again: bool) -> pd.DataFrame:
    """One row for each case of that seed. Those that its file lacks are worked out and saved."""
    path = Path(__file__).with_name(f"cascade_calibration_{seed}.csv")
    rows: list[Any] = pd.read_csv(path).to_dict("records") if path.exists() else []
    for number, case in enumerate(itertools.islice(cases(seed), CASES)):
        if number < len(rows) and not solve_again:
            continue
        row = (rows[number] if number < len(rows) else {}) | case | solved(case)
        if not row["refusal"] and math.isnan(row.get("true", math.nan)):
            row |= simulated(row, [seed, number, 1])
        rows[number : number + 1] = [row]
        pd.DataFrame(rows).to_csv(path, index=False, float_format="%.10g")
        print(f"{number + 1} of {CASES}: {row}", flush=True)
    return pd.DataFrame(rows)


def summary(rows: pd.DataFrame) -> dict[str, Any]:
    """The simulation's own error counts against the solver, as part of the distance."""
    distance = (rows.t_c / rows.true - 1).abs()
    return {
        "cases": len(rows),
        "refused": rows.t_c.isna().sum(),
        "within twice the error": (distance <= 2 * rows.error).sum(),
        "median distance": f"{distance.median():.1%}",
        "largest distance": f"{distance.max():.1%}",
        "median error": f"{rows.error.median():.1%}",
        "median stderr": f"{(rows.stderr / rows.true).median():.2%}",
        "longest time": f"{rows.seconds.max():.0f} s",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seed", type=int, default=SEED, help="the seed of the cases")
    parser.add_argument("--solve", action="store_true", help="solve the stored cases again")
    given = parser.parse_args()
    rows = table(given.seed, given.solve)
    groups = dict(list(rows.groupby(rows.rule.str.partition(":")[0])))
    groups |= {"on a clock": rows[rows.tick > 0], "all": rows}
    print(pd.DataFrame({name: summary(part) for name, part in groups.items()}).T.to_string())


if __name__ == "__main__":
    main()
