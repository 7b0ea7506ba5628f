"""Message passing on a configuration-model network (Karrer and Newman, 2010).

Let K(t) be the chance that a node has passed the infection over one link within a time t of its
own infection. With the share ρ infected at t = 0, the chance u(t) that a link has brought the
infection to a node, and the chance g(t) that the node at its far end has it, obey

    u(t) = ∫ K(t − s) dg(s),        g(t) = 1 − (1 − ρ) G₁(1 − u(t)),

where G₁ generates the number of further links. The share ever infected is 1 − (1 − ρ) G₀(1 − u).

Between the points of an uneven grid, g is taken to be straight, and K is integrated exactly. The
error is then of second order in the steps, whatever cusps or kinks K has. A first pass chooses the
steps, which grow in a long tail. They are then halved until the answer settles. In discrete time
no step is shorter than 1, and steps of 1 make no error.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from smoulder._arrays import Floats
from smoulder._runtime.jit import inner, kernel
from smoulder._spelling import named
from smoulder.errors import ToleranceError
from smoulder.solvers.epidemics.generating import Fan
from smoulder.solvers.outbreaks.time_table import TimeTable, integral_to, value_at

AIM, TOLERANCE = 1e-4, 2e-3
"""A course is refined until its relative error is below the first. Past the second it fails."""
CLOSE = 1e-7
"""The course is over once u is this near to its final value, relatively."""

_BEND = 0.01
"""How far a step may leave the line through the two before, relatively. Exponential growth then
takes about ten steps to an e-folding."""
_MOST_POINTS = 24_000
"""The work grows as the square of the grid's size, and this many points take about a second."""
_FIRST_BITS, _MOST_BITS = 8, 13
"""The tables start at 256 cells to a doubling, and are refined with the grid up to 8,192."""
_BURSTS = 100
"""After a long fixed latent period each generation comes as a burst. At most this many bursts get
time steps of their own, since each costs some tens of points."""
_NARROW = 1e-5
"""A step that is shorter than this share of the time since it is treated as a point, because its
integral would lose its digits."""


class Equation(NamedTuple):
    """The table of K, the law of the further links, and ρ."""

    passing: TimeTable
    onward: Fan
    initial: float


@inner
def _delayed(table: TimeTable, times: Floats, values: Floats, count: int, t: float) -> float:
    """∫ K(t − s) dv(s), where v joins the first `count` of `values` and has no jump at 0."""
    total, upper = 0.0, integral_to(table, t)
    for point in range(1, count):
        age, width = t - times[point], times[point] - times[point - 1]
        lower = integral_to(table, age)
        wide = width > _NARROW * (age - table.lag)
        mean = (upper - lower) / width if wide else value_at(table, age + width / 2)
        total += (values[point] - values[point - 1]) * mean
        upper = lower
    return total


@inner
def _advance(equation: Equation, times: Floats, passed: Floats, reached: Floats, n: int) -> None:
    """Fill in u (`passed`) and g (`reached`) at ``times[n]``, by Newton's method."""
    table, (counts, shares), initial = equation
    t, width = times[n], times[n] - times[n - 1]
    known = initial * value_at(table, t + table.discrete / 2) + _delayed(
        table, times, reached, n, t
    )
    own = integral_to(table, width) / width
    u, g = known, 0.0
    for _ in range(100):
        u = min(u, 1 - 1e-16)
        log, g, slope = math.log1p(-u), initial, 0.0
        for term in range(counts.size):
            lost = math.expm1(counts[term] * log)
            g -= (1 - initial) * shares[term] * lost
            slope += (1 - initial) * shares[term] * counts[term] * (1 + lost) / (1 - u)
        surplus = known + own * (g - reached[n - 1]) - u
        if abs(surplus) <= 1e-14 * u:
            break
        # g is concave in u, so the method converges from above if it cannot start from below.
        u = u + surplus / (1 - own * slope) if own * slope < 1 else 1.0
    passed[n], reached[n] = u, g


@kernel
def _solve(equation: Equation, times: Floats, passed: Floats, reached: Floats) -> None:
    passed[0], reached[0] = 0.0, equation.initial
    for n in range(1, times.size):
        _advance(equation, times, passed, reached, n)


@inner
def _bend(times: Floats, values: Floats, n: int, scale: float) -> float:
    """How far point n lies from the line through the two points before it, over `scale`."""
    slope = (values[n - 1] - values[n - 2]) / (times[n - 1] - times[n - 2]) if n > 1 else 0.0
    return abs(values[n] - values[n - 1] - slope * (times[n] - times[n - 1])) / scale


@kernel
def _choose(
    equation: Equation, final: tuple[float, float], span: tuple[float, float], work: Floats
) -> int:
    """Choose a time grid, in ``work[0]``, and return its size; or 0 if it does not fit.

    `final` holds the final u and g, and `span` the first step and the latest time.
    """
    (last_u, last_g), (step, horizon) = final, span
    times, passed, reached = work[0], work[1], work[2]
    times[0], passed[0], reached[0] = 0.0, 0.0, equation.initial
    discrete, first, n = equation.passing.discrete, step, 1
    # After a fixed wait that is longer than most passages, each generation is a short burst. It
    # cannot begin before a multiple of the wait, so the steps stop there and start small again.
    table = equation.passing
    in_bursts = not discrete and value_at(table, 1.25 * table.lag) > 0.9 * table.cells[-1, 2]
    burst = table.lag if in_bursts else math.inf
    while n < times.size:
        least = max(1.0 if discrete else 1e-6 * first, 1e-6 * times[n - 1])
        step = max(step, least)
        times[n] = times[n - 1] + (np.floor(step) if discrete else step)
        if times[n] > burst - least:
            times[n] = burst
        _advance(equation, times, passed, reached, n)
        u, g = passed[n], reached[n]
        # Early on the values count relative to themselves, and later relative to what is left.
        scale_u = min(u + g * last_u / last_g, abs(last_u - u) + 100 * CLOSE * last_u)
        scale_g = min(g, abs(last_g - g) + 1e-3 * last_g)
        bend = max(_bend(times, passed, n, scale_u), _bend(times, reached, n, scale_g)) / _BEND
        if bend > 2 and step > least:
            step /= 2
            continue
        if last_u - u <= CLOSE * last_u or times[n] >= horizon:
            return n + 1
        step = min(step * min(1.5, max(bend, 1e-9) ** -0.25), times[n] / 8 + first)
        if times[n] == burst:
            step, burst = first, burst + table.lag if burst < _BURSTS * table.lag else math.inf
        n += 1
    return 0


@kernel
def _delay_all(table: TimeTable, times: Floats, values: Floats, at: Floats, out: Floats) -> None:
    count = 1
    for place, t in enumerate(at):
        while count < times.size and times[count] <= t:
            count += 1
        out[place] = _delayed(table, times, values, count, t)
        if count < times.size:
            slope = (values[count] - values[count - 1]) / (times[count] - times[count - 1])
            out[place] += slope * integral_to(table, t - times[count - 1])


def delayed(table: TimeTable, times: Floats, values: Floats, at: Floats) -> Floats:
    """∫ K(t − s) dv(s) at the rising times `at`. v is straight between `times`, and has no jump."""
    out = np.empty(at.size)
    _delay_all(table, times, values, at, out)
    return out


def solve(equation: Equation, times: Floats) -> Floats:
    """u at these times, of which the first is 0."""
    passed = np.empty(times.size)
    _solve(equation, times, passed, np.empty(times.size))
    return passed


def _refusal(cause: str, simulation: str) -> ToleranceError:
    return ToleranceError(
        f"The course {cause}. That happens very near the threshold, or when the times of the "
        f"model lie on very different scales: use {named(simulation)}."
    )


def first_grid(
    equation: Equation, last: float, first_step: float, horizon: float, simulation: str
) -> Floats:
    """A rough grid up to the time at which u has all but reached `last`, or up to `horizon`."""
    if not last:
        return np.array([0, max(first_step, equation.passing.discrete)], float)
    work = np.empty((3, _MOST_POINTS // 4))
    final = last, float(equation.onward.reached(last, equation.initial))
    if not (size := _choose(equation, final, (float(first_step), min(horizon, 1e102)), work)):
        raise _refusal(f"needs more than {_MOST_POINTS:,} points in time", simulation)
    return work[0, :size].copy()


def halved(times: Floats, discrete: bool) -> Floats:
    """The grid with a point in the middle of each step, where there is room for one."""
    middles = (times[:-1] + times[1:]) / 2
    return np.union1d(times, np.floor(middles) if discrete else middles)


def table_bits(level: int) -> int:
    """The `bits` of the time tables, after the grid has been halved `level` times."""
    return min(_FIRST_BITS + level, _MOST_BITS)


class Level(NamedTuple):
    """A grid, with the `table_bits` that suit it.

    Richardson's estimate of the exact answer is this grid's, plus `onward` times its difference
    from that of the grid before. If every step is a single one of discrete time, it is `exact`.
    """

    bits: int
    times: Floats
    onward: float
    exact: bool


def levels(first: Floats, discrete: bool) -> Iterator[Level]:
    """Ever finer grids. There are at least three."""
    times, before = first, 0.0
    for level in range(8):
        if level > 2 and times.size > _MOST_POINTS:
            return
        # A step h adds an error in proportion to h³, or h³ − h if it is a sum over whole steps. The
        # steps of the first grid were chosen to add about equally.
        steps, whole = np.diff(times), np.diff(first)[np.searchsorted(first, times[1:]) - 1]
        error = float(((steps / whole) ** 3 * (1 - discrete / steps**2)).sum())
        onward = error / (before - error) if before > error else 0.0
        yield Level(table_bits(level), times, onward, not error)
        times, before = halved(times, discrete), error


def check_settled(error: float, simulation: str) -> None:
    """Refuse a course whose last two estimates still differ by too much."""
    if not error <= TOLERANCE:
        cause = f"has a relative error of {error:.1g}, and {TOLERANCE:g} is allowed"
        raise _refusal(cause, simulation)
