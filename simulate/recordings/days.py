"""How much an answer depends on which days were recorded, by leaving out one at a time."""

import math
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder._checks import integer
from smoulder._internal import internal
from smoulder._spelling import named, option
from smoulder.contacts.calendar import Calendar
from smoulder.errors import InputError
from smoulder.notes import Note, Notes, gather
from smoulder.results import Result, result
from smoulder.simulate.recordings.job import MAX_REPLAYS, Job

if TYPE_CHECKING:
    import pandas as pd

FEWEST_DAYS = 3
_MOST_BLOCKS = 14
"""With more recorded days than this, blocks of successive days are left out together."""


@result
class DaySpread(Result):
    """The same runs again, with each recorded day left out of the loop in turn.

    The chance for each contact stays as it is. Each array has an entry for each scenario, the
    baseline first. For `replay` that is the only one.

    Attributes
    ----------
    names : list of str
    size_low, size_high : ndarray
        The least and the greatest mean size among the shortened recordings.
    size_error : ndarray
        The jackknife's standard error of the mean size, less the runs' own noise. It estimates how
        much another recording of as many days would differ, and is wider than that range suggests.
    averted_low, averted_high, averted_error : ndarray
        The same for the cases averted.
    days : int
        The number of recorded days that hold contacts.
    runs : int
    """

    names: list[str]
    size_low: Floats
    size_high: Floats
    size_error: Floats
    averted_low: Floats
    averted_high: Floats
    averted_error: Floats
    days: int
    runs: int
    _left_out: Integers
    _estimates: Floats

    _columns: ClassVar = (
        *("names", "size_low", "size_high", "size_error"),
        *("averted_low", "averted_high", "averted_error"),
    )

    def to_frame(self) -> "pd.DataFrame":
        """A row for each scenario's ``name``."""
        return super().to_frame().rename(columns={"names": "name"})

    def by_day(self) -> "pd.DataFrame":
        """A row for each ``day`` that was left out, from 1, and each scenario's ``name``."""
        import pandas as pd

        index = pd.MultiIndex.from_product([self._left_out + 1, self.names], names=["day", "name"])
        columns = ["mean_size", "stderr", "averted", "averted_stderr"]
        return pd.DataFrame(self._estimates.reshape(-1, 4), index, columns).reset_index()

    def _rows(self) -> list[tuple[str, str]]:
        return [("days", str(self.days)), *self.lines()]

    @internal
    def lines(self) -> list[tuple[str, str]]:
        """Each scenario's name, and its ranges in words."""
        rows = []
        for k, name in enumerate(self.names):
            text = f"size {self.size_low[k]:.3g} to {self.size_high[k]:.3g}"
            text += f" (error between recordings {self.size_error[k]:.2g})"
            if k:
                text += f", averted {self.averted_low[k]:.3g} to {self.averted_high[k]:.3g}"
                text += f" ({self.averted_error[k]:.2g})"
            rows.append((name, text))
        return rows


def _jackknife(estimates: Floats, errors: Floats) -> Floats:
    """The standard error between recordings, from estimates that each leave one part out."""
    variance = estimates.var(0, ddof=1) - np.mean(errors**2, axis=0)
    return np.sqrt(np.maximum(variance, 0) / len(estimates)) * (len(estimates) - 1)


def days_to_leave_out(calendar: Calendar | None) -> Integers:
    """The days of a loop that have contacts. There must be enough of them to leave one out."""
    if calendar is None or calendar.name == "span":
        raise InputError(
            f"To leave out a day, the loop must be made of days: use {option('calendar', 'days')}."
        )
    if (days := np.flatnonzero(calendar.contacts_by_day())).size < FEWEST_DAYS:
        raise InputError(
            f"The spread between days needs a recording of {FEWEST_DAYS} days or more, and the "
            f"loop has contacts on {days.size}."
        )
    return days


def day_spread(jobs: dict[str, Job], runs: int | None, notes: Notes) -> DaySpread:
    """Leave out each day in turn, for a baseline and any other scenarios."""
    first = next(iter(jobs.values()))
    days = days_to_leave_out(calendar := first.scene.calendar)
    assert calendar is not None
    if not first.plan.start_spread:
        raise InputError(
            f"The spread between days is for runs from random times, so leave out {named('start')}."
        )
    runs = len(first.outcomes) if runs is None else integer("runs", runs, least=2, most=MAX_REPLAYS)
    blocks, rows = np.array_split(days, min(days.size, _MOST_BLOCKS)), []
    for number, block in enumerate(blocks):
        shorter, done = calendar.without(block), []
        for job in jobs.values():
            scene = replace(
                job.scene, calendar=shorter, timing=job.scene.timing._replace(times=None)
            )
            done.append(Job.of(scene, runs, first.key ^ (number + 2), curve=False))
            done[-1].run()
        base = done[0].sizes
        rows.append([(*job.estimate(job.sizes), *job.estimate(base - job.sizes)) for job in done])
    table, spread = np.array(rows), dict[str, Any]()
    for name, column in ("size", 0), ("averted", 2):
        estimates, errors = table[..., column], table[..., column + 1]
        spread |= {f"{name}_low": estimates.min(0), f"{name}_high": estimates.max(0)}
        spread[f"{name}_error"] = _jackknife(estimates, errors)
    text = (
        "A shorter loop also brings the same partners round at other times, so the range with one "
        "day left out need not hold the whole recording's value. Quote the error between "
        "recordings."
    )
    more = [Note("days-range", text)]
    if len(blocks) < days.size:
        text = f"The days were left out in {len(blocks)} blocks, each named by its first day."
        more.append(Note("days-in-blocks", text))
    noise = math.sqrt(np.mean(table[:, 0, 1] ** 2))
    if 3 * noise > table[:, 0, 0].std(ddof=1):
        text = "The runs' own noise makes up much of this spread, so its error is rough: add runs."
        more.append(Note("days-noisy", text))
    return DaySpread(
        names=list(jobs),
        **spread,
        days=days.size,
        runs=runs,
        notes=gather(notes, more),
        _left_out=np.array([block[0] for block in blocks]),
        _estimates=table,
    )
