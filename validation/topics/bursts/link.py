"""One link: Eqs. 5, 11, 28 and 29, the whole law, and the two generators."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from smoulder import SI, Bursts, Empirical, Gamma, Lognormal, Steps, Weibull, simulate, solvers
from smoulder.links.swapping import LENGTH, even_gaps
from smoulder.validation.checks import Check, law_agrees, means_agree, values_agree
from smoulder.validation.page import Finding, Item
from smoulder.validation.topics import Context
from smoulder.validation.topics.bursts.models import PROBABILISTIC, TWO_STEP, paper_link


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


def _means(claim: str, cases: Mapping[str, tuple[Bursts, Any]], context: Context) -> Check:
    runs = context.size(100_000, 10_000_000)
    found = [
        simulate.passage_time(*model, method="direct", runs=runs, rng=context.rng)
        for model in cases.values()
    ]
    return means_agree(
        f"{claim} Each case is {runs:,} runs of the direct engine.",
        list(cases),
        [solvers.passage_time(_as_simulated(link), rule).mean for link, rule in cases.values()],
        [time.mean for time in found],
        [time.stderr for time in found],
    )


def _formula(name: str, link: Bursts, **values: float) -> float:
    values |= {"mu": link.gaps.mean, "sigma": link.gaps.sd, "M": float(link.memory)}
    return float(solvers.formula(name).expression.subs(values))


def one_and_two_steps(context: Context) -> Iterator[Item]:
    """Eqs. 5 and 11, with both generators."""
    sources = {
        "copula": "with the copula",
        "swap": f"with gap swapping, at the moments of its own {LENGTH:,} gaps",
    }
    for generator, source in sources.items():
        for equation, rule in ("Eq. 5", Steps(1)), ("Eq. 11", TWO_STEP):
            cases = {name: (link, rule) for name, link in _links(generator).items()}
            claim = f"The mean {rule.count}-step transmission time is {equation}, {source}."
            yield _means(claim, cases, context)
    links = _links("copula")
    yield values_agree(
        "The copula's own correlation, summed from its Hermite series, gives Eq. 11 as SymPy "
        "derives it.",
        list(links),
        [_formula("two-step-mean", link) for link in links.values()],
        [solvers.passage_time(link, TWO_STEP, method="numeric").mean for link in links.values()],
        rtol=1e-9,
        sides=("formula", "series"),
    )


def probabilistic(context: Context) -> Iterator[Item]:
    """Eqs. 27 and 28, and how far Eq. 29 is from them."""
    cases: dict[str, tuple[Bursts, Any]] = {
        f"η = 0.1, {name}": (link, PROBABILISTIC) for name, link in _links("copula").items()
    }
    cases["5 steps, α = 1.5, M = 0.3"] = paper_link(1.5, 0.3), Steps(5)
    claim = "The mean transmission time is Eq. 28 (Eq. 27 for 5 steps), with the copula's M_j."
    yield _means(claim, cases, context)
    shortcut = solvers.formula("prob-mean-geometric").expression
    rows = []
    for alpha in 1.5, 2, 3:
        for memory in 0.1, 0.2, 0.35:
            link = paper_link(alpha, memory)
            exact = solvers.passage_time(link, PROBABILISTIC).mean
            values = {"mu": link.gaps.mean, "sigma": link.gaps.sd, "M": memory, "gam": memory}
            guess = float(shortcut.subs(values | {"eta": 0.1}))
            rows.append((alpha, memory, exact, guess, 100 * (guess / exact - 1)))
    table = pd.DataFrame(rows, columns=["α", "M", "Eq. 28", "Eq. 29", "difference (%)"])
    yield Finding(
        "How far Eq. 29 is from Eq. 28",
        "Eq. 29 assumes that M_j = γ^(j−1) M. The copula's correlations decay more slowly than "
        "that, so with γ = M and η = 0.1 it is off by up to "
        f"{table['difference (%)'].abs().max():.1f}%. The solver reports Eq. 28.",
        table,
        "bursts-eq29",
    )


def whole_law(context: Context) -> Iterator[Item]:
    """The survival function, with and without memory."""
    runs = context.size(100_000, 5_000_000)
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
    """What M alone does not fix."""
    runs, trees = context.size((100_000, 400), (5_000_000, 50_000))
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
        f"({runs:,} transmissions, {trees:,} outbreaks). They share the gap law and M, which fix "
        "only the first row. The rest depend on the gaps' joint law.",
        table,
        "bursts-generators",
    )
