"""Measuring and fitting generated contacts gives back the model that made them."""

from collections.abc import Iterator
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._plots import panels
from smoulder.validation.checks import Check, holds, means_agree, values_agree
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context


def _links(context: Context, link: Any, count: int, duration: float) -> sm.Contacts:
    return simulate.contacts(link, f"chain:{count}", duration=duration, rng=context.rng)


def _batches_agree(claim: str, cases: list[str], expected: Any, batches: Any) -> Check:
    mean, stderr = np.mean(batches, 0), np.std(batches, 0, ddof=1) / np.sqrt(len(batches))
    sides = ("model", "measured")
    return means_agree(claim, cases, expected, mean, stderr, runs=len(batches), sides=sides)


def cut_gaps(context: Context) -> Iterator[Item]:
    law, times = sm.Weibull(mean=1, sd=2), np.array([0.1, 0.5, 1, 2, 3])
    count, batches = context.size(2_000, 50_000), []
    for _ in range(30):
        found = solvers.measure(_links(context, sm.Renewal(law), count, 4), lags=1)
        batches.append(np.interp(times, found.gap_times, found.gap_survival))
    claim = "With the cut gaps counted, a short observation gives the true gap law."
    yield _batches_agree(claim, [f"P(τ > {t:g})" for t in times], law.survival(times), batches)
    table = pd.DataFrame({"t": found.gap_times, "corrected": found.gap_survival})
    table["true"] = law.survival(found.gap_times)
    figure, (ax,) = panels(width=5.2, height=3.4)
    found.plot(ax).plot(table.t, table.true, "k--", label="true law")
    ax.set(xlim=(0.01, 4), ylim=(1e-3, 1))
    ax.legend()
    caption = f"Weibull gaps of mean 1 and sd 2, on {count:,} links observed for a time of 4."
    yield Plot("cut_gaps", "Complete gaps alone lose the tail", caption, figure, table)


def gap_laws(context: Context) -> Iterator[Item]:
    laws = {
        "exponential": (sm.Exponential(2), 4),
        "gamma": (sm.Gamma(1, 2), 5),
        "weibull": (sm.Weibull(1, 2), 5),
        "lognormal": (sm.Lognormal(1, 1.5), 5),
        "powerlaw": (sm.PowerLaw(alpha=1.5, min=1, cutoff=30), 60),
    }
    cases, rows, ranked_first = [], [], []
    for name, (law, duration) in laws.items():
        fit = solvers.fit_gaps(
            _links(context, sm.Renewal(law), context.size(10_000, 300_000), duration)
        )
        own = fit.fits[name]
        for key in sorted(own.parameters.keys() - {"min"}):
            cases.append(f"{name}: {key}")
            rows.append((getattr(law, key), own.parameters[key], own.stderr[key]))
        # A law that holds the true one as a special case may lead it, by chance and by a little.
        ranked_first.append(own.bic - fit.bic)
    claim = "Maximum likelihood recovers each gap law from a few events on each link."
    yield means_agree(claim, cases, *np.array(rows).T, sides=("model", "fitted"))
    claim = "No other law's BIC is clearly below that of the true law."
    yield values_agree(
        claim, list(laws), 0, ranked_first, atol=20, sides=("none", "BIC above best")
    )


def ticking_clock(context: Context) -> Iterator[Item]:
    laws: dict[str, Any] = {"gamma": sm.Gamma(100, 200), "weibull": sm.Weibull(100, 200)}
    cases, rows, families = [], [], []
    for (name, law), (tick, merge) in product(laws.items(), [(1, None), (20, 40)]):
        table = _links(context, sm.Renewal(law), context.size(4_000, 40_000), 3e4).to_frame()
        contacts = sm.read_contacts(table.assign(t=table.t // tick * tick))
        fit = solvers.fit_gaps(contacts, merge=merge, laws=[*laws, "powerlaw"])
        cases.append(f"{name}, tick {tick}" + (f", merged at {merge}" if merge else ""))
        rows.append((law.mean, fit.fits[name].parameters["mean"], fit.fits[name].stderr["mean"]))
        families.append((cases[-1], name, fit.law))
    claim = "The mean gap is recovered from times that a clock has rounded down and merged."
    yield means_agree(claim, cases, *np.array(rows).T, sides=("model", "fitted"))
    table = pd.DataFrame(families, columns=["data", "true law", "best law"])
    right = table["true law"] == table["best law"]
    claim = "The true family of gap laws ranks first on a ticking clock."
    yield holds(claim, right.all(), f"in {right.sum()} of {right.size} data sets", table)


def dar_links(context: Context) -> Iterator[Item]:
    links = [sm.DAR(1, 0.6, 0.2), sm.DAR(3, 0.8, 0.05), sm.DAR(8, 0.9, 0.02)]
    count = context.size(3_000, 80_000)
    fits = [solvers.fit_dar(_links(context, link, count, 300), 1, max_p=10) for link in links]
    names, sides = [f"p = {link.p}" for link in links], ("model", "fitted")
    orders = [[model.p for model in models] for models in (links, fits)]
    yield values_agree(
        "The likeliest order of DAR links is the true one.", names, *orders, sides=sides
    )
    rows = [
        (getattr(link, key), getattr(fit, key), getattr(fit, f"{key}_stderr"))
        for link, fit in zip(links, fits, strict=True)
        for key in "qy"
    ]
    cases = [f"{name}: {key}" for name in names for key in "qy"]
    claim = "Maximum likelihood recovers q and y, though silent links go unseen."
    yield means_agree(claim, cases, *np.array(rows).T, sides=sides)


def edge_states(context: Context) -> Iterator[Item]:
    link, duration = sm.Renewal(sm.Gamma(mean=1, sd=1.5)), context.size(2_000, 60_000)

    def values(found: Any) -> Any:
        return np.concatenate([found.E[:3], found.mu[:3], found.nu[1:3]])

    made = (_links(context, link, 2, duration) for _ in range(30))
    batches = [values(solvers.measure(contacts, window=1, lags=1)) for contacts in made]
    cases = [f"{name}_{j}" for name in "Eμν" for j in range(name == "ν", 3)]
    expected = values(solvers.edge_states(link, window=1, states=3))
    yield _batches_agree("Measured edge states are the solved ones.", cases, expected, batches)


def burstiness_and_memory(context: Context) -> Iterator[Item]:
    link, batches = sm.Bursts(sm.Gamma(mean=1, sd=1.5), memory=0.3), []
    for _ in range(30):
        contacts = _links(context, link, 1, context.size(8_000, 100_000))
        shuffled = simulate.shuffle(contacts, "gaps", rng=context.rng)
        both = [solvers.measure(data, lags=1) for data in (contacts, shuffled)]
        batches.append(np.ravel([(found.burstiness, found.memory[0]) for found in both]))
    claim = "Measured B and M are the model's, and shuffling the gaps removes M alone."
    cases = ["B", "M", "B, shuffled", "M, shuffled"]
    yield _batches_agree(claim, cases, [0.2, 0.3, 0.2, 0], batches)
