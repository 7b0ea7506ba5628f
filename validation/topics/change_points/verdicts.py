"""The paper's claims about real contacts, and the criterion by which each is judged."""

from collections.abc import Iterator

import pandas as pd

from smoulder.solvers.change_points.results import Segmentation
from smoulder.validation.claims import CHANGE_POINTS_PAPER, Claim
from smoulder.validation.topics.change_points.agreement import (
    ORDERS,
    Gaps,
    all_hold,
    worst_factor,
)

CLOSE = 0.1
"""Outbreaks agree if the gap between their curves is below this."""
FACTOR = 2
"""Waiting times agree if model and data are within this factor in every bin."""
GAIN = 0.1
"""An order is no better than the one before if it surely closes less than this share of the gap."""

Verdict = tuple[bool | None, str]

_CLAIMS = {
    "Real contacts favour change points at every order, and show memory only once those are"
    " allowed.": "segment-fig3",
    "That memory belongs to the contacts, and not to how the file lists them.": "segment-orders",
    "Outbreaks on real contacts are matched with change points, and at no order without them.": (
        "segment-fig4"
    ),
    "With change points, the outbreaks agree better at each higher order.": "segment-gaps",
    "The best model matches the real waiting times at all time scales.": "segment-fig5",
}


def _simulated(holds: bool | None, text: str) -> Verdict:
    return holds, text + " Too close to call." * (holds is None)


def evidence(stationary_order: int, fit: Segmentation) -> Verdict:
    favoured = int((fit.orders["log_odds"] > 0).sum())
    return (
        favoured == len(fit.orders) and stationary_order == 0 < fit.order,
        f"change points win at {favoured} of {len(fit.orders)} orders. The best order is"
        f" {stationary_order} without them and {fit.order} with them.",
    )


def row_order(fit: Segmentation) -> Verdict:
    if fit.order == 0:
        return None, "the best order is 0, so there is no memory to test."
    if fit.shuffled_order is None:
        return True, "hardly any contacts share a timestamp, so their times fix their order."
    return (
        fit.shuffled_order > 0,
        f"order {fit.order} wins as the rows are listed, and order {fit.shuffled_order} once rows"
        " with the same timestamp are shuffled.",
    )


def outbreaks(stationary: list[Gaps], changing: list[Gaps], order: int) -> Verdict:
    """The best model is close for both rules, and no stationary one is."""
    matched = [all_hold(rule.at(n).below(CLOSE) for rule in stationary) for n in ORDERS]
    missed = [None if match is None else not match for match in matched]
    sir, sis = (rule.at(order) for rule in changing)
    least = min(max(rule.values[n] for rule in stationary) for n in ORDERS)
    return _simulated(
        all_hold([sir.below(CLOSE), sis.below(CLOSE), *missed]),
        f"the best model is off by {sir.value:.0%} (SIR) and {sis.value:.0%} (SIS); without change"
        f" points, by {least:.0%} or more. A match is under {CLOSE:.0%}.",
    )


def _better(gaps: Gaps, order: int) -> bool | None:
    if gaps.excess(order, 1).below(0):
        return True
    return False if gaps.excess(order, 1 - GAIN).below(0) is False else None


def improvement(changing: list[Gaps]) -> Verdict:
    """For both rules, each order's gap is below that of the order before."""
    sir, sis = (", ".join(f"{100 * gap:.1f}" for gap in rule.values) for rule in changing)
    return _simulated(
        all_hold(_better(rule, n) for rule in changing for n in ORDERS[1:]),
        f"at orders 0 to {ORDERS[-1]} the outbreaks are off by {sir}% (SIR) and by {sis}% (SIS).",
    )


def waiting(stationary: pd.DataFrame, changing: pd.DataFrame, orders: tuple[int, int]) -> Verdict:
    """The best model is within `FACTOR` of the data in every bin that counts."""
    without, best = worst_factor(stationary, orders[0]), worst_factor(changing, orders[1])
    if without is None or best is None:
        return None, "too few pairs meet twice for their waiting times to be compared."
    return _simulated(
        best.below(FACTOR),
        f"it is off by a factor of up to {best.value:.1f}, against {without.value:.1f} without"
        f" change points. A match is under {FACTOR}.",
    )


def claims(source: str, verdicts: list[Verdict]) -> Iterator[Claim]:
    """The five claims, from the verdicts of this module's functions in their order."""
    for (claim, figure), (holds, text) in zip(_CLAIMS.items(), verdicts, strict=True):
        yield Claim(CHANGE_POINTS_PAPER, claim, holds, f"{source}: {text}", figure)


def untested() -> Iterator[Claim]:
    """The five claims when there are no real contacts."""
    reason = "This needs real contacts: give a file with --data. The figure shows a generated day."
    for claim, figure in _CLAIMS.items():
        yield Claim(CHANGE_POINTS_PAPER, claim, None, reason, figure)
