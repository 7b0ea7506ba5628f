"""One link: Fig. 2, the whole law, and the long-memory limit."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.interpolate import PchipInterpolator

from smoulder import DAR, SI, simulate, solvers
from smoulder._plots import panels
from smoulder.validation.checks import law_agrees, means_agree, values_agree
from smoulder.validation.claims import DAR_PAPER, Claim
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.dar.style import BY_STRENGTH, HALF, P_MAX, PEAK


def passage_against_memory(context: Context) -> Iterator[Item]:
    """Fig. 2a. Each engine has its own check, so that the many quick runs hide nothing."""
    lengths = np.arange(1, 15)
    runs = {
        "direct": context.size(20_000, 200_000),
        "shortest-path": context.size(120_000, 1_000_000),
    }
    figure, plots = panels(1, 2)
    tables = []
    for ax, letter, y in zip(plots, "ab", (0.03, 0.07), strict=True):
        links = {p: DAR(p, 0.95, y) for p in lengths.tolist()}
        solved = {p: solvers.passage_time(link, HALF).mean for p, link in links.items()}
        for method, chosen in (("direct", (1, 7, 14)), ("shortest-path", links)):
            options: dict[str, Any] = {"method": method, "runs": runs[method], "rng": context.rng}
            drawn = [simulate.passage_time(links[p], HALF, **options) for p in chosen]
            means, stderr = [time.mean for time in drawn], [time.stderr for time in drawn]
            yield means_agree(
                f"One link's solved mean passage time (Eq. 5) at q = 0.95, y = {y} and λ = 0.5 "
                f"matches the {method} engine.",
                [f"p = {p}" for p in chosen],
                [solved[p] for p in chosen],
                means,
                stderr,
            )
        table = pd.DataFrame({"y": y, "p": lengths, "solved": list(solved.values())})
        tables.append(table.assign(simulated=means, stderr=stderr))
        ax.plot(lengths, table.solved, color=BY_STRENGTH[0.95], label="solved")
        ax.errorbar(lengths, means, stderr, fmt="o", ms=3, color="0.3", label="simulated")
        ax.plot(lengths[table.solved.argmax()], table.solved.max(), **PEAK, label="slowest")
        ax.set(xlabel="memory length p", ylabel="mean passage time", ymargin=0.08)
        ax.set_title(f"{letter}   y = {y}", loc="left")
        ax.legend(loc="lower right")
    caption = (
        "The mean time that an infection takes to cross one link, at q = 0.95 and λ = 0.5. As the "
        "memory gets longer, the time rises to a flat peak and then falls. Each point is "
        f"{runs['shortest-path']:,} runs of the shortest-path engine, ± 1 standard error. The ring "
        "marks the peak of the solved curve."
    )
    title = "Fig. 2a: passage time against memory length"
    yield Plot("dar-fig2a", title, caption, figure, pd.concat(tables))


def curves_that_fall(curves: np.ndarray) -> list[bool]:
    """For each row, whether it never rises and ends lower than it starts."""
    return [bool((np.diff(row) <= 0).all() and row[-1] < row[0]) for row in curves]


def slowest_memory(context: Context) -> Iterator[Item]:
    """Fig. 2b, and the three values of p_max in the text."""
    published = {0.01: 13, 0.03: 8, 0.07: 6}
    found = [solvers.p_max(0.95, y, HALF).p_max for y in published]
    yield values_agree(
        "One link's p_max at q = 0.95 and λ = 0.5 is as published.",
        [f"y = {y}" for y in published],
        list(published.values()),
        np.array(found, float),
        sides=("published", "solved"),
    )
    yield Claim(
        DAR_PAPER,
        "Even on one link the delay peaks at a middling memory length: 13, 8 and 6 steps in three "
        "examples.",
        found == list(published.values()),
        "We find {}, {} and {}, on links that are present 1%, 3% and 7% of the time. All three "
        "must match exactly.".format(*found),
        "dar-fig2a",
        "Section IV and Fig. 2",
    )
    densities = np.linspace(0.01, 0.1, context.size(10, 37))
    chances = np.linspace(0.2, 1, context.size(9, 33))
    points = [("y", q, y, 0.5) for q in (0.75, 0.85, 0.95) for y in densities]
    points += [("lam", 0.95, y, lam) for y in (0.03, 0.05, 0.07) for lam in chances]
    table = pd.DataFrame(points, columns=["varied", "q", "y", "lam"])
    table["p_max"] = [solvers.p_max(q, y, SI(lam)).p_max for _, q, y, lam in points]
    by_y, by_lam = (table[table.varied == name] for name in ("y", "lam"))
    grid = by_y.pivot(index="q", columns="y", values="p_max").to_numpy(float)
    other = by_lam.pivot(index="y", columns="lam", values="p_max").to_numpy(float)
    trends = [falls for curves in (grid, -grid.T, other) for falls in curves_that_fall(curves)]
    yield Claim(
        DAR_PAPER,
        "The slowest memory is longer if links are sparser, memory is stronger or contacts are "
        "less infectious.",
        all(trends),
        f"True on {sum(trends)} of {len(trends)} solved curves, each of which varies one of the "
        "three. Every curve must move that way, with no step back.",
        "dar-fig2b",
        "Section IV and Fig. 2b",
    )
    figure, (left, right) = panels(1, 2)
    for q in (0.95, 0.85, 0.75):
        curve = by_y[by_y.q == q]
        left.plot(curve.y, curve.p_max, "o-", ms=3, color=BY_STRENGTH[q], label=f"q = {q}")
    for (y, curve), style in zip(by_lam.groupby("y"), ("o-", "s--", "^:"), strict=True):
        right.plot(curve.lam, curve.p_max, style, ms=4, color=BY_STRENGTH[0.95], label=f"y = {y}")
    for ax, name, label in (
        (left, "a   λ = 0.5", "link density y"),
        (right, "b   q = 0.95", "chance λ that a contact infects"),
    ):
        ax.set(xlabel=label, ylabel=P_MAX, ylim=(0, 16), yticks=range(0, 17, 4))
        ax.set_title(name, loc="left")
        ax.legend(loc="upper right")
    caption = (
        "The memory length that slows one link most, solved at every point. It is a whole number, "
        "so the curves fall in steps. (a) It is longer on sparser links and with stronger memory. "
        "(b) It is longer when a contact is less likely to infect."
    )
    yield Plot("dar-fig2b", "Fig. 2b: the slowest memory length", caption, figure, table)


def whole_law(context: Context) -> Iterator[Item]:
    """The distribution and the sd, with equal and with exponential lag weights."""
    runs = context.size(100_000, 1_000_000)
    links = {"equal": DAR(5, 0.8, 0.15), "exponential": DAR(6, 0.85, 0.2, "exponential:1.5")}
    copying = {
        "equal": "each of the last p states is equally likely to be copied",
        "exponential": "recent states are copied more often, with exponential weights",
    }
    cases, rows = [], []
    for name, link in links.items():
        solved = solvers.passage_time(link, SI(0.4))
        drawn = simulate.passage_time(link, SI(0.4), method="direct", runs=runs, rng=context.rng)
        yield law_agrees(
            f"The solved distribution of one link's passage time matches the direct engine when "
            f"{copying[name]} (p = {link.p}, q = {link.q}, y = {link.y}, λ = 0.4).",
            drawn.samples,
            solved.survival,
        )
        cases += [f"mean, {name} weights", f"sd, {name} weights"]
        rows += [(solved.mean, drawn.mean, drawn.stderr), (solved.sd, drawn.sd, drawn.sd_stderr)]
    yield means_agree(
        "The mean and the standard deviation of those two distributions match the direct engine.",
        cases,
        *np.transpose(rows),
    )


def long_memory(context: Context) -> Iterator[Item]:
    """Appendix E."""
    q, y, runs = 0.7, 0.3, context.size(200_000, 2_000_000)
    memoryless = solvers.passage_time(DAR(1, 0, y), HALF)
    lengths = np.array([1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 512, 1024, 2048])
    means = np.array([solvers.passage_time(DAR(p, q, y), HALF).mean for p in lengths.tolist()])
    excess = means / memoryless.mean - 1
    limit = np.polynomial.polynomial.polyfit(1 / lengths[-3:], means[-3:], 2)[0]
    for claim, case, mean, rtol in (
        ("Without memory the mean passage time is 1 / (λ y).", "q = 0", memoryless.mean, 1e-9),
        ("The mean tends to 1 / (λ y) as the memory gets longer (Appendix E). The limit is read "
         "from a parabola in 1/p through the three longest memories.", f"q = {q}", limit, 1e-4),
    ):  # fmt: skip
        yield values_agree(
            claim, [case], 1 / (0.5 * y), mean, rtol=rtol, sides=("formula", "solved")
        )
    yield Claim(
        DAR_PAPER,
        "A very long memory acts like no memory at all.",
        bool((np.diff(abs(excess[excess.argmax() :])) < 0).all() and abs(excess[-1]) < 0.01),
        f"One link is {excess.max():.0%} slower than without memory at its peak, and "
        f"{excess[-1]:.1%} slower with a memory of {lengths[-1]:,} steps. The excess must fall "
        "steadily to under 1%.",
        "dar-long-memory",
        "Appendix E",
    )
    figure, (ax,) = panels(width=5.5, height=3.6)
    smooth = np.geomspace(1, lengths[-1], 400)
    ax.plot(smooth, PchipInterpolator(-1 / lengths, means)(-1 / smooth), color="0.6")
    ax.plot(lengths, means, "o", ms=4, color="0.3", label="with memory")
    ax.axhline(memoryless.mean, color="black", ls="--", label="no memory")
    ax.set(xlabel="memory length p", ylabel="mean passage time", xscale="log")
    ax.legend(loc="upper right")
    caption = (
        f"One link, solved at q = {q}, y = {y} and λ = 0.5. A very long memory acts like none, "
        "because any two steps are then hardly correlated."
    )
    table = pd.DataFrame({"p": lengths, "mean": means, "relative excess": excess})
    yield Plot("dar-long-memory", "The approach to the long-memory limit", caption, figure, table)
    # What memory is left, a correlation of about q / (p (1 − q)) = 2e-4, is far below the noise.
    drawn = simulate.passage_time(DAR(10_000, q, 0.1), HALF, runs=runs, rng=context.rng)
    yield law_agrees(
        f"At p = 10,000, q = {q} and y = 0.1, the shortest-path engine's passage times have the "
        "geometric distribution of a link without memory.",
        drawn.samples,
        lambda t: (1 - 0.5 * 0.1) ** t,
    )
