"""Will it spread, how far and how fast: SIR on a large random network, solved."""

import math
from collections.abc import Callable
from functools import cache
from typing import ClassVar

import numpy as np
from scipy.optimize import brentq

from smoulder._checks import choice
from smoulder._runtime.progress import progress
from smoulder.links.base import LinkLike, as_link
from smoulder.networks.degrees import DegreesLike, as_degree_law
from smoulder.questions.answers import SolvedAnswer, question
from smoulder.questions.epidemics import explanations
from smoulder.results import result
from smoulder.rules.per_contact import SIR
from smoulder.solvers.epidemics.branching import giant_share
from smoulder.solvers.epidemics.periods import Period
from smoulder.solvers.epidemics.transmissibility import Transmissibility, rate_of_growth
from smoulder.solvers.table import SOLVERS

_LEAST_THRESHOLD = 1e-12


@result
class Epidemic(SolvedAnswer):
    """An epidemic that starts from one random node of a large random network.

    Attributes
    ----------
    transmissibility : float
        The chance that an infected node passes the infection over one link before it recovers.
    R0 : float
        The mean number of nodes infected by one that was itself infected along a link.
    threshold : float
        The chance per contact at which `R0` is 1. It is NaN if there is none up to 1.
    probability : float
        The chance of a large outbreak: one that reaches a fixed share of the nodes.
    final_size : float
        That share.
    growth_rate : float
        The a in exp(a t), while the outbreak is small. It is NaN if `R0` is 1 or less.
    method : str
    error : float
        The estimated relative error of the transmissibility, at `beta` and at the threshold. Near
        the threshold the last three values are small, and their relative errors are larger by
        about 1 / (`R0` − 1).
    fit_stderr : float or None
        Where the link came from a fit, the standard error that the fit implies for `R0`.
    """

    transmissibility: float
    R0: float
    threshold: float
    probability: float
    final_size: float
    growth_rate: float
    method: str
    error: float

    _main: ClassVar = "R0"


def _threshold(number: Callable[[float], float], beta: float) -> float:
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
    return 1 / brentq(shortfall, low, high, rtol=1e-8)


@question
def epidemic(link: LinkLike, rule: SIR, degrees: DegreesLike, *, method: str = "auto") -> Epidemic:
    """Whether an infection with recovery spreads on a large random network, how far, and how fast.

    A node that is infectious for the time D infects along one link with the chance T(D) that the
    link's passage time is at most D. The mean of that is the transmissibility T̄, and R₀ = κ T̄,
    where κ = ⟨k(k − 1)⟩/⟨k⟩ is the mean number of further links at a node reached along one. A
    latent period changes only the growth rate.

    Parameters
    ----------
    link : DAR, Renewal or Bursts
    rule : SIR
    degrees : degree law, int or graph
        Of a graph, only the degrees are used. `simulate.epidemic` uses the graph itself.
    method : str
        ``"numeric"``, the only one, or ``"auto"``. `formula` has the closed forms.

    Returns
    -------
    Epidemic
        With `transmissibility`, `R0`, `threshold`, `probability`, `final_size` and `growth_rate`.

    Raises
    ------
    InputError
        For `SIS`, and for `Bursts` made by swapping, which can only be simulated.
    ToleranceError
        If the link's passage law cannot be found accurately enough.

    Examples
    --------
    >>> found = solvers.epidemic(sm.Renewal(sm.Gamma(mean=1, sd=2)), sm.SIR(0.3, gamma=0.4), 5)
    >>> round(found.R0, 3), round(found.threshold, 3), round(found.final_size, 3)
    (1.421, 0.159, 0.731)
    """
    model = as_link(link)
    passing, law = SOLVERS.find("epidemic", model, rule), as_degree_law(degrees)
    choice("method", method, ("auto", "numeric"))
    waiting, infectious = rule.periods(model.discrete)
    latent, period = Period(waiting, model.discrete, 0), Period(infectious, model.discrete)
    onward, threshold = law.excess_mean, math.nan
    with progress("Finding the threshold", None) as advance:

        @cache
        def at(beta: float) -> Transmissibility:
            advance(1)
            return Transmissibility(passing(model, beta), period, onward)

        own, errors = at(rule.beta), []
        number, largest = onward * own.mean, onward * at(1.0).mean
        if largest > 1:
            lasting = infectious == math.inf
            threshold = 0.0 if lasting else _threshold(lambda x: onward * at(x).mean, rule.beta)
            errors = [at(threshold).error] if threshold else []
    probability, size, rate = 0.0, 0.0, math.nan
    if number > 1:
        _, weights, chances, _ = own.by_period
        size = giant_share(law, np.array([own.mean]), np.ones(1))
        probability = min(giant_share(law, chances, weights), size)
        rate = rate_of_growth(
            lambda a: onward * latent.discount(a) * own.discounted(a), own.passing.scale
        )
    return Epidemic(
        transmissibility=own.mean,
        R0=number,
        threshold=threshold,
        probability=probability,
        final_size=size,
        growth_rate=rate,
        method="numeric",
        error=max([own.error, *errors]),
        notes=explanations(number, largest, threshold),
    )
