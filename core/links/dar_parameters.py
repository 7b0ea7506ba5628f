"""The parameters of a DAR link, checked. `DAR` adds the laws that follow from them."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Self, cast

import numpy as np

from smoulder._arrays import Floats
from smoulder._checks import (
    Scalar,
    integer,
    is_symbolic,
    positive,
    probability,
    settle,
    shown,
    wants_exact,
)
from smoulder._internal import internal
from smoulder._spelling import named
from smoulder.errors import InputError, LimitError
from smoulder.links.base import LinkProcess
from smoulder.notes import Note
from smoulder.rules.base import Rule
from smoulder.rules.per_contact import SI

MAX_LONG_P = 1_000_000
"""The longest memory of all. A solved mean still takes p steps, and holds arrays of that length."""
MAX_P = 10_000
"""The longest memory for whatever holds a link's history, or its lag weights."""
MAX_SOLVED_P = 24  # The longest memory for methods that list all 2^p histories.
MAX_SOLVED_WEIGHTED_P = 20  # The same, with unequal lag weights.

Weights = Sequence[Any] | Callable[[int], Any] | str | None


def advise_simulation(p: int = 1) -> str:
    """The remedy for a passage time that is past the solvers' limits."""
    if p > MAX_P:
        return f"Take a smaller p: simulations go up to p = {MAX_P:,}."
    return f"Simulate it: {named('simulate.passage_time')}."


@dataclass(frozen=True)
class DARParameters(LinkProcess):
    """The fields of `DAR`."""

    p: int
    q: Scalar
    y: Scalar
    weights: Weights = None

    discrete = True

    def __post_init__(self) -> None:
        p = integer("p", self.p, most=MAX_LONG_P if self.weights is None else MAX_P)
        settle(
            self,
            p=p,
            q=probability("q", self.q, exact=True),
            y=probability("y", self.y, exact=True),
            weights=_normalised(self.weights, p),
        )

    def without_memory(self) -> Self:
        return self if self.q == 0 else replace(self, p=1, q=0, weights=None)

    def caution_on_mean(self, rule: Rule) -> Note | None:
        return self.why_never_passes(rule.prob) if isinstance(rule, SI) else None

    @property
    @internal
    def lag_weights(self) -> tuple[Any, ...]:
        """`weights` as they are stored: summing to 1, and empty if they are all equal."""
        return cast(tuple[Any, ...], self.weights or ())

    @property
    @internal
    def has_symbolic_weights(self) -> bool:
        return any(map(is_symbolic, self.lag_weights))

    @property
    @internal
    def is_exact(self) -> bool:
        """Whether the parameters are symbols or rationals, and so call for exact results."""
        return wants_exact(self.q, self.y) or self.has_symbolic_weights

    @property
    @internal
    def lag_chances(self) -> Floats:
        return np.array(self.weights, float) if self.weights else np.full(self.p, 1 / self.p)

    @internal
    def in_floats(self) -> Self:
        """The same link in floats."""
        weights = self.weights and [positive("weight", w, zero=True) for w in self.lag_weights]
        return replace(
            self, q=probability("q", self.q), y=probability("y", self.y), weights=weights
        )

    @internal
    def why_never_passes(self, prob: Any) -> Note | None:
        """Why the mean time across this link is infinite, if it is."""
        q, y, prob = (v if is_symbolic(v) else float(v) for v in (self.q, self.y, prob))
        if prob == 0:
            reason = "At λ = 0 no contact infects, so the time is infinite."
        elif y == 0:
            reason = "At y = 0 no link is ever present, so the time is infinite."
        elif q == 1 and y != 1:
            reason = (
                "At q = 1 a link that starts absent stays absent, so the mean time is infinite."
            )
        else:
            return None
        return Note("never-passes", reason)

    @internal
    def check_not_long(self, what: str) -> None:
        """Refuse `what` for a memory so long that only its passage time can be solved."""
        if self.p > MAX_P:
            raise LimitError(
                f"p = {self.p:,} is past the limit of {MAX_P:,} for {what}. Only the mean and sd "
                f"of a passage time go further: {named('solvers.passage_time')}, with floats."
            )

    @internal
    def check_solvable(self) -> None:
        limit = MAX_SOLVED_WEIGHTED_P if self.weights else MAX_SOLVED_P
        if self.p > limit:
            whose = "with lag weights" if self.weights else "for methods that list them all"
            raise LimitError(
                f"p = {self.p} has 2^{self.p} states, past the limit of p = {limit} {whose}. "
                + advise_simulation(self.p)
            )


def _from_text(text: str, p: int) -> list[float]:
    name, colon, rest = text.partition(":")
    try:
        if not colon:
            return [float(part) for part in text.split(",")]
        scale = float(rest) if name.strip().lower() == "exponential" else math.nan
    except ValueError:
        scale = math.nan
    if not scale > 0:
        raise InputError(
            f"weights = {shown(text)} is neither 'exponential:S' with S above 0, nor a list of "
            "numbers such as '3,2,1'."
        )
    return [math.exp(-lag / scale) for lag in range(p)]


def _normalised(weights: Weights, p: int) -> tuple[Any, ...] | None:
    """The weights as a tuple that sums to 1, or None if they are all equal."""
    if weights is None:
        return None
    if isinstance(weights, str):
        weights = _from_text(weights, p)
    elif callable(weights):
        weights = [weights(lag) for lag in range(1, p + 1)]
    if np.ndim(weights) != 1 or len(weights) != p:
        raise InputError(f"weights = {shown(weights)} must hold one number for each of {p} lags.")
    values = [positive("a weight", weight, zero=True, exact=True) for weight in weights]
    total = sum(values)
    if total == 0:
        raise InputError("The weights are all 0: at least one lag must be possible.")
    if len(set(values)) == 1:
        return None
    return tuple(v / (Fraction(total) if isinstance(total, int) else total) for v in values)
