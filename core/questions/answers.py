"""What an answer takes over from its inputs: the graph's size and notes, and a fit's cautions."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, ClassVar, Self, TypeVar

import numpy as np

from smoulder._internal import internal
from smoulder._units import Span, in_unit, spans
from smoulder.errors import SmoulderError
from smoulder.links.base import LinkFit
from smoulder.networks.graphs import Network, as_network
from smoulder.notes import Note, gather
from smoulder.notes.inputs import hands_on_notes, with_arguments
from smoulder.results import Result, result
from smoulder.rules.per_contact import Recovering

Question = TypeVar("Question", bound=Callable[..., Any])


def _as_degrees(degrees: Any) -> Any:
    """Read a ``degrees`` argument. The import is late because degree laws load SciPy."""
    from smoulder.networks.degrees import as_law_or_network

    return as_law_or_network(degrees)


_READERS: dict[str, Callable[[Any], Any]] = {
    "graph": as_network,
    "degrees": _as_degrees,
    "degree": _as_degrees,
}
_TIMES = ("period", "latent", "gamma", "window", "duration")
"""The arguments, and the parts of a rule, that depend on the unit of time."""
_UNDETERMINED = Note(
    "undetermined", "The data do not determine this answer, so no number is given."
)
_VAGUEST = 1.0
"""An answer is undetermined once the fit leaves its logarithm a standard error above this."""


@result
class Answer(Result):
    """Base of the results of questions about a link process or a graph.

    Attributes
    ----------
    nodes, links : int or None
        The size of the graph, as it was read, where one was given.
    time_unit : str or None
        The unit of all times, where the link came from a fit.
    """

    nodes: int | None = None
    links: int | None = None
    time_unit: str | None = None

    _last: ClassVar = ("fit_stderr", "nodes", "links", "time_unit")

    @internal
    def without_numbers(self, reason: str) -> Self:
        """This answer with NaN for each of its values."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        blank: dict[str, Any] = {
            name: value * math.nan
            for name, value in values.items()
            if isinstance(value, float | np.ndarray) and np.asarray(value).dtype == float
        }
        return dataclasses.replace(self, **blank)


@result
class SolvedAnswer(Answer):
    """An `Answer` with one main value, whose uncertainty from a fit can be given.

    Attributes
    ----------
    fit_stderr : float or None
        Where the link came from a fit, the standard error that the fitted parameters imply for
        the main value. `error` is only the solver's own.
    """

    fit_stderr: float | None = None

    _main: ClassVar[str]

    @property
    @internal
    def main_value(self) -> float:
        return float(getattr(self, self._main))


def _fit_stderr(fit: LinkFit, value: float, solve: Callable[[Any], float]) -> float:
    """The standard error of `value` that comes from the uncertainty of a fit's parameters.

    `solve` gives the value for a link, and is called on both sides of the fit in each direction.
    The result is infinite if the data leave the value open, and NaN if it cannot be worked out.
    """
    if not 0 < value < math.inf:
        return math.nan
    try:
        sides = np.array([[solve(link) for link in pair] for pair in fit.neighbours() or ()])
    except SmoulderError:
        return math.nan
    if not (np.isfinite(sides) & (sides > 0)).all():
        return math.nan
    spread = math.hypot(*(math.log(high / low) / 2 for low, high in sides))
    return value * spread if spread <= _VAGUEST else math.inf


def _from_fit(answer: Answer, fit: LinkFit, ask: Callable[[Any], Any]) -> Answer:
    """`answer` with the fit's unit and `fit_stderr`, or without numbers if the fit is too vague.

    `ask` answers the same question for another link.
    """
    undetermined = fit.neighbours() is None
    if isinstance(answer, SolvedAnswer) and not undetermined:
        stderr = _fit_stderr(fit, answer.main_value, lambda link: ask(link).main_value)
        answer, undetermined = dataclasses.replace(answer, fit_stderr=stderr), stderr == math.inf
    if undetermined:
        answer = answer.without_numbers(_UNDETERMINED).with_notes(_UNDETERMINED)
    return dataclasses.replace(answer, time_unit=fit.link_unit()[0])


def _in_unit_of(fit: LinkFit, arguments: dict[str, Any]) -> tuple[dict[str, Any], list[Note]]:
    """The arguments with their times as the fitted link counts them, and the notes on that."""
    given = {name: Span.of(name, arguments[name]) for name in _TIMES if name in arguments}
    arguments = arguments | {name: span for name, span in given.items() if span is not None}
    parts = arguments | getattr(arguments.get("rule"), "__dict__", {})
    has_unit = {name: any(spans(parts[name])) for name in _TIMES if parts.get(name)}
    bare = [name for name in has_unit if not has_unit[name]]
    seconds = fit.link_unit()[1]
    timed = {
        name: in_unit(value, seconds, "" if name == "rule" else name)
        for name, value in arguments.items()
        if name in ("rule", *_TIMES)
    }
    return arguments | timed, fit.cautions_on_times(bare, any(has_unit.values()))


def question(function: Question) -> Question:
    """Make a public function's `Answer` carry its inputs' notes, its graph's size and its unit.

    Where the link is a fit, times that carry a unit are first converted to the fit's own.
    """

    def ask(arguments: dict[str, Any]) -> Answer:
        fit, notes = arguments.get("link", arguments.get("gaps")), list[Note]()
        if isinstance(fit, LinkFit):
            arguments, notes = _in_unit_of(fit, arguments)
        answer = function(**arguments).with_notes(notes)
        for name in _READERS:
            if isinstance(graph := arguments.get(name), Network):
                answer = dataclasses.replace(answer, nodes=graph.nodes, links=graph.links)
                answer = answer.with_notes(graph.notes(arguments.get("weight")))
        if isinstance(fit, LinkFit):
            answer = _from_fit(answer, fit, lambda link: function(**arguments | {"link": link}))
            if isinstance(arguments.get("rule"), Recovering):
                answer = dataclasses.replace(answer, notes=gather(fit.rejection(), answer.notes))
        return answer

    return hands_on_notes(**_READERS)(with_arguments(function, ask))
