"""The solved passage time: its mean, and its whole law on demand."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, NoReturn, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from smoulder._arrays import Floats, as_floats
from smoulder._checks import is_sympy, shown
from smoulder._plots import axes, styled
from smoulder.errors import InputError, LimitError, ToleranceError
from smoulder.notes import Note
from smoulder.questions.answers import SolvedAnswer
from smoulder.results import result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONG_FORMULA = 500
"""The sd of a mean with more operations than this takes too long to derive just for printing."""


class PassageLaw(ABC):
    """The law of a passage time τ, as a solver supplies it. `t` is a flat array, finite and ≥ 0."""

    discrete: bool

    @abstractmethod
    def sd(self) -> Any:
        """The standard deviation."""

    @abstractmethod
    def survival(self, t: Floats) -> Floats:
        """P(τ > t). In discrete time, `t` holds whole numbers."""

    @abstractmethod
    def density(self, t: Floats) -> Floats:
        """The density, or in discrete time P(τ = t)."""

    def quantile(self, levels: Floats, scale: float) -> Floats:
        """The least t with P(τ ≤ t) ≥ level, for 0 < level < 1, by bisection from `scale`."""

        def reached(t: Floats) -> NDArray[np.bool_]:
            return self.survival(t) <= (1 - levels) * (1 + 1e-13)

        low, high = np.zeros(levels.size), np.full(levels.size, scale)
        high = np.ceil(high) if self.discrete else high
        never = np.zeros(levels.size, bool)
        while (short := ~reached(high) & ~never).any():
            low[short], high[short] = high[short], 2 * high[short]
            never |= high > 1e290
        high[reached(np.zeros(levels.size))] = 0
        while True:
            middle = np.floor((low + high) / 2) if self.discrete else (low + high) / 2
            undecided = (low < middle) & (middle < high) & ~never
            if not self.discrete:
                undecided &= high - low > 1e-12 * high
            if not undecided.any():
                return np.where(never, math.inf, high)
            inside = reached(middle)
            high = np.where(undecided & inside, middle, high)
            low = np.where(undecided & ~inside, middle, low)


class Certain(PassageLaw):
    """A time that is 0 for sure, or infinite for sure."""

    def __init__(self, time: float, discrete: bool) -> None:
        self.time, self.discrete = time, discrete

    def sd(self) -> float:
        return self.time

    def survival(self, t: Floats) -> Floats:
        return (t < self.time).astype(float)

    def density(self, t: Floats) -> Floats:
        return (t == self.time).astype(float)

    def quantile(self, levels: Floats, scale: float) -> Floats:
        return np.full(levels.size, self.time)


def as_levels(level: ArrayLike) -> Floats:
    """The levels of quantiles, as an array."""
    levels = as_floats("level", level)
    if ((levels <= 0) | (levels >= 1)).any():
        raise InputError(f"level = {shown(level)} must lie strictly between 0 and 1.")
    return levels


class MomentsOnly(PassageLaw):
    """A time whose distribution cannot be given, for a `reason`."""

    def __init__(self, sd: Any, reason: str, discrete: bool = False) -> None:
        self._sd, self._reason, self.discrete = sd, reason, discrete

    def sd(self) -> Any:
        return self._sd

    def survival(self, t: Floats) -> NoReturn:
        raise InputError(self._reason)

    def density(self, t: Floats) -> NoReturn:
        raise InputError(self._reason)


@result
class PassageTime(SolvedAnswer):
    """The time that an infection takes from a source to a target.

    Attributes
    ----------
    mean, sd
        Floats, or SymPy expressions for symbolic and rational models. `sd` is solved on first use.
    method : str
    error : float
        The estimated relative distance of `mean` from the exact answer.
    notes : tuple of Note
        Why the time is infinite, where it is.
    """

    mean: Any
    method: str
    error: float
    _law: PassageLaw

    _computed: ClassVar = ("sd",)
    _main: ClassVar = "mean"

    def without_numbers(self, reason: str) -> Self:
        law = MomentsOnly(math.nan, reason, self._law.discrete)
        return replace(super().without_numbers(reason), _law=law)

    @cached_property
    def sd(self) -> Any:
        return self._law.sd()

    @cached_property
    def _without_sd(self) -> Self | None:
        """What is shown in place of this result, if its sd cannot be solved."""
        try:
            _ = self.sd
        except (LimitError, ToleranceError) as error:
            note = Note("sd-out-of-reach", f"The sd could not be solved. {error}")
            law = MomentsOnly(math.nan, note, self._law.discrete)
            return replace(self, _law=law).with_notes(note)
        return None

    def to_dict(self) -> dict[str, Any]:
        """The answer's values by name. An `sd` that cannot be solved is NaN, with a note."""
        return SolvedAnswer.to_dict(self._without_sd or self)

    def _printed(self) -> list[tuple[str, str]]:
        if "sd" not in vars(self) and is_sympy(self.mean) and self.mean.count_ops() > _LONG_FORMULA:
            law = MomentsOnly("not worked out yet: ask for .sd", "", self._law.discrete)
            return SolvedAnswer._printed(replace(self, _law=law))
        return SolvedAnswer._printed(self._without_sd or self)

    def survival(self, t: ArrayLike) -> Any:
        """P(τ > t), for a number or an array."""
        times = as_floats("t", t)
        times = np.floor(times) if self._law.discrete else times
        values = np.ones(times.shape)
        values[times >= 0] = self._law.survival(np.minimum(times[times >= 0], 1e300))
        return values[()]

    def pmf(self, t: ArrayLike) -> Any:
        """P(τ = t), for a link process in discrete time."""
        if not self._law.discrete:
            raise InputError("This time is continuous, so it has no pmf: use pdf or survival.")
        times = as_floats("t", t)
        return self._density(times, times == np.floor(times))

    def pdf(self, t: ArrayLike) -> Any:
        """The probability density, for a link process in continuous time."""
        if self._law.discrete:
            raise InputError("This time is discrete, so it has no pdf: use pmf or survival.")
        return self._density(as_floats("t", t), True)

    def _density(self, times: Floats, possible: Any) -> Any:
        inside = possible & (times >= 0) & np.isfinite(times)
        values = np.zeros(times.shape)
        values[inside] = self._law.density(times[inside])
        return values[()]

    def quantile(self, level: ArrayLike) -> Any:
        """The least t with P(τ ≤ t) ≥ `level`, for levels strictly between 0 and 1."""
        levels = as_levels(level)
        self._law.survival(np.zeros(1))  # A law that has no numbers says so here.
        mean = float(self.mean)
        scale = mean if 0 < mean < math.inf else 1.0
        return self._law.quantile(levels.ravel(), scale).reshape(levels.shape)[()]

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the survival function. `style` sets the line's properties, such as ``label``."""
        end = self.quantile(0.995)
        times = np.linspace(0, end if 0 < end < math.inf else 100, 300)
        times = np.unique(np.floor(times)) if self._law.discrete else times
        ax = axes(ax)
        steps = "steps-post" if self._law.discrete and times.size < 300 else "default"
        ax.plot(times, self.survival(times), **styled(style, drawstyle=steps, label="solved"))
        ax.set(xlabel="time t", ylabel="P(τ > t)", yscale="log")
        return ax
