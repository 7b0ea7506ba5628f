"""The figures that compare a fit's outbreaks and waiting times with the data's."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from smoulder._arrays import Floats, Integers
from smoulder._plots import panels
from smoulder.validation.topics.change_points.agreement import (
    ORDERS,
    Coincidence,
    Epidemic,
    Outbreaks,
)
from smoulder.validation.topics.change_points.verdicts import CLOSE, FACTOR

_ORDER_COLOURS = ("#e69f00", "#009e73", "#56b4e9", "#9a4fa8")
"""Red and blue are kept for models with and without change points."""
_KINDS = ("without change points", "with change points")


def legend_below(figure: Figure, ax: Axes) -> None:
    """The legend of `ax`, in one row under the whole figure."""
    handles, labels = ax.get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside lower center", ncols=len(labels), frameon=False)


def _title(number: int, rule: Epidemic) -> str:
    return f"({'ab'[number]}) {type(rule).__name__}, β = {rule.beta:g}, γ = {rule.gamma:g}"


def outbreak_curves(
    times: Integers, observed: Floats, model: Outbreaks, rules: Sequence[Epidemic], cuts: Integers
) -> tuple[Figure, pd.DataFrame]:
    """The number infected over time, on the data and at each order."""
    (figure, axes), tables = panels(1, 2, width=4.8, height=3.7), []
    labels = ["data", *(f"order {order}" for order in ORDERS)]
    for number, (ax, rule) in enumerate(zip(axes, rules, strict=True)):
        lines = [observed[number], *model.curves[number]]
        for label, colour, curves in zip(labels, ("black", *_ORDER_COLOURS), lines, strict=True):
            mean, stderr = curves.mean(0), curves.std(0, ddof=1) / np.sqrt(len(curves))
            ax.plot(times, mean, color=colour, label=label, zorder=3 if label == "data" else 2)
            ax.fill_between(times, mean - stderr, mean + stderr, color=colour, alpha=0.2, lw=0)
            columns = {"token": times, "infected": mean, "stderr": stderr}
            tables.append(pd.DataFrame({"contacts": label, "rule": type(rule).__name__} | columns))
        if cuts.size:
            upright = ax.get_xaxis_transform()
            ax.vlines(cuts, 0, 1, "0.8", lw=0.7, zorder=0, label="change points", transform=upright)
        ax.set(xlabel="contacts so far", ylabel="number infected")
        ax.locator_params("x", nbins=5)
        ax.set_title(_title(number, rule), loc="left")
    legend_below(figure, axes[0])
    return figure, pd.concat(tables)


def outbreak_gaps(
    models: Sequence[Outbreaks], rules: Sequence[Epidemic]
) -> tuple[Figure, pd.DataFrame]:
    """The gap from the data's outbreaks by order, without change points and then with them."""
    (figure, axes), tables = panels(1, 2, width=4.8, height=3.5), []
    for number, (ax, rule) in enumerate(zip(axes, rules, strict=True)):
        for kind, style, model in zip(_KINDS, ("C0s--", "C3o-"), models, strict=True):
            gap, stderr = model.gaps[number].values, model.gaps[number].resampled.std(1)
            ax.errorbar(ORDERS, 100 * gap, 100 * stderr, fmt=style, ms=5, label=kind)
            columns = {"order": ORDERS, "gap": gap, "stderr": stderr}
            tables.append(pd.DataFrame({"fit": kind, "rule": type(rule).__name__} | columns))
        ax.axhspan(0, 100 * CLOSE, color="0.92", zorder=0, label="counts as a match")
        ax.set(xlabel="Markov order n", ylabel="gap from the data (%)", xticks=ORDERS)
        ax.set_ylim(bottom=0)
        ax.set_title(_title(number, rule), loc="left")
    legend_below(figure, axes[0])
    return figure, pd.concat(tables)


def jumps(found: Coincidence | None) -> tuple[Figure, pd.DataFrame]:
    """The rank of the jump in the rate of infection at each time, and at the change points."""
    figure, (ax,) = panels(width=9.6, height=3.0)
    ax.set(xlabel="contacts so far", ylabel="size of the jump, as a rank (%)", ylim=(-3, 103))
    ax.axhline(50, color="black", lw=0.8, ls=":", label="the usual jump")
    table = pd.DataFrame(columns=["token", "rank", "change_points"])
    if found is not None:
        ax.plot(found.times, 100 * found.jumps, color="0.65", lw=0.8, label="all times")
        ax.plot(found.times[found.places], 100 * found.ranks, "C3o", label="change points")
        counts = np.bincount(found.places, minlength=found.times.size)
        table = pd.DataFrame({"token": found.times, "rank": found.jumps, "change_points": counts})
    legend_below(figure, ax)
    return figure, table


def waiting_times(tables: Sequence[pd.DataFrame], segment: float) -> tuple[Figure, pd.DataFrame]:
    """The laws of the waiting times, without change points and with them, and model over data."""
    figure, axes = panels(2, 2, width=4.8, height=3.0)
    for number, (kind, table) in enumerate(zip(_KINDS, tables, strict=True)):
        law, ratio = axes[number], axes[number + 2]
        for order, colour in zip(ORDERS, _ORDER_COLOURS, strict=True):
            rows = table[table.order == order]
            middle = np.sqrt(rows.shortest * rows.longest)
            law.plot(middle, rows.model.where(rows.model > 0), color=colour, label=f"order {order}")
            ratio.plot(middle, rows.ratio.where(rows.ratio > 0), color=colour)
        law.plot(middle, rows.data.where(rows.data > 0), "k.", label="data")
        law.set(xscale="log", yscale="log" if (rows.data > 0).any() else "linear")
        law.set_ylabel("probability")
        law.set_title(f"({'ab'[number]}) {kind.capitalize()}", loc="left")
        ratio.axhspan(1 / FACTOR, FACTOR, color="0.92", zorder=0)
        ratio.axhline(1, color="black", lw=0.8)
        ratio.sharex(law)
        ratio.set(xlabel="waiting time, in contacts", ylabel="model / data", yscale="log")
        ratio.set_title(f"({'cd'[number]}) The same, relative to the data", loc="left")
    axes[1].sharey(axes[0])
    ratios = pd.concat(tables).ratio
    reach = 1.3 * np.max([FACTOR, *np.maximum(ratios, 1 / ratios)[ratios > 0]])
    for ax in axes[2:]:
        ax.set_ylim(1 / reach, reach)
        ticks = [tick for tick in (0.01, 0.1, 0.5, 1, 2, 10, 100) if 1 / reach < tick < reach]
        ax.set_yticks(ticks, [f"{tick:g}" for tick in ticks])
        ax.tick_params("y", which="minor", labelleft=False)
    axes[1].axvline(segment, color="0.5", ls=":", label="mean length of a segment")
    legend_below(figure, axes[1])
    named = (table.assign(fit=kind) for kind, table in zip(_KINDS, tables, strict=True))
    return figure, pd.concat(named)
