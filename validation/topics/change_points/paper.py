"""The paper's Figs. 1 to 5, redrawn from a user's file. Its Fig. 6 is Fig. 4 on two other files."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._plots import panels
from smoulder.validation.analysis.change_points import mixing, networks, order_table, overview
from smoulder.validation.checks import holds
from smoulder.validation.page import Finding, Item, Plot
from smoulder.validation.topics import Context

_HIGH_SCHOOL = (126, 1709)
_RATES = {
    _HIGH_SCHOOL: ((0.41, 0.005), (0.61, 0.03)),
    (242, 8317): ((0.9, 0.001), (0.84, 0.01)),
    (75, 1139): ((0.001, 0.0), (0.81, 0.015)),
}
"""The (β, γ) of SIR and of SIS in the paper's captions, by each file's nodes and pairs."""

_RUNS = 4


def _curves(sequences: Iterator[Any], data: Any, rules: Sequence[Any], rng: Any) -> pd.DataFrame:
    """The mean number infected under each rule, with its standard error over the sequences."""
    times = np.unique(np.linspace(0, len(data), 300).round())
    options: dict[str, Any] = {
        "sources": [data.labels[data.first[0]]],
        "clock": "contact",
        "times": times,
    }
    curves = np.array(
        [
            [simulate.replay(one, rule, runs=_RUNS, rng=rng, **options).curve for rule in rules]
            for one in sequences
        ]
    )
    mean, stderr = curves.mean(0), curves.std(0, ddof=1) / np.sqrt(len(curves))
    return pd.concat(
        pd.DataFrame(
            {"rule": type(rule).__name__, "token": times}
            | {"infected": data.nodes * mean[k], "stderr": data.nodes * stderr[k]}
        )
        for k, rule in enumerate(rules)
    )


def _epidemics(context: Context, data: Any, fit: Any, name: str, title: str) -> Plot:
    sir, sis = _RATES.get((data.nodes, data.pairs), _RATES[_HIGH_SCHOOL])
    rules, rng = (sm.SIR(*sir), sm.SIS(*sis)), context.rng
    count = min(max(context.size(1_500_000, 12_000_000) // len(data), 5), 100)
    tables = {"data": _curves((data for _ in range(count)), data, rules, rng)}
    for order in range(4):
        model = fit.at_order(order)
        drawn = (simulate.surrogate(model, rng=rng) for _ in range(count))
        tables[f"n = {order}"] = _curves(drawn, data, rules, rng)
    table = pd.concat(tables, names=["contacts"]).reset_index(0)
    figure, axes = panels(1, 2, width=4.8)
    for ax, rule in zip(axes, rules, strict=True):
        kind = type(rule).__name__
        for label, part in table[table.rule == kind].groupby("contacts", sort=False):
            style = {"color": "black", "zorder": 3} if label == "data" else {"lw": 1}
            (line,) = ax.plot(part.token, part.infected, label=label, **style)
            band = part.infected - part.stderr, part.infected + part.stderr
            ax.fill_between(part.token, *band, color=line.get_color(), alpha=0.2, lw=0)
        ax.vlines(fit.bounds[1:-1], 0, 1, "0.8", lw=0.6, transform=ax.get_xaxis_transform())
        ax.set(xlabel="token t", ylabel="infected X(t)")
        ax.set_title(f"{kind}, β = {rule.beta:g}, γ = {rule.gamma:g}")
    axes[1].legend(fontsize="small")
    caption = (
        f"Means and standard errors over {count} sequences with {_RUNS} outbreaks on each, from the"
        " file's first node. Only the two nodes of the current contact may recover."
    )
    return Plot(name, title, caption, figure, table)


def _blocks(context: Context, fit: Any) -> Iterator[Item]:
    title = "Fig. 4, below: the network in each segment"
    try:
        blocks = fit.blocks(rng=context.rng)
    except sm.LimitError as error:
        yield Finding(title, f"Left out. {error}")
        return
    yield networks(fit, blocks, "segment-fig4-networks", title)
    yield mixing(fit, "segment-fig4-mixing", blocks)


def _waiting(context: Context, fits: dict[str, Any]) -> Plot:
    (figure, axes), tables = panels(1, 2, width=4.8), []
    for ax, (kind, fit) in zip(axes, fits.items(), strict=True):
        for order in range(4):
            table = fit.at_order(order).waiting_times(runs=3, rng=context.rng)
            middle = np.sqrt(table.shortest * table.longest)
            ax.plot(middle, table.model.where(table.model > 0), lw=1, label=f"n = {order}")
            tables.append(table.assign(fit=kind, order=order))
        ax.plot(middle, table.data.where(table.data > 0), "k.", label="data")
        ax.set(title=kind, xlabel="waiting time Δt, in tokens", ylabel="P(Δt)", xscale="log")
        ax.set_yscale("log" if (table.data > 0).any() else "linear")
    axes[1].axvline(np.diff(fit.bounds).mean(), color="0.6", ls=":", label="mean segment")
    axes[1].legend(fontsize="small")
    caption = "Tokens between two contacts of one pair; each model is a mean of 3 sequences."
    return Plot("segment-fig5", "Fig. 5: waiting times", caption, figure, pd.concat(tables))


def _findings(data: Any, stationary: Any, fit: Any) -> Item:
    table = order_table(fit)
    found = (
        f"order {stationary.order} without change points and {fit.order} with them; ln Λ is at"
        f" least {table.log_odds.min():,.1f}"
    )
    if (data.nodes, data.pairs) != _HIGH_SCHOOL:
        return Finding("The best models for this file", f"They have {found}.", table)
    claim = "High school: order 0 without change points, order 1 with them, Λ > 1 at every order."
    verdict = (stationary.order, fit.order) == (0, 1) and (table.log_odds > 0).all()
    return holds(claim, verdict, found, table)


def figures(context: Context) -> Iterator[Item]:
    if context.data is None:
        text = "They need real contacts: run smoulder validate --only segment --data FILE."
        yield Finding("The paper's Figs. 1 to 6 are left out", text)
        return
    data = sm.read_contacts(context.data)
    stationary, fit = solvers.markov_order(data), solvers.segment(data, rng=context.rng)
    yield _findings(data, stationary, fit)
    figure, (ax,) = panels()
    stationary.plot(ax)
    caption = f"{context.data.name}: {len(data):,} contacts on {data.pairs:,} pairs."
    title = "Fig. 1: the posterior of the order, with no change points"
    yield Plot("segment-fig1", title, caption, figure, stationary.to_frame())
    yield _epidemics(context, data, stationary, "segment-fig2", "Fig. 2: stationary models")
    yield overview(fit, "segment-fig3", "Fig. 3: change points, and the evidence by order")
    yield _epidemics(context, data, fit, "segment-fig4", "Fig. 4: models with change points")
    yield from _blocks(context, fit)
    yield _waiting(context, {"stationary": stationary, "with change points": fit})
