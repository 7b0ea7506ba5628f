"""Calibrate the `error` of ``solvers.cascade(..., edges="matched")`` against simulation.

    python -m benchmarks.cascade_calibration             solve each case, and print the table
    python -m benchmarks.cascade_calibration --afresh    simulate every case again first

The cases, and the simulated t_c of each, are in ``cascade_calibration.csv``. A row with no t_c is
simulated and filled in, so add a row to add a case. Solving all takes some minutes, and so does
simulating them. ``make bench`` does neither.
"""

import argparse
import time
import zlib
from pathlib import Path
from typing import Any

import pandas as pd

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.links.named import link_from_parts
from smoulder.rules.named import parse_rule

TABLE = Path(__file__).with_suffix(".csv")
MODEL = ["gaps", "memory", "window", "rule", "noise", "degrees"]
NODES, RUNS = 100_000, 12

_RECORDED = [0, 0, 0.05, 0.05, 0.1, 0.1, 0.2, 0.5, 2, 7]
"""The gaps that the table calls "recorded": on a ticking clock, with ties, and of mean 1."""


def model(case: Any) -> tuple[Any, Any, str]:
    """The link, the rule and the degrees of one row."""
    gaps = sm.Empirical(_RECORDED) if case.gaps == "recorded" else case.gaps
    link = link_from_parts(gaps=gaps, memory=case.memory or None)
    rule = parse_rule(case.rule, window=case.window, noise=case.noise, rate=case.rate)
    return link, rule, case.degrees


def name(case: Any) -> str:
    rate = "" if case.rate == 1 else f" rate {case.rate:g}"
    return " ".join(str(getattr(case, column)) for column in MODEL) + rate


def simulated(afresh: bool) -> pd.DataFrame:
    """The table, with every missing simulation made and saved. A case's name gives its seed."""
    table = pd.read_csv(TABLE)
    for case in table[afresh | table.t_c.isna()].itertuples():
        seed = zlib.crc32(name(case).encode())
        found = simulate.cascade(*model(case), nodes=NODES, runs=RUNS, rng=seed)
        table.loc[case.Index, ["t_c", "stderr"]] = round(found.t_c, 4), round(found.t_c_stderr, 4)
        table.to_csv(TABLE, index=False)
    return table


def solved(case: Any) -> dict[str, Any]:
    """The solver's distance from the simulation, its own estimate of that, and its cost."""
    began = time.process_time()
    try:
        found = solvers.cascade(*model(case), edges="matched")
    except sm.LimitError:
        print(f"{name(case)}: refused after {time.process_time() - began:.1f} s", flush=True)
        return {}
    off, noise = found.t_c / case.t_c - 1, case.stderr / case.t_c
    seconds = time.process_time() - began
    print(
        f"{name(case)}: {off:+.2%} ± {noise:.2%}, error {found.error:.2%}, {found.states + 1} "
        f"classes, {found.equations:,} equations, {seconds:.1f} s",
        flush=True,
    )
    return {"off": abs(off), "error": found.error, "seconds": seconds}


def summary(rows: pd.DataFrame) -> dict[str, Any]:
    return {
        "cases": len(rows),
        "refused": rows.off.isna().sum(),
        "within twice the error": (rows.off <= 2 * rows.error).sum(),
        "median distance": f"{rows.off.median():.1%}",
        "largest distance": f"{rows.off.max():.1%}",
        "median error": f"{rows.error.median():.1%}",
        "longest time": f"{rows.seconds.max():.0f} s",
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--afresh", action="store_true", help="simulate every case again")
    table = simulated(parser.parse_args().afresh)
    table = table.join(pd.DataFrame([solved(case) for case in table.itertuples()]))
    groups = [table.rule.str.partition(":")[0], table.degrees.str.startswith("regular")]
    rows = {
        f"{rule}, {'regular' if regular else 'mixed'} degrees": summary(part)
        for (rule, regular), part in table.groupby(groups)
    }
    print(pd.DataFrame(rows | {"all": summary(table)}).T.to_string())


if __name__ == "__main__":
    main()
