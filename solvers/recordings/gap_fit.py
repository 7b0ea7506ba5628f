"""Fitting and ranking gap laws."""

import math
from collections.abc import Callable, Iterable
from functools import partial
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from smoulder._arrays import Floats
from smoulder._checks import choice
from smoulder._plots import axes
from smoulder.contacts.observation import Observation, Observed, observe
from smoulder.contacts.ticks import blur
from smoulder.errors import InputError, SmoulderError, ToleranceError
from smoulder.gaps import GapLaw
from smoulder.gaps.named import GAPS
from smoulder.links.base import LinkFit, LinkProcess
from smoulder.links.bursts import Renewal
from smoulder.reading.contacts import ContactsLike
from smoulder.results import result
from smoulder.solvers.recordings import gap_families
from smoulder.solvers.recordings.censoring import window_gaps
from smoulder.solvers.recordings.gap_likelihood import Likelihood
from smoulder.solvers.recordings.gap_samples import samples
from smoulder.solvers.recordings.inputs import silent_count, timing
from smoulder.solvers.recordings.likelihood import (
    maximise,
    misfit,
    neighbours,
    uncertainty,
    verdict,
)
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
        The two survival functions, among the gaps that are long enough to be seen.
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
    _caveats: list[str]
    _unit: str | None
    _neighbours: list[tuple[LinkProcess, LinkProcess]] | None

    _columns = ("times", "measured", "fitted")

    def cautions(self) -> list[str]:
        about = [f"The gaps follow a fitted law ({self.law})."] if self._caveats else []
        return [*misfit("gap law", self.verdict, self.distance), *about, *self._caveats]

    def time_unit(self) -> str:
        return self._unit or "the data's"

    def neighbours(self) -> list[tuple[LinkProcess, LinkProcess]] | None:
        return self._neighbours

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


def _caveats(values: dict[str, float], stderr: dict[str, float], seen: float) -> list[str]:
    vague = [key for key in values if key != "min" and not stderr[key] < 0.7 * values[key]]
    notes = [f"The data do not determine its {' or '.join(vague)}."] if vague else []
    if "sd" in values and not 1.3e-3 < values["sd"] / values["mean"] < 8e3:
        notes.append("Its sd / mean is at the limit that the law allows, and held there.")
    if seen < 0.5:
        notes.append(
            f"Under the fitted law only {seen:.2g} of links have an event during the observation, "
            "so its mean and its tail are extrapolations. The law describes the silent links too: "
            "on a graph of only the pairs that met, it gives far too few contacts."
        )
    return notes


class _Maximum:
    """The likeliest law of one family, for one sample."""

    def __init__(self, name: str, data: Likelihood, size: int) -> None:
        self.name, self.data, self.family = name, data, _FAMILIES[name](data)
        start = np.array(self.family.start(np.maximum(data.lengths, data.tick / 2) / data.unit))
        self.total = partial(data.total, self.family)
        self.point = maximise(self.total, start, self.family.bounds)
        self.score = self.total(self.point)
        self.count = len(self.values(self.point)) + (data.sample.share_term is not None)
        self.bic = math.log(size) * self.count - 2 * self.score

    def values(self, u: Floats) -> dict[str, float]:
        """The law's parameters, in the data's unit of time."""
        scaled = self.family.parameters(u)
        return {key: v * (1 if key == "alpha" else self.data.unit) for key, v in scaled.items()}

    def link(self, u: Floats) -> Renewal:
        return Renewal(GAPS[self.name](**self.values(u)))


def _fit(best: _Maximum, measured: tuple[Floats, Floats, Floats], unit: str | None) -> LawFit:
    data, family, point, values = best.data, best.family, best.point, best.values(best.point)
    errors = uncertainty(partial(data.by_link, family), point, family.bounds)
    stderr = {
        key: errors.stderr(lambda u, key=key: best.values(u)[key]) or math.nan  # type: ignore[misc]
        for key in values
    }
    if best.name == "powerlaw":  # A value at the edge of the search is no estimate.
        for key, u, (_, top) in zip(("cutoff", "min"), point[1:], family.bounds[1:], strict=False):
            stderr[key] = stderr[key] if u < top - 1e-4 else math.nan
        # Averaging over a few phases of the clock leaves kinks, whose curvature means nothing.
        stderr["min"] = float(np.maximum(stderr["min"], data.tick / 20))
    times, survival, weights = measured
    fitted, seen = data.survival(family, point, times), data.seen(family, point)
    distance = float(np.max(weights * np.abs(fitted - survival)))
    p_value = float(special.kolmogorov(math.sqrt(data.size) * distance))
    caveats = _caveats(values, stderr, seen)
    if best.name == "powerlaw" and values["min"] < 1.01 * data.sample.entries.min():
        caveats.append(
            "The power law's minimum is held at the shortest gap that can be seen, so it leaves "
            "out any shorter ones."
        )
    sides, link = neighbours(best.total, point, errors, family.bounds, best.link), best.link(point)
    # An event shares a tick with the one before if its gap is under a uniform part of a tick.
    if (hidden := link.gaps.cdf(data.tick * (np.arange(64) + 0.5) / 64).mean()) > 0.1:
        caveats.append(
            f"About {hidden:.0%} of the law's events share a tick of the clock with the one "
            "before. A chance of infection applies to each event, and so to more than the recorded "
            "contacts."
        )
    return LawFit(
        law=best.name,
        gaps=link.gaps,
        link=link,
        parameters=values,
        stderr=stderr,
        log_likelihood=best.score,
        aic=2 * best.count - 2 * best.score,
        bic=best.bic,
        distance=distance,
        p_value=p_value,
        verdict=verdict(distance, p_value),
        seen=seen,
        times=times,
        measured=survival,
        fitted=fitted,
        note=" ".join(caveats) or None,
        _caveats=[*caveats, *([] if data.sample.share_term is None else [data.sample.account])],
        _unit=unit,
        _neighbours=sides,
    )


def _rivals(best: LawFit, *others: LawFit) -> list[str]:
    """A caution if a law fits about as well as the best, and its mean is outside the best's error.

    A difference in BIC of under 6 is not strong evidence (Kass and Raftery, 1995).
    """
    error = 2 * best.stderr.get("mean", 0.025 * best.gaps.mean)
    rivals = [
        f"{fit.law} (mean gap {fit.gaps.mean:,.4g})"
        for fit in others
        if fit.bic < best.bic + 6 and abs(fit.gaps.mean - best.gaps.mean) > error
    ]
    if not rivals:
        return []
    return [
        f"The data cannot tell this law (mean gap {best.gaps.mean:,.4g}) from "
        f"{' or '.join(rivals)}, and the standard errors leave that choice out."
    ]


def _likelihoods(seen: Observation, cut_off: bool, silent: int | None) -> list[Likelihood]:
    """The likelihood under each account of the runs that has enough gaps for a fit."""
    gaps, slack = window_gaps(seen, seen.contacts, cut_off), blur(seen.contacts)
    count = int(np.count_nonzero(gaps.complete > (seen.merge or 0) + slack))
    if count < FEWEST_GAPS:
        raise InputError(
            f"The number of gaps between a link's events is {count} in all, and a fit needs at "
            f"least {FEWEST_GAPS}."
        )
    found = [
        Likelihood(gaps, sample, seen.tick, slack, silent)
        for sample in samples(gaps, seen.tick, seen.merge, slack)
    ]
    varied = [
        data
        for data in found
        if data.measured()[0].size > 1
        and np.unique(data.lengths).size > 2
        and np.ptp(data.lengths) > 1e-6 * data.lengths.max()
    ]
    if not varied:
        raise InputError("The gaps take fewer than three distinct values: no law can be fitted.")
    return varied


def fit_gaps(
    contacts: ContactsLike | None = None,
    *,
    times: ArrayLike | None = None,
    gaps: ArrayLike | None = None,
    laws: str | Iterable[str] = LAWS,
    observed: Observed | None = None,
    merge: float | str | None = None,
    silent_links: int | None = None,
) -> GapFit:
    """Fit gap laws to all links' events by maximum likelihood, and rank them by BIC.

    The model is one stationary renewal process on every link. A link with its first event a after
    the start of the observation, the gaps τ_i and its last event b before the end contributes
    S(a) Π ψ(τ_i) S(b) / E[min(τ, T)]. That accounts for the gaps that the observation cut off, and
    for the links that it missed altogether. It also allows for a clock's ticks, and for the short
    gaps that a tick or merging hides: the law is that of the events before they were stamped.

    Parameters
    ----------
    contacts : Contacts, or anything that `read_contacts` takes
    times, gaps : array_like, optional
        In place of `contacts`: the times of one link's events, or the gaps between them.
    laws : str or list of str
        Of ``exponential``, ``gamma``, ``weibull``, ``lognormal`` and ``powerlaw``, which has a
        hard minimum and an exponential cutoff. By default all.
    observed, merge
        As in `measure`.
    silent_links : int, optional
        How many further links existed but had no event, if you know. It may be 0. This fixes the
        mean much better when the observation is short.

    Returns
    -------
    GapFit
        The best law, and the ranking of all. It can be passed to any function that takes a link.

    Raises
    ------
    InputError
        If there are fewer than 10 gaps, or fewer than three distinct lengths.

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
    whole, silent = timing(contacts, times, gaps, observed), silent_count(silent_links)
    cut_off = contacts is not None or observed is not None
    if silent is not None and not cut_off:
        raise InputError("silent_links needs to know when the links were observed: give observed.")
    seen = observe(whole, observed, merge)
    accounts, failures = _likelihoods(seen, cut_off, silent), {}
    candidates = []
    for data, name in product(accounts, dict.fromkeys(names)):
        try:
            candidates.append(_Maximum(name, data, accounts[0].size))
        except SmoulderError as error:
            failures[name] = error
    candidates.sort(key=lambda maximum: maximum.bic)
    fits: dict[str, LawFit] = {}
    for best in (maximum for maximum in candidates if maximum.data is candidates[0].data):
        try:
            fits[best.name] = _fit(best, best.data.measured(), whole.unit)
        except SmoulderError as error:
            failures[best.name] = error
    lost = [f"The {n} law could not be fitted. {e}" for n, e in failures.items() if n not in fits]
    if not fits:
        raise ToleranceError(" ".join(lost))
    first = next(iter(fits.values()))
    account, rivals = candidates[0].data.sample.account, _rivals(*fits.values())
    notes = [event_note(whole, seen), account, *lost, first.note, *rivals]
    fields: dict[str, Any] = vars(first) | {
        "note": " ".join(filter(None, notes)),
        "_caveats": [*vars(first)["_caveats"], *rivals],
    }
    return GapFit(**fields, fits=fits, merge=seen.merge)
