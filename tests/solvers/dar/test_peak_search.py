import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smoulder as sm
from smoulder import solvers
from smoulder.questions.memory_length import conclude
from smoulder.solvers.dar.p_max import memory_length
from smoulder.solvers.dar.p_max.peak_law import estimated_p_max
from smoulder.solvers.dar.p_max.peak_search import bracket

HALF = sm.SI(0.5)


@pytest.mark.slow
def test_a_late_peak_is_found_from_few_lengths():
    found = solvers.p_max(0.95, 0.001, HALF)
    assert (found.p_max, found.tied, found.note) == (40, [], None)
    assert found.means[38:41] == pytest.approx([26244.359, 26244.452, 26244.424], abs=1e-3)
    assert list(found.p) == list(range(1, found.means.size + 1))
    assert np.isfinite(found.means).sum() <= 10 and 0 < found.error < 1e-6


@pytest.mark.slow
def test_the_limit_is_never_the_answer_past_24():
    found = solvers.p_max(0.95, 0.001, HALF, max_p=40)
    assert found.p_max is None and "still rising at p = 40" in found.note
    assert solvers.p_max(0.95, 0.001, HALF, max_p=41).p_max == 40


@pytest.mark.slow
@pytest.mark.parametrize("guess", [1, 45])
def test_the_first_guess_changes_no_answer(monkeypatch, guess):
    monkeypatch.setattr(memory_length, "estimated_p_max", lambda *_: guess)
    early = solvers.p_max(0.95, 0.01, HALF)
    assert (early.p_max, early.means.size) == (13, 16) and np.isfinite(early.means).all()
    assert solvers.p_max(0.95, 0.002, HALF).p_max == 29


@pytest.mark.slow
def test_a_tie_that_the_exact_solver_can_break_is_broken():
    """Here the means at p = 17 and 18 are closer than the train's error."""
    y = 0.005687982
    found = solvers.p_max(0.95, y, HALF)
    exact = [
        solvers.passage_time(sm.DAR(p, 0.95, y), HALF, method="reduction").mean for p in (17, 18)
    ]
    assert abs(exact[0] / exact[1] - 1) < 1e-10
    assert (found.p_max, found.tied) == (17 + np.argmax(exact), [])


@pytest.mark.slow
def test_a_graph_is_searched_past_24():
    found = solvers.p_max(0.95, 0.0005, HALF, "parallel:2")
    assert (found.p_max, found.tied) == (40, [])  # Two sparse links act like one twice as dense.


@given(
    peak=st.floats(2, 700),
    guess=st.integers(25, 600),
    error=st.sampled_from([0, 1e-6, 1e-3]),
    power=st.floats(0.5, 2),
)
def test_bracketing_agrees_with_solving_every_length(peak, guess, error, power):
    def mean_at(p):
        return 1e4 - (peak / p) ** power - (p / peak) ** power, error, None

    every = conclude(mean_at(np.arange(1, 601))[0], np.full(600, error), 2)
    means, errors = bracket(mean_at, [], guess, 600, 2)
    found = conclude(means, errors, 2)
    assert (found["p_max"], found["tied"]) == (every["p_max"], every["tied"])
    assert np.isfinite(means).sum() <= 45


@pytest.mark.slow
@pytest.mark.parametrize(("q", "y", "prob"), [(0.5, 1e-3, 0.5), (0.99, 2e-3, 0.8)])
def test_the_scaling_law_is_close(q, y, prob):
    found = solvers.p_max(q, y, sm.SI(prob))
    assert estimated_p_max(q, y, prob) == pytest.approx(found.p_max, rel=0.05)
