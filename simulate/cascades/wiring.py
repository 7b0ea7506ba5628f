"""What the cascade engines are given, besides the edges' process and the rule."""

from typing import Any

import numpy as np

as_int64: Any = np.int64
"""Casts a literal or an int32, so that a kernel calls each leaf with one signature."""

Stop = tuple[int, float, float]
"""A run ends after this many infections, or at this time, or after this long without one."""
