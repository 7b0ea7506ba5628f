import math

import networkx as nx
import numba
import numpy as np
import pytest
from scipy import stats

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.networks.degrees import configuration_model
from smoulder.simulate import outbreaks
from smoulder.simulate._kernels.bucket_queue import (
    clear,
    new_queue,
    next_batch,
    put,
    take,
)

BURSTY = sm.Bursts(sm.Gamma(1, 2), 0.3)
POISSON = sm.Renewal(sm.Exponential(1))
RULES = [sm.Steps(1), sm.Steps(3), sm.SI(0.3)]


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "direct"])
@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    "link", [BURSTY, sm.Renewal(sm.Gamma(1, 30)), sm.Bursts(sm.PowerLaw(2, max=50), -0.1)]
)
def test_one_link_follows_the_solved_law(link, rule, method):
    found = simulate.passage_time(link, rule, method=method, runs=40_000, rng=1)
    time, points = solvers.passage_time(link, rule), found.quantile([0.1, 0.5, 0.9])
    assert abs(found.mean - time.mean) < 4.5 * found.stderr
    assert time.survival(points) == pytest.approx([0.9, 0.5, 0.1], abs=0.011)


@pytest.mark.parametrize("method", ["lazy", "direct"])
def test_contacts_from_different_neighbours_count_together(method):
    star = simulate.outbreak(
        POISSON, sm.Steps(2), nx.star_graph(3), sources=[1, 2, 3], method=method, runs=20_000, rng=1
    )
    assert stats.kstest(star.samples, stats.gamma(2, scale=1 / 3).cdf).pvalue > 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("rule", RULES)
def test_fast_engines_match_the_direct_one_on_a_graph_with_cycles(rule):
    graph = nx.MultiGraph(nx.connected_watts_strogatz_graph(40, 4, 0.2, seed=1))
    graph.add_edges_from([(0, 1), (50, 51)])
    fast, direct = (
        simulate.outbreak(BURSTY, rule, graph, sources=0, method=method, runs=3_000, rng=seed)
        for seed, method in enumerate(["auto", "direct"])
    )
    assert fast.reached == direct.reached == 40
    assert stats.ks_2samp(fast.samples, direct.samples).pvalue > 1e-4
    assert abs(fast.t_half - direct.t_half) < 4.5 * math.sqrt(2) * fast.t_half_stderr


@pytest.mark.parametrize("method", ["auto", "direct"])
@pytest.mark.parametrize("rule", RULES)
def test_each_node_is_infected_by_an_earlier_neighbour(rule, method):
    graph = nx.relabel_nodes(nx.petersen_graph(), str)
    table = simulate.outbreak(BURSTY, rule, graph, method=method, runs=1, rng=1).infections()
    when = dict(zip(table.node, table.time, strict=True))
    for node, time, infector in table.to_numpy()[1:]:
        assert graph.has_edge(node, infector) and when[infector] < time < math.inf


@numba.njit
def branch(queue, delays):
    """Each entry taken adds the next two, until the delays run out."""
    order, added = np.empty(delays.size, np.int64), 1
    clear(queue)
    put(queue, delays[0], 0)
    for place in range(order.size):
        now, order[place] = take(queue)
        for _ in range(min(2, delays.size - added)):
            put(queue, now + delays[added], added)
            added += 1
    return order, take(queue)[1]


@pytest.mark.slow
@pytest.mark.parametrize("decimals", [0, 15])
def test_a_long_queue_gives_every_entry_once_and_in_order(decimals):
    delays = np.random.default_rng(1).gamma(0.25, 40, 60_001).round(decimals)
    order, last = branch(new_queue(delays.size), delays)
    times = delays.copy()
    for added in range(1, delays.size):
        times[added] += times[order[(added - 1) // 2]]
    assert last == -1 and sorted(order) == list(range(delays.size))
    assert (np.diff(times[order]) >= 0).all()


def test_the_batched_search_equals_the_plain_heap_on_a_large_graph():
    """With one step, both engines draw one residual time for each link, in order of infection."""
    network, link = configuration_model(4, 20_000, rng=1), sm.Renewal(sm.Lognormal(1, 30))
    batched, plain = (
        simulate.outbreak(link, sm.Steps(1), network, sources=0, method=method, runs=1, rng=1)
        for method in ("shortest-path", "lazy")
    )
    assert batched.samples == plain.samples and batched.t_half == plain.t_half


@pytest.mark.parametrize("times", [np.geomspace(1, 1e90, 4_000), np.ones(500), np.arange(900.0)])
def test_a_batch_holds_the_earliest_entries_in_order(times):
    times = np.random.default_rng(1).permutation(times)
    later = times.copy(), np.arange(times.size, dtype=np.int32)
    batch, heap = ((np.empty(5_000), np.empty(5_000, np.int32)) for _ in range(2))
    left, length, size, bound = next_batch(
        later, times.size, (0.0, math.inf), batch, heap, np.empty(5_002, np.int32)
    )
    moved = np.concatenate([batch[1][:length], heap[1][:size]])
    assert sorted(moved) == np.flatnonzero(times <= bound).tolist() and moved.size
    assert sorted(later[1][:left]) == np.flatnonzero(times > bound).tolist()
    assert (np.diff(batch[0][:length]) >= 0).all()


@pytest.mark.parametrize("method", ["auto", "direct"])
def test_nothing_passes_at_probability_zero(method):
    spread = simulate.outbreak(BURSTY, sm.SI(0), "triangle", method=method, runs=3, rng=1)
    assert (spread.mean, spread.reached) == (math.inf, 1)


def test_refusals():
    with pytest.raises(sm.InputError, match="different neighbours"):
        simulate.passage_time(BURSTY, sm.Steps(2), method="shortest-path")
    with pytest.raises(sm.LimitError, match="solvers"):
        simulate.passage_time(BURSTY, sm.SI(1e-12))


def test_threads_change_nothing():
    def results():
        growth = simulate.growth_rate(BURSTY, sm.Steps(2), 3, runs=100, rng=1)
        events = simulate.contacts(BURSTY, "complete:9", duration=20, rng=1)
        return growth.rate, growth.shortest_mean, len(events)

    before, threads = results(), numba.get_num_threads()
    numba.set_num_threads(1)
    try:
        assert results() == before
    finally:
        numba.set_num_threads(threads)


@pytest.mark.parametrize("link", [BURSTY, sm.DAR(1, 0.5, 0.2)])
@pytest.mark.parametrize("prob", [0, 0.5])
def test_counting_a_large_outbreak_gives_what_sorting_it_does(link, prob, monkeypatch):
    graph = nx.disjoint_union_all([nx.cycle_graph(41), nx.star_graph(9), nx.empty_graph(2)])

    def both_graphs():
        return [simulate.outbreak(link, sm.SI(prob), g, runs=50, rng=1) for g in (graph, "chain:9")]

    by_sorting = both_graphs()
    monkeypatch.setattr(outbreaks, "MANY_NODES", 0)
    for counted, expected in zip(both_graphs(), by_sorting, strict=True):
        for name in ("samples", "t_half", "times", "curve", "curve_stderr"):
            assert np.array_equal(getattr(counted, name), getattr(expected, name))


@pytest.mark.parametrize("rule", [sm.SI(0.3), sm.Steps(1), sm.Steps(2)])
def test_poisson_links_pass_after_a_gamma_time(rule):
    steps, prob = rule.count_and_chance
    found = simulate.passage_time(sm.Renewal(sm.Exponential(3)), rule, runs=40_000, rng=1)
    assert stats.kstest(found.samples, stats.gamma(steps, scale=3 / prob).cdf).pvalue > 1e-3
