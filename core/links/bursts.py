"""Link processes in continuous time: contacts separated by random gaps."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from smoulder._checks import Scalar, choice, is_symbolic, number, settle
from smoulder._internal import internal
from smoulder._spelling import given
from smoulder.errors import InputError
from smoulder.links.base import LinkProcess
from smoulder.notes import Note
from smoulder.rules.base import Rule

if TYPE_CHECKING:  # Gap laws load SciPy and numba, which a question about DAR links does not need.
    from smoulder.gaps import GapLaw
    from smoulder.links.copula import Copula

GENERATORS = ("copula", "swap")


def _stationary_law(gaps: Any) -> "GapLaw":
    from smoulder.gaps import as_gap_law

    law = as_gap_law(gaps)
    if law.mean == math.inf:
        raise InputError(
            f"{law} has no finite mean, so a link with these gaps has no stationary state: give "
            "it a lighter tail (for a power law, alpha above 2, a cutoff or a max)."
        )
    return law


class BurstyLink(LinkProcess):
    """What `Renewal` and `Bursts` share: contacts in continuous time, with gaps from one law."""

    gaps: "GapLaw"
    memory: Any

    @property
    @internal
    def is_swapped(self) -> bool:
        """Whether the link's memory comes from swapping."""
        return False

    @property
    @internal
    def copula(self) -> "Copula | None":
        """The copula that gives the link its memory, or None if its gaps are independent."""
        return None

    def wait_cumulants(self) -> tuple[float, float]:
        one, two, three = (self.gaps.moment(n + 1) / ((n + 1) * self.gaps.mean) for n in (1, 2, 3))
        if three == math.inf:
            return two - one**2 if two < math.inf else two, three
        return two - one**2, three - 3 * one * two + 2 * one**3

    def caution_on_mean(self, rule: Rule) -> str | None:
        if math.isfinite(self.gaps.sd):
            return None
        return Note(
            "infinite-mean",
            "The gaps have no finite variance, so one link's mean time is infinite: this "
            "sample's mean and standard error may not settle. Use quantiles.",
        )


@dataclass(frozen=True)
class Renewal(BurstyLink):
    """A link on which the gaps between successive contacts are independent.

    The link is stationary: it has been running for a long time when an infection arrives. The wait
    from then to the next contact has the density P(gap > t) / mean (Hiraoka and Jo, 2018, Eq. 4).
    It is the same as `Bursts` with a memory of 0.

    Parameters
    ----------
    gaps : gap law or frozen SciPy distribution
        The law of the time between two successive contacts.

    Raises
    ------
    InputError
        If `gaps` is not a gap law, or has no finite mean.

    Examples
    --------
    >>> sm.Renewal(sm.Weibull(mean=1, sd=2))
    Renewal(gaps=Weibull(mean=1.0, sd=2.0))
    """

    gaps: "GapLaw"

    memory = 0.0

    def __post_init__(self) -> None:
        settle(self, gaps=_stationary_law(self.gaps))


@dataclass(frozen=True)
class Bursts(BurstyLink):
    """A link on which each gap between contacts is correlated with the next.

    The link is stationary: it has been running for a long time when an infection arrives. The model
    is that of Hiraoka and Jo (2018).

    Parameters
    ----------
    gaps : gap law or frozen SciPy distribution
        The law of the time between two successive contacts. Its mean must be finite, and so must
        its variance unless `memory` is 0.
    memory : float or SymPy symbol
        M, the Pearson correlation between one gap and the next (Eq. 10). It lies below 1, and above
        a negative bound that depends on the law.
    generator : str
        How the memory is made. ``"copula"`` draws each gap given the last, by a Gaussian copula.
        ``"swap"`` is the paper's way: it swaps the gaps of one long sequence until that has the
        memory M. Most quantities can then only be simulated. At memory 0 both give independent
        gaps.

    Raises
    ------
    InputError
        If the gaps have no finite mean, or cannot have this memory. The message gives the range
        that they can have.

    Examples
    --------
    >>> link = sm.Bursts(sm.PowerLaw(alpha=1.5, min=1, cutoff=1000), memory=0.2)
    >>> round(solvers.passage_time(link, sm.Steps(2)).mean, 4)
    385.8177
    """

    gaps: "GapLaw"
    memory: Scalar = 0
    generator: str = "copula"

    def __post_init__(self) -> None:
        settle(self, gaps=_stationary_law(self.gaps))
        choice("generator", self.generator, GENERATORS)
        if not is_symbolic(self.memory):
            settle(self, memory=number("memory", self.memory))
        if self.memory == 0:
            return
        if not 0 < self.gaps.sd < math.inf:
            raise InputError(
                f"{given('memory', self.memory)} is a correlation, and {self.gaps} has no "
                f"{'finite ' if self.gaps.sd else ''}variance: it can reach only memory 0."
            )
        if is_symbolic(self.memory) or 0 < self.memory < 1:
            return
        from smoulder.links.copula import lowest_memory

        lowest = lowest_memory(self.gaps)
        if not lowest < self.memory < 1:
            raise InputError(
                f"{given('memory', self.memory)} is out of reach for {self.gaps}: give a value "
                f"strictly between {lowest:.6g} and 1."
            )

    @property
    def is_swapped(self) -> bool:
        return self.memory != 0 and self.generator == "swap"

    def without_memory(self) -> LinkProcess:
        return self if self.memory == 0 else Renewal(self.gaps)

    @cached_property
    def copula(self) -> "Copula | None":
        from smoulder.links.copula import calibrate

        return calibrate(self.gaps, number("memory", self.memory)) if self.memory != 0 else None
