"""Finite networks: Fig. 6, the time to infect half, and the engines against each other."""

import itertools
from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from scipy import special
from scipy.integrate import simpson

from smoulder import Bursts, Gamma, Network, simulate, solvers
from smoulder._plots import panels
from smoulder.networks.degrees import configuration_model
from smoulder.simulate.outbreaks import Outbreak
from smoulder.validation.checks import means_agree, samples_agree
from smoulder.validation.claims import BURSTS_PAPER, Claim
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.bursts.models import (
    PROBABILISTIC,
    RULE_NAMES,
    TWO_STEP,
    paper_link,
)
from smoulder.validation.topics.bursts.style import colour_key, letter, line_key, lines

NODES = 1_000
MEMORIES = (0, 0.1, 0.2, 0.3)
SOLVED: dict[str, Any] = {"linestyle": "--", "linewidth": 0.9}
CLEAR = 3
"""A difference of this many standard errors counts as real."""
_MORE = 4
"""The random network gets so many times the runs, since a source with few links starts late."""


def engines(context: Context) -> Iterator[Item]:
    """Each fast engine against the direct one, on a graph with many short cycles."""
    runs, link = context.size(10_000, 200_000), Bursts(Gamma(1, 2), 0.3)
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


def time_to_half(context: Context) -> Iterator[Item]:
    """On a star infected from its hub, the time to half is an order statistic of one link's."""
    runs, leaves = context.size(30_000, 500_000), 7
    needed, star = (leaves + 1) // 2 - 1, nx.star_graph(leaves)
    times = np.geomspace(1e-3, 1e5, 400)
    for rule, name in RULE_NAMES.items():
        links = [paper_link(1.5, memory) for memory in (0, 0.3)]
        exact = []
        for link in links:
            passed = 1 - solvers.passage_time(link, rule).survival(times)
            too_few = special.bdtr(needed - 1, leaves, passed)
            exact.append(times[0] + simpson(too_few * times, x=np.log(times)))
        found = [
            simulate.outbreak(link, rule, star, sources=0, runs=runs, rng=context.rng)
            for link in links
        ]
        yield means_agree(
            f"For {name} from the hub of a star with {leaves} leaves, the simulated time to infect "
            "half of the nodes is the one that follows from the solved law of a single link.",
            [f"α = 1.5, M = {link.memory:g}" for link in links],
            exact,
            [spread.t_half for spread in found],
            [spread.t_half_stderr for spread in found],
        )


def _outbreaks(runs: int, context: Context) -> pd.DataFrame:
    """The mean curve and the time to half, for each rule, network and memory, with swapping."""
    seed = int(context.rng.integers(2**32))
    networks = {
        "regular": configuration_model(4, NODES, context.rng),
        "random": Network(nx.fast_gnp_random_graph(NODES, 0.008, seed)),
    }
    cases = {
        f"{name.split()[0]}, {kind}": (rule, network)
        for (rule, name), (kind, network) in itertools.product(RULE_NAMES.items(), networks.items())
    }
    rows = []
    ends: dict[str, float] = {}
    # One seed gives each memory the same sources, and each case the same sequence of gaps.
    seed = int(context.rng.integers(2**62))
    for memory in MEMORIES:
        link = paper_link(1.5, memory, "swap")
        for case, model in cases.items():
            count = runs * (_MORE if model[1] is networks["random"] else 1)
            spread = simulate.outbreak(link, *model, runs=count, rng=seed)
            end = ends.setdefault(case, 3 * spread.t_half)
            rows.append(_curve(spread, end).assign(case=case, M=memory))
            if model[0] == PROBABILISTIC:
                solved = solvers.outbreak(paper_link(1.5, memory), PROBABILISTIC, model[1])
                rows[-1]["solved"] = solved.mean_curve(rows[-1].time)
                rows[-1]["solved_t_half"] = solved.t_half
    return pd.concat(rows, ignore_index=True)


def _curve(spread: Outbreak, end: float) -> pd.DataFrame:
    times = np.linspace(0, end, 60)
    share, stderr = (np.interp(times, spread.times, y) for y in (spread.curve, spread.curve_stderr))
    table = pd.DataFrame({"time": times, "share": share, "share_stderr": stderr})
    return table.assign(t_half=spread.t_half, t_half_stderr=spread.t_half_stderr)


def slower_with_memory(halves: pd.DataFrame) -> Claim:
    """The verdict on the time to half. Each case must bear it out by itself."""
    rises, overall, steps = [], [], []
    for _, rows in halves.sort_values("M").groupby("case"):
        time, stderr = rows.t_half.to_numpy(), rows.t_half_stderr.to_numpy()
        rises.append(time[-1] / time[0] - 1)
        overall.append((time[-1] - time[0]) / np.hypot(stderr[-1], stderr[0]))
        steps += list(np.diff(time) / np.hypot(stderr[1:], stderr[:-1]))
    against, resolved = min(*steps, *overall) < -CLEAR, min(overall) > CLEAR
    return Claim(
        BURSTS_PAPER,
        "On finite networks, memory lengthens the time that it takes to infect half of the nodes.",
        False if against else True if resolved else None,
        f"A memory of {halves.M.max():g} changes it by {min(rises):+.0%} to {max(rises):+.0%} in "
        f"the paper's {len(rises)} cases. The least clear change is {min(overall):.1f} standard "
        f"errors; over {CLEAR} are needed in each."
        + (" It falls between two memories." if min(steps) < -CLEAR else ""),
        "bursts-fig6",
        "Section V and Fig. 6",
    )


def finite_networks(context: Context) -> Iterator[Item]:
    """Fig. 6."""
    runs = context.size(120, 1_000)
    table = _outbreaks(runs, context)
    halves = table.drop_duplicates(["case", "M"])
    yield slower_with_memory(halves)
    figure, plots = panels(2, 4, width=2.8, height=2.9)
    cases = list(table.case.unique())
    for top, bottom, case in zip(plots[:4], plots[4:], cases, strict=True):
        lines(top, table[table.case == case], "time", "share", "M")
        lines(top, table[table.case == case], "time", "solved", "M", **SOLVED)
        top.set(xlabel="time t", ylabel="share of nodes infected", ylim=(0, 1.02))
        rows = halves[halves.case == case]
        bottom.errorbar(rows.M, rows.t_half, rows.t_half_stderr, color="0.35", zorder=1)
        bottom.plot(rows.M, rows.solved_t_half, color="0.35", **SOLVED)
        lines(bottom, rows, "M", "t_half", "M", marker="o")
        bottom.set(xlabel="memory M", ylabel="time to infect half")
    letter(plots, cases * 2)
    keys = [
        *colour_key("M", MEMORIES),
        *line_key({"swapping": {}, "solved, with the copula": SOLVED}),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    yield Plot(
        "bursts-fig6",
        "Fig. 6: memory slows outbreaks on finite networks",
        f"Each network has {NODES:,} nodes, and α = 1.5. In the regular one every node has 4 "
        "links; in the random (Erdős–Rényi) one each pair is linked with the chance 0.008. "
        f"(a–d) The mean of {runs:,} outbreaks from random sources ({_MORE * runs:,} on the random "
        "network), with the paper's swapping. "
        "(e–h) The mean time to infect half of the nodes, ± 1 standard error, which the paper "
        "shows as insets. Dashed lines are solved from the degrees alone. They use the copula, "
        "which agrees with swapping only at M = 0. Two-step contagion cannot be solved. "
        "The paper's claim is reproduced if, in each of the four "
        f"cases, that time rises by over {CLEAR} standard errors from the first M to the last, "
        "and never falls by as much.",
        figure,
        table,
    )
