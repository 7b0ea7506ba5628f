"""Who meets whom in each segment: graphs, communities, and the mixing between groups."""

from collections.abc import Hashable, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from smoulder._arrays import Array, Integers
from smoulder._checks import shown
from smoulder._plots import literal
from smoulder._runtime.streams import Rng, draw_key, generator
from smoulder.contacts import Contacts
from smoulder.errors import InputError
from smoulder.questions.tokens import segment_numbers

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes

Groups = Mapping[Any, Hashable]

# The heat map has rows for this many of the busiest pairs of groups, and pools the rest.
_ROWS = 24
_UNGROUPED = "no group"


def _graph(contacts: Contacts, start: int, end: int, seed: int) -> "nx.Graph":
    import networkx as nx

    links, weights = np.unique(contacts.link_numbers[start:end], return_counts=True)
    graph = nx.Graph()
    # Nodes are numbers here, since the order of a set of text labels varies between processes.
    graph.add_weighted_edges_from(np.column_stack([contacts.link_ends[links], weights]).tolist())
    communities = nx.community.louvain_communities(graph, seed=seed)
    for number, members in enumerate(sorted(communities, key=len, reverse=True)):
        nx.set_node_attributes(graph, dict.fromkeys(members, number), "community")
    graph = nx.relabel_nodes(graph, contacts.labels.__getitem__)
    nx.set_node_attributes(graph, contacts.groups or {}, "group")
    graph.graph.update(start=contacts.as_stamp(contacts.times[start]))
    graph.graph.update(end=contacts.as_stamp(contacts.times[end - 1]))
    return graph


def segment_graphs(contacts: Contacts, bounds: Array, rng: Rng) -> "list[nx.Graph]":
    """The weighted graph of each segment, with its communities."""
    random = generator(rng)
    return [_graph(contacts, start, end, draw_key(random)) for start, end in pairwise(bounds)]


def group_numbers(nodes: Sequence[Hashable], groups: Groups) -> tuple[Integers, list[Hashable]]:
    """The number of each node's group, and the groups' names. Nodes without one share a group."""
    if not hasattr(groups, "get") or all(groups.get(node) is None for node in nodes):
        raise InputError(f"groups = {shown(groups)} maps none of the nodes, such as {nodes[0]!r}.")
    each = pd.Series([groups.get(node) for node in nodes], dtype=object).fillna(_UNGROUPED)
    names = sorted(each.unique(), key=lambda name: (len(str(name)), str(name)))
    number = {name: k for k, name in enumerate(names)}
    return np.array([number[name] for name in each]), names


def mixing(contacts: Contacts, bounds: Array, groups: Groups | None, rng: Rng) -> pd.DataFrame:
    """The contacts of each segment, by the groups of their two ends."""
    groups = contacts.groups if groups is None else groups
    if groups is None:
        whole = _graph(contacts, 0, len(contacts), draw_key(rng))
        groups = {node: f"community {number}" for node, number in whole.nodes(data="community")}
    codes, names = group_numbers(contacts.labels, groups)
    one, other = codes[contacts.first], codes[contacts.second]
    sides = {"group": np.minimum(one, other), "other": np.maximum(one, other)}
    steps = pd.DataFrame({"segment": segment_numbers(bounds)} | sides)
    table = steps.groupby(["segment", *sides]).size().reset_index(name="contacts")
    table["share"] = table["contacts"] / np.diff(bounds)[table["segment"]]
    return table.assign(**{side: [names[k] for k in table[side]] for side in sides})


def draw_mixing(table: pd.DataFrame, ax: "Axes") -> "Axes":
    """A heat map of the shares. Below the line are the contacts that cross groups."""
    from matplotlib.colors import PowerNorm
    from matplotlib.ticker import MaxNLocator

    crossing = table["group"] != table["other"]
    group, other = (table[side].map(literal) for side in ("group", "other"))
    names = group.where(~crossing, group + " – " + other)
    busiest = table["contacts"].groupby(names).sum().nlargest(_ROWS).index
    rest = crossing.map({False: "within others", True: "between others"})
    rows = table.assign(crossing=crossing, rare=~names.isin(busiest))
    rows["name"] = names.where(~rows["rare"], rest)
    shares = rows.pivot_table("share", ["crossing", "rare", "name"], "segment", "sum", fill_value=0)
    image = ax.imshow(shares, aspect="auto", cmap="Blues", norm=PowerNorm(0.5, vmin=0))
    ax.axhline(sum(not crosses for crosses, *_ in shares.index) - 0.5, color="black", lw=1)
    ax.set_yticks(range(len(shares)), shares.index.get_level_values("name"), fontsize="x-small")
    ax.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    ax.set_xlabel("segment")
    ax.figure.colorbar(image, ax=ax, label="share of the segment's contacts")
    return ax
