import runpy
from fractions import Fraction

import numpy as np
import pytest
import sympy

import smoulder as sm
from smoulder import solvers


@pytest.mark.slow
@pytest.mark.parametrize("name", solvers.formulas())
def test_every_formula_reads_back_and_exports_the_same_numbers(tmp_path, name):
    formula = solvers.formula(name)
    expression = sympy.sympify(str(formula.expression))
    symbols = sorted(expression.free_symbols, key=str)
    assert [str(s) for s in symbols] == sorted(map(str, formula.expression.free_symbols))
    formula.write(tmp_path / "f.tex")
    assert formula.latex in (tmp_path / "f.tex").read_text()
    formula.write(tmp_path / "f.py")
    assert "smoulder" not in (tmp_path / "f.py").read_text()
    function = runpy.run_path(str(tmp_path / "f.py"))[name.replace("-", "_")]
    large = {
        "p": 4.0,
        "k": 5.0,
        "nodes": 9.0,
        "excess": 3.0,
        "alpha": 2.5,
        "L": 3.0,
        "tau_max": 40.0,
    }
    values = {s: large.get(s.name, 0.3 + 0.05 * n) for n, s in enumerate(symbols)}
    expected = np.array(expression.subs(values).evalf(20), float)
    assert function(**{s.name: v for s, v in values.items()}) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("point", [(1 - 1e-7, 1e-7, 1e-5), (1 - 1e-9, 1 - 1e-9, 0.5)])
def test_the_exported_mean_keeps_its_digits_as_q_nears_one(tmp_path, point):
    solvers.formula("passage", p=3).write(tmp_path / "f.py")
    function = runpy.run_path(str(tmp_path / "f.py"))["passage"]
    q, y, lam = map(Fraction, point)
    exact = solvers.passage_time(sm.DAR(3, q, y), sm.SI(lam)).mean
    assert function(*point) == pytest.approx(float(exact), rel=1e-12)
    assert function([0.5, 0.9], 0.1, 0.5).shape == (2,)


def test_unknown_names_and_options_list_the_valid_ones():
    with pytest.raises(sm.InputError, match="Did you mean 'passage'"):
        solvers.formula("pasage")
    with pytest.raises(sm.InputError, match="Valid: p, graph"):
        solvers.formula("passage", steps=2)
