"""Numbers in place of symbols, and the conditions that a formula carries into a file."""

import pickle
import runpy

import numpy as np
import pytest
import sympy

import smoulder as sm
from smoulder import solvers
from smoulder.solvers.dar.p_max.peak_law import estimated_p_max

R = sympy.Rational


def certain_mean(p, q, y):
    """The sum of the survival function at λ = 1, in which nothing cancels."""
    steps = np.arange(p)
    silent = np.cumprod(1 - p * (1 - q) * y / (p * (1 - q) + q * steps))
    return 1 + silent[:-1].sum() + silent[-1] / ((1 - q) * y)


@pytest.mark.slow
@pytest.mark.parametrize(
    "point",
    [
        (90, 0.9, 0.1),
        (6, 0.6, 0.25),
        (10, 0.5, 0.1),
        (4, 0.5, 0.25),
        (4, R(1, 2), R(1, 4)),
        (7, 0, 0.25),
        (1000, 0, R(1, 4)),
        (1000, 0.5, 0.001),
    ],
)
def test_zero_over_zero_gives_its_limit_in_one_step_or_several(point):
    formula, (p, q, y) = solvers.formula("passage-certain"), point
    found = [
        formula.subs(p=p, q=q, y=y),
        formula.subs(y=y).subs("p", p).subs({formula.symbols["q"]: q}),
        formula.subs(p=p).subs([("q", q), ("y", y)]),
        formula.with_values({"p": p, "q": q, "y": y}).expression,
    ]
    expected = certain_mean(p, float(q), float(y))
    assert list(map(float, found)) == pytest.approx([expected] * 4, rel=1e-12)


@pytest.mark.parametrize(("q", "y", "lam"), [(1e-5, 1e-6, 1e-4), (1e-6, 1e-6, 1e-6)])
def test_the_sparse_law_keeps_its_digits(q, y, lam):
    law = solvers.formula("p-max-sparse")
    for found in law.subs(q=q, y=y, lam=lam), law.subs(q=q).subs({"y": y, "lam": lam}):
        assert float(found) == pytest.approx(estimated_p_max(q, y, lam), rel=1e-8)


def test_the_sparse_law_is_printed_in_parts_that_make_up_the_whole():
    law, known = solvers.formula("p-max-sparse"), {"q": 0.9, "y": 0.001, "lam": 0.3}
    whole, text = law.subs(**known), law.to_read()[0]
    for name, value in (line.split(" = ") for line in text.splitlines()):
        known[name] = sympy.sympify(value).subs(known)
    assert known["p_max"] == pytest.approx(whole) and repr(law).count("LambertW") == 1


@pytest.mark.slow
@pytest.mark.parametrize("name", solvers.formulas())
def test_every_formula_takes_floats_near_the_ends_of_their_range(name):
    formula = solvers.formula(name)
    usual = {"p": 4, "k": 5, "nodes": 9, "L": 3, "n": 2, "excess": 3.0, "tau_max": 40.0}
    usual |= {"q": 1 - 1e-9, "y": 1e-9, "lam": 1e-7, "eta": 1e-9, "gam": 1e-9, "alpha": 3 + 1e-12}
    point = {s: usual.get(s, 0.3 + 0.07 * k) for k, s in enumerate(formula.symbols)}
    long = {formula.symbols[s]: sympy.Float(value, 200) for s, value in point.items()}
    expected = np.array(formula.expression.subs(long).evalf(30), float)
    first, *rest = point
    steps = formula.subs(**{first: point[first]}).subs({formula.symbols[s]: point[s] for s in rest})
    for found in formula.subs(**point), steps:
        assert np.array(found, float) == pytest.approx(expected, rel=1e-9, abs=0)


def test_what_is_left_of_a_formula_is_an_ordinary_expression():
    formula = solvers.formula("passage", p=2)
    q, y, lam = sympy.symbols("q y lam")
    left, plain = formula.subs(lam=R(1, 2)), formula.expression.subs(lam, R(1, 2))
    assert left == plain and plain == left and hash(left) == hash(plain) and left - plain == 0
    assert str(left) == str(plain) and pickle.loads(pickle.dumps(left)) == plain
    assert left.subs(q, y) == plain.subs(q, y) and left.diff(q) == plain.diff(q)
    assert sympy.limit(left * y, y, 0) == sympy.limit(plain * y, y, 0)
    swapped = formula.subs(q=y, y=R(1, 3)).subs({y: R(1, 5), lam: 1})
    assert swapped == formula.subs(q=R(1, 5), y=R(1, 3), lam=1)


@pytest.mark.parametrize("suffix", ["tex", "py"])
def test_a_file_states_its_conditions(tmp_path, suffix):
    graph = [('a"""\\', "b\nc"), ("b\nc", "d")]
    formula = solvers.formula("passage", p=2, graph=graph, source="d", target='a"""\\')
    formula.with_values({"lam": "1/2"}).series("y", 0).write(path := tmp_path / f"f.{suffix}")
    if suffix == "py":
        text = runpy.run_path(str(path))["passage"].__doc__
    else:
        text, _, shown = path.read_text().partition("\n\\[\n")
        assert all(line[0] == "%" for line in text.splitlines()) and r"O\left(y\right)" in shown
    text = " ".join(text.replace("%", "").split())
    assert all(words in text for words in ("p = 2", "'d')", "lam = 1/2", "O(y)", "y is close to 0"))


def test_an_export_has_no_value_outside_the_model(tmp_path):
    solvers.formula("passage-certain").write(tmp_path / "f.py")
    mean = runpy.run_path(str(tmp_path / "f.py"))["passage_certain"]
    with pytest.warns(UserWarning, match="no value"):
        found = mean(q=[1.5, 0.5, 0.5, 0.6], y=[0.1, 0.1, -0.1, 0.25], p=[3, 0, 3, 6])
    assert np.isnan(found[:3]).all() and found[3] == pytest.approx(6.986905)


def test_a_series_claims_no_more_than_its_formula():
    weak, short = solvers.formula("passage-weak-memory"), solvers.formula("passage").series("y", 0)
    for formula, symbol, order, about in [
        (weak, "q", 3, 0),
        (weak, "q", 1, 1),
        (weak.with_values({"p": 2}).series("y"), "q", 2, 0),
        (short, "y", 1, 0),
        (solvers.formula("p-max-sparse"), "y", 0, 1),
        (solvers.formula("relative-growth-narrow"), "r_min", 1, 0),
    ]:
        with pytest.raises(sm.InputError, match="itself an approximation"):
            formula.series(symbol, order, about=about)
    assert weak.series("q", 0).subs(y=R(1, 2), lam=R(1, 2)) == 4
