"""Simulating p_max, the memory length at which spreading takes longest."""

import math
from collections.abc import Hashable
from typing import Any, ClassVar

from smoulder._arrays import Floats
from smoulder._checks import integer, probability
from smoulder._runtime.streams import Rng, generator
from smoulder._spelling import named
from smoulder.errors import InputError
from smoulder.links.dar import DAR
from smoulder.links.dar_parameters import MAX_P, Weights
from smoulder.networks.degrees import DegreesLike
from smoulder.networks.graphs import GraphLike
from smoulder.notes import Notes, gather
from smoulder.questions.answers import question
from smoulder.questions.memory_length import SlowestMemory, check_weights, no_effect, search
from smoulder.questions.populations import takes_outbreaks
from smoulder.results import result
from smoulder.rules.per_contact import SI
from smoulder.simulate.outbreaks import outbreak
from smoulder.simulate.passage import passage_time

_TIE = 3
"""Means closer than this many standard errors of their difference are tied."""


@result
class SimulatedSlowestMemory(SlowestMemory):
    """As `SlowestMemory`, with each mean's `stderr`, and the `runs` at each p."""

    stderr: Floats
    runs: int

    _columns: ClassVar = ("p", "means", "stderr")
    _stderr_of: ClassVar = "means"


@takes_outbreaks
@question
def p_max(
    q: float,
    y: float,
    rule: SI,
    graph: GraphLike = "link",
    *,
    source: Hashable = None,
    target: Hashable = None,
    weights: Weights = None,
    max_p: int | None = None,
    method: str = "auto",
    outbreaks: bool = False,
    nodes: int | None = None,
    degrees: DegreesLike | None = None,
    runs: int = 20_000,
    rng: Rng = None,
) -> SimulatedSlowestMemory:
    """The memory length at which simulated passages or outbreaks on DAR links last longest.

    Outbreaks on ``"complete:N"`` give Fig. 1b of Williams, Lillo and Latora (2019). Lengths whose
    means are within three standard errors of the longest are listed in `tied`, and in a note.

    Parameters
    ----------
    q, y, rule, graph, source, target, weights
        As in `solvers.p_max`.
    max_p : int, optional
        The limit on p; 16 by default.
    method : str
        As in `passage_time` or `outbreak`.
    outbreaks : bool
        Compare the times of whole outbreaks, from `source` or from a random node.
    nodes, degrees : optional
        With `outbreaks`, in place of `graph`: the size of the network and its degree law. `nodes`
        alone is a complete graph.
    runs : int
        The runs at each p.
    rng : int or Generator, optional

    Returns
    -------
    SimulatedSlowestMemory
        With `p_max`, the lengths `p`, their `means` and `stderr`, and the lengths that are `tied`.

    Raises
    ------
    InputError
        If both `outbreaks` and a `target` are given, or the weights fit only one p.

    Examples
    --------
    >>> simulate.p_max(0.85, 0.002, sm.SI(0.5), "complete:1000", outbreaks=True, rng=1).p_max
    2
    """
    q, y, runs = probability("q", q), probability("y", y), integer("runs", runs, least=2)
    check_weights(weights)
    if outbreaks and target is not None:
        raise InputError(
            f"A whole outbreak has no target: leave out {named('target')}, or compare passage "
            "times instead of outbreaks."
        )
    population: dict[str, Any] = {"degrees": degrees, "nodes": nodes}
    methods = []
    options: dict[str, Any] = {"method": method, "runs": runs, "rng": generator(rng)}

    def mean_at(p: int) -> tuple[float, float, Notes]:
        link = DAR(p, q, y, weights)
        time: Any
        if outbreaks:
            sources = None if source is None else [source]
            time = outbreak(link, rule, graph, sources=sources, **population, **options)
        else:
            time = passage_time(link, rule, graph, source=source, target=target, **options)
        methods.append(time.method)
        endless = time.notes if time.mean == math.inf else link.caution_on_mean(rule)
        return time.mean, time.stderr, gather(endless or no_effect(q, y))

    limit = integer("max_p", 16 if max_p is None else max_p, least=2, most=MAX_P)
    found, stderr = search(mean_at, limit, margin=_TIE)
    return SimulatedSlowestMemory(**found, method=methods[0], stderr=stderr, runs=runs)
