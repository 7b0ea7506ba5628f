"""Random cascades, on which `cascade_calibration` tests the solver with matched edges.

A case is a row of plain values. Times and rates are drawn in units of the mean gap, which is itself
drawn from 0.01 to 1,000. The gaps are gamma, Weibull, lognormal or power-law. About a quarter have
memory, and a third lie on a clock. `_draw` gives the range of every parameter.
"""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

import smoulder as sm
from smoulder.gaps.named import parse_gaps
from smoulder.rules.named import parse_rule

Case = dict[str, Any]

_RECORDED = 500
"""A law on a clock is a sample of this many gaps, which is about what one link of a study has."""


def arguments(case: Case) -> dict[str, Any]:
    """What `solvers.cascade` and `simulate.cascade` are given. A `tick` of 0 means no clock."""
    gaps = parse_gaps(case["gaps"])
    if tick := case["tick"]:
        sample = gaps.quantile((np.arange(_RECORDED) + 0.5) / _RECORDED)
        gaps = sm.Empirical(tick * np.rint(sample / tick))
    rule = parse_rule(case["rule"], window=case["window"], noise=case["noise"], rate=case["rate"])
    link = sm.Bursts(gaps, case["memory"])
    return {"link": link, "rule": rule, "degrees": case["degrees"], "cutoff": case["cutoff"]}


def _draw(random: np.random.Generator) -> Case:
    def spread(low: float, high: float, unit: float = 1) -> float:
        """Uniform on a logarithmic scale, times `unit`, to three digits."""
        return float(f"{unit * math.exp(random.uniform(math.log(low), math.log(high))):.3g}")

    mean = spread(0.01, 1000)
    family = random.choice(["gamma", "weibull", "lognormal", "powerlaw"], p=[0.3, 0.3, 0.3, 0.1])
    gaps = f"{family}:mean={mean},sd={spread(0.03, 30, mean)}"
    if family == "powerlaw":
        gaps = f"powerlaw:alpha={spread(1.5, 3.5)},min={mean},cutoff={spread(10, 1000, mean)}"
        mean = parse_gaps(gaps).mean
    window = spread(0.2, 8, mean)
    tick = spread(0.05, 1.2, mean) if random.random() < 1 / 3 else 0.0
    if tick and random.random() < 1 / 3:
        window = float(f"{tick * math.ceil(window / tick):.10g}")
    events = window / mean
    rules = [
        f"absolute:{math.ceil(spread(0.8, 2.5, max(events, 1)))}",
        f"relative:{spread(0.1, 0.5)}",
        f"si-rate:{spread(0.02, 2, 1 / window)}",
    ]
    degrees = [
        f"regular:{random.integers(3, 8)}",
        f"poisson:mean={random.integers(3, 6)}",
        f"lognormal:mean={random.integers(4, 8)},sd=1.5",
    ]
    rule = str(random.choice(rules, p=[0.5, 0.3, 0.2]))
    return {
        "gaps": gaps,
        "tick": tick,
        "memory": round(random.uniform(-0.3, 0.7), 2) if random.random() < 0.25 else 0.0,
        "window": window,
        "rule": rule,
        "noise": spread(5e-4, 2e-2, 1 / mean),
        "rate": 1.0 if rule.startswith("si") else spread(0.2, 20, 1 / mean),
        "degrees": str(random.choice(degrees, p=[0.7, 0.15, 0.15])),
        "cutoff": round(random.uniform(0.1, 0.8), 2),
    }


def cases(seed: int) -> Iterator[Case]:
    """An endless series of cases. A draw is skipped only if no link has its gaps and memory."""
    for number in itertools.count():
        case = _draw(np.random.default_rng([seed, number]))
        try:
            arguments(case)
        except sm.InputError:
            continue
        yield case
