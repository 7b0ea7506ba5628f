"""Direction, calendars and measures, against a plain pass over contacts that are written out."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import smoulder as sm
from smoulder import simulate
from smoulder._arrays import Floats
from smoulder.results import mean_and_stderr
from smoulder.validation.checks import means_agree
from smoulder.validation.page import Item
from smoulder.validation.topics import Context

_PEOPLE, _STAFF, _DAYS = 12, 4, 3
_BETA, _LATENT, _PERIOD = 0.12, 10.0, 50.0
"""The pathogen, with its times in hours."""
_SIDES = ("plain pass", "replay")

Rows = list[tuple[float, int, int]]


def _office(rng: np.random.Generator) -> Rows:
    """Three days of contacts on the hour, from 9 to 16. Most go from a lower number to a higher."""
    rows: set[tuple[float, int, int]] = set()
    while len(rows) < 150:
        a, b = sorted(rng.choice(_PEOPLE, 2, replace=False).tolist(), reverse=rng.random() < 0.2)
        rows.add((24.0 * rng.integers(_DAYS) + rng.integers(9, 17), a, b))
    return sorted(rows)


def _laid_out(rows: Rows, week: list[bool]) -> tuple[Rows, float]:
    """The recorded days in turn on the working days, for long enough that every outbreak ends."""
    loop = 24.0 * len(week) * _DAYS
    days = range(math.ceil((loop + _PEOPLE * (_LATENT + _PERIOD)) / 24))
    working = [day for day in days if week[day % len(week)]]
    return [
        (t % 24 + 24 * day, a, b)
        for turn, day in enumerate(working)
        for t, a, b in rows
        if t // 24 == turn % _DAYS
    ], loop


def _plain_sizes(
    rows: Rows, loop: float, directed: bool, measures: bool, runs: int, rng: np.random.Generator
) -> Floats:
    """Final sizes, with all runs passing over each contact together.

    The measures are three doses among the staff that work four times in five, the isolation of half
    of the cases after 20 hours, and contacts between staff and others that infect 30% less often.
    """
    protected, each = np.zeros((_PEOPLE, runs), bool), np.arange(runs)
    spreading = np.full((_PEOPLE, runs), _PERIOD)
    if measures:
        dosed = rng.random((_STAFF, runs)).argsort(0) < 3
        protected[:_STAFF] = dosed & (rng.random((_STAFF, runs)) < 0.8)
        spreading[rng.random(spreading.shape) < 0.5] = 20.0
    onset = np.full((_PEOPLE, runs), math.inf)
    sources = (rng.random(protected.shape) + protected).argmin(0)
    onset[sources, each] = rng.uniform(0, loop, runs) + _LATENT
    for t, a, b in rows:
        chance = _BETA * (0.7 if measures and (a < _STAFF) != (b < _STAFF) else 1)
        for one, other in [(a, b)] if directed else [(a, b), (b, a)]:
            able = np.flatnonzero((onset[one] < t) & (t <= onset[one] + spreading[one]))
            able = able[np.isinf(onset[other, able]) & ~protected[other, able]]
            onset[other, able[rng.random(able.size) < chance]] = t + _LATENT
    return np.isfinite(onset).sum(0).astype(float)


def plain_pass(context: Context) -> Iterator[Item]:
    rows, runs = _office(context.rng), context.size(20_000, 200_000)
    groups = {person: "staff" if person < _STAFF else "guest" for person in range(_PEOPLE)}
    rule, weeks = sm.SIR(_BETA, period=_PERIOD, latent=_LATENT), {"days": [True]}
    weeks["weekdays"] = [True] * 5 + [False] * 2
    plan = "vaccinate:doses=3,group=staff,efficacy=0.8+isolate:after=20h,share=0.5"
    plan += "+reduce:by=0.3,contacts=between"
    cases = [("days", False, False), ("days", True, False), ("weekdays", False, False)]
    cases += [("weekdays", True, False), ("days", False, True), ("days", True, True)]
    names, table = [], []
    for calendar, directed, measures in cases:
        contacts = sm.read_contacts(
            rows, columns="t,i,j", unit="h", directed=directed, groups=groups
        )
        settings: dict[str, Any] = {"calendar": calendar, "runs": runs, "rng": context.rng}
        found: Any = (
            simulate.compare(contacts, rule, plan, **settings).measures[0]
            if measures
            else simulate.replay(contacts, rule, **settings)
        )
        once = rows if directed else sorted({(t, min(a, b), max(a, b)) for t, a, b in rows})
        laid_out, loop = _laid_out(once, weeks[calendar])
        mean, stderr = mean_and_stderr(
            _plain_sizes(laid_out, loop, directed, measures, runs, context.rng)
        )
        names.append(calendar + ", directed" * directed + ", with measures" * measures)
        table.append((mean, found.mean_size, math.hypot(stderr, found.stderr)))
    claim = "Directions, calendars and measures give the sizes of a plain pass over each contact."
    yield means_agree(claim, names, *np.array(table).T, sides=_SIDES)
