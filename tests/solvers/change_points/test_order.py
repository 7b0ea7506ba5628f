import math
from itertools import product

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import smoulder as sm
from smoulder import solvers
from smoulder.validation.topics.change_points.enumeration import plain_evidence


def test_evidence_by_hand():
    # Order 0: 2! 2! / 5!. Order 1: ½ for the first token, 1/6 after a, and ½ after b.
    fit = solvers.markov_order("aabb", max_order=1)
    assert np.exp(fit.log_stationary) == pytest.approx([1 / 30, 1 / 24])
    assert fit.posterior == pytest.approx([4 / 9, 5 / 9])
    assert fit.order == 1


def test_evidence_is_a_probability_over_sequences():
    mixed = [s for s in product((0, 1), repeat=6) if len(set(s)) == 2]
    total = sum(np.exp(solvers.markov_order(s, max_order=2).log_stationary) for s in mixed)
    constant = [2**-n / (6 - n + 1) for n in range(3)]
    assert total + 2 * np.array(constant) == pytest.approx(1)


@given(st.lists(st.integers(0, 4), min_size=1, max_size=40))
def test_evidence_is_that_of_counting_whatever_the_labels(sequence):
    fit = solvers.markov_order([("x", -token) for token in sequence], max_order=4)
    counted = [plain_evidence(sequence, n, 0, len(sequence)) for n in range(5)]
    assert fit.log_stationary == pytest.approx(counted, abs=1e-9)
    assert fit.posterior.sum() == pytest.approx(1)


def test_kinds_of_sequence_agree():
    tokens = [0, 1, 1, 2, 0, 1, 2, 2]
    pairs = np.array([[0, 1], [1, 2], [0, 2]])[tokens]
    flipped = [(t, *(pair if t % 2 else pair[::-1])) for t, pair in enumerate(pairs)]
    expected = solvers.markov_order(tokens).log_stationary
    with_nan = [float("nan") if token == 1 else token for token in tokens]
    for same in (np.array(tokens), pd.Series(tokens), iter(tokens), pairs, with_nan):
        assert solvers.markov_order(same).log_stationary == pytest.approx(expected)
    assert solvers.markov_order(sm.read_contacts(flipped)).log_stationary == pytest.approx(expected)


def test_a_high_order_that_wins_by_knowing_nothing_is_flagged():
    fit = solvers.markov_order(np.random.default_rng(0).integers(50, size=1000))
    assert fit.order > 0 and "no sign of memory" in fit.note
    assert "highest tried" in solvers.markov_order([0, 1] * 50, max_order=1).note


def test_degenerate_sequences():
    one = solvers.markov_order([7] * 50)
    assert (one.order, one.posterior.tolist()) == (0, [0.25] * 4) and "one distinct" in one.note
    short = solvers.markov_order([1, 2], max_order=5)
    assert short.log_stationary[2:] == pytest.approx(-math.log(4)) and "too short" in short.note


@pytest.mark.parametrize(
    ("sequence", "words"),
    [
        ([], "empty"),
        ([[1], [2]], "hashable"),
        (3, "neither"),
        ({1}, "neither"),
        ("no.dat", "No such"),
    ],
)
def test_bad_sequences(sequence, words):
    with pytest.raises(sm.InputError, match=words):
        solvers.markov_order(sequence)


def test_transitions_and_waiting_times():
    fit = solvers.markov_order(list("aabab"), max_order=2)
    table = fit.at_order(1).transitions().set_index(["memory", "token"])
    assert table.probability.to_dict() == {
        (("a",), "a"): 1 / 3,
        (("a",), "b"): 2 / 3,
        (("b",), "a"): 1,
    }
    assert set(fit.at_order(2).transitions().memory) == {("a", "a"), ("a", "b"), ("b", "a")}
    assert fit.waiting_times(rng=0).data[:3].tolist() == [1 / 3, 2 / 3, 0]
    waits = solvers.markov_order([0, 1] * 5000).at_order(0).waiting_times(rng=0)
    assert waits.model[:3].tolist() == pytest.approx([1 / 2, 1 / 4, 1 / 8], abs=0.01)
    assert len(fit.plot().lines[0].get_ydata()) == len(fit.to_frame()) == 3
