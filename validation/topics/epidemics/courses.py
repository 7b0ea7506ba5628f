"""The solved course in time: against the edge-based equations, and against simulation."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
from scipy.integrate import solve_ivp

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._arrays import Floats
from smoulder._plots import panels
from smoulder.networks.degrees import DegreeLaw
from smoulder.validation.checks import means_agree, values_agree
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.epidemics.agreement import MODELS, NETWORKS

_INITIAL = 0.02


def edge_based(
    law: DegreeLaw, rate: float, recovery: float, onset: float | None, initial: float, times: Floats
) -> tuple[Floats, Floats]:
    """The shares infected now and ever, by the equations of Miller, Slim and Volz (2012).

    A link infects at the constant `rate`. Nodes recover at the rate `recovery`, after a latent
    period that ends at the rate `onset`, if that is given. θ is the chance that a link has not
    yet brought the infection.
    """
    k, shares = law.degrees, law.probabilities
    ends = k * shares / (k @ shares)

    def change(_: float, state: Floats) -> list[float]:
        theta, waiting, passing, latent, infectious = state
        fall = rate * passing
        partners = (1 - initial) * fall * (ends @ ((k - 1) * theta ** (k - 2.0)))
        nodes = (1 - initial) * fall * (shares @ (k * theta ** (k - 1.0)))
        ready, begun = (partners, nodes) if onset is None else (onset * waiting, onset * latent)
        lost = (rate + recovery) * passing
        return [-fall, partners - ready, ready - lost, nodes - begun, begun - recovery * infectious]

    start = [1, 0, initial, 0, initial] if onset is None else [1, initial, 0, initial, 0]
    path = solve_ivp(change, (0, times[-1]), start, "DOP853", times, rtol=1e-11, atol=1e-14).y
    return path[3] + path[4], 1 - (1 - initial) * (path[0][:, None] ** k @ shares)


def against_equations(context: Context) -> Iterator[Item]:
    link, rows = sm.Renewal(sm.Exponential(0.5)), []
    for law, onset in (sm.RegularDegrees(4), None), (sm.PoissonDegrees(5), 0.7):
        rule = sm.SIR(0.2, 0.3, latent=onset and sm.Exponential(1 / onset))
        found = solvers.epidemic(link, rule, law, initial=0.001)
        assert found.times is not None
        exact = edge_based(law, 0.4, 0.3, onset, 0.001, found.times)
        for name, theirs in zip(("curve", "cumulative"), exact, strict=True):
            worst = np.abs(getattr(found, name) - theirs).argmax()
            case = f"{name}, {law}{', with a latent period' if onset else ''}"
            rows.append((case, theirs[worst], getattr(found, name)[worst]))
    yield values_agree(
        "With exponential gaps and periods, the solved course is that of the edge-based equations "
        "(Miller, Slim and Volz, 2012). Each row is a curve's worst point.",
        *zip(*rows, strict=True),
        atol=1e-5,
        sides=("equations", "message passing"),
    )
    courses = [solvers.epidemic(*model, initial=1e-8) for model in MODELS.values()]
    yield values_agree(
        "From an initial share of 1e-8, the course ends at the final size, on each link process.",
        list(MODELS),
        [found.final_size for found in courses],
        [found.to_frame().cumulative.iloc[-1] for found in courses],
        rtol=1e-5,
        sides=("final size", "end of the course"),
    )


def from_a_share(context: Context) -> Iterator[Item]:
    nodes, runs = context.size((10_000, 64), (100_000, 128))
    figure, axes = panels(1, 3, width=3.4, height=3.4)
    rows, tables = [], []
    for ax, (name, model) in zip(axes, MODELS.items(), strict=True):
        course = solvers.epidemic(*model, initial=_INITIAL)
        solved, top = course.to_frame(), course.peak_time or 0
        found = simulate.epidemic(*model, initial=_INITIAL, nodes=nodes, runs=runs, rng=context.rng)
        table = found.to_frame()
        table = table.iloc[np.unique(np.searchsorted(table.times, np.linspace(0, 3 * top, 25)))]
        for colour, key, words in (
            ("C0", "cumulative", "ever infected"),
            ("C1", "curve", "infected now"),
        ):
            table = table.assign(
                **{f"solved_{key}": np.interp(table.times, solved.times, solved[key])}
            )
            ax.plot(solved.times, solved[key], color=colour, label=words)
            ax.errorbar(
                table.times, table[key], 2 * table[f"{key}_stderr"], fmt="o", ms=3, color=colour
            )
            for _, row in table.iloc[4:17:4].iterrows():
                case = f"{name}, {words} at t = {row.times:.3g}"
                rows.append((case, row[f"solved_{key}"], row[key], row[f"{key}_stderr"]))
        ax.set(title=name, xlabel="time", xlim=(0, 3.05 * top), ylim=(0, 1))
        tables.append(table.assign(link=name))
    axes[0].set_ylabel("share of nodes")
    axes[1].legend(loc="center right")
    cases, expected, *simulated = zip(*rows, strict=True)
    yield means_agree(
        "The solved shares infected now and ever are the simulated ones, on each link process.",
        cases,
        expected,
        *simulated,
        runs=NETWORKS,
        # So few initial cases flatten the mean a little.
        slack=np.divide(expected, _INITIAL * nodes),
    )
    caption = (
        f"From {_INITIAL:.0%} of the nodes infected. Lines are solved, and points are the means of "
        f"{runs} runs on {nodes:,} nodes, with two standard errors."
    )
    yield Plot("epidemic-course", "The course in time", caption, figure, pd.concat(tables))


def from_one_source(context: Context) -> Iterator[Item]:
    (nodes, runs), rule, rows = context.size((1_000, 800), (10_000, 9_600)), sm.SI(0.5), []
    for name, (link, _, _) in MODELS.items():
        solved = solvers.outbreak(link, rule, 5, nodes=nodes)
        found = simulate.outbreak(link, rule, 5, nodes=nodes, runs=runs, rng=context.rng)
        for words, *numbers in (
            ("half", solved.t_half, found.t_half, found.t_half_stderr),
            ("the last node", solved.mean, found.mean, found.stderr),
        ):
            rows.append((f"{name}, time to {words}", *numbers, solved.error * numbers[0]))
    *columns, slack = zip(*rows, strict=True)
    yield means_agree(
        f"Without recovery, the solved times from one source on {nodes:,} nodes of degree 5 are "
        "the simulated ones, within the solver's stated error, on each link process.",
        *columns,
        runs=NETWORKS,
        slack=slack,
    )
