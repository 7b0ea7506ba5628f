"""Numbers as the report's sentences give them."""

import math
from collections.abc import Sequence

import numpy as np

from smoulder._arrays import Floats
from smoulder._printing import plus_minus
from smoulder._units import SECONDS, scale_for

_CLEARLY_LESS = 0.05
"""A value trails the leader only if it is this share below it, and three standard errors too."""


def rounded(value: float, digits: int = 3) -> str:
    """A number to so many digits, with no exponent where it is of everyday size."""
    short = float(f"{value:.{digits}g}")
    return f"{short:,.10g}" if 1e-3 <= abs(short) < 1e7 else f"{short:.{digits}g}"


def supported(value: float, stderr: float) -> str:
    """A value rounded to the digits that its standard error supports, and to at most three."""
    if not (0 < stderr < math.inf and 0 < abs(value) < math.inf):
        return rounded(value)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(3 * stderr)) + 1
    return rounded(value, min(max(digits, 1), 3))


def with_error(value: float, stderr: float) -> str:
    """A value and its standard error, or the value roughly if it has none."""
    return plus_minus(value, stderr) if 0 < stderr < math.inf else rounded(value, 2)


def percent(share: float, stderr: float) -> str:
    """A share as a percentage, to two digits at most. Only certainty reads as 100%."""
    if 0.995 <= share < 1:
        return "over 99%"
    return (
        f"{supported(100 * share, max(100 * stderr, 10 * share / 3))}%"
        if share < 0.1
        else f"{share:.0%}"
    )


def duration(time: float, unit: str | None, stderr: float = math.nan) -> str:
    """A length of time, in the everyday unit that suits it if the data's own is known."""
    if unit is None:
        return f"{supported(time, stderr)} time units"
    scale, name = scale_for(time * SECONDS[unit], "s")
    count, error = (x * SECONDS[unit] / scale for x in (time, stderr))
    text = rounded(count, 2) if math.isnan(stderr) else supported(count, max(error, count / 30))
    return f"{text} {str(name).removesuffix('s' * (text == '1'))}"


def listed(texts: Sequence[str]) -> str:
    """Some texts as a sentence lists them."""
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def leaders(values: Floats, errors: Floats) -> list[int]:
    """The indices of the largest value and of those that tie with it.

    `errors` are those of each value's difference from the largest.
    """
    best = values.max()
    return np.flatnonzero(best - values <= np.maximum(3 * errors, _CLEARLY_LESS * best)).tolist()
