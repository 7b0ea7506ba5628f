import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, optimize, stats

import smoulder as sm
from smoulder import solvers

GAMMA = sm.Renewal(sm.Gamma(1, 2))
POISSON = sm.Renewal(sm.Exponential(2))


@pytest.mark.parametrize(
    ("link", "rule", "degree", "values"),
    [
        (
            GAMMA,
            sm.SIR(0.3, 0.4),
            5,
            {
                "R0": 1.42056337,
                "final_size": 0.73080427,
                "growth_rate": 0.276286622,
                "threshold": 0.158884689,
                "transmissibility": 0.355140843,
            },
        ),
        (
            sm.DAR(2, 0.8, 0.05),
            sm.SIR(0.5, 0.1),
            12,
            {
                "R0": 1.1133154,
                "final_size": 0.23156601,
                "growth_rate": 0.0165302995,
                "probability": 0.16827573,
            },
        ),
        (
            sm.DAR(8, 0.8, 0.05),
            sm.SIR(0.5, 0.1),
            12,
            {
                "R0": 1.31673456,
                "final_size": 0.50401237,
                "growth_rate": 0.051351785,
                "probability": 0.39075269,
            },
        ),
    ],
)
def test_values_computed_separately(link, rule, degree, values):
    found = solvers.epidemic(link, rule, degree)
    assert {key: getattr(found, key) for key in values} == pytest.approx(values, rel=1e-6)


@pytest.mark.parametrize(
    "period",
    [3.0, sm.Gamma(3, 1), sm.Lognormal(30, 200), sm.Empirical([0, 1, 9.5]), stats.uniform(2, 3)],
)
def test_poisson_contacts_need_only_the_periods_transform(period):
    """At the rate r of infecting contacts, the discounted chance is r (1 − D̂(a + r)) / (a + r)."""
    rule = sm.SIR(0.6, period=period, latent=sm.Gamma(2, 1))

    def passed(rate, growth=0.0):
        s = rate + growth
        outlasts = math.exp(-3 * s) if period == 3.0 else rule.period.laplace(s)
        return rate * (1 - outlasts) / s

    found = solvers.epidemic(POISSON, rule, sm.PoissonDegrees(6))
    assert found.transmissibility == pytest.approx(passed(0.3), rel=1e-7)
    assert 6 * passed(found.threshold / 2) == pytest.approx(1, rel=1e-6)
    growth = found.growth_rate
    assert 6 * rule.latent.laplace(growth) * passed(0.3, growth) == pytest.approx(1, rel=1e-6)
    assert found.final_size == pytest.approx(-math.expm1(-found.R0 * found.final_size))
    assert (found.probability == pytest.approx(found.final_size)) == (period == 3.0)


def test_the_probability_is_that_of_a_branching_process():
    found, law = (
        solvers.epidemic(POISSON, sm.SIR(0.6, 0.25), sm.PoissonDegrees(6)),
        stats.expon(0, 4),
    )

    def dies_out(chance):
        return integrate.quad(
            lambda d: law.pdf(d) * np.exp(6 * np.expm1(-0.3 * d) * chance), 0, 200
        )[0]

    assert found.probability == pytest.approx(
        optimize.brentq(lambda x: 1 - dies_out(x) - x, 0.1, 1)
    )


@pytest.mark.parametrize(
    "gaps", [sm.Weibull(1, 3), sm.PowerLaw(2.5, 0.3), sm.Gamma(1, 0.1), sm.Empirical([0.1, 0.2, 3])]
)
def test_a_constant_rate_of_recovery_needs_only_the_gaps_transform(gaps):
    found, psi = solvers.epidemic(sm.Renewal(gaps), sm.SIR(0.3, 0.4), 6), gaps.laplace(0.4)
    exact = 0.3 * (1 - psi) / (0.4 * gaps.mean * (1 - 0.7 * psi))
    assert abs(found.transmissibility / exact - 1) < found.error < 1e-3


@pytest.mark.slow
def test_with_memory_recovery_only_shifts_the_growth_rate():
    link = sm.Bursts(sm.Gamma(1, 2), 0.3)
    plain = solvers.growth_rate(link, sm.SI(0.4), 5).rate
    assert solvers.epidemic(link, sm.SIR(0.4, 0.3), 5).growth_rate == pytest.approx(
        plain - 0.3, rel=1e-4
    )


@pytest.mark.slow
@given(
    st.integers(1, 2),
    st.floats(0, 0.95),
    st.floats(1e-4, 0.9),
    st.floats(0.01, 1),
    st.floats(1e-5, 1),
)
def test_the_dar_closed_forms(formulas, p, q, y, lam, gam):
    found, point = (
        solvers.epidemic(sm.DAR(p, q, y), sm.SIR(lam, gam), 30),
        {"q": q, "y": y, "gam": gam},
    )
    assert float(formulas["r0", p].subs(lam=lam, excess=29, **point)) == pytest.approx(
        found.R0, rel=1e-6
    )
    threshold = complex(formulas["threshold", p].subs(excess=29, **point))
    if math.isnan(found.threshold):
        assert not 0 < threshold.real < 1 and "no threshold" in found.note
    else:
        assert threshold == pytest.approx(found.threshold, rel=1e-6)


@pytest.fixture(scope="module")
def formulas():
    return {(n, p): solvers.formula(f"{n}-dar", p=p) for n in ("r0", "threshold") for p in (1, 2)}


@pytest.mark.parametrize(
    ("name", "link", "more"),
    [("exponential", POISSON, {"mu": 2}), ("gamma", GAMMA, {"mu": 1, "sigma": 2})],
)
def test_the_renewal_closed_forms(name, link, more):
    found, values = (
        solvers.epidemic(link, sm.SIR(0.3, 0.4), 5),
        {"lam": 0.3, "gam": 0.4, "excess": 4} | more,
    )
    for key in ("transmissibility", "R0", "threshold"):
        formula = solvers.formula(f"{key.lower()}-{name}")
        exact = formula.subs(**{symbol: values[symbol] for symbol in formula.symbols})
        assert float(exact) == pytest.approx(getattr(found, key), rel=1e-7)


@pytest.mark.parametrize(
    "period", [2.2, sm.Gamma(3, 4), sm.Empirical([0, 2.5, 6_000.5]), sm.Weibull(4_000, 2_000)]
)
def test_periods_on_dar_links_are_rounded_up(period):
    link, rule = (
        sm.DAR(3, 0.7, 0.3 if period in (2.2, sm.Gamma(3, 4)) else 2e-4),
        sm.SIR(0.8, period=period, latent=1.5),
    )
    steps = np.arange(1.0, 60_000)
    reaches = steps <= 3 if period == 2.2 else np.append(1, period.survival(steps[:-1]))
    passing = solvers.passage_time(link, sm.SI(0.8)).pmf(steps) * reaches
    found = solvers.epidemic(link, rule, 40)
    assert found.transmissibility == pytest.approx(passing.sum(), rel=1e-7)
    assert 39 * passing @ np.exp(-found.growth_rate * (steps + 2)) == pytest.approx(1, rel=1e-6)


def test_what_does_not_exist_is_explained():
    bursty = solvers.epidemic(sm.Renewal(sm.Gamma(1, 30)), sm.SIR(0.3, period=3), 5)
    assert (bursty.probability, bursty.final_size) == (0, 0) and math.isnan(bursty.growth_rate)
    assert (
        math.isnan(bursty.threshold)
        and "no threshold" in bursty.note
        and "no growth" in bursty.note
    )
    lasting = solvers.epidemic(GAMMA, sm.SIR(0.3, 0), 5)
    assert (lasting.threshold, lasting.final_size) == (0, 1) and "Nobody recovers" in lasting.note
    assert lasting.growth_rate == pytest.approx(solvers.growth_rate(GAMMA, sm.SI(0.3), 5).rate)


def test_growth_on_dar_links():
    growth = solvers.growth_rate(sm.DAR(3, 0, 0.2), sm.SI(0.5), 4)
    assert (growth.rate, growth.relative_rate) == pytest.approx((math.log(1.2), 1))
    assert growth.shortest_mean == pytest.approx(1 / (1 - 0.9**3))
    # Without memory the mean number infected is a geometric series.
    assert growth.asymptote(np.array([50.0])) == pytest.approx(1 + 2 * (1.2**50 - 1))
    link = sm.DAR(4, 0.9, 0.05)
    growth, steps = solvers.growth_rate(link, sm.SI(0.5), 4), np.arange(20_000)
    time = solvers.passage_time(link, sm.SI(0.5))
    assert 3 * time.pmf(steps) @ np.exp(-growth.rate * steps) == pytest.approx(1, rel=1e-8)
    assert growth.shortest_mean == pytest.approx(
        solvers.passage_time(link, sm.SI(0.5), "parallel:3").mean
    )


@pytest.mark.parametrize(
    ("ask", "words"),
    [
        (lambda: sm.SIR(0.3), "either gamma"),
        (lambda: sm.SIR(0.3, 0.1, period=2), "either gamma"),
        (lambda: sm.SIR(0.3, period=0), "above 0"),
        (lambda: solvers.epidemic(sm.DAR(1, 0.5, 0.5), sm.SIR(0.3, 2), 4), "from 0 to 1"),
        (lambda: solvers.epidemic(GAMMA, sm.SIS(0.3, 0.1), 4), "contacts.*replay"),
        (lambda: sm.simulate.epidemic(GAMMA, sm.SIS(0.3, 0.1), 4), "contacts.*replay"),
        (lambda: sm.simulate.outbreak(GAMMA, sm.SIS(0.3, 0.1), "link"), "contacts.*replay"),
        (lambda: sm.simulate.outbreak(GAMMA, sm.SIR(0.3, 0.1), "link"), "use epidemic"),
        (
            lambda: solvers.epidemic(sm.Bursts(sm.Gamma(1, 2), 0.2, "swap"), sm.SIR(1, 1), 4),
            "simulate",
        ),
    ],
)
def test_bad_input(ask, words):
    with pytest.raises(sm.InputError, match=words):
        ask()
