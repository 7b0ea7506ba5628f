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


def _beta(tally: Any, rule: Any) -> Any:
    """Eq. 9 for each interval, from the measured time in every class of degree 3."""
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
    nodes, intervals = context.size((50_000, 40), (3_000_000, 160))
    link, rule = sm.Renewal(sm.PowerLaw(2.5, 1.01, max=50)), sm.RelativeThreshold(0.4, 1, 2e-4)
    network = configuration_model(3, nodes, context.rng)
    tally = class_fluxes(link, rule, network, duration=40, intervals=intervals, rng=context.rng)
    edges, beta = solvers.edge_states(link, window=1, states=1), _beta(tally, rule)
    cell, times = tally[:, 1, 1, 0], (np.arange(intervals) + 0.5) * 40 / intervals
    flows = {
        "the node is infected": (EGO, rule.noise),
        "a neighbour is, at j = 0": (NEIGHBOUR, beta[0]),
        "a neighbour is, at j = 1": (NEIGHBOUR + 1, beta[1]),
        "an uninfected edge steps up": (EDGE, edges.mu[0]),
        "the infected edge steps up": (EDGE + 2, edges.mu[0]),
        "an uninfected edge steps down": (EDGE + 1, edges.nu[1]),
    }
    figure, axes = panels(2, 3, width=3.4, height=2.7)
    tables = []
    for ax, (name, (column, rate)) in zip(axes, flows.items(), strict=True):
        counted, expected = cell[:, column], rate * cell[:, TIME]
        ax.plot(times, np.where(expected > 0, expected, np.nan), "k", label="mean field")
        ax.plot(times[counted > 0], counted[counted > 0], "o", ms=3, label="counted")
        ax.set(title=name, xlabel="time", ylabel="transitions", yscale="log")
        tables.append(
            pd.DataFrame({"flow": name, "time": times, "counted": counted, "mean_field": expected})
        )
    axes[0].legend()
    ratio = tables[4].counted.sum() / tables[4].mean_field.sum()
    yield Plot(
        "renewal-class-fluxes",
        "The flows out of one class (Supplementary Fig. 8)",
        "The class k = (2, 1), m = (1, 0), for the relative threshold 0.4 with noise 0.0002, and "
        f"power-law gaps (α = 2.5, from 1.01 to 50) with η = 1. One run on {nodes:,} nodes of "
        f"degree 3, in {intervals} intervals. The infected edge steps up at {ratio:.2f} times the "
        "mean-field rate.",
        figure,
        pd.concat(tables),
    )
