"""Sequences whose order and change points are known, because they were put there."""

from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from smoulder import simulate, solvers
from smoulder._plots import panels
from smoulder.validation.checks import holds, means_agree, values_agree
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context

_SLACK = 20
"""Each token on the wrong side of a planted change is about three times less likely than the last,
so an estimate misses by more than this on fewer than one change in a million."""


def planted_sequence(
    order: int, cuts: Sequence[int], size: int, distinct: int, rng: np.random.Generator
) -> list[int]:
    """Mostly, a token is the one `order` steps back plus its segment's number; else random."""
    tokens = rng.integers(distinct, size=size).tolist()
    for t in np.flatnonzero(rng.random(size) < 0.9).tolist():
        if t >= order:
            tokens[t] = ((tokens[t - order] if order else 0) + bisect(cuts, t) + 1) % distinct
    return tokens


def changes(context: Context) -> Iterator[Item]:
    size = context.size(2_400, 24_000)
    plans = {
        0: [41, size // 2 + 1, size - 37],
        1: [101, size // 3 + 1, size - 99],
        2: [size // 2 + 7],
    }
    (figure, axes), rows = panels(3, width=8.4, height=1.7), []
    for (order, cuts), ax in zip(plans.items(), axes, strict=True):
        sequence = planted_sequence(order, cuts, size, 5, context.rng)
        exact = solvers.segment(sequence, method="exact", surrogates=0)
        sampled = solvers.segment(
            sequence, method="mcmc", chains=2, sweeps=40, surrogates=0, rng=context.rng
        )
        found = exact.change_points
        # Chance can add a change: a short run of one token is cheap to set apart.
        miss = max(np.abs(found - cut).min(initial=size) for cut in cuts)
        rows.append(
            {"order": order, "found order": exact.order, "planted": str(cuts)}
            | {"found": str(found.tolist()), "miss": miss, "extra": found.size - len(cuts)}
            | {"exact": exact.log_joint, "mcmc": sampled.log_joint}
        )
        ax.plot(sampled.change_probability.cumsum(), color="C0", label="MCMC")
        ax.plot(found, np.arange(found.size) + 0.5, "o", color="C3", label="exact optimum")
        ax.vlines(cuts, 0, len(cuts), "0.3", ":", label="planted")
        ax.set_ylabel(f"changes, n = {order}")
    axes[-1].set_xlabel("position")
    axes[-1].legend(loc="upper left")
    table = pd.DataFrame(rows)
    cases = [f"order {order}" for order in plans]
    yield values_agree(
        "The planted order is found among change points.", cases, table.order, table["found order"]
    )
    yield holds(
        "Planted change points are found, at odd indices and near the ends too.",
        table.miss.max() <= _SLACK and table.extra.between(0, 2).all(),
        f"the farthest is {table.miss.max()} tokens off; allowed {_SLACK}, and two extra changes",
        table[["order", "planted", "found"]],
    )
    yield values_agree(
        "The MCMC comes within 0.1% of the exact log probability.",
        cases,
        table.exact,
        table.mcmc,
        rtol=1e-3,
        sides=("exact", "MCMC"),
    )
    caption = f"The expected number of changes up to each position, in {size:,} tokens of 5 kinds."
    yield Plot("segment-planted", "Planted change points", caption, figure, table)


def stationary(context: Context) -> Iterator[Item]:
    size, orders = context.size(2_000, 20_000), range(4)
    sequences = [planted_sequence(order, [], size, 5, context.rng) for order in orders]
    yield values_agree(
        f"The order of a stationary chain of {size:,} tokens is found (Eq. 3).",
        [f"order {order}" for order in orders],
        list(orders),
        [solvers.markov_order(sequence, max_order=4).order for sequence in sequences],
    )
    # With 20 tokens a change costs a factor 2^20, which chance will not pay.
    sequences = [planted_sequence(order, [], size, 20, context.rng) for order in (0, 1)]
    methods = ("exact", "mcmc")
    fits = [
        solvers.segment(sequence, max_order=1, method=method, sweeps=20, rng=context.rng)
        for sequence in sequences
        for method in methods
    ]
    yield values_agree(
        "A stationary sequence gets no change point.",
        [f"order {order}, {method}" for order in (0, 1) for method in methods],
        0,
        [fit.change_points.size for fit in fits],
    )


def generation(context: Context) -> Iterator[Item]:
    sequence = context.rng.choice(3, 600, p=[0.5, 0.3, 0.2]).tolist()
    sequence += (context.rng.choice(2, 600, p=[0.7, 0.3]) + 3).tolist()
    fit = solvers.segment(sequence, max_order=1, surrogates=0).at_order(1)
    # The step across a change point, and any segment that chance adds, have too few counts.
    table = fit.transitions().query("count >= 10 and probability < 0.95")
    segments = np.searchsorted(fit.change_points, np.arange(1, len(sequence)), "right").tolist()
    steps: Counter[tuple[int, int, int]] = Counter()
    memories: Counter[tuple[int, int]] = Counter()
    for _ in range(context.size(100, 5_000)):
        drawn = simulate.surrogate(fit, rng=context.rng)
        steps.update(zip(segments, drawn, drawn[1:], strict=False))
        memories.update(zip(segments, drawn, strict=False))
    keys = [(row.segment, row.memory[0], row.token) for row in table.itertuples()]
    visits = np.array([memories[key[:2]] for key in keys])
    yield means_agree(
        "Generated sequences follow each segment's fitted transition probabilities.",
        ["segment {}: {} → {}".format(*key) for key in keys],
        table.probability,
        np.array([steps[key] for key in keys]) / visits,
        np.sqrt(table.probability * (1 - table.probability) / visits),
        sides=("fitted", "generated"),
    )
