import functools
import math

import numpy as np
import pytest
from scipy import stats

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.links import window_path
from smoulder.solvers.cascades import phase
from smoulder.solvers.cascades.arguments import walk_model
from smoulder.solvers.cascades.master.integration import time_uninfected
from smoulder.solvers.cascades.matched import solver as matched
from smoulder.solvers.cascades.matched.node_check import true_chances

CLOCKED = sm.Renewal(sm.Empirical([1, 1, 1, 1, 2]))
solve = functools.partial(solvers.cascade, edges="matched")


def pairs(window, noise=0.003):
    """A rule under which two edges must have a contact within one window."""
    return sm.AbsoluteThreshold(2, window, noise, rate=5)


@pytest.fixture(autouse=True)
def quickly(monkeypatch):
    monkeypatch.setattr(window_path, "_SHORTEST", 2**15)
    monkeypatch.setattr(matched, "_AIMS", ((0.003, 60_000),))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "rule", "options"),
    [
        (CLOCKED, pairs(0.25), {}),
        (CLOCKED, pairs(0.25, noise=0), {"sources": 0.1}),
        (sm.Renewal(sm.Gamma(1, 0.05)), pairs(0.3), {}),
        (sm.Renewal(sm.Gamma(20, 0.4)), sm.AbsoluteThreshold(6, 46, 1.5e-4, 0.25), {}),
        (sm.Bursts(CLOCKED.gaps, 0.2), pairs(0.25), {}),
    ],
)
def test_a_phase_that_matters_is_sent_to_the_simulation(link, rule, options):
    with pytest.raises(sm.LimitError, match=r"regular.*too short.*simulate\.cascade"):
        solve(link, rule, 4, **options)


def test_the_simulation_keeps_the_phase():
    """Two simulations that share no code with this one gave 87. The classes gave 62."""
    found = simulate.cascade(CLOCKED, pairs(0.25), 4, nodes=10_000, runs=3, rng=1)
    assert found.t_c == pytest.approx(87, rel=0.05)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "rule"),
    [
        (CLOCKED, pairs(1, 0.02)),  # A window of whole ticks sees no phase.
        (CLOCKED, sm.SIRate(1, 0.25, 0.02)),
        (sm.Renewal(sm.Gamma(1, 0.15)), pairs(0.3, 0.02)),
    ],
)
def test_a_phase_that_does_not_matter_is_answered(link, rule):
    found, true = solve(link, rule, 4), simulate.cascade(link, rule, 4, nodes=8_000, rng=1)
    assert abs(found.t_c - true.t_c) < 2 * found.error * found.t_c + 3 * true.t_c_stderr
    assert found.error < 0.025


def test_single_nodes_on_strictly_periodic_edges():
    """Two windows overlap by the same length in every period, from 0 to a whole window."""
    window, wait = 0.25, 3
    counts = window_path.WindowPath(sm.Renewal(sm.Empirical([1])), window).counts(0, wait)
    waits, random = np.full(40_000, float(wait)), np.random.default_rng(1)
    one, two = true_chances(counts, pairs(window, noise=0), 2, waits, random)
    exact = 2 * (window + math.expm1(-5 * wait * window) / (5 * wait))
    assert one == 0 and two == pytest.approx(exact, rel=0.02)


def test_the_time_uninfected_against_a_direct_solve():
    model = walk_model(sm.Renewal(sm.Gamma(1, 2)), pairs(1), 3, 0.4, None, "full")
    system = model.system(model.walk.truncated(2, "mean"), model.forced(2))
    exact = np.linalg.solve(0.1 * np.eye(system.scale.size) - system.linear, system.scale)
    assert time_uninfected(system, system.scale, 0.1) == pytest.approx(exact, rel=3e-3)


@pytest.mark.parametrize(
    ("gaps", "window", "keeps"),
    [
        (sm.Weibull(3600, 100), 500, True),
        (sm.Renewal(stats.uniform(0.9, 0.2)).gaps, 7.5, True),
        (sm.Empirical([0] * 500 + [20, 20, 20, 40, 60, 140, 900, 54_020]), 30, True),
        (sm.Empirical(np.rint(sm.Exponential(300).quantile(np.arange(999) / 999))), 600, False),
        (sm.Exponential(1), 0.01, False),
        (sm.Gamma(1, 300), 1, False),
    ],
)
def test_which_gaps_keep_a_phase(gaps, window, keeps):
    loss = phase.phase_loss(gaps, window)
    assert loss < phase.KEEPS_PHASE if keeps else loss > phase.MAY_KEEP_PHASE


def test_the_walk_warns_where_the_phase_can_matter():
    def warns(link, rule):
        return "walk-forgets-phase" in [note.code for note in solvers.cascade(link, rule, 4).notes]

    assert warns(CLOCKED, pairs(0.25)) and warns(sm.Renewal(sm.Gamma(1, 0.05)), pairs(0.3))
    assert not warns(CLOCKED, sm.SIRate(1, 0.25, 0.003))
    assert not warns(sm.Renewal(sm.Exponential(1)), pairs(0.3))
