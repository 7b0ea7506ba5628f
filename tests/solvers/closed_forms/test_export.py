"""Every exported function against mpmath at many digits, over its whole domain."""

import functools
import runpy
import warnings

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st

from smoulder import solvers


def powers(low, high):
    return st.floats(low, high).map(lambda exponent: 10.0**exponent)


def near(value):
    return st.builds(
        lambda sign, gap: value + sign * gap, st.sampled_from([-1, 1]), powers(-15, -1)
    )


CHANCE = st.one_of(powers(-15, -0.01), powers(-15, -0.01).map(lambda gap: 1 - gap))
SIGNED = st.one_of(CHANCE, CHANCE.map(lambda value: -value))
DOMAINS = dict.fromkeys(["q", "y", "lam", "eta", "beta"], CHANCE)
DOMAINS |= dict.fromkeys(["M", "M1", "M2", "M3", "gam"], SIGNED)
DOMAINS |= dict.fromkeys(["k", "excess", "nodes"], powers(-12, 6).map(lambda more: 2 + more))
DOMAINS |= dict.fromkeys(["delta", "delta0", "delta1"], st.floats(0.01, 3))
DOMAINS |= {
    "p": powers(0, 6).map(lambda p: float(round(p))),
    "L": st.integers(1, 10_000).map(float),
    "alpha": st.one_of(st.floats(0.01, 0.99), st.floats(1.01, 1.99), near(1), near(2), near(3)),
    "n": st.sampled_from([1.0, 2.0, 3.0]),
    "tau_min": powers(-6, 0),
    "tau_max": powers(-10, 9).map(lambda more: 1 + more),
    "tau_c": powers(-2, 9),
}
RATES = {"eta": powers(-9, 2), "tau": powers(-0.3, 1), "sigma": powers(-0.3, 3)}
CASES = [(name, ()) for name in solvers.formulas()] + [
    ("passage", (("p", 3),)),
    ("passage", (("graph", "triangle"),)),
    ("threshold-dar", (("p", 2),)),
    ("passage-sd", (("p", 2),)),
    ("autocorrelation", (("p", 3), ("lag", 9))),
]


@pytest.fixture(scope="module")
def exported(tmp_path_factory):
    @functools.cache
    def load(name, options=()):
        formula, path = (
            solvers.formula(name, **dict(options)),
            tmp_path_factory.mktemp("f") / "f.py",
        )
        formula.write(path)
        exact = sympy.lambdify(list(formula.symbols.values()), formula.expression, "mpmath")
        return runpy.run_path(str(path))[name.replace("-", "_")], exact, list(formula.symbols)

    return load


@pytest.mark.slow
@pytest.mark.parametrize(("name", "options"), CASES)
@given(data=st.data())
def test_an_export_is_good_to_nine_digits(exported, name, options, data):
    function, exact, names = exported(name, options)
    domains = DOMAINS | (RATES if name.startswith("rates") else {})
    if name.split("-")[0] in ("transmissibility", "r0", "threshold"):
        domains |= {"gam": CHANCE if name.endswith("dar") else powers(-9, 6)}
    point = {n: data.draw(domains.get(n, powers(-6, 6)), n) for n in names}
    with mpmath.workdps(500 if name == "rates-gamma" else 150):
        try:
            value = exact(*map(mpmath.mpf, point.values()))
        except ZeroDivisionError:
            return
        expected = np.array(value.tolist() if isinstance(value, mpmath.matrix) else value, complex)
    if expected.imag.any():
        return
    expected = expected.real
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert function(**point) == pytest.approx(expected, rel=1e-9, abs=1e-300)


def test_rates_far_out_in_a_tail(exported):
    rates = exported("rates-gamma")[0]
    assert rates(eta=40, sigma=1, tau=1)[:, 1] == pytest.approx([1, 1, 1], rel=1e-9)
    # The last gap must be about 40 long, where the hazard is near 1/scale − (shape − 1)/40.
    assert rates(eta=40, sigma=0.1, tau=1)[0, 1] == pytest.approx(100 - 99 / 40, rel=1e-3)


@pytest.mark.parametrize("alpha", [1 - 1e-16, 1])
def test_a_removable_singularity_gives_its_limit(exported, alpha):
    moment = exported("bounded-power-law-moment")[0]
    assert moment(alpha=alpha, n=1, tau_min=1, tau_max=50) == pytest.approx(
        49 / np.log(50), rel=1e-9
    )


def test_where_there_is_no_value_it_says_so(exported):
    with pytest.warns(UserWarning, match="no value"):
        means = exported("passage")[0]([0.5, 1, np.nan], 0.5, 0.5)
    assert means[0] == 5 and means[1] == np.inf and np.isnan(means[2])


def test_a_matrix_takes_arrays(exported):
    rates, windows = exported("rates-exponential")[0], np.array([[0.5], [2.0]])
    table = rates(eta=windows, tau=[1, 2, 3])
    assert table.shape == (4, 3, 2, 3) and np.array_equal(table[..., 1, 2], rates(eta=2, tau=3))


def test_symbols_and_substitution_by_name():
    formula = solvers.formula("percolation-window")
    assert sympy.diff(formula.expression, formula.symbols["tau"]) == formula.subs(tau=1) != 0
    assert formula.subs(tau=3, excess=2) == 3 * sympy.log(2)
    with pytest.raises(ValueError, match="Valid: excess, tau"):
        formula.subs(sigma=1)
