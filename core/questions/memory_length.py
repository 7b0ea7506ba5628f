"""The search for the memory length that slows spreading most, shared by solver and simulation."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats
from smoulder._plots import axes, styled
from smoulder._runtime.progress import progress
from smoulder.errors import InputError, LimitError
from smoulder.notes import Note, Notes, gather
from smoulder.questions.answers import Answer
from smoulder.results import result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CONFIRMATIONS = 3
"""The search stops once the means at this many successive lengths are clearly below the longest."""
SOLVED_MARGIN = 2
"""Two solved means are tied if they differ by less than this many times their combined error."""

_LINEAR_UP_TO = 100
"""On a linear axis that went further, the short lengths would be drawn on top of each other."""
_SEEN_UP_TO = 24
"""Up to this p a search tries every length, so the peak can be seen without a close-up."""

MeanAt = Callable[[int], tuple[float, float, Notes]]
"""Given p: the mean, its absolute error, and any notes that say why p makes no difference."""


def _listed(tied: list[int], leader: int | None) -> str:
    """The `tied` lengths as text: a range if over three of them, with `leader`, leave no gap."""
    lengths = sorted([*tied, leader] if leader else tied)
    if len(tied) > 3 and lengths[-1] - lengths[0] < len(lengths):
        return f"{lengths[0]} to {lengths[-1]}"
    return ", ".join(map(str, tied))


@result
class SlowestMemory(Answer):
    """The memory length with the longest mean time.

    Attributes
    ----------
    p_max : int or None
        None if there is no maximum, or none was found up to the limit on p; `notes` say which.
    p, means : ndarray
        Every memory length from 1 to the longest that was tried, and their mean times. A solved
        search that goes past p = 24 skips lengths, and their means are NaN.
    tied : list of int
        Other lengths whose means cannot be told from the leader's, within their errors.
    method : str
    notes : tuple of Note
    """

    p_max: int | None
    p: Any
    means: Floats
    tied: list[int]
    method: str

    _columns: ClassVar[tuple[str, ...]] = ("p", "means")

    def _rows(self) -> list[tuple[str, str]]:
        tied = _listed(self.tied, self.p_max) or "none"
        return [(name, tied if name == "tied" else text) for name, text in super()._rows()]

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the mean time against p, and ring the maximum. `style` is for the line.

        A late peak is too flat and narrow to see, so the first on the axes also gets a close-up.
        """
        from matplotlib.ticker import MaxNLocator

        ax = axes(ax)
        # A line joins successive lengths only, since NaN breaks it.
        line = styled(style, marker="o", markersize=4)
        drawn = ax.errorbar(self.p, self.means, getattr(self, "stderr", None), **line)
        colour = drawn[0].get_color()
        if self.p_max is not None:
            top = self.means[self.p_max - 1]
            label = None if "label" in style else "p_max"
            ax.plot(self.p_max, top, "ko", markersize=11, fillstyle="none", label=label)
            if self.p_max > _SEEN_UP_TO and np.isnan(self.means).any() and not ax.child_axes:
                self._close_up(ax.inset_axes((0.52, 0.2, 0.44, 0.42)), self.p_max, colour)
        ax.set(xlabel="memory length p", ylabel="mean time")
        if self.p[-1] > _LINEAR_UP_TO:
            ax.set_xscale("log")
        elif ax.get_xscale() == "linear":
            ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        return ax

    def _close_up(self, ax: "Axes", p_max: int, colour: Any) -> None:
        """Draw how far the means near the peak fall short of it."""
        near = np.isfinite(self.means) & (abs(self.p - p_max) < p_max / 3)
        ax.plot(self.p[near], self.means[near] - self.means[p_max - 1], "o", ms=3, color=colour)
        ax.plot(p_max, 0, "ko", markersize=9, fillstyle="none")
        ax.set_title(f"near the peak, p = {p_max:,}", fontsize="small")
        ax.set_ylabel("mean − longest mean", fontsize="small")
        ax.locator_params(axis="x", nbins=4, integer=True)
        ax.ticklabel_format(axis="x", useOffset=False)
        ax.tick_params(labelsize="small")
        ax.margins(0.12)


def check_weights(weights: Any) -> None:
    """A search over p needs weights for every p."""
    if not (weights is None or callable(weights) or ":" in str(weights)):
        raise InputError(
            "These weights fit one p only: give a function of the lag, or 'exponential:S'."
        )


def close_to_leader(means: Floats, errors: Floats, margin: float) -> NDArray[np.bool_]:
    """Which means lie within `margin` errors of the longest. NaN marks a skipped length."""
    leader = int(np.nanargmax(means))
    return means[leader] - means <= margin * np.hypot(errors, errors[leader])


def search(mean_at: MeanAt, max_p: int, margin: float) -> tuple[dict[str, Any], Floats]:
    """Try p = 1, 2, … until the last three means are clearly below the longest so far.

    Clearly means by more than `margin` standard errors of the difference. Returns the fields of
    `SlowestMemory` other than `method`, and the error of each mean.
    """
    means, errors, notes = np.empty(0), np.empty(0), gather()
    with progress("Raising p", None) as advance:
        for p in range(1, max_p + 1):
            try:
                mean, error, notes = mean_at(p)
            except LimitError:
                if p == 1:
                    raise
                break
            means, errors = np.append(means, mean), np.append(errors, error)
            advance(1)
            if notes or not close_to_leader(means, errors, margin)[-_CONFIRMATIONS:].any():
                break
    return conclude(means, errors, margin, notes), errors


def conclude(means: Floats, errors: Floats, margin: float, notes: Notes = ()) -> dict[str, Any]:
    """The fields of `SlowestMemory` other than `method`, from the means at p = 1, 2, ….

    `notes`, if there are any, say why p makes no difference, and there is then no `p_max`.
    """
    lengths = np.arange(1, means.size + 1)
    fields: dict[str, Any] = {"p_max": None, "p": lengths, "means": means, "tied": []}
    if notes:
        return fields | {"notes": notes}
    close = close_to_leader(means, errors, margin)
    first, last = lengths[close][[0, -1]]
    close |= np.isnan(means) & (first < lengths) & (lengths < last)
    p_max = None if close[-1] else int(np.nanargmax(means)) + 1
    tied = lengths[close & (lengths != (p_max or 0))].tolist() if close.sum() > 1 else []
    if p_max is None:
        state = "still rising" if not tied else f"level within its error from p = {tied[0]}"
        text = f"The mean is {state} at p = {means.size}, the limit on p, so no maximum was found."
        notes = (Note("no-peak-found", text),)
    elif tied:
        text = (
            f"p = {p_max} leads, but is tied with p = {_listed(tied, p_max)} within their errors."
        )
        notes = (Note("tied-lengths", text),)
    return fields | {"p_max": p_max, "tied": tied, "notes": notes}


def no_effect(q: float, y: float) -> Note | None:
    """Why every p gives the same finite mean, if it does."""
    if q == 0 or y == 1:
        where = "q = 0" if q == 0 else "y = 1"
        return Note("p-has-no-effect", f"At {where} the mean is the same for every p.")
    return None
