import threading

import numba
import numpy as np
import pytest
from scipy import stats

from smoulder._runtime import streams as _random
from smoulder._runtime.threads import run_all


@numba.njit
def draws(sampler, size, *arguments):
    stream = _random.new_stream(7, 0)
    return np.array([sampler(stream, *arguments) for _ in range(size)])


@pytest.mark.parametrize(
    ("name", "arguments", "law"),
    [
        ("normal", (), stats.norm()),
        ("gamma", (0.25,), stats.gamma(0.25)),
        ("gamma", (1e4,), stats.gamma(1e4)),
        ("geometric", (1e-9,), stats.geom(1e-9)),
        ("geometric", (0.6,), stats.geom(0.6)),
        ("binomial", (20, 0.9), stats.binom(20, 0.9)),
        ("binomial", (1000, 0.035), stats.binom(1000, 0.035)),
        ("binomial", (10**9, 0.7), stats.binom(10**9, 0.7)),
    ],
)
def test_samplers_follow_their_laws(name, arguments, law):
    sample = draws(getattr(_random, name), 200_000, *arguments)
    points = law.ppf([1e-3, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999])
    expected = law.cdf(points)
    found = (sample[:, None] <= points).mean(0)
    assert (abs(found - expected) <= 4.5 * np.sqrt(expected * (1 - expected) / sample.size)).all()


def test_the_first_draws_of_successive_runs_are_uniform_and_uncorrelated():
    first_draw = numba.njit(lambda run: _random.uniform(_random.new_stream(1, run)))
    first = np.array([first_draw(run) for run in range(20_000)])
    assert stats.kstest(first, "uniform").pvalue > 1e-4
    assert abs(np.corrcoef(first[1:], first[:-1])[0, 1]) < 4.5 / np.sqrt(first.size)


def test_every_run_is_taken_once():
    visits = np.zeros(10_001, int)

    def work(first, last, halt):
        visits[first:last] += 1

    run_all(work, visits.size)
    assert (visits == 1).all()


def test_runs_that_take_a_while_go_side_by_side(monkeypatch):
    monkeypatch.setattr("smoulder._runtime.threads.cores", lambda: 3)
    meeting, met = threading.Barrier(3, timeout=30), []
    run_all(lambda first, last, halt: met.append(meeting.wait()), 3)
    assert sorted(met) == [0, 1, 2]


def test_a_failure_in_a_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        run_all(lambda first, last, halt: 1 / 0, 10)
