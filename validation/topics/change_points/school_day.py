"""A generated school day, whose change points and memory are known."""

from collections.abc import Iterator

import numpy as np

import smoulder as sm
from smoulder import solvers
from smoulder._arrays import Integers
from smoulder.validation.analysis.change_points import order_table
from smoulder.validation.checks import values_agree
from smoulder.validation.page import Finding, Item
from smoulder.validation.topics import Context

_PUPILS = 20
_LESSON, _BREAK = 2_000, 1_000
_NEIGHBOURS, _CROWD = 45, 400
"""How many pairs can meet in a lesson, and in a break."""
_FOLLOW = 0.45
"""The chance that a pair's contact is followed by that of its usual successor."""

BELLS = np.cumsum([_LESSON, _BREAK] * 2)
"""The true change points."""

DESCRIPTION = (
    f"Three classes of {_PUPILS} pupils have three lessons, in which the same {_NEIGHBOURS} pairs"
    " of neighbours meet. Classmates mingle in the first break, and everybody in the second. Some"
    " pairs meet far more often than others. In each period every pair has a usual successor,"
    f" which follows it with probability {_FOLLOW}, so the true order is 1."
)


def _period(pairs: Integers, size: int, rng: np.random.Generator) -> Integers:
    weights = 1 / np.arange(1, pairs.size + 1)
    drawn, successors = (
        rng.choice(pairs.size, count, p=weights / weights.sum()) for count in (size, pairs.size)
    )
    for t in np.flatnonzero(rng.random(size - 1) < _FOLLOW):
        drawn[t + 1] = successors[drawn[t]]
    return pairs[drawn]


def school_day() -> sm.Contacts:
    """The day of `DESCRIPTION`, busiest in its breaks. It is always the same day."""
    rng, (first, second) = np.random.default_rng(0), np.triu_indices(3 * _PUPILS, 1)

    def pairs_within(rooms: list[int], count: int) -> Integers:
        room = np.repeat(rooms, _PUPILS)
        return rng.choice(np.flatnonzero(room[first] == room[second]), count, replace=False)

    lesson = pairs_within([0, 1, 2], _NEIGHBOURS), _LESSON
    early, late = ((pairs_within(rooms, _CROWD), _BREAK) for rooms in ([0, 1, 2], [0, 0, 0]))
    met = np.concatenate([_period(*plan, rng) for plan in (lesson, early, lesson, late, lesson)])
    in_break = np.searchsorted(BELLS, np.arange(met.size), "right") % 2
    seconds = rng.geometric(np.where(in_break, 0.6, 0.25)).cumsum()
    return sm.read_contacts((seconds, first[met], second[met]))


def hidden_memory(context: Context) -> Iterator[Item]:
    day = school_day()
    fit, stationary = solvers.segment(day, surrogates=0), solvers.markov_order(day)
    found = fit.change_points
    nearest = [min(found, key=lambda cut: abs(cut - bell), default=0) for bell in BELLS]
    yield values_agree(
        "On the generated school day each bell is found, to within 5 contacts.",
        [f"bell {number + 1}" for number in range(BELLS.size)],
        BELLS,
        nearest,
        atol=5,
    )
    yield values_agree(
        "On the generated school day the order and the number of change points are the true ones.",
        ["order", "change points"],
        [1, BELLS.size],
        [fit.order, found.size],
    )
    result = (
        f"order {stationary.order} wins without change points, and order {fit.order} with them."
    )
    text = f"{DESCRIPTION} On this day {result} It was built to show that this can happen,"
    text += " so it is no test of the paper."
    yield Finding("Memory in a generated school day", text, order_table(fit), "segment-school-day")
