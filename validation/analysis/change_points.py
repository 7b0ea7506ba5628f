"""The part of a contact file's report on change points and Markov order."""

from typing import Any

import pandas as pd

from smoulder import solvers
from smoulder._plots import panels
from smoulder._runtime.streams import Rng, generator
from smoulder.contacts import Contacts
from smoulder.errors import LimitError
from smoulder.solvers.change_points.block_drawing import PANELS, draw_segments
from smoulder.solvers.change_points.blocks import Blocks
from smoulder.solvers.change_points.results import Segmentation
from smoulder.validation.analysis.fits import own_notes
from smoulder.validation.page import Finding, Item, Plot, Section

FEWEST = 100
"""With fewer contacts than this, the section is left out."""
MOST = 400_000
"""With more contacts than this, the section would take minutes, and is left out."""
_MOST_EXACT = 40_000
"""Up to this many contacts the best partition is found exactly, and past it by MCMC."""
_MOST_FOR_BLOCKS = 50_000
"""With more pairs than this, the search for blocks is too slow for a report."""

_KEYS = ("order", "change_points", "change_times", "log_odds", "stationary_p", "shuffled_order")

_TITLE = "Change points and memory"
_INTRODUCTION = (
    "The contacts are read as a sequence of pairs, and fitted by a Markov chain whose transition"
    " probabilities change abruptly (Peixoto and Gauvin, 2018). At order n the next pair depends on"
    " the last n. Only the order of the contacts counts, and not the time between them."
)


def order_table(fit: Segmentation) -> pd.DataFrame:
    """The evidence by order, with the number of change points."""
    return fit.orders.assign(change_points=fit.orders["change_points"].map(len))


def overview(fit: Segmentation, name: str, title: str) -> Plot:
    """The activity with the change points, and the evidence by order."""
    figure, (activity, evidence) = panels(2, width=8.4, height=2.7)
    fit.plot(activity).set_title("(a) Activity", loc="left")
    fit.plot_orders(evidence).set_title("(b) Evidence", loc="left")
    evidence.set_ylabel("log probability")
    for ax in (activity, evidence):
        ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=2, frameon=False, borderpad=0)
    caption = (
        f"(a) All {fit.tokens.size:,} contacts, and the times at which their pattern changes."
        " (b) The log probability of the contacts at each order, with that order's best change"
        " points and with none. Higher is better."
    )
    return Plot(name, title, caption, figure, order_table(fit))


def mixing(fit: Segmentation, name: str, blocks: Blocks | None = None) -> Plot:
    """How the mixing changes from segment to segment: between `blocks`, or the file's groups."""
    figure, (ax,) = panels(width=8.4, height=4.4)
    fit.plot_mixing(ax, groups=blocks).set_ylabel("group, or pair of groups")
    groups = "those in the file" if blocks is None else "the blocks that the block model found"
    caption = (
        f"The share of each segment's contacts within a group (above the line) and between two"
        f" (below it), for {fit.change_points.size + 1:,} segments. The groups are {groups}."
    )
    return Plot(name, "Mixing between groups", caption, figure, fit.mixing(blocks))


def networks(fit: Segmentation, blocks: Blocks, name: str, title: str) -> Plot:
    """The networks of the first segments, with each block in one place and one colour."""
    segments, count = fit.change_points.size + 1, blocks.sizes.size
    figure, (area,) = panels(width=9.5, height=4.2 if segments > 5 else 2.8)
    draw_segments(blocks.plot, segments, area)
    caption = (
        f"Who met whom in {min(segments, PANELS)} of {segments:,} segments. A block is a set of"
        " nodes that mix alike. A layered block model, which takes the blocks that describe the"
        f" contacts most briefly, found {count}. Each keeps its place and colour. Darker links had"
        f" more contacts, and pale people had none. {own_notes(blocks)}"
    )
    return Plot(name, title, caption.strip(), figure, blocks.to_frame())


def _group_items(fit: Segmentation, rng: Rng) -> list[Item]:
    """The mixing between the file's groups, or else between blocks, with their networks."""
    contacts, left_out = fit.contacts, "Mixing between groups: left out"
    if not fit.change_points.size:
        return [Finding(left_out, "There is only one segment.")]
    if contacts.groups:
        return [mixing(fit, "segment-mixing")]
    if contacts.pairs > _MOST_FOR_BLOCKS:
        reason = (
            f"The file names no groups, and finding them among over {_MOST_FOR_BLOCKS:,} pairs is"
            " slow: run smoulder segment --blocks on the file."
        )
        return [Finding(left_out, reason)]
    try:
        blocks = fit.blocks(rng=rng)
    except LimitError as error:
        return [Finding(left_out, f"The file names no groups. {error}")]
    if blocks.sizes.size == 1:
        return [Finding(left_out, f"The file names no groups. {own_notes(blocks)}")]
    drawn = networks(fit, blocks, "segment-blocks", "The groups that the contacts show")
    return [drawn, mixing(fit, "segment-mixing", blocks)]


def _verdict(fit: Segmentation) -> Finding:
    count, stationary = fit.change_points.size, int(fit.orders["log_stationary"].argmax())
    text = f"The best model has Markov order {fit.order} and no change point."
    if count:
        text = (
            f"The best model has Markov order {fit.order} and {count:,} change"
            f" point{'s' * (count > 1)}, with log odds of {fit.log_odds:,.1f} against a single"
            f" segment. Without change points the best order would be {stationary}."
        )
    if fit.proven:
        text += " The partition is proven to be the best."
    else:
        text += " The partition is the best that MCMC found, and is not proven to be the best."
    text = " ".join(filter(None, (own_notes(fit), text) if fit.doubted else (text, own_notes(fit))))
    return Finding("When the pattern changed", text, fit.to_frame(), "segments")


def _caution(fit: Segmentation) -> str | None:
    """The few words on the fit that the summary needs. The section has its whole note."""
    cautions = []
    if fit.doubted:
        cautions.append(
            "Do not report these changes as real, since contacts that merely tend to repeat can"
            f" look the same (stationary_p = {fit.stationary_p:.2g})."
        )
    elif fit.change_points.size:
        cautions.append("Long or bursty contacts can add change points.")
    if any(note.code == "order-without-memory" for note in fit.notes):
        cautions.append(f"Order {fit.order} is no sign of memory here.")
    elif fit.shuffled_order not in (None, fit.order):
        cautions.append(
            f"Order {fit.order} becomes {fit.shuffled_order} when rows with the same timestamp are"
            " shuffled."
        )
    return " ".join(cautions) or None


def change_point_section(contacts: Contacts, rng: Rng) -> tuple[Section, dict[str, Any]]:
    """The section, and its values for the summary. If it is left out, they hold only the note."""
    size = len(contacts)
    reason = None
    if size < FEWEST or contacts.pairs < 2:
        reason = f"This needs at least {FEWEST} contacts, on two pairs or more."
    elif size > MOST:
        reason = f"Past {MOST:,} contacts this takes minutes: run smoulder segment on the file."
    if reason is not None:
        section = Section(_TITLE, _INTRODUCTION, [Finding("Left out", reason)])
        return section, dict.fromkeys(_KEYS) | {"note": reason}
    method = "exact" if size <= _MOST_EXACT else "mcmc"
    random = generator(rng)
    fit = solvers.segment(contacts, method=method, chains=2, rng=random)
    items: list[Item] = [
        overview(fit, "change-points", "Change points, and the evidence by order"),
        _verdict(fit),
        *_group_items(fit, random),
    ]
    values = {
        "order": fit.order,
        "change_points": fit.change_points.tolist(),
        "change_times": [contacts.as_stamp(time) for time in contacts.times[fit.change_points]],
        "log_odds": fit.log_odds,
        "stationary_p": fit.stationary_p,
        "shuffled_order": fit.shuffled_order,
        "note": _caution(fit),
    }
    return Section(_TITLE, _INTRODUCTION, items), values
