"""Any power of a small absorbing chain, by repeated squaring.

The chance of absorption is carried beside each power, and the rows are rescaled to agree with
it. So a loss of 1e-20 a step, which 1 − ε cannot hold, is still right after 1e20 steps.
"""

from collections.abc import Iterator

import numpy as np

from smoulder._arrays import Floats

MAX_SQUARED_STATES = 1024  # The most states of a chain whose matrix is squared.
_MAX_SQUARINGS = 1000  # This reaches 2^1000 steps, near the largest float.


def squares(matrix: Floats, absorbed: Floats) -> Iterator[Floats]:
    """The matrix to the powers 1, 2, 4, …, until that is 0 or no longer changes."""
    for _ in range(_MAX_SQUARINGS):
        yield matrix
        before, absorbed_before = matrix, absorbed
        absorbed, matrix = absorbed + matrix @ absorbed, matrix @ matrix
        alive = absorbed < 0.5
        matrix[alive] *= ((1 - absorbed[alive]) / matrix[alive].sum(1))[:, None]
        matrix[matrix < 1e-150] = 0  # Products of subnormal numbers are very slow.
        if np.array_equal(matrix, before) and np.array_equal(absorbed, absorbed_before):
            return


class SquaredChain:
    """The absorption time of a chain that starts from the law `start`."""

    def __init__(self, start: Floats, matrix: Floats, absorbed: Floats) -> None:
        self._start, self._absorbed = start, absorbed
        self._staying = matrix.sum(1)
        self._source = squares(matrix, absorbed)
        self._powers: list[Floats] = []

    def __getstate__(self) -> dict[str, object]:
        self._powers.extend(self._source)
        return self.__dict__ | {"_source": iter(())}

    def _power(self, bit: int) -> Floats:
        while len(self._powers) <= bit and (power := next(self._source, None)) is not None:
            self._powers.append(power)
        return self._powers[min(bit, len(self._powers) - 1)]

    def at(self, t: Floats) -> Floats:
        """The rows P(τ > t) and P(τ = t)."""
        values = np.empty((2, t.size))
        for first in range(0, t.size, 4096):
            part = slice(first, first + 4096)
            steps, bit = np.maximum(t[part] - 1, 0), 0
            laws = np.tile(self._start, (steps.size, 1))
            while steps.any():
                steps, odd = np.divmod(steps, 2)
                laws[odd == 1] = laws[odd == 1] @ self._power(bit)
                bit += 1
            values[:, part] = laws @ self._staying, laws @ self._absorbed
        values[:, t == 0] = [[1], [0]]
        return values
