"""The figures of the pages on epidemics, outbreaks, formulas, graphs and sweeps."""

import networkx as nx
import numpy as np
import sympy
from matplotlib.axes import Axes

import smoulder as sm
from smoulder import simulate, solvers


def epidemics(ax: Axes) -> None:
    chances = np.geomspace(0.03, 1, 120)
    for sd in (1, 2, 4):
        link, rules = (
            sm.Renewal(sm.Gamma(1, sd)),
            [sm.SIR(b, period=sm.Gamma(4, 2)) for b in chances],
        )
        sizes = [solvers.epidemic(link, rule, 5).final_size for rule in rules]
        (line,) = ax.plot(chances, sizes, label=f"sd of the gaps = {sd}")
        for rule, size in list(zip(rules, sizes, strict=True))[::12]:
            if size > 0.2:
                found = simulate.epidemic(link, rule, 5, runs=64, rng=1)
                ax.plot(rule.beta, found.final_size, "o", color=line.get_color())
    ax.set(xlabel="chance that a contact infects", ylabel="final size", xscale="log")
    ax.legend(loc="upper left")


def outbreaks(ax: Axes) -> None:
    model = sm.Renewal(sm.Gamma(1, 2)), sm.SI(0.5), sm.RegularDegrees(4)
    solved = solvers.outbreak(*model, nodes=2_000)
    found = simulate.outbreak(*model, nodes=2_000, rng=1)
    solved.plot(ax, label="a typical outbreak, solved")
    ax.plot(found.times, solved.mean_curve(found.times), label="the mean, solved")
    ax.plot(
        found.times[::50], found.curve[::50], "o", color="C1", ms=4, label="the mean, simulated"
    )
    ax.set_xlim(0, 25)
    ax.legend(loc="lower right")


def formulas(ax: Axes) -> None:
    strengths = np.linspace(0, 0.9, 100)
    for p in (1, 2, 3):
        formula = solvers.formula("passage", p=p)
        mean = sympy.lambdify(formula.symbols["q"], formula.subs(y=0.05, lam=0.5))
        ax.plot(strengths, mean(strengths), label=f"p = {p}")
    ax.set(xlabel="memory strength q", ylabel="mean passage time")
    ax.legend()


def graphs(ax: Axes) -> None:
    link = sm.Renewal(sm.Exponential(1))
    networks = {
        "every degree is 4": nx.random_regular_graph(4, 1000, seed=1),
        "a few hubs, and the mean degree 4": nx.barabasi_albert_graph(1000, 2, seed=1),
    }
    for name, graph in networks.items():
        simulate.outbreak(link, sm.SI(0.5), graph, rng=1).plot(ax).lines[-1].set_label(name)
    ax.legend(loc="lower right")


def sweeps(ax: Axes) -> None:
    grid = {"y": np.geomspace(0.03, 0.3, 4), "q": np.linspace(0.5, 0.9, 5)}
    sm.sweep(solvers.p_max, grid, fixed={"lam": 0.5}).p_max.plot(ax=ax, x="y", xscale="log")
    ax.set_xticks(grid["y"], [f"{y:.2g}" for y in grid["y"]])
    ax.minorticks_off()
