"""One cascade on one network, by either engine."""

import math
import threading
from typing import Any

import numpy as np

from smoulder._checks import choice
from smoulder._runtime.threads import Halt
from smoulder.errors import InputError, LimitError
from smoulder.links.markov_walk import MarkovWalk
from smoulder.networks.adjacency import Adjacency
from smoulder.networks.graphs import Indices
from smoulder.questions.passage import Floats
from smoulder.rules.windowed import RateFunction, SIRate
from smoulder.simulate.cascades.direct import OUTGROWN, run_direct
from smoulder.simulate.cascades.edges import edge_process, memory_time
from smoulder.simulate.cascades.lazy import run_lazy

METHODS = ("auto", "lazy", "direct")
MAX_TABLED_WEIGHT = 2_048

_PATIENCE = 300


class CascadeEngine:
    """A link process and a rule, ready to run. Threads may share it."""

    def __init__(self, link: Any, rule: Any, method: str, duration: float | None) -> None:
        own = isinstance(rule, RateFunction)
        if choice("method", method, METHODS) == "lazy" and own:
            raise InputError("The lazy engine needs a built-in rule: use the method 'direct'.")
        self.method = "direct" if own or method == "direct" else "lazy"
        self.process = edge_process(link, rule.window)
        self._rule, self._lock = rule, threading.Lock()
        self._packed = SIRate(0, 1)._packed if own else rule._packed
        self._table, self._tabled = np.zeros(0), 0
        if own:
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
            weight = float(link._stationary @ np.arange(len(link.mu)))
        else:
            weight = rule.window / link.gaps.mean
        rate = float(self._table.max()) if self._table.size else rule.rate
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
                    "RateFunction: shorten the window, or use a built-in rule."
                )
            size = max(64, 2 * outgrown)
            total, infected = np.tril_indices(size)
            fresh = self._rule._rates(infected[self._table.size :], total[self._table.size :])
            self._table = np.concatenate([self._table, fresh])
            self._tabled = size

    def run(
        self, ends: Indices, adjacency: Adjacency, sources: Any, wanted: int, key: int, halt: Halt
    ) -> tuple[Floats, float]:
        """Each node's time of infection, up to `wanted` new ones, and the time of the run's end."""
        stop = wanted, self._duration, self._patience
        while True:
            fallen = np.full(adjacency[0].size - 1, math.inf)
            fallen[sources] = 0
            rest = adjacency, stop, key, halt, fallen
            if self.method == "lazy":
                return fallen, run_lazy(self.process, self._packed, self._stride, *rest)
            tabled, table = self._tabled, self._table
            end = run_direct(self.process, self._packed, table, ends, *rest)
            if end != OUTGROWN:
                return fallen, end
            self._grow(tabled)
