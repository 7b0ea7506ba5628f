"""The passage time of any link process, solved."""

import math
from collections.abc import Hashable

from smoulder.links.base import LinkLike, as_link
from smoulder.networks.graphs import GraphLike, as_network
from smoulder.notes import Note
from smoulder.questions.answers import question
from smoulder.questions.passage import Certain, PassageTime
from smoulder.rules.base import Rule
from smoulder.solvers.table import SOLVERS


@question
def passage_time(
    link: LinkLike,
    rule: Rule,
    graph: GraphLike = "link",
    *,
    source: Hashable = None,
    target: Hashable = None,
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
        links in series and in parallel, ``"tensor-train"`` does the same for long memories,
        ``"extrapolation"`` gives the mean and sd of a link or a chain at any p, and
        ``"tensor"`` follows all links together.
        Bursty links have ``"closed-form"`` and ``"numeric"``.

    Returns
    -------
    PassageTime
        With `mean`, `sd`, `survival`, `pmf` or `pdf`, and `quantile`.

    Raises
    ------
    InputError
        If a node is unknown, or the link, the rule and the method do not go together.
    LimitError
        If the graph or the memory is too large to solve. `simulate.passage_time` can do it.
    ToleranceError
        If the answer misses its stated accuracy.

    Examples
    --------
    >>> time = solvers.passage_time(sm.DAR(p=8, q=0.95, y=0.03), sm.SI(0.5))
    >>> round(time.mean, 3), int(time.quantile(0.5))
    (830.878, 565)
    """
    link = as_link(link)
    solve = SOLVERS.find("passage_time", link, rule)
    network = as_network(graph)
    start, end = network.terminals(source, target)
    if start == end:
        return PassageTime(mean=0.0, method="exact", error=0.0, _law=Certain(0.0, link.discrete))
    if network.components[start] != network.components[end]:
        law = Certain(math.inf, link.discrete)
        note = Note("no-path", "No path joins the source to the target.")
        return PassageTime(mean=math.inf, method="exact", error=0.0, notes=[note], _law=law)
    return solve(link, rule, network, start, end, method)
