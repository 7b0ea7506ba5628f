"""The result of a replay."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from smoulder._arrays import Floats, Indices, Integers
from smoulder._checks import integer, probability
from smoulder._plots import axes
from smoulder.contacts import Contacts
from smoulder.errors import InputError
from smoulder.results import Result, result
from smoulder.simulate._runs.tables import node_table, size_table

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@result
class Replay(Result):
    """Outbreaks on recorded contacts.

    Attributes
    ----------
    mean_size, stderr : float
        The mean number of nodes ever infected within `duration`, sources included.
    times : ndarray
        Time since a run's start; on the token and contact clocks, the number of contacts since.
    curve, curve_stderr : ndarray
        The mean share of all nodes that is infected at each time, and not yet recovered.
    cumulative, cumulative_stderr : ndarray
        The mean share that has ever been infected. Without recovery it is `curve`.
    sizes, cutoff_times : ndarray
        Each run's final size, and the time that it took to infect the share `cutoff` of the
        nodes: infinite if it never did.
    t_c, t_f, rho_f : float or None
        For windowed rules, each with its ``_stderr``: the mean time to the cutoff, that time over
        the time that noise alone would take, and the share of infections then owed to noise
        (Unicomb, Iñiguez, Gleeson and Karsai, 2021, Eqs. 13 to 15).
    nodes, runs : int
    duration : float
    clock, method : str
    shuffle, note : str or None
    """

    mean_size: float
    stderr: float
    t_c: float | None = None
    t_c_stderr: float | None = None
    t_f: float | None = None
    t_f_stderr: float | None = None
    rho_f: float | None = None
    rho_f_stderr: float | None = None
    times: Floats
    curve: Floats
    curve_stderr: Floats
    cumulative: Floats
    cumulative_stderr: Floats
    sizes: Integers
    cutoff_times: Floats
    nodes: int
    runs: int
    duration: float
    clock: str
    shuffle: str | None
    method: str
    _curves: Indices
    _contacts: Contacts
    _chances: tuple[Floats, Floats]
    _sizes_by_source: Callable[[int | None], tuple[Floats, Floats]]
    _log: Callable[[int], Floats]

    _columns: ClassVar = ("times", "curve", "curve_stderr", "cumulative", "cumulative_stderr")

    def band(self, level: float = 0.9) -> tuple[Floats, Floats]:
        """The curves between which the central share `level` of single runs lies at each time.

        It is taken from the first 2,000 runs. The error of the *mean* is `curve_stderr`.
        """
        tail = (1 - probability("level", level)) / 2
        low, high = np.quantile(self._curves, [tail, 1 - tail], axis=0) / self.nodes
        return low, high

    def size_distribution(self) -> "pd.DataFrame":
        """The columns ``size`` and ``probability``, for each final size that occurred."""
        return size_table(self.sizes)

    def by_node(self, runs: int | None = None) -> "pd.DataFrame":
        """Who is at risk, and who spreads: one row for each ``node``, with its ``group`` if known.

        ``chance`` is the share of the runs in which the node was infected, as a source too.
        ``size_as_source`` is the mean size of an outbreak that starts from it alone. That takes
        `runs` further runs from each node, by default at least 50. Each has its ``_stderr``.
        """
        labels, groups = self._contacts.labels, self._contacts.groups
        columns = {"group": np.array([groups.get(x) for x in labels], object)} if groups else {}
        columns["chance"], columns["chance_stderr"] = self._chances
        columns["size_as_source"], columns["size_as_source_stderr"] = self._sizes_by_source(runs)
        return node_table(labels, np.arange(self.nodes), **columns)

    def infections(self, run: int = 0) -> "pd.DataFrame":
        """One run's infections in order: ``node``, ``time``, ``infector`` and ``recovery``.

        Times are as in ``contacts.times``, and count on past the end in periodic time. On the token
        and contact clocks they number the contacts from 1. Sources and infections by noise have
        no infector. Nodes that were never infected come last, with an infinite time, and under
        `SIS` a node has a row for each of its infections.
        """
        if integer("run", run, least=0) >= self.runs:
            raise InputError(f"run = {run} was not done: give one from 0 to {self.runs - 1}.")
        log = self._log(int(run))
        spared = np.setdiff1d(np.arange(self.nodes), log[:, 0])
        rest = np.tile([0, np.inf, -1, np.inf], (spared.size, 1))
        rest[:, 0] = spared
        node, time, infector, recovery = np.concatenate([log, rest]).T
        return node_table(
            self._contacts.labels, node, time=time, infector=infector, recovery=recovery
        )

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the mean curve, with two standard errors (dark) and 90% of the runs (light)."""
        ax = axes(ax)
        label = "data" if self.shuffle is None else f"null model: {self.shuffle}"
        (line,) = ax.plot(self.times, self.curve, label=label)
        margin = 2 * self.curve_stderr
        style: dict[str, Any] = {"color": line.get_color(), "lw": 0}
        ax.fill_between(self.times, self.curve - margin, self.curve + margin, alpha=0.35, **style)
        ax.fill_between(self.times, *self.band(), alpha=0.12, **style)
        unit = "time" if self.clock == "time" else "contacts"
        ax.set(xlabel=f"{unit} since the start", ylabel="share of nodes infected")
        return ax
