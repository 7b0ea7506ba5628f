import runpy

import pytest
import sympy

import smoulder as sm
from smoulder import solvers
from smoulder.solvers.bursts.formulas import FORMULAS

PRINTED = {
    "one-step-mean": "(mu + sigma**2/mu)/2",
    "two-step-mean": "3*mu/2 + (1/2 + M)*sigma**2/mu",
    "steps-mean": "(mu + sigma**2/mu)/2 + 3*mu + sigma**2/mu*(M1 + M2 + M3)",
    "prob-mean-geometric": "(1/2 + (1-eta)/eta)*mu"
    " + (1/2 + M*(1-eta)/(1 - gam*(1-eta)))*sigma**2/mu",
    "relative-growth": "(r_min + g0*(k-1)**-delta)/(r_min + (g0 + g1*M)*(k-1)**-delta)",
    "relative-growth-broad": "g0/(g0 + g1*M)",
    "relative-growth-narrow": "1 - g1*M/r_min*(k-1)**-delta",
    "relative-growth-prob": "(epsilon + g0*(k-1)**-delta0)"
    "/(epsilon + (g0 + g1*M)*(k-1)**-(delta0 + delta1*M))",
    "relative-growth-prob-broad": "g0/(g0 + g1*M)*(k-1)**(delta1*M)",
}


def value(name, **values):
    return float(solvers.formula(name).expression.subs(values))


@pytest.mark.parametrize("name", PRINTED)
def test_the_printed_equations(name):
    assert sympy.simplify(solvers.formula(name).expression - sympy.sympify(PRINTED[name])) == 0


def test_eqs_27_and_28_for_any_correlations():
    memories = [0.3, -0.1, 0.05]
    given = {"mu": 2, "sigma": 3, "M1": 0.3, "M2": -0.1, "M3": 0.05}
    eq27 = [13 / 4 + 2 * failed + 4.5 * sum(memories[:failed]) for failed in range(300)]
    eq28 = sum(0.2 * 0.8**failed * mean for failed, mean in enumerate(eq27))
    assert value("prob-mean", eta=0.2, **given) == pytest.approx(eq28)
    assert value("steps-mean-geometric", mu=2, sigma=3, M=0.3, gam=0, L=5) == pytest.approx(12.6)
    for name, other in ("steps-mean", {"L": 5}), ("prob-mean", {"eta": sympy.Rational(1, 5)}):
        given = {"mu": 2, "sigma": 3, **other}
        general = solvers.formula(name, steps=None).expression.subs(given)
        found = general.replace(sympy.Function("M"), lambda j: sympy.Rational(1, 2) ** j).doit()
        assert float(found) == pytest.approx(value(f"{name}-geometric", M=0.5, gam=0.5, **given))


@pytest.mark.slow
def test_growth_rates_match_the_numeric_solver():
    def rate(law, rule):
        return solvers.growth_rate(sm.Renewal(law), rule, 7, method="numeric").rate

    given, poisson = {"mu": 2, "k": 7}, sm.Exponential(2)
    assert value("growth-poisson", eta=0.3, **given) == pytest.approx(rate(poisson, sm.SI(0.3)))
    assert value("growth-poisson-steps", L=3, **given) == pytest.approx(rate(poisson, sm.Steps(3)))
    erlang = rate(sm.Gamma(2, 2**0.5), sm.SI(0.3))
    assert value("growth-erlang", eta=0.3, **given) == pytest.approx(erlang)


@pytest.mark.slow
@pytest.mark.parametrize("alpha", [1, 1.5, 3])
def test_exported_moments_match_the_law(tmp_path, alpha):
    def exported(name):
        solvers.formula(name).write(tmp_path / "f.py")
        return runpy.run_path(tmp_path / "f.py")[name.replace("-", "_")]

    cut = exported("power-law-moment")(alpha=alpha, n=2, tau_c=500, tau_min=2)
    assert cut == pytest.approx(sm.PowerLaw(alpha, 2, 500).moment(2), rel=1e-10)
    bounded = value("bounded-power-law-moment", alpha=alpha, n=2, tau_max=50, tau_min=2)
    assert bounded == pytest.approx(sm.PowerLaw(alpha, 2, max=50).moment(2), rel=1e-10)


@pytest.mark.slow
@pytest.mark.parametrize("name", FORMULAS)
def test_each_reads_back_and_exports(name, tmp_path):
    formula = solvers.formula(name)
    assert sympy.sympify(str(formula.expression)) == formula.expression
    formula.write(tmp_path / "f.py")
    point = {
        s.name: 3.5 if s.name in ("k", "tau_max") else 0.3 for s in formula.expression.free_symbols
    }
    function = runpy.run_path(tmp_path / "f.py")[name.replace("-", "_")]
    assert function(**point) == pytest.approx(float(formula.expression.subs(point)))
