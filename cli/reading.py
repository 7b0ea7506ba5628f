"""The file argument and the reading flags of the commands that take contacts."""

import sys
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import smoulder as sm

_PANEL = "Reading the file"

File = Annotated[
    Path, Argument(metavar="FILE", help="Contacts: text, compressed text or xlsx; - for stdin.")
]
Columns = Annotated[
    str | None,
    Option(
        help="The layout, such as t,i,j or i,j,_,t; or the header's names for time and both ends.",
        rich_help_panel=_PANEL,
    ),
]
Dates = Annotated[
    str | None,
    Option(help="day-first, month-first, or a format such as %d.%m.%y.", rich_help_panel=_PANEL),
]
Decimal = Annotated[
    str | None,
    Option(help="The decimal mark of the times: point or comma.", rich_help_panel=_PANEL),
]


def read(file: Path, columns: str | None, dates: str | None, decimal: str | None) -> Any:
    """The contacts that the argument and the flags stand for."""
    source = sys.stdin.buffer if str(file) == "-" else file
    return sm.read_contacts(source, columns=columns, dates=dates, decimal=decimal)


def summary(contacts: Any) -> dict[str, Any]:
    """What a command says about its reading of the file."""
    reading = contacts.reading
    return {
        "columns": ", ".join(f"{role} = {name}" for role, name in reading.columns.items()),
        "self_loops": reading.self_loops,
        "repeats": reading.repeats,
        "note": " ".join(reading.notes),
    }
