"""How memory and bursts move the epidemic threshold."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

import smoulder as sm
from smoulder import solvers
from smoulder._plots import panels
from smoulder.validation.checks import values_agree
from smoulder.validation.page import Item, Plot
from smoulder.validation.topics import Context

_DEGREE, _RECOVERY, _DENSITY = 8, 0.2, 0.2


def _threshold(link: Any) -> float:
    return solvers.epidemic(link, sm.SIR(0.5, _RECOVERY), _DEGREE).threshold


def figure(context: Context) -> Iterator[Item]:
    spreads, memories = np.geomspace(0.2, 12, 25), np.linspace(0, 0.7, context.size(5, 15))
    rows = [
        ("p", f"q = {q}", p, _threshold(sm.DAR(p, q, _DENSITY)))
        for q in (0.5, 0.8, 0.9)
        for p in range(1, 13)
    ]
    for name, family in (("gamma", sm.Gamma), ("Weibull", sm.Weibull), ("lognormal", sm.Lognormal)):
        rows += [
            ("sd", name, sd, _threshold(sm.Renewal(family(1, sd))))
            for sd in spreads[:: 1 if name == "gamma" else 3]
        ]
    rows += [
        ("M", f"sd = {sd}", m, _threshold(sm.Bursts(sm.Gamma(1, sd), m)))
        for sd in (1, 2)
        for m in memories
    ]
    table = pd.DataFrame(rows, columns=["varied", "curve", "value", "threshold"])
    drawn, axes = panels(1, 3, width=3.4, height=3.4)
    labels = {"p": "memory length p", "sd": "sd of the gaps", "M": "memory coefficient M"}
    for ax, (varied, label) in zip(axes, labels.items(), strict=True):
        for name, part in table[table.varied == varied].groupby("curve", sort=False):
            ax.plot(part.value, part.threshold, ".-", label=name)
        scale = "log" if varied == "sd" else "linear"
        ax.set(xlabel=label, xscale=scale, yscale=scale)
        ax.legend(
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            ncols=3,
            frameon=False,
            fontsize="small",
            columnspacing=0.8,
            handlelength=1.2,
        )
    axes[0].set_xticks(range(2, 13, 2))
    axes[1].set_yticks([0.05, 0.1, 0.2, 0.4], ["0.05", "0.1", "0.2", "0.4"])
    axes[1].set_yticks([], minor=True)
    axes[0].set_ylabel("threshold chance per contact")
    caption = (
        f"An infection spreads above these curves, on a random network of degree {_DEGREE} with "
        f"recovery at {_RECOVERY} a step or a mean gap. Left: DAR(p) links of density {_DENSITY}. "
        "Middle: independent gaps of mean 1; where a curve ends, even certain infection cannot "
        "spread. Right: correlated gamma gaps."
    )
    yield Plot("epidemic-threshold", "The epidemic threshold", caption, drawn, table)

    shared: dict[str, Any] = {"gam": _RECOVERY, "excess": _DEGREE - 1}
    gamma, dar = solvers.formula("threshold-gamma"), solvers.formula("threshold-dar", p=2)
    solved = table.set_index(["curve", "value"]).threshold
    cases = {
        f"gamma, sd {sd:.3g}": (gamma.subs(mu=1, sigma=sd, **shared), solved["gamma", sd])
        for sd in spreads[:16:5]
    }
    cases |= {
        f"DAR(2), q = {q}": (dar.subs(q=q, y=_DENSITY, **shared), solved[f"q = {q}", 2])
        for q in (0.5, 0.9)
    }
    claim = "The solved threshold is that of SymPy's closed forms."
    yield values_agree(
        claim,
        list(cases),
        *np.array([*cases.values()], float).T,
        rtol=1e-6,
        sides=("closed form", "numeric"),
    )
