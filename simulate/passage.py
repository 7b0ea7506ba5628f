"""The passage time of any link process, simulated."""

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from smoulder._arrays import Floats, as_floats
from smoulder._checks import integer
from smoulder._plots import axes, styled
from smoulder._runtime.streams import Rng, draw_key
from smoulder.links.base import LinkLike, as_link
from smoulder.networks.graphs import GraphLike, as_network
from smoulder.notes import Note, gather
from smoulder.questions.answers import Answer, question
from smoulder.questions.passage import as_levels
from smoulder.results import mean_and_stderr, result
from smoulder.rules.base import Rule
from smoulder.simulate._runs.cautions import caution_on_times
from smoulder.simulate._runs.limits import MAX_RUNS
from smoulder.simulate.table import SIMULATIONS

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@result
class SimulatedPassageTime(Answer):
    """Simulated times from a source to a target.

    Attributes
    ----------
    mean, stderr, sd, sd_stderr : float
        The sample's mean and standard deviation, each with its standard error.
    samples : ndarray
        Each run's time; infinite if the infection can never arrive.
    runs : int
    method : str
    """

    mean: float
    stderr: float
    sd: float
    sd_stderr: float
    samples: Floats
    runs: int
    method: str

    _columns: ClassVar = ("samples",)

    def survival(self, t: ArrayLike) -> Any:
        """The share of runs that took longer than t."""
        return 1 - np.searchsorted(np.sort(self.samples), as_floats("t", t), "right") / self.runs

    def quantile(self, level: ArrayLike) -> Any:
        """The least t by which a share `level` of the runs had ended."""
        return np.quantile(self.samples, as_levels(level), method="inverted_cdf")

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the sample's survival function, with error bars. `style` sets the points."""
        end = self.quantile(0.99)
        times = np.linspace(0, end if end < math.inf else 100, 25)
        share = self.survival(times)
        ax = axes(ax)
        errors = np.sqrt(share * (1 - share) / self.runs)
        ax.errorbar(
            times, share, errors, **styled(style, marker="o", ls="", ms=3, label="simulated")
        )
        ax.set(xlabel="time t", ylabel="P(τ > t)", yscale="log" if share.any() else "linear")
        return ax


@question
def passage_time(
    link: LinkLike,
    rule: Rule,
    graph: GraphLike = "link",
    *,
    source: Hashable = None,
    target: Hashable = None,
    method: str = "auto",
    runs: int = 10_000,
    rng: Rng = None,
) -> SimulatedPassageTime:
    """Simulate the time that an infection takes from `source` to `target`, on any graph.

    Parameters
    ----------
    link, rule, graph, source, target
        As in `solvers.passage_time`.
    method : str
        ``"direct"`` follows the model's definition. ``"auto"`` takes the fastest exact engine:
        ``"shortest-path"`` for `SI`, or ``"lazy"`` for `Steps`. None of them uses a solver.
    runs : int
    rng : int or Generator, optional

    Returns
    -------
    SimulatedPassageTime
        With the `mean` and its `stderr`, `sd`, `survival`, `quantile` and the `samples`.

    Raises
    ------
    InputError
        If a node is unknown, or the link, the rule and the method do not go together.
    LimitError
        Past 100 million runs.

    Examples
    --------
    >>> time = simulate.passage_time(sm.DAR(8, 0.95, 0.03), sm.SI(0.5), runs=100_000, rng=1)
    >>> abs(time.mean - 830.878) < 4 * time.stderr
    True
    """
    link = as_link(link)
    make_engine = SIMULATIONS.find("passage_time", link, rule)
    runs, network, key = integer("runs", runs, most=MAX_RUNS), as_network(graph), draw_key(rng)
    start, end = network.terminals(source, target)
    engine = make_engine(link, rule, network, method, key)
    note: Note | None = None
    if network.components[start] != network.components[end]:
        samples = np.full(runs, math.inf)
        note = Note("no-path", "No path joins the source to the target.")
    else:
        blocks = engine.blocks(key, runs, network.nodes, np.array([start]), end)
        samples = np.concatenate([times[:, end].copy() for times, _, _ in blocks])
        fewest = int(np.diff(network.adjacency[0])[[start, end]].min())
        note = caution_on_times(link, rule, samples, fewest) if start != end else None
    mean, stderr = mean_and_stderr(samples)
    sd, sd_stderr = math.inf if mean == math.inf else stderr * math.sqrt(runs), stderr
    if 0 < sd < math.inf:
        sd_stderr = sd / 2 * mean_and_stderr(((samples - mean) / sd) ** 2)[1]
    return SimulatedPassageTime(
        mean=mean,
        stderr=stderr,
        sd=sd,
        sd_stderr=sd_stderr,
        samples=samples,
        runs=runs,
        method=engine.method,
        notes=gather(note),
    )
