"""The short texts that stand for models on the command line and in sweep files.

A text is ``name:value`` or ``name:key=value,key=value``, as in ``gamma:mean=1,sd=2``.
"""

import inspect
from collections.abc import Callable, Mapping
from typing import Any

from smoulder._checks import choice, shown
from smoulder._spelling import spelt_as
from smoulder._units import Span
from smoulder.errors import InputError


def split(kind: str, text: str, classes: Mapping[str, Any]) -> tuple[str, str]:
    """The name in a text, which must be one of `classes`, and the values after it."""
    name, _, rest = str(text).partition(":")
    return choice(kind, name.strip().lower(), classes), rest.strip()


def build(model: Callable[..., Any], name: str, rest: str, **given: Any) -> Any:
    """Call a class with the numbers in `rest`. Values with no key fill its parameters in order."""
    parameters = inspect.signature(model).parameters
    values = {choice(f"{name} parameter", key, parameters): v for key, v in given.items()}
    for position, part in enumerate(rest.split(",") if rest else []):
        key, equals, value = (piece.strip() for piece in part.rpartition("="))
        if not equals and position >= len(parameters):
            raise InputError(f"{name} has too many values: it takes {', '.join(parameters)}.")
        key = key.lower() if equals else list(parameters)[position]
        key = choice(f"{name} parameter", key, parameters)
        if key in values:
            raise InputError(f"{key} is given twice for {name}: give it once.")
        try:
            values[key] = float(value)
        except ValueError:
            with spelt_as({}):
                values[key] = Span.of(key, value)
            if values[key] is None:
                raise InputError(f"{key} = {shown(value)} in {name} is not a number.") from None
    missing = [k for k, p in parameters.items() if p.default is p.empty and k not in values]
    if missing:
        raise InputError(f"{name} needs a value for {' and '.join(missing)}.")
    with spelt_as({}):  # These names are keys in the text, even where a flag has the same one.
        return model(**values)
