"""The report's section on cascades: the share ρ_f of adoptions due to noise, by window.

It follows Fig. 1(c, d) of Unicomb, Iñiguez, Gleeson and Karsai (2021).
"""

import math

import numpy as np
import pandas as pd

import smoulder as sm
from smoulder import simulate
from smoulder._plots import panels
from smoulder._units import readable, scale_for
from smoulder.contacts import Contacts
from smoulder.contacts.observation import period
from smoulder.solvers.recordings.measurements import Measurements
from smoulder.validation.analysis.wording import with_error
from smoulder.validation.page import Plot, Section

TITLE = "Threshold cascades and the window"
FEWEST_NODES = 10
"""With fewer nodes than this, the section is left out."""
_THRESHOLD, _NOISE, _CUTOFF = 0.15, 2e-4, 0.4
"""The paper's values. Its noise and its rate of 1 are taken per mean gap."""
_STEPS = 1.6e7
"""About how many contacts may enter or leave the window, over all the runs at one point."""


def _point(contacts: Contacts, rule: sm.RelativeThreshold, rng: np.random.Generator) -> list[float]:
    """ρ_f, its error and the runs behind it. Two trial runs tell how many can be afforded."""
    trial = simulate.replay(contacts, rule, duration=0, cutoff=_CUTOFF, runs=2, rng=rng)
    periods = min(float(trial.cutoff_times.mean()) / period(contacts), _CUTOFF * contacts.nodes)
    runs = int(np.clip(_STEPS / (2 * len(contacts) * (periods + 1)), 6, 400))
    found = simulate.replay(contacts, rule, duration=0, cutoff=_CUTOFF, runs=runs, rng=rng)
    return [found.rho_f, found.rho_f_stderr, runs]  # type: ignore[list-item]


def _finding(table: pd.DataFrame, unit: str | None) -> str:
    best, last = table.loc[table.rho_f.idxmin()], table.iloc[-1]
    if best.rho_f + 3 * best.stderr > 0.9:
        return "At every window the noise does nearly all the infecting: there is no cascade."
    text = (
        f"ρ_f is lowest, {with_error(best.rho_f, best.stderr)}, at a window of "
        f"{readable(best.window, unit, 2)}: there the contacts do the most to spread it."
    )
    if last.rho_f - best.rho_f > 3 * math.hypot(last.stderr, best.stderr):
        return f"{text} Longer windows slow the cascade again, as the network turns static."
    return f"{text} The longest window is not clearly slower than that."


def cascade_section(found: Measurements, rng: np.random.Generator) -> Section:
    """Run the relative threshold at a range of windows, on the data and at Poisson times."""
    events, mean_gap = found.events, found.mean_gap
    if events.nodes < FEWEST_NODES:
        raise sm.InputError(f"A cascade needs {FEWEST_NODES} nodes, and there are {events.nodes}.")
    if not mean_gap > 0:
        raise sm.InputError("No link has two events, so there is no mean gap to set the rates by.")
    loop = period(events)
    affordable = -math.log1p(-_CUTOFF) * mean_gap / loop * 2 * len(events) / _STEPS
    noise = max(_NOISE, float(f"{affordable:.1g}"))
    if noise > 100 * _NOISE:
        raise sm.LimitError("It would take too long here: use `smoulder replay` at each window.")
    rows = []
    for window in np.geomspace(1e-4 * mean_gap, 10 * loop, 12):
        rule = sm.RelativeThreshold(_THRESHOLD, window, noise / mean_gap, 1 / mean_gap)
        null = simulate.shuffle(events, "poisson", rng=rng)
        rows.append([window, *_point(events, rule, rng), *_point(null, rule, rng)])
    names = ["rho_f", "stderr", "runs"]
    table = pd.DataFrame(rows, columns=["window", *names, *(f"poisson_{name}" for name in names)])
    figure, (ax,) = panels(width=6.8, height=3.8)
    scale, unit = scale_for(mean_gap, events.unit)
    for prefix, label, style in (("", "data", "ko-"), ("poisson_", "Poisson times", "C0s--")):
        values, errors = table[f"{prefix}rho_f"], table[f"{prefix}stderr"]
        ax.errorbar(table.window / scale, values, 2 * errors, fmt=style, markersize=4, label=label)
    ax.axvline(mean_gap / scale, color="0.7", lw=0.8, label="mean gap")
    ax.set(
        xlabel=f"window η, in {unit}" if unit else "window η",
        ylabel=r"$\rho_f$",
        xscale="log",
        yscale="log",
    )
    ax.legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
    runs = table[["runs", "poisson_runs"]].to_numpy()
    caption = (
        f"{_finding(table, events.unit)} Each point has {runs.min()} to {runs.max()} runs, and "
        "bars are two standard errors. Each Poisson point has one shuffle of its own."
    )
    introduction = (
        f"A person adopts once {_THRESHOLD:.0%} of their events in the last window η were with "
        f"adopters, at the rate 1 per mean gap ({readable(mean_gap, events.unit)}), and otherwise "
        f"by noise at {noise:g} per mean gap. ρ_f is the share of adoptions owed to noise when "
        f"{_CUTOFF:.0%} have adopted: near 1 the contacts do nothing, and near 0 they carry a "
        "cascade. Time is periodic, with a random start, as in Fig. 1(c, d) of Unicomb et al. "
        "(2021)."
    )
    if noise > _NOISE:
        introduction += f" The noise is above the paper's {_NOISE:g}, to keep the runs short."
    plot = Plot("cascade_windows", "ρ_f against the window", caption, figure, table)
    return Section(TITLE, introduction, [plot], folded=True)
