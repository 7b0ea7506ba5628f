"""Choosing how to solve a passage time on DAR links."""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property, partial
from typing import Any

import numpy as np

from smoulder._arrays import Floats
from smoulder._checks import choice, is_symbolic, probability, wants_exact
from smoulder._spelling import named, option
from smoulder.errors import InputError, LimitError, ToleranceError
from smoulder.links.dar import DAR
from smoulder.links.dar_parameters import MAX_SOLVED_P
from smoulder.networks.graphs import Network
from smoulder.notes import Note
from smoulder.questions.passage import Certain, PassageLaw, PassageTime
from smoulder.rules.per_contact import SI
from smoulder.solvers.dar.graph.reduction import Reduction
from smoulder.solvers.dar.graph.routes import Route
from smoulder.solvers.dar.graph.tensor_law import TensorLaw
from smoulder.solvers.dar.link.choice import solve_link
from smoulder.solvers.dar.train.extrapolation import MEAN, Extrapolation
from smoulder.solvers.dar.train.law import TrainLaw
from smoulder.solvers.dar.train.tail import NOISE, Effort

METHODS = ("auto", "closed-form", "reduction", "tensor", "tensor-train", "extrapolation")
_BY_PARTS = ("reduction", "tensor-train", "extrapolation")
"""The methods that solve one link, and then combine links in series and in parallel."""
_SLOWEST = 1e100
"""Floats are used only while 1 / (λ y (1 − q)), the rough size of the mean, is below this. Its
square, which the variance needs, then fits in a float."""


class _Law(PassageLaw):
    """The distribution, solved in floats on first use. `sd` may give the sd in another way."""

    discrete = True

    def __init__(
        self,
        link: DAR,
        prob: Any,
        route: Route,
        method: str,
        sd: Callable[[], Any] | None = None,
        effort: Effort | None = None,
    ) -> None:
        self._question, self._sd, self._effort = (link, prob, route, method), sd, effort

    @cached_property
    def solver(self) -> Reduction | TensorLaw:
        link, prob, route, method = self._question
        link, prob = link.in_floats(), probability("prob", prob)
        if method == "tensor" or route.parts is None:
            return TensorLaw(link, prob, route)
        return Reduction(solve_link(link, prob, method, self._effort), route.parts)

    def sd(self) -> Any:
        return self._sd() if self._sd else math.sqrt(self.solver.variance())

    def survival(self, t: Floats) -> Floats:
        return np.minimum(self.solver.at(t)[0], 1)

    def density(self, t: Floats) -> Floats:
        return self.solver.at(t)[1]


def _infinite(link: DAR, prob: Any, route: Route, note: Note) -> PassageTime:
    law: PassageLaw = Certain(math.inf, discrete=True)
    if all(is_symbolic(value) or float(value) > 0 for value in (prob, link.y)):
        law = _Law(link, prob, route, "auto", partial(float, "inf"))  # q = 1: some runs do end.
    return PassageTime(mean=math.inf, method="exact", error=0.0, notes=[note], _law=law)


def _closed_form(link: DAR, prob: Any, route: Route, exact: bool, method: str) -> PassageTime:
    from smoulder.solvers.dar.graph.closed_form import ClosedForm

    memoryless = any(not is_symbolic(v) and float(v) == at for v, at in ((link.q, 0), (link.y, 1)))
    form = ClosedForm(DAR(1, 0, link.y) if memoryless else link, prob, route)
    law = _Law(link, prob, route, "auto", form.sd if exact else None)
    mean = form.mean() if exact else float(form.mean())
    return PassageTime(mean=mean, method=method, error=0.0 if exact else 2.0**-52, _law=law)


def _extrapolated(link: DAR, prob: float, route: Route, forced: bool) -> PassageTime | None:
    """A chain's passage time, extrapolated in 1/p from shorter memories.

    Unless it is `forced`, the result is None where a tensor train would serve better.
    """
    effort, short = Effort(), Extrapolation(float(link.q), float(link.y), prob, [link.p])
    train = TrainLaw(link, prob, effort)
    if not forced:
        rival, own = train.expected_seconds(), short.expected_seconds(effort)
        quicker = own * short.overrun < rival or rival > effort.seconds
        if train.late_share < NOISE or own > effort.seconds or not quicker:
            return None
        # The work that has been done is lost if the train takes over, so some overrun is allowed.
        effort = Effort(seconds=min(2 * rival, effort.seconds))
    try:
        short.lengthen(MEAN, effort)
    except LimitError:
        if forced:
            raise
        return None
    mean, error = short.at(link.p)
    copies = len(route.edges)
    law = _Law(link, prob, route, "auto", partial(_extrapolated_sd, short, train, copies, effort))
    return PassageTime(mean=copies * mean, method="extrapolation", error=error, _law=law)


def _extrapolated_sd(short: Extrapolation, train: TrainLaw, copies: int, effort: Effort) -> float:
    with suppress(LimitError):
        return math.sqrt(copies) * short.sd(effort)
    return math.sqrt(copies * train.variance())


def solve_route(
    link: DAR, prob: Any, route: Route, method: str = "auto", effort: Effort | None = None
) -> PassageTime:
    """The passage time along a route of at least one link."""
    choice("method", method, METHODS)
    if method in _BY_PARTS and route.parts is None:
        raise InputError(
            "The graph is not series-parallel between these nodes: it cannot be built by joining "
            f"links end to end and side by side. Use {option('method', 'tensor')}."
        )
    if method == "extrapolation" and (link.weights or not route.chain):
        raise InputError(
            "Extrapolation takes one link or a chain, with equal lag weights: use "
            f"{option('method', 'auto')}."
        )
    if note := link.why_never_passes(prob):
        return _infinite(link, prob, route, note)
    exact = wants_exact(link.q, link.y, prob) or link.has_symbolic_weights
    if method == "closed-form" or (exact and method not in _BY_PARTS):
        return _closed_form(link, prob, route, exact, "closed-form" if method == "auto" else method)
    link, prob = link.in_floats(), probability("prob", prob)
    if prob * link.y * ((1 - link.q) or 1) < 1 / _SLOWEST:
        raise LimitError(
            f"Infection is too rare to solve with floats: λ y (1 − q) is below the limit of "
            f"{1 / _SLOWEST}. Give q, y and λ as fractions for an exact answer."
        )
    forced = method == "extrapolation"
    tried = forced or (method == "auto" and link.p > MAX_SOLVED_P)
    possible = route.chain and not link.weights and link.q > 0 and link.y < 1
    if tried and possible and (time := _extrapolated(link, prob, route, forced)):
        return time
    law = _Law(link, prob, route, method, effort=effort)
    mean, error = law.solver.mean()
    if not error <= law.solver.tolerance:
        raise ToleranceError(
            f"The mean could be solved only to a relative error of {error:.1g}, where "
            f"{law.solver.tolerance} is required: use {named('simulate.passage_time')}."
        )
    return PassageTime(mean=mean, method=law.solver.method, error=error, _law=law)


def dar_passage_time(
    link: DAR, rule: SI, network: Network, source: int, target: int, method: str
) -> PassageTime:
    """The passage time between two different nodes that a path joins."""
    return solve_route(link, rule.prob, Route.between(network, source, target), method)
