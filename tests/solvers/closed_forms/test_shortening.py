"""Series, substitution, the largest formulas, and those that hold at every p."""

import runpy
from fractions import Fraction

import pytest
import sympy

import smoulder as sm
from smoulder import solvers
from smoulder.solvers.dar.p_max.peak_law import estimated_p_max

q, y, lam = sympy.symbols("q y lam")
R = sympy.Rational


def exported(formula, folder):
    formula.write(folder / "f.py")
    return runpy.run_path(str(folder / "f.py"))[formula.name.replace("-", "_")]


@pytest.fixture(scope="module")
def triangle():
    return solvers.formula("passage", p=2, graph="triangle")


@pytest.mark.slow
@pytest.mark.parametrize("p", [1, 2, 3, 4])
def test_the_formulas_for_every_p_agree_with_the_matrices(p):
    whole = solvers.formula("passage", p=p)
    weak = solvers.formula("passage-weak-memory").subs(p=p)
    assert sympy.cancel(whole.series("q", 1).expression - weak) == 0
    certain = solvers.formula("passage-certain", p=p).expression
    assert sympy.cancel(whole.subs(lam=1) - certain) == 0


@pytest.mark.parametrize("p", [4, 1000])
def test_certain_infection_has_its_limit_where_it_is_zero_over_zero(tmp_path, p):
    formula = solvers.formula("passage-certain")
    solved = solvers.passage_time(sm.DAR(p, 0.5, 1 / p), sm.SI(1)).mean
    value = formula.with_values({"q": "1/2", "y": f"1/{p}", "p": p}).expression
    assert float(value) == pytest.approx(solved, rel=1e-6)
    assert exported(formula, tmp_path)(0.5, 1 / p, p) == pytest.approx(float(value), rel=1e-9)


def test_the_sparse_law_is_the_one_that_starts_the_search(tmp_path):
    law = exported(solvers.formula("p-max-sparse"), tmp_path)
    for point in [(0.95, 0.001, 0.5), (0.3, 1e-6, 0.02)]:
        assert law(*point) == pytest.approx(estimated_p_max(*point), rel=1e-9)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "options", "symbol", "about"),
    [
        ("passage", {"p": 3}, "y", 0),
        ("passage", {"p": 2}, "q", 1),
        ("passage", {"p": 2}, "lam", R(1, 3)),
        ("passage-sd", {"p": 2}, "y", 0),
        ("passage-sd", {"p": 1}, "q", 1),
        ("passage-weak-memory", {}, "y", 0),
        ("passage-certain", {}, "y", 0),
        ("phase", {}, "y", 0),
    ],
)
def test_a_series_leaves_out_only_higher_powers(name, options, symbol, about):
    whole = solvers.formula(name, **options)
    series = whole.series(symbol, 1, about=about)
    point = {"q": R(7, 10), "y": R(1, 5), "lam": R(2, 5), "p": 6}
    left = []
    for step in (R(1, 10**5), R(1, 10**6)):
        point[symbol] = about - step if about == 1 else about + step
        values = [f.subs(**{k: point[k] for k in f.symbols}).evalf(60) for f in (whole, series)]
        left.append(values[0] - values[1])
    assert float(left[0] / left[1]) == pytest.approx(100, rel=0.01)


@pytest.mark.slow
def test_a_sparse_series_starts_at_one_over_y_and_is_factored_and_exported(triangle, tmp_path):
    series = triangle.series("y", 0)
    sizes = [series.expression.coeff(y, power) for power in (-1, 0)]
    assert series.expression == sizes[0] / y + sizes[1] and sizes[0] == sympy.factor(sizes[0])
    solved = solvers.passage_time(sm.DAR(2, 0.9, 1e-5), sm.SI(0.4), "triangle").mean
    assert exported(series, tmp_path)(0.9, 1e-5, 0.4) == pytest.approx(solved, rel=1e-9)
    assert [note.code for note in series.notes] == ["truncated-series"]


@pytest.mark.slow
@pytest.mark.parametrize(
    "point", [(0.9, 0.1, 0.5), (1 - 1e-12, 1e-9, 1e-6), (1e-300, 1e-200, 1.0), (0.0, 1.0, 0.5)]
)
def test_the_triangle_keeps_its_digits(triangle, tmp_path, point):
    strength, density, prob = map(Fraction, point)
    exact = float(solvers.passage_time(sm.DAR(2, strength, density), sm.SI(prob), "triangle").mean)
    assert exported(triangle, tmp_path)(*point) == pytest.approx(exact, rel=1e-11)
    values = dict(zip(["q", "y", "lam"], point, strict=True))
    assert float(triangle.subs(**values)) == pytest.approx(exact, rel=1e-14)


@pytest.mark.slow
def test_the_triangles_polynomial_changes_sign_on_the_numeric_boundary(tmp_path):
    formula = solvers.formula("phase", graph="triangle")
    polynomial = exported(formula, tmp_path)
    for density, prob in [(0.5, 0.3), (0.02, 0.9), (0.9, 0.05)]:
        (root,) = solvers.phase_boundary(sm.SI(prob), "triangle", y=density).q
        below, above = polynomial([root * (1 - 1e-6), root * (1 + 1e-6)], density, prob)
        exact = formula.subs(q=root * (1 - 1e-6), y=density, lam=prob)
        assert below < 0 < above and below == pytest.approx(float(exact), rel=1e-9)


def test_a_long_formula_prints_its_size(triangle):
    assert "2,112 terms" in repr(triangle) and len(repr(triangle)) < 400
    assert triangle._repr_latex_() is None
    assert str(solvers.formula("passage").expression) in repr(solvers.formula("passage"))
