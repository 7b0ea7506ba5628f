"""Means at any p. `benchmarks/dar.py` holds the comparisons that take too long for a test."""

import pickle

import mpmath
import numpy as np
import pytest

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.solvers.dar.p_max.peak_law import estimated_p_max
from smoulder.solvers.dar.train.extrapolation import Extrapolation
from smoulder.solvers.dar.train.urn import first_pressures

HALF = sm.SI(0.5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("p", "q", "y", "prob"), [(100, 0.999, 0.02, 0.7), (90, 0.7, 0.02, 0.3), (70, 0.5, 1e-4, 0.01)]
)
def test_the_error_covers_the_train(p, q, y, prob):
    short, train = (
        solvers.passage_time(sm.DAR(p, q, y), sm.SI(prob), "chain:3", method=method)
        for method in ("extrapolation", "tensor-train")
    )
    assert abs(short.mean / train.mean - 1) <= short.error <= 1e-6
    assert short.sd == pytest.approx(train.sd, rel=1e-6)


def test_a_reference_mean_leaves_the_rest_for_later():
    time = solvers.passage_time(sm.DAR(600, 0.95, 2e-5), HALF)
    assert (time.method, time.mean) == ("extrapolation", pytest.approx(1320576.9, rel=1e-6))
    assert "solver" not in vars(time._law) and "sd" not in vars(time)
    assert pickle.loads(pickle.dumps(time)).sd == time.sd


@pytest.mark.slow
def test_the_law_is_still_solved_on_demand():
    time = solvers.passage_time(sm.DAR(160, 0.9, 0.01), sm.SI(0.95))
    assert time.method == "extrapolation"
    assert time.survival(np.arange(60_000)).sum() == pytest.approx(time.mean, rel=time.error)


@pytest.mark.slow
@pytest.mark.parametrize(("q", "y"), [(0.999, 3e-6), (0.6, 1e-9)])
def test_a_million_steps_match_the_formula_for_certain_infection(q, y):
    p = 10**6
    time = solvers.passage_time(sm.DAR(p, q, y), sm.SI(1))
    with mpmath.workdps(40):
        size = p * (1 - mpmath.mpf(q)) / q
        a = size * y
        alive = mpmath.rf(size - a, p) / mpmath.rf(size, p)
        exact = (size - 1 - (size + p - 1) * alive) / (a - 1) + alive / ((1 - q) * y)
    assert abs(time.mean / float(exact) - 1) <= time.error <= 1e-6


def test_past_the_train_the_law_says_so():
    time = solvers.passage_time(sm.DAR(50_000, 0.95, 1e-7), HALF)
    size = 50_000 * 0.05 / 0.95
    assert time.survival(99) == pytest.approx(float(mpmath.hyp2f1(-99, size * 1e-7, size, 0.5)))
    for ask in (lambda: time.survival(1e8), lambda: time.quantile(0.5)):
        with pytest.raises(sm.LimitError, match="Take a smaller p"):
            ask()


def test_a_mean_prints_even_if_its_sd_is_out_of_reach():
    time = solvers.passage_time(sm.DAR(10**6, 0.999, 0.0044), HALF)
    assert [note.code for note in time.to_dict()["notes"]] == ["sd-out-of-reach"]
    assert np.isnan(time.to_dict()["sd"]) and "The sd could not" in repr(time)
    with pytest.raises(sm.LimitError):
        _ = time.sd


@pytest.mark.slow
def test_the_train_takes_over_from_an_extrapolation_that_does_not_settle(monkeypatch):
    monkeypatch.setattr(Extrapolation, "_estimates", lambda *_: np.array([[1, 1], [2, 2]]))
    monkeypatch.setattr(Extrapolation, "_solve", lambda *_: None)
    assert solvers.passage_time(sm.DAR(200, 0.9, 0.01), sm.SI(1)).method == "tensor-train"


@pytest.mark.parametrize(
    ("ask", "message"),
    [
        (lambda: sm.DAR(10**6 + 1, 0.9, 0.1), "1,?000,?000"),
        (lambda: solvers.passage_time(sm.DAR(10**6, 0.999, 1e-3), HALF), "10 minutes"),
        (lambda: solvers.passage_time(sm.DAR(10**5, 0.9, 1e-7), HALF, "triangle"), "10 minutes"),
        (lambda: simulate.passage_time(sm.DAR(10_001, 0.9, 0.1), HALF), "10,000 for simulations"),
        (
            lambda: solvers.passage_time(
                sm.DAR(300, 0.9, 0.1), HALF, "triangle", method="extrapolation"
            ),
            "one link or a chain",
        ),
    ],
)
def test_limits_are_refused(ask, message):
    with pytest.raises(sm.SmoulderError, match=message):
        ask()


def test_the_first_steps_keep_their_digits_on_a_link_that_is_almost_always_present():
    p, q, y = 400, 0.99, 1 - 1e-12
    with mpmath.workdps(200):
        size = p * (1 - mpmath.mpf(q)) / q
        exact = -mpmath.log(mpmath.hyp2f1(-p, size * y, size, 0.5))
    assert first_pressures(sm.DAR(p, q, y), 0.5).sum() == pytest.approx(float(exact), rel=1e-13)


@pytest.mark.slow
def test_a_late_peak_is_the_one_that_the_train_finds():
    short, train = (
        solvers.p_max(0.95, 4e-5, sm.SI(0.8), method=method) for method in ("auto", "tensor-train")
    )
    assert (short.method, short.p_max, short.tied) == ("extrapolation", train.p_max, [])
    assert np.nanmax(short.means) == pytest.approx(np.nanmax(train.means), rel=short.error)


@pytest.mark.slow
def test_a_very_flat_peak_prints_its_ties_as_a_range():
    found = solvers.p_max(0.95, 1e-9, HALF)
    first, last = found.tied[0], found.tied[-1]
    assert sorted([*found.tied, found.p_max]) == list(range(first, last + 1))
    assert first < estimated_p_max(0.95, 1e-9, 0.5) < last < 1.1 * first
    assert repr(found).count(f"{first} to {last}") == 2 and len(repr(found)) < 400
