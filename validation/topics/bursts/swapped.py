"""Growth on trees with the paper's own swapping: Figs. 2 to 5, and the claims that they bear on."""

import itertools
from collections.abc import Iterator

import pandas as pd

from smoulder import SI, Bursts, Steps, simulate
from smoulder._runtime.streams import draw_key
from smoulder.links.swapping import swapped_sequence
from smoulder.validation.checks import Check, means_agree
from smoulder.validation.page import Finding, Item
from smoulder.validation.topics import Context
from smoulder.validation.topics.bursts import equations, grid, lattice_figures, verdicts
from smoulder.validation.topics.bursts.lattice import FITTED_RUNS, simulated_shortest
from smoulder.validation.topics.bursts.models import (
    ALPHAS,
    DEGREES,
    LOW_DEGREES,
    PROBABILISTIC,
    RULE_NAMES,
    TWO_STEP,
    case_name,
    memories,
    paper_link,
)

_DRAWING_NOISE = 0.003
"""A bound on the relative error of `grid.on_sequence`, which draws the contacts that fail to
infect."""


def _simulated(
    rows: pd.DataFrame, link: Bursts, rule: SI | Steps, k: int, seed: int, context: Context
) -> pd.DataFrame:
    """`rows` with simulated values at the degree k. The seed fixes the swapped sequence."""
    fit = simulate.growth_rate(link, rule, k, runs=context.size(650, 1_000), rng=seed)
    shortest = simulated_shortest(link, rule, k, context.size(60_000, 300_000), draw_key(seed))
    values = {
        "a_simulated": fit.rate,
        "a_stderr": fit.rate_stderr,
        "ratio_simulated": fit.relative_rate,
        "ratio_stderr": fit.relative_rate_stderr,
        "shortest_simulated": shortest[0],
        "shortest_stderr": shortest[1],
    }
    return rows.combine_first(pd.DataFrame(values, index=rows.index[rows.k == k]))


def _tables(context: Context) -> tuple[verdicts.Tables, verdicts.Tables]:
    """Each rule's table with swapping, and with the copula. The rules share their sequences."""
    points = list(itertools.product(ALPHAS, memories(context)))
    tried = context.size(
        [(1.5, 0.15, 3), (2, 0.15, 3)],
        list(itertools.product(ALPHAS, (0.15, 0.3), LOW_DEGREES[:2])),
    )
    timed = memories(context)[:: context.size(2, 1)]
    copula = {
        rule: {at: grid.with_copula(*at, rule, shortest=at[1] in timed) for at in points}
        for rule in RULE_NAMES
    }
    swapped = {rule: dict(parts) for rule, parts in copula.items()}  # They agree at M = 0.
    for alpha, memory in (point for point in points if point[1]):
        link, seed = paper_link(alpha, memory, "swap"), int(context.rng.integers(2**62))
        gaps = swapped_sequence(link.gaps, memory, draw_key(seed))
        for rule in RULE_NAMES:
            rows = grid.on_sequence(gaps, rule, context.rng)
            for k in (k for k in DEGREES if (alpha, memory, k) in tried):
                rows = _simulated(rows, link, rule, k, seed, context)
            swapped[rule][alpha, memory] = rows
    return (
        {rule: grid.assemble(parts) for rule, parts in swapped.items()},
        {rule: grid.assemble(parts) for rule, parts in copula.items()},
    )


def _checks(rule: SI | Steps, table: pd.DataFrame) -> Iterator[Check]:
    """Simulated outbreaks against the values on which the claims are judged."""
    rows = table[table.a_stderr > 0]
    cases = [case_name(row.alpha, row.M, row.k) for row in rows.itertuples()]
    quantities = {"a": "growth rate a", "ratio": "ratio a/a₀", "shortest": "shortest time ⟨r_s⟩"}
    for column, words in quantities.items():
        yield means_agree(
            f"For {RULE_NAMES[rule]} with swapping, the {words} that is computed from the "
            "sequence of gaps matches simulation on that sequence.",
            cases,
            rows[column],
            rows[f"{column}_simulated"],
            rows[f"{column}_stderr"],
            runs=None if column == "shortest" else FITTED_RUNS,
            slack=_DRAWING_NOISE * rows[column].to_numpy() * (rule == PROBABILISTIC),
            sides=("sequence", "simulation"),
        )


def _timed(table: pd.DataFrame) -> pd.DataFrame:
    """The rows that have a shortest time."""
    return table.dropna(subset="shortest")


def _constants(number: int, rule: SI | Steps, fits: dict[str, pd.DataFrame]) -> Finding:
    return Finding(
        f"Eq. 15's f, g and δ for {RULE_NAMES[rule]}",
        f"⟨r_s⟩ = f + g (k − 1)^(−δ) is fitted at k = {', '.join(map(str, DEGREES))}. The form is "
        "not exact, so the constants depend on that choice. g0 and g1 are the height and the slope "
        "of the straight line through the values of g against M.",
        pd.concat(fits, names=["generator"]).reset_index("generator"),
        f"bursts-eq15-fig{number}",
        digits=4,
    )


def swapped_lattices(context: Context) -> Iterator[Item]:
    """Figs. 2 to 5, observations (i) to (iv), and Eqs. 14 to 20 and 30 to 32."""
    swapped, copula = _tables(context)
    generators = {"swapping": swapped, "copula": copula}
    predicted = {
        name: {rule: equations.predictions(rule, _timed(table)) for rule, table in tables.items()}
        for name, tables in generators.items()
    }
    for number, rule in (2, TWO_STEP), (4, PROBABILISTIC):
        tables = {name: each[rule] for name, each in generators.items()}
        timed = {name: _timed(table) for name, table in tables.items()}
        fits = {name: equations.eq15(table) for name, table in timed.items()}
        yield lattice_figures.growth(number, rule, tables, context)
        yield lattice_figures.shortest(number + 1, rule, timed, fits)
        yield _constants(number + 1, rule, fits)
        yield from _checks(rule, swapped[rule])
    yield from verdicts.observations(swapped, copula)
    yield from verdicts.fitted_equations(swapped, predicted["swapping"])
    yield lattice_figures.slowdown(predicted["swapping"])
    yield verdicts.error_table(predicted)
