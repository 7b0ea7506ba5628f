"""Choosing the engine of a replay, and arranging the contacts for it."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from smoulder._arrays import Array, Floats
from smoulder._checks import choose_method, probability
from smoulder._spelling import option
from smoulder.contacts import Contacts
from smoulder.errors import InputError, LimitError
from smoulder.rules.per_contact import SI, SIR, SIS, Recovering, Steps
from smoulder.rules.windowed import WindowedRule
from smoulder.simulate._kernels.periods import Periods, pack_periods
from smoulder.simulate._runs.engine import Engine
from smoulder.simulate.recordings.engines.direct import pass_over_contacts
from smoulder.simulate.recordings.engines.event_driven import follow_infections
from smoulder.simulate.recordings.engines.failures import failure_scale, failures_at
from smoulder.simulate.recordings.engines.index import NEIGHBOUR, index_contacts
from smoulder.simulate.recordings.engines.records import (
    CONTACT,
    TIME,
    PackedRule,
    ReplaySettings,
)
from smoulder.simulate.recordings.engines.slots import as_slots
from smoulder.simulate.recordings.engines.thinning import (
    leap_through_contacts,
    thinning_pays,
    write_diaries,
)
from smoulder.simulate.recordings.engines.windowed import slide_window, window_arguments

MAX_PERIODS = 1e9  # The most laps of periodic data that one event-driven run may last.
MAX_VISITS = 1e10
"""The most contacts that one run of the direct engine may pass over."""
_WEAK = 0.25
"""Below this chance for each contact, it pays to leap over the contacts that would fail."""
_ARRANGED: WeakKeyDictionary[Contacts, dict[tuple[int, str], Any]] = WeakKeyDictionary()


class Chances(NamedTuple):
    """Chances of infection that differ from contact to contact."""

    between: Callable[[Array, Array], Floats]
    """The chance for each of some infectors and their partners, given as positions."""
    ceiling: float
    """None is higher than this."""


def _packed(rule: SI | Steps | SIR | SIS, clock: int) -> PackedRule:
    if isinstance(rule, SI):
        return PackedRule(probability("prob", rule.prob), 1, 0.0, True)
    if isinstance(rule, Steps):
        return PackedRule(1.0, rule.count, 0.0, True)
    if rule.gamma is None:
        return PackedRule(rule.beta, 1, 0.0, isinstance(rule, SIR))
    if clock != TIME and rule.gamma > 1:
        raise InputError(
            f"gamma = {rule.gamma:g} is a probability on the token and contact clocks: give a "
            "value from 0 to 1, or use the clock 'time', where it is a rate."
        )
    return PackedRule(rule.beta, 1, rule.gamma, isinstance(rule, SIR) or rule.gamma == 0)


def _periods(rule: Any, clock: int) -> Periods | None:
    """A rule's latent and infectious periods, or None if it needs only a rate of recovery."""
    if not isinstance(rule, Recovering) or (rule.period is None and not rule.latent):
        return None
    if clock == CONTACT:
        raise InputError(
            "On the contact clock a node recovers only at its own contacts, so it has no period: "
            f"use {option('clock', 'time')}."
        )
    return pack_periods(rule, discrete=clock != TIME)


def mean_periods(rule: Any, clock: int) -> tuple[float, float]:
    """The mean latent and infectious period. A law with no finite mean gives its median."""
    if not isinstance(rule, Recovering):
        return 0.0, math.inf
    latent, infectious = (
        law if isinstance(law, float) else law.mean if law.mean < math.inf else law.quantile(0.5)
        for law in rule.periods(discrete=clock != TIME)
    )
    return float(latent), float(infectious)


def engine_method(rule: Any, clock: int, method: str) -> str:
    """The method that `method` stands for. ``"auto"`` is event-driven wherever that applies."""
    packed = None if isinstance(rule, WindowedRule) else _packed(rule, clock)
    suits = packed and packed.steps == 1 and packed.immunising and clock != CONTACT
    objection = "The event-driven engine does only SI and SIR, on the time and token clocks"
    weak = isinstance(rule, SIS) and clock == TIME and (rule.beta or 0) < _WEAK
    thinned = None if weak else f"Only SIS on the time clock is thinned, at a beta below {_WEAK}"
    objections = {"event-driven": None if suits else objection, "thinned": thinned, "direct": None}
    return choose_method(method, objections)


def lap_limit(contacts: Contacts, method: str) -> float:
    """The most times that one run may go through the data, when time is periodic."""
    return MAX_VISITS / len(contacts) if method != "event-driven" else MAX_PERIODS


def _arranged(contacts: Contacts, key: tuple[int, str], arrange: Callable[[], Any]) -> Any:
    """Contacts in the form that an engine needs, made once for as long as they exist."""
    kept = _ARRANGED.setdefault(contacts, {})
    if key not in kept:
        kept[key] = arrange()
    return kept[key]


def _event_driven(
    contacts: Contacts, rule: Any, plan: ReplaySettings, times: Floats, chances: Chances | None
) -> Engine:
    packed = _packed(rule, plan.clock)
    timeline, slots = _arranged(contacts, (plan.clock, "slots"), lambda: as_slots(times))
    beta, varying = packed.beta if chances is None else chances.ceiling, np.zeros(0)
    shared = packed, _periods(rule, plan.clock), timeline, failures_at(beta)
    by_node = thinning_pays(contacts, plan, beta, mean_periods(rule, plan.clock)[1])
    arrange = write_diaries if by_node else index_contacts
    table = _arranged(contacts, (plan.clock, arrange.__name__), lambda: arrange(contacts, slots))
    if chances is not None:
        owners = np.repeat(np.arange(contacts.nodes), np.diff(table.starts))
        partners = table.meetings[: owners.size, 0] if by_node else table.links[:, NEIGHBOUR]
        each = chances.between(owners, partners)
        varying = each / (beta or 1) if by_node else failure_scale(each)
    kernel = leap_through_contacts if by_node else follow_infections
    return Engine("event-driven", kernel, (*shared, table, varying))


def choose_engine(
    contacts: Contacts, rule: Any, plan: ReplaySettings, method: str, chances: Chances | None
) -> Engine:
    """The engine that `method` names, with the contacts arranged for it."""
    method = engine_method(rule, plan.clock, method)
    if isinstance(rule, WindowedRule):
        return Engine(method, slide_window, window_arguments(contacts, rule, plan))
    times = np.array(contacts.times) if plan.clock == TIME else np.arange(1.0, len(contacts) + 1)
    if (laps := plan.duration / plan.period) > (most := lap_limit(contacts, method)):
        raise LimitError(
            f"duration = {plan.duration:g} is {laps:.3g} periods of the data, past this "
            f"engine's limit of {most:.3g}: give a shorter one."
        )
    if method == "event-driven":
        return _event_driven(contacts, rule, plan, times, chances)
    ends, each = (
        np.column_stack([contacts.first, contacts.second]).astype(np.int64),
        np.zeros((0, 2)),
    )
    if chances is not None:
        each = np.column_stack([chances.between(*ends.T), chances.between(*ends.T[::-1])])
    shared = _packed(rule, plan.clock), _periods(rule, plan.clock)
    ceiling = 1.0 if method == "direct" else shared[0].beta if chances is None else chances.ceiling
    leaps = float(ceiling), failures_at(ceiling)
    return Engine(method, pass_over_contacts, (*shared, times, ends, each, *leaps))
