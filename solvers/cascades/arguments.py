"""The arguments of `cascade` and `master_equation`, checked."""

import math
from typing import Any

from smoulder._checks import choice
from smoulder._spelling import given, named, option
from smoulder.errors import InputError
from smoulder.links.bursts import BurstyLink
from smoulder.networks.degrees import as_degree_law
from smoulder.questions.cascades import check_cutoff, source_share
from smoulder.solvers.cascades.master.model import CascadeModel
from smoulder.solvers.cascades.walk.model import WalkModel
from smoulder.solvers.cascades.walk.truncation import TAILS
from smoulder.solvers.table import SOLVERS

METHODS = ("auto", "reduced", "full")
EDGES = ("walk", "matched")


class _DefaultWord(str):
    """A default that can be told from the same word when a user gives it."""


class _DefaultNumber(int):
    """A default that can be told from the same number when a user gives it."""


MEAN_TAIL, THREE_STATES = _DefaultWord("mean"), _DefaultNumber(3)


def is_matched(link: Any, edges: Any, states: Any, tail: Any) -> bool:
    """Whether the link's classes are to be measured. A `MarkovWalk` is already a Markov chain."""
    choice("tail", tail, TAILS)
    if choice("edges", edges, EDGES) == "walk":
        return False
    for name, value in ("states", states), ("tail", tail):
        if not isinstance(value, _DefaultWord | _DefaultNumber | None):
            raise InputError(
                f"{given(name, value)} belongs to the paper's walk, and "
                f"{option('edges', 'matched')} chooses its own classes: leave {named(name)} out."
            )
    return isinstance(link, BurstyLink)


def cascade_model(
    link: Any, rule: Any, degrees: Any, cutoff: float, sources: Any, method: str
) -> CascadeModel:
    """The checked rule, degrees, cutoff and sources, which both kinds of edge need."""
    SOLVERS.find("cascade", link, rule)
    rule.check_statement()
    cutoff = check_cutoff(cutoff)
    if choice("method", method, METHODS) == "reduced" and rule.needs_uninfected_edges:
        raise InputError(
            f"{type(rule).__name__} weighs uninfected edges too, so it has no reduced system: use "
            f"{option('method', 'full')}."
        )
    reduced = method != "full" and not rule.needs_uninfected_edges
    law, share = as_degree_law(degrees), source_share(sources, cutoff)
    if not law.mean:
        raise InputError("Every degree is 0, so there is no network: give some edges.")
    return CascadeModel(rule, law, cutoff, share, reduced)


def walk_model(
    link: Any, rule: Any, degrees: Any, cutoff: float, sources: Any, method: str
) -> WalkModel:
    """The checked cascade, with the paper's walk as its edge."""
    model = cascade_model(link, rule, degrees, cutoff, sources, method)
    if isinstance(link, BurstyLink) and link.memory != 0:
        raise InputError(
            f"{given('memory', link.memory)}, but the paper's walk needs independent gaps: use "
            f"{option('edges', 'matched')}."
        )
    return WalkModel(**vars(model), walk=SOLVERS.find("cascade", link, rule)(link, rule))


def many(count: int) -> str:
    """A count as text. A huge one is given as a power of ten."""
    return f"{count:,}" if count < 10**15 else f"about 1e{math.log10(count):.0f}"
