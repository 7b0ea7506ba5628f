"""Many cascades at once, for the figures."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import pandas as pd

import smoulder as sm
from smoulder import simulate
from smoulder._runtime.progress import progress
from smoulder._runtime.threads import Halt, run_all
from smoulder.questions.cascades import noise_shares
from smoulder.solvers.cascades.posing import pose
from smoulder.validation.topics import Context

CUTOFF = 0.4

_DROPPED = 0.02


@dataclass(frozen=True)
class Point:
    """One model, and the columns that name it in a table."""

    gaps: Any
    rule: Any
    labels: dict[str, Any]


def noise_level(context: Context) -> float:
    """The paper's noise with ``--full``. By default more, which keeps small networks typical."""
    return context.size(3e-3, 2e-4)


def simulated(
    context: Context, points: Sequence[Point], degrees: Any, nodes: int, runs: int
) -> pd.DataFrame:
    """One row for each point. The points share the cores, since each has few runs."""
    seeds = context.rng.integers(2**63, size=len(points)).tolist()
    rows = [dict(point.labels) for point in points]

    def work(first: int, last: int, halt: Halt) -> None:
        for index in range(first, last):
            model = sm.Renewal(points[index].gaps), points[index].rule, degrees
            found = simulate.cascade(
                *model, cutoff=CUTOFF, nodes=nodes, runs=runs, rng=seeds[index]
            )
            rows[index] |= {name: getattr(found, name) for name in ("t_f", "rho_f", "rho_f_stderr")}

    with progress("Simulating cascades", len(points)) as advance:
        run_all(work, len(points), advance)
    return pd.DataFrame(rows)


def truncated(
    points: Sequence[Point], degrees: Any, ladder: Sequence[int], limit: int
) -> pd.DataFrame:
    """The master equation at the first n of `ladder` that fits `limit` equations, if any does."""
    rows = []
    for point in points:
        problem = pose(sm.Renewal(point.gaps), point.rule, degrees, CUTOFF, None, "auto")
        row = dict.fromkeys(("states", "solved_rho_f", "solved_t_f"), float("nan"))
        for states in ladder:
            if (kept := problem.selection(states, _DROPPED, 0, limit)) is not None:
                course, noise = problem.solve(states, "mean", kept).course, point.rule.noise
                t_f, rho_f = noise_shares(noise, 0, CUTOFF, course.t_c, course.exposure)
                row = dict(zip(row, (states, rho_f, t_f), strict=True))
                break
        rows.append(row)
    return pd.DataFrame(rows)


def truncation_text(table: pd.DataFrame) -> str:
    """For a caption."""
    low, high = table.states.min(), table.states.max()
    states = f"{low:.0f}" if low == high else f"{low:.0f} to {high:.0f} (see the table)"
    return (
        f"Dashed: the master equation, not converged, truncated at n = {states}, without "
        f"rare configurations whose total probability is under {_DROPPED:.0%}."
    )
