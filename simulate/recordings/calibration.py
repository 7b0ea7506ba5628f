"""Finding the chance of infection that gives a reproduction number or an attack rate."""

import math
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from smoulder._checks import positive, probability, settle
from smoulder._runtime.streams import Rng, draw_key
from smoulder._spelling import given, named, option
from smoulder._units import Time
from smoulder.contacts.calendar import default_calendar
from smoulder.contacts.observation import some_contacts
from smoulder.errors import InputError, ToleranceError
from smoulder.networks.graphs import Sources
from smoulder.notes import Note, gather
from smoulder.notes.inputs import hands_on_notes
from smoulder.reading.contacts import ContactsLike
from smoulder.results import result
from smoulder.rules.base import Rule
from smoulder.rules.per_contact import SI
from smoulder.simulate.recordings.cautions import notes_on_runs, notes_on_scene
from smoulder.simulate.recordings.job import Job
from smoulder.simulate.recordings.people import Factors, People
from smoulder.simulate.recordings.reproduction import IndexCurve, has_index
from smoulder.simulate.recordings.results import OnRecording, about
from smoulder.simulate.recordings.scene import Scene, Timing, chance_of, with_chance

_SCOUTING_RUNS = 400
"""The runs at each chance while the target is being bracketed."""
_PRECISION = 0.004
"""The attack rate is met to this relative standard error, so nearly always to within 1%."""
_MOST_RUNS = 400_000
"""The most runs at one chance. If they do not reach `_PRECISION`, the error says so."""
_STEP = 0.08
"""The slope is measured between chances that are this far to each side, in their logarithm."""
_ROUNDS = 12


@result
class Calibration(OnRecording):
    """A pathogen that meets a target on a recording.

    Attributes
    ----------
    beta, stderr : float
        The chance that a contact infects, and its standard error. That is 0 for a target on
        `R_index`, which is counted and not simulated.
    error : float
        The estimated relative error of `beta`, of either kind.
    rule : Rule
        The given rule with that chance. Replay it on the same `calendar`.
    R_index : float
        At that chance.
    attack_rate : float or None
        The target, if it was one.
    """

    beta: float
    stderr: float
    error: float
    rule: Rule
    R_index: float
    attack_rate: float | None

    _last: ClassVar = ("calendar", "loop", "time_unit")


def _remedy(scene: Scene) -> str:
    """What to do about a target that is too high, with the notes that may explain why it is."""
    causes = ("period-below-tick", "bare-time", "stray-times", "calendar-days-without-contacts")
    notes = gather(notes_on_scene(scene), scene.whole.notes)
    return " ".join(
        ["give a lower one, or a longer period.", *(n for n in notes if n.code in causes)]
    )


def _for_index(scene: Scene, target: float) -> tuple[float, float, IndexCurve]:
    """The chance for a target on R_index, its relative error, and the curve."""
    curve = IndexCurve(scene)
    if target > curve(1.0):
        raise InputError(
            f"{given('R_index', f'{target:g}')} cannot be reached on these contacts. The most is "
            f"{curve(1.0):.4g}, at a chance of 1 for each contact: {_remedy(scene)}"
        )
    beta = curve.chance_for(target)
    if isinstance(getattr(scene.rule, "period", None), float):
        return beta, 1e-12, curve
    slope = (target - curve(beta * 0.999)) / 0.001
    doubt = abs(IndexCurve(scene, coarse=True)(beta) - target) + 1e-5 * target
    return beta, doubt / slope if slope else math.inf, curve


class _AttackRate:
    """The search for an attack rate: bracket it roughly, and then take Newton steps.

    The steps are in the logarithm of the chance, and each has fresh runs.
    """

    def __init__(self, scene: Scene, target: float, key: int) -> None:
        self._scene, self._target = scene, target
        self._keys = np.random.default_rng([key, 2])
        self.last: Job

    def _rates(self, log_beta: float, runs: int, key: int) -> Any:
        scene = self._scene.at_chance(min(math.exp(log_beta), 1.0))
        self.last = Job.of(scene, runs, key, curve=False)
        self.last.run()
        return self.last.sizes / scene.whole.nodes

    def _unreachable(self, tried: dict[float, float]) -> float:
        """Refuse the target, unless more runs show that the best chance tried does reach it."""
        best = max(tried, key=lambda log_beta: (tried[log_beta], log_beta))
        rates = self._rates(best, 25 * _SCOUTING_RUNS, draw_key(self._keys))
        if rates.mean() >= self._target:
            return best
        raise InputError(
            f"{given('attack_rate', f'{self._target:g}')} cannot be reached on these contacts. The "
            f"most is about {rates.mean():.3g}, at a chance of {math.exp(best):.3g} for each "
            f"contact: {_remedy(self._scene)}"
        )

    def _bracket(self, first: float) -> float:
        key, here = draw_key(self._keys), first
        tried = {here: self._rates(here, _SCOUTING_RUNS, key).mean()}
        step = 0.4 if tried[here] < self._target else -0.4
        while (tried[here] < self._target) == (step > 0):
            if here == 0 and step > 0:
                return self._unreachable(tried)
            before, here = here, min(here + step, 0.0)
            tried[here] = self._rates(here, _SCOUTING_RUNS, key).mean()
            step *= 1.15
        share = (self._target - tried[before]) / (tried[here] - tried[before])
        return before + share * (here - before)

    def find(self, first: float) -> tuple[float, float]:
        """The chance and its relative standard error, from a first guess."""
        here, runs, width = self._bracket(math.log(first)), 4 * _SCOUTING_RUNS, _STEP
        for _ in range(_ROUNDS):
            key, top = draw_key(self._keys), min(here + width, 0.0)
            few = max(runs // 8, 4 * _SCOUTING_RUNS)
            rises = self._rates(top, few, key) - self._rates(top - 2 * width, few, key)
            slope, slope_error = rises.mean() / (2 * width), rises.std() / (2 * width * few**0.5)
            if slope <= 3 * slope_error:  # The curve is flat here, so look further to each side.
                width *= 2
                continue
            rates = self._rates(here, runs, draw_key(self._keys))
            step, error = (self._target - rates.mean()) / slope, rates.std() / runs**0.5
            needed = min(math.ceil((rates.std() / (_PRECISION * self._target)) ** 2), _MOST_RUNS)
            if here == 0 and step * slope > 3 * error:
                self._unreachable({0.0: 0.0})
            here = min(here + min(max(step, -4 * width), 4 * width), 0.0)
            doubt = abs(step) * math.hypot(slope_error, slope * step)
            if runs >= 0.8 * needed and doubt <= max(error, _PRECISION * self._target) / 2:
                return math.exp(here), math.hypot(error, doubt) / slope
            runs = max(runs, min(needed, 8 * runs))
        raise ToleranceError(
            f"The attack rate hardly changes with the chance of infection near {self._target:g}, "
            "so it does not determine that chance: give a target further from its limits."
        )


def calibrated(scene: Scene, index: Any, attack_rate: Any, key: int) -> Calibration:
    """Meet a target in a scene, from a random person and on the unshuffled recording."""
    if (index is None) == (attack_rate is None):
        raise InputError(f"Give one target: either {named('R_index')} or {named('attack_rate')}.")
    if not has_index(scene):
        raise InputError(
            "A calibration finds the chance that a contact infects, so it needs the rule SI, SIR "
            f"or SIS, and {option('clock', 'time')}."
        )
    timing = scene.timing._replace(start="random") if scene.calendar else scene.timing
    people, notes = replace(scene.people, sources=None), []
    scene = replace(scene.at_chance(1.0), people=people, timing=timing, shuffle=None, coupled=False)
    if index is not None:
        beta, error, curve = _for_index(scene, positive("R_index", index))
    else:
        least = 1 / scene.whole.nodes
        if (attack_rate := probability("attack_rate", attack_rate)) <= least:
            raise InputError(
                f"{given('attack_rate', f'{attack_rate:g}')} cannot be reached: the first case "
                f"alone is a share of {least:.3g}. Give a higher one."
            )
        curve, search = (
            IndexCurve(scene),
            _AttackRate(replace(scene, coupled=True), attack_rate, key),
        )
        guess = min(1.2, attack_rate / least - 1)
        beta, error = search.find(curve.chance_for(guess) if curve(1.0) > guess else 1.0)
        notes += notes_on_runs(search.last)
    if people.immune.size or people.differ:
        text = (
            "The target was met with the given immunity, susceptibility and infectivity in place, "
            "so the chance for each contact makes up for them. To see what they change, calibrate "
            "without them."
        )
        notes.append(Note("calibration-setting", text))
    return Calibration(
        beta=beta,
        stderr=0.0 if index is not None else beta * error,
        error=error,
        rule=with_chance(scene.rule, beta),
        R_index=curve(beta),
        attack_rate=attack_rate,
        **about(scene),
        notes=gather(notes, notes_on_scene(scene.at_chance(beta))),
    )


def meeting_target(
    scene: Scene, index: Any, attack_rate: Any, key: int
) -> tuple[Scene, list[Note]]:
    """The scene at the chance that meets a target, if one is given; and what to say about that."""
    if index is None and attack_rate is None:
        scene.rule.check_complete()
        return scene, []
    if chance_of(scene.rule) is not None and scene.rule != SI():
        target = named("R_index" if index is not None else "attack_rate")
        raise InputError(
            f"The rule has a chance of infection, and {target} would replace it: leave one out."
        )
    found = calibrated(scene, index, attack_rate, key)
    notes = [note for note in found.notes if note.code == "calibration-setting"]
    if attack_rate is not None:
        if scene.people.sources is not None or (scene.calendar and not scene.settings.start_spread):
            text = (
                "The attack rate was met for a random first case at a random time. From the given "
                "sources or start it is another."
            )
            notes.append(Note("calibration-setting", text))
        text = (
            f"beta was found by simulation, to a standard error of {found.error:.1%}. The other "
            "standard errors take it as exact."
        )
        notes.append(Note("calibrated-by-simulation", text))
    return scene.at_chance(found.beta), notes


@hands_on_notes(contacts=some_contacts)
def calibrate(
    contacts: ContactsLike,
    rule: Rule,
    *,
    R_index: float | None = None,
    attack_rate: float | None = None,
    calendar: str | None = None,
    immune: Sources = None,
    susceptibility: Factors = None,
    infectivity: Factors = None,
    duration: Time | None = None,
    rng: Rng = None,
) -> Calibration:
    """Find the chance for each contact that gives a reproduction number or an attack rate.

    Outbreaks start from a random person at a random time, on the recording played in a loop.

    Parameters
    ----------
    contacts : Contacts, or anything that `read_contacts` takes
    rule : SIR, SIS or SI
        The pathogen's periods. Its own chance of infection may be left out, and is not used.
    R_index : float, optional
        The mean number of people whom a random person would infect directly, if nobody else could.
    attack_rate : float, optional
        In place of `R_index`: the mean share of all people that is infected, over all outbreaks,
        small ones and the first case included. It is met to a standard error of 0.4% of itself.
    calendar : {"span", "days", "weekdays"}, optional
        As in `replay`. By default it is ``"days"`` if the unit is known and the recording has a
        daily rhythm or is shorter than a day, and otherwise ``"span"``.
    immune, susceptibility, infectivity, duration : optional
        As in `replay`. The target is met with these in place.
    rng : int or Generator, optional

    Returns
    -------
    Calibration
        With `beta`, its error, and the `rule` that has it.

    Raises
    ------
    InputError
        If the target cannot be reached. The message gives the most that can.

    Examples
    --------
    >>> ward = sm.read_contacts("ward.dat", unit="s")
    >>> flu = simulate.calibrate(ward, sm.SIR(period="3d", latent="1d"), R_index=2)
    >>> round(simulate.replay(ward, flu.rule, calendar=flu.calendar).R_index, 6)
    2.0
    """
    recording = some_contacts(contacts)
    people = People.of(recording, None, immune, susceptibility, infectivity)
    timing = Timing(calendar or default_calendar(recording), duration=duration)
    scene = Scene.of(recording, rule, people, timing)
    found = calibrated(scene, R_index, attack_rate, draw_key(rng))
    ready = with_chance(rule, found.beta)
    settle(ready, calibrated_on=timing.calendar)
    return replace(found, rule=ready)
