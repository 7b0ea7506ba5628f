"""The form in which every method hands over its edge states.

All methods find E_j and the flux f_j = μ_j E_j = ν_{j+1} E_{j+1}. The rates are their quotients.
"""

from dataclasses import dataclass
from typing import Any

import mpmath
import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Array, Floats

ABSOLUTE = 1e-9
"""The error allowed in an E_j that cannot be had to the default number of digits. A state
that is rarer than this has no effect on a cascade."""

UNDERFLOW = 1e-290
"""Below this, a probability worked out in floats is not told from 0. It leaves room above the
smallest float, 1e-308, for the factors that multiply it."""


@dataclass(frozen=True)
class StateTable:
    """Row 0 of `values` is E_j and row 1 is f_j, for j = 0..n. `errors` are absolute.

    The entries are floats or mpmath numbers. A value of 0 with an error of 0 is exact.
    """

    method: str
    values: Array
    errors: Array

    @property
    def relative(self) -> Floats:
        """Each entry's relative error, up to 1."""
        pairs = zip(self.values.flat, self.errors.flat, strict=True)
        shares = [float(e / v) if 0 < e < v else float(e != 0) for v, e in pairs]
        return np.reshape(shares, self.values.shape)

    def holds(self, digits: int) -> bool:
        """Whether the entries, and the quotients of any two, have that many digits."""
        allowed = self.values * mpmath.mpf(10) ** -digits / 2
        return bool((self.errors <= allowed).all())

    @property
    def holds_absolutely(self) -> bool:
        """Whether every E_j has 8 digits, or is within the absolute tolerance."""
        return bool((self.errors[0] <= np.maximum(ABSOLUTE, 5e-9 * self.values[0])).all())


def context(digits: int) -> Any:
    """A private mpmath context, which leaves the global precision alone."""
    mp = mpmath.MPContext()
    mp.dps = digits
    return mp


def as_written(mp: Any, value: float) -> Any:
    """A parameter as its shortest decimal: 0.1 is one tenth, not the float nearest to it."""
    return mp.mpf(repr(float(value)))


def possible(gaps: Any, window: float, states: int) -> NDArray[np.bool_]:
    """Which entries of a table the shortest and the longest gap allow to be above 0."""
    shortest, longest = gaps.support
    j = np.arange(states + 2)
    occurs = ((j - 1) * shortest < window * (1 - 1e-14)) & (
        (j + 1) * longest > window * (1 + 1e-14)
    )
    return np.array([occurs[:-1], occurs[:-1] & occurs[1:]])
