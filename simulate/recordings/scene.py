"""From the arguments of `replay`, `calibrate` and `compare` to the settings of their runs."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, NamedTuple, Self

import numpy as np

from smoulder._arrays import Floats, as_floats
from smoulder._checks import choice, integer, positive, probability, shown
from smoulder._spelling import given, named, option
from smoulder._units import Span, in_unit
from smoulder.contacts import Contacts
from smoulder.contacts.calendar import Calendar, make_calendar
from smoulder.contacts.ticks import blur, least_step
from smoulder.errors import InputError, LimitError
from smoulder.notes import Note, Notes, gather
from smoulder.questions.table import matching_pair
from smoulder.rules.base import Rule
from smoulder.rules.per_contact import SI, SIR, SIS, Recovering, Steps
from smoulder.rules.windowed import AbsoluteThreshold, RelativeThreshold, SIRate, WindowedRule
from smoulder.simulate._runs.engine import Engine
from smoulder.simulate.recordings.engines.choice import (
    Chances,
    choose_engine,
    engine_method,
    lap_limit,
    mean_periods,
)
from smoulder.simulate.recordings.engines.records import AT_RANDOM, CLOCKS, TIME, ReplaySettings
from smoulder.simulate.recordings.engines.thinning import most_laps
from smoulder.simulate.recordings.null_models import NullModel
from smoulder.simulate.recordings.people import People, bare_time_note

MAX_TIMES = 100_000
_POINTS = 201
_BLURRED_LAPS = 100
"""Rounding is allowed for over so many laps. After more, it may decide a tie."""
_SIS_PERIODS = 20
"""With a calendar, `SIS` is followed for so many mean infectious periods."""
_GENERATIONS = 1_000
"""A run that goes on to its end has room for at least so many mean courses of the infection."""
_RULES = (SI, Steps, SIR, SIS, RelativeThreshold, AbsoluteThreshold, SIRate)


class Timing(NamedTuple):
    """The arguments that say when a run starts, how it proceeds and when it is read."""

    calendar: str | None = None
    start: Any = None
    duration: Any = None
    periodic: bool | None = None
    clock: str = "time"
    times: Any = None


def chance_of(rule: Any) -> float | None:
    """The chance that a contact infects, for the rules that have one."""
    return float(rule.prob) if isinstance(rule, SI) else getattr(rule, "beta", None)


def with_chance(rule: Any, chance: float) -> Any:
    """`rule` with another chance that a contact infects."""
    return replace(rule, prob=chance) if isinstance(rule, SI) else replace(rule, beta=chance)


def even_times(duration: float, clock: int = TIME) -> Floats:
    """The times at which a curve is given by default."""
    grid = np.linspace(0, duration, _POINTS)
    return np.unique(grid if clock == TIME else np.floor(grid))


@dataclass(frozen=True)
class Scene:
    """A pathogen among some people, on a recording that is played once or in a loop.

    `rule` holds its times in the data's unit. `whole` is the recording as it was given.
    """

    whole: Contacts
    rule: Any
    people: People
    timing: Timing
    calendar: Calendar | None
    notes: Notes
    """On the rule as it was given."""
    method: str = "auto"
    cutoff: float = 0.4
    shuffle: tuple[str, Any] | None = None
    """The kind of null model, and its ``away``."""
    coupled: bool = False
    strata: int = 1
    """As in `ReplaySettings`. With more than one, only whole batches of runs are independent."""

    @classmethod
    def of(cls, contacts: Contacts, rule: Any, people: People, timing: Timing, **more: Any) -> Self:
        """Check the arguments that go together, and lay out the calendar."""
        if isinstance(getattr(rule, "rule", None), Rule):
            raise InputError(
                f"This is a {type(rule).__name__}, and no rule: give its attribute rule."
            )
        matching_pair("replay", contacts, rule, [(Contacts, kind) for kind in _RULES])
        windowed, by_time = isinstance(rule, WindowedRule), timing.clock == "time"
        choice("clock", timing.clock, CLOCKS)
        if windowed and not rule.packed:
            raise InputError(
                f"replay cannot use the rates of {type(rule).__name__}: use a built-in rule."
            )
        if windowed and not by_time:
            raise InputError(
                f"A window is a length of time, so clock = '{timing.clock}' cannot serve it."
            )
        if windowed and (people.immune.size or people.differ):
            cause = named("immune") if people.immune.size else "A factor on the chance of infection"
            raise InputError(f"{cause} goes with SI, Steps, SIR and SIS, and no windowed rule.")
        if timing.calendar is not None and (timing.periodic is False or not by_time):
            other = given("periodic", False) if by_time else given("clock", timing.clock)
            raise InputError(
                f"{named('calendar')} plays the recording's own time in a loop, so it cannot go "
                f"with {other}: leave one out."
            )
        looped = windowed if timing.periodic is None else timing.periodic
        name = timing.calendar or ("span" if looped and by_time else None)
        calendar = None if name is None else make_calendar(contacts, name)
        notes = gather(_notes_on_rule(rule, contacts, name) if by_time else ())
        rule = _in_clock_unit(rule, contacts, timing.clock)
        return cls(contacts, rule, people, timing, calendar, notes, **more)

    @property
    def clock(self) -> int:
        return CLOCKS.index(self.timing.clock)

    @property
    def recording(self) -> Contacts:
        """The part of the recording that is played."""
        return self.whole if self.calendar is None else self.calendar.recording

    @property
    def played(self) -> Contacts:
        """The contacts of one loop, unshuffled."""
        return self.whole if self.calendar is None else self.calendar.played

    @cached_property
    def null(self) -> NullModel | None:
        return None if self.shuffle is None else NullModel(self.recording, *self.shuffle)

    @property
    def loop(self) -> float:
        """The length of the loop on the run's clock, which is infinite if there is none."""
        if self.calendar is not None:
            return self.calendar.length
        return len(self.whole) if self.timing.periodic else math.inf

    @property
    def periods(self) -> tuple[float, float]:
        """The mean latent and infectious period."""
        return mean_periods(self.rule, self.clock)

    @property
    def runs_to_the_end(self) -> bool:
        """Whether each run goes on until nobody is infected."""
        free = self.timing.calendar is not None and self.timing.duration is None
        return free and isinstance(self.rule, SIR) and self.periods[1] < math.inf

    def _window(self) -> tuple[float, float]:
        if self.clock != TIME:
            return 0.0, float(len(self.whole))
        return self.recording.start, self.recording.end

    def _start(self) -> tuple[float, float]:
        """The earliest start of a run, and the width of the interval from which it is drawn."""
        (first, end), start, calendar = self._window(), self.timing.start, self.calendar
        if start is None:
            windowed = isinstance(self.rule, WindowedRule) and calendar is not None
            start = "random" if windowed or self.timing.calendar else "first"
        if isinstance(start, str) and start.isalpha():
            if choice("start", start, ("first", "random")) == "random":
                origin = first if calendar is None else calendar.origin
                return origin, self.loop if self.loop < math.inf else end - first
            placed = first if calendar is None else calendar.place(first)
            return (self.played.start if placed is None else placed), 0.0
        by_time = self.clock == TIME
        time = self.whole.moment("start", start) if by_time else integer("start", start, least=0)
        if not first <= time <= end:
            raise InputError(
                f"start = {time:.15g} is outside the data: give a "
                f"{'time' if by_time else 'number of contacts'} from {first:.15g} to {end:.15g}, "
                "'first' or 'random'."
            )
        if (placed := float(time) if calendar is None else calendar.place(time)) is None:
            raise InputError(f"{given('start', start)} is on a day that the calendar leaves out.")
        return placed, 0.0

    def _duration(self, start: float) -> float:
        if (wanted := self.timing.duration) is not None:
            wanted = Span.of("duration", wanted) or wanted
            if self.clock != TIME:
                return positive("duration", _in_clock_unit(wanted, self.whole, "token"), zero=True)
            return self.whole.length_of("duration", wanted, zero=True)
        if self.runs_to_the_end:
            method = engine_method(self.rule, self.clock, self.method)
            laps = max(most_laps(self.played) - 1, _GENERATIONS * sum(self.periods) / self.loop)
            return math.floor(min(laps, lap_limit(self.played, method) - 1)) * self.loop
        if self.timing.calendar and isinstance(self.rule, SIS) and self.periods[1] < math.inf:
            return _SIS_PERIODS * self.periods[1]
        return self.loop if self.loop < math.inf else self._window()[1] - start

    def _times(self, duration: float) -> Floats:
        times = self.timing.times
        if times is None:
            return even_times(duration, self.clock)
        if isinstance(times, list | tuple) or getattr(times, "dtype", np.dtype(float)).kind == "m":
            seconds = self.whole.unit_seconds if self.clock == TIME else None
            times = [in_unit(Span.of("times", t) or t, seconds, "times") for t in times]
        grid = np.array(as_floats("times", times), float, ndmin=1)
        if grid.size > MAX_TIMES:
            raise LimitError(f"times has {grid.size:,} values, past the limit of {MAX_TIMES:,}.")
        rising = grid.ndim == 1 and grid.size > 0 and bool((np.diff(grid) > 0).all())
        if not (rising and grid[0] >= 0 and grid[-1] <= duration):
            raise InputError(
                f"times = {shown(times)} must rise from 0 or more to at most the duration, "
                f"{duration:.15g}: they count from the start of a run."
            )
        return grid

    def _blur(self, duration: float) -> float:
        """How far rounding can move a time during a run. It stays well below any step."""
        contacts, whole_loop = self.played, self.loop == math.inf or float(self.loop).is_integer()
        if self.clock != TIME or (
            whole_loop and np.array_equal(contacts.times, np.rint(contacts.times))
        ):
            return 0.0
        laps = min(duration / self.loop, _BLURRED_LAPS)
        return min(blur(contacts) * (1 + laps), least_step(contacts) / 4)

    @cached_property
    def settings(self) -> ReplaySettings:
        """What the engines follow, with the defaults that depend on the rule filled in."""
        (start, spread), people, nodes = self._start(), self.people, self.whole.nodes
        duration, sources = float(self._duration(start)), people.sources
        if sources is None:
            noisy = isinstance(self.rule, WindowedRule) and self.rule.noise
            sources = np.full(0 if noisy else 1, AT_RANDOM)
        if probability("cutoff", self.cutoff) == 0:
            raise InputError("cutoff = 0 is reached before anything happens: give a share above 0.")
        return ReplaySettings(
            nodes=nodes,
            clock=self.clock,
            origin=float(self._window()[0] if self.calendar is None else self.calendar.origin),
            period=float(self.loop),
            start=float(start),
            start_spread=float(spread),
            strata=self.strata,
            duration=duration,
            blur=self._blur(duration),
            sources=sources.astype(np.int64),
            susceptible=people.susceptible,
            immune=people.immune,
            cutoff_size=math.ceil(self.cutoff * nodes * (1 - 1e-12)),
            times=self._times(duration),
            directed=bool(self.whole.directed),
            reinfecting=isinstance(self.rule, SIS),
            **people.packed_measures(self.coupled),
        )

    def engine(self, rng: np.random.Generator) -> Engine:
        """The engine for the recording, or for one draw of its null model."""
        contacts, chances = self.played if self.null is None else self.null.draw(rng), None
        if self.null is not None and self.calendar is not None:
            contacts = self.calendar.play(contacts)
        self.rule.check_complete()
        if self.people.differ or self.coupled:
            beta = chance_of(self.rule) if isinstance(self.rule, SI | Recovering) else 1.0
            ceiling = min((beta or 0.0) * self.people.largest_factor(), 1.0)
            chances = Chances(partial(self.people.chance, beta or 0.0), ceiling)
        return choose_engine(contacts, self.rule, self.settings, self.method, chances)

    def on(self, contacts: Contacts) -> Self:
        """This scene on other contacts among the same nodes, laid out by the same calendar."""
        calendar = self.calendar and replace(self.calendar, recording=contacts)
        return replace(self, whole=contacts, calendar=calendar)

    def at_chance(self, chance: float) -> Self:
        """This scene with another chance that a contact infects."""
        return replace(self, rule=with_chance(self.rule, chance))


def _notes_on_rule(rule: Any, contacts: Contacts, calendar: str | None) -> Iterator[Note | None]:
    for name in ("period", "latent"):
        time = getattr(rule, name, None)
        yield bare_time_note(name, getattr(time, "mean", time), contacts)
    if (own := getattr(rule, "calibrated_on", calendar)) != calendar:
        yield Note(
            "other-calendar",
            f"The rule met its target on the calendar '{own}', which these runs do not use. Give "
            f"{option('calendar', own)} for it to do so here.",
        )


def _in_clock_unit(value: Any, contacts: Contacts, clock: str) -> Any:
    """A rule or a time, with no unit left in it."""
    plain = in_unit(value, contacts.unit_seconds if clock == "time" else 1.0)
    if clock != "time" and plain is not value:
        raise InputError(
            "On the token and contact clocks, times are numbers of contacts and have no unit: give "
            f"plain numbers, or use {option('clock', 'time')}."
        )
    return plain
