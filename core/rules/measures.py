"""Measures against an outbreak on recorded contacts, and their form as text."""

import inspect
import re
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass, fields
from typing import Any

from smoulder._checks import choice, integer, probability, settle, shown
from smoulder._specs import build, split
from smoulder._units import Time, length
from smoulder.errors import InputError


class Measure:
    """Base of the measures. As a string, each gives the text that the command line takes."""

    def __str__(self) -> str:
        given = ((field, getattr(self, field.name)) for field in fields(self))  # type: ignore[arg-type]
        parts = (
            f"{field.name}={f'{value:g}' if type(value) is float else value}"
            for field, values in given
            if values != field.default
            for value in (values if isinstance(values, tuple) else [values])
        )
        return f"{type(self).__name__.lower()}:{','.join(parts)}"


def _groups(group: Any) -> Hashable:
    """A ``group`` argument in a hashable form: a list of groups becomes a tuple."""
    return tuple(group) if isinstance(group, list | set) else group


@dataclass(frozen=True)
class Vaccinate(Measure):
    """Vaccinate people before the outbreak. They are drawn afresh in each run.

    Doses go to those who are neither immune nor a named source, one each.

    Parameters
    ----------
    doses : int, optional
    share : float, optional
        In place of `doses`: the share of those people, rounded to a whole number of doses.
    group : optional
        The group that gets them, or a list of groups. By default it is everybody.
    efficacy : float
        The chance that a dose protects fully. Otherwise it does nothing.

    Raises
    ------
    InputError
        If both or neither of `doses` and `share` are given.

    Examples
    --------
    >>> print(sm.Vaccinate(20, group="NUR", efficacy=0.8))
    vaccinate:doses=20,group=NUR,efficacy=0.8
    """

    doses: int | None = None
    share: float | None = None
    group: Hashable = None
    efficacy: float = 1.0

    def __post_init__(self) -> None:
        if (self.doses is None) == (self.share is None):
            raise InputError("vaccinate needs either doses, a number, or share, from 0 to 1.")
        if self.doses is not None:
            settle(self, doses=integer("doses", self.doses, least=0))
        else:
            settle(self, share=probability("share", self.share))
        settle(self, efficacy=probability("efficacy", self.efficacy), group=_groups(self.group))


@dataclass(frozen=True)
class Isolate(Measure):
    """Isolate a `share` of the cases, at the time `after` they become infectious.

    An isolated case infects nobody more, and counts as infected until it recovers.

    Raises
    ------
    InputError
        If `after` is negative, or `share` is not from 0 to 1.

    Examples
    --------
    >>> print(sm.Isolate("1d", share=0.8))
    isolate:after=1d,share=0.8
    """

    after: Time
    share: float = 1.0

    def __post_init__(self) -> None:
        after = length("after", self.after, zero=True)
        settle(self, after=after, share=probability("share", self.share))


@dataclass(frozen=True)
class Reduce(Measure):
    """Lower the chance of infection on some contacts by the share `by`. A share of 1 removes them.

    It holds for the whole run. The first case may be somebody whose contacts it removes.

    Parameters
    ----------
    by : float
    contacts : {"all", "between", "within"}
        Those between groups, or within them. A person without a group shares it with nobody.
    group : optional
        Only the contacts in which somebody of this group, or of these, takes part.

    Raises
    ------
    InputError
        If `by` is not from 0 to 1.

    Examples
    --------
    >>> print(sm.Reduce(1, group="1A"))  # closes one class
    reduce:by=1,group=1A
    """

    by: float
    contacts: str = "all"
    group: Hashable = None

    def __post_init__(self) -> None:
        choice("kind of contacts", self.contacts, ("all", "between", "within"))
        settle(self, by=probability("by", self.by), group=_groups(self.group))


MEASURES = {"vaccinate": Vaccinate, "isolate": Isolate, "reduce": Reduce}

ScenarioLike = Measure | str | Iterable[Measure | str]
"""Measures that are taken together: one, several, or their texts joined by plus signs."""

_JOIN = re.compile(r"\+(?=\s*[a-z]+\s*:)", re.IGNORECASE)


def _parse(text: str) -> Measure:
    """The measure that a text such as ``vaccinate:doses=20,group=NUR`` stands for."""
    name, rest = split("measure", text, MEASURES)
    takes, numbers = inspect.signature(MEASURES[name]).parameters, []
    words: dict[str, list[str]] = {}
    for part in filter(None, rest.split(",")):
        key, _, value = (piece.strip() for piece in part.partition("="))
        if key.lower() in ("group", "contacts") and key.lower() in takes:
            words.setdefault(key.lower(), []).append(value)
        else:
            if value:
                choice(f"{name} parameter", key.lower(), takes)
            numbers.append(part)
    texts = {key: values if values[1:] else values[0] for key, values in words.items()}
    return build(MEASURES[name], name, ",".join(numbers), **texts)


def _scenario(given: Any) -> tuple[Measure, ...]:
    """The measures of one scenario, from any form of `ScenarioLike`."""
    if isinstance(given, Measure):
        return (given,)
    if isinstance(given, str):
        return tuple(map(_parse, _JOIN.split(given)))
    if not isinstance(given, Iterable) or not (parts := list(given)):
        raise InputError(
            f"{shown(given)} is not a measure: give Vaccinate, Isolate or Reduce, or a text such "
            "as 'isolate:after=1d,share=0.8'."
        )
    return tuple(measure for part in parts for measure in _scenario(part))


def as_scenarios(measures: Any) -> list[tuple[str, tuple[Measure, ...]]]:
    """The name and the measures of each scenario that a ``measures=`` argument stands for."""
    if isinstance(measures, Mapping):
        return [(str(name), _scenario(given)) for name, given in measures.items()]
    several = isinstance(measures, Iterable) and not isinstance(measures, str)
    scenarios = [(given, _scenario(given)) for given in (measures if several else [measures])]
    return [
        (given.strip() if isinstance(given, str) else "+".join(map(str, parts)), parts)
        for given, parts in scenarios
    ]
