"""DAR(p) links."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import smoulder as sm
from benchmarks.harness import Row, best, once, one_thread, peak_memory
from smoulder import simulate, solvers

HALF = sm.SI(0.5)


def _mean(p: int) -> float:
    return solvers.passage_time(sm.DAR(p, 0.95, 0.01), HALF).mean


def link_against_spsolve() -> Row:
    first = once(lambda: _mean(14))
    ours, memory = best(lambda: _mean(14), 7), peak_memory()
    link, states = sm.DAR(14, 0.95, 0.01), np.arange(2**14)
    present = link.q * np.bitwise_count(states) / link.p + (1 - link.q) * link.y
    places = np.tile(states, 2), np.concatenate([states >> 1, (states + states.size) >> 1])
    phi = sparse.csc_array((np.concatenate([1 - present, 0.5 * present]), places))
    system, answers = sparse.eye_array(states.size, format="csc") - phi, []
    baseline = best(lambda: answers.append(spsolve(system, np.ones(states.size))), 2)
    assert abs(link.stationary_law() @ answers[0] / _mean(14) - 1) < 1e-9
    return Row(
        "One DAR link, p = 14", "100×", baseline / ours >= 100, ours, memory, baseline,
        "`spsolve` on the stored Φ", best(lambda: _mean(17)), first, "larger is p = 17",
    )  # fmt: skip


def largest_link() -> Row:
    first = once(lambda: _mean(2))
    ours, memory = once(lambda: _mean(24)), peak_memory()
    return Row("One DAR link, p = 24", "4 GB", memory < 4e9, ours, memory, first_call=first)


def slowest_memory() -> Row:
    def work() -> None:
        assert solvers.p_max(0.95, 0.01, HALF).p_max == 13

    first, ours = once(work), best(work)
    return Row(
        "`p_max` at y = 0.01, q = 0.95", "1 s", ours < 1, ours, peak_memory(), first_call=first
    )


def _numpy_outbreak(nodes: int, link: sm.DAR, rng: np.random.Generator) -> int:
    """The paper's method: step every link, after a burn-in to an autocorrelation of 1%."""
    first, second = np.triu_indices(nodes, 1)
    columns = np.arange(first.size)
    past = rng.random((link.p, first.size)) < link.y
    infected = np.arange(nodes) == 0
    now = -int(np.argmax(link.autocorrelation(range(2000)) < 0.01))
    while not infected.all():
        now += 1
        copied = past[rng.integers(link.p, size=first.size), columns]
        fresh = rng.random(first.size) < link.y
        past[now % link.p] = present = np.where(rng.random(first.size) < link.q, copied, fresh)
        if now > 0:
            a, b = first[present], second[present]
            passing = (infected[a] != infected[b]) & (rng.random(a.size) < 0.5)
            infected[a[passing]] = infected[b[passing]] = True
    return now


def outbreaks() -> list[Row]:
    runs = 50_000

    def per_run(nodes: int) -> float:
        link, graph = sm.DAR(2, 0.95, 0.002 * 999 / (nodes - 1)), f"complete:{nodes}"
        with one_thread():
            return best(lambda: simulate.outbreak(link, HALF, graph, runs=runs, rng=1), 2) / runs

    link, rng = sm.DAR(2, 0.95, 0.002), np.random.default_rng(1)
    first = once(lambda: simulate.outbreak(link, HALF, "complete:1000", runs=2))
    small, memory = per_run(1000), peak_memory()
    large, large_memory = per_run(10**6), peak_memory()
    baseline = once(lambda: [_numpy_outbreak(1000, link, rng) for _ in range(3)]) / 3
    remark = "a run, on one thread"
    return [
        Row("DAR outbreak, N = 1000", "20,000×", baseline / small >= 20_000, small, memory,
            baseline, "NumPy stepping every link", per_run(10_000), first, remark),
        Row("DAR outbreak, N = 1e6", "within 10× of N = 1000", large < 10 * small, large,
            large_memory, small, "N = 1000", per_run(10**7), None, remark),
    ]  # fmt: skip


CASES = [link_against_spsolve, largest_link, slowest_memory, outbreaks]
