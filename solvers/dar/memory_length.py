"""p_max, solved."""

import math
from collections.abc import Hashable

from smoulder._checks import integer, probability
from smoulder.links.dar import DAR
from smoulder.links.dar_parameters import MAX_SOLVED_P, Weights
from smoulder.networks.graphs import GraphLike
from smoulder.questions.answers import question
from smoulder.questions.memory_length import SlowestMemory, check_weights, no_effect, search
from smoulder.questions.table import matching_pair
from smoulder.results import result
from smoulder.rules.per_contact import SI
from smoulder.solvers.dar.passage import solve_route
from smoulder.solvers.dar.routes import NO_ROUTE, Route

_DEFAULT_MAX_GRAPH_P = 20


@result
class SolvedSlowestMemory(SlowestMemory):
    """As `SlowestMemory`, with `error`: the largest relative error of a mean."""

    error: float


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
) -> SolvedSlowestMemory:
    """The memory length at which the mean passage time on DAR links is longest.

    The means are solved for p = 1, 2, … until three in a row are below the leader's (Williams,
    Lillo and Latora, 2019, Fig. 2). The limit on p is never returned as the answer.

    Parameters
    ----------
    q, y : float
        As in `DAR`.
    rule, graph, source, target, method
        As in `passage_time`.
    weights : function or str, optional
        Lag weights for every p, as in `DAR`.
    max_p : int, optional
        The limit on p, at most 24. By default it is 24 for a link or chain, and 20 otherwise.
        The search also ends where the solver's own limit is reached.

    Examples
    --------
    >>> solvers.p_max(q=0.95, y=0.01, rule=sm.SI(0.5)).p_max
    13
    """
    q, y = probability("q", q), probability("y", y)
    matching_pair("p_max", DAR(1, q, y), rule, [(DAR, SI)])
    check_weights(weights)
    prob, route = probability("prob", rule.prob), Route.of(graph, source, target)
    if max_p is None:
        max_p = MAX_SOLVED_P if route is None or route.chain else _DEFAULT_MAX_GRAPH_P
    methods = ["exact"]

    def mean_at(p: int) -> tuple[float, float, str | None]:
        if route is None:
            return math.nan, 0.0, NO_ROUTE
        time = solve_route(DAR(p, q, y, weights), prob, route, method)
        methods.append(time.method)
        return time.mean, time.error and time.error * time.mean, time.note or no_effect(q, y)

    found, errors = search(mean_at, integer("max_p", max_p, least=2, most=MAX_SOLVED_P), margin=2)
    error = max((e / mean for e, mean in zip(errors, found["means"], strict=True) if e), default=0)
    return SolvedSlowestMemory(**found, method=methods[-1], error=float(error))
