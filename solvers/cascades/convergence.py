"""Add edge states until t_c is near its limit, and estimate how near.

The change from one n to the next is no measure of the error, since convergence can be slow. But
the pace is known beforehand: what the truncation hides is g(n) = P(j > n)/n. That falls as the
tail does, and as 1/n over the long flat stretch of a very bursty law. So the levels n are spaced to
halve g, and t_c is extrapolated against it.

A rule that compares edges loses more: two edges in the last state look equal however long their
bursts are. That part falls only as P(j > n), so there t_c is extrapolated against both.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice, pairwise
from typing import Any

import numpy as np

from smoulder._arrays import Array
from smoulder._runtime.progress import progress
from smoulder.networks.degrees import DegreeLaw
from smoulder.questions.cascades import MAX_EDGE_STATES
from smoulder.rules.windowed import RelativeThreshold, SIRate
from smoulder.solvers.cascades.integration import Course, integrate
from smoulder.solvers.cascades.selection import MAX_EQUATIONS, Selection, count_equations, select
from smoulder.solvers.cascades.systems import FullSystem, ReducedSystem
from smoulder.solvers.cascades.ties import NO_WEIGHT, Weight, misjudgement
from smoulder.solvers.cascades.truncation import Chain

TOLERANCE = 0.01

_AIM = 0.003
_CHEAP = 8_000
"""Systems up to this size are added, past the tolerance, until the error is down to `_AIM`."""

_SAFETY = 1.5
_DROPPED = 1e-3
_WHOLE = 2_000
_WHOLE_WHEN_FORCED = 100_000
"""Systems up to these sizes drop nothing."""

_LOOSER = 16
_HARMLESS = 2e-4
"""Large reduced systems drop that many times more, if a smaller one moves by less than this."""

_ROUGH, _FINE = 1e-5, 1e-8
_FEW_TIMES = 100
"""A course of so few points changes too little for the rough tolerance to fix t_c."""

_STEPPED = 40
"""Up to this n, the relative threshold's ties move t_c in steps that matter."""


def _thinned(weights: Array, law: Array) -> Weight:
    """The same law on about 100 weights."""
    starts = np.arange(0, law.size, 1 + law.size // 150)
    return weights[starts], np.add.reduceat(law, starts)


@dataclass(frozen=True)
class Level:
    """The solution for one truncation."""

    states: int
    course: Course
    equations: int
    dropped: float


@dataclass(frozen=True)
class Limit:
    """The last level that was solved, if any, its relative error, and the share it could drop."""

    level: Level | None
    error: float
    share: float = 0.0


@dataclass(frozen=True)
class Problem:
    """A cascade, short of the choice of truncation."""

    chain: Chain
    rule: Any
    law: DegreeLaw
    cutoff: float
    sources: float
    reduced: bool

    def count(self, states: int) -> int:
        """The number of equations, with no configuration dropped."""
        return count_equations(
            self.law, self.chain.truncated(states, "plain").law.size, self.reduced
        )

    @cached_property
    def _activity(self) -> float:
        """The chance that an edge is active, or, if less, that two together pass a threshold."""
        if isinstance(self.rule, SIRate):
            return self.chain.beyond(0)
        whole = self.chain.whole(1)
        mean, top = self._mean_rate(whole, _thinned(*whole)), whole[0][-1:] * self.law.degrees[-1]
        return min(
            self.chain.beyond(0), mean / max(mean, *self.rule.rates(top, top)) if mean else 1
        )

    def _mean_rate(self, first: Weight, second: Weight) -> float:
        """The mean rate of a node whose only edges are these two infected ones."""
        totals = np.add.outer(first[0], second[0]).ravel()
        return float(self.rule.rates(totals, totals) @ np.outer(first[1], second[1]).ravel())

    def selection(self, states: int, share: float, whole: int, limit: int) -> Selection | None:
        """Past `whole` equations, drop configurations up to that share of those that infect.

        A very bursty edge rushes through the states between 0 and n. They are rare, but without
        them it could never leave either end, so they limit the budget too.
        """
        edge_law = self.chain.truncated(states, "plain").law
        between = edge_law[1:-1].sum() or 1
        budget = share * min(self._activity, 100 * between) if self.count(states) > whole else 0.0
        return select(edge_law, self.law, self.reduced, self.cutoff, budget, limit)

    def forced(self, states: int) -> Selection | None:
        """The configurations for a truncation that the user chose."""
        return self.selection(states, _DROPPED / 10, _WHOLE_WHEN_FORCED, MAX_EQUATIONS)

    def largest(self, too_many: int = MAX_EDGE_STATES + 1) -> int:
        """The largest truncation that fits, or 0."""
        fits, trial = 0, 1
        while trial < too_many:
            if self.forced(trial) is None:
                too_many = trial
            else:
                fits = trial if self.chain.beyond(trial) else too_many - 1
            trial = max(fits + 1, min(2 * fits, (fits + too_many) // 2))
        return fits

    def solve(self, states: int, tail: str, kept: Selection, *, fine: bool = False) -> Level:
        """Build and integrate one truncation."""
        build = ReducedSystem if self.reduced else FullSystem
        with progress(f"States 0–{states}: {kept.equations:,} equations", None):
            system = build(kept, self.chain.truncated(states, tail), self.rule, self.law)
            tolerance = _FINE if fine and kept.equations <= _WHOLE_WHEN_FORCED else _ROUGH
            course = integrate(system, self.sources, self.cutoff, tolerance)
            if tolerance == _ROUGH and course.times.size < _FEW_TIMES and kept.equations <= _CHEAP:
                course = integrate(system, self.sources, self.cutoff, _FINE)
        return Level(states, course, kept.equations, kept.dropped)

    def hidden(self, states: int) -> float:
        """g(n)."""
        return self.chain.beyond(states) / states

    def step_ahead(self, states: int) -> float:
        """How far t_c may jump at the relative threshold's ties: twice the mean rate's error."""
        if not isinstance(self.rule, RelativeThreshold) or states > _STEPPED:
            return 0.0
        cut = self.chain.truncated(states, "mean")
        whole = self.chain.whole(states)
        return 2 * misjudgement(self.rule, self.law, whole, (cut.weights, cut.law))

    def _sees_the_rule(self, states: int) -> bool:
        """Whether one or two infected edges give about their true mean rate.

        Below a threshold that the truncation cannot reach, t_c does not move with n, and would
        seem to have converged.
        """
        whole, cut = self.chain.whole(states), self.chain.truncated(states, "mean")
        return all(
            abs(self._mean_rate((cut.weights, cut.law), other) - true) <= true / 4
            for other in (NO_WEIGHT, _thinned(*whole))
            for true in [self._mean_rate(whole, other)]
        )

    def ladder(self) -> Iterator[int]:
        """The levels n, from the first that is worth solving."""
        states = 1
        while (
            states < MAX_EDGE_STATES
            and (self.chain.beyond(states - 1) > 0.7 or not self._sees_the_rule(states))
            and self.chain.beyond(states)
        ):
            states += 1 + states // 16
        while states <= MAX_EDGE_STATES:
            yield states
            before = self.hidden(states)
            if not before:
                return
            while states <= MAX_EDGE_STATES and self.hidden(states) > 0.6 * before:
                states += 1


def distance(first: float, second: float) -> float:
    """How far `first` is from `second`, as a share of it. Two infinite times agree."""
    if first == second:
        return 0.0
    return abs(first - second) / second if second < math.inf else math.inf


def _slope(problem: Problem, lower: Level, upper: Level) -> float:
    """The relative change of t_c for a unit of g."""
    fall = problem.hidden(lower.states) - problem.hidden(upper.states)
    return distance(lower.course.t_c, upper.course.t_c) / fall


def _false_ties(problem: Problem, lower: Level, upper: Level) -> float:
    """The distance left if it falls as P(j > n), up to the chance of a second edge beyond n."""
    if not problem.rule.needs_uninfected_edges:
        return 0.0
    before, left = problem.chain.beyond(lower.states), problem.chain.beyond(upper.states)
    step = distance(lower.course.t_c, upper.course.t_c)
    return left * min(step / (before - left) if before > left else math.inf, problem.law.mean)


def _remaining(problem: Problem, levels: list[Level]) -> float:
    """The last level's distance from the limit.

    The steeper of the last two slopes is used, because t_c can turn round on its way.
    """
    hidden = problem.hidden(levels[-1].states)
    if not hidden:
        return 0.0
    if len(levels) < 3:
        return math.inf
    earlier, later = (_slope(problem, *pair) for pair in pairwise(levels[-3:]))
    if later > earlier and distance(levels[-2].course.t_c, levels[-1].course.t_c) > 10 * _ROUGH:
        later *= min(later / earlier, 4) if earlier else 4  # Slower than g, so far.
    smooth = max(earlier * hidden, later * hidden, _false_ties(problem, *levels[-2:]))
    if _SAFETY * smooth > TOLERANCE:
        return _SAFETY * smooth
    return _SAFETY * max(smooth, problem.step_ahead(levels[-1].states))


def _soonest(problem: Problem, levels: list[Level], ahead: list[int]) -> int:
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


def _loosened(problem: Problem, level: Level, tail: str, share: float) -> float:
    """The share for larger systems to drop. Hubs fall early, so the bound is often far too wary."""
    kept = problem.selection(level.states, _LOOSER * share, 0, level.equations // 2)
    if kept is None or not kept.equations:
        return share
    t_c = problem.solve(level.states, tail, kept).course.t_c
    return _LOOSER * share if distance(t_c, level.course.t_c) < _HARMLESS else share


def _climb(problem: Problem, tail: str, share: float, limit: int, insist: bool) -> Limit:
    ladder = problem.ladder()
    ahead = list(islice(ladder, 3))
    if not ahead or problem.selection(ahead[-1], share, _WHOLE, limit) is None:
        return Limit(None, math.inf)
    found, levels, loosen = Limit(None, math.inf), [], problem.reduced and share == _DROPPED
    while ahead and found.error > _AIM:
        room = limit if found.error > 0.8 * TOLERANCE else min(limit, _CHEAP)
        if (kept := problem.selection(ahead[0], share, _WHOLE, room)) is None:
            break
        levels.append(problem.solve(ahead.pop(0), tail, kept))
        found = Limit(levels[-1], _remaining(problem, levels), share)
        costly = kept.equations > _CHEAP and found.error > 0.8 * TOLERANCE
        ahead += islice(ladder, max(0, (4 if costly else 1) - len(ahead)))
        if costly and loosen:
            share, loosen = _loosened(problem, levels[-1], tail, share), False
        if costly and insist and ahead and len(levels) > 1 and found.error > TOLERANCE:
            soonest = _soonest(problem, levels, ahead)
            if problem.selection(soonest, share, _WHOLE, limit) is None:
                break
    return found


def _reweighed(problem: Problem, level: Level, tail: str, share: float) -> tuple[Level, float]:
    """The better of two solutions that drop different amounts, and what dropping does to it."""
    if (finer := problem.selection(level.states, share / 8, 0, 6 * _CHEAP)) is not None:
        better = problem.solve(level.states, tail, finer)
        return better, distance(level.course.t_c, better.course.t_c) / 2
    coarser = problem.selection(level.states, 5 * share, 0, 2 * level.equations)
    t_c = problem.solve(level.states, tail, coarser).course.t_c if coarser else math.inf
    return level, distance(t_c, level.course.t_c) / 2


def converge(problem: Problem, tail: str, limit: int, *, insist: bool) -> Limit:
    """Climb as far as needed, or as `limit` equations allow. With `insist`, give up early."""
    share = _DROPPED
    while True:
        found = _climb(problem, tail, share, limit, insist)
        error = found.error + 10 * _ROUGH
        if found.level is None or not found.level.dropped or (insist and error > TOLERANCE):
            return Limit(found.level, error)
        level, effect = _reweighed(problem, found.level, tail, found.share)
        error += effect + share / 2
        if effect <= _AIM or error <= TOLERANCE or share < 1e-10:
            return Limit(level, error)
        share /= 30
