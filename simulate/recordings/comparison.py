"""Comparing measures against an outbreak on recorded contacts."""

import math
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from smoulder._checks import integer
from smoulder._plots import axes, literal
from smoulder._printing import plus_minus
from smoulder._runtime.streams import Rng, draw_key
from smoulder._spelling import given
from smoulder._units import Time
from smoulder.contacts.calendar import default_calendar
from smoulder.contacts.clock import Moment
from smoulder.contacts.observation import some_contacts
from smoulder.errors import InputError
from smoulder.networks.graphs import Sources
from smoulder.notes import Note, gather
from smoulder.notes.inputs import hands_on_notes
from smoulder.reading.contacts import ContactsLike
from smoulder.results import Result, result
from smoulder.rules.base import Rule
from smoulder.rules.measures import ScenarioLike, as_scenarios
from smoulder.rules.windowed import WindowedRule
from smoulder.simulate.recordings.calibration import meeting_target
from smoulder.simulate.recordings.cautions import notes_on_runs, notes_on_scene, settled_values
from smoulder.simulate.recordings.days import DaySpread, day_spread
from smoulder.simulate.recordings.engines.choice import engine_method
from smoulder.simulate.recordings.job import MAX_REPLAYS, Job
from smoulder.simulate.recordings.people import Factors, People
from smoulder.simulate.recordings.reproduction import IndexCurve, has_index
from smoulder.simulate.recordings.results import OnRecording, about
from smoulder.simulate.recordings.scene import Scene, Timing, chance_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

BASELINE = "no measure"
_BATCHES = 100
"""The groups' standard errors come from the differences between so many batches of runs."""
_COLOURED_GROUPS = 12


def large_size(nodes: int) -> int:
    """The fewest cases that count as a large outbreak by default: N^(2/3), as at the threshold."""
    return max(2, math.ceil(nodes ** (2 / 3) - 1e-9))


def group_colour(place: int, groups: int) -> Any:
    """The colour of the group at this place among so many, which is the same in every figure."""
    from matplotlib import colormaps

    return colormaps["tab10" if groups <= 10 else "tab20"](place)


@result
class Scenario(Result):
    """The outbreaks under one set of measures. Each value has its standard error.

    Attributes
    ----------
    name : str
    mean_size, stderr : float
        The mean number of people ever infected, the first case included.
    averted : float
        The baseline's mean size less this one's.
    probability : float
        The chance of a large outbreak.
    attack_rates : dict
        The mean share of each group that is infected.
    persistence, prevalence : float or None
        For `SIS`, as in `replay`.
    """

    name: str
    mean_size: float
    stderr: float
    averted: float
    averted_stderr: float
    probability: float
    probability_stderr: float
    persistence: float | None = None
    persistence_stderr: float | None = None
    prevalence: float | None = None
    prevalence_stderr: float | None = None
    attack_rates: dict[Hashable, float]
    attack_rates_stderr: dict[Hashable, float]

    def _rows(self) -> list[tuple[str, str]]:
        rows = [row for row in super()._rows() if not row[0].startswith("attack_rates")]
        return rows + [
            (f"attack rate of {group}", plus_minus(rate, self.attack_rates_stderr[group]))
            for group, rate in self.attack_rates.items()
        ]


@result
class Comparison(OnRecording):
    """Outbreaks of one pathogen, without measures and under each scenario.

    Attributes
    ----------
    baseline : Scenario
    measures : list of Scenario
    beta, R_index : float or None
        The pathogen's chance for each contact, and its reproduction number without measures.
    large : int
        The fewest cases that count as a large outbreak.
    duration : float or None
        How long the runs were followed, unless they went on to their end.
    nodes, runs : int
    method : str
    """

    baseline: Scenario
    measures: list[Scenario]
    beta: float | None
    R_index: float | None
    large: int
    duration: float | None
    nodes: int
    runs: int
    method: str
    _jobs: dict[str, Job]
    _group_sizes: dict[Hashable, int]

    _last: ClassVar = ("calendar", "loop", "time_unit")

    def _scenarios(self) -> list[Scenario]:
        return [self.baseline, *self.measures]

    def to_frame(self) -> "pd.DataFrame":
        """A row for each scenario, the baseline first."""
        import pandas as pd

        rows = pd.DataFrame([scenario.to_dict() for scenario in self._scenarios()])
        rows = rows.drop(columns=["attack_rates", "attack_rates_stderr", "note", "notes"])
        return rows.loc[:, [any(value is not None for value in rows[name]) for name in rows]]

    def by_group(self) -> "pd.DataFrame":
        """For each scenario's ``name`` and ``group``: its ``people`` and their ``attack_rate``."""
        import pandas as pd

        rows = [
            (each.name, group, people, each.attack_rates[group], each.attack_rates_stderr[group])
            for each in self._scenarios()
            for group, people in self._group_sizes.items()
        ]
        return pd.DataFrame(rows, columns=["name", "group", "people", "attack_rate", "stderr"])

    def day_spread(self, runs: int | None = None) -> DaySpread:
        """How the sizes and the cases averted change if one recorded day at a time is left out."""
        return day_spread(self._jobs, runs, tuple(self.notes))

    def _rows(self) -> list[tuple[str, str]]:
        rows = []
        for each in self._scenarios():
            text = f"{plus_minus(each.mean_size, each.stderr)} cases"
            if each is not self.baseline:
                text += f", {plus_minus(each.averted, each.averted_stderr)} averted"
            text += (
                f", large with a chance of {plus_minus(each.probability, each.probability_stderr)}"
            )
            rows.append((each.name, text))
        return rows + [row for row in super()._rows() if row[0] not in ("baseline", "measures")]

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw each scenario's mean size as a bar, divided by group, with two standard errors.

        `style` sets the bars' properties. With a ``color`` or a ``label`` they are not divided.
        """
        ax, scenarios = axes(ax), self._scenarios()
        places, sizes = np.arange(len(scenarios)), np.array([each.mean_size for each in scenarios])
        style = {"height": 0.5} | style
        groups, done = self._group_sizes, np.zeros(places.size)
        if 1 < len(groups) <= _COLOURED_GROUPS and not style.keys() & {"color", "label"}:
            for k, (group, people) in enumerate(groups.items()):
                cases = np.array([each.attack_rates[group] * people for each in scenarios])
                colour = group_colour(k, len(groups))
                ax.barh(places, cases, left=done, color=colour, label=literal(group), **style)
                done += cases
            # Given by hand, since matplotlib leaves out labels that begin with an underscore.
            labels = [literal(group) for group in groups]
            ax.legend(ax.containers[-len(groups) :], labels, **_LEGEND)
        style.setdefault("color", "0.65")
        ax.barh(places, sizes - done, left=done, **style)
        errors = [2 * each.stderr for each in scenarios]
        ax.errorbar(sizes, places, xerr=errors, fmt="none", color="black", capsize=3)
        for place, each in enumerate(scenarios):
            text = f"{plus_minus(each.averted, each.averted_stderr)} averted\n" if place else ""
            at = each.mean_size + np.nan_to_num(errors[place]), place
            text += f"{each.probability:.0%} large"
            if each.persistence is not None:
                text += f", {each.persistence:.0%} last"
                text += f" (prevalence {each.prevalence:.0%})" if each.persistence else ""
            ax.annotate(text, at, (5, 0), textcoords="offset points", va="center", size="small")
            name = literal(each.name).replace("+", " + ")
            ax.annotate(name, (0, place - 0.25), (3, 2), textcoords="offset points", va="bottom")
        room = 1.35 if self.baseline.persistence is None else 2
        ax.set(yticks=[], ylim=(places.size - 0.55, -0.7), xlim=(0, room * max(sizes.max(), 1)))
        ax.set_xlabel(
            f"mean cases among {self.nodes:,} people, ± 2 standard errors\n(large: {self.large:,} "
            "or more)"
        )
        return ax


_LEGEND: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "frameon": False}


def _scenario(name: str, job: Job, baseline: Job, large: int) -> Scenario:
    roster = job.scene.people.roster
    totals, values = job.run(groups=True), {}
    values["mean_size"], values["stderr"] = job.estimate(job.sizes)
    values["averted"], values["averted_stderr"] = job.estimate(baseline.sizes - job.sizes)
    values["probability"], values["probability_stderr"] = job.estimate(job.sizes >= large)
    rates, errors = (
        dict(zip(roster.groups, (column / roster.group_sizes).tolist(), strict=True))
        for column in job.per_run(totals.by_group)
    )
    return Scenario(
        name=name,
        **values,
        **settled_values(job),
        attack_rates=rates,
        attack_rates_stderr=errors,
        notes=notes_on_runs(job),
    )


def compared(
    scene: Scene, scenarios: Mapping[str, People], runs: int, key: int, large: int
) -> Comparison:
    """Run a scene as it is, and with the people of each scenario, on the same random numbers."""
    scene, roster = replace(scene, coupled=True), scene.people.roster
    batches = _BATCHES if roster.groups else 1
    jobs = {
        name: Job.of(replace(scene, people=people), runs, key, batches=batches, curve=False)
        for name, people in {BASELINE: scene.people, **scenarios}.items()
    }
    baseline, *others = (_scenario(name, job, jobs[BASELINE], large) for name, job in jobs.items())
    codes = {note.code for note in baseline.notes}
    own = [
        Note(note.code, f"Under {each.name}: {note[0].lower()}{note[1:]}")
        for each in others
        for note in each.notes
        if note.code not in codes
    ]
    if scene.settings.reinfecting:
        text = (
            "A size counts the people who were ever infected, however often. For an infection that "
            "stays, the persistence and the prevalence say more."
        )
        own.append(Note("sizes-count-people", text))
    beta, sizes = chance_of(scene.rule), roster.group_sizes.tolist()
    return Comparison(
        baseline=baseline,
        measures=others,
        beta=beta,
        R_index=IndexCurve(scene)(beta or 0.0) if has_index(scene) else None,
        large=large,
        duration=None if scene.runs_to_the_end else scene.settings.duration,
        nodes=scene.whole.nodes,
        runs=runs,
        method=engine_method(scene.rule, scene.clock, scene.method),
        **about(scene),
        notes=gather(
            baseline.notes, own, notes_on_scene(scene), *(p.remarks for p in scenarios.values())
        ),
        _jobs=jobs,
        _group_sizes=dict(zip(roster.groups, sizes, strict=True)),
    )


def people_under(scene: Scene, measures: Any) -> dict[str, People]:
    """The people of each scenario that a ``measures=`` argument stands for, by its name."""
    if isinstance(scene.rule, WindowedRule):
        raise InputError("Measures go with SI, Steps, SIR and SIS, and no windowed rule.")
    found: dict[str, People] = {}
    for name, parts in as_scenarios(measures):
        if name in found or name == BASELINE:
            raise InputError(f"Two scenarios are called '{name}': give each once.")
        found[name] = scene.people.under(parts, scene.whole)
    return found


@hands_on_notes(contacts=some_contacts)
def compare(
    contacts: ContactsLike,
    rule: Rule,
    measures: Iterable[ScenarioLike] | Mapping[str, ScenarioLike] | ScenarioLike,
    *,
    R_index: float | None = None,
    attack_rate: float | None = None,
    calendar: str | None = None,
    sources: Sources = None,
    immune: Sources = None,
    susceptibility: Factors = None,
    infectivity: Factors = None,
    start: Moment | None = None,
    duration: Time | None = None,
    shuffle: str | None = None,
    away: Time | None = None,
    large: int | None = None,
    method: str = "auto",
    runs: int | None = None,
    rng: Rng = None,
) -> Comparison:
    """Compare vaccination, isolation and reduced contact with doing nothing.

    All scenarios use the same random numbers, which narrows the errors of their differences.

    Parameters
    ----------
    contacts : Contacts, or anything that `read_contacts` takes
    rule : SIR, SIS, SI or Steps
    measures : list or dict
        The scenarios, with names of your own if it is a dict. Each is a `Vaccinate`, an `Isolate`
        or a `Reduce`, or its text, or several of them as a list or joined by plus signs.
    R_index, attack_rate : float, optional
        A target that the pathogen meets without measures, in place of the rule's chance.
    calendar : {"span", "days", "weekdays"}, optional
        By default as in `calibrate`. Runs start at random times unless `start` is given.
    sources, immune, susceptibility, infectivity, start, duration, shuffle, away, method : optional
        As in `replay`. A random source is drawn from those whom no dose protects.
    large : int, optional
        The fewest cases that count as a large outbreak. By default it is N^(2/3) among N people.
    runs : int, optional
        For each scenario. By default 10,000, or 1,000 without the event-driven engine.
    rng : int or Generator, optional

    Returns
    -------
    Comparison
        With the `baseline`, the `measures`, `to_frame`, `by_group`, `day_spread` and `plot`.

    Raises
    ------
    InputError
        If a group is unknown, or there are more doses than people.

    Examples
    --------
    >>> ward, flu = sm.read_contacts("ward.dat", unit="s"), sm.SIR(period="3d", latent="1d")
    >>> plans = ["vaccinate:doses=5", sm.Isolate("1d")]
    >>> found = simulate.compare(ward, flu, plans, R_index=2, rng=1)
    >>> [(each.name, each.averted > 3) for each in found.measures]
    [('vaccinate:doses=5', True), ('isolate:after=1d', True)]
    """
    recording, key = some_contacts(contacts), draw_key(rng)
    people = People.of(recording, sources, immune, susceptibility, infectivity)
    timing = Timing(calendar or default_calendar(recording), start, duration)
    null = None if shuffle is None and away is None else (shuffle or "times", away)
    scene = Scene.of(recording, rule, people, timing, method=method, shuffle=null)
    scenarios = people_under(scene, measures)
    large = large_size(recording.nodes) if large is None else integer("large", large)
    if large > max(recording.nodes, 2):
        raise InputError(f"{given('large', large)} is more than the {recording.nodes:,} people.")
    runs = None if runs is None else integer("runs", runs, most=MAX_REPLAYS)
    scene, notes = meeting_target(scene, R_index, attack_rate, key)
    runs = runs or (
        10_000 if engine_method(scene.rule, scene.clock, method) == "event-driven" else 1_000
    )
    return compared(scene, scenarios, runs, key, large).with_notes(notes)
