"""DAR(p) links (Williams, Lillo and Latora, 2019).

At each step a link copies, with probability q, its own state of 1 to p steps ago. Otherwise it
is present with probability y (Eq. 1). Its last p states together are its *history*, which the paper
calls a p-state. The next history depends only on the present one. A history is numbered as a binary
number with the newest state as the highest bit, so a step shifts it right (Eq. 2).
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

    At each step the link is present (a contact) or absent. With probability `q` it copies its own
    state of 1 to `p` steps ago; how far back it looks is the *lag*. Otherwise it is drawn afresh,
    and is present with probability `y`. In symbols, X(t) = Q X(t − Z) + (1 − Q) Y, with
    Q ~ Bernoulli(q), Y ~ Bernoulli(y) and the lag Z (Williams, Lillo and Latora, 2019, Eq. 1).

    Parameters
    ----------
    p : int
        The memory's length.
    q, y : float, rational or SymPy expression
        The memory's strength, and the chance that the link is present.
    weights : sequence, function or str, optional
        The relative chances of the lags 1, …, p: a sequence, a function of the lag, or
        ``"exponential:S"`` for exp(−lag / S). By default they are equal, as in the paper.

    Raises
    ------
    InputError
        If `p` is not a positive whole number, `q` or `y` is not a probability, or the weights do
        not fit `p`.

    Examples
    --------
    >>> sm.DAR(p=2, q=0.5, y=0.1, weights=[3, 1]).weights
    (Fraction(3, 4), Fraction(1, 4))
    """

    def stationary_law(self) -> Any:
        """How often each of the 2^p patterns of p successive states occurs in the long run.

        With equal weights, a pattern with h contacts has the probability
        ``(a)_h (b)_(p−h) / (a + b)_p``, with a = p(1 − q)y/q and b = p(1 − q)(1 − y)/q. Here
        ``(a)_h`` is a (a + 1) … (a + h − 1). This distribution is known as a Pólya urn.

        Returns
        -------
        ndarray, or a SymPy matrix for a symbolic or rational link
            Each pattern's place is its value as a binary number, with the newest state as the
            highest bit.

        Raises
        ------
        LimitError
            If p is so large that the patterns cannot be listed.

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

        It solves the Yule–Walker equations, ρ(k) = q Σ w(i) ρ(abs(k − i)) with ρ(0) = 1
        (Williams, Lillo and Latora, 2019, Appendix B). Here ρ(k) is the correlation at lag k, and
        w(i) is the chance that a copy is taken from i steps back.

        Parameters
        ----------
        lag : int or sequence of int

        Returns
        -------
        float or ndarray
            For a symbolic or rational link, a SymPy expression or a list of them.

        Raises
        ------
        InputError
            If a lag is negative or is not a whole number.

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
        """A node's mean number of contacts in one step, if every pair of nodes has such a link.

        Parameters
        ----------
        nodes : int or SymPy expression
            The number of nodes, N.

        Returns
        -------
        float or SymPy expression
            y (N − 1) (Williams, Lillo and Latora, 2019, Appendix A).

        Raises
        ------
        InputError
            If `nodes` is not a positive whole number.

        Examples
        --------
        >>> sm.DAR(p=2, q=0.9, y=0.002).mean_degree(1001)
        2.0
        """
        return self.y * ((nodes if is_symbolic(nodes) else integer("nodes", nodes)) - 1)
