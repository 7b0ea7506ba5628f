"""The pathogen and the calendar that a report assumes, where the user gave none."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from smoulder._spelling import named, option
from smoulder._units import SECONDS, readable
from smoulder.contacts import Contacts
from smoulder.contacts.calendar import default_calendar
from smoulder.contacts.ticks import least_step
from smoulder.notes import Note, Notes, gather
from smoulder.rules.per_contact import SIR, SIS, Recovering, Steps
from smoulder.simulate.recordings.calibration import meeting_target
from smoulder.simulate.recordings.people import People
from smoulder.simulate.recordings.reproduction import IndexCurve, has_index
from smoulder.simulate.recordings.scene import Scene, Timing, chance_of

ASSUMED_INDEX = 2.0
"""The R_index of the pathogen if the user gives neither a chance of infection nor a target."""
_ROOM = 1.15
"""Assumed periods are lengthened until R_index could be this many times the assumed one."""
_LONGER = 4
"""The assumed periods are doubled at most this many times."""
_DAYS = (1, 2, 3, 5, 7, 10, 14, 21, 30, 60, 90, 180, 365)
"""The round numbers of days from which an infectious period is chosen."""
_STRAY_SHARE, _FEWEST_STRAYS = 0.01, 3
"""So many contacts at either end may be strays: this share of all, or at least this number."""
_LOOPS_WITHOUT_RECOVERY, _LOOPS_OF_STEPS = 10_000, 20
"""How many loops stand for "to the end" if nobody recovers. `Steps` passes over every contact."""


@dataclass(frozen=True)
class Wishes:
    """The arguments of `analyze` that describe the pathogen, as in `replay`."""

    rule: Any
    prob: float
    R_index: float | None
    attack_rate: float | None
    calendar: str | None
    susceptibility: Any
    infectivity: Any


def without_strays(contacts: Contacts) -> Contacts:
    """Leave out a few first or last contacts, if a gap longer than all the rest parts them."""
    times, most = contacts.times, max(_FEWEST_STRAYS, int(_STRAY_SHARE * len(contacts)))
    if contacts.observed is not None or len(contacts) < 6 * most:
        return contacts
    far = np.flatnonzero(np.diff(times) > max(times[-most - 1] - times[most], least_step(contacts)))
    first = far[far < most].max(initial=-1) + 1
    last = far[far >= times.size - 1 - most].min(initial=times.size - 1)
    if not (strays := times.size - 1 - last + first):
        return contacts
    kept = contacts.between(times[first] if first else None, times[last])
    kept.notes = tuple(note for note in kept.notes if note.code != "stray-times")
    text = (
        f"{strays:,} {'contact lies' if strays == 1 else 'contacts lie'} far outside the rest, "
        f"which run from {kept.as_stamp(kept.start)} to {kept.as_stamp(kept.end)}. This report "
        f"leaves such strays out. To choose the times yourself, give {named('observed')}."
    )
    return kept.with_notes(Note("strays-left-out", text))


def _suiting_period(contacts: Contacts, calendar: str) -> float:
    """A round infectious period of about a quarter of the recording, and at least a few ticks."""
    early, late = np.quantile(contacts.times, [0.05, 0.95])
    wanted = (
        max((late - early) / 0.9 or contacts.end - contacts.start, 12 * least_step(contacts)) / 4
    )
    day = SECONDS["d"] / (contacts.unit_seconds or math.nan)
    if not (calendar != "span" or wanted >= day):
        return (
            float(f"{wanted:.1g}")
            if math.isnan(day)
            else float(f"{24 * wanted / day:.1g}") * day / 24
        )
    return day * min(_DAYS, key=lambda days: abs(math.log(days * day / wanted)))


def _scene(contacts: Contacts, rule: Any, people: People, calendar: str) -> Scene:
    """A scene in which every outbreak runs to its end."""
    scene = Scene.of(contacts, rule, people, Timing(calendar), coupled=True)
    if scene.periods[1] < math.inf:
        return scene
    loops = _LOOPS_OF_STEPS if isinstance(rule, Steps) else _LOOPS_WITHOUT_RECOVERY
    return replace(scene, timing=Timing(calendar, duration=loops * scene.loop))


def assume(contacts: Contacts, wishes: Wishes, key: int) -> tuple[Scene, Notes]:
    """The scene that a report is about, and the notes on what had to be assumed."""
    calendar, rule = wishes.calendar or default_calendar(contacts), wishes.rule
    people = People.of(contacts, None, None, wishes.susceptibility, wishes.infectivity)
    index, aimed = wishes.R_index, wishes.R_index is not None or wishes.attack_rate is not None
    beta = wishes.prob if wishes.prob < 1 and not aimed else None
    guessed, notes = [], []
    if rule is None:
        shortest = _suiting_period(contacts, calendar)
        for period in shortest * 2.0 ** np.arange(_LONGER + 1):
            rule = SIR(beta, period=period, latent=period / 2)  # type: ignore[arg-type]
            scene = _scene(contacts, rule, people, calendar)
            if beta or IndexCurve(scene)(1.0) >= _ROOM * (index or ASSUMED_INDEX):
                break
        guessed.append("periods that suit the recording's length")
    scene = _scene(contacts, rule, people, calendar)
    if isinstance(rule, Recovering) and rule.beta is None and not aimed:
        index, most = ASSUMED_INDEX, IndexCurve(scene)(1.0)
        guessed.insert(0, f"R_index = {index:g}")
        if most < index:
            scene, index = scene.at_chance(1.0), None
            guessed[0] = f"that every contact infects, since R_index cannot reach {ASSUMED_INDEX:g}"
    if guessed:
        flags = [named("rule"), named("period"), named("latent"), named("R_index")]
        remedy = (
            f"{', '.join(flags[:-1])} and {flags[-1]}" if "-" in flags[0] else "a rule and R_index"
        )
        text = f"The pathogen is made up: this assumes {', and '.join(guessed)}. Give {remedy}."
        notes.append(Note("assumed-pathogen", text))
    scene, more = meeting_target(scene, index, wishes.attack_rate, key)
    return scene, gather(notes, more)


def length(time: float, unit: str | None) -> str:
    """A length of time in words, even if its unit is not known."""
    return readable(time, unit) + ("" if unit else " time units")


def _lasting(time: Any, unit: str | None) -> str:
    if isinstance(time, float):
        return length(time, unit)
    return f"{length(time.mean, unit)} on average"


def pathogen_text(scene: Scene) -> str:
    """The rule in words."""
    rule, unit = scene.rule, scene.whole.unit
    if isinstance(rule, Steps):
        return f"A person is infected at contact number {rule.count} with cases. Nobody recovers."
    chance = np.format_float_positional(chance_of(rule) or 0.0, 3, fractional=False, trim="-")
    text = f"Each recorded contact with a case infects with a chance of {chance}."
    if scene.people.differ:
        text += " That is scaled by each person's susceptibility and infectivity."
    if scene.periods[1] == math.inf:
        return f"{text} Nobody recovers."
    latent, infectious = rule.periods(discrete=False)
    wait = f"latent for {_lasting(latent, unit)}, then " if latent else ""
    after = "can then be infected again" if isinstance(rule, SIS) else "is then immune"
    return f"A case is {wait}infectious for {_lasting(infectious, unit)}, and {after}. {text}"


CALENDAR_WORDS = {
    "span": "the recording repeats without a break",
    "days": "the recorded days repeat, one after another",
    "weekdays": "the recorded days repeat on weekdays, and nobody meets at weekends",
}


def table(scene: Scene, index: float | None) -> dict[str, str]:
    """What is assumed, by name."""
    contacts, rows = scene.whole, {"Pathogen": pathogen_text(scene)}
    if index is not None and has_index(scene) and scene.periods[1] < math.inf:
        rows["R_index"] = f"A random first case would directly infect {index:.2f} people."
    assert scene.calendar is not None
    name, loop = scene.calendar.name, length(scene.loop, contacts.unit)
    rows["Calendar"] = f"{CALENDAR_WORDS[name].capitalize()} ({name}; a loop of {loop})."
    rows["Calendar"] += " The same people stay throughout."
    if contacts.unit is None:
        rows["Calendar"] += f" Give {option('unit', 's')}, or the data's unit, to allow for nights."
    rows["Direction"] = (
        "Infection passes only from the first person of a contact to the second."
        if contacts.directed
        else "Infection passes both ways."
    )
    return rows
