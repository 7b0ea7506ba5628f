"""Epidemics that end: the solvers, and the simulation against EoN."""

import itertools
import random

import numpy as np
import pandas as pd

import smoulder as sm
from benchmarks.bursts import GAMMA, regular_graph
from benchmarks.harness import Row, Skipped, best, once, one_thread, peak_memory
from smoulder import simulate, solvers
from smoulder.networks.degrees import configuration_model

PERIOD = sm.Gamma(mean=4, sd=2)


def solver() -> Row:
    """Each call has gaps and a period of its own, so that nothing is remembered."""
    spreads = itertools.count(2, 0.01)

    def solve() -> None:
        sd = next(spreads)
        solvers.epidemic(sm.Renewal(sm.Gamma(1, sd)), sm.SIR(0.3, period=sm.Gamma(4, sd)), 5)

    first, ours = once(solve), best(solve, 5)
    work = "`solvers.epidemic`, gamma gaps and a gamma period"
    return Row(work, "50 ms", ours < 0.05, ours, peak_memory(), first_call=first)


def against_eon() -> Row:
    """Every contact infects, so that EoN needs only one draw for each link."""
    import networkx as nx

    try:
        import EoN
    except ImportError:
        raise Skipped("install the extra 'bench' for EoN") from None
    network, sources, sizes = regular_graph(100_000), list(range(20)), []
    graph = nx.Graph(network.edges.tolist())
    spanning = (GAMMA.mean / GAMMA.sd) ** 2 + 1, GAMMA.sd**2 / GAMMA.mean
    period = (PERIOD.mean / PERIOD.sd) ** 2, PERIOD.sd**2 / PERIOD.mean

    def ours(on: sm.Network = network) -> float:
        model = sm.Renewal(GAMMA), sm.SIR(1, period=PERIOD)
        return simulate.epidemic(*model, on, sources=sources, runs=1, rng=1).mean_size

    def theirs() -> None:
        *_, recovered = EoN.fast_nonMarkov_SIR(
            graph,
            trans_time_fxn=lambda source, target: random.random() * random.gammavariate(*spanning),
            rec_time_fxn=lambda node: random.gammavariate(*period),
            initial_infecteds=sources,
        )
        sizes.append(recovered[-1])

    with one_thread():
        first, time, memory, baseline = once(ours), best(ours, 9), peak_memory(), best(theirs)
        large = regular_graph(1_000_000)
        tenfold = best(lambda: ours(large))
    return Row(
        "SIR with a gamma period, 4-regular graph of 1e5 nodes, one thread",
        "40× EoN",
        baseline >= 40 * time,
        time,
        memory,
        baseline,
        "EoN fast_nonMarkov_SIR",
        tenfold,
        first,
        f"it reaches {ours():,.0f} nodes, and {sizes[-1]:,} in EoN",
    )


def course() -> list[Row]:
    """Each call has gaps of its own, so that nothing is remembered."""
    spreads, errors = itertools.count(2, 0.01), []

    def link() -> sm.Renewal:
        return sm.Renewal(sm.Gamma(1, next(spreads)))

    def from_a_share() -> None:
        rule = sm.SIR(0.3, period=PERIOD, latent=2)
        errors.append(solvers.epidemic(link(), rule, sm.PoissonDegrees(5), initial=0.01).error)

    def from_one_source(nodes: int) -> None:
        errors.append(solvers.outbreak(link(), sm.SI(0.5), 4, nodes=nodes).error)

    rows = []
    for work, solve in (
        ("from 1% infected, with latent and infectious periods", from_a_share),
        ("from one source on 1e6 nodes", lambda: from_one_source(10**6)),
        ("from one source on 1e9 nodes", lambda: from_one_source(10**9)),
    ):
        first, ours = once(solve), best(solve, 5)
        met, remark = ours < 0.2 and errors[-1] < 1e-4, f"its error is {errors[-1]:.0e}"
        work = f"One course {work}, gamma gaps"
        rows.append(
            Row(work, "0.2 s, to 1e-4", met, ours, peak_memory(), first_call=first, remark=remark)
        )
    return rows


def p_max_of_outbreaks() -> Row:
    found = []

    def solve(q: float, y: float) -> None:
        found.append(solvers.p_max(q, y, sm.SI(0.5), outbreaks=True, nodes=1000).p_max or 0)

    grid = list(itertools.product(np.linspace(0.05, 0.99, 20), np.geomspace(1e-4, 0.02, 20)))
    first, ours = once(lambda: solve(0.5, 0.002)), once(lambda: [solve(*point) for point in grid])
    work = "p_max of outbreaks on 1,000 nodes: 20 × 20 points, q to 0.99, y from 1e-4 to 0.02"
    remark = f"p_max runs up to {max(found)}"
    return Row(work, "60 s", ours < 60, ours, peak_memory(), first_call=first, remark=remark)


def weighted_solver() -> Row:
    """Every link has a weight of its own, and the period is random, which is the slowest case."""

    def graph(nodes: int) -> sm.Network:
        table = pd.DataFrame(configuration_model(10, nodes, 1).edges, columns=["source", "target"])
        return sm.Network(table.assign(weight=np.random.default_rng(1).lognormal(0, 1, len(table))))

    def solve(network: sm.Network) -> None:
        solvers.epidemic(sm.Renewal(GAMMA), sm.SIR(0.05, period=PERIOD), network, weight="weight")

    first, large = once(lambda: solve(graph(1_000))), graph(200_000)
    ours, memory = once(lambda: solve(large)), peak_memory()
    work = "`solvers.epidemic` on 1e6 links with lognormal weights"
    return Row(work, "10 s and 1 GB", ours < 10 and memory < 1e9, ours, memory, first_call=first)


CASES = [solver, course, p_max_of_outbreaks, weighted_solver, against_eon]
