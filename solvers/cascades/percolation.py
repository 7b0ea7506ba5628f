"""Where the active edges, those with an event in the window, first form a giant component."""

import math
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import brentq

from smoulder._arrays import Floats, as_floats
from smoulder._checks import choice, positive, shown
from smoulder._plots import axes, styled
from smoulder.errors import InputError
from smoulder.gaps import Gamma, GapLaw, GapsLike, Lognormal, Weibull
from smoulder.gaps.named import GAPS, parse_gaps
from smoulder.links.base import LinkLike, as_link
from smoulder.links.bursts import Bursts, Renewal
from smoulder.networks.degrees import DegreesLike, as_degree_law
from smoulder.notes import Note, gather
from smoulder.notes.inputs import hands_on_notes
from smoulder.questions.answers import Answer, question
from smoulder.questions.cascades import check_link
from smoulder.questions.table import NO_RULE, matching_pair
from smoulder.results import result

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FAMILIES = {"gamma": Gamma, "weibull": Weibull, "lognormal": Lognormal}
_CURVE = 10
"""Fewer points than this are drawn as markers, since the boundary bends between them."""


@result
class PercolationBoundary(Answer):
    """The boundary in the (σ, η) plane. Active edges percolate at longer windows.

    Attributes
    ----------
    window, sd : float or ndarray
        η on the boundary, for each σ. They are arrays if `sd` was one.
    xi_E : float
        The share of inactive edges on the boundary, 1 − ⟨k⟩/⟨k(k − 1)⟩.
    error : float
    method : str
    """

    window: Any
    sd: Any
    xi_E: float
    error: float
    method: str

    _columns: ClassVar = ("sd", "window")

    def to_frame(self) -> Any:
        """One row for each σ."""
        import pandas as pd

        return pd.DataFrame({name: np.ravel(getattr(self, name)) for name in self._columns})

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw η against σ, as a line from ten points on. `style` holds line properties."""
        ax = axes(ax)
        sd, window = np.ravel(self.sd), np.ravel(self.window)
        look = {"linestyle": "--"} if sd.size >= _CURVE else {"marker": "o", "linestyle": "none"}
        order = np.argsort(sd)
        ax.plot(sd[order], window[order], **styled(style, **look, label="percolation boundary"))
        ax.set(xlabel="sd of the gaps, σ", ylabel="window, η", xscale="log", yscale="log")
        return ax


def _from_text(gaps: Any) -> Any:
    """The law or the family of laws that a text names. Other values are left as they are."""
    if not isinstance(gaps, str):
        return gaps
    name = choice("gap law", gaps.partition(":")[0].strip().lower(), GAPS)
    return _FAMILIES[name] if name in _FAMILIES and ":" not in gaps else parse_gaps(gaps)


def _laws(gaps: Any, sd: Floats | None, mean: float | None) -> list[Any]:
    """One law, or one of the family for each sd."""
    if isinstance(gaps, LinkLike):
        matching_pair(
            "percolation_boundary", as_link(gaps), None, [(Renewal, NO_RULE), (Bursts, NO_RULE)]
        )
        check_link(as_link(gaps))
        gaps = as_link(gaps).gaps
    family = gaps if isinstance(gaps, type) else type(gaps)
    if sd is None and mean is None and family is not gaps:
        return [Renewal(gaps).gaps]
    if family not in _FAMILIES.values():
        raise InputError(f"sd and mean vary only {', '.join(_FAMILIES)} gaps, not {shown(gaps)}.")
    if sd is None and family is gaps:
        raise InputError(f"sd is missing: give one or several for {family.__name__} gaps.")
    mean = positive("mean", (1.0 if family is gaps else gaps.mean) if mean is None else mean)
    return [family(mean, value) for value in ([gaps.sd] if sd is None else sd.ravel().tolist())]


def _window(gaps: Any, sparsity: float) -> float:
    """Solve ξ_E(η) = `sparsity`. As 1 − ξ_E ≤ η/τ, the root is (1 − sparsity) τ or more."""

    def surplus(log_window: float) -> float:
        return float(gaps.excess(math.exp(log_window))) / gaps.mean - sparsity

    low = math.log((1 - sparsity) * gaps.mean) - 1
    while surplus(low + 2) > 0:
        low += 2
        if low > 700:  # The exponential would soon overflow.
            return math.inf
    return math.exp(brentq(surplus, low, low + 2, xtol=1e-13))


@hands_on_notes(gaps=_from_text)
@question
def percolation_boundary(
    gaps: GapsLike | LinkLike | type[GapLaw] | str,
    degrees: DegreesLike,
    *,
    sd: ArrayLike | None = None,
    mean: float | None = None,
) -> PercolationBoundary:
    """The window at which the active edges of a configuration-model network percolate.

    Removing a share ξ_E = ∫_η^∞ Ψ(t) dt / τ of the edges leaves a giant component while
    (1 − ξ_E) ⟨k(k − 1)⟩/⟨k⟩ > 1 (Unicomb et al., 2021, Eq. 2 and Supplementary Eqs. 40–41).

    Parameters
    ----------
    gaps : gap law, Renewal, fit or str
        A law, or the family ``"gamma"``, ``"weibull"`` or ``"lognormal"``.
    degrees : degree law, int, graph or str
    sd : float or array, optional
        Standard deviations for which to vary the family, or the law's own family.
    mean : float, optional
        The family's mean: the law's own, or 1.

    Returns
    -------
    PercolationBoundary
        With the critical `window` for each sd, and the share `xi_E` of silent edges there.

    Raises
    ------
    InputError
        If the family of gap laws is unknown, or an sd is not positive.

    Examples
    --------
    >>> solvers.percolation_boundary("weibull", 7, sd=[1, 10]).window.round(4)
    array([0.1823, 1.0335])
    """
    excess = as_degree_law(degrees).excess_mean
    spreads = None if sd is None else as_floats("sd", sd)
    laws = _laws(gaps, spreads, mean)
    shape = () if spreads is None else spreads.shape
    percolates = excess > 1 + 1e-9
    sparsity = 1 - 1 / excess if percolates else math.nan
    windows = np.reshape(
        [_window(law, sparsity) if percolates else math.inf for law in laws], shape
    )
    note = None
    if not percolates:
        note = Note(
            "never-percolates",
            f"⟨k(k − 1)⟩/⟨k⟩ = {excess:.4g}, so even the whole network has no giant component.",
        )
    elif np.isinf(windows).any():
        note = Note(
            "percolation-window-overflow",
            "The gaps' tail is so heavy that the window is past the range of floats.",
        )
    return PercolationBoundary(
        window=windows if shape else float(windows),
        sd=spreads if shape else laws[0].sd,
        xi_E=sparsity,
        error=1e-9,
        method="root",
        notes=gather(note),
    )
