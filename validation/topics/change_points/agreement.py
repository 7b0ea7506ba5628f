"""How closely sequences generated from a fit match the data's outbreaks and waiting times."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

import smoulder as sm
from smoulder import simulate
from smoulder._arrays import Floats, Integers
from smoulder.solvers.change_points.order import MarkovOrder
from smoulder.solvers.change_points.results import Segmentation

ORDERS = range(4)
RUNS = 16
"""Outbreaks on each sequence."""
FEWEST_WAITS = 30
"""Waiting times are compared only in bins that hold this many of the data's."""
REACH = 3
"""A jump in the rate of infection compares the slopes over this many sampled times before and
after. That is 1% of the data on either side, which is short beside a segment and long enough to
quiet the noise."""

_RESAMPLES = 200
_WAITING_RUNS = 50

Epidemic = sm.SIR | sm.SIS
Fit = MarkovOrder | Segmentation


@dataclass(frozen=True)
class Estimate:
    """A number that was simulated, with its standard error."""

    value: float
    stderr: float

    def below(self, limit: float) -> bool | None:
        """Whether it is under the limit, or None if that is within three standard errors."""
        lead = limit - self.value
        return lead > 0 if abs(lead) > 3 * self.stderr else None


def all_hold(verdicts: Iterable[bool | None]) -> bool | None:
    """False if one is false, else None if one is undecided, else True."""
    found = set(verdicts)
    return False if False in found else None if None in found else True


def sampled_times(data: sm.Contacts) -> Integers:
    """The numbers of contacts after which the infected are counted."""
    return np.unique(np.linspace(0, len(data), 300).round().astype(np.int64))


def infected(
    data: sm.Contacts,
    sequences: Iterable[sm.Contacts],
    rules: Sequence[Epidemic],
    rng: np.random.Generator,
    *,
    runs: int = RUNS,
    clock: str = "contact",
) -> Floats:
    """The mean number infected from the data's first node, by rule, sequence and time."""
    options: dict[str, Any] = {"sources": [data.labels[data.first[0]]], "clock": clock}
    options |= {"times": sampled_times(data), "runs": runs, "rng": rng}
    shares = [[simulate.replay(one, rule, **options).curve for rule in rules] for one in sequences]
    return data.nodes * np.swapaxes(shares, 0, 1)


@dataclass(frozen=True)
class Gaps:
    """The distance of each order's mean curve from the data's, with bootstrap resamples of it."""

    values: Floats
    resampled: Floats

    def at(self, order: int) -> Estimate:
        return Estimate(float(self.values[order]), float(self.resampled[order].std()))

    def excess(self, order: int, other: int, share: float = 1) -> Estimate:
        """The square of `order`'s gap, less the square of `share` times `other`'s.

        Squares are compared because the error of their roots is understated near zero.
        """
        value, again = (
            x[order] ** 2 - (share * x[other]) ** 2 for x in (self.values, self.resampled)
        )
        return Estimate(float(value), float(again.std()))


def curve_gaps(data: Floats, models: Sequence[Floats], rng: np.random.Generator) -> Gaps:
    """The root mean square gaps between mean curves, over the root mean square of the data's.

    Each row of an array is an independent curve. The noise of the means is taken out of the gaps.
    """

    def resampled(curves: Floats) -> Floats:
        rows = len(curves)
        return rng.multinomial(rows, np.full(rows, 1 / rows), _RESAMPLES) @ curves / rows

    def noise(curves: Floats) -> float:
        return float(curves.var(0, ddof=1).mean() / len(curves))

    mean, means = data.mean(0), resampled(data)
    squares = [np.mean((one.mean(0) - mean) ** 2) - noise(one) - noise(data) for one in models]
    again = [np.mean((resampled(one) - means) ** 2, axis=1) for one in models]
    scale = np.mean(mean**2)
    return Gaps(np.sqrt(np.maximum(squares, 0) / scale), np.sqrt(np.array(again) / scale))


@dataclass(frozen=True)
class Outbreaks:
    """Outbreaks on sequences generated from one fit, by rule and then by order."""

    curves: list[list[Floats]]
    gaps: list[Gaps]


def model_outbreaks(
    data: sm.Contacts,
    observed: Floats,
    fit: Fit,
    rules: Sequence[Epidemic],
    count: int,
    rng: np.random.Generator,
) -> Outbreaks:
    """Outbreaks on `count` sequences of each order, and their gaps from the `observed` ones."""
    by_order = []
    for order in ORDERS:
        model = fit.at_order(order)
        drawn = (simulate.surrogate(model, rng=rng) for _ in range(count))
        by_order.append(infected(data, drawn, rules, rng))
    curves = [list(orders) for orders in zip(*by_order, strict=True)]
    gaps = [curve_gaps(seen, orders, rng) for seen, orders in zip(observed, curves, strict=True)]
    return Outbreaks(curves, gaps)


@dataclass(frozen=True)
class Coincidence:
    """How abruptly the data's outbreaks change their pace, at the change points and elsewhere.

    `jumps` holds the rank of the jump at each of `times`, from 0 to 1, and `ranks` holds those at
    the change points, which lie nearest to the times with the indices `places`. `p_value` is the
    share of all cyclic shifts of the change points whose mean rank is as high.
    """

    times: Integers
    jumps: Floats
    places: Integers
    p_value: float

    @property
    def ranks(self) -> Floats:
        return self.jumps[self.places]


def coincidence(times: Integers, curves: Floats, cuts: Integers) -> Coincidence | None:
    """Judge change points against mean curves of the number infected, one for each rule.

    A jump is the difference between the slopes after and before a time. Ranks keep one large jump
    from deciding the matter, and shifts keep the change points' own clustering.
    """
    inner = times[REACH:-REACH]
    if not inner.size or not (cuts := cuts[(cuts >= inner[0]) & (cuts <= inner[-1])]).size:
        return None
    slopes = (curves[:, REACH:] - curves[:, :-REACH]) / (times[REACH:] - times[:-REACH])
    sizes = np.abs(slopes[:, REACH:] - slopes[:, :-REACH])
    jumps = (stats.rankdata(stats.rankdata(sizes, axis=1).mean(0)) - 0.5) / inner.size
    places = np.abs(inner - cuts[:, None]).argmin(1)
    shifted = jumps[(places + np.arange(inner.size)[:, None]) % inner.size].mean(1)
    return Coincidence(inner, jumps, places, float(np.mean(shifted >= shifted[0] - 1e-12)))


def waiting_table(data: sm.Contacts, fit: Fit, rng: np.random.Generator) -> pd.DataFrame:
    """`waiting_times` at every order, with model over data as ``ratio`` in the bins that count."""
    table = pd.concat(
        fit.at_order(order).waiting_times(runs=_WAITING_RUNS, rng=rng).assign(order=order)
        for order in ORDERS
    ).reset_index(drop=True)
    waits = table.data * (table.longest - table.shortest + 1) * (len(data) - data.pairs)
    return table.assign(ratio=(table.model / table.data).where(waits.round() >= FEWEST_WAITS))


@dataclass(frozen=True)
class Factors:
    """The factors between model and data: their geometric mean over the bins, and the largest."""

    typical: Estimate
    worst: Estimate
    worst_wait: float


def factors(table: pd.DataFrame, order: int) -> Factors | None:
    """How far one order's waiting times are from the data's, or None if no bin counts."""
    rows = table[(table.order == order) & table.ratio.notna()]
    if rows.empty:
        return None
    with np.errstate(divide="ignore"):
        logs = np.abs(np.log(rows.ratio.to_numpy()))
    errors, worst = (rows.model_stderr / rows.model).fillna(0).to_numpy(), logs.argmax()

    def factor(log: float, error: float) -> Estimate:
        return Estimate(float(np.exp(log)), float(np.exp(log) * error) if log < np.inf else 0)

    return Factors(
        factor(logs.mean(), float(np.linalg.norm(errors)) / errors.size),
        factor(logs[worst], errors[worst]),
        float(np.sqrt(rows.shortest * rows.longest).iloc[worst]),
    )
