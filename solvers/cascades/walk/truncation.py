"""The edge's walk on the states 0..n, in which the last stands for "n or more"."""

from typing import Any

import numpy as np
from scipy import sparse

from smoulder._arrays import Array
from smoulder.links.markov_walk import MarkovWalk
from smoulder.questions.cascades import MAX_EDGE_STATES, check_link
from smoulder.solvers.cascades.edge_states.states import rough_table
from smoulder.solvers.cascades.master.edge import Walk

TAILS = ("mean", "plain")

_NEGLIGIBLE = 1e-40
"""A state less likely than this is taken not to occur. No cascade can depend on it, and products
of such chances would underflow."""


class TruncatedWalk:
    """A link's untruncated walk, worked out as far as it is asked for."""

    def __init__(self, link: Any, window: float) -> None:
        check_link(link)
        self._link, self._window = link, window
        self.is_given = isinstance(link, MarkovWalk)
        self._known = -1
        self._extend(1)

    def _extend(self, states: int) -> None:
        """Work out the law to well past `states`. One further entry holds whatever lies beyond."""
        if states + 4 <= self._known:
            return
        link = self._link
        if isinstance(link, MarkovWalk):
            size = len(link.mu) - 1
        else:
            expected = self._window / link.gaps.mean
            size = int(max(2 * states + 14, min(2 * expected, MAX_EDGE_STATES)))
        table = rough_table(link, self._window, size)
        values, errors = np.array(table.values, float), np.array(table.errors, float)
        law, self._fluxes = values * (values > np.maximum(10 * errors, _NEGLIGIBLE))
        weights = np.arange(size + 2.0)
        rest = 1 - values[0].sum()
        if isinstance(link, MarkovWalk) or rest < 3 * errors[0].sum() + 1e-15 * size:
            rest = 0.0
        else:
            weights[-1] = max(size + 1, (expected - weights[:-1] @ values[0]) / rest)
        self._law, self._weights = np.append(law, rest), weights
        ended = not rest and (not law[-1] or isinstance(link, MarkovWalk))
        self._known = 2 * MAX_EDGE_STATES if ended else size

    def beyond(self, states: int) -> float:
        """The chance of a state above `states`."""
        self._extend(states)
        return float(self._law[states + 1 :].sum())

    def whole(self, states: int) -> tuple[Array, Array]:
        """The weights and the law of the untruncated walk, resolved well past `states`.

        What lies beyond is spread out as an exponential tail with the same mean.
        """
        self._extend(states)
        first, spans = self._weights.size - 1, np.arange(0.25, 30, 0.5)
        beyond = first + np.rint(spans * (self._weights[-1] - first))
        chances = self._law[-1] * np.exp(-spans) / np.exp(-spans).sum()
        return np.append(self._weights[:-1], beyond), np.append(self._law[:-1], chances)

    def truncated(self, states: int, tail: str) -> Walk:
        """The walk up to `states`. The last weight is E[j | j ≥ n], or n for the plain tail."""
        self._extend(states)
        states = min(states, int(np.flatnonzero(self._law)[-1]))
        law = np.append(self._law[:states], self._law[states:].sum())
        weights = np.arange(states + 1.0)
        if tail == "mean":
            weights[-1] += (self._weights[states:] - states) @ self._law[states:] / law[-1]
        kept = np.flatnonzero(law)
        law, fluxes = law[kept] / law.sum(), self._fluxes[kept[:-1]]
        up, down = fluxes / law[:-1], fluxes / law[1:]
        rates = [down, -np.append(up, 0) - np.append(0, down), up]
        generator = sparse.diags_array(rates, offsets=[-1, 0, 1], shape=(law.size, law.size))
        return Walk(weights[kept], law, generator.tocsr())
