"""Laws of the gaps between successive contacts on a link."""

from smoulder.gaps.base import GapLaw
from smoulder.gaps.empirical import Empirical
from smoulder.gaps.families import Exponential, Gamma, Lognormal, Weibull
from smoulder.gaps.power_law import PowerLaw
from smoulder.gaps.scipy_law import GapsLike, SciPyLaw, as_gap_law

__all__ = [
    "Empirical",
    "Exponential",
    "Gamma",
    "GapLaw",
    "GapsLike",
    "Lognormal",
    "PowerLaw",
    "SciPyLaw",
    "Weibull",
    "as_gap_law",
]
