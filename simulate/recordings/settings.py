"""From the arguments of `replay` to the plan that its engines follow."""

import math
from typing import Any, NamedTuple

import numpy as np

from smoulder._arrays import Floats, as_floats
from smoulder._checks import choice, integer, positive, probability, shown
from smoulder._spelling import named
from smoulder.contacts import Contacts
from smoulder.contacts.observation import period
from smoulder.contacts.ticks import blur
from smoulder.errors import InputError, LimitError
from smoulder.networks.graphs import Network
from smoulder.questions.table import matching_pair
from smoulder.rules.per_contact import SI, SIR, SIS, Steps
from smoulder.rules.windowed import AbsoluteThreshold, RelativeThreshold, SIRate, WindowedRule
from smoulder.simulate._runs.graphs import immune_positions, susceptible_nodes
from smoulder.simulate.recordings.engines.records import AT_RANDOM, CLOCKS, TIME, ReplaySettings

MAX_TIMES = 100_000
_POINTS, _BLURRED_LAPS = 201, 100
_RULES = (SI, Steps, SIR, SIS, RelativeThreshold, AbsoluteThreshold, SIRate)


class Timing(NamedTuple):
    """The arguments of `replay` that say when a run starts, how it proceeds and when it is read."""

    clock: str
    start: Any
    duration: Any
    periodic: bool | None
    times: Any


def _start(
    contacts: Contacts, start: Any, clock: int, span: tuple[float, float], loop: float
) -> tuple[float, float]:
    """The earliest start of a run, and the width of the interval from which it is drawn."""
    origin, end = span
    if isinstance(start, str) and start.isalpha():
        random = choice("start", start, ("first", "random")) == "random"
        return origin, (loop if loop < math.inf else end - origin) * random
    start = (
        contacts.moment("start", start)
        if clock == TIME
        else float(integer("start", start, least=0))
    )
    if not origin <= start <= end:
        unit = "time" if clock == TIME else "number of contacts"
        raise InputError(
            f"start = {start:.15g} is outside the data: give a {unit} from {origin:.15g} to "
            f"{end:.15g}, 'first' or 'random'."
        )
    return start, 0.0


def _curve_times(times: Any, duration: float, clock: int) -> Floats:
    if times is None:
        grid = np.linspace(0, duration, _POINTS)
        return np.unique(grid if clock == TIME else np.floor(grid))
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


def _blur(contacts: Contacts, laps: float) -> float:
    """How far rounding can move a time within so many periods. It stays well below any step."""
    if np.array_equal(contacts.times, np.rint(contacts.times)):
        return 0.0
    steps = np.diff(contacts.times)
    return min(blur(contacts) * (1 + laps), steps[steps > 0].min(initial=math.inf) / 4)


def make_plan(
    contacts: Contacts, rule: Any, sources: Any, immune: Any, cutoff: float, timing: Timing
) -> ReplaySettings:
    """Check the arguments, and fill in the defaults that depend on the rule."""
    matching_pair("replay", contacts, rule, [(Contacts, kind) for kind in _RULES])
    if isinstance(rule, WindowedRule) and not rule.packed:
        raise InputError(
            f"replay cannot use the rates of {type(rule).__name__}: use a built-in rule."
        )
    clock, start, duration, periodic, times = timing
    windowed, kind = isinstance(rule, WindowedRule), CLOCKS.index(choice("clock", clock, CLOCKS))
    if windowed and kind != TIME:
        raise InputError(f"A window is a length of time, so clock = '{clock}' cannot serve it.")
    origin, end = (contacts.start, contacts.end) if kind == TIME else (0, len(contacts))
    loop = math.inf
    if windowed if periodic is None else periodic:
        loop = period(contacts) if kind == TIME else end
    if start is None:
        start = "random" if windowed and loop < math.inf else "first"
    first, spread = _start(contacts, start, kind, (float(origin), float(end)), loop)
    if duration is None:
        duration = loop if loop < math.inf else end - first
    duration = positive("duration", duration, zero=True)
    nodes = Network.from_positions(contacts.labels, contacts.link_ends[:0])
    if (spared := immune_positions(nodes, immune)).size and windowed:
        raise InputError(
            f"{named('immune')} goes with SI, Steps, SIR and SIS, and no windowed rule."
        )
    if sources is not None:
        positions = nodes.positions(sources)
    else:
        positions = np.full(0 if windowed and rule.noise else 1, AT_RANDOM)
    if probability("cutoff", cutoff) == 0:
        raise InputError("cutoff = 0 is reached before anything happens: give a share above 0.")
    return ReplaySettings(
        nodes=contacts.nodes,
        clock=kind,
        origin=float(origin),
        period=float(loop),
        start=first,
        start_spread=float(spread),
        duration=duration,
        blur=_blur(contacts, min(duration / loop, _BLURRED_LAPS)) if kind == TIME else 0.0,
        sources=positions.astype(np.int64),
        susceptible=susceptible_nodes(contacts.nodes, spared, positions),
        immune=spared,
        cutoff_size=math.ceil(cutoff * contacts.nodes * (1 - 1e-12)),
        times=_curve_times(times, duration, kind),
    )
