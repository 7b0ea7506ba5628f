"""Numbers as the report's sentences give them."""

import math


def rounded(value: float, digits: int = 3) -> str:
    """A number to so many digits, with no exponent where it is of everyday size."""
    short = float(f"{value:.{digits}g}")
    return f"{short:,.10g}" if 1e-3 <= abs(short) < 1e7 else f"{short:.{digits}g}"


def with_error(value: float, stderr: float) -> str:
    """A value and its standard error, or the value alone where that is unknown."""
    if not 0 < stderr < math.inf:
        return rounded(value)
    digits = math.floor(math.log10(max(abs(value), stderr))) - math.floor(math.log10(stderr)) + 2
    return f"{rounded(value, min(digits, 8))} ± {rounded(stderr, 2)}"
