"""Degree laws, and the configuration model that wires them into a network."""

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from smoulder._arrays import Array, Floats, Indices, Integers
from smoulder._checks import integer, positive, settle, shown
from smoulder._io.files import files_of
from smoulder._runtime.streams import Rng, generator
from smoulder._specs import build, split
from smoulder.errors import InputError, LimitError
from smoulder.networks.graphs import MAX_LINKS, GraphLike, Network, as_network
from smoulder.networks.rewiring import without_faults
from smoulder.notes import Note, Notes, gather
from smoulder.notes.inputs import Noted
from smoulder.reading.degrees import degrees_in, graphical
from smoulder.reading.links.pairs import is_degree_view

MAX_DEGREE = 1_000_000

Table = tuple[Integers, Floats]

_POISSON_CUT = 1e-12
_LOGNORMAL_CUT = 1e-6
_QUICK_REWIRINGS = 12
"""Without hubs this many rounds leave no fault. With them, ends are then exchanged one by one."""
_REWIRINGS = 200


class DegreeLaw(Noted):
    """A law of degrees.

    Attributes
    ----------
    degrees, probabilities : ndarray
        The degrees that occur, ascending, and their probabilities.
    mean : float
    excess_mean : float
        ⟨k(k − 1)⟩/⟨k⟩: how many further edges a node has that is reached along an edge.
    """

    mean: float
    _table: Table

    def _store(self, degrees: Array, weights: Array) -> None:
        kept = weights > 0
        table = degrees[kept].astype(np.int64), weights[kept] / weights.sum()
        for column in table:
            column.flags.writeable = False
        settle(self, _table=table)

    @property
    def degrees(self) -> Integers:
        return self._table[0]

    @property
    def probabilities(self) -> Floats:
        return self._table[1]

    @cached_property
    def excess_mean(self) -> float:
        ends = self.degrees * self.probabilities
        return float(ends @ (self.degrees - 1) / ends.sum()) if ends.any() else 0.0


@dataclass(frozen=True)
class RegularDegrees(DegreeLaw):
    """Every node has the same degree. A plain integer stands for this law.

    Raises
    ------
    InputError
        If the degree is not a whole number.

    Examples
    --------
    >>> sm.RegularDegrees(7).excess_mean
    6.0
    """

    degree: int

    def __post_init__(self) -> None:
        degree = integer("degree", self.degree, most=MAX_DEGREE)
        settle(self, degree=degree, mean=float(degree))
        self._store(np.array([degree]), np.ones(1))


@dataclass(frozen=True)
class PoissonDegrees(DegreeLaw):
    """p_k = e^(−mean) mean^k / k!, without the degrees whose probability is below 1e-12.

    Raises
    ------
    InputError
        If the mean is not a positive number.

    Examples
    --------
    >>> round(sm.PoissonDegrees(7).excess_mean, 6)
    7.0
    """

    mean: float

    def __post_init__(self) -> None:
        mean = positive("the mean degree", self.mean)
        settle(self, mean=mean)
        degrees = _up_to(mean + 10 * math.sqrt(mean) + 30, self)
        weights = np.exp(degrees * math.log(mean) - mean - special.gammaln(degrees + 1))
        self._store(degrees, weights * (weights >= _POISSON_CUT))


@dataclass(frozen=True)
class LognormalDegrees(DegreeLaw):
    """A lognormal variable rounded to the nearest whole number, with exactly this mean and sd.

    Rounding would shift both moments (sd 0.5 would become 0.57), so the lognormal's two
    parameters are solved for. Each tail is cut where the continuous law with this mean and sd
    leaves less than 1e-6: of the nodes below, and of the edge ends above.

    Raises
    ------
    InputError
        If no such law on whole numbers has this mean and sd.

    Examples
    --------
    >>> law = sm.LognormalDegrees(mean=7, sd=0.5)
    >>> law.degrees, law.probabilities.round(3)
    (array([ 5,  6,  7,  8,  9, 10]), array([0.   , 0.124, 0.752, 0.123, 0.001, 0.   ]))
    """

    mean: float
    sd: float

    def __post_init__(self) -> None:
        from scipy.optimize import least_squares

        mean, sd = positive("the mean degree", self.mean), positive("the degrees' sd", self.sd)
        settle(self, mean=mean, sd=sd)
        width = math.sqrt(math.log1p(min(sd / mean, 1e9) ** 2))
        centre, reach = math.log(mean) - width**2 / 2, -width * special.ndtri(_LOGNORMAL_CUT)
        top = max(math.exp(centre + width**2 + reach) + 0.5, mean + 1)
        degrees = _up_to(top, self)[min(round(math.exp(centre - reach)), math.ceil(mean) - 1) :]
        bounds = np.log(np.maximum(np.append(degrees - 0.5, degrees[-1] + 0.5), 1e-300))

        def weights(shift: Floats) -> Floats:
            scores = (bounds - centre - shift[0] * width) / (width * math.exp(shift[1]))
            masses = -np.diff(special.ndtr(-scores))
            return masses / max(masses.sum(), 1e-300)

        def misfit(shift: Floats) -> list[float]:
            scores, shares = (degrees - mean) / sd, weights(shift)
            return [shares @ scores, shares @ scores**2 - 1]

        start = [0.0, math.log(max(1, 0.2 / sd))]
        fit = least_squares(misfit, start, bounds=(-40, 40), xtol=1e-15, ftol=1e-15, gtol=1e-15)
        if np.abs(fit.fun).max() > 1e-8:
            least = math.sqrt(mean % 1 * (1 - mean % 1))
            raise InputError(
                f"No rounded lognormal has mean {mean:g} and sd {sd:g}: give an sd above "
                f"{max(least, sd):.3g}, or regular degrees."
            )
        self._store(degrees, weights(fit.x))


@dataclass(frozen=True, eq=False, repr=False, init=False)
class EmpiricalDegrees(DegreeLaw):
    """Each degree is as likely as it is frequent in `sample`.

    Raises
    ------
    InputError
        If the sample is not a list of whole numbers from 0 up.

    Examples
    --------
    >>> sm.EmpiricalDegrees([1, 2, 2, 3]).probabilities
    array([0.25, 0.5 , 0.25])
    """

    sample: Integers

    def __init__(self, sample: Iterable[int]) -> None:
        try:
            listed = degrees_in(sample)[0] if is_degree_view(sample) else None
            values = np.array(listed or list(sample), float)
        except (TypeError, ValueError):
            values = np.zeros(0)
        if values.ndim != 1 or not values.size or isinstance(sample, str | Mapping):
            raise InputError(f"{shown(sample)} is not a list of degrees, one for each node.")
        degrees, counts = np.unique(values, return_counts=True)
        for degree in degrees.tolist():
            integer("a degree", degree, least=0, most=MAX_DEGREE)
        settle(self, sample=values.astype(np.int64), mean=float(values.mean()))
        self._store(degrees, counts)

    def _input_notes(self) -> Notes:
        return getattr(self, "_notes", ())

    def __repr__(self) -> str:
        return f"EmpiricalDegrees({self.sample.size:,} nodes, mean {self.mean:.4g})"


def _noted_degrees(sample: Iterable[int], notes: list[Note], source: Any) -> EmpiricalDegrees:
    """The law of a sample, with the notes on the file or the graph that it came from."""
    law = EmpiricalDegrees(sample)
    settle(law, _notes=gather(notes), source_files=files_of(source))
    return law


def _up_to(top: float, law: DegreeLaw) -> Integers:
    if top > MAX_DEGREE:
        raise LimitError(
            f"{law} reaches degree {top:.3g}, past the limit of {MAX_DEGREE:,}: narrow the law."
        )
    return np.arange(int(top) + 1)


DEGREES = {"regular": RegularDegrees, "poisson": PoissonDegrees, "lognormal": LognormalDegrees}

DegreesLike = DegreeLaw | int | GraphLike
"""A degree law or its text, one degree for all nodes or one for each, or a graph."""


def parse_degrees(text: str) -> Any:
    """The degree law that `text` names, or the graph or the degrees in the file of that name."""
    if Path(text).is_file():
        return as_law_or_network(Path(text))
    name, rest = split("degree law or graph file", text, DEGREES)
    return build(DEGREES[name], name, rest)


def as_law_or_network(degrees: Any) -> DegreeLaw | Network:
    """The law or the graph that a ``degrees=`` argument stands for."""
    if isinstance(degrees, str) and degrees.partition(":")[0].strip().lower() in DEGREES:
        return parse_degrees(degrees)
    if isinstance(degrees, numbers.Real):
        return RegularDegrees(degrees)  # type: ignore[arg-type]
    if isinstance(degrees, DegreeLaw | Network):
        return degrees
    degrees = list(degrees) if isinstance(degrees, Iterator) else degrees
    sample, notes = degrees_in(degrees)
    return as_network(degrees) if sample is None else _noted_degrees(sample, notes, degrees)


def as_degree_law(degrees: Any) -> DegreeLaw:
    """The law that a ``degrees=`` argument stands for. That of a graph is its nodes' degrees."""
    found = as_law_or_network(degrees)
    if isinstance(found, DegreeLaw):
        return found
    return _noted_degrees(
        np.bincount(found.edges.ravel(), minlength=found.nodes), found.notes(), found
    )


def _degree_sequence(law: DegreeLaw, nodes: int, random: np.random.Generator) -> Integers:
    """Independent degrees with an even sum. An empirical law of that many nodes gives its own."""
    if isinstance(law, EmpiricalDegrees) and law.sample.size == nodes:
        sequence = law.sample.copy()
    else:
        sequence = random.choice(law.degrees, nodes, p=law.probabilities)
        node = random.integers(nodes)
        other = law.probabilities * (law.degrees % 2 != sequence[node] % 2)
        if sequence.sum() % 2 and other.any():
            sequence[node] = random.choice(law.degrees, p=other / other.sum())
    if sequence.sum() % 2:
        raise InputError(
            f"The degrees of {nodes:,} nodes from {law} have an odd sum, and each edge has two "
            "ends: change the number of nodes."
        )
    return sequence


def _faulty(edges: Indices, nodes: int) -> NDArray[np.intp]:
    """The rows that are self-loops, or that repeat an earlier row."""
    first, second = edges.T
    keys = np.minimum(first, second).astype(np.int64) * nodes + np.maximum(first, second)
    ordered = np.sort(keys)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    suspects = np.flatnonzero(np.isin(keys, repeated, kind="sort" if repeated.size > 40 else None))
    originals = suspects[np.unique(keys[suspects], return_index=True)[1]]
    return np.union1d(np.setdiff1d(suspects, originals), np.flatnonzero(first == second))


def _shuffled_havel_hakimi(sequence: Integers, random: np.random.Generator) -> Any:
    """A simple graph for degrees so dense that random matching keeps colliding."""
    import networkx as nx

    graph = nx.empty_graph(sequence.size)
    linked = np.flatnonzero(sequence)
    built = nx.havel_hakimi_graph(sequence[linked].tolist())
    graph.add_edges_from(linked[np.array(built.edges)].tolist())
    edges = [list(edge) for edge in graph.edges]
    for one, two, side in random.integers([len(edges), len(edges), 2], size=(20 * len(edges), 3)):
        (a, b), c, d = edges[one], edges[two][side], edges[two][1 - side]
        if a != d and c != b and not graph.has_edge(a, d) and not graph.has_edge(c, b):
            graph.remove_edges_from([(a, b), (c, d)])
            edges[one], edges[two] = [a, d], [c, b]
            graph.add_edges_from([(a, d), (c, b)])
    return np.array(edges)


def configuration_model(law: Any, nodes: int, rng: Rng = None) -> Network:
    """A random simple graph whose degrees are drawn from `law`.

    Edge ends are matched at random. Self-loops and repeated edges are then matched again,
    together with as many random edges, so that every node keeps its degree exactly.
    """
    law, random = as_degree_law(law), generator(rng)
    nodes = integer("nodes", nodes, least=2, most=MAX_LINKS)
    if nodes * law.mean / 2 > MAX_LINKS:
        raise LimitError(
            f"{nodes:,} nodes of mean degree {law.mean:g} have {nodes * law.mean / 2:,.0f} links, "
            f"past the limit of {MAX_LINKS:,}: give fewer nodes."
        )
    sequence = _degree_sequence(law, nodes, random)
    if not graphical(sequence):
        raise InputError(
            f"No graph on {nodes:,} nodes has the degrees drawn from {law} (the largest is "
            f"{sequence.max():,}): give more nodes."
        )
    ends = np.repeat(np.arange(nodes, dtype=np.int32), sequence)
    random.shuffle(ends)
    edges = ends.reshape(-1, 2)
    for attempt in range(_REWIRINGS):
        faulty = _faulty(edges, nodes)
        if not faulty.size:
            return Network.from_positions(range(nodes), edges)
        mended = without_faults(edges, nodes, random) if attempt == _QUICK_REWIRINGS else None
        if mended is not None:
            return Network.from_positions(range(nodes), mended)
        rows = np.union1d(faulty, random.integers(len(edges), size=faulty.size))
        edges[rows] = random.permutation(edges[rows].ravel()).reshape(-1, 2)
    return Network.from_positions(range(nodes), _shuffled_havel_hakimi(sequence, random))
