"""The paper's own test of its mean-field assumption. Nothing here passes or fails."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import smoulder as sm
from smoulder import solvers
from smoulder._plots import panels
from smoulder.networks.degrees import configuration_model
from smoulder.simulate.cascades.fluxes import EDGE, EGO, NEIGHBOUR, TIME, class_fluxes
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.cascades.grids import SHADES, heading


def _beta(tally: Any, rule: Any) -> Any:
    """The rates at which a neighbour is infected, across a silent edge and across an active one.

    They are Eq. 9 in each interval, from the time that nodes of degree 3 spent in each class.
    """
    active, idle_infected, active_infected = np.indices(tally.shape[1:4])
    rates = rule.rates(active_infected, active)
    spare = 3 - active - idle_infected, active - active_infected
    time = tally[..., TIME]
    return [
        (time * ends * rates).sum((1, 2, 3)) / np.maximum((time * ends).sum((1, 2, 3)), 1e-300)
        for ends in spare
    ]


def class_flux_figure(context: Context) -> Iterator[Item]:
    """Supplementary Fig. 8."""
    nodes, intervals = context.size((60_000, 40), (300_000, 80))
    link, rule = sm.Renewal(sm.PowerLaw(2.5, 1.01, max=50)), sm.RelativeThreshold(0.4, 1, 2e-4)
    network = configuration_model(3, nodes, context.rng)
    tally = class_fluxes(link, rule, network, duration=40, intervals=intervals, rng=context.rng)
    edges, beta = solvers.edge_states(link, window=1, states=1), _beta(tally, rule)
    cell, times = tally[:, 1, 1, 0], (np.arange(intervals) + 0.5) * 40 / intervals
    flows = {
        "the node is infected": (EGO, rule.noise),
        "silent neighbour is infected": (NEIGHBOUR, beta[0]),
        "active neighbour is infected": (NEIGHBOUR + 1, beta[1]),
        "an uninfected edge steps up": (EDGE, edges.mu[0]),
        "the infected edge steps up": (EDGE + 2, edges.mu[0]),
        "an uninfected edge steps down": (EDGE + 1, edges.nu[1]),
    }
    figure, axes = panels(2, 3, width=3.8, height=2.9)
    tables = []
    for ax, letter, (name, (column, rate)) in zip(axes, "abcdef", flows.items(), strict=True):
        counted, expected = cell[:, column], rate * cell[:, TIME]
        # The axes are linear, so that an interval with no transition is drawn like any other.
        ax.plot(times, expected, "k", label="predicted by the master equation's rates")
        ax.plot(times, counted, "o", ms=3, color=SHADES[1], label="counted")
        ax.set(xlabel="time", ylabel="transitions in an interval")
        heading(ax, letter, name)
        tables.append(
            pd.DataFrame({"flow": name, "time": times, "counted": counted, "mean_field": expected})
        )
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2)
    totals = "; ".join(
        f"{letter}, {part.counted.sum():,.0f} against {part.mean_field.sum():,.0f}"
        for letter, part in zip("abcdef", tables, strict=True)
    )
    ratio = tables[4].counted.sum() / tables[4].mean_field.sum()
    yield Plot(
        "renewal-class-fluxes",
        "Where the mean-field assumption fails (Supplementary Fig. 8)",
        "Take the uninfected nodes with three edges: a silent one (j = 0) to an infected "
        "neighbour, and a silent one and an active one (j = 1) to uninfected neighbours. The "
        "panels count the six ways of leaving that situation. The master equation assumes that "
        "these edges change at the same rates as all others, but the infected edge steps up at "
        f"{ratio:.2f} times that rate. The totals, counted against predicted, are: {totals}. The "
        "relative threshold is 0.4, the noise 0.0002 and the window 1, and the gaps follow a power "
        f"law (exponent 2.5, from 1.01 to 50). One run on {nodes:,} nodes, in {intervals} "
        "intervals.",
        figure,
        pd.concat(tables),
    )
