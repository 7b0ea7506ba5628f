"""Small graphs: the solvers against each other and against simulation, and Fig. 3."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

import numpy as np
import pandas as pd
import sympy
from matplotlib.patches import Patch
from scipy.interpolate import PchipInterpolator

from smoulder import DAR, SI, simulate, solvers
from smoulder._arrays import Floats
from smoulder._plots import panels
from smoulder.validation.checks import holds, law_agrees, means_agree, values_agree
from smoulder.validation.claims import DAR_PAPER, Claim
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.dar.style import BY_CHANCE

_PUBLISHED_SHARES = np.array([0.45, 0.2, 0.1])
"""The share of the values of q with a certain peak, on three nodes at λ = 0.3, 0.5 and 0.7."""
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
        "The exact formulas for the mean passage time equal the numeric solver's means, also at "
        "extreme values where rounding errors are hardest to avoid.",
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
        "The paper's tensor equations (Eqs. 6, H5 and I1), which follow all the links together, "
        "give the same means as solving one link and combining the delays along the graph.",
        *zip(*rows, strict=True),
        rtol=1e-9,
        sides=("tensor", "reduction"),
    )


def small_graphs(context: Context) -> Iterator[Item]:
    """The mean and the law on each kind of graph. Only the tensor equations solve the bridge."""
    link, rule, runs = DAR(2, 0.7, 0.08), SI(0.6), context.size(60_000, 500_000)
    figure, (ax,) = panels(width=5.5, height=3.6)
    rows, tables = [], []
    for (name, route), marker in zip(_GRAPHS.items(), "os^Dx", strict=True):
        solved = solvers.passage_time(link, rule, **route)
        drawn = simulate.passage_time(
            link, rule, **route, method="direct", runs=runs, rng=context.rng
        )
        rows.append((name, solved.mean, drawn.mean, drawn.stderr))
        yield law_agrees(
            f"The solved distribution of the passage time matches the direct engine on the graph "
            f"'{name}'.",
            drawn.samples,
            solved.survival,
        )
        times = np.arange(0, solved.quantile(0.999))
        table = pd.DataFrame({"graph": name, "t": times, "solved": solved.survival(times)})
        tables.append(table.assign(simulated=drawn.survival(times)))
        ax.semilogy(times, table.solved, color="0.6")
        ax.plot(times[::16], drawn.survival(times[::16]), marker, ms=4, color="0.15", label=name)
    yield means_agree(
        "The solved means on those five graphs match the direct engine.", *zip(*rows, strict=True)
    )
    ax.set(xlabel="time t", ylabel="chance of no infection by time t")
    ax.legend(loc="upper right")
    caption = (
        "How long an infection takes to cross five small graphs, at p = 2, q = 0.7, y = 0.08 and "
        f"λ = 0.6. Lines are solved, and points are {runs:,} runs of the direct engine. 'chain:3' "
        "is three links end to end, and 'parallel:3' is three side by side. 'bridge' is two paths "
        "of two links with a link between their middles. 'nested loops' is two paths, of which one "
        "splits and joins again."
    )
    yield Plot("dar-laws", "Passage times on small graphs", caption, figure, pd.concat(tables))


def _phase_claims(
    densities: Floats, link: Floats, triangle: Floats, midway: Floats
) -> Iterator[Claim]:
    """The claims on Fig. 3. Each boundary has a row for each λ; `midway` is at y = 0.5."""
    one, three = (
        1 - PchipInterpolator(densities, boundary, axis=1).integrate(0, 1)
        for boundary in (link, triangle)
    )
    yield Claim(
        DAR_PAPER,
        "On three nodes, a peak is certain for nearly half, 20% and 10% of memory strengths, in "
        "three examples.",
        bool((abs(1 - midway - _PUBLISHED_SHARES) <= 0.05).all()),
        "We find {:.0%}, {:.0%} and {:.0%}, at density 0.5 and chances of infection 0.3, 0.5 and "
        "0.7. Each must be within 5 points of 45%, 20% and 10%.".format(*(1 - midway)),
        "dar-fig3",
        "Section V and Fig. 3",
    )
    yield Claim(
        DAR_PAPER,
        "On three nodes, a peak is certain in about half of the phase diagram if 30% of contacts "
        "infect.",
        bool(abs(three[0] - 0.5) <= 0.05),
        f"That region covers {three[0]:.0%} of the square of densities and memory strengths. It "
        "must be within 5 points of 50%.",
        "dar-fig3",
        "Section V and Fig. 3",
    )
    nested = (triangle > link).all() and (np.diff([link, triangle], axis=1) > 0).all()
    yield Claim(
        DAR_PAPER,
        "The region in which a peak is certain shrinks from two nodes to three, and with more "
        "infectious contacts.",
        bool(nested),
        "It covers {:.0%}, {:.0%} and {:.0%} of the diagram on two nodes, and {:.0%}, {:.0%} and "
        "{:.0%} on three. It must shrink at every density.".format(*one, *three),
        "dar-fig3",
        "Section V and Fig. 3",
    )


def phase_diagram(context: Context) -> Iterator[Item]:
    """Fig. 3, and what the paper's text reads from it."""
    # The boundaries bend sharply near y = 0 and y = 1, so the densities crowd towards both ends.
    count, chances = context.size(21, 63), (0.3, 0.5, 0.7)
    densities = np.sin(np.pi / 2 * (np.arange(count) + 0.5) / count) ** 2
    smooth = np.linspace(densities[0], densities[-1], 1000)
    figure, plots = panels(1, 2)
    tables, curves = [], []
    titles = {"link": "a   one link", "triangle": "b   three nodes, all linked"}
    for ax, (graph, title) in zip(plots, titles.items(), strict=True):
        for lam in chances:
            boundary = solvers.phase_boundary(SI(lam), graph, y=densities)
            curve, colour = PchipInterpolator(densities, boundary.q)(smooth), BY_CHANCE[lam]
            ax.plot(smooth, curve, color=colour, lw=2, label=f"λ = {lam}")
            ax.fill_between(smooth, curve, 1, color=colour, alpha=0.15, lw=0)
            tables.append(boundary.to_frame().assign(graph=graph, lam=lam))
            curves.append(boundary.q)
        ax.set(xlabel="link density y", ylabel="memory strength q", xlim=(0, 1), ylim=(0, 1))
        ax.set_title(title, loc="left")
    shading = Patch(color=BY_CHANCE[0.5], alpha=0.3, lw=0, label="shaded: a peak is certain")
    keys = [*plots[0].get_legend_handles_labels()[0], shading]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    caption = (
        "In the shaded region above each curve, a memory of two steps is slower than both a memory "
        "of one step and no memory. So the mean passage time must peak at some p > 1 (Appendix J). "
        f"Each curve is drawn smoothly through {count} solved points."
    )
    yield Plot("dar-fig3", "Fig. 3: where a peak is certain", caption, figure, pd.concat(tables))

    def boundaries(graph: str, method: str = "auto") -> np.ndarray:
        return np.array(
            [solvers.phase_boundary(SI(lam), graph, y=0.5, method=method).q[0] for lam in chances]
        )

    cases, triangle = [f"λ = {lam}" for lam in chances], boundaries("triangle")
    yield from _phase_claims(densities, np.array(curves[:3]), np.array(curves[3:]), triangle)
    yield values_agree(
        "The formula for one link's boundary at y = 0.5 agrees with a numeric search for it.",
        cases,
        boundaries("link"),
        boundaries("link", "numeric"),
        rtol=1e-8,
        sides=("formula", "search"),
    )
    yield values_agree(
        "On three nodes at y = 0.5, the share of the q axis above the boundary is as published, to "
        "the nearest 0.05. The paper's 'nearly half' is taken as 0.45.",
        cases,
        _PUBLISHED_SHARES,
        1 - triangle,
        atol=0.025,
        sides=("published", "solved"),
    )
    table = pd.DataFrame({"λ": chances, "boundary": triangle})
    for side, shift in (("p_max below", -0.01), ("p_max above", 0.01)):
        pairs = zip(chances, triangle + shift, strict=True)
        table[side] = [solvers.p_max(q, 0.5, SI(lam), "triangle").p_max for lam, q in pairs]
    yield holds(
        "On three nodes at y = 0.5, p_max is 1 just below the boundary and more just above it.",
        bool((table["p_max below"] == 1).all() and (table["p_max above"] > 1).all()),
        "q is 0.01 to either side",
        table,
    )
