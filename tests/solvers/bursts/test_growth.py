import math
import pickle

import mpmath
import networkx as nx
import numpy as np
import pytest
from scipy import integrate, optimize, special, stats

import smoulder as sm
from smoulder import solvers

TWO, TENTH = sm.Steps(2), sm.SI(0.1)


def to_last_digit(text):
    return pytest.approx(float(text), abs=10.0 ** -len(text.partition(".")[2]))


@pytest.mark.parametrize(
    ("alpha", "memory", "rule", "rate", "mean"),
    [
        (1.5, 0, TWO, "0.0135836333", "287.841054"),
        (1.5, 0, TENTH, "0.00484005876", "516.638697"),
        (1.5, 0.2, TWO, "0.01005", "385.817653"),
        (1.5, 0.2, TENTH, "0.004247", "642.0"),
        (1.5, 0.35, TWO, "0.00859", "459.300101"),
        (1.5, 0.35, TENTH, "0.003834", "781.0"),
        (3, 0, TWO, "0.375215119", "5.17845041"),
        (3, 0, TENTH, "0.101017528", "21.092858"),
        (3, 0.2, TWO, "0.3574", "6.05625"),
        (3, 0.2, TENTH, "0.09909", "22.3"),
        (3, 0.35, TWO, "0.3504", "6.7145997"),
        (3, 0.35, TENTH, "0.09784", "23.68"),
    ],
)
def test_values_computed_separately(alpha, memory, rule, rate, mean):
    link = sm.Bursts(sm.PowerLaw(alpha, 1, 1000), memory)
    growth = solvers.growth_rate(link, rule, 4)
    assert growth.rate == to_last_digit(rate) and growth.error < 1e-7
    assert (
        growth.relative_rate
        == growth.rate / solvers.growth_rate(sm.Bursts(link.gaps), rule, 4).rate
    )
    assert solvers.passage_time(link, rule).mean == to_last_digit(mean)


@pytest.mark.parametrize("sd", [0.01, 3, 1000])
@pytest.mark.parametrize("degree", [3, 500])
def test_gamma_gaps_against_their_exact_transform_and_survival(sd, degree):
    growth = solvers.growth_rate(sm.Renewal(sm.Gamma(1, sd)), TWO, degree)

    def surplus(s):
        lost = -math.expm1(-math.log1p(s * sd**2) / sd**2)
        return (degree - 1) * lost / s * (1 - lost) - 1

    def power(y):
        t, x = math.exp(y), math.exp(y) / sd**2
        excess = [
            n * special.gammaincc(n / sd**2 + 1, x) - t * special.gammaincc(n / sd**2, x)
            for n in (1, 2)
        ]
        return t * (excess[1] - excess[0]) ** (degree - 1)

    assert growth.rate == pytest.approx(optimize.brentq(surplus, 1e-9, 1e4, xtol=1e-20), rel=1e-9)
    exact = integrate.quad(power, -25, 20, points=[-0.1, 0, 0.1, 0.7], epsrel=1e-10, limit=300)[0]
    assert growth.shortest_mean == pytest.approx(exact, rel=1e-7)
    assert growth.shortest_mean_error < 1e-7


def test_infinite_variance_still_grows():
    link = sm.Renewal(sm.PowerLaw(2.5))

    def surplus(s):
        transform = 1.5 * mpmath.expint(2.5, s)
        return 3 * (1 - transform) / (3 * s) * transform - 1

    rate = float(mpmath.findroot(surplus, 0.2))
    assert solvers.growth_rate(link, TWO, 4).rate == pytest.approx(rate, rel=1e-9)
    assert solvers.growth_rate(sm.Renewal(stats.pareto(1.5)), TWO, 4).rate == pytest.approx(rate)
    # P(r > t) is 1 − t/3 up to t = 1, and then 2/(3√t).
    exact = 3 / 4 * (1 - (2 / 3) ** 4) + 2 * (2 / 3) ** 3
    assert solvers.growth_rate(link, sm.SI(1), 4).shortest_mean == pytest.approx(exact, rel=1e-7)
    endless = solvers.growth_rate(link, TWO, 3)
    assert endless.shortest_mean == math.inf and "infinite mean" in endless.note


def test_periodic_contacts():
    growth = solvers.growth_rate(sm.Renewal(sm.Empirical([2])), sm.Steps(3), 5)
    assert growth.shortest_mean == pytest.approx(4 + 2 / 5, rel=1e-7)


def test_memory_against_a_plain_grid_of_scores():
    law, z = sm.Lognormal(1, 1), np.arange(-9, 9, 0.05)
    rho, gaps = math.log(0.7) / math.log(2), np.exp(math.sqrt(math.log(2)) * z) / math.sqrt(2)
    kernel = 0.05 * stats.norm.pdf(z, rho * z[:, None], math.sqrt(1 - rho**2))
    a = solvers.growth_rate(sm.Bursts(law, -0.3), TENTH, 6).rate
    rest = np.linalg.solve(np.eye(z.size) - 0.9 * kernel * np.exp(-a * gaps), np.full(z.size, 0.1))
    assert 5 * (0.05 * stats.norm.pdf(z) * -np.expm1(-a * gaps) / a) @ rest == pytest.approx(
        1, 1e-7
    )


def test_memory_fades_when_contacts_almost_never_infect():
    model = sm.Bursts(sm.Gamma(1, 2), 0.5), sm.SI(1e-14)
    growth = solvers.growth_rate(*model, 4)
    assert growth.relative_rate == pytest.approx(1, rel=1e-8)
    assert growth.shortest_mean == pytest.approx(1e14 / 3, rel=1e-5)
    assert solvers.passage_time(*model).sd == pytest.approx(1e14, rel=1e-7)


def test_degree_laws_and_graphs():
    link, degrees = sm.Renewal(sm.Exponential(2)), sm.PoissonDegrees(3)
    growth = solvers.growth_rate(link, TENTH, degrees, method="numeric")
    assert growth.rate == pytest.approx(2 * 0.1 / 2, rel=1e-8)
    onward = np.arange(1, 60)
    exact = stats.poisson.pmf(onward, 3) @ (20 / onward) / -math.expm1(-3)
    assert growth.shortest_mean == pytest.approx(exact, rel=1e-7)
    assert solvers.growth_rate(link, TWO, nx.complete_graph(6)).rate == pytest.approx(0.5)
    assert pickle.loads(pickle.dumps(growth)).to_dict() == growth.to_dict()


def test_the_asymptote_is_the_whole_curve_for_poisson_contacts():
    growth = solvers.growth_rate(sm.Renewal(sm.Exponential(1)), sm.SI(1), 4)
    t, curve = growth.plot().lines[0].get_data()
    assert curve == pytest.approx(2 * np.exp(2 * t) - 1, rel=1e-6)


@pytest.mark.parametrize(
    ("rule", "degree", "words"),
    [
        (TWO, 2, "3 or more"),
        (TWO, 1, "3 or more"),
        (TWO, sm.PoissonDegrees(0.9), "0.9 further"),
        (sm.SI(0), 4, "prob = 0"),
    ],
)
def test_no_growth_has_a_reason(rule, degree, words):
    growth = solvers.growth_rate(sm.Bursts(sm.Gamma(1, 2), 0.1), rule, degree)
    assert math.isnan(growth.rate) and words in growth.note and words in repr(growth)


def test_bad_input():
    link = sm.Renewal(sm.Gamma(1, 2))
    with pytest.raises(sm.InputError, match="Bursts with SI or Steps"):
        solvers.growth_rate(sm.DAR(1, 0.5, 0.5), TWO, 4)
    with pytest.raises(sm.InputError, match="whole number"):
        solvers.growth_rate(link, TWO, 3.5)
    with pytest.raises(sm.InputError, match="only for exponential"):
        solvers.growth_rate(link, TWO, 4, method="closed-form")
