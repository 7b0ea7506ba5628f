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
    law_verdicts,
    laws,
    percolation,
    rates,
    regimes,
    true_edges,
)

LEVEL = FALSE_ALARM / 100


def verdicts(step):
    return [check.passed(LEVEL) for check in step(Context(np.random.default_rng(0)))]


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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


@pytest.mark.slow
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
        ((7, 4, 9.8), 0.01, [True, False]),
        ((7, 4, 8), 1.0, [False, True]),
    ],
)
def test_a_speeding_up_must_be_clear_and_is_not_averaged_away(times, stderr, expected):
    luck, own = np.array([1.5, 1.5, 0.5, 0.5]), np.sqrt(3) * np.array([1, -1, 1, -1])
    rows = [
        {"rule": rule, "window": 1, "sd": sd, "samples": t_c * luck + stderr * own * (sd == 3) * 2}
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


@pytest.mark.parametrize(("tilt", "holds"), [(1, True), (-1, False), (0, False)])
def test_the_boundary_must_follow_a_level_of_every_rule_s_map(tilt, holds):
    x, y = np.indices((9, 9)).reshape(2, -1)
    table = pd.concat(
        pd.DataFrame({"rule": rule, "sd": x, "window": y, "connected": y > x}).assign(
            t_f=2.0 ** (x - slope * y - 20)
        )
        for rule, slope in zip(grids.RULES, (1, 1, tilt), strict=True)
    )
    table = table.reset_index(drop=True)
    claim = regimes.parts_the_regimes(table, table.window > table.sd + 2)
    assert claim.holds is holds
    assert "scores 100%, 100% and" in claim.caveat and "slow scores 56%" in claim.caveat


def laws_table(**factors):
    """Laws whose ρ_f depends only on the share of active edges, which is 1/(σ × factor)."""
    return pd.DataFrame(
        {"rule": rule, "law": law, "sd": sd, "xi_E": 1 - 1 / (sd * k), "rho_f": 1e-6 * sd * k}
        | {
            "t_c": sd * k,
            "t_c_stderr": 0.1 * sd * k,
            "xi_mu": 1 / k,
            "skewness": {"lognormal": 3, "Weibull": 2, "gamma": 1}[law],
        }
        for rule in (law_verdicts.ABSOLUTE, law_verdicts.SI)
        for law, k in factors.items()
        for sd in (1, 10, 100, 1000)
    )


@pytest.mark.parametrize(("weibull", "holds"), [(28, True), (14, False)])
def test_both_factors_must_be_near_the_paper_s(weibull, holds):
    found = law_verdicts.peaks(laws_table(lognormal=2, Weibull=weibull, gamma=160)[:12])
    claim = law_verdicts.factors(found, {"luck": 2 * found})
    assert claim.holds is holds and f"160 and {weibull} (160 and {weibull}) with" in claim.caveat
    assert "80.0 ± 11.3" in claim.evidence


@pytest.mark.parametrize(("remainder", "holds"), [(3, True), (30, False)])
def test_a_collapse_must_remove_most_of_the_spread(remainder, holds):
    table = laws_table(lognormal=2, Weibull=14, gamma=160)
    table.loc[(table.law == "Weibull") & (table.rule == law_verdicts.SI), "rho_f"] *= remainder
    claim = law_verdicts.collapse(table)
    assert claim.holds is holds and f"1.0-fold and {remainder:.1f}-fold" in claim.evidence


def test_the_rule_on_skewness_allows_an_exception_and_not_a_habit():
    table = laws_table(lognormal=2, Weibull=14, gamma=160)
    elsewhere = laws._silent_shares()
    caveat = law_verdicts.skewness(table, elsewhere).caveat
    assert "exceptions" not in caveat and "fails at σ = 2 with a window of 10" in caveat
    table.loc[0, "rho_f"] *= 10
    claim = law_verdicts.skewness(table, elsewhere)
    assert claim.holds and "is 1 times" in claim.caveat
    table = laws_table(lognormal=14, Weibull=2, gamma=160)
    assert not law_verdicts.skewness(table, elsewhere).holds


@pytest.mark.parametrize(("walk", "expected"), [(1.14, True), (1.3, False), (0.7, False)])
def test_the_papers_equation_is_judged_by_its_worst_point(walk, expected):
    table = pd.DataFrame({"sd": [1, 3, 10], "walk": [1, np.nan, walk], "matched": 1, "rho_f": 1})
    assert law_verdicts.accuracy(table.assign(law="gamma", rule="")).holds is expected


def test_a_map_marks_no_dip_that_a_late_first_infection_could_explain():
    times = {1: (50, 50, 20), 10: (50, 50, 45), 100: (2, 3, 1)}
    rows = [
        {"window": window, "sd": sd, "t_c": t_c, "nodes": 10_000}
        for window, row in times.items()
        for sd, t_c in zip((0.1, 1, 10), row, strict=True)
    ]
    assert regimes.fastest(pd.DataFrame(rows)).to_dict() == {1: 10}
