"""The link process itself: its stationary law, mean degree and autocorrelation (Fig. 4)."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from smoulder import DAR, simulate
from smoulder._arrays import Floats
from smoulder._plots import panels
from smoulder.results import mean_and_stderr
from smoulder.validation.checks import means_agree
from smoulder.validation.claims import DAR_PAPER, Claim
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.dar.style import by_length


def stationarity(context: Context) -> Iterator[Item]:
    """The first p states of a generated link have the law that Eq. 1 keeps for ever."""
    nodes = context.size(500, 1_500)
    for name, weights in (("equal", None), ("exponential", "exponential:1")):
        link = DAR(3, 0.7, 0.3, weights)
        states = simulate.snapshots(link, f"complete:{nodes}", duration=40, rng=context.rng).states
        law, links = link.stationary_law(), states.shape[1]
        counts = [np.bincount([1, 2, 4] @ states[t : t + 3], minlength=8) for t in (0, 37)]
        yield means_agree(
            f"With {name} lag weights, each pattern of three successive states is as common as it "
            "should be in the long run, both from the first step and 37 steps later (p = 3, "
            "q = 0.7, y = 0.3).",
            [f"{state:03b} {when}" for when in ("at the start", "later") for state in range(8)],
            np.tile(law, 2),
            np.concatenate(counts) / links,
            np.tile(np.sqrt(law * (1 - law) / links), 2),
        )
    mean, stderr = mean_and_stderr(states.mean(0) * (nodes - 1))
    yield means_agree(
        "Among N nodes, a node has y (N − 1) contacts in a step on average (Appendix A).",
        [f"N = {nodes}"],
        link.mean_degree(nodes),
        mean,
        stderr,
    )


def flat_then_exponential(curves: dict[int, Floats]) -> Claim:
    """Judge the autocorrelation at the lags 0, 1, … for each memory length."""
    uneven, bent = [], []
    for p, curve in curves.items():
        lags, logs = np.arange(p + 1, curve.size), np.log(curve[p + 1 :])
        line = np.polynomial.Polynomial.fit(lags, logs, 1)
        uneven.append(abs(curve[1 : p + 1] / curve[1] - 1).max())
        bent.append(abs(np.expm1(logs - line(lags))).max())
    flat = bool(np.max(uneven) < 1e-9)
    return Claim(
        DAR_PAPER,
        "A link's correlation with its past is flat for the length of its memory, and then decays "
        "exponentially.",
        flat and bool(np.max(bent) < 0.05),
        f"At {len(curves)} memory lengths it is {'flat' if flat else 'not flat'} to nine digits, "
        f"and then stays within {np.max(bent):.1%} of an exponential up to lag {lags[-1]}. We "
        "allow 5%.",
        "dar-fig4",
        "Appendix B and Fig. 4",
    )


def autocorrelation(context: Context) -> Iterator[Item]:
    """Fig. 4. Each link is one independent sample of the product of two of its states."""
    links, lags = context.size(30_000, 150_000), np.arange(201)
    marks = np.array([1, *range(10, 201, 10)])
    figure, (ax,) = panels(width=6.4, height=3.8)
    rows, tables, curves = [], [], {}
    for p in (1, 3, 10, 30):
        link = DAR(p, 0.95, 0.5)
        states = simulate.snapshots(link, f"parallel:{links}", duration=201, rng=context.rng).states
        solved = curves[p] = link.autocorrelation(lags)
        drawn, stderr = 2 * (states == states[0]).mean(1) - 1, np.sqrt((1 - solved**2) / links)
        shown = marks[solved[marks] > 0.05]  # Smaller correlations are lost in the noise.
        rows += [(f"p = {p}, lag {k}", solved[k], drawn[k], stderr[k]) for k in shown[::2]]
        ax.plot(lags[1:], solved[1:], color=by_length(p), label=f"p = {p}")
        ax.errorbar(shown, drawn[shown], stderr[shown], fmt="o", ms=3, color=by_length(p))
        columns = {"p": p, "lag": lags, "solved": solved, "simulated": drawn, "stderr": stderr}
        tables.append(pd.DataFrame(columns))
    ax.set(xlabel="lag, in steps", ylabel="autocorrelation", yscale="log")
    ax.set(xlim=(0, 203), ylim=(0.03, 1.05))
    ax.set_yticks([0.03, 0.1, 0.3, 1], ["0.03", "0.1", "0.3", "1"])
    ax.legend(loc="upper left", bbox_to_anchor=(1, 1))
    caption = (
        "The autocorrelation is the correlation between a link's states a given number of steps "
        "(the lag) apart. It is flat up to lag p, drops a little, and then decays exponentially, "
        "which is a straight line on this logarithmic axis. A longer memory gives a weaker but "
        f"more lasting correlation. Lines are solved at q = 0.95, and points are {links:,} "
        "simulated links at y = 0.5, ± 1 standard error."
    )
    yield Plot("dar-fig4", "Fig. 4: autocorrelation", caption, figure, pd.concat(tables))
    yield flat_then_exponential(curves)
    yield means_agree(
        "Simulated links have the autocorrelation that Eq. B1 gives.", *zip(*rows, strict=True)
    )
