"""Small graphs: the solvers against each other and against simulation, and Fig. 3."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
import sympy

from smoulder import DAR, SI, simulate, solvers
from smoulder._plots import panels
from smoulder.validation.checks import holds, law_agrees, means_agree, values_agree
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context

_GRAPHS: dict[str, dict[str, Any]] = {
    name: {"graph": name} for name in ("chain:3", "parallel:3", "triangle")
} | {
    name: {"graph": edges, "source": 0, "target": 3}
    for name, edges in {
        "nested loops": [(0, 1), (1, 3), (0, 2), (2, 4), (2, 5), (5, 4), (4, 3)],
        "bridge": [(0, 1), (0, 2), (1, 2), (1, 3), (2, 3)],
    }.items()
}


def exact_against_numeric(context: Context) -> Iterator[Item]:
    """Formulas, rationals, the tensor equations and the reduction."""
    symbols = q, y, lam = sympy.symbols("q y lam")
    points = {"q = 0.9, y = 0.1": (0.9, 0.1, 0.5), "q = 1 − 1e-7, y = 1e-7": (1 - 1e-7, 1e-7, 0.01)}
    rows: list[tuple[Any, ...]] = []
    for graph, p in [("link", 1), ("link", 2), ("link", 3), ("parallel:2", 1), ("triangle", 1)]:
        formula = solvers.passage_time(DAR(p, q, y), SI(lam), graph).mean
        for name, values in points.items():
            exact = formula.xreplace(dict(zip(symbols, map(sympy.Rational, values), strict=True)))
            numeric = solvers.passage_time(DAR(p, *values[:2]), SI(values[2]), graph).mean
            rows.append((f"{graph}, p = {p}, {name}", float(exact), numeric))
    for graph in ("parallel:3", "triangle"):
        link, rule = DAR(2, Fraction(9, 10), Fraction(1, 10)), SI(Fraction(1, 2))
        rational = solvers.passage_time(link, rule, graph).mean
        numeric = solvers.passage_time(DAR(2, 0.9, 0.1), SI(0.5), graph).mean
        rows.append((f"{graph}, p = 2, in rationals", float(rational), numeric))
    yield values_agree(
        "SymPy's closed forms equal the numeric means, also where the system is nearly singular.",
        *zip(*rows, strict=True),
        rtol=1e-9,
        sides=("exact", "numeric"),
    )
    rows = [
        (
            f"{name}, p = {p}",
            *(
                solvers.passage_time(DAR(p, 0.9, 0.1), SI(0.5), **route, method=method).mean
                for method in ("tensor", "reduction")
            ),
        )
        for name, route in _GRAPHS.items()
        for p in (1, 2, 3)
        if name != "bridge"
    ]
    yield values_agree(
        "The tensor equations (Eqs. 6, H5 and I1) equal the series-parallel reduction.",
        *zip(*rows, strict=True),
        rtol=1e-9,
        sides=("tensor", "reduction"),
    )


def small_graphs(context: Context) -> Iterator[Item]:
    """The mean and the law on each kind of graph. Only the tensor equations solve the bridge."""
    link, rule, runs = DAR(2, 0.7, 0.2), SI(0.6), context.size(60_000, 2_000_000)
    figure, (ax,) = panels(width=5.5, height=3.6)
    rows, tables = [], []
    for name, route in _GRAPHS.items():
        solved = solvers.passage_time(link, rule, **route)
        drawn = simulate.passage_time(
            link, rule, **route, method="direct", runs=runs, rng=context.rng
        )
        rows.append((name, solved.mean, drawn.mean, drawn.stderr))
        yield law_agrees(
            f"The whole law matches simulation on the graph '{name}'.",
            drawn.samples,
            solved.survival,
        )
        times = np.arange(0, solved.quantile(0.999))
        table = pd.DataFrame({"graph": name, "t": times, "solved": solved.survival(times)})
        tables.append(table.assign(simulated=drawn.survival(times)))
        (line,) = ax.semilogy(times, table.solved, label=name)
        ax.plot(times[::5], drawn.survival(times[::5]), "o", ms=3, color=line.get_color())
    yield means_agree("So do the means on those graphs.", *zip(*rows, strict=True))
    ax.set(xlabel="time t", ylabel="P(τ > t)")
    ax.legend()
    caption = f"p = 2, q = 0.7, y = 0.2, λ = 0.6. Lines are solved; points are {runs:,} runs."
    yield Plot("dar-laws", "Passage times on small graphs", caption, figure, pd.concat(tables))


def phase_diagram(context: Context) -> Iterator[Item]:
    """Fig. 3, and the shares of the q axis that the text reads from it."""
    densities, chances = np.linspace(0.005, 0.995, context.size(19, 199)), (0.3, 0.5, 0.7)
    figure, plots = panels(1, 2)
    tables = []
    for ax, graph in zip(plots, ("link", "triangle"), strict=True):
        for lam in chances:
            boundary = solvers.phase_boundary(SI(lam), graph, y=densities)
            ax.plot(densities, boundary.q, label=f"λ = {lam}")
            tables.append(boundary.to_frame().assign(graph=graph, lam=lam))
        ax.set(xlabel="link density y", ylabel="memory strength q", title=graph, ylim=(0, 1))
        ax.legend()
    caption = "Above each curve the mean passage time must peak at some p > 1 (Appendix J)."
    yield Plot("dar-fig3", "Fig. 3: phase diagram", caption, figure, pd.concat(tables))

    def boundaries(graph: str, method: str = "auto") -> np.ndarray:
        return np.array(
            [solvers.phase_boundary(SI(lam), graph, y=0.5, method=method).q[0] for lam in chances]
        )

    cases, triangle = [f"λ = {lam}" for lam in chances], boundaries("triangle")
    yield values_agree(
        "One link's boundary at y = 0.5, derived by SymPy, is where the numeric search finds it.",
        cases,
        boundaries("link"),
        boundaries("link", "numeric"),
        rtol=1e-8,
        sides=("formula", "search"),
    )
    yield values_agree(
        "On the triangle at y = 0.5, the share of the q axis above the boundary is as published, "
        "to the nearest 0.05.",
        cases,
        [0.45, 0.2, 0.1],
        1 - triangle,
        atol=0.025,
        sides=("published", "solved"),
    )
    table = pd.DataFrame({"λ": chances, "boundary": triangle})
    for side, shift in (("p_max below", -0.01), ("p_max above", 0.01)):
        pairs = zip(chances, triangle + shift, strict=True)
        table[side] = [solvers.p_max(q, 0.5, SI(lam), "triangle").p_max for lam, q in pairs]
    yield holds(
        "On the triangle at y = 0.5, p_max is 1 just below the boundary and more just above it.",
        bool((table["p_max below"] == 1).all() and (table["p_max above"] > 1).all()),
        "q is 0.01 to either side",
        table,
    )
