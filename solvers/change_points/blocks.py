"""The groups of a recording, from a block model that has one layer for each segment."""

import dataclasses
from collections.abc import Hashable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from smoulder._arrays import Array, Integers
from smoulder._checks import integer
from smoulder._plots import axes
from smoulder._runtime.streams import Rng, generator
from smoulder.contacts import Contacts
from smoulder.errors import LimitError
from smoulder.notes import Note
from smoulder.questions.tokens import segment_numbers
from smoulder.results import Result, result
from smoulder.solvers.change_points import block_drawing, block_search, structure
from smoulder.solvers.change_points.block_length import LayeredGraph, description_length

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# These limit the nodes, the segments, and the links counted once in each segment.
MAX_BLOCK_NODES = 10_000
MAX_LAYERS = 500
MAX_LAYERED_LINKS = 500_000


@result
class Blocks(Result):
    """The answer of `Segmentation.blocks`: groups of nodes that mix alike in every segment.

    Attributes
    ----------
    blocks : dict
        The block of each node that has a contact, by its label. Blocks are numbered from 0.
    sizes : ndarray of int
        The number of nodes in each block.
    hierarchy : list of ndarray
        The first array gives the group of each block, the next the group of each of those groups,
        and so on up to a single group. It is empty for one block, and for the flat model.
    description_length : float
        −ln of the joint probability of the contacts and the blocks. Shorter is better.
    log_odds : float
        How much shorter that is than the description with all nodes in one block.
    """

    blocks: dict[Hashable, int]
    sizes: Integers
    hierarchy: list[Integers]
    description_length: float
    log_odds: float
    method: str
    _contacts: Contacts
    _bounds: Integers
    _graph: LayeredGraph
    _nested: bool

    def _rows(self) -> list[tuple[str, str]]:
        counts = ", ".join(str(level.max() + 1) for level in self.hierarchy)
        short = {
            "blocks": f"{self.sizes.size:,}, for {len(self.blocks):,} nodes",
            "hierarchy": f"groups at each level: {counts}" if counts else "none",
        }
        return [(name, short.get(name, text)) for name, text in super()._rows()]

    def to_frame(self) -> pd.DataFrame:
        """One row for each ``node``, with its ``block``, and its ``group`` if the data names it."""
        table = pd.DataFrame({"node": list(self.blocks), "block": list(self.blocks.values())})
        if (groups := self._contacts.groups) is not None:
            table["group"] = [groups.get(node) for node in self.blocks]
        return table

    def mixing(self) -> pd.DataFrame:
        """Each segment's ``contacts`` between two blocks, and their ``share`` of its contacts.

        The blocks are in the columns ``group`` and ``other``. Two that never meet have no row.
        """
        return structure.mixing(self._contacts, self._bounds, self.blocks, None)

    def description_length_of(self, groups: structure.Groups, *, rng: Rng = 0) -> float:
        """The description length under the same model, with other groups in place of the blocks.

        Parameters
        ----------
        groups : mapping
            Each node's group, such as ``contacts.groups``. Nodes without one form one more group.
        rng : int or Generator, optional
            Fixes the search for a hierarchy above the groups.

        Returns
        -------
        float
            The length in nats, to compare with `description_length`.

        Raises
        ------
        InputError
            If `groups` maps none of the nodes.
        """
        levels = [structure.group_numbers(list(self.blocks), groups)[0]]
        if self._nested:
            levels = block_search.levels_above(self._graph, levels[0], generator(rng))
        return description_length(self._graph, levels)

    def plot(self, ax: "Axes | None" = None, *, segment: int | None = None, **style: Any) -> "Axes":
        """Draw the network of one `segment`, or of all contacts, with the nodes in their blocks.

        A node has the same place and colour in every segment, and is pale where it has no contact.
        A link is the darker, the more contacts it has. `style` sets the links' ``label``,
        ``color``, ``linewidth``, ``linestyle`` or ``alpha``.
        """
        contacts, bounds = self._contacts, self._bounds
        if segment is not None:
            segment = integer("segment", segment, least=0, most=bounds.size - 2)
            bounds = bounds[segment : segment + 2]
        links, counts = np.unique(contacts.link_numbers[bounds[0] : bounds[-1]], return_counts=True)
        ends = np.searchsorted(np.unique(contacts.link_ends), contacts.link_ends[links])
        labels = np.array(list(self.blocks.values()))
        return block_drawing.draw_network(labels, ends, counts, axes(ax), style)

    def plot_mixing(self, ax: "Axes | None" = None) -> "Axes":
        """Draw `mixing`, with a row for each pair of blocks and a column for each segment."""
        return structure.draw_mixing(self.mixing(), axes(ax))


def check_size(contacts: Contacts) -> None:
    """Refuse a recording that is too large for the block model, however it is segmented."""
    _within(np.unique(contacts.link_ends).size, MAX_BLOCK_NODES, "nodes")
    _within(contacts.pairs, MAX_LAYERED_LINKS, "pairs")


def _within(count: int, limit: int, what: str, remedy: str = "") -> None:
    if count > limit:
        raise LimitError(
            f"{count:,} {what} are past the block model's limit of {limit:,}: use a shorter part"
            f" of the recording{remedy}."
        )


def layered_graph(contacts: Contacts, bounds: Array, *, counts: bool) -> LayeredGraph:
    """The graph of the nodes that have a contact, with a layer for each segment."""
    check_size(contacts)
    layers, pool = bounds.size - 1, ", or pool the segments with blocks(layered=False) in Python"
    _within(layers, MAX_LAYERS, "segments", pool)
    keys = contacts.link_numbers.astype(np.int64) * layers + segment_numbers(bounds)
    cells, met = np.unique(keys, return_counts=True)
    _within(cells.size, MAX_LAYERED_LINKS, "links, counted once in each segment,", pool)
    active, ends = np.unique(contacts.link_ends, return_inverse=True)
    first, second = ends.reshape(-1, 2)[cells // layers].T
    repeats = met - 1 if counts and met.max() > 1 else None
    rest = cells % layers, np.ones_like(cells), repeats, int(met.max())
    return LayeredGraph(active.size, layers, first, second, *rest)


def _in_order(levels: Sequence[Integers]) -> list[Integers]:
    """Renumber each level, so that those in one group are neighbours and the larger come first."""
    sizes = [np.bincount(levels[0])]
    for labels in levels[1:]:
        sizes.append(np.bincount(labels, sizes[-1]).astype(np.int64))
    ordered, above = [], np.zeros(sizes[-1].size, np.int64)
    for labels, size in zip(levels[::-1], sizes[::-1], strict=True):
        order = np.lexsort((-size, above))
        ordered.append(above[order])
        above = np.argsort(order)[labels]
    return [above, *ordered[:0:-1]]


def _notes(labels: Integers, supported: int, silent: int) -> list[Note]:
    count, notes = int(labels.max()) + 1, []
    if count == 1:
        text = "No division into blocks describes these contacts better than a single block."
        notes.append(Note("one-block", text))
    if supported < count:
        text = (
            f"Who met whom supports only {supported} of these {count} blocks. The others rest on"
            " how often pairs met, and a few pairs with very many contacts can produce such blocks"
            " by chance. In Python, compare blocks(counts=False)."
        )
        notes.append(Note("blocks-from-counts", text))
    if count >= 0.9 * block_search.MAX_BLOCKS:
        text = f"The search stops at {block_search.MAX_BLOCKS} blocks, and more may fit better."
        notes.append(Note("most-blocks", text))
    if silent:
        text = f"Nodes without a contact are in no block: there are {silent:,}."
        notes.append(Note("nodes-in-no-block", text))
    return notes


def find_blocks(
    contacts: Contacts, bounds: Integers, rng: Rng, *, layered: bool, nested: bool, counts: bool
) -> Blocks:
    """Fit the block model to the segments between `bounds`."""
    random = generator(rng)
    graph = layered_graph(contacts, bounds if layered else bounds[[0, -1]], counts=counts)
    levels = _in_order(block_search.best_levels(graph, random, nested=nested))
    labels, supported = levels[0], int(levels[0].max()) + 1
    if graph.repeats is not None:
        bare = dataclasses.replace(graph, repeats=None)
        supported = block_search.blocks_supported(bare, labels, random, nested=nested)
    length = description_length(graph, levels)
    names = [contacts.labels[node] for node in np.unique(contacts.link_ends).tolist()]
    return Blocks(
        blocks=dict(zip(names, labels.tolist(), strict=True)),
        sizes=np.bincount(labels),
        hierarchy=levels[1:],
        description_length=length,
        log_odds=description_length(graph, [np.zeros_like(labels)]) - length,
        method="agglomerative",
        notes=_notes(labels, supported, contacts.nodes - graph.nodes),
        _contacts=contacts,
        _bounds=bounds,
        _graph=graph,
        _nested=nested,
    )
