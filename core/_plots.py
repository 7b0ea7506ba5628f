"""Helpers for all plots: making axes, styling lines, labelling time, and saving figures."""

import io
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from smoulder._checks import choice, shown
from smoulder._io.files import FilePath, check_writable, whole_file
from smoulder._rendering import announce, font_note, rendering
from smoulder._units import SECONDS, WORDS, scale_for
from smoulder.errors import InputError

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


def axes(ax: "Axes | None") -> "Axes":
    """`ax`, or the axes of a new pyplot figure."""
    if ax is not None:
        if not hasattr(ax, "get_xlabel"):
            raise InputError(
                f"plot draws on matplotlib axes, and not on {shown(ax)}. To save a picture, use "
                "plot().figure.savefig(path)."
            )
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(layout="constrained")[1]


def panels(
    rows: int = 1, columns: int = 1, *, width: float = 4.2, height: float = 3.2
) -> "tuple[Figure, list[Axes]]":
    """A figure that pyplot does not track, with its axes in reading order."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=(width * columns, height * rows), layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def styled(style: Mapping[str, Any], **defaults: Any) -> dict[str, Any]:
    """A line's properties: the user's `style`, and `defaults` for those that it leaves open.

    Short names such as ``lw`` count as their long ones.
    """
    from matplotlib.cbook import normalize_kwargs
    from matplotlib.lines import Line2D

    return normalize_kwargs(defaults, Line2D) | normalize_kwargs(dict(style), Line2D)


def companion(style: Mapping[str, Any], label: str) -> str:
    """The legend's label for a secondary line: `label`, after the user's own label if any."""
    return f"{style['label']}, {label}" if style.get("label") else label


def time_axis(ax: "Axes", label: str, span: float, unit: str | None) -> float:
    """Label the x axis for times up to `span` in `unit`, and return what to divide those times by.

    If an earlier result has chosen hours or days for this axis, the choice stays.
    """
    for chosen, word in WORDS.items():
        if unit in SECONDS and ax.get_xlabel() == f"{label} ({word}s)":
            return SECONDS[chosen] / SECONDS[unit]
    divisor, words = scale_for(span, unit)
    ax.set_xlabel(f"{label} ({words})" if words else label)
    return divisor


def literal(text: object) -> str:
    """A user's text, escaped so that matplotlib does not read mathematics into it."""
    return str(text).replace("$", r"\$")


def picture_format(path: FilePath) -> str:
    """The picture format that a file's name asks for. It refuses a path that cannot be written."""
    suffix = check_writable(path).suffix.lower()
    return choice("picture format", suffix, (".png", ".pdf", ".svg", ".eps", ".jpg"))[1:]


def drawn(figure: "Figure", kind: str) -> bytes:
    """A figure as the contents of a file of that kind, such as ``"pdf"``."""
    # Drawn in memory, because matplotlib's writers turn a full disk into errors of other kinds.
    picture = io.BytesIO()
    with rendering():
        figure.savefig(picture, format=kind, dpi=150)
    return picture.getvalue()


def write_figure(figure: "Figure", path: FilePath) -> None:
    """Write a figure in the format that its name asks for, without checking its font."""
    picture = drawn(figure, picture_format(path))
    with whole_file(path) as temporary:
        temporary.write_bytes(picture)


def save_figure(figure: "Figure", path: FilePath) -> None:
    """Write a figure, and tell the user if its font cannot draw the labels."""
    write_figure(figure, path)
    if note := font_note(figure):
        announce.get()(note)
