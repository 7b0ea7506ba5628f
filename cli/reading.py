"""The file argument and the reading flags of the commands that take contacts."""

import functools
import inspect
import sys
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import smoulder as sm

Command = Callable[..., None]


def _flag(help: str, *names: str, **more: Any) -> Any:
    return Option(*names, help=help, rich_help_panel="Reading the file", **more)


@dataclass(frozen=True)
class ContactFile:
    """The file, and the flags that say how to read it. Each flag is an argument of the reader."""

    file: Annotated[
        Path,
        Argument(metavar="FILE", help="Contacts: text, an archive, xlsx or Parquet; - for stdin."),
    ]
    columns: Annotated[
        str | None,
        _flag(
            "The layout, such as i,j,_,t or t,i,j,state; or the header's names for time and ends."
            " A + joins columns, as in day+hour,house1+member1,house2+member2."
        ),
    ] = None
    dates: Annotated[str | None, _flag("day-first, month-first, or a format such as %d.%m.%y.")] = (
        None
    )
    decimal: Annotated[str | None, _flag("The decimal mark of the times: point or comma.")] = None

    every: Annotated[
        str | None,
        _flag("Repeat a contact that lasts at this step, such as 20 or 20s.", metavar="STEP"),
    ] = None
    skip_incomplete: Annotated[
        bool,
        _flag("Drop and count rows that lack a node, a time or a length.", "--skip-incomplete"),
    ] = False
    groups: Annotated[
        Path | None, _flag("A table of nodes and their classes or roles.", metavar="FILE")
    ] = None
    unit: Annotated[
        str | None, _flag("The unit of the times. Dates imply seconds.", metavar="s|min|h|d")
    ] = None
    directed: Annotated[
        bool, _flag("Contacts pass only from the first end, or the sender.", "--directed")
    ] = False

    def read(self, observed: Any = None) -> Any:
        """The contacts in the file, within the intervals of ``observed=`` if there are any."""
        flags = {name: value for name, value in vars(self).items() if name != "file"}
        source = sys.stdin.buffer if str(self.file) == "-" else self.file
        return sm.read_contacts(source, observed=observed, **flags)


def takes_contacts(command: Command) -> Command:
    """Give a command the file argument and the reading flags. Its first parameter receives them."""
    file, *flags = inspect.signature(ContactFile).parameters.values()
    own = list(inspect.signature(command).parameters.values())[1:]

    @functools.wraps(command)
    def with_flags(**given: Any) -> None:
        command(ContactFile(**{p.name: given.pop(p.name) for p in (file, *flags)}), **given)

    with_flags.__signature__ = inspect.Signature([file, *own, *flags])  # type: ignore[attr-defined]
    with_flags.__annotations__ = {p.name: p.annotation for p in (file, *own, *flags)}
    return with_flags


def summary(contacts: Any) -> dict[str, Any]:
    """What a command says about its reading of the file."""
    reading = contacts.reading
    return {
        "columns": ", ".join(f"{role} = {name}" for role, name in reading.columns.items()),
        "self_loops": reading.self_loops,
        "repeats": reading.repeats,
        **({"skipped": reading.skipped} if reading.skipped else {}),
        "notes": contacts.notes,
    }
