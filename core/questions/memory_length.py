"""The search for the memory length that slows spreading most, shared by solver and simulation."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import NDArray

from smoulder._arrays import Floats
from smoulder._plots import axes
from smoulder._runtime.progress import progress
from smoulder.errors import InputError, LimitError
from smoulder.questions.answers import Answer
from smoulder.results import result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_CONFIRMATIONS = 3

MeanAt = Callable[[int], tuple[float, float, str | None]]
"""Given p: the mean, its absolute error, and any reason why p makes no difference."""


@result
class SlowestMemory(Answer):
    """The memory length with the longest mean time.

    Attributes
    ----------
    p_max : int or None
        None if there is no maximum, or none was found up to the limit on p; `note` says which.
    p, means : ndarray
        Every memory length from 1 to the longest that was tried, and their mean times. A solved
        search that goes past p = 24 skips lengths, and their means are NaN.
    tied : list of int
        Other lengths whose means cannot be told from the leader's, within their errors.
    method : str
    note : str or None
    """

    p_max: int | None
    p: Any
    means: Floats
    tied: list[int]
    method: str

    _columns: ClassVar[tuple[str, ...]] = ("p", "means")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the mean time against p, and ring the maximum."""
        from matplotlib.ticker import MaxNLocator

        ax = axes(ax)
        # A line joins successive lengths only, since NaN breaks it.
        ax.errorbar(self.p, self.means, getattr(self, "stderr", None), fmt="o-", markersize=4)
        if self.p_max is not None:
            top = self.means[self.p_max - 1]
            ax.plot(self.p_max, top, "ko", markersize=11, fillstyle="none", label="p_max")
        ax.set(xlabel="memory length p", ylabel="mean time")
        ax.xaxis.set_major_locator(MaxNLocator(integer=True))
        return ax


def check_weights(weights: Any) -> None:
    """A search over p needs weights for every p."""
    if not (weights is None or callable(weights) or ":" in str(weights)):
        raise InputError(
            "These weights fit one p only: give a function of the lag, or 'exponential:S'."
        )


def close_to_leader(means: Floats, errors: Floats, margin: float) -> NDArray[np.bool_]:
    """Which means are within `margin` joint errors of the longest. NaN marks a skipped length."""
    leader = int(np.nanargmax(means))
    return means[leader] - means <= margin * np.hypot(errors, errors[leader])


def search(mean_at: MeanAt, max_p: int, margin: float) -> tuple[dict[str, Any], Floats]:
    """Raise p until the last three means are clearly below the leader's.

    Returns the fields of `SlowestMemory` but the method, and the errors.
    """
    means, errors, note = np.empty(0), np.empty(0), None
    with progress("Raising p", None) as advance:
        for p in range(1, max_p + 1):
            try:
                mean, error, note = mean_at(p)
            except LimitError:
                if p == 1:
                    raise
                break
            means, errors = np.append(means, mean), np.append(errors, error)
            advance(1)
            if note or not close_to_leader(means, errors, margin)[-_CONFIRMATIONS:].any():
                break
    return conclude(means, errors, margin, note), errors


def conclude(
    means: Floats, errors: Floats, margin: float, note: str | None = None
) -> dict[str, Any]:
    """The fields of `SlowestMemory` but the method. `note` says why p makes no difference."""
    lengths = np.arange(1, means.size + 1)
    fields: dict[str, Any] = {"p_max": None, "p": lengths, "means": means, "tied": [], "note": note}
    if note:
        return fields
    close = close_to_leader(means, errors, margin)
    first, last = lengths[close][[0, -1]]
    close |= np.isnan(means) & (first < lengths) & (lengths < last)
    p_max = None if close[-1] else int(np.nanargmax(means)) + 1
    tied = [int(p) for p in lengths[close] if p != p_max] if close.sum() > 1 else []
    if p_max is None:
        state = "still rising" if not tied else f"level within its error from p = {tied[0]}"
        note = f"The mean is {state} at p = {means.size}, the limit on p, so no maximum was found."
    elif tied:
        others = ", ".join(map(str, tied))
        note = f"p = {p_max} leads, but is tied with p = {others} within their errors."
    return fields | {"p_max": p_max, "tied": tied, "note": note}


def no_effect(q: float, y: float) -> str | None:
    """Why every p gives the same finite mean, if it does."""
    if q == 0 or y == 1:
        return f"At {'q = 0' if q == 0 else 'y = 1'} the mean is the same for every p."
    return None
