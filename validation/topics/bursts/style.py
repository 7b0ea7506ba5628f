"""Colours and lines that keep one meaning through all of this topic's figures."""

from collections.abc import Iterable, Sequence
from typing import Any

import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

_COLOURS: dict[str, dict[float, str]] = {
    "alpha": {1.5: "#882255", 2: "#999933", 3: "#332288"},
    "k": {3: "#0072b2", 4: "#cc79a7", 8: "#009e73"},
}
_SYMBOLS = {"alpha": "α", "M": "M", "k": "k"}

GENERATOR_LINES: dict[str, dict[str, Any]] = {
    "swapping": {"linestyle": "-", "marker": "o", "markersize": 3},
    "copula": {"linestyle": "--", "linewidth": 1.1},
}
SIMULATED: dict[str, Any] = {"linestyle": "", "marker": "o", "markersize": 8, "fillstyle": "none"}
SHORTEST = r"$\langle r_s \rangle$"


def colour(name: str, value: Any) -> Any:
    """The colour of one value of ``alpha``, ``k`` or ``M``."""
    return colormaps["copper"](value / 0.35) if name == "M" else _COLOURS[name][value]


def lines(ax: Axes, table: pd.DataFrame, x: str, y: str, by: str, **style: Any) -> None:
    """A line for each value of the column `by`, in that value's colour."""
    for value, rows in table.groupby(by):
        ax.plot(rows[x], rows[y], color=colour(by, value), **style)


def colour_key(name: str, values: Iterable[float]) -> list[Line2D]:
    """Legend entries for these values of ``alpha``, ``k`` or ``M``."""
    return [
        Line2D([], [], color=colour(name, value), lw=4, label=f"{_SYMBOLS[name]} = {value:g}")
        for value in values
    ]


def line_key(styles: dict[str, dict[str, Any]]) -> list[Line2D]:
    """Legend entries for these kinds of line."""
    return [Line2D([], [], color="0.35", label=label, **style) for label, style in styles.items()]


def letter(plots: Sequence[Axes], titles: Sequence[str]) -> None:
    """Give the panels their titles, lettered in this order."""
    for ax, name, title in zip(plots, "abcdefgh", titles, strict=False):
        ax.set_title(f"({name}) {title}", loc="left")


def log_axis(axis: Any, ticks: Iterable[float] | None = None) -> None:
    """Label a logarithmic axis with plain numbers, and leave out the minor ticks."""
    if ticks is not None:
        axis.set_ticks(list(ticks))
    axis.set_major_formatter("{x:g}")
    axis.set_ticks([], minor=True)
