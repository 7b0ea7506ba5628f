"""Networks in which each block keeps one place and one colour."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

import numpy as np

from smoulder._arrays import Array, Floats
from smoulder._plots import styled

if TYPE_CHECKING:
    from matplotlib.axes import Axes

PANELS = 10
"""How many segments are drawn side by side, as in the paper."""

_GOLDEN = (math.sqrt(5) - 1) / 2
_DARKEST = 100
"""The number of contacts from which a link is black."""
_MOST_LINKS = 10_000  # Only this many links are drawn: those with the most contacts.


def _places(labels: Array) -> tuple[Array, Array]:
    """Each node's place, and that of each block's number, as complex numbers.

    The blocks are discs around the unit circle, each with an area in proportion to its nodes.
    """
    sizes = np.bincount(labels)
    arcs = 2 * np.pi * np.sqrt(sizes) / np.sqrt(sizes).sum()
    outward = np.exp(1j * (np.pi / 2 - (arcs.cumsum() - arcs / 2 - arcs[0] / 2)))
    radii = np.minimum(0.42 * arcs, 0.6)
    ranks = np.empty(labels.size)
    ranks[np.argsort(labels, kind="stable")] = np.concatenate([np.arange(size) for size in sizes])
    within = np.sqrt((ranks + 0.5) / sizes[labels]) * np.exp(2j * np.pi * _GOLDEN * ranks)
    return outward[labels] + radii[labels] * within, outward * (1.17 + radii)


def _colours(count: int) -> Floats:
    from matplotlib import colormaps

    if count <= 10:
        return colormaps["tab10"](np.arange(count))
    return colormaps["turbo"](0.05 + 0.9 * (_GOLDEN * np.arange(count) % 1))


def draw_network(
    labels: Array, ends: Array, contacts: Array, ax: "Axes", style: dict[str, Any]
) -> "Axes":
    """Draw nodes in the blocks `labels`, and links with these `ends` and numbers of `contacts`."""
    from matplotlib.collections import LineCollection

    places, captions = _places(labels)
    points, colours = np.column_stack([places.real, places.imag]), _colours(captions.size)
    drawn = np.argsort(contacts, kind="stable")[-_MOST_LINKS:]
    strength = np.minimum(np.log(contacts[drawn]) / math.log(_DARKEST), 1)
    inks = np.zeros((drawn.size, 4))
    inks[:, 3] = (0.08 + 0.8 * strength**2) * min(1, 120 / labels.size) ** 0.8
    lines = LineCollection(
        list(points[ends[drawn]]), **styled(style, color=inks, lw=0.4, rasterized=True)
    )
    ax.add_collection(lines)
    fills = colours[labels]
    fills[:, 3] = np.where(np.isin(np.arange(labels.size), ends), 1, 0.2)
    area = min(16, 600 / labels.size + 0.5)
    ax.scatter(places.real, places.imag, s=area, c=fills, lw=0, zorder=3)
    for block, place in list(enumerate(captions))[:: -(-captions.size // 25)]:
        ax.text(place.real, place.imag, str(block), ha="center", va="center", fontsize="x-small")
    corners = np.append(places, captions)
    ax.set_xlim(corners.real.min() - 0.12, corners.real.max() + 0.12)
    ax.set_ylim(corners.imag.min() - 0.12, corners.imag.max() + 0.12)
    ax.set_aspect("equal")
    ax.set_axis_off()
    return ax


def draw_segments(plot: Callable[..., "Axes"], segments: int, area: "Axes") -> None:
    """Replace `area` with the first segments, each drawn by ``plot(ax, segment=number)``."""
    shown = min(segments, PANELS)
    figure, place = area.figure, area.get_subplotspec()
    assert place is not None
    grid = place.subgridspec(-(-shown // 5), min(shown, 5))
    area.remove()
    for number in range(shown):
        ax = figure.add_subplot(grid[number])
        plot(ax, segment=number).set_title(f"segment {number}", fontsize="small")
