"""What a user must know about outbreaks on a recording, and how an infection that stays settles."""

import math
from collections.abc import Iterator

import numpy as np

from smoulder._spelling import named, option
from smoulder._units import readable
from smoulder.contacts.ticks import least_step
from smoulder.notes import Note
from smoulder.rules.per_contact import SIS
from smoulder.rules.windowed import WindowedRule
from smoulder.simulate._runs.cautions import caution_on_sample
from smoulder.simulate.recordings.engines.records import END, FOURTH, GOING, THIRD, TIME
from smoulder.simulate.recordings.job import Job
from smoulder.simulate.recordings.scene import Scene, chance_of

_DRIFT = 0.05
"""A prevalence has not settled if it clearly moves by this share between the last two quarters."""
_DYING = 0.1
"""Nor has it if this share of the runs that get halfway die out in the second half."""
_SHORTEST_SETTLING = 5
"""Nor if the runs last fewer mean infectious periods than this."""


def _length(scene: Scene, time: float) -> str:
    if scene.clock != TIME:
        return f"{readable(time, None)} contacts"
    return readable(time, scene.whole.unit) + ("" if scene.whole.unit else " units of time")


def notes_on_scene(scene: Scene) -> Iterator[Note]:
    """The notes that need no run."""
    yield from scene.people.notes(chance_of(scene.rule))
    yield from scene.notes
    yield from scene.calendar.notes if scene.calendar else ()
    if scene.null is not None and (caution := scene.null.caution()):
        yield caution
    if scene.clock != TIME:
        return
    contacts, infectious = scene.recording, scene.periods[1]
    windowed = isinstance(scene.rule, WindowedRule)
    if (time := scene.rule.window if windowed else infectious) < least_step(contacts) < math.inf:
        yield Note(
            "period-below-tick",
            f"The {'window' if windowed else 'infectious period'}, {_length(scene, time)}, is "
            f"shorter than one tick of the data, {_length(scene, least_step(contacts))}, so it "
            "seldom holds a contact.",
        )
    recorded = contacts.end - contacts.start
    if contacts.observed and scene.calendar and scene.calendar.name != "span":
        recorded = min(recorded, scene.calendar.time_with_contacts())
    if scene.calendar is not None and recorded < infectious < math.inf:
        yield Note(
            "short-recording",
            f"The infectious period, {_length(scene, infectious)}, is longer than the recording, "
            f"{_length(scene, recorded)}. A loop repeats the same partners, so it understates "
            "outbreaks: on real recordings by 20 to 40% from a single day, and by up to 20% from "
            "two.",
        )


def _cut_short(job: Job) -> Note | None:
    scene, plan = job.scene, job.plan
    to_the_data_end = plan.period == math.inf and scene.timing.duration is None
    if isinstance(scene.rule, WindowedRule | SIS):
        return None
    if scene.periods[1] == math.inf and to_the_data_end:
        return None  # Nobody recovers, and the question is how far it gets within the recording.
    going, runs = job.outcomes[:, GOING] > 0, len(job.outcomes)
    if plan.period == math.inf and plan.clock == TIME:
        going = (
            job.outcomes[:, END] + job.starts
            > np.minimum(job.starts + plan.duration, scene.whole.end) + plan.blur
        )
    if not (count := np.count_nonzero(going & (job.sizes < plan.susceptible.size))):
        return None
    share = (
        f"{count / runs:.0%} of the runs" if count >= runs / 100 else f"{count:,} of {runs:,} runs"
    )
    when, remedy = f"After {_length(scene, plan.duration)}", f"Give a longer {named('duration')}."
    if plan.period == math.inf and (to_the_data_end or plan.start_spread):
        when = "When the recording ended" if to_the_data_end else "When they ended"
        loop = option("calendar", "days" if scene.whole.unit else "span")
        remedy = f"Use {loop if plan.clock == TIME else option('periodic', True)} to repeat it."
    return Note(
        "cut-short",
        f"{when}, {share} still had somebody infected, so these sizes are not final. {remedy}",
    )


def settled_values(job: Job) -> dict[str, float]:
    """The persistence and the prevalence of `SIS`, with their errors. Other rules have neither."""
    if not job.plan.reinfecting or not job.plan.duration:
        return {}
    going, values = job.outcomes[:, GOING] > 0, {}
    infected = job.outcomes[:, [THIRD, FOURTH]].sum(1) / (job.plan.duration / 2 * job.plan.nodes)
    values["persistence"], values["persistence_stderr"] = job.estimate(going)
    values["prevalence"], values["prevalence_stderr"] = job.estimate(infected, going)
    return values


def drift(job: Job) -> float:
    """The clear change in the time that `SIS` spends infected from the third quarter on, or 0."""
    going, last = job.outcomes[:, GOING] > 0, job.outcomes[:, FOURTH]
    rise, error = job.estimate(last - job.outcomes[:, THIRD], going)
    return rise if going.any() and abs(rise) > max(3 * error, _DRIFT * last[going].mean()) else 0.0


def _unsettled(job: Job) -> Note | None:
    going, duration = job.outcomes[:, GOING] > 0, job.plan.duration
    after = f"after {_length(job.scene, duration)}"
    if not going.any():
        return Note("died-out", f"No run is still going {after}, so there is no prevalence.")
    halfway = np.count_nonzero(job.outcomes[:, END] > duration / 2)
    if rise := drift(job):
        cause = f"the prevalence is still {'rising' if rise > 0 else 'falling'}"
    elif duration < _SHORTEST_SETTLING * job.scene.periods[1]:
        cause = f"that is less than {_SHORTEST_SETTLING} infectious periods"
    elif going.sum() < (1 - _DYING) * halfway:
        return Note(
            "not-settled",
            f"The infection is still dying out {after}: {1 - going.sum() / halfway:.0%} of the "
            "runs that got halfway have ended since. So the persistence depends on the duration.",
        )
    else:
        return None
    looped = job.plan.period < math.inf
    remedy = f"a longer {named('duration')}" if looped else named("calendar")
    return Note("not-settled", f"The infection has not settled {after}: {cause}. Give {remedy}.")


def notes_on_runs(job: Job) -> list[Note]:
    """The notes on a job that has been run."""
    notes = [_cut_short(job), caution_on_sample(job.sizes)]
    if job.plan.reinfecting:
        notes.append(_unsettled(job))
    if job.plan.start_spread and job.plan.period == math.inf and not notes[0]:
        text = (
            "Runs that start near the end of the data are cut short. Use "
            f"{option('periodic', True)} to repeat the recording."
        )
        notes.append(Note("late-starts", text))
    return [note for note in notes if note]
