"""Where the paper stops: the slowest memory length of whole outbreaks, over q, y and N."""

import itertools
from collections.abc import Iterator

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes

from smoulder import DAR, simulate, solvers
from smoulder._plots import panels
from smoulder.validation.checks import Check, means_agree
from smoulder.validation.page import Finding, Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.dar.style import HALF

_NODES = 1000
_CONTACTS = "contacts of a node in a step, N y"
_TIMES = {"mean": "time to the last node", "t_half": "time to half"}


def _slowest(q: float, contacts: float, nodes: int) -> dict[str, float]:
    """For each of the two times, the p after which it first falls, and its rise from p = 1."""
    times: list[list[float]] = []
    while len(times) < 2 or (np.greater(times[-1], times[-2])).any():
        found = solvers.outbreak(
            DAR(len(times) + 1, q, contacts / nodes), HALF, f"complete:{nodes}"
        )
        times.append([getattr(found, name) for name in _TIMES])
    row = {"nodes": nodes, "q": q, "contacts": contacts, "y": contacts / nodes}
    for name, values in zip(_TIMES, np.transpose(times), strict=True):
        row |= {f"p_max_{name}": values.argmax() + 1, f"rise_{name}": values.max() / values[0] - 1}
    return row


def _draw_map(ax: Axes, table: pd.DataFrame, column: str, most: int) -> None:
    grid = table.pivot(index="q", columns="contacts", values=column)
    ax.imshow(grid, origin="lower", aspect="auto", cmap="Oranges", vmin=1, vmax=1.3 * most)
    for (row, place), value in np.ndenumerate(grid.to_numpy()):
        ax.text(place, row, str(value), ha="center", va="center", fontsize="x-small")
    every = -(-grid.columns.size // 7)
    ax.set_xticks(range(0, grid.columns.size, every), [f"{x:.2g}" for x in grid.columns[::every]])
    ax.set_yticks(range(grid.index.size), [f"{q:g}" for q in grid.index])
    ax.set(xlabel=_CONTACTS, ylabel="memory strength q")


def _boundaries(ax: Axes, sizes: tuple[int, ...], contacts: np.ndarray) -> pd.DataFrame:
    tables = []
    for nodes, shade in zip(sizes, np.linspace(0, 0.85, len(sizes)), strict=True):
        found = solvers.phase_boundary(HALF, y=contacts / nodes, outbreaks=True, nodes=nodes)
        colour = colormaps["viridis"](shade)
        ax.plot(contacts, found.q, ".-", color=colour, label=f"N = {nodes:,}")
        tables.append(found.to_frame().assign(nodes=nodes, contacts=contacts))
    ax.set(xlabel=_CONTACTS, ylabel="memory strength q", xscale="log", ylim=(0, 1))
    ax.xaxis.set_major_formatter("{x:g}")
    ax.legend(loc="lower right", fontsize="small")
    return pd.concat(tables)


def peak_of_time_to_half(context: Context) -> Check:
    """The peak that the solver finds, in a simulation that uses no solver."""
    links, runs = [DAR(p, 0.95, 0.001) for p in (1, 5, 40)], context.size(2_500, 50_000)
    solved = np.array([solvers.outbreak(link, HALF, "complete:100").t_half for link in links])
    found = [
        simulate.outbreak(
            link, HALF, "complete:100", method="shortest-path", runs=runs, rng=context.rng
        )
        for link in links
    ]
    times, errors = np.transpose([(one.t_half, one.t_half_stderr / one.t_half) for one in found])
    ratios = times[1] / times[::2]
    return means_agree(
        "On 100 nodes with y = 0.001 and q = 0.95, the time to half is longer at p = 5 than at "
        "p = 1 and at p = 40, by the solved ratios.",
        ["p = 5 over p = 1", "p = 5 over p = 40"],
        solved[1] / solved[::2],
        ratios,
        ratios * np.hypot(errors[1], errors[::2]),
    )


def beyond_the_paper(context: Context) -> Iterator[Item]:
    """The map of p_max, the region with a peak at several N, and the time to half."""
    strengths = context.size(
        (0.3, 0.6, 0.85, 0.95), (0.1, 0.3, 0.5, 0.7, 0.8, 0.9, 0.95, 0.97, 0.99)
    )
    contacts = np.geomspace(0.2, 12.8, context.size(7, 13))
    points = itertools.product(strengths, contacts, context.size((_NODES,), (100, _NODES, 10**6)))
    table = pd.DataFrame([_slowest(*point) for point in points])
    figure, (first, second, third) = panels(1, 3, width=3.6, height=3.5)
    for ax, letter, (name, words) in zip((first, third), "ac", _TIMES.items(), strict=True):
        _draw_map(ax, table[table.nodes == _NODES], f"p_max_{name}", table.p_max_mean.max())
        ax.set_title(f"{letter}   $p_\\mathrm{{max}}$ of the {words}", loc="left")
    sizes = context.size((100, 10**4, 10**6), (100, 1_000, 10**4, 10**5, 10**6))
    edges = _boundaries(second, sizes, contacts[:: context.size(2, 1)])
    second.set_title("b   where there is a peak", loc="left")
    caption = (
        "Solved outbreaks from one node, where every pair of the N nodes has a link and λ = 0.5. "
        f"(a) The memory length at which the last of {_NODES:,} nodes is infected latest. "
        "(b) Above each line, p = 2 is slower than both p = 1 and no memory. At the same number of "
        "contacts for each node, the region grows with N. (c) As (a), for the time until half are "
        "infected."
    )
    data = pd.concat([table.assign(panel="a, c"), edges.assign(panel="b")])
    yield Plot("dar-outbreak-map", "The slowest memory of whole outbreaks", caption, figure, data)
    peaked = table[table.p_max_t_half > 1]
    yield Finding(
        "The time to half has a peak too, but only where contacts are rare",
        "In the paper's settings, where a node has 2 or 6 contacts in a step, the peak belongs to "
        "the wait for the last nodes, and the time to half falls from p = 1 on. That does not hold "
        f"throughout: the time to half peaks at p > 1 at {len(peaked)} of the map's {len(table)} "
        "points. For each q, the table gives the most contacts in a step at which it does, and "
        "the largest rise over p = 1, in percent.",
        peaked.groupby(["nodes", "q"])
        .agg(contacts=("contacts", "max"), rise=("rise_t_half", lambda rise: 100 * rise.max()))
        .reset_index(),
        digits=3,
    )
    yield peak_of_time_to_half(context)
