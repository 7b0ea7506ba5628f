import dataclasses
import functools

import numpy as np
import pandas as pd
import pytest

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.validation.checks import FALSE_ALARM, Check
from smoulder.validation.topics import Context
from smoulder.validation.topics.cascades import (
    acceleration,
    cascades,
    grids,
    laws,
    percolation,
    rates,
    regimes,
    true_edges,
)

LEVEL = FALSE_ALARM / 100


def verdicts(step):
    return [check.passed(LEVEL) for check in step(Context(np.random.default_rng(0)))]


@pytest.mark.parametrize(
    ("step", "solver", "field", "expected"),
    [
        (rates.identities, "edge_states", "E", [False]),
        (rates.fluxes, "edge_states", "mu", [False]),
        (cascades.markov_walk, "cascade", "t_c", [False] * 3),
        (cascades.noise_only, "cascade", "rho_f", [False, True]),
        (percolation.boundary, "percolation_boundary", "window", [False] * 2),
    ],
)
def test_a_five_percent_error_turns_its_check_red(step, solver, field, expected, monkeypatch):
    assert all(verdicts(step))
    right = getattr(solvers, solver)

    def wrong(*model, **options):
        answer = right(*model, **options)
        return dataclasses.replace(answer, **{field: 1.05 * getattr(answer, field)})

    monkeypatch.setattr(solvers, solver, wrong)
    assert verdicts(step) == expected


def test_a_five_percent_error_in_matched_edges_turns_their_check_red(monkeypatch):
    monkeypatch.setattr(true_edges, "CASES", true_edges.CASES[:1])
    right = functools.cache(solvers.cascade)
    for factor in 1, 1.05:

        def scaled(*model, factor=factor, **options):
            answer = right(*model, **options)
            return dataclasses.replace(answer, t_c=factor * answer.t_c)

        monkeypatch.setattr(solvers, "cascade", scaled)
        check, finding = true_edges.renewal_edges(Context(np.random.default_rng(0)))
        assert isinstance(check, Check) and check.passed(LEVEL) == (factor == 1)
        assert finding.table["walk excess"][0] > 0.2


def test_a_wrong_boundary_is_caught_even_if_it_agrees_with_itself(
    monkeypatch,
):
    right = solvers.percolation_boundary

    def wrong(*model):
        answer = right(*model)
        return dataclasses.replace(answer, window=1.04 * answer.window, xi_E=answer.xi_E**1.04)

    monkeypatch.setattr(solvers, "percolation_boundary", wrong)
    assert verdicts(percolation.boundary) == [False, False]


def test_an_error_in_the_inversion_alone_turns_both_comparisons_red(monkeypatch):
    assert verdicts(rates.methods) == [True, True]
    right = solvers.edge_states

    def wrong(link, method, **options):
        answer = right(link, method=method, **options)
        return dataclasses.replace(answer, nu=answer.nu * (1 + 1e-6 * (method == "gaver-stehfest")))

    monkeypatch.setattr(solvers, "edge_states", wrong)
    assert verdicts(rates.methods) == [False, False]


def test_a_slow_lazy_engine_is_caught(monkeypatch):
    monkeypatch.setattr(cascades, "_RULES", dict(list(cascades._RULES.items())[:1]))
    right = simulate.cascade

    def wrong(*model, method, **options):
        answer = right(*model, method=method, **options)
        return dataclasses.replace(answer, samples=answer.samples * (1 + 0.06 * (method == "lazy")))

    monkeypatch.setattr(simulate, "cascade", wrong)
    (check,) = cascades.engines(Context(np.random.default_rng(0)))
    assert not check.passed(LEVEL) and check.detects(LEVEL) < 0.04


def test_slow_cascades_get_small_networks_and_noise_alone_takes_its_own_time():
    rules = [sm.AbsoluteThreshold(threshold, 1, 0.002) for threshold in (1, 1e9)]
    points = [grids.Point(sm.Exponential(1), rule, {}) for rule in rules]
    table = grids.simulated(Context(np.random.default_rng(0)), points, 6, 10_000, 4)
    assert table.nodes[0] > 5_000 and table.nodes[1] == 500
    assert table.t_f[0] < 0.05 and table.t_f[1] == pytest.approx(1, abs=0.15)


@pytest.mark.parametrize(
    ("times", "stderr", "expected"),
    [
        ((7, 4, 11), 0.1, [True, True]),
        ((11, 4, 11), 0.1, [False, True]),
        ((7, 11, 11), 0.1, [False, True]),
        ((7, 4, 8), 0.1, [True, False]),
        ((7, 4, 8), 1.0, [False, True]),
    ],
)
def test_a_speeding_up_must_be_clear_and_is_not_averaged_away(times, stderr, expected):
    rows = [
        {"rule": rule, "window": 1, "sd": sd, "t_c": t_c, "t_c_stderr": stderr}
        for rule, time in zip(grids.RULES, times, strict=True)
        for sd, t_c in ((1, 10), (3, time), (8, 50))
    ]
    claims = acceleration.verdicts(acceleration.compared(pd.DataFrame(rows)))
    assert [claim.holds for claim in claims] == expected


@pytest.mark.parametrize(
    ("by_sd", "by_window", "expected"),
    [
        ((2, 1, 50), (50, 1, 2), [True, True]),
        ((1, 1, 50), (50, 1, 9), [False, True]),
        ((2, 1, 50), (5, 1, 2), [True, False]),
    ],
)
def test_each_slowdown_must_show_in_both_panels(by_sd, by_window, expected):
    curves = (pd.Series(values, [0.01, 1.0, 100]) / 100 for values in (by_sd, by_window))
    assert [claim.holds for claim in regimes.slowdowns(*curves)] == expected


def test_one_unlike_cell_spoils_the_likeness_of_the_maps():
    table = pd.DataFrame({"t_f": [0.001, 0.03, 1], "rho_f": [0.0012, 0.035, 1]})
    assert regimes.likeness(table).holds
    table.loc[1, "rho_f"] = 0.06
    assert not regimes.likeness(table).holds


def laws_table(factors):
    """Laws whose ρ_f depends only on the share of active edges, which is 1/(σ × factor)."""
    return pd.DataFrame(
        {"rule": rule, "law": law, "sd": sd, "xi_E": 1 - 1 / (sd * k), "rho_f": 1e-6 * sd * k}
        for rule in laws._RULES
        for law, k in factors.items()
        for sd in (1, 10, 100, 1000)
    )


def test_the_factors_and_the_collapse_are_judged_from_the_numbers():
    table = laws_table({"lognormal": 2, "Weibull": 14, "gamma": 160})
    assert [claim.holds for claim in laws.factors(table)] == [True, False]
    assert "1.0 (threshold) and 1.0 (SI), against 80 and 80" in laws.collapse(table).evidence
    assert laws.collapse(table).holds
    table.loc[len(table) - 4, "rho_f"] *= 3
    assert not laws.collapse(table).holds


@pytest.mark.parametrize(("walk", "expected"), [(1.05, True), (1.3, False), (0.7, False)])
def test_the_papers_equation_is_judged_by_its_worst_point(walk, expected):
    table = pd.DataFrame({"sd": [1, 3, 10], "walk": [1, np.nan, walk], "matched": 1, "rho_f": 1})
    assert laws.accuracy(table).holds is expected


def test_a_map_marks_no_dip_that_a_late_first_infection_could_explain():
    times = {1: (50, 50, 20), 10: (50, 50, 45), 100: (2, 3, 1)}
    rows = [
        {"window": window, "sd": sd, "t_c": t_c, "nodes": 10_000}
        for window, row in times.items()
        for sd, t_c in zip((0.1, 1, 10), row, strict=True)
    ]
    assert regimes.fastest(pd.DataFrame(rows)).to_dict() == {1: 10}
