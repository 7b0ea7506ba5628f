"""The course of a cascade, from the master equation."""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from smoulder._arrays import Array
from smoulder._checks import choice, integer
from smoulder._plots import axes
from smoulder._spelling import given, named, option
from smoulder.errors import InputError, LimitError
from smoulder.links.base import LinkLike, as_link
from smoulder.links.markov_walk import MarkovWalk
from smoulder.networks.degrees import DegreesLike, as_degree_law
from smoulder.questions.answers import Answer, question
from smoulder.questions.cascades import (
    MAX_EDGE_STATES,
    NO_START,
    check_cutoff,
    never_starts,
    noise_shares,
    source_share,
)
from smoulder.results import result
from smoulder.rules.windowed import AbsoluteThreshold, RelativeThreshold, WindowedRule
from smoulder.solvers.cascades.convergence import TOLERANCE, Level, Problem, converge, distance
from smoulder.solvers.cascades.integration import Course
from smoulder.solvers.cascades.selection import MAX_EQUATIONS
from smoulder.solvers.cascades.truncation import TAILS
from smoulder.solvers.table import SOLVERS

if TYPE_CHECKING:
    from matplotlib.axes import Axes

METHODS = ("auto", "reduced", "full")

_ESTIMATE_ROOM = (30_000, 200_000)
"""The least and the most equations allowed for finding the error of a chosen truncation."""

_MEAN_FIELD = (
    "The error is that of the truncation alone. The master equation also treats each edge as a "
    "Markov walk, and that mean-field assumption adds its own: 5 to 20% at sd/mean = 2, and more "
    "for burstier gaps. Simulate to see it."
)


@result
class Cascade(Answer):
    """A cascade on an infinite configuration-model network, up to the cutoff.

    Attributes
    ----------
    t_c : float
        The time at which ρ reaches the cutoff.
    t_f : float
        t_c over the time that noise alone would need (Eq. 15).
    rho_f : float
        The share of infections due to noise at t_c, p ∫(1 − ρ) dt / ρ (Eq. 13). Sources are not
        counted as infections.
    error : float
        The estimated relative distance of t_c from its limit for infinitely many edge states.
        The error of the mean-field assumption is not in it.
    times, curve : ndarray
        ρ(t), from 0 to t_c.
    degrees, curve_by_degree : ndarray
        ρ_k(t), with a row for each time and a column for each degree. It is NaN for a degree so
        rare that more than 1% of its configurations, by probability, were dropped.
    states, equations : int
        The last edge state n, and the size of the system.
    dropped : float
        A bound on the probability of the configurations that were left out.
    method : str
    note : str or None
    """

    t_c: float
    t_f: float
    rho_f: float
    error: float
    times: Array
    curve: Array
    degrees: Array
    curve_by_degree: Array
    states: int
    equations: int
    dropped: float
    method: str

    _columns: ClassVar = ("times", "curve")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw ρ(t)."""
        ax = axes(ax)
        ax.plot(self.times, self.curve, "--", label="master equation")
        ax.set(xlabel="time", ylabel="share of nodes infected")
        return ax


def pose(link: Any, rule: Any, degrees: Any, cutoff: float, sources: Any, method: str) -> Problem:
    """Check the arguments."""
    make_chain = SOLVERS.find("cascade", link, rule)
    rule.check_statement()
    cutoff = check_cutoff(cutoff)
    if choice("method", method, METHODS) == "reduced" and rule.needs_uninfected_edges:
        raise InputError(
            f"{type(rule).__name__} weighs uninfected edges too, so it has no reduced system: use "
            f"{option('method', 'full')}."
        )
    reduced = method != "full" and not rule.needs_uninfected_edges
    law, share = as_degree_law(degrees), source_share(sources, cutoff)
    if not law.mean:
        raise InputError("Every degree is 0, so there is no network: give some edges.")
    return Problem(make_chain(link, rule), rule, law, cutoff, share, reduced)


def many(count: int) -> str:
    """A count that may be astronomical."""
    return f"{count:,}" if count < 10**15 else f"about 1e{math.log10(count):.0f}"


def _remedy(largest: int) -> str:
    simulation = named("simulate.cascade")
    if not largest:
        return f"Not even {option('states', 1)} fits: use {simulation}, or narrow the degrees."
    return f"The largest that fits is {option('states', largest)}; or use {simulation}."


def _converged(problem: Problem, tail: str) -> tuple[Level, float]:
    found = converge(problem, tail, MAX_EQUATIONS, insist=True)
    if found.level is not None and found.error <= TOLERANCE:
        return found.level, found.error
    largest = problem.largest()
    if largest == MAX_EDGE_STATES:
        raise LimitError(
            f"t_c does not come within {TOLERANCE:.0%} of its limit in {MAX_EDGE_STATES:,} edge "
            f"states, as a window holds too many events. {_remedy(largest)}"
        )
    raise LimitError(
        f"t_c does not come within {TOLERANCE:.0%} of its limit in {MAX_EQUATIONS:,} equations "
        f"(n = {largest + 1} needs {many(problem.count(largest + 1))}). {_remedy(largest)}"
    )


def _forced(problem: Problem, states: int, tail: str) -> tuple[Level, float]:
    kept = problem.forced(states)
    if kept is None:
        raise LimitError(
            f"{given('states', states)} needs {many(problem.count(states))} equations, past the "
            f"limit of {MAX_EQUATIONS:,} even without the rare ones. "
            + _remedy(problem.largest(states))
        )
    level = problem.solve(states, tail, kept, fine=True)
    if not problem.hidden(states) and not kept.dropped:
        return level, 1e-6 if kept.equations <= 100_000 else 1e-4
    found = converge(problem, "mean", int(np.clip(kept.equations, *_ESTIMATE_ROOM)), insist=False)
    if found.level is None or not found.error < 0.5:
        return level, math.nan
    return level, distance(level.course.t_c, found.level.course.t_c) + found.error


def _notes(link: Any, rule: Any, level: Level, error: float) -> Iterator[str]:
    if level.course.t_c == math.inf:
        yield f"The cutoff is never reached: ρ levels off at {level.course.curve[-1]:.4g}."
    if not math.isfinite(error):
        yield "The limit for many states is out of reach, so the truncation's error is unknown."
    if isinstance(rule, RelativeThreshold | AbsoluteThreshold) and rule.noise > rule.rate:
        yield (
            f"The noise ({rule.noise:g}) is above the rate ({rule.rate:g}), so passing the "
            "threshold slows a node's infection, and t_f and rho_f exceed 1. Both are per unit of "
            "time: check the rate."
        )
    if not isinstance(link, MarkovWalk):
        yield _MEAN_FIELD


@question
def cascade(
    link: LinkLike,
    rule: WindowedRule,
    degrees: DegreesLike,
    *,
    cutoff: float = 0.4,
    sources: float | None = None,
    states: int | None = None,
    tail: str = "mean",
    method: str = "auto",
) -> Cascade:
    """Solve ds/dt = (W_ego + W_neigh + W_edge) s until a share `cutoff` of the nodes is infected.

    This is Eq. 1 of Unicomb et al. (2021). It is exact for `MarkovWalk` edges, and a mean-field
    approximation for `Renewal` ones.

    Parameters
    ----------
    link : Renewal or MarkovWalk
    rule : RelativeThreshold, AbsoluteThreshold, SIRate or RateFunction
    degrees : degree law, int or graph
        Of a graph, only the degrees are used.
    cutoff : float
        ρ_c.
    sources : float, optional
        The share of nodes, chosen at random, that are infected at t = 0.
    states : int, optional
        The last edge state n, which stands for "n or more". By default states are added until t_c
        is within 1% of its limit. `LimitError` is raised past 1,000,000 equations.
    tail : str
        The last state's weight: ``"mean"`` is E[j | j ≥ n], and ``"plain"`` is n.
    method : str
        ``"reduced"`` follows only infected edges, which is exact for `AbsoluteThreshold` and
        `SIRate`. ``"full"`` follows all.

    Examples
    --------
    >>> link = sm.Renewal(sm.Gamma(mean=1, sd=2))
    >>> rule = sm.AbsoluteThreshold(2, window=1, noise=2e-4)
    >>> course = solvers.cascade(link, rule, 7)
    >>> round(course.t_c, 1), course.error < 0.01
    (8.9, True)
    """
    link = as_link(link)
    choice("tail", tail, TAILS)
    states = None if states is None else integer("states", states, most=MAX_EDGE_STATES)
    problem = pose(link, rule, degrees, cutoff, sources, method)
    if never_starts(rule, problem.sources):
        blank = np.zeros(problem.law.degrees.size)
        course = Course(math.inf, 0.0, np.zeros(1), np.zeros(1), blank[None], blank)
        level, error, note = Level(0, course, 0, 0.0), 0.0, NO_START
    else:
        level, error = (
            _converged(problem, tail) if states is None else _forced(problem, states, tail)
        )
        course, note = level.course, " ".join(_notes(link, rule, level, error))
    t_f, rho_f = noise_shares(
        rule.noise, problem.sources, problem.cutoff, course.t_c, course.exposure
    )
    return Cascade(
        t_c=course.t_c,
        t_f=t_f,
        rho_f=rho_f,
        error=error,
        times=course.times,
        curve=course.curve,
        degrees=problem.law.degrees,
        curve_by_degree=np.where(course.lost > 0.01, math.nan, course.by_degree),
        states=level.states,
        equations=level.equations,
        dropped=level.dropped,
        method="reduced" if problem.reduced else "full",
        note=note or None,
    )
