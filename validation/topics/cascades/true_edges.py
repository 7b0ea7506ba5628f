"""The master equation against the true process: matched classes, the paper's walk, and memory."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.validation.checks import means_agree
from smoulder.validation.page import Finding, Item
from smoulder.validation.topics import Context

_NOISE = 0.01
_RULES = {
    "the absolute threshold 2": sm.AbsoluteThreshold(2, 1, _NOISE),
    "SI at the rate 0.1": sm.SIRate(0.1, 1, _NOISE),
    "the relative threshold 0.3": sm.RelativeThreshold(0.3, 1, _NOISE),
}
_ABSOLUTE, _SI, _RELATIVE = _RULES

CASES = [
    (_ABSOLUTE, 10, 0.0, "regular:4"),
    (_SI, 4, 0.0, "regular:3"),
    (_RELATIVE, 3, 0.0, "regular:3"),
    (_ABSOLUTE, 3, 0.0, "poisson:mean=4"),
    (_ABSOLUTE, 2, 0.5, "regular:4"),
]
"""The rule, the sd of the gamma gaps, their memory coefficient, and the degrees."""


def renewal_edges(context: Context) -> Iterator[Item]:
    """t_c from both kinds of edge, beside the true process. Only the matched one is judged."""
    nodes, runs = context.size((10_000, 40), (40_000, 40))
    rows = []
    for name, sd, memory, degrees in CASES:
        model = sm.Bursts(sm.Gamma(1, sd), memory), _RULES[name], degrees
        matched = solvers.cascade(*model, edges="matched")
        walk = math.nan if memory else solvers.cascade(*model).t_c
        true = simulate.cascade(*model, nodes=nodes, runs=runs, rng=context.rng)
        yield means_agree(
            f"With matched edges the master equation gives the true process's t_c, for {name} on "
            f"the degrees {degrees}, with gamma gaps of sd {sd} and memory {memory:g}. The "
            f"allowance is twice the solver's own error, and a little for having {nodes:,} nodes.",
            ["t_c"],
            matched.t_c,
            true.t_c,
            true.t_c_stderr,
            runs=runs,
            slack=matched.t_c * (2 * matched.error + 0.2 / (nodes * _NOISE)),
        )
        rows.append(
            {"rule": name, "sd": sd, "memory": memory, "degrees": degrees}
            | {"simulated": true.t_c, "stderr": true.t_c_stderr, "matched": matched.t_c}
            | {"matched error": matched.error, "walk": walk}
        )
    table = pd.DataFrame(rows)
    for edges in "matched", "walk":
        table[f"{edges} excess"] = table[edges] / table.simulated - 1
    matched_excess, walk_excess = (_span(table[f"{e} excess"]) for e in ("matched", "walk"))
    yield Finding(
        "The paper's walk and matched edges, against true edges",
        f"The t_c of the paper's master equation differs from the simulated one by {walk_excess}, "
        "because it lets the number of recent events wander at random, while a real burst stays "
        "for one window and then leaves. With edges matched to the true process, the same equation "
        f"differs by {matched_excess}. The walk cannot take correlated gaps. The mean gap and the "
        f"window are 1, and the noise is {_NOISE}; {runs} runs on {nodes:,} nodes.",
        table,
        "renewal-mean-field",
    )


def _span(shares: Any) -> str:
    return f"{shares.min():+.1%} to {shares.max():+.1%}"


def correlated_gaps(context: Context) -> Iterator[Item]:
    """What the memory of Hiraoka and Jo (2018) does to the cascades of Unicomb et al. (2021)."""
    nodes, runs = context.size((10_000, 10), (30_000, 10))
    rows = []
    for name, rule in _RULES.items():
        for memory in 0.0, -0.1, 0.3, 0.6:
            link = sm.Bursts(sm.Gamma(1, 2), memory)
            found = simulate.cascade(link, rule, 4, nodes=nodes, runs=runs, rng=context.rng)
            rows.append((name, memory, found.t_c, found.t_c_stderr))
    table = pd.DataFrame(rows, columns=["rule", "memory", "t_c", "stderr"])
    table["change"] = table.t_c / table.groupby("rule").t_c.transform("first") - 1
    changes = [
        f"At M = {memory:g} it changes t_c by {_span(part.change)}, depending on the rule."
        for memory, part in table[table.memory != 0].groupby("memory")
    ]
    yield Finding(
        "What correlated gaps do to a cascade",
        "The memory coefficient M is the correlation of successive gaps. Above 0, short gaps "
        "follow short ones, so the same events come in fewer and larger bursts, with longer "
        f"silences between. {' '.join(changes)} These are simulations, with gamma gaps of mean 1 "
        f"and sd 2, a window of 1, degree 4 and noise {_NOISE}; {runs} runs on {nodes:,} nodes.",
        table.sort_values(["rule", "memory"], ignore_index=True),
        "renewal-correlated-gaps",
    )
