import itertools
import json
import math
import re
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import solve_ivp

import smoulder as sm
from smoulder import solvers
from smoulder.gaps.named import parse_gaps
from smoulder.networks.degrees import parse_degrees
from smoulder.rules.named import parse_rule
from smoulder.solvers.cascades import cascades
from smoulder.solvers.cascades.master import integration
from smoulder.solvers.cascades.master.configurations import multisets
from smoulder.solvers.cascades.walk import convergence
from smoulder.solvers.cascades.walk import model as walk_model

KNOWN = json.loads(Path(__file__).with_name("known_values.json").read_text())
LINK = sm.Renewal(sm.Gamma(1, 2))
WALK = sm.MarkovWalk([0.5, 1.5, 0], [0, 1.8, 1.1])
MIXED = sm.EmpiricalDegrees([0, 1, 2, 2, 3, 5])
RELATIVE = sm.RelativeThreshold(0.3, 1, 0.01)


def model(case):
    rule = parse_rule(case["rule"], window=case["window"], noise=case["noise"])
    return sm.Renewal(parse_gaps(case["gaps"])), rule, parse_degrees(case["degrees"])


def at(states, link, rule, degrees, share=0.0):
    """One truncation, without the search for its error."""
    walked = cascades.walk_model(link, rule, degrees, 0.4, None, "auto")
    return walked.solve(states, "mean", walked.selection(states, share, 0, 10**6))


@pytest.mark.slow
@pytest.mark.parametrize("case", KNOWN["truncated"], ids=lambda c: f"{c['rule']}-{c['states']}")
def test_known_truncations(case, monkeypatch):
    monkeypatch.setattr(cascades, "_ESTIMATE_ROOM", (0, 0))
    found = solvers.cascade(*model(case), states=case["states"], tail="plain")
    assert math.isnan(found.error) and "unknown" in found.note
    for name in "t_c", "t_f", "rho_f":
        assert getattr(found, name) == pytest.approx(case[name], rel=5e-6)


@pytest.mark.slow
@pytest.mark.parametrize("case", KNOWN["converged"], ids=lambda c: f"{c['rule']}-{c['degrees']}")
def test_known_limits_lie_within_the_error(case):
    found = solvers.cascade(*model(case))
    assert abs(found.t_c / case["t_c"] - 1) < found.error + 6e-4 and found.error <= 0.01
    assert (found.t_f, found.rho_f) == pytest.approx((case["t_f"], case["rho_f"]), rel=0.01)
    assert "mean-field" in found.note and "edges='matched'" in found.note


def test_the_error_of_a_slow_truncation_is_not_its_last_step():
    found = solvers.cascade(sm.Renewal(sm.Gamma(1, 4)), sm.SIRate(0.02, 1, 2e-3), 3, states=10)
    assert 1 - found.t_c / 89.07 == pytest.approx(0.019, abs=0.001)
    assert 0.018 < found.error < 0.025


@pytest.mark.slow
@pytest.mark.parametrize(
    ("gaps", "rule", "far"),
    [
        (sm.Gamma(1, 100), sm.AbsoluteThreshold(2, 1, 2e-4), 250),
        (sm.Gamma(1, 4), sm.AbsoluteThreshold(30, 1, 1e-5), 70),
        (sm.Exponential(1), sm.AbsoluteThreshold(10, 1, 1e-7), 16),
        (sm.Exponential(1), sm.RelativeThreshold(0.6, 8, 1e-2), 24),
    ],
)
def test_no_plateau_passes_for_convergence(gaps, rule, far):
    found = solvers.cascade(sm.Renewal(gaps), rule, 2)
    assert found.t_c == pytest.approx(
        at(far, sm.Renewal(gaps), rule, 2, 1e-4 * (far > 100)).course.t_c, rel=found.error
    )


@pytest.mark.slow
def test_the_error_covers_bursts_that_the_last_state_cannot_tell_apart():
    """With 45 states and next to nothing dropped, t_c is 12,798.5, and still rising."""
    rule = sm.RelativeThreshold(0.1, 0.1, rate=0.01)
    found = solvers.cascade(sm.Renewal(sm.Gamma(1, 10)), rule, 3, sources=0.02, cutoff=0.1)
    assert abs(found.t_c / 12_800 - 1) < found.error <= 0.01


def test_the_error_covers_the_step_at_a_tie_ahead():
    """t_c hardly moves up to n = 3, and then by 0.75%."""
    case = sm.Renewal(sm.Lognormal(1, 2)), sm.RelativeThreshold(0.2, 0.5, 2e-4), 3
    found = solvers.cascade(*case)
    assert found.t_c == pytest.approx(at(7, *case).course.t_c, rel=found.error)


def test_the_error_covers_a_very_short_cascade():
    case, options = (WALK, sm.AbsoluteThreshold(2, 1, 1e-4), 3), {"cutoff": 1e-6}
    found, fine = solvers.cascade(*case, **options), solvers.cascade(*case, **options, states=2)
    assert found.t_c == pytest.approx(fine.t_c, rel=1e-6)


def test_the_matrices_against_labelled_edges():
    """Two edges told apart have 36 states, which lump into the 21 configurations."""
    system = solvers.master_equation(WALK, RELATIVE, 2, states=2)
    s = np.random.default_rng(0).random(system.equations)
    beta, index = (
        system.beta(s),
        {(*k, *m): i for i, (k, m) in enumerate(zip(system.k, system.m, strict=True))},
    )

    def place(edges):
        k, m = np.zeros((2, 3), int)
        for state, infected in edges:
            k[state], m[state] = k[state] + 1, m[state] + infected
        return index[*k, *m]

    edge, neighbour = np.zeros((2, 21, 21))
    for pair in itertools.combinations_with_replacement(itertools.product(range(3), (0, 1)), 2):
        for (j, infected), other in pair, pair[::-1]:
            moves = [(edge, (j + 1, infected), WALK.mu[j]), (edge, (j - 1, infected), WALK.nu[j])]
            for matrix, after, rate in [*moves, (neighbour, (j, 1), beta[j] * (1 - infected))]:
                if rate:
                    matrix[place([after, other]), place(pair)] += rate
                    matrix[place(pair), place(pair)] -= rate
    assert system.W_edge.toarray() == pytest.approx(edge)
    assert system.W_neigh(s).toarray() == pytest.approx(neighbour)
    spare = system.k - system.m
    assert beta == pytest.approx(-(system.W_ego @ s) @ spare / (s @ spare))
    assert system.W_edge @ system.start == pytest.approx(np.zeros(21))


def test_the_matrices_give_the_cascade_under_another_integrator():
    system = solvers.master_equation(WALK, RELATIVE, sm.EmpiricalDegrees([1, 3, 3]), states=2)
    found = solvers.cascade(WALK, RELATIVE, sm.EmpiricalDegrees([1, 3, 3]), states=2)
    path = solve_ivp(
        lambda t, s: (system.W_ego + system.W_edge + system.W_neigh(s)) @ s,
        (0, found.t_c),
        system.start,
        rtol=1e-8,
        atol=1e-12,
    )
    spared = np.bincount(system.k.sum(axis=1), path.y[:, -1])[[1, 3]]
    assert found.curve_by_degree[-1] == pytest.approx(1 - spared, rel=1e-5)
    assert found.curve == pytest.approx(found.curve_by_degree @ [1 / 3, 2 / 3], abs=1e-9)


@pytest.mark.parametrize("rule", [sm.AbsoluteThreshold(2, 1, 0.01), sm.SIRate(0.2, 1, 0.3)])
@pytest.mark.parametrize("sources", [None, 0.1])
def test_the_reduction_is_exact(rule, sources):
    full, reduced = (
        solvers.cascade(WALK, rule, MIXED, sources=sources, states=2, method=method)
        for method in ("full", "reduced")
    )
    assert reduced.equations < full.equations / 5
    assert (reduced.t_c, reduced.rho_f) == pytest.approx((full.t_c, full.rho_f), rel=1e-6)
    assert reduced.curve_by_degree[-1] == pytest.approx(full.curve_by_degree[-1], rel=1e-5)


@pytest.mark.parametrize("rule", [RELATIVE, sm.SIRate(0.2, 1, 0.01)])
def test_dropping_rare_configurations_changes_little(rule):
    whole, pruned = (at(7, LINK, rule, MIXED, share) for share in (0, 1e-3))
    assert pruned.equations < 0.7 * whole.equations and 0 < pruned.dropped < 1e-3
    assert pruned.course.t_c == pytest.approx(whole.course.t_c, rel=1e-3)


@pytest.mark.parametrize("sd", [1000, 10_000])
def test_dropping_keeps_the_rare_states_that_a_burst_passes_through(sd):
    case = 4, sm.Renewal(sm.Gamma(1, sd)), sm.SIRate(0.02, 1, sd**-2), 5
    whole, pruned = at(*case), at(*case, 1e-3)
    assert pruned.equations < whole.equations
    assert pruned.course.t_c == pytest.approx(whole.course.t_c, rel=0.02)


@pytest.mark.slow
def test_broad_degrees_drop_more_where_that_is_harmless(monkeypatch):
    monkeypatch.setattr(convergence, "_CHEAP", 1_000)
    case = LINK, sm.SIRate(0.02, 1, 2e-4), sm.PoissonDegrees(7)
    found = solvers.cascade(*case)
    strict, far = at(found.states, *case, 1e-3), at(11, *case, 1e-2)
    assert found.equations < strict.equations
    assert found.t_c == pytest.approx(strict.course.t_c, rel=3e-4)
    assert found.t_c == pytest.approx(far.course.t_c, rel=found.error)


def test_a_system_that_cannot_meet_the_tolerance_is_not_solved(monkeypatch):
    monkeypatch.setattr(convergence, "_CHEAP", 100)
    monkeypatch.setattr(cascades, "MAX_EQUATIONS", 400)
    solved, solve = [], convergence.WalkModel.solve
    monkeypatch.setattr(convergence.WalkModel, "solve", lambda *a: solved.append(a[1]) or solve(*a))
    with pytest.raises(sm.LimitError, match="within 1%"):
        solvers.cascade(LINK, sm.RelativeThreshold(0.15, 1, 2e-4), 4)
    assert solved == [1, 2]


def test_the_enumeration_misses_nothing_above_its_floor():
    law = np.array([0.2, 0.6, 0.05, 0.01, 0.14])
    found = multisets(law, np.full(7, 1e-3), 10**6)[6].counts.toarray()
    everything = [c for c in itertools.product(range(7), repeat=5) if sum(c) == 6]
    likely = np.array(everything)[stats.multinomial.pmf(everything, 6, law) >= 1e-3]
    assert sorted(found.tolist()) == likely.tolist()


def test_conjugate_gradients_agree_with_factors_on_a_stiff_system(monkeypatch):
    times = []
    for work in math.inf, 0:
        monkeypatch.setattr(integration, "_FACTOR_WORK", work)
        times.append(at(4, sm.Renewal(sm.Gamma(1, 100)), RELATIVE, 3).course.t_c)
    assert times[0] == pytest.approx(times[1], rel=1e-4)


def test_factors_take_over_only_from_slow_iterations(monkeypatch):
    monkeypatch.setattr(integration, "_SMALL", 0)
    calls, factorised = [], integration._factorised
    monkeypatch.setattr(integration, "_factorised", lambda m: calls.append(m) or factorised(m))
    at(3, LINK, RELATIVE, 3)
    assert not calls
    at(100, sm.Renewal(sm.Gamma(1, 100)), sm.SIRate(0.02, 1, 2e-4), 1)
    assert calls


def test_noise_above_the_rate_is_pointed_out():
    found = solvers.cascade(WALK, sm.AbsoluteThreshold(1, 1, noise=2), 3)
    assert found.rho_f > 1 and "slows" in found.note


def test_times_scale_with_the_unit():
    def t_c(unit):
        rule = sm.RelativeThreshold(0.3, unit, 0.01 / unit, 1 / unit)
        return solvers.cascade(sm.Renewal(sm.Weibull(unit, 2 * unit)), rule, 2).t_c / unit

    assert (t_c(1e-5), t_c(86_400)) == pytest.approx([t_c(1)] * 2, rel=1e-4)


def test_a_rate_function_can_stand_for_a_rule():
    own = sm.RateFunction(lambda m, k: m > 0 and m >= 0.3 * k, 1, 0.01)
    assert solvers.cascade(WALK, own, 3).t_c == pytest.approx(
        solvers.cascade(WALK, RELATIVE, 3).t_c
    )


def test_a_cutoff_that_is_never_reached():
    rule = sm.AbsoluteThreshold(2, 1)
    silent = solvers.cascade(LINK, rule, 7)
    assert silent.t_c == math.inf and "no noise and no sources" in silent.note
    pairs = solvers.cascade(LINK, rule, 1, sources=0.1)
    assert pairs.t_c == math.inf and pairs.curve[-1] == pytest.approx(0.19, rel=1e-3)


def test_a_refusal_names_the_largest_truncation_that_fits(monkeypatch):
    for module in cascades, walk_model:
        monkeypatch.setattr(module, "MAX_EQUATIONS", 400)
    monkeypatch.setattr(cascades, "_ESTIMATE_ROOM", (0, 0))
    with pytest.raises(sm.LimitError, match="within 1%") as refusal:
        solvers.cascade(LINK, RELATIVE, 4)
    largest = int(re.search(r"states=(\d+)", str(refusal.value))[1])
    assert solvers.cascade(LINK, RELATIVE, 4, states=largest).equations == 330
    with pytest.raises(sm.LimitError, match="715 equations"):
        solvers.cascade(LINK, RELATIVE, 4, states=largest + 1)


@pytest.mark.parametrize(
    ("rule", "options", "words"),
    [
        (sm.SI(0.5), {}, "SIRate"),
        (RELATIVE, {"method": "reduced"}, "no reduced system"),
        (RELATIVE, {"cutoff": 1}, "cutoff"),
        (RELATIVE, {"sources": 3}, "share"),
        (RELATIVE, {"tail": "plane"}, "Did you mean 'plain'"),
    ],
)
def test_bad_input(rule, options, words):
    with pytest.raises(sm.InputError, match=words):
        solvers.cascade(LINK, rule, 3, **options)
