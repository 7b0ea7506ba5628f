"""Short sequences, on which every partition can be scored from the definition."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from smoulder import solvers
from smoulder._plots import panels
from smoulder._runtime.streams import draw_key
from smoulder.questions.tokens import Tokens
from smoulder.solvers.change_points.mcmc import PartitionSampler
from smoulder.validation.checks import Check, means_agree, values_agree
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.change_points.drawing import legend_below

Partition = tuple[int, ...]

_SEQUENCE = list("aaaabbbbab")


def plain_evidence(sequence: Sequence[Any], order: int, start: int, end: int) -> float:
    """ln L of a segment by counting, with none of the solvers' code."""
    distinct, later = len(set(sequence[start:end])), range(max(start, order), end)
    steps = Counter(tuple(sequence[t - order : t + 1]) for t in later)
    memories = Counter(tuple(sequence[t - order : t]) for t in later)
    return (
        sum(math.lgamma(a + 1) for a in steps.values())
        + sum(math.lgamma(distinct) - math.lgamma(k + distinct) for k in memories.values())
        - (end - start - len(later)) * math.log(distinct)
    )


def every_partition(sequence: Sequence[Any], order: int) -> dict[Partition, float]:
    """ln P(s, l | n) for each set of change points."""
    size, alphabet = len(sequence), len(set(sequence)) * math.log(2)
    spans = {
        span: plain_evidence(sequence, order, *span) - alphabet
        for span in combinations(range(size + 1), 2)
    }
    return {
        cuts: sum(spans[span] for span in pairwise((0, *cuts, size)))
        - math.log(size * math.comb(size - 1, count))
        for count in range(size)
        for cuts in combinations(range(1, size), count)
    }


def frequencies_agree(
    claim: str, chances: Mapping[str, float], seen: Counter[str], sides: tuple[str, str]
) -> Check:
    """Each outcome is seen as often as its chance says. Rare and impossible ones are pooled."""
    draws = seen.total()
    common = {case: p for case, p in chances.items() if p >= max(0.005, 100 / draws)}
    cases = sorted(common, key=common.__getitem__, reverse=True)
    expected, counts = [common[case] for case in cases], [seen[case] for case in cases]
    rest = sum(p for case, p in chances.items() if case not in common)
    shares = np.array([*expected, rest])
    return means_agree(
        claim,
        [*cases, "all others"],
        shares,
        np.array([*counts, draws - sum(counts)]) / draws,
        np.sqrt(shares * (1 - shares) / draws),
        sides=sides,
    )


def visits_agree(sequence: Sequence[Any], order: int, draws: int, key: int) -> Check:
    """The partitions reached by runs that each start from one segment, against the posterior."""
    scores = every_partition(sequence, order)
    chain, whole = PartitionSampler(Tokens(sequence), order, key, 0), np.array([0, len(sequence)])
    seen: Counter[str] = Counter()
    for _ in range(draws):
        chain.place(whole)
        chain.sweep(200)
        seen[str(chain.bounds[1:-1].tolist())] += 1
    cases = (str(list(cuts)) for cuts in scores)
    return frequencies_agree(
        f"At order {order} the random search visits each set of change points of"
        f" {''.join(map(str, sequence))} with its exact probability.",
        dict(zip(cases, special.softmax(list(scores.values())), strict=True)),
        seen,
        ("enumeration", "MCMC"),
    )


def optimum(context: Context) -> Iterator[Item]:
    size, rows = context.size(12, 16), []
    for _ in range(context.size(4, 12)):
        runs = context.rng.integers(1, 8, size)
        sequence = np.repeat(np.resize(list("abac"), size), runs)[:size].tolist()
        fit = solvers.segment(sequence, max_order=2, method="exact", surrogates=0)
        stationary = solvers.markov_order(sequence, max_order=2).log_stationary
        for order, found in fit.orders.iterrows():
            scores = every_partition(sequence, order)
            rows.append(
                {
                    "case": f"{''.join(sequence)}, n = {order}",
                    "best": max(scores.values()),
                    "reported": found.log_joint,
                    "attained": scores[tuple(found.change_points)],
                    "counted": plain_evidence(sequence, order, 0, size),
                    "stationary": stationary[order],
                }
            )
    table, sides = pd.DataFrame(rows), ("enumeration", "solver")
    claims = {
        ("counted", "stationary"): "The stationary evidence is that of plain counting (Eq. 6).",
        ("best", "reported"): f"The exact method finds the highest of all {2 ** (size - 1):,}"
        " partitions' probabilities (Eq. 16).",
        ("best", "attained"): "The change points that it returns attain that probability.",
    }
    for (expected, found), claim in claims.items():
        yield values_agree(claim, table.case, table[expected], table[found], atol=1e-9, sides=sides)


def posterior(context: Context) -> Iterator[Item]:
    chains, sweeps, positions = 32, context.size(1_000, 10_000), np.arange(1, len(_SEQUENCE))
    fit = solvers.segment(
        _SEQUENCE,
        max_order=1,
        method="mcmc",
        chains=chains,
        sweeps=sweeps,
        surrogates=0,
        rng=context.rng,
    )
    (figure, axes), tables = panels(1, 2), []
    for order, ax in enumerate(axes):
        yield visits_agree(_SEQUENCE, order, context.size(56_000, 300_000), draw_key(context.rng))
        scores, sampled = every_partition(_SEQUENCE, order), fit.at_order(order)
        chances = special.softmax(list(scores.values()))
        exact = chances @ np.array([np.isin(positions, cuts) for cuts in scores])
        found, stderr = sampled.change_probability[1:], sampled.change_probability_stderr[1:]
        yield means_agree(
            f"At order {order} the probability of a change at each position is the exact one.",
            [f"position {position}" for position in positions],
            exact,
            found,
            stderr,
            runs=chains,
            sides=("enumeration", "MCMC"),
        )
        ax.bar(positions, exact, color="0.8", label="exact")
        ax.errorbar(
            positions, found, stderr, fmt="o", ms=4, color="C3", label="random search (MCMC)"
        )
        ax.set(xlabel="position", ylabel="probability of a change", xticks=positions)
        ax.set_title(f"({'ab'[order]}) Order {order}", loc="left")
        columns = {"position": positions, "exact": exact, "mcmc": found, "stderr": stderr}
        tables.append(pd.DataFrame({"order": order} | columns))
    legend_below(figure, axes[0])
    caption = (
        f"The probability that a new segment starts at each position of {''.join(_SEQUENCE)},"
        f" counted from 0. The bars sum over all {2**positions.size} sets of change points. The"
        f" points are from {chains} random searches of {sweeps:,} steps, with standard errors."
    )
    yield Plot("segment-posterior", "Where a change may be", caption, figure, pd.concat(tables))
