import math

import networkx as nx
import numpy as np
import pytest

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.validation.topics.epidemics.courses import edge_based

POISSON, GAMMA = sm.Renewal(sm.Exponential(2)), sm.Renewal(sm.Gamma(1, 2))


def codes(result):
    return {note.code for note in result.notes}


def test_the_reference_course():
    rule = sm.SIR(0.3, period=sm.Gamma(4, 2), latent=2)
    found = solvers.epidemic(GAMMA, rule, sm.PoissonDegrees(5), initial=0.01)
    values = found.peak, found.peak_time, found.cumulative[-1]
    assert values == pytest.approx((0.39977, 18.402, 0.91698), rel=5e-5)
    assert found.error < 1e-4 and list(found.to_frame()) == ["times", "curve", "cumulative"]


@pytest.mark.parametrize(
    ("law", "beta", "onset", "initial"),
    [
        (sm.RegularDegrees(3), 1, None, 1e-6),
        (sm.RegularDegrees(3), 0.1, 2.0, 0.3),
        (sm.LognormalDegrees(8, 12), 0.2, 0.1, 1e-3),
    ],
)
def test_exponential_times_give_the_edge_based_equations(law, beta, onset, initial):
    rule = sm.SIR(beta, 0.25, latent=onset and sm.Exponential(1 / onset))
    found = solvers.epidemic(POISSON, rule, law, initial=initial)
    curve, cumulative = edge_based(law, beta / 2, 0.25, onset, initial, found.times)
    assert found.curve == pytest.approx(curve, abs=1e-5)
    assert found.cumulative == pytest.approx(cumulative, abs=1e-5)


def test_a_period_of_one_step_gives_generations():
    link, rule = sm.DAR(3, 0.8, 0.6), sm.SIR(0.9, period=1, latent=2)
    found = solvers.epidemic(link, rule, 4, initial=0.01)
    spared = [1.0]
    for _ in range(6):
        spared.append(1 - 0.54 * (1 - 0.99 * spared[-1] ** 3))
    ever = 1 - 0.99 * np.array(spared) ** 4
    assert found.times[:21].tolist() == list(range(21))
    assert found.cumulative[:21] == pytest.approx(np.repeat(ever, 3), abs=1e-9)
    assert found.curve[:21] == pytest.approx(np.repeat(np.diff(ever, prepend=0), 3), abs=1e-9)


@pytest.mark.parametrize(
    ("link", "rule"),
    [
        (GAMMA, sm.SIR(0.3, period=sm.PowerLaw(2.5, min=1), latent=sm.Lognormal(2, 6))),
        (sm.Renewal(sm.Empirical([1, 1, 2, 30])), sm.SIR(1, period=sm.Empirical([5, 20, 20]))),
        (sm.DAR(3, 0.7, 1e-5), sm.SIR(0.6, period=2e5, latent=sm.Gamma(1e4, 1e4))),
    ],
)
def test_long_tails_kinks_and_many_steps_end_at_the_final_size(link, rule):
    found = solvers.epidemic(link, rule, 6, initial=1e-7)
    assert found.cumulative[-1] == pytest.approx(found.final_size, rel=1e-5)
    assert found.curve[-1] < 1e-5 and found.error < 2e-4


def test_a_fixed_period_ends_in_a_jump_and_no_recovery_has_no_peak():
    found = solvers.epidemic(POISSON, sm.SIR(0.1, period=4, latent=1), 1, initial=0.1)
    assert found.peak_time == pytest.approx(5, rel=1e-4)
    assert found.peak == pytest.approx(0.1 - 0.09 * math.expm1(-0.2), rel=1e-4)
    lasting = solvers.epidemic(POISSON, sm.SIR(0.1, 0), 3, initial=0.1)
    assert lasting.peak_time == math.inf and "no-peak" in codes(lasting)


@pytest.mark.slow
def test_the_simulation_starts_from_the_share_and_has_the_solved_peak():
    rule = sm.SIR(0.5, period=sm.Gamma(3, 2), latent=sm.Exponential(1))
    solved = solvers.epidemic(GAMMA, rule, 5, initial=0.05)
    found = simulate.epidemic(GAMMA, rule, 5, initial=0.05, nodes=5_000, runs=64, rng=1)
    assert found.curve[0] == 0.05 and (found.infections().time == 0).sum() == 250
    assert abs(found.peak - solved.peak) < 4 * found.peak_stderr < 0.03 * solved.peak
    assert abs(found.peak_time - solved.peak_time) < 3 * found.peak_time_stderr < 2
    assert "finite-size" in codes(solvers.epidemic(GAMMA, rule, "complete:30", initial=0.1))


@pytest.mark.parametrize(
    ("ask", "options", "words"),
    [
        (solvers.epidemic, {"initial": 0}, "infects nobody"),
        (solvers.epidemic, {"initial": 0.1, "weight": "weight"}, "only without weight"),
        (simulate.epidemic, {"initial": 0.001}, "less than one"),
        (simulate.epidemic, {"initial": 0.1, "sources": 0}, "not both"),
        (simulate.epidemic, {"initial": 0.6, "immune": 0.5}, "not immune"),
    ],
)
def test_bad_input(ask, options, words):
    with pytest.raises(sm.InputError, match=words):
        ask(GAMMA, sm.SIR(0.3, 0.4), nx.karate_club_graph(), **options)


def test_a_long_fixed_period_only_shifts_the_recoveries():
    link, law = sm.Renewal(sm.Exponential(1)), sm.PoissonDegrees(30)
    found = solvers.epidemic(link, sm.SIR(1, period=50), law, initial=1e-3)
    late = found.times > 50.001
    recovered = edge_based(law, 1, 0, None, 1e-3, np.append(0, found.times[late] - 50))[1][1:]
    assert found.curve[late] == pytest.approx(1 - recovered, abs=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("initial", [0.01, 1e-4])
def test_a_long_latent_period_keeps_the_generations_apart(initial):
    rule = sm.SIR(1, period=0.05, latent=10)
    found = solvers.epidemic(
        sm.Renewal(sm.Exponential(1)), rule, sm.PoissonDegrees(40), initial=initial
    )
    ever = [initial]
    for _ in range(12):
        ever.append(1 - (1 - initial) * math.exp(40 * math.expm1(-0.05) * ever[-1]))
    between = 5 + 10 * np.arange(13)
    for curve, expected in (found.cumulative, ever), (found.curve, np.diff(ever, prepend=0)):
        assert np.interp(between, found.times, curve) == pytest.approx(expected, abs=2e-5)
