"""One long path of a bursty link, seen through a window, and how its state at one time predicts
its state at a later one.

The path is a few independent cycles of gaps. A cycle has no first or last moment, so what is
measured on it is exactly stationary, and the cycles' scatter gives the sampling error.

At each moment the link is in one *bin*. While its window holds events, the bin is given by their
number and their mean age. While it is empty, the bin is given by how long it has been so.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from smoulder._arrays import Floats, Integers
from smoulder._runtime.jit import inner, kernel
from smoulder._runtime.streams import new_stream
from smoulder._spelling import named
from smoulder.errors import LimitError
from smoulder.gaps.sampling import Sampler, gap_at_score
from smoulder.links.bursts import BurstyLink
from smoulder.links.sampling import Process, advance, enter, pack

CYCLES = 8
"""Enough cycles for their scatter to give a sampling error. It must be a power of 2."""

Binning = tuple[Floats, Integers, Floats]
"""The times at which an empty window's bins end; the group to which each count of events belongs;
and, for each group, the mean ages at which its bins end."""

_AGES = 6
"""Each group of counts has this many ranges of mean age, with equal shares of its time."""

_FINE_AGES = 50
"""The ends of those ranges are chosen among this many even steps of the window."""

_SHORTEST, _LONGEST = 2**18, 2**20
"""The least and the most gaps in a cycle. Fewer would add to the error of a cascade, and more would
take longer to follow than to simulate."""

_BURSTS, _FEWEST_BURSTS = 5_000, 100
"""A cycle should hold the first number of separate bursts or windows, and must hold the second.
All cycles together then measure a probability to about 0.5%, or to 4% at worst."""

_KEY = 0
"""The random key is fixed, so that the same link always gives the same path."""

_FEWEST_LAGS = 100
"""A cycle must last this many mean lags, to hold enough independent measurements. The lag is the
exponential time between the two moments that `Tally` compares."""

_FORGOTTEN = 25
"""After this many mean lags, the start of a measurement has no effect on it: e⁻²⁵ is left."""


@kernel
def _draw(process: Process, key: int, cycle: int, gaps: Floats) -> None:
    stream = new_stream(key, cycle)
    _, state = enter(process, stream)
    for place in range(gaps.size):
        gaps[place], state = advance(process, state, stream)


@kernel
def _to_gaps(scored: Sampler, scores: Floats) -> None:
    for place in range(scores.size):
        scores[place] = gap_at_score(scored, scores[place])


@inner
def _stay(bin_: int, duration: float, rate: float, earlier: Floats, joint: Floats) -> None:
    """Add a stay in one bin to `joint`, and bring `earlier` up to the end of that stay.

    `earlier` is the law of the bin that the link was in an exponential time ago.
    """
    if not joint.size:
        return
    faded = -math.expm1(-rate * duration)
    row, kept, overlap = joint[bin_], 1 - faded, faded / rate
    for other in range(earlier.size):
        row[other] += overlap * earlier[other]
        earlier[other] = kept * earlier[other] + 1e-100  # Subnormal numbers are very slow.
    row[bin_] += duration - overlap
    earlier[bin_] += faded


@kernel
def _follow(
    times: Floats, window: float, binning: Binning, rate: float, joint: Floats, by_count: Floats
) -> None:
    """Tally from the event at t = 0 to the last one. Events before 0 only fill the first window.

    `by_count` gets the time spent at each count of events and range of their mean age. `joint`,
    unless it has size 0, gets the time in each bin, by the bin of an exponential time before.
    """
    silences, groups, limits = binning
    earlier = np.zeros(len(joint))
    held, stay, oldest, ages, counting = 0, 0.0, 0, 0.0, False
    for newest in range(times.size - 1):
        now, end, silence = times[newest], times[newest + 1], 0
        if now >= 0 and not counting:
            _stay(held, stay, rate, earlier, joint)
            joint.fill(0)
            by_count.fill(0)
            stay, counting = 0.0, True
        age = 0
        while now < end:
            count = newest + 1 - oldest
            if count:
                group, expiry = groups[count], times[oldest] + window
                while limits[group, age] * count < ages:
                    age += 1
                bin_ = silences.size + limits.shape[1] * group + age
                change = min(expiry, now + limits[group, age] - ages / count)
            else:
                bin_, expiry = silence, math.inf
                change = times[newest] + window + silences[silence]
            duration = min(change, end) - now
            if duration > 0:
                if bin_ != held:
                    _stay(held, stay, rate, earlier, joint)
                    held, stay = bin_, 0.0
                stay, now, ages = stay + duration, min(change, end), ages + count * duration
                by_count[count, age] += duration
            if change > end:
                break
            if not count:
                silence += 1
            elif change < expiry:
                age += 1
            else:
                oldest, age, ages = oldest + 1, 0, ages - window if count > 1 else 0.0
    _stay(held, stay, rate, earlier, joint)


def _length(link: BurstyLink, window: float) -> int:
    """The number of gaps in a cycle: more if few of them end a burst, or if windows are long."""
    mean = link.gaps.mean
    apart = float(link.gaps.survival(min(window, mean) / 2)) * min(1, mean / window)
    if apart * _LONGEST < _FEWEST_BURSTS:
        raise LimitError(
            f"The gaps are so bursty, or the window so long, that {CYCLES * _LONGEST:,} of them "
            f"hold only {CYCLES * _LONGEST * apart:,.0f} separate bursts or windows. That is too "
            f"few to match an edge: use {named('simulate.cascade')}."
        )
    return int(np.clip(_BURSTS / apart, _SHORTEST, _LONGEST))


def _even_gaps(link: BurstyLink, length: int) -> Floats:
    """Evenly spaced quantiles of the gaps. The longest stands for the whole tail beyond it."""
    gaps = special.ndtri((np.arange(length) + 0.5) / length)
    _to_gaps(link.gaps.score_sampler, gaps)
    rest = length * link.gaps.mean - gaps[:-1].sum()
    gaps[-1] = np.clip(rest, gaps[-1], link.gaps.support[1])
    return gaps


def _silences(gaps: Floats, window: float) -> Floats:
    """The times since the window emptied at which its bins end.

    Each bin holds an eighth of the time spent empty, but the first may be divided further.
    """
    spells = gaps[gaps > window] - window
    if not spells.size:
        return np.array([math.inf])
    younger = np.cumsum(spells) + spells * np.arange(spells.size)[::-1]
    eighths = np.interp(np.arange(1, 8) / 8, np.append(0, younger / younger[-1]), [0, *spells])
    early = eighths[0] / 3.0 ** np.arange(10, 0, -1)
    return np.array([*early[early > window / 4], *eighths, math.inf])


@dataclass(frozen=True)
class Tally:
    """What was measured on each cycle, as shares of its length.

    ``joint[cycle, a, b]`` is the chance of bin a at one moment and bin b an exponential time later.
    ``counts[b, j]`` is the chance of bin b with j events in the window, over all those cycles.
    """

    joint: Floats
    counts: Floats


class WindowPath:
    """`CYCLES` cycles of gaps, each of the same `duration`.

    A random sample of bursty gaps has far too many or too few of the rare long ones, which take up
    most of the time. So the link's own sampler decides only the gaps' order, and their values are
    evenly spaced quantiles of the law.
    """

    def __init__(self, link: BurstyLink, window: float) -> None:
        length = _length(link, window)
        even, process, drawn = _even_gaps(link, length), pack(link, _KEY), np.empty(length)
        self._window, self._silences = window, _silences(even, window)
        self._cycles = np.zeros((CYCLES, length + 1))
        for cycle, times in enumerate(self._cycles):
            _draw(process, _KEY, cycle, drawn)
            drawn[np.argsort(drawn)] = even
            # The cycle starts after its longest gap, so that no burst is cut in two.
            np.cumsum(np.roll(drawn, -1 - int(drawn.argmax())), out=times[1:])
        self.duration, self.mean_gap = float(even.sum()), float(even.mean())
        self.slowest_rate = _FEWEST_LAGS / self.duration
        fullest = max(self._fullest(self._from(cycle, 0)) for cycle in range(CYCLES))
        self._fine = np.append(np.arange(1, _FINE_AGES) * window / _FINE_AGES, math.inf)
        self._by_count = np.zeros((fullest + 1, _FINE_AGES))
        binning = self._silences, np.zeros(fullest + 1, np.int64), self._fine[None]
        _follow(self._from(0, 0), window, binning, 1.0, np.zeros((0, 0)), self._by_count)

    def _from(self, cycle: int, lead: float) -> Floats:
        """A cycle's event times, preceded by its end for at least one window plus `lead`."""
        times = self._cycles[cycle]
        first = np.searchsorted(times, times[-1] - lead - self._window, side="right") - 1
        return np.concatenate([times[max(first, 0) : -1] - times[-1], times])

    def _fullest(self, times: Floats) -> int:
        """A bound on the events in one window, from every 16th event."""
        marks = times[::16]
        reach = np.searchsorted(marks, marks + 1.01 * self._window, side="right")
        return 16 * int((reach - np.arange(marks.size)).max() + 2)

    def counts(self, cycle: int, lead: float) -> tuple[Floats, Integers]:
        """When the count of events in the window changes, and to what.

        The counts hold from `lead` before the cycle begins, at t = 0, until it ends.
        """
        times = self._from(cycle, lead)
        changes = np.concatenate([times, times + self._window])
        order = np.argsort(changes, kind="stable")[: np.count_nonzero(changes <= times[-1])]
        return changes[order], np.cumsum(np.where(order < times.size, 1, -1))

    def count_law(self) -> Floats:
        """The share of the time with each number of events in the window, in the first cycle."""
        return self._by_count.sum(axis=1) / self.duration

    def binning(self, groups: Integers) -> Binning:
        """The bins, given the group ``groups[j]`` of each count j of events in `count_law`."""
        ages = np.zeros((groups.max() + 1, _FINE_AGES))
        np.add.at(ages, groups[1:], self._by_count[1:])
        younger = np.cumsum(ages, axis=1)
        levels = np.arange(1, _AGES) / _AGES
        limits = [
            [*self._fine[np.searchsorted(row, levels * row[-1])], math.inf] for row in younger
        ]
        return self._silences, groups, np.array(limits)

    def tally(self, binning: Binning, rate: float, cycles: int = CYCLES) -> Tally:
        """Measure the first cycles, with a lag of mean 1/`rate`."""
        silences, groups, limits = binning
        bins = silences.size + limits.size
        joint, by_count = np.zeros((cycles, bins, bins)), np.zeros((cycles, groups.size, _AGES))
        for cycle in range(cycles):
            times = self._from(cycle, _FORGOTTEN / rate)
            _follow(times, self._window, binning, rate, joint[cycle], by_count[cycle])
        joint = joint.transpose(0, 2, 1) / self.duration
        full = np.arange(1, groups.size)
        places = silences.size + _AGES * groups[full, None] + np.arange(_AGES), full[:, None]
        counts = np.zeros((bins, groups.size))
        counts[places] = by_count.mean(axis=0)[full] / self.duration
        counts[: silences.size, 0] = joint.mean(axis=0).sum(axis=0)[: silences.size]
        return Tally(joint, counts)
