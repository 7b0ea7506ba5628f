"""The growth of an outbreak on a tree of links, simulated and fitted.

The rate is the slope of the logarithm of the mean outbreak, over the later part of its curve. On a
tree that curve is an exponential plus a known constant, which is taken off first. The standard
error comes from leaving out one group of runs at a time (a jackknife).
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy.optimize import brentq

from smoulder._arrays import Floats
from smoulder._checks import choice
from smoulder._plots import axes, styled
from smoulder._runtime.progress import progress
from smoulder._runtime.threads import Halt, run_all
from smoulder.errors import InputError, LimitError, ToleranceError
from smoulder.links.base import LinkProcess
from smoulder.networks.degrees import DegreeLaw
from smoulder.notes import Note, gather
from smoulder.questions.answers import Answer
from smoulder.questions.branching import Branching
from smoulder.results import mean_and_stderr, result
from smoulder.rules.base import Rule
from smoulder.simulate._runs.cautions import caution_on_times
from smoulder.simulate.epidemics.delays import Delays
from smoulder.simulate.epidemics.trees import Fan, grow, shortest_times
from smoulder.simulate.table import SIMULATIONS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MakeDelays = Callable[[], Delays]

METHODS = ("auto", "direct", "thinned")
MAX_ONWARD = 1_000

_BINS, _GROUPS = 256, 250
_DIRECT_GROWTH = 2_000
_THINNED_SPAN = 20
_LEAST_FOLLOWED, _LEAST_SHORTEST = 2_000, 20_000
_STAIRCASE = Note(
    "staircase",
    "The curve still rises in steps, one a generation, so the fitted rate may be off by more than "
    "its standard error: use the thinned method.",
)


@result
class SimulatedGrowthRate(Answer):
    """Simulated early growth. Each quantity is as in `solvers.growth_rate`, with a standard error.

    Attributes
    ----------
    rate, rate_stderr : float
    relative_rate, relative_rate_stderr : float
    shortest_mean, shortest_mean_stderr : float
    times, curve, curve_stderr : ndarray
        ⟨I(t)⟩, the mean number of infected nodes, from one source at t = 0.
    runs : int
    method : str
    """

    rate: float
    rate_stderr: float
    relative_rate: float
    relative_rate_stderr: float
    shortest_mean: float
    shortest_mean_stderr: float
    times: Floats
    curve: Floats
    curve_stderr: Floats
    runs: int
    method: str

    _columns: ClassVar = ("times", "curve", "curve_stderr")

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw ⟨I(t)⟩ over its first eight e-foldings, with error bars. `style` sets the points."""
        ax = axes(ax)
        end = int(np.searchsorted(self.times, 8 / self.rate))
        rows = slice(0, end, max(1, end // 20))
        points = self.times[rows], self.curve[rows], self.curve_stderr[rows]
        ax.errorbar(*points, **styled(style, marker="o", ls="", ms=3, label="simulated"))
        ax.set(xlabel="time t", ylabel="⟨I(t)⟩", yscale="log")
        return ax


@dataclass(frozen=True)
class _Fit:
    rate: float
    stderr: float
    times: Floats
    curve: Floats
    curve_stderr: Floats
    note: Note | None = None


def _fan(counts: Any, weights: Any) -> Fan:
    return np.array(counts, np.int64), np.cumsum(weights) / np.sum(weights)


def _shortest(delays: MakeDelays, fan: Fan, runs: int, key: int) -> Floats:
    samples = np.empty(runs)

    def work(first: int, last: int, halt: Halt) -> None:
        shortest_times(delays(), fan, key, first, halt, samples[first:last])

    with progress("Simulating", runs) as advance:
        run_all(work, runs, advance)
    return samples


def _scales(delays: MakeDelays, onward: float, key: int) -> tuple[float, float, float]:
    """Roughly: the rate, the generation time, and the time in which generations blur together.

    They come from single links, and only lay out the simulation.
    """
    times = _shortest(delays, _fan([1], [1]), int(10_000 + 1_000 * onward), key)
    times = np.clip(times, 1e-300, 1e300)

    def discounts(x: float) -> Floats:
        return np.exp(-np.exp(np.minimum(x + np.log(times), 6)))

    if onward * np.mean(times < 1e300) <= 1:
        raise InputError("Too few links ever pass the infection for it to grow exponentially.")
    x = brentq(lambda x: onward * discounts(x).mean() - 1, -700, 700, xtol=1e-4)
    generation = float(np.average(times, weights=discounts(x)))
    ages = np.minimum(times, 1e3 / math.exp(x)) / generation
    variance = float(np.average((ages - 1) ** 2, weights=discounts(x)))
    return math.exp(x), generation, generation / (2 * math.pi**2 * max(variance, 1e-12))


def _slopes(times: Floats, curves: Floats, begin: float) -> Floats:
    """The slope of ln(curve) from `begin` on. The taper mutes what is left of any oscillation."""
    kept = times > begin
    taper = np.hanning(kept.sum() + 2)[1:-1]
    centred = (times[kept] - np.average(times[kept], weights=taper)) / begin
    return np.log(curves[..., kept]) @ (taper * centred) / (taper @ centred**2) / begin


def _fit(delays: MakeDelays, law: DegreeLaw, runs: int, method: str, key: int) -> _Fit:
    """Grow the trees in groups of runs, fit the mean curve, and take the jackknife's error."""
    source = _fan(law.degrees, law.probabilities)
    onward = _fan(law.degrees - 1, law.degrees * law.probabilities)
    rate, generation, blurring = _scales(delays, law.excess_mean, key ^ 1)
    if method == "direct":
        start = horizon = math.log(_DIRECT_GROWTH) / rate
        begin = horizon / 2
    else:
        start, span = math.log(max(5, _LEAST_FOLLOWED / runs)) / rate, max(1 / rate, generation)
        begin, horizon = 5 * span, start + _THINNED_SPAN * span
    groups = min(runs, _GROUPS)
    bounds, gains = np.arange(groups + 1) * runs // groups, np.zeros((groups, _BINS))
    model = source, onward, (horizon, start, rate), key

    def work(first: int, last: int, halt: Halt) -> None:
        for group in range(first, last):
            grow(delays(), *model, bounds[group], bounds[group + 1], halt, gains[group])

    with progress("Growing trees", groups) as advance:
        run_all(work, groups, advance)
    times = np.linspace(0, horizon, _BINS + 1)
    totals = np.pad(gains.cumsum(1), [(0, 0), (1, 0)])
    curve = 1 + totals.sum(0) / runs
    others = 1 + (totals.sum(0) - totals) / (runs - np.diff(bounds))[:, None]
    if np.count_nonzero(gains[:, -_BINS // 8 :].sum(1)) < 10:
        raise ToleranceError(f"Too few of the {runs:,} runs kept growing to fit a rate: add runs.")
    # ⟨I(t)⟩ tends to an exponential less this constant.
    offset = law.mean / (law.excess_mean - 1) - 1
    spread = math.sqrt(groups - 1)
    slope = _slopes(times, curve + offset, begin)
    stderr = slope * (_slopes(times, others + offset, begin) / slope).std()
    note = _STAIRCASE if method == "direct" and begin < 3 * blurring else None
    return _Fit(float(slope), float(stderr * spread), times, curve, others.std(0) * spread, note)


def shortest_times_of(delays: MakeDelays, tree: Branching, runs: int, key: int) -> Floats:
    """r_s at each of `runs` nodes. It is NaN where no node has a further link."""
    if not tree.counts.size:
        return np.full(1, math.nan)
    return _shortest(delays, _fan(tree.counts, tree.shares), runs, key)


def grow_trees(
    link: LinkProcess, rule: Rule, tree: Branching, method: str, runs: int, key: int
) -> SimulatedGrowthRate:
    """`simulate.growth_rate`, once its arguments are read."""
    method = "thinned" if choice("method", method, METHODS) == "auto" else method
    if tree.mean > MAX_ONWARD:
        raise LimitError(
            f"{tree.mean:,.0f} onward links a node are past the simulation's limit of "
            f"{MAX_ONWARD:,}: use solvers.growth_rate."
        )
    delays = SIMULATIONS.find("growth_rate", link, rule)(link, rule, key)
    fit = _Fit(math.nan, math.nan, *np.empty((3, 0)))
    relative, relative_stderr, note = math.nan, math.nan, tree.stalled
    if note is None:
        fit = _fit(delays, tree.law, runs, method, key)
        relative, relative_stderr, note = 1.0, 0.0, fit.note
        if (forgetful := link.without_memory()) is not link:
            plain_delays = SIMULATIONS.find("growth_rate", forgetful, rule)(forgetful, rule, key)
            plain = _fit(plain_delays, tree.law, runs, method, key ^ 2)
            relative = fit.rate / plain.rate
            relative_stderr = relative * math.hypot(
                fit.stderr / fit.rate, plain.stderr / plain.rate
            )
    nodes = max(runs, _LEAST_SHORTEST)
    firsts = shortest_times_of(delays, tree, nodes, key ^ 4)
    shortest, shortest_stderr = mean_and_stderr(firsts)
    if note is None:
        note = caution_on_times(link, rule, firsts, int(tree.counts[0]))
        note = note and Note(note.code, f"This concerns only the mean shortest time. {note}")
    return SimulatedGrowthRate(
        rate=fit.rate,
        rate_stderr=fit.stderr,
        relative_rate=relative,
        relative_rate_stderr=relative_stderr,
        shortest_mean=shortest,
        shortest_mean_stderr=shortest_stderr,
        times=fit.times,
        curve=fit.curve,
        curve_stderr=fit.curve_stderr,
        runs=runs,
        method=method,
        notes=gather(note),
    )
