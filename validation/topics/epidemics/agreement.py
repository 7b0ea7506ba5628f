"""The solved epidemic against the simulated one, and the two engines against each other."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._plots import panels
from smoulder.networks.degrees import configuration_model
from smoulder.questions.epidemics import VALUES
from smoulder.validation.checks import means_agree
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context

_PERIOD = sm.Gamma(mean=4, sd=2)
MODELS: dict[str, tuple[Any, sm.SIR, Any]] = {
    "DAR(3)": (sm.DAR(3, 0.7, 0.15), sm.SIR(0.6, period=_PERIOD, latent=1), sm.PoissonDegrees(9)),
    "renewal": (sm.Renewal(sm.Weibull(1, 2)), sm.SIR(0.4, gamma=0.3), 5),
    "bursts": (
        sm.Bursts(sm.Gamma(1, 2), 0.3),
        sm.SIR(0.3, period=_PERIOD, latent=sm.Exponential(1)),
        5,
    ),
}
NETWORKS = 32
"""A simulation on a degree law draws this many networks, from which its errors come."""


def solved_and_simulated(context: Context) -> Iterator[Item]:
    nodes, runs = context.size((3_000, 3_200), (10_000, 9_600))
    rows = []
    for name, model in MODELS.items():
        solved = solvers.epidemic(*model).to_dict()
        found = simulate.epidemic(*model, nodes=nodes, runs=runs, rng=context.rng).to_dict()
        rows += [(key, name, solved[key], found[key], found[f"{key}_stderr"]) for key in VALUES]
    table = pd.DataFrame(rows, columns=["value", "link", "solved", "simulated", "stderr"])
    for key, part in table.groupby("value", sort=False):
        # A finite network has short cycles, which shift these two by a few nodes in all.
        slack = 5 / nodes if key in ("probability", "final_size") else 0.0
        claim = (
            f"The solved {str(key).replace('_', ' ')} is the simulated one, on each link process."
        )
        numbers = part.link.tolist(), part.solved, part.simulated, part.stderr
        yield means_agree(claim, *numbers, runs=NETWORKS, slack=slack)

    figure, axes = panels(1, 3, width=3.4, height=3.4)
    tables = []
    for ax, (name, (link, rule, degrees)) in zip(axes, MODELS.items(), strict=True):
        threshold = solvers.epidemic(link, rule, degrees).threshold
        chances = np.append(threshold * 0.999, np.geomspace(1.03 * threshold, 1, 19))
        rules = [replace(rule, beta=beta) for beta in chances]
        lines = [solvers.epidemic(link, one, degrees) for one in rules]
        points = [
            simulate.epidemic(link, one, degrees, nodes=nodes, runs=runs // 16, rng=context.rng)
            for one in rules[7::6]
        ]
        part = pd.DataFrame({"link": name, "chance": chances})
        for colour, key in (("C0", "final_size"), ("C1", "probability")):
            part[key] = [getattr(line, key) for line in lines]
            for column in (key, f"{key}_stderr"):
                part.loc[7::6, f"simulated_{column}"] = [getattr(point, column) for point in points]
            ax.plot(chances, part[key], color=colour, label=key.replace("_", " "))
            values, errors = part[f"simulated_{key}"], part[f"simulated_{key}_stderr"]
            ax.errorbar(chances, values, 2 * errors, fmt="o", ms=4, color=colour)
        ax.set(title=name, xlabel="chance per contact", xlim=(0, 1.03), ylim=(0, 1.03))
        tables.append(part)
    axes[0].set_ylabel("of a large outbreak")
    axes[-1].legend(loc="lower right")
    caption = (
        f"Lines are solved, and points are simulated on {nodes:,} nodes, with two standard errors. "
        "The probability lies below the final size because all of a node's links share its "
        "infectious period."
    )
    yield Plot("epidemic-size", "Will it spread, and how far", caption, figure, pd.concat(tables))


def engines(context: Context) -> Iterator[Item]:
    network, runs = configuration_model(5, 30, context.rng), context.size(30_000, 1_000_000)
    rows = []
    for link, rule, _ in MODELS.values():
        direct, fast = (
            simulate.epidemic(link, rule, network, method=method, runs=runs, rng=context.rng)
            for method in ("direct", "shortest-path")
        )
        rows.append((direct.mean_size, fast.mean_size, np.hypot(direct.stderr, fast.stderr)))
    claim = (
        "The fast engine gives the mean size of a pass over every contact, on a graph with cycles."
    )
    yield means_agree(
        claim, list(MODELS), *np.array(rows).T, sides=("direct engine", "fast engine")
    )
