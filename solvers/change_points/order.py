"""The Markov order of a stationary chain."""

import dataclasses
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import pandas as pd
from scipy.special import log_softmax

from smoulder._arrays import Floats
from smoulder._checks import integer
from smoulder._plots import axes, styled
from smoulder.notes.inputs import hands_on_notes
from smoulder.questions.markov_fit import MarkovFit
from smoulder.questions.tokens import MAX_ORDER, Tokens, as_sequence
from smoulder.reading.contacts import ContactsLike
from smoulder.results import result
from smoulder.solvers.change_points.evidence import (
    ROUNDING,
    best_order,
    log_likelihood,
    order_notes,
)
from smoulder.solvers.change_points.ties import SHUFFLES, Ties, commonest

if TYPE_CHECKING:
    from matplotlib.axes import Axes


@result
class MarkovOrder(MarkovFit):
    """The answer of `markov_order`, and a fit that `simulate.surrogate` generates from.

    Attributes
    ----------
    order : int
        The most probable order.
    log_stationary : ndarray
        The evidence ln P(s | n), from order 0.
    log_posterior, posterior : ndarray
        P(n | s) under a uniform prior on the orders tried. The second may underflow to 0.
    shuffled_order : int or None
        The most probable order once the rows within each timestamp are shuffled, or 0 if it owes
        nothing to the order of the timestamps. It is None if under 5% of the contacts share one.
    error : float
        A bound on the relative rounding error of the evidence.
    """

    order: int
    log_stationary: Floats
    log_posterior: Floats
    posterior: Floats
    shuffled_order: int | None
    method: str
    error: float
    _tokens: Tokens

    def at_order(self, order: int) -> Self:
        """The fit at another of the orders tried."""
        order = integer("order", order, least=0, most=self.posterior.size - 1)
        return dataclasses.replace(self, order=order)

    def to_frame(self) -> pd.DataFrame:
        """One row for each order."""
        columns = ("log_stationary", "log_posterior", "posterior")
        table = pd.DataFrame({name: getattr(self, name) for name in columns})
        return table.reset_index(names="order")

    def plot(self, ax: "Axes | None" = None, **style: Any) -> "Axes":
        """Draw the log posterior against the order (the paper's Fig. 1), with a line's `style`."""
        ax = axes(ax)
        ax.plot(self.log_posterior, **styled(style, marker="o", label="stationary chain"))
        ax.set(xlabel="Markov order n", ylabel="ln P(n | s)", xticks=range(self.posterior.size))
        return ax


def _evidence(tokens: Tokens, max_order: int) -> Floats:
    whole = np.array([0, tokens.size])
    return np.array([log_likelihood(tokens.coding(n), whole) for n in range(max_order + 1)])


@hands_on_notes(sequence=as_sequence)
def markov_order(sequence: ContactsLike, *, max_order: int = 3) -> MarkovOrder:
    """How much memory a sequence has, if its transition probabilities never change.

    With D distinct tokens, a_{x,c} transitions from the memory c of n tokens to the token x, and
    k_c = Σ_x a_{x,c}, the evidence is (Peixoto and Gauvin, 2018, Eqs. 3 and 6)

        P(s | n) = D^(−n) Π_c [(D − 1)! / (k_c + D − 1)!] Π_x a_{x,c}!

    Parameters
    ----------
    sequence : Contacts, a contact file or DataFrame, or a sequence of hashable tokens
        The tokens of contacts are their undirected pairs, in order of time.
    max_order : int
        The orders from 0 to this are compared.

    Returns
    -------
    MarkovOrder
        The most probable `order`, and the `posterior` of each.

    Raises
    ------
    InputError
        If the sequence is empty, or is neither contacts nor hashable tokens.

    Examples
    --------
    >>> solvers.markov_order(["a", "a", "b", "b"] * 25).order
    2
    """
    max_order = integer("max_order", max_order, least=0, most=MAX_ORDER)
    tokens = Tokens(sequence)
    logs, shuffled_order = _evidence(tokens, max_order), None
    order, log_posterior = best_order(logs), log_softmax(logs)
    whole = np.array([0, tokens.size])
    notes = order_notes(tokens, order, max_order, whole)
    if (ties := Ties(tokens)).many:
        # The shuffles are always the same, so that this function needs no seed.
        winners = []
        for run in range(SHUFFLES):
            drawn = ties.shuffled(0, run)
            fits = [(whole, log) for log in _evidence(drawn, max_order)]
            winners.append(ties.best_order(drawn, fits, 0, run))
        shuffled_order = commonest(winners)
        notes.append(ties.note(order, winners))
    return MarkovOrder(
        order=order,
        log_stationary=logs,
        log_posterior=log_posterior,
        posterior=np.exp(log_posterior),
        shuffled_order=shuffled_order,
        method="closed-form",
        error=ROUNDING,
        notes=notes,
        _tokens=tokens,
    )
