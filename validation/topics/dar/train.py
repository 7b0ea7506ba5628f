"""Memories too long to list their states: the tensor train, and p_max past 24."""

import itertools
from collections.abc import Iterator

import mpmath
import numpy as np
import pandas as pd

from smoulder import DAR, SI, simulate, solvers
from smoulder._plots import panels
from smoulder.solvers.dar.p_max.peak_law import estimated_p_max
from smoulder.validation.checks import holds, law_agrees, means_agree, values_agree
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.dar.style import BY_STRENGTH, HALF, P_MAX


def against_exact(context: Context) -> Iterator[Item]:
    """The corners of the range of q, y and λ."""
    p, cases, rows = context.size(12, 20), [], []
    for q, y, prob in itertools.product((0.5, 0.999), (1e-5, 0.9), (0.01, 0.3, 1)):
        exact, train = (
            solvers.passage_time(DAR(p, q, y), SI(prob), method=method)
            for method in ("reduction", "tensor-train")
        )
        cases += [f"{name}, q = {q}, y = {y}, λ = {prob}" for name in ("mean", "sd")]
        rows += [(exact.mean, train.mean), (exact.sd, train.sd)]
    yield values_agree(
        "The tensor train, which solves long memories from a compressed form of the link's "
        f"states, gives the same mean and sd as the exact solver at p = {p}.",
        cases,
        *np.transpose(rows),
        rtol=1e-9,
        sides=("exact", "tensor train"),
    )


def past_exact(context: Context) -> Iterator[Item]:
    """At p = 100, a formula covers the first steps and simulation the rest."""
    p, q, y, runs = 100, 0.95, 0.01, context.size(100_000, 1_000_000)
    solved, times = solvers.passage_time(DAR(p, q, y), HALF), [1, 10, p, p + 1]
    size = p * (1 - q) / q
    yield values_agree(
        f"At p = {p}, q = {q}, y = {y} and λ = 0.5, the chance of no infection in t ≤ p + 1 steps "
        "is the hypergeometric function ₂F₁(−t, n y; n; λ), with n = p (1 − q) / q.",
        [f"t = {t}" for t in times],
        [float(mpmath.hyp2f1(-t, size * y, size, 0.5)) for t in times],
        solved.survival(times),
        rtol=1e-9,
        sides=("formula", "solved"),
    )
    drawn = simulate.passage_time(DAR(p, q, y), HALF, runs=runs, rng=context.rng)
    yield law_agrees(
        f"At p = {p} the solved distribution of the passage time matches the shortest-path engine.",
        drawn.samples,
        solved.survival,
    )
    direct = simulate.passage_time(
        DAR(p, q, y), HALF, method="direct", runs=runs // 5, rng=context.rng
    )
    for time in (drawn, direct):
        claim = f"At p = {p} the solved mean passage time matches the {time.method} engine."
        yield means_agree(claim, ["mean"], solved.mean, time.mean, time.stderr)


def p_max_map(context: Context) -> Iterator[Item]:
    """Fig. 2b, carried on to sparser and more persistent links."""
    strengths = [0.5, 0.85, 0.95, 0.99]
    densities = np.geomspace(0.0015, 0.096, context.size(4, 9))
    table = pd.DataFrame(itertools.product(strengths, densities), columns=["q", "y"])
    points = table.to_numpy()
    table["p_max"] = np.array([solvers.p_max(q, y, HALF).p_max for q, y in points], float)
    table["scaling law"] = [estimated_p_max(q, y, 0.5) for q, y in points]
    missed = abs(table["scaling law"] - table.p_max)
    yield holds(
        "At λ = 0.5, p_max grows as 1/√y: the scaling law in the manual gives it to within two "
        "steps or 10%, whichever is more.",
        bool((missed <= np.maximum(2, 0.1 * table.p_max)).all()),
        f"{len(table)} points, with p_max from {table.p_max.min():.0f} to {table.p_max.max():.0f}",
        table,
    )
    figure, (chart, curves) = panels(1, 2)
    grid = table.pivot(index="q", columns="y", values="p_max").to_numpy()
    chart.imshow(np.log(grid), origin="lower", aspect="auto", cmap="Greys", alpha=0.4)
    for (row, column), value in np.ndenumerate(grid):
        chart.text(column, row, f"{value:.0f}", ha="center", va="center")
    ticks = range(0, densities.size, densities.size // 4)
    chart.set_xticks(ticks, [f"{densities[k]:.2g}" for k in ticks])
    chart.set_yticks(range(len(strengths)), map(str, strengths))
    chart.set(xlabel="link density y", ylabel="memory strength q")
    chart.set_title(f"a   {P_MAX}", loc="left")
    chart.grid(False)
    for q in reversed(strengths):
        curve = table[table.q == q]
        curves.loglog(curve.y, curve.p_max, "o", ms=4, color=BY_STRENGTH[q], label=f"q = {q}")
        curves.plot(curve.y, curve["scaling law"], color=BY_STRENGTH[q], lw=1)
    curves.set(xlabel="link density y", ylabel=P_MAX)
    curves.set_title("b   the scaling law", loc="left")
    marks = [3, 5, 10, 20, 40, 70]
    curves.set_yticks(marks, map(str, marks))
    curves.set_yticks([], minor=True)
    curves.legend(loc="upper right")
    caption = (
        "The memory length that slows one link most, at λ = 0.5, beyond the range of the paper. "
        "(a) The solved values. (b) The same values as points. The lines are an approximate "
        "formula of ours, in which p_max grows as 1/√y."
    )
    yield Plot("dar-p-max-map", "The slowest memory on sparse links", caption, figure, table)
