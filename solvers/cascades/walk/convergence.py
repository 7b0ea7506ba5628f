"""Add edge states until t_c is near its limit, and estimate how near.

The change from one n to the next is no measure of the error, since convergence can be slow. But
the pace is known beforehand: what the truncation hides is g(n) = P(j > n)/n. That falls as the
tail does, and as 1/n over the long flat stretch of a very bursty law. So n rises in steps that
halve g, and t_c is extrapolated against it.

A rule that compares edges loses more: two edges in the last state look equal however long their
bursts are. That part falls only as P(j > n), so there t_c is extrapolated against both.
"""

import math
from dataclasses import dataclass
from itertools import islice, pairwise

from smoulder.solvers.cascades.master.model import Solution, distance
from smoulder.solvers.cascades.walk.model import ROUGH, WalkModel

TOLERANCE = 0.01
"""How near its limit t_c must come. The walk itself is usually further than this from the truth."""

_AIM, _CHEAP = 0.003, 8_000
"""Once within the tolerance, states are still added until the error is down to the first number,
as long as a system has no more equations than the second, which takes under a second."""

_SAFETY = 1.5
"""An extrapolated distance is multiplied by this, since t_c follows g only roughly."""

_DROPPED = {False: 1e-3, True: 1e-2}
"""The share of the infecting configurations to drop, by whether the system is reduced. It keeps the
effect on t_c well within the tolerance. A reduced system can drop more: its bound counts nodes with
many infected neighbours, and most of those would have been infected before."""

_WHOLE = 2_000
"""Systems up to this size drop nothing, since that would save no time."""


@dataclass(frozen=True)
class Limit:
    """The last solution, if there is one, and its relative error."""

    solution: Solution | None
    error: float


def _slope(model: WalkModel, lower: Solution, upper: Solution) -> float:
    """The relative change of t_c for a unit of g."""
    fall = model.hidden(lower.states) - model.hidden(upper.states)
    return distance(lower.course.t_c, upper.course.t_c) / fall


def _false_ties(model: WalkModel, lower: Solution, upper: Solution) -> float:
    """The distance left because two edges in the last state look equal, which falls as P(j > n).

    It cannot exceed the chance that another of the node's edges is beyond n as well.
    """
    if not model.rule.needs_uninfected_edges:
        return 0.0
    before, left = model.walk.beyond(lower.states), model.walk.beyond(upper.states)
    step = distance(lower.course.t_c, upper.course.t_c)
    return left * min(step / (before - left) if before > left else math.inf, model.law.mean)


def _remaining(model: WalkModel, solutions: list[Solution]) -> float:
    """The last solution's distance from the limit.

    The steeper of the last two slopes is used, because t_c can turn round on its way.
    """
    hidden = model.hidden(solutions[-1].states)
    if not hidden:
        return 0.0
    if len(solutions) < 3:
        return math.inf
    earlier, later = (_slope(model, *pair) for pair in pairwise(solutions[-3:]))
    if (
        later > earlier
        and distance(solutions[-2].course.t_c, solutions[-1].course.t_c) > 10 * ROUGH
    ):
        later *= min(later / earlier, 4) if earlier else 4  # t_c lags behind g.
    smooth = max(earlier * hidden, later * hidden, _false_ties(model, *solutions[-2:]))
    if _SAFETY * smooth > TOLERANCE:
        return _SAFETY * smooth
    return _SAFETY * max(smooth, model.step_ahead(solutions[-1].states))


def _climb(model: WalkModel, tail: str, share: float, limit: int, insist: bool) -> Limit:
    """Solve for each n of the ladder in turn. It takes three solutions to estimate an error."""
    ladder = model.ladder()
    ahead = list(islice(ladder, 3))
    found, solutions = Limit(None, math.inf), []
    needed = ahead[-1] if ahead else None
    while ahead and found.error > _AIM:
        if needed and model.selection(needed, share, _WHOLE, limit) is None:
            break
        room = limit if found.error > 0.8 * TOLERANCE else min(limit, _CHEAP)
        if (kept := model.selection(ahead[0], share, _WHOLE, room)) is None:
            break
        solutions.append(model.solve(ahead.pop(0), tail, kept))
        found, needed = Limit(solutions[-1], _remaining(model, solutions)), None
        hard = insist and kept.equations > _CHEAP and found.error > TOLERANCE and len(solutions) > 1
        ahead += islice(ladder, max(0, (4 if hard else 1) - len(ahead)))
        if hard and ahead:
            needed = _soonest(model, solutions, ahead)
    return found


def _soonest(model: WalkModel, solutions: list[Solution], ahead: list[int]) -> int:
    """The first n among those `ahead` that could meet the tolerance, or else the last of them.

    The next one cannot if the present slope alone rules it out. A large error is also taken to
    fall no faster than the square of g.
    """
    slope, error = _slope(model, *solutions[-2:]), _remaining(model, solutions)
    if _SAFETY * slope * model.hidden(ahead[0]) > TOLERANCE:
        ahead = ahead[1:] or ahead
    if not 4 * TOLERANCE < error < math.inf:
        return ahead[0]
    needed = model.hidden(solutions[-1].states) * math.sqrt(TOLERANCE / error)
    return next((n for n in ahead if model.hidden(n) <= needed), ahead[-1])


def _reweighed(
    model: WalkModel, solution: Solution, tail: str, share: float
) -> tuple[Solution, float]:
    """The better of two solutions that drop different amounts, and what dropping does to it."""
    if (finer := model.selection(solution.states, share / 8, 0, 6 * _CHEAP)) is not None:
        better = model.solve(solution.states, tail, finer)
        return better, distance(solution.course.t_c, better.course.t_c) / 2
    coarser = model.selection(solution.states, 5 * share, 0, 2 * solution.equations)
    t_c = model.solve(solution.states, tail, coarser).course.t_c if coarser else math.inf
    return solution, distance(t_c, solution.course.t_c) / 2


def converge(model: WalkModel, tail: str, limit: int, *, insist: bool) -> Limit:
    """Add states as far as needed, or as `limit` equations allow.

    With `insist`, only an answer within the tolerance is of use, so the search stops as soon as
    that is seen to be out of reach.
    """
    share = _DROPPED[model.reduced]
    while True:
        found = _climb(model, tail, share, limit, insist)
        error = found.error + 10 * ROUGH
        if found.solution is None or not found.solution.dropped or (insist and error > TOLERANCE):
            return Limit(found.solution, error)
        solution, effect = _reweighed(model, found.solution, tail, share)
        error += effect + min(share, _DROPPED[False]) / 2
        if effect <= _AIM or error <= TOLERANCE or share < 1e-10:
            return Limit(solution, error)
        share /= 30
