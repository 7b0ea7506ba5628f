import functools
import itertools
import json
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.integrate import solve_ivp

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.links import window_path
from smoulder.links.named import link_from_parts
from smoulder.rules.named import parse_rule
from smoulder.rules.windowed import WindowedRule
from smoulder.solvers.cascades.master import gauss_seidel, integration
from smoulder.solvers.cascades.master.bdf import steps
from smoulder.solvers.cascades.master.configurations import Configurations, multisets
from smoulder.solvers.cascades.master.edge import Edge
from smoulder.solvers.cascades.matched import solver as matched
from smoulder.solvers.cascades.matched.mean_rates import RateTable

KNOWN = json.loads(Path(__file__).with_name("known_values.json").read_text())["simulated"]
LINK, RULE = sm.Renewal(sm.Gamma(1, 4)), sm.AbsoluteThreshold(2, 1, 0.01)
solve = functools.partial(solvers.cascade, edges="matched")


@pytest.fixture
def quickly(monkeypatch):
    """A shorter path and smaller systems."""
    monkeypatch.setattr(window_path, "_SHORTEST", 2**15)
    monkeypatch.setattr(matched, "_AIMS", ((0.003, 10_000),))


@pytest.mark.slow
@pytest.mark.parametrize("case", [KNOWN[n] for n in (1, 4, 5, 6)], ids=lambda case: case["rule"])
def test_large_simulations_of_the_true_process(case):
    rule = parse_rule(case["rule"], window=case["window"], noise=case["noise"])
    found = solve(link_from_parts(gaps=case["gaps"]), rule, case["degrees"])
    assert abs(found.t_c / case["t_c"] - 1) < min(0.015, 2 * found.error)
    assert found.error < 0.025 and found.note is None and found.edges == "matched"


def test_the_path_has_the_exact_law_of_counts_and_is_stationary(quickly):
    path = window_path.WindowPath(LINK, 2.0)
    tally = path.binned(np.minimum(np.arange(path.count_law().size), 3)).tally(0.3)
    exact = solvers.edge_states(LINK, window=2, states=5).E
    assert tally.counts.sum(axis=0)[:6] == pytest.approx(exact, rel=0.02)
    assert tally.joint.sum(axis=1) == pytest.approx(tally.joint.sum(axis=2), abs=1e-9)


def test_the_path_has_the_memory_of_poisson_counts(quickly):
    """Their covariance at the lag t is η − t, whose mean over an exponential lag is known."""
    window, rate = 2.0, 0.7
    path = window_path.WindowPath(sm.Renewal(sm.Exponential(1)), window)
    tally = path.binned(np.minimum(np.arange(path.count_law().size), 14)).tally(rate)
    counts = tally.counts @ np.arange(tally.counts.shape[1]) / (tally.counts.sum(axis=1) + 1e-300)
    covariance = counts @ tally.joint.mean(axis=0) @ counts - window**2
    assert covariance == pytest.approx(window + math.expm1(-rate * window) / rate, rel=0.02)


def cyclic_edge():
    """A chain that is far from reversible."""
    rates = np.array([[-1.0, 0.9, 0.1], [0.2, -3.0, 2.8], [2.0, 0.0, -2.0]])
    law = linalg.null_space(rates.T)[:, 0]
    return Edge(np.arange(3.0), law / law.sum(), sparse.csr_array(rates))


def test_any_generator_against_edges_that_are_told_apart():
    edge = cyclic_edge()
    space = multisets(edge.law, np.zeros(4), 100)[3]
    index, rates = {tuple(c): i for i, c in enumerate(space.counts.toarray())}, edge.generator
    expected = np.zeros((10, 10))
    for states in itertools.combinations_with_replacement(range(3), 3):
        for one, new in itertools.product(range(3), repeat=2):
            after = [*states[:one], new, *states[one + 1 :]]
            places = [index[*np.bincount(s, minlength=3)] for s in (after, states)]
            expected[*places] += rates[states[one], new]
    motion, root = edge.motion(space, np.zeros(10)), np.exp(space.logs / 2)
    assert root[:, None] * motion.toarray() / root == pytest.approx(expected)


@pytest.mark.parametrize("c", [0.01, 1, 1e4])
def test_the_rough_linear_solver_against_a_dense_one(c):
    edge = cyclic_edge()
    space = Configurations.joined(multisets(edge.law, np.full(9, 0.005), 1_000))
    losses, right = np.random.default_rng(0).random((2, len(space)))
    matrix = edge.motion(space, losses)
    found, _ = gauss_seidel.solve(matrix, c, 1 - c * matrix.diagonal(), right, 1e-12, 300)
    assert found == pytest.approx(linalg.solve(np.eye(len(space)) - c * matrix.toarray(), right))


def test_dropping_keeps_the_probability_and_the_stationary_law():
    edge = cyclic_edge()
    space = Configurations.joined(multisets(edge.law, np.full(7, 0.02), 1_000))
    matrix = edge.motion(space, np.zeros(len(space))) @ np.eye(len(space))
    root = np.exp(space.logs / 2)
    assert len(space) < 60 and np.abs(matrix).max() > 1
    assert np.abs([matrix @ root, root @ matrix]).max() < 1e-12


@pytest.mark.parametrize("rule", [sm.RelativeThreshold(0.4, 1, 0.01), sm.AbsoluteThreshold(6, 1)])
def test_mean_rates_against_every_choice_of_counts(rule):
    table, rows = RateTable(rule, 1, 30), np.array([[2, 0, 1], [0, 1, 1], [0, 0, 0]])
    laws = np.zeros((3, table.grid.size))
    laws[0, :2], laws[1, 2:5], laws[2, [1, 5]] = [0.5, 0.5], [0.2, 0.3, 0.5], [0.9, 0.1]
    others = sparse.csr_array(rows[::-1]) if rule.needs_uninfected_edges else None
    found = table.mean(laws, 0.0, sparse.csr_array(rows), others)
    for hot, cold, rate in zip(rows, rows[::-1], found, strict=True):
        states = [*np.repeat(range(3), hot), *np.repeat(range(3), cold)]
        counts = np.array(list(itertools.product(*(np.flatnonzero(laws[s]) for s in states))))
        rates = rule.rates(counts[:, : hot.sum()].sum(axis=1), counts.sum(axis=1))
        assert rate == pytest.approx(rates @ laws[states, counts].prod(axis=1))


def test_the_stiff_integrator_against_a_matrix_exponential():
    matrix, start = np.array([[-1e6, 1, 0], [1e6, -2, 5], [0, -5, -1.0]]), np.array([1.0, 0, 1])

    def invert(c, _):
        return functools.partial(np.linalg.solve, np.eye(3) - c * matrix)

    taken = enumerate(steps(matrix.__matmul__, invert, start, 1e-8, 1e-10))
    count, step = next((count, step) for count, step in taken if step.end > 2)
    assert step(2) == pytest.approx(linalg.expm(2 * matrix) @ start, abs=1e-6) and count < 1_000


@pytest.mark.slow
def test_the_matrices_give_the_cascade_under_another_integrator(quickly):
    model = LINK, sm.RelativeThreshold(0.6, 1, 0.05), 2
    found, system = solve(*model), solvers.master_equation(*model, edges="matched")
    assert system.E.size == found.states + 1 and system.E @ system.weights == pytest.approx(1)
    assert np.abs(system.E @ system.generator).max() < 1e-8
    linear = system.W_ego + system.W_edge
    path = solve_ivp(
        lambda t, s: linear @ s + system.W_neigh(s) @ s, (0, found.t_c), system.start, rtol=1e-5
    )
    assert path.y[:, -1].sum() == pytest.approx(0.6, abs=0.002)


@pytest.mark.slow
def test_the_same_answer_every_time_and_in_any_unit(quickly):
    def t_c(unit):
        rule = sm.AbsoluteThreshold(2, unit, 0.01 / unit, 1 / unit)
        return solve(sm.Renewal(sm.Weibull(unit, 3 * unit)), rule, 3).t_c / unit

    assert t_c(1) == t_c(1) == pytest.approx(t_c(86_400), rel=1e-4)


def test_a_rule_of_your_own(quickly):
    @dataclass(frozen=True)
    class Proportional(WindowedRule):
        window: float
        noise: float
        needs_uninfected_edges = True

        def rates(self, infected, total):
            return np.maximum(self.noise, infected / np.maximum(total, 1))

    model = LINK, Proportional(1, 0.05), 3
    found, true = (
        solve(*model, sources=0.05),
        simulate.cascade(*model, sources=0.05, nodes=8_000, rng=1),
    )
    assert abs(found.t_c - true.t_c) < 2 * found.error * found.t_c + 3 * true.t_c_stderr
    assert found.error < 0.03


@pytest.mark.slow
def test_the_rare_configurations_that_do_the_infecting_are_kept(quickly):
    """The walk is nearly right for Poisson events under a rule as slow as this."""
    model = sm.Renewal(sm.Exponential(1)), sm.AbsoluteThreshold(9, 1, 1e-6, 0.05), 5
    assert solve(*model).t_c == pytest.approx(solvers.cascade(*model).t_c, rel=0.05)


@pytest.mark.slow
def test_contacts_are_kept_where_noise_does_most_of_the_infecting(quickly):
    """135 simulations on 30,000 nodes gave 0.2846 ± 0.0004. Noise alone would take 0.2934."""
    tick, sample = 0.00409, sm.Gamma(0.0191, 0.00236).quantile((np.arange(500) + 0.5) / 500)
    link = sm.Renewal(sm.Empirical(tick * np.rint(sample / tick)))
    rule = sm.AbsoluteThreshold(3, 0.00851, 0.554, 136)
    found = solve(link, rule, sm.PoissonDegrees(3), cutoff=0.15)
    assert found.t_c == pytest.approx(0.2846, rel=0.007)


@pytest.mark.slow
def test_noise_alone_and_cascades_that_stop(quickly):
    assert solve(LINK, sm.SIRate(0, 1, 0.25), 3).t_c == pytest.approx(-4 * math.log(0.6), rel=1e-3)
    pairs = solve(LINK, sm.AbsoluteThreshold(2, 1), 1, sources=0.1)
    assert pairs.t_c == math.inf and pairs.curve[-1] == pytest.approx(0.19, rel=0.01)
    assert "no noise and no sources" in solve(LINK, sm.AbsoluteThreshold(2, 1), 3).note


def test_a_markov_walk_is_its_own_match():
    walk = sm.MarkovWalk([0.5, 1.5, 1, 1, 0], [0, 1.8, 1.1, 2, 2])
    assert solve(walk, RULE, 3).t_c == solvers.cascade(walk, RULE, 3).t_c
    assert solvers.master_equation(walk, RULE, 2, edges="matched").E.size == 5


@pytest.mark.parametrize("ask", [solvers.cascade, solvers.master_equation])
@pytest.mark.parametrize("options", [{"states": 3}, {"tail": "mean"}, {"tail": "plain"}])
def test_the_walks_settings_are_refused(ask, options):
    with pytest.raises(sm.InputError, match="belongs to the paper's walk"):
        ask(LINK, RULE, 3, edges="matched", **options)


@pytest.mark.parametrize(
    ("link", "rule", "degree"),
    [(LINK, sm.RelativeThreshold(0.15, 1, 0.01), 40), (sm.Renewal(sm.Gamma(1, 1e4)), RULE, 3)],
)
def test_what_is_out_of_reach_is_sent_to_the_simulation(link, rule, degree, quickly):
    with pytest.raises(sm.LimitError, match=r"simulate\.cascade"):
        solve(link, rule, degree)


@pytest.mark.slow
def test_a_linear_solver_that_breaks_down_costs_steps_and_no_accuracy(monkeypatch):
    monkeypatch.setattr(matched, "_TOLERANCE", 1e-5)
    model = sm.Renewal(sm.Gamma(1, 2)), sm.AbsoluteThreshold(2, 1, 0.01), 3
    expected, real, calls = solve(*model), gauss_seidel.solve, itertools.count()

    def unreliable(*arguments):
        return real(*arguments[:-1], 0 if next(calls) % 17 == 3 else arguments[-1])

    monkeypatch.setattr(gauss_seidel, "solve", unreliable)
    monkeypatch.setattr(integration, "_DENSE", 0)
    assert solvers.cascade(*model, edges="matched").t_c == pytest.approx(expected.t_c, rel=1e-5)
    assert next(calls) > 20


@pytest.mark.slow
def test_a_rate_far_above_one_over_the_window_is_noted():
    link = sm.Renewal(sm.Exponential(1))
    for rate, noted in (1, False), (10, True):
        rule = sm.AbsoluteThreshold(1, window=1, noise=0.05, rate=rate)
        notes = solvers.cascade(link, rule, 2, edges="matched").notes
        assert ("matched-fast-rate" in [note.code for note in notes]) == noted


@pytest.mark.slow
def test_the_error_covers_a_quick_rule_on_recorded_gaps(real_data):
    """One lag cannot suit both the rule and the nights, so t_c is about 5% short here."""
    ward = sm.read_contacts(real_data / "detailed_list_of_contacts_Hospital.dat")
    order = np.lexsort((ward.times, ward.link_numbers))
    gaps = np.diff(ward.times[order])[np.diff(ward.link_numbers[order]) == 0]
    model = sm.Renewal(sm.Empirical(gaps)), sm.AbsoluteThreshold(3, 600, 4e-7, 10 / 600), 4
    found, true = solve(*model), simulate.cascade(*model, runs=8, rng=1)
    assert abs(found.t_c / true.t_c - 1) < 2 * found.error < 0.1
