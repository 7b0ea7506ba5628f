import math

import networkx as nx
import numpy as np
import pytest
import sympy
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import integrate, special, stats

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.solvers.bursts.chain import GapChain
from smoulder.solvers.bursts.means import link_variance

PAPER = sm.PowerLaw(1.5, 1, 1000)
TIMES = np.array([0, 1e-9, 0.1, 1, 5, 20, 100, 1e4, 1e300])


@pytest.mark.parametrize(
    ("rule", "graph", "exact"),
    [
        (sm.SI(0.1), "link", stats.expon(scale=20)),
        (sm.SI(1e-9), "link", stats.expon(scale=2e9)),
        (sm.Steps(1), "link", stats.expon(scale=2)),
        (sm.Steps(50), "link", stats.gamma(50, scale=2)),
        (sm.Steps(2), "chain:3", stats.gamma(6, scale=2)),
    ],
)
def test_poisson_contacts(rule, graph, exact):
    time = solvers.passage_time(sm.Renewal(sm.Exponential(2)), rule, graph)
    assert (time.mean, time.sd) == pytest.approx((exact.mean(), exact.std()), rel=1e-12)
    assert time.survival(TIMES) == pytest.approx(exact.sf(TIMES), abs=1e-9)
    assert time.pdf(TIMES) == pytest.approx(exact.pdf(TIMES), abs=1e-9)
    assert time.quantile([0.01, 0.99]) == pytest.approx(exact.ppf([0.01, 0.99]), rel=1e-7)


@pytest.mark.parametrize("sd", [0.01, 2, 1000])
def test_gamma_gaps_against_incomplete_gamma_functions(sd):
    def excess(count, t):
        shape, x = count / sd**2, t / sd**2
        return count * special.gammaincc(shape + 1, x) - t * special.gammaincc(shape, x)

    t = np.array([1e-6, 0.5, 2, 2.99, 3, 40, 1e6])
    time = solvers.passage_time(sm.Renewal(sm.Gamma(1, sd)), sm.Steps(3))
    assert time.survival(t) == pytest.approx(excess(3, t) - excess(2, t), abs=1e-7)


@pytest.mark.parametrize("memory", [-0.3, 0.6])
def test_two_steps_with_memory_against_a_double_integral(memory):
    law = sm.Lognormal(1, 1)
    rho, width = math.log1p(memory) / math.log(2), math.sqrt(math.log(2))

    def within(t):
        def inner(wait, z):
            score = (math.log(t - wait) + width**2 / 2) / width
            return special.ndtr((score - rho * z) / math.sqrt(1 - rho**2)) * math.exp(-z * z / 2)

        def gap(z):
            return min(math.exp(width * z - width**2 / 2), t)

        return integrate.dblquad(inner, -8, 8, 0, gap, epsabs=1e-7)[0] / math.sqrt(2 * math.pi)

    time = solvers.passage_time(sm.Bursts(law, memory), sm.Steps(2))
    assert time.survival([1, 4]) == pytest.approx([1 - within(1), 1 - within(4)], abs=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("rule", [sm.SI(0.3), sm.Steps(4)])
@pytest.mark.parametrize("link", [sm.Bursts(PAPER, 0.3), sm.Bursts(sm.Weibull(1, 0.7), -0.5)])
def test_the_law_has_the_moments_found_apart(link, rule):
    time = solvers.passage_time(link, rule)
    t = link.gaps.mean * np.geomspace(1e-7, 1e4, 3001)
    survival = time.survival(t)
    assert (np.diff(survival) <= 0).all()
    assert integrate.simpson(t * survival, x=np.log(t)) == pytest.approx(time.mean, rel=1e-5)
    square = integrate.simpson(2 * t * t * survival, x=np.log(t))
    assert square == pytest.approx(time.mean**2 + time.sd**2, rel=1e-4)


@pytest.mark.parametrize("rule", [sm.SI(0.01), sm.Steps(7)])
def test_the_chain_without_memory_has_the_renewal_variance(rule):
    found = GapChain(PAPER, 1e-12, order=3).variance(rule)
    assert found == pytest.approx(link_variance(PAPER, rule), rel=1e-7)


def test_a_sample_with_ties_and_memory_matches_simulation():
    model = sm.Bursts(sm.Empirical([0, 0, 1, 1, 2, 3, 5, 20]), 0.3), sm.SI(0.4)
    time, found = solvers.passage_time(*model), simulate.passage_time(*model, runs=400_000, rng=1)
    assert abs(time.mean - found.mean) < 4 * found.stderr
    t = [0.5, 3.5, 17.5]
    assert time.survival(t) == pytest.approx(found.survival(t), abs=0.003)


@settings(max_examples=5)
@given(st.floats(1e-6, 1e6), st.floats(0, 0.5))
def test_times_scale_with_the_unit(unit, memory):
    memory = round(memory, 3)
    plain, scaled = (
        solvers.passage_time(sm.Bursts(sm.Gamma(u, 2 * u), memory), sm.SI(0.3)) for u in (1, unit)
    )
    assert (scaled.mean, scaled.sd) == pytest.approx((unit * plain.mean, unit * plain.sd), 1e-8)
    assert scaled.survival(3 * unit) == pytest.approx(plain.survival(3), abs=1e-6)


def test_only_a_single_path_is_solved():
    link, graph = sm.Bursts(PAPER, 0.2), nx.lollipop_graph(4, 3)
    one = solvers.passage_time(link, sm.Steps(2)).mean
    assert solvers.passage_time(link, sm.Steps(2), graph, source=6, target=3).mean == 3 * one
    for other, end in (graph, 0), ("parallel:2", 0), ("triangle", 0):
        with pytest.raises(sm.InputError, match=r"simulate\.passage_time"):
            solvers.passage_time(link, sm.Steps(2), other, source=1, target=end)


def test_swapping_fixes_only_eqs_5_and_11():
    swap, copula = sm.Bursts(PAPER, 0.2, "swap"), sm.Bursts(PAPER, 0.2)
    time = solvers.passage_time(swap, sm.Steps(2))
    assert time.mean == solvers.passage_time(copula, sm.Steps(2)).mean
    assert math.isnan(time.sd) and "joint law" in time.note
    assert solvers.passage_time(swap, sm.SI(1)).survival(1) == pytest.approx(1 - 1 / PAPER.mean)
    for refused in (
        lambda: time.survival(1),
        lambda: solvers.passage_time(swap, sm.SI(0.1)),
        lambda: solvers.growth_rate(swap, sm.Steps(2), 4),
    ):
        with pytest.raises(sm.InputError, match="joint law"):
            refused()


def test_infinite_times_have_reasons():
    heavy = solvers.passage_time(sm.Bursts(sm.PowerLaw(2.5)), sm.Steps(1))
    assert heavy.mean == math.inf and "variance" in heavy.note
    assert heavy.quantile(0.9) == pytest.approx((2 / 0.3) ** 2)
    never = solvers.passage_time(sm.Bursts(PAPER, 0.1), sm.SI(0))
    assert never.mean == math.inf and "prob = 0" in never.note


def test_symbols_give_formulas_or_a_reason():
    m, eta = sympy.symbols("M eta")
    law = sm.Gamma(1, 2)
    assert solvers.passage_time(sm.Bursts(law, m), sm.Steps(2)).mean.subs(m, 0.25) == 4.5
    assert solvers.passage_time(sm.Renewal(law), sm.SI(eta)).mean.subs(eta, 0.5) == 3.5
    for model in (sm.Bursts(law, m), sm.SI(0.5)), (sm.Bursts(law, 0.2), sm.SI(eta)):
        with pytest.raises(sm.InputError, match="prob-mean"):
            solvers.passage_time(*model)
    with pytest.raises(sm.InputError, match="symbol"):
        solvers.growth_rate(sm.Renewal(law), sm.SI(eta), 4)
