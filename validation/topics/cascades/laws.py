"""Fig. 3: what the shape of the gap law does to a cascade, beyond its mean and sd."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import smoulder as sm
from smoulder import solvers
from smoulder._plots import panels
from smoulder.validation.claims import CASCADES_PAPER, Claim
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context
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
from smoulder.validation.topics.cascades.rates import COLOURS, FAMILIES, sparsity

_NAME = "renewal-gap-laws"
_ABSOLUTE, _SI = "absolute threshold", "SI at the rate"
_RULES: dict[str, Any] = {
    _ABSOLUTE: (sm.AbsoluteThreshold, (1, 2, 4)),
    _SI: (sm.SIRate, (0.01, 0.02, 0.05)),
}
_BURSTIEST_GAMMA = 1000
"""Here ρ_f has reached 1, and beyond it a single burst is slow to simulate."""

_SOLVED = {
    ("Weibull", 1.0): ("walk", "matched"),
    ("Weibull", 10.0): ("walk", "matched"),
    ("lognormal", 316.2): ("matched",),
}
"""Where solving is quick. The last point confirms the simulation behind the largest factor."""

_MARKERS = {"walk": "^", "matched": "s"}
_FACTORS = {"gamma": 83, "Weibull": 14}
"""By how much the paper says that lognormal gaps outpace each of these laws."""

_NEAR, _COLLAPSED, _ACCURATE = 0.25, 2, 0.1
"""What we accept: a factor within this share of the paper's, laws within this ratio as one curve,
and a master equation within this share of the matched solver."""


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


def _solved(point: Point, degrees: Any) -> dict[str, float]:
    """ρ_f and its relative error from each kind of edge for which this point is solved."""
    labels = point.labels
    row: dict[str, float] = {}
    kinds = _SOLVED.get((labels["law"], round(labels["sd"], 1)), ())
    for edges in kinds if labels["middle"] else ():
        found = solvers.cascade(sm.Renewal(point.gaps), point.rule, degrees, edges=edges)
        row |= {edges: found.rho_f, f"{edges}_error": found.error}
    return row


def factors(table: pd.DataFrame) -> Iterator[Claim]:
    """How many times the lognormal's ρ_f the other laws reach, under the absolute threshold."""
    shares = table[table.rule == _ABSOLUTE].pivot(index="sd", columns="law", values="rho_f")
    for law, printed in _FACTORS.items():
        ratios = shares[law] / shares.lognormal
        yield Claim(
            CASCADES_PAPER,
            f"At equal mean and spread, lognormal gaps give cascades up to {printed} times as fast "
            f"as {law} gaps.",
            bool(abs(ratios.max() / printed - 1) <= _NEAR),
            f"The largest factor that we find in the share of infections due to noise is "
            f"{ratios.max():.0f}, where the gaps' standard deviation is about "
            f"{float(f'{ratios.idxmax():.1g}'):,.0f} times their mean.",
            _NAME,
        )


def _widest(rows: pd.DataFrame, x: Any) -> float:
    """The largest ratio of two laws' ρ_f at equal `x`, wherever both have been simulated."""
    curves = [
        np.interp(x, x[part.index], np.log(part.rho_f), left=np.nan, right=np.nan)
        for _, part in rows.groupby("law")
    ]
    return float(np.exp(np.max(np.nanmax(curves, axis=0) - np.nanmin(curves, axis=0))))


def collapse(table: pd.DataFrame) -> Claim:
    """Whether the laws share one curve against ξ_E, for each rule by itself."""
    rules = [table[(table.rule == name) & (table.sd >= 1)] for name in _RULES]
    before = [_widest(rows, np.log(rows.sd)) for rows in rules]
    after = [_widest(rows, -np.log1p(-rows.xi_E)) for rows in rules]
    return Claim(
        CASCADES_PAPER,
        "Against the share of silent edges, the cascades of all three gap laws fall near one "
        "curve.",
        max(after) < _COLLAPSED,
        f"At equal shares the laws differ by factors of up to {after[0]:.1f} (threshold) and "
        f"{after[1]:.1f} (SI), against {before[0]:.0f} and {before[1]:.0f} at equal spread of the "
        "gaps.",
        _NAME,
    )


def accuracy(table: pd.DataFrame) -> Claim:
    """The paper's walk against matched edges, which are checked against the true process."""
    excess = (table.walk / table.matched - 1).dropna()
    worst = table.loc[excess.abs().idxmax()]
    return Claim(
        CASCADES_PAPER,
        "A master equation in which edges have no memory captures these cascades accurately.",
        bool(excess.abs().max() <= _ACCURATE),
        f"With gaps of standard deviation {worst.sd:.2g} times their mean, it puts the share due "
        f"to noise at {worst.walk:.2%}. Simulation gives {worst.rho_f:.2%}, and our matched solver "
        f"{worst.matched:.2%}.",
        _NAME,
    )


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
            ax.set(yscale="log", ylim=(7e-4 if name == _ABSOLUTE else 5e-3, 1.5))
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
        pd.DataFrame(sparsity(point.gaps) | _solved(point, degrees) for point in points)
    )
    yield Plot(
        _NAME,
        "The gap law matters mostly through the share of silent edges (Fig. 3)",
        "The more infections are left to noise, the slower the cascade. Gap laws with the same "
        "mean and σ give very different cascades (b, e), but similar ones at the same share of "
        "edges with no contact in the last window (c, f). The insets enlarge what difference "
        "remains, and show the rate at which silent edges wake. Open symbols solve the master "
        "equation for the law of their colour, where that is quick. The paper's version has "
        f"converged to {table.walk_error.max():.1%}, so its distance from the simulation is not "
        "due to keeping too few edge states. It comes from the mean-field assumption that an edge "
        "has no memory. We accept the paper's "
        f"factors between laws within {_NEAR:.0%}, one curve if bursty laws stay within a factor "
        f"of {_COLLAPSED}, and its equation within {_ACCURATE:.0%} of the matched solver. "
        f"{SETTING} The window is 1, and degrees are lognormal (mean 7, sd 1). "
        + sizes(table, runs),
        _draw(table),
        table,
    )
    middle = table[table.middle]
    yield collapse(middle)
    yield from factors(middle)
    yield accuracy(middle)
