"""The link process itself: its stationary law, mean degree and autocorrelation (Fig. 4)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from smoulder import DAR, simulate
from smoulder._plots import panels
from smoulder.results import mean_and_stderr
from smoulder.validation.checks import means_agree
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context


def stationarity(context: Context) -> Iterator[Item]:
    """The first p states of a generated link have the law that Eq. 1 keeps for ever."""
    nodes = context.size(500, 2_000)
    for name, weights in (("equal", None), ("exponential", "exponential:1")):
        link = DAR(3, 0.7, 0.3, weights)
        states = simulate.snapshots(link, f"complete:{nodes}", duration=40, rng=context.rng).states
        law, links = link.stationary_law(), states.shape[1]
        counts = [np.bincount([1, 2, 4] @ states[t : t + 3], minlength=8) for t in (0, 37)]
        yield means_agree(
            f"With {name} lag weights and no burn-in, the p-states follow the stationary law, both "
            "at the start and 37 steps later (p = 3, q = 0.7, y = 0.3).",
            [f"{state:03b} {when}" for when in ("at the start", "later") for state in range(8)],
            np.tile(law, 2),
            np.concatenate(counts) / links,
            np.tile(np.sqrt(law * (1 - law) / links), 2),
        )
    mean, stderr = mean_and_stderr(states.mean(0) * (nodes - 1))
    yield means_agree(
        "The mean degree is y (N − 1) (Appendix A).",
        [f"N = {nodes}"],
        link.mean_degree(nodes),
        mean,
        stderr,
    )


def autocorrelation(context: Context) -> Iterator[Item]:
    """Fig. 4. Each link is one independent sample of the product of two of its states."""
    links, lags, marks = (
        context.size(30_000, 400_000),
        np.arange(201),
        [1, 3, 10, 30, 60, 100, 200],
    )
    figure, (ax,) = panels(width=5.5, height=3.6)
    rows, tables = [], []
    for p in (1, 3, 10, 30):
        link = DAR(p, 0.95, 0.5)
        states = simulate.snapshots(link, f"parallel:{links}", duration=201, rng=context.rng).states
        solved = link.autocorrelation(lags)
        drawn, stderr = 2 * (states == states[0]).mean(1) - 1, np.sqrt((1 - solved**2) / links)
        rows += [(f"p = {p}, lag {k}", solved[k], drawn[k], stderr[k]) for k in marks[::2]]
        (line,) = ax.plot(lags, solved, label=f"p = {p}")
        ax.errorbar(marks, drawn[marks], stderr[marks], fmt="o", ms=3, color=line.get_color())
        columns = {"p": p, "lag": lags, "solved": solved, "simulated": drawn, "stderr": stderr}
        tables.append(pd.DataFrame(columns))
    yield means_agree(
        "The autocorrelation solves the Yule–Walker equations (Appendix B).",
        *zip(*rows, strict=True),
    )
    ax.set(xlabel="lag k", ylabel="autocorrelation", xscale="log", xlim=(0.9, 220))
    ax.legend()
    caption = f"q = 0.95. Flat up to lag p, it then decays. Points are {links:,} links at y = 0.5."
    yield Plot("dar-fig4", "Fig. 4: autocorrelation", caption, figure, pd.concat(tables))
