"""Growth on trees with the copula: the solver against formulas and against simulation."""

import itertools
from collections.abc import Iterator
from typing import Any

from smoulder import SI, Bursts, Exponential, PoissonDegrees, Steps, simulate, solvers
from smoulder._runtime.streams import draw_key
from smoulder.questions.branching import branching
from smoulder.results import mean_and_stderr
from smoulder.simulate.bursts.engines import bursts_delays
from smoulder.simulate.epidemics.growth import shortest_times_of
from smoulder.validation.checks import Check, means_agree, values_agree
from smoulder.validation.page import Item
from smoulder.validation.topics import Context
from smoulder.validation.topics.bursts.models import (
    ALPHAS,
    DEGREES,
    LOW_DEGREES,
    PROBABILISTIC,
    RULE_NAMES,
    TWO_STEP,
    case_name,
    paper_link,
)

FITTED_RUNS = 100
"""The runs that Student's law is given for a fitted rate. Its error is jackknifed over 250 groups
of unequal weight, which are worth about this many equal ones."""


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
    runs, model = context.size(2_000, 20_000), (paper_link(2, 0.2), TWO_STEP, PoissonDegrees(3))
    fitted = simulate.growth_rate(*model, runs=runs, rng=context.rng)
    yield means_agree(
        f"With Poisson degrees of mean 3, the solved rate matches {runs:,} simulated outbreaks.",
        ["α = 2, M = 0.2, two steps"],
        solvers.growth_rate(*model).rate,
        fitted.rate,
        fitted.rate_stderr,
        runs=FITTED_RUNS,
    )


def _rates(rule: SI | Steps, context: Context) -> Iterator[Check]:
    """The simulated a and a/a₀ against the solved ones."""
    runs = context.size(500, 1_000)
    cases = context.size(
        [(1.5, 0.15, 3), (1.5, 0.3, 4), (2, 0.15, 8), (2, 0.3, 3), (3, 0.15, 3), (3, 0.3, 4)],
        list(itertools.product(ALPHAS, (0.15, 0.3), LOW_DEGREES)),
    )
    models = [(paper_link(alpha, memory), rule, k) for alpha, memory, k in cases]
    solved = [solvers.growth_rate(*model) for model in models]
    fitted = [simulate.growth_rate(*model, runs=runs, rng=context.rng) for model in models]
    for field, words in ("rate", "growth rate a"), ("relative_rate", "relative growth rate a/a₀"):
        yield means_agree(
            f"For {RULE_NAMES[rule]} with the copula, the solved {words} matches the fit to "
            f"{runs:,} outbreaks a case.",
            [case_name(*case) for case in cases],
            [getattr(growth, field) for growth in solved],
            [getattr(fit, field) for fit in fitted],
            [getattr(fit, f"{field}_stderr") for fit in fitted],
            runs=FITTED_RUNS,
        )


def simulated_shortest(
    link: Bursts, rule: SI | Steps, k: int, nodes: int, key: int
) -> tuple[float, float]:
    """⟨r_s⟩ over this many nodes, and its standard error."""
    delays = bursts_delays(link, rule, key)
    return mean_and_stderr(shortest_times_of(delays, branching(rule, k), nodes, key))


def _shortest(rule: SI | Steps, context: Context) -> Check:
    """The simulated ⟨r_s⟩ against the solved one. By default each degree meets one α."""
    nodes, cases, solved, found = context.size(40_000, 100_000), [], [], []
    pairs = context.size(
        list(zip(ALPHAS * 2, DEGREES, strict=True)), list(itertools.product(ALPHAS, DEGREES))
    )
    for (alpha, k), memory in zip(pairs, itertools.cycle((0.3, 0.15, 0.3, 0, 0.15))):
        link = paper_link(alpha, memory)
        cases.append(case_name(alpha, memory, k))
        solved.append(solvers.growth_rate(link, rule, k).shortest_mean)
        found.append(simulated_shortest(link, rule, k, nodes, draw_key(context.rng)))
    claim = (
        f"For {RULE_NAMES[rule]} with the copula, the solved shortest time ⟨r_s⟩ matches the mean "
        f"over {nodes:,} simulated nodes a case."
    )
    means, stderrs = zip(*found, strict=True)
    return means_agree(claim, cases, solved, means, stderrs)


def two_step_lattice(context: Context) -> Iterator[Item]:
    """The copula's lines in Figs. 2 and 3."""
    yield from _rates(TWO_STEP, context)
    yield _shortest(TWO_STEP, context)


def probabilistic_lattice(context: Context) -> Iterator[Item]:
    """The copula's lines in Figs. 4 and 5."""
    yield from _rates(PROBABILISTIC, context)
    yield _shortest(PROBABILISTIC, context)
