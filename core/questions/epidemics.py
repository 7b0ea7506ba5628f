"""The checks, notes and plot that solved and simulated epidemics share."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from smoulder._arrays import Floats
from smoulder._checks import probability
from smoulder._plots import axes, styled
from smoulder._spelling import given
from smoulder.errors import InputError
from smoulder.notes import Note

if TYPE_CHECKING:
    from matplotlib.axes import Axes

VALUES = ("transmissibility", "R0", "threshold", "probability", "final_size", "growth_rate")


def initial_share(initial: Any) -> float:
    """The share of the nodes that is infected at t = 0."""
    if not (share := probability("initial", initial)):
        raise InputError(f"{given('initial', 0)} infects nobody: give a share above 0.")
    return share


def explanations(number: float, largest: float, threshold: float) -> list[Note]:
    """Notes on why there is no growth, or no threshold.

    `number` is R₀, and `largest` is what R₀ would be if every contact infected.
    """
    notes = []
    if number <= 1:
        text = (
            f"R₀ = {number:.4g} is not above 1, so on a large network every outbreak dies out, and "
            "there is no growth rate."
        )
        notes.append(Note("below-threshold", text))
    if largest <= 1:
        text = f"There is no threshold: even if every contact infects, R₀ is only {largest:.4g}."
        notes.append(Note("no-threshold", text))
    elif threshold == 0:
        text = "Nobody recovers, so any chance of infection above 0 is past the threshold."
        notes.append(Note("no-recovery", text))
    return notes


def draw_course(
    ax: "Axes | None",
    times: Floats,
    curves: Sequence[tuple[Floats, Floats | None]],
    style: Mapping[str, Any],
) -> "Axes":
    """Draw the shares ever infected and infected now, each with its standard error or None.

    A ``label`` in `style` goes before the name of each curve.
    """
    ax = axes(ax)
    for name, (curve, error) in zip(("ever infected", "infected now"), curves, strict=True):
        label = f"{style['label']}: {name}" if style.get("label") else name
        (line,) = ax.plot(times, curve, **styled({**style, "label": label}))
        if error is not None:
            band = curve - 2 * error, curve + 2 * error
            ax.fill_between(times, *band, color=line.get_color(), alpha=0.25, lw=0)
    ax.set(xlabel="time", ylabel="share of nodes")
    return ax
