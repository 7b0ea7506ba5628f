"""One link's hazards after step p, from two tensor trains that check each other.

A hazard is the chance of infecting at a step, given no infection before. The two trains (see
`tensor_train`) differ in rank and in the density at which they are most accurate. Where they
disagree, the smaller is replaced by a larger one. They are stepped until the rest can be forecast.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from smoulder._arrays import Floats
from smoulder._runtime.progress import progress
from smoulder.errors import LimitError, ToleranceError
from smoulder.links.dar import DAR
from smoulder.links.dar_parameters import advise_simulation
from smoulder.solvers.dar.train.forecast import continued, forecast
from smoulder.solvers.dar.train.urn import contact_counts

if TYPE_CHECKING:
    from smoulder.solvers.dar.train.tensor_train import Train

_RANKS = (6, 8, 11, 15, 20, 26, 34)  # The ranks to try, in turn. A *rung* is a place in this list.
_ODDS_FACTORS = (0.9, 1.1)  # Trains on successive rungs scale the odds of their density by these.
_AIM = 1e-9
"""Once the tolerance is met, up to 50% more steps are taken to try to reach this smaller error."""
_SAFETY = 25
"""A forecast's estimate of its own error is multiplied by this. Compared with the exact solver,
the true error has been up to six times the estimate."""
_MOMENT_SAFETY = 3
"""The same factor for a mean, in which the forecast's errors at different times partly cancel."""
_RANK_GAIN = 4
"""A train's mean is taken to be this much more accurate than at the next lower rank. The gain
has usually been 20 or more."""
_LONGEST_RUN = 8
"""A forecast that is still unsure after this many times the usual steps is held up by noise."""
NOISE = 1e-12
"""The relative error that rounding leaves in a hazard."""


@dataclass(frozen=True)
class Effort:
    """The relative error to reach, and the most work to spend on it.

    Work is counted in the seconds of an ordinary processor. No clock is read, so the same
    question has the same outcome on every machine.
    """

    tolerance: float = 1e-6
    seconds: float = 600


class Pair(NamedTuple):
    """Two trains of one link. The finer has the rank ``_RANKS[rung]``, which leaves `error`."""

    rough: "Train"
    fine: "Train"
    rung: int
    error: float


def _solver_at(link: DAR, prob: float) -> str:
    return f"At p = {link.p}, q = {link.q}, y = {link.y} and λ = {prob} the solver"


def out_of_time(link: DAR, prob: float, effort: Effort) -> LimitError:
    """The refusal of work that would take longer than `effort` allows."""
    return LimitError(
        f"{_solver_at(link, prob)} would need over {effort.seconds / 60:.0f} minutes, which is the "
        f"limit. {advise_simulation(link.p)}"
    )


class Tail:
    """Solves one link's hazards for the steps after the first p."""

    def __init__(self, link: DAR, prob: float) -> None:
        self._link, self._prob = link, prob
        counts = contact_counts(link, prob)
        seen = counts * np.arange(counts.size)  # Each history is weighted by its contacts.
        seen = seen / seen.sum() if seen.any() else 1.0 * (np.arange(counts.size) == 1)
        self._counts = int(np.flatnonzero(seen > 1e-18)[-1]) + 2
        # Among links that have not yet infected, the density of contacts falls from `early` to
        # `late`. The trains must be accurate over that whole range, and a wider range needs a
        # higher rank. The constants were found by trial.
        early, late = min(seen @ np.arange(seen.size) / link.p, 1), self._late_density()
        density = (link.p * (0.55 * early + 0.45 * late) + 3) / (link.p + 4)
        self._odds = density / (1 - density)
        breadth = math.sqrt(link.p) * abs(math.asin(early**0.5) - math.asin(late**0.5))
        self._first_rung = min(int(breadth / 4), len(_RANKS) - 2)

    def _late_density(self) -> float:
        """The density of contacts at which a long history is likeliest to survive, at large p."""
        density = np.linspace(0, 1, 2001)[1:-1]
        q, y = float(self._link.q), float(self._link.y)
        chance = (1 - q) * y + q * density
        with np.errstate(divide="ignore"):
            cost = density * np.log(density / (chance * (1 - self._prob)))
        cost += (1 - density) * np.log((1 - density) / (1 - chance))
        return float(density[cost.argmin()])

    def _relaxation(self) -> float:
        """Roughly the most steps that the hazard can take to settle by a factor e.

        The link forgets through its fresh draws, and infection removes histories with contacts.
        """
        p, prob = self._link.p, self._prob
        return min(p / (1 - self._link.q), 1 / prob + p / math.sqrt(prob))

    def _step_seconds(self, *rungs: int) -> float:
        return sum(3e-5 + self._link.p * (1e-6 + 7e-8 * _RANKS[rung] ** 2) for rung in rungs)

    def _expected_steps(self) -> float:
        gap = math.sqrt((1 - self._link.q) ** 2 + 2 * self._prob) + 1 / self._link.p
        return self._link.p * (5 + 3 / gap)

    def expected_seconds(self, rung: int = 0) -> float:
        """Roughly the work of two trains, with the ranks at `rung` of `_RANKS` and the next."""
        rung = max(rung, self._first_rung)
        return self._step_seconds(rung, rung + 1) * self._expected_steps()

    def _train(self, rung: int) -> "Train":
        from smoulder.solvers.dar.train.tensor_train import Train

        odds = self._odds * _ODDS_FACTORS[rung % 2]
        return Train(self._link, self._prob, _RANKS[rung], odds / (1 + odds), self._counts)

    def pressures(self, effort: Effort) -> tuple[Floats, float]:
        """The pressures (see `law`) from step p + 1 until they settle, and their relative error."""
        if self.expected_seconds() > effort.seconds:
            raise out_of_time(self._link, self._prob, effort)
        p, rung, left = self._link.p, self._first_rung, effort.seconds
        allowed = 0.8 * effort.tolerance  # The rest is kept for the rounding in a graph's sums.
        rough, fine = self._train(rung), self._train(rung + 1)
        steps, enough = max(p // 2, 40), math.inf
        with progress(f"Solving p = {p}", None):
            while left > 0:
                left -= (steps - rough.steps) * self._step_seconds(rung)
                left -= (steps - fine.steps) * self._step_seconds(rung + 1)
                values = fine.pressures(steps)
                apart = 2 * float(abs(rough.pressures(steps) / values - 1).max())
                if not (apart <= 0.7 * allowed and values.min() > 0):
                    rung += 1
                    if rung + 1 == len(_RANKS):
                        raise ToleranceError(
                            f"{_solver_at(self._link, self._prob)} does not reach a relative error "
                            f"of {effort.tolerance}. {advise_simulation()}"
                        )
                    if self.expected_seconds(rung) > left:
                        break
                    rough, fine = fine, self._train(rung + 1)
                    continue
                if steps >= 3 * p:
                    future, unsure = forecast(values, self._relaxation())
                    error = apart + _SAFETY * unsure + NOISE
                    if error <= allowed:
                        enough = min(enough, 1.5 * steps)
                        if _SAFETY * unsure <= max(_AIM, apart) or steps >= enough or left <= 0:
                            return continued(values, future), error
                steps += max(p // 2, steps // 8, 40)
        raise out_of_time(self._link, self._prob, effort)

    def _usual_steps(self) -> int:
        return 2 * round(self._expected_steps() / 2) + 40

    def pair(self, aim: float, effort: Effort) -> Pair:
        """The least ranks that give the mean wait after step p within `aim`, or the highest."""
        fine, steps = self._train(self._first_rung), self._usual_steps()
        for rung in range(self._first_rung + 1, len(_RANKS)):
            if steps * self._step_seconds(rung - 1, rung) > effort.seconds:
                raise out_of_time(self._link, self._prob, effort)
            rough, fine = fine, self._train(rung)
            for part in (steps // 3, steps):  # Most ranks that fail have done so by a third.
                values = fine.pressures(part)
                change = rough.pressures(part) - values
                # The late hazards set the length of the wait, and all of them the chance of it.
                late = abs((change / values)[-(part // 4) :].mean())
                apart = (late + abs(change.sum())) / _RANK_GAIN
                if not apart <= 4 * aim and rung + 1 < len(_RANKS):
                    break
            if apart <= aim:
                break
        return Pair(rough, fine, rung, float(apart))

    def for_moments(self, pair: Pair, aim: float, effort: Effort) -> tuple[Floats, float]:
        """As `pressures`, but the error is that of the mean wait after step p, and may miss `aim`.

        The error has little margin, as it is meant for a caller that adds many such errors
        together. `pair` may be that of a link with a slightly different y. Only a rough train is
        then run for this link, and corrected as the pair's fine train corrects its rough one.
        """
        rough = pair.rough if pair.rough.link == self._link else self._train(pair.rung - 1)
        steps = self._usual_steps()
        while pair.error < 1 and steps * self._step_seconds(pair.rung) <= effort.seconds:
            values = pair.fine.pressures(steps)
            if rough is not pair.rough:
                values *= rough.pressures(steps) / pair.rough.pressures(steps)
            if not values.min() > 0:
                break
            future, unsure = forecast(values, self._relaxation())
            settled = _MOMENT_SAFETY * unsure <= max(aim, pair.error) / 2
            if settled or steps >= _LONGEST_RUN * self._usual_steps():
                return continued(values, future), pair.error + _MOMENT_SAFETY * unsure + NOISE
            steps += 2 * (steps // 10)
        raise out_of_time(self._link, self._prob, effort)
