"""Contagion rules that act contact by contact."""

import math
from dataclasses import dataclass, fields
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias, cast

from smoulder._checks import Scalar, integer, positive, probability, settle
from smoulder._internal import internal
from smoulder._spelling import named
from smoulder._units import Span, Time, length
from smoulder.errors import InputError
from smoulder.rules.base import Rule

if TYPE_CHECKING:
    from smoulder.gaps import GapLaw, GapsLike

Duration: TypeAlias = "GapLaw | float"
"""A law of times, or a fixed time."""


@dataclass(frozen=True)
class SI(Rule):
    """Each contact with an infected node infects with probability `prob`. Nobody recovers.

    Parameters
    ----------
    prob : float, rational or SymPy expression
        λ in Williams, Lillo and Latora (2019), η in Hiraoka and Jo (2018).

    Raises
    ------
    InputError
        If `prob` is not from 0 to 1.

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

    Raises
    ------
    InputError
        If `count` is not a whole number from 1.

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


def _duration(name: str, value: Any, *, zero: bool) -> Duration:
    """A fixed time or a gap law, with or without a unit. Text is read as on the command line."""
    from smoulder.gaps import GapLaw, as_gap_law
    from smoulder.gaps.named import parse_gaps

    if isinstance(value, GapLaw):
        return value
    if isinstance(value, str) and value.strip()[:1].isalpha() and value.strip() != "inf":
        return parse_gaps(value)
    fixed = isinstance(value, Real | str) or Span.of(name, value) is not None
    return length(name, value, zero=zero) if fixed else as_gap_law(value)


@dataclass(frozen=True, repr=False)
class Recovering(Rule):
    """What `SIR` and `SIS` share: a chance for each contact, and a node's two periods."""

    beta: float = None  # type: ignore[assignment]
    gamma: float | None = None
    period: "Time | GapsLike | None" = None
    latent: "Time | GapsLike | None" = None

    def __post_init__(self) -> None:
        if self.beta is not None:
            settle(self, beta=probability("beta", self.beta))
        if (self.gamma is None) == (self.period is None):
            raise InputError(
                f"{type(self).__name__} needs one way to recover: give either gamma, a rate, or "
                "period, a time or a law of times."
            )
        if self.gamma is not None:
            settle(self, gamma=positive("gamma", self.gamma, zero=True))
        else:
            settle(self, period=_duration("period", self.period, zero=False))
        if self.latent is not None:
            settle(self, latent=_duration("latent", self.latent, zero=True))

    def __repr__(self) -> str:
        values = ((field.name, getattr(self, field.name)) for field in fields(self))
        parts = (f"{name}={value!r}" for name, value in values if value is not None)
        return f"{type(self).__name__}({', '.join(parts)})"

    @property
    @internal
    def count_and_chance(self) -> tuple[int, Any]:
        """As for `SI`."""
        return 1, self.beta

    def check_complete(self) -> None:
        if self.beta is None:
            raise InputError(
                f"{type(self).__name__} needs beta, the chance that a contact infects. On recorded "
                f"contacts, {named('R_index')} or {named('attack_rate')} can stand in its place."
            )

    @internal
    def periods(self, discrete: bool) -> tuple[Duration, Duration]:
        """The latent and the infectious period, before any rounding up to whole steps."""
        from smoulder.gaps import Exponential

        period: Any = self.period
        if (rate := self.gamma) is not None:
            if discrete and rate > 1:
                raise InputError(
                    f"gamma = {rate:g} is the chance of recovering after each step, since time is "
                    "discrete here: give a value from 0 to 1."
                )
            if discrete:  # An exponential time at this rate, rounded up, is geometric.
                rate = -math.log1p(-rate) if rate < 1 else math.inf
            period = math.inf if rate == 0 else 1.0 if rate == math.inf else Exponential(1 / rate)
        return cast(Duration, self.latent or 0.0), period


@dataclass(frozen=True, repr=False)
class SIR(Recovering):
    """Each contact with an infectious node infects with probability `beta`. Recovery is for good.

    Give either `gamma` or `period`. In discrete time both periods are rounded up to whole steps,
    so a node is infectious for at least one.

    Parameters
    ----------
    beta : float, optional
        The chance that a contact infects. Leave it out only for `simulate.calibrate` to find it.
    gamma : float, optional
        In continuous time, the rate of recovery. On `DAR` links, and on the token and contact
        clocks of `simulate.replay`, it is the chance of recovering after each step.
    period : float or gap law, optional
        How long a node is infectious: a fixed time, or any law of times. With a recording or a fit
        whose unit is known, times may carry a unit, as in ``"3d"`` or ``Gamma("3d", "1d")``.
    latent : float or gap law, optional
        How long a node waits between being infected and becoming infectious.

    Raises
    ------
    InputError
        If both or neither of `gamma` and `period` are given.

    Examples
    --------
    >>> sm.SIR(beta=0.41, gamma=0.005)
    SIR(beta=0.41, gamma=0.005)
    >>> sm.SIR(0.1, period=sm.Gamma(mean=5, sd=2), latent=3)
    SIR(beta=0.1, period=Gamma(mean=5.0, sd=2.0), latent=3.0)
    """

    def elsewhere(self) -> str:
        return "For a rule with recovery, use epidemic."


@dataclass(frozen=True, repr=False)
class SIS(Recovering):
    """As `SIR`, with the same parameters, but a node that recovers can be infected again.

    It spreads only on recorded contacts, in `simulate.replay`.

    Raises
    ------
    InputError
        If both or neither of `gamma` and `period` are given.

    Examples
    --------
    >>> sm.SIS(beta=0.61, gamma=0.03)
    SIS(beta=0.61, gamma=0.03)
    """

    def elsewhere(self) -> str:
        return (
            "Under SIS a link is used again and again, so it is not reduced to one delay: generate "
            "contacts with simulate.contacts, and pass them to simulate.replay."
        )
