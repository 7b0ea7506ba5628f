"""The paper's main result: bursts can speed up threshold rules, and never SI."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import smoulder as sm
from smoulder._plots import panels
from smoulder.validation.claims import CASCADES_PAPER, Claim
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.cascades.grids import (
    ABSOLUTE,
    RELATIVE,
    RULES,
    SD_LABEL,
    SETTING,
    SHADES,
    SI,
    Point,
    heading,
    simulated,
    sizes,
)

_NAME = "renewal-acceleration"
_SPREADS = (1, 3, 10)
_WINDOWS = {RELATIVE: (1, 100), ABSOLUTE: (0.1, 1), SI: (0.1, 1, 10)}
"""The paper finds the speeding up at long windows for the first rule, and short for the second."""

_ERRORS = 3
"""Bursts speed a cascade up if they save so many standard errors of its time."""


def compared(table: pd.DataFrame) -> pd.DataFrame:
    """`table` with each time's ``ratio`` to that at σ = 1, and whether it is clearly ``faster``.

    A curve's points share their random numbers, so the ratio's error comes from the differences
    between like runs. It is pooled over the curve, since there may be few runs.
    """
    parts = []
    for _, rows in table.groupby(["rule", "window"], sort=False):
        times, bursty = np.array(rows.samples.tolist()), (rows.sd != 1).to_numpy()
        scaled = times / times.mean(1, keepdims=True)
        error = np.sqrt((scaled[bursty] - scaled[~bursty]).var(1, ddof=1).mean() / times.shape[1])
        ratio = times.mean(1) / times[~bursty].mean()
        faster = np.log(ratio) < -_ERRORS * error
        parts.append(rows.assign(ratio=ratio, ratio_stderr=ratio * error * bursty, faster=faster))
    return pd.concat(parts).drop(columns="samples")


def verdicts(table: pd.DataFrame) -> Iterator[Claim]:
    """The two halves of the claim, from the table of `compared`."""
    bursty = table[table.sd > 1]
    faster = bursty.groupby("rule").faster.any()
    best = bursty.sort_values("ratio").groupby("rule").first()
    change = {
        name: f"{row.ratio - 1:+.1%} ± {row.ratio_stderr:.1%}" for name, row in best.iterrows()
    }
    yield Claim(
        CASCADES_PAPER,
        "Bursts can speed up a cascade under both threshold rules, the relative and the absolute.",
        bool(faster[RELATIVE] and faster[ABSOLUTE]),
        f"Against Poisson contacts, the time changes by {change[RELATIVE]} (relative, window of "
        f"{best.window[RELATIVE]:g} gaps) and {change[ABSOLUTE]} (absolute, window of "
        f"{best.window[ABSOLUTE]:g}).",
        _NAME,
        "Fig. 2a, b",
    )
    simple = bursty[bursty.rule == SI]
    unseen = _ERRORS * simple.ratio_stderr / simple.ratio
    yield Claim(
        CASCADES_PAPER,
        "Bursts never speed up simple (SI) contagion.",
        not faster[SI],
        f"Of {len(simple)} bursty settings, {simple.faster.sum() or 'none'} clearly beat Poisson "
        f"contacts, and {(np.log(simple.ratio) > unseen).sum()} are clearly slower. The time "
        f"changes by between {change[SI]} and {simple.ratio.max() - 1:+.0%}.",
        _NAME,
        "Abstract and Fig. 2c",
        f"A saving of under {unseen.max():.1%} could go unseen.",
    )


def acceleration(context: Context) -> Iterator[Item]:
    """Rows of Fig. 2, with enough runs to tell a real dip from chance."""
    (few, many), degrees = context.size((5, 24), (20, 150)), sm.LognormalDegrees(7, 0.5)
    parts = []
    for name, windows in _WINDOWS.items():
        for window in windows:
            rule, labels = RULES[name](window), {"rule": name, "window": window}
            points = [Point(sm.Weibull(1, sd), rule, labels | {"sd": sd}) for sd in _SPREADS]
            runs = many if name == SI else few  # To rule out a small gain takes the most runs.
            parts.append(simulated(context, points, degrees, 10_000, runs, paired=True))
    table = compared(pd.concat(parts, ignore_index=True))
    figure, axes = panels(1, 3, width=3.7, height=3.5)
    shades = dict(zip((0.1, 1, 10, 100), (*SHADES, "k"), strict=True))
    for ax, letter, name in zip(axes, "abc", _WINDOWS, strict=True):
        ax.axhline(1, color="grey", lw=0.8)
        for window in _WINDOWS[name]:
            rows = table[(table.rule == name) & (table.window == window)]
            shade, label = shades[window], f"η = {window:g}"
            ax.errorbar(rows.sd, rows.ratio, rows.ratio_stderr, fmt=".-", color=shade, label=label)
        ax.set(xlabel=SD_LABEL, xscale="log", yscale="log", ylim=(0.25, 5))
        ax.set_xticks(_SPREADS, map(str, _SPREADS))
        ax.set_yticks([0.25, 0.5, 1, 2, 4], ["¼", "½", "1", "2", "4"])
        ax.minorticks_off()
        ax.legend(loc="upper left", frameon=False, title="window")
        heading(ax, letter, name)
    axes[0].set_ylabel("time over that with Poisson contacts")
    yield Plot(
        _NAME,
        "Bursts can speed up threshold rules, but not SI (rows of Fig. 2)",
        "Contacts are Poisson at σ = 1, and burstier to the right. Below the grey line, bursts "
        "make the cascade faster. A node counts its contacts in the last window η. Its risk jumps "
        "when 15% of them (a), or two of them (b), were with infected neighbours; under SI (c) "
        "each such contact adds to the risk. We count a speeding up of any size if it exceeds "
        f"{_ERRORS} standard errors (the bars show one). A curve's points share their random "
        f"numbers. {SETTING} "
        "Gaps are Weibull, and degrees lognormal (mean 7, sd 0.5). "
        f"{sizes(table, f'{few} to {many}')}",
        figure,
        table,
    )
    yield from verdicts(table)
