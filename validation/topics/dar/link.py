"""One link: Fig. 2, the whole law, and the long-memory limit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from smoulder import DAR, SI, simulate, solvers
from smoulder._plots import panels
from smoulder.validation.checks import holds, law_agrees, means_agree, values_agree
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context

HALF = SI(0.5)
PUBLISHED = ("published", "solved")


def passage_against_memory(context: Context) -> Iterator[Item]:
    """Fig. 2a."""
    runs, lengths = context.size(25_000, 1_000_000), range(1, 15)
    figure, plots = panels(1, 2)
    tables = []
    for ax, y in zip(plots, (0.03, 0.07), strict=True):
        links = [DAR(p, 0.95, y) for p in lengths]
        solved = [solvers.passage_time(link, HALF).mean for link in links]
        direct = [
            simulate.passage_time(link, HALF, method="direct", runs=runs // 2, rng=context.rng)
            for link in links[::3]
        ]
        fast = [
            simulate.passage_time(link, HALF, runs=16 * runs, rng=context.rng) for link in links
        ]
        table = pd.DataFrame({"y": y, "p": lengths, "solved": solved})
        table = table.assign(simulated=[t.mean for t in fast], stderr=[t.stderr for t in fast])
        yield means_agree(
            f"One link's mean passage time (Eq. 5) at q = 0.95, y = {y}, λ = 0.5 matches the "
            "direct engine, and the shortest-path engine, which uses no solver either.",
            [f"direct, p = {p}" for p in lengths[::3]]
            + [f"shortest-path, p = {p}" for p in lengths],
            solved[::3] + solved,
            [time.mean for time in direct + fast],
            [time.stderr for time in direct + fast],
        )
        ax.plot(lengths, solved, label="solved")
        ax.errorbar(lengths, table.simulated, table.stderr, fmt="o", ms=3, label="simulated")
        ax.axvline(lengths[int(np.argmax(solved))], color="grey", ls=":", label="p_max")
        ax.set(xlabel="memory length p", ylabel="mean passage time", title=f"y = {y}")
        tables.append(table)
    plots[0].legend()
    caption = f"One link, q = 0.95, λ = 0.5. Each point is {16 * runs:,} runs, ± 1 standard error."
    yield Plot("dar-fig2a", "Fig. 2a: passage time against p", caption, figure, pd.concat(tables))


def slowest_memory(context: Context) -> Iterator[Item]:
    """Fig. 2b, and the three values of p_max in the text."""
    published = {0.01: 13, 0.03: 8, 0.07: 6}
    yield values_agree(
        "One link's p_max at q = 0.95, λ = 0.5 is as published.",
        [f"y = {y}" for y in published],
        list(published.values()),
        [solvers.p_max(0.95, y, HALF).p_max or np.nan for y in published],
        sides=PUBLISHED,
    )
    densities = np.linspace(0.01, 0.1, context.size(10, 37))
    chances = np.linspace(0.2, 1, context.size(9, 33))
    points = [("y", q, y, 0.5) for q in (0.75, 0.85, 0.95) for y in densities]
    points += [("lam", 0.95, y, lam) for y in (0.03, 0.05, 0.07) for lam in chances]
    table = pd.DataFrame(points, columns=["varied", "q", "y", "lam"])
    table["p_max"] = [solvers.p_max(q, y, SI(lam)).p_max for _, q, y, lam in points]
    by_y, by_lam = (table[table.varied == name] for name in ("y", "lam"))
    grid = by_y.pivot(index="y", columns="q", values="p_max").to_numpy(float)
    other = by_lam.pivot(index="lam", columns="y", values="p_max").to_numpy(float)
    trends = pd.DataFrame(
        [
            (name, np.mean(sign * steps >= 0), np.mean(steps))
            for name, sign, steps in (
                ("y", -1, np.diff(grid, axis=0)),
                ("q", 1, np.diff(grid, axis=1)),
                ("λ", -1, np.diff(other, axis=0)),
            )
        ],
        columns=["raising", "share of steps as claimed", "mean change in p_max"],
    )
    yield holds(
        "p_max falls with y, rises with q, and falls with λ.",
        bool((trends.iloc[:, 1] == 1).all() and (trends.iloc[:, 2] != 0).all()),
        "every step across the grids of Fig. 2b",
        trends,
    )
    figure, plots = panels(1, 2)
    for ax, part, x, group in zip(plots, (by_y, by_lam), ("y", "lam"), ("q", "y"), strict=True):
        for value, curve in part.groupby(group):
            ax.plot(curve[x], curve.p_max, "o-", ms=3, label=f"{group} = {value}")
        ax.set(xlabel="link density y" if x == "y" else "infectivity λ", ylabel="p_max")
        ax.legend(title="λ = 0.5" if x == "y" else "q = 0.95")
    yield Plot("dar-fig2b", "Fig. 2b: p_max", "One link, solved at every point.", figure, table)


def whole_law(context: Context) -> Iterator[Item]:
    """The distribution and the sd, with equal and with exponential lag weights."""
    runs = context.size(100_000, 2_000_000)
    links = {"equal": DAR(5, 0.8, 0.15), "exponential": DAR(6, 0.85, 0.2, "exponential:1.5")}
    cases, rows = [], []
    for name, link in links.items():
        solved = solvers.passage_time(link, SI(0.4))
        drawn = simulate.passage_time(link, SI(0.4), method="direct", runs=runs, rng=context.rng)
        yield law_agrees(
            f"One link's whole law matches simulation, with {name} lag weights "
            f"(p = {link.p}, q = {link.q}, y = {link.y}, λ = 0.4).",
            drawn.samples,
            solved.survival,
        )
        cases += [f"mean, {name} weights", f"sd, {name} weights"]
        rows += [(solved.mean, drawn.mean, drawn.stderr), (solved.sd, drawn.sd, drawn.sd_stderr)]
    yield means_agree("So do the mean and the sd of those laws.", cases, *np.transpose(rows))


def long_memory(context: Context) -> Iterator[Item]:
    """Appendix E."""
    q, y, runs = 0.7, 0.3, context.size(100_000, 2_000_000)
    memoryless = solvers.passage_time(DAR(1, 0, y), HALF)
    yield values_agree(
        "Without memory the mean is 1 / (λ y).",
        [f"y = {y}, λ = 0.5"],
        1 / (0.5 * y),
        memoryless.mean,
        rtol=1e-9,
        sides=("formula", "solved"),
    )
    lengths = [1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 256, 512]
    means = np.array([solvers.passage_time(DAR(p, q, y), HALF).mean for p in lengths])
    excess = means / memoryless.mean - 1
    table = pd.DataFrame({"p": lengths, "mean": means, "relative excess": excess})
    yield holds(
        "As p grows past 2, the solved mean falls steadily to within 5% of that memoryless value "
        "(Appendix E).",
        bool((excess > 0).all() and (np.diff(excess[1:]) < 0).all() and excess[-1] < 0.05),
        f"q = {q}, y = {y}, λ = 0.5: {excess[-1]:.1%} above it at p = {lengths[-1]}",
        table,
    )
    figure, (ax,) = panels(1, 1)
    ax.plot(lengths, means, "o-", ms=3, label="solved")
    ax.axhline(memoryless.mean, color="grey", label="without memory")
    ax.axhline(1.05 * memoryless.mean, color="grey", ls=":", label="5% above that")
    ax.set(xlabel="memory length p", ylabel="mean passage time", xscale="log")
    ax.legend()
    caption = (
        f"One link at q = {q}, y = {y} and λ = 0.5. A very long memory acts like none, because "
        "any two steps are then hardly correlated."
    )
    yield Plot("dar-long-memory", "The approach to the long-memory limit", caption, figure, table)
    # What memory is left, a correlation of about q / (p (1 − q)) = 2e-4, is far below the noise.
    drawn = simulate.passage_time(DAR(10_000, q, y), HALF, runs=runs // 10, rng=context.rng)
    yield law_agrees(
        "At p = 10,000 the passage time has the geometric law of a link without memory "
        "(shortest-path engine).",
        drawn.samples,
        memoryless.survival,
    )
