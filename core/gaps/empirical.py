"""The law that draws from a sample of measured gaps."""

import datetime
import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from smoulder._arrays import Floats, as_floats
from smoulder._checks import settle, shown
from smoulder._internal import internal
from smoulder._io.files import FilePath, files_of
from smoulder.errors import InputError
from smoulder.gaps.base import GapLaw
from smoulder.notes import Notes, gather

if TYPE_CHECKING:
    from smoulder.gaps.sampling import Sampler

_MOST_ATOMS = 5_000  # With more distinct gaps than this, `coarse_atoms` merges close ones.
_NO_DENSITY = "An empirical law has no {}: fit a law to the sample with solvers.fit_gaps."


@dataclass(frozen=True, eq=False, repr=False, init=False)
class Empirical(GapLaw):
    """Each of the measured gaps in `samples` is equally likely. Their order is not used.

    Gaps of 0 stand for contacts that coincide. `sd` is that of the law, with no Bessel correction.

    Raises
    ------
    InputError
        If there are no samples, or one is negative or not finite.

    Examples
    --------
    >>> law = sm.Empirical([1, 1, 2, 8])
    >>> law.mean, float(law.survival(1))
    (3.0, 0.5)
    """

    samples: Floats

    def __init__(self, samples: ArrayLike) -> None:
        if np.ma.is_masked(samples):
            raise InputError("samples has masked entries: drop them with compressed().")
        if _holds_times(samples):
            raise InputError(
                "samples holds dates or durations: give numbers, in your unit of time."
            )
        gaps = as_floats("samples", samples)
        if gaps.ndim != 1 or not gaps.size:
            raise InputError(f"samples = {shown(samples)} must be a flat list of gaps.")
        gaps = np.sort(gaps)
        if gaps[0] < 0 or gaps[-1] == math.inf:
            bad = gaps[0] if gaps[0] < 0 else gaps[-1]
            raise InputError(f"samples holds {bad:g}: a gap must be finite and 0 or more.")
        if gaps[-1] == 0:
            raise InputError("Every gap in samples is 0: at least one must be above 0.")
        gaps.flags.writeable = False
        sd = float(gaps[-1] * ((gaps - gaps[0]) / gaps[-1]).std())
        settle(self, samples=gaps, mean=float(gaps.mean()), sd=sd)

    @classmethod
    def from_file(cls, path: FilePath) -> "Empirical":
        """Read gaps from a file.

        Parameters
        ----------
        path : str or path
            One row of numbers, or one column, with or without a heading and the row index of
            pandas or R. Of several named columns, the one called ``gap`` is read.

        Returns
        -------
        Empirical
            Printing it shows any doubts about the file.

        Raises
        ------
        InputError
            If a value is missing, negative or not a number. The message names its line.
        """
        from smoulder.reading.gaps import read_gaps

        gaps, notes = read_gaps(path)
        law = cls(gaps)
        settle(law, _notes=tuple(notes), source_files=files_of(path))
        return law

    def _input_notes(self) -> Notes:
        return gather(getattr(self, "_notes", ()))

    def __repr__(self) -> str:
        text = f"Empirical({self.samples.size:,} gaps, mean {self.mean:.4g}, sd {self.sd:.4g})"
        return "\n  ".join([text, *self._input_notes()])

    @property
    def _support(self) -> tuple[float, float]:
        return float(self.samples[0]), float(self.samples[-1])

    @property
    def skewness(self) -> float:
        return float(np.mean(((self.samples - self.mean) / self.sd) ** 3)) if self.sd else math.nan

    @property
    def entropy(self) -> float:
        raise InputError(_NO_DENSITY.format("entropy"))

    def _pdf(self, t: Floats) -> Floats:
        raise InputError(_NO_DENSITY.format("density"))

    def _longer(self, t: Floats) -> Any:
        return self.samples.size - np.searchsorted(self.samples, t, "right")

    def _survival(self, t: Floats) -> Floats:
        return self._longer(t) / self.samples.size

    def _cdf(self, t: Floats) -> Floats:
        return (self.samples.size - self._longer(t)) / self.samples.size

    def _lower_quantile(self, share: Floats) -> Floats:
        return self.samples[np.ceil(share * self.samples.size * (1 - 1e-14)).astype(int) - 1]

    def _upper_quantile(self, share: Floats) -> Floats:
        return self.samples[-1 - ((share + 2e-16) * self.samples.size).astype(int)]

    @cached_property
    def _top_sums(self) -> Floats:
        return np.concatenate([[0], np.cumsum(self.samples[::-1])])

    def _inner_excess(self, t: Floats) -> Floats:
        longer = self._longer(t)
        return (self._top_sums[longer] - t * longer) / self.samples.size

    def _moment(self, n: float) -> float:
        return float(np.mean(self.samples**n))

    def _laplace(self, s: Floats) -> Floats:
        gaps, counts = self._atoms
        return np.array([np.exp(-rate * gaps) @ counts for rate in s]) / self.samples.size

    @cached_property
    def _atoms(self) -> tuple[Floats, Any]:
        """The distinct gaps, and how often each occurs."""
        return np.unique(self.samples, return_counts=True)

    @cached_property
    @internal
    def coarse_atoms(self) -> tuple[Floats, Floats]:
        """The distinct gaps, and the normal scores at which one gives way to the next.

        In a large sample, gaps that differ by under 0.1% of their size are merged at their mean.
        If the sd is below the mean, that share shrinks in proportion. Merging moves an average by
        about 1e-7.
        """
        gaps, counts = self._atoms
        if gaps.size > _MOST_ATOMS:
            bins = np.floor(
                np.log(np.maximum(gaps, 1e-9 * self.mean)) * 1e3 * max(1, self.mean / self.sd)
            )
            starts = np.unique(bins, return_index=True)[1]
            sums, counts = np.add.reduceat(gaps * counts, starts), np.add.reduceat(counts, starts)
            gaps = sums / counts
        return gaps, special.ndtri(np.concatenate([[0], np.cumsum(counts)]) / self.samples.size)

    def quadrature(
        self, centres: Floats, width: float, breaks: Floats, low: float, high: float, step: float
    ) -> tuple[Floats, Floats]:
        if centres.size == 1:
            return self._atoms[0], self._atoms[1][:, None] / self.samples.size
        gaps, edges = self.coarse_atoms
        return gaps, np.diff(special.ndtr((edges[:, None] - centres) / width), axis=0)

    @cached_property
    def score_sampler(self) -> "Sampler":
        from smoulder.gaps.sampling import SAMPLE, sampler

        return sampler(SAMPLE, 0, 0, self.samples, np.cumsum(self.samples))


def _holds_times(samples: ArrayLike) -> bool:
    if isinstance(samples, list | tuple):
        return any(isinstance(gap, datetime.timedelta | np.timedelta64) for gap in samples)
    return getattr(getattr(samples, "dtype", None), "kind", "") in ("m", "M")
