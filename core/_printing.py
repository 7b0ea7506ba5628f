"""Values as a person reads them. Dictionaries, files and JSON keep every digit."""

import math
from collections.abc import Mapping
from typing import Any

from smoulder._checks import is_sympy

_LISTED = 8
"""A longer array is named by its length, and not listed."""


def plus_minus(value: float, error: float) -> str:
    """An estimate with the digits that its error supports, as in 22.1 ± 0.4.

    The error keeps one digit, or two if it begins with 1 or 2, so rounding moves it by under 17%.
    """
    if not (math.isfinite(value) and 0 < error < math.inf):
        return brief(float(value), 6 if error == 0 else 4)
    lead, power = f"{error:.1e}".split("e")
    last = int(power) - (float(lead) < 3)
    first = math.floor(math.log10(max(abs(value), error)))
    if -5 <= first <= 6:
        places = max(-last, 0)
        return f"{round(value, -last) + 0.0:,.{places}f} ± {round(error, -last):,.{places}f}"
    scale, places = 10.0**first, first - last
    return f"({value / scale:.{places}f} ± {error / scale:.{places}f})e{first}"


def brief(value: Any, digits: int = 10) -> str:
    """A value on one line: numbers rounded, and long arrays and tables named."""
    if isinstance(value, float):
        return "undefined" if math.isnan(value) else f"{value:.{digits}g}"
    if hasattr(value, "columns"):
        return f"table of {len(value):,} rows ({', '.join(map(str, value.columns))})"
    if getattr(value, "ndim", 0) > 1:
        return "array of " + " × ".join(f"{size:,}" for size in value.shape)
    if _is_sequence(value):
        if len(value) > _LISTED:
            return f"array of {len(value):,}"
        return f"[{', '.join(brief(item, 6) for item in value)}]"
    if hasattr(value, "answer_names"):
        return type(value).__name__
    if is_sympy(value):
        if value.is_Matrix:
            return "matrix of {} × {}".format(*value.shape)
        if value.is_number and any(abs(n.p) + n.q > 10**60 for n in value.atoms() if n.is_Rational):
            return f"about {value.evalf(digits)}"
    return str(value)


def _is_sequence(value: Any) -> bool:
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) == 1


def _with_error(value: Any, error: Any) -> str | None:
    """A number or an array together with its standard error, or None if they do not match."""
    if isinstance(value, int | float) and isinstance(error, float):
        return plus_minus(value, error)
    if not (_is_sequence(value) and _is_sequence(error) and len(value) == len(error)):
        return None
    if len(value) > _LISTED:
        return f"{brief(value)}, with standard errors"
    return f"[{', '.join(map(plus_minus, value, error))}]"


def rows(values: Mapping[str, Any], stderr_of: str | None = None) -> list[tuple[str, str]]:
    """Named values as text, with each standard error beside its value.

    The error of ``x`` is ``x_stderr``. A plain ``stderr`` belongs to the value `stderr_of`, by
    default the one before it. A relative ``error`` limits the digits of the other numbers.
    """
    names = list(values)
    errors = {name: f"{name}_stderr" for name in names if f"{name}_stderr" in values}
    if "stderr" in names[1:]:
        errors[stderr_of or names[names.index("stderr") - 1]] = "stderr"
    paired = {n: text for n, e in errors.items() if (text := _with_error(values[n], values[e]))}
    folded = {errors[name] for name in paired}
    digits = _supported(values.get("error"))
    return [
        (name, paired.get(name) or cell(name, value, digits))
        for name, value in values.items()
        if name not in folded
    ]


def _supported(error: Any) -> int:
    """The digits to print at a relative error: about one that is uncertain, and from 4 to 10."""
    if not (isinstance(error, float) and 0 < error < math.inf):
        return 10
    return min(max(2 + math.ceil(-math.log10(error)), 4), 10)


def cell(name: str, value: Any, digits: int = 10) -> str:
    """One named value as text. A value whose name ends in error or stderr gets two digits."""
    if isinstance(value, Mapping) and (text := _with_error(value.get("mean"), value.get("stderr"))):
        return text
    if name.endswith(("error", "stderr")):
        digits = 2
    elif isinstance(value, float) and 1 <= abs(value) < 1e10:
        digits = max(digits, len(f"{abs(value):.0f}"))  # 135643 is easier to read than 1.356e+05.
    return "none" if value is None else brief(value, digits)
