"""One cascade on one network, by either engine."""

import math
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
from smoulder.simulate.cascades.lazy import run_lazy

MAX_TABLED_WEIGHT = 2_048

_PATIENCE = 300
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
        """Each node's time of infection, up to `wanted` new ones, and the time of the run's end."""
        stop = wanted, self._duration, self._patience
        while True:
            infection_times = np.full(adjacency[0].size - 1, math.inf)
            infection_times[sources] = 0
            rest = adjacency, stop, key, halt, infection_times
            if self.method == "lazy":
                return infection_times, run_lazy(self.process, self._packed, self._stride, *rest)
            tabled, table = self._tabled, self._table
            end = run_direct(self.process, self._packed, table, ends, *rest)
            if end != OUTGROWN:
                return infection_times, end
            self._grow(tabled)
