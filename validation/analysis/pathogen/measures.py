"""What vaccination, isolation and other measures would avert."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from smoulder._plots import panels
from smoulder.notes import Notes
from smoulder.rules.measures import Isolate, Measure, Vaccinate
from smoulder.simulate.recordings.comparison import Comparison, compared
from smoulder.simulate.recordings.scene import Scene
from smoulder.validation.analysis.pathogen.assumptions import length
from smoulder.validation.analysis.pathogen.course import Headline
from smoulder.validation.analysis.pathogen.study import Study
from smoulder.validation.analysis.wording import leaders, listed, percent, supported
from smoulder.validation.page import Plot, Section

TITLE = "What measures would avert"
_GROUPS = 4
"""So many of the largest groups are vaccinated in turn."""
_DOSES, _ISOLATED = 0.2, 0.8
"""The doses are for at most this share of all people, and this share of the cases is isolated."""


Scenarios = dict[str, tuple[Measure, ...]]


def _words(measure: Any, scene: Scene) -> str:
    groups = getattr(measure, "group", None)
    groups = listed([str(name) for name in groups]) if isinstance(groups, tuple) else groups
    if isinstance(measure, Isolate):
        delay = length(scene.whole.length_of("after", measure.after, zero=True), scene.whole.unit)
        return f"isolating {measure.share:.0%} of cases after {delay}"
    if isinstance(measure, Vaccinate):
        amount = f"{measure.doses:,}" if measure.share is None else f"{measure.share:.0%}"
        works = f" with {measure.efficacy:.0%} efficacy" * (measure.efficacy < 1)
        return f"vaccinating {amount} {'at random' if groups is None else f'of {groups}'}{works}"
    kind = {"all": "", "between": " between groups", "within": " within groups"}[measure.contacts]
    whose = "" if groups is None else f" for {groups}"
    return f"cutting transmission{kind}{whose} by {measure.by:.0%}"


def _in_words(measures: tuple[Measure, ...], scene: Scene) -> str:
    return " + ".join(_words(measure, scene) for measure in measures)


def default_measures(scene: Scene) -> Scenarios:
    """The same doses for each of the largest groups and for anybody, and isolation."""
    roster = scene.people.roster
    members = roster.group_sizes
    largest = np.argsort(-members, kind="stable")[: _GROUPS if members.size > 1 else 0]
    largest = largest[members[largest] >= members.max(initial=0) / 3]
    doses = int(members[largest].min(initial=math.ceil(_DOSES * scene.whole.nodes)))
    plans: list[Measure] = [Vaccinate(doses, group=roster.groups[k]) for k in largest]
    after = scene.periods[1] / 3 if scene.periods[1] < math.inf else scene.loop / 4
    plans += [Vaccinate(doses), Isolate(after, _ISOLATED)]
    return {_words(plan, scene): (plan,) for plan in plans}


def _averts(each: Any) -> str:
    clear = abs(each.averted) > 3 * each.averted_stderr
    count = supported(each.averted, each.averted_stderr) if clear else "next to none"
    text = f"{each.name} averts {count}"
    if each.persistence is not None:
        text += (
            f" and leaves {percent(each.persistence, each.persistence_stderr)} of outbreaks going"
        )
    return text


def _verdict(found: Comparison, doses: list[Any]) -> tuple[str, str]:
    """Two texts: what each measure averts, and whom it is best to vaccinate.

    `doses` are the first measures, which give equal doses to different groups. Without two of them
    the second text is empty.
    """
    shown, cases = found.measures, supported(found.baseline.mean_size, found.baseline.stderr)
    text = f"Of the {cases} people infected on average, "
    if len(doses) < 2:
        return f"{text}{listed(list(map(_averts, shown)))}.", ""
    averted, errors = np.transpose([(m.averted, m.averted_stderr) for m in shown[: len(doses)]])
    who = ["at random" if each.group is None else f"in {each.group}" for each in doses]
    counts = [
        f"{supported(*both)} {name}" for name, *both in zip(who, averted, errors, strict=True)
    ]
    text += f"{_averts(shown[-1])}. Giving {doses[0].doses:,} doses averts {listed(counts)}."
    top = leaders(averted, np.hypot(errors, errors[averted.argmax()]))
    if len(top) == len(doses) or not averted.max() > 3 * errors[averted.argmax()]:
        return text, "Dose for dose, it makes no clear difference who is vaccinated."
    return text, f"Dose for dose, it is best to vaccinate {' or '.join(who[k] for k in top)}."


def measures_section(
    study: Study, main: Headline, given: Scenarios | None
) -> tuple[Section, str, list[dict[str, Any]], Notes]:
    """The section, its finding, a row for each measure, and their notes."""
    scene, introduction = study.scene, "Each measure holds from the start."
    if not (scenarios := given):
        scenarios = default_measures(scene)
        introduction += (
            " A dose protects fully. The delay of isolation counts from becoming infectious."
        )
    runs = study.runs(4 / (len(scenarios) + 1), 400, main.job.sizes.size)
    people = {name: scene.people.under(parts, scene.whole) for name, parts in scenarios.items()}
    found = compared(scene, people, runs, main.job.key, main.values["large"])
    rows = [
        {
            name: value
            for name, value in each.to_dict().items()
            if value is not None and name != "note"
        }
        for each in found.measures
    ]
    # A scenario that is named by its text is put into words. A name of the user's own stays.
    names = [_in_words(parts, scene) if ":" in name else name for name, parts in scenarios.items()]
    worded = [replace(each, name=name) for each, name in zip(found.measures, names, strict=True)]
    found = replace(found, measures=worded)
    figure, (ax,) = panels(width=6.4, height=0.7 * (len(worded) + 1) + 0.9)
    found.plot(ax)
    caption = f"Each bar is the mean of {runs:,} outbreaks."
    plot = Plot("measures", "Cases under each measure", caption, figure, found.to_frame())
    text, best = _verdict(found, [] if given else [plan for (plan,) in scenarios.values()][:-1])
    introduction += "".join(f" {note}" for note in found.notes if note.code == "source-unprotected")
    notes = tuple(note for note in found.notes if note.code in ("not-settled", "bare-time"))
    return Section(TITLE, f"{text} {best} {introduction}", [plot]), text, rows, notes
