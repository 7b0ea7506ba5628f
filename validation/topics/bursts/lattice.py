"""Bethe lattices: Figs. 2 to 5, Eq. 15, and the paper's four observations."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import least_squares

from smoulder import SI, Bursts, Exponential, PoissonDegrees, Steps, simulate, solvers
from smoulder._runtime.streams import draw_key
from smoulder.questions.branching import branching
from smoulder.results import mean_and_stderr
from smoulder.simulate.bursts.engines import bursts_delays
from smoulder.simulate.epidemics.growth import shortest_times_of
from smoulder.validation.checks import Check, holds, means_agree, values_agree
from smoulder.validation.page import Finding, Item
from smoulder.validation.topics import Context
from smoulder.validation.topics.bursts import lattice_figures
from smoulder.validation.topics.bursts.models import (
    PROBABILISTIC,
    RULE_NAMES,
    TWO_STEP,
    paper_link,
)

ALPHAS = (1.5, 2, 3)
DEGREES = (3, 4, 8, 16, 32, 64)
KEYS = ["alpha", "M", "k"]


def known_rates(context: Context) -> Iterator[Item]:
    """The numeric rate where a formula exists, and on a configuration-model tree."""
    link = Bursts(Exponential(2))
    cases: list[tuple[Any, int]] = list(itertools.product((SI(0.1), Steps(3)), (3, 20)))
    yield values_agree(
        "For Poisson contacts the numeric growth rate equals its closed form.",
        [f"{rule}, k = {k}" for rule, k in cases],
        [solvers.growth_rate(link, *case, method="closed-form").rate for case in cases],
        [solvers.growth_rate(link, *case, method="numeric").rate for case in cases],
        rtol=1e-7,
        sides=("formula", "numeric"),
    )
    runs, model = context.size(2_000, 100_000), (paper_link(2, 0.2), TWO_STEP, PoissonDegrees(3))
    fitted = simulate.growth_rate(*model, runs=runs, rng=context.rng)
    yield means_agree(
        f"With Poisson degrees of mean 3, the solved rate matches {runs:,} simulated outbreaks.",
        ["α = 2, M = 0.2, two steps"],
        solvers.growth_rate(*model).rate,
        fitted.rate,
        fitted.rate_stderr,
        runs=100,
    )


def _solve(rule: Any, memories: tuple[float, ...]) -> pd.DataFrame:
    rows = []
    for alpha, memory in itertools.product(ALPHAS, memories):
        link = paper_link(alpha, memory)
        for k in DEGREES:
            growth = solvers.growth_rate(link, rule, k)
            rows.append((alpha, memory, k, growth.rate, growth.relative_rate, growth.shortest_mean))
    return pd.DataFrame(rows, columns=[*KEYS, "a", "ratio", "shortest"])


def _simulate_rates(
    rule: Any, memories: tuple[float, ...], runs: int, context: Context
) -> pd.DataFrame:
    """Fitted rates. By default six of the (α, k) get one memory each, and with --full all."""
    rows = []
    few = [(1.5, 3), (1.5, 4), (2, 8), (2, 3), (3, 3), (3, 4)]
    cases = context.size(few, list(itertools.product(ALPHAS, (3, 4, 8))))
    for turn, (alpha, k) in enumerate(cases):
        for memory in memories[1:] if context.full else [memories[1 + turn % 2]]:
            link = paper_link(alpha, memory)
            fit = simulate.growth_rate(link, rule, k, runs=runs, rng=context.rng)
            ratio, ratio_stderr = fit.relative_rate, fit.relative_rate_stderr
            rows.append((alpha, memory, k, fit.rate, fit.rate_stderr, ratio, ratio_stderr))
        # The ratio's denominator is an independent fit at M = 0.
        spread = np.sqrt((ratio_stderr / ratio) ** 2 - (fit.rate_stderr / fit.rate) ** 2)
        rows.append((alpha, 0, k, fit.rate / ratio, spread * fit.rate / ratio, 1, 0))
    columns = ["a_simulated", "a_stderr", "ratio_simulated", "ratio_stderr"]
    return pd.DataFrame(rows, columns=[*KEYS, *columns])


def _simulate_shortest(
    rule: Any, memories: tuple[float, ...], nodes: int, context: Context
) -> pd.DataFrame:
    rows = []
    for memory in memories:
        link = paper_link(1.5, memory)
        for k in DEGREES:
            key, tree = draw_key(context.rng), branching(rule, k)
            rows.append(
                (
                    1.5,
                    memory,
                    k,
                    *mean_and_stderr(
                        shortest_times_of(bursts_delays(link, rule, key), tree, nodes, key)
                    ),
                )
            )
    return pd.DataFrame(rows, columns=[*KEYS, "shortest_simulated", "shortest_stderr"])


def _compare(claim: str, table: pd.DataFrame, column: str, runs: int | None = None) -> Check:
    rows = table[table[f"{column}_stderr"] > 0]
    cases = [f"α = {row.alpha:g}, M = {row.M:g}, k = {row.k}" for row in rows.itertuples()]
    found, stderr = rows[f"{column}_simulated"], rows[f"{column}_stderr"]
    return means_agree(claim, cases, rows[column], found, stderr, runs=runs)


def _observations(name: str, table: pd.DataFrame) -> Check:
    """Observations (i) to (iv) of Sec. III B, between all neighbours on the solved grid."""
    shape = (len(ALPHAS), -1, len(DEGREES))
    rates = np.log(table.a.to_numpy()).reshape(shape)
    widening = np.diff(table.ratio.to_numpy().reshape(shape)[:, 1:], axis=0)
    steps = {
        "(i) a falls with M": -np.diff(rates, axis=1),
        "(ii) a rises with α": np.diff(rates, axis=0),
        "(iii) a rises with k": np.diff(rates, axis=2),
        "(iv) 1 − a/a₀, averaged over k, is larger for smaller α": widening.mean(axis=2),
    }
    summary = pd.DataFrame(
        [(claim, step.size, int((step > 0).sum())) for claim, step in steps.items()],
        columns=["observation", "comparisons", "in agreement"],
    )
    agreeing, total = summary["in agreement"].sum(), summary.comparisons.sum()
    claim = f"The paper's four observations on a hold for {name}."
    statistic = (
        f"{agreeing} of {total} comparisons agree. The paper states (iv) as a tendency: degree by "
        f"degree, it holds in {(widening > 0).sum()} of {widening.size}"
    )
    return holds(claim, agreeing == total, statistic, summary)


def _fit_eq15(table: pd.DataFrame) -> pd.DataFrame:
    """⟨r_s⟩ = f + g (k − 1)^(−δ), by least relative squares with no negative constant."""

    def misfit(constants: Any, rows: pd.DataFrame) -> Any:
        f, g, delta = constants
        return (f + g * (rows.k.to_numpy() - 1.0) ** -delta) / rows.shortest.to_numpy() - 1

    fits = []
    for (alpha, memory), rows in table.groupby(["alpha", "M"]):
        fit = least_squares(misfit, [0.5, rows.shortest.max(), 1], bounds=(0, np.inf), args=(rows,))
        fits.append((alpha, memory, *fit.x.round(4), 100 * np.abs(fit.fun).max()))
    return pd.DataFrame(fits, columns=["alpha", "M", "f", "g", "delta", "largest misfit (%)"])


def _lattice(rule: Any, number: int, context: Context) -> Iterator[Item]:
    """Fig. `number` and the next."""
    name = RULE_NAMES[rule]
    memories = context.size((0, 0.15, 0.3), (0, 0.1, 0.2, 0.3, 0.35))
    runs, nodes = context.size((400, 30_000), (4_000, 1_000_000))
    table = _solve(rule, memories)
    table = table.merge(_simulate_rates(rule, memories, runs, context), "left", KEYS)
    table = table.merge(_simulate_shortest(rule, memories, nodes, context), "left", KEYS)
    # The errors are jackknifed over 250 groups of unequal weight, which count for about 100.
    claim = f"For {name}, the solved growth rate matches the fit to {runs:,} outbreaks a case."
    yield _compare(claim, table, "a", runs=100)
    claim = f"For {name}, the solved ⟨r_s⟩ matches the mean over {nodes:,} nodes a case."
    yield _compare(claim, table, "shortest")
    yield _observations(name, table)
    yield lattice_figures.growth(number, rule, table, runs, context)
    fits = _fit_eq15(table)
    yield lattice_figures.shortest(number + 1, rule, table, fits, nodes)
    product = (table.a * table.shortest).groupby([table.alpha, table.k])
    yield Finding(
        f"Eq. 15's f, g and δ for {name}",
        f"Fitted to the solved ⟨r_s⟩ at k = {', '.join(map(str, DEGREES))}. The form is not exact, "
        "so the constants depend on that choice. The paper finds a⟨r_s⟩ free of M (Eq. 14); "
        f"solved, it varies with M by up to {(product.max() / product.min()).max() - 1:.0%}.",
        fits,
        f"bursts-eq15-fig{number + 1}",
    )


def two_step_lattice(context: Context) -> Iterator[Item]:
    """Figs. 2 and 3."""
    return _lattice(TWO_STEP, 2, context)


def probabilistic_lattice(context: Context) -> Iterator[Item]:
    """Figs. 4 and 5."""
    return _lattice(PROBABILISTIC, 4, context)
