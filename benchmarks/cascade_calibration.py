"""Test the `error` of ``solvers.cascade(..., edges="matched")`` on random cases.

    python -m benchmarks.cascade_calibration               print the table of the stored cases
    python -m benchmarks.cascade_calibration --solve       solve the stored cases again first
    python -m benchmarks.cascade_calibration --seed 7      draw, solve and simulate other cases
    python -m benchmarks.cascade_calibration --refine 600  simulate for 600 seconds more

The cases come from `cascade_cases`. Each step is saved, so a run that was stopped carries on where
it was. A draw takes about a quarter of an hour on one core, and ``make bench`` leaves it out. After
a change to the solver's constants, publish a draw with a new seed.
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
from smoulder._io.files import whole_file

SEED, COUNT = 3, 64

_STARTERS = 2_000
"""A simulated network is so large that noise alone infects this many nodes within t_c. A finite
network starts late by about one part in that number."""

_NODES = 30_000, 300_000
"""The least and the most nodes."""

_FEWEST_RUNS = 8
"""The runs that each case gets at first. Fewer would give no useful standard error."""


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
    """The true t_c of an answered case: from its first runs, or with half as many again added."""
    before = int(row["runs"]) if row.get("runs", 0) > 0 else 0
    wanted = np.clip(_STARTERS / (row["noise"] * row["t_c"]), *_NODES)
    nodes = int(row["nodes"] if before else round(wanted, -2))
    more, random = before // 2 or _FEWEST_RUNS, np.random.default_rng([*seed, 1 + before])
    samples = simulate.cascade(**arguments(row), nodes=nodes, runs=more, rng=random).samples
    old, stderr = (row["true"], row["stderr"]) if before else (0, 0)
    runs = before + more
    mean = (before * old + samples.sum()) / runs
    squares = before * ((before - 1) * stderr**2 + (old - mean) ** 2) + sum((samples - mean) ** 2)
    stderr = math.sqrt(squares / (runs * (runs - 1)))
    return {"true": mean, "stderr": stderr, "nodes": nodes, "runs": runs}


def table(seed: int, solve_again: bool, seconds: float) -> pd.DataFrame:
    """One row for each case of that seed. Those that its file lacks are worked out and saved.

    Then, for that many seconds, runs go to the case whose simulation is least precise beside the
    solver's error. How far the two are apart plays no part in that choice.
    """
    path = Path(__file__).with_name(f"cascade_calibration_{seed}.csv")
    rows: list[Any] = pd.read_csv(path).to_dict("records") if path.exists() else []

    def save(number: int, row: Case) -> None:
        rows[number : number + 1] = [row]
        with whole_file(path) as temporary:
            pd.DataFrame(rows).to_csv(temporary, index=False, float_format="%.10g")
        print(f"{number + 1} of {COUNT}: {row}", flush=True)

    for number, case in enumerate(itertools.islice(cases(seed), COUNT)):
        if number >= len(rows) or solve_again:
            row = (rows[number] if number < len(rows) else {}) | case | solved(case)
            if not row["refusal"] and not row.get("runs", 0) > 0:
                row |= simulated(row, [seed, number])
            save(number, row)
    end = time.process_time() + seconds
    while time.process_time() < end:
        number = int(pd.DataFrame(rows).eval("stderr / t_c / error").argmax())
        save(number, rows[number] | simulated(rows[number], [seed, number]))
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
    parser.add_argument("--refine", type=float, default=0, help="seconds of further simulation")
    given = parser.parse_args()
    rows = table(given.seed, given.solve, given.refine)
    groups = dict(list(rows.groupby(rows.rule.str.partition(":")[0])))
    groups |= {"on a clock": rows[rows.tick > 0], "all": rows}
    print(pd.DataFrame({name: summary(part) for name, part in groups.items()}).T.to_string())


if __name__ == "__main__":
    main()
