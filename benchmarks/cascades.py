"""Edge states, the master equation and cascades."""

import math
import statistics
from functools import partial
from typing import Any

import mpmath

import smoulder as sm
from benchmarks.harness import Row, best, once, one_thread, peak_memory
from smoulder import simulate, solvers

_GIGABYTE = 2**30


def _model() -> tuple[Any, dict[str, Any]]:
    return sm.Renewal(sm.Gamma(1, 2)), {
        "relative": sm.RelativeThreshold(0.15, 1, 2e-4),
        "absolute": sm.AbsoluteThreshold(2, 1, 2e-4),
        "SI": sm.SIRate(0.02, 1, 2e-4),
    }


def _by_invertlaplace(gaps: Any, states: int) -> list[list[float]]:
    """E, μ and ν for j ≥ 1, from one inversion for each E_j and each flux.

    Quadrature in x = (t/scale)^shape avoids the density's singularity, which would spoil it.
    """

    def density(s: Any) -> Any:
        power = 1 / mpmath.mpf(gaps._shape)
        return mpmath.quad(
            lambda x: mpmath.exp(-x - s * gaps._scale * x**power), [0, 1, mpmath.inf]
        )

    def invert(ends: int, power: int) -> float:
        def transform(s: Any) -> Any:
            value = density(s)
            return ((1 - value) / s) ** ends * value**power / gaps.mean

        return float(mpmath.invertlaplace(transform, 1, method="stehfest", degree=26))

    fluxes = [invert(1, j) for j in range(states + 1)]
    law = [invert(2, j) for j in range(states)]
    return [[chance, fluxes[j + 1] / chance, fluxes[j] / chance] for j, chance in enumerate(law)]


def inversion() -> Row:
    gaps, rows = sm.Weibull(1, 2), []

    def solve(states: int = 10) -> Any:
        return solvers.edge_states(
            sm.Renewal(gaps), window=1, states=states, digits=8, method="gaver-stehfest"
        )

    first, ours, memory = once(solve), best(solve), peak_memory()
    baseline = once(lambda: rows.extend(_by_invertlaplace(gaps, 10)))
    apart = abs(solve().to_frame().to_numpy()[1:] / rows - 1).max()
    return Row(
        "Ten Weibull states to 8 digits, by Gaver–Stehfest",
        "50× the baseline",
        baseline >= 50 * ours and apart < 1e-8,
        ours,
        memory,
        baseline,
        "mpmath.invertlaplace for each quantity",
        tenfold=best(lambda: solvers.edge_states(sm.Renewal(gaps), window=10, states=100), 1),
        first_call=first,
        remark=f"the two agree to {apart:.0e}; tenfold is 100 states in a window of 10",
    )


def master_equation() -> list[Row]:
    (link, rules), rows = _model(), []
    for name, seconds in ("absolute", 2), ("SI", 2), ("relative", 60):
        solve = partial(solvers.cascade, link, rules[name], 7)
        first, ours, found = once(solve), best(solve, 2), solve()
        row = Row(
            f"Master equation, degree 7, {name}, converged",
            f"under {seconds} s" + (" and 4 GB" if name == "relative" else ""),
            ours < seconds and peak_memory() < 4 * _GIGABYTE,
            ours,
            peak_memory(),
            first_call=first,
            remark=f"n = {found.states}, {found.equations:,} equations, error {found.error:.2%}",
        )
        rows.append(row)
    return rows


def matched_edges() -> list[Row]:
    """One case for each target, with the time of a simulation that is about as precise."""
    weibull, degrees = sm.Weibull(1, 4), sm.LognormalDegrees(7, 2)
    cases = {
        "SI, gamma sd 30, degree 7": (sm.Gamma(1, 30), sm.SIRate(0.02, 1, 2e-3), 7, 0.015, 10),
        "absolute, lognormal degrees": (
            weibull,
            sm.AbsoluteThreshold(3, 1, 2e-3),
            degrees,
            0.03,
            60,
        ),
        "absolute, window 10, degree 5": (weibull, sm.AbsoluteThreshold(15, 10, 2e-3), 5, 0.03, 30),
        "relative, degree 7": (weibull, sm.RelativeThreshold(0.15, 1, 2e-3), 7, 0.03, 30),
        "relative, lognormal degrees": (
            weibull,
            sm.RelativeThreshold(0.15, 1, 2e-3),
            degrees,
            0.05,
            60,
        ),
    }
    solvers.cascade(sm.Renewal(weibull), sm.AbsoluteThreshold(2, 1, 0.1), 2, edges="matched")
    simulate.cascade(sm.Renewal(weibull), sm.AbsoluteThreshold(2, 1, 0.1), 2, nodes=100, rng=1)
    return [_matched_row(name, *case) for name, case in cases.items()]


def _matched_row(name: str, gaps: Any, rule: Any, degrees: Any, within: float, seconds: int) -> Row:
    model, answers = (sm.Renewal(gaps), rule, degrees), []
    ours = once(lambda: answers.append(solvers.cascade(*model, edges="matched")))
    memory = peak_memory()
    with one_thread():
        baseline = once(lambda: answers.append(simulate.cascade(*model, runs=8, rng=1)))
    found, true = answers
    off = found.t_c / true.t_c - 1
    return Row(
        f"Matched edges: {name}",
        f"within {within:.1%}, in {seconds} s and 4 GB, and 2× the baseline",
        abs(off) < within and ours < min(seconds, baseline / 2) and memory < 4 * _GIGABYTE,
        ours,
        memory,
        baseline,
        "8 simulations on 1e5 nodes, one thread",
        remark=f"{off:+.1%} ± {true.t_c_stderr / true.t_c:.1%} from them; error {found.error:.1%}",
    )


def lazy_cascade() -> Row:
    link, rules = _model()

    def run(method: str, rule: Any, nodes: int = 200_000) -> float:
        return once(
            lambda: simulate.cascade(link, rule, 7, nodes=nodes, method=method, runs=1, rng=1)
        )

    first = run("lazy", rules["SI"], 1_000)
    run("direct", rules["SI"], 1_000)
    with one_thread():
        lazy = [min(run("lazy", rule) for _ in range(2)) for rule in rules.values()]
        memory = peak_memory()
        direct = [run("direct", rule) for rule in rules.values()]
        larger = [run("lazy", rule, 2_000_000) for rule in rules.values()]
    ours, baseline = statistics.geometric_mean(lazy), statistics.geometric_mean(direct)
    gains = (f"{name} {math.floor(d / z)}×" for name, d, z in zip(rules, direct, lazy, strict=True))
    return Row(
        "Lazy cascade, N = 2e5, geometric mean of three rules",
        "10× the baseline",
        baseline >= 10 * ours,
        ours,
        memory,
        baseline,
        "the direct engine",
        tenfold=statistics.geometric_mean(larger),
        first_call=first,
        remark=f"{', '.join(gains)}; each includes drawing the network",
    )


def million_nodes() -> Row:
    link, rules = _model()
    run = partial(simulate.cascade, link, rules["relative"], 7, runs=2, rng=1)
    first = once(lambda: run(nodes=1_000))
    ours = once(lambda: run(nodes=1_000_000))
    met = peak_memory() < 2 * _GIGABYTE
    return Row(
        "Two cascades at once on N = 1e6", "under 2 GB", met, ours, peak_memory(), first_call=first
    )


CASES = [inversion, master_equation, matched_edges, lazy_cascade, million_nodes]
