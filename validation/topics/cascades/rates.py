"""Edge states: the methods against each other, their identities, and simulated edges."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._plots import panels
from smoulder.validation.checks import means_agree, values_agree
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context
from smoulder.validation.topics.cascades.grids import SD_LABEL, heading

FAMILIES: dict[str, Any] = {"lognormal": sm.Lognormal, "Weibull": sm.Weibull, "gamma": sm.Gamma}
COLOURS = {"lognormal": "C0", "Weibull": "C1", "gamma": "C2"}


def _entries(edges: Any, suffix: str = "") -> Any:
    """E, μ and ν in one row, without ν_0, which is 0."""
    law, up, down = (getattr(edges, name + suffix) for name in ("E", "mu", "nu"))
    return np.concatenate([law, up, down[1:]])


def _names(label: object, states: int) -> list[str]:
    return [f"{label}: {n}_{j}" for n in "Eμν" for j in range(int(n == "ν"), states + 1)]


def methods(context: Context) -> Iterator[Item]:
    """Inversion against the closed forms, and against the time domain."""
    comparisons: dict[str, list[Any]] = {
        "closed-form": [sm.Exponential(0.7), sm.Gamma(2.5, 4), sm.Gamma(1, 100)],
        "time-domain": [sm.Weibull(1, 2), sm.Lognormal(2.5, 4)],
    }

    def solved(law: Any, method: str) -> Any:
        return _entries(solvers.edge_states(sm.Renewal(law), window=1.5, states=4, method=method))

    for other, laws in comparisons.items():
        expected, found = (
            np.concatenate([solved(law, method) for law in laws])
            for method in (other, "gaver-stehfest")
        )
        yield values_agree(
            f"Gaver–Stehfest inversion gives the E, μ and ν of the {other} method (η = 1.5).",
            [name for law in laws for name in _names(law, 4)],
            expected,
            found,
            rtol=2e-8,
            sides=(other, "Gaver–Stehfest"),
        )


def identities(context: Context) -> Iterator[Item]:
    """Three identities at a mean of 2.5, where a missing factor 1/⟨τ⟩ would show."""
    cases, expected, found = [], [], []
    for law in sm.Gamma(2.5, 3), sm.Weibull(2.5, 3), sm.PowerLaw(8 / 3, min=1):
        link = sm.Renewal(law)
        edges = solvers.edge_states(link, window=3.5, states=36)
        other = solvers.edge_states(link, window=3.5, states=3, method="time-domain")
        cases += [f"{law}: {name}" for name in ("Σ E_j", "Σ j E_j", "μ_0 E_0", "μ_2 E_2")]
        expected += [1, 3.5 / 2.5, *(other.nu * other.E)[[1, 3]]]
        found += [edges.E.sum(), np.arange(37) @ edges.E, *(edges.mu * edges.E)[[0, 2]]]
    yield values_agree(
        "Σ E_j = 1, Σ j E_j = η/⟨τ⟩ and μ_j E_j = ν_(j+1) E_(j+1), for ⟨τ⟩ = 2.5 and η = 3.5. The "
        "last right-hand side is from the time domain.",
        cases,
        expected,
        found,
        rtol=3e-8,
    )


def fluxes(context: Context) -> Iterator[Item]:
    """The time in each state, and the steps out of it, on simulated edges."""
    runs = context.size(40_000, 400_000)
    cases, columns = [], []
    for law, window in (sm.Weibull(2, 4), 3), (sm.Gamma(1, 0.6), 2), (sm.PowerLaw(2.1, 1, 1000), 6):
        link = sm.Renewal(law)
        solved = solvers.edge_states(link, window=window, states=3)
        measured = simulate.edge_states(link, window=window, states=3, runs=runs, rng=context.rng)
        cases += _names(f"{law}, η = {window}", 3)
        columns.append([_entries(solved), _entries(measured), _entries(measured, "_stderr")])
    claim = f"E, μ and ν are the occupancy and the fluxes of {runs:,} simulated edges."
    yield means_agree(claim, cases, *np.hstack(columns), runs=1_000)


def rate_figure(context: Context) -> Iterator[Item]:
    """Supplementary Fig. 5."""
    figure, (up, down) = panels(1, 2)
    tables = []
    spreads = context.size([0.5, 1, 2, 5], [0.5, 0.7, 1, 1.5, 2, 3, 5])
    shades = colormaps["RdPu"](np.linspace(0.35, 1, len(spreads)))
    for sd, shade in zip(spreads, shades, strict=True):
        edges = solvers.edge_states(sm.Renewal(sm.Gamma(1, sd)), window=1, states=10)
        up.plot(edges.mu, "o-", ms=3, color=shade)
        down.plot(edges.nu, "o-", ms=3, color=shade, label=f"σ = {sd:g}")
        tables.append(edges.to_frame().rename_axis("j").reset_index().assign(sd=sd))
    up.set(xlabel="edge state $j$", ylabel=r"$\mu_j$", yscale="log", ylim=(0.003, 20))
    down.set(xlabel="edge state $j$", ylabel=r"$\nu_j$")
    heading(up, "a", "rate of stepping up")
    heading(down, "b", "rate of stepping down")
    figure.legend(loc="outside right center", frameon=False)
    yield Plot(
        "renewal-rates",
        "The rates of an edge's walk (Supplementary Fig. 5)",
        "An edge's state is its number of contacts in the last window. It steps up at a new "
        "contact, and down when an old one leaves the window. The gaps are gamma, with standard "
        "deviation σ, and the mean gap and the window are 1. Only at σ = 1, the Poisson process, "
        "is the rate of stepping up the same in every state.",
        figure,
        pd.concat(tables),
    )


def sparsity(law: Any, window: float = 1) -> dict[str, float]:
    """The share of silent edges, ξ_E, and the rate at which they wake, ξ_μ."""
    edges = solvers.edge_states(sm.Renewal(law), window=window, states=0, method="time-domain")
    return {"xi_E": edges.xi_E, "xi_mu": edges.xi_mu}


def moment_figure(context: Context) -> Iterator[Item]:
    """Supplementary Fig. 9."""
    spreads = np.geomspace(0.1, 30, context.size(25, 100))
    laws = [(name, family(1, sd)) for name, family in FAMILIES.items() for sd in spreads]
    table = pd.DataFrame(
        {"law": name, "sd": law.sd, "third_moment": law.moment(3), "skewness": law.skewness}
        | {"entropy": law.entropy, **sparsity(law)}
        for name, law in laws
    )
    labels = {"third_moment": "mean cube of the gaps", "skewness": "skewness", "entropy": "entropy"}
    labels["xi_E"] = "share of silent edges, $ξ_E$"
    figure, axes = panels(2, 2)
    for ax, letter, (column, label) in zip(axes, "abcd", labels.items(), strict=True):
        for name, rows in table.groupby("law", sort=False):
            ax.plot(rows.sd, rows[column], color=COLOURS[str(name)], label=name)
        ax.set(xlabel=SD_LABEL, xscale="log")
        heading(ax, letter, label)
    axes[0].set_yscale("log")
    axes[1].set(yscale="symlog", ylim=(-1, 1e5))
    axes[2].set_ylim(-10, 2)
    axes[0].legend()
    yield Plot(
        "renewal-moments",
        "What else differs at equal mean and sd (Supplementary Fig. 9)",
        "The mean gap and the window are 1. An edge is silent if it has had no contact in the last "
        "window. Among bursty laws with the same σ, the greater the skewness and the entropy, the "
        "fewer edges are silent.",
        figure,
        table,
    )
