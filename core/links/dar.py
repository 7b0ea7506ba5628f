"""DAR(p) links (Williams, Lillo and Latora, 2019).

At each step a link copies, with probability q, its own state of 1 to p steps ago. Otherwise it
is present with probability y (Eq. 1). Its last p states make a Markov chain. A p-state is
numbered by its bits, the newest being the highest, so a step shifts it right (Eq. 2).
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from smoulder._checks import (
    Scalar,
    integer,
    is_symbolic,
)
from smoulder.links.dar_parameters import DARParameters


@dataclass(frozen=True)
class DAR(DARParameters):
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
        if self.is_exact:
            from smoulder.links.dar_exact import exact_stationary_law

            return exact_stationary_law(self)
        from smoulder.links.dar_stationary import stationary_law

        return stationary_law(self)

    def autocorrelation(self, lag: ArrayLike) -> Any:
        """The correlation of the link's states `lag` steps apart, for one lag or a sequence.

        It solves the Yule–Walker equations, ρ(k) = q Σ w(i) ρ(|k − i|) with ρ(0) = 1
        (Williams, Lillo and Latora, 2019, Appendix B).

        Examples
        --------
        >>> sm.DAR(p=2, q=0.5, y=0.1).autocorrelation([0, 1, 2, 3]).round(4)
        array([1.    , 0.3333, 0.3333, 0.1667])
        """
        lags = [integer("lag", k, least=0, most=10**7) for k in np.ravel(lag).tolist()]
        if self.is_exact:
            from smoulder.links.dar_exact import exact_autocorrelation

            values = exact_autocorrelation(self, max(lags, default=0))
            return [values[k] for k in lags] if np.ndim(lag) else values[lags[0]]
        from smoulder.links.dar_stationary import autocorrelation

        return autocorrelation(self, max(lags, default=0))[lags].reshape(np.shape(lag))[()]

    def mean_degree(self, nodes: Scalar) -> Any:
        """The mean degree y (N − 1) of a DARN(p) network on `nodes` nodes (Appendix A).

        Examples
        --------
        >>> sm.DAR(p=2, q=0.9, y=0.002).mean_degree(1001)
        2.0
        """
        return self.y * ((nodes if is_symbolic(nodes) else integer("nodes", nodes)) - 1)
