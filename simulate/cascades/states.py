"""Edge states measured on simulated edges: the time in each state, and the steps out of it."""

import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from smoulder._arrays import Floats
from smoulder._checks import choice, integer, positive
from smoulder._plots import styled
from smoulder._printing import brief
from smoulder._runtime.jit import kernel
from smoulder._runtime.progress import progress
from smoulder._runtime.streams import Rng, draw_key
from smoulder._runtime.threads import Halt, halted, run_all
from smoulder.links.base import LinkLike, as_link
from smoulder.links.markov_walk import MarkovWalk
from smoulder.notes import Note, gather
from smoulder.questions.answers import Answer, question
from smoulder.questions.cascades import check_states, plot_states
from smoulder.results import result
from smoulder.simulate._runs.limits import MAX_RUNS
from smoulder.simulate.cascades.edges import (
    STATE,
    WORDS,
    Process,
    edge_process,
    memory_time,
    next_change,
    start,
    step,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BATCHES = 1_000
"""Edges are tallied in this many groups, whose scatter gives the standard errors to about 2%."""


@result
class SimulatedEdgeStates(Answer):
    """Measured edge states j = 0..n.

    Attributes
    ----------
    E, mu, nu : ndarray
        As in `solvers.edge_states`. Each has its ``_stderr``.
    xi_E, xi_mu : float
        E_0 and μ_0. Each has its ``_stderr``.
    runs : int
    duration : float
    method : str
    """

    E: Floats
    E_stderr: Floats
    mu: Floats
    mu_stderr: Floats
    nu: Floats
    nu_stderr: Floats
    xi_E: float
    xi_E_stderr: float
    xi_mu: float
    xi_mu_stderr: float
    runs: int
    duration: float
    method: str

    _columns: ClassVar = ("E", "E_stderr", "mu", "mu_stderr", "nu", "nu_stderr")

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw E, μ and ν against j. `style` holds line properties, such as ``label``."""
        return plot_states(self, ax, styled(style, marker="o", linestyle="", label="simulated"))


@kernel
def _watch(
    process: Process, duration: float, key: int, first: int, last: int, halt: Halt, tally: Floats
) -> None:
    """Add these edges' time in, steps up from, and steps down from each state to `tally`."""
    words = np.empty(WORDS, np.uint64)
    floats = words.view(np.float64)
    for edge in range(first, last):
        start(process, words, floats, key, edge, 0.0)
        now = 0.0
        while now < duration:
            if halted(halt):
                return
            state, then = min(int(floats[STATE]), tally.shape[1] - 1), next_change(floats)
            tally[0, state] += min(then, duration) - now
            if then < duration:
                tally[1 if step(process, words, floats) > 0 else 2, state] += 1
            now = then


def _ratio(above: Floats, below: Floats) -> tuple[Floats, Floats]:
    """A ratio of sums over independent batches, and its standard error by the delta method."""
    batches, total = len(above), below.sum(axis=0)
    total = np.where(total > 0, total, math.nan)
    ratio = above.sum(axis=0) / total
    scatter = ((above - ratio * below) ** 2).sum(axis=0)
    return ratio, np.sqrt(scatter * (batches / (batches - 1) if batches > 1 else math.nan)) / total


@question
def edge_states(
    link: LinkLike,
    *,
    window: float | None = None,
    states: int | None = None,
    duration: float | None = None,
    method: str = "auto",
    runs: int = 100_000,
    rng: Rng = None,
) -> SimulatedEdgeStates:
    """Watch stationary edges, and measure E_j, μ_j and ν_j (Unicomb et al., 2021, Eqs. 10–12).

    E_j is the share of time in state j. μ_j and ν_j are the steps up and down over that time.

    Parameters
    ----------
    link, window, states
        As in `solvers.edge_states`.
    duration : float, optional
        How long each edge is watched: by default, ten times the window or the mean gap.
    method : str
        ``"direct"``, the only engine, or ``"auto"``.
    runs : int
        The number of independent edges.
    rng : int or Generator, optional

    Returns
    -------
    SimulatedEdgeStates
        With `E`, `mu` and `nu` as in `solvers.edge_states`, and their standard errors.

    Raises
    ------
    InputError
        If the window is not positive.

    Examples
    --------
    >>> edges = simulate.edge_states(sm.Renewal(sm.Exponential(1)), window=1, states=2, rng=1)
    >>> edges.E.round(2)
    array([0.37, 0.37, 0.18])
    """
    link = as_link(link)
    window, states = check_states(link, window, states)
    choice("method", method, ("auto", "direct"))
    runs, key = integer("runs", runs, most=MAX_RUNS), draw_key(rng)
    if duration is None:
        walk = isinstance(link, MarkovWalk)
        duration = 10 * (memory_time(link, window) if walk else max(window, link.gaps.mean))
    watched, process = positive("duration", duration), edge_process(link, window, key)
    batches = min(runs, _BATCHES)
    bounds = (np.arange(batches + 1) * runs // batches).tolist()
    tallies = np.zeros((batches, 3, states + 2))

    def work(first: int, last: int, halt: Halt) -> None:
        for batch in range(first, last):
            _watch(process, watched, key, bounds[batch], bounds[batch + 1], halt, tallies[batch])

    with progress("Simulating", batches) as advance:
        run_all(work, batches, advance)
    time, ups, downs = tallies[:, :, :-1].transpose(1, 0, 2)
    law = _ratio(time, watched * np.diff(bounds)[:, None])
    mu, nu = _ratio(ups, time), _ratio(downs, time)
    rare = np.flatnonzero(np.count_nonzero(time, axis=0) < 30)
    note = None
    if rare.size:
        note = Note(
            "states-seldom-seen",
            f"Few simulated edges, or none, were seen in j = {brief(rare.tolist())}, so the "
            "measured rates there, and their standard errors, are unreliable or undefined.",
        )
    return SimulatedEdgeStates(
        E=law[0],
        E_stderr=law[1],
        mu=mu[0],
        mu_stderr=mu[1],
        nu=nu[0],
        nu_stderr=nu[1],
        xi_E=float(law[0][0]),
        xi_E_stderr=float(law[1][0]),
        xi_mu=float(mu[0][0]),
        xi_mu_stderr=float(mu[1][0]),
        runs=runs,
        duration=watched,
        method="direct",
        notes=gather(note),
    )
