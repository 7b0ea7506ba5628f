"""Judging the paper's claims about trees, on tables from `grid.assemble` with swapped gaps."""

import itertools
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from smoulder import SI, Steps
from smoulder.validation.claims import BURSTS_PAPER, MOSTLY, UNEXPLAINED, Claim, tends
from smoulder.validation.page import Finding, Item
from smoulder.validation.topics.bursts import equations
from smoulder.validation.topics.bursts.models import (
    DEGREES,
    LOW_DEGREES,
    PROBABILISTIC,
    RULE_NAMES,
    TOLERANCE,
    TWO_STEP,
)

Tables = Mapping[SI | Steps, pd.DataFrame]

RESOLUTION = 0.01
"""Two swapped sequences give rates that differ by up to about this share, so less is a tie."""

_OBSERVATIONS = {
    "(i) a falls with M": ("M", "a", -1),
    "(ii) a rises with α": ("alpha", "a", 1),
    "(iii) a rises with k": ("k", "a", 1),
    "(iv) a/a₀ is further below 1 for smaller α": ("alpha", "ratio", 1),
}
"""What is varied, what should move, and in which direction."""

_FOURTH = list(_OBSERVATIONS)[-1]
_WHERE_OBSERVED = "Sections III B and IV B, and Figs. 2 and 4"


def _pairs(table: pd.DataFrame, varied: str, column: str, direction: int) -> pd.DataFrame:
    """All pairs of points that differ only in `varied`. ``lead`` is above 0 where they agree."""
    fixed = [name for name in ("alpha", "M", "k") if name != varied]
    rows = table.loc[(table.M > 0) | (column != "ratio"), [*fixed, varied, column]]
    pairs = rows.merge(rows, on=fixed, suffixes=("_low", "_high"))
    pairs = pairs[pairs[f"{varied}_low"] < pairs[f"{varied}_high"]]
    return pairs.assign(lead=direction * np.log(pairs[f"{column}_high"] / pairs[f"{column}_low"]))


def _tally(tables: Tables) -> pd.DataFrame:
    """For each rule and observation, how many pairs of points agree, tie and disagree."""
    rows = []
    for (rule, table), (name, test) in itertools.product(tables.items(), _OBSERVATIONS.items()):
        lead = _pairs(table, *test).lead
        agree, ties = (lead > RESOLUTION).sum(), (lead.abs() <= RESOLUTION).sum()
        rows.append((RULE_NAMES[rule], name, agree, ties, lead.size - agree - ties))
    return pd.DataFrame(rows, columns=["rule", "observation", "agree", "tie", "disagree"])


def _borne_out(tally: pd.DataFrame) -> bool:
    return bool(((tally.disagree == 0) & (tally.agree > tally.tie)).all())


def _exceptions(tables: Tables) -> pd.DataFrame:
    """The pairs of points that go against observation (iv)."""
    pairs = pd.concat(
        _pairs(table, *_OBSERVATIONS[_FOURTH]).assign(rule=RULE_NAMES[rule])
        for rule, table in tables.items()
    )
    columns = ["rule", "k", "M", "alpha_low", "ratio_low", "alpha_high", "ratio_high"]
    return pairs.loc[pairs.lead < -RESOLUTION, columns].sort_values(
        ["rule", "k", "M"], ascending=[False, True, True]
    )


def _name_exception(exceptions: pd.DataFrame, memories: int) -> str:
    """The rule, the degree and the pair of α at which (iv) fails for most values of M."""
    groups = exceptions.groupby(["rule", "k", "alpha_low", "alpha_high"], sort=False)
    rows = max((rows for _, rows in groups), key=len)
    row = rows.iloc[(len(rows) - 1) // 2]
    rules = " and ".join(name.split()[0] for name in exceptions.rule.unique())
    return (
        f"The exceptions are at k = {', '.join(map(str, sorted(set(exceptions.k))))}, under "
        f"{rules} contagion. "
        f"With {row.k} links a node, {row.rule.split()[0]} contagion breaks it at {len(rows)} of "
        f"{memories} memories. At {row.M:g}, burstier gaps (exponent {row.alpha_low:g}) lose "
        f"{1 - row.ratio_low:.0%} of the rate; milder ({row.alpha_high:g}) lose "
        f"{1 - row.ratio_high:.0%}."
    )


def _slowdown(table: pd.DataFrame) -> float:
    return 1 - table.set_index(["alpha", "M", "k"]).ratio[1.5, 0.3, 4]


def observations(swapped: Tables, copula: Tables) -> Iterator[Item]:
    """The paper's four observations on the growth rate, each tried at every degree."""
    tally, exceptions = _tally(swapped), _exceptions(swapped)
    first, fourth = (tally[(tally.observation == _FOURTH) == last] for last in (False, True))
    yield Claim(
        BURSTS_PAPER,
        "Outbreaks grow more slowly with more memory, burstier gaps and fewer links "
        "(observations i to iii).",
        _borne_out(first),
        f"{first.agree.sum():,} comparisons agree, {first.tie.sum()} tie and "
        f"{first.disagree.sum()} disagree. In the paper's main example, a memory of 0.3 slows "
        f"growth by {_slowdown(swapped[TWO_STEP]):.0%} ({_slowdown(copula[TWO_STEP]):.0%} with "
        "our default generator).",
        "bursts-fig2",
        _WHERE_OBSERVED,
    )
    by_rule = [tends(row.agree, row.disagree) for row in fourth.itertuples()]
    yield Claim(
        BURSTS_PAPER,
        "The burstier the gaps, the more memory tends to slow an outbreak (observation iv).",
        all(by_rule),
        f"{fourth.agree.sum()} comparisons agree, {fourth.tie.sum()} tie and "
        f"{fourth.disagree.sum()} disagree.",
        "bursts-exceptions" if len(exceptions) else "bursts-fig2",
        _WHERE_OBSERVED,
        _name_exception(exceptions, swapped[TWO_STEP].M.nunique() - 1) if len(exceptions) else None,
    )
    both = pd.concat({"swapping": tally, "copula": _tally(copula)}, names=["generator"])
    yield Finding(
        "The paper's four observations, degree by degree",
        "Each observation is tried on every pair of points that differ only in the quantity that "
        f"it names, at k = {', '.join(map(str, DEGREES))}. Nothing is averaged. Values within "
        f"{RESOLUTION:.0%} of each other count as a tie, since two swapped sequences differ by "
        "about that much. Observations (i) to (iii) are reproduced if, with swapping and under "
        "both rules, no pair disagrees and most pairs agree. Observation (iv) is a tendency, so "
        f"under each rule {MOSTLY:.0%} of the pairs that do not tie must agree.",
        both.reset_index("generator"),
        "bursts-observations",
    )
    if len(exceptions):
        names = ["smaller α", "its a/a₀", "larger α", "a/a₀ there"]
        yield Finding(
            "The exceptions to observation (iv)",
            "The paper finds that memory tends to slow an outbreak more when α is smaller. With "
            f"its own swapping, that holds in {fourth.agree.sum()} comparisons. In those below, "
            "the larger α has the lower a/a₀, and so the greater slowdown.",
            exceptions.set_axis(["rule", "k", "M", *names], axis=1),
            "bursts-exceptions",
            digits=3,
        )


def _eq16(table: pd.DataFrame, error: float) -> Claim:
    lines = equations.eq15(table).groupby("alpha")[["g0", "g1"]].first().to_numpy()
    ordered = bool((lines > 0).all() and (np.diff(lines, axis=0) < 0).all())
    return Claim(
        BURSTS_PAPER,
        "The time to a node's first onward infection scales linearly with memory, more so for "
        "burstier gaps (Eq. 16).",
        bool(error <= TOLERANCE) and ordered,
        f"A straight line fits within {error:.1%} ({TOLERANCE:.0%} allowed). Its height and slope "
        f"{'are' if ordered else 'are not'} both positive and larger for burstier gaps.",
        "bursts-fig3",
        "Eq. 16 and Fig. 3e",
    )


def _eq14(swapped: Tables, errors: pd.DataFrame) -> Claim:
    """The verdict on Eq. 14. `errors` has a row of `equations.errors` for each rule."""
    drifts = [
        (table.groupby(["alpha", "k"])["product"].transform("first") / table["product"] - 1).abs()
        for table in (swapped[TWO_STEP], swapped[PROBABILISTIC])
    ]
    return Claim(
        BURSTS_PAPER,
        "Overall, memory changes the growth rate only through the time to a node's first onward "
        "infection (Eq. 14).",
        bool(errors.unexplained.max() < UNEXPLAINED),
        "Rate × time deviates from its mean over the memories by up to {:.1%} (two-step) and "
        "{:.1%} (probabilistic), with medians of {:.1%} and {:.1%}, ".format(
            *errors.largest, *errors["median"]
        )
        + f"while the rate falls by up to {1 - swapped[TWO_STEP].ratio.min():.0%}. That leaves at "
        f"most {errors.unexplained.max():.0%} of the effect unexplained.",
        "bursts-fig3",
        "Eq. 14 and Figs. 3a and 5a",
        f"It is not exact. Predicted from the case without memory, the rate is off by up to "
        f"{drifts[0].max():.1%} (two-step) and {drifts[1].max():.1%} (probabilistic).",
    )


def _approximations(rule: SI | Steps, table: pd.DataFrame, errors: pd.DataFrame) -> Claim:
    """The verdict on one rule's fitted equations. The first row of `errors` is for ⟨r_s⟩."""

    def listed(values: pd.Series) -> str:
        return ", ".join(f"{value:.1%} (Eq. {number})" for number, value in values.items())

    name, numbers = RULE_NAMES[rule].split()[0], f"Eqs. {errors.index[0]}–{errors.index[-1]}"
    caveat = (
        f"As approximations. The largest errors are {listed(errors.largest)}. With the paper's "
        f"way of fitting alone they are {listed(errors.stepwise)}."
    )
    rescued = (errors.stepwise_unexplained >= UNEXPLAINED) & (errors.unexplained < UNEXPLAINED)
    for number in errors.index[rescued]:
        caveat += f" Eq. {number} holds only with our refit."
    if rule == TWO_STEP:
        caveat += (
            " Eq. 17 fixes the floor r_min at 1, and the paper itself remarks that the fitted "
            "floor departs from that. With a free floor its largest error is "
            f"{equations.with_a_free_floor(table):.1%}."
        )
    else:
        narrower = equations.errors(equations.predictions(rule, table[table.k < max(DEGREES)]))
        caveat += (
            f" Eq. 30's is {narrower.largest[30]:.1%}, by the better way, if k = {max(DEGREES)} is "
            "left out of the fit."
        )
    return Claim(
        BURSTS_PAPER,
        f"Fitted formulas approximate the first onward time and the slowdown of {name} contagion "
        f"({numbers}).",
        bool(errors.unexplained.max() < UNEXPLAINED),
        "Each equation takes the better of the paper's way of fitting and our joint refit. "
        f"The median errors are {listed(errors['median'])}. Eq. {errors.unexplained.idxmax()} "
        f"leaves the most of its effect unexplained, {errors.unexplained.max():.0%}.",
        "bursts-slowdown",
        numbers,
        caveat,
    )


def fitted_equations(swapped: Tables, predicted: Tables) -> Iterator[Claim]:
    """Eqs. 14, 16 to 20 and 30 to 32. `predicted` is from `equations.predictions`."""
    two, chance = (equations.errors(predicted[rule]) for rule in (TWO_STEP, PROBABILISTIC))
    yield _eq14(swapped, pd.concat([two.loc[[14]], chance.loc[[14]]]))
    yield _eq16(swapped[TWO_STEP], two.largest[16])
    yield _approximations(TWO_STEP, swapped[TWO_STEP], two.loc[17:])
    yield _approximations(PROBABILISTIC, swapped[PROBABILISTIC], chance.loc[30:])


def error_table(predicted: Mapping[str, Tables]) -> Finding:
    """Each equation's largest error at each α, for each generator in `predicted`."""
    rows = pd.concat(
        table.assign(generator=generator, rule=RULE_NAMES[rule], error=100 * table.error.abs())
        for generator, tables in predicted.items()
        for rule, table in tables.items()
    )
    keys = ["generator", "rule", "equation", "constants"]
    errors = rows.pivot_table("error", keys, "alpha", "max", sort=False)
    return Finding(
        "The largest error of each fitted equation, in per cent",
        "Eq. 14 predicts a from ⟨r_s⟩ and the mean of a⟨r_s⟩ over M. Eq. 16 predicts g, Eqs. 17 "
        "and 30 predict ⟨r_s⟩, and the others predict a/a₀ at k = "
        f"{', '.join(map(str, LOW_DEGREES))}. Eqs. 19, 20 and 32 are limits, and are tried only "
        "at the α to which the paper applies them. The paper finds the constants from Eq. 15's "
        "at each M; we also fit them to all values of ⟨r_s⟩ together. The paper offers these "
        "equations as approximations and gives no tolerance. We count one as reproduced if, with "
        "swapping and the better of the two ways, its root mean square error is under "
        f"{UNEXPLAINED:.0%} of the effect that it describes, both in logarithms. That effect is "
        "the change of a with M for Eq. 14, the change of ⟨r_s⟩ with M and k for Eqs. 17 and 30, "
        "and the slowdown for the others. The errors depend on the degrees that are fitted.",
        errors.rename(columns="α = {:g}".format).reset_index(),
        "bursts-equations",
        digits=2,
    )
