"""The flags that say when contacts were observed, and which of them make one event."""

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
    list[str] | None,
    Option(
        metavar="START,END",
        help="When the recording ran; repeat it to leave out nights. By default from the first "
        "contact to the last.",
    ),
]
Away = Annotated[
    str | None,
    Option(metavar="TIME", help="For the presence null model: a longer silence is an absence."),
]


def during(contacts: Any, texts: list[str] | None) -> Any:
    """The contacts inside the intervals that ``--observed`` gives."""
    return contacts.during(bounds(texts)) if texts else contacts


def interval(text: str) -> float | str | None:
    """The ``merge=`` argument that ``--merge`` stands for."""
    if text.lower() in ("auto", "none"):
        return "auto" if text.lower() == "auto" else None
    from smoulder._units import from_text

    try:
        return from_text("merge", text)
    except sm.InputError:
        raise sm.InputError(
            f"--merge {shown(text)} must be a time such as 20 or 5min, auto or none."
        ) from None


def bounds(texts: list[str] | None) -> Any:
    """The ``observed=`` argument that ``--observed`` stands for."""
    for text in texts or ():
        if text.count(",") != 1:
            raise sm.InputError(f"--observed {shown(text)} must be two times: START,END.")
    return [tuple(text.split(",")) for text in texts] if texts else None
