"""Solving for p_max, the memory length at which the mean passage time is longest."""

import math
from collections.abc import Hashable, Sequence
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from smoulder._arrays import Floats
from smoulder._checks import choice, integer, probability
from smoulder._spelling import named
from smoulder.errors import LimitError, ToleranceError
from smoulder.links.dar import DAR
from smoulder.links.dar_parameters import MAX_LONG_P, MAX_P, MAX_SOLVED_P, Weights
from smoulder.networks.graphs import GraphLike
from smoulder.notes import Note, Notes, gather
from smoulder.questions.answers import question
from smoulder.questions.memory_length import (
    SOLVED_MARGIN,
    SlowestMemory,
    check_weights,
    conclude,
    no_effect,
    search,
)
from smoulder.questions.populations import takes_outbreaks
from smoulder.questions.table import matching_pair
from smoulder.results import result
from smoulder.rules.per_contact import SI
from smoulder.solvers.dar.graph.routes import NO_ROUTE, Route
from smoulder.solvers.dar.p_max.curve import Curve, curve_around
from smoulder.solvers.dar.p_max.peak_law import estimated_p_max
from smoulder.solvers.dar.p_max.peak_search import bracket
from smoulder.solvers.dar.passage import METHODS, solve_route
from smoulder.solvers.dar.train.law import TrainLaw
from smoulder.solvers.dar.train.tail import Effort

if TYPE_CHECKING:
    from smoulder.networks.degrees import DegreesLike

_DEFAULT_MAX_GRAPH_P = 20
"""The default limit on p for a graph, other than a chain, on which long memories cannot be
solved."""
_SURELY_LONG = 27
"""If the peak is expected at this p or later, the search starts there, and not at p = 1."""
_LATE_SOLVES = 5
"""A search for a late peak usually solves this many means near it."""
_SHARP = Effort(tolerance=2e-9, seconds=30)
"""Tied lengths are solved again to this tolerance, with at most this much work on each."""


@result
class SolvedSlowestMemory(SlowestMemory):
    """As `SlowestMemory`, with `error`: the largest relative error of a mean."""

    error: float


class _Solved(NamedTuple):
    """A mean and its relative error. `unshared` is the error that counts in comparing lengths."""

    mean: float
    error: float
    unshared: float
    method: str
    notes: Sequence[Note] = ()


class _Means:
    """A function from a memory length to its mean, as `MeanAt`, that solves each only once.

    `can_be_long` says whether lengths past `MAX_SOLVED_P` can be solved, and `guess` is where the
    peak is expected.
    """

    def __init__(
        self, q: float, y: float, weights: Weights, prob: float, route: Route | None, method: str
    ) -> None:
        self._link = partial(DAR, q=q, y=y, weights=weights)
        self._q, self._y, self._prob, self._route, self._method = q, y, prob, route, method
        self._curve: Curve | None = None
        self._same = no_effect(q, y)
        self._sharpened: set[int] = set()
        self.solved: dict[int, _Solved] = {}
        self.can_be_long = (
            weights is None
            and route is not None
            and route.parts is not None
            and method in ("auto", "tensor-train", "extrapolation")
            and not (self._same or self._link(1).why_never_passes(prob))
        )
        self.chain = self.can_be_long and route is not None and route.chain
        self.guess = estimated_p_max(q, y, prob) if self.chain else 1.0

    def __call__(self, p: int) -> tuple[float, float, Notes]:
        if self._route is None:
            return math.nan, 0.0, (NO_ROUTE,)
        if p not in self.solved and self._curve and p in self._curve.lengths:
            mean, error, unshared = self._curve.at(p)
            if error <= Effort.tolerance:
                mean *= len(self._route.edges)
                self.solved[p] = _Solved(mean, error, unshared, "extrapolation")
        if p not in self.solved:
            self._solve(p, self._method)
        time = self.solved[p]
        return (
            time.mean,
            time.unshared and time.unshared * time.mean,
            gather(time.notes or self._same),
        )

    def _solve(self, p: int, method: str, effort: Effort | None = None) -> None:
        assert self._route is not None
        time = solve_route(self._link(p), self._prob, self._route, method, effort)
        # Against a mean on the curve, the error that the curve's means share does not cancel.
        error = time.error + (self._curve.at(self._curve.peak)[1] if self._curve else 0)
        self.solved[p] = _Solved(time.mean, time.error, error, time.method, time.notes)

    def method(self, p: int) -> str:
        return self.solved[p].method if p in self.solved else "exact"

    def prepare(self, guess: int, max_p: int) -> int:
        """Get ready to search near `guess`, and return a better guess if there is one.

        If one extrapolated curve is quicker than solving lengths singly, it is fitted here.
        """
        effort, solves = Effort(), 2 if guess == max_p else _LATE_SOLVES
        seconds = solves * TrainLaw(self._link(guess), self._prob, effort).expected_seconds()
        if self.chain and self._method != "tensor-train" and not self._curve:
            allowed = min(seconds, effort.seconds)
            self._curve = curve_around(self._q, self._y, self._prob, guess, max_p, allowed)
        if self._curve:
            return self._curve.peak
        if seconds > effort.seconds:
            raise LimitError(
                f"The peak is expected near p = {self.guess:,.0f}, and a search that goes so far "
                f"would need over {effort.seconds / 60:.0f} minutes, which is the limit. Set a "
                f"lower {named('max_p')}, or simulate single lengths: "
                f"{named('simulate.passage_time')}."
            )
        return guess

    def sharpen(self, lengths: list[int | None]) -> bool:
        """Solve these lengths again, more accurately. False if none could be."""
        if self._curve and lengths[0] in self._curve.lengths:
            return False
        improved = False
        for p in sorted((self.solved.keys() & lengths) - self._sharpened):
            self._sharpened.add(p)
            time, short = self.solved[p], p <= MAX_SOLVED_P
            rough = time.method in ("tensor-train", "extrapolation")
            if rough and (short or time.error > _SHARP.tolerance):
                method = "reduction" if short and self._method == "auto" else "tensor-train"
                with suppress(LimitError, ToleranceError):
                    self._solve(p, method, _SHARP)
                    improved = True
        return improved


def _find(means: _Means, max_p: int) -> tuple[dict[str, Any], Floats]:
    """Solve every length up to a peak at p ≤ 24, and skip lengths on the way to a later one."""
    if not means.can_be_long or max_p <= MAX_SOLVED_P:
        return search(means, max_p, SOLVED_MARGIN)
    guess = round(min(max(means.guess, MAX_SOLVED_P + 1), max_p))
    if means.guess < _SURELY_LONG:
        found, errors = search(means, MAX_SOLVED_P, SOLVED_MARGIN)
        # A mean that is level from p = 1 has no peak to look for.
        if found["p_max"] or 1 in found["tied"] or errors.size < MAX_SOLVED_P:
            return found, errors
    guess = means.prepare(guess, max_p)
    values, errors = bracket(means, means.solved, guess, max_p, SOLVED_MARGIN)
    if np.nanargmax(values) < MAX_SOLVED_P:
        short = search(means, MAX_SOLVED_P, SOLVED_MARGIN)
        if short[0]["p_max"]:
            return short
        values, errors = bracket(means, means.solved, guess, max_p, SOLVED_MARGIN)
    return conclude(values, errors, SOLVED_MARGIN), errors


def _noting_flatness(found: SolvedSlowestMemory) -> SolvedSlowestMemory:
    """The result, with a note if it has a peak that is lower than the error of a mean."""
    if found.p_max is None:
        return found
    spread = 1 - np.nanmin(found.means) / np.nanmax(found.means)
    text = (
        f"p has practically no effect here: from p = 1 to {found.p[-1]} the means differ by "
        f"{spread:.1g} of themselves, which is less than their error of {found.error:.1g}."
    )
    return found.with_notes(Note("p-barely-matters", text) if spread < found.error else None)


@takes_outbreaks
@question
def p_max(
    q: float,
    y: float,
    rule: SI,
    graph: GraphLike = "link",
    *,
    source: Hashable = None,
    target: Hashable = None,
    weights: Weights = None,
    max_p: int | None = None,
    method: str = "auto",
    outbreaks: bool = False,
    nodes: int | None = None,
    degrees: "DegreesLike | None" = None,
) -> SolvedSlowestMemory:
    """The memory length at which the mean passage time on DAR links is longest.

    Up to p = 24 the means are solved for p = 1, 2, … until three in a row are below the longest
    (Williams, Lillo and Latora, 2019, Fig. 2). A later peak is found from a few lengths on each
    side of it, and the lengths that were skipped have NaN as their mean. The limit on p is never
    returned as the answer.

    Parameters
    ----------
    q, y : float
        As in `DAR`.
    rule, graph, source, target, method
        As in `passage_time`.
    weights : function or str, optional
        Lag weights for every p, as in `DAR`.
    max_p : int, optional
        The limit on p. By default the search goes as far as the solver can: to a million on a
        link or a chain, and to p = 20 with lag weights.
    outbreaks : bool
        Compare the mean times that whole outbreaks take to their last node, as `outbreak` solves
        them. `graph` may then be a degree law. `error` includes the network's finite size, which
        moves neighbouring lengths alike, and so is left out of judging ties.
    nodes, degrees : optional
        With `outbreaks`, the size of the network and its degree law. `nodes` alone is a complete
        graph.

    Returns
    -------
    SolvedSlowestMemory
        With `p_max`, the lengths `p` and their `means`, and the lengths that are `tied` with the
        longest mean within their errors.

    Raises
    ------
    LimitError
        If the peak lies so far out that the search would need over about ten minutes.
    ToleranceError
        If a mean cannot be solved to its tolerance.

    Examples
    --------
    >>> solvers.p_max(q=0.95, y=0.01, rule=sm.SI(0.5)).p_max
    13
    >>> solvers.p_max(q=0.95, y=0.001, rule=sm.SI(0.5)).p_max
    40
    >>> solvers.p_max(0.95, 0.002, sm.SI(0.5), outbreaks=True, nodes=1000).p_max
    3
    """
    q, y = probability("q", q), probability("y", y)
    matching_pair("p_max", DAR(1, q, y), rule, [(DAR, SI)])
    check_weights(weights)
    prob = probability("prob", rule.prob)
    if outbreaks:
        from smoulder.solvers.outbreaks.memory_length import Outbreaks  # It loads numba.

        whole = Outbreaks(prob, graph, degrees, nodes, method)
        return _noting_flatness(SolvedSlowestMemory(**whole.slowest(q, y, weights, max_p)))
    route = Route.of(graph, source, target)
    choice("method", method, METHODS)
    means = _Means(q, y, weights, prob, route, method)
    if max_p is not None:
        max_p = integer("max_p", max_p, least=2, most=MAX_LONG_P)
    elif means.can_be_long:
        max_p = MAX_LONG_P if means.chain else MAX_P
    else:
        max_p = MAX_SOLVED_P if route is None or route.chain else _DEFAULT_MAX_GRAPH_P
    found, _ = _find(means, max_p)
    while found["tied"] and means.sharpen([found["p_max"], *found["tied"]]):
        found, _ = _find(means, max_p)
    last = found["p"][-1]
    error = max((time.error for p, time in means.solved.items() if p <= last), default=0)
    return SolvedSlowestMemory(**found, method=means.method(last), error=float(error))
