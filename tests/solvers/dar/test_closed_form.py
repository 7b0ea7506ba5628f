import itertools
from fractions import Fraction

import numpy as np
import pytest
import sympy

import smoulder as sm
from smoulder import solvers

q, y, lam = sympy.symbols("q y lam")
POINT = {q: sympy.Rational(9, 10), y: sympy.Rational(1, 10), lam: sympy.Rational(1, 2)}


def test_one_link_at_p_one_is_the_known_formula():
    expected = (1 - q + lam * q * (1 - y)) / (lam * y * (1 - q))
    assert sympy.cancel(solvers.passage_time(sm.DAR(1, q, y), sm.SI(lam)).mean - expected) == 0


@pytest.mark.parametrize(
    ("graph", "p"), [("link", 2), ("link", 4), ("chain:4", 2), ("triangle", 1), ("parallel:3", 1)]
)
def test_formulas_match_the_numeric_solver(graph, p):
    formula = solvers.passage_time(sm.DAR(p, q, y), sm.SI(lam), graph).mean
    numeric = solvers.passage_time(sm.DAR(p, 0.9, 0.1), sm.SI(0.5), graph).mean
    assert formula.is_rational_function()
    assert float(formula.subs(POINT)) == pytest.approx(numeric, rel=1e-11)


def test_floats_and_expressions_may_stand_beside_symbols():
    epsilon = sympy.Symbol("epsilon", positive=True)
    mixed = solvers.passage_time(sm.DAR(2, 1 - epsilon, 0.1), sm.SI(sympy.sqrt(2) / 2)).mean
    numeric = solvers.passage_time(sm.DAR(2, 0.75, 0.1), sm.SI(2**0.5 / 2)).mean
    assert float(mixed.subs(epsilon, 0.25)) == pytest.approx(numeric, rel=1e-12)


def test_rationals_give_a_rational():
    link = sm.DAR(2, Fraction(9, 10), Fraction(1, 10))
    mean = solvers.passage_time(link, sm.SI(Fraction(1, 2)), "triangle").mean
    assert mean.is_Rational and float(mean) == pytest.approx(79.695057634, rel=1e-10)


def test_the_papers_dual_state_tensor_gives_the_same_triangle():
    """Eqs. 3, 6 and I1 as printed, on all 4³ dual states, with 'link 2 or link 3' as the end."""
    dual = np.array(solvers.formula("dual-transition").expression.subs(POINT), float)
    waiting = np.zeros((4, 4))
    waiting[:2, :2] = np.array(solvers.formula("transition").expression.subs(POINT), float)
    infected = dual.copy()
    infected[3] = [0, 0, 0, 1]
    states = [s for s in itertools.product(range(4), repeat=3) if 3 not in s[1:]]
    matrix = [
        [
            infected[a, d] * (infected if a == 3 else waiting)[b, e] * infected[c, f]
            for d, e, f in states
        ]
        for a, b, c in states
    ]
    times = np.linalg.solve(np.eye(len(states)) - matrix, np.ones(len(states)))
    start = [np.prod([(0.9, 0.1, 0, 0)[k] for k in state]) for state in states]
    mean = solvers.passage_time(sm.DAR(1, q, y), sm.SI(lam), "triangle").mean.subs(POINT)
    assert float(mean) == pytest.approx(start @ times, rel=1e-12)


def test_parallel_links_have_the_kronecker_power_of_phi():
    phi = solvers.formula("phi", p=2).expression
    matrix = solvers.tensor_equations(sm.DAR(2, q, y), sm.SI(lam), "parallel:2").matrix
    assert (matrix - sympy.kronecker_product(phi, phi)).expand().is_zero_matrix


@pytest.mark.slow
def test_the_written_equations_solve_to_the_mean():
    system = solvers.tensor_equations(sm.DAR(2, q, y), sm.SI(lam), "triangle")
    matrix, start = (np.array(m.xreplace(POINT), float) for m in (system.matrix, system.start))
    times = np.linalg.solve(np.eye(32) - matrix, np.ones(32))
    assert start.ravel() @ times == pytest.approx(79.695057634, rel=1e-10)
    assert list(system.to_frame().infected.unique()) == [(0, 1), (0,)]


@pytest.mark.parametrize(
    ("graph", "p"), [("link", 6), ("triangle", 3), ("parallel:3", 2), ("parallel:5", 1)]
)
def test_large_formulas_are_refused(graph, p):
    with pytest.raises(sm.LimitError, match="limit for formulas"):
        solvers.passage_time(sm.DAR(p, q, y), sm.SI(lam), graph)


def test_a_formula_has_no_numeric_law():
    with pytest.raises(sm.InputError, match="is a symbol"):
        solvers.passage_time(sm.DAR(1, q, y), sm.SI(lam)).quantile(0.5)
