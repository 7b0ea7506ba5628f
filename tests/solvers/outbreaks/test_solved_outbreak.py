import math

import networkx as nx
import numpy as np
import pytest

import smoulder as sm
from smoulder import simulate, solvers

HALF, POISSON, GAMMA = sm.SI(0.5), sm.Renewal(sm.Exponential(1)), sm.Renewal(sm.Gamma(1, 2))


def codes(result):
    return {note.code for note in result.notes}


@pytest.mark.parametrize(
    ("q", "y", "means"),
    [
        (0.85, 0.002, [39.6, 40.652, 39.89, 38.68, 37.357]),
        (0.95, 0.006, [14.708, 14.732, 14.083, 13.301, 12.574]),
    ],
)
def test_the_reference_means_on_a_complete_graph(q, y, means):
    found = solvers.p_max(q, y, HALF, outbreaks=True, nodes=1000)
    assert found.means.tolist() == pytest.approx(means, rel=1e-4)
    assert (found.p_max, found.tied, found.nodes, found.notes) == (2, [], 1000, ())


@pytest.mark.parametrize(
    ("sd", "prob", "degree", "nodes", "times"),
    [(2, 0.5, 4, 100_000, (16.992, 29.648)), (0.5, 0.2, "regular:6", 10_000, (10.593, 18.742))],
)
def test_the_reference_times_on_regular_networks(sd, prob, degree, nodes, times):
    found = solvers.outbreak(sm.Renewal(sm.Gamma(1, sd)), sm.SI(prob), degree, nodes=nodes)
    assert (found.t_half, found.mean) == pytest.approx(times, rel=2e-4)
    assert np.interp(found.t_half, found.times, found.curve) == pytest.approx(0.5, abs=1e-4)


@pytest.mark.parametrize("nodes", [30, 100, 1_000, 10**6])
def test_the_error_covers_the_exact_times_of_poisson_contacts(nodes):
    infected = np.arange(1, nodes)
    waits = 2 / (infected * (nodes - infected))
    found = solvers.outbreak(POISSON, HALF, f"complete:{nodes}")
    off = max(
        abs(found.mean / waits.sum() - 1), abs(found.t_half / waits[: nodes // 2 - 1].sum() - 1)
    )
    assert off < found.error < 3 * off + 1e-5
    assert ("finite-size" in codes(found)) == (nodes <= 100)


@pytest.mark.parametrize("y", [0.002, 0.03, 0.25])
def test_whole_steps_even_if_there_are_only_a_few(y):
    model = sm.DAR(2, 0.9, y), HALF, "complete:2000"
    solved, found = solvers.outbreak(*model), simulate.outbreak(*model, runs=4_000, rng=1)
    assert abs(solved.mean - found.mean) <= 4 * found.stderr + solved.error * found.mean
    assert (
        abs(solved.t_half - found.t_half) <= 4 * found.t_half_stderr + solved.error * found.t_half
    )
    assert solved.mean_curve(found.times) == pytest.approx(found.curve, abs=0.02)
    assert solved.times.tolist() == list(range(solved.times.size)) and solved.error < 0.04


def test_rare_contacts_in_steps_are_poisson_contacts():
    steps = solvers.outbreak(sm.DAR(1, 0, 1e-7), HALF, 3, nodes=10**4)
    smooth = solvers.outbreak(sm.Renewal(sm.Exponential(1e7)), HALF, 3, nodes=10**4)
    assert (steps.t_half, steps.mean) == pytest.approx((smooth.t_half, smooth.mean), rel=2e-5)


def test_a_long_tail_against_simulation_with_a_degree_law():
    model = sm.Renewal(sm.Lognormal(1, 5)), HALF, sm.RegularDegrees(5)
    solved = solvers.outbreak(*model, nodes=2_000)
    found = simulate.outbreak(*model, nodes=2_000, runs=320, rng=1)
    assert abs(solved.mean - found.mean) < 4 * found.stderr < 0.1 * found.mean
    assert abs(solved.t_half - found.t_half) < 4 * found.t_half_stderr
    assert found.nodes == 2_000 and (found.by_node().chance == 1).all()


def test_what_the_method_does_not_give():
    sparse = solvers.outbreak(GAMMA, HALF, sm.PoissonDegrees(2), nodes=10**5)
    assert math.isnan(sparse.mean) and sparse.reached == pytest.approx(79_681, abs=1)
    assert codes(sparse) == {"no-last-node", "large-outbreaks-only"} and sparse.t_half > 0
    heavy = sm.Renewal(sm.PowerLaw(2.2, min=1))
    assert solvers.outbreak(heavy, HALF, 4, nodes=1_000).mean == math.inf
    assert solvers.outbreak(heavy, HALF, 8, nodes=1_000).mean < math.inf
    assert codes(solvers.outbreak(GAMMA, HALF, "chain:9")) >= {"no-growth"}
    assert solvers.outbreak(GAMMA, sm.SI(0), "complete:9").t_half == math.inf


@pytest.mark.slow
def test_a_network_with_few_forks_counts_as_small():
    assert "finite-size" in codes(solvers.outbreak(GAMMA, HALF, [2] * 990 + [3] * 10))


def test_a_graph_stands_for_its_degrees():
    found = solvers.outbreak(GAMMA, HALF, nx.grid_2d_graph(30, 30, periodic=True))
    assert found.mean == solvers.outbreak(GAMMA, HALF, degrees=[4] * 900).mean
    assert codes(found) == {"degrees-only"} and found.links == 1_800


def test_the_boundary_is_where_the_second_length_overtakes_the_first():
    (q,) = solvers.phase_boundary(HALF, y=0.004, outbreaks=True, nodes=1000).q
    peaks = [
        solvers.p_max(x, 0.004, HALF, outbreaks=True, nodes=1000).p_max
        for x in (q - 2e-3, q + 2e-3)
    ]
    assert peaks == [1, 2]


def test_a_search_ends_where_p_makes_no_difference():
    for q, y in (0, 0.01), (0.5, 0.1):
        found = solvers.p_max(q, y, HALF, outbreaks=True, nodes=10**5)
        assert found.p_max is None and codes(found) == {"p-has-no-effect"}


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: solvers.outbreak(GAMMA, sm.Steps(2), "complete:9"), "simulate.outbreak"),
        (lambda: solvers.outbreak(GAMMA, HALF, 4), "give nodes"),
        (lambda: simulate.outbreak(GAMMA, HALF, "regular:4"), "give nodes"),
        (lambda: solvers.outbreak(GAMMA, HALF, "complete:9", nodes=8), "leave it out"),
        (
            lambda: solvers.outbreak(sm.Bursts(sm.Gamma(1, 2), 0.2, "swap"), HALF, "complete:9"),
            "swapping",
        ),
        (lambda: solvers.p_max(0.9, 0.01, HALF, nodes=100), "outbreaks=True"),
        (lambda: solvers.p_max(0.9, 0.01, HALF, outbreaks=True), "give nodes"),
    ],
)
def test_bad_input(ask, words):
    with pytest.raises(sm.InputError, match=words):
        ask()


def test_only_the_largest_piece_of_a_graph_is_solved():
    model = sm.Renewal(sm.Exponential(1)), sm.SI(0.5)
    graph = nx.disjoint_union(nx.path_graph(2), nx.random_regular_graph(6, 84, 1))
    found, piece = solvers.outbreak(*model, graph), solvers.outbreak(*model, 6, nodes=84)
    assert (found.reached, found.mean) == pytest.approx((84, piece.mean))
    assert (found.curve[-1], found.mean_curve(99)) == pytest.approx((84 / 86,) * 2, rel=1e-3)
    assert "in-pieces" in {note.code for note in found.notes}
    by_chance = solvers.outbreak(*model, nx.fast_gnp_random_graph(2_000, 0.001, 1))
    assert "in-pieces" not in {note.code for note in by_chance.notes}
