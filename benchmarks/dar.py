"""DAR(p) links."""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import spsolve

import smoulder as sm
from benchmarks.harness import Row, best, once, one_thread, peak_memory
from smoulder import simulate, solvers

HALF = sm.SI(0.5)


def _mean(p: int, method: str = "auto") -> float:
    return solvers.passage_time(sm.DAR(p, 0.95, 0.01), HALF, method=method).mean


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


def train_against_exact() -> Row:
    first = once(lambda: _mean(24))
    ours, memory = best(lambda: _mean(24)), peak_memory()
    exact = [_mean(12, "reduction")]
    baseline = once(lambda: exact.append(_mean(24, "reduction")))
    assert abs(_mean(24) / exact[-1] - 1) < 1e-9
    met = baseline / ours >= 20 and memory <= peak_memory() / 10
    return Row(
        "One DAR link, p = 24", "20×, in a tenth of the memory", met, ours, memory, baseline,
        "the exact solver", None, first, f"the exact solver takes {peak_memory() / 1e9:.1f} GB",
    )  # fmt: skip


def long_memory() -> list[Row]:
    first, rows = once(lambda: _mean(25)), []
    for p, target in ((50, None), (100, 3), (200, 10)):
        ours, remark = once(lambda p=p: _mean(p, "tensor-train")), ""
        if rows:
            power = np.log(ours / rows[0].ours) / np.log(p / 50)
            remark = f"from p = 50 the time grows as p to the power {power:.1f}"
        met, wanted = target and ours < target, f"{target} s" if target else "report"
        name = f"One DAR link, p = {p}"
        rows.append(Row(name, wanted, met, ours, peak_memory(), first_call=first, remark=remark))
    return rows


def _beside_the_train(p: int, q: float, y: float, prob: float, target: float | None) -> Row:
    """One mean by extrapolation. Its error must cover its distance from the train's mean."""
    found = []

    def solve(method: str) -> None:
        found.append(solvers.passage_time(sm.DAR(p, q, y), sm.SI(prob), method=method))

    ours, memory = once(lambda: solve("auto")), peak_memory()
    baseline = once(lambda: solve("tensor-train"))
    distance = abs(found[0].mean / found[1].mean - 1)
    assert found[0].method == "extrapolation" and distance <= found[0].error <= 1e-6
    return Row(
        f"One DAR link, p = {p}, q = {q}, y = {y}, λ = {prob}",
        f"{target} s" if target else "report", target and ours < target, ours, memory, baseline,
        "the tensor train", remark=f"{distance:.0e} from it, with `error` {found[0].error:.0e}",
    )  # fmt: skip


def any_memory() -> list[Row]:
    first = once(lambda: _mean(25))
    ours = once(lambda: solvers.passage_time(sm.DAR(50_000, 0.95, 1e-7), HALF))
    name = "One DAR link, p = 50,000, y = 1e-7"
    rows = [Row(name, "5 s", ours < 5, ours, peak_memory(), first_call=first)]
    rows.append(_beside_the_train(500, 0.95, 0.01, 0.5, target=3))
    for model in ((0.999, 0.002, 0.3), (0.7, 3e-4, 0.01), (0.98, 0.02, 1)):
        rows.append(_beside_the_train(600, *model, target=None))
    # These means were computed apart from smoulder.
    for p, q, y, prob, mean in (
        (600, 0.95, 2e-5, 0.5, 1320576.9),
        (500, 0.99, 2e-4, 0.1, 1291397.8),
        (400, 0.9, 0.002, 0.02, 40492.709),
    ):
        assert abs(solvers.passage_time(sm.DAR(p, q, y), sm.SI(prob)).mean / mean - 1) < 3e-6
    return rows


def slowest_memory() -> list[Row]:
    def row(q: float, y: float, prob: float, p_max: int, target: float, repeats: int = 3) -> Row:
        def work() -> None:
            assert solvers.p_max(q, y, sm.SI(prob)).p_max == p_max

        name, first = f"`p_max` at y = {y}, q = {q}, λ = {prob}", once(work)
        ours = best(work, repeats) if repeats else first
        return Row(name, f"{target} s", ours < target, ours, peak_memory(), first_call=first)

    cases = (0.95, 0.01, 0.5, 13, 1), (0.95, 0.001, 0.5, 40, 5), (0.99, 0.001, 0.1, 176, 25, 0)
    return [row(*case) for case in cases]


def formulas() -> list[Row]:
    first, found, rows = once(lambda: solvers.formula("passage")), [], []
    for p, graph, target in ((4, "link", 1), (5, "link", 15), (2, "triangle", 20)):
        ours = once(lambda p=p, g=graph: found.append(solvers.formula("passage", p=p, graph=g)))
        solved = solvers.passage_time(sm.DAR(p, 0.9, 0.1), HALF, graph).mean
        assert abs(found[-1].subs(q=0.9, y=0.1, lam=0.5) / solved - 1) < 1e-11
        remark = f"its series in y takes {once(lambda: found[-1].series('y')):.1f} s"
        name = f"The formula for a {graph} at p = {p}"
        about = {"first_call": first, "remark": remark}
        rows.append(Row(name, f"{target} s", ours < target, ours, peak_memory(), **about))
    return rows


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


CASES = [
    link_against_spsolve,
    train_against_exact,
    long_memory,
    any_memory,
    slowest_memory,
    formulas,
    outbreaks,
]
