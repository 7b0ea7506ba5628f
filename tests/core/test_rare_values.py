"""Gap laws, links, graphs and contacts on paths that common inputs do not take."""

import itertools
import math
from collections import Counter

import networkx as nx
import numpy as np
import pytest
import sympy
from scipy import special, stats

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.networks import degrees


@pytest.mark.parametrize(
    ("law", "n", "exact"),
    [
        (stats.gamma(2, scale=1e6), 1.5, 1e9 * special.gamma(3.5)),
        (stats.gamma(2, scale=1e-6), 1.5, 1e-9 * special.gamma(3.5)),
        (stats.gamma(0.01), 0.1, special.poch(0.01, 0.1)),
        (stats.lognorm(3), 2.5, math.exp(7.5**2 / 2)),
        (stats.weibull_min(0.2), 2.5, special.gamma(13.5)),
        (stats.weibull_min(30), 0.5, special.gamma(1 + 1 / 60)),
        (stats.pareto(0.8, scale=3600), 0.5, 160),
        (stats.pareto(2.6), 2.59, 260),
        (stats.pareto(2.6), 2.7, math.inf),
        (stats.fisk(3.5), 3.4, 1 / np.sinc(3.4 / 3.5)),
        (stats.beta(0.5, 0.3), 0.5, special.beta(1, 0.3) / special.beta(0.5, 0.3)),
    ],
)
def test_a_fractional_moment_of_a_scipy_law_holds_at_any_scale_and_width(law, n, exact):
    assert sm.SciPyLaw(law).moment(n) == pytest.approx(exact, rel=1e-9, abs=0)


def test_a_scipy_histogram_is_a_gap_law():
    law = sm.SciPyLaw(stats.rv_histogram(([1, 3], [0, 1, 2]), density=False))
    assert (law.mean, *law.pdf([0.5, 1.5])) == pytest.approx((1.25, 0.25, 0.75))
    assert law.entropy == pytest.approx(stats.entropy([1, 3]))


def test_a_scipy_law_whose_far_quantiles_overflow_keeps_its_moments():
    # The mean of a noncentral F law is d₂ (d₁ + λ) / (d₁ (d₂ − 2)), and moments end at d₂ / 2.
    law = sm.SciPyLaw(stats.ncf(3, 8, 1))
    assert (law.mean, law.moment(4.5)) == (pytest.approx(16 / 9), math.inf)


@pytest.mark.parametrize("shape", [1.1, 1.002])
def test_a_heavy_tail_goes_on_past_the_last_quantile(shape):
    # At degree 3 half of the edges may be silent, and a share (1 + window)^(1 − shape) is.
    found = solvers.percolation_boundary(stats.lomax(shape), 3)
    assert found.window == pytest.approx(2 ** (1 / (shape - 1)) - 1, rel=1e-8)


def test_a_window_past_the_range_of_floats_is_infinite_with_a_note():
    found = solvers.percolation_boundary(sm.PowerLaw(2.0005), 3)  # It is about 2^2000.
    assert found.window == math.inf
    assert [note.code for note in found.notes] == ["percolation-window-overflow"]


def test_the_lowest_memory_of_a_sample_is_that_of_its_best_pairing():
    gaps = [1, 1, 2, 8, 3]
    lowest = min(np.corrcoef(gaps, order)[0, 1] for order in itertools.permutations(gaps))
    assert sm.Bursts(sm.Empirical(gaps), memory=lowest + 1e-6).memory < 0
    with pytest.raises(sm.InputError, match=f"between {lowest:.6g} and 1"):
        sm.Bursts(sm.Empirical(gaps), memory=lowest - 1e-6)


@pytest.mark.parametrize("memory", [-0.3, 0.5])
def test_a_sample_that_is_large_enough_to_be_binned_has_the_copula_of_its_law(memory):
    # Lognormal gaps whose scores have the correlation ρ have M = expm1(ρ s²) / expm1(s²).
    # The sample lacks the law's farthest tail, which is 2e-4 of its variance.
    size, s = 50_000, 0.5
    sample = sm.Empirical(stats.lognorm(s).ppf((np.arange(size) + 0.5) / size))
    assert sample.coarse_atoms[0].size < size / 5
    exact = math.log1p(memory * math.expm1(s * s)) / s**2
    assert sm.Bursts(sample, memory=memory).copula.rho == pytest.approx(exact, rel=5e-4)


@pytest.mark.parametrize("weights", ["6,3,2", " 6, 3, 2.0", lambda lag: 1 / lag])
def test_lag_weights_may_be_text_or_a_function_of_the_lag(weights):
    assert sm.DAR(3, 0.5, 0.1, weights=weights).weights == pytest.approx([6 / 11, 3 / 11, 2 / 11])


def test_a_link_that_only_copies_is_exactly_correlated_at_every_lag():
    assert sm.DAR(3, sympy.S.One, sympy.Rational(1, 10)).autocorrelation(5) == 1


def test_the_last_resort_for_dense_degrees_draws_every_graph_equally_often():
    wanted, random = [3, 0, 2, 2, 2, 1], np.random.default_rng(1)
    pairs = itertools.combinations(range(6), 2)
    graphs = [
        frozenset(edges)
        for edges in itertools.combinations(pairs, 5)
        if np.bincount(np.ravel(edges), minlength=6).tolist() == wanted
    ]
    draws = (degrees._shuffled_havel_hakimi(np.array(wanted), random) for _ in range(240))
    seen = Counter(frozenset(map(tuple, np.sort(edges).tolist())) for edges in draws)
    assert set(seen) == set(graphs)
    assert stats.chisquare(list(seen.values())).pvalue > 1e-3


def test_degrees_that_only_the_complete_graph_has_give_that_graph(monkeypatch):
    monkeypatch.setattr(degrees, "_REWIRINGS", 1)  # So that random matching gives up.
    edges = np.sort(degrees.configuration_model(11, 12, rng=1).edges).tolist()
    assert sorted(map(tuple, edges)) == list(itertools.combinations(range(12), 2))


def test_a_tuple_is_one_source_if_it_is_a_label_and_several_if_not():
    grid = sm.Network(sm.Network(nx.grid_2d_graph(2, 2)))
    assert grid.positions((1, 0)).tolist() == [2]
    assert grid.positions(((0, 1), (1, 1))).tolist() == [1, 3]


def test_a_simulated_passage_between_two_components_never_ends():
    graph, link = nx.Graph([(0, 1), (2, 3)]), sm.Renewal(sm.Exponential(1))
    found = simulate.passage_time(link, sm.SI(1), graph, source=0, target=3, runs=3, rng=1)
    assert found.mean == math.inf and "no-path" in [note.code for note in found.notes]


@pytest.mark.slow
def test_without_recovery_any_chance_spreads_and_the_time_of_the_peak_claims_no_precision():
    link, rule = sm.Renewal(sm.Gamma(1, 2)), sm.SIR(0.3, gamma=0)
    found = simulate.epidemic(link, rule, 4, runs=2, nodes=150, initial=0.01, rng=1)
    assert (found.R0, found.threshold, found.peak) == pytest.approx((3, 0, 1))
    assert math.isnan(found.peak_time_stderr)
    assert "Each run starts from 2 of the 150 nodes, a share of 0.0133." in found.notes
