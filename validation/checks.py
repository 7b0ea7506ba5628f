"""Checks: a claim, the numbers that bear on it, and how they are judged.

A deterministic check passes or fails by its tolerance. A statistical one carries a p-value, and
is judged against a level that the report shares out among all of them (Bonferroni).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from smoulder._arrays import Floats

WEAKEST = 0.05
"""A statistical check that would miss a relative error this large counts only as a finding."""

FALSE_ALARM = 2e-4
"""The chance that a correct build fails any check. It is a fifth of the promised 1 in 1,000,
which leaves room for the tails of a sample mean being heavier than normal."""


@dataclass(frozen=True)
class Check:
    """One claim. `table` has the columns case, expected and found, and stderr if it is random."""

    claim: str
    table: pd.DataFrame
    statistic: str
    p_value: float | None = None
    within_tolerance: bool = True
    sides: tuple[str, str] = ("theory", "simulation")
    detects: Callable[[float], float] | None = None
    """For a statistical check, the smallest relative error that it would detect at a level."""

    def sensitivity(self, level: float) -> str:
        """A sentence on the smallest error that the check would detect at this level."""
        error = self.detects(level) if self.detects else math.inf
        if error < 10:
            return f"It would detect an error of {100 * float(f'{error:.2g}'):g}%."
        return "It cannot detect an error of scale."

    def passed(self, level: float) -> bool:
        """The verdict, given the level allotted to each statistical check."""
        return self.within_tolerance and (self.p_value is None or self.p_value >= level)


def _mean_error(
    table: pd.DataFrame, slack: ArrayLike, runs: int | None, tails: int, level: float
) -> float:
    """The least error, common to all cases, that would fail a check on means half of the time."""
    tail = level / (tails * len(table))
    z = -(special.ndtri(tail) if runs is None else special.stdtrit(runs - 1, tail))
    errors = (z * table.stderr + np.asarray(slack)) / table.expected.abs()
    return float(errors[table.stderr > 0].fillna(math.inf).min()) if table.stderr.any() else 0.0


def _scale_error(ordered: Floats, size: float, share: float, level: float) -> float:
    """The least relative stretching of the sample `ordered` that a Kolmogorov test would detect.

    The test has `size` samples, and is given the share `share` of the level.
    """
    distance = math.sqrt(math.log(2 / (level * share)) / (2 * size))
    ranks = np.linspace(0, 1 - distance, 200) if distance < 1 else np.zeros(0)
    low, high = (np.quantile(ordered, r, method="lower") for r in (ranks, ranks + distance))
    usable = (low > 0) & (high < math.inf)
    # An atom moves at any stretching, which says nothing of what is seen of a change in its law.
    usable &= high > low
    return float(np.min(high[usable] / low[usable], initial=math.inf)) - 1


def _least(errors: Sequence[Callable[[float], float]], level: float) -> float:
    return min(error(level) for error in errors)


def _table(cases: Sequence[object], **columns: ArrayLike) -> pd.DataFrame:
    if not len(cases):
        raise ValueError("A check needs at least one case.")
    numbers = {n: np.broadcast_to(np.asarray(v, float), len(cases)) for n, v in columns.items()}
    return pd.DataFrame({"case": [str(case) for case in cases], **numbers})


def values_agree(
    claim: str,
    cases: Sequence[object],
    expected: ArrayLike,
    found: ArrayLike,
    *,
    rtol: float = 0.0,
    atol: float = 0.0,
    sides: tuple[str, str] = ("expected", "found"),
) -> Check:
    """Two routes to the same numbers differ by at most ``atol + rtol × |expected|``."""
    table = _table(cases, expected=expected, found=found)
    gap = (table.found - table.expected).abs()
    within = bool((gap <= atol + rtol * table.expected.abs()).all())
    if atol or not rtol:
        allowed = f"{atol:.2g}" + (f" + {rtol:.2g} relative" if rtol else "")
        statistic = f"largest difference {gap.max(skipna=False):.2g}; allowed {allowed}"
    else:
        worst = (gap / table.expected.abs()).where(gap != 0, 0.0).max(skipna=False)
        statistic = f"largest relative difference {worst:.2g}; allowed {rtol:.2g}"
    return Check(claim, table, statistic, within_tolerance=within, sides=sides)


def holds(claim: str, verdict: bool, statistic: str, table: pd.DataFrame) -> Check:
    """A deterministic claim that is not an equality, with any table of the numbers behind it."""
    return Check(claim, table, statistic, within_tolerance=bool(verdict))


def means_agree(
    claim: str,
    cases: Sequence[object],
    expected: ArrayLike,
    found: ArrayLike,
    stderr: ArrayLike,
    *,
    runs: int | None = None,
    slack: ArrayLike = 0.0,
    sides: tuple[str, str] = ("theory", "simulation"),
) -> Check:
    """Simulated means lie within their errors of the expected ones.

    Give `runs` where the standard errors come from few runs, for Student's law to apply. `slack`
    is a known bound on systematic error, in the values' units, taken off each difference. Where
    both sides are simulated, `stderr` is that of the difference.
    """
    table = _table(cases, expected=expected, found=found, stderr=stderr)
    excess = np.maximum((table.found - table.expected).abs() - np.asarray(slack), 0)
    z = float((excess / table.stderr).where(excess != 0, 0.0).max(skipna=False))
    tail = special.ndtr(-z) if runs is None else special.stdtr(runs - 1, -z)
    p_value = 0.0 if math.isnan(z) else min(1.0, 2 * float(tail) * len(table))
    statistic = f"largest |z| = {z:.2f} of {len(table)}"
    if np.any(slack):
        statistic += f", after allowing up to {np.max(slack):.2g} for systematic error"
    detects = partial(_mean_error, table, slack, runs, 2)
    return Check(claim, table, statistic, p_value, sides=sides, detects=detects)


def _tail(sorted_samples: Any, points: Any) -> Any:
    """The share of the samples that lie above each point."""
    return 1 - np.searchsorted(sorted_samples, points, "right") / sorted_samples.size


def _landmarks(samples: Any) -> Any:
    """A few quantiles of the samples, at which a check's table compares the tails."""
    return np.unique(np.quantile(samples, [0.1, 0.25, 0.5, 0.75, 0.9, 0.99], method="lower"))


def law_agrees(claim: str, samples: ArrayLike, survival: Callable[[Any], Any]) -> Check:
    """Samples follow the law whose survival function P(X > x) is given.

    The distance is taken at up to 1,000 sample quantiles. The p-value is the bound of Dvoretzky,
    Kiefer and Wolfowitz, which holds for discrete laws too.
    """
    ordered = np.sort(np.asarray(samples, float))
    points = np.unique(ordered[:: -(-ordered.size // 1000)])
    distance = float(np.max(np.abs(_tail(ordered, points) - survival(points))))
    marks = _landmarks(ordered)
    theory = np.clip(survival(marks), 0, 1)
    table = _table(
        [f"P(X > {mark:.5g})" for mark in marks],
        expected=theory,
        found=_tail(ordered, marks),
        stderr=np.sqrt(theory * (1 - theory) / ordered.size),
    )
    bound = 2 * math.exp(-2 * ordered.size * distance**2)
    statistic = f"Kolmogorov distance {distance:.2g} on {ordered.size:,} samples"
    return Check(
        claim,
        table,
        statistic,
        0.0 if math.isnan(bound) else min(1.0, bound),
        detects=partial(_scale_error, ordered[:: -(-ordered.size // 20_000)], ordered.size, 1),
    )


def samples_agree(
    claim: str,
    expected: ArrayLike,
    found: ArrayLike,
    *,
    sides: tuple[str, str] = ("direct engine", "fast engine"),
) -> Check:
    """Two independent samples share one law, by a Kolmogorov–Smirnov test and by their means."""
    first, second = np.sort(np.asarray(expected, float)), np.sort(np.asarray(found, float))
    pooled = np.concatenate([first, second])
    distance = float(np.max(np.abs(_tail(first, pooled) - _tail(second, pooled))))
    size = 1 / (1 / first.size + 1 / second.size)
    marks = _landmarks(pooled)
    shared = _tail(np.sort(pooled), marks)
    table = _table(
        ["mean", *(f"P(X > {mark:.5g})" for mark in marks)],
        expected=[first.mean(), *_tail(first, marks)],
        found=[second.mean(), *_tail(second, marks)],
        stderr=np.sqrt(np.array([pooled.var(ddof=1), *(shared * (1 - shared))]) / size),
    )
    by_law = partial(_scale_error, first[:: -(-first.size // 20_000)], size, 0.5)
    detects = partial(_least, [partial(_mean_error, table[:1], 0, None, 4), by_law])
    gap = abs(first.mean() - second.mean())
    z = gap / table.stderr[0] if gap else 0.0
    p_value = 2 * min(2 * math.exp(-2 * size * distance**2), 2 * float(special.ndtr(-z)))
    statistic = (
        f"Kolmogorov distance {distance:.2g} and |z| = {z:.2f} for the means, "
        f"on {first.size:,} and {second.size:,} samples"
    )
    return Check(
        claim,
        table,
        statistic,
        0.0 if math.isnan(z) else min(1.0, p_value),
        sides=sides,
        detects=detects,
    )
