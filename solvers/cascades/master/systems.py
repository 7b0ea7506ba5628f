"""The master equation ds/dt = (W_ego + W_neigh + W_edge) s, in full and reduced.

The edge may be any Markov chain: the paper's walk, or classes matched to the true process. The
variables are x = s/√π, with π a configuration's stationary chance.

A rule that ignores uninfected edges leaves those distributed as E, so only the infected edges m
need be followed, with one β. They then arrive independently: each of a node's k edges is still
uninfected with chance θ = θ(0) exp(−∫β). The law of m, given its size |m|, is the same for every
k, and so one set of equations serves all degrees.
"""

import math
from typing import Any

import numpy as np
from scipy import sparse, special

from smoulder._arrays import Array
from smoulder.networks.degrees import DegreeLaw
from smoulder.solvers.cascades.master.configurations import (
    Configurations,
    codes,
    labelled,
    log_choose,
)
from smoulder.solvers.cascades.master.edge import Edge
from smoulder.solvers.cascades.master.selection import Selection

Feedback = tuple[Array, Array]


def _log_binomial(total: Array, chosen: Array, chance: float) -> Array:
    spared = special.xlog1py(total - chosen, -chance)
    return log_choose(total, chosen) + special.xlogy(chosen, chance) + spared


class FullSystem:
    """One equation for each configuration (k, m). Here s includes the factor p_k."""

    def __init__(self, kept: Selection, edge: Edge, rule: Any, law: DegreeLaw) -> None:
        self.space = space = labelled(Configurations.joined(list(kept.levels.values())))
        states = edge.law.size
        self.uninfected = space.counts[:, :states].astype(float)
        self.infected = space.counts[:, states:]
        self.rates = edge.rates(rule, self.infected, space.counts[:, :states])
        self.linear, self.symmetric = edge.motion(space, self.rates), edge.symmetric

        # Whether infection outpaces the edges' changes, so that `feedback` is worth its cost.
        self._quick = states <= 32 and self.rates.max() * edge.law[1:].sum() > 5 * edge.changes
        self._law, self._lost = law, kept.lost[law.degrees]
        self.classes = np.searchsorted(law.degrees, space.counts.sum(axis=1))
        shares = law.probabilities * (self._lost < 1)
        self._shares = shares / shares.sum()
        logs = space.logs + np.log(self._shares[self.classes] / (1 - self._lost[self.classes]))
        self.scale = np.exp(logs / 2)

        self._ends = (self.uninfected.T * self.scale).tocsr()
        self._flows = (self._ends * self.rates).tocsr()

        code = codes(2 * states)
        moves = space.moves(np.roll(code, -states) - code, np.arange(2 * states) < states)
        before, after, kinds, numbers = moves
        gains, own = numbers * np.exp((logs[before] - logs[after]) / 2), np.arange(len(space))
        # A move leads to a later configuration. So W_neigh is triangular, and its rows can end with
        # their diagonal entry. Its entries, in that order, are `_entries` times β.
        order = np.argsort(rows := np.append(after, own), kind="stable")
        self._columns = np.append(before, own)[order].astype(np.int32)
        self._starts = np.append(0, np.cumsum(np.bincount(rows))).astype(np.int32)
        moved = sparse.csr_array((gains, kinds, np.arange(gains.size + 1)), (gains.size, states))
        self._entries = sparse.vstack([moved, -self.uninfected], format="csr")[order]

    @property
    def neighbours(self) -> Array:
        """For each equation, the node's numbers of infected and of uninfected neighbours."""
        return np.column_stack([self.infected.sum(axis=1), self.uninfected.sum(axis=1)])

    def start(self, sources: float) -> Array:
        """x at t = 0, when that share of the nodes is infected at random."""
        degrees = self._law.degrees[self.classes]
        chances = np.exp(_log_binomial(degrees, self.infected.sum(axis=1), sources))
        return (1 - sources) * chances * self.scale

    def beta(self, x: Array) -> Array:
        """β_j (Eq. 9)."""
        ends, flows = self._ends @ x, self._flows @ x
        beta = np.divide(flows, ends, out=np.zeros(ends.size), where=ends > 0)
        return np.clip(beta, 0, self.rates.max())

    def neighbour(self, beta: Array) -> sparse.csr_array:
        """W_neigh."""
        entries = self._entries @ beta, self._columns, self._starts
        return sparse.csr_array(entries, self.linear.shape)

    def derivative(self, x: Array) -> Array:
        """dx/dt."""
        return self.linear @ x + self.neighbour(self.beta(x)) @ x

    def feedback(self, x: Array) -> Feedback | None:
        """∂(dx/dt)/∂β_j and ∂β_j/∂x, where infection is so quick that they are stiff."""
        if not self._quick:
            return None
        pushes = [self.neighbour(unit) @ x for unit in np.eye(self.uninfected.shape[1])]
        ends = self._ends.toarray()
        totals = np.maximum(ends @ x, 1e-100)[:, None]
        return np.array(pushes), ends * (self.rates - self.beta(x)[:, None]) / totals

    def by_degree(self, x: Array) -> Array:
        """ρ_k (Eq. 7)."""
        spared = np.bincount(self.classes, self.scale * x, self._shares.size)
        return 1 - spared / np.where(self._shares > 0, self._shares, math.nan)

    def lost(self, _: Array) -> Array:
        """For each degree, the stationary chance of the configurations that were dropped."""
        return self._lost


class ReducedSystem:
    """One equation for each m, summed over degrees, and a last one for −ln θ."""

    def __init__(self, kept: Selection, edge: Edge, rule: Any, law: DegreeLaw) -> None:
        space = Configurations.joined(list(kept.levels.values()))
        size = len(space) + 1
        self.rates = np.append(edge.rates(rule, space.counts, None), 0)
        self.linear, self.symmetric = edge.motion(space, self.rates), edge.symmetric
        self.scale = np.append(np.exp(space.logs / 2), 0)

        self._law, self._lost = law, kept.lost[: len(kept.levels)]
        self._sizes = np.append(space.counts.sum(axis=1), 0)
        sizes = np.arange(len(kept.levels))[:, None]
        self._spare = np.maximum(law.degrees - sizes, 0)
        self._log_ways = np.where(
            law.degrees >= sizes, log_choose(self._spare + sizes, sizes), -math.inf
        )

        after, before, kinds, _ = space.moves(-codes(edge.law.size), edge.law > 0)
        gains = edge.law[kinds] * np.exp((space.logs[before] - space.logs[after]) / 2)
        self._arrivals = sparse.csr_array((gains, (after, before)), (size, size))
        self._accepted = np.bincount(before, edge.law[kinds], size)

    @property
    def neighbours(self) -> Array:
        """For each equation, the number of infected neighbours, and 0 for the others."""
        return np.column_stack([self._sizes, 0 * self._sizes])

    def _ways(self, theta_log: float, chance: float) -> Array:
        """The chance of each number of infected neighbours (rows), given the degree (columns)."""
        sizes = np.arange(len(self._spare))[:, None]
        return np.exp(self._log_ways + self._spare * theta_log + special.xlogy(sizes, chance))

    def _posterior(self, x: Array) -> Array:
        """The law of an uninfected node's degree, given |m|."""
        logs = self._log_ways + np.log(self._law.probabilities) - x[-1] * self._spare
        weights = np.exp(logs - logs.max(axis=1, keepdims=True))
        return weights / weights.sum(axis=1, keepdims=True)

    def start(self, sources: float) -> Array:
        """x at t = 0, when that share of the nodes is infected at random."""
        chances = self._ways(math.log1p(-sources), sources) @ self._law.probabilities
        chances /= chances @ (1 - self._lost)
        x = (1 - sources) * chances[self._sizes] * self.scale
        x[-1] = -math.log1p(-sources)
        return x

    def _neighbours(self, x: Array) -> tuple[float, Array, Array]:
        """β, what it multiplies in dx/dt, and each configuration's weight in it."""
        spare = (self._posterior(x) * self._spare).sum(axis=1)[self._sizes]
        ends = spare * x
        weights = spare * self.scale / max(ends @ self.scale, 1e-300)
        push = self._arrivals @ ends - self._accepted * ends
        push[-1] = 1
        return (weights * self.rates) @ x, push, weights

    def derivative(self, x: Array) -> Array:
        """dx/dt."""
        beta, push, _weights = self._neighbours(x)
        return self.linear @ x + beta * push

    def feedback(self, x: Array) -> Feedback | None:
        """∂(dx/dt)/∂β and ∂β/∂x."""
        beta, push, weights = self._neighbours(x)
        return push[None], (weights * (self.rates - beta))[None]

    def by_degree(self, x: Array) -> Array:
        """ρ_k (Eq. 7)."""
        spared = np.bincount(self._sizes, self.scale * x) @ self._posterior(x)
        return 1 - spared / self._law.probabilities

    def lost(self, x: Array) -> Array:
        """For each degree, a bound on the chance of being in a configuration that was dropped."""
        return 1 - (1 - self._lost) @ self._ways(-x[-1], max(0.0, -math.expm1(-x[-1])))


System = FullSystem | ReducedSystem
