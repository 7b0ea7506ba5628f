"""Fitting DAR(p) links (Williams, Lillo and Latora, 2019)."""

import math
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
from scipy import special

from smoulder._arrays import Floats, Integers
from smoulder._checks import integer
from smoulder._plots import axes, companion, styled, time_axis
from smoulder._printing import brief
from smoulder._runtime.progress import progress
from smoulder._units import SECONDS, Time
from smoulder.contacts.observation import Observed, observe
from smoulder.errors import InputError
from smoulder.links.base import LinkProcess
from smoulder.links.dar import DAR
from smoulder.links.dar_parameters import MAX_P
from smoulder.notes import Note, gather
from smoulder.notes.inputs import hands_on_notes
from smoulder.questions.undirected import without_direction
from smoulder.reading.contacts import ContactsLike
from smoulder.results import result
from smoulder.solvers.recordings.dar_counts import (
    count_ages,
)
from smoulder.solvers.recordings.dar_likelihood import (
    BOUNDS,
    OrderLikelihood,
    density,
    link_at,
    strength,
)
from smoulder.solvers.recordings.inputs import silent_count
from smoulder.solvers.recordings.judging import JudgedFit, verdict
from smoulder.solvers.recordings.likelihood import neighbours, uncertainty
from smoulder.solvers.recordings.presence import Presence, presence

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# The fewest times in all that links must be present again after their first step.
FEWEST_REPEATS = 10
_PLAUSIBLE = 3.0
"""An order stays plausible while its log-likelihood is within this of the best."""


@result
class DARFit(JudgedFit):
    """A fitted DAR(p) link.

    Attributes
    ----------
    link : DAR
        It goes straight into the solvers, whose times are then in units of `step`.
    p, q, y, q_stderr, y_stderr
        y is for links like those that were seen, not for all pairs. The errors hold p fixed.
        `y_stderr` is NaN where the data cannot tell y from 0.
    plausible_p : list of int
        The orders whose likelihood is at least 5% of the best one's.
    step : float
    log_likelihood : float
    distance, p_value, verdict
        Contacts are classed by the time since their link's last one. `distance` is the share that
        the model puts in the wrong class, and `p_value` that of a χ² test. `verdict` is as in
        `fit_gaps`.
    seen : float
        The chance that such a link has any contact during the observation.
    orders, log_likelihoods : ndarray
        Each p that was tried, and its best log-likelihood.
    ages, measured, fitted : ndarray
        The first age of each class, in steps, and the chance of a contact at a step of that class.
    time_unit : str or None
        The unit of the data's times, where it is known.
    method : str
    """

    link: DAR
    p: int
    q: float
    q_stderr: float
    y: float
    y_stderr: float
    plausible_p: list[int]
    step: float
    log_likelihood: float
    distance: float
    p_value: float
    verdict: str
    seen: float
    orders: Integers
    log_likelihoods: Floats
    ages: Integers
    measured: Floats
    fitted: Floats
    time_unit: str | None
    method: str = "maximum-likelihood"
    _intervals: int
    _neighbours: list[tuple[LinkProcess, LinkProcess]] | None

    _columns: ClassVar = ("ages", "measured", "fitted")

    def _model(self) -> str:
        return f"DAR({self.p}) link"

    def cautions(self) -> list[Note]:
        notes = super().cautions()
        if self.step != 1 or self.time_unit:
            notes.append(Note("times-in-steps", f"Times are counted in {self.link_unit()[0]}."))
        return notes

    def link_unit(self) -> tuple[str, float | None]:
        if self.time_unit is None:
            return f"steps of {self.step:g} in the data's unit of time", None
        seconds = self.step * SECONDS[self.time_unit]
        # A 20 s step written in hours may be a hair short, which would make "20s" two steps.
        if math.isclose(seconds, round(seconds), rel_tol=1e-4):
            seconds = round(seconds)
        return f"steps of {self.step:g} {self.time_unit}", seconds

    def cautions_on_times(self, bare: list[str], converted: bool) -> list[Note]:
        notes = super().cautions_on_times(bare, converted)
        if bare and (self.step != 1 or self.time_unit):
            remedy = (
                "For another unit, give a time that names it, as in period='12h'."
                if self.time_unit
                else "Divide a time in that unit by the step first."
            )
            text = (
                f"Without a unit, {' and '.join(bare)} {'are' if bare[1:] else 'is'} counted in "
                f"{self.link_unit()[0]}. {remedy}"
            )
            notes.append(Note("bare-times-are-steps", text))
        return notes

    def neighbours(self) -> list[tuple[LinkProcess, LinkProcess]] | None:
        return self._neighbours

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the chance of a contact against the time since the last, measured and fitted.

        `style` sets the fitted line's properties, such as ``label``.
        """
        ax, drawn = axes(ax), self.measured > 0
        ages, xlabel = self.ages * self.step, "time since the last contact"
        if self.time_unit:
            ages = ages / time_axis(ax, xlabel, ages.max(initial=0), self.time_unit)
        else:
            ages = self.ages.astype(float)
            ax.set_xlabel("steps since the last contact")
        (line,) = ax.plot(ages, self.fitted, **styled(style, label=f"DAR({self.p})"))
        colour, label = line.get_color() if style else "k", companion(style, "measured")
        ax.plot(ages[drawn], self.measured[drawn], "o", color=colour, ms=4, label=label)
        ax.set(ylabel="chance of a contact in a step")
        if self.ages.size:
            ax.set(xscale="log", yscale="log")
        return ax


def _test(data: Presence, link: DAR) -> tuple[Integers, Floats, float, float]:
    """Test the fit on contacts classed by the steps since their link's last contact.

    Return where the classes start, their sums from `count_ages`, the share of contacts in the wrong
    class, and the p-value.
    """
    doubling = np.rint(2 ** np.arange(0, math.log2(data.lengths.max()) + 1.5, 0.5)).astype(np.int64)
    edges = np.unique([*doubling.tolist(), link.p + 1])
    chances = float(link.q) * np.arange(link.p + 1) / link.p + (1 - link.q) * link.y
    sums = np.zeros((4, edges.size))
    count_ages(data.starts, data.slots, data.steps, chances, edges, sums)
    firsts, variance = [0], 0.0
    for place, more in enumerate(sums[3].tolist()):  # Join classes until χ² applies.
        if variance >= 10 and sums[3, place:].sum() >= 10:
            firsts, variance = [*firsts, place], 0.0
        variance += more
    sums = np.add.reduceat(sums, firsts, axis=1)
    if len(firsts) < 3:
        return edges[:0], sums[:, :0], math.nan, math.nan
    excess = sums[1] - sums[2]
    distance = float(np.abs(excess).sum() / (sums[1] + sums[2]).sum())
    return edges[firsts], sums, distance, special.chdtrc(len(firsts), (excess**2 / sums[3]).sum())


def _check_size(data: Presence, order: int) -> None:
    at = f"At step = {data.step:g}"
    if (steps := data.lengths.min()) < 2 * order + 2:
        where = " in one interval" if data.lengths.size > 1 else ""
        raise InputError(f"{at} the number of steps{where} is {steps}, too few to fit p = {order}.")
    if data.density == 1:
        raise InputError(f"{at} every link is always present, so q cannot be told: shorten it.")
    if data.slots.size - data.links.size < FEWEST_REPEATS:
        raise InputError(
            f"{at} the number of times that a link is present again is "
            f"{data.slots.size - data.links.size}, and a fit needs at least {FEWEST_REPEATS}."
        )


@hands_on_notes(contacts=without_direction)
def fit_dar(
    contacts: ContactsLike,
    step: "Time | None" = None,
    *,
    p: int | None = None,
    max_p: int = 20,
    observed: Observed | None = None,
    silent_links: int | None = None,
) -> DARFit:
    """Fit one DAR(p) process, with equal lag weights, to all links by maximum likelihood.

    A link is present in a step if it has a contact there. After h contacts in p steps the chance
    of that is q h / p + (1 − q) y (Williams, Lillo and Latora, 2019, Eq. 1). Sensor runs are
    what this model describes, so they are not merged.

    Parameters
    ----------
    contacts : Contacts, or anything that `read_contacts` takes
    step : float, str or timedelta, optional
        The length of a step, such as 20 or ``"5min"``. By default as in `measure`.
    p : int, optional
        The order. By default the likeliest from 1 to `max_p`; all have two free parameters.
    max_p : int
    observed : (start, end) or list of them, optional
        As in `measure`.
    silent_links : int, optional
        How many further links existed but had no contact, if you know. It may be 0. On sparse
        data y cannot be determined without it.

    Returns
    -------
    DARFit
        It can be passed to any function that takes a link, whose times are then in steps. Times
        that carry a unit, as in ``SIR(0.1, period="3d")``, are converted to steps.

    Raises
    ------
    InputError
        If there are too few steps for the order, or links are present again fewer than 10 times.

    Examples
    --------
    >>> contacts = simulate.contacts(sm.DAR(3, 0.8, 0.1), "complete:40", duration=500, rng=1)
    >>> fit = solvers.fit_dar(contacts, step=1)
    >>> fit.p, round(fit.q, 1), round(fit.y, 1)
    (3, 0.8, 0.1)
    """
    observation, max_p = observe(contacts, observed), integer("max_p", max_p, most=1_000)
    data, silent, chosen = presence(observation, step), silent_count(silent_links), p is not None
    orders = [integer("p", p, most=MAX_P)] if chosen else list(range(1, max_p + 1))
    _check_size(data, orders[0])
    orders = [order for order in orders if 2 * order + 2 <= data.lengths.min()]
    scores = np.empty(len(orders))
    with progress("Fitting DAR(p)", len(orders)) as advance:
        for place, order in enumerate(orders):
            fit = OrderLikelihood(data, order, silent)
            scores[place] = fit.total(fit.point)
            advance(1)
    best, notes = int(scores.argmax()), [data.caution]
    plausible = [orders[k] for k in np.flatnonzero(scores > scores[best] - _PLAUSIBLE)]
    fit = OrderLikelihood(data, orders[best], silent)
    if special.ndtr(-math.sqrt(max(2 * fit.loss_at_lowest(0), 0))) * len(orders) > 0.01:
        text = "No memory is evident: q = 0 fits as well, and then p has no meaning."
        notes.append(Note("no-memory-evident", text))
        fit, plausible = OrderLikelihood(data, orders[0], silent), orders
    elif not chosen and orders[-1] in plausible:
        text = (
            f"The likelihood has not begun to fall at p = {orders[-1]}, the largest tried, so the "
            "memory may be longer: raise max_p or lengthen the step."
        )
        notes.append(Note("memory-may-be-longer", text))
    elif len(plausible) > 1:
        text = f"The orders {brief(plausible)} fit about as well, and errors hold p fixed."
        notes.append(Note("several-orders", text))
    errors = uncertainty(fit.by_cluster, fit.point, BOUNDS)
    link, seen = link_at(fit.p, fit.point), fit.seen(fit.point)
    ages, sums, distance, p_value = _test(data, link)
    sides = neighbours(fit.total, fit.point, errors, BOUNDS, partial(link_at, fit.p))
    y_stderr = errors.stderr(density)
    if fit.loss_at_lowest(1) < _PLAUSIBLE:
        sides, y_stderr = None, math.nan
        text = (
            "The data cannot tell y from 0, since links seldom come back after a silence, and the "
            "number that never met is unknown. Give silent_links if you know it, or observe for "
            "longer."
        )
        notes.append(Note("parameter-undetermined", text))
    elif seen < 0.5 and silent is None:
        text = f"Only {seen:.2g} of such links would be seen, so y is an extrapolation."
        notes.append(Note("few-links-seen", text))
    return DARFit(
        link=link,
        p=link.p,
        q=float(link.q),
        q_stderr=errors.stderr(strength),
        y=float(link.y),
        y_stderr=y_stderr,
        plausible_p=plausible,
        step=data.step,
        log_likelihood=fit.total(fit.point),
        distance=distance,
        p_value=float(p_value),
        verdict=verdict(distance, p_value),
        seen=seen,
        orders=np.array(orders),
        log_likelihoods=scores,
        ages=ages,
        measured=sums[1] / sums[0],
        fitted=sums[2] / sums[0],
        notes=gather(notes),
        time_unit=observation.contacts.unit,
        _intervals=len(observation.intervals),
        _neighbours=sides,
    )
