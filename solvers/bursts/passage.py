"""The passage time over one bursty link, or along the only path between two nodes."""

import math

import numpy as np

from smoulder._checks import choice, is_symbolic
from smoulder._spelling import given, named, option
from smoulder.errors import InputError, LimitError
from smoulder.links.bursts import BurstyLink
from smoulder.networks.graphs import Network
from smoulder.notes import Note, gather
from smoulder.questions.passage import Certain, MomentsOnly, PassageLaw, PassageTime
from smoulder.rules.per_contact import SI, Steps
from smoulder.solvers.bursts.means import has_closed_form, is_one_step, link_mean, link_variance
from smoulder.solvers.bursts.transmission import transmission

METHODS = ("auto", "closed-form", "numeric")
LEAST_SOLVED_PROB = 1e-50  # The least chance per contact, above 0, that is solved.

_SWAP_FIXES = (
    "Gap swapping fixes the memory but not which gap follows which (their joint law), so it does "
    "not determine"
)


class UndeterminedError(InputError):
    """The model does not fix the quantity, so it can only be simulated."""

    def __init__(self, cause: str, simulation: str) -> None:
        super().__init__(cause, simulation)
        self.cause, self.simulation = cause, simulation

    def __str__(self) -> str:
        return f"{self.cause}: use the copula, or {self.simulation}."


def numeric_rule(rule: SI | Steps) -> SI | Steps:
    """The rule as the solvers take it. A rational probability becomes a float, as moments are."""
    if isinstance(rule, Steps):
        return Steps(rule.count)
    if is_symbolic(rule.prob):
        return SI(rule.prob)
    if 0 < rule.prob < LEAST_SOLVED_PROB:
        raise LimitError(
            f"{given('prob', rule.prob)} is past the limit: give 0, or {LEAST_SOLVED_PROB:g} or "
            "more."
        )
    return SI(float(rule.prob))


def check_joint_law(link: BurstyLink, rule: SI | Steps, quantity: str, simulation: str) -> None:
    """Refuse a quantity that depends on the order of the gaps, if they are made by swapping."""
    if link.is_swapped and not is_one_step(rule):
        raise UndeterminedError(f"{_SWAP_FIXES} {quantity}", named(simulation))


def _links_in_series(network: Network, start: int, end: int) -> int:
    """The length of the only path from `start` to `end`. Any second path is refused."""
    if network.nodes == 2 and network.links == 1:
        return 1
    from scipy.sparse import csgraph, csr_array

    shape = (network.nodes,) * 2
    first, second = network.edges.T
    matrix = csr_array((np.ones(first.size), (first, second)), shape)
    before = csgraph.breadth_first_order(matrix, start, directed=False)[1]
    path = [end]
    while path[-1] != start:
        path.append(before[path[-1]])
    place = np.full(network.nodes, -2)
    place[path] = np.arange(len(path))
    on_path = np.abs(place[first] - place[second]) == 1
    # The path is the only one if, without its links, no two of its nodes are joined.
    rest = csr_array((np.ones((~on_path).sum()), (first[~on_path], second[~on_path])), shape)
    parts = csgraph.connected_components(rest, directed=False)[1]
    if on_path.sum() >= len(path) or np.unique(parts[path]).size < len(path):
        raise InputError(
            "On bursty links the passage time is solved only where a single path joins the source "
            f"to the target, and this graph has several: use {named('simulate.passage_time')}."
        )
    return len(path) - 1


def _formula(link: BurstyLink, rule: SI | Steps, links: int, method: str) -> PassageTime:
    import sympy

    if method != "closed-form":
        raise InputError(
            f"With memory, the mean for {rule} also depends on gaps that are not neighbours, so it "
            "has no formula in these symbols: give numbers, or see solvers.formula('prob-mean')."
        )
    mean = links * link_mean(link, rule, closed=True)
    known = link.memory == 0 or is_one_step(rule)
    sd = link.gaps.mean * sympy.sqrt(links * link_variance(link.gaps, rule)) if known else math.nan
    law = MomentsOnly(sd, "The model holds symbols: give numbers to get the distribution.")
    return PassageTime(mean=sympy.sympify(mean), method=method, error=0.0, _law=law)


def bursts_passage_time(
    link: BurstyLink, rule: SI | Steps, network: Network, start: int, end: int, method: str
) -> PassageTime:
    """`solvers.passage_time` on `Bursts` and `Renewal` links."""
    rule = numeric_rule(rule)
    closed = has_closed_form(link, rule)
    if choice("method", method, METHODS) == "auto":
        method = "closed-form" if closed else "numeric"
    if rule == SI(0):
        reason = Note("never-passes", "With prob = 0 no contact infects.")
        never = Certain(math.inf, discrete=False)
        return PassageTime(mean=math.inf, method="exact", error=0.0, notes=[reason], _law=never)
    if method == "closed-form" and not closed:
        raise InputError(
            f"With memory, the mean for {rule} has no closed form: use "
            f"{option('method', 'numeric')}."
        )
    links = _links_in_series(network, start, end)
    if is_symbolic(link.memory) or is_symbolic(rule.count_and_chance[1]):
        return _formula(link, rule, links, method)
    if method == "numeric":
        check_joint_law(link, rule, "this mean", "simulate.passage_time")
    law: PassageLaw = transmission(link, rule, links)
    mean, error, note = links * link_mean(link, rule, method == "closed-form"), 0.0, None
    if method == "numeric" and not is_one_step(rule) and (copula := link.copula):
        error = copula.error
    if link.is_swapped and not is_one_step(rule):
        note = Note(
            "swap-undetermined",
            f"{_SWAP_FIXES} the sd or the distribution: use the generator 'copula', or simulate.",
        )
        law = MomentsOnly(math.nan, note)
    elif link.gaps.sd == math.inf:
        note = Note(
            "infinite-mean",
            "The gaps have no finite variance, so the mean wait for the first contact is "
            "infinite. The time itself is finite: use its quantiles.",
        )
    elif link.gaps.skewness == math.inf:
        note = Note("infinite-sd", "The gaps have no finite third moment, so the sd is infinite.")
    return PassageTime(mean=mean, method=method, error=error, notes=gather(note), _law=law)
