"""The result of simulated epidemics."""

from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder.networks.graphs import Network
from smoulder.questions.answers import Answer
from smoulder.questions.epidemics import draw_course
from smoulder.results import result
from smoulder.simulate._runs.engine import Block
from smoulder.simulate._runs.tables import kept_infections, node_table, size_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@result
class SimulatedEpidemic(Answer):
    """Simulated epidemics. Each of the first six values has its ``_stderr``.

    Attributes
    ----------
    transmissibility, R0, threshold, growth_rate : float
        As in `solvers.epidemic`, from trials on single links. Without weights they hold for a
        large random network with these degrees and immune nodes, and with weights for the graph's
        own links. They do not allow for short cycles.
    probability, final_size : float
        The share of the runs that became large, and the mean share of all nodes that those reached.
    large : int
        The fewest infections, sources included, that count as a large outbreak.
    mean_size, stderr : float
        The mean number of nodes ever infected, over all runs.
    sizes : ndarray
        That number in each run.
    times, curve, cumulative : ndarray
        The mean share of all nodes that is infected and has not yet recovered, and the mean share
        that has ever been infected, over all runs. Each has its ``_stderr``.
    peak, peak_time : float
        The maximum of `curve`, and its time. Each has its ``_stderr``. From a single source the
        runs peak at different times, so their mean curve peaks lower than any large one does.
    runs : int
    method : str
    """

    transmissibility: float
    transmissibility_stderr: float
    R0: float
    R0_stderr: float
    threshold: float
    threshold_stderr: float
    probability: float
    probability_stderr: float
    final_size: float
    final_size_stderr: float
    growth_rate: float
    growth_rate_stderr: float
    large: int
    mean_size: float
    stderr: float
    sizes: Integers
    times: Floats
    curve: Floats
    curve_stderr: Floats
    cumulative: Floats
    cumulative_stderr: Floats
    peak: float
    peak_stderr: float
    peak_time: float
    peak_time_stderr: float
    runs: int
    method: str
    _network: Network
    _kept: Block
    _chances: tuple[Floats, Floats]

    _columns: ClassVar = ("times", "curve", "curve_stderr", "cumulative", "cumulative_stderr")

    def size_distribution(self) -> "pd.DataFrame":
        """The columns ``size`` and ``probability``, for each final size that occurred."""
        return size_table(self.sizes)

    def by_node(self) -> "pd.DataFrame":
        """Each ``node``, its ``degree``, and its ``chance`` of infection with that ``stderr``.

        The degree counts the links that can pass the infection. With a degree law, the table is of
        the first network drawn, and of the runs on it.
        """
        network, (chance, stderr) = self._network, self._chances
        degree = np.diff(network.adjacency[0])
        return node_table(
            network.labels, np.arange(network.nodes), degree=degree, chance=chance, stderr=stderr
        )

    def infections(self, run: int = 0) -> "pd.DataFrame":
        """Who infected whom in one run: ``node``, ``time``, ``infector`` and ``recovery``.

        A source has no infector, and nodes that were never infected come last, with infinite times.
        Only the first runs are kept for this: those on the first network, up to 2,000,000 / nodes.
        """
        return kept_infections(self._network.labels, run, *self._kept)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the two mean curves, in bands of two standard errors. `style` sets the lines."""
        curves = (self.cumulative, self.cumulative_stderr), (self.curve, self.curve_stderr)
        ax = draw_course(ax, self.times, curves, style)
        ax.set(ylabel="mean share of nodes, over all runs")
        return ax
