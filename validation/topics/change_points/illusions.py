"""Sequences in which the model sees changes or memory that are known not to be there."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy import special

import smoulder as sm
from smoulder import solvers
from smoulder._arrays import Integers
from smoulder.solvers.change_points.stationarity import LEVEL
from smoulder.validation.checks import Check, holds, values_agree
from smoulder.validation.page import Item
from smoulder.validation.topics import Context
from smoulder.validation.topics.change_points.planted import planted_sequence


def persistent_sequence(
    size: int, distinct: int, repeat: float, rng: np.random.Generator
) -> Integers:
    """A stationary chain: a token repeats the last with probability `repeat`, or else is random."""
    fresh = np.where(rng.random(size) < repeat, 0, np.arange(size))
    return rng.integers(distinct, size=size)[np.maximum.accumulate(fresh)]


def persistence(context: Context) -> Iterator[Item]:
    count, rng = context.size(40, 1_000), context.rng
    fits = [
        solvers.segment(persistent_sequence(1_200, 12, 0.98, rng), max_order=1, rng=rng)
        for _ in range(count)
    ]
    cut = sum(fit.change_points.size > 0 for fit in fits)
    p_values = np.array([fit.stationary_p for fit in fits])
    levels = np.array([LEVEL, 0.25, 0.5])
    alarms = (p_values[:, None] <= levels).sum(0)
    table = pd.DataFrame({"case": [f"stationary_p ≤ {level:g}" for level in levels]})
    table = table.assign(expected=levels, found=alarms / count)
    yield Check(
        "On stationary, persistent chains, stationary_p is small no more often than a p-value"
        " may be.",
        table.assign(stderr=np.sqrt(levels * (1 - levels) / count)),
        f"{cut} of {count} chains got change points, and {alarms[0]} passed for real",
        min(1.0, levels.size * float(special.bdtrc(alarms - 1, count, levels).min())),
        sides=("at most", "found"),
    )
    sequences = [planted_sequence(order, [500], 1_200, 5, rng) for order in (0, 1)]
    yield values_agree(
        "A planted change beats all 19 stationary surrogates.",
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
