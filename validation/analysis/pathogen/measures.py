"""What vaccination, isolation and other measures would avert."""

import math
from typing import Any

import numpy as np

from smoulder._plots import panels
from smoulder.notes import Notes
from smoulder.rules.measures import Isolate, Vaccinate
from smoulder.simulate.recordings.comparison import compared, people_under
from smoulder.simulate.recordings.people import People
from smoulder.simulate.recordings.scene import Scene
from smoulder.validation.analysis.pathogen.assumptions import length
from smoulder.validation.analysis.pathogen.course import Headline
from smoulder.validation.analysis.pathogen.study import Study
from smoulder.validation.analysis.wording import leaders, listed, supported
from smoulder.validation.page import Plot, Section

TITLE = "What measures would avert"
_GROUPS = 4
"""So many of the largest groups are vaccinated in turn."""
_DOSES, _ISOLATED = 0.2, 0.8
"""The doses are for at most this share of all people, and this share of the cases is isolated."""


def default_measures(scene: Scene) -> dict[str, People]:
    """The same doses for each of the largest groups and for anybody, and isolation."""
    roster, unit = scene.people.roster, scene.whole.unit
    members = np.bincount(roster.group_of + 1)[1:]
    largest = np.argsort(-members, kind="stable")[: _GROUPS if members.size > 1 else 0]
    largest = largest[members[largest] >= members.max(initial=0) / 3]
    doses = int(members[largest].min(initial=math.ceil(_DOSES * scene.whole.nodes)))
    plans: dict[str, Any] = {
        f"vaccinate {doses:,} of the group {roster.groups[k]}": Vaccinate(
            doses, group=roster.groups[k]
        )
        for k in largest
    }
    plans[f"vaccinate {doses:,} of all, at random"] = Vaccinate(doses)
    after = scene.periods[1] / 3 if scene.periods[1] < math.inf else scene.loop / 4
    name = f"isolate {_ISOLATED:.0%} of cases after {length(after, unit)}"
    return people_under(scene, plans | {name: Isolate(after, _ISOLATED)})


def _verdict(measures: list[Any], baseline: Any) -> str:
    averted, errors = np.transpose([(each.averted, each.averted_stderr) for each in measures])
    best = measures[averted.argmax()]
    if not best.averted > 3 * best.averted_stderr:
        return "None of the measures clearly averts any cases."
    top = leaders(averted, np.hypot(errors, best.averted_stderr))
    cases = supported(baseline.mean_size, baseline.stderr)
    named = listed([f"“{measures[k].name}” ({supported(averted[k], errors[k])})" for k in top])
    if len(measures) == 1:
        return (
            f"Of {cases} cases on average, “{best.name}” averts {supported(averted[0], errors[0])}."
        )
    alike = ", and about equally many" * (len(top) > 1)
    return f"Of {cases} cases on average, the most are averted by {named}{alike}."


def _best_doses(measures: list[Any]) -> str:
    averted, errors = np.transpose([(each.averted, each.averted_stderr) for each in measures])
    top = leaders(averted, np.hypot(errors, errors[averted.argmax()]))
    if len(top) == len(measures) or not averted.max() > 3 * errors[averted.argmax()]:
        return "Dose for dose, it makes no clear difference who is vaccinated."
    names = listed([f"“{measures[k].name}” ({supported(averted[k], errors[k])})" for k in top])
    return f"Dose for dose, {names} {'do' if len(top) > 1 else 'does'} best."


def measures_section(
    study: Study, main: Headline, scenarios: dict[str, People] | None
) -> tuple[Section, str, list[dict[str, Any]], Notes]:
    """The section, its finding, a row for each measure, and their notes."""
    introduction = "Each measure holds from the start."
    if chosen_here := not scenarios:
        scenarios = default_measures(study.scene)
        introduction += (
            " A dose protects fully. The delay of isolation counts from becoming infectious."
        )
    runs = study.runs(4 / (len(scenarios or ()) + 1), 400, main.job.sizes.size)
    found = compared(study.scene, scenarios or {}, runs, main.job.key, main.values["large"])
    figure, (ax,) = panels(width=6.2, height=0.7 * (len(found.measures) + 1) + 0.9)
    found.plot(ax)
    caption = f"Each bar is the mean of {runs:,} outbreaks, with two standard errors."
    plot = Plot("measures", "Cases under each measure", caption, figure, found.to_frame())
    text = _verdict(found.measures, found.baseline)
    if chosen_here and len(doses := found.measures[:-1]) > 1:
        text += f" {_best_doses(doses)}"
    introduction += "".join(f" {note}" for note in found.notes if note.code == "source-unprotected")
    rows = [
        {
            name: value
            for name, value in each.to_dict().items()
            if value is not None and name != "note"
        }
        for each in found.measures
    ]
    notes = tuple(note for note in found.notes if note.code in ("not-settled", "bare-time"))
    return Section(TITLE, f"{text} {introduction}", [plot]), text, rows, notes
