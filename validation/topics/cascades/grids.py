"""Many cascades at once, at the paper's noise, and what their figures share.

Throughout this topic σ is the gaps' standard deviation and η is the window. t_c is the time to the
cutoff, t_f is that over the time which noise alone would need, and ρ_f is the share of the
infections that noise caused. ξ_E is the share of silent edges, which have had no contact in the
window, and ξ_μ is the rate at which those wake.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import smoulder as sm
from smoulder import simulate
from smoulder._runtime.progress import progress
from smoulder._runtime.threads import Halt, run_all
from smoulder.validation.topics import Context

NOISE = 2e-4

RULES = {
    "relative threshold 0.15": lambda window: sm.RelativeThreshold(0.15, window, NOISE),
    "absolute threshold 2": lambda window: sm.AbsoluteThreshold(2, window, NOISE),
    "SI at the rate 0.02": lambda window: sm.SIRate(0.02, window, NOISE),
}
"""The paper's three rules, each as a function of the window."""

RELATIVE, ABSOLUTE, SI = RULES

SHADES = ("#c994c7", "#ce1256", "#49006a")
"""For the low, middle and high values of a parameter. Gap laws have colours of their own."""

SD_LABEL = "standard deviation of the gaps, σ"
WINDOW_LABEL = "window, η"
SHARE_LABEL = "share due to noise, $ρ_f$"

SETTING = (
    f"Noise infects each node at the paper's rate of {NOISE:g}, the mean gap is 1, and a run ends "
    "when 40% of the nodes are infected."
)

_PILOT_NODES = 400
"""The size of the quick run that tells how fast a cascade is."""

_FAST = 0.02
"""A cascade that leaves less than this share of infections to noise gets the largest network."""

_MEASURES = ("t_c", "t_c_stderr", "t_f", "rho_f", "rho_f_stderr")


@dataclass(frozen=True)
class Point:
    """One model, and the columns that name it in a table."""

    gaps: Any
    rule: Any
    labels: dict[str, Any]


def simulated(
    context: Context,
    points: Sequence[Point],
    degrees: Any,
    nodes: int,
    runs: int,
    cutoff: float = 0.4,
    *,
    paired: bool = False,
) -> pd.DataFrame:
    """One row for each point, from networks of at most `nodes` nodes.

    A cascade is typical of a large network once noise has started it in many places. A fast one
    needs many nodes for that, and is cheap; a slow one needs few, and is dear. So a small pilot
    run, which is then thrown away, sets each point's size. The points share the cores.

    If `paired`, all points use the same random numbers and one of a few sizes. They then share
    their luck with the first infections, so they can be compared far more closely. Each run's time
    is kept under ``samples``.
    """
    seeds = context.rng.integers(2**63, size=(len(points), 2)).tolist()
    seeds = seeds[:1] * len(points) if paired else seeds
    measures = [*_MEASURES, "samples"] if paired else _MEASURES
    rows = [dict(point.labels) for point in points]

    def work(first: int, last: int, halt: Halt) -> None:
        for index in range(first, last):
            model = sm.Renewal(points[index].gaps), points[index].rule, degrees
            cascade = partial(simulate.cascade, *model, cutoff=cutoff)
            pilot = cascade(nodes=_PILOT_NODES, runs=1, rng=seeds[index][0])
            share = np.clip(_FAST / pilot.rho_f, 0.05, 1)
            size = 50 * round(nodes * (2 ** np.round(np.log2(share)) if paired else share) / 50)
            found = cascade(nodes=size, runs=runs, rng=seeds[index][1])
            rows[index] |= {"nodes": size} | {name: getattr(found, name) for name in measures}

    with progress("Simulating cascades", len(points)) as advance:
        run_all(work, len(points), advance)
    return pd.DataFrame(rows)


def sizes(table: pd.DataFrame, runs: int | str) -> str:
    """A caption's sentence on the numbers of runs and of nodes."""
    return (
        f"Each value is from {runs} runs on {table.nodes.min():,} "
        f"to {table.nodes.max():,} nodes, with the larger networks for the faster cascades."
    )


def decades(low: float, high: float, each: int) -> Any:
    """From 10^low to 10^high, with `each` steps in a decade. Powers of ten are exact."""
    return 10.0 ** (np.arange(round(low * each), round(high * each) + 1) / each)


def heading(ax: Any, letter: str, title: str) -> None:
    """A panel's letter and title."""
    ax.set_title(f"{letter}   {title}", loc="left")
