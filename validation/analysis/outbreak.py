"""The report's section on how much the timing slows or speeds an outbreak."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

import smoulder as sm
from smoulder import simulate
from smoulder._arrays import Floats
from smoulder._plots import panels
from smoulder.contacts import Contacts
from smoulder.contacts.observation import period, resolution
from smoulder.networks.graphs import Network
from smoulder.solvers.recordings.dar_fit import DARFit
from smoulder.solvers.recordings.gap_fit import GapFit
from smoulder.solvers.recordings.measurements import Measurements
from smoulder.validation.analysis.description import clear_memory
from smoulder.validation.analysis.fits import law_name
from smoulder.validation.analysis.generated import bursts_contacts, dar_contacts, renewal_contacts
from smoulder.validation.analysis.wording import rounded
from smoulder.validation.page import Finding, Item, Plot, Section

TITLE = "An outbreak on these contacts"
_NULLS = {
    "poisson": ("Poisson times", "each link's number of events"),
    "times": ("shuffled times", "those numbers, and the overall rhythm"),
    "gaps": ("shuffled gaps", "each link's gaps, in another order"),
    "links": ("shuffled links", "every timeline, on another link"),
}


@dataclass(frozen=True)
class _Course:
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


def _comparison(courses: list[_Course]) -> pd.DataFrame:
    """Each half time, and the data's over it with a 95% interval.

    The data are one realisation, so the interval takes in how much realisations of a model differ.
    """
    batches = len(courses[0].curves)
    times, errors = np.array([course.half_time() for course in courses]).T
    spreads = errors * np.sqrt([1 + batches * course.chance_share() for course in courses])
    margin = special.stdtrit(batches - 1, 0.975) * np.hypot(spreads, errors[0])
    margin[0], ratio = 0, times[0] / times
    table = {
        "contacts": [course.name for course in courses],
        "keeps": [course.keeps for course in courses],
        "half_time": times,
        "stderr": times * errors,
        "slowdown": ratio,
        "low": ratio * np.exp(-margin),
        "high": ratio * np.exp(margin),
        "mean_time": [course.mean_time() for course in courses],
    }
    return pd.DataFrame(table)


def _against(row: Any, other: str) -> str:
    if math.isnan(row.low):
        return f"could not be timed against {other}"
    interval = f"{rounded(row.low)} to {rounded(row.high)}"
    if row.low <= 1 <= row.high or abs(math.log(row.slowdown)) < 0.1:
        return f"takes about as long as {other} ({interval} times as long)"
    side = "slower" if row.slowdown > 1 else "faster"
    return f"is {side} than {other}, taking {rounded(row.slowdown)} times as long ({interval})"


def _words(table: pd.DataFrame, tick: float) -> tuple[str, str]:
    """The finding in a sentence, and in a paragraph."""
    data, poisson, rhythm, _, _, *models = table.itertuples()
    sentence = f"To its halfway point, an outbreak {_against(poisson, 'at Poisson times')}."
    if data.half_time < 20 * tick:
        sentence += " It lasts only a few ticks of the clock, and one hop a tick itself slows it."
    text = [sentence, f"With the overall rhythm kept, it {_against(rhythm, 'on shuffled times')}."]
    text += [f"It {_against(row, f'on the {row.contacts}')}." for row in models]
    text.append(
        "The half time is when the mean curve has made half of its rise. The slowdown is the "
        "data's half time over the row's, and low and high bound it with 95% confidence. That "
        "covers the simulation's error, and chance differences between realisations of the row's "
        "model. The slowdown also depends on the yardstick: by a node's mean time to infection, "
        "which gives stragglers more weight, it is "
        f"{rounded(data.mean_time / poisson.mean_time, 2)} against Poisson times and "
        f"{rounded(data.mean_time / rhythm.mean_time, 2)} against shuffled times."
    )
    return sentence, " ".join(text)


def _plot(courses: list[_Course], caption: str) -> Plot:
    times, means = courses[0].times, np.array([course.curves.mean(0) for course in courses])
    progress = (means - means[:, :1]) / (2 * (courses[0].level - means[:, :1]))
    first = np.argmax(progress.max(0) > 0.01)
    shown = slice(first, max(first + 2, np.count_nonzero(progress.min(0) < 0.97)))
    table = {"time": times[shown]}
    figure, (left, right) = panels(1, 2, width=4.6, height=3.6)
    for place, (course, mean) in enumerate(zip(courses, means[:, shown], strict=True)):
        error = course.curves[:, shown].std(0, ddof=1) / math.sqrt(len(course.curves))
        table |= {course.name: mean, f"{course.name} stderr": error}
        colour = f"C{place - 1}" if place else "k"
        for ax in (left, right) if not place else [left if place <= len(_NULLS) else right]:
            ax.plot(times[shown], mean, color=colour, label=course.name)
            band = mean - 2 * error, mean + 2 * error
            ax.fill_between(times[shown], *band, color=colour, alpha=0.2, lw=0)
    for ax, title in ((left, "null models"), (right, "fitted models")):
        ax.set(xlabel="time since the start", ylabel="share infected", xscale="log", title=title)
        ax.legend()
    return Plot("outbreak", "The mean outbreak", caption, figure, pd.DataFrame(table))


def _makers(
    found: Measurements, gaps: GapFit | None, dar: DARFit | None, rng: np.random.Generator
) -> dict[tuple[str, str], Callable[[], Contacts]]:
    events, memory = found.events, clear_memory(found)
    makers: dict[tuple[str, str], Callable[[], Contacts]] = {("data", "everything"): lambda: events}
    for kind, words in _NULLS.items():
        makers[words] = partial(simulate.shuffle, events, kind, rng=rng)
    if gaps is not None:
        words = f"fitted {law_name(gaps.law)}", "the graph, and one law for all gaps"
        makers[words] = partial(renewal_contacts, gaps.gaps, events, rng)
    if gaps is not None and memory is not None:
        words = f"fitted bursts with M = {memory:.2g}", "the graph, that law and its memory"
        makers[words] = partial(bursts_contacts, gaps, memory, events, rng)
    if dar is not None:
        words = f"fitted DAR({dar.p})", "the graph, and p, q and y"
        makers[words] = partial(dar_contacts, dar, events, found.merge, rng)
    return makers


def outbreak_section(
    found: Measurements,
    gaps: GapFit | None,
    dar: DARFit | None,
    prob: float,
    rng: np.random.Generator,
) -> tuple[Section, str, list[dict[str, Any]]]:
    """The section, its finding in a sentence, and its table's rows."""
    events = found.events
    loop, nodes = period(events), events.nodes
    batches = int(np.clip(4e6 / len(events), 4, 16))
    runs = int(np.clip(6e5 / (events.pairs + nodes), 4, 250))
    times = np.geomspace(0.01 * loop / len(events), min(1e3 / prob, 1e8) * loop, 1_000)
    sizes = np.bincount(Network.from_positions(events.labels, events.link_ends).components)
    level = (1 / nodes + float(np.sum((sizes / nodes) ** 2))) / 2
    settings: dict[str, Any] = {
        "start": "random",
        "periodic": True,
        "duration": times[-1],
        "times": times,
    }
    settings |= {"runs": runs, "rng": rng}
    courses: list[_Course] = []
    missing: list[Item] = []
    for (name, keeps), make in _makers(found, gaps, dar, rng).items():
        try:
            done = (simulate.replay(make(), sm.SI(prob), **settings) for _ in range(batches))
            curves, errors = np.stack([(one.curve, one.curve_stderr) for one in done], axis=1)
            courses.append(_Course(name, keeps, times, curves, errors, level))
        except sm.SmoulderError as error:
            missing.append(Finding(f"Left out: the outbreak on the {name}", str(error)))

    table = _comparison(courses)
    sentence, text = _words(table, resolution(events))
    caption = (
        f"Each curve has {batches} batches of {runs} runs, on a fresh shuffle or fresh generated "
        "contacts for each batch. Bands are two standard errors."
    )
    introduction = (
        f"SI spreads from a random node at a random time, and each event infects with probability "
        f"{prob:g}. The recording is played in a loop, every {rounded(loop, 6)}. The fitted models "
        "run on the same graph for the same time, with at least one event on every link."
    )
    timed = Finding("How much the timing matters", text, table, "outbreak_times")
    section = Section(TITLE, introduction, [timed, _plot(courses, caption), *missing])
    return section, sentence, table.drop(columns="keeps").to_dict("records")
