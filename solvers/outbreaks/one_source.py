"""The times of an SI outbreak from one source, on ever finer grids until they settle."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smoulder._arrays import Floats
from smoulder.errors import ToleranceError
from smoulder.questions.populations import RandomNetwork
from smoulder.solvers.epidemics.generating import Degrees
from smoulder.solvers.epidemics.transmission_cdf import Interpolant, TransmissionCDF
from smoulder.solvers.outbreaks import finite_size, messages
from smoulder.solvers.outbreaks.time_table import from_values, table_edges
from smoulder.solvers.outbreaks.wave import Growth, Wave

_SIMULATION = "simulate.outbreak"
_AIM = 2e-5
"""Neighbouring memory lengths differ by about 1e-4 near a peak, so the grid must do better."""
_TINY_SHARE = 1e-8
"""The initial share that stands for one source. It changes the wave's shape by about as much."""
_NO_TAIL = 1e-10
"""The passage law is complete once this little of it is left, which is near its own noise."""
_INTERPOLATION = 2e-6
"""The relative error that interpolating the wave leaves in discrete time, where no finer grid
shows it."""


@dataclass(frozen=True)
class Times:
    """The mean times to half and to the last node, with what is known of their errors.

    `error` is that of the grid and the passage law. `doubts` holds the absolute errors of the two
    times that come from the tail past the grid and from the rounding to whole steps. `delay` is
    how much later than the `wave` a typical outbreak is.
    """

    wave: Wave
    values: Floats
    doubts: Floats
    delay: float
    error: float


class OneSource:
    """An outbreak that can grow, on links with this passage law."""

    def __init__(self, passing: TransmissionCDF, network: RandomNetwork) -> None:
        self._passing, self._network = passing, network
        self.degrees = Degrees.of(network.degrees, network.probabilities)
        self.further = self.degrees.onward.moment(1)
        self.some_never_pass = passing.ever < 1
        self.connected = float(self.degrees.own.reached(self.degrees.passed_in_the_end(1, 0)))
        """The share of the nodes in the giant component."""

    @cached_property
    def _reach(self) -> tuple[Floats, float, bool]:
        """How far the passage law must be followed.

        Returns times that span all of it that matters, a lower bound on the growth rate, and
        whether its tail goes on past those times.
        """
        passing, network = self._passing, self._network
        ratio, first = 2.0, 1.0
        if not passing.discrete:  # These times match the bands of a bursty link's inversion.
            ratio = 4.0
            first = passing.scale * ratio ** math.floor(math.log(1e-4 / self.further, ratio))
        fewest = network.degrees[network.degrees > 0][0] if passing.ever == 1 else 1
        times, rate = [first], 0.0
        while times[-1] < 1e100:
            (passed,), (error,) = passing.at(np.array(times[-1:]))
            rate = max(rate, math.log(max(self.further * passed, 1)) / times[-1])
            left = max(passing.ever - passed - error, 0)
            if left < _NO_TAIL and len(times) > 1:
                return np.array(times), rate or 1 / times[-1], False
            # By now no node is left, and later passages are discounted to nothing. A tail that
            # may be a power law has to be followed until the wave from a tiny share has passed.
            e_foldings = 20 if passing.discrete else 100
            if network.nodes * left**fewest < 1e-12 and rate * times[-1] > e_foldings:
                return np.array(times), rate, not passing.discrete
            times.append(ratio * times[-1])
        return np.array(times), rate or 1 / times[-1], True

    @cached_property
    def _curve(self) -> TransmissionCDF | Interpolant:
        if self._passing.discrete:
            return self._passing
        return Interpolant(self._passing, self._reach[0], np.ones_like)

    def _equation(self, bits: int) -> messages.Equation:
        times, discrete = self._reach[0], self._passing.discrete
        edges = table_edges(times[0], times[-1], bits)
        values = (self._passing.exactly(np.floor(edges)) if discrete else self._curve.at(edges))[0]
        onward = self.degrees.onward
        initial = min(_TINY_SHARE * self.further / onward.counts.max(), 1e-2 / self._network.nodes)
        return messages.Equation(from_values(edges, values, discrete), onward, initial)

    def _last(self, equation: messages.Equation) -> float:
        """The chance that a link ever brings the infection, which is the final u of `messages`."""
        ever = self._passing.ever if self._reach[2] else equation.passing.total
        return self.degrees.passed_in_the_end(ever, 0)

    def anyone_late(self, wave: Wave) -> Floats:
        """At each of the wave's times, the chance that some node has yet to be infected.

        Nodes are taken to be late independently.
        """
        own, late = self.degrees.own, np.minimum(wave.late, 1 - 1e-16)
        if self._network.fixed:
            logs = np.log1p(-late) @ own.shares
        else:
            logs = np.log1p(-np.minimum(late @ own.shares, 1 - 1e-16))
        return -np.expm1((self._network.nodes - 1) * logs)

    def _measure(self, wave: Wave) -> tuple[Floats, Floats]:
        """The mean times to half and to the last node on one grid, and their `Times.doubts`."""
        (delay, tail), survival = wave.delay, self.anyone_late(wave)
        half, (last, last_tail) = wave.time_to(self.connected / 2), wave.mean_of(survival)
        of_half = wave.rounding(lambda k: np.exp(2j * math.pi * k * half))
        rounding, doubts = np.column_stack([of_half, wave.rounding_of_law(survival)])
        doubts += np.array([tail, tail + last_tail]) / 2
        return np.array([half, last]) + delay + rounding, doubts

    def size_errors(self, found: Times) -> Floats:
        """The relative errors of the two times that come from the network's finite size."""
        wave, passing = found.wave, self._passing
        first_step = float(passing.at(np.ones(1))[0][0]) if passing.discrete else 0.0
        both = finite_size.of_times(
            self.degrees, self._network.nodes, wave.growth.square, first_step, wave.last
        )
        early, usual, late = np.interp([-0.84, -0.63, -0.16], -self.anyone_late(wave), wave.times)
        chances = wave.late_by_degree(np.array(usual)), wave.further_late(usual)
        spread = (late - early) / 2 / found.values[1]
        return both + np.array([0, finite_size.of_last_node(self.degrees, *chances, spread)])

    def solve(self) -> Times:
        """The times, from as many grids as they need."""
        (times, rate, goes_on), discrete = self._reach, self._passing.discrete
        equation = self._equation(first_bits := messages.table_bits(0))
        horizon = times[-1] if goes_on else math.inf
        grid = messages.first_grid(
            equation, self._last(equation), 0.01 / rate, horizon, _SIMULATION
        )
        found: list[Floats] = []
        best, error = np.zeros(0), math.inf
        for bits, points, onward, exact in messages.levels(grid, discrete):
            equation = equation if bits == first_bits else self._equation(bits)
            growth = Growth.of(equation, self.degrees, rate)
            last, nodes = self._last(equation), self._network.nodes
            wave = Wave(equation, self.degrees, last, points, growth, nodes)
            values, doubts = self._measure(wave)
            finite = np.isfinite(values)
            found.append(np.where(finite, values, 1))
            before, best = best, found[-1] + onward * (found[-1] - found[max(len(found) - 2, 0)])
            if exact:
                error = 0.0
            elif len(found) > 2:
                change = np.abs(best - before) - np.where(finite, doubts, 0) / 10
                error = float(np.max(np.maximum(change, 0) / np.abs(best)))
            if error <= _AIM:
                break
        messages.check_settled(error, _SIMULATION)
        (passed,), (noise,) = self._curve.at(np.array([max(1 / growth.rate, discrete)]))
        if noise / passed > messages.TOLERANCE:
            raise ToleranceError(
                f"The outbreak takes off within {1 / growth.rate:.1g}, and the passage law is too "
                "imprecise at so short a time: give fewer links to a node."
            )
        error += noise / passed + _INTERPOLATION
        delay = wave.delay[0] + (best[0] - values[0] if finite[0] else 0)
        return Times(wave, np.where(finite, best, values), doubts, delay, float(error))
