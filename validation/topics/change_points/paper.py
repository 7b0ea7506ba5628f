"""The paper's Figs. 1 to 5, from real recordings or a generated day. Fig. 6 is Fig. 4 on others."""

import copy
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

import smoulder as sm
from smoulder import solvers
from smoulder._plots import literal, panels
from smoulder.solvers.change_points.order import MarkovOrder
from smoulder.solvers.change_points.results import Segmentation
from smoulder.validation.analysis.change_points import mixing, networks, order_table, overview
from smoulder.validation.checks import holds
from smoulder.validation.page import Finding, Item, Plot
from smoulder.validation.published import RECORDINGS
from smoulder.validation.topics import Context
from smoulder.validation.topics.change_points import agreement, drawing, school_day, verdicts


@dataclass(frozen=True)
class _Source:
    """What a set of contacts is called, and the rules with which outbreaks are run on it.

    `reach` tells how far the paper's claims extend to it, and `credit` whose it is.
    """

    name: str
    rules: tuple[sm.SIR, sm.SIS]
    reach: str = ""
    credit: str = ""


_SIMILAR = 'For this recording the paper shows only Fig. 6, and reports "very similar results".'
_FOREIGN = "This is not one of the paper's recordings, so the verdict is on the file alone."
_IN_THE_PAPER = {
    "high-school": ((sm.SIR(0.41, 0.005), sm.SIS(0.61, 0.03)), ""),
    "primary-school": ((sm.SIR(0.9, 0.001), sm.SIS(0.84, 0.01)), _SIMILAR),
    "hospital": ((sm.SIR(0.001, 0.0), sm.SIS(0.81, 0.015)), _SIMILAR),
}
"""The rates in the paper's captions."""

_PAPER_S_FILES = {
    (one.nodes, one.pairs): _Source(
        one.title, *_IN_THE_PAPER[name], f"The data are from {one.citation}, under {one.licence}."
    )
    for name, one in RECORDINGS.items()
}
"""The paper's recordings, which are known by their numbers of nodes and pairs."""

_HIGH_SCHOOL = _PAPER_S_FILES[RECORDINGS["high-school"].nodes, RECORDINGS["high-school"].pairs]

_LONGEST_NAME = 40
"""So many letters of a recording's name go into those of its figures, which must stay short."""


def _orders(source: _Source, stationary: MarkovOrder, fit: Segmentation) -> Iterator[Item]:
    table, title = order_table(fit), "The best models"
    found = f"order {stationary.order} without change points and order {fit.order} with them"
    text = f"{source.name}: {found}. {fit.note or ''} {source.credit}"
    yield Finding(title, text.strip(), table, "segment-orders")
    if source == _HIGH_SCHOOL:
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
        " difference counts only if it is over three standard errors. An order is better than"
        " order 0 if its gap is smaller, and no better if it closes less than"
        f" {verdicts.GAIN:.0%} of the gap."
    )
    fourth = (
        "A jump is the change in the slope of the data's curves in Fig. 4, from the 1% of the"
        " contacts before a time to the 1% after it. Jumps are ranked among those at all times, for"
        " SIR and SIS together. Change points coincide with jumps if their mean rank is higher than"
        f" in {1 - verdicts.CHANCE:.0%} of the positions to which they can be shifted together."
    )
    jumps = agreement.coincidence(times, observed.mean(1), fit.change_points)
    uncut = drawing.outbreak_curves(times, observed, without, rules, fit.change_points[:0])
    cut = drawing.outbreak_curves(times, observed, changing, rules, fit.change_points)
    gaps = drawing.outbreak_gaps([without, changing], rules)
    items: list[Item] = [
        Plot("segment-fig2", "Fig. 2: outbreaks without change points", first, *uncut),
        Plot("segment-fig4", "Fig. 4: outbreaks with change points", second, *cut),
        Plot("segment-gaps", "How far the outbreaks are from the data's", third, *gaps),
        Plot("segment-jumps", "Do change points mark jumps?", fourth, *drawing.jumps(jumps)),
    ]
    matched = verdicts.outbreaks(without.gaps, changing.gaps, fit.order)
    return items, [matched, verdicts.improvement(changing.gaps), verdicts.coincidence(jumps)]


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
        " sequences generated from the fit at each order. A bin counts if it holds at least"
        f" {agreement.FEWEST_WAITS} of the data's waits. The agreement is fair if the geometric "
        f"mean of the factors between model and data is under {verdicts.FACTOR} (the grey band) "
        f"and under that without change points, and no bin is off by {verdicts.GLARING}. The best "
        f"order is {stationary.order} without change points, and {fit.order} with them."
    )
    drawn = drawing.waiting_times([without, changing], np.diff(fit.bounds).mean())
    verdict = verdicts.waiting(without, changing, (stationary.order, fit.order))
    return Plot("segment-fig5", "Fig. 5: waiting times", caption, *drawn), verdict


def _row_order(fit: Segmentation) -> Iterator[Finding]:
    """Whether the memory survives shuffling tied rows. The paper makes no claim about this."""
    if fit.order and fit.shuffled_order is not None:
        yield Finding(
            "Does the memory belong to the contacts, or to how the file lists them?",
            f"Order {fit.order} wins as the rows are listed, and order {fit.shuffled_order} once"
            " rows with the same timestamp are shuffled. Their order is only that of the file.",
        )


def _labelled(item: Item, source: str, suffix: str) -> Item:
    """A figure names its contacts in the picture itself, so that its PDF does too."""
    if not isinstance(item, Plot | Finding):
        return item
    if isinstance(item, Plot):
        item.figure.suptitle(literal(source), fontweight="bold")
    names: dict[str, Any] = {"name": item.name and item.name + suffix}
    return replace(item, title=f"{item.title} ({source})", **names)


def _on_contacts(
    context: Context, data: sm.Contacts, source: _Source, suffix: str
) -> Iterator[Item]:
    """The figures and claims for one set of contacts. `suffix` ends the names of its files."""
    stationary, fit = solvers.markov_order(data), solvers.segment(data, rng=context.rng)
    outbreaks, on_outbreaks = _outbreaks(context, source, stationary, fit)
    waiting, on_waiting = _waiting(context, stationary, fit)
    items = [*_orders(source, stationary, fit), *outbreaks, *_blocks(context, fit), waiting]
    if source == _HIGH_SCHOOL:
        items.append(_printed_rule(context, data))
    yield from (_labelled(item, source.name, suffix) for item in [*items, *_row_order(fit)])
    if context.data:
        orders = [judge(stationary.order, fit) for judge in (verdicts.evidence, verdicts.memory)]
        found = [*orders, *on_outbreaks, on_waiting]
        unproven = "" if fit.proven else " Our change points are not proven to be the best."
        yield from verdicts.claims(source.name, suffix, source.reach + unproven, found)


def figures(context: Context) -> Iterator[Item]:
    if not context.data:
        day = _Source("Generated school day", _HIGH_SCHOOL.rules)
        yield from _on_contacts(context, school_day.school_day(), day, "")
        yield Finding(
            "The paper's figures are drawn from a generated school day",
            f"{school_day.DESCRIPTION} The day follows the paper's model, so it shows what"
            " agreement looks like, and says nothing of real contacts. For those, run smoulder"
            " validate --only segment --fetch.",
        )
        yield from verdicts.untested()
    for number, file in enumerate(context.data, 1):
        data = sm.read_contacts(file)
        other = _Source(file.name, _HIGH_SCHOOL.rules, _FOREIGN)
        source = _PAPER_S_FILES.get((data.nodes, data.pairs), other)
        words = re.findall("[a-z0-9]+", source.name.lower()[:_LONGEST_NAME])
        suffix = "-".join(["", str(number), *words]) if len(context.data) > 1 else ""
        # Each file starts from the same random numbers, so its results do not depend on the others.
        yield from _on_contacts(copy.deepcopy(context), data, source, suffix)
