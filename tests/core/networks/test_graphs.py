import networkx as nx
import numpy as np
import pytest

import smoulder as sm


def links(network):
    return sorted(sorted(network.labels[end] for end in edge) for edge in network.edges)


@pytest.mark.parametrize(
    "content",
    [
        b"007 NA\nNA 7\n7 7\nalone\nNA 007\n",
        b"\xef\xbb\xbfSource,Target,Weight\r\n007,NA,1\r\n\r\nNA,7,2\r\nalone,,\r\n",
        b"# a comment\nweight;from;to\n1,5;007;NA\n2;NA;7\n0;alone;alone\n",
        "007\tNA\t{'weight': 2}\nNA\t7\t{}\nalone\n".encode("utf-16"),
    ],
)
def test_edge_lists_keep_text_labels_and_lone_nodes(tmp_path, content):
    (tmp_path / "graph.txt").write_bytes(content)
    network = sm.Network(tmp_path / "graph.txt")
    assert links(network) == [["007", "NA"], ["7", "NA"]]
    assert sorted(network.labels) == ["007", "7", "NA", "alone"]


def test_a_node_may_be_called_source(tmp_path):
    (tmp_path / "graph.txt").write_text("source a\na sink\n")
    assert links(sm.Network(tmp_path / "graph.txt")) == [["a", "sink"], ["a", "source"]]


def test_a_first_link_from_source_to_target_is_no_header(tmp_path):
    (tmp_path / "graph.txt").write_text("source target\nsource a\na target\n")
    assert sm.Network(tmp_path / "graph.txt").links == 3


def test_letters_that_could_be_a_header_are_nodes_if_they_recur(tmp_path):
    (tmp_path / "graph.txt").write_text("u v\nv w\n")
    assert links(sm.Network(tmp_path / "graph.txt")) == [["u", "v"], ["v", "w"]]


@pytest.mark.parametrize("kind", ["graphml", "gml"])
def test_markup_files(tmp_path, kind):
    path = tmp_path / f"graph.{kind}"
    getattr(nx, f"write_{kind}")(nx.path_graph("abc"), path)
    assert links(sm.Network(path)) == [["a", "b"], ["b", "c"]]


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("empty.txt", b"", "no link"),
        ("binary.txt", bytes(range(256)), "binary"),
        ("prose.txt", b"a b\nthis is no link\n", "line 2"),
        ("total.csv", b"source,target,weight\na,b,1\nTotal,,1\n", "line 3"),
        ("half.csv", b"target,weight\na,1\nb,2\n", "both ends"),
        ("accents.txt", "a Zo\u00eb\nb Zoe\u0308\n".encode(), "two ways"),
        ("cut.graphml", b"<graphml><graph", "as a graph"),
    ],
)
def test_unreadable_files_name_the_cause(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(sm.InputError, match=words):
        sm.Network(tmp_path / name)


def test_only_a_multigraph_has_parallel_links():
    pairs = [(5, 9), (9, 5), (9, 9)]
    assert [sm.Network(g).links for g in (pairs, np.array(pairs), nx.MultiGraph(pairs))] == [
        1,
        1,
        2,
    ]


@pytest.mark.parametrize(
    ("graph", "words"),
    [
        ("triangel", "Did you mean 'triangle'"),
        ("parallel:0", "at least 1"),
        ("chain:x", "whole number"),
        ("missing.txt", "no such file"),
        (nx.DiGraph([(0, 1)]), "directed"),
        (np.ones((3, 3)), "not a graph"),
        (1000, "complete:N"),
        ([], "no nodes"),
    ],
)
def test_what_is_not_a_graph_is_refused(graph, words):
    with pytest.raises(sm.InputError, match=words):
        sm.Network(graph)


@pytest.mark.parametrize("seed", range(20))
def test_components_are_those_of_networkx(seed):
    graph = nx.gnm_random_graph(60, 10 + 3 * seed, seed=seed)
    parts = sorted(nx.connected_components(graph), key=min)
    expected = {node: number for number, part in enumerate(parts) for node in part}
    assert sm.Network(graph).components.tolist() == [expected[node] for node in graph]
