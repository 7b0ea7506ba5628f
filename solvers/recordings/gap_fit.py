"""Fitting and ranking gap laws."""

import math
from collections.abc import Iterable
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from smoulder._arrays import Floats
from smoulder._checks import choice
from smoulder._units import Time
from smoulder.contacts.observation import Observation, Observed, observe
from smoulder.contacts.ticks import blur
from smoulder.errors import InputError, SmoulderError, ToleranceError
from smoulder.gaps import Empirical, GapLaw
from smoulder.gaps.named import GAPS
from smoulder.links.bursts import Renewal
from smoulder.notes import Note, gather, joined
from smoulder.notes.inputs import hands_on_notes
from smoulder.reading.contacts import ContactsLike
from smoulder.solvers.recordings.censoring import window_gaps
from smoulder.solvers.recordings.gap_likelihood import Likelihood
from smoulder.solvers.recordings.gap_results import GapFit, LawFit
from smoulder.solvers.recordings.gap_samples import samples
from smoulder.solvers.recordings.inputs import recording, silent_count, timing
from smoulder.solvers.recordings.judging import verdict
from smoulder.solvers.recordings.likelihood import maximise, neighbours, uncertainty
from smoulder.solvers.recordings.measurements import event_notes


def _named_laws() -> dict[str, Any]:
    return {name: kind for name, kind in GAPS.items() if kind is not Empirical}


LAWS = tuple(_named_laws())
FEWEST_GAPS = 10  # The fewest gaps between events that a fit accepts.


def _caveats(
    law: str, values: dict[str, float], stderr: dict[str, float], seen: float
) -> list[Note]:
    vague = [key for key in values if key != "min" and not stderr[key] < 0.7 * values[key]]
    notes = []
    if vague:
        text = f"For the fitted {law} law, the data do not determine its {' or '.join(vague)}."
        notes.append(Note("parameter-undetermined", text))
    if "sd" in values and not 1.3e-3 < values["sd"] / values["mean"] < 8e3:
        text = f"The fitted {law} law's sd / mean is at the limit that it allows, and held there."
        notes.append(Note("parameter-at-limit", text))
    if seen < 0.5:
        text = (
            f"Under the fitted law only {seen:.2g} of links have an event during the observation, "
            "so its mean and its tail are extrapolations. The law describes the silent links too: "
            "on a graph of only the pairs that met, it gives far too few contacts."
        )
        notes.append(Note("few-links-seen", text))
    return notes


class _Maximum:
    """The likeliest law of one class, for one sample."""

    def __init__(self, name: str, kind: type[GapLaw], data: Likelihood, size: int) -> None:
        self.name, self.kind, self.data = name, kind, data
        gaps = np.maximum(data.lengths, data.tick / 2) / data.unit
        self.search = kind.search(gaps, data.unit, data.room_for_minimum())
        start = max(np.array(self.search.starts), key=self.total)
        self.point = maximise(self.total, start, self.search.bounds)
        self.score = self.total(self.point)
        self.count = len(self.search.parameters(self.point)) + (data.sample.share_term is not None)
        self.bic = math.log(size) * self.count - 2 * self.score

    def total(self, u: Floats) -> float:
        return self.data.total(self.search.candidate(u))

    def by_link(self, u: Floats) -> Floats:
        return self.data.by_link(self.search.candidate(u))

    def link(self, u: Floats) -> Renewal:
        return Renewal(self.kind(**self.search.parameters(u)))


def _fit(best: _Maximum, observation: Observation) -> LawFit:
    data, search, point = best.data, best.search, best.point
    values, law = search.parameters(point), search.candidate(point)
    errors = uncertainty(best.by_link, point, search.bounds)
    stderr = {
        key: errors.stderr(lambda u, key=key: search.parameters(u)[key]) or math.nan  # type: ignore[misc]
        for key in values
    }
    for key, axis in (search.open_ended or {}).items():
        if point[axis] >= search.bounds[axis][1] - 1e-4:
            stderr[key] = math.nan
    if "min" in values:
        # Averaging over a few phases of the clock leaves kinks, whose curvature means nothing.
        stderr["min"] = float(np.maximum(stderr["min"], data.tick / 20))
    times, survival, weights = data.measured()
    fitted, seen = data.survival(law, times), data.seen(law)
    distance = float(np.max(weights * np.abs(fitted - survival)))
    p_value = float(special.kolmogorov(math.sqrt(data.size) * distance))
    caveats = _caveats(best.name, values, stderr, seen)
    if values.get("min", math.inf) < 1.01 * data.sample.entries.min():
        text = (
            f"The {best.name} law's minimum is held at the shortest gap that can be seen, so it "
            "leaves out any shorter ones."
        )
        caveats.append(Note("parameter-at-limit", text))
    sides, link = neighbours(best.total, point, errors, search.bounds, best.link), best.link(point)
    # An event shares a tick with the one before if its gap is under a uniform part of a tick.
    if (hidden := link.gaps.cdf(data.tick * (np.arange(64) + 0.5) / 64).mean()) > 0.1:
        text = (
            f"About {hidden:.0%} of the law's events share a tick of the clock with the one "
            "before. A chance of infection applies to each event, and so to more than the recorded "
            "contacts."
        )
        caveats.append(Note("events-share-ticks", text))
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
        notes=gather(data.sample.account, caveats),
        time_unit=observation.contacts.unit,
        _intervals=len(observation.intervals),
        _neighbours=sides,
    )


def _rivals(best: LawFit, *others: LawFit) -> Note | None:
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
        return None
    return Note(
        "rival-law",
        f"The data cannot tell the fitted {best.law} law (mean gap {best.gaps.mean:,.4g}) from "
        f"{' or '.join(rivals)}, and the standard errors leave that choice out.",
    )


def _likelihoods(seen: Observation, cut_off: bool, silent: int | None) -> list[Likelihood]:
    """A likelihood for each way to treat merged runs (see `gap_samples`) whose gaps vary enough."""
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


def _classes(laws: Any) -> dict[str, type[GapLaw]]:
    """The classes that the argument ``laws`` gives, by name."""
    named, kinds = _named_laws(), {}
    for law in laws if isinstance(laws, Iterable) and not isinstance(laws, str) else [laws]:
        if isinstance(law, type) and issubclass(law, GapLaw) and law not in GAPS.values():
            kinds[law.__name__.lower()] = law
        else:
            name = next((name for name, kind in GAPS.items() if kind is law), law)
            kinds[name] = named[choice("gap law", name, named)]
    if not kinds:
        raise InputError(f"laws is empty: name at least one of {', '.join(LAWS)}.")
    return kinds


@hands_on_notes(contacts=recording)
def fit_gaps(
    contacts: ContactsLike | None = None,
    *,
    times: ArrayLike | None = None,
    gaps: ArrayLike | None = None,
    laws: str | type[GapLaw] | Iterable[str | type[GapLaw]] = LAWS,
    observed: Observed | None = None,
    merge: "Time | None" = None,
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
    laws : str or class, or a list of them
        Of ``exponential``, ``gamma``, ``weibull``, ``lognormal`` and ``powerlaw``, which has a
        hard minimum and an exponential cutoff. By default all. A subclass of
        `smoulder.extend.GapLaw` is fitted too, under its name in lower case.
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
    kinds = _classes(laws)
    whole, silent = timing(contacts, times, gaps, observed), silent_count(silent_links)
    cut_off = contacts is not None or observed is not None
    if silent is not None and not cut_off:
        raise InputError("silent_links needs to know when the links were observed: give observed.")
    seen = observe(whole, observed, merge)
    accounts, failures = _likelihoods(seen, cut_off, silent), {}
    candidates = []
    for data, name in product(accounts, kinds):
        try:
            candidates.append(_Maximum(name, kinds[name], data, accounts[0].size))
        except SmoulderError as error:
            failures[name] = error
    candidates.sort(key=lambda maximum: maximum.bic)
    fits: dict[str, LawFit] = {}
    for best in (maximum for maximum in candidates if maximum.data is candidates[0].data):
        try:
            fits[best.name] = _fit(best, seen)
        except SmoulderError as error:
            failures[best.name] = error
    lost = [
        Note("law-not-fitted", f"The {name} law could not be fitted. {error}")
        for name, error in failures.items()
        if name not in fits
    ]
    if not fits:
        raise ToleranceError(joined(lost))
    first = next(iter(fits.values()))
    notes = gather(event_notes(whole, seen), lost, first.notes, _rivals(*fits.values()))
    fields: dict[str, Any] = vars(first) | {"notes": notes}
    return GapFit(**fields, fits=fits, merge=seen.merge)
