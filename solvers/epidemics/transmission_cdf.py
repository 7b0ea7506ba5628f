"""F(t), the chance that an infection has passed over one link by the time t, at any t, cheaply."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.polynomial import legendre

from smoulder._arrays import Floats

_NODES, _WEIGHTS = legendre.leggauss(12)
_TO_COEFFICIENTS = legendre.legvander(_NODES, 11) * _WEIGHTS[:, None] * (np.arange(12) + 0.5)
_AIM, _MOST_PANELS = 1e-8, 400
"""An `Interpolant` halves its panels until F is good to the first of these, relative to its size,
or until it has tried the second number of panels."""


@dataclass(frozen=True)
class TransmissionCDF:
    """What an epidemic needs to know of a link, at one chance of infection per contact.

    Attributes
    ----------
    exactly : function
        F and its absolute error at an array of times, which are whole numbers if time is discrete.
    scale : float
        The mean time between contacts.
    ever : float
        F(∞).
    """

    exactly: Callable[[Floats], tuple[Floats, Floats]]
    discrete: bool
    scale: float
    ever: float

    def at(self, t: Floats) -> tuple[Floats, Floats]:
        """As `exactly`. Between two steps of discrete time, F is taken to rise evenly."""
        if not self.discrete:
            return self.exactly(t)
        steps, places = np.unique([np.floor(t), np.ceil(t)], return_inverse=True)
        (low, high), errors = (part[places.reshape(2, -1)] for part in self.exactly(steps))
        return low + (high - low) * (t % 1), errors.max(0)

    def breaks(self, start: float, end: float) -> Floats:
        """Times a factor of 4 apart that cover `start` to `end`, as edges for an `Interpolant`.

        A bursty link inverts its Laplace transform in these same ranges, so they cost it least.
        """
        low, high = np.log2(np.array([start, end]) / self.scale) / 2
        return self.scale * 4.0 ** np.arange(math.floor(low), math.ceil(high) + 1)

    def quickened(self, weight: float) -> "TransmissionCDF":
        """The law on a link whose contacts come `weight` times as fast."""
        return replace(self, exactly=lambda t: self.exactly(t * weight), scale=self.scale / weight)


class Interpolant:
    """F in continuous time, as polynomials in ln t, on panels that are halved where it is rough.

    `matters` gives the weight of an error at each time. Below the first edge F is taken to be
    in proportion to t.
    """

    def __init__(
        self, passing: TransmissionCDF, edges: Floats, matters: Callable[[Floats], Floats]
    ) -> None:
        lows, highs, done = np.log(edges[:-1]), np.log(edges[1:]), []
        size, count = 0.0, 0
        while lows.size:
            logs = lows[:, None] + (highs - lows)[:, None] * (_NODES + 1) / 2
            values, errors = (part.reshape(logs.shape) for part in passing.at(np.exp(logs).ravel()))
            coefficients, noise = values @ _TO_COEFFICIENTS, errors.max(1)
            weights, tails = matters(np.exp(lows)), np.abs(coefficients[:, -2:]).sum(1)
            size, count = max(size, (weights * values[:, 0]).max()), count + lows.size
            rough = (tails > 3 * noise) & (tails * weights > _AIM * size) & (count < _MOST_PANELS)
            done.append(np.column_stack([lows, highs, noise + tails, coefficients])[~rough])
            middles = (lows + highs)[rough] / 2
            lows, highs = np.append(lows[rough], middles), np.append(middles, highs[rough])
        panels = np.concatenate(done)
        self._panels = panels[np.argsort(panels[:, 0])]
        self.edges = np.exp(np.append(self._panels[:, 0], self._panels[-1, 1]))

    def at(self, t: Floats) -> tuple[Floats, Floats]:
        """F and its absolute error."""
        logs = np.log(np.clip(t, self.edges[0], self.edges[-1]))
        rows = self._panels[np.maximum(np.searchsorted(self._panels[:, 0], logs) - 1, 0)]
        x = 2 * (logs - rows[:, 0]) / (rows[:, 1] - rows[:, 0]) - 1
        values = np.clip(legendre.legval(x, rows[:, 3:].T, tensor=False), 0, 1)
        early = np.minimum(t / self.edges[0], 1)
        return values * early, rows[:, 2] + (early < 1) * values * early / 10
