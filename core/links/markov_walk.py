"""Edges whose state is a Markov walk: the process that the master equation describes."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from smoulder._arrays import Floats
from smoulder._checks import positive, settle, shown
from smoulder._internal import internal
from smoulder.errors import InputError
from smoulder.links.base import LinkProcess


def _rates(name: str, values: Any) -> tuple[float, ...]:
    if isinstance(values, str) or not hasattr(values, "__len__") or not len(values):
        raise InputError(f"{name} = {shown(values)} is not a list of rates, one for each state.")
    return tuple(positive(f"{name}[{j}]", rate, zero=True) for j, rate in enumerate(values))


@dataclass(frozen=True)
class MarkovWalk(LinkProcess):
    """An edge's state j steps up at the rate ``mu[j]`` and down at the rate ``nu[j]``.

    This is the random walk of Unicomb et al. (2021, Supplementary Note 2). It starts from its
    stationary law, μ_j E_j = ν_{j+1} E_{j+1}. State j has weight j, whatever the rule's window.
    On such edges the master equation is exact for `AbsoluteThreshold` and `SIRate`. For
    `RelativeThreshold` it is nearly so, typically within 0.5%.

    Parameters
    ----------
    mu, nu : sequence of float
        Rates for j = 0..n. The walk cannot leave that range, so ``mu[n]`` is not used, and
        ``nu[0]`` must be 0. A state whose two rates are 0 does not occur.

    Raises
    ------
    InputError
        If a rate is negative, or the two lists do not describe one walk.

    Examples
    --------
    >>> walk = sm.MarkovWalk(mu=[1, 1, 0], nu=[0, 1, 2])
    >>> solvers.edge_states(walk).E
    array([0.4, 0.4, 0.2])
    """

    mu: Sequence[float] | Floats
    nu: Sequence[float] | Floats

    def __post_init__(self) -> None:
        mu, nu = _rates("mu", self.mu), _rates("nu", self.nu)
        if len(mu) != len(nu):
            raise InputError(f"mu has {len(mu)} rates and nu has {len(nu)}: give one each a state.")
        if nu[0]:
            raise InputError(f"nu[0] = {nu[0]:g}, but there is no state below 0: give 0.")
        settle(self, mu=(*mu[:-1], 0.0), nu=nu)
        ups, downs = np.flatnonzero(self.mu), np.flatnonzero(nu) - 1
        if not ups.size or not np.array_equal(ups, downs) or np.ptp(ups) >= ups.size:
            raise InputError(
                "The walk has no single stationary law: mu[j] and nu[j + 1] must be above 0 "
                "together, for one unbroken range of j."
            )

    @property
    @internal
    def stationary(self) -> Floats:
        """E_j, the chance of each state j once the walk has run for a long time."""
        ups = np.flatnonzero(self.mu)
        steps = np.log(np.take(self.mu, ups)) - np.log(np.take(self.nu, ups + 1))
        logs = np.concatenate([[0], np.cumsum(steps)])
        law = np.zeros(len(self.mu))
        law[ups[0] : ups[-1] + 2] = np.exp(logs - logs.max())
        return law / law.sum()
