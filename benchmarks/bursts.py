"""Bursty links: outbreaks against EoN, a million nodes, the growth rate, and one swap."""

import itertools
import random
from typing import Any

import numpy as np

import smoulder as sm
from benchmarks.harness import Row, Skipped, best, once, one_thread, peak_memory, race
from smoulder import simulate, solvers

GAMMA = sm.Gamma(mean=1, sd=2)


def regular_graph(nodes: int) -> Any:
    from smoulder.networks.degrees import configuration_model

    return configuration_model(4, nodes, rng=1)


def _outbreak(link: Any, rule: Any, network: Any) -> Any:
    return simulate.outbreak(link, rule, network, sources=0, runs=1, rng=1)


def _eon(graph: Any) -> None:
    """The same stationary residual time: a uniform point in a length-biased gamma gap."""
    import EoN

    shape, scale = (GAMMA.mean / GAMMA.sd) ** 2 + 1, GAMMA.sd**2 / GAMMA.mean
    EoN.fast_nonMarkov_SIR(
        graph,
        trans_time_fxn=lambda source, target: random.random() * random.gammavariate(shape, scale),
        rec_time_fxn=lambda node: float("inf"),
        initial_infecteds=0,
    )


def against_eon() -> Row:
    """One whole call of each, from a graph in the library's own form to the epidemic curve."""
    import networkx as nx

    try:
        import EoN  # noqa: F401
    except ImportError:
        raise Skipped("install the extra 'bench' for EoN") from None
    model = sm.Renewal(GAMMA), sm.Steps(1)
    graph = nx.Graph(regular_graph(100_000).edges.tolist())
    conversion = once(lambda: sm.Network(graph).components)
    network = sm.Network(graph)
    with one_thread():
        first_call = once(lambda: _outbreak(*model, network))
        ours, memory = best(lambda: _outbreak(*model, network), 9), peak_memory()
        baseline = best(lambda: _eon(graph))
        large = regular_graph(1_000_000)
        tenfold = best(lambda: _outbreak(*model, large))
    return Row(
        "One-step SI, 4-regular graph of 1e5 nodes, gamma gaps, one thread",
        "50× EoN",
        baseline >= 50 * ours,
        ours,
        memory,
        baseline,
        "EoN fast_nonMarkov_SIR",
        tenfold,
        first_call,
        f"converting the networkx graph takes {conversion:.2f} s, once",
    )


def million_nodes() -> Row:
    model = sm.Bursts(GAMMA, memory=0.2), sm.Steps(2)
    small, large = regular_graph(100_000), regular_graph(1_000_000)
    with one_thread():
        first_call = once(lambda: _outbreak(*model, small))
        per_edge = best(lambda: _outbreak(*model, small)) / small.links
        ours = best(lambda: _outbreak(*model, large))
    memory = peak_memory()
    return Row(
        "Two-step SI, 4-regular graph of 1e6 nodes, M = 0.2, one thread",
        "under 1 GB",
        memory < 1e9,
        ours,
        memory,
        first_call=first_call,
        remark=f"{ours / large.links * 1e9:.0f} ns an edge; {per_edge * 1e9:.0f} ns at 1e5 nodes",
    )


def cost_of_an_edge() -> Row:
    model = sm.Renewal(GAMMA), sm.SI(1)
    small, large = regular_graph(100_000), regular_graph(1_000_000)
    with one_thread():
        times = race(lambda: _outbreak(*model, large), lambda: _outbreak(*model, small), 15)
    ours, baseline = times[0] / large.links, times[1] / small.links
    return Row(
        "One edge of an SI outbreak on 1e6 nodes, gamma gaps, one thread",
        "within 1.5× of that on 1e5 nodes",
        ours <= 1.5 * baseline,
        ours,
        peak_memory(),
        baseline,
        "1e5 nodes",
    )


def growth_rate() -> Row:
    """Each call gets a new law, so that nothing is remembered from the last."""
    cutoffs = itertools.count(1000)

    def solve() -> Any:
        link = sm.Bursts(sm.PowerLaw(1.5, min=1, cutoff=next(cutoffs)), memory=0.2)
        return solvers.growth_rate(link, sm.SI(0.1), degree=4)

    first_call = once(solve)
    ours, memory = best(solve, 5), peak_memory()
    whole = best(lambda: solve().shortest_mean)
    return Row(
        "Growth rate and a/a₀, α = 1.5, M = 0.2, η = 0.1",
        "under 0.2 s",
        ours < 0.2,
        ours,
        memory,
        first_call=first_call,
        remark=f"{whole:.2f} s with ⟨r_s⟩ as well",
    )


def one_swap() -> Row:
    """The target is never met here, so that every try is made."""
    from smoulder._runtime.streams import new_stream
    from smoulder.links.swapping import swap

    def cost(length: int, tries: int = 5_000_000) -> float:
        gaps, stream = GAMMA.sample(length, rng=1), new_stream(1, 0)
        return best(lambda: swap(gaps, 1e12, 0.0, tries, stream)) / tries

    first_call = once(lambda: swap(np.ones(3), 1.0, 0.0, 1, new_stream(1, 0)))
    short, ours, memory, tenfold = cost(1_000), cost(10_000), peak_memory(), cost(100_000)
    return Row(
        "One swap, in a sequence of 1e4 gaps",
        "free of the length: within 2× from 1e3 to 1e5",
        tenfold < 2 * short,
        ours,
        memory,
        short,
        "the same in 1e3 gaps",
        tenfold,
        first_call,
        f"{cost(1_000_000) * 1e9:.0f} ns in 1e6 gaps, which outgrow the processor's nearer caches",
    )


CASES = [against_eon, million_nodes, cost_of_an_edge, growth_rate, one_swap]
