"""The headline: how often an outbreak is large, how many it reaches, and when it peaks."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from smoulder._arrays import Floats, Indices
from smoulder._plots import panels
from smoulder._runtime.streams import draw_key
from smoulder._units import scale_for
from smoulder.notes import Notes, gather
from smoulder.results import mean_and_stderr
from smoulder.rules.per_contact import SIS
from smoulder.simulate.recordings.cautions import (
    drift,
    notes_on_runs,
    notes_on_scene,
    settled_values,
)
from smoulder.simulate.recordings.comparison import large_size
from smoulder.simulate.recordings.engines.records import END, GOING
from smoulder.simulate.recordings.job import Job, Totals
from smoulder.simulate.recordings.scene import Scene
from smoulder.validation.analysis.pathogen.assumptions import length
from smoulder.validation.analysis.pathogen.study import Study, cost_of
from smoulder.validation.analysis.wording import duration, percent, supported
from smoulder.validation.page import Plot

_BATCHES, _PILOT_RUNS, _KEPT_RUNS = 40, 200, 20_000
"""The batches of the main runs, from which errors come; the pilot runs that size them; and the most
runs whose own curves are kept for the plot."""
_AIM, _PROMISE = 0.008, 0.018
"""The mean size's relative standard error: the first if that is quick, and always the second."""
_SECONDS, _MOST_RUNS = 1.5, 400_000
"""The main runs take about this long unless `_PROMISE` needs more, and are never more than this
many."""
_FEWEST_TYPICAL = 30
"""With fewer large outbreaks than this, the page does not describe a typical one."""
_LONGER_SIS = 4
"""Under SIS, runs are followed this many times as long if the prevalence is still drifting."""


@dataclass(frozen=True)
class Headline:
    """The main runs, and what they say."""

    study: Study
    job: Job
    totals: Totals
    values: dict[str, Any]
    text: str
    numbers: list[tuple[str, str]]
    plot: Plot
    notes: Notes


def with_times(scene: Scene, times: Floats) -> Scene:
    """The scene with a curve at 0, at `times`, and at the very end of its runs."""
    end = scene.settings.duration
    times = np.unique(np.append(times[times < end], [0, end]))
    return replace(scene, timing=scene.timing._replace(times=times))


def time_to(share: float, times: Floats, curves: Floats) -> tuple[float, float]:
    """When the mean curve has made `share` of its rise, and the jackknife error of that time."""
    total = curves.sum(0)
    found = np.array(
        [np.interp(c[0] + share * (c[-1] - c[0]), c, times) for c in (total, *(total - curves))]
    )
    return float(found[0]), float(found[1:].std() * math.sqrt(len(curves) - 1))


def _pilot(scene: Scene, rng: np.random.Generator) -> tuple[Study, float, float]:
    """From a few runs: the `Study`, the time that the curve must cover, and sd / mean of sizes."""
    end = scene.settings.duration
    job = Job.of(
        with_times(scene, np.geomspace(1e-7 * scene.loop, end, 400)), _PILOT_RUNS, draw_key(rng)
    )
    ever = job.run().curves.means()[0][1]
    if scene.runs_to_the_end:
        end = 1.3 * float(np.quantile(job.outcomes[:, END], 0.99))
    elif scene.periods[1] == math.inf:
        most = np.interp(0.1 * ever[0] + 0.9 * ever[-1], ever, job.plan.times)
        end = 2 * float(most) if ever[-1] > ever[0] else scene.loop
    times = np.append(np.linspace(0, end, 301), np.geomspace(end / 1e4, end / 30, 60))
    study = Study(with_times(scene, times), cost_of(job), rng)
    return study, end, float(job.sizes.std() / job.sizes.mean())


def _main_runs(study: Study, spread: float) -> tuple[Job, Totals, Indices]:
    """Do enough runs to meet `_PROMISE`. `spread` is the pilot's sd / mean, which may be low."""
    key = draw_key(study.rng)
    runs = study.runs(_SECONDS, 400, max(10_000, int((spread / _AIM) ** 2)))
    while True:
        runs = _BATCHES * math.ceil(min(max(runs, (spread / _PROMISE) ** 2), _MOST_RUNS) / _BATCHES)
        job = Job.of(study.scene, runs, key, batches=_BATCHES)
        curves = np.empty((min(runs, _KEPT_RUNS), job.plan.times.size), np.int32)
        totals, spread = job.run(curves, groups=True), job.sizes.std() / job.sizes.mean()
        if spread / math.sqrt(runs) <= 1.1 * _PROMISE or runs >= _MOST_RUNS:
            return job, totals, curves


def _plot(job: Job, curves: Indices, end: float, kind: str) -> Plot:
    times, unit = job.plan.times, job.scene.whole.unit
    low, high = np.quantile(curves, [0.05, 0.95], axis=0)
    mean = curves.mean(0)
    shown = times <= min(end, times[np.flatnonzero(mean >= mean.max() / 100)[-1]] * 1.05)
    scale, name = scale_for(times[shown][-1], unit)
    table = pd.DataFrame({name or "time": times / scale, "mean": mean, "low": low, "high": high})
    figure, (ax,) = panels(width=5.4, height=3.0)
    ax.plot(times[shown] / scale, mean[shown], color="C0", lw=2)
    ax.fill_between(times[shown] / scale, low[shown], high[shown], color="C0", alpha=0.18, lw=0)
    ax.set(xlabel=f"{name or 'time'} since the first case was infected", ylabel="people infected")
    ax.set(xlim=(0, times[shown][-1] / scale or 1), ylim=(0, None))
    ax.spines[["top", "right"]].set_visible(False)
    caption = (
        "The line is the mean number of people who are infected and have not recovered. At each "
        "time, nine in ten of these outbreaks lie in the band."
    )
    return Plot("epidemic_curve", f"The course of {kind}", caption, figure, table[shown])


def _estimates(job: Job, totals: Totals, curves: Indices, large: int) -> dict[str, Any]:
    sizes, nodes, times = job.sizes, job.plan.nodes, job.plan.times
    found = {"mean_size": job.estimate(sizes), "probability": job.estimate(sizes >= large)}
    found["attack_rate"] = job.estimate(sizes / nodes)
    if (sizes >= large).sum() > 1:
        found["large_size"] = job.estimate(sizes, sizes >= large)
        found["large_attack_rate"] = job.estimate(sizes / nodes, sizes >= large)
    if (sizes > 1).sum() >= 2 * _BATCHES:
        ever = totals.curves.group_means()[:, 1]
        found["half_time"], found["ninety_time"] = (time_to(s, times, ever) for s in (0.5, 0.9))
    typical = curves[sizes[: len(curves)] >= large]
    if job.scene.runs_to_the_end and len(typical) >= _FEWEST_TYPICAL:
        found["peak_time"] = mean_and_stderr(times[typical[:, :-1].argmax(1)])
    values: dict[str, Any] = {"large": large, "runs": sizes.size}
    for name, (value, stderr) in found.items():
        values |= {name: value, f"{name}_stderr": stderr}
    return values | settled_values(job)


def _in_words(job: Job, values: dict[str, Any]) -> tuple[str, list[tuple[str, str]]]:
    """The findings as a paragraph, and as the large numbers with their meanings."""
    unit, large = job.scene.whole.unit, values["large"]

    def both(name: str) -> tuple[float, float]:
        return values[name], values[f"{name}_stderr"]

    def time(name: str) -> str:
        return duration(values[name], unit, values[f"{name}_stderr"])

    mean, chance = supported(*both("mean_size")), percent(*both("probability"))
    text = [
        f"An outbreak from one random person reaches {mean} of the {job.plan.nodes:,} people on "
        "average."
    ]
    numbers = [(chance, f"of outbreaks are large, with {large:,} or more cases")]
    if values["probability"] * values["runs"] >= _FEWEST_TYPICAL:
        rate = percent(*both("large_attack_rate"))
        text.append(
            f"It is large, with {large:,} or more cases, {chance} of the time, and then reaches "
            f"{supported(*both('large_size'))} people on average, or {rate}."
        )
        numbers.append((rate, "of the people are infected in a large one"))
    else:
        count = round(values["probability"] * values["runs"])
        text.append(f"Of {values['runs']:,} outbreaks, {count or 'none'} reached {large:,} people.")
        numbers = [(f"{count} in {values['runs']:,}", numbers[0][1].removeprefix("of "))]
        numbers.append(
            (mean, f"{'case' if mean == '1' else 'cases'} on average, the first included")
        )
    if "peak_time" in values:
        text.append(f"A large outbreak peaks after {time('peak_time')} on average.")
        numbers.append((time("peak_time"), "from its first case to its peak"))
    if "half_time" in values:
        what = "first infections" if job.plan.reinfecting else "infections"
        text.append(
            f"Half of all {what} happen within {time('half_time')}, and nine in ten within "
            f"{time('ninety_time')}."
        )
        numbers += [(time("half_time"), "until half of the infections")] * (len(numbers) < 3)
    if values.get("persistence"):
        lasts, share = percent(*both("persistence")), percent(*both("prevalence"))
        after = length(job.plan.duration, unit)
        text.append(
            f"After {after}, {lasts} of outbreaks are still going, with {share} of the people "
            "infected at any time."
        )
        numbers = [
            (lasts, f"of outbreaks last for {after}"),
            (share, "of the people are then infected at any time"),
            (mean, "people are infected at some time, on average"),
        ]
    return " ".join(text), numbers


def headline(scene: Scene, rng: np.random.Generator) -> Headline:
    """Spread the pathogen until its mean size is known to better than 2%."""
    study, end, spread = _pilot(scene, rng)
    job, totals, curves = _main_runs(study, spread)
    if isinstance(scene.rule, SIS) and drift(job):
        longer = scene.timing._replace(duration=_LONGER_SIS * job.plan.duration)
        study, end, spread = _pilot(replace(scene, timing=longer), rng)
        job, totals, curves = _main_runs(study, spread)
    values = _estimates(job, totals, curves, large := large_size(job.plan.nodes))
    chosen, kind = job.sizes[: len(curves)] >= large, "a large outbreak"
    if job.plan.reinfecting:
        chosen, kind = job.outcomes[: len(curves), GOING] > 0, "an outbreak that lasts"
    if chosen.sum() < _FEWEST_TYPICAL:
        chosen, kind = np.ones_like(chosen), "all outbreaks, small ones included"
    notes, ever = notes_on_runs(job), totals.curves.means()[0][1]
    if scene.periods[1] == math.inf:  # Nobody recovers, so the end is when the spread has stopped.
        late = ever[-1] - np.interp(job.plan.duration / 2, job.plan.times, ever)
        stopped = not hasattr(scene.rule, "count") or late < 0.005 * ever[-1]
        notes = [note for note in notes if note.code != "cut-short" or not stopped]
    return Headline(
        replace(study, cost=cost_of(job)),
        job,
        totals,
        values,
        *_in_words(job, values),
        _plot(job, curves[chosen], end, kind),
        gather(notes, notes_on_scene(scene)),
    )
