"""The growth rate and the shortest time on a grid of α, M and k, for both generators.

Swapping defines no joint law of the gaps, but one swapped sequence does fix the law of the
transmission time r. An infection that arrives during a gap τ waits a uniform share of τ, and then
the sum S of the further gaps that the rule needs. Averaged over the sequence,
P(r > t) = ⟨max(S + τ − t, 0) − max(S − t, 0)⟩ / ⟨τ⟩. The growth rate and ⟨r_s⟩ follow for every
degree at once, with far less noise than simulated outbreaks have.
"""

import math

import numpy as np
import pandas as pd
from scipy.integrate import trapezoid
from scipy.optimize import brentq

from smoulder import SI, Steps, solvers
from smoulder._arrays import Floats
from smoulder.validation.topics.bursts.models import DEGREES, paper_link

COLUMNS = ["alpha", "M", "k", "a", "shortest"]


def _excess(values: Floats, times: Floats) -> Floats:
    """The mean of max(value − t, 0), at each time t."""
    falling = np.sort(values)[::-1]
    longer = values.size - np.searchsorted(falling[::-1], times, "right")
    return (np.append(0, falling.cumsum())[longer] - times * longer) / values.size


def _survival(gaps: Floats, rule: SI | Steps, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Times, and P(r > t) on a cyclic sequence."""
    steps, prob = rule.count_and_chance
    ends = np.arange(steps - 1, gaps.size + steps - 1)
    if prob < 1:  # Steps of the golden ratio spread the numbers of failed contacts evenly.
        turns = rng.random() + ends * (math.sqrt(5) - 1) / 2
        ends += (np.log1p(np.floor(turns) - turns) / math.log1p(-prob)).astype(int)
    beyond = gaps.take(np.arange(gaps.size, ends.max() + 1), mode="wrap")
    contacts = np.append(gaps, beyond).cumsum()
    later = contacts[ends] - contacts[: gaps.size]
    mean, whole = gaps.mean(), later + gaps
    times = np.append(0, np.geomspace(1e-4 * mean, whole.max(), 4_000))
    return times, (_excess(whole, times) - _excess(later, times)) / mean


def _rate(times: Floats, survival: Floats, k: int) -> float:
    """The a at which (k − 1) ⟨exp(−a r)⟩ = 1."""
    shares, middles = -np.diff(survival), (times[1:] + times[:-1]) / 2

    def surplus(log_rate: float) -> float:
        return (k - 1) * float(shares @ np.exp(-math.exp(log_rate) * middles)) - 1

    return math.exp(brentq(surplus, -math.log(1e3 * times[-1]), -math.log(times[1])))


def on_sequence(gaps: Floats, rule: SI | Steps, rng: np.random.Generator) -> pd.DataFrame:
    """a and ⟨r_s⟩ at each degree, when every link enters this sequence at a random time."""
    times, survival = _survival(gaps, rule, rng)
    rows = [(k, _rate(times, survival, k), trapezoid(survival ** (k - 1), times)) for k in DEGREES]
    return pd.DataFrame(rows, columns=COLUMNS[2:])


def with_copula(
    alpha: float, memory: float, rule: SI | Steps, *, shortest: bool = True
) -> pd.DataFrame:
    """The same from the solver. Without memory it serves for swapping too.

    ⟨r_s⟩ takes most of the time, and is NaN without `shortest`.
    """
    link, rows = paper_link(alpha, memory), []
    for k in DEGREES:
        growth = solvers.growth_rate(link, rule, k)
        rows.append((k, growth.rate, growth.shortest_mean if shortest else math.nan))
    return pd.DataFrame(rows, columns=COLUMNS[2:])


def assemble(parts: dict[tuple[float, float], pd.DataFrame]) -> pd.DataFrame:
    """One table from those at each (α, M), with a/a₀ as ``ratio`` and a⟨r_s⟩ as ``product``."""
    table = pd.concat(rows.assign(alpha=alpha, M=memory) for (alpha, memory), rows in parts.items())
    table = table[[*COLUMNS, *table.columns.difference(COLUMNS)]]
    table = table.sort_values(COLUMNS[:3], ignore_index=True)
    without_memory = table.groupby(["alpha", "k"]).a.transform("first")
    return table.assign(ratio=table.a / without_memory, product=table.a * table.shortest)
