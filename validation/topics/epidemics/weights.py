"""A weighted graph on which the strong ties meet at the same nodes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.networks.degrees import configuration_model
from smoulder.questions.epidemics import VALUES
from smoulder.validation.checks import means_agree
from smoulder.validation.page import Item
from smoulder.validation.topics import Context


def weak_and_strong_ties(nodes: int, rng: np.random.Generator | int) -> sm.Network:
    """Ten ties of weight 1 for each node, and four of weight 50 among a tenth of the nodes."""
    random = np.random.default_rng(rng)
    parts = [
        pd.DataFrame(
            np.sort(configuration_model(degree, size, random).edges), columns=["source", "target"]
        ).assign(weight=weight)
        for degree, size, weight in ((4, nodes // 10, 50.0), (10, nodes, 1.0))
    ]
    return sm.Network(pd.concat(parts).drop_duplicates(["source", "target"]))


def strong_ties(context: Context) -> Iterator[Item]:
    nodes, runs = context.size((20_000, 1_000), (100_000, 5_000))
    model = (
        sm.Renewal(sm.Gamma(1, 2)),
        sm.SIR(0.05, gamma=1),
        weak_and_strong_ties(nodes, context.rng),
    )
    solved = solvers.epidemic(*model, weight="weight")
    found = simulate.epidemic(*model, weight="weight", runs=runs, rng=context.rng)
    yield means_agree(
        "On a graph whose strong ties meet at a tenth of the nodes, the values that are solved on "
        "its own links are the simulated ones.",
        [key.replace("_", " ") for key in VALUES],
        [getattr(solved, key) for key in VALUES],
        [getattr(found, key) for key in VALUES],
        [getattr(found, f"{key}_stderr") for key in VALUES],
        runs=50,  # The trials on single links come in this many batches.
        slack=[5 / nodes * (key in ("probability", "final_size")) for key in VALUES],
    )
