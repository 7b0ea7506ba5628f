"""Names for the kinds of array that smoulder passes around, and two small array functions."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smoulder._checks import shown
from smoulder.errors import InputError

Array = NDArray[Any]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]
Indices = NDArray[np.int32]


def as_floats(name: str, values: ArrayLike) -> Floats:
    """`values` as an array with no NaN."""
    try:
        array = np.asarray(values, float)
    except (TypeError, ValueError):
        raise InputError(f"{name} = {shown(values)} must hold numbers.") from None
    if np.isnan(array).any():
        raise InputError(f"{name} holds NaN: give numbers.")
    return array


def running_sums(terms: Array) -> Array:
    """The sums of the first 0, 1, 2, … terms, each rounded about once however many there are.

    What each addition rounds away is found exactly (Knuth's two-sum), and added back.
    """
    sums = np.append(0, np.cumsum(terms))
    added = sums[1:] - sums[:-1]
    lost = (sums[:-1] - (sums[1:] - added)) + (terms - added)
    return sums + np.append(0, np.cumsum(lost))
