"""One long path of a bursty link, seen through a window, and how its state at one time predicts
its state at a later one.

The path is a few independent cycles of gaps. A cycle has no first or last moment, so what is
measured on it is exactly stationary, and the cycles' scatter gives the sampling error.

At each moment the link is in one *bin*. While its window holds events, the bin is given by their
number and their mean age. While it is empty, the bin is given by how long it has been so.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy import special

from smoulder._arrays import Floats, Indices, Integers
from smoulder._runtime.jit import kernel, leaf
from smoulder._runtime.streams import new_stream
from smoulder._spelling import named
from smoulder.errors import LimitError
from smoulder.gaps.sampling import Sampler, gap_at_score
from smoulder.links.bursts import BurstyLink
from smoulder.links.sampling import INDEPENDENT, Process, advance, enter, pack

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

_LANES = 16
"""Rows of a tally are padded and aligned to a multiple of this, as vector instructions like."""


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


@kernel
def _follow(
    times: Floats, window: float, binning: Binning, by_count: Floats, bins: Indices, lengths: Floats
) -> int:
    """Follow the link from the event at t = 0 to the last one. Earlier events only fill the window.

    `by_count` gets the time spent at each count of events and range of their mean age, or of the
    silence if the count is 0. The stays in one bin after another are counted, and go into `bins`
    and `lengths` as far as there is room. Their number is returned.
    """
    silences, groups, limits = binning
    stays, held, length, oldest, ages, counting = 0, -1, 0.0, 0, 0.0, False
    for newest in range(times.size - 1):
        now, end, silence, age = times[newest], times[newest + 1], 0, 0
        if now >= 0 and not counting:
            by_count.fill(0)
            stays, held, counting = 0, -1, True
        while now < end:
            count = newest + 1 - oldest
            if count:
                group, expiry, mean = groups[count], times[oldest] + window, ages / count
                while limits[group, age] < mean:
                    age += 1
                bin_ = silences.size + limits.shape[1] * group + age
                change = min(expiry, now + limits[group, age] - mean)
            else:
                bin_, expiry = silence, math.inf
                change = times[newest] + window + silences[silence]
            duration = min(change, end) - now
            if duration > 0:
                length = duration + (bin_ == held) * length
                stays, held = stays + (bin_ != held), bin_
                now, ages = min(change, end), ages + count * duration
                by_count[count, age + silence] += duration
                if stays <= bins.size:
                    bins[stays - 1], lengths[stays - 1] = bin_, length
            if change > end:
                break
            if not count:
                silence += 1
            elif change < expiry:
                age += 1
            else:
                oldest, age, ages = oldest + 1, 0, ages - window if count > 1 else 0.0
    return stays


@leaf
def _pair(
    bins: Indices, lengths: Floats, fades: Floats, lead: float, earlier: Floats, joint: Floats
) -> None:
    """Add to row b of `joint` the law of the earlier bin, for each stay in bin b, times its fade.

    A stay's fade is the chance that the lag is shorter than the stay. The law of the bin that the
    link was in one lag ago is `scale` times `earlier`, so that a stay changes only one entry of it.
    The cycle's last stays, for the time `lead`, are gone through first to prepare that law.
    """
    first = 0
    while lead > 0 and first > -bins.size:
        first -= 1
        lead -= lengths[first]
    scale = 1.0
    for stay in range(first, bins.size):
        bin_, faded = bins[stay], fades[stay]
        row, weight = joint[bin_], faded * scale if stay >= 0 else 0.0
        for other in range(earlier.size):
            row[other] += weight * earlier[other]
        scale *= 1 - faded
        if scale < 1e-100:
            for other in range(earlier.size):
                earlier[other] = scale * earlier[other] + 1e-100  # Subnormal numbers are very slow.
            scale = 1.0
        earlier[bin_] += faded / scale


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


def _in_order(link: BurstyLink, even: Floats) -> Iterator[Floats]:
    """For each cycle, the `even` gaps in an order in which the link might give them."""
    process, drawn, random = pack(link, _KEY), np.empty(even.size), np.random.default_rng(_KEY)
    for cycle in range(CYCLES):
        if process[0] == INDEPENDENT:
            yield random.permutation(even)
        else:
            _draw(process, _KEY, cycle, drawn)
            drawn[np.argsort(drawn)] = even
            yield drawn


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


@dataclass(frozen=True)
class BinnedPath:
    """For each cycle: the bin of each stay, its length, and the `counts` of a `Tally`."""

    bins: list[Indices]
    lengths: list[Floats]
    counts: Floats
    duration: float

    def tally(self, rate: float, cycles: int = CYCLES) -> Tally:
        """Measure the first cycles, with a lag of mean 1/`rate`."""
        shares = self.counts[:cycles].sum(axis=2)
        size = shares.shape[1]
        joints, room = np.zeros((cycles, size, size)), np.empty(max(map(len, self.bins)))
        width = -(-size // _LANES) * _LANES
        for cycle, (joint, share) in enumerate(zip(joints, shares, strict=True)):
            bins, lengths = self.bins[cycle], self.lengths[cycle]
            fades = np.multiply(lengths, -rate, out=room[: bins.size])
            np.negative(np.expm1(fades, out=fades), out=fades)
            wide = np.zeros((size + 2) * width)  # Its last row is the law of the earlier bin.
            wide = wide[-wide.ctypes.data // 8 % _LANES :][: (size + 1) * width].reshape(-1, width)
            _pair(bins, lengths, fades, _FORGOTTEN / rate, wide[size], wide)
            joint += wide[:size, :size] / (rate * self.duration)
            # For the rest of a bin's time, the earlier moment lay within the same stay.
            joint += np.diag(np.maximum(share - joint.sum(axis=1), 0))
        return Tally(joints.transpose(0, 2, 1), self.counts[:cycles].mean(axis=0))


class WindowPath:
    """`CYCLES` cycles of gaps, each of the same `duration`.

    A random sample of bursty gaps has far too many or too few of the rare long ones, which take up
    most of the time. So the link's own sampler decides only the gaps' order, and their values are
    evenly spaced quantiles of the law.
    """

    def __init__(self, link: BurstyLink, window: float) -> None:
        length = _length(link, window)
        even = _even_gaps(link, length)
        self._window, self._silences = window, _silences(even, window)
        self._cycles = np.zeros((CYCLES, length + 1))
        for times, drawn in zip(self._cycles, _in_order(link, even), strict=True):
            # The cycle starts after its longest gap, so that no burst is cut in two.
            np.cumsum(np.roll(drawn, -1 - int(drawn.argmax())), out=times[1:])
        self.duration, self.mean_gap = float(even.sum()), float(even.mean())
        self.slowest_rate = _FEWEST_LAGS / self.duration
        fullest = max(self._fullest(self._from(cycle, 0)) for cycle in range(CYCLES))
        self._fine = np.append(np.arange(1, _FINE_AGES) * window / _FINE_AGES, math.inf)
        self._by_count = np.zeros((fullest + 1, _FINE_AGES))
        binning = self._silences, np.zeros(fullest + 1, np.int64), self._fine[None]
        none = np.zeros(0, np.int32), np.zeros(0)
        _follow(self._from(0, 0), window, binning, self._by_count, *none)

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

    def _binning(self, groups: Integers) -> Binning:
        ages = np.zeros((groups.max() + 1, _FINE_AGES))
        np.add.at(ages, groups[1:], self._by_count[1:])
        younger = np.cumsum(ages, axis=1)
        levels = np.arange(1, _AGES) / _AGES
        limits = [
            [*self._fine[np.searchsorted(row, levels * row[-1])], math.inf] for row in younger
        ]
        return self._silences, groups, np.array(limits)

    def binned(self, groups: Integers) -> BinnedPath:
        """The stays in the bins, given the group ``groups[j]`` of each count j in `count_law`."""
        silences, _, limits = binning = self._binning(groups)
        full = np.arange(1, groups.size)[:, None]
        places = silences.size + _AGES * groups[full] + np.arange(_AGES), full
        shape = CYCLES, silences.size + limits.size, groups.size
        path = BinnedPath([], [], np.zeros(shape), self.duration)
        # An event comes and goes, and each time the link can then pass through every range of age.
        # Memory that is never written to costs nothing.
        room = self._cycles.shape[1] * (2 * _AGES + silences.size)
        for cycle, counts in enumerate(path.counts):
            bins, lengths = np.empty(room, np.int32), np.empty(room)
            spent = np.zeros((groups.size, max(_AGES, silences.size)))
            stays = _follow(self._from(cycle, 0), self._window, binning, spent, bins, lengths)
            bins.resize(stays, refcheck=False)
            lengths.resize(stays, refcheck=False)
            path.bins.append(bins)
            path.lengths.append(lengths)
            spent /= self.duration
            counts[places] = spent[1:, :_AGES]
            counts[: silences.size, 0] = spent[0, : silences.size]
        return path
