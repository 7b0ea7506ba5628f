"""Figs. 1 and 2, and Supplementary Fig. 7: where cascades are fast, and where slow."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm
from matplotlib.ticker import MultipleLocator

import smoulder as sm
from smoulder import solvers
from smoulder._plots import panels
from smoulder.validation.claims import CASCADES_PAPER, Claim
from smoulder.validation.page import Finding, Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.cascades.grids import (
    NOISE,
    RULES,
    SD_LABEL,
    SETTING,
    SHADES,
    SHARE_LABEL,
    WINDOW_LABEL,
    Point,
    decades,
    heading,
    simulated,
    sizes,
)

_THRESHOLDS = (0.1, 0.15, 0.2)
_SOLVED_SPREADS, _SOLVED_WINDOWS = (0.1, 1, 10), (0.01, 0.1, 1)
_QUENCHED, _ANNEALED = 1.25, 10
"""The least rises in ρ_f that count as a slowdown: by regular gaps or long windows, which the paper
calls quenching, and by extreme bursts or short windows, which it calls annealing."""

_SORTED = 0.9
"""The percolation boundary counts as parting slow from fast if some level of t_f agrees with it in
this share of a map's cells."""

_DIP, _WAITS = 0.7, 4
"""Bursts count as faster than regular gaps if the time falls below this share, and by more than
this many mean waits for a network's first infection."""


def slowdowns(by_sd: pd.Series, by_window: pd.Series) -> Iterator[Claim]:
    """Judge both ends of two curves of ρ_f against their values at σ = η = 1."""
    spread, window = by_sd / by_sd[1.0], by_window / by_window[1.0]
    regular, long = spread.iloc[0], window.iloc[-1]
    yield Claim(
        CASCADES_PAPER,
        "Nearly regular contacts, or a long window, slow a relative-threshold cascade (quenching).",
        bool(min(regular, long) > _QUENCHED),
        f"The share of infections left to noise rises {regular:.1f}-fold with nearly regular "
        f"gaps, and {long:.0f}-fold with a window of {window.index[-1]:g} gaps (threshold "
        f"{_THRESHOLDS[-1]}).",
        "renewal-noise-share",
        "Fig. 1a, b",
        "As the paper says, a long window slows a cascade only if the threshold is high enough.",
    )
    bursty, short = spread.iloc[-1], window.iloc[0]
    yield Claim(
        CASCADES_PAPER,
        "Extreme bursts, or a short window, slow a cascade towards the pace of noise (annealing).",
        bool(min(bursty, short) > _ANNEALED),
        f"The share of infections left to noise rises from {by_sd[1.0]:.1%} to "
        f"{by_sd.iloc[-1]:.0%} with the burstiest gaps, and to {by_window.iloc[0]:.0%} with a "
        f"window of {window.index[0]:g} gaps.",
        "renewal-noise-share",
        "Fig. 1a, b",
    )


def noise_share(context: Context) -> Iterator[Item]:
    """Fig. 1(a, b)."""
    each, nodes, runs = context.size((2, 20_000, 1), (3, 30_000, 2))
    degrees = sm.LognormalDegrees(7, 2)

    def curve(panel: str, cases: list[tuple[float, float, float]], runs: int) -> pd.DataFrame:
        points = [
            Point(
                sm.Weibull(1, sd),
                sm.RelativeThreshold(threshold, window, NOISE),
                {"panel": panel, "threshold": threshold, "sd": sd, "window": window},
            )
            for threshold, sd, window in cases
        ]
        return simulated(context, points, degrees, nodes, runs)

    spreads, windows = decades(-2, 4, each), decades(-3, 2, each)
    # The rise towards regular gaps is gentle, so it gets the most runs.
    regular = curve("a", [(0.15, sd, 1) for sd in spreads[spreads <= 1]], 12 * runs)
    first = pd.concat([regular, curve("a", [(0.15, sd, 1) for sd in spreads[spreads > 1]], 2)])
    second = curve("b", [(t, 1, window) for t in _THRESHOLDS for window in windows], runs)
    table = pd.concat([first, second], ignore_index=True)
    solvable = table.sd.isin(_SOLVED_SPREADS) & table.window.isin(_SOLVED_WINDOWS) & context.full
    table["matched"] = np.nan
    for index, row in table[solvable].iterrows():
        model = (
            sm.Renewal(sm.Weibull(1, row.sd)),
            sm.RelativeThreshold(row.threshold, row.window, NOISE),
        )
        table.loc[index, "matched"] = solvers.cascade(*model, degrees, edges="matched").rho_f
    figure, (left, right) = panels(1, 2, width=4.8, height=3.6)
    left.errorbar(
        first.sd, first.rho_f, first.rho_f_stderr, fmt="o-", ms=4, color=SHADES[1], label="$ρ_f$"
    )
    left.plot(first.sd, first.t_f, "kx", ms=4, label="time over that of noise alone, $t_f$")
    for shade, (threshold, rows) in zip(SHADES, second.groupby("threshold"), strict=True):
        right.plot(rows.window, rows.rho_f, "o-", ms=4, color=shade, label=f"threshold {threshold}")
    for panel, rows in table[solvable].groupby("panel"):
        ax, x = (left, rows.sd) if panel == "a" else (right, rows.window)
        ax.plot(x, rows.matched, "ks", ms=8, mfc="none", label="matched solver")
    heading(left, "a", "threshold 0.15, η = 1")
    heading(right, "b", "σ = 1")
    for ax, label in (left, SD_LABEL), (right, WINDOW_LABEL):
        ax.set(xlabel=label, ylabel=SHARE_LABEL, xscale="log", yscale="log", ylim=(7e-4, 1.5))
    left.legend(loc="upper left", frameon=False)
    right.legend(loc="upper right", frameon=False)
    yield Plot(
        "renewal-noise-share",
        "Cascades are slow at both extremes (Fig. 1a, b)",
        "A node is infected quickly once a threshold share of its contacts in the last window η "
        "were with infected neighbours. The more infections are left to noise, the slower the "
        "cascade. Regular gaps (left of a) and long windows (right of b) freeze the network, which "
        "the paper calls quenched. Extreme bursts and short windows leave most edges silent, which "
        "it calls annealed. We count these as slowdowns if the ends of a, and of b's highest "
        f"threshold, are above their values at σ = η = 1 by factors of {_QUENCHED} and "
        f"{_ANNEALED}. {SETTING} Gaps are Weibull, and degrees lognormal (mean 7, sd 2). "
        f"{sizes(table, f'{runs} to {12 * runs}')} The matched solver is slow for this rule on "
        "such broad degrees, so only the full report draws it.",
        figure,
        table,
    )
    highest = second[second.threshold == _THRESHOLDS[-1]]
    yield from slowdowns(first.set_index("sd").rho_f, highest.set_index("window").rho_f)


def fastest(rows: pd.DataFrame) -> pd.Series:
    """The σ of the least time at each window, where it is clearly below that of regular gaps."""
    times, nodes = (rows.pivot(index="window", columns="sd", values=v) for v in ("t_c", "nodes"))
    regular, least = times.iloc[:, :2].mean(axis=1), times.min(axis=1)
    wait = 1 / (NOISE * nodes.iloc[:, :2].min(axis=1))
    return times.idxmin(axis=1)[(least < _DIP * regular) & (regular - least > _WAITS * wait)]


def _heat_maps(table: pd.DataFrame, column: str, label: str, boundary: Any) -> Any:
    figure, axes = panels(1, 3, width=3.8, height=3.5)
    norm = LogNorm(table.t_f.min(), 1)
    for ax, letter, (name, rows) in zip(
        axes, "abc", table.groupby("rule", sort=False), strict=True
    ):
        grid = rows.pivot(index="window", columns="sd", values=column)
        x, y = np.log10(grid.columns), np.log10(grid.index)
        mesh = ax.pcolormesh(x, y, grid, norm=norm)
        ax.set(xlim=ax.get_xlim(), ylim=ax.get_ylim(), xlabel=SD_LABEL, ylabel=WINDOW_LABEL)
        ax.plot(np.log10(boundary.sd), np.log10(boundary.window), "w--")
        dips = fastest(rows)
        ax.plot(np.log10(dips), np.log10(dips.index), "o", color="red", mec="white")
        for axis in ax.xaxis, ax.yaxis:
            axis.set_major_locator(MultipleLocator(1))
            axis.set_major_formatter("$10^{{{x:.0f}}}$")
        heading(ax, letter, str(name))
    figure.colorbar(mesh, ax=axes, label=label)
    return figure


def likeness(table: pd.DataFrame) -> Finding:
    """How alike t_f and ρ_f are. They cannot be far apart, so this is no test of the paper."""
    ratio, span = table.rho_f / table.t_f, table.t_f.max() / table.t_f.min()
    return Finding(
        "A cascade's relative time t_f is almost the share ρ_f of infections due to noise",
        f"The paper finds the two almost equivalent. Here ρ_f is {ratio.min():.2f} to "
        f"{ratio.max():.2f} times t_f, in {len(table)} settings where both vary about "
        f"{float(f'{span:.1g}'):,.0f}-fold. No simulation could say otherwise: at the cutoff of "
        "40%, their definitions keep that ratio between 0.77 and 1.28.",
    )


def _best_level(times: pd.Series, connected: pd.Series) -> tuple[float, float]:
    """The level of t_f that best predicts `connected`: its share of right cells, and itself."""
    levels = times.to_numpy()
    shares = ((levels <= levels[:, None]) == connected.to_numpy()).mean(1)
    return shares.max(), levels[shares.argmax()]


def _connected(table: pd.DataFrame, degrees: Any) -> pd.Series:
    """Whether each cell's active edges would connect a network with these degrees."""
    least = solvers.percolation_boundary("weibull", degrees, sd=table.sd.unique())
    return table.window > table.sd.map(dict(zip(least.sd, least.window, strict=True)))


def parts_the_regimes(table: pd.DataFrame, misplaced: pd.Series) -> Claim:
    """Whether, for each rule, some level of t_f has the cells that are `connected` below it.

    `misplaced` marks the cells in which over half of the edges are active. That is a wrong
    boundary, whose score shows how little the test can tell.
    """
    fits, wrong, spans = [], [], []
    for _, rows in table.groupby("rule", sort=False):
        fits.append(_best_level(rows.t_f, rows.connected))
        wrong.append(_best_level(rows.t_f, misplaced.loc[rows.index])[0])
        beside = rows[rows.connected].sort_values("window").groupby("sd").t_f.first()
        spans.append(beside.max() / beside.min())
    shares, levels = zip(*fits, strict=True)
    return Claim(
        CASCADES_PAPER,
        "The percolation of the active edges marks the onset of slow cascades, under all three "
        "rules.",
        bool(min(shares) >= _SORTED),
        "The boundary parts slow from fast in {:.0%} (relative), {:.0%} (absolute) and {:.0%} (SI) "
        "of the map's cells. ".format(*shares)
        + f"It must do so in {_SORTED:.0%}. The level between slow and fast is fitted afterwards "
        + "for each rule, at t_f = {:.1g}, {:.1g} and {:.1g}.".format(*levels),
        "renewal-map-t-f",
        "Fig. 2 and Supplementary Note 3",
        "This test hardly locates the boundary. A wrong one, where half of the edges are active, "
        "scores {:.0%}, {:.0%} and {:.0%}, ".format(*wrong)
        + f"and calling every cell slow scores {1 - table.connected.mean():.0%}. "
        + "Nor is it a line of equal speed: in the cells just inside it, the time varies "
        "{:.0f}-fold, {:.0f}-fold and {:.0f}-fold.".format(*spans),
    )


def maps(context: Context) -> Iterator[Item]:
    """Fig. 2 and Supplementary Fig. 7, from the same runs."""
    each, nodes, runs = context.size((2, 6_000, 3), (3, 10_000, 6))
    degrees = sm.LognormalDegrees(7, 0.5)
    points = [
        Point(sm.Weibull(1, sd), rule(window), {"rule": name, "sd": sd, "window": window})
        for name, rule in RULES.items()
        for sd in decades(-1, 4, each)
        for window in decades(context.size(-1.5, -2), 2, each)
    ]
    table = simulated(context, points, degrees, nodes, runs, paired=True).drop(columns="samples")
    table["connected"] = _connected(table, degrees)
    boundary = solvers.percolation_boundary("weibull", degrees, sd=decades(-1.5, 4, 6))
    caption = (
        "Dark is fast, and yellow is as slow as noise alone. Gaps with σ above 1 are bursty, and "
        "a contact counts for the window η. Below the white line, the edges with a contact in the "
        "window no longer connect the network. A red dot marks the fastest σ of its row, where "
        f"that is at least {1 - _DIP:.0%} below the mean of the row's first two cells, and more "
        f"than an unlucky wait for the first infection could explain. {SETTING} Gaps are Weibull, "
        f"and degrees lognormal (mean 7, sd 0.5). {sizes(table, runs)} All cells share their "
        "random numbers, so neighbours differ little by chance. The median standard error of a "
        f"cell is {(table.t_c_stderr / table.t_c).median():.0%}."
    )
    yield Plot(
        "renewal-map-t-f",
        "How long a cascade takes, for each rule (Fig. 2)",
        f"{caption} To judge the white line, we take the level of t_f that follows it best, and "
        "count the cells that lie on the same side of both.",
        _heat_maps(table, "t_f", "time over that of noise alone, $t_f$", boundary),
        table,
    )
    yield Plot(
        "renewal-map-rho-f",
        "The same runs, by the share of infections due to noise (Supplementary Fig. 7)",
        caption,
        _heat_maps(table, "rho_f", SHARE_LABEL, boundary),
        table,
    )
    yield likeness(table)
    # With three edges at every node, it takes half of the edges to connect the network.
    yield parts_the_regimes(table, _connected(table, sm.RegularDegrees(3)))
