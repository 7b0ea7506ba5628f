"""Add edge states until t_c is near its limit, and estimate how near.

The change from one n to the next is no measure of the error, since convergence can be slow. But
the pace is known beforehand: what the truncation hides is g(n) = P(j > n)/n. That falls as the
tail does, and as 1/n over the long flat stretch of a very bursty law. So the levels n are spaced to
halve g, and t_c is extrapolated against it.

A rule that compares edges loses more: two edges in the last state look equal however long their
bursts are. That part falls only as P(j > n), so there t_c is extrapolated against both.
"""

import math
from dataclasses import dataclass
from itertools import islice, pairwise

from smoulder.solvers.cascades.master.model import Level, distance
from smoulder.solvers.cascades.walk.model import ROUGH, WalkModel

TOLERANCE = 0.01

_AIM, _CHEAP = 0.003, 8_000
"""Past the tolerance, states are added until the error is down to the aim, while that is cheap."""

_SAFETY = 1.5
"""An extrapolated distance is multiplied by this."""

_DROPPED = {False: 1e-3, True: 1e-2}
"""The share of the infecting configurations to drop, by whether the system is reduced. There the
bound on what is dropped is far too wary, since hubs fall early."""

_WHOLE = 2_000
"""Systems up to this size drop nothing."""


@dataclass(frozen=True)
class Limit:
    """The last level that was solved, if any, and its relative error."""

    level: Level | None
    error: float


def _slope(problem: WalkModel, lower: Level, upper: Level) -> float:
    """The relative change of t_c for a unit of g."""
    fall = problem.hidden(lower.states) - problem.hidden(upper.states)
    return distance(lower.course.t_c, upper.course.t_c) / fall


def _false_ties(problem: WalkModel, lower: Level, upper: Level) -> float:
    """The distance left if it falls as P(j > n), up to the chance of a second edge beyond n."""
    if not problem.rule.needs_uninfected_edges:
        return 0.0
    before, left = problem.chain.beyond(lower.states), problem.chain.beyond(upper.states)
    step = distance(lower.course.t_c, upper.course.t_c)
    return left * min(step / (before - left) if before > left else math.inf, problem.law.mean)


def _remaining(problem: WalkModel, levels: list[Level]) -> float:
    """The last level's distance from the limit.

    The steeper of the last two slopes is used, because t_c can turn round on its way.
    """
    hidden = problem.hidden(levels[-1].states)
    if not hidden:
        return 0.0
    if len(levels) < 3:
        return math.inf
    earlier, later = (_slope(problem, *pair) for pair in pairwise(levels[-3:]))
    if later > earlier and distance(levels[-2].course.t_c, levels[-1].course.t_c) > 10 * ROUGH:
        later *= min(later / earlier, 4) if earlier else 4  # Slower than g, so far.
    smooth = max(earlier * hidden, later * hidden, _false_ties(problem, *levels[-2:]))
    if _SAFETY * smooth > TOLERANCE:
        return _SAFETY * smooth
    return _SAFETY * max(smooth, problem.step_ahead(levels[-1].states))


def _climb(problem: WalkModel, tail: str, share: float, limit: int, insist: bool) -> Limit:
    """Solve the ladder's levels in turn. It takes three to estimate an error."""
    ladder = problem.ladder()
    ahead = list(islice(ladder, 3))
    found, levels = Limit(None, math.inf), []
    needed = ahead[-1] if ahead else None
    while ahead and found.error > _AIM:
        if needed and problem.selection(needed, share, _WHOLE, limit) is None:
            break
        room = limit if found.error > 0.8 * TOLERANCE else min(limit, _CHEAP)
        if (kept := problem.selection(ahead[0], share, _WHOLE, room)) is None:
            break
        levels.append(problem.solve(ahead.pop(0), tail, kept))
        found, needed = Limit(levels[-1], _remaining(problem, levels)), None
        hard = insist and kept.equations > _CHEAP and found.error > TOLERANCE and len(levels) > 1
        ahead += islice(ladder, max(0, (4 if hard else 1) - len(ahead)))
        if hard and ahead:
            needed = _soonest(problem, levels, ahead)
    return found


def _soonest(problem: WalkModel, levels: list[Level], ahead: list[int]) -> int:
    """The first of the levels `ahead` that could meet the tolerance, or else the last of them.

    The next one cannot if the present slope alone rules it out. A large error is also taken to
    fall no faster than the square of g.
    """
    slope, error = _slope(problem, *levels[-2:]), _remaining(problem, levels)
    if _SAFETY * slope * problem.hidden(ahead[0]) > TOLERANCE:
        ahead = ahead[1:] or ahead
    if not 4 * TOLERANCE < error < math.inf:
        return ahead[0]
    needed = problem.hidden(levels[-1].states) * math.sqrt(TOLERANCE / error)
    return next((n for n in ahead if problem.hidden(n) <= needed), ahead[-1])


def _reweighed(problem: WalkModel, level: Level, tail: str, share: float) -> tuple[Level, float]:
    """The better of two solutions that drop different amounts, and what dropping does to it."""
    if (finer := problem.selection(level.states, share / 8, 0, 6 * _CHEAP)) is not None:
        better = problem.solve(level.states, tail, finer)
        return better, distance(level.course.t_c, better.course.t_c) / 2
    coarser = problem.selection(level.states, 5 * share, 0, 2 * level.equations)
    t_c = problem.solve(level.states, tail, coarser).course.t_c if coarser else math.inf
    return level, distance(t_c, level.course.t_c) / 2


def converge(problem: WalkModel, tail: str, limit: int, *, insist: bool) -> Limit:
    """Climb as far as needed, or as `limit` equations allow. With `insist`, give up early."""
    share = _DROPPED[problem.reduced]
    while True:
        found = _climb(problem, tail, share, limit, insist)
        error = found.error + 10 * ROUGH
        if found.level is None or not found.level.dropped or (insist and error > TOLERANCE):
            return Limit(found.level, error)
        level, effect = _reweighed(problem, found.level, tail, share)
        error += effect + min(share, _DROPPED[False]) / 2
        if effect <= _AIM or error <= TOLERANCE or share < 1e-10:
            return Limit(level, error)
        share /= 30
