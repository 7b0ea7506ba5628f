"""Choosing the engine that spreads an infection on DAR links."""

from collections.abc import Callable
from functools import partial
from typing import Any

from smoulder._checks import choose_method, probability
from smoulder._spelling import option
from smoulder.errors import LimitError, SmoulderError
from smoulder.links.dar import DAR
from smoulder.networks.graphs import MAX_LINKS, Network
from smoulder.rules.per_contact import SI, SIR
from smoulder.simulate._kernels.periods import pack_periods
from smoulder.simulate._runs.engine import CountingEngine, Engine
from smoulder.simulate.dar.direct import spread_directly
from smoulder.simulate.dar.process import pack
from smoulder.simulate.dar.shortest_path import spread_by_shortest_paths, stepped

_MAX_STORED_STATES = 1_000_000_000  # The direct engine's limit on p × links, at one byte each.
_FEW_NODES = 30
"""Up to this size a complete graph is quick by shortest paths, which tell who infected whom."""


def dar_engine(link: DAR, rule: SI | SIR, network: Network, method: str, key: int) -> Engine:
    """The shortest-path engine, or the direct one."""
    periods, prob = pack_periods(rule, discrete=True), probability("prob", rule.count_and_chance[1])
    model, recovering = (pack(link), link.p, prob, periods), periods is not None
    if choose_method(method, {"shortest-path": None, "direct": None}) == "shortest-path":
        return Engine(
            "shortest-path", spread_by_shortest_paths, (*model, *network.adjacency[:2]), recovering
        )
    if network.links * link.p > _MAX_STORED_STATES:
        raise LimitError(
            f"The direct engine would store p × links = {network.links * link.p:,} states, past "
            f"the limit of {_MAX_STORED_STATES:,}: use {option('method', 'shortest-path')}."
        )
    return Engine("direct", spread_directly, (*model, network.edges), recovering)


def dar_outbreak_engine(
    link: DAR, rule: SI, network: Network, method: str, key: int
) -> Engine | CountingEngine:
    """The binomial engine if it is asked for or is the quickest, and otherwise `dar_engine`."""
    objection = None if network.is_complete else "The binomial engine needs a complete graph"
    choose_method(method, {"shortest-path": None, "direct": None, "binomial": objection})
    table_costs_more = link.p > 18 and network.nodes <= 3_000
    suits = network.is_named and network.nodes > _FEW_NODES and not table_costs_more
    if method == "binomial" or (method == "auto" and suits and not objection):
        from smoulder.simulate.dar.binomial import binomial_blocks, pressures

        try:
            table = pressures(link, rule)
            return CountingEngine("binomial", partial(binomial_blocks, table, network.nodes))
        except SmoulderError as error:
            if method == "binomial" or network.links > MAX_LINKS:
                raise type(error)(
                    "The binomial engine cannot take this link, and no other engine takes a "
                    f"complete graph of more than 10,000 nodes. {error}"
                ) from None
    return dar_engine(link, rule, network, method, key)


def dar_delays(link: DAR, rule: SI | SIR, key: int) -> Callable[[], tuple[Any, ...]]:
    """A function that each thread calls to get its own copy of the link for `draw_delay`."""
    return partial(stepped, pack(link), link.p, probability("prob", rule.count_and_chance[1]))
