"""What the solved and the simulated cascades and edge states share."""

import math
import numbers
from typing import TYPE_CHECKING, Any

import numpy as np

from smoulder._checks import integer, number, positive, shown
from smoulder._plots import axes, styled
from smoulder._spelling import given
from smoulder.errors import InputError
from smoulder.links.bursts import BurstyLink
from smoulder.links.markov_walk import MarkovWalk
from smoulder.notes import Note

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MAX_EDGE_STATES = 2_000
"""The last edge state that is ever listed. It is twenty times the mean count in a window of 100
gaps, the longest in Unicomb et al. (2021)."""

NO_START = Note(
    "cascade-never-starts",
    "With no noise and no sources nobody is ever infected, so the cutoff is never reached.",
)


def check_link(link: object) -> None:
    """Refuse a link process that has no edge states."""
    if not isinstance(link, BurstyLink | MarkovWalk):
        raise InputError(f"{shown(link)} has no edge states: give Renewal(gaps) or a MarkovWalk.")
    if isinstance(link, BurstyLink) and link.memory != 0:
        raise InputError(
            f"{given('memory', link.memory)}, but edge states need independent gaps: use "
            "Renewal(gaps)."
        )


def check_states(link: Any, window: Any, states: Any) -> tuple[float, int]:
    """The checked `window` and `states` of ``edge_states``. A `MarkovWalk` may omit both."""
    check_link(link)
    walk = isinstance(link, MarkovWalk)
    if window is None and not walk:
        raise InputError("window is missing: give the time for which an event counts.")
    if states is None:
        states = len(link.mu) - 1 if walk else 10
    return (
        1.0 if window is None else positive("window", window),
        integer("states", states, least=0, most=MAX_EDGE_STATES),
    )


def check_cutoff(cutoff: Any) -> float:
    """The share of nodes at which a cascade stops, which must be strictly between 0 and 1."""
    if not 0 < number("cutoff", cutoff) < 1:
        raise InputError(
            f"{given('cutoff', cutoff)} must be a share of the nodes, above 0 and below 1."
        )
    return float(cutoff)


def source_share(sources: Any, cutoff: float) -> float:
    """The share of nodes infected at t = 0."""
    if sources is None:
        return 0.0
    if not isinstance(sources, numbers.Real) or not 0 <= number("sources", sources) < cutoff:
        raise InputError(
            f"{given('sources', shown(sources))} must be the share of nodes infected at t = 0, "
            f"from 0 to below the cutoff of {cutoff:g}. Only a simulation on a given graph takes "
            "labels."
        )
    return float(sources)


def never_starts(rule: Any, sources: float) -> bool:
    """Whether nothing can infect the first node."""
    totals = np.arange(MAX_EDGE_STATES + 1.0)
    return not sources and not rule.rates(0 * totals, totals).any()


def noise_shares(
    noise: float, first: float, cutoff: float, t_c: Any, exposure: Any, last: float | None = None
) -> tuple[Any, Any]:
    """t_f and ρ_f (Unicomb et al., 2021, Eqs. 13 to 15), for one cascade or an array of them.

    The cascade goes from the share `first` of the nodes to `cutoff` in the time `t_c`, and
    `exposure` is ∫(1 − ρ) dt over that time. t_f is t_c over the time that noise alone would need.
    ρ_f is the share of the new infections that noise caused; sources are not infections. On a
    finite network the run stops at a whole node, at the share `last`. Both values are NaN where
    the cutoff is never reached, or is reached from the start.
    """
    if first >= cutoff or not np.isfinite(t_c).all():
        return t_c * math.nan, t_c * math.nan
    remaining = math.log1p(-cutoff) if cutoff < 1 else math.nan
    t_f = t_c * noise / (math.log1p(-first) - remaining)
    return t_f, noise * exposure / ((cutoff if last is None else last) - first)


def plot_states(states: Any, ax: "Axes | None", style: dict[str, Any]) -> "Axes":
    """Draw E_j, μ_j and ν_j against j, on a logarithmic scale. A label follows each one's name."""
    ax, suffix = axes(ax), f", {style['label']}" if style.get("label") else ""
    for colour, (name, label) in enumerate(
        (("E", "$E_j$"), ("mu", r"$\mu_j$"), ("nu", r"$\nu_j$"))
    ):
        values = np.array(getattr(states, name), float)
        values[values <= 0] = np.nan
        ax.plot(values, **styled(style | {"label": label + suffix}, color=f"C{colour}"))
    ax.set(xlabel="edge state $j$", ylabel="probability, or rate", yscale="log")
    return ax
