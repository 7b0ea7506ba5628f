"""Argument checks. Each returns the value in a standard type or raises `InputError`."""

import difflib
import math
import numbers
import sys
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import TYPE_CHECKING, Any, TypeAlias

from smoulder._spelling import given, option
from smoulder.errors import InputError, LimitError

if TYPE_CHECKING:
    import sympy

Scalar: TypeAlias = "float | Fraction | sympy.Expr"
"""A parameter that may also be exact or symbolic."""


def is_sympy(value: object) -> bool:
    """Whether `value` is a SymPy object. It does not import SymPy to find out."""
    loaded = sys.modules.get("sympy")
    return loaded is not None and isinstance(value, loaded.Basic | loaded.MatrixBase)


def is_symbolic(value: Any) -> bool:
    """Whether `value` holds a free symbol."""
    return is_sympy(value) and bool(value.free_symbols)


def wants_exact(*values: Any) -> bool:
    """Whether the values ask for algebra: any symbol, or rationals with no float among them."""
    if any(map(is_symbolic, values)):
        return True
    exact = [isinstance(v, Fraction) or (is_sympy(v) and not v.is_Float) for v in values]
    return any(exact) and all(e or isinstance(v, int) for e, v in zip(exact, values, strict=True))


def number(name: str, value: Any) -> float:
    """A finite float."""
    if is_symbolic(value):
        raise InputError(f"{given(name, value)} is a symbol, and a number is needed here.")
    if getattr(value, "has_unit", False):
        raise InputError(f"{given(name, value)} has a unit of time, and a plain number is needed.")
    if isinstance(value, list | tuple | range) or math.prod(getattr(value, "shape", ())) != 1:
        raise InputError(
            f"{given(name, shown(value))} is a list, and one number is needed here. To compute a "
            "result for each of several values, use sweep."
        )
    try:
        if isinstance(value, str | bytes | bool):
            raise TypeError
        result = float(value)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{given(name, shown(value))} is not a real number.") from None
    if not math.isfinite(result):
        raise InputError(f"{given(name, value)} is not a finite number.")
    return result


def _keep(value: Any, checked: float, exact: bool) -> Any:
    """The float `checked`; or with `exact`, an integer, fraction or SymPy `value` as it is."""
    if exact and isinstance(value, numbers.Integral) and not is_sympy(value):
        return int(value)
    return value if exact and (isinstance(value, Fraction) or is_sympy(value)) else checked


def probability(name: str, value: Any, *, exact: bool = False) -> Any:
    """A number in [0, 1]. With `exact`, symbols and rationals pass unchanged."""
    if exact and is_symbolic(value):
        return value
    checked = number(name, value)
    if not 0 <= checked <= 1:
        raise InputError(f"{given(name, value)} is not a probability: give a value from 0 to 1.")
    return _keep(value, checked, exact)


def positive(name: str, value: Any, *, zero: bool = False, exact: bool = False) -> Any:
    """A finite number above 0, or from 0 with `zero`."""
    if exact and is_symbolic(value):
        return value
    checked = number(name, value)
    if checked < 0 or (checked == 0 and not zero):
        raise InputError(f"{given(name, value)} must be {'0 or more' if zero else 'above 0'}.")
    return _keep(value, checked, exact)


def integer(name: str, value: Any, *, least: int = 1, most: int | None = None) -> int:
    """A whole number from `least` to `most`. Whole floats such as 1e6 pass."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral):
        checked = number(name, value)
        if not checked.is_integer():
            raise InputError(f"{given(name, value)} must be a whole number.")
    if int(value) < least:
        raise InputError(f"{given(name, value)} must be at least {least}.")
    if most is not None and int(value) > most:
        raise LimitError(
            f"{given(name, value)} is past the limit of {most:,}: give a smaller value."
        )
    return int(value)


def choice(name: str, value: Any, options: Iterable[str]) -> str:
    """`value`, if it is one of `options`. The refusal lists them, and suggests the nearest."""
    valid = list(options)
    if isinstance(value, str) and value in valid:
        return value
    nearest = difflib.get_close_matches(str(value).lower(), valid, n=1, cutoff=0.6)
    hint = f" Did you mean '{nearest[0]}'?" if nearest else ""
    raise InputError(f"Unknown {name} {shown(value)}.{hint} Valid: {', '.join(valid) or 'none'}.")


def shown(value: object, width: int = 60) -> str:
    """A value as it may appear in a one-line message: escaped and cut short."""
    text = " ".join(repr(value).split())
    return text if len(text) <= width else text[: width - 1] + "…"


def settle(model: object, **fields: Any) -> None:
    """Store checked values on a frozen dataclass, from its ``__post_init__``."""
    for name, value in fields.items():
        object.__setattr__(model, name, value)


def choose_method(method: str, objections: Mapping[str, str | None]) -> str:
    """The method that ``method=`` stands for.

    `objections` lists the methods, best first, each with the reason why it cannot serve, or None.
    ``"auto"`` takes the first that can, and naming one that cannot is answered with its reason.
    """
    usable = [name for name, objection in objections.items() if not objection]
    if choice("method", method, ("auto", *objections)) == "auto":
        return usable[0]
    if objections[method]:
        raise InputError(f"{objections[method]}: use {option('method', usable[0])}.")
    return method
