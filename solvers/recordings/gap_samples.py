"""What a gap law has to explain, once the clock and any merging have hidden the shortest gaps.

Reading keeps one contact of a pair in each tick, so only gaps that cross from one tick to a later
one are seen. A law is therefore judged by the chance of a gap *given* that it is so long.

Merging declares a link's contacts that follow each other closely to be one run. The data then
decide between three accounts of the runs:

- They are the law's own short gaps. Their number is explained too, which fixes the law best.
- They hold a sensor's repeats. Only the quiet times between runs are explained.
- Each is one contact that lasts. The gaps are from one run's start to the next, given that each
  outlasts its run.

The last two pay for one more parameter, the share of short gaps, so all three can be compared.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from smoulder._arrays import Floats, Integers
from smoulder.notes import Note
from smoulder.solvers.recordings.censoring import Gaps

ANY_LENGTH = -1.0
"""The `Sample.entries` of a gap that would be seen at any length, even 0."""


@dataclass(frozen=True)
class Sample:
    """Gaps, each of which could be seen only because it is longer than a time called its entry.

    Attributes
    ----------
    lengths, entries, stretches
        Each gap's length, entry and stretch (see `Gaps`). A stretch's last, cut gap is included.
    ended : ndarray of bool
        Whether the gap is complete. Otherwise it is only known to be longer than its length.
    floor : float
        Complete gaps up to this long are one class.
    share_term : float or None
        The log-likelihood of the share of short gaps, where that is a parameter of its own.
    account : Note or None
        What was assumed of the runs, if any were merged.
    """

    lengths: Floats
    entries: Floats
    stretches: Integers
    ended: np.ndarray
    floor: float
    share_term: float | None = None
    account: Note | None = None

    def only(self, kept: np.ndarray) -> "Sample":
        columns = {n: v[kept] for n, v in vars(self).items() if isinstance(v, np.ndarray)}
        return replace(self, **columns)  # type: ignore[arg-type]


def _sums_since(values: Floats, restarts: np.ndarray) -> Floats:
    """For each place, the sum of the earlier values back to the last restart."""
    before = np.cumsum(values) - values
    return before - np.maximum.accumulate(np.where(restarts, before, 0))


def samples(gaps: Gaps, tick: float, merge: float | None, blur: float) -> list[Sample]:
    """One sample for each account of the data that can be compared."""
    last = np.arange(gaps.cut.shape[1])
    order = np.argsort(np.append(gaps.stretches, last), kind="stable")
    lengths = np.append(gaps.complete, gaps.cut[1])[order]
    stretches, ended = np.append(gaps.stretches, last)[order], order < gaps.complete.size
    floor = 0.0 if tick else 200 * blur
    entry = floor if gaps.complete.min() else ANY_LENGTH
    plain = Sample(lengths, np.full(lengths.size, entry), stretches, ended, floor)
    if not merge or merge < max(tick, floor) * (1 - 1e-9):
        return [plain.only(lengths > entry)]

    floor = math.floor(merge / tick + 1e-9) * tick if tick else merge
    long = lengths > floor + blur
    opens = np.diff(stretches, prepend=-1) != 0
    # Near an interval's end only short gaps can be seen whole, so none there is counted.
    to_end = _sums_since(lengths[::-1], np.roll(opens, -1)[::-1])[::-1] + lengths
    counted = (lengths > entry) & (long | (ended & ((to_end > floor + blur) | (not last.size))))
    counts = np.array([np.count_nonzero(counted & ~long), np.count_nonzero(long)])
    explained = Note("runs-are-short-gaps", "The law's own short gaps explain the runs.")
    own = replace(plain, floor=floor, account=explained)
    if not counts[0]:
        return [replace(own, account=None).only(counted)]
    quiet = replace(
        own,
        entries=np.full(lengths.size, floor),
        share_term=float(special.xlogy(counts, counts / counts.sum()).sum()),
        account=Note(
            "fitted-to-quiet-times",
            "The runs are not just the law's own short gaps, so the law was fitted to the quiet "
            "times between them, and its shorter gaps are an extrapolation.",
        ),
    )
    runs = _sums_since(lengths * ~long, opens | np.roll(long, 1))
    runs = np.rint(runs / tick) * tick if tick else runs
    lasting = replace(
        quiet,
        lengths=lengths + runs,
        entries=floor + runs,
        account=Note(
            "fitted-to-run-starts",
            "Each run was taken as one contact that lasts, and the law was fitted to the gaps from "
            "one run's start to the next.",
        ),
    )
    return [own.only(counted), quiet.only(long), lasting.only(long)]
