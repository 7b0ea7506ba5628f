"""The solved early growth of an outbreak."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from smoulder._arrays import Floats
from smoulder._internal import internal
from smoulder._plots import axes, styled
from smoulder.questions.answers import SolvedAnswer
from smoulder.questions.branching import Branching
from smoulder.results import result

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@result
class GrowthRate(SolvedAnswer):
    """The early growth ⟨I(t)⟩ ∼ exp(a t) of an outbreak.

    Attributes
    ----------
    rate : float
        a. It is NaN where there is no exponential growth, and `note` says why.
    relative_rate : float
        a / a₀, where a₀ is the rate with as many contacts and no memory: M = 0, or q = 0.
    shortest_mean, shortest_mean_error : float
        ⟨r_s⟩, the mean time from a node's infection to the first that it causes, and its relative
        error. They are solved on first use.
    method : str
    error : float
        The estimated relative error of `rate` and `relative_rate`.
    """

    rate: float
    relative_rate: float
    method: str
    error: float
    _tree: Branching
    _discrete: bool
    _transform: Callable[[float], float]
    _solve_shortest: Callable[[], tuple[float, float]]

    _computed: ClassVar = ("shortest_mean", "shortest_mean_error")
    _main: ClassVar = "rate"

    def without_numbers(self, reason: str) -> Self:
        no_links = replace(self._tree, counts=self._tree.counts[:0])
        return replace(super().without_numbers(reason), _tree=no_links)

    @cached_property
    def _shortest(self) -> tuple[float, float]:
        return self._solve_shortest() if self._tree.counts.size else (math.nan, math.nan)

    @property
    def shortest_mean(self) -> float:
        return self._shortest[0]

    @property
    def shortest_mean_error(self) -> float:
        return self._shortest[1]

    @internal
    def asymptote(self, t: Floats) -> Floats:
        """What the mean number infected tends to at late times: an exponential plus a constant.

        They are the residues of its Laplace transform at the growth rate and at 0.
        """
        onward, degree = self._tree.mean, self._tree.law.mean
        transform = self._transform
        slope = (transform(self.rate * (1 - 1e-4)) - transform(self.rate * (1 + 1e-4))) / 2e-4
        slope *= -math.expm1(-self.rate) / self.rate if self._discrete else 1
        return degree / (onward**2 * slope) * np.exp(self.rate * t) + 1 - degree / (onward - 1)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the exponential that the mean number of infected nodes approaches.

        `style` sets the line's properties, such as ``label``.
        """
        ax = axes(ax)
        if not math.isnan(self.rate):
            times = np.linspace(1, 8, 100) / self.rate
            ax.plot(times, np.maximum(self.asymptote(times), 1), **styled(style, label="solved"))
        ax.set(xlabel="time t", ylabel="⟨I(t)⟩", yscale="log")
        return ax
