"""Spreading on recorded contacts, and the report on them."""

import math
import random
import tempfile
from collections.abc import Callable

import numpy as np

import smoulder as sm
from benchmarks.harness import Row, best, data_file, once, one_thread, peak_memory
from smoulder import simulate

BETA, GAMMA = 0.1, 1 / 86_400
FLU = sm.SIR(0.003, period="3d", latent="1d")


def plain_sir(rows: list[tuple[float, int, int]], nodes: int, draw: random.Random) -> int:
    """One run as a plain pass over the contacts. It returns the outbreak's size."""
    start = draw.uniform(rows[0][0], rows[-1][0])
    infected, recovery = [math.inf] * nodes, [math.inf] * nodes
    source = draw.randrange(nodes)
    infected[source], recovery[source] = start, start + draw.expovariate(GAMMA)
    for time, a, b in rows:
        if time < start:
            continue
        if infected[b] < infected[a]:
            a, b = b, a
        if infected[b] == math.inf and infected[a] < time <= recovery[a] and draw.random() < BETA:
            infected[b], recovery[b] = time, time + draw.expovariate(GAMMA)
    return nodes - infected.count(math.inf)


def sir() -> Row:
    contacts = sm.read_contacts(data_file("detailed_list_of_contacts_Hospital.dat"))
    runs, passes, sizes = 50_000, 1_000, []

    def replay(data: sm.Contacts = contacts) -> float:
        return simulate.replay(
            data, sm.SIR(BETA, GAMMA), start="random", runs=runs, rng=1
        ).mean_size

    with one_thread():
        first, ours, memory = once(replay), best(replay) / runs, peak_memory()
        # The same days with ten times the contacts, each a little later than the one it copies.
        times = (contacts.times[:, None] + np.arange(0, 20, 2)).ravel()
        dense = contacts.with_contacts(times, contacts.first.repeat(10), contacts.second.repeat(10))
        tenfold = best(lambda: replay(dense)) / runs
    columns = contacts.times, contacts.first, contacts.second
    rows, draw = list(zip(*(column.tolist() for column in columns), strict=True)), random.Random(1)
    plain = best(lambda: sizes.extend(plain_sir(rows, contacts.nodes, draw) for _ in range(passes)))
    return Row(
        "SIR on the hospital file, one thread, per run",
        "100× a plain Python pass; aim 25 µs",
        plain / passes >= 100 * ours,
        ours,
        memory,
        plain / passes,
        "plain Python pass",
        tenfold,
        first,
        f"mean size {replay():.1f}, and {np.mean(sizes):.1f} in Python",
    )


def _timed(work: str, limit: float, call: Callable[[sm.Contacts], object]) -> Row:
    """A piece of work on the hospital file, beside 10,000 plain runs of influenza on it."""
    ward = sm.read_contacts(data_file("detailed_list_of_contacts_Hospital.dat"), unit="s")
    with one_thread():
        first, ours = once(lambda: call(ward)), best(lambda: call(ward))
        plain = best(lambda: simulate.replay(ward, FLU, calendar="days", runs=10_000, rng=1))
    row = work, f"{limit:g} s", ours < limit, ours, peak_memory(), plain, "10,000 plain runs"
    return Row(*row, first_call=first)


def calibrate_index() -> Row:
    rule = sm.SIR(period=sm.Gamma("3d", "1d"))
    work = "Calibrating gamma periods to R_index on the hospital file"
    return _timed(work, 0.1, lambda ward: simulate.calibrate(ward, rule, R_index=2))


def calibrate_attack_rate() -> Row:
    work = "Calibrating to an attack rate of 0.3, to 1%"
    return _timed(work, 2, lambda ward: simulate.calibrate(ward, FLU, attack_rate=0.3, rng=1))


def compare() -> Row:
    plans = ["vaccinate:doses=20,group=NUR", "isolate:after=1d,share=0.8"]
    plans += ["reduce:by=0.5,contacts=between", "+".join(plans)]
    work = "Five scenarios of 10,000 runs"
    return _timed(work, 3, lambda ward: simulate.compare(ward, FLU, plans, rng=1))


def by_node() -> Row:
    def table(nodes: int) -> float:
        pairs = sm.read_contacts(
            (np.arange(nodes // 2), *np.arange(nodes).reshape(2, -1)), columns="t,i,j"
        )
        spread = simulate.replay(pairs, sm.SI(0.01), runs=10, rng=1)
        return best(spread.by_node)

    with one_thread():
        small, ours = table(10_000), table(100_000)
    work, target = "`by_node` on 100,000 nodes, with tiny outbreaks", "in proportion to the nodes"
    return Row(work, target, ours < 20 * small, ours, peak_memory(), small, "10,000 nodes")


def analyze_quick() -> Row:
    school = sm.read_contacts(data_file("primaryschool.csv"), unit="s")
    with tempfile.TemporaryDirectory() as folder:
        first, ours = (
            once(lambda: sm.validation.analyze(school, folder, quick=True)) for _ in range(2)
        )
    work = "`analyze --quick` on the primary-school file"
    return Row(work, "15 s", ours < 15, ours, peak_memory(), first_call=first)


def analyze() -> Row:
    file = data_file("primaryschool.csv")
    with tempfile.TemporaryDirectory() as folder:
        first, ours = (once(lambda: sm.validation.analyze(file, folder)) for _ in range(2))
    work = "`analyze` on the primary-school file"
    return Row(work, "under a minute", ours < 60, ours, peak_memory(), first_call=first)


CASES = [sir, calibrate_index, calibrate_attack_rate, compare, by_node, analyze_quick, analyze]
