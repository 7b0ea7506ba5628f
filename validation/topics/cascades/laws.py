"""Fig. 3: what the shape of the gap law does to a cascade, beyond its mean and sd."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import smoulder as sm
from smoulder import solvers
from smoulder._plots import panels
from smoulder.validation.page import Finding, Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.cascades import law_verdicts
from smoulder.validation.topics.cascades.grids import (
    NOISE,
    SD_LABEL,
    SETTING,
    SHADES,
    SHARE_LABEL,
    Point,
    decades,
    heading,
    simulated,
    sizes,
)
from smoulder.validation.topics.cascades.law_verdicts import (
    ABSOLUTE,
    ACCURATE,
    CLEAR,
    NAME,
    NEAR,
    SI,
)
from smoulder.validation.topics.cascades.rates import COLOURS, FAMILIES, sparsity

_RULES: dict[str, Any] = {
    ABSOLUTE: (sm.AbsoluteThreshold, (1, 2, 4)),
    SI: (sm.SIRate, (0.01, 0.02, 0.05)),
}
_BURSTIEST_GAMMA = 1000
"""The largest σ for gamma gaps. By then ρ_f has reached 1, and beyond it a single burst is slow to
simulate."""

_SOLVED = {("Weibull", 1.0): ("walk", "matched"), ("gamma", 10.0): ("walk", "matched")}
_SOLVED_IN_FULL = {("Weibull", 10.0): ("walk", "matched"), ("lognormal", 316.2): ("matched",)}
"""The laws and values of σ at which solving is quick, with the kinds of edge that are solved there.
The second table is added by ``--full``, and its last point confirms the simulation behind the
largest factor."""

_MARKERS = {"walk": "^", "matched": "s"}

_ALTERED = {
    "a noise of 5e-5": (5e-5, 7, 0.4),
    "a mean degree of 12": (NOISE, 12, 0.4),
    "a cutoff of 0.9": (NOISE, 7, 0.9),
}
"""Settings of (noise, mean degree, cutoff), each with one value changed from the paper's."""

_UNSIMULATED = ((0.1, 1), (2, 10))
"""Values of σ and η beyond Fig. 3's, at which the rule on skewness is known to fail."""


def _silent_shares() -> pd.DataFrame:
    """Each law's skewness and ξ_E at the `_UNSIMULATED` settings."""
    return pd.DataFrame(
        {"law": name, "sd": sd, "window": window, "skewness": family(1, sd).skewness}
        | sparsity(family(1, sd), window)
        for sd, window in _UNSIMULATED
        for name, family in FAMILIES.items()
    )


def _points(spreads: Any) -> list[Point]:
    """Every family at each rule's middle value, and Weibull gaps at the other two."""
    return [
        Point(
            family(1, sd),
            rule(value, 1, NOISE),
            {"rule": title, "value": value, "middle": value == values[1], "law": name, "sd": sd},
        )
        for title, (rule, values) in _RULES.items()
        for value in values
        for name, family in FAMILIES.items()
        if value == values[1] or name == "Weibull"
        for sd in spreads
        if name != "gamma" or sd <= _BURSTIEST_GAMMA
    ]


def _solved(context: Context, point: Point, degrees: Any) -> dict[str, float]:
    """ρ_f and its relative error from each kind of edge for which this point is solved."""
    labels = point.labels
    row: dict[str, float] = {}
    solved = _SOLVED | _SOLVED_IN_FULL if context.full else _SOLVED
    kinds = solved.get((labels["law"], round(labels["sd"], 1)), ())
    for edges in kinds if labels["middle"] else ():
        found = solvers.cascade(sm.Renewal(point.gaps), point.rule, degrees, edges=edges)
        row |= {edges: found.rho_f, f"{edges}_error": found.error}
    return row


def _altered(context: Context, stated: pd.DataFrame, nodes: int, runs: int) -> pd.DataFrame:
    """The points behind the largest factors, with one setting altered at a time.

    By default they stay at the σ of the `stated` peaks. The full report tries its neighbours too.
    """
    steps = decades(-0.5, 0.5, 2) if context.full else np.ones(1)
    cases = {
        (name, float(f"{sd * step:.4g}"))
        for law, sd in stated.sd.items()
        for name in (str(law), "lognormal")
        for step in steps
        if law != "gamma" or sd * step <= _BURSTIEST_GAMMA
    }
    tables = []
    for setting, (noise, degree, cutoff) in _ALTERED.items():
        rule = sm.AbsoluteThreshold(2, 1, noise)
        points = [
            Point(FAMILIES[law](1, sd), rule, {"setting": setting, "law": law, "sd": sd})
            for law, sd in sorted(cases)
        ]
        tables.append(
            simulated(context, points, sm.LognormalDegrees(degree, 1), nodes, runs, cutoff)
        )
    return pd.concat(tables, ignore_index=True)


def _insets(ax: Any, rows: pd.DataFrame) -> None:
    """The paper's two insets: the right-hand end on linear axes, and how fast edges wake."""
    close, waking = ax.inset_axes((0.12, 0.67, 0.29, 0.25)), ax.inset_axes((0.55, 0.67, 0.29, 0.25))
    for law, part in rows.groupby("law"):
        close.plot(part.xi_E, part.rho_f, ".-", color=COLOURS[str(law)], lw=1)
        waking.plot(part.xi_E, part.xi_mu, ".-", color=COLOURS[str(law)], lw=1)
    for inset, title, top in (close, "$ρ_f$, close up", 0.2), (waking, "waking rate $ξ_μ$", 0.1):
        inset.set(xlim=(0.85, 1), ylim=(0, top), xticks=(0.9, 1), yticks=(0, top))
        inset.set_title(title, fontsize=9, pad=3)
        inset.tick_params(labelsize=8, pad=1)


def _draw(table: pd.DataFrame) -> Any:
    figure, axes = panels(2, 3, width=3.9, height=3.6)
    for (values, laws, together), letters, name in zip(
        (axes[:3], axes[3:]), ("abc", "def"), _RULES, strict=True
    ):
        rows = table[table.rule == name]
        weibull, middle = rows[rows.law == "Weibull"], rows[rows.middle]
        for shade, (value, part) in zip(SHADES, weibull.groupby("value"), strict=True):
            values.plot(part.sd, part.rho_f, ".-", color=shade, label=f"{value:g}")
        values.legend(loc="lower right", frameon=False, title=name)
        for law, colour in COLOURS.items():
            part = middle[middle.law == law]
            for ax, x in (laws, part.sd), (together, part.xi_E):
                ax.errorbar(x, part.rho_f, part.rho_f_stderr, fmt=".-", color=colour, label=law)
            for edges, marker in _MARKERS.items():
                laws.plot(part.sd, part[edges], marker, color=colour, ms=8, mfc="none", zorder=3)
        _insets(together, middle)
        titles = "Weibull gaps", *[f"{name} {middle.value.iloc[0]:g}"] * 2
        for ax, letter, title in zip((values, laws, together), letters, titles, strict=True):
            heading(ax, letter, title)
            ax.set(yscale="log", ylim=(7e-4 if name == ABSOLUTE else 5e-3, 1.5))
        for ax in values, laws:
            ax.set(xlabel=SD_LABEL, xscale="log")
        values.set_ylabel(SHARE_LABEL)
        together.set_xlabel("share of silent edges, $ξ_E$")
    names = [*(f"{law} gaps" for law in COLOURS), "the paper's equation", "the matched solver"]
    marks = [laws.plot([], marker, color="k", mfc="none")[0] for marker in _MARKERS.values()]
    handles: list[Any] = [*laws.containers, *marks]
    figure.legend(handles, names, loc="outside upper center", ncols=5)
    return figure


def gap_laws(context: Context) -> Iterator[Item]:
    """Fig. 3."""
    each, nodes, runs = context.size((2, 15_000, 2), (4, 30_000, 2))
    degrees, spreads = sm.LognormalDegrees(7, 1), decades(-0.5, 4, each)
    points = _points(spreads)
    table = simulated(context, points, degrees, nodes, runs)
    table = table.join(
        pd.DataFrame(
            {"skewness": point.gaps.skewness}
            | sparsity(point.gaps)
            | _solved(context, point, degrees)
            for point in points
        )
    )
    yield Plot(
        NAME,
        "The gap law matters mostly through the share of silent edges (Fig. 3)",
        "The more infections are left to noise, the slower the cascade. Gap laws with the same "
        "mean and σ give very different cascades (b, e), but similar ones at the same share of "
        "edges with no contact in the last window (c, f). The insets enlarge what difference "
        "remains, and show the rate at which silent edges wake. Open symbols solve the master "
        "equation for the law of their colour, where that is quick. The paper's version has "
        f"converged to {table.walk_error.max():.1%}, so its distance from the simulation is not "
        "due to keeping too few edge states. It comes from the mean-field assumption that an edge "
        "has no memory. We accept the paper's "
        f"factors between laws within {NEAR:.0%}, and its equation within {ACCURATE:.0%} of the "
        "matched solver. The collapse is an approximation, whose effect is the logarithm of the "
        f"widest ratio between bursty laws. Two cascades differ clearly at a ratio of {CLEAR}. "
        f"{SETTING} The window is 1, and degrees are lognormal (mean 7, sd 1). "
        + sizes(table, runs),
        _draw(table),
        table,
    )
    middle = table[table.middle]
    stated = law_verdicts.peaks(middle[middle.rule == ABSOLUTE])
    altered = _altered(context, stated, nodes, runs)
    yield Finding(
        "How the factors between gap laws depend on the settings",
        "The cascades behind the largest factors of Fig. 3b, with one of the paper's settings "
        "altered at a time. A factor is a law's t_c or ρ_f over the lognormal's at the same σ. "
        "These are ways in which the paper's factors could arise. We do not know that any is the "
        "cause.",
        altered,
        "renewal-factors",
        digits=3,
    )
    others = {name: law_verdicts.peaks(altered[altered.setting == name]) for name in _ALTERED}
    yield law_verdicts.collapse(middle)
    yield law_verdicts.skewness(middle, _silent_shares())
    yield law_verdicts.factors(stated, others)
    yield law_verdicts.accuracy(middle)
