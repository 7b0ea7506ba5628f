"""Sequences in which the model sees changes or memory that are known not to be there."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, permutations
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import smoulder as sm
from smoulder import solvers
from smoulder._arrays import Integers
from smoulder._plots import panels
from smoulder._runtime.streams import draw_key, new_stream
from smoulder.questions.tokens import Tokens
from smoulder.solvers.change_points import stationarity
from smoulder.solvers.change_points.results import Segmentation
from smoulder.solvers.change_points.stationarity import LEVEL
from smoulder.validation.checks import FALSE_ALARM, holds, values_agree
from smoulder.validation.claims import CHANGE_POINTS_PAPER, Claim
from smoulder.validation.page import Finding, Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.change_points.enumeration import frequencies_agree
from smoulder.validation.topics.change_points.planted import planted_sequence

_SHORT = "aabcabac"
_SIZE = 1_200
_KINDS = (12, 100)
_REPEATS = (0, 0.5, 0.8, 0.9, 0.95, 0.98)
_NAME = "segment-false-changes"


def persistent_sequence(
    size: int, distinct: int, repeat: float, rng: np.random.Generator
) -> Integers:
    """A stationary chain: a token repeats the last with probability `repeat`, or else is random."""
    fresh = np.where(rng.random(size) < repeat, 0, np.arange(size))
    return rng.integers(distinct, size=size)[np.maximum.accumulate(fresh)]


def from_the_prior(size: int, distinct: int, rng: np.random.Generator) -> list[int]:
    """A stationary chain of order 1, whose transition probabilities come from the paper's prior."""
    rows, tokens = rng.dirichlet(np.ones(distinct), distinct).cumsum(1)[:, :-1], [0]
    for luck in rng.random(size):
        tokens.append(int(rows[tokens[-1]].searchsorted(luck)))
    return tokens[1:]


def rearrangements(context: Context) -> Iterator[Item]:
    """Check that the surrogates behind `stationary_p` are equally likely, as a p-value needs."""
    tokens, draws = Tokens(list(_SHORT)), context.size(220_000, 1_000_000)
    every = {
        text
        for rest in permutations(_SHORT[1:])
        if Counter(pairwise(text := _SHORT[0] + "".join(rest))) == Counter(pairwise(_SHORT))
    }
    stream, halt = new_stream(draw_key(context.rng), 0), np.zeros(1, np.uint8)
    drawn = (stationarity.rearranged(tokens, stream, halt) for _ in range(draws))
    yield frequencies_agree(
        f"The test of a change draws evenly from all {len(every)} rearrangements of {_SHORT} in"
        " which each letter follows each other as often, and from no others.",
        dict.fromkeys(sorted(every), 1 / len(every)),
        Counter("".join(tokens.names(codes)) for codes in drawn),
        ("enumeration", "drawn"),
    )


def _is_cut(sequence: Any) -> bool:
    return bool(solvers.segment(sequence, max_order=1, surrogates=0).change_points.size)


def overfitting(table: pd.DataFrame, median: float) -> Claim:
    """The verdict on overfitting, from how many unchanging sequences got a change point.

    Stickiness is the chance of repeating the last token. It is NaN for chains from the prior.
    """
    # Unchanging sequences may be cut in a share LEVEL of the cases. Chance must not explain more.
    beyond = table[special.bdtrc(table.cut - 1, table.sequences, LEVEL) < FALSE_ALARM]
    prior, sticky = table[table.stickiness.isna()], table.dropna()
    worst = sticky.sort_values(["stickiness", "cut"]).iloc[-1]
    onsets = [
        f"from {rows.stickiness.min():.0%} repeats with {kinds} kinds of token"
        for kinds, rows in beyond.dropna().groupby("kinds")
    ]
    only = "Only for sticky sequences" if (beyond.stickiness > 0).all() else "For sticky sequences"
    tried = ", ".join(f"{share:.0%}" for share in sorted(set(sticky.stickiness)))
    return Claim(
        CHANGE_POINTS_PAPER,
        "The method does not overfit: it finds no change points where nothing changes.",
        beyond.empty,
        f"It finds some in {worst.cut:.0f} of {worst.sequences:.0f} unchanging sequences that "
        f"repeat their last token {worst.stickiness:.0%} of the time. The median is {median:g} "
        "change points.",
        _NAME,
        "Abstract and Eq. 17",
        (f"{only}, among those tried: {', and '.join(onsets)}. " if onsets else "")
        + f"We tried up to {table.kinds.max()} kinds, at {tried} repeats and nothing in between. "
        f"Of {prior.sequences.sum()} chains drawn from the paper's own prior, it cuts "
        f"{prior.cut.sum()}. We derived the formulas ourselves, since our text of the paper has "
        "lost its equations.",
    )


def _false_changes(fits: list[Segmentation], table: pd.DataFrame) -> Iterator[Item]:
    """The figure and the verdict. `fits` are to the stickiest sequences with the fewest kinds."""
    figure, (rates, example) = panels(1, 2, width=4.8, height=3.4)
    for (kinds, rows), style in zip(table.groupby("kinds"), ("C0o-", "C1s--"), strict=True):
        shares = 100 * rows.cut.to_numpy() / rows.sequences.to_numpy()
        rates.plot(
            range(len(_REPEATS)), shares[:-1], style, mfc="none", label=f"{kinds} kinds of token"
        )
        rates.plot(-1, shares[-1], style[:3], mfc="none")
    rates.set_xticks(range(-1, len(_REPEATS)), ["prior", *(f"{r:.0%}" for r in _REPEATS)])
    rates.set(xlabel="chance of repeating the last token", ylabel="sequences that are cut (%)")
    rates.set_title("(a) False changes against stickiness", loc="left")
    rates.legend(loc="upper left", frameon=False)
    fits[0].plot(example).set_ylabel("token")
    example.set_title(f"(b) One sequence at {_REPEATS[-1]:.0%}, and its cuts", loc="left")
    caption = (
        f"Sequences of {_SIZE:,} tokens whose rule never changes. Each token repeats the last with"
        " some chance, or else is drawn at random; at 'prior', the transition probabilities are"
        " drawn from the paper's own prior. A sequence is cut if the paper's model, at its best"
        f" order of 0 or 1, finds a change point. Each point is from {table.sequences.min()}"
        f" sequences or more. We count it as overfitting if clearly more than {LEVEL:.0%} are cut."
    )
    yield Plot(_NAME, "Changes that are not there", caption, figure, table)
    yield overfitting(table, float(np.median([fit.change_points.size for fit in fits])))
    p_values, levels = np.array([fit.stationary_p for fit in fits]), np.array([LEVEL, 0.25, 0.5])
    shares = (p_values[:, None] <= levels).mean(0)
    yield Finding(
        "How often false changes pass smoulder's own test",
        f"Of {len(fits):,} unchanging sequences with {_REPEATS[-1]:.0%} repeats,"
        f" {np.count_nonzero(p_values <= LEVEL)} had stationary_p ≤ {LEVEL}. A valid test allows"
        f" {LEVEL * len(fits):g} on average. That is too few to measure closely.",
        pd.DataFrame({"stationary_p at most": levels, "share of sequences": shares}),
    )


def persistence(context: Context) -> Iterator[Item]:
    rng, count, rows = context.rng, context.size(20, 200), []
    stickiest = (persistent_sequence(_SIZE, _KINDS[0], _REPEATS[-1], rng) for _ in range(2 * count))
    fits = [solvers.segment(one, max_order=1, rng=rng) for one in stickiest]
    for kinds in _KINDS:
        for repeat in _REPEATS:
            if (kinds, repeat) == (_KINDS[0], _REPEATS[-1]):
                cut = [fit.change_points.size > 0 for fit in fits]
            else:
                cut = [
                    _is_cut(persistent_sequence(_SIZE, kinds, repeat, rng)) for _ in range(count)
                ]
            rows.append((kinds, repeat, len(cut), sum(cut)))
        cut = [_is_cut(from_the_prior(_SIZE, kinds, rng)) for _ in range(count)]
        rows.append((kinds, np.nan, count, sum(cut)))
    table = pd.DataFrame(rows, columns=["kinds", "stickiness", "sequences", "cut"])
    yield from _false_changes(fits, table)
    sequences = [planted_sequence(order, [500], 1_200, 5, rng) for order in (0, 1)]
    yield values_agree(
        "A planted change stands out from all 19 rearrangements that have none.",
        ["order 0", "order 1"],
        1 / 20,
        np.array([solvers.segment(one, max_order=1, rng=rng).stationary_p for one in sequences]),
    )


def sorted_rows(ticks: int, rng: np.random.Generator) -> sm.Contacts:
    """Each of 12 pairs meets independently at each tick, and a tick's rows are sorted by pair."""
    times, pairs = np.nonzero(rng.random((ticks, 12)) < 0.4)
    return sm.read_contacts((times, 2 * pairs, 2 * pairs + 1))


def tied_chain(size: int, rng: np.random.Generator) -> sm.Contacts:
    """A first-order chain of 12 pairs, in which one contact in ten has the last one's timestamp."""
    pairs = np.array(planted_sequence(1, [], size, 12, rng))
    return sm.read_contacts((np.cumsum(rng.random(size) > 0.1), 2 * pairs, 2 * pairs + 1))


def row_order(context: Context) -> Iterator[Item]:
    size, rng = context.size(400, 4_000), context.rng
    files = {"no memory, sorted rows": sorted_rows(size, rng), "true memory": tied_chain(size, rng)}
    fits = [solvers.segment(contacts, max_order=1, rng=rng) for contacts in files.values()]
    table = pd.DataFrame({"case": list(files), "true order": [0, 1]})
    table["as listed"] = [fit.order for fit in fits]
    table["shuffled"] = [fit.shuffled_order for fit in fits]
    yield holds(
        "Shuffling within timestamps removes the memory that sorted rows add, and keeps true"
        " memory.",
        (table["as listed"] == 1).all() and (table["shuffled"] == table["true order"]).all(),
        f"orders {table['as listed'].tolist()} as listed, {table['shuffled'].tolist()} shuffled",
        table,
    )
