"""Finite networks: the engines against each other, and Fig. 6."""

import itertools
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from smoulder import Bursts, Gamma, Network, simulate, solvers
from smoulder._plots import panels
from smoulder.networks.degrees import configuration_model
from smoulder.validation.checks import holds, samples_agree
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.bursts.models import (
    PROBABILISTIC,
    RULE_NAMES,
    TWO_STEP,
    paper_link,
)

NODES = 1_000


def engines(context: Context) -> Iterator[Item]:
    """Each fast engine against the direct one, on a graph with many short cycles."""
    runs, link = context.size(10_000, 1_000_000), Bursts(Gamma(1, 2), 0.3)
    for rule in TWO_STEP, PROBABILISTIC:
        direct, fast = (
            simulate.outbreak(link, rule, nx.wheel_graph(7), method=m, runs=runs, rng=context.rng)
            for m in ("direct", "auto")
        )
        yield samples_agree(
            f"For {RULE_NAMES[rule]} on a wheel of 7 nodes (gamma gaps, sd/mean = 2, M = 0.3), "
            f"the {fast.method} engine's time to the last node has the direct engine's law.",
            direct.samples,
            fast.samples,
        )


def _panel(
    ax: Axes, rule: Any, network: Network, memories: tuple[float, ...], runs: int, context: Context
) -> pd.DataFrame:
    """Simulated curves, the solved early growth, and the time to half as an inset."""
    inset, tables = ax.inset_axes((0.66, 0.17, 0.31, 0.33)), []
    for memory in memories:
        link = paper_link(1.5, memory)
        spread = simulate.outbreak(link, rule, network, runs=runs, rng=context.rng)
        times = np.linspace(0, 2 * spread.t_half, 25)
        infected = NODES * np.interp(times, spread.times, spread.curve)
        early = solvers.growth_rate(link, rule, network).asymptote(times)
        early[(early > NODES) | (times == 0)] = np.nan
        (line,) = ax.plot(times, early, lw=1, label=f"M = {memory:g}")
        ax.plot(times, infected, "o", ms=2.5, color=line.get_color())
        deviation = spread.t_half_stderr * runs**0.5
        inset.errorbar(memory, spread.t_half, deviation, fmt="o", ms=3, color=line.get_color())
        table = pd.DataFrame({"M": memory, "time": times, "simulated": infected, "solved": early})
        tables.append(table.assign(t_half=spread.t_half, t_half_stderr=spread.t_half_stderr))
    inset.set_title("T_half against M", fontsize="x-small", pad=2)
    inset.tick_params(labelsize="x-small")
    ax.set(xlabel="time t", ylabel="⟨I(t)⟩", yscale="log")
    ax.minorticks_off()
    return pd.concat(tables)


def finite_networks(context: Context) -> Iterator[Item]:
    """Fig. 6."""
    runs, memories = context.size((100, (0, 0.15, 0.3)), (5_000, (0, 0.1, 0.2, 0.3)))
    seed = int(context.rng.integers(2**32))
    networks = {
        "regular, k = 4": configuration_model(4, NODES, context.rng),
        "Erdős–Rényi, p = 0.008": Network(nx.fast_gnp_random_graph(NODES, 0.008, seed)),
    }
    figure, plots = panels(2, 2, width=5, height=3.4)
    tables = []
    for ax, (rule, name) in zip(plots, itertools.product(RULE_NAMES, networks), strict=True):
        table = _panel(ax, rule, networks[name], memories, runs, context)
        tables.append(table.assign(case=f"{RULE_NAMES[rule]}; {name}"))
        ax.set_title(f"{RULE_NAMES[rule]}; {name}", fontsize="medium")
    plots[0].legend(loc="upper left")
    table = pd.concat(tables)
    halves = table.groupby(["case", "M"], as_index=False)[["t_half", "t_half_stderr"]].first()
    weakest, strongest = (halves[m == halves.M].set_index("case") for m in (0, memories[-1]))
    rise = strongest.t_half - weakest.t_half
    z = rise / np.hypot(strongest.t_half_stderr, weakest.t_half_stderr)
    # With no effect z is standard normal. The true effect puts the mean z near 9.
    yield holds(
        f"Memory slows the outbreak: over the four cases, T_half is longer at M = {memories[-1]} "
        "than at M = 0, by more than 3 standard errors on average.",
        z.mean() > 3,
        f"longer by {z.min():.1f} to {z.max():.1f} standard errors",
        halves,
    )
    yield Plot(
        "bursts-fig6",
        "Fig. 6: outbreaks on finite networks",
        f"α = 1.5, {NODES:,} nodes. Points are the mean of {runs:,} outbreaks from random sources. "
        "Lines are the solved growth on a tree with the same degrees, which holds until cycles "
        "matter. Insets: the mean and the sd of the time to infect half of the nodes.",
        figure,
        table,
    )
