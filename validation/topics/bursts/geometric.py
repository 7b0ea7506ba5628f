"""Eq. 29, on gaps whose correlations fall geometrically, as it assumes, and on the copula's."""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from smoulder import solvers
from smoulder._arrays import Floats
from smoulder.links.swapping import even_gaps
from smoulder.results import mean_and_stderr
from smoulder.validation.claims import BURSTS_PAPER, Claim
from smoulder.validation.page import Finding, Item
from smoulder.validation.topics import Context
from smoulder.validation.topics.bursts.models import ALPHAS, PROBABILISTIC, paper_link

_CASES = ((1.5, 0.1, 0.1), (1.5, 0.3, 0.3), (1.5, 0.3, 0.7), (2, 0.2, 0.5))
"""The exponent α, the memory M and the decay γ."""
_CLEAR = 5
"""A miss of this many standard errors counts as real."""
_POOL = 2**20
"""Gaps are drawn from so many quantiles of the law, whose own moments go into the equation."""


def simulated_times(
    pool: Floats, memory: float, decay: float, prob: float, runs: int, rng: np.random.Generator
) -> Floats:
    """Transmission times on a link whose gaps, j apart, have the correlation γ^(j − 1) M.

    A hidden gap is kept from one contact to the next with the chance γ, and else is drawn afresh.
    Each gap is the hidden one with the chance √(M / γ), and else is drawn by itself.
    """
    shows = math.sqrt(memory / decay)
    first = rng.choice(pool, runs, p=pool / pool.sum())  # Infection tends to arrive in a long gap.
    hidden = np.where(rng.random(runs) < shows, first, rng.choice(pool, runs))
    times, waiting = first * rng.random(runs), np.arange(runs)
    while (count := rng.binomial(waiting.size, 1 - prob)) > 0:
        waiting = waiting[:count]  # The runs are alike, so any of them may be those that go on.
        hidden = np.where(rng.random(count) < decay, hidden[:count], rng.choice(pool, count))
        times[waiting] += np.where(rng.random(count) < shows, hidden, rng.choice(pool, count))
    return times


def _eq29(mean: float, sd: float, memory: float, decay: float) -> float:
    values = {"mu": mean, "sigma": sd, "M": memory, "gam": decay, "eta": PROBABILISTIC.prob}
    return float(solvers.formula("prob-mean-geometric").expression.subs(values))


def _with_copula(alpha: float, memory: float) -> tuple[float, float, float]:
    link = paper_link(alpha, memory)
    exact = solvers.passage_time(link, PROBABILISTIC).mean
    guess = _eq29(link.gaps.mean, link.gaps.sd, memory, memory)
    return exact, guess, 100 * (guess / exact - 1)


def geometric_decay(context: Context) -> Iterator[Item]:
    """The verdict on Eq. 29 under its own assumption, with the copula's departure as its caveat."""
    runs, rows = context.size(300_000, 3_000_000), []
    for alpha, memory, decay in _CASES:
        pool = even_gaps(paper_link(alpha, 0).gaps, _POOL)
        times = simulated_times(
            pool, memory, decay, PROBABILISTIC.count_and_chance[1], runs, context.rng
        )
        predicted = _eq29(pool.mean(), pool.std(), memory, decay)
        rows.append((alpha, memory, decay, predicted, *mean_and_stderr(times)))
    table = pd.DataFrame(rows, columns=["α", "M", "γ", "Eq. 29", "simulated", "stderr"])
    yield Finding(
        "Eq. 29, under its own assumption",
        "Eq. 29 gives the mean time of probabilistic contagion if the correlations of gaps that "
        "lie 1, 2, 3, … apart are M, γM, γ²M, … for some γ. We simulate gaps with exactly those "
        f"correlations, {runs:,} times in each case, at η = 0.1. The equation is reproduced if it "
        f"is within {_CLEAR} standard errors in every case.",
        table,
        "bursts-eq29-geometric",
    )
    points = [(alpha, memory) for alpha in ALPHAS for memory in (0.1, 0.2, 0.35)]
    copula = pd.DataFrame(
        [(*point, *_with_copula(*point)) for point in points],
        columns=["α", "M", "Eq. 28", "Eq. 29", "difference (%)"],
    )
    departure = (
        "Our default generator, the copula, does not meet Eq. 29's assumption. If we apply the "
        "equation to it with γ = M, it is off by up to "
        f"{copula['difference (%)'].abs().max():.1f}%. Both choices are ours, so that is no error "
        "of the paper's."
    )
    yield Finding(
        "How far Eq. 29 is from Eq. 28",
        f"Eq. 28 takes any correlations, and is what the solver reports. {departure}",
        copula,
        "bursts-eq29",
    )
    misses = (table["Eq. 29"] - table.simulated).abs()
    yield Claim(
        BURSTS_PAPER,
        "If correlations fall geometrically, the mean time of probabilistic contagion is linear in "
        "memory (Eq. 29).",
        bool((misses < _CLEAR * table.stderr).all()),
        "On gaps with such correlations, the equation is within "
        f"{(misses / table.simulated).max():.1%} of the simulated mean in all {len(table)} cases, "
        f"or {(misses / table.stderr).max():.1f} standard errors.",
        "bursts-eq29-geometric",
        "Eq. 29",
        departure,
    )
