"""DAR(p) links (Williams, Lillo and Latora, 2019).

At each step a link copies, with probability q, its own state of 1 to p steps ago. Otherwise it
is present with probability y (Eq. 1). Its last p states make a Markov chain. A p-state is
numbered by its bits, the newest being the highest, so a step shifts it right (Eq. 2).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from smoulder._checks import (
    integer,
    is_symbolic,
    positive,
    probability,
    settle,
    shown,
    wants_exact,
)
from smoulder.errors import InputError, LimitError

MAX_P = 10_000
MAX_SOLVED_P = 24
MAX_SOLVED_WEIGHTED_P = 20
SIMULATE = "Simulate it: simulate.passage_time, or `smoulder passage --simulate RUNS --no-solve`."

Weights = Sequence[Any] | Callable[[int], Any] | str | None


@dataclass(frozen=True)
class DAR:
    """A link in discrete time that remembers its last `p` states.

    X(t) = Q X(t − Z) + (1 − Q) Y, with Q ~ Bernoulli(q), Y ~ Bernoulli(y) and a lag Z from 1 to p
    (Williams, Lillo and Latora, 2019, Eq. 1).

    Parameters
    ----------
    p : int
        The memory's length.
    q, y : float, rational or SymPy expression
        The memory's strength, and the chance that the link is present.
    weights : sequence, function or str, optional
        The relative chances of the lags 1, …, p: a sequence, a function of the lag, or
        ``"exponential:S"`` for exp(−lag / S). By default they are equal, as in the paper.

    Examples
    --------
    >>> sm.DAR(p=2, q=0.5, y=0.1, weights=[3, 1]).weights
    (Fraction(3, 4), Fraction(1, 4))
    """

    p: int
    q: Any
    y: Any
    weights: Any = None

    def __post_init__(self) -> None:
        p = integer("p", self.p, most=MAX_P)
        settle(
            self,
            p=p,
            q=probability("q", self.q, exact=True),
            y=probability("y", self.y, exact=True),
            weights=_normalised(self.weights, p),
        )

    def stationary_law(self) -> Any:
        """The stationary probability of each of the 2^p p-states.

        With equal weights it is a Pólya urn: a state with h ones has the probability
        (a)_h (b)_{p−h} / (a + b)_p, with a = p(1 − q)y/q and b = p(1 − q)(1 − y)/q.

        Returns
        -------
        ndarray, or a SymPy matrix for a symbolic or rational link

        Examples
        --------
        >>> sm.DAR(p=2, q=0.5, y=0.25).stationary_law()
        array([0.625, 0.125, 0.125, 0.125])
        """
        if self._exact:
            from smoulder.links.dar_exact import exact_stationary_law

            return exact_stationary_law(self)
        from smoulder.links.dar_stationary import stationary_law

        return stationary_law(self)

    def autocorrelation(self, lag: Any) -> Any:
        """The correlation of the link's states `lag` steps apart, for one lag or a sequence.

        It solves the Yule–Walker equations, ρ(k) = q Σ w(i) ρ(|k − i|) with ρ(0) = 1
        (Williams, Lillo and Latora, 2019, Appendix B).

        Examples
        --------
        >>> sm.DAR(p=2, q=0.5, y=0.1).autocorrelation([0, 1, 2, 3]).round(4)
        array([1.    , 0.3333, 0.3333, 0.1667])
        """
        lags = [integer("lag", k, least=0, most=10**7) for k in np.ravel(lag).tolist()]
        if self._exact:
            from smoulder.links.dar_exact import exact_autocorrelation

            values = exact_autocorrelation(self, max(lags, default=0))
            return [values[k] for k in lags] if np.ndim(lag) else values[lags[0]]
        from smoulder.links.dar_stationary import autocorrelation

        return autocorrelation(self, max(lags, default=0))[lags].reshape(np.shape(lag))[()]

    def mean_degree(self, nodes: Any) -> Any:
        """The mean degree y (N − 1) of a DARN(p) network on `nodes` nodes (Appendix A).

        Examples
        --------
        >>> sm.DAR(p=2, q=0.9, y=0.002).mean_degree(1001)
        2.0
        """
        return self.y * ((nodes if is_symbolic(nodes) else integer("nodes", nodes)) - 1)

    @property
    def _exact(self) -> bool:
        return wants_exact(self.q, self.y) or any(map(is_symbolic, self.weights or ()))

    @property
    def _lag_chances(self) -> NDArray[np.float64]:
        return np.array(self.weights, float) if self.weights else np.full(self.p, 1 / self.p)

    def _numeric(self) -> "DAR":
        """The same link in floats."""
        weights = self.weights and [positive("weight", w, zero=True) for w in self.weights]
        return DAR(self.p, probability("q", self.q), probability("y", self.y), weights)

    def _never_passes(self, prob: Any) -> str | None:
        """Why the mean time across this link is infinite, if it is."""
        q, y, prob = (v if is_symbolic(v) else float(v) for v in (self.q, self.y, prob))
        if prob == 0:
            return "At λ = 0 no contact infects, so the time is infinite."
        if y == 0:
            return "At y = 0 no link is ever present, so the time is infinite."
        if q == 1 and y != 1:
            return "At q = 1 a link that starts absent stays absent, so the mean time is infinite."
        return None

    def _check_solvable(self) -> None:
        limit = MAX_SOLVED_WEIGHTED_P if self.weights else MAX_SOLVED_P
        if self.p > limit:
            raise LimitError(
                f"p = {self.p} has 2^{self.p} states, past the solvers' limit of p = {limit}. "
                + SIMULATE
            )


def _from_text(text: str, p: int) -> list[float]:
    name, colon, rest = text.partition(":")
    try:
        if not colon:
            return [float(part) for part in text.split(",")]
        scale = float(rest) if name.strip().lower() == "exponential" else math.nan
    except ValueError:
        scale = math.nan
    if not scale > 0:
        raise InputError(
            f"weights = {shown(text)} is neither 'exponential:S' with S above 0, nor a list of "
            "numbers such as '3,2,1'."
        )
    return [math.exp(-lag / scale) for lag in range(p)]


def _normalised(weights: Weights, p: int) -> tuple[Any, ...] | None:
    """The weights as a tuple that sums to 1, or None if they are all equal."""
    if weights is None:
        return None
    if isinstance(weights, str):
        weights = _from_text(weights, p)
    elif callable(weights):
        weights = [weights(lag) for lag in range(1, p + 1)]
    if np.ndim(weights) != 1 or len(weights) != p:
        raise InputError(f"weights = {shown(weights)} must hold one number for each of {p} lags.")
    values = [positive("a weight", weight, zero=True, exact=True) for weight in weights]
    total = sum(values)
    if total == 0:
        raise InputError("The weights are all 0: at least one lag must be possible.")
    if len(set(values)) == 1:
        return None
    return tuple(v / (Fraction(total) if isinstance(total, int) else total) for v in values)
