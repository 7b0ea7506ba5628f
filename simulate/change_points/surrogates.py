"""Generating contacts from a fitted Markov chain."""

from typing import Any

from smoulder._checks import shown
from smoulder._runtime.streams import Rng, draw_key
from smoulder.errors import InputError
from smoulder.notes.inputs import notes_of
from smoulder.questions.markov_fit import MarkovFit


def surrogate(fit: MarkovFit, *, rng: Rng = None) -> Any:
    """Generate a sequence like the data from its fitted chain (Peixoto and Gauvin, 2018, Fig. 4).

    It has the data's length, change points and first `order` tokens. After that, token x follows
    the memory c with its segment's fitted probability a_{x,c} / k_c. At a memory that the segment
    never saw, it takes the token at a random position of that segment, and goes on from the
    memory that follows that position in the data.

    Parameters
    ----------
    fit : result of `solvers.markov_order` or `solvers.segment`
        ``fit.at_order(n)`` is the fit at another order than the best.
    rng : int or Generator, optional

    Returns
    -------
    Contacts or list
        Contacts at the data's own times if the fit was to contacts, else a list of tokens.

    Raises
    ------
    InputError
        If `fit` is not the result of one of those two functions.

    Examples
    --------
    >>> simulate.surrogate(solvers.markov_order([1, 2, 3] * 20), rng=0)[:7]
    [1, 2, 3, 1, 2, 3, 1]
    """
    if not isinstance(fit, MarkovFit):
        raise InputError(
            f"{shown(fit)} is not a fit: give one from solvers.markov_order or solvers.segment."
        )
    picked, tokens = fit.walk.draw(draw_key(rng)), fit.tokens
    if (data := tokens.contacts) is None:
        return tokens.names(tokens.codes[picked])
    drawn = data.with_contacts(data.times, data.first[picked], data.second[picked])
    return drawn.with_notes(notes_of([fit]))
