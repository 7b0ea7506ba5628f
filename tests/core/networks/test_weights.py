import networkx as nx
import numpy as np
import pytest

import smoulder as sm


def weighted(network, name):
    ends = [frozenset(str(network.labels[end]) for end in edge) for edge in network.edges]
    return dict(zip(ends, network.weights(name).tolist(), strict=True))


KARATE = nx.karate_club_graph()
WRITERS = {
    "g.graphml": nx.write_graphml,
    "g.gml": nx.write_gml,
    "g.gexf": nx.write_gexf,
    "g.net": lambda graph, path: nx.write_pajek(nx.Graph(graph.edges(data=True)), path),
    "g.edges": nx.write_edgelist,
    "g.txt": nx.write_weighted_edgelist,
    "g.csv": lambda graph, path: nx.to_pandas_edgelist(graph).to_csv(path),
    "matrix.csv": lambda graph, path: nx.to_pandas_adjacency(graph).to_csv(path),
    "matrix.txt": lambda graph, path: np.savetxt(path, nx.to_numpy_array(graph)),
}


@pytest.mark.parametrize("name", [*WRITERS, "graph", "frame", "triples"])
def test_weights_follow_their_links(tmp_path, name):
    given = {
        "graph": KARATE,
        "frame": nx.to_pandas_edgelist(KARATE),
        "triples": KARATE.edges(data=True),
    }
    if name in WRITERS:
        WRITERS[name](KARATE, tmp_path / name)
    network = sm.Network(given.get(name, tmp_path / name))
    expected = {frozenset(map(str, ends)): w for *ends, w in KARATE.edges(data="weight")}
    assert network.nodes == 34 and weighted(network, "weight") == expected
    assert "ignored" in " ".join(network.notes())
    assert "ignored" not in " ".join(network.notes("weight"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("a b 1\nb a 2\n", "more than once, with 1 and 2"),
        ("a b 1\nb c -2\n", "'b' and 'c' has '-2'"),
        ("a b inf\nb c 2\n", "finite"),
        ("source,target,weight\na,b,\nb,c,2\n", "no value"),
        ("source,target,rate\na,b,1\n", "They have 'rate'"),
        ("from;to;Weight\na;b;1,5\nb;c;1.200\n", "1.200 or 1200"),
        ("a b\n", "no attribute 'weight'"),
    ],
)
def test_bad_weights_are_refused(tmp_path, text, words):
    (tmp_path / "g").write_text(text)
    network = sm.Network(tmp_path / "g")
    with pytest.raises(sm.InputError, match=words):
        network.weights("weight")


def test_repeats_that_agree_and_loops_leave_one_weight_a_link(tmp_path):
    (tmp_path / "g").write_text("a a -1\na b 2\nc\nb a 2\nb d 0\n")
    assert sm.Network(tmp_path / "g").weights("weight").tolist() == [2, 0]
    parallel = nx.MultiGraph([(0, 1, {"w": 1}), (0, 1, {"w": 3})])
    assert sm.Network(parallel).weights("w").tolist() == [1, 3]


@pytest.mark.slow
@pytest.mark.parametrize(
    "name",
    [
        int,
        str,
        float,
        lambda k: (k, 1),
        lambda k: k - 9,
        lambda k: k << 40,
        lambda k: [k, str(k)][k % 2],
    ],
)
@pytest.mark.parametrize("kind", [nx.Graph, nx.MultiGraph])
def test_networkx_graphs_keep_their_order(name, kind):
    pairs = np.random.default_rng(1).integers(1500, size=(3000, 2)).tolist()
    whole = kind([(name(a), name(b)) for a, b in [*pairs, (3, 3)]])
    for graph in (whole, whole.subgraph(list(whole)[::2]), whole.subgraph(list(whole)[::5])):
        network = sm.Network(graph)
        found = [(network.labels[a], network.labels[b]) for a, b in network.edges]
        assert network.labels == list(graph) and not network.notes()
        assert found == [(a, b) for a, b in graph.edges() if a != b]


def test_one_weight_among_many_links_is_noticed():
    graph = nx.path_graph(3000)
    graph[2500][2501]["weight"] = 2
    assert "'weight'" in sm.Network(graph).notes()[0]


@pytest.mark.parametrize("name", [int, lambda k: 3 * (700 - k), str, lambda k: k + 0.5])
@pytest.mark.parametrize("weighted", [False, True])
def test_one_weight_is_seen_anywhere_in_a_large_uneven_graph(name, weighted):
    graph = nx.relabel_nodes(nx.barabasi_albert_graph(700, 2, seed=1), name)
    if weighted:
        graph.add_edge(name(698), name(699), weight=2)
    network = sm.Network(graph)
    assert [tuple(network.labels[end] for end in row) for row in network.edges] == list(graph.edges)
    assert bool(network.notes()) == weighted
