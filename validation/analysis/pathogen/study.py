"""How many runs each part of the first page can afford.

The cost of a run is estimated from what it does, and never timed, so that a seed gives the same
report on every machine.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from smoulder._runtime.streams import draw_key
from smoulder.simulate.recordings.engines.choice import engine_method
from smoulder.simulate.recordings.engines.records import END
from smoulder.simulate.recordings.job import Job
from smoulder.simulate.recordings.scene import Scene

_PER_RUN, _PER_CASE, _PER_LINK, _PER_CONTACT = 1e-6, 3e-7, 5e-9, 4e-9
"""Seconds for a run, for each case and each of its links, and for each contact passed over."""
_PER_LEAP = 8
"""Jumping to a random contact, as the thinning engine does, costs as much as passing over this many
in order."""


def cost_of(job: Job) -> float:
    """About how many seconds each of a finished job's runs took."""
    scene, plan = job.scene, job.plan
    if (method := engine_method(scene.rule, scene.clock, scene.method)) != "event-driven":
        laps = np.minimum(job.outcomes[:, END], plan.duration).mean() / plan.period
        visited = len(scene.played) * (1 if method == "direct" else _PER_LEAP * scene.rule.beta)
        return _PER_RUN + _PER_CONTACT * visited * float(laps)
    sent, partners = scene.played.sent_and_partners
    links = float(np.average(partners, weights=sent))
    return _PER_RUN + float(job.sizes.mean()) * (_PER_CASE + _PER_LINK * links)


@dataclass(frozen=True)
class Study:
    """A scene, the cost of one of its runs, and a source of random numbers."""

    scene: Scene
    cost: float
    rng: np.random.Generator

    def runs(self, seconds: float, least: int, most: int) -> int:
        """The number of runs that takes about `seconds`, kept from `least` to `most`."""
        return int(np.clip(seconds / self.cost, least, most))

    def done(self, scene: Scene, runs: int, key: int | None = None) -> Job:
        """A finished job of `runs` on `scene`, with the sizes of the outbreaks but no curve."""
        job = Job.of(scene, runs, draw_key(self.rng) if key is None else key, curve=False)
        job.run()
        return job

    def parts(self, count: int) -> list[Self]:
        """Copies with random numbers of their own, so that one part cannot change another."""
        return [replace(self, rng=rng) for rng in self.rng.spawn(count)]
