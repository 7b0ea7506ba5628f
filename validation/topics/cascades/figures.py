"""Figs. 1–3 and Supplementary Fig. 7: how much of a cascade is left to the noise."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm

import smoulder as sm
from smoulder import solvers
from smoulder._plots import panels
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.cascades.grids import (
    Point,
    noise_level,
    simulated,
    truncated,
    truncation_text,
)
from smoulder.validation.topics.cascades.rates import FAMILIES, sparsity


def _draw(ax: Any, rows: pd.DataFrame, x: str, label: str) -> None:
    line = ax.errorbar(rows[x], rows.rho_f, rows.rho_f_stderr, fmt="o-", ms=3, label=label)
    ax.plot(rows[x], rows.solved_rho_f, "--", color=line[0].get_color())
    ax.set(ylabel="$ρ_f$", yscale="log")


def noise_share(context: Context) -> Iterator[Item]:
    """Fig. 1(a, b)."""
    count, nodes, runs = context.size((6, 4_000, 2), (11, 20_000, 3))
    noise, degrees = noise_level(context), sm.LognormalDegrees(7, 2)
    pairs = [("a", sd, 1) for sd in np.geomspace(0.02, 1000, count)]
    pairs += [("b", 1, window) for window in np.geomspace(0.01, context.size(30, 100), count)]
    points = [
        Point(
            sm.Weibull(1, sd),
            sm.RelativeThreshold(0.15, eta, noise),
            {"panel": p, "sd": sd, "window": eta},
        )
        for p, sd, eta in pairs
    ]
    table = simulated(context, points, degrees, nodes, runs)
    table = table.join(
        truncated(points, degrees, *context.size(((2, 1), 8_000), ((8, 4, 3, 2, 1), 100_000)))
    )
    figure, axes = panels(1, 2)
    for ax, (_, rows), x in zip(axes, table.groupby("panel"), ("sd", "window"), strict=True):
        _draw(ax, rows, x, "$ρ_f$")
        ax.plot(rows[x], rows.t_f, "x", label="$t_f$")
        ax.set(xlabel="σ, at η = 1" if x == "sd" else "η, at σ = 1", xscale="log")
    axes[0].legend()
    yield Plot(
        "renewal-noise-share",
        "The share of infections due to noise (Fig. 1a, b)",
        f"The relative threshold 0.15 with noise {noise:g}, Weibull gaps of mean 1, and lognormal "
        f"degrees (mean 7, sd 2). Points: {runs} runs on {nodes:,} nodes. {truncation_text(table)}",
        figure,
        table,
    )


def _heat_maps(table: pd.DataFrame, column: str, label: str, boundary: Any) -> Any:
    figure, axes = panels(1, 3, width=3.7)
    norm = LogNorm(table[column].min(), 1)
    for ax, (name, rows) in zip(axes, table.groupby("rule", sort=False), strict=True):
        grid = rows.pivot(index="window", columns="sd", values=column)
        x, y = np.log10(grid.columns), np.log10(grid.index)
        mesh = ax.pcolormesh(x, y, grid, norm=norm)
        ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim())
        ax.plot(np.log10(boundary.sd), np.log10(boundary.window), "w--")
        ax.plot(np.log10(grid.idxmin(axis=1)), y, "r:")
        ax.set(title=name, xlabel="$\\log_{10}$ σ", ylabel="$\\log_{10}$ η")
    figure.colorbar(mesh, ax=axes, label=label)
    return figure


def maps(context: Context) -> Iterator[Item]:
    """Fig. 2 and Supplementary Fig. 7, from the same runs."""
    count, nodes = context.size((8, 1_500), (13, 10_000))
    noise, degrees = noise_level(context), sm.LognormalDegrees(7, 0.5)
    rules = {
        "relative 0.15": lambda window: sm.RelativeThreshold(0.15, window, noise),
        "absolute 2": lambda window: sm.AbsoluteThreshold(2, window, noise),
        "SI 0.02": lambda window: sm.SIRate(0.02, window, noise),
    }
    points = [
        Point(sm.Weibull(1, sd), rule(window), {"rule": name, "sd": sd, "window": window})
        for name, rule in rules.items()
        for sd in np.geomspace(0.03, 1000, count)
        for window in np.geomspace(0.01, 100, count)
    ]
    table = simulated(context, points, degrees, nodes, 1).drop(columns="rho_f_stderr")
    boundary = solvers.percolation_boundary("weibull", degrees, sd=np.geomspace(0.01, 3000, 40))
    caption = (
        f"Weibull gaps of mean 1, lognormal degrees (mean 7, sd 0.5) and noise {noise:g}; one run "
        f"on {nodes:,} nodes in each of {count} × {count} cells. White: the percolation boundary. "
        "Red: the σ of the least value at each η, which is noisy where the map is flat."
    )
    for column, label, title in (
        ("t_f", "$t_f$", "The time to the cutoff, over that of noise alone (Fig. 2)"),
        ("rho_f", "$ρ_f$", "The same runs, by the share due to noise (Supplementary Fig. 7)"),
    ):
        figure = _heat_maps(table, column, label, boundary)
        yield Plot(f"renewal-map-{column.replace('_', '-')}", title, caption, figure, table)


def _law_points(spreads: Any, noise: float) -> list[Point]:
    """Every family at each rule's middle value, and Weibull gaps at the other two."""
    rules = {"M": (sm.AbsoluteThreshold, (1, 2, 4)), "λ": (sm.SIRate, (0.01, 0.02, 0.05))}
    return [
        Point(
            family(1, sd),
            rule(value, 1, noise),
            {"rule": symbol, "value": value, "law": name, "sd": sd},
        )
        for symbol, (rule, values) in rules.items()
        for value in values
        for name, family in FAMILIES.items()
        if value == values[1] or name == "Weibull"
        for sd in spreads
    ]


def gap_laws(context: Context) -> Iterator[Item]:
    """Fig. 3."""
    count, nodes = context.size((4, 1_500), (9, 10_000))
    noise, degrees = noise_level(context), sm.LognormalDegrees(7, 1)
    points = _law_points(np.geomspace(0.5, context.size(30, 100), count), noise)
    table = simulated(context, points, degrees, nodes, 2)
    table = table.join(
        truncated(points, degrees, *context.size(((32, 12, 4), 1_500), ((128, 48, 16, 6), 20_000)))
    )
    table = table.join(pd.DataFrame(sparsity(point.gaps) for point in points))
    figure, axes = panels(2, 3, width=3.6, height=3)
    for row, (symbol, rows) in zip(
        (axes[:3], axes[3:]), table.groupby("rule", sort=False), strict=True
    ):
        for value, part in rows[rows.law == "Weibull"].groupby("value"):
            _draw(row[0], part, "sd", f"{symbol} = {value:g}")
        middle = rows[rows.law == "gamma"].value.iloc[0]
        for name, part in rows[rows.value == middle].groupby("law", sort=False):
            _draw(row[1], part, "sd", name)
            _draw(row[2], part, "xi_E", name)
        for ax, title in zip(row, ("Weibull gaps", *[f"{symbol} = {middle:g}"] * 2), strict=True):
            ax.set(
                title=title,
                **({"xlabel": "$ξ_E$"} if ax is row[2] else {"xlabel": "σ", "xscale": "log"}),
            )
            ax.legend(fontsize="small")
    yield Plot(
        "renewal-gap-laws",
        "The gap law matters mostly through the share of inactive edges (Fig. 3)",
        f"Above, the absolute threshold M; below, SI at the rate λ. ⟨τ⟩ = η = 1, noise {noise:g}, "
        f"lognormal degrees (mean 7, sd 1). Points: 2 runs on {nodes:,} nodes. "
        + truncation_text(table),
        figure,
        table,
    )
