import math
from fractions import Fraction

import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

import smoulder as sm


def transition(link):
    """Eq. 2, entry by entry."""
    p, size = link.p, 2**link.p
    weights = link.weights or [1 / p] * p
    matrix = np.zeros((size, size))
    for state in range(size):
        past = [int(bit) for bit in f"{state:0{p}b}"]
        present = link.q * np.dot(np.array(weights, float), past) + (1 - link.q) * link.y
        matrix[state, size // 2 + state // 2], matrix[state, state // 2] = present, 1 - present
    return matrix


@given(
    p=st.integers(1, 6),
    q=st.floats(0, 1),
    y=st.floats(0, 1).filter(lambda y: y == 0 or y > 1e-100),
    weights=st.sampled_from([None, "exponential:1.5"]),
)
def test_the_stationary_law_sums_to_one_and_is_kept_by_a_step(p, q, y, weights):
    link = sm.DAR(p, q, y, weights)
    law = link.stationary_law()
    assert law.sum() == pytest.approx(1, abs=1e-14)
    assert law @ transition(link) == pytest.approx(law, abs=1e-14)


@pytest.mark.parametrize(("q", "y"), [(0.8, 0.3), (1 - 1e-7, 1e-7)])
def test_relaxation_at_large_p_agrees_with_elimination_at_small(q, y):
    """Lags of weight 0 change nothing, so the newest states keep their law, entry by entry."""
    short = sm.DAR(3, q, y, [5, 2, 1]).stationary_law()
    long = sm.DAR(11, q, y, [5, 2, 1] + [0] * 8).stationary_law()
    assert long.reshape(8, -1).sum(1) == pytest.approx(short, rel=1e-11, abs=0)


def test_rationals_give_the_same_law_exactly():
    exact = sm.DAR(3, Fraction(4, 5), Fraction(3, 10), [3, 2, 1]).stationary_law()
    assert sum(exact) == 1
    numeric = sm.DAR(3, 0.8, 0.3, [3, 2, 1]).stationary_law()
    assert [float(entry) for entry in exact] == pytest.approx(numeric, rel=1e-13)


@pytest.mark.parametrize("weights", [None, [4, 0, 1, 2]])
def test_autocorrelation_matches_powers_of_the_transition_matrix(weights):
    link = sm.DAR(4, 0.8, 0.3, weights)
    present = np.arange(16) >= 8
    together = [
        (link.stationary_law() * present) @ np.linalg.matrix_power(transition(link), k) @ present
        for k in range(12)
    ]
    expected = (np.array(together) - 0.09) / 0.21
    assert link.autocorrelation(range(12)) == pytest.approx(expected, rel=1e-12)
    exact = sm.DAR(4, Fraction(4, 5), Fraction(3, 10), weights).autocorrelation(range(12))
    assert [float(value) for value in exact] == pytest.approx(expected, rel=1e-12)


def test_the_symbolic_autocorrelation_is_equation_b5():
    q, y = sympy.symbols("q y")
    for value in sm.DAR(3, q, y).autocorrelation([1, 2, 3]):
        assert sympy.simplify(value - 1 / (3 * (1 / q - 1) + 1)) == 0


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((0, 0.5, 0.5), "p = 0"),
        ((1.5, 0.5, 0.5), "whole number"),
        ((10**9, 0.5, 0.5), "limit"),
        ((2, 1.2, 0.5), "q = 1.2"),
        ((2, 0.5, math.nan), "y = nan"),
        ((2, "0.5", 0.5), "not a real number"),
        ((2, 0.5, 0.5, [1, 2, 3]), "each of 2 lags"),
        ((2, 0.5, 0.5, [1, -1]), "0 or more"),
        ((2, 0.5, 0.5, [0, 0]), "all 0"),
        ((2, 0.5, 0.5, "exponentail:2"), "exponential:S"),
    ],
)
def test_bad_links_are_refused(arguments, words):
    with pytest.raises(sm.InputError, match=words):
        sm.DAR(*arguments)
