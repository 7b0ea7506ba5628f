import dataclasses
import tracemalloc

import numpy as np
import pytest

import smoulder as sm
from smoulder import solvers
from smoulder.solvers.change_points import block_search, blocks
from smoulder.solvers.change_points.block_length import (
    LayeredGraph,
    description_length,
    level_length,
)
from smoulder.solvers.change_points.block_moves import Mover, merge_prices
from smoulder.validation.topics.change_points.blocks import (
    planted_contacts,
    shortest_and_found,
    tiny_graph,
)

FLAT = {"layered": False, "nested": False, "counts": False}


def segmented(contacts):
    return solvers.segment(contacts, max_order=0, surrogates=0, shuffles=0)


@pytest.fixture(scope="module")
def school():
    """Four classes with text labels, which keep apart and then mix in twos."""
    chances = [0.9 * np.eye(4), np.kron(np.eye(2), 0.9 - 0.9 * np.eye(2))]
    table = planted_contacts(np.arange(40) % 4, chances, np.random.default_rng(0)).to_frame()
    return segmented(sm.read_contacts([(t, f"${i}", f"${j}") for t, i, j in table.to_numpy()]))


@pytest.mark.parametrize("kind", ["contacts", "edges", "upper"])
def test_the_kernel_s_prices_are_the_formula_s_differences(kind):
    rng, lowest = np.random.default_rng(1), kind != "upper"
    graph = tiny_graph(14, 3, rng)
    # Counts past the end of the table of factorials.
    graph = dataclasses.replace(graph, repeats=graph.repeats * 999 if kind == "contacts" else None)
    if not lowest:
        graph = graph.grouped(np.arange(14) % 9)

    def length(labels):
        labels = np.unique(labels, return_inverse=True)[1]
        return level_length(graph.grouped(labels), np.bincount(labels), lowest=lowest)

    labels, mover = np.arange(graph.nodes) % 4, Mover(graph, np.ones(graph.nodes), lowest=lowest)
    mover.place(labels, graph.grouped(labels))
    gain = mover.sweep()
    assert gain > 0 and gain == pytest.approx(length(labels) - length(mover.labels))
    assert mover.blocks.edges.tolist() == graph.grouped(mover.labels).edges.tolist()
    prices = merge_prices(graph.grouped(labels), np.bincount(labels), lowest=lowest)
    fewer = np.log(3 / (graph.nodes - 3))  # ln C(N − 1, 2) − ln C(N − 1, 3)
    for one, other in [(0, 1), (3, 1), (2, 3)]:
        merged = length(np.where(labels == one, other, labels))
        assert prices[one, other] + fewer == pytest.approx(merged - length(labels))


@pytest.mark.slow
@pytest.mark.parametrize(("nodes", "nested"), [(6, False), (5, True)])
@pytest.mark.parametrize("layers", [1, 8])
def test_the_search_finds_the_best_of_all_partitions(nodes, nested, layers):
    rng = np.random.default_rng(layers)
    shortest, found = shortest_and_found(tiny_graph(nodes, layers, rng), rng, nested=nested)
    assert found == pytest.approx(shortest)


def test_labels_hierarchy_and_mixing(school):
    found = school.blocks(rng=3)
    assert set(found.blocks) == {f"${node}" for node in range(40)}
    assert len({(int(node[1:]) % 4, block) for node, block in found.blocks.items()}) == 4
    assert found.sizes.tolist() == [10] * 4 and found.log_odds > 0 and found.note is None
    assert found.hierarchy[0].size == 4 and not found.hierarchy[-1].any()
    levels = [np.array(list(found.blocks.values())), *found.hierarchy]
    graph = blocks.layered_graph(school.contacts, school.bounds, counts=True)
    assert found.description_length == pytest.approx(description_length(graph, levels))
    assert found.description_length_of(found.blocks) == pytest.approx(found.description_length)
    halves = {node: int(node[1:]) // 20 for node in found.blocks}
    assert found.description_length_of(halves) > found.description_length
    table = found.mixing()
    assert table.equals(school.mixing(found)) and table.contacts.sum() == len(school.contacts)
    assert ((table.group == table.other) == (table.segment == 0)).all()
    assert school.blocks(rng=3).blocks == found.blocks and "4, for 40 nodes" in repr(found)


def test_renumbering_keeps_the_hierarchy():
    levels = [np.array(level) for level in ([0, 1, 1, 2, 3, 3, 3], [1, 0, 1, 0], [0, 0])]
    ordered = [level.tolist() for level in blocks._in_order(levels)]
    assert ordered == [[2, 1, 1, 3, 0, 0, 0], [0, 0, 1, 1], [0, 0]]


def test_a_node_keeps_its_place_and_colour(school):
    found = school.blocks()
    early, late = (found.plot(segment=k).collections[1] for k in (0, 1))
    assert (early.get_offsets() == late.get_offsets()).all()
    assert (early.get_facecolors() == late.get_facecolors()).all()
    assert len(np.unique(early.get_facecolors(), axis=0)) == 4
    found.plot_mixing().figure.canvas.draw()


@pytest.mark.slow
def test_blocks_that_rest_on_a_few_busy_pairs_come_with_a_caution():
    rng = np.random.default_rng(0)
    pairs = np.argwhere(np.triu(rng.random((60, 60)) < 0.15, 1))
    pairs = np.repeat(pairs, np.minimum(rng.zipf(1.7, len(pairs)), 300), axis=0)
    contacts = sm.read_contacts((np.arange(len(pairs)), *rng.permutation(pairs).T))
    fit = segmented(contacts)
    assert "supports only 1 of" in fit.blocks().note
    assert fit.blocks(counts=False).sizes.tolist() == [60]


def test_one_pair_and_nodes_without_contacts():
    whole = sm.read_contacts([(0, "x", "y"), (5, "a", "b"), (6, "a", "b")])
    found = segmented(whole.with_contacts(whole.times[1:], whole.first[1:], whole.second[1:]))
    found = found.blocks()
    assert found.blocks == {"a": 0, "b": 0} and "there are 2" in found.note
    assert (found.hierarchy, found.log_odds) == ([], 0) and len(found.plot().collections) == 2


def test_limits(school, monkeypatch):
    with pytest.raises(sm.InputError, match="form no graph"):
        solvers.segment([0, 1]).blocks()
    monkeypatch.setattr(block_search, "MAX_BLOCKS", 2)
    assert "stops at 2 blocks" in school.blocks().note
    limits = {"MAX_LAYERS": "2 segments", "MAX_LAYERED_LINKS": "pairs", "MAX_BLOCK_NODES": "nodes"}
    for limit, words in limits.items():
        monkeypatch.setattr(blocks, limit, 1)
        with pytest.raises(sm.LimitError, match=words):
            school.blocks()


@pytest.mark.slow
def test_memory_does_not_grow_with_the_square_of_the_nodes():
    nodes = np.arange(4000)
    ring = LayeredGraph(4000, 1, nodes, (nodes + 1) % 4000, 0 * nodes, 0 * nodes + 1, None)
    block_search.best_levels(
        tiny_graph(3, 1, np.random.default_rng(0)), np.random.default_rng(0), nested=False
    )
    tracemalloc.start()
    block_search.best_levels(ring, np.random.default_rng(0), nested=False)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 4000**2 / 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "classes", "peer", "count", "pure"),
    [
        ("thiers_2011.csv", 3573.59956, 3478.627, range(3, 5), 118),
        ("primaryschool.csv", 16592.55283, 15842.355, range(10, 15), 232),
    ],
)
def test_schools(real_data, file, classes, peer, count, pure):
    """The figures are graph-tool's: two flat lengths, its numbers of blocks, and its purity."""
    contacts = sm.read_contacts(real_data / file)
    options = {"method": "mcmc", "chains": 2, "sweeps": 2, "surrogates": 0, "shuffles": 0}
    fit = solvers.segment(contacts, max_order=0, rng=0, **options)
    flat, table = fit.blocks(**FLAT), fit.blocks().to_frame()
    assert flat.description_length_of(contacts.groups) == pytest.approx(classes, abs=1e-5)
    assert flat.description_length <= 1.01 * peer
    largest = table.value_counts(["block", "group"]).groupby("block").max()
    assert largest.size in count and largest.sum() >= pure
