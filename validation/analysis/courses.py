"""Mean outbreaks on the data, on null models and on fitted models, and how their speeds compare."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import smoulder as sm
from smoulder import simulate
from smoulder._arrays import Floats
from smoulder.contacts import Contacts
from smoulder.contacts.observation import period
from smoulder.networks.graphs import Network


@dataclass(frozen=True)
class Course:
    """Mean curves on one kind of contacts: a row for each independent batch of runs."""

    name: str
    keeps: str
    times: Floats
    curves: Floats
    errors: Floats
    level: float

    def _crossing(self, curve: Floats) -> float:
        place = int(np.searchsorted(curve, self.level))
        if not 0 < place < curve.size:
            return math.nan
        near = slice(place - 1, place + 1)
        return float(np.interp(self.level, curve[near], self.times[near]))

    def half_time(self) -> tuple[float, float]:
        """When the mean curve crosses the level, and the jackknife error of its logarithm."""
        count, total = len(self.curves), self.curves.sum(0)
        logs = np.log([self._crossing((total - row) / (count - 1)) for row in self.curves])
        return self._crossing(total / count), math.sqrt((count - 1) * logs.var())

    def chance_share(self) -> float:
        """The share of the batches' variance, halfway, that comes from their contacts differing."""
        place = min(int(np.searchsorted(self.curves.mean(0), self.level)), self.times.size - 1)
        total, within = self.curves[:, place].var(ddof=1), np.mean(self.errors[:, place] ** 2)
        return 1 - within / total if total > within else 0.0

    def mean_time(self) -> float:
        """The mean time to infection of the nodes that are reached, sources apart."""
        gains = np.diff(self.curves.mean(0))
        middles = (self.times[1:] + self.times[:-1]) / 2
        return float(gains @ middles / gains.sum()) if gains.any() else math.nan


class Race:
    """SI from a random node at a random time, with the recording played in a loop."""

    def __init__(self, events: Contacts, rng: np.random.Generator) -> None:
        self._events, self._rng, self.loop = events, rng, period(events)
        self.batches = int(np.clip(4e6 / len(events), 4, 16))
        self.runs = int(np.clip(6e5 / (events.pairs + events.nodes), 4, 250))
        sizes = np.bincount(Network.from_positions(events.labels, events.link_ends).components)
        self._level = (1 / events.nodes + float(np.sum((sizes / events.nodes) ** 2))) / 2

    def run(
        self, name: str, keeps: str, make: Callable[[], Contacts], probs: Sequence[float]
    ) -> list[Course]:
        """The course at each chance of infection. Each batch has contacts of its own."""
        soonest = 0.01 * self.loop / len(self._events)
        grids = [np.geomspace(soonest, min(1e3 / prob, 1e8) * self.loop, 1_000) for prob in probs]
        settings: dict[str, Any] = {"start": "random", "periodic": True, "runs": self.runs}
        found = np.empty((len(probs), 2, self.batches, grids[0].size))
        for batch in range(self.batches):
            contacts = make()
            for prob, times, rows in zip(probs, grids, found, strict=True):
                one = simulate.replay(
                    contacts,
                    sm.SI(prob),
                    duration=times[-1],
                    times=times,
                    rng=self._rng,
                    **settings,
                )
                rows[:, batch] = one.curve, one.curve_stderr
        return [
            Course(name, keeps, times, curves, errors, self._level)
            for times, (curves, errors) in zip(grids, found, strict=True)
        ]


def slowdown(course: Course, than: Course) -> tuple[float, float, float]:
    """One half time over another, and the bounds of a 95% interval.

    The data are one realisation, so the interval takes in how much realisations of a model differ.
    """
    batches = len(course.curves)
    (time, error), (other, other_error) = course.half_time(), than.half_time()
    spread = other_error * math.sqrt(1 + batches * than.chance_share())
    margin = (
        0 if course is than else special.stdtrit(batches - 1, 0.975) * math.hypot(error, spread)
    )
    return time / other, time / other * math.exp(-margin), time / other * math.exp(margin)


def comparison(courses: list[Course]) -> pd.DataFrame:
    """Each half time, and the first one's over it."""
    times, errors = np.array([course.half_time() for course in courses]).T
    ratio, low, high = np.array([slowdown(courses[0], course) for course in courses]).T
    table = {
        "contacts": [course.name for course in courses],
        "keeps": [course.keeps for course in courses],
        "half_time": times,
        "stderr": times * errors,
        "slowdown": ratio,
        "low": low,
        "high": high,
        "mean_time": [course.mean_time() for course in courses],
    }
    return pd.DataFrame(table)
