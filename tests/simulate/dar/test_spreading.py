import math

import networkx as nx
import numba
import numpy as np
import pytest
from scipy import stats

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.validation.checks import law_agrees, samples_agree

HALF = sm.SI(0.5)
LEVEL = 1e-5


@pytest.mark.slow
@pytest.mark.parametrize("method", ["direct", "shortest-path"])
@pytest.mark.parametrize(
    ("link", "prob", "graph"),
    [
        (sm.DAR(1, 0.8, 0.2), 0.3, "link"),
        (sm.DAR(7, 0.9, 0.6), 0.1, "link"),
        (sm.DAR(12, 0.7, 0.1), 1.0, "parallel:4"),
        (sm.DAR(4, 0.9, 0.3, [0, 1, 0, 2]), 0.5, "triangle"),
        (sm.DAR(3, 0, 0.3), 0.5, "chain:3"),
        (sm.DAR(2, 0.6, 0.2), 0.5, "complete:5"),
    ],
)
def test_engines_follow_the_solved_law(method, link, prob, graph):
    solved = solvers.passage_time(link, sm.SI(prob), graph)
    drawn = simulate.passage_time(link, sm.SI(prob), graph, method=method, runs=50_000, rng=1)
    assert law_agrees("", drawn.samples, solved.survival).passed(LEVEL)
    assert abs(drawn.mean - solved.mean) < 4.5 * drawn.stderr
    assert abs(drawn.sd - solved.sd) < 4.5 * drawn.sd_stderr


def test_leaping_reaches_times_that_stepping_could_not():
    drawn = simulate.passage_time(sm.DAR(4, 0.99999, 1e-5), sm.SI(0.01), runs=50_000, rng=1)
    assert abs(drawn.mean - 24177292666.0) < 4.5 * drawn.stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("p", "q", "y", "mean", "stderr"),
    [
        (1, 0.85, 0.002, 39.59, 0.03),
        (2, 0.85, 0.002, 40.58, 0.032),
        (3, 0.85, 0.002, 39.751, 0.032),
        (1, 0.85, 0.006, 11.002, 0.0083),
        (2, 0.85, 0.006, 10.709, 0.0083),
        (3, 0.85, 0.006, 10.284, 0.0076),
        (1, 0.95, 0.006, 14.677, 0.021),
        (2, 0.95, 0.006, 14.715, 0.023),
        (3, 0.95, 0.006, 14.065, 0.023),
    ],
)
def test_reference_outbreaks(p, q, y, mean, stderr):
    spread = simulate.outbreak(sm.DAR(p, q, y), HALF, "complete:1000", runs=30_000, rng=p)
    assert abs(spread.mean - mean) < 4 * math.hypot(stderr, spread.stderr)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "nodes", "other"),
    [(sm.DAR(3, 0.8, 0.1), 12, "direct"), (sm.DAR(2, 0.9, 1e-6), 200, "shortest-path")],
)
def test_the_binomial_engine_has_the_law_of_the_others(link, nodes, other):
    """The sparse case leaps between infections, and outgrows the engine's first buffer."""
    runs = 300_000 // nodes
    first, second = (
        simulate.outbreak(
            link, HALF, f"complete:{nodes}", sources=[0, 1], method=m, runs=runs, rng=k
        )
        for k, m in enumerate((other, "binomial"))
    )
    assert samples_agree("", first.samples, second.samples).passed(LEVEL)
    assert abs(first.t_half - second.t_half) < 4.5 * math.hypot(
        first.t_half_stderr, second.t_half_stderr
    )
    assert second.reached == nodes and second.curve[0] == 2 / nodes


def test_the_curve_is_the_mean_of_the_runs_even_when_coarsened():
    spread = simulate.outbreak(sm.DAR(2, 0.9, 0.003), HALF, "chain:3", runs=300, rng=1)
    times = np.array([spread.infections(run).time for run in range(300)])
    shares = (times[:, :, None] <= spread.times).mean(1)
    assert spread.times[1] > 1
    assert spread.curve == pytest.approx(shares.mean(0))
    assert spread.curve_stderr == pytest.approx(stats.sem(shares), abs=1e-8)
    assert (spread.mean, spread.t_half) == pytest.approx((times[:, 3].mean(), times[:, 1].mean()))


@pytest.mark.parametrize("method", ["direct", "shortest-path"])
def test_infectors_are_earlier_neighbours_and_ties_are_fair(method):
    graph = nx.Graph([("s", "=a"), ("s", ("b", 1)), ("=a", 7), (("b", 1), 7), (7, 7)])
    graph.add_node("lone")
    spread = simulate.outbreak(
        sm.DAR(1, 0, 1), sm.SI(1), graph, sources="s", method=method, runs=400, rng=1
    )
    tables = [spread.infections(run) for run in range(400)]
    assert tables[0].time.tolist() == [0, 1, 1, 2, math.inf]
    assert tables[0].infector.tolist()[:3] == [None, "s", "s"]
    assert 150 < sum(table.infector[3] == "=a" for table in tables) < 250
    assert (spread.mean, spread.reached, spread.curve[-1]) == (2, 4, 0.8)


def test_without_sources_each_run_starts_at_a_random_node():
    spread = simulate.outbreak(sm.DAR(1, 0, 1), sm.SI(1), nx.path_graph(3), runs=3000, rng=1)
    assert abs(spread.mean - 5 / 3) < 4.5 * spread.stderr
    assert {spread.infections(run).node[0] for run in range(40)} == {0, 1, 2}


@pytest.mark.parametrize("method", ["direct", "auto"])
@pytest.mark.parametrize(("q", "y", "prob"), [(0.5, 0.5, 0), (0.5, 0, 1), (1, 0.02, 1)])
def test_outbreaks_that_cannot_finish_end_with_the_reason(method, q, y, prob):
    spread = simulate.outbreak(sm.DAR(2, q, y), sm.SI(prob), "complete:40", method=method, runs=20)
    assert spread.mean == math.inf and "infinite" in spread.note


@pytest.mark.parametrize("method", ["direct", "shortest-path", "binomial"])
def test_results_do_not_depend_on_the_number_of_threads(method):
    def run():
        return simulate.outbreak(sm.DAR(2, 0.7, 0.2), HALF, "complete:9", method=method, rng=5)

    many = run()
    numba.set_num_threads(1)
    try:
        one = run()
    finally:
        numba.set_num_threads(numba.config.NUMBA_NUM_THREADS)
    assert (one.samples == many.samples).all() and (one.curve == many.curve).all()


def test_simulated_p_max_compares_the_same_means_as_its_twin():
    drawn = simulate.p_max(0.9, 0.1, HALF, "triangle", max_p=3, rng=1)
    solved = solvers.p_max(0.9, 0.1, HALF, "triangle", max_p=3)
    assert (abs(drawn.means - solved.means) < 4.5 * drawn.stderr).all()


def test_simulated_p_max_names_its_ties():
    close = simulate.p_max(0.95, 0.006, HALF, "complete:1000", outbreaks=True, runs=2000, rng=1)
    assert {close.p_max, *close.tied} >= {1, 2} and "tied" in close.note
    clear = simulate.p_max(0.85, 0.006, HALF, "complete:1000", outbreaks=True, runs=20_000, rng=1)
    assert (clear.p_max, clear.tied, clear.note) == (1, [], None)


@pytest.mark.parametrize("weights", [None, [1, 0, 3]])
@pytest.mark.parametrize("start", [0, 20])
def test_snapshots_are_stationary_from_the_first_step(weights, start):
    link = sm.DAR(3, 0.85, 0.2, weights)
    states = simulate.snapshots(link, "parallel:100000", duration=23, rng=1).states
    counts = np.bincount([1, 2, 4] @ states[start : start + 3], minlength=8)
    assert stats.chisquare(counts, link.stationary_law() * 100_000).pvalue > LEVEL


def test_snapshots_export_the_same_contacts_every_way():
    link, graph = sm.DAR(2, 0.5, 0.3), nx.cycle_graph("abcd")
    drawn = simulate.snapshots(link, graph, duration=30, rng=1)
    table = drawn.to_frame()
    assert (
        len(table) == drawn.states.sum() == len(simulate.contacts(link, graph, duration=30, rng=1))
    )
    expected = {frozenset(pair) for pair in table[table.t == 4][["i", "j"]].to_numpy()}
    assert set(map(frozenset, drawn.to_networkx(4).edges)) == expected


@pytest.mark.parametrize("population", [{"nodes": 40}, {"nodes": 40, "degrees": 6}])
def test_p_max_of_outbreaks_takes_the_solvers_populations(population):
    settings = {"outbreaks": True, "max_p": 2, **population}
    found = simulate.p_max(0.5, 0.2, sm.SI(0.5), runs=300, rng=1, **settings)
    solved = sm.solvers.p_max(0.5, 0.2, sm.SI(0.5), **settings)
    assert found.means[0] == pytest.approx(solved.means[0], rel=0.1)
