"""Graphs and degrees as people have them: each is read rightly, or the user is told."""

import os
import subprocess
import sys
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.networks.degrees import as_degree_law, parse_degrees

LINK, RULE = sm.Renewal(sm.Exponential(1)), sm.SI(0.5)
KARATE = nx.karate_club_graph()
GRAPHML = '<graphml xmlns="http://graphml.graphdrawing.org/xmlns"><graph>{}</graph></graphml>'
MARKET = "%%MatrixMarket matrix coordinate pattern "


@pytest.fixture
def saved(tmp_path):
    def save(text):
        (tmp_path / "graph").write_text(text.replace(" / ", "\n") + "\n")
        return tmp_path / "graph"

    return save


@pytest.mark.parametrize(
    ("text", "size", "words"),
    [
        ("1000 41 42 / 1020 42 43 / 1040 43 44 / 1060 41 44 / 1080 41 42", (4, 4), "contacts"),
        ("20 Tarn Moss A B / 40 Moss Fern B A / 60 Fern Tarn A A", (3, 3), "contacts"),
        ("2023-05-14 08:00,a,b / 2023-05-14 09:00,b,c", (3, 2), "contacts"),
        ("t,i,j,weight / 1,a,b,1 / 1,a,c,0 / 2,b,d,1", (3, 2), "weight 0"),
        (",a,b / 0,11,12 / 1,12,13 / 2,13,14 / 3,14,11 / 4,11,13", (4, 5), ""),
        (",0,1 / 0,11,12 / 1,12,13 / 2,13,14", (4, 3), ""),
        ("0,1 / Tarn,Moss / Moss,Fern", (3, 2), ""),
        ('"V1" "V2" / "1" 11 12 / "2" 12 13 / "3" 13 14', (4, 3), ""),
        ('"","from","to" / "1","a","b" / "5","b","c"', (3, 2), ""),
        ("0 1 0 1 / 1 0 1 0 / 0 1 0 1 / 1 0 1 0", (4, 4), "matrix"),
        ("a,b,c / 0,1,0 / 1,0,1 / 0,1,0", (3, 2), "matrix"),
        ("11 12 13 14 / 12 13 / 13 14 / 14", (4, 5), "adjacency list"),
        ("0 1 2 3 / 1 / 2 / 3", (4, 3), "adjacency list"),
        ("1,2,3 / 2,3, / 3,1,4", (3, 3), "weights"),
        ("a: b c / b: c / d:", (4, 3), "adjacency list"),
        ("0 1 5 / 1 2 3 / 2 3 7", (4, 3), "weights"),
        ("1 2 3 / 2 3 1 / 3 4 2 / 4 5 1 / 1 5 2", (5, 5), "weights"),
        ("0 1 1 / 0 2 3 / 0 3 2 / 0 4 1", (5, 4), "weights"),
        ("0 2 3 / 0 3 4 / 0 4 2 / 1 2 4 / 1 3 2 / 1 4 3", (5, 6), "weights"),
        ("sender,recipient / Tarn,Moss / Moss,Fern / Fern,Reed / Reed,Tarn", (4, 4), ""),
        ("groomer,groomed / Tarn,Moss / Moss,Fern / Fern,Tarn", (5, 4), "If it is a header"),
        ("p0 p1", (2, 1), ""),
        ("p2,p1 / p1,p0 / p7,p8", (5, 3), ""),
        ("Ward three / 11,12 / 12,13", (3, 2), "title"),
        ("groomer;groomed;weight / 3;2;3 / 5;3;5 / 0;5;2 / 3;2;3", (4, 3), "weights"),
        ("A B / C D / D E", (5, 3), "If it is a header"),
        ("source,target / 41,42.0 / 42,43.0 / 43,44.0 / 44,41.0", (4, 4), ""),
        ("source,target / Tarn,Moss / Moss,Fern / FERN,Reed / Reed,Tarn", (5, 4), "'FERN'"),
        ("source,target,type / a,b,friend / b,c,foe", (3, 2), "'type'"),
        ("user,item / 1,1 / 1,2 / 2,1", (4, 3), "bipartite"),
        (
            'graph [ label "w" / node [ id 0 ] node [ id 1 ] edge [ source 0 target 1 ] ]',
            (2, 1),
            "",
        ),
        (
            "graph [ node [ id 0 ] node [ id 1 ] " + "edge [ source 0 target 1 ] " * 2 + "]",
            (2, 1),
            "",
        ),
        ("*Vertices 4 / *Arcs / 1 2 / 2 1 / *Edges / 2 3", (4, 2), "directed"),
        (MARKET + "symmetric / 4 4 2 / 2 1 / 3 2", (4, 2), ""),
    ],
    ids=lambda value: str(value)[:20],
)
def test_files_are_read_for_what_they_are(saved, text, size, words):
    network = sm.Network(saved(text))
    notes = " ".join(network.notes())
    assert (network.nodes, network.links) == size and words in notes and bool(words) == bool(notes)
    assert all(isinstance(label, str) for label in network.labels)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (GRAPHML.format('<node id="a"/><edge source="a"/>'), "an edge has no target"),
        (GRAPHML.format('<node id="a"/><edge source="a" target="b"/>'), "not a node"),
        ("graph [ node 3 edge [ source 0 ] ]", "GML"),
        ("<gexf><graph></graph></gexf>", "GEXF"),
        ("*Vertices 3 / *Edgeslist / 1 2 3", "Pajek"),
        ("*Vertices 99999999999 / *Edges / 1 2", "limit"),
        (MARKET + "general / 2 3 1 / 1 2", "square"),
        ("graph G { / a -- b / }", "DOT"),
        ('{"nodes": [], "links": []}', "JSON"),
        ("1 2 3 4 / 2 3 / 3 5 6", "adjacency list"),
        ("1 0 1 / 0 1 1 / 1 1 0 / 0 1 0 / 1 0 0", "not square"),
        ("source,target / 1,2 / 2,NA", "line 3 lacks a node"),
        ("(1, 2) / (2, 3)", "not a link"),
        ("node,degree / 1,2 / 2,1", "both ends"),
    ],
    ids=lambda value: value[:20],
)
def test_other_files_stop_and_name_their_kind(saved, text, words):
    with pytest.raises(sm.InputError, match=words):
        sm.Network(saved(text))


@pytest.mark.slow
def test_results_show_the_graph_and_what_was_ignored(saved):
    frame = nx.to_pandas_edgelist(KARATE)
    result = simulate.outbreak(LINK, RULE, frame, runs=2, rng=1)
    assert (result.nodes, result.links) == (34, 78) and "weights" in result.note
    assert (
        "78 links" in (text := repr(simulate.contacts(LINK, frame, duration=1))) and "weig" in text
    )
    floats = sm.Network(saved("41.0 42.0 / 42.0 43.0"))
    assert floats.positions(["41", "42.0", 43]).tolist() == [0, 1, 2]


def test_a_set_of_pairs_has_one_order():
    code = (
        "import smoulder as sm; print(sm.Network({*map(frozenset, zip('abcde', 'cdefa'))}).labels,"
    )
    code += "sm.Network({*zip('abcde', 'cdefa')}).labels)"
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": s}
        )
        for s in "12"
    }
    assert len(outputs) == 1


@pytest.mark.parametrize("graph", [KARATE.degree, ["ab", "bc"], {"ab": ["cd"]}, [("a", None)]])
def test_what_only_looks_like_pairs_is_refused(graph):
    with pytest.raises(sm.InputError):
        sm.Network(graph)


def test_degrees_are_a_law_in_every_form():
    graph = nx.random_regular_graph(4, 100, seed=1)
    degrees = dict(graph.degree)
    forms = [graph.degree, degrees, degrees.values(), [4] * 100, pd.Series(degrees), graph.edges]
    forms += [np.full(100, 4.0), iter([4] * 100), pd.DataFrame(graph.degree, columns=["id", "k"])]
    for form in [*forms, list(graph.edges), dict(nx.grid_2d_graph(5, 5, periodic=True).degree)]:
        assert solvers.growth_rate(LINK, RULE, degree=form).rate == pytest.approx(1)
    assert as_degree_law([(k, (k + 1) % 6) for k in range(6)]).mean == 2


@pytest.mark.parametrize(
    ("degrees", "words"),
    [
        (list(KARATE.degree), r"sm.Network\(pairs\).*dict\(pairs\)"),
        (np.array(KARATE.degree), "may be links"),
        (pd.DataFrame(KARATE.degree), "may be links"),
        (nx.degree_histogram(KARATE), "histogram.*EmpiricalDegrees"),
        (Counter(k for _, k in KARATE.degree), "histogram.*EmpiricalDegrees"),
        ({4: 100}, "histogram.*EmpiricalDegrees"),
        ([0.25, 0.5, 0.25], "not whole.*EmpiricalDegrees"),
    ],
    ids=range(7),
)
def test_what_may_not_be_degrees_is_refused(degrees, words):
    with pytest.raises(sm.InputError, match=words):
        solvers.growth_rate(LINK, RULE, degree=degrees)


def test_files_of_degrees(saved):
    for text in ("1 / 2 / 2 / 1", "node,degree / a,1 / b,2 / c,2 / d,1", "a b / b c / c d"):
        assert as_degree_law(parse_degrees(str(saved(text)))).mean == 1.5
    for text, words in [("0 1 / 1 2 / 2 2 / 3 1", "node degree"), ("degree,count / 1,2", "histog")]:
        with pytest.raises(sm.InputError, match=words):
            parse_degrees(str(saved(text)))
