"""Doing the runs of a scene, and summing them up."""

import bisect
import math
import threading
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, Self

import numpy as np

from smoulder._arrays import Array, Floats, Indices, Integers
from smoulder._checks import integer
from smoulder._runtime.progress import Advance, progress
from smoulder._runtime.threads import Halt, run_all
from smoulder.results import mean_and_stderr
from smoulder.simulate._runs.curves import CurveTally
from smoulder.simulate._runs.engine import Engine
from smoulder.simulate._runs.groups import GroupedMean, grouped_mean
from smoulder.simulate.recordings.engines.records import (
    COLUMNS,
    END,
    IN_TURN,
    LOGGED,
    SIZE,
    START,
    ReplaySettings,
    RunRecords,
)
from smoulder.simulate.recordings.scene import Scene, even_times

MAX_REPLAYS = 20_000_000
_FEWEST_FROM_EACH = 50
_FEWEST_SHUFFLES, _MOST_SHUFFLES = 32, 2_000
_PILOT_RUNS = 200
"""Where runs go on to their end, so many are done beforehand, to choose the curve's times."""
_NO_CURVES = np.empty((0, 0), np.int32)


class Totals(NamedTuple):
    """The means over a job's runs."""

    method: str
    curves: CurveTally
    """The number infected now, and the number ever infected."""
    by_node: GroupedMean
    by_group: Floats
    """The infections in each group, with a row for each batch."""


def _shuffles(contacts: int, points: int, runs: int) -> int:
    """How many realisations share the runs. A fixed number would put a floor under the error."""
    affordable = max(min(500_000 // contacts, runs // 5), runs // 100)
    most = min(_MOST_SHUFFLES, 2_000_000 // points)
    return min(runs, max(_FEWEST_SHUFFLES, min(affordable, most)))


@dataclass(frozen=True)
class Job:
    """The runs of a scene, in batches: those from ``bounds[g]`` to ``bounds[g + 1]``.

    On a null model, each batch has a shuffle of its own. `run` fills `outcomes`.
    """

    scene: Scene
    plan: ReplaySettings
    key: int
    bounds: Integers
    outcomes: Floats

    @classmethod
    def of(cls, scene: Scene, runs: int, key: int, *, batches: int = 1, curve: bool = True) -> Self:
        """A job that is yet to be run. Without `curve`, only its last time is kept."""
        plan = scene.settings
        if scene.shuffle is not None:
            batches = _shuffles(len(scene.whole), plan.times.size, runs)
        plan = plan if curve else plan._replace(times=plan.times[-1:])
        bounds = np.arange(min(batches, runs) + 1) * runs // min(batches, runs)
        return cls(scene, plan, key, bounds, np.empty((runs, COLUMNS)))

    @property
    def sizes(self) -> Floats:
        return self.outcomes[:, SIZE]

    @property
    def starts(self) -> Floats:
        return self.outcomes[:, START]

    @cached_property
    def _only_engine(self) -> Engine:
        return self.scene.engine(np.random.default_rng(0))

    def _engine(self, batch: int) -> Engine:
        if self.scene.shuffle is None:
            return self._only_engine
        return self.scene.engine(np.random.default_rng([self.key, batch]))

    def _records(self, outcomes: Array, curves: Array, log_rows: int = 0) -> RunRecords:
        points = self.plan.times.size
        changes, sums = np.zeros((2, points + 1), np.int64), np.zeros((4, points), np.int64)
        hits = np.zeros(self.plan.nodes, np.int64)
        return RunRecords(outcomes, changes, sums, hits, curves, np.empty((log_rows, 4)))

    def _batch(
        self, engine: Engine, start: int, stop: int, curves: Array, advance: Advance
    ) -> RunRecords:
        """Do the runs from `start` to `stop`. Returns records that hold their sums and hits."""
        total, lock = self._records(self.outcomes, curves), threading.Lock()

        def work(first: int, last: int, halt: Halt) -> None:
            records = self._records(self.outcomes[start + first : start + last], curves)
            engine.kernel(self.key, start + first, halt, self.plan, records, *engine.arguments)
            with lock:
                np.add(total.sums, records.sums, out=total.sums)
                np.add(total.hits, records.hits, out=total.hits)

        run_all(work, stop - start, advance)
        return total

    def run(self, curves: Indices = _NO_CURVES, *, groups: bool = False) -> Totals:
        """Do the runs. The first ones' curves go into `curves`. `groups` tallies those too."""
        roster = self.scene.people.roster
        tally = CurveTally(self.plan.times.size, 2, self.bounds.size - 1)
        by_node, by_group = GroupedMean(), []
        with progress("Replaying", len(self.outcomes)) as advance:
            for batch, (first, last) in enumerate(pairwise(self.bounds.tolist())):
                engine = self._engine(batch)
                done = self._batch(engine, first, last, curves, advance)
                tally.add_sums(last - first, done.sums, batch)
                by_node.add(last - first, done.hits, done.hits)
                if groups:
                    by_group.append(np.bincount(roster.group_of + 1, done.hits)[1:])
        return Totals(engine.method, tally, by_node, np.array(by_group))

    def with_times_that_cover(self) -> Self:
        """This job with a curve that covers nearly all of its runs, if those go on to their end."""
        if not self.scene.runs_to_the_end or self.scene.timing.times is not None:
            return self
        runs = min(_PILOT_RUNS, len(self.outcomes))
        engine = self._engine(0)
        self._batch(engine, 0, runs, _NO_CURVES, lambda done: None)
        latest = min(1.2 * self.outcomes[:runs, END].max(), self.plan.duration)
        job = replace(self, plan=self.plan._replace(times=even_times(latest)))
        vars(job)["_only_engine"] = engine
        return job

    def log(self, run: int) -> Floats:
        """Do a run again, and return its infections."""
        engine = self._engine(bisect.bisect(self.bounds.tolist(), run) - 1)
        outcome = self.outcomes[run]
        records = self._records(outcome[None].copy(), _NO_CURVES, int(outcome[LOGGED]))
        arguments: Any = self.plan, records, *engine.arguments
        run_all(lambda first, last, halt: engine.kernel(self.key, run, halt, *arguments), 1)
        return records.log

    def estimate(self, samples: Array, counted: Array | None = None) -> tuple[float, float]:
        """The mean of one value for each run, or each that is `counted`, and its standard error."""
        chosen = np.asarray(samples if counted is None else samples[counted], float)
        if not chosen.size:
            return math.nan, math.nan
        mean, stderr = mean_and_stderr(chosen)
        if self.scene.shuffle is not None and len(self.bounds) > 2 and math.isfinite(mean):
            stderr = grouped_mean(samples, self.bounds, counted)[1]
        return mean, stderr

    def per_run(self, by_batch: Floats) -> tuple[Floats, Floats]:
        """The mean for each run, and its standard error, of counts with a row for each batch."""
        total = GroupedMean()
        for runs, counts in zip(np.diff(self.bounds), by_batch, strict=True):
            total.add(runs, counts, math.nan)
        mean, stderr = total.finish()
        return mean, stderr + 0 * mean

    def sizes_by_source(self, each: int | None) -> tuple[Floats, Floats]:
        """The mean size and its error from every node in turn. They are NaN for immune nodes."""
        count, groups = self.plan.susceptible.size, self.bounds.size - 1
        each = max(_FEWEST_FROM_EACH, len(self.outcomes) // count) if each is None else each
        each = integer("runs", each, least=2, most=MAX_REPLAYS // count)
        rounds = np.arange(min(groups, each) + 1) * each // min(groups, each)
        job = replace(
            self,
            plan=self.plan._replace(sources=np.array([IN_TURN]), times=self.plan.times[-1:]),
            key=self.key ^ 1,
            bounds=rounds * count,
            outcomes=np.empty((each * count, COLUMNS)),
        )
        job.run()
        table = np.full((2, self.plan.nodes), math.nan)
        table[:, self.plan.susceptible] = grouped_mean(job.sizes.reshape(each, count), rounds)
        return table[0], table[1]
