"""Fitting and ranking gap laws."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from smoulder._arrays import Floats
from smoulder._checks import choice
from smoulder._plots import axes
from smoulder.contacts import ContactsLike
from smoulder.contacts.observation import blur, observe, resolution
from smoulder.errors import InputError, SmoulderError, ToleranceError
from smoulder.gaps import GapLaw
from smoulder.gaps.named import GAPS
from smoulder.links.base import LinkFit
from smoulder.links.bursts import Renewal
from smoulder.results import result
from smoulder.solvers.recordings import gap_families
from smoulder.solvers.recordings.censoring import window_gaps
from smoulder.solvers.recordings.gap_likelihood import Likelihood
from smoulder.solvers.recordings.likelihood import maximise, uncertainty, verdict
from smoulder.solvers.recordings.measurements import event_note

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_FAMILIES: dict[str, Callable[[Likelihood], Any]] = {
    "exponential": lambda data: gap_families.Exponential(),
    "gamma": lambda data: gap_families.Gamma(),
    "weibull": lambda data: gap_families.Weibull(),
    "lognormal": lambda data: gap_families.Lognormal(),
    "powerlaw": lambda data: gap_families.PowerLaw(*data.room_for_minimum()),
}
LAWS = tuple(_FAMILIES)
FEWEST_GAPS = 10


@result
class LawFit(LinkFit):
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
        The two survival functions.
    method : str
    note : str or None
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
    method: str = "maximum-likelihood"
    note: str | None

    _columns = ("times", "measured", "fitted")

    def _rows(self) -> list[tuple[str, str]]:
        hidden = ("link", "parameters", "stderr", "fits", *self._columns)
        rows = [row for row in super()._rows() if row[0] not in hidden]
        values = [(k, f"{v:.6g} ± {self.stderr[k]:.2g}") for k, v in self.parameters.items()]
        return [rows[0], *((k, text.removesuffix(" ± nan")) for k, text in values), *rows[2:]]

    def _draw(self, ax: "Axes | None", fits: "Iterable[LawFit]") -> "Axes":
        ax, drawn = axes(ax), self.times > 0
        times, measured = self.times[drawn], self.measured[drawn]
        ax.step(times, measured, "k", where="post", lw=2.5, label="measured")
        for fit in fits:
            ax.plot(times, np.maximum(fit.fitted[drawn], 1e-300), lw=1.2, label=fit.law)
        ax.set(xlabel="gap t", ylabel="P(τ > t)", xscale="log", yscale="log")
        ax.set_ylim(measured.min(initial=1) / 3, 1.2)
        return ax

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the measured and the fitted survival function."""
        return self._draw(ax, [self])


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

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the measured survival function, and that of every law."""
        return self._draw(ax, self.fits.values())


def _caveats(values: dict[str, float], stderr: dict[str, float], seen: float) -> str | None:
    vague = [key for key in values if key != "min" and not stderr[key] < 0.7 * values[key]]
    notes = [f"The data do not determine its {' or '.join(vague)}."] if vague else []
    if "sd" in values and not 1.3e-3 < values["sd"] / values["mean"] < 8e3:
        notes.append("Its sd / mean is at the limit that the law allows, and held there.")
    if seen < 0.5:
        notes.append(
            f"Under this law only {seen:.2g} of links have an event during the observation, so its "
            "mean and its tail are extrapolations."
        )
    return " ".join(notes) or None


def _fit(name: str, data: Likelihood, measured: tuple[Floats, Floats, Floats]) -> LawFit:
    family = _FAMILIES[name](data)
    start = np.array(family.start(np.maximum(data.lengths, data.tick / 2) / data.unit))
    point = maximise(partial(data.total, family), start, family.bounds)
    errors = uncertainty(partial(data.by_link, family), point, family.bounds)

    def parameter(key: str, u: Floats) -> float:
        return family.parameters(u)[key] * (1 if key == "alpha" else data.unit)

    values = {key: parameter(key, point) for key in family.parameters(point)}
    stderr = {key: errors.stderr(partial(parameter, key)) or math.nan for key in values}
    if name == "powerlaw":  # A value at the edge of the search is no estimate.
        for key, u, (_, top) in zip(("cutoff", "min"), point[1:], family.bounds[1:], strict=False):
            stderr[key] = stderr[key] if u < top - 1e-4 else math.nan
        # Averaging over six phases of the clock leaves kinks, whose curvature means nothing.
        stderr["min"] = float(np.maximum(stderr["min"], data.tick / 20))
    law = GAPS[name](**values)
    times, survival, weights = measured
    fitted, score = data.survival(family, point, times), data.total(family, point)
    distance = float(np.max(weights * np.abs(fitted - survival)))
    p_value = float(special.kolmogorov(math.sqrt(data.size) * distance))
    beyond = float(data.survival(family, point, [data.unit])[0])
    with np.errstate(all="ignore"):
        seen = min(1.0, float((beyond + family.short_mean(point)) * data.unit / law.mean))
    return LawFit(
        law=name,
        gaps=law,
        link=Renewal(law),
        parameters=values,
        stderr=stderr,
        log_likelihood=score,
        aic=2 * len(values) - 2 * score,
        bic=math.log(data.size) * len(values) - 2 * score,
        distance=distance,
        p_value=p_value,
        verdict=verdict(distance, p_value),
        seen=seen,
        times=times,
        measured=survival,
        fitted=fitted,
        note=_caveats(values, stderr, seen),
    )


def fit_gaps(
    contacts: ContactsLike,
    *,
    laws: str | Iterable[str] = LAWS,
    observed: tuple[float, float] | None = None,
    merge: float | str | None = None,
) -> GapFit:
    """Fit gap laws to all links' events by maximum likelihood, and rank them by BIC.

    The model is one stationary renewal process on every link. A link with its first event a after
    the start of the observation, the gaps τ_i and its last event b before the end contributes
    S(a) Π ψ(τ_i) S(b) / E[min(τ, T)]. That accounts for the gaps that the observation cut off, and
    for the links that it missed altogether. The rounding of times to a clock's tick is allowed for.

    Parameters
    ----------
    contacts : Contacts, or anything that `read_contacts` takes
    laws : str or list of str
        Of ``exponential``, ``gamma``, ``weibull``, ``lognormal`` and ``powerlaw``, which has a
        hard minimum and an exponential cutoff. By default all.
    observed, merge
        As in `measure`.

    Examples
    --------
    >>> link = sm.Renewal(sm.Weibull(mean=1, sd=2))
    >>> fit = solvers.fit_gaps(simulate.contacts(link, "complete:60", duration=20, rng=1))
    >>> fit.law, round(fit.gaps.mean), round(fit.gaps.sd), fit.verdict
    ('weibull', 1, 2, 'consistent')
    >>> round(solvers.passage_time(fit.link, sm.SI(0.2)).mean, -1)
    10.0
    """
    names = [choice("gap law", name, LAWS) for name in ([laws] if isinstance(laws, str) else laws)]
    if not names:
        raise InputError(f"laws is empty: name at least one of {', '.join(LAWS)}.")
    whole = observe(contacts)[0]
    (events, merge), tick = observe(whole, observed, merge), resolution(whole)
    gaps = window_gaps(events, tick)
    if gaps.complete.size < FEWEST_GAPS or not gaps.span:
        raise InputError(
            f"The number of gaps between a link's events is {np.count_nonzero(gaps.complete)} in "
            f"all, and a fit needs at least {FEWEST_GAPS}."
        )
    data = Likelihood(gaps, tick, merge, blur(events))
    measured = data.measured()
    if (
        measured[0].size < 2
        or np.unique(data.lengths).size < 3
        or np.ptp(data.lengths) < 1e-6 * data.lengths.max()
    ):
        raise InputError("The gaps take fewer than three distinct values: no law can be fitted.")
    fits, notes = [], [event_note(whole, merge)]
    for name in dict.fromkeys(names):
        try:
            fits.append(_fit(name, data, measured))
        except SmoulderError as error:
            notes.append(f"The {name} law could not be fitted. {error}")
    if not fits:
        raise ToleranceError(" ".join(notes[1:]))
    fits.sort(key=lambda fit: fit.bic)
    note = " ".join([*notes, fits[0].note or ""]).strip()
    ranked = {fit.law: fit for fit in fits}
    best: dict[str, Any] = fits[0].to_dict() | {"note": note}
    return GapFit(**best, fits=ranked, merge=merge)
