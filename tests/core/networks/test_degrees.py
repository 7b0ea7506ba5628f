import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import smoulder as sm
from smoulder.networks.degrees import as_degree_law, configuration_model
from smoulder.reading.degrees import graphical


@pytest.mark.parametrize(
    ("mean", "sd"), [(7, 0.5), (7, 2), (7.3, 0.5), (2, 5), (100, 1), (7, 0.05)]
)
def test_a_rounded_lognormal_has_the_moments_asked_for(mean, sd):
    law = sm.LognormalDegrees(mean, sd)
    assert law.probabilities.sum() == pytest.approx(1)
    assert law.degrees @ law.probabilities == pytest.approx(mean)
    assert (law.degrees - mean) ** 2 @ law.probabilities == pytest.approx(sd**2)
    assert law.excess_mean == pytest.approx(mean + sd**2 / mean - 1)


def test_poisson_degrees_are_scipys():
    law = sm.PoissonDegrees(3.5)
    assert law.probabilities == pytest.approx(stats.poisson.pmf(law.degrees, 3.5))


def test_a_graph_gives_its_degrees_with_isolated_nodes():
    graph = nx.star_graph(3)
    graph.add_node("alone")
    law = as_degree_law(graph)
    assert (law.degrees.tolist(), law.probabilities.tolist()) == ([0, 1, 3], [0.2, 0.6, 0.2])


@given(st.lists(st.integers(0, 8), min_size=2, max_size=9).filter(lambda s: sum(s) % 2 == 0))
def test_every_graphical_sequence_is_wired_exactly(sequence):
    assert graphical(np.array(sequence)) == nx.is_graphical(sequence)
    if nx.is_graphical(sequence):
        edges = configuration_model(sm.EmpiricalDegrees(sequence), len(sequence), 1).edges
        assert np.bincount(edges.ravel(), minlength=len(sequence)).tolist() == sequence
        assert len({frozenset(edge) for edge in edges.tolist()}) == len(edges)


@pytest.mark.parametrize(("degree", "nodes"), [(7, 2_000), (7, 8), (20, 24)])
def test_regular_networks_are_simple(degree, nodes):
    graph = nx.Graph(configuration_model(degree, nodes, 2).edges.tolist())
    assert [k for _, k in graph.degree] == [degree] * nodes


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: configuration_model(3, 101), "odd sum"),
        (lambda: configuration_model(10, 6), "No graph on 6 nodes"),
        (lambda: sm.LognormalDegrees(7.3, 0.1), "0.458"),
        (lambda: sm.LognormalDegrees(7, 0), "above 0"),
        (lambda: sm.LognormalDegrees(7, 1e6), "past the limit"),
        (lambda: sm.RegularDegrees(2.5), "whole"),
        (lambda: sm.EmpiricalDegrees([1, -1]), "at least 0"),
        (lambda: sm.EmpiricalDegrees([]), "not a list"),
    ],
)
def test_impossible_degrees_are_refused(build, words):
    with pytest.raises(sm.InputError, match=words):
        build()
