"""The report's sections on what the data are, and on their burstiness and memory."""

import math
from functools import partial
from typing import cast

import numpy as np
import pandas as pd
from matplotlib.dates import num2date
from matplotlib.patches import StepPatch

from smoulder._plots import panels
from smoulder._units import WORDS, readable
from smoulder.contacts import Contacts
from smoulder.contacts.observation import merging_text
from smoulder.solvers.recordings.dar_fit import DARFit
from smoulder.solvers.recordings.measurements import Measurements
from smoulder.validation.analysis.wording import rounded, with_error
from smoulder.validation.page import Finding, Item, Plot, Section

_FEWEST_GAPS = 30
"""Fewer gaps than this support no statement on burstiness or memory."""


def _activity(contacts: Contacts) -> Plot:
    figure, (ax,) = panels(width=8.4, height=2.6)
    counts, edges, _ = cast(StepPatch, contacts.plot(ax).patches[0]).get_data()
    edges = np.array(num2date(edges)) if contacts.dated else edges / contacts.on_plot_axis(1.0)
    caption = (
        "Every fitted model takes this rate to be steady. Nights, weekends and trends are part of "
        "what they miss."
    )
    table = pd.DataFrame({"since": edges[:-1], "until": edges[1:], "contacts": counts})
    return Plot("activity", "Contacts over time", caption, figure, table)


def _degrees(found: Measurements) -> Plot:
    events = found.events
    degrees, counts = np.unique(found.degrees, return_counts=True)
    figure, (ax,) = panels(width=5.2, height=2.8)
    ax.step(degrees, np.cumsum(counts[::-1])[::-1] / events.nodes, ".-", where="pre")
    ax.set(xlabel="degree k", ylabel="share of people with k or more", yscale="log")
    caption = f"A person has {rounded(found.mean_degree)} distinct partners on average."
    nodes = pd.DataFrame(
        {
            "node": pd.Series([str(label) for label in events.labels], dtype=object),
            "degree": found.degrees,
            "events": np.bincount(np.append(events.first, events.second), minlength=events.nodes),
        }
    ).sort_values("events", ascending=False, kind="stable")
    busiest = ", ".join(f"{row.node} ({row.events:,})" for row in nodes.head(5).itertuples())
    caption += f" The busiest people, with their events: {busiest}. The table has everybody."
    return Plot("degrees", "Degrees", caption, figure, nodes)


def data_section(contacts: Contacts, found: Measurements) -> Section:
    """What was read, and what counts as an event."""
    text = (
        f"There are {len(contacts):,} contacts among {contacts.nodes:,} people and "
        f"{contacts.pairs:,} pairs. {merging_text(found.merge, contacts.unit)}"
    )
    if found.merge is not None:
        text += f" That leaves {len(found.events):,} events."
    unit = WORDS[contacts.unit] + "s" if contacts.unit else "the unit of the data"
    text += f" Times without a unit are in {unit}."
    return Section("The data", text, [_activity(contacts), _degrees(found)])


def burstiness_text(found: Measurements, poisson: Measurements) -> str:
    """How bursty the events are, in a sentence, given the same events at Poisson times."""
    value, error = found.burstiness, found.burstiness_stderr
    if found.gaps.size < _FEWEST_GAPS or math.isnan(error):
        return "There are too few gaps between events to say how bursty they are."
    excess = value - poisson.burstiness
    if abs(excess) < max(3 * math.hypot(error, poisson.burstiness_stderr), 0.02):
        kind = "not clearly bursty"
    elif excess < 0 and found.merge and found.mean_gap < 10 * found.merge:
        kind = "merged too coarsely to tell them from chance"
    elif excess < 0:
        kind = "more regular than chance"
    else:
        kind = "slightly bursty" if excess < 0.1 else "bursty" if excess < 0.3 else "very bursty"
    return (
        f"The events are {kind} (B = {with_error(value, error)}, against "
        f"{rounded(poisson.burstiness, 2)} with each link's events at Poisson times)."
    )


def _few_successions(found: Measurements) -> bool:
    return np.maximum(np.bincount(found.events.link_numbers) - 2, 0).sum() < _FEWEST_GAPS


def clear_memory(found: Measurements) -> float | None:
    """The memory coefficient, less its value with shuffled gaps; None if that may be chance."""
    excess = float(found.memory[0] - found.shuffled_memory[0])
    clear = abs(excess) > 3 * found.memory_stderr[0] and not _few_successions(found)
    return excess if clear else None


def memory_text(found: Measurements) -> str:
    """Whether gaps on a link remember the one before, in a sentence."""
    value, error = found.memory[0], found.memory_stderr[0]
    if _few_successions(found):
        return "There are too few successive gaps to measure their memory."
    if math.isnan(error):
        return "The gaps vary too little to measure their memory."
    numbers = (
        f"(M = {with_error(value, error)}, against {rounded(found.shuffled_memory[0], 2)} with "
        "each link's gaps in random order)"
    )
    if (excess := clear_memory(found)) is None:
        return f"Successive gaps on a link show no clear memory {numbers}."
    how = ("slightly " if abs(excess) < 0.1 else "") + ("more" if excess > 0 else "less")
    return f"Successive gaps on a link are {how} alike than chance {numbers}."


def _gaps(found: Measurements) -> Plot:
    figure, (ax,) = panels(width=5.2, height=3.4)
    found.plot(ax).legend()
    time = partial(readable, unit=found.events.unit)
    caption = (
        f"The {found.gaps.size:,} complete gaps have the mean {time(found.mean_gap)} and the "
        f"standard deviation {time(found.sd_gap)}. Long gaps seldom fit whole inside the "
        "observation. Allowing for those that it cut off, and counting none as longer than the "
        f"observation, the mean is {time(found.corrected_mean_gap)} and B is "
        f"{rounded(found.corrected_burstiness, 2)}. About {found.longer_gaps:.1%} of gaps are "
        "longer than any seen whole."
    )
    table = pd.DataFrame({"gap": found.gap_times, "survival": found.gap_survival})
    return Plot("gaps", "The gaps between a link's events", caption, figure, table)


def _memory(found: Measurements, dar: DARFit | None) -> Plot:
    table = found.to_frame()
    figure, (left, right) = panels(1, 2)
    left.errorbar(found.lags, found.memory, 2 * found.memory_stderr, fmt="o", label="measured")
    left.plot(found.lags, found.shuffled_memory, "--", label="gaps shuffled within links")
    left.set(xlabel="gaps apart, j", ylabel="memory coefficient $M_j$")
    right.plot(found.lags, found.autocorrelation, "o", label="measured")
    if dar is not None:
        table["dar_autocorrelation"] = dar.link.autocorrelation(found.lags)
        right.plot(found.lags, table.dar_autocorrelation, label=f"fitted DAR({dar.p})")
    right.set(
        xlabel=f"steps of {readable(found.step, found.events.unit, 6)} apart",
        ylabel="autocorrelation of presence",
    )
    for ax in (left, right):
        ax.axhline(0, color="0.7", lw=0.8, zorder=0)
        ax.legend()
    caption = (
        "Left: the correlation of gaps on one link, with two standard errors. Pooling busy and "
        "quiet links alone gives the dashed line. Right: the correlation of a link's presence, "
        "with runs not merged."
    )
    return Plot("memory", "Memory", caption, figure, table)


def _edge_states(found: Measurements, poisson: Measurements) -> Item:
    if found.window is None:
        reason = (
            "The mean gap is unknown, or too long against the observation, to serve as a window."
        )
        return Finding("Left out: edge states", reason)
    table = pd.DataFrame({"E": found.E, "mu": found.mu, "nu": found.nu, "poisson_E": poisson.E})
    text = (
        f"For a window of {readable(found.window, found.events.unit)}: the share E of the time "
        "that a link has j events in the last window, and its rates of stepping up (mu) and down "
        "(nu). The last column is E for the same events at Poisson times."
    )
    return Finding("Edge states", text, table.reset_index(names="j"), "edge_states", digits=3)


def timing_section(found: Measurements, poisson: Measurements, dar: DARFit | None) -> Section:
    """Burstiness, memory and edge states."""
    items: list[Item] = []
    if math.isnan(found.burstiness):
        items.append(Finding("Left out: the gaps", "There are under three gaps, or all are 0."))
    else:
        items += [_gaps(found), _memory(found, dar)]
    introduction = (
        f"{burstiness_text(found, poisson)} B runs from −1 for clockwork to 1 for extreme bursts. "
        "It pools all links, so it is 0 at Poisson times only if they are equally active. "
        + memory_text(found)
    )
    return Section(
        "Burstiness and memory", introduction, [*items, _edge_states(found, poisson)], folded=True
    )
