"""The passage time of any link process, solved."""

import math
from typing import Any

from smoulder._checks import pairing
from smoulder.links.dar import DAR
from smoulder.networks.graphs import as_network
from smoulder.questions.passage import Certain, PassageTime
from smoulder.results import as_link
from smoulder.rules.per_contact import SPREADING


def passage_time(
    link: Any,
    rule: Any,
    graph: Any = "link",
    *,
    source: Any = None,
    target: Any = None,
    method: str = "auto",
) -> PassageTime:
    """The time that an infection takes to pass from `source` to `target`.

    Every link is stationary when the source is infected at t = 0. On `DAR` links the first
    attempt is at t = 1, and one link's mean is π (I − Φ)⁻¹ 1 (Williams, Lillo and Latora, 2019,
    Eqs. 5 and F7). On `Bursts` it is Eq. 27 or 28 of Hiraoka and Jo (2018).

    Parameters
    ----------
    link : DAR, Bursts or Renewal
        Symbols among the parameters give a formula, and rationals give a rational.
    rule : SI or Steps
    graph
        Anything that `Network` takes.
    source, target
        Node labels. For a named graph they default to its first and last node.
    method : str
        ``"auto"`` chooses. For `DAR` links, ``"closed-form"`` is SymPy, ``"reduction"`` combines
        links in series and in parallel, and ``"tensor"`` solves the joint chain of all links.
        Bursty links have ``"closed-form"`` and ``"numeric"``.

    Returns
    -------
    PassageTime
        With `mean`, `sd`, `survival`, `pmf` or `pdf`, and `quantile`.

    Examples
    --------
    >>> time = solvers.passage_time(sm.DAR(p=8, q=0.95, y=0.03), sm.SI(0.5))
    >>> round(time.mean, 3), int(time.quantile(0.5))
    (830.878, 565)
    """
    link = as_link(link)
    pairing("passage_time", link, rule, SPREADING)
    network = as_network(graph)
    start, end = network._terminals(source, target)
    discrete = isinstance(link, DAR)
    if start == end:
        return PassageTime(mean=0.0, method="exact", error=0.0, _law=Certain(0.0, discrete))
    if network._components[start] != network._components[end]:
        law = Certain(math.inf, discrete)
        note = "No path joins the source to the target."
        return PassageTime(mean=math.inf, method="exact", error=0.0, note=note, _law=law)
    if discrete:
        from smoulder.solvers.dar.passage import dar_passage_time

        return dar_passage_time(link, rule, network, start, end, method)
    from smoulder.solvers.bursts.passage import bursts_passage_time

    return bursts_passage_time(link, rule, network, start, end, method)
