"""The layered block model, against enumeration and against planted blocks."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement, product

import numpy as np
import pandas as pd
from sympy.utilities.iterables import multiset_partitions

import smoulder as sm
from smoulder import solvers
from smoulder._arrays import Array, Integers
from smoulder.solvers.change_points.block_length import LayeredGraph, description_length
from smoulder.solvers.change_points.block_search import best_levels
from smoulder.validation.analysis.change_points import networks
from smoulder.validation.checks import holds, values_agree
from smoulder.validation.page import Item
from smoulder.validation.topics import Context


def partitions(nodes: int) -> Iterator[Integers]:
    """Every partition, as each node's block."""
    for blocks in multiset_partitions(list(range(nodes))):
        labels = np.empty(nodes, np.int64)
        for number, members in enumerate(blocks):
            labels[members] = number
        yield labels


def _stacks(nodes: int, depth: int) -> Iterator[list[Integers]]:
    """Every stack of `depth` partitions, each of the blocks of the one before."""
    for labels in partitions(nodes):
        for above in _stacks(labels.max() + 1, depth - 1) if depth > 1 else [[]]:
            yield [labels, *above]


def hierarchies(nodes: int, lowest: bool = True) -> Iterator[list[Integers]]:
    """Every hierarchy up to one group. A higher level that joins nothing could only add length."""
    for labels in partitions(nodes):
        if labels.max() == 0:
            yield [labels]
        elif lowest or labels.max() + 1 < nodes:
            yield from ([labels, *above] for above in hierarchies(labels.max() + 1, False))


def _multigraphs(nodes: int, edges: Sequence[int]) -> Iterator[Array]:
    """Every layered multigraph with so many edges in each layer, as four rows of numbers."""
    pairs = list(combinations_with_replacement(range(nodes), 2))
    for layers in product(*(combinations_with_replacement(pairs, count) for count in edges)):
        rows = Counter((*pair, layer) for layer, held in enumerate(layers) for pair in held)
        yield np.array([(*row, count) for row, count in rows.items()]).T


def _with_counts(
    nodes: int, layers: int, rows: Array, labels: Integers, busiest: int
) -> Iterator[tuple[LayeredGraph, int]]:
    """The graph with each allowed number of repeated contacts, and the ways to deal those out."""
    for repeats in product(range(busiest * rows[3].sum()), repeat=rows.shape[1]):
        ends = np.sort(labels[rows[:2]], axis=0)
        cells = (ends[0] * nodes + ends[1]) * layers + rows[2]
        if (np.bincount(cells, repeats) < busiest * np.bincount(cells, rows[3]))[cells].all():
            ways = math.prod(math.comb(m + x - 1, x) for m, x in zip(rows[3], repeats, strict=True))
            first, second, layer, edges = rows
            rest = layer, edges, np.array(repeats), busiest
            yield LayeredGraph(nodes, layers, first, second, *rest), ways


def total_probability(nodes: int, edges: Sequence[int], depth: int, busiest: int = 1) -> float:
    """The sum over all graphs and all partitions, with every numbering of their blocks."""
    total = 0.0
    for levels, rows in product(_stacks(nodes, depth), _multigraphs(nodes, edges)):
        first, second, layer, counts = rows
        graphs = [(LayeredGraph(nodes, len(edges), first, second, layer, counts, None), 1)]
        if busiest > 1:
            graphs = list(_with_counts(nodes, len(edges), rows, levels[0], busiest))
        numberings = math.prod(math.factorial(labels.max() + 1) for labels in levels)
        for graph, ways in graphs:
            total += numberings * ways * math.exp(-description_length(graph, levels))
    return total


def tiny_graph(nodes: int, layers: int, rng: np.random.Generator) -> LayeredGraph:
    """A graph whose pairs meet, and meet again, at rates that depend on three hidden blocks."""
    hidden = rng.integers(3, size=nodes)
    chances = rng.choice([0.03, 0.95], (3, 3))[hidden][:, hidden]
    met = np.triu(rng.random((layers, nodes, nodes)) < chances, 1)
    met[:, 0, 1] = True
    layer, first, second = np.nonzero(met)
    repeats = rng.geometric(rng.choice([0.02, 0.9], (3, 3))[hidden[first], hidden[second]]) - 1
    rest = layer, np.ones_like(layer), repeats, int(repeats.max()) + 1
    return LayeredGraph(nodes, layers, first, second, *rest)


def shortest_and_found(
    graph: LayeredGraph, rng: np.random.Generator, *, nested: bool
) -> tuple[float, float]:
    """The shortest description by enumeration, and that which the search finds."""
    every = hierarchies(graph.nodes) if nested else _stacks(graph.nodes, 1)
    found = best_levels(graph, rng, nested=nested)
    shortest = min(description_length(graph, levels) for levels in every)
    return shortest, description_length(graph, found)


def enumerated(context: Context) -> Iterator[Item]:
    cases = {
        "3 nodes, flat": (3, (2, 1), 1, 1),
        "3 nodes, two levels": (3, (2, 1), 2, 1),
        "2 nodes, two levels, contact counts": (2, (2, 1), 2, 2),
    }
    yield values_agree(
        "The block model's probabilities sum to 1 over all two-layer graphs and all partitions.",
        list(cases),
        1,
        [total_probability(*case) for case in cases.values()],
        atol=1e-12,
        sides=("exact", "enumeration"),
    )
    plans = [(6, 3, False), (6, 12, False), (5, 2, True), (5, 12, True)] * context.size(1, 5)
    rng = np.random.default_rng(0)  # Always the same graphs: this check has no p-value.
    lengths = np.array(
        [
            shortest_and_found(tiny_graph(nodes, layers, rng), rng, nested=nested)
            for nodes, layers, nested in plans
        ]
    )
    yield values_agree(
        "On tiny graphs the search finds the blocks with the shortest description.",
        [f"{n} nodes, {k} layers, {'nested' if nested else 'flat'}" for n, k, nested in plans],
        lengths[:, 0],
        lengths[:, 1],
        atol=1e-6,
        sides=("enumeration", "search"),
    )


def planted_contacts(
    truth: Array, chances: Sequence[Array], rng: np.random.Generator
) -> sm.Contacts:
    """One period for each matrix of `chances`, in which two nodes meet by their blocks' chance.

    A pair that meets in a period has 8 contacts in it on average, in a random order.
    """
    periods = []
    for chance in chances:
        met = np.triu(rng.random((truth.size, truth.size)) < chance[truth][:, truth], 1)
        pairs = np.argwhere(met)
        periods.append(rng.permutation(np.repeat(pairs, rng.geometric(1 / 8, len(pairs)), axis=0)))
    first, second = np.concatenate(periods).T
    return sm.read_contacts((np.arange(first.size), first, second))


def planted(context: Context) -> Iterator[Item]:
    rng, apart, together = context.rng, 0.7 * np.eye(2) + 0.02, 0.72 - 0.7 * np.eye(2)
    classes = 0.8 * np.eye(4) + 0.01
    plans = {
        "four classes, which then mix in twos": (4, [classes, np.kron(np.eye(2), together) + 0.01]),
        "two groups that keep apart, then meet only each other": (2, [apart, together]),
        "a random graph in each period": (1, [np.full((1, 1), 0.3)] * 2),
    }
    rows, fits = [], []
    for case, (count, chances) in plans.items():
        truth = np.arange(64) % count
        fit = solvers.segment(planted_contacts(truth, chances, rng), max_order=0, surrogates=0)
        blocks = fit.blocks(rng=rng)
        matches = {(truth[int(str(node))], block) for node, block in blocks.blocks.items()}
        pooled = fit.blocks(layered=False, counts=False, rng=rng).sizes.size
        rows.append((case, count, blocks.sizes.size, len(matches) == count, pooled))
        fits.append((fit, blocks))
    table = pd.DataFrame(rows, columns=["case", "planted", "found", "all nodes right", "pooled"])
    yield holds(
        "Planted blocks are found node for node, and a random graph has one block.",
        (table.planted == table.found).all() and table["all nodes right"].all(),
        f"{table.found.tolist()} blocks for {table.planted.tolist()} planted",
        table.drop(columns="pooled"),
    )
    yield values_agree(
        "Blocks that show only in separate layers vanish when the segments are pooled.",
        table.case[1:2],
        1,
        table.pooled[1:2],
    )
    plot = networks(*fits[0], "segment-planted-blocks", "Planted blocks")
    truth_told = "Generated contacts of four classes, which keep apart and then mix in twos."
    yield replace(plot, caption=f"{truth_told} {plot.caption}")
