"""Laws on the whole numbers, held as piecewise polynomials, and their minima and sums.

A passage time τ can reach 1e20 steps, too many to list. But away from its start its law is smooth,
so time is cut into a few dozen stretches, called *panels*, with a Chebyshev polynomial on each.
These hold both P(τ > t) and P(τ = t) to about 13 digits. Panels are halved until they do, and the
narrowest simply list their values. Sums over a panel use Gauss–Legendre nodes with Euler–Maclaurin
weights. Every term is positive, so the tails keep their relative accuracy down to a floor, below
which they count as 0.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import NDArray
from scipy.special import bernoulli

from smoulder._arrays import Floats
from smoulder._runtime.jit import inner, kernel
from smoulder._spelling import named
from smoulder.errors import ToleranceError

TOLERANCE = 1e-12  # The relative error allowed in a panel's polynomial.
HORIZON = 2.0**110  # No law is followed past this many steps, about 1e33.

_LISTED = 64  # A panel up to this many steps wide lists its values, and has no polynomial.
_DEGREE = 20  # The degree of each panel's polynomial.
_RANGE = 64
"""The largest ratio of a function's values in one panel. It bounds the relative rounding error."""
_MAX_PANELS = 5_000  # A law that needs more panels than this is refused.
_EXTREMA = np.cos(np.pi * np.arange(_DEGREE + 1) / _DEGREE)


def _summation_rule(size: int = 24) -> tuple[Floats, Floats]:
    """Nodes on [−1, 1], and weights as a series in 1/N², to sum a polynomial over N integers.

    The sum of g is the integral of (D/2) / sinh(D/2) g over the N unit cells, with D = d/dt.
    """
    nodes = legendre.leggauss(size)[0]
    basis = np.linalg.inv(legendre.legvander(nodes, size - 1))
    rows = [
        (2 - 2**k) * bernoulli(k)[k] / math.factorial(k) * legendre.legder(basis, k)[0]
        for k in range(0, size, 2)
    ]
    return nodes, np.array(rows)


_NODES, _WEIGHTS = _summation_rule()


@inner
def _value(edges: Floats, data: Floats, panel: int, t: float) -> tuple[float, float]:
    """P(τ > t) and P(τ = t), for t in the given panel."""
    width = edges[panel + 1] - edges[panel]
    if width <= _LISTED:
        return data[panel, int(t - edges[panel]), 0], data[panel, int(t - edges[panel]), 1]
    x = (2 * (t - edges[panel]) + 1) / width - 1
    a1 = a2 = b1 = b2 = 0.0
    for k in range(_DEGREE, 0, -1):
        a1, a2 = data[panel, k, 0] + 2 * x * a1 - a2, a1
        b1, b2 = data[panel, k, 1] + 2 * x * b1 - b2, b1
    return data[panel, 0, 0] + x * a1 - a2, data[panel, 0, 1] + x * b1 - b2


@inner
def _term(count: float, index: int) -> tuple[float, float]:
    """The offset and weight of one term in a sum over `count` successive integers."""
    if count <= _LISTED:
        return float(index), 1.0
    weight = 0.0
    for power in range(len(_WEIGHTS) - 1, -1, -1):
        weight = weight / (count * count) + _WEIGHTS[power, index]
    return (count * (_NODES[index] + 1) - 1) / 2, weight * count


@inner
def _terms(count: float) -> int:
    return int(count) if count <= _LISTED else _NODES.size


@kernel
def _evaluate(edges: Floats, data: Floats, panels: NDArray[np.intp], t: Floats) -> Floats:
    out = np.empty((2, t.size))
    for k in range(t.size):
        survival, mass = _value(edges, data, panels[k], t[k])
        out[0, k], out[1, k] = max(survival, 0.0), max(mass, 0.0)
    return out


@kernel
def _moments(edges: Floats, data: Floats, centre: float) -> tuple[float, float, float]:
    """Σ (t − centre)^k P(τ = t), for k = 0, 1 and 2."""
    total = first = second = 0.0
    for panel in range(len(data) - 1):
        count = edges[panel + 1] - edges[panel]
        for index in range(_terms(count)):
            offset, weight = _term(count, index)
            t = edges[panel] + offset
            mass = weight * _value(edges, data, panel, t)[1]
            total += mass
            first += mass * (t - centre)
            second += mass * (t - centre) ** 2
    return total, first, second


@kernel
def _half_convolution(
    edges: Floats, data: Floats, far_edges: Floats, far_data: Floats, t: Floats, counts: Floats
) -> Floats:
    """Over s < count, the sums of f(s) g(t − s), f(s) G(t − s) and F(s) g(t − s).

    F and f are the first law's survival and mass, G and g the far one's. Each half of a
    convolution runs over its smaller argument, which floats hold exactly even where t is huge.
    """
    out = np.zeros((3, t.size))
    for k in range(t.size):
        s, near, far = 0.0, 0, len(far_data) - 1
        while far_edges[far] > t[k]:
            far -= 1
        while s < counts[k]:
            far_end = t[k] - far_edges[far] + 1
            end = min(counts[k], edges[near + 1], far_end)
            for index in range(_terms(end - s)):
                offset, weight = _term(end - s, index)
                survival, mass = _value(edges, data, near, s + offset)
                far_survival, far_mass = _value(far_edges, far_data, far, t[k] - (s + offset))
                out[0, k] += weight * mass * far_mass
                out[1, k] += weight * mass * far_survival
                out[2, k] += weight * survival * far_mass
            near += end == edges[near + 1]
            far -= end == far_end
            s = end
    return out


class Piecewise:
    """A time τ's law, down to `floor`. ``at(t)`` must give the rows P(τ > t) and P(τ = t)."""

    error = TOLERANCE

    def __init__(self, at: Callable[[Floats], Floats], floor: float) -> None:
        self.floor = floor
        edges, panels = [0.0], []
        ends, left = [float(_LISTED)], 1.0
        while ends:
            panel, last = self._fit(at, edges[-1], ends[-1])
            if panel is None:
                ends.append((edges[-1] + ends[-1]) / 2)
                continue
            panels.append(panel)
            edges.append(ends.pop())
            if len(panels) > _MAX_PANELS:
                raise ToleranceError(
                    "The distribution of the passage time on this graph is too irregular to be "
                    f"solved accurately: use {named('simulate.passage_time')}."
                )
            if last < floor:
                ends, left = [], 0.0
            elif not ends and edges[-1] < HORIZON:
                ends, left = [2 * edges[-1]], last
        beyond = np.zeros((_LISTED, 2))
        beyond[0, 0] = left  # What has not passed by the horizon never does.
        self.table = np.array([*edges, 1e305]), np.array([*panels, beyond])

    def _fit(
        self, at: Callable[[Floats], Floats], low: float, high: float
    ) -> tuple[Floats | None, float]:
        """The panel for low ≤ t < high, or None if it must be halved; and its last survival."""
        width = high - low
        if width <= _LISTED:
            values = at(np.arange(low, high)).T
            return values, values[-1, 0]
        t = low + np.round((width - 1) * (1 - _EXTREMA) / 2)
        values = at(t).T
        series = np.linalg.solve(
            chebyshev.chebvander((2 * (t - low) + 1) / width - 1, _DEGREE), values
        )
        least, most = values.min(0), values.max(0)
        resolved = abs(series[-3:]).max(0) <= TOLERANCE * least + 10 * self.floor
        if (resolved & (most <= _RANGE * least + 1e14 * self.floor)).all():
            return np.pad(series, [(0, _LISTED - len(series)), (0, 0)]), values[-1, 0]
        return None, math.nan

    def at(self, t: Floats) -> Floats:
        """The rows P(τ > t) and P(τ = t)."""
        return _evaluate(*self.table, np.searchsorted(self.table[0], t, "right") - 1, t)

    def moments(self, centre: float = 0.0) -> tuple[float, float, float]:
        """The sum of the probabilities, and the mean and mean square of τ − `centre`."""
        return _moments(*self.table, centre)

    def minimum(self, other: "Piecewise") -> "Piecewise":
        """The law of the earlier of two independent times."""

        def at(t: Floats) -> Floats:
            (a, a_mass), (b, b_mass) = self.at(t), other.at(t)
            return np.array([a * b, a_mass * b + (a + a_mass) * b_mass])

        return Piecewise(at, self.floor)

    def sum(self, other: "Piecewise") -> "Piecewise":
        """The law of the sum of two independent times."""

        def at(t: Floats) -> Floats:
            half = np.floor(t / 2)
            early = _half_convolution(*self.table, *other.table, t, half + 1)
            late = _half_convolution(*other.table, *self.table, t, t - half)
            return np.array([self.at(t)[0] + early[1] + late[2], early[0] + late[0]])

        return Piecewise(at, self.floor)
