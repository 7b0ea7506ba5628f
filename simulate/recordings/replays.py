"""Outbreaks on recorded contacts."""

import bisect
import math
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smoulder._arrays import Floats, Indices, Integers
from smoulder._checks import integer
from smoulder._runtime.progress import progress
from smoulder._runtime.streams import Rng, draw_key
from smoulder._spelling import named, option
from smoulder.contacts import Contacts
from smoulder.contacts.data import Moment
from smoulder.contacts.observation import some_contacts
from smoulder.networks.graphs import Sources
from smoulder.questions.cascades import noise_shares
from smoulder.reading.contacts import ContactsLike
from smoulder.results import mean_and_stderr
from smoulder.rules.base import Rule
from smoulder.rules.per_contact import SIR
from smoulder.rules.windowed import WindowedRule
from smoulder.simulate._runs.cautions import caution_on_sample
from smoulder.simulate._runs.groups import GroupedMean, grouped_mean
from smoulder.simulate.recordings.engines.choice import Engine, choose_engine
from smoulder.simulate.recordings.engines.records import (
    CUTOFF_TIME,
    EXPOSURE,
    IN_TURN,
    LOGGED,
    SIZE,
    ReplaySettings,
)
from smoulder.simulate.recordings.null_models import NullModel
from smoulder.simulate.recordings.results import Replay
from smoulder.simulate.recordings.settings import Timing, make_plan

MAX_REPLAYS = 20_000_000
_KEPT_RUNS, _FEWEST_FROM_EACH = 2_000, 50
_FEWEST_SHUFFLES, _MOST_SHUFFLES = 32, 2_000


@dataclass(frozen=True)
class _Job:
    """The runs of a replay. Those from ``bounds[g]`` to ``bounds[g + 1]`` share one shuffle."""

    contacts: Contacts
    rule: Any
    plan: ReplaySettings
    method: str
    null: NullModel | None
    key: int
    bounds: Integers
    outcomes: Floats

    def engine(self, group: int) -> Engine:
        contacts = self.contacts
        if self.null is not None:
            contacts = self.null.draw(np.random.default_rng([self.key, group]))
        return choose_engine(contacts, self.rule, self.plan, self.method)

    def log(self, run: int) -> Floats:
        engine = self.engine(bisect.bisect(self.bounds.tolist(), run) - 1)
        return engine.log(self.key, run, self.outcomes[run])

    def run(self, curves: Indices) -> tuple[str, GroupedMean, GroupedMean]:
        """Do the runs. Returns the method, the two mean curves, and each node's chance."""
        counts, chances = GroupedMean(), GroupedMean()
        with progress("Replaying", len(self.outcomes)) as advance:
            for group, (first, last) in enumerate(pairwise(self.bounds.tolist())):
                engine = self.engine(group)
                sums, hits = engine.run(
                    self.key, range(first, last), self.outcomes, curves, advance
                )
                counts.add(last - first, sums[:2], sums[2:])
                chances.add(last - first, hits, hits)
        return engine.method, counts, chances

    def estimate(self, samples: Floats) -> tuple[float, float]:
        """The mean of one value for each run, and its standard error."""
        mean, stderr = mean_and_stderr(samples)
        if len(self.bounds) > 2 and math.isfinite(mean):
            stderr = grouped_mean(samples, self.bounds)[1]
        return mean, stderr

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
            outcomes=np.empty((each * count, LOGGED + 1)),
        )
        job.run(np.empty((0, 0), np.int32))
        table = np.full((2, self.plan.nodes), math.nan)
        sizes = job.outcomes[:, SIZE].reshape(each, count)
        table[:, self.plan.susceptible] = grouped_mean(sizes, rounds)
        return table[0], table[1]


def _shuffles(contacts: Contacts, plan: ReplaySettings, runs: int) -> int:
    """How many realisations share the runs. A fixed number would put a floor under the error."""
    affordable = max(min(500_000 // len(contacts), runs // 5), runs // 100)
    most = min(_MOST_SHUFFLES, 2_000_000 // plan.times.size)
    return min(runs, max(_FEWEST_SHUFFLES, min(affordable, most)))


def _cascade_values(job: _Job, cutoff: float) -> tuple[dict[str, Any], str | None]:
    """t_c, t_f and ρ_f with their errors, and why any of them is missing."""
    times, noise, plan = job.outcomes[:, CUTOFF_TIME], job.rule.noise, job.plan
    first, last = plan.sources.size / plan.nodes, plan.cutoff_size / plan.nodes
    exposures = job.outcomes[:, EXPOSURE] / plan.nodes
    t_f, rho_f = noise_shares(noise, first, cutoff, times, exposures, last)
    samples, note = {"t_c": times, "t_f": t_f, "rho_f": rho_f}, None
    if missed := int(np.isinf(times).sum()):
        note = (
            f"In {missed:,} of {times.size:,} runs the share {cutoff:g} of the nodes is never "
            "infected, so t_c is infinite. Noise and periodic time make it finite."
        )
    elif first >= cutoff:
        note = "The sources alone reach the cutoff, so t_c is 0, and t_f and rho_f are undefined."
    elif not noise or cutoff == 1:
        samples["t_f"] = times * math.nan
        note = "Noise alone would never reach the cutoff, so t_f is undefined."
    values: dict[str, Any] = {}
    for name, sample in samples.items():
        values[name], values[f"{name}_stderr"] = job.estimate(sample)
    return values, note


def replay(
    contacts: ContactsLike,
    rule: Rule,
    *,
    sources: Sources = None,
    immune: Sources = None,
    start: Moment | None = None,
    duration: float | None = None,
    periodic: bool | None = None,
    clock: str = "time",
    shuffle: str | None = None,
    away: float | None = None,
    cutoff: float = 0.4,
    times: ArrayLike | None = None,
    method: str = "auto",
    runs: int = 1_000,
    rng: Rng = None,
) -> Replay:
    """Spread an infection over recorded contacts.

    A rule that acts contact by contact makes, by default, one pass over the data from a random
    source. A windowed rule follows Unicomb, Iñiguez, Gleeson and Karsai (2021, Fig. 1c, d):
    periodic time, a random start, and first infections from the noise.

    Parameters
    ----------
    contacts : Contacts, or anything that `read_contacts` takes
    rule : SI, Steps, SIR, SIS, RelativeThreshold, AbsoluteThreshold or SIRate
    sources : label or list of labels, optional
        The nodes infected at the start; they can use the contacts at that very time. By default
        each run picks one at random, or none if the rule has noise.
    immune : label or list of labels, optional
        Nodes that cannot be infected. They still count among all nodes in the curves.
    start : float, date, "first" or "random", optional
        A time of the data; on the token and contact clocks, the number of contacts to skip.
    duration : float, optional
        How long each run is followed: by default to the end of the data, or for one period. A
        periodic run of a windowed rule goes on until the cutoff, for t_c, t_f and ρ_f alone.
    periodic : bool, optional
        Whether the contacts repeat for ever.
    clock : str
        On ``"time"``, `gamma` is a rate, and an infection crosses one hop at each timestamp. On
        the others contacts follow one by one, and `gamma` is the chance of recovery at each: for
        every infected node on ``"token"`` (as printed by Peixoto and Gauvin, 2018), and for that
        contact's two nodes on ``"contact"`` (which gives their figures).
    shuffle : str, optional
        Run on a null model of `shuffle`. The runs are shared among 32 to 2,000 realisations, more
        for small data or many runs, and the standard errors include the differences between them.
    away : float, optional
        For the null model ``"presence"``, as in `shuffle`.
    cutoff : float
        The share of the nodes at which `cutoff_times`, t_c, t_f and ρ_f are taken.
    times : array_like, optional
        The times since the start at which to give the curve. By default 201, evenly spaced.
    method : str
        ``"direct"`` passes over every contact. ``"event-driven"`` is exact too, for SI and SIR on
        the time and token clocks. ``"auto"`` takes it where it applies.
    runs : int
    rng : int or Generator, optional

    Returns
    -------
    Replay
        With `mean_size`, the curves, `size_distribution`, `by_node` and `infections`.

    Raises
    ------
    InputError
        If a node is unknown, the start lies outside the data, or the clock does not suit the rule.
    LimitError
        Past 20 million runs.

    Examples
    --------
    >>> spread = simulate.replay("ward.dat", sm.SIR(beta=0.1, gamma=1 / 86_400), rng=1)
    >>> spread.method, spread.sizes.shape, list(spread.infections(0).columns)
    ('event-driven', (1000,), ['node', 'time', 'infector', 'recovery'])
    """
    runs, contacts = integer("runs", runs, most=MAX_REPLAYS), some_contacts(contacts)
    null = (
        None if shuffle is None and away is None else NullModel(contacts, shuffle or "times", away)
    )
    plan = make_plan(
        contacts, rule, sources, immune, cutoff, Timing(clock, start, duration, periodic, times)
    )
    groups = 1 if shuffle is None else _shuffles(contacts, plan, runs)
    bounds, outcomes = np.arange(groups + 1) * runs // groups, np.empty((runs, LOGGED + 1))
    job = _Job(contacts, rule, plan, method, null, draw_key(rng), bounds, outcomes)
    curves = np.empty((min(runs, _KEPT_RUNS), plan.times.size), np.int32)
    method, counts, chances = job.run(curves)
    values, note = _cascade_values(job, cutoff) if isinstance(rule, WindowedRule) else ({}, None)
    notes = [note, caution_on_sample(outcomes[:, SIZE]), null.caution() if null else None]
    if plan.start_spread and plan.period == math.inf:
        notes.append(
            "Runs that start near the end of the data are cut short. Use "
            f"{option('periodic', True)} to repeat the recording."
        )
    going = np.mean(curves[:, -1] > 0) if plan.times[-1] >= plan.duration else 0.0
    if isinstance(rule, SIR) and rule.gamma != 0 and plan.period < math.inf and going >= 0.01:
        notes.append(
            f"After a time of {plan.times[-1]:g}, {going:.0%} of the runs still had somebody "
            f"infected, so these sizes are not final. Give a longer {named('duration')}."
        )
    (curve, cumulative), errors = np.divide(counts.finish(), plan.nodes)
    mean_size, stderr = job.estimate(outcomes[:, SIZE])
    return Replay(
        mean_size=mean_size,
        stderr=stderr,
        **values,
        times=plan.times,
        curve=curve,
        curve_stderr=errors[0],
        cumulative=cumulative,
        cumulative_stderr=errors[1],
        sizes=outcomes[:, SIZE].astype(np.int64),
        cutoff_times=outcomes[:, CUTOFF_TIME].copy(),
        nodes=plan.nodes,
        runs=runs,
        duration=plan.duration,
        clock=clock,
        shuffle=shuffle,
        method=method,
        note=" ".join(filter(None, notes)) or None,
        _curves=curves,
        _contacts=contacts,
        _chances=chances.finish(),
        _sizes_by_source=job.sizes_by_source,
        _log=job.log,
    )
