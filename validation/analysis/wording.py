"""Numbers as the report's sentences give them."""

import math

_SECONDS = {"s": 1, "min": 60, "h": 3_600, "d": 86_400}
_WORDS = ((86_400, "day"), (3_600, "hour"), (60, "minute"), (1, "second"))


def rounded(value: float, digits: int = 3) -> str:
    """A number to so many digits, with no exponent where it is of everyday size."""
    short = float(f"{value:.{digits}g}")
    return f"{short:,.10g}" if 1e-3 <= abs(short) < 1e7 else f"{short:.{digits}g}"


def supported(value: float, stderr: float) -> str:
    """A value to the last digit that its standard error leaves some meaning, and at most three."""
    if not (0 < stderr < math.inf and 0 < abs(value) < math.inf):
        return rounded(value)
    digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(3 * stderr)) + 1
    return rounded(value, min(max(digits, 1), 3))


def with_error(value: float, stderr: float) -> str:
    """A value and its standard error, to the error's first digit, or its first two below 3."""
    if not 0 < stderr < math.inf:
        return rounded(value, 2)
    place = math.floor(math.log10(stderr))
    place -= stderr < 3 * 10.0**place
    return " ± ".join(rounded(round(number, -place) + 0.0, 8) for number in (value, stderr))


def duration(time: float, unit: str | None, stderr: float = math.nan) -> str:
    """A length of time, in the everyday unit that suits it if the data's own is known."""
    if unit is None:
        return f"{supported(time, stderr)} time units"
    seconds = time * _SECONDS[unit]
    size, word = next((u for u in _WORDS if seconds >= 2 * u[0]), _WORDS[-1])
    text = (
        rounded(seconds / size, 2)
        if math.isnan(stderr)
        else supported(seconds / size, stderr * _SECONDS[unit] / size)
    )
    return f"{text} {word}{'s' * (text != '1')}"


def from_seconds(seconds: float, unit: str) -> float:
    """A length of time in the data's unit."""
    return seconds / _SECONDS[unit]
