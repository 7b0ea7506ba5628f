import itertools
import math

import networkx as nx
import numba
import numpy as np
import pytest
from scipy import integrate, stats

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.networks.degrees import configuration_model
from smoulder.simulate.cascades import engines
from smoulder.simulate.cascades.fluxes import EDGE, EGO, TIME, class_fluxes

LINK = sm.Renewal(sm.Gamma(1, 2))
WALK = sm.MarkovWalk([0.5, 1.5, 0], [0, 1.8, 1.1])
ENGINES = ("direct", "lazy")
RULES = [
    sm.RelativeThreshold(0.6, 1, 0.05, 2),
    sm.AbsoluteThreshold(2, 1, 0.05, 0.7),
    sm.SIRate(0.3, 1, 0.4),
]


def exact_mean_time(rule):
    """Until a triangle of walking edges is all infected, from the whole Markov chain."""
    edges = [(0, 1), (1, 2), (0, 2)]
    states = list(
        itertools.product(
            itertools.product((0, 1), repeat=3), itertools.product(range(3), repeat=3)
        )
    )[:-27]
    index, generator = {s: i for i, s in enumerate(states)}, np.zeros((len(states),) * 2)
    for (infected, weights), i in index.items():
        moves = []
        for e, j in enumerate(weights):
            for rate, after in (WALK.mu[j], j + 1), (WALK.nu[j], j - 1):
                moves.append((rate, (infected, (*weights[:e], after, *weights[e + 1 :]))))
        for node in np.flatnonzero(np.logical_not(infected)):
            own = np.array(
                [
                    (w * infected[sum(ends) - node], w)
                    for ends, w in zip(edges, weights, strict=True)
                    if node in ends
                ]
            )
            moves.append(
                (
                    rule.rates(*own.sum(axis=0)),
                    ((*infected[:node], 1, *infected[node + 1 :]), weights),
                )
            )
        for rate, after in moves:
            generator[i, i] -= rate
            if after in index:
                generator[i, index[after]] += rate
    law = WALK.stationary
    return (
        np.einsum("i,j,k", law, law, law).ravel()
        @ np.linalg.solve(generator, -np.ones(len(states)))[:27]
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ENGINES)
@pytest.mark.parametrize("rule", RULES)
def test_a_triangle_against_its_markov_chain(rule, method):
    found = simulate.cascade(WALK, rule, "triangle", cutoff=0.9, method=method, runs=4_000, rng=1)
    assert found.t_c == pytest.approx(exact_mean_time(rule), abs=4 * found.t_c_stderr)


@pytest.mark.parametrize("method", ENGINES)
def test_an_edge_is_stationary_when_it_is_first_needed(method):
    """An instant rule passes once the window holds an event: E[max(residual − η, 0)]."""
    rule, gaps = sm.AbsoluteThreshold(1, 0.8, rate=1e9), sm.Weibull(2, 3)
    exact = integrate.quad(lambda t: (t - 0.8) * gaps.survival(t), 0.8, np.inf)[0] / 2
    options = {"sources": 0, "cutoff": 0.999, "method": method, "runs": 1_000, "rng": 1}
    found = simulate.cascade(sm.Renewal(gaps), rule, "chain:20", **options)
    assert found.t_c == pytest.approx(20 * exact, abs=4 * found.t_c_stderr)


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize("gaps", [sm.Gamma(1, 30), sm.PowerLaw(2.5, 0.3, 20)])
def test_lazy_agrees_with_direct(rule, gaps):
    model = sm.Renewal(gaps), rule, nx.circulant_graph(200, [1, 9])
    samples = [
        simulate.cascade(*model, method=m, runs=400, rng=i).samples for i, m in enumerate(ENGINES)
    ]
    assert stats.ttest_ind(*samples).pvalue > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("method", ENGINES)
@pytest.mark.parametrize("generator", ["copula", "swap"])
def test_correlated_gaps_against_a_plain_list_of_contacts(generator, method):
    """An instant rule passes once the window holds three events."""
    link = sm.Bursts(sm.Gamma(1, 1.5), 0.5, generator)
    times = simulate.contacts(link, duration=300_000, rng=1).to_frame().t.to_numpy()
    third = times[2:][times[2:] - times[:-2] <= 1]
    leaves = times[:-2][times[2:] - times[:-2] <= 1] + 1
    waits = np.maximum(third[1:] - leaves[:-1], 0)
    expected = (waits**2).sum() / 2 / (third[-1] - third[0])
    options = {"sources": 0, "cutoff": 0.999, "method": method, "runs": 400, "rng": 1}
    found = simulate.cascade(link, sm.AbsoluteThreshold(3, 1, rate=1e9), "chain:20", **options)
    assert found.t_c / 20 == pytest.approx(expected, rel=0.08)


def test_sources_and_the_curve_follow_the_master_equation():
    model, options = (
        (WALK, sm.RelativeThreshold(0.4, 1), sm.PoissonDegrees(1.5)),
        {"sources": 0.1, "cutoff": 0.25},
    )
    solved = solvers.cascade(*model, **options)
    found = simulate.cascade(*model, **options, nodes=20_000, runs=30, rng=1)
    assert found.t_c == pytest.approx(solved.t_c, abs=4 * found.t_c_stderr)
    gap = np.abs(found.curve - np.interp(found.times, solved.times, solved.curve))
    assert (gap <= 4.5 * found.curve_stderr + 2e-4).all() and (np.diff(found.curve) >= 0).all()


def test_a_rate_function_repeats_the_rule_that_it_spells_out():
    own = sm.RateFunction(lambda m, k: 0.02 * m, 30, 0.01)
    runs = [
        simulate.cascade(LINK, rule, 4, nodes=100, method="direct", runs=3, rng=5).samples
        for rule in (own, sm.SIRate(0.02, 30, 0.01))
    ]
    assert runs[0].tolist() == runs[1].tolist()


def test_threads_and_the_unit_of_time_change_nothing():
    def samples(unit):
        rule = sm.RelativeThreshold(0.3, unit, 0.01 / unit, 1 / unit)
        link = sm.Renewal(sm.Gamma(unit, 2 * unit))
        return simulate.cascade(link, rule, 4, nodes=300, runs=6, rng=3).samples / unit

    several, before = samples(1), numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        assert samples(1).tolist() == several.tolist()
        assert samples(3600) == pytest.approx(several, rel=1e-9)
    finally:
        numba.set_num_threads(before)


@pytest.mark.parametrize("method", ENGINES)
def test_a_cutoff_that_is_never_reached(method):
    rule, options = sm.AbsoluteThreshold(2, 1), {"method": method, "runs": 2, "rng": 1}
    silent = simulate.cascade(LINK, rule, 3, **options)
    assert silent.t_c == math.inf and "no noise and no sources" in silent.note
    graph = [("a", "b"), ("c", "d"), ("e", "f")]
    stuck = simulate.cascade(LINK, rule, graph, sources="a", **options)
    assert stuck.t_c == math.inf and stuck.curve[-1] == pytest.approx(1 / 3)
    brief = simulate.cascade(LINK, RULES[0], 3, nodes=100, duration=0.01, **options)
    assert brief.t_c == math.inf and "duration" in brief.note


@pytest.mark.parametrize(
    ("link", "window"),
    [
        (sm.Renewal(sm.Lognormal(2, 5)), 3),
        (sm.Renewal(sm.Empirical([0, 0.1, 0.2, 0.7])), 0.3),
        (sm.Renewal(sm.Gamma(1, 30)), 20),
        (WALK, None),
    ],
)
def test_measured_edge_states(link, window):
    solved = solvers.edge_states(link, window=window, states=2)
    found = simulate.edge_states(link, window=window, states=2, runs=10_000, rng=1)
    for name in "E", "mu", "nu":
        gap = np.abs(getattr(found, name) - getattr(solved, name))
        assert (gap <= 4 * getattr(found, f"{name}_stderr")).all()


@pytest.mark.slow
def test_class_fluxes_are_the_mean_field_ones_under_noise_alone():
    link, rule = sm.Renewal(sm.PowerLaw(2.5, 1.01, max=50)), sm.AbsoluteThreshold(99, 1, 0.1)
    tally = class_fluxes(
        link, rule, configuration_model(3, 20_000, 1), duration=10, intervals=4, rng=1
    )
    cell, edges = tally[:, 1, 1, 0].sum(axis=0), solvers.edge_states(link, window=1, states=1)
    rates = cell[[EGO, EDGE, EDGE + 1, EDGE + 2]] / cell[TIME]
    assert rates == pytest.approx([0.1, edges.mu[0], edges.nu[1], edges.mu[0]], rel=0.08)


@pytest.mark.parametrize(
    ("rule", "degrees", "options", "words"),
    [
        (RULES[0], 3, {"nodes": 101}, "odd sum"),
        (RULES[0], 7, {"nodes": 10**9}, "past the limit"),
        (RULES[0], "chain:5", {"nodes": 7}, "the graph has 6"),
        (RULES[0], "chain:5", {"sources": [0, 1, 2]}, "already reach"),
        (sm.SIRate(1, 1, 1e-30), 3, {}, "more noise"),
        (sm.SIRate(1, 1e9, 1), 3, {}, "events on average"),
        (sm.RateFunction(max, 1), 3, {"method": "lazy"}, "built-in"),
    ],
)
def test_bad_input(rule, degrees, options, words):
    with pytest.raises(sm.InputError, match=words):
        simulate.cascade(LINK, rule, degrees, **options)


@pytest.mark.parametrize("rule", RULES[:3])
def test_small_runs_share_their_arrays_and_leave_no_trace(rule, monkeypatch):
    graph, made, real = configuration_model(4, 3_000, 1), [], engines.new_slate
    monkeypatch.setattr(engines, "new_slate", lambda network: made.append(1) or real(network))
    options = {"sources": [2, 5], "cutoff": 0.01, "runs": 200, "rng": 1}
    shared = simulate.cascade(LINK, rule, graph, **options)
    assert len(made) <= numba.get_num_threads()
    monkeypatch.setattr(engines, "_WIPED", 0)
    assert (
        simulate.cascade(LINK, rule, graph, **options).samples.tolist() == shared.samples.tolist()
    )
