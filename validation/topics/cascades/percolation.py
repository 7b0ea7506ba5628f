"""The percolation boundary against the components of simulated active edges."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse, special
from scipy.sparse.csgraph import connected_components

import smoulder as sm
from smoulder import solvers
from smoulder._runtime.streams import draw_key
from smoulder.gaps.sampling import fill
from smoulder.networks.degrees import configuration_model
from smoulder.validation.checks import means_agree
from smoulder.validation.page import Item
from smoulder.validation.topics import Context

_RUNS = 20


def _snapshots(gaps: Any, degrees: Any, nodes: int, rng: Any) -> Iterator[tuple[Any, Any]]:
    """Networks, each with the time since every edge's last event."""
    for _ in range(_RUNS):
        edges = configuration_model(degrees, nodes, rng).edges
        ages = np.empty(len(edges))
        fill(gaps.sampler, draw_key(rng), True, ages)
        yield edges, ages


def _largest(edges: Any, nodes: int) -> float:
    """The share of the nodes in the largest component."""
    matrix = sparse.csr_array((np.ones(len(edges)), edges.T), (nodes, nodes))
    return np.bincount(connected_components(matrix, directed=False)[1]).max() / nodes


def _branching(edges: Any) -> float:
    """⟨k(k − 1)⟩/⟨k⟩, the mean number of further edges at the end of an edge."""
    degrees = np.bincount(edges.ravel())
    return degrees @ (degrees - 1) / degrees.sum()


def _summary(samples: Any) -> tuple[Any, Any]:
    return np.mean(samples, axis=0), np.std(samples, axis=0, ddof=1) / np.sqrt(_RUNS)


def boundary(context: Context) -> Iterator[Item]:
    """Giant components on either side of the boundary, and the branching ratio on it."""
    nodes, factors = context.size(20_000, 100_000), np.array([0.7, 1.5, 2, 3])
    gaps, degrees = sm.Exponential(2), sm.PoissonDegrees(4)
    edge = solvers.percolation_boundary(gaps, degrees)
    # On the true boundary a node has one active edge on average, and for exponential gaps a
    # window f times as long leaves ξ^f inactive. The solver's own ξ would hide a wrong boundary.
    mean = degrees.mean * (1 - (1 - 1 / degrees.mean) ** factors)
    shares = [
        [_largest(edges[ages < factor * edge.window], nodes) for factor in factors]
        for edges, ages in _snapshots(gaps, degrees, nodes, context.rng)
    ]
    yield means_agree(
        f"The giant component of active edges is absent below the boundary, and has its predicted "
        f"size above ({gaps}, {degrees}, {_RUNS} networks of {nodes:,} nodes). A finite network's "
        "largest component is allowed 25 ln N nodes where there is no giant, and else 20.",
        [f"η = {factor:g} × the boundary" for factor in factors],
        np.where(factors > 1, 1 + special.lambertw(-mean * np.exp(-mean)).real / mean, 0),
        *_summary(shares),
        runs=_RUNS,
        slack=np.where(factors > 1, 20, 25 * np.log(nodes)) / nodes,
    )
    models = [
        (sm.Weibull(2, 6), sm.LognormalDegrees(7, 2)),
        (sm.Gamma(1, 10), sm.RegularDegrees(3)),
    ]
    ratios = []
    for model in models:
        window = solvers.percolation_boundary(*model).window
        ratios.append(
            [_branching(e[a < window]) for e, a in _snapshots(*model, nodes, context.rng)]
        )
    yield means_agree(
        "On the boundary, the active edges have ⟨k(k − 1)⟩/⟨k⟩ = 1 (Supplementary Eq. 40).",
        [f"{gaps}, {degrees}" for gaps, degrees in models],
        1,
        *_summary(np.transpose(ratios)),
        runs=_RUNS,
    )
