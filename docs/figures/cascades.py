"""The figures of the pages on cascades and on edge states."""

from matplotlib.axes import Axes

import smoulder as sm
from smoulder import simulate, solvers


def cascades(ax: Axes) -> None:
    link = sm.Renewal(sm.Gamma(mean=1, sd=10))
    rule = sm.AbsoluteThreshold(2, window=1, noise=2e-3)
    kinds = ("matched", "-", "matched edges"), ("walk", "--", "the paper's walk")
    for edges, style, label in kinds:
        solved = solvers.cascade(link, rule, 4, edges=edges)
        early = solved.times <= solved.t_c
        times, curve = [*solved.times[early], solved.t_c], [*solved.curve[early], 0.4]
        ax.plot(times, curve, style, label=f"{label}, t_c = {solved.t_c:.0f}")
    measured = simulate.cascade(link, rule, 4, nodes=50_000, runs=4, rng=1)
    shown = slice(None, None, -(len(measured.levels) // 20))
    label = f"simulated, t_c = {measured.t_c:.0f}"
    ax.plot(measured.level_times[shown], measured.levels[shown], "ko", ms=4, label=label)
    ax.axhline(0.4, color="grey", ls=":")
    ax.set(xlabel="time", ylabel="share of the nodes infected")
    ax.set_title("Bursty contacts, four neighbours and a threshold of two contacts")
    ax.legend(loc="lower right")


def renewal(ax: Axes) -> None:
    link, states = sm.Renewal(sm.Weibull(mean=1, sd=2)), range(7)
    bursty = solvers.edge_states(link, window=1, states=6)
    steady = solvers.edge_states(sm.Renewal(sm.Exponential(1)), window=1, states=6)
    measured = simulate.edge_states(link, window=1, states=6, rng=1)
    ax.bar(states, bursty.E, label="bursty gaps (Weibull, sd 2), solved")
    ax.plot(states, measured.E, "ko", ms=5, label="bursty gaps, simulated")
    ax.plot(states, steady.E, "C1s--", ms=4, label="no bursts (exponential gaps)")
    ax.set(xlabel="state j: events in the last window", ylabel="chance of the state, $E_j$")
    ax.set_title("One event in a window on average, with and without bursts")
    ax.legend(loc="upper right")
