"""The figure of the page on DAR links, which the README also shows."""

from matplotlib.axes import Axes

import smoulder as sm
from smoulder import simulate, solvers


def passage_time(ax: Axes) -> None:
    lengths, rule = range(1, 17), sm.SI(0.5)
    links = [sm.DAR(p, q=0.95, y=0.03) for p in lengths]
    drawn = [simulate.passage_time(link, rule, runs=1_000_000, rng=link.p) for link in links]
    ax.plot(lengths, [solvers.passage_time(link, rule).mean for link in links], label="solved")
    means, errors = [time.mean for time in drawn], [time.stderr for time in drawn]
    ax.errorbar(lengths, means, errors, fmt="o", ms=4, label="simulated, a million runs each")
    slowest = solvers.p_max(0.95, 0.03, rule).p_max
    ax.axvline(slowest, color="grey", ls=":", label=f"slowest memory, p = {slowest}")
    ax.set(xlabel="memory length p", ylabel="mean steps to cross the link")
    ax.set_title("One link with q = 0.95, y = 0.03 and λ = 0.5")
    ax.legend(loc="lower right")
