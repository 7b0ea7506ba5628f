"""The paper's Figs. 1 to 5, from a user's file or a generated day. Fig. 6 is Fig. 4 on others."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

import smoulder as sm
from smoulder import solvers
from smoulder._plots import literal, panels
from smoulder.solvers.change_points.order import MarkovOrder
from smoulder.solvers.change_points.results import Segmentation
from smoulder.validation.analysis.change_points import mixing, networks, order_table, overview
from smoulder.validation.checks import holds
from smoulder.validation.page import Finding, Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.change_points import agreement, drawing, school_day, verdicts


@dataclass(frozen=True)
class _Source:
    """What a set of contacts is called, and the rules with which outbreaks are run on it."""

    name: str
    rules: tuple[sm.SIR, sm.SIS]


_HIGH_SCHOOL = _Source("High school", (sm.SIR(0.41, 0.005), sm.SIS(0.61, 0.03)))
_PAPER_S_FILES = {
    (126, 1709): _HIGH_SCHOOL,
    (242, 8317): _Source("Primary school", (sm.SIR(0.9, 0.001), sm.SIS(0.84, 0.01))),
    (75, 1139): _Source("Hospital", (sm.SIR(0.001, 0.0), sm.SIS(0.81, 0.015))),
}
"""The paper's data by their nodes and pairs, with the rates in its captions."""


def _orders(source: _Source, stationary: MarkovOrder, fit: Segmentation) -> Iterator[Item]:
    table, title = order_table(fit), "The best models"
    found = f"order {stationary.order} without change points and order {fit.order} with them"
    text = f"{source.name}: {found}. {fit.note or ''}"
    yield Finding(title, text.strip(), table, "segment-orders")
    if source is _HIGH_SCHOOL:
        yield holds(
            "On the high school we get the paper's results: order 0 without change points, order 1"
            " with them, and change points favoured at every order.",
            (stationary.order, fit.order) == (0, 1) and (table.log_odds > 0).all(),
            f"{found}; the log odds are at least {table.log_odds.min():,.1f}",
            table,
        )
    figure, (ax,) = panels(width=6.4)
    stationary.plot(ax).set_ylabel("log probability of the order")
    caption = (
        f"How probable each order is if the pattern never changes, given {len(fit.contacts):,}"
        f" contacts on {fit.contacts.pairs:,} pairs. Order {stationary.order} is the most probable."
    )
    title = "Fig. 1: the order, without change points"
    yield Plot("segment-fig1", title, caption, figure, stationary.to_frame())
    yield overview(fit, "segment-fig3", "Fig. 3: change points, and the evidence by order")


def _sequences(context: Context, size: int) -> int:
    """How many sequences are generated from each model with change points."""
    most = context.size(200 if context.data else 32, 400)
    return min(max(context.size(6_000_000, 9_000_000) // size, 12), most)


def _outbreaks(
    context: Context, source: _Source, stationary: MarkovOrder, fit: Segmentation
) -> tuple[list[Item], list[verdicts.Verdict]]:
    data, rules, rng = fit.contacts, source.rules, context.rng
    count, times = _sequences(context, len(data)), agreement.sampled_times(data)
    fewer = max(count // 4, 12)  # These models miss by far more than their noise.
    observed = agreement.infected(data, [data] * count, rules, rng, runs=4 * agreement.RUNS)
    without = agreement.model_outbreaks(data, observed, stationary, rules, fewer, rng)
    changing = agreement.model_outbreaks(data, observed, fit, rules, count, rng)
    first = (
        "Outbreaks from the first person in the data, on the data and on sequences generated from"
        " the fit at each order. A contact infects with probability β, and each of its two people"
        " recovers with probability γ: for good in SIR, and to be susceptible again in SIS. Curves"
        f" are means of {agreement.RUNS} outbreaks on each of {fewer} sequences, and bands are"
        " standard errors."
    )
    second = (
        f"As Fig. 2, on {count} sequences from each model with change points. The grey lines are"
        f" the change points of the best order, {fit.order}."
    )
    third = (
        "The gap between a model's curve and the data's in Figs. 2 and 4: their root mean square"
        " difference, over the root mean square of the data's curve. Bars are standard errors. A"
        f" model matches if its gap is under {verdicts.CLOSE:.0%} for both SIR and SIS. A"
        " difference counts only if it is over three standard errors. An order is better than the"
        " one before if its gap is smaller, and no better if it closes less than"
        f" {verdicts.GAIN:.0%} of the gap."
    )
    uncut = drawing.outbreak_curves(times, observed, without, rules, fit.change_points[:0])
    cut = drawing.outbreak_curves(times, observed, changing, rules, fit.change_points)
    gaps = drawing.outbreak_gaps([without, changing], rules)
    items: list[Item] = [
        Plot("segment-fig2", "Fig. 2: outbreaks without change points", first, *uncut),
        Plot("segment-fig4", "Fig. 4: outbreaks with change points", second, *cut),
        Plot("segment-gaps", "How far the outbreaks are from the data's", third, *gaps),
    ]
    matched = verdicts.outbreaks(without.gaps, changing.gaps, fit.order)
    return items, [matched, verdicts.improvement(changing.gaps)]


def _printed_rule(context: Context, data: sm.Contacts) -> Finding:
    """What the high school's SIR does if everyone may recover at every contact."""
    rules, times = _HIGH_SCHOOL.rules[:1], agreement.sampled_times(data)
    curve = agreement.infected(data, [data] * 12, rules, context.rng, clock="token")[0].mean(0)
    return Finding(
        "The recovery rule as the paper prints it",
        "The paper's text lets every infected person recover at every contact, and its captions say"
        " that the outbreaks span the data. With that rule, the mean number infected in SIR stays"
        f" below 0.5 after {times[curve >= 0.5].max():,} of the {len(data):,} contacts. So our"
        " figures let only the two people of each contact recover.",
    )


def _blocks(context: Context, fit: Segmentation) -> Iterator[Item]:
    title = "Fig. 4, below: the network in each segment"
    try:
        blocks = fit.blocks(rng=context.rng)
    except sm.LimitError as error:
        yield Finding(title, f"Left out. {error}")
        return
    yield networks(fit, blocks, "segment-fig4-networks", title)
    yield mixing(fit, "segment-fig4-mixing", blocks)


def _waiting(
    context: Context, stationary: MarkovOrder, fit: Segmentation
) -> tuple[Plot, verdicts.Verdict]:
    without, changing = (
        agreement.waiting_table(fit.contacts, model, context.rng) for model in (stationary, fit)
    )
    caption = (
        "The number of contacts from one meeting of a pair to its next, in the data and in"
        " sequences generated from the fit at each order. A model matches if it stays in the grey"
        f" band, within a factor of {verdicts.FACTOR} of the data, in every bin that holds at least"
        f" {agreement.FEWEST_WAITS} of the data's waits. The best order is {stationary.order}"
        f" without change points, and {fit.order} with them."
    )
    drawn = drawing.waiting_times([without, changing], np.diff(fit.bounds).mean())
    verdict = verdicts.waiting(without, changing, (stationary.order, fit.order))
    return Plot("segment-fig5", "Fig. 5: waiting times", caption, *drawn), verdict


def _labelled(item: Item, source: str) -> Item:
    """A figure names its contacts in the picture itself, so that its PDF does too."""
    if not isinstance(item, Plot):
        return item
    item.figure.suptitle(literal(source), fontweight="bold")
    return replace(item, title=f"{item.title} ({source})")


def figures(context: Context) -> Iterator[Item]:
    if context.data is None:
        data, source = school_day.school_day(), replace(_HIGH_SCHOOL, name="Generated school day")
    else:
        data = sm.read_contacts(context.data)
        other = replace(_HIGH_SCHOOL, name=context.data.name)
        source = _PAPER_S_FILES.get((data.nodes, data.pairs), other)
    stationary, fit = solvers.markov_order(data), solvers.segment(data, rng=context.rng)
    outbreaks, on_outbreaks = _outbreaks(context, source, stationary, fit)
    waiting, on_waiting = _waiting(context, stationary, fit)
    items = [*_orders(source, stationary, fit), *outbreaks, *_blocks(context, fit), waiting]
    yield from (_labelled(item, source.name) for item in items)
    if source is _HIGH_SCHOOL:
        yield _printed_rule(context, data)
    if context.data is None:
        yield Finding(
            "The paper's figures are drawn from a generated school day",
            f"{school_day.DESCRIPTION} The day follows the paper's model, so it shows what"
            " agreement looks like, and says nothing of real contacts. For those, run smoulder"
            " validate --only segment --data FILE.",
        )
        yield from verdicts.untested()
        return
    on_orders = [verdicts.evidence(stationary.order, fit), verdicts.row_order(fit)]
    yield from verdicts.claims(source.name, [*on_orders, *on_outbreaks, on_waiting])
