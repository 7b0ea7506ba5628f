"""What the engines of `replay` share: the settings of a run, and the records that they keep.

An engine is called as ``kernel(key, first, halt, plan, records, *arguments)``, and does one run for
each row of ``records.outcomes``, starting with run number `first`.
"""

from typing import Any, NamedTuple

import numpy as np

from smoulder._arrays import Array, Floats, Indices, Integers
from smoulder._runtime.jit import inlined, inner
from smoulder._runtime.streams import Stream, exponential, geometric, uniform
from smoulder.simulate._kernels.periods import Periods, draw_periods

TIME, TOKEN, CONTACT = range(3)
CLOCKS = ("time", "token", "contact")

AT_RANDOM, IN_TURN = -1, -2

SIZE, CUTOFF_TIME, EXPOSURE, START, LOGGED, END, GOING, THIRD, FOURTH, COLUMNS = range(10)
"""The columns of a run's outcome, and their number.

EXPOSURE is the time spent uninfected by all nodes together, and LOGGED the number of infections.
END is the time from the start to the last recovery, and GOING counts those who have not recovered
when the run stops. THIRD and FOURTH are the time spent infected in those quarters of an `SIS` run.
"""


class ReplaySettings(NamedTuple):
    """The settings of a replay. On the token clocks, contact k happens at the time k + 1."""

    nodes: int
    clock: int
    origin: float
    """Where the data begin."""
    period: float
    """Infinite unless time is periodic."""
    start: float
    start_spread: float
    """A run starts uniformly within this time after `start`."""
    strata: int
    """Successive runs take their starts from this many equal parts of that spread, in turn."""
    duration: float
    blur: float
    """Times that differ by less are the same time, so that rounding decides nothing."""
    sources: Integers
    """`AT_RANDOM` and `IN_TURN` stand for one of the susceptible nodes."""
    susceptible: Integers
    immune: Integers
    cutoff_size: int
    times: Floats
    directed: bool
    reinfecting: bool
    coupled: bool
    """Whether each case draws from a random stream of its own, as in a comparison."""
    isolation: Floats
    """Rows of a cumulative share of the cases, and the delay by which that share is isolated."""
    campaigns: Floats
    """For each campaign of vaccination: its two bounds in `pools`, its doses and their efficacy."""
    pools: Integers


class PackedRule(NamedTuple):
    """SI, L-step, SIR and SIS in one form: infection at the `steps`-th successful contact."""

    beta: float
    steps: int
    gamma: float
    immunising: bool


class RunRecords(NamedTuple):
    """The arrays in which a batch of runs stores its results."""

    outcomes: Floats
    changes: Integers
    """This run's changes in two counts, the infectious and the ever infected, in each interval
    between the curve's times."""
    sums: Integers
    """Those two counts summed over runs, and then their squares."""
    hits: Integers
    """The number of runs in which each node was infected."""
    curves: Indices
    """The infectious counts of the first runs of all, by run number."""
    log: Floats
    """Node, time, infector and recovery of each infection, as far as there is room."""


@inner
def rank(values: Array, low: int, high: int, bound: Any) -> int:
    """The first place in the sorted ``values[low:high]`` that holds `bound` or more."""
    size = high - low
    while size > 1:
        half = size >> 1
        low += half * (values[np.uint64(low + half - 1)] < bound)
        size -= half
    return low + (size > 0 and values[np.uint64(low)] < bound)


@inlined
def begin(stream: Stream, plan: ReplaySettings, outcome: Floats, run: int) -> float:
    """Clear a run's outcome, and draw the time at which it starts."""
    share = uniform(stream)
    if plan.strata > 1:
        share = (run % plan.strata + share) / plan.strata
    delay = share * plan.start_spread
    for column in range(COLUMNS):
        outcome[column] = 0
    outcome[CUTOFF_TIME] = np.inf
    outcome[START] = plan.start + (delay if plan.clock == TIME else np.floor(delay))
    return outcome[START]


@inlined
def first_contact(plan: ReplaySettings, times: Floats, start: float) -> int:
    """The place in `times` of the first contact that a source infected at `start` can use."""
    return rank(times, 0, times.size, start - plan.blur) if plan.clock == TIME else int(start)


@inlined
def course(
    stream: Stream, clock: int, gamma: float, periods: Periods | None
) -> tuple[float, float]:
    """Draw how long a node is latent, and then infectious.

    On the contact clock the second is given as infinite, since recovery is drawn at each contact.
    """
    if periods is not None:
        return draw_periods(periods, stream)
    if gamma == 0 or clock == CONTACT:
        return 0.0, np.inf
    return 0.0, exponential(stream) / gamma if clock == TIME else geometric(stream, gamma)


@inlined
def curve_place(times: Floats, elapsed: float) -> int:
    """The first of the curve's times that is `elapsed` or later; one past them if none is."""
    last = times.size - 1
    if elapsed > times[last]:
        return last + 1
    place = int(elapsed / times[last] * last) if elapsed > 0 else 0
    place += times[place] < elapsed
    if times[place] >= elapsed and (place == 0 or times[place - 1] < elapsed):
        return place  # The times are evenly spaced, or near enough.
    return rank(times, 0, times.size, elapsed)


@inlined
def count_from(plan: ReplaySettings, outcome: Floats, elapsed: float, change: int) -> None:
    """Update THIRD and FOURTH for a change in the number infected, `elapsed` into a run."""
    quarter = plan.duration / 4
    outcome[THIRD] += change * min(max(3 * quarter - elapsed, 0.0), quarter)
    outcome[FOURTH] += change * min(max(4 * quarter - elapsed, 0.0), quarter)


@inlined
def record(
    plan: ReplaySettings,
    records: RunRecords,
    outcome: Floats,
    infection: tuple[int, float, int, float],
    new: bool,
) -> None:
    """Enter an infection: its node, time, infector and recovery. `new` marks a node's first."""
    node, time, infector, recovery = infection
    start = outcome[START] + plan.blur
    place = curve_place(plan.times, min(time - start, plan.duration))
    records.changes[0, place] += 1
    records.changes[0, curve_place(plan.times, recovery - start)] -= 1
    outcome[END] = max(outcome[END], recovery - outcome[START])
    outcome[GOING] += recovery - start > plan.duration
    if plan.reinfecting:
        count_from(plan, outcome, time - start, 1)
        count_from(plan, outcome, recovery - start, -1)
    if new:
        records.changes[1, place] += 1
        records.hits[node] += 1
        outcome[SIZE] += 1
        if outcome[SIZE] == plan.cutoff_size:
            outcome[CUTOFF_TIME] = time - outcome[START]
    row, log = int(outcome[LOGGED]), records.log
    outcome[LOGGED] += 1
    if row < len(log):
        log[row, 0], log[row, 1], log[row, 2], log[row, 3] = node, time, infector, recovery


@inlined
def close(records: RunRecords, run: int) -> None:
    """Add a finished run's curves to the sums, and clear its changes."""
    changes, sums = records.changes, records.sums
    now = ever = 0
    for place in range(sums.shape[1]):
        now += changes[0, place]
        ever += changes[1, place]
        changes[0, place], changes[1, place] = now, ever
    if run < len(records.curves):
        for place in range(sums.shape[1]):
            records.curves[run, place] = changes[0, place]
    for kind in range(2):
        counts, totals, squares = changes[kind], sums[kind], sums[kind + 2]
        for place in range(totals.size):  # With no running sum in it, this loop can be vectorised.
            count, counts[place] = counts[place], 0
            totals[place] += count
            squares[place] += count * count
