"""Change points and the Markov order between them."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from smoulder._arrays import Integers
from smoulder._checks import choice, integer
from smoulder._runtime.progress import progress
from smoulder._runtime.streams import Rng, draw_key
from smoulder._runtime.threads import Halt, run_all
from smoulder._spelling import option
from smoulder.errors import LimitError
from smoulder.notes.inputs import hands_on_notes
from smoulder.questions.tokens import MAX_ORDER, Tokens, as_sequence
from smoulder.reading.contacts import ContactsLike
from smoulder.solvers.change_points import exact, mcmc, stationarity, ties
from smoulder.solvers.change_points.evidence import best_order, log_joint, log_likelihood, log_prior
from smoulder.solvers.change_points.results import Search, Segmentation

AUTO_EXACT = 60_000  # "auto" takes the exact method up to this many tokens.
MAX_EXACT = 300_000  # The most tokens for the exact method.
MAX_CHAINS = 32  # The most chains. Each keeps a tally as long as the sequence.
MAX_SWEEPS = 1_000_000  # The most samples from a chain, all of whose scores are kept.
MAX_REFITS = 100_000  # The most surrogates, and the most shuffles.


def _exact_partitions(tokens: Tokens, orders: int) -> list[Integers]:
    found: dict[int, Integers] = {}

    def work(first: int, last: int, halt: Halt) -> None:
        for order in range(first, last):
            found[order] = exact.best_partition(tokens, order, halt)

    with progress("Finding the best partitions", orders) as advance:
        run_all(work, orders, advance)
    return [found[order] for order in range(orders)]


def _row(tokens: Tokens, order: int, bounds: Integers) -> dict[str, Any]:
    stationary = log_likelihood(tokens.coding(order), np.array([0, tokens.size]))
    joint = log_joint(tokens, order, bounds)
    return {
        "order": order,
        "log_stationary": stationary,
        "log_joint": joint,
        "log_odds": joint - (stationary + float(log_prior(tokens, 0))),
        "change_points": bounds[1:-1].tolist(),
    }


@hands_on_notes(sequence=as_sequence)
def segment(
    sequence: ContactsLike,
    *,
    max_order: int = 3,
    method: str = "auto",
    chains: int = 4,
    sweeps: int | None = None,
    surrogates: int = stationarity.SURROGATES,
    shuffles: int = ties.SHUFFLES,
    rng: Rng = None,
) -> Segmentation:
    """When the pattern of a sequence changed, and how much memory it has in between.

    At each order n it finds the partition l with the highest (Peixoto and Gauvin, 2018, Eq. 16)

        P(s, l | n) = [M! (E − 1 − M)! / E!] Π_segments 2^(−D) L(segment, D_l)

    for E tokens, D of them distinct, and M change points. L is the evidence of `markov_order`, on
    the D_l distinct tokens of a segment.

    This model also finds change points in a sequence that never changes but tends to repeat its
    last token. Read `stationary_p` and the `notes` before you report any.

    Parameters
    ----------
    sequence : Contacts, a contact file or DataFrame, or a sequence of hashable tokens
        The tokens of contacts are their undirected pairs, in order of time.
    max_order : int
        The orders from 0 to this are compared.
    method : str
        ``"exact"`` proves its answer, for up to 300,000 tokens. ``"mcmc"`` gives the best
        partition that its chains meet. ``"auto"`` is exact up to 60,000 tokens.
    chains : int
        Chains at each order.
    sweeps : int, optional
        Samples from each chain. By default from 500 for a short sequence down to 10 for a long one.
    surrogates : int
        How many sequences without a change are searched to give `stationary_p`. With 0 the test
        is left out.
    shuffles : int
        If 5% of the contacts or more share a timestamp, the fit is repeated this many times with
        the rows of each timestamp shuffled. With 0 that is left out.
    rng : int or Generator, optional
        Fixes the chains, the surrogates and the shuffles.

    Returns
    -------
    Segmentation
        The best `order`, its `change_points`, their `log_odds` and `stationary_p`.

    Raises
    ------
    InputError
        If the sequence is empty, or is neither contacts nor hashable tokens.
    LimitError
        If the sequence is too long for the method.

    Examples
    --------
    >>> fit = solvers.segment(list("abc" * 30 + "cba" * 30), max_order=1, rng=1)
    >>> fit.order, fit.change_points.tolist(), fit.proven, fit.stationary_p
    (1, [91], True, 0.05)
    """
    orders = integer("max_order", max_order, least=0, most=MAX_ORDER) + 1
    method = choice("method", method, ("auto", "exact", "mcmc"))
    chains, key = integer("chains", chains, least=2, most=MAX_CHAINS), draw_key(rng)
    sweeps = None if sweeps is None else integer("sweeps", sweeps, least=2, most=MAX_SWEEPS)
    surrogates = integer("surrogates", surrogates, least=0, most=MAX_REFITS)
    shuffles = integer("shuffles", shuffles, least=0, most=MAX_REFITS)
    tokens = Tokens(sequence)
    if method == "auto":
        method = "exact" if tokens.size <= AUTO_EXACT else "mcmc"
    if method == "exact" and tokens.size > MAX_EXACT:
        raise LimitError(
            f"{tokens.size:,} tokens are past the exact method's limit of {MAX_EXACT:,}:"
            f" use MCMC, with {option('method', 'mcmc')}."
        )
    tokens.coding(orders - 1)  # Built now, so that the threads only read it.
    sweeps = sweeps or mcmc.default_sweeps(tokens.size)
    sampler = functools.partial(mcmc.sample_order, tokens, chains=chains, sweeps=sweeps, key=key)
    if method == "exact":
        samples, partitions = {}, _exact_partitions(tokens, orders)
    else:
        samples = {order: sampler(order, start=None) for order in range(orders)}
        partitions = [sample.best for sample in samples.values()]
    table = pd.DataFrame([_row(tokens, order, bounds) for order, bounds in enumerate(partitions)])
    surrogate_key, shuffle_key = draw_key(key), draw_key(key + 1)
    refits = ties.refit_shuffled(tokens, partitions, shuffles, shuffle_key)
    search = Search(tokens, method, table, samples, sampler, refits, surrogates, surrogate_key)
    return Segmentation.from_search(search, best_order(table["log_joint"]))
