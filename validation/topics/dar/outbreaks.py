"""Whole outbreaks: each fast engine against the direct one, and Fig. 1."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd

from smoulder import DAR, SI, Network, simulate
from smoulder._plots import panels
from smoulder.validation.checks import means_agree, samples_agree, shortfalls_are_noise
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context

HALF = SI(0.5)
_PUBLISHED = {(0.002, 0.85): 2, (0.002, 0.95): 3, (0.006, 0.85): 1, (0.006, 0.95): 2}


def engines(context: Context) -> Iterator[Item]:
    """The shortest-path and binomial engines have the direct engine's law."""
    runs = context.size(8_000, 200_000)
    cases: list[tuple[str, DAR, Any, str]] = [
        ("a complete graph of 24 nodes", DAR(3, 0.85, 0.04), "complete:24", "binomial"),
        ("a complete graph of 24 nodes", DAR(3, 0.85, 0.04), "complete:24", "shortest-path"),
        ("a 4 × 5 grid, with exponential lag weights", DAR(4, 0.7, 0.2, "exponential:2"),
         nx.grid_2d_graph(4, 5), "shortest-path"),
    ]  # fmt: skip
    for where, link, graph, method in cases:
        direct, fast = (
            simulate.outbreak(link, HALF, graph, method=engine, runs=runs, rng=context.rng)
            for engine in ("direct", method)
        )
        yield samples_agree(
            f"The {method} engine's time to the last node has the direct engine's law, on {where}.",
            direct.samples,
            fast.samples,
        )
        steps = np.searchsorted(direct.curve, [0.15, 0.3, 0.5, 0.7, 0.9])
        yield means_agree(
            "So does its mean curve, and its time to half.",
            [*(f"share infected at t = {t}" for t in steps), "time to half"],
            [*direct.curve[steps], direct.t_half],
            [*fast.curve[steps], fast.t_half],
            np.hypot(
                [*direct.curve_stderr[steps], direct.t_half_stderr],
                [*fast.curve_stderr[steps], fast.t_half_stderr],
            ),
            sides=("direct engine", "fast engine"),
        )


def large_network(context: Context) -> Iterator[Item]:
    """Fig. 1, at the paper's N = 1000."""
    network = Network("complete:1000")
    figure, plots = panels(2, 2)
    tables = []
    runs, long_runs = 10_000, context.size(40, 2_000)
    for p, q in [(1, 0.0), (1, 0.9), (2, 0.9), (5, 0.9), (15, 0.9), (200, 0.9)]:
        count = runs if p < 200 else long_runs
        spread = simulate.outbreak(DAR(p, q, 0.002), HALF, network, runs=count, rng=context.rng)
        style, label = ("-", f"p = {p}") if q else ("k--", "q = 0")
        plots[0].plot(spread.times, spread.curve, style, label=label, zorder=2 if q else 3)
        tables.append(spread.to_frame().assign(panel="a", y=0.002, q=q, p=p))
    plots[0].set(
        xlabel="time", ylabel="share infected", xlim=(0, 50), title="a: y = 0.002, q = 0.9"
    )
    plots[0].legend()

    lengths, sweep = range(1, 8), context.size(15_000, 1_000_000)
    rivals = []
    for ax, ((y, q), published) in zip(plots[1:] + plots[-1:], _PUBLISHED.items(), strict=True):
        spreads = [
            simulate.outbreak(DAR(p, q, y), HALF, network, runs=sweep, rng=context.rng)
            for p in lengths
        ]
        means, errors = np.transpose([(spread.mean, spread.stderr) for spread in spreads])
        ax.errorbar(lengths, means, errors, fmt="o-", ms=3, label=f"q = {q}")
        ax.set(xlabel="memory length p", ylabel="time to the last node", title=f"b: y = {y}")
        ax.legend()
        columns = {"panel": "b", "y": y, "q": q, "p": lengths, "mean": means, "stderr": errors}
        tables.append(pd.DataFrame(columns))
        best = published - 1
        rivals += [
            (f"y = {y}, q = {q}: p = {published} against {k + 1}", means[k], means[best],
             np.hypot(errors[k], errors[best]))
            for k in np.argsort(-means)[:4] if k != best
        ]  # fmt: skip
    yield shortfalls_are_noise(
        "On 1,000 nodes no p takes longer than the published p_max of 2, 3, 1 and 2 (binomial "
        "engine). The last leads by only 0.04 steps, which it takes --full to resolve.",
        *zip(*rivals, strict=True),
        sides=("a rival p", "published p_max"),
    )
    caption = (
        f"N = 1000, λ = 0.5. Curves are {runs:,} runs ({long_runs:,} at p = 200), and each point "
        f"{sweep:,} runs."
    )
    yield Plot("dar-fig1", "Fig. 1: outbreaks", caption, figure, pd.concat(tables))
