"""The paper's claims about real contacts, and the criterion by which each is judged."""

from collections.abc import Iterator
from typing import NamedTuple

import pandas as pd

from smoulder.solvers.change_points.results import Segmentation
from smoulder.validation.claims import CHANGE_POINTS_PAPER, Claim
from smoulder.validation.topics.change_points.agreement import (
    ORDERS,
    Coincidence,
    Gaps,
    all_hold,
    factors,
)

CLOSE = 0.1
"""Outbreaks agree very well if the gap between their curves is below this."""
GAIN = 0.1
"""An order is no better than order 0 if it surely closes less than this share of the gap."""
FACTOR, GLARING = 2, 10
"""Waiting times agree fairly if model and data are typically within the first factor, and nowhere
differ by the second, which would be plain on the paper's logarithmic axes."""
CHANCE = 0.05
"""Change points coincide with jumps if at most this share of their shifted copies do as well."""


class Verdict(NamedTuple):
    holds: bool | None
    evidence: str
    caveat: str = ""


_CLAIMS = {
    "A model without change points finds no memory in real contacts, and change points are "
    "favoured at every order.": ("segment-fig3", "Figs. 1 and 3"),
    "Once change points are allowed, real contacts typically show memory.": (
        "segment-fig3",
        "Introduction and Fig. 3",
    ),
    "Outbreaks on real contacts are matched with change points, and at no order without them.": (
        "segment-fig4",
        "Figs. 2 and 4",
    ),
    "With change points, order 0 matches the outbreaks worst, and higher orders do better.": (
        "segment-gaps",
        "Fig. 4",
    ),
    "Change points tend to coincide with abrupt changes in the rate of infection.": (
        "segment-jumps",
        "Figs. 4 and 6",
    ),
    "The best model agrees fairly with the real waiting times, across all time scales.": (
        "segment-fig5",
        "Fig. 5",
    ),
}
"""Each claim, with our figure and its place in the paper."""

_RULES = ("SIR", "SIS")


def _simulated(holds: bool | None, text: str, caveat: str = "") -> Verdict:
    return Verdict(holds, text + " Too close to call." * (holds is None), caveat)


def evidence(stationary_order: int, fit: Segmentation) -> Verdict:
    favoured = int((fit.orders["log_odds"] > 0).sum())
    return Verdict(
        favoured == len(fit.orders) and stationary_order == 0,
        f"the best order without change points is {stationary_order}, and change points win at"
        f" {favoured} of {len(fit.orders)} orders.",
    )


def memory(stationary_order: int, fit: Segmentation) -> Verdict:
    holds, caveats = fit.order > stationary_order, []
    if not holds:
        caveats.append('The paper says "typically", which one recording cannot refute.')
    if fit.order and fit.shuffled_order == 0:
        caveats.append("The memory goes once rows with the same timestamp are shuffled.")
    return Verdict(
        holds,
        f"the best order is {stationary_order} without change points and {fit.order} with them.",
        " ".join(caveats),
    )


def outbreaks(stationary: list[Gaps], changing: list[Gaps], order: int) -> Verdict:
    """It holds if the best model matches under both rules, and none without changes does."""
    matched = [all_hold(rule.at(n).below(CLOSE) for rule in stationary) for n in ORDERS]
    missed = [None if match is None else not match for match in matched]
    sir, sis = (rule.at(order) for rule in changing)
    least, closest = (
        min((max(rule.values[n] for rule in model), n) for n in ORDERS)
        for model in (stationary, changing)
    )
    holds = all_hold([sir.below(CLOSE), sis.below(CLOSE), *missed])
    caveat = "The first case and the rule of recovery are our reading of the paper."
    if not holds and closest[1] != order:
        caveat += f" Order {closest[1]}, which is not the best model, is within {closest[0]:.0%}."
    return _simulated(
        holds,
        f"the best model is off by {sir.value:.0%} (SIR) and {sis.value:.0%} (SIS); without change"
        f" points, by {least[0]:.0%} or more. A match is under {CLOSE:.0%}.",
        caveat,
    )


def _better(gaps: Gaps, order: int, than: int) -> bool | None:
    if gaps.excess(order, than).below(0):
        return True
    return False if gaps.excess(order, than, 1 - GAIN).below(0) is False else None


def improvement(changing: list[Gaps]) -> Verdict:
    """It holds if all higher orders beat order 0 under one rule, and none fails under either.

    The paper puts any gain beyond order 1 down to overfitting, so it claims no steady one.
    """
    beaten = [all_hold(_better(rule, n, 0) for n in ORDERS[1:]) for rule in changing]
    caveats = []
    for name, rule, verdict in zip(_RULES, changing, beaten, strict=True):
        level = [str(n) for n in ORDERS[2:] if not _better(rule, n, n - 1)]
        if verdict is None:
            caveats.append(f"For {name} the noise leaves the comparison open.")
        elif level:
            caveats.append(f"{name} gains nothing clear at order {' or '.join(level)}.")
    sir, sis = (", ".join(f"{100 * gap:.1f}" for gap in rule.values) for rule in changing)
    return _simulated(
        False if False in beaten else any(beaten) or None,
        f"at orders 0 to {ORDERS[-1]} the outbreaks are off by {sir}% (SIR) and by {sis}% (SIS).",
        " ".join(caveats),
    )


def coincidence(found: Coincidence | None) -> Verdict:
    """It differs if the jumps at the change points are no larger than those at other times."""
    if found is None:
        return Verdict(None, "there is no change point at which a jump could be measured.")
    return _simulated(
        True if found.p_value <= CHANCE else None if found.ranks.mean() > 0.5 else False,
        f"on average, the jump at a change point exceeds that at {found.ranks.mean():.0%} of all"
        f" times. Shifted along the data, the change points do as well in {found.p_value:.1%} of"
        f" their positions; at most {CHANCE:.0%} counts.",
        f"At {(found.ranks < 0.5).sum()} of {found.ranks.size} change points the jump is smaller"
        " than usual."
        if (found.ranks < 0.5).any()
        else "",
    )


def waiting(stationary: pd.DataFrame, changing: pd.DataFrame, orders: tuple[int, int]) -> Verdict:
    """It holds if the best model is mostly close, never far, and beats the one without changes."""
    without, best = factors(stationary, orders[0]), factors(changing, orders[1])
    if without is None or best is None:
        return Verdict(None, "too few pairs meet twice for their waiting times to be compared.")
    limit = min(FACTOR, without.typical.value)
    return _simulated(
        all_hold([best.typical.below(limit), best.worst.below(GLARING)]),
        f"it is typically off by a factor of {best.typical.value:.2f}, against"
        f" {without.typical.value:.2f} without change points.",
        f"For waits near {best.worst_wait:,.0f} contacts it is off by a factor of "
        f"{best.worst.value:.1f}. Without change points the worst factor is "
        f"{without.worst.value:.1f}.",
    )


def claims(source: str, suffix: str, reach: str, verdicts: list[Verdict]) -> Iterator[Claim]:
    """The claims on one recording, from the verdicts of this module's functions in their order.

    `suffix` ends the names of its figures. `reach` is added to the caveat of a claim that differs.
    """
    for (claim, (figure, where)), verdict in zip(_CLAIMS.items(), verdicts, strict=True):
        caveat = f"{verdict.caveat} {reach * (verdict.holds is False)}".strip()
        yield Claim(
            CHANGE_POINTS_PAPER,
            f"{claim[:-1]} ({source})." if suffix else claim,
            verdict.holds,
            f"{source}: {verdict.evidence}",
            figure + suffix,
            where,
            caveat or None,
        )


def untested() -> Iterator[Claim]:
    """The claims when there are no real contacts."""
    reason = (
        "This needs real contacts: add --fetch, or --data FILE. The figure shows a generated day."
    )
    for claim, (figure, where) in _CLAIMS.items():
        yield Claim(CHANGE_POINTS_PAPER, claim, None, reason, figure, where)
