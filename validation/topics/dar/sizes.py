"""Does the region with a peak shrink on larger networks, which the paper could not solve?"""

from collections.abc import Iterator
from itertools import product

import numpy as np
import pandas as pd

from smoulder import DAR, SI, solvers
from smoulder.validation.claims import DAR_PAPER, Claim, tends
from smoulder.validation.page import Finding, Item
from smoulder.validation.topics import Context

_NAME = "dar-sizes"
_PASSAGE, _OUTBREAK = "passage between two nodes", "whole outbreak"


def _passages(y: float, lam: float) -> Iterator[tuple[int, float, bool]]:
    """For each number of nodes: the boundary's q, and whether it is above that of one fewer.

    A search on six nodes is slow. It is enough to see that no peak is certain there yet at the
    boundary of five nodes.
    """
    rule, last = SI(lam), solvers.phase_boundary(SI(lam), "triangle", y=y).q[0]
    for nodes in 4, 5:
        q = solvers.phase_boundary(rule, f"complete:{nodes}", source=0, target=1, y=y).q[0]
        yield nodes, q, not q <= last
        last = q
    one, two = (
        solvers.passage_time(DAR(p, last, y), rule, "complete:6", source=0, target=1).mean
        for p in (1, 2)
    )
    yield 6, np.nan, two < one


def _outbreaks(y: float, lam: float) -> Iterator[tuple[int, float, bool | None]]:
    """The same for outbreaks. Where there is no boundary, no peak is certain at any q."""
    last = None
    for nodes in 100, 300, 1_000:
        q = solvers.phase_boundary(SI(lam), y=y, outbreaks=True, nodes=nodes).q[0]
        yield nodes, q, None if last is None or np.isnan(last) else not q <= last
        last = q


def shrinks(table: pd.DataFrame) -> Claim:
    """The claim that the region shrinks. It must tend to, for passages and for outbreaks alike."""
    counts = [
        (int(steps.sum()), steps.size)
        for kind in (_PASSAGE, _OUTBREAK)
        for steps in [table.shrinks[table.time == kind].dropna()]
    ]
    chances = ", ".join(f"{lam:g}" for lam in table["λ"].unique())
    return Claim(
        DAR_PAPER,
        "In general, the region in which a peak is certain goes on shrinking on larger networks.",
        all(tends(agree, tried - agree) for agree, tried in counts),
        "It shrinks in {} of {} steps from three to six nodes, and in {} of {} steps from 100 to "
        "1,000 nodes, where whole outbreaks are solved.".format(*counts[0], *counts[1]),
        _NAME,
        "Section V",
        "This is at a fixed density of links. A larger network then gives each node more contacts. "
        f"We tried only λ = {chances} for the chance that a contact infects.",
    )


def larger_networks(context: Context) -> Iterator[Item]:
    """The phase boundary on complete graphs of four to six nodes, and of up to 1,000."""
    chances = context.size((0.5,), (0.3, 0.5, 0.7))
    plans = {
        _PASSAGE: (_passages, context.size((0.05, 0.3, 0.7), (0.02, 0.1, 0.3, 0.5, 0.7, 0.9))),
        _OUTBREAK: (_outbreaks, (0.002, 0.006)),
    }
    rows = [
        (time, lam, y, *row)
        for time, (solve, densities) in plans.items()
        for lam, y in product(chances, densities)
        for row in solve(y, lam)
    ]
    table = pd.DataFrame(rows, columns=["time", "λ", "y", "nodes", "q", "shrinks"])
    yield Finding(
        "Where a peak is certain, on larger networks",
        "Every pair of nodes has a link. A peak is certain above the memory strength q, so the "
        "region shrinks if q is higher than at the size before. Up to six nodes the time is that "
        "of Fig. 3, and is solved exactly; on six nodes we only test which side of the five-node "
        "boundary their own lies on. From 100 nodes it is the time of Fig. 1, to the last node, "
        "at that figure's densities.",
        table,
        _NAME,
        digits=4,
    )
    yield shrinks(table)
