"""The short texts that stand for models on the command line and in sweep files.

A text is ``name:value`` or ``name:key=value,key=value``, as in ``gamma:mean=1,sd=2``.
"""

import inspect
from pathlib import Path
from typing import Any

import smoulder as sm
from smoulder._checks import choice, shown
from smoulder.errors import InputError

GAPS = {
    "exponential": "Exponential",
    "gamma": "Gamma",
    "weibull": "Weibull",
    "lognormal": "Lognormal",
    "powerlaw": "PowerLaw",
    "empirical": "Empirical",
}
CONTACT_RULES = {"si": "SI", "steps": "Steps", "sir": "SIR", "sis": "SIS"}
WINDOWED_RULES = {
    "relative": "RelativeThreshold",
    "absolute": "AbsoluteThreshold",
    "si-rate": "SIRate",
}
DEGREES = {
    "regular": "RegularDegrees",
    "poisson": "PoissonDegrees",
    "lognormal": "LognormalDegrees",
}


def _split(kind: str, text: str, classes: dict[str, str]) -> tuple[str, str]:
    name, _, rest = str(text).partition(":")
    return choice(kind, name.strip().lower(), classes), rest.strip()


def _build(class_name: str, name: str, rest: str, **given: Any) -> Any:
    """Call a class with the numbers in `rest`. Values with no key fill its parameters in order."""
    model = getattr(sm, class_name)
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
            raise InputError(f"{key} = {shown(value)} in {name} is not a number.") from None
    missing = [k for k, p in parameters.items() if p.default is p.empty and k not in values]
    if missing:
        raise InputError(f"{name} needs a value for {' and '.join(missing)}.")
    return model(**values)


def parse_gaps(text: str) -> Any:
    """The gap law that `text` names."""
    name, rest = _split("gap law", text, GAPS)
    if name == "empirical":
        return sm.Empirical.from_file(rest)
    return _build(GAPS[name], name, rest)


def parse_rule(text: str, **windowed: float | None) -> Any:
    """The rule that `text` names. `windowed` holds any window, noise and rate given apart."""
    rules = CONTACT_RULES | WINDOWED_RULES
    name, rest = _split("rule", text, rules)
    given = {key: value for key, value in windowed.items() if value is not None}
    if given and name in CONTACT_RULES:
        raise InputError(
            f"The rule {name} acts contact by contact, so it has no {' or '.join(given)}. "
            f"Windowed rules: {', '.join(WINDOWED_RULES)}."
        )
    if name == "si-rate" and given.pop("rate", 1) != 1:
        raise InputError("The rate belongs to the threshold rules: write SI's as si-rate:RATE.")
    return _build(rules[name], name, rest, **given)


def parse_degrees(text: str) -> Any:
    """The degree law that `text` names, or the `Network` in the graph file of that name."""
    if Path(text).is_file():
        return sm.Network(Path(text))
    name, rest = _split("degree law or graph file", text, DEGREES)
    return _build(DEGREES[name], name, rest)
