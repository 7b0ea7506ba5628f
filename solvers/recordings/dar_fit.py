"""Fitting DAR(p) links (Williams, Lillo and Latora, 2019).

After h contacts in its last p steps a link is present with the chance q h / p + (1 − q) y (Eq. 1),
and its first p states follow the stationary Pólya urn. A pair is in the data only if it met, so
each link's likelihood is divided by the chance of that.
"""

import math
from functools import partial
from typing import TYPE_CHECKING, ClassVar

import numpy as np
from scipy import special

from smoulder._arrays import Floats, Integers
from smoulder._checks import integer
from smoulder._plots import axes
from smoulder._runtime.progress import progress
from smoulder.contacts import ContactsLike
from smoulder.contacts.observation import observe
from smoulder.errors import InputError
from smoulder.links.base import LinkFit
from smoulder.links.dar import DAR
from smoulder.links.dar_parameters import MAX_P
from smoulder.results import result
from smoulder.solvers.recordings.dar_counts import (
    INITIAL,
    PRESENT,
    STEPS,
    count_ages,
    count_histories,
)
from smoulder.solvers.recordings.likelihood import maximise, uncertainty, verdict
from smoulder.solvers.recordings.presence import Presence, presence

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FEWEST_REPEATS = 10
_CLUSTERS = 256
_BOUNDS = ((0.0, 20.0), (-45.0, 20.0))
"""Of −ln(1 − q), and of the logit of y."""
_PLAUSIBLE = 3.0
"""An order stays plausible while its log-likelihood is within this of the best."""


@result
class DARFit(LinkFit):
    """A fitted DAR(p) link.

    Attributes
    ----------
    link : DAR
        It goes straight into the solvers, whose times are then in units of `step`.
    p, q, y, q_stderr, y_stderr
        y is for links like those that were seen, not for all pairs. The errors hold p fixed.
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
    method : str
    note : str or None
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
    method: str = "maximum-likelihood"
    note: str | None

    _columns: ClassVar = ("ages", "measured", "fitted")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the chance of a contact against the steps since the last, measured and fitted."""
        ax, drawn = axes(ax), self.measured > 0
        ax.plot(self.ages[drawn], self.measured[drawn], "ko", markersize=4, label="measured")
        ax.plot(self.ages, self.fitted, label=f"DAR({self.p})")
        ax.set(xlabel="steps since the last contact", ylabel="chance of a contact")
        if self.ages.size:
            ax.set(xscale="log", yscale="log")
        return ax


def _strength(u: Floats) -> float:
    return -math.expm1(-u[0])


def _density(u: Floats) -> float:
    return float(special.expit(u[1]))


def _logs(p: int, steps: int, u: Floats) -> tuple[Floats, Floats, Floats, float]:
    """Log-chances by h: of a first p-state, a contact and no contact; and that a link is seen."""
    q, fresh, h = _strength(u), math.exp(-u[0]), np.arange(p + 1)
    one, zero = fresh * special.expit([u[1], -u[1]])
    present, absent = q * h / p + one, q * (p - h) / p + zero
    log_absent = np.where(present < 0.5, np.log1p(-np.minimum(present, 0.5)), np.log(absent))
    urn = fresh + q * h[:-1] / p
    ones, zeros, both = (
        np.append(0, np.log(x).cumsum()) for x in (present[:-1], absent[:0:-1], urn)
    )
    initial = ones + zeros[::-1] - both[-1]
    silent = np.log1p(-one / urn).sum() + (steps - p) * log_absent[0]
    return initial, np.log(present), log_absent, math.log(-math.expm1(silent))


def _by_cluster(counts: Floats, steps: int, u: Floats) -> Floats:
    initial, present, absent, seen = _logs(counts.shape[-1] - 1, steps, u)
    first, contacts, exposed = (counts[..., row, :] for row in (INITIAL, PRESENT, STEPS))
    return first @ (initial - seen) + contacts @ present + (exposed - contacts) @ absent


def _fit_order(data: Presence, p: int) -> tuple[float, Floats, Floats]:
    """The best log-likelihood at one order, the parameters there, and the clusters' counts."""
    counts = np.zeros((min(data.links, _CLUSTERS), 3, p + 1))
    count_histories(data.starts, data.slots, data.steps, counts)
    pooled = counts.sum(0)

    def total(u: Floats) -> float:
        return float(_by_cluster(pooled, data.steps, u))

    point = maximise(total, np.array([0.7, special.logit(data.density)]), _BOUNDS)
    return total(point), point, counts


def _test(data: Presence, link: DAR) -> tuple[Integers, Floats, float, float]:
    """The classes of age and their sums, the share of contacts misplaced, and the p-value."""
    doubling = np.rint(2 ** np.arange(0, math.log2(data.steps) + 1.5, 0.5)).astype(np.int64)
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
    if data.steps < 2 * order + 2:
        raise InputError(f"{at} the number of steps is {data.steps}, too few to fit p = {order}.")
    if data.density == 1:
        raise InputError(f"{at} every link is always present, so q cannot be told: shorten it.")
    if data.slots.size - data.links < FEWEST_REPEATS:
        raise InputError(
            f"{at} the number of times that a link is present again is "
            f"{data.slots.size - data.links}, and a fit needs at least {FEWEST_REPEATS}."
        )


def fit_dar(
    contacts: ContactsLike,
    step: float | None = None,
    *,
    p: int | None = None,
    max_p: int = 20,
    observed: tuple[float, float] | None = None,
) -> DARFit:
    """Fit one DAR(p) process, with equal lag weights, to all links by maximum likelihood.

    A link is present in a step if it has a contact there. After h contacts in p steps the chance
    of that is q h / p + (1 − q) y (Williams, Lillo and Latora, 2019, Eq. 1). Sensor runs are
    what this model describes, so they are not merged.

    Parameters
    ----------
    contacts : Contacts, or anything that `read_contacts` takes
    step : float, optional
        The length of a step. By default as in `measure`.
    p : int, optional
        The order. By default the likeliest from 1 to `max_p`; all have two free parameters.
    max_p : int
    observed : (start, end), optional
        As in `measure`.

    Examples
    --------
    >>> contacts = simulate.contacts(sm.DAR(3, 0.8, 0.1), "complete:40", duration=500, rng=1)
    >>> fit = solvers.fit_dar(contacts, step=1)
    >>> fit.p, round(fit.q, 1), round(fit.y, 1)
    (3, 0.8, 0.1)
    """
    data, max_p = (
        presence(observe(contacts, observed)[0], step),
        integer("max_p", max_p, most=1_000),
    )
    chosen = p is not None
    orders = [integer("p", p, most=MAX_P)] if chosen else list(range(1, max_p + 1))
    _check_size(data, orders[0])
    orders, fits = [order for order in orders if 2 * order + 2 <= data.steps], []
    with progress("Fitting DAR(p)", len(orders)) as advance:
        for order in orders:
            fits.append(_fit_order(data, order)[:2])
            advance(1)
    scores = np.array([score for score, _ in fits])
    best, notes = int(scores.argmax()), []
    plausible = [orders[k] for k in np.flatnonzero(scores > scores[best] - _PLAUSIBLE)]
    counts = _fit_order(data, orders[best])[2]
    memoryless = maximise(
        lambda u: float(_by_cluster(counts.sum(0), data.steps, np.append(0, u))),
        fits[best][1][1:],
        _BOUNDS[1:],
    )
    gain = scores[best] - _by_cluster(counts, data.steps, np.append(0, memoryless)).sum()
    if special.ndtr(-math.sqrt(max(2 * gain, 0))) * len(orders) > 0.01:
        notes.append("No memory is evident: q = 0 fits as well, and then p has no meaning.")
        best, plausible = 0, orders
    elif not chosen and orders[-1] in plausible:
        notes.append(
            f"The likelihood has not begun to fall at p = {orders[-1]}, the largest tried, so the "
            "memory may be longer: raise max_p or lengthen the step."
        )
    score, point, counts = _fit_order(data, orders[best])
    errors = uncertainty(partial(_by_cluster, counts, data.steps), point, _BOUNDS)
    link = DAR(orders[best], _strength(point), _density(point))
    ages, sums, distance, p_value = _test(data, link)
    seen = math.exp(_logs(link.p, data.steps, point)[3])
    if seen < 0.5:
        notes.append(f"Only {seen:.2g} of such links would be seen, so y is an extrapolation.")
    return DARFit(
        link=link,
        p=link.p,
        q=float(link.q),
        q_stderr=errors.stderr(_strength),
        y=float(link.y),
        y_stderr=errors.stderr(_density),
        plausible_p=plausible,
        step=data.step,
        log_likelihood=score,
        distance=distance,
        p_value=float(p_value),
        verdict=verdict(distance, p_value),
        seen=seen,
        orders=np.array(orders),
        log_likelihoods=scores,
        ages=ages,
        measured=sums[1] / sums[0],
        fitted=sums[2] / sums[0],
        note=" ".join(notes) or None,
    )
