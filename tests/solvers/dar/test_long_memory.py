import pickle
import subprocess
import sys

import mpmath
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.solvers.dar.train import tail as train_tail
from smoulder.solvers.dar.train.forecast import continued, forecast
from smoulder.solvers.dar.train.law import TrainLaw

HALF = sm.SI(0.5)


def both(link, prob, graph="link"):
    methods = ("tensor-train", "reduction")
    return (solvers.passage_time(link, sm.SI(prob), graph, method=method) for method in methods)


@pytest.fixture(scope="module")
def long_link():
    return solvers.passage_time(sm.DAR(100, 0.95, 0.01), HALF)


@pytest.mark.slow
@pytest.mark.parametrize("q", [0.3, 0.999])
@pytest.mark.parametrize("y", [1e-5, 0.9])
@pytest.mark.parametrize("prob", [0.01, 0.4, 1])
def test_the_error_covers_the_exact_law(q, y, prob):
    train, exact = both(sm.DAR(13, q, y), prob)
    assert (train.method, exact.method) == ("tensor-train", "reduction")
    assert abs(train.mean / exact.mean - 1) <= train.error <= 1e-9
    assert train.sd == pytest.approx(exact.sd, rel=1e-9)
    t = np.append(np.arange(60), np.geomspace(60, 60 + 5 * exact.mean, 30).round())
    assert train.survival(t) == pytest.approx(exact.survival(t), rel=1e-8, abs=0)
    assert train.pmf(t) == pytest.approx(exact.pmf(t), rel=1e-8, abs=0)


@pytest.mark.slow
@settings(max_examples=25)
@given(p=st.integers(1, 12), q=st.floats(0.01, 3), y=st.floats(0.05, 5), prob=st.floats(0, 2))
def test_the_error_covers_the_exact_mean_anywhere(p, q, y, prob):
    train, exact = both(sm.DAR(p, 1 - 10**-q, 10**-y), 10**-prob)
    assert abs(train.mean / exact.mean - 1) <= train.error <= 1e-9


@pytest.mark.parametrize(
    ("p", "q", "y", "prob"), [(4, 0.9972, 1.2e-7, 4.7e-4), (7, 0.9982, 4e-4, 5.4e-7)]
)
def test_the_error_covers_a_hazard_that_settles_very_slowly(p, q, y, prob):
    train, exact = both(sm.DAR(p, q, y), prob)
    assert abs(train.mean / exact.mean - 1) <= train.error <= 1e-9


def test_the_error_covers_the_exact_mean_at_the_wider_tolerance():
    link = sm.DAR(16, 0.99, 0.3)
    mean, error = TrainLaw(link, 0.1, train_tail.Effort(1e-6)).mean()
    assert abs(mean / solvers.passage_time(link, sm.SI(0.1)).mean - 1) <= error <= 1e-6


@pytest.mark.slow
def test_reference_means(long_link):
    assert long_link.mean == pytest.approx(2403.759, rel=3e-7) and long_link.error < 1e-6
    time = solvers.passage_time(sm.DAR(40, 0.95, 0.01), HALF)
    assert (time.method, time.mean) == ("tensor-train", pytest.approx(2529.425, rel=3e-7))


@pytest.mark.parametrize(("p", "q", "y", "prob"), [(30, 0.99, 1e-4, 0.2), (40, 0.8, 0.6, 0.1)])
def test_the_first_steps_are_hypergeometric(p, q, y, prob):
    t, size = np.arange(p + 2), p * (1 - q) / q
    expected = [float(mpmath.hyp2f1(-int(k), size * y, size, prob)) for k in t]
    time = solvers.passage_time(sm.DAR(p, q, y), sm.SI(prob))
    assert time.survival(t) == pytest.approx(expected, rel=1e-11)


def test_the_law_matches_simulation_at_p_100(long_link):
    drawn = simulate.passage_time(sm.DAR(100, 0.95, 0.01), HALF, runs=200_000, rng=1)
    assert abs(drawn.mean - long_link.mean) < 4 * drawn.stderr
    assert abs(drawn.sd - long_link.sd) < 4 * drawn.sd_stderr
    t = np.array([50, 150, 400, 2000, 10_000])
    expected, seen = long_link.survival(t), (drawn.samples[:, None] > t).mean(0)
    assert (abs(seen - expected) < 4 * np.sqrt(expected * (1 - expected) / 200_000)).all()


def test_the_law_holds_together_at_any_time(long_link):
    t = np.arange(80_000)
    survival = long_link.survival(t)
    assert survival.sum() == pytest.approx(long_link.mean, rel=1e-11)
    assert abs(long_link.pmf(t[1:]) / np.diff(survival) + 1).max() < 1e-8
    assert long_link.survival([1e18, np.inf]).tolist() == [0, 0]
    assert pickle.loads(pickle.dumps(long_link)).survival(777) == survival[777]


def test_a_link_that_infects_within_p_steps_needs_no_train():
    time = solvers.passage_time(sm.DAR(5000, 0.7, 0.3), HALF)
    size = 5000 * 0.3 / 0.7
    expected = sum(mpmath.hyp2f1(-t, size * 0.3, size, 0.5) for t in range(300))
    assert time.mean == pytest.approx(float(expected), rel=1e-11)
    assert time.survival(1e6) == 0
    pair = solvers.passage_time(sm.DAR(5000, 0.7, 0.3), HALF, "parallel:2")
    assert pair.mean == pytest.approx((time.survival(np.arange(300)) ** 2).sum(), rel=1e-11)


@pytest.mark.slow
def test_graphs_are_built_on_the_long_law():
    link, t = sm.DAR(40, 0.9, 0.05), np.arange(6000)
    one = solvers.passage_time(link, HALF)
    two = 1 - np.convolve(one.pmf(t), one.pmf(t))[: t.size].cumsum()
    time = solvers.passage_time(link, HALF, "triangle")
    assert time.mean == pytest.approx(one.survival(t) @ two, rel=1e-10)
    assert time.method == "tensor-train" and one.error <= time.error < 1e-6
    train, exact = both(sm.DAR(12, 0.99, 0.01), 0.1, "triangle")
    assert abs(train.mean / exact.mean - 1) <= train.error <= 1e-9


@pytest.mark.slow
def test_the_binomial_engine_takes_long_memory():
    model = sm.DAR(40, 0.9, 0.01), HALF, "complete:30"
    counted, followed = (
        simulate.outbreak(*model, method=method, runs=20_000, rng=1)
        for method in ("binomial", "shortest-path")
    )
    assert abs(counted.mean - followed.mean) < 4 * np.hypot(counted.stderr, followed.stderr)
    assert simulate.outbreak(*model[:2], "complete:1000000", runs=5, rng=1).method == "binomial"


def test_a_train_that_misses_its_tolerance_raises_or_gives_way(monkeypatch):
    monkeypatch.setattr(train_tail, "_RANKS", (2, 3, 4))
    with pytest.raises(sm.ToleranceError, match=r"simulate\.passage_time"):
        solvers.passage_time(sm.DAR(30, 0.99, 0.3), sm.SI(0.1))
    assert solvers.passage_time(sm.DAR(18, 0.99, 0.3), sm.SI(0.1)).method == "reduction"


def test_what_the_train_cannot_take_is_refused():
    with pytest.raises(sm.InputError, match="equal lag weights"):
        solvers.passage_time(sm.DAR(5, 0.9, 0.1, "exponential:2"), HALF, method="tensor-train")
    with pytest.raises(sm.InputError, match="not series-parallel"):
        solvers.passage_time(sm.DAR(2, 0.9, 0.1), HALF, "complete:4", method="tensor-train")


def test_a_forecast_finds_a_limit_that_is_far_off_and_doubts_a_drift():
    t = np.arange(20_000)
    values = 1 + 3 * np.exp(-t / 400) + np.exp(-t / 90) * np.cos(t / 30)
    future, error = forecast(values[:500], relaxation=400)
    assert abs(continued(values[:500], future)[:5000] / values[:5000] - 1).max() < 1e-9
    assert future.limit == pytest.approx(1, abs=1e-9) and error < 1e-8
    assert forecast(1 - 1e-13 * t[:500], relaxation=1e7)[1] > 1e-7


def test_a_short_memory_is_solved_without_the_heavy_libraries():
    script = """
import sys
import smoulder as sm
sm.solvers.passage_time(sm.DAR(8, 0.95, 0.03), sm.SI(0.5)).sd
print(*{"numba", "scipy", "sympy", "pandas"} & sys.modules.keys())
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stdout.strip()) == (0, "")
