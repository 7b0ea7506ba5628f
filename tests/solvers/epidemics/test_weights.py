import networkx as nx
import numpy as np
import pytest

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.questions.epidemics import VALUES
from smoulder.validation.topics.epidemics.weights import weak_and_strong_ties

POISSON, GAMMA = sm.Renewal(sm.Exponential(1)), sm.Renewal(sm.Gamma(1, 2))


def weighted(graph, spread=1.0, scale=1.0):
    weights = scale * np.random.default_rng(1).lognormal(0, spread, len(graph.edges))
    nx.set_edge_attributes(graph, dict(zip(graph.edges, weights, strict=True)), "weight")
    return graph


@pytest.mark.slow
def test_strong_ties_that_meet_at_the_same_nodes():
    network = weak_and_strong_ties(20_000, 1)
    solved = solvers.epidemic(POISSON, sm.SIR(0.03, period=1), network, weight="weight")
    assert pytest.approx(2.37, abs=0.01) == solved.R0 and not solved.notes
    model = POISSON, sm.SIR(0.011, period=1), network
    solved = solvers.epidemic(*model, weight="weight")
    found = simulate.epidemic(*model, weight="weight", runs=400, rng=1)
    for key in VALUES:
        assert abs(getattr(found, key) - getattr(solved, key)) < 4 * getattr(found, f"{key}_stderr")
    assert "dies out" not in found.note and solved.probability == pytest.approx(0.07, abs=0.01)


@pytest.mark.parametrize("graph", [nx.karate_club_graph(), nx.grid_2d_graph(8, 9)])
def test_against_the_matrix_and_the_messages_written_out(graph):
    found = solvers.epidemic(POISSON, sm.SIR(0.7, 0.5), weighted(graph), weight="weight")
    steps = [*graph.edges, *((b, a) for a, b in graph.edges)]
    rates = 0.7 * np.array([graph.edges[step]["weight"] for step in steps])
    follows = np.array([[b == c and a != d for c, d in steps] for a, b in steps])

    def factor(chances):
        return np.linalg.eigvals(follows * chances).real.max()

    assert pytest.approx(factor(rates / (rates + 0.5)), rel=1e-6) == found.R0
    assert factor(rates / (rates + 0.5 + found.growth_rate)) == pytest.approx(1, rel=1e-5)
    assert factor(rates / (rates + 0.35 / found.threshold)) == pytest.approx(1, rel=1e-5)
    leaving = np.array([[a == node for a, _ in steps] for node in graph])
    points, weights = np.polynomial.legendre.leggauss(100)
    by_period = -np.expm1(np.outer(rates, np.log((points + 1) / 2) / 0.5)), weights / 2
    on_average = (rates / (rates + 0.5))[:, None], np.ones(1)
    for column, (chances, shares) in ("probability", by_period), ("chance", on_average):
        z = np.ones(len(steps))
        for _ in range(60):
            z = 1 - np.exp(follows @ (logs := np.log(1 - chances * z[:, None] + 1e-300))) @ shares
        expected = 1 - np.exp(leaving @ logs) @ shares
        assert found.by_node()[column].tolist() == pytest.approx(expected, abs=1e-4)
    assert found.by_node().node.tolist() == list(graph)
    assert [note.code for note in found.notes] == ["cycles-dominate"]


def test_equal_weights_on_a_regular_graph_only_quicken_the_links():
    graph, rule = weighted(nx.random_regular_graph(5, 2_000, 1), 0, 4), sm.SIR(0.1, 0.4, latent=1)
    found = solvers.epidemic(GAMMA, rule, graph, weight="weight")
    plain = solvers.epidemic(sm.Renewal(sm.Gamma(0.25, 0.5)), rule, 5)
    for key in VALUES:
        assert getattr(found, key) == pytest.approx(getattr(plain, key), rel=2e-5)


@pytest.mark.slow
def test_many_weights_near_the_threshold():
    graph = weighted(nx.random_regular_graph(4, 3_000, 1), 2)
    threshold = solvers.epidemic(POISSON, sm.SIR(0.5, 1), graph, weight="weight").threshold
    found = solvers.epidemic(POISSON, sm.SIR(beta := 1.01 * threshold, 1), graph, weight="weight")
    rates = beta * np.array([*nx.get_edge_attributes(graph, "weight").values()])
    assert found.transmissibility == pytest.approx(np.mean(rates / (1 + rates)), rel=found.error)
    assert 0 < found.probability < found.final_size < 0.05 and found.error < 1e-4


@pytest.mark.slow
def test_a_tree_has_no_r0_and_a_long_ring_is_refused():
    tree = solvers.epidemic(POISSON, sm.SIR(1, 1), weighted(nx.path_graph(5)), weight="weight")
    assert tree.R0 == 0 and "no-cycles" in {note.code for note in tree.notes}
    with pytest.raises(sm.ToleranceError, match="rings"):
        solvers.epidemic(POISSON, sm.SIR(1, 1), weighted(nx.cycle_graph(1_500)), weight="weight")


@pytest.mark.parametrize(("mean", "weight"), [(1, 1), (3, 1), (1, 4)])
def test_a_period_at_the_end_of_the_table(mean, weight):
    graph = weighted(nx.random_regular_graph(5, 200, seed=1), 0, weight)
    model = sm.Renewal(sm.Exponential(mean)), sm.SIR(0.29 / weight, period=mean)
    found = solvers.epidemic(*model, graph, weight="weight")
    assert pytest.approx(-4 * np.expm1(-0.29), rel=found.error) == found.R0 and found.error < 2e-5
    assert found.final_size == pytest.approx(0.022852, rel=1e-3)


def test_the_error_covers_a_corner_of_the_passage_law():
    graph = weighted(nx.random_regular_graph(5, 200, seed=1), 0)
    link = sm.Renewal(sm.Empirical([1.3, 1.3, 4]))
    found = solvers.epidemic(link, sm.SIR(1, period=1.3), graph, weight="weight")
    assert found.transmissibility == pytest.approx(1.3 / 2.2, rel=found.error)


def test_an_outbreak_stays_in_its_piece():
    strong = weighted(nx.random_regular_graph(3, 1_000, 1), 0, 20)
    graph = nx.disjoint_union(strong, weighted(nx.random_regular_graph(6, 500, 1), 0))
    model = POISSON, sm.SIR(0.6, period=1)
    found, weak = solvers.epidemic(*model, graph, weight="weight"), solvers.epidemic(*model, 6)
    sizes = np.array([2, weak.final_size]) / 3
    assert found.probability == pytest.approx(sizes.sum(), rel=1e-4)
    assert found.final_size == pytest.approx(sizes @ sizes / sizes.sum(), rel=1e-4)
    assert found.by_node().chance[0] == pytest.approx(sizes[0] / sizes.sum(), rel=1e-4)
    for result in found, solvers.epidemic(*model, graph):
        assert "in-pieces" in {note.code for note in result.notes}
