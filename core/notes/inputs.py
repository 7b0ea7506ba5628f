"""The one mechanism by which the notes on a function's inputs reach its result."""

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any, TypeVar, cast

from smoulder.notes import Notes, gather

F = TypeVar("F", bound=Callable[..., Any])


class Noted:
    """Base of the inputs that can have notes: contacts, graphs, laws, links, rules and fits."""

    def _input_notes(self) -> Notes:
        """What a result that is made from this value must say. By default, its parts' notes."""
        return notes_of(vars(self).values())


def notes_of(values: Iterable[Any]) -> Notes:
    """The notes that these values hand on. Values of other kinds have none."""
    return gather(*(value._input_notes() for value in values if isinstance(value, Noted)))


def sources_of(values: Iterable[Any]) -> tuple[str, ...]:
    """The files that these values, or their parts, were made from. Nothing may replace those."""
    found: list[str] = []
    for value in values:
        if isinstance(value, Noted):
            found += [*getattr(value, "source_files", ()), *sources_of(vars(value).values())]
    return tuple(dict.fromkeys(found))


def with_arguments(function: F, call: Callable[[dict[str, Any]], Any]) -> F:
    """A stand-in for `function` that passes all its arguments, by name, to `call`."""
    signature = inspect.signature(function)

    @functools.wraps(function)
    def stand_in(*positional: Any, **keywords: Any) -> Any:
        try:
            bound = signature.bind(*positional, **keywords)
        except TypeError as error:
            raise TypeError(f"{function.__name__}(): {error}") from None
        bound.apply_defaults()
        return call(bound.arguments)

    return cast(F, stand_in)


def hands_on_notes(**readers: Callable[[Any], Any]) -> Callable[[F], F]:
    """Make a public function's result carry the notes of all its arguments.

    Each of `readers` turns the argument of its name from whatever a user may give, such as a path,
    into the value that holds the notes. The function then receives that value. Its result needs
    the method ``with_notes``, as results and contacts have. It also remembers the inputs' files.
    """

    def decorate(function: F) -> F:
        def call(arguments: dict[str, Any]) -> Any:
            for name, read in readers.items():
                if arguments.get(name) is not None:
                    arguments[name] = read(arguments[name])
            found = function(**arguments).with_notes(notes_of(arguments.values()))
            if files := sources_of([found, *arguments.values()]):
                object.__setattr__(found, "source_files", files)
            return found

        return with_arguments(function, call)

    return decorate
