"""Drawing Figs. 2 to 5."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import LogLocator

from smoulder import simulate, solvers
from smoulder._plots import panels
from smoulder.validation.page import Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.bursts.models import RULE_NAMES, paper_link

_SYMBOLS = {"alpha": "α", "M": "M", "k": "k"}


def _lines(ax: Axes, table: pd.DataFrame, x: str, y: str, by: str) -> None:
    """A solved line for each value of `by`, over its simulated points if there are any."""
    for value, rows in table.groupby(by):
        (line,) = ax.plot(rows[x], rows[y], lw=1, label=f"{_SYMBOLS[by]} = {value:g}")
        if f"{y}_stderr" in rows:
            points = rows[x], rows[f"{y}_simulated"], rows[f"{y}_stderr"]
            ax.errorbar(*points, fmt="o", ms=3, color=line.get_color())


def _curves(ax: Axes, rule: Any, memories: Any, runs: int, context: Context) -> pd.DataFrame:
    """Panel (a): ⟨I(t)⟩ by the direct method, under the solved asymptote."""
    tables = []
    for memory in memories:
        model = paper_link(1.5, memory), rule, 4
        fit = simulate.growth_rate(*model, method="direct", runs=runs, rng=context.rng)
        curve = fit.to_frame()[::16].assign(alpha=1.5, M=memory, k=4)
        curve["asymptote"] = solvers.growth_rate(*model).asymptote(curve.times.to_numpy())
        (line,) = ax.plot(curve.times[1:], curve.asymptote[1:], lw=1, label=f"M = {memory:g}")
        points = curve.times, curve.curve, curve.curve_stderr
        ax.errorbar(*points, fmt="o", ms=3, color=line.get_color())
        tables.append(curve)
    ax.set(xlabel="time t", ylabel="⟨I(t)⟩", yscale="log", title="α = 1.5, k = 4")
    ax.minorticks_off()
    ax.legend()
    return pd.concat(tables)


def growth(number: int, rule: Any, table: pd.DataFrame, runs: int, context: Context) -> Plot:
    """Fig. 2 or 4."""
    figure, plots = panels(2, 4, width=3.1, height=2.9)
    direct_runs = context.size(40, 1_000)
    curves = _curves(plots[0], rule, table.M.unique(), direct_runs, context)
    drawn = table[table.k <= 8]
    for column, (alpha, rows) in enumerate(drawn.groupby("alpha"), 1):
        for ax, y, label in (plots[column], "a", "a"), (plots[column + 4], "ratio", "a / a₀"):
            _lines(ax, rows, "M", y, "k")
            ax.set(xlabel="M", ylabel=label, title=f"α = {alpha:g}")
    plots[4].axis("off")
    plots[4].legend(*plots[1].get_legend_handles_labels(), loc="center right")
    return Plot(
        f"bursts-fig{number}",
        f"Fig. {number}: growth on Bethe lattices, {RULE_NAMES[rule]}",
        "Lines are solved, and points are simulated, ± 1 standard error. Left: the mean of "
        f"{direct_runs:,} outbreaks followed in full, and the exponential that it approaches. "
        f"Others: the rate fitted to {runs:,} thinned outbreaks a point.",
        figure,
        pd.concat([drawn.filter(regex="^(?!shortest)"), curves]),
    )


def shortest(number: int, rule: Any, table: pd.DataFrame, fits: pd.DataFrame, nodes: int) -> Plot:
    """Fig. 3 or 5."""
    figure, (flat, rising, falling, *constants) = panels(2, 3, width=3.7, height=2.9)
    table = table.assign(product=table.a * table.shortest, onward=table.k - 1)
    for style, (alpha, rows) in zip(("-", "--", ":"), table.groupby("alpha"), strict=True):
        for colour, (k, line) in enumerate(rows[rows.k <= 8].groupby("k")):
            label = f"k = {k}" if style == "-" else None
            flat.plot(line.M, line["product"], style, color=f"C{colour}", lw=1, label=label)
        spread = rows.groupby("k")["product"].agg(["mean", "std"])
        rising.errorbar(spread.index, spread["mean"], spread["std"], lw=1, label=f"α = {alpha:g}")
    flat.set(xlabel="M", ylabel="a ⟨r_s⟩")
    flat.set_title("α = 1.5 (solid), 2 (dashed), 3 (dotted)", fontsize="medium")
    rising.set(xlabel="k", ylabel="a ⟨r_s⟩, mean and sd over M", xscale="log")
    _lines(falling, table[table.alpha == 1.5], "onward", "shortest", "M")
    falling.set(xlabel="k − 1", ylabel="⟨r_s⟩", xscale="log", yscale="log", title="α = 1.5")
    for ax, name, label in zip(constants, ("f", "g", "delta"), "fgδ", strict=True):
        _lines(ax, fits, "M", name, "alpha")
        ax.set(xlabel="M", ylabel=label, yscale="log" if name == "g" else "linear")
    for ax, ticks in (rising, table.k.unique()), (falling, table.onward.unique()):
        ax.set_xticks(ticks, [str(tick) for tick in ticks])
    flat.margins(y=0.25)
    flat.legend(fontsize="small", ncols=3, loc="lower center")
    for ax in rising, falling, constants[0]:
        ax.legend(fontsize="small")
    for ax in rising, falling, constants[1]:
        ax.minorticks_off()
        ax.yaxis.set_major_formatter("{x:g}")
    for ax in falling, constants[1]:
        ax.yaxis.set_major_locator(LogLocator(subs=(1, 3)))
    return Plot(
        f"bursts-fig{number}",
        f"Fig. {number}: the shortest transmission time, {RULE_NAMES[rule]}",
        f"Lines are solved. Each point is the mean over {nodes:,} simulated nodes, ± 1 standard "
        "error. Below: the constants of Eq. 15, ⟨r_s⟩ = f + g (k − 1)^(−δ), fitted to the solved "
        "values.",
        figure,
        table[["alpha", "M", "k", "a", "product", *table.filter(like="shortest")]],
    )
