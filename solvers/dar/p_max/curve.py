"""One smooth curve of a link's mean around a late peak, from a single set of short memories.

Near a late peak, neighbouring means differ by less than the error of either. On one curve that
error changes slowly with p, so it cancels when two lengths are compared.
"""

import numpy as np

from smoulder.errors import LimitError
from smoulder.solvers.dar.train.extrapolation import MEAN, Extrapolation
from smoulder.solvers.dar.train.tail import Effort

_SPAN = 0.7, 1.5
"""The curve runs between these multiples of the expected peak, which can be a third too low."""
_PLACES = np.array([0, 0.25, 0.75, 1])
"""Where in that span the short memories are solved: Chebyshev's points for a cubic."""
_RESOLUTION = 1e-9
"""Two means are never told apart if they differ by less than this share, since no mean is promised
to be more accurate."""


class Curve:
    """The means at the `lengths` around `peak`, which is within a step or two of the longest."""

    def __init__(self, solver: Extrapolation) -> None:
        from scipy.optimize import minimize_scalar

        self._solver, ends = solver, (solver.lengths[0], solver.lengths[-1])
        self.lengths = range(ends[0], ends[1] + 1)
        found = minimize_scalar(
            lambda p: -solver.at(round(p))[0], bounds=ends, options={"xatol": 0.5}
        )
        self.peak = round(found.x)

    def at(self, p: int) -> tuple[float, float, float]:
        """The mean at p, its relative error, and the relative error of its ratio to the peak's."""
        return *self._solver.at(p), self._solver.error_of_ratio(p, self.peak) + _RESOLUTION


def curve_around(
    q: float, y: float, prob: float, guess: int, max_p: int, seconds: float
) -> Curve | None:
    """The curve around p = `guess`, or None if it would take longer than `seconds`."""
    first, last = _SPAN[0] * guess, min(_SPAN[1] * guess, max_p)
    solver = Extrapolation(q, y, prob, [round(p) for p in first + (last - first) * _PLACES])
    if solver.expected_seconds(Effort()) >= seconds:
        return None
    try:
        solver.lengthen(MEAN, Effort())
    except LimitError:
        return None
    return Curve(solver)
