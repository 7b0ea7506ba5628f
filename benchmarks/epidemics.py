"""Epidemics that end: the solver, and the simulation against EoN."""

import itertools
import random

import smoulder as sm
from benchmarks.bursts import GAMMA, regular_graph
from benchmarks.harness import Row, Skipped, best, once, one_thread, peak_memory
from smoulder import simulate, solvers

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


CASES = [solver, against_eon]
