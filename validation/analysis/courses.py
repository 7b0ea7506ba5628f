"""Mean outbreaks on the data, on null models and on fitted models, and how their speeds compare."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import special

from smoulder._arrays import Floats
from smoulder._runtime.streams import draw_key
from smoulder.contacts import Contacts
from smoulder.results import mean_and_stderr
from smoulder.simulate.recordings.job import Job
from smoulder.simulate.recordings.scene import Scene


@dataclass(frozen=True)
class Course:
    """Mean curves of the share ever infected, on one kind of contacts.

    `keeps` says in words what those contacts keep of the data. `curves` has a row for each
    independent batch of runs, and `errors` the noise of the runs in each row.
    """

    name: str
    keeps: str
    times: Floats
    curves: Floats
    errors: Floats
    level: float | None
    """The share infected that counts as halfway. With None it is half of the curve's own rise."""

    def _level(self, curve: Floats) -> float:
        return (curve[0] + curve[-1]) / 2 if self.level is None else self.level

    def _crossing(self, curve: Floats) -> float:
        place = int(np.searchsorted(curve, self._level(curve)))
        if not 0 < place < curve.size:
            return math.nan
        near = slice(place - 1, place + 1)
        return float(np.interp(self._level(curve), curve[near], self.times[near]))

    def half_time(self) -> tuple[float, float]:
        """When the mean curve crosses the level, and the jackknife error of its logarithm."""
        count, total = len(self.curves), self.curves.sum(0)
        logs = np.log([self._crossing((total - row) / (count - 1)) for row in self.curves])
        return self._crossing(total / count), math.sqrt((count - 1) * logs.var())

    def final_share(self) -> tuple[float, float]:
        """The share infected in the end, and the standard error of its logarithm."""
        mean, stderr = mean_and_stderr(self.curves[:, -1])
        return mean, stderr / mean

    def halfway(self) -> int:
        """The index in `times` at which the mean curve has reached the level."""
        mean = self.curves.mean(0)
        return min(int(np.searchsorted(mean, self._level(mean))), self.times.size - 1)

    def chance_share(self, place: int) -> float:
        """The share of the variance between batches, at one time, that is due to their contacts."""
        total, within = self.curves[:, place].var(ddof=1), np.mean(self.errors[:, place] ** 2)
        return 1 - within / total if total > within else 0.0

    def mean_time(self) -> float:
        """The mean time to infection of the nodes that are reached, sources apart."""
        gains = np.diff(self.curves.mean(0))
        middles = (self.times[1:] + self.times[:-1]) / 2
        return float(gains @ middles / gains.sum()) if gains.any() else math.nan


Ratio = tuple[float, float, float]
"""A ratio, and the bounds of its 95% interval."""


@dataclass(frozen=True)
class Race:
    """Outbreaks from a random person at a random time, in `batches` of `runs` each.

    The starts are spread evenly over the loop, since the hour of the start is most of the noise. A
    batch comes in two such halves, whose difference measures the noise that is left.
    """

    batches: int
    runs: int
    rng: np.random.Generator

    def run(
        self,
        name: str,
        keeps: str,
        make: Callable[[], Contacts],
        scenes: Sequence[Scene],
        level: float | None,
    ) -> list[Course]:
        """The course in each scene. Each batch has contacts of its own."""
        half = self.runs // 2
        found: list[list[Floats]] = [[] for _ in scenes]
        for _ in range(self.batches):
            contacts = make()
            for scene, rows in zip(scenes, found, strict=True):
                stratified = replace(scene.on(contacts), strata=half)
                job = Job.of(stratified, 2 * half, draw_key(self.rng), batches=2)
                rows.append(job.run().curves.group_means()[:, 1] / contacts.nodes)
        return [
            Course(
                name,
                keeps,
                scene.settings.times,
                rows.mean(1),
                np.diff(rows, axis=1)[:, 0] / 2,
                level,
            )
            for scene, rows in zip(scenes, map(np.array, found), strict=True)
        ]


def _ratio(one: tuple[float, float], other: tuple[float, float], than: Course, place: int) -> Ratio:
    """`one` over `other`, each a value with the error of its logarithm, and a 95% interval.

    `other` comes from the course `than`, at the index `place`. The data are only one realisation,
    so the interval includes how much that course's realisations differ.
    """
    batches, ratio = len(than.curves), one[0] / other[0]
    spread = other[1] * math.sqrt(1 + batches * than.chance_share(place))
    margin = special.stdtrit(batches - 1, 0.975) * math.hypot(one[1], spread)
    return ratio, ratio * math.exp(-margin), ratio * math.exp(margin)


def slowdown(course: Course, than: Course) -> Ratio:
    """One half time over another."""
    if course is than:
        return 1.0, 1.0, 1.0
    return _ratio(course.half_time(), than.half_time(), than, than.halfway())


def size_ratio(course: Course, than: Course) -> Ratio:
    """One final size over another."""
    return _ratio(course.final_share(), than.final_share(), than, -1)


def comparison(courses: list[Course]) -> pd.DataFrame:
    """A table of each course's half time, and of the first course's slowdown against it."""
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
