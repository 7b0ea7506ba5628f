"""Choosing the engine of a replay, and running it."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from smoulder._arrays import Array, Floats, Integers
from smoulder._checks import choose_method, probability
from smoulder._runtime.progress import Advance
from smoulder._runtime.threads import Halt, run_all
from smoulder._spelling import option
from smoulder.contacts import Contacts
from smoulder.errors import InputError, LimitError
from smoulder.rules.per_contact import SI, SIR, SIS, Steps
from smoulder.rules.windowed import WindowedRule
from smoulder.simulate._kernels.periods import Periods, pack_periods
from smoulder.simulate.recordings.engines.direct import pass_over_contacts
from smoulder.simulate.recordings.engines.event_driven import follow_infections
from smoulder.simulate.recordings.engines.failures import failures_at
from smoulder.simulate.recordings.engines.index import index_contacts
from smoulder.simulate.recordings.engines.records import (
    CONTACT,
    LOGGED,
    TIME,
    PackedRule,
    ReplaySettings,
    RunRecords,
)
from smoulder.simulate.recordings.engines.slots import as_slots
from smoulder.simulate.recordings.engines.thinning import (
    leap_through_contacts,
    thinning_pays,
    write_diaries,
)
from smoulder.simulate.recordings.engines.windowed import slide_window, window_arguments

MAX_PERIODS = 1e9
MAX_VISITS = 1e10
"""The most contacts that one run of the direct engine may pass over."""


@dataclass(frozen=True)
class Engine:
    """A kernel with the arrays of one set of contacts."""

    method: str
    plan: ReplaySettings
    kernel: Callable[..., None]
    arguments: tuple[Any, ...]

    def _records(self, outcomes: Array, curves: Array, log_rows: int = 0) -> RunRecords:
        points = self.plan.times.size
        changes, sums = np.zeros((2, points + 1), np.int64), np.zeros((4, points), np.int64)
        hits = np.zeros(self.plan.nodes, np.int64)
        return RunRecords(outcomes, changes, sums, hits, curves, np.empty((log_rows, 4)))

    def run(
        self, key: int, runs: range, outcomes: Array, curves: Array, advance: Advance
    ) -> tuple[Integers, Integers]:
        """Fill the rows `runs` of `outcomes` and `curves`, and return those runs' sums and hits."""
        hits = np.zeros(self.plan.nodes, np.int64)
        sums, lock = np.zeros((4, self.plan.times.size), np.int64), threading.Lock()

        def work(first: int, last: int, halt: Halt) -> None:
            records = self._records(outcomes[runs.start + first : runs.start + last], curves)
            self.kernel(key, runs.start + first, halt, self.plan, records, *self.arguments)
            with lock:
                np.add(sums, records.sums, out=sums)
                np.add(hits, records.hits, out=hits)

        run_all(work, len(runs), advance)
        return sums, hits

    def log(self, key: int, run: int, outcome: Array) -> Floats:
        """Do a run again, and return its infections."""
        records = self._records(
            outcome[None].copy(), np.empty((0, 0), np.int32), int(outcome[LOGGED])
        )
        run_all(
            lambda a, b, halt: self.kernel(key, run, halt, self.plan, records, *self.arguments), 1
        )
        return records.log


def _packed(rule: SI | Steps | SIR | SIS, clock: int) -> PackedRule:
    if isinstance(rule, SI):
        return PackedRule(probability("prob", rule.prob), 1, 0.0, True)
    if isinstance(rule, Steps):
        return PackedRule(1.0, rule.count, 0.0, True)
    if rule.gamma is None:
        return PackedRule(rule.beta, 1, 0.0, True)
    if clock != TIME and rule.gamma > 1:
        raise InputError(
            f"gamma = {rule.gamma:g} is a probability on the token and contact clocks: give a "
            "value from 0 to 1, or use the clock 'time', where it is a rate."
        )
    return PackedRule(rule.beta, 1, rule.gamma, isinstance(rule, SIR) or rule.gamma == 0)


def _periods(rule: Any, clock: int) -> Periods | None:
    """The periods of an SIR rule that has more than a constant rate of recovery."""
    if not isinstance(rule, SIR) or (rule.period is None and not rule.latent):
        return None
    if clock == CONTACT:
        raise InputError(
            "On the contact clock a node recovers only at its own contacts, so it has no period: "
            f"use {option('clock', 'time')}."
        )
    return pack_periods(rule, discrete=clock != TIME)


def _mean_infectious(rule: Any, clock: int) -> float:
    if not isinstance(rule, SIR):
        return math.inf
    period = rule.periods(discrete=clock != TIME)[1]
    return period if isinstance(period, float) else float(period.mean)


def choose_engine(contacts: Contacts, rule: Any, plan: ReplaySettings, method: str) -> Engine:
    """The engine that `method` names. ``"auto"`` is event-driven wherever that applies."""
    packed = None if isinstance(rule, WindowedRule) else _packed(rule, plan.clock)
    suits = packed and packed.steps == 1 and packed.immunising and plan.clock != CONTACT
    objection = "The event-driven engine does only SI and SIR, on the time and token clocks"
    method = choose_method(method, {"event-driven": None if suits else objection, "direct": None})
    if packed is None:
        return Engine("direct", plan, slide_window, window_arguments(contacts, rule, plan))
    times = np.array(contacts.times) if plan.clock == TIME else np.arange(1.0, len(contacts) + 1)
    fast, periods = method != "direct", plan.duration / plan.period
    most = MAX_PERIODS if fast else MAX_VISITS / len(contacts)
    if periods > most:
        raise LimitError(
            f"duration = {plan.duration:g} is {periods:.3g} periods of the data, past this "
            f"engine's limit of {most:.3g}: give a shorter one."
        )
    if fast:
        timeline, slots = as_slots(times)
        shared = packed, _periods(rule, plan.clock), timeline, failures_at(packed.beta)
        if thinning_pays(contacts, plan, packed.beta, _mean_infectious(rule, plan.clock)):
            return Engine(
                method, plan, leap_through_contacts, (*shared, write_diaries(contacts, slots))
            )
        return Engine(method, plan, follow_infections, (*shared, index_contacts(contacts, slots)))
    ends = np.column_stack([contacts.first, contacts.second]).astype(np.int64)
    return Engine(
        "direct", plan, pass_over_contacts, (packed, _periods(rule, plan.clock), times, ends)
    )
