"""Sequences in which the model sees changes or memory that are known not to be there."""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise, permutations

import numpy as np
import pandas as pd

import smoulder as sm
from smoulder import solvers
from smoulder._arrays import Integers
from smoulder._plots import panels
from smoulder._runtime.streams import draw_key, new_stream
from smoulder.questions.tokens import Tokens
from smoulder.solvers.change_points import stationarity
from smoulder.solvers.change_points.results import Segmentation
from smoulder.solvers.change_points.stationarity import LEVEL
from smoulder.validation.checks import holds, values_agree
from smoulder.validation.claims import CHANGE_POINTS_PAPER, Claim
from smoulder.validation.page import Finding, Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.change_points.drawing import legend_below
from smoulder.validation.topics.change_points.enumeration import frequencies_agree
from smoulder.validation.topics.change_points.planted import planted_sequence

_SHORT = "aabcabac"
_REPEAT = 0.98


def persistent_sequence(
    size: int, distinct: int, repeat: float, rng: np.random.Generator
) -> Integers:
    """A stationary chain: a token repeats the last with probability `repeat`, or else is random."""
    fresh = np.where(rng.random(size) < repeat, 0, np.arange(size))
    return rng.integers(distinct, size=size)[np.maximum.accumulate(fresh)]


def rearrangements(context: Context) -> Iterator[Item]:
    """`stationary_p` is a valid p-value only if all its surrogates are equally likely."""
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


def _false_changes(fits: list[Segmentation]) -> Iterator[Item]:
    counts = np.array([fit.change_points.size for fit in fits])
    p_values = np.array([fit.stationary_p for fit in fits])
    cut, alarms = np.count_nonzero(counts), np.count_nonzero(p_values <= LEVEL)
    figure, (ax,) = panels(width=8.4)
    fits[0].plot(ax).set_ylabel("token")
    legend_below(figure, ax)
    caption = (
        f"The first of {len(fits):,} sequences whose rule never changes: each token repeats the"
        f" last with probability {_REPEAT}, or else is drawn at random. The paper's model, at its"
        f" best order of 0 or 1, finds change points in {cut:,} of them. We count that as"
        f" overfitting if it happens in more than {LEVEL:.0%}."
    )
    table = pd.DataFrame({"change_points": counts, "stationary_p": p_values})
    yield Plot("segment-false-changes", "Changes that are not there", caption, figure, table)
    yield Claim(
        CHANGE_POINTS_PAPER,
        "The method does not overfit: it finds no change points where nothing changes.",
        bool(cut <= LEVEL * len(fits)),
        f"It finds some in {cut:,} of {len(fits):,} sequences that never change but tend to repeat"
        f" their last item; the median is {np.median(counts):g} change points.",
        "segment-false-changes",
    )
    levels = np.array([LEVEL, 0.25, 0.5])
    shares = (p_values[:, None] <= levels).mean(0)
    yield Finding(
        "How often false changes pass smoulder's own test",
        f"Of those {len(fits):,} sequences, {alarms} had stationary_p ≤ {LEVEL}. A valid test"
        f" allows {LEVEL * len(fits):g} on average. That is too few to measure closely.",
        pd.DataFrame({"stationary_p at most": levels, "share of sequences": shares}),
    )


def persistence(context: Context) -> Iterator[Item]:
    rng = context.rng
    chains = (persistent_sequence(1_200, 12, _REPEAT, rng) for _ in range(context.size(40, 400)))
    yield from _false_changes([solvers.segment(one, max_order=1, rng=rng) for one in chains])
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
