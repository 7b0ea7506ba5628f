"""Epidemics and early growth on DAR links, from one link's passage law."""

import math
from functools import cached_property, partial
from typing import Any

import numpy as np

from smoulder._arrays import Floats
from smoulder._checks import choice, probability
from smoulder.links.dar import DAR
from smoulder.notes import Note, gather
from smoulder.questions.branching import Branching
from smoulder.rules.per_contact import SI
from smoulder.solvers.dar.link.choice import solve_link
from smoulder.solvers.dar.train.law import TrainLaw
from smoulder.solvers.dar.train.tail import Effort
from smoulder.solvers.epidemics.growth_rate import GrowthRate
from smoulder.solvers.epidemics.periods import Period
from smoulder.solvers.epidemics.transmissibility import Transmissibility, rate_of_growth
from smoulder.solvers.epidemics.transmission_cdf import TransmissionCDF


class _Passing:
    """A function from times to the chance that one link has infected by each, and its error."""

    def __init__(self, link: DAR, beta: float) -> None:
        self._link, self._beta = link, beta
        self.ever = float(link.y if link.q == 1 else link.y > 0) if beta else 0.0
        # The first p steps have a formula, so an outbreak that is over by then needs nothing more.
        has_formula = not link.weights and 0 < link.q < 1 and link.y < 1
        self._early = TrainLaw(link, beta, Effort()) if self.ever and has_formula else None

    @cached_property
    def _whole(self) -> Any:
        return solve_link(self._link, self._beta)

    def __call__(self, t: Floats) -> tuple[Floats, Floats]:
        if not self.ever:
            return np.zeros(t.size), np.zeros(t.size)
        early = self._early
        law = early if early and t.max(initial=0) <= self._link.p else self._whole
        passed = 1 - np.minimum(law.at(t)[0], 1)
        return passed, passed * (0.0 if law is early else law.law_error()) + 1e-15


def dar_passing(link: DAR, beta: float) -> TransmissionCDF:
    """The law of the passage time when each contact infects with the chance `beta`."""
    exactly = _Passing(link := link.in_floats(), float(beta))
    return TransmissionCDF(exactly, True, 1 / float(link.y or 1), exactly.ever)


def _shortest(spread: Transmissibility, tree: Branching, error: float) -> tuple[float, float]:
    """The mean time until the first of a node's n further links infects, and its error.

    It is Σ_t P(τ > t)ⁿ, averaged over n.
    """
    if spread.passing.ever < 1:
        return math.inf, 0.0
    _, weights, passed = spread.by_time
    means = [(1 - passed) ** count @ weights for count in tree.counts.tolist()]
    return float(np.dot(tree.shares, means)), error


def dar_growth_rate(link: DAR, rule: SI, tree: Branching, method: str) -> GrowthRate:
    """`solvers.growth_rate` on `DAR` links."""
    choice("method", method, ("auto", "numeric"))
    prob, onward = probability("prob", rule.prob), tree.mean
    spread = Transmissibility(dar_passing(link, prob), Period(math.inf, discrete=True), onward)
    passed, errors = spread.passing.exactly(np.array([math.ceil(spread.passing.scale)], float))
    error = 1e-7 + (float(errors[0] / passed[0]) if passed[0] else 0.0)
    rate, relative, note = math.nan, math.nan, tree.stalled
    if note is None and onward * spread.mean <= 1:
        note = Note(
            "no-growth",
            f"Only a share of {spread.mean:g} of the links ever has a contact, which is too few "
            "for the outbreak to grow exponentially.",
        )
    elif note is None:
        rate = rate_of_growth(lambda a: onward * spread.discounted(a), spread.passing.scale)
        relative = rate / math.log1p((onward - 1) * prob * float(link.y))
    return GrowthRate(
        rate=rate,
        relative_rate=relative,
        method="numeric",
        error=error,
        notes=gather(note),
        _tree=tree,
        _discrete=True,
        _transform=spread.discounted,
        _solve_shortest=partial(_shortest, spread, tree, error),
    )
