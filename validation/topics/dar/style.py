"""What this topic's figures share. Each colour stands for one value of one parameter throughout."""

import math
from typing import Any

from matplotlib import colormaps

from smoulder import SI

HALF = SI(0.5)
BY_STRENGTH = {0.5: "#009e73", 0.75: "#cc79a7", 0.85: "#0072b2", 0.95: "#d55e00", 0.99: "#7f2704"}
BY_CHANCE = {0.3: "#b2abd2", 0.5: "#8073ac", 0.7: "#2d004b"}
PEAK: dict[str, Any] = {"color": "black", "marker": "o", "ms": 11, "fillstyle": "none", "ls": ""}
"""The ring around the slowest memory length."""

P_MAX = r"slowest memory length $p_\mathrm{max}$"


def by_length(p: int) -> Any:
    """The colour of a memory length, from dark at p = 1 to light at p = 100."""
    return colormaps["viridis"](0.92 * math.log(p) / math.log(100))
