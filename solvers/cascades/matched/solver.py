"""The master equation on classes matched to the true edge: choose them, and estimate the error.

A rough solution fixes the lag at which the classes are matched. Classes are then added until t_c
settles, or until the next system would be too large. The numbers of classes make a *ladder*, and
each solution is a *rung*. The distance from the true process has these parts, which are added as
independent errors:

- the classes, from how t_c moved as they were refined;
- the lag, from a solution at another one;
- the dropped configurations, from a solution that drops more;
- the sampling of the edge, from solutions on halves of its path;
- the phase that regular gaps keep, from the test in `node_check`;
- a constant, for what none of these shows.

Unless they say otherwise, the constants were chosen by trial against simulations. The published
accuracy comes from other cases, so run `benchmarks/cascade_calibration.py` after changing one.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.linalg import hadamard

from smoulder._arrays import Array
from smoulder._runtime.progress import progress
from smoulder._spelling import named
from smoulder.errors import LimitError
from smoulder.links.window_path import CYCLES, WindowPath
from smoulder.networks.degrees import DegreeLaw, EmpiricalDegrees
from smoulder.solvers.cascades.master.integration import Course
from smoulder.solvers.cascades.master.model import CascadeModel, Solution, distance
from smoulder.solvers.cascades.master.selection import Selection, count_equations
from smoulder.solvers.cascades.master.systems import System
from smoulder.solvers.cascades.matched.classes import Bins, Classes
from smoulder.solvers.cascades.matched.mean_rates import ClassEdge
from smoulder.solvers.cascades.matched.node_check import class_bias
from smoulder.solvers.cascades.phase import KEEPS_PHASE, MAY_KEEP_PHASE, phase_loss

MAX_MATCHED_EQUATIONS = 400_000
"""The largest system. It is below the walk's, since each class can change into every other."""

NEIGHBOUR_ERROR = 0.005
"""For a rule that weighs uninfected edges, the error of taking a neighbour's risk to depend only on
the shared edge's present state. It was measured on `MarkovWalk` edges, where it is the only one."""

_LADDER = (2, 3, 4, 5, 6, 8, 11, 15, 20, 27, 36)
"""The numbers of classes to try. Each adds about a third, so that its change to t_c can be seen."""

FEWEST_CLASSES = 4
"""The fewest classes that make an answer, since it takes three rungs to estimate their error."""

_AIMS = ((0.003, 4.5e5), (0.01, 8e5), (0.04, 2.4e6))
"""Pairs of an error and a limit on equations × classes, which measures a rung's cost. A rung may
cost that much while the classes' error is above that, so a worse answer is given more time."""

_CHANGES = 20
"""If an edge changes class more often than this during the cascade, the equations are stiff and
cost more, so the limits of `_AIMS` shrink in proportion. In a full system the same holds if the
cascade lasts this many times as long as the rule takes to infect."""

_BLURRED = 0.2
"""t_c can stand still by chance as classes are added. So their error is taken as at least this
times the share of the variance that they lose, which is `Classes.blur`."""

_MISSED_RATE = 0.02
"""Dropping configurations may move the mean rate of infection by this share at most. What that does
to t_c is smaller, and is measured as a part of the error."""

_WHOLE = 500
"""Systems up to this size drop nothing, since that would save no time."""

_TOLERANCE = 1e-3
"""The integrator's tolerance. It moves t_c by a fraction of this, which is below `_UNSEEN`."""

_TESTED_FROM = 500
"""The first system with more equations than this is the one tested against the true edges. It has
enough classes to be judged, and is small enough for a refusal to come within seconds."""

_TESTED_UP_TO = 30_000
"""If the fewest classes need more equations than this in a full system, the test would come too
late. It is then made first on a network with only three degrees, which stand for the others."""

_MOST_BIAS = 0.03
"""A case is refused if the test shows a bias that more classes would not bring below this share of
t_c. A smaller one goes into the error."""

_UNSEEN = 0.003
"""The error of the bins themselves, which no refinement of the classes can show. It is the typical
distance from simulation where all other parts are small."""


@dataclass(frozen=True)
class Rung:
    """One solution, with its edge and the share of configurations that it could drop."""

    edge: ClassEdge
    solution: Solution
    share: float
    kept: Selection

    @property
    def t_c(self) -> float:
        return self.solution.course.t_c


def _share(model: CascadeModel, classes: int) -> float:
    """The share of the active configurations that may be dropped.

    A reduced system can drop much. Its bound counts nodes with many infected neighbours, and most
    of those would have been infected before. A full system drops more only if it would not fit.
    """
    if model.reduced:
        return 0.1
    fits = count_equations(model.law, classes, False) <= MAX_MATCHED_EQUATIONS
    return 0.002 if fits else 0.02


def _keeps_enough(model: CascadeModel, system: System, edge: ClassEdge) -> bool:
    """Whether the mean rate of infection is near what it would be with nothing dropped.

    The true mean comes from an edge with one class, whose system is small.
    """

    def mean(of: System, infected: float) -> float:
        effect = of.rates / (1 + edge.mixing * of.rates)  # This is what the classes average.
        return float((effect * of.scale) @ of.start(infected))

    whole, early, later = model.lumped_system(edge.lumped()), model.cutoff / 4, model.cutoff / 2
    if (true := mean(whole, early)) and distance(mean(system, early), true) >= _MISSED_RATE:
        return False
    # Where noise does most of the infecting, that test would let all that contacts add be dropped.
    true, by_noise = mean(whole, later), mean(whole, 0) * (1 - later)
    return true - mean(system, later) <= max(abs(true - by_noise) / 2, _UNSEEN * true)


def _build(
    model: CascadeModel, edge: ClassEdge, share: float, limit: int
) -> tuple[System, float, Selection] | None:
    """The system, the share that it could drop, and what it kept; or None if it is over `limit`.

    Under a high threshold the rarest configurations do all the infecting. So fewer are dropped
    until the mean rate of infection is near that of the whole system.
    """
    whole = count_equations(model.law, edge.law.size, model.reduced) <= _WHOLE
    active = 0 if whole else edge.law @ (1 - edge.laws[:, 0])
    while (kept := model.select(edge.law, share * active, limit)) is not None:
        system = model.system(edge, kept)
        if not kept.dropped or _keeps_enough(model, system, edge) or share < 1e-12:
            return system, share, kept
        share /= 4
    return None


def _solve(model: CascadeModel, edge: ClassEdge, share: float, limit: int) -> Rung | None:
    if (built := _build(model, edge, share, limit)) is None:
        return None
    system, share, kept = built
    equations = system.rates.size - model.reduced
    solution = Solution(edge.law.size - 1, model.run(system, _TOLERANCE), equations, kept.dropped)
    return Rung(edge, solution, share, kept)


def _too_large() -> LimitError:
    return LimitError(
        f"Even {FEWEST_CLASSES} classes of edge states need more than the limit of "
        f"{MAX_MATCHED_EQUATIONS:,} equations, since the degrees are too high for this rule: use "
        f"{named('simulate.cascade')}."
    )


def _slow_rate(link: Any, window: float, course: Course) -> float:
    """One over the lag for matching: half of t_c, or a fifth of the edge's memory if that is less.

    Of a cascade that levels off, the time that it takes to get half way is used.
    """
    half = course.t_c / 2
    if half == math.inf:
        half = course.times[np.searchsorted(course.curve, course.curve[[0, -1]].mean())] or math.inf
    gaps, run = link.gaps, max(1, (1 + link.memory) / (1 - link.memory))
    return 1 / half + 5 / (window + run * gaps.mean * (1 + (gaps.sd / gaps.mean) ** 2))


def _three_degrees(law: DegreeLaw) -> DegreeLaw:
    """The middle degree of each third of the nodes that have edges."""
    shares = np.cumsum(law.probabilities * (law.degrees > 0))
    return EmpiricalDegrees(law.degrees[np.searchsorted(shares, shares[-1] * np.r_[1, 3, 5] / 6)])


class Matching:
    """A link's classes for one model, matched at a lag that suits the cascade."""

    def __init__(self, link: Any, model: CascadeModel) -> None:
        self._model, share = model, _share(model, FEWEST_CLASSES)
        window, gaps = model.rule.window, link.gaps
        # Memory can make a rhythm that the gaps' law does not show, unless they are bursty.
        loss, bursty = phase_loss(gaps, window), gaps.sd >= gaps.mean
        self._untested = loss < MAY_KEEP_PHASE or (link.memory != 0 and not bursty)
        self._regular = loss < KEEPS_PHASE and not bursty
        self._tested: tuple[Rung, float, float] | None = None
        with progress("Sampling an edge", None):
            self._path = path = WindowPath(link, window)
            self._bins = Bins(path, model.rule, model.law, model.cutoff)
            quick = self._bins.binned.tally(2 / window, 1)
        rough = Classes(self._bins, quick, quick, quick)
        fewest, fewer = (
            rough.edge(n, quick.joint[0], 2 / window) for n in (FEWEST_CLASSES, FEWEST_CLASSES - 1)
        )
        budget = share * fewest.law @ (1 - fewest.laws[:, 0])
        if (kept := model.select(fewest.law, budget, MAX_MATCHED_EQUATIONS)) is None:
            raise _too_large()
        broad = not model.reduced and model.law.degrees.size > 3
        if self._untested and broad and kept.equations > _TESTED_UP_TO:
            Matching(link, replace(model, law=_three_degrees(model.law))).climb(only_test=True)
        if not (first := _solve(model, fewer, share, MAX_MATCHED_EQUATIONS)):
            raise _too_large()
        self._slow = slow = max(_slow_rate(link, window, first.solution.course), path.slowest_rate)
        # A rate that jumps to far above 1/window catches even brief states, so those must match.
        self._rate = slow + max(0, self._bins.table.jump - 2 / window) / 4
        self._duration = CYCLES * path.duration
        with progress("Sampling an edge", None):
            self._tally = self._bins.binned.tally(self._rate)
            lasting = self._tally if self._rate == slow else self._bins.binned.tally(slow, 2)
        self._classes = Classes(self._bins, self._tally, lasting, quick)

    def edge(self, classes: int) -> ClassEdge:
        """The edge with that many classes, or as many as there are."""
        return self._classes.edge(classes, self._tally.joint.mean(axis=0), self._rate)

    def _class_error(self, rungs: list[Rung], floor: float = _BLURRED) -> float:
        """How far t_c would still move with classes that lose nothing, going by the last rungs."""
        *earlier, last = rungs[-3:]
        left = self._classes.blur(last.edge.law.size)
        errors = [floor * left]
        for rung in earlier:
            gained = self._classes.blur(rung.edge.law.size) - left
            errors.append(distance(rung.t_c, last.t_c) * np.clip(left / (gained or 1), 0.5, 2))
        return float(max(errors))

    def climb(self, *, only_test: bool = False) -> list[Rung]:
        """Solve with more and more classes, or only until they have been tested."""
        rungs: list[Rung] = []
        for classes in sorted({min(n, self._classes.most) for n in _LADDER}):
            error = self._class_error(rungs) if classes > FEWEST_CLASSES else math.inf
            work = max((work for aim, work in _AIMS if error > aim), default=0)
            edge = self.edge(classes)
            if classes > FEWEST_CLASSES and rungs[-1].t_c < math.inf:
                pace = max(edge.changes, 0 if self._model.reduced else self._bins.table.jump)
                work /= max(1, pace * rungs[-1].t_c / _CHANGES)
            limit = min(int(work / classes), MAX_MATCHED_EQUATIONS)
            share = _share(self._model, classes)
            if not limit or not (rung := _solve(self._model, edge, share, limit)):
                if classes <= FEWEST_CLASSES:
                    raise _too_large()
                break
            rungs.append(rung)
            if classes >= FEWEST_CLASSES - 1 and rung.solution.equations > _TESTED_FROM:
                self._test(rungs)
                if only_test:
                    break
        self._test(rungs)
        return rungs

    def _test(self, rungs: list[Rung]) -> None:
        """Once, if the edge may keep its phase, test the last rung against the true edges."""
        if not self._untested:
            return
        last, self._untested = rungs[-1], False
        system = self._model.system(last.edge, last.kept)
        bias, stderr = class_bias(self._path, self._model, last.edge, system, last.solution.course)
        # For regular gaps, most of the variance that the classes lose is the phase itself.
        curable = self._class_error(rungs, 0 if self._regular else _BLURRED)
        if abs(bias) - 2 * stderr - curable > _MOST_BIAS:
            raise LimitError(
                "Matched edges do not apply here. Their classes cannot follow gaps that are this "
                "regular, or on so coarse a clock: tested against the true edges, they make t_c "
                f"too {'short' if bias < 0 else 'long'} by more than {_MOST_BIAS:.0%}. Use "
                f"{named('simulate.cascade')}."
            )
        self._tested = last, bias, stderr

    def _phase_error(self, last: Rung) -> float:
        """The bias that the test found, less what the classes added since then have removed."""
        if self._tested is None:
            return 0.0
        rung, bias, stderr = self._tested
        moved = 0 if last.t_c == rung.t_c else math.log(last.t_c) - math.log(rung.t_c)
        return max(abs(bias + moved), stderr)

    def _again(self, rung: Rung, joint: Array, rate: float) -> float:
        """How far t_c moves with other measurements of the edge, on the same configurations."""
        edge = self._classes.edge(rung.edge.law.size, joint, rate)
        kept = self._model.reweighted(rung.kept, edge.law / rung.edge.law)
        return distance(self._model.run(self._model.system(edge, kept), _TOLERANCE).t_c, rung.t_c)

    def errors(self, rungs: list[Rung]) -> dict[str, float]:
        """The parts of the last rung's relative error."""
        joints, rate, last = self._tally.joint, self._rate, rungs[-1]
        below = rungs[-2:][0]
        coarse = _solve(self._model, below.edge, 3 * last.share, 2 * MAX_MATCHED_EQUATIONS)
        small = [rungs[0], *(rung for rung in rungs if rung.solution.equations <= 1_000)][-1]
        # A half differs from the whole by as much as the whole does from the truth. It keeps a
        # trace of the other half, so that no class is ever empty.
        halves = np.tensordot(1 + 0.99 * hadamard(CYCLES)[1:5], joints, 1) / CYCLES
        scatter = [self._again(small, half, rate) for half in halves]
        # One lag cannot suit both a quick rule and a slow cascade. Where they are far apart, the
        # truth can lie anywhere between the solutions at the two lags.
        other = 3 * rate if rate < 3 * self._slow else self._slow
        relagged = self._bins.binned.tally(other).joint.mean(axis=0)
        # Something too rare to be in the path at all could still happen in a very slow cascade.
        rarer = last.t_c * self._model.law.mean / self._duration if last.t_c < math.inf else 0
        return {
            "classes": self._class_error(rungs),
            "lag": self._again(below, relagged, other) / 2,
            "dropping": distance(coarse.t_c, below.t_c) if coarse else math.inf,
            "sampling": math.hypot(*scatter) / 2 + rarer,
            "phase": self._phase_error(last),
            "unseen": _UNSEEN,
        }


def solve_matched(link: Any, model: CascadeModel) -> tuple[Solution, float]:
    """The finest solution, and its estimated relative distance from the true process."""
    matching = Matching(link, model)
    rungs = matching.climb()
    error = math.hypot(*matching.errors(rungs).values())
    return rungs[-1].solution, error if error < math.inf else math.nan
