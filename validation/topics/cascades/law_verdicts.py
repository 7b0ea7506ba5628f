"""The claims of Fig. 3, from the rows of its table at the middle value of each rule.

`grids` defines the symbols.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from smoulder.validation.claims import CASCADES_PAPER, UNEXPLAINED, Claim, tends

NAME = "renewal-gap-laws"
ABSOLUTE, SI = "absolute threshold", "SI at the rate"

FACTORS = {"gamma": 83, "Weibull": 14}
"""By how much the paper says that lognormal gaps outpace each of these laws."""

NEAR = 0.25
"""A factor is reproduced within this share of the paper's, which allows for our coarser grid."""

ACCURATE = 0.15
"""The master equation's error in the one case for which the paper states it. It expects less in
the cases of Fig. 3."""

CLEAR = 1.25
"""Two simulated values of ρ_f differ clearly at this ratio, which is some three standard errors."""

_MEASURES = ("t_c", "rho_f")

_TIE = 1e-3
"""Values of skewness or of ξ_E count as equal within this share, which is far above rounding."""


def peaks(table: pd.DataFrame) -> pd.DataFrame:
    """By what largest factor gamma and Weibull gaps are slower than lognormal ones.

    The columns are the factors in ``t_c`` and in ``rho_f``, which the paper gives both, and the
    ``sd`` at which the first peaks, with its ``stderr``.
    """
    ratios = {}
    for measure in _MEASURES:
        values = table.pivot(index="sd", columns="law", values=measure)
        ratios[measure] = values[list(FACTORS)].div(values.lognormal, axis=0)
    found = pd.DataFrame({m: ratios[m].max() for m in _MEASURES} | {"sd": ratios["t_c"].idxmax()})
    noise = table.set_index(["law", "sd"]).pipe(lambda rows: rows.t_c_stderr / rows.t_c)
    errors = [np.hypot(noise[law, sd], noise["lognormal", sd]) for law, sd in found.sd.items()]
    return found.assign(stderr=found.t_c * errors)


def factors(stated: pd.DataFrame, others: Mapping[str, pd.DataFrame]) -> Claim:
    """The verdict on the `peaks` at the stated settings. `others` are those at altered ones."""
    altered = "; ".join(
        "{:.0f} and {:.0f} ({:.0f} and {:.0f}) with ".format(*found.t_c, *found.rho_f) + name
        for name, found in others.items()
    )
    times = (f"{row.t_c:.1f} ± {row.stderr:.1f}" for _, row in stated.iterrows())
    spreads = (float(f"{sd:.1g}") for sd in stated.sd)
    return Claim(
        CASCADES_PAPER,
        "At equal mean and spread, lognormal gaps outpace gamma gaps up to {}-fold, and Weibull "
        "gaps up to {}-fold.".format(*FACTORS.values()),
        any(((stated[m] / pd.Series(FACTORS) - 1).abs() <= NEAR).all() for m in _MEASURES),
        "The largest factors that we find are {} and {} in time, and {:.0f} and {:.0f} in ρ_f, "
        "the share due to noise. There the gaps' standard deviation is about {:,.0f} and {:,.0f} "
        "times their mean.".format(*times, *stated.rho_f, *spreads),
        NAME,
        "Fig. 3b",
        "At the settings in the preprint that we read, to which the factors are sensitive. In time "
        f"(and in ρ_f) they become {altered}.",
    )


def _at_equal(rows: pd.DataFrame, x: Any, column: str) -> Any:
    """For each law, the log of `column` interpolated at every `x`; NaN beyond its own points."""
    return np.array(
        [
            np.interp(x, x[part.index], np.log(part[column]), left=np.nan, right=np.nan)
            for _, part in rows.groupby("law")
        ]
    )


def _widest(logs: Any) -> float:
    """The largest ratio between two laws, given the logarithms from `_at_equal`."""
    return float(np.exp(np.max(np.nanmax(logs, axis=0) - np.nanmin(logs, axis=0))))


def collapse(table: pd.DataFrame) -> Claim:
    """Whether ξ_E removes most of the spread between the laws, for each rule by itself."""
    before, after, sooner = [], [], []
    for name in ABSOLUTE, SI:
        rows = table[(table.rule == name) & (table.sd >= 1)]
        shares, waking = (_at_equal(rows, -np.log1p(-rows.xi_E), y) for y in ("rho_f", "xi_mu"))
        before.append(_widest(_at_equal(rows, np.log(rows.sd), "rho_f")))
        after.append(_widest(shares))
        slower = shares[:, None] - shares > np.log(CLEAR)
        sooner += list((waking[:, None] < waking)[slower])
    return Claim(
        CASCADES_PAPER,
        "Against the share of silent edges, the cascades of three gap laws collapse approximately "
        "onto one curve.",
        bool((np.log(after) < UNEXPLAINED * np.log(before)).all()),
        "At equal spread of the gaps, the share due to noise (ρ_f) differs between the laws up to "
        f"{before[0]:.0f}-fold (threshold) and {before[1]:.0f}-fold (SI). At equal shares of "
        f"silent edges that shrinks to {after[0]:.1f}-fold and {after[1]:.1f}-fold.",
        NAME,
        "Fig. 3c, f",
        f"A factor of up to {max(after):.1f} remains. The paper reports a remainder too, and says "
        f"that the law whose silent edges wake sooner is the faster. So it is in {sum(sooner)} of "
        f"{len(sooner)} clear comparisons.",
    )


def _failures(silent: pd.DataFrame) -> str:
    """A sentence for each setting at which a more skewed law has more silent edges."""
    text = ""
    for (sd, window), rows in silent.groupby(["sd", "window"]):
        ranked = rows.sort_values("skewness", ascending=False)
        if not ranked.xi_E.is_monotonic_increasing:
            shares = ", ".join(f"{row.xi_E:.3g} ({row.law})" for _, row in ranked.iterrows())
            text += (
                f" It fails at σ = {sd:g} with a window of {window:g}, where the silent shares, "
                f"most skewed first, are {shares}."
            )
    return text


def skewness(table: pd.DataFrame, elsewhere: pd.DataFrame) -> Claim:
    """Whether, of two laws with one σ, the more skewed has fewer silent edges and is the faster.

    `elsewhere` has the laws' skewness and ξ_E at other values of σ and η, for the caveat.
    """
    pairs = table.merge(table, on=["rule", "sd"], suffixes=("", "_other"))
    pairs = pairs[pairs.skewness - pairs.skewness_other > _TIE * pairs.skewness.abs()]
    once = pairs[pairs.rule == ABSOLUTE]  # The rule has no bearing on ξ_E.
    # Near ξ_E = 1 the laws are told apart by their shares of active edges.
    silent = np.log(once.xi_E / (1 - once.xi_E) * (1 - once.xi_E_other) / once.xi_E_other)
    slower = np.log(pairs.rho_f / pairs.rho_f_other)
    counts, against = [], []
    for rows, logs, tie in (once, silent, _TIE), (pairs, slower, np.log(CLEAR)):
        counts += [(int((logs < -tie).sum()), int((logs > tie).sum()))]
        against += list(rows.sd[logs > tie])
    spreads = ", ".join(f"{sd:.2g}" for sd in sorted(set(against)))
    return Claim(
        CASCADES_PAPER,
        "As a rule of thumb, of two gap laws the more skewed has fewer silent edges and the faster "
        "cascade.",
        all(tends(*count) for count in counts),
        "At equal mean and spread, {} comparisons of silent edges agree and {} disagree. Of the "
        "clear comparisons of speed, {} agree and {} disagree.".format(*counts[0], *counts[1]),
        NAME,
        "End of the results, and Supplementary Note 8",
        "The counts are only for a window of 1, and for gaps whose standard deviation σ is from "
        f"{table.sd.min():.2g} to {table.sd.max():,.0f} times their mean."
        + (f" The exceptions are where it is {spreads} times their mean." if against else "")
        + _failures(elsewhere),
    )


def accuracy(table: pd.DataFrame) -> Claim:
    """The paper's walk against matched edges, which are checked against the true process."""
    excess = (table.walk / table.matched - 1).dropna().abs()
    solved = table.loc[excess.index]
    poisson, bursty = solved[solved.sd == 1], solved[solved.sd > 1]
    cases = [
        f"{row.walk:.1%} against {row.rho_f:.1%} simulated and {row.matched:.1%} from our matched "
        f"solver ({'SI' if row.rule == SI else 'threshold'}, {row.law} gaps, σ = {row.sd:.2g})"
        for _, row in table.loc[excess.groupby(table.rule).idxmax()].iterrows()
    ]
    return Claim(
        CASCADES_PAPER,
        "A master equation in which edges have no memory captures these cascades accurately.",
        bool(excess.max() <= ACCURATE),
        f"We solve it in only {len(bursty)} bursty settings. At each rule's worst, it puts the "
        f"share due to noise at {', and at '.join(cases)}.",
        NAME,
        "Introduction, Fig. 3 and Supplementary Note 7",
        f"The paper itself reports an error of about {ACCURATE:.0%} in one small case, and expects "
        f"less here. For Poisson contacts it is within {excess[poisson.index].max():.1%} of the "
        f"matched solver, and {(poisson.walk / poisson.rho_f - 1).abs().max():.1%} of simulation.",
    )
