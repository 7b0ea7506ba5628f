"""The result of a replay."""

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from smoulder._arrays import Floats, Indices, Integers
from smoulder._checks import probability
from smoulder._internal import internal
from smoulder._plots import axes, styled
from smoulder._units import readable, scale_on
from smoulder.results import Result, result
from smoulder.simulate._runs.tables import checked_run, infection_table, node_table, size_table
from smoulder.simulate.recordings.days import DaySpread, day_spread
from smoulder.simulate.recordings.engines.records import TIME
from smoulder.simulate.recordings.job import Job
from smoulder.simulate.recordings.reproduction import IndexCurve, has_index
from smoulder.simulate.recordings.scene import Scene

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@result
class OnRecording(Result):
    """Base of the results of outbreaks on recorded contacts.

    Attributes
    ----------
    calendar : str or None
        How the recording was played in a loop, if it was.
    loop : float or None
        The length of that loop.
    time_unit : str or None
        The unit of all times, where it is known.
    """

    calendar: str | None
    loop: float | None
    time_unit: str | None

    def _rows(self) -> list[tuple[str, str]]:
        rows, values = dict(super()._rows()), self.to_dict()
        for name in rows.keys() & {"loop", "duration"}:
            rows[name] = readable(values[name], self.time_unit, 4)
        for name in rows.keys() & {"beta", "R_index"}:
            rows[name] = rows[name] if "±" in rows[name] else f"{values[name]:.5g}"
        return list(rows.items())


def about(scene: Scene) -> dict[str, Any]:
    """The fields of `OnRecording`."""
    return {
        "calendar": scene.calendar and scene.calendar.name,
        "loop": float(scene.loop) if scene.loop < math.inf else None,
        "time_unit": scene.whole.unit if scene.clock == TIME else None,
    }


@result
class Replay(OnRecording):
    """Outbreaks on recorded contacts.

    Attributes
    ----------
    mean_size, stderr : float
        The mean number of nodes ever infected within `duration`, sources included.
    beta, R_index : float or None
        The chance that a contact infects, and the mean number of people whom a random person would
        infect directly on the unshuffled recording, if nobody else could infect them.
    persistence, prevalence : float or None
        For `SIS`, each with its ``_stderr``: the share of the runs that are still going at the end,
        and the mean share of all nodes that is infected during the second half of those runs.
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
        How long the runs were followed, or the longest of them if they went on to their end.
    clock, method : str
    shuffle : str or None
    """

    mean_size: float
    stderr: float
    beta: float | None
    persistence: float | None = None
    persistence_stderr: float | None = None
    prevalence: float | None = None
    prevalence_stderr: float | None = None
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
    _job: Job
    _chances: tuple[Floats, Floats]

    _columns: ClassVar = ("times", "curve", "curve_stderr", "cumulative", "cumulative_stderr")
    _computed: ClassVar = ("R_index",)
    _last: ClassVar = ("calendar", "loop", "time_unit")
    _stderr_of: ClassVar = "mean_size"

    @cached_property
    def R_index(self) -> float | None:
        """It is counted when it is first asked for, and is None for rules or clocks without one."""
        scene = self._job.scene
        return IndexCurve(scene)(self.beta or 0.0) if has_index(scene) else None

    def day_spread(self, runs: int | None = None) -> DaySpread:
        """How the mean size changes if one recorded day at a time is left out of the loop."""
        return day_spread({"outbreak": self._job}, runs, tuple(self.notes))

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
        labels, groups = self._job.scene.whole.labels, self._job.scene.whole.groups
        columns = {"group": np.array([groups.get(x) for x in labels], object)} if groups else {}
        columns["chance"], columns["chance_stderr"] = self._chances
        columns["size_as_source"], columns["size_as_source_stderr"] = self._job.sizes_by_source(
            runs
        )
        return node_table(labels, np.arange(self.nodes), **columns)

    def infections(self, run: int = 0) -> "pd.DataFrame":
        """One run's infections in order: ``node``, ``time``, ``infector`` and ``recovery``.

        Times are as in ``contacts.times``, and count on past the end in periodic time. On the token
        and contact clocks they number the contacts from 1. Sources and infections by noise have
        no infector. Nodes that were never infected come last, with an infinite time, and under
        `SIS` a node has a row for each of its infections.
        """
        node, time, infector, recovery = self._job.log(checked_run(run, self.runs)).T
        labels = self._job.scene.whole.labels
        return infection_table(labels, node, time=time, infector=infector, recovery=recovery)

    @internal
    def shown_points(self) -> int:
        """How many of the times a plot or a table shows. A few runs may far outlast the rest."""
        if not self._job.scene.runs_to_the_end:
            return self.times.size
        return min(np.flatnonzero(self.curve >= self.curve.max() / 200)[-1] + 2, self.times.size)

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the mean curve, with two standard errors (dark) and 90% of the runs (light).

        `style` sets the line's properties, such as ``label``. Times are in hours or days where the
        unit is known; a second result on the same axes takes the unit of the first.
        """
        ax, shown = axes(ax), slice(self.shown_points())
        times, curve, margin = self.times[shown], self.curve[shown], 2 * self.curve_stderr[shown]
        scale, unit = scale_on(ax, times[-1], self.time_unit)
        label = "data" if self.shuffle is None else f"null model: {self.shuffle}"
        (line,) = ax.plot(times / scale, curve, **styled(style, label=label))
        shade: dict[str, Any] = {"color": line.get_color(), "lw": 0}
        ax.fill_between(times / scale, curve - margin, curve + margin, alpha=0.35, **shade)
        low, high = self.band()
        ax.fill_between(times / scale, low[shown], high[shown], alpha=0.12, **shade)
        unit = unit or ("time" if self.clock == "time" else "contacts")
        ax.set(xlabel=f"{unit} since the start", ylabel="share of nodes infected")
        return ax
