"""What a fitted Markov chain can do, whether or not it has change points."""

from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from smoulder._arrays import Array, Floats, Integers
from smoulder._checks import integer
from smoulder._internal import internal
from smoulder._runtime.streams import Rng, draw_key, generator
from smoulder.questions.token_walk import Walk
from smoulder.questions.tokens import Tokens, segment_numbers
from smoulder.results import Result


def waits(codes: Array) -> NDArray[np.intp]:
    """The numbers of steps from each token to its next occurrence."""
    positions = np.argsort(codes, kind="stable")
    return np.diff(positions)[np.diff(codes[positions]) == 0]


class MarkovFit(Result):
    """Base of the results of `solvers.markov_order` and `solvers.segment`."""

    order: int
    _tokens: Tokens

    @property
    @internal
    def tokens(self) -> Tokens:
        """The sequence that was fitted."""
        return self._tokens

    @property
    @internal
    def bounds(self) -> Integers:
        """Where each segment starts, and then the sequence's length."""
        return np.array([0, self._tokens.size])

    @cached_property
    @internal
    def walk(self) -> Walk:
        return Walk(self._tokens, self.order, self.bounds)

    def transitions(self) -> pd.DataFrame:
        """Each segment's transition probabilities (Peixoto and Gauvin, 2018, Eqs. 2 and 10).

        There is one row for each transition seen, with its ``segment``, ``memory`` (a tuple of
        tokens, oldest first), ``token``, ``count`` and ``probability``.
        """
        tokens, order, bounds = self._tokens, self.order, self.bounds
        coding = tokens.coding(order)
        steps = pd.DataFrame(
            {
                "segment": segment_numbers(bounds),
                "memory": coding.memories,
                "token": coding.tokens,
                "at": np.arange(tokens.size),
            }
        ).iloc[order:]
        table = steps.groupby(["segment", "memory", "token"])["at"].agg(["first", "count"])
        totals = table.groupby(["segment", "memory"])["count"].transform("sum")
        table = table.assign(probability=table["count"] / totals).reset_index()
        at = table.pop("first").to_numpy()
        past = [tokens.names(tokens.codes[at - lag]) for lag in range(order, 0, -1)]
        memories = list(zip(*past, strict=True)) if order else [()] * at.size
        return table.assign(
            memory=pd.Series(memories, dtype=object),
            token=pd.Series(tokens.names(tokens.codes[at]), dtype=object),
        )

    def waiting_times(self, *, runs: int = 10, rng: Rng = None) -> pd.DataFrame:
        """The law of the number of tokens from one occurrence of a token to its next (Fig. 5).

        Each row is a bin of waits from ``shortest`` to ``longest``. ``data`` and ``model`` are
        the probabilities of one wait in it; the model's is a mean over `runs` generated sequences,
        with the standard error ``model_stderr``.
        """
        runs, random, tokens = integer("runs", runs, most=100_000), generator(rng), self._tokens
        edges = np.unique(np.geomspace(1, tokens.size + 1, 40).round().astype(int))

        def law(codes: Array) -> Floats:
            counts = np.histogram(waits(codes), edges)[0]
            return counts / (counts.sum() or np.nan) / np.diff(edges)

        drawn = pd.DataFrame(
            [law(tokens.codes[self.walk.draw(draw_key(random))]) for _ in range(runs)]
        )
        table = {"shortest": edges[:-1], "longest": edges[1:] - 1, "data": law(tokens.codes)}
        return pd.DataFrame(table | {"model": drawn.mean(), "model_stderr": drawn.sem()})
