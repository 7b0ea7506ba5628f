"""Turning figures into files: on one thread at a time, and with a note where the font fails."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import TYPE_CHECKING

from smoulder._io.quiet import filters_kept
from smoulder.notes import Note

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from matplotlib.text import Text

_EXAMPLES = 5
"""How many of the missing characters a note quotes, which is enough to recognise the script."""

announce: ContextVar[Callable[[Note], None]] = ContextVar("announce", default=warnings.warn)
"""The function that shows a note about a figure. The command line sets its own."""


@contextmanager
def rendering() -> Iterator[None]:
    """Let one thread draw at a time, since matplotlib has one text parser and one set of settings.

    Its warning for each missing character is left out, because `font_note` says it once.
    """
    with filters_kept():
        warnings.filterwarnings("ignore", r"Glyph \d+ .*missing from|Matplotlib currently does not")
        yield


def _missing(text: "Text") -> list[str]:
    """The characters of a text that none of its fonts has."""
    from matplotlib.font_manager import findfont, get_font

    missing = [c for c in text.get_text() if not c.isascii() and c.isprintable()]
    for family in text.get_fontfamily() if missing else ():
        wanted = text.get_fontproperties().copy()
        wanted.set_family(family)
        font = get_font(findfont(wanted))
        missing = [c for c in missing if not font.get_char_index(ord(c))]
    return missing


def font_note(*figures: "Figure") -> Note | None:
    """A note with the remedy, if any label of these figures cannot be drawn in its font."""
    from matplotlib import get_configdir
    from matplotlib.text import Text

    with rendering():
        for ax in (ax for figure in figures for ax in figure.axes):
            ax.get_xticklabels(), ax.get_yticklabels()  # Ticks get their texts only on demand.
        texts = [text for figure in figures for text in figure.findobj(Text) if text.get_visible()]
        missing = list(dict.fromkeys(c for text in texts for c in _missing(text)))
    if not missing:
        return None
    return Note(
        "labels-not-in-font",
        f"The figures' font lacks characters such as {' '.join(missing[:_EXAMPLES])}, so they are "
        "drawn as boxes. Install a font that has them, such as Noto Sans CJK JP for Chinese and "
        "Japanese, and add the line 'font.family: DejaVu Sans, Noto Sans CJK JP' to the file "
        f"matplotlibrc in {get_configdir()}. If matplotlib does not find a new font, delete the "
        "fontlist file in its cache folder.",
    )
