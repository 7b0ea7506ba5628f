"""A cascade on the paper's walk: its truncations, and which of them are worth solving."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from smoulder._arrays import Array
from smoulder.questions.cascades import MAX_EDGE_STATES
from smoulder.rules.windowed import RelativeThreshold, SIRate
from smoulder.solvers.cascades.master.model import CascadeModel, Solution
from smoulder.solvers.cascades.master.selection import MAX_EQUATIONS, Selection, count_equations
from smoulder.solvers.cascades.walk.ties import NO_WEIGHT, Weight, misjudgement
from smoulder.solvers.cascades.walk.truncation import TruncatedWalk

ROUGH, _FINE = 1e-5, 1e-8
"""The integrator's tolerances: in the search for the limit, where only 1% is asked; and for a
truncation that the user chose, which may be compared with another program to six digits."""

_WHOLE_WHEN_FORCED = 100_000
_DROPPED_WHEN_FORCED = 1e-4
"""A chosen truncation drops nothing up to that many equations, so that it is the paper's system
wherever that is quick. Beyond, it drops this share, which is a hundredth of the tolerance."""

_STEPPED = 40
"""Up to this n, the relative threshold's ties move t_c in steps that matter. Beyond it they are
small, and costly to work out."""


def _thinned(weights: Array, law: Array) -> Weight:
    """The law on 150 weights at most, with neighbouring ones merged."""
    starts = np.arange(0, law.size, 1 + law.size // 150)
    return weights[starts], np.add.reduceat(law, starts)


@dataclass(frozen=True)
class WalkModel(CascadeModel):
    """A cascade's links, rule and degrees. The number of edge states is chosen later."""

    walk: TruncatedWalk

    def count(self, states: int) -> int:
        """The number of equations, with no configuration dropped."""
        return count_equations(
            self.law, self.walk.truncated(states, "plain").law.size, self.reduced
        )

    @cached_property
    def _activity(self) -> float:
        """The scale for what may be dropped: the chance that an edge is active, or, if that is
        less, that two edges together pass the threshold."""
        if isinstance(self.rule, SIRate):
            return self.walk.beyond(0)
        whole = self.walk.whole(1)
        mean, top = self._mean_rate(whole, _thinned(*whole)), whole[0][-1:] * self.law.degrees[-1]
        return min(self.walk.beyond(0), mean / max(mean, *self.rule.rates(top, top)) if mean else 1)

    def _mean_rate(self, first: Weight, second: Weight) -> float:
        """The mean rate of a node whose only edges are these two infected ones."""
        totals = np.add.outer(first[0], second[0]).ravel()
        return float(self.rule.rates(totals, totals) @ np.outer(first[1], second[1]).ravel())

    def selection(self, states: int, share: float, whole: int, limit: int) -> Selection | None:
        """Past `whole` equations, drop configurations up to that share of those that infect.

        A very bursty edge rushes through the states between 0 and n. They are rare, but without
        them it could never leave either end, so they limit the budget too.
        """
        edge_law = self.walk.truncated(states, "plain").law
        between = edge_law[1:-1].sum() or 1
        budget = share * min(self._activity, 100 * between) if self.count(states) > whole else 0.0
        return self.select(edge_law, budget, limit)

    def forced(self, states: int) -> Selection | None:
        """The configurations for a truncation that the user chose."""
        return self.selection(states, _DROPPED_WHEN_FORCED, _WHOLE_WHEN_FORCED, MAX_EQUATIONS)

    def largest(self, too_many: int = MAX_EDGE_STATES + 1) -> int:
        """The largest truncation that fits, or 0."""
        fits, trial = 0, 1
        while trial < too_many:
            if self.forced(trial) is None:
                too_many = trial
            else:
                fits = trial if self.walk.beyond(trial) else too_many - 1
            trial = max(fits + 1, min(2 * fits, (fits + too_many) // 2))
        return fits

    def solve(self, states: int, tail: str, kept: Selection, *, fine: bool = False) -> Solution:
        """Build and integrate one truncation."""
        tolerance = _FINE if fine and kept.equations <= _WHOLE_WHEN_FORCED else ROUGH
        course = self.run(self.system(self.walk.truncated(states, tail), kept), tolerance)
        return Solution(states, course, kept.equations, kept.dropped)

    def hidden(self, states: int) -> float:
        """P(j > n)/n for n = `states`. The truncation's error falls in step with this."""
        return self.walk.beyond(states) / states

    def step_ahead(self, states: int) -> float:
        """How far t_c may jump at the relative threshold's ties: twice the mean rate's error."""
        if not isinstance(self.rule, RelativeThreshold) or states > _STEPPED:
            return 0.0
        cut = self.walk.truncated(states, "mean")
        whole = self.walk.whole(states)
        return 2 * misjudgement(self.rule, self.law, whole, (cut.weights, cut.law))

    def _sees_the_rule(self, states: int) -> bool:
        """Whether one or two infected edges give about their true mean rate.

        Below a threshold that the truncation cannot reach, t_c does not move with n, and would
        seem to have converged.
        """
        whole, cut = self.walk.whole(states), self.walk.truncated(states, "mean")
        return all(
            abs(self._mean_rate((cut.weights, cut.law), other) - true) <= true / 4
            for other in (NO_WEIGHT, _thinned(*whole))
            for true in [self._mean_rate(whole, other)]
        )

    def ladder(self) -> Iterator[int]:
        """The n to try, from the first that is worth solving. Each cuts `hidden` by 40%."""
        states = 1
        while (
            states < MAX_EDGE_STATES
            and (self.walk.beyond(states - 1) > 0.7 or not self._sees_the_rule(states))
            and self.walk.beyond(states)
        ):
            states += 1 + states // 16
        while states <= MAX_EDGE_STATES:
            yield states
            before = self.hidden(states)
            if not before:
                return
            while states <= MAX_EDGE_STATES and self.hidden(states) > 0.6 * before:
                states += 1
