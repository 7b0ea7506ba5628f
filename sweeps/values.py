"""A point's answer in JSON's types, in which it is sent back and saved."""

import numbers
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from smoulder._checks import choice, is_sympy
from smoulder.results import Result

SHORT_ARRAY = 200  # The longest array that is stored without being named in `keep`.


def stored_values(answer: Any, keep: tuple[str, ...]) -> dict[str, Any]:
    """The numbers, texts and arrays of an answer, by name.

    What is left out is ``False``, and what is complex is a dict of ``real`` and ``imag``. The codes
    of a result's notes are always kept, as one text with spaces between them.
    """
    if isinstance(answer, Result):
        known, codes = answer.answer_names(), dict.fromkeys(note.code for note in answer.notes)
        answer = {choice("value to keep", n, known): getattr(answer, n) for n in keep or known}
        answer["notes"] = " ".join(codes)
    elif not isinstance(answer, Mapping):
        answer = {"value": answer}
    elif keep:
        answer = {name: answer[choice("value to keep", name, answer)] for name in keep}
    return {as_text(name): _storable(value, bool(keep)) for name, value in answer.items()}


def as_text(value: Any) -> str:
    """A text that can be written as UTF-8, which the name of a file may not be."""
    return str(value).encode(errors="backslashreplace").decode()


def _is_complex(value: Any) -> bool:
    if is_sympy(value):
        return bool(getattr(value, "is_number", False)) and complex(value).imag != 0
    return isinstance(value, numbers.Complex) and not isinstance(value, numbers.Real)


def _storable(value: Any, long: bool) -> Any:
    if value is np.ma.masked:
        return None
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if value is None or isinstance(value, str):
        return value and as_text(value)
    if _is_complex(value):
        return {"real": complex(value).real, "imag": complex(value).imag}
    if isinstance(value, numbers.Real | np.bool_) or getattr(value, "is_number", False):
        return float(value)
    if isinstance(value, list | tuple | np.ndarray) and (long or len(value) <= SHORT_ARRAY):
        with suppress(TypeError, ValueError):
            if (array := np.asanyarray(value)).ndim == 1:
                return _listed(array)
    return str(value) if is_sympy(value) else False


def _listed(array: Any) -> Any:
    if array.dtype.kind == "c" or (array.dtype.kind == "O" and any(map(_is_complex, array))):
        array = np.ma.filled(array.astype(complex), complex(np.nan, np.nan))
        return {"real": array.real.tolist(), "imag": array.imag.tolist()}
    return np.ma.filled(array.astype(float), np.nan).tolist()
