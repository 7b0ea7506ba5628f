"""The kinds of array that smoulder passes around."""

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
