"""The answer of `fit_gaps`."""

import dataclasses
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from smoulder._arrays import Floats
from smoulder._plots import axes, companion, styled, time_axis
from smoulder._printing import plus_minus
from smoulder.gaps import GapLaw
from smoulder.links.base import LinkProcess
from smoulder.links.bursts import Renewal
from smoulder.notes import Note
from smoulder.results import result
from smoulder.solvers.recordings.judging import JudgedFit

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes


@result
class LawFit(JudgedFit):
    """One gap law, fitted.

    Attributes
    ----------
    law : str
    gaps, link
        The fitted law, and `Renewal` links with it. Both go straight into the solvers.
    parameters, stderr : dict
        An error is NaN where the data do not determine the parameter, and for a power law's
        minimum where that is simply the shortest gap.
    log_likelihood, aic, bic : float
    distance, p_value : float
        The largest difference between the fitted and the measured P(τ > t), weighted for cut
        gaps, and an upper bound on the chance of one so large if the law were true.
    verdict : str
        ``"consistent"`` if that chance is 1% or more. Otherwise ``"close"``, ``"rough"`` or
        ``"poor"``, for a distance under 0.02, under 0.1, or more.
    seen : float
        The chance that such a link has any event during the observation.
    times, measured, fitted : ndarray
        The two survival functions, among the gaps that are long enough to be seen.
    time_unit : str or None
        The unit of the data's times, where it is known.
    method : str
    """

    law: str
    gaps: GapLaw
    link: Renewal
    parameters: dict[str, float]
    stderr: dict[str, float]
    log_likelihood: float
    aic: float
    bic: float
    distance: float
    p_value: float
    verdict: str
    seen: float
    times: Floats
    measured: Floats
    fitted: Floats
    time_unit: str | None
    method: str = "maximum-likelihood"
    _intervals: int
    _neighbours: list[tuple[LinkProcess, LinkProcess]] | None

    _columns = ("times", "measured", "fitted")

    def _model(self) -> str:
        return "gap law"

    def neighbours(self) -> list[tuple[LinkProcess, LinkProcess]] | None:
        return self._neighbours

    def _rows(self) -> list[tuple[str, str]]:
        hidden = ("gaps", "parameters", "stderr", "fits")
        law, *rest = [row for row in super()._rows() if row[0] not in hidden]
        values = [(k, plus_minus(v, self.stderr[k])) for k, v in self.parameters.items()]
        return [law, *values, *rest]

    def _others(self) -> "list[LawFit]":
        """The laws that are drawn beside this one."""
        return []

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the measured survival function, and that of each law that was fitted.

        `style` sets the properties of this law's line, such as ``label``.
        """
        ax, drawn = axes(ax), self.times > 0
        scale = time_axis(ax, "gap t", self.times.max(initial=0), self.time_unit)
        times, measured = self.times[drawn] / scale, self.measured[drawn]
        bottom = min(measured.min(initial=1) / 3, ax.get_ylim()[0] if ax.has_data() else 1)

        def draw(fit: LawFit, **properties: Any) -> Any:
            return ax.plot(times, np.maximum(fit.fitted[drawn], 1e-300), **properties)[0]

        line = draw(self, **styled(style, lw=1.2, label=self.law))
        for fit in self._others():
            draw(fit, lw=1.2, label=companion(style, fit.law))
        ink = {"color": line.get_color(), "alpha": 0.4} if style else {"color": "k"}
        label = companion(style, "measured")
        ax.step(times, measured, where="post", lw=2.5, zorder=1.9, label=label, **ink)
        ax.set(ylabel="P(τ > t)", xscale="log", yscale="log")
        ax.set_ylim(bottom, 1.2)
        return ax


@result
class GapFit(LawFit):
    """The best gap law, with the attributes of a `LawFit`, and the ranking behind it.

    Attributes
    ----------
    fits : dict
        Each law's `LawFit` by name, from the lowest BIC to the highest.
    merge : float or None
    """

    fits: dict[str, LawFit]
    merge: float | None

    def to_frame(self) -> "pd.DataFrame":
        """The ranking: a row for each law."""
        import pandas as pd

        scores = ("log_likelihood", "aic", "bic", "distance", "p_value", "verdict")
        rows = [
            {"law": name}
            | {score: getattr(fit, score) for score in scores}
            | {
                column: value
                for key in fit.parameters
                for column, value in (
                    (key, fit.parameters[key]),
                    (f"{key}_stderr", fit.stderr[key]),
                )
            }
            for name, fit in self.fits.items()
        ]
        return pd.DataFrame(rows)

    def _rows(self) -> list[tuple[str, str]]:
        ranking = ", ".join(
            f"{name} (+{fit.bic - self.bic:,.0f})" for name, fit in self.fits.items()
        )
        return [*super()._rows(), ("ranked by BIC", ranking)]

    def _others(self) -> list[LawFit]:
        return list(self.fits.values())[1:]

    def with_notes(self, *notes: Note | Iterable[Note | None] | None) -> Self:
        fits = {name: fit.with_notes(*notes) for name, fit in self.fits.items()}
        return dataclasses.replace(super().with_notes(*notes), fits=fits)
