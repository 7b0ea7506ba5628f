import itertools
import json
from fractions import Fraction
from pathlib import Path

import mpmath
import numpy as np
import pytest
import sympy
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import smoulder as sm
from smoulder import solvers
from smoulder.gaps.named import parse_gaps
from smoulder.solvers.cascades.edge_states import empirical

KNOWN = json.loads(Path(__file__).with_name("known_values.json").read_text())["rates"]


def solve(gaps, window, states=4, **options):
    return solvers.edge_states(sm.Renewal(gaps), window=window, states=states, **options)


def rows(edges):
    return np.array([edges.E, edges.mu, edges.nu])


def apart(first, second):
    with mpmath.workdps(60):
        pairs = zip(np.ravel(first), np.ravel(second), strict=True)
        return max(abs(mpmath.mpf(a) - mpmath.mpf(b)) / (mpmath.mpf(b) or 1) for a, b in pairs)


@pytest.mark.parametrize("case", KNOWN, ids=lambda case: f"{case['gaps']}-{case['window']}")
def test_known_values(case):
    gaps = parse_gaps(case["gaps"])
    edges = solve(gaps, case["window"])
    if isinstance(gaps, sm.Gamma):
        known = [case["E"], case["mu"], case["nu"]]
        assert apart(rows(edges), known) < 1e-14
        assert apart(rows(solve(gaps, case["window"], digits=30)), known) < 1e-24
    else:
        for name in {"E", "mu", "nu"} & case.keys():
            assert getattr(edges, name) == pytest.approx(case[name], rel=5e-8, abs=6e-9)


def test_thirty_digits_by_inversion_leave_the_global_precision_alone():
    gaps, before = sm.Gamma(2.5, 4), mpmath.mp.prec
    inverted = solve(gaps, 3, digits=30, method="gaver-stehfest")
    assert mpmath.mp.prec == before
    assert apart(rows(inverted), rows(solve(gaps, 3, digits=40))) < 1e-30


def test_thirty_digits_of_a_lognormal_against_quadrature():
    edges = solve(sm.Lognormal(1, 2), 1, states=1, digits=30)
    with mpmath.workdps(36):
        v = mpmath.log(5)

        def survival(t):
            return mpmath.erfc((mpmath.log(t) + v / 2) / mpmath.sqrt(2 * v)) / 2

        direct = 2 * mpmath.quad(lambda t: survival(t) * survival(1 - t), [0, 1e-4, 0.01, 0.5])
    assert apart([edges.E[1]], [direct]) < 1e-30


def test_a_weibull_law_whose_sd_is_its_mean_is_exponential():
    found = solve(sm.Weibull(2, 2), 3, digits=30)
    assert apart(rows(found), rows(solve(sm.Exponential(2), 3, digits=32))) < 1e-30


@pytest.mark.parametrize(
    ("gaps", "window"),
    [
        (sm.Gamma(3, 0.3), 3),
        (sm.Gamma(3, 1.2), 0.03),
        (sm.Gamma(3, 3000), 300),
        (sm.Weibull(3, 3000), 0.03),
        (sm.Lognormal(3, 9), 300),
    ],
)
def test_the_time_domain_keeps_even_tiny_entries(gaps, window):
    expected = rows(solve(gaps, window))
    assert rows(solve(gaps, window, method="time-domain")) == pytest.approx(
        expected, rel=2e-8, abs=0
    )


def test_a_scipy_law_with_a_singular_density():
    found = solve(stats.gamma(0.25, scale=4), 1)
    assert rows(found) == pytest.approx(rows(solve(sm.Gamma(1, 2), 1)), rel=1e-8)


def test_inversion_of_a_power_law_far_from_its_kinks():
    gaps = sm.PowerLaw(2.5, 1, 1000)
    inverted = solve(gaps, 300, states=2, method="gaver-stehfest")
    assert rows(inverted) == pytest.approx(rows(solve(gaps, 300, states=2)), rel=2e-8)


@pytest.mark.parametrize(
    ("sample", "window"),
    [
        (["0", "20", "20", "40", "300"], "60"),
        ([".1", ".2", ".7"], ".5"),
        ([".3141592654", "1.1", "2.7182818285"], "2"),
    ],
)
def test_a_sample_against_every_sequence_of_gaps(sample, window):
    gaps, eta = [Fraction(gap) for gap in sample], Fraction(window)
    sums = [[sum(some) for some in itertools.product(gaps, repeat=j)] for j in range(6)]
    within = np.array([Fraction(sum(s <= eta for s in row), len(row)) for row in sums])
    short = np.array([Fraction(sum(max(eta - s, 0) for s in row), len(row)) for row in sums])
    mean = sum(gaps) / len(gaps)
    edges = solve(sm.Empirical(np.array(gaps, float)), float(eta))
    assert edges.E[1:] == pytest.approx((np.diff(short, 2) / mean).astype(float), rel=1e-9)
    assert edges.mu * edges.E == pytest.approx((-np.diff(within) / mean).astype(float), rel=1e-9)


@pytest.mark.parametrize(
    "gaps", [sm.PowerLaw(2.1, 1, 1000), sm.Weibull(1, 0.02), sm.Empirical([1, 2, 7])]
)
def test_auto_falls_back_where_forced_inversion_raises(gaps):
    edges = solve(gaps, 2, states=12)
    assert edges.method == "time-domain" and "time domain" in edges.note
    assert edges.E.min() >= 0 and edges.E.sum() == pytest.approx(1, abs=1e-9)
    assert rows(edges)[:, -1].tolist() == [0, 0, 0]
    with pytest.raises(sm.ToleranceError, match="Gaver–Stehfest"):
        solve(gaps, 2, method="gaver-stehfest")


def test_the_error_of_listed_sums_holds_without_long_doubles(monkeypatch):
    """Plain running sums of 60,000 equal chances drift to well past the stated error."""
    monkeypatch.setattr(np, "longdouble", np.float64)
    gaps = sm.Empirical(np.random.default_rng(0).uniform(0.01, 0.49, 60_000))
    known, values, errors = empirical.exact_entries(gaps, 1.0, np.ones((2, 2), bool))
    # Any two gaps fit in the window, so it never holds just one event.
    assert known[:, 1].all() and (np.abs(values[:, 1]) <= errors[:, 1]).all()
    assert errors[:, 1].max() < 1e-13


@pytest.mark.slow
def test_digits_that_cannot_be_had_are_refused():
    for gaps in sm.PowerLaw(2.1, 1, 1000), sm.Empirical([1, 2]):
        with pytest.raises(sm.ToleranceError, match="digits"):
            solve(gaps, 2, digits=30)


def test_entries_past_the_floats_are_named_and_can_be_had():
    assert "16 digits" in solve(sm.Gamma(1, 0.01), 1).note
    assert 0 < solve(sm.Gamma(1, 0.01), 1, digits=16).E[4] < mpmath.mpf("1e-3000")


@pytest.mark.slow
@given(st.floats(0.2, 1.2), st.floats(0.01, 3), st.floats(1e-6, 1e6))
def test_identities_at_any_unit_of_time(spread, window, unit):
    edges = solve(sm.Gamma(unit, spread * unit), window * unit, states=50)
    assert edges.E.sum() == pytest.approx(1, rel=1e-10)
    assert np.arange(51) @ edges.E == pytest.approx(window, rel=1e-9)
    assert edges.mu[:3] * unit == pytest.approx(solve(sm.Gamma(1, spread), window, 2).mu, rel=1e-9)


@pytest.mark.parametrize(("name", "sd"), [("rates-gamma", 4), ("rates-exponential", 2.5)])
def test_formulas_read_back_and_agree(name, sd):
    matrix = sympy.sympify(str(solvers.formula(name, states=2).expression))
    values = matrix.subs({"eta": 3.0, "tau": 2.5, "sigma": float(sd)}).evalf(20)
    assert (
        pytest.approx(rows(solve(sm.Gamma(2.5, sd), 3, 2)), rel=1e-11) == np.array(values, float).T
    )


def test_the_percolation_boundary():
    window = solvers.formula("percolation-window").expression
    exact = float(sympy.sympify(str(window)).subs({"tau": 2, "excess": 6}))
    assert solvers.percolation_boundary(sm.Exponential(2), 7).window == pytest.approx(exact, 1e-10)
    line = solvers.percolation_boundary("lognormal", "poisson:mean=3", sd=[0.1, 300], mean=3)
    for sd, eta in line.to_frame().to_numpy():
        assert solve(sm.Lognormal(3, sd), eta, 0).xi_E == pytest.approx(2 / 3, rel=1e-8)
    never = solvers.percolation_boundary("gamma:mean=1,sd=2", 2)
    assert never.window == np.inf and "no giant" in never.note


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: solve(sm.Gamma(1, 2), -1), "window = -1"),
        (lambda: solve(sm.Gamma(1, 2), None), "window is missing"),
        (lambda: solve(sm.Weibull(1, 2), 1, method="closed-form"), "closed form"),
        (lambda: solve(sm.Gamma(1, 2), 1, 10**6), "limit"),
        (lambda: solvers.edge_states(sm.Gamma(1, 2), window=1), "Renewal"),
        (lambda: solvers.edge_states(sm.Bursts(sm.Gamma(1, 2), 0.2), window=1), "independent"),
        (lambda: solvers.percolation_boundary("weibull", 3), "sd is missing"),
        (lambda: solvers.percolation_boundary(sm.PowerLaw(3), 3, sd=2), "vary only"),
    ],
)
def test_bad_input(call, words):
    with pytest.raises(sm.InputError, match=words):
        call()


def test_a_few_points_of_the_percolation_boundary_are_not_joined():
    from matplotlib.figure import Figure

    (line,) = solvers.percolation_boundary("gamma", 7, sd=[1, 4]).plot(Figure().subplots()).lines
    assert (line.get_marker(), line.get_linestyle()) == ("o", "None")
