"""From a point's flat parameters to a function's arguments.

A parameter that the function has goes to it as it is. The link process and the rule may instead
be given by their parts, under the command line's names. A text may quote another parameter, as
in ``"gamma:mean=1,sd={sigma}"``.
"""

import functools
import inspect
import os
import re
from collections.abc import Callable, Mapping
from typing import Any

import smoulder as sm
from smoulder._checks import choice
from smoulder.errors import InputError
from smoulder.gaps.named import parse_gaps
from smoulder.links.named import BURSTY_PARTS, DAR_PARTS, link_from_parts
from smoulder.networks.degrees import parse_degrees
from smoulder.rules.named import parse_rule

_QUOTED = re.compile(r"\{(\w+)\}")
_PARTS = {
    "link": (*DAR_PARTS, *BURSTY_PARTS),
    "rule": ("lam", "prob", "steps", "window", "noise", "rate", "period", "latent"),
}
_CONTACTS = ("contacts", "sequence")
FILE_KEYS = ("graph", "degrees", "degree", "gaps", *_CONTACTS)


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


def check_names(function: Callable[..., Any], names: list[str], used_in_text: set[str]) -> None:
    """Refuse a parameter that nothing takes, and a quoted one that nothing gives."""
    for name in used_in_text:
        choice("parameter in braces", name, names)
    parameters = inspect.signature(function).parameters
    if "rng" in names:
        raise InputError("Each point gets its own rng: give the sweep's seed instead.")
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return
    parts = [part for model in _PARTS if model in parameters for part in _PARTS[model]]
    valid = dict.fromkeys(name for name in (*parameters, *parts) if name != "rng")
    for name in names:
        if name not in used_in_text:
            choice("parameter", name, valid)
    for name, parameter in parameters.items():
        needed = parameter.default is parameter.empty and name not in (*_PARTS, "rng")
        if needed and name not in names and parameter.kind is not parameter.VAR_POSITIONAL:
            raise InputError(f"The parameter {name} is missing: fix it, or put it on the grid.")


def _take(values: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: values.pop(name) for name in names if name in values}


def _rule(parts: dict[str, Any], text: str | None) -> Any:
    if text is not None:
        return parse_rule(text, **_take(parts, "window", "noise", "rate", "period", "latent"))
    for name, model in (("lam", sm.SI), ("prob", sm.SI), ("steps", sm.Steps)):
        if name in parts:
            return model(parts.pop(name))
    raise InputError("The rule is missing: give lam, prob, steps, or rule as a text.")


@functools.lru_cache(maxsize=4)
def _read_once(reader: Callable[[str], Any], path: str, version: int) -> Any:
    return reader(path)


def _read(reader: Callable[[str], Any], text: str) -> Any:
    """Read a file once for all of a worker's points."""
    return _read_once(reader, text, os.stat(text).st_mtime_ns if os.path.isfile(text) else 0)


def _from_text(name: str, text: str) -> Any:
    if name == "gaps":
        return parse_gaps(text)
    if name in ("degree", "degrees"):
        return _read(parse_degrees, text)
    if name == "graph":
        return _read(sm.Network, text)
    return _read(sm.read_contacts, text) if name in _CONTACTS else text


def bind(function: Callable[..., Any], given: Mapping[str, Any]) -> dict[str, Any]:
    """The function's keyword arguments at one point. Every parameter must find a use."""
    parameters = inspect.signature(function).parameters
    ours = getattr(function, "__module__", "").startswith("smoulder.")
    values = dict(given)
    for name, value in given.items():
        if isinstance(value, str):
            text = filled(value, given)
            values[name] = _from_text(name, text) if ours or name not in parameters else text
    arguments = _take(values, *parameters)
    if "link" in parameters and "link" not in arguments and _wanted(parameters["link"], values):
        arguments["link"] = link_from_parts(
            **_take(values, *(BURSTY_PARTS if "gaps" in values else DAR_PARTS))
        )
    as_text = isinstance(arguments.get("rule", ""), str)
    if "rule" in parameters and as_text and _wanted(parameters["rule"], values):
        arguments["rule"] = _rule(values, arguments.get("rule"))
    if any(parameter.kind is parameter.VAR_KEYWORD for parameter in parameters.values()):
        return arguments | values
    if idle := values.keys() - quoted(given.values()):
        raise InputError(
            f"{', '.join(sorted(idle))} would have no effect with the other parameters."
        )
    return arguments


def _wanted(parameter: inspect.Parameter, values: dict[str, Any]) -> bool:
    """Whether a model must be built: it is required, or some of its parts are given."""
    return parameter.default is parameter.empty or not values.keys().isdisjoint(
        _PARTS[parameter.name]
    )
