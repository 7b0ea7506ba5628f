"""A test of matched classes against the true edges, on single nodes.

Adding classes cannot show what all of them miss, such as the phase that regular gaps keep. So take
one node, fix how many of its neighbours are infected, and find the chance P that it is infected
within an exponential time of rate s. For the classes, P comes from their master equation. For the
true edges, it comes from random stretches of the sampled path.

Each P is turned into the constant rate of infection that has the same P, which is s P / (1 − P). A
cascade with constant rates has only a few equations. It is solved with either set of rates, and the
distance between the two values of t_c estimates the classes' own distance from the truth.
"""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy import sparse, special

from smoulder._arrays import Array
from smoulder.links.window_path import CYCLES, WindowPath
from smoulder.solvers.cascades.master.configurations import runs
from smoulder.solvers.cascades.master.integration import Course, time_uninfected
from smoulder.solvers.cascades.master.model import CascadeModel
from smoulder.solvers.cascades.master.systems import System
from smoulder.solvers.cascades.matched.mean_rates import ClassEdge

Neighbours = tuple[int, int]
"""A node's numbers of infected and of other neighbours. A reduced system counts no others."""

_WAITS = 3
"""s is this over t_c, as a node waits for about a third of the cascade with the same neighbours."""

_CHANGES = 2_000_000
"""The true edges are followed through about this many changes of their counts. That takes under a
second, and leaves t_c a standard error of 0.1 to 0.5%."""

_MANY_EDGES = 16
"""Each change is weighed once for each edge. Past this many edges, fewer changes are followed."""

_FEWEST_NODES = 4
"""The least number of nodes of each degree on each cycle of the path, however slow the cascade."""

_RARE = 0.01
"""Kinds of node at the ends of fewer edges than this share are not tested, as they hardly count."""

_TOLERANCE = 1e-4
"""The integrator's tolerance for constant rates, which is well below the test's standard error."""


@dataclass(frozen=True)
class _SteadyEdge(ClassEdge):
    """An edge with one class. Where `steady` gives a node's rate, it replaces the rule's mean."""

    steady: dict[Neighbours, float]

    def rates(
        self, rule: Any, infected: sparse.csr_array, others: sparse.csr_array | None
    ) -> Array:
        means = super().rates(rule, infected, others)
        spared = np.zeros(means.size) if others is None else others.sum(axis=1)
        rows = zip(infected.sum(axis=1), spared, means, strict=True)
        return np.array([self.steady.get((int(m), int(rest)), mean) for m, rest, mean in rows])


def true_chances(
    counts: tuple[Array, Array], rule: Any, edges: int, waits: Array, random: np.random.Generator
) -> Array:
    """The chance of infection within a wait, if 1, 2, … or all of a node's `edges` are infected.

    There is one node for each of `waits`, and each of its edges is a random stretch of `counts`,
    which come from `WindowPath.counts`. The nodes are laid end to end on one axis of time, so that
    one sort merges the changes of all their edges.
    """
    changes, values = counts
    ends = np.cumsum(waits)
    begins = np.append(0, ends[:-1])
    times, steps = [], []
    for _ in range(edges):
        starts = random.uniform(0, changes[-1], waits.size) - waits
        first = np.searchsorted(changes, starts, side="right") - 1
        nodes, ranks = runs(np.searchsorted(changes, starts + waits) - first)
        places = first[nodes] + ranks
        shifted = changes[places] + (begins - starts)[nodes]
        times.append(np.clip(shifted, begins[nodes], ends[nodes]))
        steps.append(np.diff(values[places], prepend=0))
    order = np.argsort(np.concatenate(times), kind="stable")
    moments, step = np.concatenate(times)[order], np.concatenate(steps)[order]
    edge = np.repeat(np.arange(edges), [part.size for part in steps])[order]
    durations, total = np.diff(moments, append=ends[-1]), np.cumsum(step)
    firsts = np.searchsorted(moments, begins)
    doses = [
        np.add.reduceat(durations * rule.rates(np.cumsum(step * (edge < m)), total), firsts)
        for m in range(1, edges + 1)
    ]
    return -np.expm1(-np.array(doses)).mean(axis=1)


def _tested_degrees(model: CascadeModel) -> dict[int, float]:
    """How many edges the tested nodes have, and each number's share of the work.

    In a reduced system only infected edges count, so one node with the most that are common at the
    middle of the cascade serves all degrees.
    """
    degrees = model.law.degrees
    ends = degrees * model.law.probabilities / model.law.mean
    if not model.reduced:
        common = ends >= min(_RARE, ends.max())
        return dict(zip(degrees[common].tolist(), ends[common].tolist(), strict=True))
    most, infected = 1, (model.sources + model.cutoff) / 2
    while special.bdtrc(np.minimum(most, degrees), degrees, infected) @ ends > _RARE:
        most += 1
    # A high threshold needs more infected neighbours than are common, so allow for two more.
    return {min(most + 2, int(degrees[-1])): 1.0}


def _true_rates(path: WindowPath, model: CascadeModel, rate: float) -> dict[Neighbours, Array]:
    """Each kind of node's constant rate on true edges: from the whole path, then from quarters."""
    waits, random = {}, np.random.default_rng(0)
    for edges, share in _tested_degrees(model).items():
        each = edges * (1 + 2 / (rate * path.mean_gap)) * max(1, edges / _MANY_EDGES)
        nodes = CYCLES * max(_FEWEST_NODES, int(share * _CHANGES / each / CYCLES))
        quantiles = -np.log((np.arange(nodes) + 0.5) / nodes)
        waits[edges] = quantiles / (quantiles.mean() * rate)
    chances: dict[Neighbours, list[float]] = {}
    for cycle in range(CYCLES):
        counts = path.counts(cycle, max(times[0] for times in waits.values()))
        for edges, times in waits.items():
            found = true_chances(counts, model.rule, edges, times[cycle::CYCLES], random)
            for m, chance in enumerate(found, 1):
                chances.setdefault((m, 0 if model.reduced else edges - m), []).append(chance)
    quarters = np.reshape(list(chances.values()), (len(chances), -1, 4)).mean(axis=1)
    means = np.column_stack([quarters.mean(axis=1), quarters])
    # A rate 10,000 times s is as good as instant, and the sample cannot resolve a higher one.
    return dict(zip(chances, rate * means / np.maximum(1 - means, 1e-4), strict=True))


def _class_rates(system: System, rate: float) -> dict[Neighbours, float]:
    """Each kind of node's constant rate on the classes."""
    kinds, which = np.unique(system.neighbours @ [1, 1j], return_inverse=True)
    start = system.scale / np.sqrt(np.bincount(which, system.scale**2))[which]
    spent = start * time_uninfected(system, start, rate)
    rates = np.bincount(which, system.rates * spent) / np.bincount(which, spent)
    return {(int(k.real), int(k.imag)): max(r, 0) for k, r in zip(kinds, rates, strict=True)}


def class_bias(
    path: WindowPath, model: CascadeModel, edge: ClassEdge, system: System, course: Course
) -> tuple[float, float]:
    """ln(t_c / the true t_c) for the `course` that `system` gave, and its standard error.

    A cascade that levels off is judged by the time in which it gets nine tenths of its way.
    """
    t_c = course.t_c
    if t_c == math.inf:
        if not course.curve[-1] > course.curve[0] + _TOLERANCE:
            return 0.0, 0.0
        model = replace(model, cutoff=float(course.curve[[0, -1]] @ [0.1, 0.9]))
        t_c = course.times[np.searchsorted(course.curve, model.cutoff)]
    rate = max(_WAITS / t_c, path.slowest_rate)
    true, ours = _true_rates(path, model, rate), _class_rates(system, rate)
    kinds = [kind for kind in true if kind in ours]

    def log_t_c(rates: list[float]) -> float:
        steady = _SteadyEdge(**vars(edge.lumped()), steady=dict(zip(kinds, rates, strict=True)))
        return math.log(min(model.run(model.lumped_system(steady), _TOLERANCE).t_c, 1e300))

    whole, *quarters = (log_t_c([true[kind][part] for kind in kinds]) for part in range(5))
    return log_t_c([ours[kind] for kind in kinds]) - whole, float(np.std(quarters, ddof=1)) / 2
