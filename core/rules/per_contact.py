"""Contagion rules that act contact by contact."""

from dataclasses import dataclass
from typing import Any

from smoulder._checks import Scalar, integer, positive, probability, settle
from smoulder._internal import internal
from smoulder.rules.base import Rule


@dataclass(frozen=True)
class SI(Rule):
    """Each contact with an infected node infects with probability `prob`. Nobody recovers.

    Parameters
    ----------
    prob : float, rational or SymPy expression
        λ in Williams, Lillo and Latora (2019), η in Hiraoka and Jo (2018).

    Examples
    --------
    >>> sm.SI(0.5)
    SI(prob=0.5)
    """

    prob: Scalar = 1

    def __post_init__(self) -> None:
        settle(self, prob=probability("prob", self.prob, exact=True))

    @property
    @internal
    def count_and_chance(self) -> tuple[int, Any]:
        """How many contacts infect, and the chance that a contact counts as one of them."""
        return 1, self.prob


@dataclass(frozen=True)
class Steps(Rule):
    """A node is infected at its `count`-th contact with infected nodes, whichever they are.

    ``Steps(2)`` is the two-step contagion of Hiraoka and Jo (2018); ``Steps(1)`` is ``SI(1)``.

    Examples
    --------
    >>> sm.Steps(2)
    Steps(count=2)
    """

    count: int

    def __post_init__(self) -> None:
        settle(self, count=integer("steps", self.count, most=10_000))

    @property
    @internal
    def count_and_chance(self) -> tuple[int, Any]:
        """As for `SI`."""
        return self.count, 1


@dataclass(frozen=True)
class _Recovering(Rule):
    beta: float
    gamma: float

    def __post_init__(self) -> None:
        settle(
            self,
            beta=probability("beta", self.beta),
            gamma=positive("gamma", self.gamma, zero=True),
        )


@dataclass(frozen=True)
class SIR(_Recovering):
    """Each contact infects with probability `beta`, and recovery is for good.

    `gamma` is a rate on the ``time`` clock of `simulate.replay`, and a probability on its
    ``token`` and ``contact`` clocks.

    Examples
    --------
    >>> sm.SIR(beta=0.41, gamma=0.005)
    SIR(beta=0.41, gamma=0.005)
    """


@dataclass(frozen=True)
class SIS(_Recovering):
    """As `SIR`, but a node that recovers can be infected again.

    Examples
    --------
    >>> sm.SIS(beta=0.61, gamma=0.03)
    SIS(beta=0.61, gamma=0.03)
    """
