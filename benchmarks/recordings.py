"""Spreading on recorded contacts, and the report on them."""

import math
import random
import tempfile

import numpy as np

import smoulder as sm
from benchmarks.harness import Row, best, data_file, once, one_thread, peak_memory
from smoulder import simulate

BETA, GAMMA = 0.1, 1 / 86_400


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


def analyze() -> Row:
    file = data_file("primaryschool.csv")
    with tempfile.TemporaryDirectory() as folder:
        first, ours = (once(lambda: sm.validation.analyze(file, folder)) for _ in range(2))
    work = "`analyze` on the primary-school file"
    return Row(work, "under a minute", ours < 60, ours, peak_memory(), first_call=first)


CASES = [sir, analyze]
