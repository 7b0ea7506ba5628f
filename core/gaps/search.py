"""How a fit searches among the laws of one class.

A fit moves a point u, and asks the law at each point for its `logs`, `short_mean` and `mean`. Its
times are in units of the observation's length, so that the same bounds suit all data.
"""

import inspect
import itertools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from smoulder._arrays import Floats
from smoulder.errors import InputError

LOG_SCALES = (-60.0, math.log(1e6))
"""The range searched for ln(scale). A million times the observation's length counts as for ever."""

_LOG_RANGE = (-60.0, 60.0)
"""The range searched for ln(a parameter of unknown meaning). It holds any time in common units."""


class Candidate(Protocol):
    """What a likelihood needs of a law. Every `GapLaw` has it."""

    @property
    def mean(self) -> float: ...

    def logs(self, t: Floats) -> tuple[Floats, Floats]: ...

    def short_mean(self, t: Floats) -> Floats: ...


@dataclass(frozen=True)
class Search:
    """The laws of one class, each given by a point u whose coordinates the fit varies.

    Attributes
    ----------
    bounds : sequence of (low, high)
        The range of each coordinate of u.
    starts : list of points
        First guesses. The search begins at the likeliest.
    candidate : callable
        The law at a point, in units of the observation.
    parameters : callable
        The arguments of the class at a point, in the data's unit.
    open_ended : dict
        The place in u, by name, of each parameter whose upper bound is only the end of the search.
    """

    bounds: Sequence[tuple[float, float]]
    starts: Sequence[Sequence[float]]
    candidate: Callable[[Floats], Candidate]
    parameters: Callable[[Floats], dict[str, float]]
    open_ended: dict[str, int] | None = None


@dataclass(frozen=True)
class _Rescaled:
    """A law in units of the observation. None stands for parameters that its class refuses."""

    law: Candidate | None
    unit: float

    @property
    def mean(self) -> float:
        return math.nan if self.law is None else self.law.mean / self.unit

    def logs(self, t: Floats) -> tuple[Floats, Floats]:
        if self.law is None:
            return t * math.nan, t * math.nan
        density, survival = self.law.logs(t * self.unit)
        return density + math.log(self.unit), survival

    def short_mean(self, t: Floats) -> Floats:
        return t * math.nan if self.law is None else self.law.short_mean(t * self.unit) / self.unit


def search_by_logarithms(kind: Callable[..., Any], gaps: Floats, unit: float) -> Search:
    """The search that suits any class: over the logarithm of each parameter that has no default."""
    names = [n for n, p in inspect.signature(kind).parameters.items() if p.default is p.empty]
    if not names:
        raise InputError(f"{kind.__name__} has no parameter to fit: leave out a default.")
    # A parameter with another name may be a scale, an end of the gaps' range, or a shape.
    known = {"mean": [gaps.mean() * unit], "sd": [gaps.std() * unit]}
    others = [gaps.mean() * unit, gaps.min() * unit / 2, gaps.max() * unit * 2, 0.5, 3]
    starts = np.log(list(itertools.product(*(known.get(name, others) for name in names))))

    def parameters(u: Floats) -> dict[str, float]:
        return dict(zip(names, np.exp(u).tolist(), strict=True))

    def candidate(u: Floats) -> Candidate:
        try:
            law = kind(**parameters(u))
            return _Rescaled(law if 0 < law.mean < math.inf else None, unit)
        except (ValueError, ArithmeticError, InputError):
            return _Rescaled(None, unit)

    return Search([_LOG_RANGE] * len(names), starts.tolist(), candidate, parameters)
