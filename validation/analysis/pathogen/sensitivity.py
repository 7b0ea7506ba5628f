"""How much the answer leans on the calendar, the direction and the days that were recorded."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from smoulder._printing import plus_minus
from smoulder._runtime.streams import draw_key
from smoulder._units import SECONDS
from smoulder.contacts import Contacts
from smoulder.contacts.calendar import make_calendar
from smoulder.simulate.recordings.days import FEWEST_DAYS, day_spread
from smoulder.simulate.recordings.job import Job
from smoulder.simulate.recordings.scene import Scene
from smoulder.validation.analysis.pathogen.assumptions import CALENDAR_WORDS
from smoulder.validation.analysis.pathogen.course import Headline, time_to, with_times
from smoulder.validation.analysis.pathogen.study import Study
from smoulder.validation.analysis.wording import duration, rounded, supported
from smoulder.validation.page import Finding, Section

TITLE = "How much this leans on what was assumed"
_OWN_WEEKS = 21
"""A recording of more days than this has weekends of its own, so none are added to it."""
_RANGE = " That range need not hold the value above, since the other days then come round sooner."


def _rescheduled(scene: Scene, contacts: Contacts, name: str) -> Scene:
    timing = scene.timing._replace(calendar=name, times=None)
    return replace(scene, whole=contacts, calendar=make_calendar(contacts, name), timing=timing)


def _others(scene: Scene, other_way: Contacts | None) -> Iterator[tuple[str, Scene]]:
    """The same pathogen under each other assumption that the data allow."""
    contacts, name = scene.whole, scene.timing.calendar or "span"
    if contacts.unit_seconds:
        days = (contacts.end - contacts.start) * contacts.unit_seconds / SECONDS["d"]
        for other in ("days", "weekdays" if days <= _OWN_WEEKS else "span"):
            if other != name and (
                other == "weekdays" or make_calendar(contacts, other).length != scene.loop
            ):
                yield f"{CALENDAR_WORDS[other]} ({other})", _rescheduled(scene, contacts, other)
                break
        if days < 1 and name != "span":
            yield f"{CALENDAR_WORDS['span']} (span)", _rescheduled(scene, contacts, "span")
    if other_way is not None:
        way = "only from sender to receiver" if other_way.directed else "both ways"
        yield f"infection passes {way}", _rescheduled(scene, other_way, name)


def _between_days(study: Study, job: Job) -> tuple[str, dict[str, Any] | None]:
    scene, basis = job.scene, ""
    if scene.whole.unit is None:
        return "The spread between recorded days is left out, since the unit is not known.", None
    name = scene.timing.calendar
    if name in (None, "span"):
        name, basis = "days", " on whole days"
    job = replace(job, scene=_rescheduled(scene, scene.whole, name or "days"))
    days = int((job.scene.calendar.contacts_by_day() > 0).sum())  # type: ignore[union-attr]
    if days < FEWEST_DAYS:
        return (
            "With fewer than three recorded days, there is no telling how much other days would "
            "differ. In longer recordings they moved the mean size by up to 20%."
        ), None
    spread = day_spread({"outbreak": job}, study.runs(1.5 / min(days, 14), 100, 20_000), ())
    low, high, error = spread.size_low[0], spread.size_high[0], spread.size_error[0]
    part = "day" if spread.days == len(spread.by_day()) else "block of days"
    text = (
        f"Leaving out one recorded {part} at a time gives mean sizes from {rounded(low)} to "
        f"{rounded(high)}{basis}."
    )
    doubt = max(error, spread.by_day().stderr.mean())
    text += f" Another recording of this length might differ by about {rounded(doubt, 1)}."
    if high - low < 0.01 * high:
        text = f"Leaving out one recorded {part} at a time moves the mean size by under 1%."
    return text, {"days": spread.days, "low": low, "high": high, "error": error}


def sensitivity(
    study: Study, main: Headline, other_way: Contacts | None
) -> tuple[Section, str, dict[str, Any]]:
    """The section, its paragraph, and its values."""
    keys = ("mean_size", "mean_size_stderr", "probability", "probability_stderr")
    half = main.values.get("half_time", np.nan)
    rows: list[Any] = [("as above", *(main.values[key] for key in keys), half)]
    large = main.values["large"]
    for name, scene in _others(study.scene, other_way):
        scene = with_times(scene, main.job.plan.times[:-1])
        job = Job.of(scene, study.runs(0.5, 200, 20_000), draw_key(study.rng), batches=2)
        ever = job.run().curves.group_means()[:, 1]
        time = time_to(0.5, job.plan.times, ever)[0] if half > 0 and job.sizes.max() > 1 else np.nan
        rows.append((name, *job.estimate(job.sizes), *job.estimate(job.sizes >= large), time))
    table = pd.DataFrame(rows, columns=["assumption", *keys, "half_time"])
    unit, recovering = study.scene.whole.unit, study.scene.periods[1] < np.inf
    times = [duration(time, unit) if time > 0 else "" for time in table.half_time]
    sentences = [
        f"If {name.partition(' (')[0]}, the mean size is {supported(size, error)}"
        + ("." if recovering or not time else f", and half of the infections happen within {time}.")
        for (name, size, error, *_), time in zip(rows[1:], times[1:], strict=True)
    ]
    days, spread = _between_days(study, main.job)
    shown = pd.DataFrame(
        [(name, plus_minus(a, b), plus_minus(100 * c, 100 * d)) for name, a, b, c, d, _ in rows],
        columns=["If", "Mean cases", "Large outbreaks, %"],
    )
    shown["Half of the infections within"] = times
    text = "The chance that a contact infects is the same in each row."
    items = [Finding("Other assumptions", text, table, "assumptions", shown=shown)] * (
        len(rows) > 1
    )
    section = Section(TITLE, "", [*items, Finding("Other days", days + _RANGE * bool(spread))])
    values = {"assumptions": table.to_dict("records"), "day_spread": spread}
    return section, " ".join([*sentences, days] if spread else sentences), values
