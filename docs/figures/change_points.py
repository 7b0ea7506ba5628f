"""The figure of the page on change points."""

import numpy as np
from matplotlib.axes import Axes

import smoulder as sm
from smoulder import solvers


def change_points(ax: Axes) -> None:
    rng = np.random.default_rng(1)
    pairs = np.array([(i, j) for i in range(20) for j in range(i)])
    pairs = np.repeat(pairs, rng.geometric(0.3, len(pairs)), axis=0)
    same_class = pairs[:, 0] // 10 == pairs[:, 1] // 10
    within = rng.random(1800) < np.repeat([0.9, 0.02, 0.9], 600)
    inside, across = (rng.choice(pairs[kind], 1800) for kind in (same_class, ~same_class))
    rows, times = np.where(within[:, None], inside, across), 20 * np.arange(1800)
    fit = solvers.segment(sm.read_contacts((times, rows[:, 0], rows[:, 1])), max_order=1, rng=1)
    _, pair = np.unique(np.column_stack([~within, rows]), axis=0, return_inverse=True)
    for kind, colour, label in (
        (within, "C0", "within a class"),
        (~within, "C1", "between classes"),
    ):
        ax.plot(times[kind], pair[kind], ".", ms=3, color=colour, label=label)
    ax.vlines(fit.change_times, 0, pair.max(), "black", label="change points found")
    ax.set(xlabel="time (s)", ylabel="pair of pupils")
    ax.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, markerscale=3)
