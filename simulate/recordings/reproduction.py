"""R_index by counting: how many people a random person would infect directly, if nobody else could.

A person with n contacts on a link, while infectious, infects that partner with the chance
1 − (1 − β)ⁿ. So all that is needed is the law of n on each link, over the start of the infection
and its periods. That law does not depend on β, so it is worked out once for a calibration.

For one infectious period D, n changes only when the onset of infectiousness passes a contact, or
that contact less D. One sweep over a link's contacts therefore gives the law exactly. A law of
periods is then averaged by the trapezoid rule on its normal scores.
"""

import math
from typing import Any

import numpy as np

from smoulder._arrays import Floats, Integers
from smoulder._runtime.jit import inner, leaf
from smoulder.gaps import Empirical
from smoulder.rules.per_contact import SI, Recovering
from smoulder.simulate.recordings.engines.records import TIME
from smoulder.simulate.recordings.scene import Scene

_SCORES = np.arange(-4.5, 5.11, 0.2)
"""The normal scores of the periods that are tried. Those beyond have a chance of 4e-6 in all."""
_MOST_SAMPLES = 256
"""A sample of periods with more distinct values than this is averaged in so many blocks."""
_ONSET_POINTS = 16_384
"""The law of the onset is tabulated at so many times, where it is not uniform."""
_SMALL_TABLE = 2_000_000
"""Terms with the same factor and the same n are added up if there are at most so many kinds."""


def has_index(scene: Scene) -> bool:
    """Whether R_index is defined: for a chance at each contact, on the data's own clock."""
    return scene.clock == TIME and isinstance(scene.rule, SI | Recovering)


@inner
def _before(onsets: Floats, pace: float, time: float) -> float:
    """The chance that the onset comes before `time`. `onsets` holds it at steps of 1 / `pace`."""
    place = min(max(time * pace, 0.0), onsets.size - 1.0)
    cell = min(int(place), onsets.size - 2)
    return onsets[cell] + (place - cell) * (onsets[cell + 1] - onsets[cell])


@leaf
def _sweep(
    starts: Integers,
    times: Floats,
    loop: float,
    window: float,
    onsets: Floats,
    pace: float,
    weight: float,
    shares: Floats,
) -> None:
    """Add to ``shares[starts[k] + k + n]`` the chance that link k has n contacts in the window."""
    for link in range(starts.size - 1):
        low, size = starts[link], starts[link + 1] - starts[link]
        entered = left = 0
        passed = 0.0
        while left < size:
            if entered < size:
                enters = times[low + entered] - window
            else:
                enters = times[low + entered - size] + loop - window
            leaves = times[low + left]
            full = entered - left == size
            entering = entered == left or (enters < leaves and not full)
            reached = _before(onsets, pace, enters if entering else leaves)
            shares[low + link + entered - left] += weight * (reached - passed)
            passed, entered, left = reached, entered + entering, left + (not entering)
        for following in range(entered - size, size):  # The next lap's contacts still come in.
            reached = _before(onsets, pace, times[low + following] + loop - window)
            shares[low + link + following] += weight * (reached - passed)
            passed = reached
        shares[low + link + size] += weight * (onsets[-1] - passed)


def _periods(law: Any, coarse: bool) -> tuple[Floats, Floats]:
    """Infectious periods and their weights. The `coarse` ones are half as many."""
    if isinstance(law, float):
        return np.array([law]), np.ones(1)
    if isinstance(law, Empirical):
        values, counts = np.unique(law.samples, return_counts=True)
        if values.size > _MOST_SAMPLES:
            blocks = np.array_split(np.sort(law.samples), _MOST_SAMPLES // (1 + coarse))
            values, counts = np.array([(block.mean(), block.size) for block in blocks]).T
        return values, counts / counts.sum()
    scores = _SCORES[:: 1 + coarse]
    weights = np.exp(-(scores**2) / 2)
    return law.at_score(scores), weights / weights.sum()


def _onsets(latent: Any, spread: float, span: float) -> Floats:
    """The distribution function, up to `span`, of a start within `spread` plus a latent period."""
    times = np.linspace(0, span, _ONSET_POINTS)
    if isinstance(latent, float):
        return np.clip((times - latent) / spread, 0, 1)
    over = latent.cdf(times)
    if not spread:
        return over
    return np.append(0, np.cumsum(over[1:] + over[:-1])) * (times[1] / 2 / spread)


def _law_of_counts(scene: Scene, coarse: bool) -> tuple[Integers, Floats, Floats]:
    """Terms that each hold a link, a number of contacts in the window, and its chance."""
    plan, (starts, times) = scene.settings, scene.played.times_by_link
    latent, law = (0.0, math.inf) if isinstance(scene.rule, SI) else scene.rule.periods(False)
    law = plan.duration if isinstance(law, float) and law == math.inf else law
    sizes, looped = np.diff(starts), plan.period < math.inf
    if not looped and not plan.start_spread and isinstance(latent, float):
        return _from_one_onset(scene, latent, law)
    span = plan.period if looped else max(scene.played.end - plan.start, 1e-300)
    onsets = np.array([0.0, 1.0]) if looped else _onsets(latent, plan.start_spread, span)
    times = times - (plan.origin if looped else plan.start)
    links = np.repeat(np.arange(sizes.size), sizes + 1)
    counts = np.arange(links.size) - (starts[:-1] + np.arange(sizes.size))[links]
    periods, weights = _periods(law, coarse)
    laps, rests = np.divmod(np.minimum(periods, 1e18 * span), plan.period)
    terms = []
    for lap in np.unique(laps):
        shares = np.zeros(links.size)
        for rest, weight in zip(rests[laps == lap], weights[laps == lap], strict=True):
            pace = (onsets.size - 1) / span
            _sweep(starts, times, plan.period, rest, onsets, pace, weight, shares)
        kept = np.flatnonzero(shares > 0)
        terms.append((links[kept], counts[kept] + lap * sizes[links[kept]], shares[kept]))
    return tuple(map(np.concatenate, zip(*terms, strict=True)))  # type: ignore[return-value]


def _from_one_onset(scene: Scene, latent: float, law: Any) -> tuple[Integers, Floats, Floats]:
    """As `_law_of_counts`, where every run's source becomes infectious at the same time."""
    plan, (starts, times) = scene.settings, scene.played.times_by_link
    links, waits = (
        np.repeat(np.arange(starts.size - 1), np.diff(starts)),
        times - plan.start - latent,
    )
    usable = waits > plan.blur if latent else waits >= -plan.blur
    links, waits = links[usable], np.nextafter(waits[usable] - plan.blur, -np.inf)
    lasts = (waits < law).astype(float) if isinstance(law, float) else law.survival(waits)
    further = np.append(np.where(np.diff(links) == 0, lasts[1:], 0), 0)[: links.size]
    return links, np.arange(1.0, links.size + 1) - np.searchsorted(links, links), lasts - further


class IndexCurve:
    """R_index as a function of the chance that a contact infects."""

    def __init__(self, scene: Scene, *, coarse: bool = False) -> None:
        links, counts, shares = _law_of_counts(scene, coarse)
        people, ends = scene.people, scene.played.link_ends
        ways = [ends.T] if scene.played.directed else [ends.T, ends.T[::-1]]
        open_ = ~np.isin(ends, people.immune).any(1)
        factors = np.array([people.factor(*way) * open_ for way in ways])
        values, kinds = np.unique(factors, return_inverse=True)
        kinds = kinds.reshape(factors.shape)[:, links].ravel()
        counts, shares = np.tile(counts, len(ways)), np.tile(shares, len(ways))
        if values.size * (width := counts.max(initial=0) + 1) <= _SMALL_TABLE:
            cells = kinds * int(width) + counts.astype(np.int64)
            shares = np.bincount(cells, shares).astype(float)
            kinds, counts = np.arange(shares.size) // int(width), np.arange(shares.size) % width
        kept = (shares > 0) & (counts > 0)
        self._factors, self._kinds, self._counts = values, kinds[kept], counts[kept]
        self._shares = shares[kept] / people.susceptible.size

    def __call__(self, beta: float) -> float:
        with np.errstate(divide="ignore"):
            escape = np.log1p(-np.minimum(beta * self._factors, 1))
        return float(-np.expm1(escape[self._kinds] * self._counts) @ self._shares) + 0.0

    def chance_for(self, index: float) -> float:
        """The chance at which R_index is `index`, which must be no more than it is at 1."""
        from scipy.optimize import brentq

        slope = float((self._factors[self._kinds] * self._counts) @ self._shares)
        lowest = math.log(min(index / slope, 1)) - 1e-9  # R_index is concave in the chance.
        return math.exp(brentq(lambda x: self(math.exp(x)) - index, lowest, 0, xtol=1e-12))
