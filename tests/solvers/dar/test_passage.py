import itertools
import math
import pickle
from fractions import Fraction
from functools import reduce

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import smoulder as sm
from smoulder import solvers

HALF = sm.SI(0.5)
BRIDGE = [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)]


def joint_chain(link, lam, edges, source, target, steps=4000):
    """Survival by brute force: the law of every link's history and of the infected set."""
    p, size = link.p, 2**link.p
    weights = np.array(link.weights or [1 / p] * p, float)
    single = np.zeros((size, size))
    for state in range(size):
        on = link.q * weights @ [int(b) for b in f"{state:0{p}b}"] + (1 - link.q) * link.y
        single[state, (size + state) // 2], single[state, state // 2] = on, 1 - on
    start = np.linalg.matrix_power(single, 2**12)[0]
    together = reduce(np.kron, [single] * len(edges))
    present = np.array(list(itertools.product(range(size), repeat=len(edges)))) >= size // 2
    laws = {frozenset([source]): reduce(np.kron, [start / start.sum()] * len(edges))}
    moves, survival = {}, []
    while len(survival) < steps and (not survival or survival[-1] > 1e-14):
        survival.append(sum(law.sum() for law in laws.values()))
        later = {}
        for infected, law in laws.items():
            if infected not in moves:
                moves[infected] = []
                for tries in itertools.product([0, 1], repeat=len(edges)):
                    fired = [set(e) for e, on in zip(edges, tries, strict=True) if on]
                    after = infected.union(*(ends for ends in fired if ends & infected))
                    chance = np.where(tries, lam * present, 1 - lam * present).prod(1)
                    moves[infected].append((after, chance))
            moved = law @ together
            for after, chance in moves[infected]:
                if target not in after:
                    later[after] = later.get(after, 0) + moved * chance
        laws = later
    return np.array(survival)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("graph", "p", "q", "y", "lam", "mean"),
    [
        ("triangle", 1, 0.9, 0.1, 0.5, 72.168194012),
        ("triangle", 2, 0.9, 0.1, 0.5, 79.695057634),
        ("triangle", 3, 0.9, 0.1, 0.5, 81.409329391),
        ("parallel:3", 4, 0.9, 0.1, 0.5, 32.002305082),
        ("link", 4, 0.99999, 1e-5, 0.01, 24177292666.0),
        ("link", 20, 0.95, 0.01, 0.5, 2564.907613),
    ],
)
def test_reference_means(graph, p, q, y, lam, mean):
    time = solvers.passage_time(sm.DAR(p, q, y), sm.SI(lam), graph)
    assert time.mean == pytest.approx(mean, rel=3e-10)
    assert time.error < 1e-9


@pytest.mark.slow
@pytest.mark.parametrize(
    ("link", "edges", "target", "methods"),
    [
        (sm.DAR(4, 0.6, 0.4, [1, 0, 2, 4]), [(0, 1)], 1, ["reduction", "tensor"]),
        (sm.DAR(2, 0.6, 0.4), [(0, 1), (1, 2), (0, 2)], 2, ["reduction", "tensor"]),
        (sm.DAR(1, 0.6, 0.4), [(0, 1), (1, 2), (2, 3), (0, 2), (1, 4)], 3, ["reduction", "tensor"]),
        (sm.DAR(1, 0.6, 0.4), BRIDGE, 3, ["auto"]),
        (sm.DAR(1, 0.5, 0.5), list(nx.complete_graph(4).edges), 3, ["auto"]),
    ],
)
def test_the_whole_law_matches_brute_force(link, edges, target, methods):
    survival = joint_chain(link, 0.7, edges, 0, target)
    t = np.arange(survival.size)
    for method in methods:
        time = solvers.passage_time(link, sm.SI(0.7), edges, source=0, target=target, method=method)
        assert time.survival(t) == pytest.approx(survival, rel=1e-9)
        assert time.pmf(t[1:]) == pytest.approx(-np.diff(survival), rel=1e-8, abs=1e-14)
        assert time.mean == pytest.approx(survival.sum(), rel=1e-11)
        assert time.sd**2 == pytest.approx((2 * t + 1) @ survival - time.mean**2, rel=1e-9)
        assert list(time.quantile([0.5, 0.99])) == [np.argmax(survival <= s) for s in (0.5, 0.01)]


@pytest.mark.slow
@pytest.mark.parametrize("q", [0.0, 1e-9, 0.5, 1 - 1e-7])
@pytest.mark.parametrize("y", [1e-7, 0.3, 1 - 1e-7, 1.0])
@pytest.mark.parametrize("lam", [1e-8, 0.01, 1.0])
@pytest.mark.parametrize("weights", [None, [8, 4, 2, 1, 1]])
def test_one_link_at_the_extremes_matches_exact_rationals(q, y, lam, weights):
    exact = solvers.passage_time(sm.DAR(5, Fraction(q), Fraction(y), weights), sm.SI(Fraction(lam)))
    time = solvers.passage_time(sm.DAR(5, q, y, weights), sm.SI(lam))
    assert time.mean == pytest.approx(float(exact.mean), rel=1e-12)
    assert time.sd == pytest.approx(float(exact.sd), rel=1e-8)


@pytest.mark.slow
@pytest.mark.parametrize("graph", ["triangle", "parallel:4"])
@pytest.mark.parametrize(("q", "y", "lam"), [(1 - 1e-7, 1e-7, 1e-6), (0.999, 0.99, 0.9)])
def test_graphs_at_the_extremes_match_exact_rationals(graph, q, y, lam):
    exact = solvers.passage_time(sm.DAR(2, Fraction(q), Fraction(y)), sm.SI(Fraction(lam)), graph)
    for method in ("reduction", "tensor"):
        time = solvers.passage_time(sm.DAR(2, q, y), sm.SI(lam), graph, method=method)
        assert abs(time.mean / float(exact.mean) - 1) <= time.error < 1e-9
        assert time.sd == pytest.approx(float(exact.sd), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(("links", "y"), [(300, 0.2), (7, 1e-9), (150, 0.999)])
def test_a_memoryless_chain_is_negative_binomial(links, y):
    time = solvers.passage_time(sm.DAR(3, 0, y), sm.SI(1), f"chain:{links}")
    law = stats.nbinom(links, y, loc=links)
    t = np.round(law.mean() + law.std() * np.array([-2, 0, 1, 5]))
    assert (time.mean, time.sd) == pytest.approx((law.mean(), law.std()), rel=1e-9)
    assert time.survival(t) == pytest.approx(law.sf(t), rel=1e-6 if y < 1e-6 else 1e-9)


def test_many_parallel_links_survive_as_a_power():
    link, t = sm.DAR(3, 0.9, 1e-5), np.arange(40_000)
    expected = solvers.passage_time(link, HALF).survival(t) ** 1000
    time = solvers.passage_time(link, HALF, "parallel:1000")
    assert time.survival(t[::999]) == pytest.approx(expected[::999], rel=1e-9)


def test_a_chain_too_large_to_square_is_stepped():
    link, t = sm.DAR(6, 0.6, 0.4), np.arange(60)
    stepped = solvers.passage_time(link, HALF, "triangle", method="tensor")
    assert stepped.pmf(t) == pytest.approx(solvers.passage_time(link, HALF, "triangle").pmf(t))
    with pytest.raises(sm.LimitError, match="solved up to t"):
        stepped.survival(1e9)


@pytest.mark.slow
@given(
    p=st.integers(1, 5),
    q=st.floats(0, 0.99),
    y=st.floats(0.05, 1),
    lam=st.floats(0.1, 1),
    graph=st.sampled_from(["link", "triangle", "chain:3"]),
)
def test_survival_never_rises_and_the_pmf_sums_to_one(p, q, y, lam, graph):
    time = solvers.passage_time(sm.DAR(p, q, y), sm.SI(lam), graph)
    t = np.arange(time.quantile(0.999) + 1)
    survival = time.survival(t)
    assert survival[0] == 1 and (np.diff(survival) <= 1e-13).all()
    assert time.pmf(t).sum() + survival[-1] == pytest.approx(1, abs=1e-10)


@given(order=st.permutations(range(5)), names=st.permutations(["a", 7, ("x", 1), "007"]))
def test_relabelling_and_reordering_change_nothing(order, names):
    link = sm.DAR(2, 0.8, 0.2)
    edges = [(names[a], names[b]) for a, b in (BRIDGE[k] for k in order)]
    found = solvers.passage_time(link, HALF, edges, source=names[0], target=names[3])
    expected = solvers.passage_time(link, HALF, BRIDGE, source=0, target=3)
    assert (found.mean, found.sd) == pytest.approx((expected.mean, expected.sd), rel=1e-12)


def test_what_lies_on_no_route_is_ignored():
    graph = nx.lollipop_graph(30, 2)
    graph.add_edges_from([(31, 31), ("lone", "lone")])
    link = sm.DAR(3, 0.8, 0.2)
    time = solvers.passage_time(link, HALF, graph, source=29, target=31)
    assert time.mean == pytest.approx(2 * solvers.passage_time(link, HALF).mean)
    assert "No path" in solvers.passage_time(link, HALF, graph, source=0, target="lone").note


@pytest.mark.slow
@pytest.mark.parametrize(
    ("q", "y", "lam", "reason"),
    [(0.5, 0.5, 0, "λ = 0"), (0.5, 0, 1, "y = 0"), (1, 0.5, 1, "q = 1")],
)
def test_an_infinite_time_has_its_reason(q, y, lam, reason):
    time = solvers.passage_time(sm.DAR(3, q, y), sm.SI(lam), "triangle")
    assert time.mean == time.sd == time.quantile(0.9) == math.inf
    assert reason in time.note


def test_frozen_links_still_have_a_law():
    time = solvers.passage_time(sm.DAR(3, 1, 0.4), HALF, "parallel:2")
    t = np.array([1, 5, 1e6, math.inf])
    assert time.survival(t) == pytest.approx((0.6 + 0.4 * 0.5**t) ** 2)
    assert solvers.passage_time(sm.DAR(3, 1, 1), HALF).mean == pytest.approx(2)


def test_a_result_survives_pickling():
    time = solvers.passage_time(sm.DAR(2, 0.9, 0.1), HALF, "triangle", method="tensor")
    value = time.survival(10)
    assert pickle.loads(pickle.dumps(time)).survival(10) == value


@pytest.mark.parametrize(
    ("p", "graph"),
    [(9000, "triangle"), (1, "complete:12"), (1, "complete:1000000")],
)
def test_past_the_limits_the_simulation_is_named(p, graph):
    with pytest.raises(sm.LimitError, match=r"simulate\.passage_time"):
        solvers.passage_time(sm.DAR(p, 0.9, 0.001), HALF, graph)


def test_a_rule_that_does_not_fit_is_answered_with_those_that_do():
    with pytest.raises(sm.InputError, match="DAR with SI; Bursts with SI or Steps"):
        solvers.passage_time(sm.DAR(1, 0.9, 0.1), sm.Steps(2))
