"""Drawing Figs. 2 to 5, and the slowdown that the paper's equations predict."""

import itertools
from collections.abc import Mapping
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from smoulder import SI, Steps, simulate, solvers
from smoulder._plots import panels
from smoulder.validation.page import Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.bursts import equations
from smoulder.validation.topics.bursts.models import (
    ALPHAS,
    DEGREES,
    LOW_DEGREES,
    RULE_NAMES,
    paper_link,
)
from smoulder.validation.topics.bursts.style import (
    GENERATOR_LINES,
    SHORTEST,
    SIMULATED,
    colour,
    colour_key,
    letter,
    line_key,
    lines,
    log_axis,
)

ByGenerator = Mapping[str, pd.DataFrame]

_SWAPPING = GENERATOR_LINES["swapping"]
_CURVE_MEMORIES = (0, 0.15, 0.3)
_EXAMPLE_DEGREE = 4


def _overlay(ax: Axes, tables: ByGenerator, x: str, y: str, by: str) -> None:
    for name, table in tables.items():
        lines(ax, table, x, y, by, **GENERATOR_LINES[name])


def _stacked(tables: ByGenerator) -> pd.DataFrame:
    return pd.concat(tables, names=["generator"]).reset_index("generator")


def _curves(ax: Axes, rule: SI | Steps, runs: int, context: Context) -> pd.DataFrame:
    """Panel (a): ⟨I(t)⟩ by the direct method, over the solved exponential."""
    tables = []
    for memory in _CURVE_MEMORIES:
        model, shade = (paper_link(1.5, memory), rule, 4), colour("M", memory)
        fit = simulate.growth_rate(*model, method="direct", runs=runs, rng=context.rng)
        curve = fit.to_frame()[16::24].assign(generator="copula", alpha=1.5, M=memory, k=4)
        curve["asymptote"] = solvers.growth_rate(*model).asymptote(curve.times.to_numpy())
        ax.plot(curve.times, curve.asymptote, color=shade, **GENERATOR_LINES["copula"])
        points = curve.times, curve.curve, curve.curve_stderr
        ax.errorbar(*points, color=shade, fmt="o", markersize=5, fillstyle="none")
        tables.append(curve)
    ax.set(xlabel="time t", ylabel="mean number infected", yscale="log")
    log_axis(ax.yaxis)
    return pd.concat(tables)


def growth(number: int, rule: SI | Steps, tables: ByGenerator, context: Context) -> Plot:
    """Fig. 2 or 4."""
    figure, plots = panels(2, 4, width=2.8, height=2.8)
    runs = context.size(40, 250)
    curves = _curves(plots[0], rule, runs, context)
    drawn = {name: table[table.k.isin(LOW_DEGREES)] for name, table in tables.items()}
    lowest = min(table.ratio.min() for table in drawn.values())
    for top, bottom, alpha in zip(plots[1:4], plots[5:], ALPHAS, strict=True):
        parts = {name: table[table.alpha == alpha] for name, table in drawn.items()}
        for ax, y, label in (top, "a", "growth rate a"), (bottom, "ratio", "relative rate a/a₀"):
            _overlay(ax, parts, "M", y, "k")
            for k, rows in parts["swapping"].dropna().groupby("k"):
                points = rows.M, rows[f"{y}_simulated"], rows[f"{y}_stderr"]
                ax.errorbar(*points, color=colour("k", k), **SIMULATED)
            ax.set(xlabel="memory M", ylabel=label)
        top.set_ylim(bottom=0)
        bottom.set_ylim(lowest - 0.03, 1.02)
    titles = ["α = 1.5, k = 4", *(f"α = {alpha:g}" for alpha in ALPHAS for _ in range(2))]
    letter([plots[place] for place in (0, 1, 5, 2, 6, 3, 7)], titles)
    keys = colour_key("M", _CURVE_MEMORIES) + colour_key("k", LOW_DEGREES)
    plots[4].axis("off")
    plots[4].legend(
        handles=keys + line_key(GENERATOR_LINES | {"simulated": SIMULATED}),
        loc="center",
        frameon=False,
    )
    return Plot(
        f"bursts-fig{number}",
        f"Fig. {number}: memory slows an outbreak on a tree, {RULE_NAMES[rule]}",
        "Every node has k links, and a smaller α means burstier gaps. (a) The mean of "
        f"{runs:,} outbreaks with the copula, and the solved exponential exp(a t) that it "
        "approaches. (b, d, f) The growth rate a. (c, e, g) The same, divided by the rate a₀ "
        "without memory. Solid lines are computed from sequences made by the paper's swapping, and "
        "dashed lines are solved for the copula. The two have the same M, so the distance between "
        "them is what M alone does not fix. Rings are simulated outbreaks, ± 1 standard error; in "
        "(b) to (g) they use swapping.",
        figure,
        pd.concat([_stacked(drawn).filter(regex="^(?!shortest|product)"), curves]),
    )


def _on_shortest(plots: list[Axes], table: pd.DataFrame) -> None:
    """Panels (a) to (c): a⟨r_s⟩ against M, its mean over M against k, and ⟨r_s⟩ against k."""
    flat, rising, falling = plots
    lines(flat, table[table.k == _EXAMPLE_DEGREE], "M", "product", "alpha", **_SWAPPING)
    flat.set(xlabel="memory M", ylabel=f"a {SHORTEST}")
    flat.set_ylim(0, 1.15 * flat.get_ylim()[1])
    means = table.groupby(["alpha", "k"], as_index=False)["product"].mean()
    lines(rising, means, "k", "product", "alpha", **_SWAPPING)
    rising.set(xlabel="degree k", ylabel=f"a {SHORTEST}, mean over M", xscale="log")
    log_axis(rising.xaxis, DEGREES)
    ends = table[(table.alpha == 1.5) & table.M.isin([0, table.M.max()])].eval("onward = k - 1")
    lines(falling, ends, "onward", "shortest", "M", **_SWAPPING)
    falling.set(xlabel="onward links, k − 1", ylabel=SHORTEST, xscale="log", yscale="log")
    log_axis(falling.xaxis, ends.onward.unique())
    log_axis(falling.yaxis)
    falling.legend(handles=colour_key("M", ends.M.unique()), frameon=False)


def shortest(number: int, rule: SI | Steps, tables: ByGenerator, fits: ByGenerator) -> Plot:
    """Fig. 3 or 5. Only swapping is drawn, and the table has the copula too."""
    figure, plots = panels(2, 3, width=3.7, height=2.9)
    _on_shortest(plots[:3], tables["swapping"])
    constants = fits["swapping"].eval("scaled = (g - g0) / g1")
    plots[4].axline((0, 0), slope=1, color="black", lw=0.7)
    labels = {"f": "f", "scaled": "(g − g₀) / g₁", "delta": "δ"}
    for ax, (column, label) in zip(plots[3:], labels.items(), strict=True):
        lines(ax, constants, "M", column, "alpha", **_SWAPPING)
        ax.set(xlabel="memory M", ylabel=label)
    titles = [f"rate × shortest time, k = {_EXAMPLE_DEGREE}", "the same, by degree"]
    titles += ["shortest time, α = 1.5", "the floor f", "is g linear in M?", "the exponent δ"]
    letter(plots, titles)
    keys = colour_key("alpha", ALPHAS)
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return Plot(
        f"bursts-fig{number}",
        f"Fig. {number}: the time to a node's first onward infection, {RULE_NAMES[rule]}",
        "⟨r_s⟩ is the mean of the shortest of the transmission times over a node's k − 1 onward "
        "links. (a) If it explains all that memory does to the growth rate a, as Eq. 14 says, "
        "these lines are level. (b) Their heights, against the degree. (c) ⟨r_s⟩ falls with the "
        "degree, and Eq. 15 fits it by f + g (k − 1)^(−δ). (d, f) The fitted f and δ. (e) If g is "
        "g₀ + g₁M, as Eq. 16 says, the points lie on the thin black diagonal. The gaps are "
        "swapped, as in the paper. The CSV file has every degree and memory, and the copula too. "
        "The table of Eq. 15's constants has g₀ and g₁.",
        figure,
        _stacked(tables).filter(regex="^(?!a_|ratio)"),
    )


def slowdown(predicted: Mapping[SI | Steps, pd.DataFrame]) -> Plot:
    """Eqs. 18 and 31 over the values of a/a₀ that they should predict."""
    figure, plots = panels(2, 3, width=3.7, height=2.9)
    ways: dict[str, dict[str, Any]] = {
        equations.STEPWISE: {"linestyle": "-.", "linewidth": 1.3},
        equations.TOGETHER: {"linestyle": ":", "linewidth": 1.6},
    }
    found, titles = _SWAPPING | {"linestyle": "", "markersize": 6}, []
    for ax, (rule, alpha) in zip(plots, itertools.product(predicted, ALPHAS), strict=True):
        table, number = predicted[rule], min(equations.RELATIVE_RATES[rule])
        rows = table[(table.equation == number) & (table.alpha == alpha)]
        for way, style in ways.items():
            lines(ax, rows[rows.constants == way], "M", "predicted", "k", **style)
        lines(ax, rows[rows.constants == equations.STEPWISE], "M", "found", "k", **found)
        ax.set(xlabel="memory M", ylabel="relative rate a/a₀")
        titles.append(f"{RULE_NAMES[rule].split()[0]}, α = {alpha:g}: Eq. {number}")
    letter(plots, titles)
    kinds = {"swapping": found} | {f"constants {way}": style for way, style in ways.items()}
    keys = colour_key("k", LOW_DEGREES) + line_key(kinds)
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return Plot(
        "bursts-slowdown",
        "Do the paper's fitted equations predict the slowdown?",
        "Points are the growth rate a with swapped gaps, divided by the rate a₀ without memory. "
        "Lines are the paper's prediction from the shortest times in Figs. 3 and 5. Their "
        "constants are found as in the paper, from a separate fit at each M, or are fitted to all "
        "values of M together. The table below has the errors of all of the equations, and says "
        "how they are judged.",
        figure,
        pd.concat(table.assign(rule=RULE_NAMES[rule]) for rule, table in predicted.items()),
    )
