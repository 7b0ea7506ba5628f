"""The figures of the pages on correlated bursts and on gap laws."""

import numpy as np
from matplotlib.axes import Axes

import smoulder as sm
from smoulder import simulate, solvers


def bursts(ax: Axes) -> None:
    """Early outbreaks at three memories: solved, and simulated."""
    gaps = sm.PowerLaw(alpha=1.5, min=1, cutoff=1000)
    for colour, memory in zip(("C0", "C1", "C2"), (0, 0.2, 0.4), strict=True):
        model = sm.Bursts(gaps, memory), sm.Steps(2), 4
        line = solvers.growth_rate(*model).plot(ax).lines[-1]
        line.set(color=colour, label=f"M = {memory:g}")
        found = simulate.growth_rate(*model, runs=2_000, rng=1)
        shown = found.times < line.get_xdata()[-1]
        ax.plot(found.times[shown][::6], found.curve[shown][::6], "o", color=colour, markersize=4)
    ax.set(xlabel="time", ylabel="mean number of infected nodes")
    ax.yaxis.set_major_formatter("{x:,g}")
    ax.legend(title="lines solved, points simulated", loc="lower right", frameon=False)


def gap_laws(ax: Axes) -> None:
    """Four laws with the same mean and standard deviation, beside Poisson contacts."""
    power = sm.PowerLaw(alpha=1.5, min=1, cutoff=1000)
    laws = {
        "power law": power,
        "gamma": sm.Gamma(power.mean, power.sd),
        "Weibull": sm.Weibull(power.mean, power.sd),
        "lognormal": sm.Lognormal(power.mean, power.sd),
    }
    times = np.geomspace(0.1, 20_000, 400)
    for name, law in laws.items():
        ax.loglog(times, law.survival(times), label=name)
    poisson = sm.Exponential(power.mean).survival(times)
    ax.loglog(times, poisson, "--", color="0.4", label="exponential (Poisson contacts)")
    ax.set(xlabel="time t", ylabel="share of gaps longer than t", ylim=(1e-6, 2))
    ax.legend(loc="lower left", frameon=False)
