"""An SI outbreak from one source, as a wave of fixed shape that arrives at a random time.

While it is small, an outbreak grows as W c e^{at}, where W is random and has the mean 1. Later it
follows the course from a tiny initial share, early by ln(W)/a. The same W describes the links that
lead to a node, so that course is C(t) = 1 − E[exp(−W c e^{at})]. If t̄ is the mean time of infection
under C, it follows that −E[ln W] = γ + ln c + a t̄, where γ is Euler's constant. All means are over
the outbreaks that become large, for which W > 0.

In discrete time the formula for C also holds between the steps, where it is found from slightly
different initial shares. The times of an outbreak are then those of the smooth wave, rounded up.

As in `messages`, u(t) is the chance that a link has brought the infection by the time t.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import fft, special
from scipy.interpolate import PchipInterpolator

from smoulder._arrays import Array, Floats
from smoulder.errors import LimitError
from smoulder.solvers.epidemics.generating import Degrees
from smoulder.solvers.epidemics.transmissibility import rate_of_growth
from smoulder.solvers.outbreaks.messages import Equation, solve

_PER_E_FOLDING = 8
"""In discrete time the wave is solved at this many points for each e-folding, or at every step."""
_SUBDIVISIONS = 8
"""Integrals take this many interpolated points in each step, to resolve the last node's time."""
_HARMONICS = 1_000
"""The terms of the Fourier series for rounding up. They resolve a thousandth of a step."""
_SLOW = 0.1
"""Below this growth rate the start of an outbreak varies by many steps, so rounding a time up to a
whole step simply adds ½."""
_LEAST_DECAY = 1.02
"""A tail that falls more slowly than t to minus this power is taken to have no finite integral."""
_MOST_EVEN_POINTS = 2**22
"""The even grid for the mean curve may have this many points, which take about 300 MB."""


@dataclass(frozen=True)
class Growth:
    """The early growth W c e^{at}: its `rate` a, `amplitude` c, and `square`, E[W²]."""

    rate: float
    amplitude: float
    square: float

    @classmethod
    def of(cls, equation: Equation, degrees: Degrees, guess: float) -> "Growth":
        ages, masses = equation.passing.atoms()
        (own, onward), further = degrees, degrees.onward.moment(1)
        rate = rate_of_growth(lambda a: further * float(masses @ np.exp(-a * ages)), 1 / guess)
        discounts = np.exp(-rate * ages)
        generation, twice = further * (masses * ages @ discounts), masses @ discounts**2
        factor = -math.expm1(-rate) if equation.passing.discrete else rate
        # W is a sum over links, each with the discounted W of the node that it leads to.
        inner = (onward.moment(2) - further) / further**2 / (1 - further * twice)
        links = own.moment(1)
        square = (own.moment(2) - links + links * further**2 * twice * inner) / links**2
        return cls(rate, float(links / further / generation / factor), float(square))


def _all_phases(equation: Equation, times: Floats, rate: float) -> tuple[Floats, Floats]:
    """Times and u at each. In discrete time, points are added between the first steps."""
    passed = solve(equation, times)
    if not equation.passing.discrete or (count := math.ceil(_PER_E_FOLDING * rate)) == 1:
        return times, passed
    unit = times[: max(np.count_nonzero(times == np.arange(times.size)) - 1, 1)]
    phases = np.arange(1, count) / count
    shares = equation.initial * np.exp(rate * phases)
    between = [solve(equation._replace(initial=share), unit) for share in shares.tolist()]
    times = np.append(times, unit + phases[:, None])
    order = np.argsort(times)
    return times[order], np.append(passed, between)[order]


class Wave:
    """The course on one grid. Its `times` count from the source's infection, for W = 1.

    `last` is the final value of u.
    """

    def __init__(
        self,
        equation: Equation,
        degrees: Degrees,
        last: float,
        grid: Floats,
        growth: Growth,
        nodes: int,
    ) -> None:
        self.growth, self.discrete = growth, equation.passing.discrete
        (self._own, self._onward), self._nodes = degrees, nodes
        self._lead = -math.log(equation.initial * nodes) / growth.rate
        grid, passed = _all_phases(equation, grid, growth.rate)
        passed = np.clip(np.maximum.accumulate(passed), 0, min(last, 1 - 1e-16))
        self.knots, passed = grid[passed > 0] - self._lead, passed[passed > 0]
        # ln(−ln(1 − u)) is straight while the outbreak grows, and bends only gently after that.
        self._shape = PchipInterpolator(self.knots, np.log(-np.log1p(-passed)))
        places = np.arange((self.knots.size - 1) * _SUBDIVISIONS + 1) / _SUBDIVISIONS
        self.times = np.interp(places, np.arange(self.knots.size), self.knots)
        self.last, self._spared = last, max(1 - last, 0)
        self.size = float(self._own.reached(last))

    def _pressure(self, t: Floats) -> Floats:
        """−ln(1 − u)."""
        return np.exp(self._shape(np.clip(t, self.knots[0], self.knots[-1])))

    def late_by_degree(self, t: Floats) -> Floats:
        """For each time and degree, the chance that a node has yet to be infected, but will be."""
        return np.maximum(
            np.exp(-self._pressure(t)[..., None] * self._own.counts)
            - self._spared**self._own.counts,
            0,
        )

    def further_late(self, t: float) -> float:
        """As `late_by_degree`, for the node at the end of a link, leaving that link aside."""
        counts, shares = self._onward
        return float(
            (np.exp(-self._pressure(np.array(t)) * counts) - self._spared**counts) @ shares
        )

    def share(self, t: Floats) -> Floats:
        """C(t), the share of the nodes that is infected by the times `t`."""
        return self._own.reached(-np.expm1(-self._pressure(t)))

    @cached_property
    def late(self) -> Floats:
        """`late_by_degree` at `times`."""
        return self.late_by_degree(self.times)

    def mean_of(self, survival: Floats) -> tuple[float, float]:
        """The mean of a time with this survival at `times`, and the part of it past the grid.

        That part continues the power of t by which the survival last fell.
        """
        age, inside = self.times + self._lead, self.times[0] + np.trapezoid(survival, self.times)
        before = int(np.searchsorted(age, 0.7 * age[-1])) - 1
        if survival[-1] <= 0 or self.discrete:  # The tail of a DAR link is geometric.
            return float(inside), 0.0
        power = math.log(survival[before] / survival[-1]) / math.log(age[-1] / age[before])
        rest = age[-1] * survival[-1] / (power - 1) if power > _LEAST_DECAY else math.inf
        return float(inside + rest), float(rest)

    @cached_property
    def delay(self) -> tuple[float, float]:
        """The mean lag behind the wave, −E[ln W]/a, and the part of it from past the grid."""
        mean, rest = self.mean_of(self.late @ self._own.shares / self.size)
        start = np.euler_gamma + math.log(self.growth.amplitude / self._nodes)
        return mean + start / self.growth.rate, rest

    def time_to(self, share: float) -> float:
        """When C reaches this share. It is NaN if it never does."""
        shares = self.size - self.late @ self._own.shares
        return float(np.interp(share, shares, self.times, right=math.nan))

    def rounding(self, harmonic: Callable[[Floats], Array], most: int = _HARMONICS) -> Floats:
        """What rounding up to a whole step adds to the mean of T − ln(W)/a, and the error of that.

        `harmonic` gives E[exp(2πikT)] for each k. The answer is ½ unless the outbreak is so quick
        that W leaves a favoured phase within the step. For that part alone, W is taken to have the
        gamma law of its mean and variance. The error is the effect of doubling that variance.
        """
        if not self.discrete or self.growth.rate < _SLOW:
            return np.array([self.discrete / 2, 0])
        shapes = np.array([[1], [0.5]]) / max(self.growth.square * self.size - 1, 1e-7)
        # The transform of ln W is below 1e-8 after this many terms.
        needed = self.growth.rate * (1.1 * math.sqrt(shapes[0, 0]) + 3)
        k = np.arange(1.0, min(most, needed) + 1)
        turns = 2j * math.pi * k / self.growth.rate
        logs = special.loggamma(shapes - turns) - special.gammaln(shapes)
        of_w = np.exp(logs + turns * np.log(shapes * self.size) - 20 * (k / _HARMONICS) ** 8)
        added, wider = (harmonic(k) * of_w).imag @ (1 / k) / math.pi
        return np.array([0.5 + added, abs(wider - added)])

    def rounding_of_law(self, survival: Floats) -> Floats:
        """`rounding` for a time with this survival at `times`."""
        masses, widths = -np.diff(survival), np.diff(self.times)
        kept = masses > 1e-10
        middles, masses, widths = (self.times[1:] - widths / 2)[kept], masses[kept], widths[kept]

        def harmonic(k: Floats) -> Array:
            k = k[:, None]
            return np.exp(2j * math.pi * k * middles) * np.sinc(k * widths) @ masses

        # The last node's time is spread over 1/(a ln N) or more, so later terms are negligible.
        return self.rounding(harmonic, math.ceil(20 * self.growth.rate) + 4)

    def mean_share(self, t: Floats) -> Floats:
        """The mean share infected by the times `t`, over all outbreaks.

        A node's time under C is −ln(W)/a plus a Gumbel variable. Its time in a random outbreak
        has two such W and one Gumbel variable, so its transform is that of C, squared, over
        that of the Gumbel law.
        """
        rate, first = self.growth.rate, self.times[0]
        step, start = 0.05 / rate, math.log(self.growth.amplitude / self._nodes) / rate
        count = math.ceil((min(t.max(initial=0), 2 * self.times[-1]) - 2 * first) / step) + 1_000
        if 4 * count > _MOST_EVEN_POINTS:
            reach = _MOST_EVEN_POINTS / 4 * step + 2 * first
            raise LimitError(f"The mean curve is given up to t = {reach:.2g}: give earlier times.")
        count += math.ceil(max(-start, 0) / step)
        masses = np.diff(self.share(first + step * (np.arange(count + 1) - 0.5)))
        # The last 500 points, far beyond any `t`, fade out, so that the cut leaves no ripples.
        masses[-500:] *= special.ndtr(np.linspace(6, -6, 500))
        length = fft.next_fast_len(3 * count)
        turns = 2j * math.pi * fft.rfftfreq(length, step) / rate
        gumbel = np.exp(special.loggamma(1 - turns))
        usable = np.abs(gumbel) > 1e-6  # Past this the square is smaller still, and only noise.
        spectrum = np.where(usable, fft.rfft(masses, length) ** 2, 0) / np.where(usable, gumbel, 1)
        shares = np.cumsum(fft.irfft(spectrum, length)[: 2 * count])
        times = 2 * first + start + step * (np.arange(2 * count) + 0.5)
        return np.clip(np.interp(t, times, shares), 1 / self._nodes, 1)
