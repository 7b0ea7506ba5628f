"""The master equation where it is exact, and the two engines against each other."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.validation.checks import means_agree, samples_agree, values_agree
from smoulder.validation.page import Item
from smoulder.validation.topics import Context

_NOISE = 0.02
_RULES = {
    "the relative threshold 0.3": sm.RelativeThreshold(0.3, 1, _NOISE),
    "the absolute threshold 2": sm.AbsoluteThreshold(2, 1, _NOISE),
    "SI at the rate 0.2": sm.SIRate(0.2, 1, _NOISE),
}
_LINK = sm.Renewal(sm.Gamma(1, 2))


def _pair(result: Any, suffix: str = "") -> Any:
    """A result's t_c and ρ_f, or with the suffix ``_stderr`` their standard errors."""
    return np.array([getattr(result, name + suffix) for name in ("t_c", "rho_f")])


def markov_walk(context: Context) -> Iterator[Item]:
    """The solver against edges that truly are a walk. It has five states, so none is left out."""
    nodes, runs = context.size((15_000, 40), (50_000, 40))
    edges = solvers.edge_states(_LINK, window=1, states=4)
    walk = sm.MarkovWalk(edges.mu, edges.nu)
    for name, rule in _RULES.items():
        expected = _pair(solvers.cascade(walk, rule, 4, states=4))
        measured = simulate.cascade(walk, rule, 4, nodes=nodes, runs=runs, rng=context.rng)
        exact = "nearly exact" if rule.needs_uninfected_edges else "exact"
        yield means_agree(
            f"On Markov-walk edges the master equation is {exact}, for {name} (degree 4, noise "
            f"{_NOISE}, {runs} runs on {nodes:,} nodes). The allowance is for finite size.",
            ["t_c", "ρ_f"],
            expected,
            _pair(measured),
            _pair(measured, "_stderr"),
            runs=runs,
            slack=expected * 0.5 / (nodes * _NOISE),
        )


def reduction(context: Context) -> Iterator[Item]:
    """The reduced system against the full one."""
    edges = solvers.edge_states(_LINK, window=1, states=3)
    model = sm.MarkovWalk(edges.mu, edges.nu)
    degrees, rules = sm.EmpiricalDegrees([1, 2, 2, 3, 5]), list(_RULES)[1:]
    full, reduced = (
        [solvers.cascade(model, _RULES[n], degrees, states=3, method=method).t_c for n in rules]
        for method in ("full", "reduced")
    )
    claim = "Leaving out the uninfected edges does not change t_c (degrees 1 to 5, four states)."
    yield values_agree(claim, rules, full, reduced, rtol=1e-6, sides=("full", "reduced"))


def noise_only(context: Context) -> Iterator[Item]:
    """With a threshold out of reach, ρ = 1 − exp(−p t)."""
    noise, nodes, runs = 0.25, 2_000, context.size(100, 1_000)
    model = _LINK, sm.AbsoluteThreshold(1e9, 1, noise), 3
    solved = solvers.cascade(*model)
    yield values_agree(
        "With noise alone, t_c = −ln(1 − ρ_c)/p and t_f = ρ_f = 1 (Eqs. 13–15).",
        ["t_c", "t_f", "ρ_f"],
        [-math.log(0.6) / noise, 1, 1],
        [solved.t_c, solved.t_f, solved.rho_f],
        rtol=2e-4,
    )
    measured = simulate.cascade(*model, nodes=nodes, runs=runs, rng=context.rng)
    yield means_agree(
        f"So it is in {runs:,} runs on {nodes:,} nodes, where t_c = Σ_i 1/(p (N − i)).",
        ["t_c", "ρ_f"],
        [(1 / (nodes - np.arange(0.4 * nodes))).sum() / noise, 1],
        _pair(measured),
        _pair(measured, "_stderr"),
        runs=runs,
    )


def engines(context: Context) -> Iterator[Item]:
    """The lazy engine against the direct one."""
    runs = context.size(2_300, 5_000)
    graph = np.array([(i, (i + step) % 60) for i in range(60) for step in (1, 7)])
    for name, rule in _RULES.items():
        direct, lazy = (
            simulate.cascade(_LINK, rule, graph, method=method, runs=runs, rng=context.rng).samples
            for method in ("direct", "lazy")
        )
        claim = f"The lazy engine gives the direct engine's law of t_c, for {name} on 60 nodes."
        yield samples_agree(claim, direct, lazy)
