"""From a point's flat parameters to a function's arguments.

A parameter that the function has goes to it as it is. The link process and the rule may instead
be given by their parts, under the command line's names. A text may quote another parameter, as
in ``"gamma:mean=1,sd={sigma}"``. The options of `read_contacts` say how to read the contacts.

Models are imported only when one is built, since that takes most of a worker's time to start.
"""

import inspect
import itertools
import os
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import smoulder as sm
from smoulder._checks import choice
from smoulder._io.files import empirical_file
from smoulder.errors import InputError
from smoulder.sweeps.inputs import Files, read, read_recording

_QUOTED = re.compile(r"\{(\w+)\}")
_PERIODS = ("period", "latent")
_MODELS = ("link", "rule")
_RULE_PARTS = ("lam", "prob", "steps", "window", "noise", "rate", *_PERIODS)
_CONTACTS = ("contacts", "sequence")
FILE_KEYS = ("graph", "degrees", "degree", "gaps", "groups", *_CONTACTS)


def _parts(model: str) -> tuple[str, ...]:
    from smoulder.links.named import BURSTY_PARTS, DAR_PARTS

    return _RULE_PARTS if model == "rule" else (*DAR_PARTS, *BURSTY_PARTS)


def _reading_options(function: Callable[..., Any]) -> list[str]:
    """The options of `read_contacts` that a point may give, if the function takes contacts."""
    parameters = inspect.signature(function).parameters
    if not is_ours(function) or parameters.keys().isdisjoint(_CONTACTS):
        return []
    _, *options = inspect.signature(sm.read_contacts).parameters
    return [name for name in options if name not in parameters]


def find_function(name: str) -> Callable[..., Any]:
    """A public solver or simulation, by a name such as ``solvers.p_max``. Nothing else is run."""
    routes = {"solvers": sm.solvers, "simulate": sm.simulate}
    known = [f"{route}.{item}" for route, module in routes.items() for item in module.__all__]
    route, _, item = choice("function", name, known).partition(".")
    return getattr(routes[route], item)


def quoted(values: Any) -> set[str]:
    """The names that the texts among `values` quote."""
    return {name for value in values if isinstance(value, str) for name in _QUOTED.findall(value)}


def filled(text: str, given: Mapping[str, Any]) -> str:
    """`text` with the values of the parameters that it quotes."""
    return _QUOTED.sub(lambda match: str(given[match[1]]), text)


def every_value(choices: Mapping[str, Sequence[Any]]) -> Iterator[Any]:
    """Each value that a parameter takes, with every way to fill in the names that a text quotes."""
    for value in itertools.chain(*choices.values()):
        if names := sorted(quoted([value])):
            for picked in itertools.product(*(choices[name] for name in names)):
                yield filled(value, dict(zip(names, picked, strict=True)))
        else:
            yield value


def is_ours(function: Callable[..., Any]) -> bool:
    """Whether `function` is one of smoulder's own."""
    return (getattr(function, "__module__", None) or "").startswith("smoulder.")


def check_names(function: Callable[..., Any], names: list[str], used_in_text: set[str]) -> None:
    """Refuse a parameter that nothing takes, and a quoted one that nothing gives."""
    for name in used_in_text:
        choice("parameter in braces", name, names)
    parameters = inspect.signature(function).parameters
    if "rng" in names:
        raise InputError("Each point gets its own rng: give the sweep's seed instead.")
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return
    parts = [part for model in _MODELS if model in parameters for part in _parts(model)]
    parts += _reading_options(function)
    valid = dict.fromkeys(name for name in (*parameters, *parts) if name != "rng")
    for name in names:
        if name not in used_in_text:
            choice("parameter", name, valid)
    for name, parameter in parameters.items():
        needed = parameter.default is parameter.empty and name not in (*_MODELS, "rng")
        if needed and name not in names and parameter.kind is not parameter.VAR_POSITIONAL:
            raise InputError(f"The parameter {name} is missing: fix it, or put it on the grid.")
    either = {"degree", "degrees"}
    if is_ours(function) and either <= parameters.keys() and len(either.intersection(names)) != 1:
        raise InputError(
            "The parameter degree is missing: fix it, or put it on the grid."
            if either.isdisjoint(names)
            else "degree and degrees are two names for one parameter: keep one."
        )


def _take(values: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: values.pop(name) for name in names if name in values}


def _link(parts: dict[str, Any]) -> Any:
    from smoulder.links.named import BURSTY_PARTS, DAR_PARTS, link_from_parts

    return link_from_parts(**_take(parts, *(BURSTY_PARTS if "gaps" in parts else DAR_PARTS)))


def _rule(parts: dict[str, Any], text: str | None, files: Files) -> Any:
    from smoulder.rules.named import parse_rule

    if text is not None:
        periods = {
            name: _from_text("gaps", value, files) if empirical_file(value) else value
            for name, value in _take(parts, *_PERIODS).items()
        }
        return parse_rule(text, **_take(parts, "window", "noise", "rate"), **periods)
    for name, model in (("lam", sm.SI), ("prob", sm.SI), ("steps", sm.Steps)):
        if name in parts:
            return model(parts.pop(name))
    raise InputError("The rule is missing: give lam, prob, steps, or rule as a text.")


def _from_text(name: str, text: Any, files: Files) -> Any:
    if name == "gaps" and (file := empirical_file(text)) is not None:
        return read(sm.Empirical.from_file, Path(file), files)
    if name == "gaps":
        from smoulder.gaps.named import parse_gaps

        return parse_gaps(text)
    if name in ("degree", "degrees"):
        from smoulder.networks.degrees import parse_degrees

        return read(parse_degrees, text, files)
    if name == "graph":
        return read(sm.Network, text, files)
    return read(sm.read_contacts, text, files) if name in _CONTACTS else text


def bind(
    function: Callable[..., Any], given: Mapping[str, Any], files: Files | None = None
) -> dict[str, Any]:
    """The function's keyword arguments at one point. Every parameter must find a use."""
    parameters, files = inspect.signature(function).parameters, files or {}
    takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values())
    ours, in_braces = is_ours(function), quoted(given.values())
    values = {k: filled(v, given) if isinstance(v, str) else v for k, v in given.items()}
    source = next((name for name in _CONTACTS if name in values), None)
    options = _take(values, *_reading_options(function)) if source else {}
    for name, value in values.items():
        if name == source and options:
            values[name] = read_recording(value, options, files)
        elif (isinstance(value, str) and (ours or name not in parameters)) or (
            isinstance(value, os.PathLike) and ours and name != "gaps"
        ):
            values[name] = _from_text(name, value, files)
    arguments = _take(values, *parameters)
    # These are common words. Where they have another use, they are not parts of the rule.
    spare = _take(values, *(name for name in _PERIODS if takes_any or name in in_braces))
    if "link" in parameters and "link" not in arguments and _wanted(parameters["link"], values):
        arguments["link"] = _link(values)
    as_text = isinstance(arguments.get("rule", ""), str)
    if "rule" in parameters and as_text and _wanted(parameters["rule"], values):
        arguments["rule"] = _rule(values, arguments.get("rule"), files)
    if takes_any:
        return arguments | values | spare
    if idle := values.keys() - in_braces:
        raise InputError(
            f"{', '.join(sorted(idle))} would have no effect with the other parameters."
        )
    return arguments


def _wanted(parameter: inspect.Parameter, values: dict[str, Any]) -> bool:
    """Whether a model must be built: it is required, or some of its parts are given."""
    return parameter.default is parameter.empty or not values.keys().isdisjoint(
        _parts(parameter.name)
    )
