"""One link: Eqs. 5, 11, 27 and 28, the whole law, and the two generators."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from smoulder import SI, Bursts, Empirical, Gamma, Lognormal, Steps, Weibull, simulate, solvers
from smoulder.gaps.quadrature import bell
from smoulder.links.swapping import LENGTH, even_gaps
from smoulder.validation.checks import Check, law_agrees, means_agree, values_agree
from smoulder.validation.claims import BURSTS_PAPER, Claim
from smoulder.validation.page import Finding, Item
from smoulder.validation.topics import Context
from smoulder.validation.topics.bursts.models import PROBABILISTIC, TOLERANCE, TWO_STEP, paper_link


def _links(generator: str) -> dict[str, Bursts]:
    return {
        "α = 1.5, M = 0.1": paper_link(1.5, 0.1, generator),
        "α = 1.5, M = 0.3": paper_link(1.5, 0.3, generator),
        "gamma, sd/mean = 1.5, M = −0.2": Bursts(Gamma(2, 3), -0.2, generator),
    }


def _as_simulated(link: Bursts) -> Bursts:
    """Under swapping, the link whose law is the swapped sequence's own gaps."""
    if link.generator == "copula":
        return link
    return Bursts(Empirical(even_gaps(link.gaps, LENGTH)), link.memory, "swap")


def _mean_row(
    link: Bursts, solved: Bursts, rule: Any, seed: int, context: Context
) -> tuple[float, float, float]:
    """The mean for the link `solved`, and the direct engine's for `link` with its error."""
    found = simulate.passage_time(link, rule, method="direct", runs=_runs(context), rng=seed)
    return solvers.passage_time(solved, rule).mean, found.mean, found.stderr


def _runs(context: Context) -> int:
    return context.size(100_000, 1_000_000)


def _means(claim: str, rows: Mapping[str, tuple[float, float, float]], context: Context) -> Check:
    solved, found, stderr = zip(*rows.values(), strict=True)
    claim = f"{claim} Each case is {_runs(context):,} runs of the direct engine."
    return means_agree(claim, list(rows), solved, found, stderr)


def _correlation(link: Bursts, lag: int) -> float:
    """The copula's correlation of gaps that lie `lag` apart, as a plain double integral.

    It takes only the scores' correlation from the copula, and none of its Hermite coefficients.
    """
    scores, step = np.linspace(-9, 9, 361, retstep=True)
    gaps = (link.gaps.at_score(scores) - link.gaps.mean) / link.gaps.sd
    rho = link.copula.rho**lag if link.copula else 0.0
    following = (scores - rho * scores[:, None]) / math.sqrt(1 - rho**2)
    density = bell(scores)[:, None] * bell(following) / math.sqrt(1 - rho**2)
    return float(gaps @ density @ gaps * step**2)


def _series() -> Check:
    """The solver's Hermite series, against Eq. 27 with correlations that owe nothing to it."""
    cases, integrated, summed = [], [], []
    for steps in 2, 5:
        formula = solvers.formula("steps-mean", steps=steps).expression
        for name, link in _links("copula").items():
            values = {f"M{lag}": _correlation(link, lag) for lag in range(1, steps)}
            values |= {"mu": link.gaps.mean, "sigma": link.gaps.sd}
            cases.append(f"{steps} steps, {name}")
            integrated.append(float(formula.subs(values)))
            summed.append(solvers.passage_time(link, Steps(steps), method="numeric").mean)
    claim = (
        "The mean transmission time from the copula's Hermite series equals Eq. 27, when that is "
        "given correlations found by integrating the joint density of two gaps directly."
    )
    return values_agree(claim, cases, integrated, summed, rtol=1e-7, sides=("integral", "series"))


def one_and_two_steps(context: Context) -> Iterator[Item]:
    """Eqs. 5 and 11, with both generators."""
    sources = {
        "copula": "with the copula",
        "swap": f"with gap swapping, at the moments of its own {LENGTH:,} gaps",
    }
    equations, errors = {Steps(1): "Eq. 5", TWO_STEP: "Eq. 11"}, []
    for generator, source in sources.items():
        rows: dict[Steps, dict[str, Any]] = {rule: {} for rule in equations}
        for name, link in _links(generator).items():
            solved = _as_simulated(link)
            seed = int(context.rng.integers(2**62))  # One seed, and so one swapped sequence.
            for rule in equations:
                rows[rule][name] = _mean_row(link, solved, rule, seed, context)
        for rule, equation in equations.items():
            claim = f"The mean {rule.count}-step transmission time is {equation}, {source}."
            check = _means(claim, rows[rule], context)
            yield check
            if rule == TWO_STEP:
                errors.append(check.table.assign(generator=generator))
    yield _series()
    table = pd.concat(errors).rename(columns={"expected": "Eq. 11", "found": "simulated"})
    worst = (table["Eq. 11"] / table.simulated - 1).abs().max()
    yield Finding(
        "The mean time of two-step contagion over one link",
        "Eq. 11 gives it as 3μ/2 + (1/2 + M) σ²/μ, where μ and σ are the gaps' mean and standard "
        f"deviation. It counts as reproduced if no simulated mean is over {TOLERANCE:.0%} away.",
        table,
        "bursts-eq11",
    )
    yield Claim(
        BURSTS_PAPER,
        "The mean time to pass a two-step infection over one link rises linearly with memory "
        "(Eq. 11).",
        bool(worst <= TOLERANCE),
        f"The equation is within {worst:.1%} of the simulated mean in all {len(table)} cases, "
        f"with both ways of making memory ({TOLERANCE:.0%} allowed).",
        "bursts-eq11",
        "Eq. 11",
    )


def probabilistic(context: Context) -> Iterator[Item]:
    """Eqs. 27 and 28."""
    cases: dict[str, tuple[Bursts, Any]] = {
        f"η = 0.1, {name}": (link, PROBABILISTIC) for name, link in _links("copula").items()
    }
    cases["5 steps, α = 1.5, M = 0.3"] = paper_link(1.5, 0.3), Steps(5)
    claim = (
        "The mean transmission time is Eq. 28 (Eq. 27 for 5 steps), with the copula's correlations "
        "between gaps that lie any number apart."
    )
    means = {
        name: _mean_row(link, link, rule, int(context.rng.integers(2**62)), context)
        for name, (link, rule) in cases.items()
    }
    yield _means(claim, means, context)


def whole_law(context: Context) -> Iterator[Item]:
    """The survival function, with and without memory."""
    runs = context.size(100_000, 1_000_000)
    cases = {
        "α = 1.5, M = 0.3, two steps": (paper_link(1.5, 0.3), TWO_STEP),
        "Weibull gaps with sd/mean = 3, M = 0, η = 0.3": (Bursts(Weibull(1, 3)), SI(0.3)),
        "lognormal gaps with sd/mean = 1, M = −0.3, η = 0.3": (
            Bursts(Lognormal(1, 1), -0.3),
            SI(0.3),
        ),
    }
    for name, model in cases.items():
        samples = simulate.passage_time(*model, method="direct", runs=runs, rng=context.rng).samples
        claim = f"The direct engine's transmission times follow the solved law: {name}."
        yield law_agrees(claim, samples, solvers.passage_time(*model).survival)


def generators_differ(context: Context) -> Iterator[Item]:
    """How the copula and gap swapping differ, although they have the same gap law and memory."""
    runs, trees = context.size((100_000, 400), (1_000_000, 4_000))
    copula, swap = paper_link(1.5, 0.3), paper_link(1.5, 0.3, "swap")
    seed = int(context.rng.integers(2**62))  # One seed, and so one swapped sequence.
    rows = []
    for name, rule in ("2 steps", TWO_STEP), ("5 steps", Steps(5)), ("η = 0.1", PROBABILISTIC):
        solved = solvers.passage_time(copula, rule)
        time = simulate.passage_time(swap, rule, runs=runs, rng=seed)
        rows.append((f"mean time, {name}", solved.mean, time.mean, time.stderr))
        if rule == TWO_STEP:
            rows.append((f"sd of the time, {name}", solved.sd, time.sd, time.sd_stderr))
    growth = solvers.growth_rate(copula, TWO_STEP, 4)
    fitted = simulate.growth_rate(swap, TWO_STEP, 4, runs=trees, rng=seed)
    rows.append(("a, 2 steps, k = 4", growth.rate, fitted.rate, fitted.rate_stderr))
    shortest = fitted.shortest_mean, fitted.shortest_mean_stderr
    rows.append(("⟨r_s⟩, 2 steps, k = 4", growth.shortest_mean, *shortest))
    table = pd.DataFrame(rows, columns=["quantity", "copula", "swapping", "stderr"])
    table["difference (%)"] = 100 * (table.swapping / table.copula - 1)
    yield Finding(
        "Where the two generators differ",
        "At α = 1.5 and M = 0.3, the copula is solved and gap swapping is simulated "
        f"({runs:,} transmissions, {trees:,} outbreaks). The two have the same gap law and the "
        "same M, which is enough to fix the first row only. The other rows also depend on which "
        "gaps follow which.",
        table,
        "bursts-generators",
    )
