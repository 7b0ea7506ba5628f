"""The report's section on how much the timing slows or speeds an outbreak, and why."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import smoulder as sm
from smoulder._plots import panels
from smoulder._units import scale_for
from smoulder.contacts import Contacts
from smoulder.contacts.observation import period, resolution
from smoulder.networks.graphs import Network
from smoulder.simulate.recordings.null_models import NullModel
from smoulder.simulate.recordings.people import People
from smoulder.simulate.recordings.scene import Scene, Timing
from smoulder.solvers.recordings.dar_fit import DARFit
from smoulder.solvers.recordings.gap_fit import GapFit
from smoulder.solvers.recordings.measurements import Measurements
from smoulder.validation.analysis import ladder
from smoulder.validation.analysis.courses import Course, Race, comparison
from smoulder.validation.analysis.description import clear_memory
from smoulder.validation.analysis.fits import law_name
from smoulder.validation.analysis.generated import bursts_contacts, dar_contacts, renewal_contacts
from smoulder.validation.analysis.wording import duration, rounded
from smoulder.validation.page import Finding, Item, Plot, Section

TITLE = "The timing's effect on a strong infection"
_WEAKER = 20
"""The weak pathogen infects this many times less readily than the strong one."""
_NULLS = {
    "poisson": ("Poisson times", "each link's number of events"),
    "times": ("shuffled times", "those numbers, and the overall rhythm"),
    "presence": (
        "presence",
        "the numbers, the rhythm, and when each person first and last appears",
    ),
    "gaps": ("shuffled gaps", "each link's gaps, in another order"),
}

Maker = tuple[str, str, Callable[[], Contacts]]
"""A model's name, what it keeps of the data, and a function that draws contacts from it."""


@dataclass(frozen=True)
class Speed:
    """The section, its finding in words, and the rows of its two tables."""

    section: Section
    text: str
    rows: list[dict[str, Any]]
    steps: list[dict[str, Any]]


def _plot(courses: list[Course], caption: str, unit: str | None) -> Plot:
    times, means = courses[0].times, np.array([course.curves.mean(0) for course in courses])
    progress = (means - means[:, :1]) / (2 * ((courses[0].level or 0.5) - means[:, :1]))
    first = np.argmax(progress.max(0) > 0.01)
    shown = slice(first, max(first + 2, np.count_nonzero(progress.min(0) < 0.97)))
    table, (scale, name) = {"time": times[shown]}, scale_for(times[shown][-1], unit)
    figure, (left, right) = panels(1, 2, width=4.6, height=4.2)
    for place, (course, mean) in enumerate(zip(courses, means[:, shown], strict=True)):
        error = course.curves[:, shown].std(0, ddof=1) / math.sqrt(len(course.curves))
        table |= {course.name: mean, f"{course.name} stderr": error}
        colour = f"C{place - 1}" if place else "k"
        for ax in (
            (left, right) if not place else [right if course.name.startswith("fitted") else left]
        ):
            ax.plot(times[shown] / scale, mean, color=colour, label=course.name)
            band = mean - 2 * error, mean + 2 * error
            ax.fill_between(times[shown] / scale, *band, color=colour, alpha=0.2, lw=0)
    for ax, title in ((left, "null models"), (right, "fitted models")):
        ax.set(
            xlabel=f"{name or 'time'} since the start",
            ylabel="share infected",
            xscale="log",
            title=title,
        )
        ax.legend(
            loc="upper center",
            bbox_to_anchor=(0.5, -0.22),
            ncols=2,
            frameon=False,
            fontsize="small",
        )
    return Plot("outbreak", "The mean outbreak", caption, figure, pd.DataFrame(table))


def _fitted(
    found: Measurements, gaps: GapFit | None, dar: DARFit | None, rng: np.random.Generator
) -> list[Maker]:
    events, memory, merge = found.events, clear_memory(found), found.merge
    makers: list[Maker] = []
    if gaps is not None:
        make = partial(renewal_contacts, gaps.gaps, events, rng, merge)
        makers.append((f"fitted {law_name(gaps.law)}", "the graph, and one law for all gaps", make))
    if gaps is not None and memory is not None:
        make = partial(bursts_contacts, gaps, memory, events, rng, merge)
        makers.append(
            (f"fitted bursts with M = {memory:.2g}", "the graph, that law and its memory", make)
        )
    if dar is not None:
        make = partial(dar_contacts, dar, events, merge, rng)
        makers.append((f"fitted DAR({dar.p})", "the graph, and p, q and y", make))
    return makers


def _absence(events: Contacts) -> float:
    """A silence long enough to mean that a node has left: four hours, or else 5% of the data."""
    span = events.end - events.start
    hours = 4 * 3_600 / events.unit_seconds if events.unit_seconds else math.inf
    return hours if span / 400 < hours < span / 2 else float(f"{span / 20:.1g}")


def _scene(events: Contacts, prob: float) -> Scene:
    """SI on the recording in a loop, for as long as any outbreak needs."""
    loop, people = period(events), People.of(events, None, None, None, None)
    times = np.geomspace(0.01 * loop / len(events), min(1e3 / prob, 1e8) * loop, 1_000)
    return Scene.of(events, sm.SI(prob), people, Timing("span", duration=times[-1], times=times))


def _halfway(events: Contacts) -> float:
    """The share infected that lies halfway from one source to all whom it can reach."""
    sizes = np.bincount(Network.from_positions(events.labels, events.link_ends).components)
    return (1 / events.nodes + float(np.sum((sizes / events.nodes) ** 2))) / 2


def outbreak_section(
    found: Measurements,
    fits: tuple[GapFit | None, DARFit | None],
    prob: float,
    away: float | None,
    rng: np.random.Generator,
) -> Speed:
    """Compare the speed of outbreaks on the data, on the null models and on the fitted ones."""
    events, probs = found.events, (prob, prob / _WEAKER)
    batches = int(np.clip(4e6 / len(events), 6, 24))
    race = Race(batches, int(np.clip(1.2e6 / (events.pairs + events.nodes), 8, 300)), rng)
    scenes, level = [_scene(events, chance) for chance in probs], _halfway(events)
    away = away or _absence(events)
    nulls = {kind: NullModel(events, kind, None) for kind in (*_NULLS, "links")}
    nulls["absences"] = NullModel(events, "presence", away)

    def run(name: str, keeps: str, make: str | Callable[[], Contacts], both: bool = False) -> Any:
        make = partial(nulls[make].draw, rng) if isinstance(make, str) else make
        return race.run(name, keeps, make, scenes[: 1 + both], level)

    rungs = [run(*words, kind, True) for kind, words in _NULLS.items()]
    rungs.append(run("data", "everything", lambda: events, True))
    ladders = {chance: [rung[k] for rung in rungs] for k, chance in enumerate(probs)}
    poisson, rhythm, presence, own_gaps, data = ladders[prob]
    silence = duration(away, events.unit)
    keeps = f"presence, less silences of over {silence}"
    (breaks,) = run("presence with absences", keeps, "absences")
    others = run("shuffled links", "every timeline, on another link", "links")
    missing: list[Item] = []
    for name, keeps, make in _fitted(found, *fits, rng):
        try:
            others += run(name, keeps, make)
        except sm.SmoulderError as error:
            missing.append(Finding(f"Left out: the outbreak on the {name}", str(error)))
    courses = [data, poisson, rhythm, own_gaps, *others, presence, breaks]
    table, steps = comparison(courses), ladder.steps_table(ladders)
    text = ladder.explanation(ladders, (silence, breaks))
    if caution := nulls["presence"].caution():
        text += f" {caution}"
    elif caution := nulls["absences"].caution():
        text += f" With those absences, {caution}"
    if data.half_time()[0] < 20 * resolution(events):
        text += " The first lasts only a few ticks of the clock, and makes at most one hop a tick."
    introduction = (
        f"{text} Each outbreak starts from a random person at a random "
        f"time. The recording is played in a loop, every {duration(period(events), events.unit)}. "
        "A null model is the same contacts with some of their timing replaced by chance."
    )
    about = (
        f"When {100 * prob:g}% of events infect. The half time is when the mean curve is "
        "halfway to its final size, in the data's unit of time. The slowdown is the data's half "
        "time over the row's, and low and high bound it with 95% confidence. That covers the "
        "simulation's error, and chance differences between realisations of the row's model. The "
        "slowdown also depends on the yardstick: by a person's mean time to infection, which gives "
        f"stragglers more weight, it is {rounded(data.mean_time() / poisson.mean_time(), 2)} "
        "against Poisson times. The fitted models run on the same graph and clock, with at least "
        "one event on every link."
    )
    caption = (
        f"Each curve has {race.batches} batches of {race.runs} runs, on a fresh shuffle or fresh "
        "generated contacts for each batch. Bands are two standard errors."
    )
    shown = table.copy()
    if events.unit:
        times = zip(table.half_time, table.stderr, strict=True)
        words = [duration(time, events.unit, error) if time > 0 else "" for time, error in times]
        shown.insert(3, "that_is", words)
    items = [
        ladder.ladder_plot(steps),
        Finding("Every null model and fitted model", about, shown, "outbreak_times", digits=3),
        _plot(courses, caption, events.unit),
        *missing,
    ]
    return Speed(
        Section(TITLE, introduction, items),
        text,
        table.drop(columns="keeps").to_dict("records"),
        steps.to_dict("records"),
    )
