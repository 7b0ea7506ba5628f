"""Sequences whose order and change points are known, because they were put there."""

from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from smoulder import simulate, solvers
from smoulder._plots import panels
from smoulder.solvers.change_points.order import MarkovOrder
from smoulder.validation.checks import holds, means_agree, values_agree
from smoulder.validation.claims import CHANGE_POINTS_PAPER, Claim
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.change_points.drawing import legend_below

_SLACK = 20
"""Each token on the wrong side of a planted change is about three times less likely than the last,
so an estimate misses by more than this on fewer than one change in a million."""


def planted_sequence(
    order: int, cuts: Sequence[int], size: int, distinct: int, rng: np.random.Generator
) -> list[int]:
    """A chain of this order with changes at `cuts`.

    Nine tokens in ten are the one `order` steps back plus their segment's number. The rest are
    random.
    """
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
    (figure, axes), rows = panels(3, width=8.4, height=1.9), []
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
        ax.plot(sampled.change_probability.cumsum(), color="C0", label="random search (MCMC)")
        ax.plot(found, np.arange(found.size) + 0.5, "o", color="C3", label="exact optimum")
        ax.vlines(cuts, 0, len(cuts), "0.3", ":", label="planted")
        ax.set(ylabel="changes so far", yticks=range(len(cuts) + 1))
        ax.set_title(f"({'abc'[order]}) Order {order}", loc="left")
    axes[-1].set_xlabel("position")
    legend_below(figure, axes[0])
    table = pd.DataFrame(rows)
    cases = [f"order {order}" for order in plans]
    yield values_agree(
        "The planted order is found among change points.", cases, table.order, table["found order"]
    )
    located = table.miss.max() <= _SLACK and table.extra.between(0, 2).all()
    yield holds(
        "Planted change points are found, at odd indices and near the ends too.",
        located,
        f"the farthest is {table.miss.max()} tokens off; allowed {_SLACK}, and two extra changes",
        table[["order", "planted", "found"]],
    )
    yield values_agree(
        "The random search comes within 1 of the exact optimum's log probability.",
        cases,
        table.exact,
        table.mcmc,
        atol=1,
        sides=("exact", "MCMC"),
    )
    caption = (
        f"Three generated sequences of {size:,} tokens of 5 kinds, changing at the dotted lines."
        " The curve is the expected number of changes up to each position. The changes count as"
        f" found if each is located to {_SLACK} tokens, with at most two others in a sequence."
    )
    yield Plot("segment-planted", "Planted change points", caption, figure, table)
    right, planted = (table.order == table["found order"]).sum(), sum(map(len, plans.values()))
    yield Claim(
        CHANGE_POINTS_PAPER,
        "The order of memory and the change points can be inferred together from a sequence.",
        bool(located and right == len(plans)),
        f"The order is right in {right} of {len(plans)} generated sequences. It finds"
        f" {planted + table.extra.sum()} changes for {planted} planted, and the largest error in"
        f" position is {table.miss.max()}.",
        "segment-planted",
        "Abstract and Eq. 17",
    )


def _likelihood(fit: MarkovOrder, order: int) -> float:
    """The highest log likelihood (Eqs. 1 and 2)."""
    table = fit.at_order(order).transitions()
    return float(table["count"] @ np.log(table["probability"]))


def _choice_of_order(fits: list[MarkovOrder]) -> Iterator[Item]:
    """The figure and the claim on choosing the order. ``fits[n]`` is to a chain of order n."""
    (figure, axes), tables = panels(1, len(fits), width=2.5), []
    for true, (fit, ax) in enumerate(zip(fits, axes, strict=True)):
        table = fit.to_frame()[["order", "log_stationary"]].assign(true_order=true)
        table["log_likelihood"] = [_likelihood(fit, order) for order in table.order]
        tables.append(table)
        ax.plot(table.log_likelihood, "s--", color="0.5", label="best fit (likelihood)")
        ax.plot(table.log_stationary, "o-", color="C0", label="evidence")
        ax.set(xlabel="order fitted", xticks=table.order)
        ax.set_title(f"({'abcd'[true]}) True order {true}", loc="left")
    axes[0].set_ylabel("log probability")
    legend_below(figure, axes[0])
    caption = (
        "Generated sequences without changes. The likelihood is the probability of a sequence under"
        " the transition probabilities that fit it best. The evidence is its average over all"
        " transition probabilities, and should peak at the true order."
    )
    yield Plot("segment-order", "Choosing the order", caption, figure, pd.concat(tables))
    right = sum(fit.order == true for true, fit in enumerate(fits))
    rising = sum(table.log_likelihood.is_monotonic_increasing for table in tables)
    yield Claim(
        CHANGE_POINTS_PAPER,
        "Best fit alone always favours more memory, but Bayesian evidence picks the true order.",
        right == rising == len(fits),
        f"The fit improves with every order on {rising} of {len(fits)} generated sequences, and the"
        f" evidence peaks at the true order on {right}.",
        "segment-order",
        "Eqs. 1 to 7",
    )


def stationary(context: Context) -> Iterator[Item]:
    size, orders = context.size(2_000, 20_000), range(4)
    sequences = [planted_sequence(order, [], size, 5, context.rng) for order in orders]
    chains = [solvers.markov_order(sequence, max_order=4) for sequence in sequences]
    yield from _choice_of_order(chains)
    yield values_agree(
        f"The order of a stationary chain of {size:,} tokens is found (Eq. 3).",
        [f"order {order}" for order in orders],
        list(orders),
        [fit.order for fit in chains],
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
        "An unchanging chain that mixes quickly gets no change point.",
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
