"""The claims of Fig. 3, from the rows of its table at the middle value of each rule."""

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
    """Each law's largest factors over the lognormal in ``t_c`` and ``rho_f``, and the ``sd`` of the
    first. The paper gives its factors for both measures.
    """
    ratios = {}
    for measure in _MEASURES:
        values = table.pivot(index="sd", columns="law", values=measure)
        ratios[measure] = values[list(FACTORS)].div(values.lognormal, axis=0)
    return pd.DataFrame({m: ratios[m].max() for m in _MEASURES} | {"sd": ratios["t_c"].idxmax()})


def factors(stated: pd.DataFrame, others: Mapping[str, pd.DataFrame]) -> Claim:
    """The verdict on the `peaks` at the stated settings. `others` are those at altered ones."""
    altered = "; ".join(
        "{:.0f} and {:.0f} with ".format(*found.t_c) + name for name, found in others.items()
    )
    spreads = (float(f"{sd:.1g}") for sd in stated.sd)
    return Claim(
        CASCADES_PAPER,
        "At equal mean and spread, lognormal gaps outpace gamma gaps up to {}-fold, and Weibull "
        "gaps up to {}-fold.".format(*FACTORS.values()),
        any(((stated[m] / pd.Series(FACTORS) - 1).abs() <= NEAR).all() for m in _MEASURES),
        "The largest factors that we find are {:.0f} and {:.0f} in time, and {:.0f} and {:.0f} in "
        "the share due to noise. There the gaps' standard deviation is about {:,.0f} and {:,.0f} "
        "times their mean.".format(*stated.t_c, *stated.rho_f, *spreads),
        NAME,
        "Fig. 3b",
        "At the settings that our preprint states, to which the factors are sensitive. In time "
        f"they become {altered}.",
    )


def _at_equal(rows: pd.DataFrame, x: Any, column: str) -> Any:
    """Each law's logarithm of a column at every `x`, or NaN where it has not been simulated."""
    return np.array(
        [
            np.interp(x, x[part.index], np.log(part[column]), left=np.nan, right=np.nan)
            for _, part in rows.groupby("law")
        ]
    )


def _widest(logs: Any) -> float:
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
        f"At equal spread of the gaps the laws differ up to {before[0]:.0f}-fold (threshold) and "
        f"{before[1]:.0f}-fold (SI). At equal shares that shrinks to {after[0]:.1f}-fold and "
        f"{after[1]:.1f}-fold.",
        NAME,
        "Fig. 3c, f",
        f"A factor of up to {max(after):.1f} remains. The paper reports a remainder too, and says "
        f"that the law whose silent edges wake sooner is the faster. So it is in {sum(sooner)} of "
        f"{len(sooner)} clear comparisons.",
    )


def skewness(table: pd.DataFrame) -> Claim:
    """Whether, of two laws with one σ, the more skewed has fewer silent edges and is the faster."""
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
        "renewal-moments",
        "End of the results, and Supplementary Note 8",
        f"The exceptions are where the gaps' standard deviation is {spreads} times their mean."
        if against
        else None,
    )


def accuracy(table: pd.DataFrame) -> Claim:
    """The paper's walk against matched edges, which are checked against the true process."""
    excess = (table.walk / table.matched - 1).dropna().abs()
    cases = [
        f"{row.walk:.1%} against {row.rho_f:.1%} simulated and {row.matched:.1%} from our matched "
        f"solver ({'SI' if row.rule == SI else 'threshold'}, {row.law} gaps, σ = {row.sd:.2g})"
        for _, row in table.loc[excess.groupby(table.rule).idxmax()].iterrows()
    ]
    return Claim(
        CASCADES_PAPER,
        "A master equation in which edges have no memory captures these cascades accurately.",
        bool(excess.max() <= ACCURATE),
        f"At worst it puts the share due to noise at {', and at '.join(cases)}.",
        NAME,
        "Introduction, Fig. 3 and Supplementary Note 7",
        f"The paper itself reports an error of about {ACCURATE:.0%} in one small case, and expects "
        f"less here. For Poisson contacts it is within {excess[table.sd == 1].max():.0%}.",
    )
