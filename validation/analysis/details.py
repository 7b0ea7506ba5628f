"""The second page of a report: the timing of the contacts, and the models that fit it."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._runtime.background import alongside
from smoulder.contacts import Contacts
from smoulder.contacts.observation import link_gaps, sensor_step
from smoulder.contacts.ticks import blur
from smoulder.solvers.recordings.measurements import Measurements
from smoulder.validation.analysis import cascades, description, fits, outbreak
from smoulder.validation.analysis.change_points import change_point_section
from smoulder.validation.page import Finding, Section

T = TypeVar("T")

PARTS = 5
"""How often `second_page` reports its progress."""
FEWEST_EVENTS = 20
"""No outbreak or cascade is simulated on fewer events than this."""
_SLOWEST_SENSOR = 900
"""No sensor is taken to repeat a contact at steps of more seconds than this."""
_SENSOR_EXCESS = 2.5
"""A sensor gives at least this many times as many gaps of one step as of two."""


class Attempts:
    """Does the parts of a report, and keeps the reasons why some could not be done."""

    def __init__(self, advance: Callable[[int], None]) -> None:
        self.reasons: dict[str, str] = {}
        self.advance = advance

    def __call__(self, part: str, work: Callable[[], T]) -> T | None:
        try:
            return work()
        except sm.SmoulderError as error:
            self.reasons[part] = str(error)
            return None
        finally:
            self.advance(1)

    def section(self, title: str, part: str) -> Section:
        return Section(title, f"Left out. {self.reasons[part]}", [])


def enough(events: Contacts, kind: str = "events") -> Contacts:
    """Refuse contacts that are too few to spread on."""
    if len(events) < FEWEST_EVENTS:
        raise sm.InputError(
            f"This needs at least {FEWEST_EVENTS} {kind}, and the data have {len(events)}."
        )
    return events


def sensor_repeats(contacts: Contacts) -> float | None:
    """The step at which a sensor repeated lasting contacts, or None if there is no sign of one.

    Messages on successive days are no such repeats, and nor are chance meetings on a coarse clock.
    """
    if (step := sensor_step(contacts)) is None:
        return None
    if any(note.code == "contacts-repeated" for note in contacts.notes):
        return step
    gaps, slack = link_gaps(contacts)[0], 2 * blur(contacts)
    one, two = (np.count_nonzero(np.abs(gaps - k * step) <= slack) for k in (1, 2))
    quick = step * (contacts.unit_seconds or 0) <= _SLOWEST_SENSOR
    return step if quick and one >= _SENSOR_EXCESS * two else None


@dataclass(frozen=True)
class Settings:
    """The arguments of `analyze` that concern only this page."""

    merge: float | None
    step: Any
    window: Any
    prob: float
    away: float | None


@dataclass(frozen=True)
class SecondPage:
    """What the second page shows, and its values for programs."""

    paragraphs: list[str]
    sections: list[Section]
    values: dict[str, Any]


def _measure(contacts: Contacts, settings: Settings) -> Measurements:
    """Measure, with the mean gap for a window unless one is given."""
    shared = {"merge": settings.merge, "step": settings.step}
    found = solvers.measure(contacts, window=settings.window, **shared)
    if settings.window is None and found.mean_gap < (found.events.end - found.events.start) / 2:
        return solvers.measure(contacts, window=float(f"{found.mean_gap:.2g}"), **shared)
    return found


def _change_point_caveat(segments: dict[str, Any] | None, reasons: dict[str, str]) -> str:
    """The summary's sentence on change points. It takes the note out of `segments`.

    If change points were left out, the note goes into `reasons`, and there is no sentence.
    """
    if segments is None or not (note := segments.pop("note")):
        return ""
    if segments["order"] is None:
        reasons["change points"] = note
        return ""
    count = len(segments["change_points"])
    return f"The pattern of contacts has {count:,} change point{'s' * (count != 1)}. {note}"


def second_page(
    recording: Contacts, settings: Settings, streams: list[np.random.Generator], attempt: Attempts
) -> SecondPage:
    """Measure the contacts, fit models, and compare outbreaks on them. Direction is not used."""
    contacts = recording.undirected()
    found = _measure(contacts, settings)
    null = simulate.shuffle(found.events, "poisson", rng=streams[0])
    poisson = solvers.measure(null, window=found.window, lags=1)

    def race() -> outbreak.Speed:
        enough(found.events)
        return outbreak.outbreak_section(
            found, (gaps, dar), settings.prob, settings.away, streams[1]
        )

    def cascade() -> Section:
        enough(found.events)
        return cascades.cascade_section(found, streams[2])

    with (
        alongside(cascade) as cascade_part,
        alongside(lambda: change_point_section(contacts, streams[3])) as change_part,
    ):
        gaps = attempt("gap laws", lambda: solvers.fit_gaps(contacts, merge=found.merge))
        dar = attempt("DAR(p)", lambda: solvers.fit_dar(contacts, found.step))
        speed = attempt("outbreak", race)
        windows = attempt("cascades", cascade_part)
        changes = attempt("change points", change_part)
    unfitted = [
        Finding(f"Left out: {part}", attempt.reasons[part])
        for part in ("gap laws", "DAR(p)")
        if part in attempt.reasons
    ]
    changing, segments = changes or (attempt.section("Change points", "change points"), None)
    rows = speed.rows if speed else None
    sections = [
        description.data_section(contacts, found),
        speed.section if speed else attempt.section(outbreak.TITLE, "outbreak"),
        changing,
        description.timing_section(found, poisson, dar),
        windows or attempt.section(cascades.TITLE, "cascades"),
        fits.fits_section(gaps, description.clear_memory(found), dar, unfitted, rows),
    ]
    paragraphs = [
        f"{description.burstiness_text(found, poisson)} {description.memory_text(found)}",
        speed.text if speed else "",
        fits.fits_text(gaps, dar, rows),
        _change_point_caveat(segments, attempt.reasons),
    ]
    values = {
        "burstiness": found.burstiness,
        "burstiness_stderr": found.burstiness_stderr,
        "memory": float(found.memory[0]),
        "memory_stderr": float(found.memory_stderr[0]),
        "gaps": fits.gap_values(gaps, rows) if gaps else None,
        "dar": fits.dar_values(dar, rows) if dar else None,
        "ladder": speed.steps if speed else None,
        "slowdown": rows[1]["slowdown"] if rows else None,
        "outbreak": rows,
        "segments": segments,
    }
    return SecondPage([text for text in paragraphs if text], sections, values)
