"""The flags that say when contacts were observed, and which of them make one event."""

from datetime import UTC, datetime
from typing import Annotated, Any

from typer import Option

import smoulder as sm
from smoulder._checks import shown

Merge = Annotated[
    str,
    Option(
        metavar="TIME|auto|none",
        help="Join a link's contacts at most this far apart; auto finds a sensor's interval.",
    ),
]
Observed = Annotated[
    str | None,
    Option(metavar="START,END", help="When the recording ran. By default its first and last time."),
]


def interval(text: str) -> float | str | None:
    """The ``merge=`` argument that ``--merge`` stands for."""
    if text.lower() in ("auto", "none"):
        return "auto" if text.lower() == "auto" else None
    try:
        return float(text)
    except ValueError:
        raise sm.InputError(f"--merge {shown(text)} must be a time, auto or none.") from None


def moment(contacts: Any, flag: str, text: str) -> float:
    """A time on the contacts' clock, from a number or, if they are dated, an ISO date."""
    try:
        if text.strip().isdecimal():
            return float(int(text) - contacts.origin)
        if not contacts.dated or "-" not in text[1:]:
            return float(text) - contacts.origin
        date = datetime.fromisoformat(text.strip())
    except (ValueError, OverflowError):
        kind = "a date such as 2024-05-31T08:00" if contacts.dated else "a number"
        raise sm.InputError(f"{shown(text)} in {flag} is not a time: give {kind}.") from None
    return date.replace(tzinfo=date.tzinfo or UTC).timestamp()


def bounds(contacts: Any, text: str | None) -> tuple[float, float] | None:
    """The ``observed=`` argument that ``--observed`` stands for."""
    if text is None:
        return None
    if text.count(",") != 1:
        raise sm.InputError(f"--observed {shown(text)} must be two times: START,END.")
    start, end = (moment(contacts, "--observed", part) for part in text.split(","))
    return start, end
