"""One cascade on one network, by either engine."""

import math
import queue
import threading
from typing import Any

import numpy as np

from smoulder._arrays import Floats, Indices
from smoulder._checks import choose_method
from smoulder._runtime.threads import Halt
from smoulder.errors import LimitError
from smoulder.links.base import LinkProcess
from smoulder.links.markov_walk import MarkovWalk
from smoulder.networks.adjacency import Adjacency
from smoulder.rules.windowed import LINEAR, SIRate, WindowedRule
from smoulder.simulate.cascades.direct import OUTGROWN, run_direct
from smoulder.simulate.cascades.edges import edge_process, memory_time
from smoulder.simulate.cascades.lazy import Slate, new_slate, run_lazy, wipe

MAX_TABLED_WEIGHT = 2_048
"""A user's rule is tabulated up to this total weight, which takes two million calls of it."""

_PATIENCE = 300
"""With no noise, a run is given up after a silence of this many of its slowest time scales."""

_WIPED = 0.02
"""After a run that infects under this share of the nodes, the lazy engine's arrays are wiped and
used again. After a larger one it is quicker to make new ones."""

_UNUSED_RULE = (LINEAR, 0.0, 0.0, 0.0, False)
"""What the direct engine is given beside a table of rates, so that it compiles only once."""


class CascadeEngine:
    """A link process and a rule, ready to run. Threads may share it."""

    def __init__(
        self, link: LinkProcess, rule: WindowedRule, method: str, duration: float | None, key: int
    ) -> None:
        rule.check_statement()
        objection = None if rule.packed else "The lazy engine needs a built-in rule"
        self.method = choose_method(method, {"lazy": objection, "direct": None})
        self.process = edge_process(link, rule.window, key)
        self._rule, self._lock = rule, threading.Lock()
        self._packed = rule.packed or _UNUSED_RULE
        self._table, self._tabled = np.zeros(0), 0
        self._slates: queue.SimpleQueue[tuple[Adjacency, Slate]] = queue.SimpleQueue()
        if not rule.packed:
            self._grow(0)
        self._duration = math.inf if duration is None else duration
        memory, reaction = memory_time(link, rule.window), self._reaction_time(link)
        self._stride = min(reaction / 10, 10 * memory)
        silent = duration is None and not rule.noise
        self._patience = _PATIENCE * (memory + reaction) if silent else math.inf

    def _reaction_time(self, link: Any) -> float:
        """Roughly how long the rule takes to act along one edge."""
        rule = self._rule
        if isinstance(link, MarkovWalk):
            weight = float(link.stationary @ np.arange(len(link.mu)))
        else:
            weight = rule.window / link.gaps.mean
        rate = float(self._table.max()) if self._table.size else self._packed[2]
        rate *= weight if isinstance(rule, SIRate) else min(weight, 1)
        return 1 / rate if rate else 0.0

    def _grow(self, outgrown: int) -> None:
        """Tabulate the user's function further, unless another thread just has."""
        with self._lock:
            if self._tabled > outgrown:
                return
            if outgrown >= MAX_TABLED_WEIGHT:
                raise LimitError(
                    f"A node's total weight reached {MAX_TABLED_WEIGHT:,}, the limit for a "
                    "rule of your own: shorten the window, or use a built-in rule."
                )
            size = max(64, 2 * outgrown)
            total, infected = np.tril_indices(size)
            fresh = self._rule.rates(infected[self._table.size :], total[self._table.size :])
            self._table = np.concatenate([self._table, fresh])
            self._tabled = size

    def run(
        self, ends: Indices, adjacency: Adjacency, sources: Any, wanted: int, key: int, halt: Halt
    ) -> tuple[Floats, float]:
        """The times of up to `wanted` new infections, in order, and the time of the run's end.

        With the lazy engine, a run on a network that was used before costs only what it touches.
        """
        if self.method == "direct":
            times, end = self.run_by_node(ends, adjacency, sources, wanted, key, halt)
            return np.sort(times[times < math.inf])[len(sources) :], end
        try:
            network, slate = self._slates.get_nowait()
        except queue.Empty:
            network = None
        if network is not adjacency:
            slate = new_slate(adjacency)
        infected, times = np.empty(len(sources) + wanted, np.int64), np.empty(wanted)
        infected[: len(sources)] = np.sort(sources)
        rest = adjacency, (wanted, self._duration, self._patience), key, halt, slate
        count, end = run_lazy(self.process, self._packed, self._stride, *rest, infected, times)
        if len(sources) + count < _WIPED * slate[1].size:
            wipe(slate, adjacency, infected[: len(sources) + count])
            self._slates.put((adjacency, slate))
        return times[:count], end

    def run_by_node(
        self, ends: Indices, adjacency: Adjacency, sources: Any, wanted: int, key: int, halt: Halt
    ) -> tuple[Floats, float]:
        """Each node's time of infection under the direct engine, and the time of the run's end."""
        stop = wanted, self._duration, self._patience
        while True:
            infection_times = np.full(adjacency[0].size - 1, math.inf)
            infection_times[sources] = 0
            rest = adjacency, stop, key, halt, infection_times
            tabled, table = self._tabled, self._table
            end = run_direct(self.process, self._packed, table, ends, *rest)
            if end != OUTGROWN:
                return infection_times, end
            self._grow(tabled)
