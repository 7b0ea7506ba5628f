"""What the solved and the simulated cascades and edge states share."""

import math
import numbers
from typing import TYPE_CHECKING, Any

import numpy as np

from smoulder._checks import integer, number, pairing, positive, shown
from smoulder._plots import axes
from smoulder.errors import InputError
from smoulder.links.markov_walk import MarkovWalk
from smoulder.rules import windowed

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_STATES = 2_000
NO_START = "With no noise and no sources nobody is ever infected, so the cutoff is never reached."

_LINKS = ("Renewal", "Bursts", "MarkovWalk")


def check_link(link: Any) -> None:
    """Refuse a link process that has no edge states."""
    if type(link).__name__ not in _LINKS:
        raise InputError(f"{shown(link)} has no edge states: give Renewal(gaps) or a MarkovWalk.")
    if getattr(link, "memory", 0):
        raise InputError(
            f"memory = {link.memory:g}, but edge states need independent gaps: use Renewal(gaps)."
        )


def check_model(question: str, link: Any, rule: Any) -> None:
    """Refuse a link process and a rule that make no cascade."""
    if type(link).__name__ == "Bursts":
        check_link(link)
        if isinstance(rule, windowed.WindowedRule):
            return
    pairing(question, link, rule, {"Renewal": windowed.NAMES, "MarkovWalk": windowed.NAMES})


def check_states(link: Any, window: Any, states: Any) -> tuple[float, int]:
    """The window and the last state of ``edge_states``. A walk needs neither."""
    check_link(link)
    walk = isinstance(link, MarkovWalk)
    if window is None and not walk:
        raise InputError("window is missing: give the time for which an event counts.")
    if states is None:
        states = len(link.mu) - 1 if walk else 10
    return (
        1.0 if window is None else positive("window", window),
        integer("states", states, least=0, most=MAX_STATES),
    )


def check_cutoff(cutoff: Any) -> float:
    """ρ_c, strictly between 0 and 1."""
    if not 0 < number("cutoff", cutoff) < 1:
        raise InputError(f"cutoff = {cutoff} must be a share of the nodes, above 0 and below 1.")
    return float(cutoff)


def source_share(sources: Any, cutoff: float) -> float:
    """The share of nodes infected at t = 0."""
    if sources is None:
        return 0.0
    if not isinstance(sources, numbers.Real) or not 0 <= number("sources", sources) < cutoff:
        raise InputError(
            f"sources = {shown(sources)} must be the share of nodes infected at t = 0, from 0 to "
            f"below the cutoff of {cutoff:g}. Only a simulation on a given graph takes labels."
        )
    return float(sources)


def never_starts(rule: Any, sources: float) -> bool:
    """Whether nothing can infect the first node."""
    totals = np.arange(MAX_STATES + 1.0)
    return not sources and not rule._rates(0 * totals, totals).any()


def noise_time(noise: float, cutoff: float, sources: float) -> float:
    """The time in which noise alone reaches the cutoff (Unicomb et al., 2021, Eq. 15)."""
    return (math.log1p(-sources) - math.log1p(-cutoff)) / noise if noise else math.inf


def plot_states(states: Any, ax: "Axes | None", style: str, suffix: str) -> "Axes":
    """Draw E_j, μ_j and ν_j against j, on a logarithmic scale."""
    ax = axes(ax)
    for colour, (name, label) in enumerate(
        (("E", "$E_j$"), ("mu", r"$\mu_j$"), ("nu", r"$\nu_j$"))
    ):
        values = np.array(getattr(states, name), float)
        values[values <= 0] = np.nan
        ax.plot(values, style, color=f"C{colour}", label=label + suffix)
    ax.set(xlabel="edge state $j$", ylabel="probability, or rate", yscale="log")
    return ax
