"""Contagion rules that weigh each edge by its number of events in the last `window`.

A node's *infected weight* m·w is the sum of those numbers over its edges to infected neighbours,
and its *total weight* k·w is the sum over all its edges. A rule turns the two into a rate of
infection (Unicomb, Iñiguez, Gleeson and Karsai, 2021, Table I).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from smoulder._arrays import Array, Floats
from smoulder._checks import number, positive, probability, settle, shown
from smoulder._internal import internal
from smoulder._units import length
from smoulder.errors import InputError
from smoulder.rules.base import Rule

Packed = tuple[int, float, float, float, bool]
"""A rule as kernels see it: kind, threshold, rate, noise, and whether it needs uninfected edges."""

RELATIVE, ABSOLUTE, LINEAR = range(3)

_TIE = 1 - 1e-12
"""A threshold is lowered by this factor, so that a tie counts as reached in spite of rounding: 0.28
× 25 is 7.000000000000001 in floating point."""


def packed_rate(packed: Packed, infected_weight: Any, total_weight: Any) -> Any:
    """The rate of infection at these weights, numbers or arrays. The simulations compile this."""
    kind, threshold, rate, noise, _ = packed
    if kind == LINEAR:
        return np.maximum(noise, rate * infected_weight)
    needed = threshold * (total_weight if kind == RELATIVE else 1.0)
    reached = (infected_weight > 0) & (infected_weight >= needed * _TIE)
    return reached * rate + (1 - reached) * noise


class WindowedRule(Rule, ABC):
    """Base of the rules that turn a node's weights into a rate of infection.

    A subclass is a frozen dataclass with the fields `window` and `noise`. It writes `rates`, and
    states `needs_uninfected_edges`: whether the rate depends on the total weight, and so on edges
    to uninfected neighbours. If it does not, solvers and simulations leave those edges out.
    """

    window: float
    noise: float

    @property
    @abstractmethod
    def needs_uninfected_edges(self) -> bool:
        """Whether edges to uninfected neighbours bear on the rate."""

    @abstractmethod
    def rates(self, infected: Array, total: Array) -> Floats:
        """The rate of infection, noise included, for each pair of infected and total weights."""

    def __post_init__(self) -> None:
        settle(
            self,
            window=length("window", self.window),
            noise=positive("noise", self.noise, zero=True),
        )

    @property
    @internal
    def packed(self) -> Packed | None:
        """The rule as `packed_rate` takes it, or None if only `rates` can give its rates."""
        return None

    @internal
    def check_statement(self) -> None:
        """Refuse a rule that denies `needs_uninfected_edges`, yet depends on the total weight."""
        if self.needs_uninfected_edges:
            return
        total, infected = np.array(np.tril_indices(40), float)
        if not np.array_equal(self.rates(infected, total), self.rates(infected, infected)):
            raise InputError(
                f"The rates of {type(self).__name__} depend on the total weight: set its "
                "needs_uninfected_edges to True."
            )


class _CompiledRule(WindowedRule):
    """One of the three built-in rules, which kernels evaluate with `packed_rate`."""

    rate: float

    @property
    @abstractmethod
    def _kind_and_threshold(self) -> tuple[int, float]: ...

    @property
    def _table_row(self) -> Packed:
        return *self._kind_and_threshold, self.rate, self.noise, bool(self.needs_uninfected_edges)

    @property
    def packed(self) -> Packed | None:
        return self._table_row if type(self).rates is _CompiledRule.rates else None

    def rates(self, infected: Array, total: Array) -> Floats:
        return np.asarray(packed_rate(self._table_row, infected, total), float)


@dataclass(frozen=True)
class RelativeThreshold(_CompiledRule):
    """Infection at `rate` while m·w ≥ φ k·w and m·w > 0, and at the rate `noise` otherwise.

    Table I of Unicomb et al. (2021), with the condition m·w > 0 added, so that a node with no
    active edge is not infected by 0 ≥ 0. Ties count as reached.

    Parameters
    ----------
    threshold : float
        φ, from 0 to 1.
    window : float
        η, in the gaps' unit of time.
    noise, rate : float
        Both are per unit of time, so a change of unit rescales them.

    Raises
    ------
    InputError
        If the window is not positive, or another parameter is outside its range.

    Examples
    --------
    >>> sm.RelativeThreshold(0.15, window=1, noise=2e-4)
    RelativeThreshold(threshold=0.15, window=1.0, noise=0.0002, rate=1.0)
    """

    threshold: float
    window: float
    noise: float = 0.0
    rate: float = 1.0

    needs_uninfected_edges = True

    def __post_init__(self) -> None:
        super().__post_init__()
        settle(
            self,
            threshold=probability("the relative threshold", self.threshold),
            rate=positive("rate", self.rate),
        )

    @property
    def _kind_and_threshold(self) -> tuple[int, float]:
        return RELATIVE, self.threshold


@dataclass(frozen=True)
class AbsoluteThreshold(_CompiledRule):
    """Infection at `rate` while m·w ≥ `threshold`, and at the rate `noise` otherwise.

    `threshold` is M_φ in Table I of Unicomb et al. (2021). The other parameters are those of
    `RelativeThreshold`.

    Raises
    ------
    InputError
        If the window is not positive, or another parameter is outside its range.

    Examples
    --------
    >>> sm.AbsoluteThreshold(2, window=1, noise=2e-4)
    AbsoluteThreshold(threshold=2.0, window=1.0, noise=0.0002, rate=1.0)
    """

    threshold: float
    window: float
    noise: float = 0.0
    rate: float = 1.0

    needs_uninfected_edges = False

    def __post_init__(self) -> None:
        super().__post_init__()
        settle(
            self,
            threshold=positive("the absolute threshold", self.threshold),
            rate=positive("rate", self.rate),
        )

    @property
    def _kind_and_threshold(self) -> tuple[int, float]:
        return ABSOLUTE, self.threshold


@dataclass(frozen=True)
class SIRate(_CompiledRule):
    """Infection at the rate max(`noise`, λ m·w), as in Table I of Unicomb et al. (2021).

    `rate` is λ: each event with an infected neighbour adds it for as long as the event stays in
    the window. For a *probability* of infection at each contact, use `SI`.

    Raises
    ------
    InputError
        If the window is not positive, or another parameter is outside its range.

    Examples
    --------
    >>> sm.SIRate(0.02, window=1, noise=2e-4)
    SIRate(rate=0.02, window=1.0, noise=0.0002)
    """

    rate: float
    window: float
    noise: float = 0.0

    needs_uninfected_edges = False

    def __post_init__(self) -> None:
        super().__post_init__()
        settle(self, rate=positive("the rate λ", self.rate, zero=True))

    @property
    def _kind_and_threshold(self) -> tuple[int, float]:
        return LINEAR, 0.0


@dataclass(frozen=True)
class RateFunction(WindowedRule):
    """Infection at the rate max(`noise`, ``function(infected_weight, total_weight)``).

    This is any F of Unicomb et al. (2021, Eq. 1) that depends on m·w and k·w. The function is
    called with two floats, and returns a finite rate of 0 or more. In the master equation the
    weights need not be whole numbers, because the last edge state has the mean of those it holds.

    Raises
    ------
    InputError
        If the function cannot be called, or gives a rate that is negative or not finite.

    Examples
    --------
    >>> rule = sm.RateFunction(lambda m, k: m / k if k else 0, window=1, noise=0.01)
    >>> round(solvers.cascade(sm.Renewal(sm.Exponential(1)), rule, 3).t_c)
    8
    """

    function: Callable[[float, float], float]
    window: float
    noise: float = 0.0

    needs_uninfected_edges = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not callable(self.function):
            raise InputError(
                f"{shown(self.function)} is not a function: give one of (infected_weight, "
                "total_weight) that returns a rate."
            )
        self._rate(1.0, 1.0)

    def _rate(self, infected: float, total: float) -> float:
        name = f"function({infected:g}, {total:g})"
        try:
            value = self.function(infected, total)
        except (ArithmeticError, TypeError) as error:
            raise InputError(
                f"The rate {name} failed ({error}): it must give a rate for any infected weight "
                "from 0 up to any total weight, 0 included."
            ) from error
        value = float(value) if isinstance(value, bool) else number(name, value)
        return max(self.noise, positive(name, value, zero=True))

    def rates(self, infected: Array, total: Array) -> Floats:
        pairs, where = np.unique(infected + 1j * total, return_inverse=True)
        return np.array([self._rate(pair.real, pair.imag) for pair in pairs.tolist()])[where]
