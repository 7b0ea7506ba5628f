"""Will it spread, how far and how fast: SIR on a large random network, solved."""

import math
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.optimize import brentq

from smoulder._checks import choice
from smoulder._runtime.progress import progress
from smoulder._spelling import named
from smoulder.errors import InputError, ToleranceError
from smoulder.links.base import LinkLike, as_link
from smoulder.networks.degrees import DegreeLaw, DegreesLike, as_law_or_network
from smoulder.networks.graphs import Network
from smoulder.notes import Note, gather
from smoulder.questions.answers import question
from smoulder.questions.epidemics import explanations, initial_share
from smoulder.questions.populations import degree_law_of, usable_links
from smoulder.rules.per_contact import SIR
from smoulder.solvers.epidemics.branching import giant_share, largest_piece
from smoulder.solvers.epidemics.periods import Period
from smoulder.solvers.epidemics.results import Epidemic
from smoulder.solvers.epidemics.transmissibility import Transmissibility, rate_of_growth
from smoulder.solvers.epidemics.transmission_cdf import TransmissionCDF
from smoulder.solvers.table import SOLVERS

Passing = Callable[[float], TransmissionCDF]
"""One link's passage law, given the chance that a contact infects."""

_LEAST_THRESHOLD = 1e-12
"""A threshold that lies below this chance of infection is given as 0."""
_ON_LINKS = 1e-6
"""The relative precision of the threshold and the growth rate on a weighted graph. Each step of
their search costs an eigenvalue, and the transmissibilities are less precise than this anyway."""
_ONE_PIECE = 0.999
"""If keeping an outbreak to one piece of a graph leaves this share of it, no note is needed."""


def _threshold(number: Callable[[float], float], beta: float, precision: float) -> float:
    """The chance at which R₀, given by `number`, is 1. At a chance of 1 it must be above 1.

    The search is on 1/R₀ against 1/chance, which is a straight line for independent gaps and a
    constant rate of recovery, and nearly one otherwise.
    """

    def shortfall(x: float) -> float:
        return 1 / max(number(1 / x), 1e-300) - 1

    low, high = 1.0, 1 / beta if _LEAST_THRESHOLD < beta < 0.99 else 2.0
    while shortfall(high) < 0:
        if high > 1 / _LEAST_THRESHOLD:
            return 0.0
        slope = max(shortfall(high) - shortfall(low), 1e-300) / (high - low)
        low, high = high, min(1.02 * (high - shortfall(high) / slope), 100 * high)
    return 1 / brentq(shortfall, low, high, rtol=precision)


def _reproduction(
    number: Callable[[float], float], beta: float, period: Period, precision: float = 1e-8
) -> tuple[dict[str, Any], list[Note]]:
    """R₀ and the threshold, and why either is special. `number` gives R₀ at each chance."""
    with progress("Finding the threshold", None) as advance:

        @cache
        def at(chance: float) -> float:
            advance(1)
            return number(chance)

        threshold = math.nan
        if (largest := at(1.0)) > 1:
            threshold = 0.0 if period.longest == math.inf else _threshold(at, beta, precision)
        values = {"R0": at(beta), "threshold": threshold}
    without_growth = {"probability": 0.0, "final_size": 0.0, "growth_rate": math.nan}
    return values | without_growth, explanations(at(beta), largest, threshold)


def _on_degrees(
    passing: Passing, beta: float, latent: Period, period: Period, law: DegreeLaw
) -> tuple[Epidemic, Transmissibility]:
    """The epidemic on a random network with these degrees, and one link's transmissibility."""
    onward = law.excess_mean
    at = cache(lambda chance: Transmissibility(passing(chance), period, onward))
    values, notes = _reproduction(lambda chance: onward * at(chance).mean, beta, period)
    own = at(beta)
    if values["R0"] > 1:
        _, weights, chances, _ = own.by_period
        values["final_size"] = size = giant_share(law, np.array([own.mean]), np.ones(1))
        values["probability"] = min(giant_share(law, chances, weights), size)
        values["growth_rate"] = rate_of_growth(
            lambda a: onward * latent.discount(a) * own.discounted(a), own.passing.scale
        )
    error = max(own.error, at(values["threshold"]).error if values["threshold"] > 0 else 0)
    found = Epidemic(
        **values, transmissibility=own.mean, method="numeric", error=error, notes=notes
    )
    return found, own


def _on_weights(
    passing: Passing, beta: float, latent: Period, period: Period, network: Network, weights: Any
) -> Epidemic:
    """The epidemic on a graph's own links, whose rates of contact are scaled by `weights`."""
    from smoulder.questions.weighted_links import WeightedLinks  # It loads numba.
    from smoulder.solvers.epidemics.weighted import (
        PRECISION,
        WeightedSpread,
        from_one_source,
        leading_on,
    )

    if not network.links:
        raise InputError("Every link has the weight 0, so nothing can spread: check the weights.")
    links, degree = WeightedLinks(network, weights, *PRECISION), np.diff(network.adjacency[0])

    def at(chance: float) -> WeightedSpread:
        return WeightedSpread(passing(chance), period, links.levels, float(degree.max()))

    values, notes = _reproduction(
        lambda x: links.growth_factor(at(x).means), beta, period, _ON_LINKS
    )
    if not links.settled:
        raise ToleranceError(
            "The eigenvalue that gives R₀ did not settle, as happens on long rings and chains: "
            f"use {named('simulate.epidemic')}."
        )
    own, reached, starting = at(beta), np.zeros(network.nodes), np.zeros(network.nodes)
    if values["R0"] > 1:
        values["growth_rate"] = rate_of_growth(
            lambda a: latent.discount(a) * links.growth_factor(own.discounted(a)),
            own.passing.scale / float(links.shares @ links.levels),
            precision=_ON_LINKS,
        )
        messages = np.ones(2 * network.links)
        reached = starting = leading_on(links, own.means[:, None], np.ones(1), messages)
        if (periods := own.few_periods())[1].size > 1:
            starting = leading_on(links, *periods, messages)
        apart, reached = reached.mean(), from_one_source(network, reached, starting)
        if reached.mean() < _ONE_PIECE * apart:
            text = (
                "The graph is in pieces, and a large outbreak stays in the piece of its source. "
                "The final size and each node's chance are means over the sources that start one. "
                "R₀, the threshold and the growth rate are those of the piece where it is easiest."
            )
            notes.append(Note("in-pieces", text))
        values |= {"final_size": float(reached.mean()), "probability": float(starting.mean())}
    return Epidemic(
        **values,
        transmissibility=float(links.shares @ own.means),
        method="numeric",
        notes=gather(notes, links.cautions(own.means)),
        error=own.error(links) + links.residual / 10,
        _by_node={
            "node": network.labels,
            "degree": degree,
            "chance": reached,
            "probability": starting,
        },
    )


@question
def epidemic(
    link: LinkLike,
    rule: SIR,
    degrees: DegreesLike,
    *,
    initial: float | None = None,
    weight: str | None = None,
    method: str = "auto",
) -> Epidemic:
    """Whether an infection with recovery spreads on a large random network, how far, and how fast.

    A node that is infectious for the time D infects along one link with the chance T(D) that the
    link's passage time is at most D. The mean of that is the transmissibility T̄, and R₀ = κ T̄,
    where κ = ⟨k(k − 1)⟩/⟨k⟩ is the mean number of further links at a node reached along one. A
    latent period changes only the growth rate and the course in time.

    Parameters
    ----------
    link : DAR, Renewal or Bursts
    rule : SIR
    degrees : degree law, int or graph
        Of a graph, only the degrees are used, unless `weight` is given.
    initial : float, optional
        Also solve the course in time from this infected share, by message passing (Karrer and
        Newman, 2010). The initial cases begin their latent period at t = 0.
    weight : str, optional
        The edge attribute that multiplies each link's rate of contacts, for `Renewal` and `Bursts`
        links. The epidemic is then solved on the graph's own links, and R₀ is the leading
        eigenvalue of their non-backtracking matrix. A note says if short cycles make the answer
        an overestimate. It does not go with `initial`.
    method : str
        ``"numeric"``, the only one, or ``"auto"``. `formula` has the closed forms.

    Returns
    -------
    Epidemic
        With `transmissibility`, `R0`, `threshold`, `probability`, `final_size` and `growth_rate`.
        `initial` adds `curve`, `cumulative`, `peak`, `peak_time` and `plot`. `weight` adds
        `by_node`.

    Raises
    ------
    InputError
        For `SIS`, and for `Bursts` made by swapping, which can only be simulated.
    ToleranceError
        If the link's passage law, or the course, cannot be found accurately enough.

    Examples
    --------
    >>> found = solvers.epidemic(sm.Renewal(sm.Gamma(mean=1, sd=2)), sm.SIR(0.3, gamma=0.4), 5)
    >>> round(found.R0, 3), round(found.threshold, 3), round(found.final_size, 3)
    (1.421, 0.159, 0.731)
    >>> found = solvers.epidemic(sm.Renewal(sm.Gamma(1, 2)), sm.SIR(0.3, 0.4), 5, initial=0.01)
    >>> round(found.peak, 3), round(found.peak_time, 1)
    (0.123, 11.8)
    """
    model, given = as_link(link), as_law_or_network(degrees)
    passing = partial(SOLVERS.find("epidemic", model, rule), model)
    choice("method", method, ("auto", "numeric"))
    share = None if initial is None else initial_share(initial)
    waiting, infectious = rule.periods(model.discrete)
    latent, period = Period(waiting, model.discrete, 0), Period(infectious, model.discrete)
    if weight is not None:
        if not isinstance(given, Network):
            raise InputError(
                f"{named('weight')} names an attribute of a graph's links: give a graph."
            )
        if share is not None:
            raise InputError(
                f"The course from {named('initial')} is solved only without {named('weight')}: "
                f"leave one out, or use {named('simulate.epidemic')}."
            )
        network, weights = usable_links(given, model, weight)
        return _on_weights(passing, rule.beta, latent, period, network, *weights)
    law = degree_law_of(given)
    found, spread = _on_degrees(passing, rule.beta, latent, period, law)
    if largest := largest_piece(given):
        text = (
            f"The graph is in pieces, of which the largest has {largest.nodes:,} nodes, and no "
            "outbreak leaves its piece. These values are for a random network with the graph's "
            f"degrees, which joins more nodes: give one piece, or use {named('simulate.epidemic')}."
        )
        found = found.with_notes([Note("in-pieces", text)])
    if share is None:
        return found
    from smoulder.solvers.outbreaks.from_share import with_course  # It loads numba.

    return with_course(found, spread, latent, given, share)
