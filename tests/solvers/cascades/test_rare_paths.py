"""Parts of the cascade solvers that only unusual gaps, rates or degrees reach."""

import numpy as np
import pytest
from scipy import integrate

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.solvers.cascades.edge_states import empirical
from smoulder.solvers.cascades.matched import solver


@pytest.mark.slow
def test_a_sample_spread_on_a_lattice_has_the_states_that_its_listed_sums_give(monkeypatch):
    link = sm.Renewal(sm.Empirical(np.random.default_rng(1).gamma(0.5, 2, 25)))
    listed = solvers.edge_states(link, window=1, states=4)
    monkeypatch.setattr(empirical, "_MOST_SUMS", 0)  # As for a sample of thousands of gaps.
    spread = solvers.edge_states(link, window=1, states=4)
    assert listed.error < spread.error
    assert np.abs(spread.E - listed.E).max() < 1e-9
    assert spread.mu == pytest.approx(listed.mu, rel=1e-6)


def test_a_rate_far_above_the_edges_pace_is_integrated_as_scipy_integrates_it():
    link = sm.MarkovWalk([0.05, 0], [0, 0.1])
    rule = sm.RelativeThreshold(0.6, window=1, noise=0.005, rate=300)
    system = solvers.master_equation(link, rule, 3)
    constant = (system.W_ego + system.W_edge).toarray()

    def past_cutoff(t, s):
        return s.sum() - 0.6

    past_cutoff.terminal = True
    path = integrate.solve_ivp(
        lambda t, s: constant @ s + system.W_neigh(s) @ s,
        (0, 100),
        system.start,
        "LSODA",
        events=past_cutoff,
        rtol=1e-7,
        atol=1e-13,
    )
    solved = solvers.cascade(link, rule, 3)
    assert solved.t_c == pytest.approx(path.t_events[0][0], rel=solved.error)

    # A wrong Jacobian would only slow the solver, so the part that β adds is checked directly.
    full, x = system._system, path.y[:, -1] / system._unit
    pushes, gradients = full.feedback(x)
    step = 1e-6 * x * np.random.default_rng(1).normal(size=x.size)
    change = full.neighbour(full.beta(x + step) - full.beta(x - step)) @ x / 2
    assert (gradients @ step) @ pushes == pytest.approx(change, rel=1e-5, abs=0)


@pytest.mark.slow
def test_regular_gaps_under_a_relative_threshold_pass_their_test_where_they_may():
    link, rule = sm.Renewal(sm.Gamma(1, 0.1)), sm.RelativeThreshold(0.5, window=0.5, noise=0.01)
    solved = solvers.cascade(link, rule, 2, edges="matched")
    measured = simulate.cascade(link, rule, 2, nodes=20_000, runs=6, rng=1)
    assert solved.error < 0.01
    assert abs(solved.t_c - measured.t_c) < 2 * solved.error * solved.t_c + 3 * measured.t_c_stderr


@pytest.mark.slow
def test_on_broad_degrees_regular_gaps_are_refused_from_three_degrees(monkeypatch):
    solved_on, solve = set(), solver._solve

    def watched(model, *arguments):
        solved_on.add(tuple(model.law.degrees))
        return solve(model, *arguments)

    monkeypatch.setattr(solver, "_solve", watched)
    monkeypatch.setattr(solver, "_TESTED_UP_TO", 0)  # So that small degrees count as too costly.
    link, rule = sm.Renewal(sm.Gamma(1, 0.02)), sm.RelativeThreshold(0.6, window=0.4, noise=0.01)
    degrees = sm.EmpiricalDegrees([0] * 9 + [1, 2, 2, 3, 3, 3, 3, 3, 4])
    with pytest.raises(sm.LimitError, match="too short by more than 3%"):
        solvers.cascade(link, rule, degrees, edges="matched")
    assert solved_on == {(2, 3)}  # The second, fifth and eighth of the nine nodes with edges.
