"""Whole outbreaks: each fast engine against the direct one, and Fig. 1."""

from collections.abc import Iterator
from typing import Any

import networkx as nx
import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from smoulder import DAR, Network, simulate, solvers
from smoulder._plots import panels
from smoulder.validation.checks import Check, means_agree, samples_agree, values_agree
from smoulder.validation.claims import DAR_PAPER, Claim
from smoulder.validation.page import Finding, Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.dar.resistance import CLEAR, Comparison, compare
from smoulder.validation.topics.dar.style import BY_STRENGTH, HALF, PEAK, by_length

_NODES = 1000
_LENGTHS = range(1, 8)
_PUBLISHED = {(0.002, 0.85): 2, (0.002, 0.95): 3, (0.006, 0.85): 1, (0.006, 0.95): 2}
"""The paper's p_max at each density y and strength q."""

Comparisons = dict[tuple[float, float], Comparison]
Solved = dict[tuple[float, float], list[Any]]
"""The solved outbreak at each memory length, by density and strength."""


def engines(context: Context) -> Iterator[Item]:
    """The shortest-path and binomial engines have the direct engine's law."""
    runs = context.size(4_500, 50_000)
    cases: list[tuple[str, DAR, Any, str]] = [
        ("a complete graph of 24 nodes", DAR(3, 0.85, 0.04), "complete:24", "binomial"),
        ("a complete graph of 24 nodes", DAR(3, 0.85, 0.04), "complete:24", "shortest-path"),
        ("a 4 × 5 grid, with exponential lag weights", DAR(4, 0.7, 0.2, "exponential:2"),
         nx.grid_2d_graph(4, 5), "shortest-path"),
    ]  # fmt: skip
    for where, link, graph, method in cases:
        direct, fast = (
            simulate.outbreak(link, HALF, graph, method=engine, runs=runs, rng=context.rng)
            for engine in ("direct", method)
        )
        yield samples_agree(
            f"On {where}, the time until the last node is infected has the same distribution in "
            f"the {method} engine as in the direct engine.",
            direct.samples,
            fast.samples,
        )
        steps = np.searchsorted(direct.curve, [0.15, 0.3, 0.5, 0.7, 0.9])
        yield means_agree(
            f"On {where}, the {method} and direct engines agree on the mean share infected at five "
            "times, and on the mean time until half of the nodes are infected.",
            [*(f"share infected at t = {t}" for t in steps), "time to half"],
            [*direct.curve[steps], direct.t_half],
            [*fast.curve[steps], fast.t_half],
            np.hypot(
                [*direct.curve_stderr[steps], direct.t_half_stderr],
                [*fast.curve_stderr[steps], fast.t_half_stderr],
            ),
            sides=("direct engine", "fast engine"),
        )


def _curves(ax: Axes, runs: int, rng: np.random.Generator) -> tuple[pd.DataFrame, Claim]:
    """Draw Fig. 1a, and judge whether every memory in it is slower than none."""
    network, tables, rows = Network(f"complete:{_NODES}"), [], []
    for p, q in [(1, 0.0), (1, 0.9), (2, 0.9), (5, 0.9), (15, 0.9), (100, 0.9)]:
        spread = simulate.outbreak(
            DAR(p, q, 0.002), HALF, network, method="binomial", runs=runs, rng=rng
        )
        solved = solvers.outbreak(DAR(p, q, 0.002), HALF, network).mean_curve(spread.times)
        colour = by_length(p) if q else "black"
        ax.plot(spread.times, spread.curve, "o", color=colour, ms=2.5)
        ax.plot(spread.times, solved, color=colour, lw=1, label=f"p = {p}" if q else "no memory")
        tables.append(spread.to_frame().assign(panel="a", y=0.002, q=q, p=p, solved=solved))
        rows.append((spread.mean, spread.stderr))
    ax.set(xlabel="time", ylabel="share infected", xlim=(0, 40))
    ax.set_title("a   y = 0.002, q = 0.9", loc="left")
    ax.legend(loc="lower right")
    (plain, *means), (plain_error, *errors) = np.transpose(rows)
    return pd.concat(tables), Claim(
        DAR_PAPER,
        "An outbreak on 1,000 nodes is slower with memory than without it.",
        bool((np.subtract(means, plain) > CLEAR * np.hypot(errors, plain_error)).all()),
        f"Infecting everyone takes {min(means):.1f} to {max(means):.1f} steps at five memory "
        f"lengths, and {plain:.1f} without memory. Each must be slower by {CLEAR} standard errors.",
        "dar-fig1",
        "Section III and Fig. 1a",
    )


def slowest_as_published(found: Comparisons) -> Claim:
    """The claim on p_max. One clear miss makes it differ; an unresolved peak leaves it open."""
    peaks = {setting: _LENGTHS[found[setting].slowest] for setting in _PUBLISHED}
    verdicts = [peaks[at] == p if found[at].clear else None for at, p in _PUBLISHED.items()]
    closest = min(found.values(), key=lambda comparison: comparison.lead)
    return Claim(
        DAR_PAPER,
        "On 1,000 nodes the slowest memory is 2, 3, 1 and 2 steps long, in the paper's four "
        "settings.",
        False if False in verdicts else None if None in verdicts else True,
        "We find {}, {}, {} and {}. ".format(*peaks.values())
        + f"The narrowest lead over another length is {closest.lead:.3f} ± "
        f"{closest.lead_stderr:.3f} steps. A lead must exceed {CLEAR} standard errors to count.",
        "dar-fig1",
        "Section III and Fig. 1b",
    )


def against_binomial(found: Comparisons, runs: int, rng: np.random.Generator) -> Check:
    """The heights of Fig. 1b's peaks, by a second method."""
    network, rows = Network(f"complete:{_NODES}"), []
    for (y, q), comparison in found.items():
        at = comparison.slowest
        p = _LENGTHS[at]
        spread = simulate.outbreak(
            DAR(p, q, y), HALF, network, method="binomial", runs=runs, rng=rng
        )
        error = np.hypot(comparison.stderr[at], spread.stderr)
        rows.append((f"y = {y}, q = {q}, p = {p}", comparison.means[at], spread.mean, error))
    return means_agree(
        "On 1,000 nodes, the mean time to infect everyone at each peak of Fig. 1 is the same in "
        "the binomial engine as in a separate simulation that gives each node a random resistance.",
        *zip(*rows, strict=True),
        sides=("resistances", "binomial engine"),
    )


def against_solver(found: Comparisons, solved: Solved) -> Iterator[Check]:
    """Fig. 1b without any simulation."""
    rows = [
        (f"y = {y}, q = {q}, p = {p}", one.mean, mean, stderr, one.error * one.mean)
        for (y, q), comparison in found.items()
        for p, one, mean, stderr in zip(
            _LENGTHS, solved[y, q], comparison.means, comparison.stderr, strict=True
        )
    ]
    *numbers, slack = zip(*rows, strict=True)
    yield means_agree(
        "On 1,000 nodes, the solved time to infect everyone is the simulated one, within the "
        "solver's stated error, at every point of Fig. 1b.",
        *numbers,
        slack=slack,
    )
    yield values_agree(
        "The solver gives the paper's four slowest memory lengths on 1,000 nodes.",
        [f"y = {y}, q = {q}" for y, q in _PUBLISHED],
        list(_PUBLISHED.values()),
        [solvers.p_max(q, y, HALF, outbreaks=True, nodes=_NODES).p_max or 0 for y, q in _PUBLISHED],
        sides=("published", "solved"),
    )


def _peaks(ax: Axes, letter: str, y: float, found: Comparisons, solved: Solved) -> pd.DataFrame:
    """Draw one density's half of the paper's Fig. 1b."""
    tables = []
    for q in (0.95, 0.85):
        means, stderr, at = found[y, q].means, found[y, q].stderr, found[y, q].slowest
        ax.errorbar(_LENGTHS, means, stderr, fmt="o", ms=4, color=BY_STRENGTH[q], label=f"q = {q}")
        ax.plot(_LENGTHS, line := [one.mean for one in solved[y, q]], color=BY_STRENGTH[q], lw=1)
        ax.plot(_LENGTHS[at], means[at], **PEAK)
        columns = {"panel": letter, "y": y, "q": q, "p": _LENGTHS, "mean": means, "stderr": stderr}
        tables.append(pd.DataFrame(columns).assign(solved=line))
    ax.set(xlabel="memory length p", ylabel="mean time to infect everyone", ymargin=0.1)
    ax.set_title(f"{letter}   y = {y}", loc="left")
    ax.legend(loc="center right" if letter == "b" else "upper right")
    return pd.concat(tables)


def large_network(context: Context) -> Iterator[Item]:
    """Fig. 1, at the paper's N = 1000."""
    figure, (first, second, third) = panels(1, 3, width=3.5, height=3.4)
    curve_runs, runs = context.size(2_000, 10_000), context.size(2_000, 40_000)
    curves, slower = _curves(first, curve_runs, context.rng)
    found = {
        (y, q): compare([DAR(p, q, y) for p in _LENGTHS], HALF, _NODES, runs, 100_000, context.rng)
        for y, q in _PUBLISHED
    }
    solved = {
        (y, q): [solvers.outbreak(DAR(p, q, y), HALF, f"complete:{_NODES}") for p in _LENGTHS]
        for y, q in _PUBLISHED
    }
    peaks = _peaks(second, "b", 0.002, found, solved), _peaks(third, "c", 0.006, found, solved)
    table = pd.concat([curves, *peaks])
    caption = (
        "One infected node among 1,000, where every pair has a link and λ = 0.5. Lines are "
        "solved, which the paper could not do, and points are simulated. (a) Memory slows "
        f"the outbreak, but a very long memory hardly does. Each point is the mean of "
        f"{curve_runs:,} runs. (b, c) The time until everyone is infected, on sparser and on "
        "denser links; these two panels are the paper's Fig. 1b. A ring marks the slowest memory "
        f"length. Each point is the mean of {runs:,} runs, ± 1 standard error. The differences "
        "between a peak and its close rivals come from further runs."
    )
    yield Plot("dar-fig1", "Fig. 1: outbreaks on 1,000 nodes", caption, figure, table)
    yield slower
    yield slowest_as_published(found)
    rows = [
        (y, q, _PUBLISHED[y, q], _LENGTHS[c.slowest], _LENGTHS[c.rival], c.lead, c.lead_stderr,
         c.runs)
        for (y, q), c in found.items()
    ]  # fmt: skip
    columns = ["y", "q", "published p_max", "our p_max", "closest rival", "lead", "stderr", "runs"]
    yield Finding(
        "How far the slowest memory length leads",
        "The lead is how many steps longer the outbreak lasts at p_max than at the closest rival "
        "length. All lengths are run with the same random numbers, so a lead is known much better "
        f"than either time. Runs are added until it exceeds {CLEAR} standard errors.",
        pd.DataFrame(rows, columns=columns),
        digits=3,
    )
    yield against_binomial(found, runs, context.rng)
    yield from against_solver(found, solved)
