import math

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.networks.degrees import configuration_model
from smoulder.questions.epidemics import VALUES

POISSON, GAMMA = sm.Renewal(sm.Exponential(1)), sm.Renewal(sm.Gamma(1, 2))
SEIR = sm.SIR(0.5, period=sm.Gamma(3, 2), latent=sm.Exponential(1))
LINKS = [GAMMA, sm.Bursts(sm.Gamma(1, 2), 0.3), sm.DAR(2, 0.6, 0.4)]
ENGINES = ["direct", "shortest-path"]


def weighted(*edges):
    return nx.Graph([(a, b, {"w": w}) for a, b, w in edges])


@pytest.mark.slow
@pytest.mark.parametrize("link", LINKS)
def test_the_twins_agree(link):
    solved = solvers.epidemic(link, SEIR, 5)
    found = simulate.epidemic(link, SEIR, 5, nodes=3_000, runs=800, rng=1)
    for key in VALUES:
        stderr = getattr(found, f"{key}_stderr")
        assert (
            abs(getattr(found, key) - getattr(solved, key))
            < 4 * stderr
            < 0.1 * getattr(solved, key)
        )
    assert "large from 209 of the 3,000" in found.note
    assert found.cumulative[-1] * 3_000 == pytest.approx(found.mean_size) and found.curve[-1] == 0


@pytest.mark.slow
def test_whole_epidemics_grow_at_the_solved_rate():
    """It rests on no equation for the rate: new infections are counted while few are infected."""
    network, rate = configuration_model(5, 300_000, 1), solvers.epidemic(GAMMA, SEIR, 5).growth_rate
    found = simulate.epidemic(GAMMA, SEIR, network, sources=range(20), runs=30, rng=1)
    early = (found.cumulative > 1e-3) & (found.cumulative < 1e-2)
    slope = np.polyfit(found.times[1:][early[1:]], np.log(np.diff(found.cumulative)[early[1:]]), 1)[
        0
    ]
    assert slope == pytest.approx(rate, rel=0.03)


@pytest.mark.slow
@pytest.mark.parametrize("method", ENGINES)
@pytest.mark.parametrize("link", LINKS)
def test_a_triangle_with_a_fixed_period_is_bond_percolation(link, method):
    rule = sm.SIR(0.5, period=2, latent=1)
    t = solvers.epidemic(link, rule, 2).transmissibility
    found = simulate.epidemic(link, rule, "triangle", sources=0, method=method, runs=40_000, rng=1)
    exact = [(1 - t) ** 2, 2 * t * (1 - t) ** 2, t * t * (3 - 2 * t)]
    assert found.size_distribution().probability.tolist() == pytest.approx(exact, abs=0.01)
    assert found.by_node().chance.tolist() == pytest.approx(
        [1, *[t + (1 - t) * t * t] * 2], abs=0.01
    )
    run = found.infections(int(found.sizes.argmax())).set_index("node")
    assert run.recovery.tolist() == pytest.approx((run.time + 3).tolist())
    ages = run.time[1:].to_numpy() - run.time[run.infector[1:]].to_numpy()
    assert ((ages > 1) & (ages <= 3)).all()
    assert found.curve[found.times < 1].tolist() == pytest.approx([1 / 3] * (found.times < 1).sum())


@pytest.mark.slow
@pytest.mark.parametrize("method", ENGINES)
def test_weights_multiply_the_rate_and_immune_nodes_block(method):
    graph = weighted(("s", "a", 2), ("s", "b", 0.5), ("s", "c", 0), ("s", "d", 1), ("d", "e", 9))
    options = {"sources": "s", "immune": "d", "weight": "w", "method": method, "runs": 40_000}
    found = simulate.epidemic(POISSON, sm.SIR(0.5, 1), graph, **options, rng=1)
    assert found.by_node().chance.tolist() == pytest.approx([1, 0.5, 0.2, 0, 0, 0], abs=0.01)
    assert found.transmissibility == pytest.approx(0.35, abs=0.01) and found.links == 5
    assert found.R0 == 0 and "no cycle" in found.note


@pytest.mark.slow
def test_many_distinct_weights_and_a_random_source_that_is_never_immune():
    graph = nx.random_regular_graph(4, 200, seed=1)
    rates = np.random.default_rng(1).lognormal(0, 2, 400)
    nx.set_edge_attributes(graph, dict(zip(graph.edges, rates, strict=True)), "w")
    found = simulate.epidemic(POISSON, sm.SIR(1, 1), graph, weight="w", rng=1)
    assert (
        abs(found.transmissibility - np.mean(rates / (1 + rates)))
        < 4 * found.transmissibility_stderr
    )
    table = simulate.epidemic(POISSON, sm.SIR(1, 1), graph, immune=range(100), rng=1).by_node()
    assert not table.chance[table.node < 100].any() and table.chance[table.node >= 100].all()


@pytest.mark.slow
def test_an_immune_share_thins_a_random_network():
    found = simulate.epidemic(
        GAMMA, SEIR, sm.PoissonDegrees(8), immune=0.25, nodes=4_000, runs=200, rng=1
    )
    solved = solvers.epidemic(GAMMA, SEIR, sm.PoissonDegrees(6))
    assert abs(found.final_size - 0.75 * solved.final_size) < 4 * found.final_size_stderr
    assert abs(found.R0 - solved.R0) < 4 * found.R0_stderr


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rule", "method"), [(sm.SI(0.5), "direct"), (sm.SI(0.5), "auto"), (sm.Steps(2), "lazy")]
)
def test_an_outbreak_gives_each_nodes_mean_time_on_weighted_links(rule, method):
    graph = weighted(("s", "a", 2), ("a", "b", 0.5), ("b", "c", 0))
    found = simulate.outbreak(
        POISSON, rule, graph, sources="s", weight="w", method=method, runs=20_000, rng=1
    )
    table = found.by_node().set_index("node")
    assert (
        abs(table.mean_time[:3] - [0, 1, 5]) <= 4 * table.stderr[:3]
    ).all() and table.stderr.max() < 0.03
    assert table.chance.tolist() == [1, 1, 1, 0] and math.isnan(table.mean_time["c"])
    assert found.mean == pytest.approx(table.mean_time["b"]) and found.note is None


@pytest.mark.parametrize("kind", [list, np.array, pd.Series])
def test_a_mask_stands_for_the_nodes_that_it_marks(kind):
    mask = kind([False, False, False, True, False])
    found = simulate.epidemic(POISSON, sm.SIR(1, 0), "chain:4", sources=0, immune=mask, runs=2)
    assert found.by_node().chance.tolist() == [1, 1, 1, 0, 0]
    assert (
        simulate.outbreak(POISSON, sm.SI(), "chain:4", sources=mask, runs=2).infections().node[0]
        == 3
    )
    with pytest.raises(sm.InputError, match="mask of 5"):
        simulate.outbreak(POISSON, sm.SI(), "triangle", sources=mask)


def test_a_mask_is_refused_where_numbers_and_order_differ():
    with pytest.raises(sm.InputError, match="labels"):
        simulate.outbreak(
            POISSON, sm.SI(), nx.Graph([(2, 0), (0, 1)]), sources=[True, False, False]
        )


@pytest.mark.slow
def test_small_outbreaks_on_a_large_graph_leave_nothing_behind_for_the_next():
    pairs = np.arange(200_000).reshape(-1, 2)
    found = simulate.epidemic(POISSON, sm.SIR(1, 1), pairs, runs=300, rng=1)
    assert set(found.sizes) == {1, 2} and abs(found.mean_size - 1.5) < 4 * found.stderr
    assert np.isfinite(found.infections(9).time).sum() == found.sizes[9]
    assert found.by_node().chance.sum() == pytest.approx(found.mean_size)
    assert found.cumulative[-1] * 200_000 == pytest.approx(found.mean_size)


def test_a_tiny_threshold_is_found_from_fewer_trials():
    found = simulate.epidemic(GAMMA, sm.SIR(2e-5, period=30_000), 5, nodes=20, runs=40, rng=1)
    exact = -math.log(0.75) / 30_000
    assert abs(found.threshold - exact) < 4 * found.threshold_stderr < exact / 2


@pytest.mark.slow
def test_growth_on_dar_links():
    model = sm.DAR(3, 0.8, 0.1), sm.SI(0.5), 4
    solved, found = solvers.growth_rate(*model), simulate.growth_rate(*model, runs=3_000, rng=1)
    for key in ("rate", "relative_rate", "shortest_mean"):
        assert abs(getattr(found, key) - getattr(solved, key)) < 4 * getattr(found, f"{key}_stderr")


@pytest.mark.parametrize(
    ("link", "degrees", "options", "words"),
    [
        (GAMMA, "triangle", {"sources": 0, "immune": [0]}, "both"),
        (GAMMA, "triangle", {"immune": [0, 1, 2]}, "Every node"),
        (GAMMA, 4, {"weight": "w"}, "give a graph"),
        (LINKS[2], weighted((0, 1, 1)), {"weight": "w"}, "discrete time"),
    ],
)
def test_bad_input(link, degrees, options, words):
    with pytest.raises(sm.InputError, match=words):
        simulate.epidemic(link, SEIR, degrees, **options)
