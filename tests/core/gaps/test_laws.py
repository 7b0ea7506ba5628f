import math
import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import integrate, stats

import smoulder as sm
from smoulder.gaps.sampling import fill

FAMILIES = [sm.Gamma, sm.Weibull, sm.Lognormal]
OTHERS = [
    sm.Exponential(3),
    sm.PowerLaw(1.5, 1, 1000),
    sm.PowerLaw(3, 0.1, 1000),
    sm.PowerLaw(2, 2, max=50),
    sm.PowerLaw(-2, 1, 5, 30),
    sm.PowerLaw(1.5, 1, 1e13),
    sm.PowerLaw(100),
    sm.PowerLaw(2.5),
    sm.SciPyLaw(stats.invgauss(2.0)),
    sm.SciPyLaw(stats.uniform(1, 2)),
    sm.SciPyLaw(stats.lomax(2.5)),
    sm.SciPyLaw(stats.fisk(3.5)),
    sm.SciPyLaw(stats.triang(0.3)),
    sm.SciPyLaw(stats.halfnorm()),
    sm.SciPyLaw(stats.foldnorm(2, loc=1)),
]
LAWS = [f(2, 2 * spread) for f in FAMILIES for spread in (0.01, 0.5, 3, 30, 1000)] + OTHERS
LEVELS = np.array([1e-5, 1e-4, 1e-3, 0.01, 0.1, 0.3, 0.5, 0.7, 0.9, 0.99, 0.999, 0.9999, 0.99999])


def counts_fit(draws, points, survival):
    found = (draws[:, None] > points).sum(0)
    law = stats.binom(draws.size, survival)
    return np.minimum(law.cdf(found), law.sf(found - 1)).min() > 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("law", [*LAWS, sm.Empirical([0, 1, 1, 2.5, 40])], ids=str)
def test_gaps_and_residuals_follow_their_laws_into_the_tails(law):
    points = np.maximum(law.quantile(LEVELS), 1e-290)
    assert counts_fit(law.sample(400_000, rng=1), points, law.survival(points))
    residuals = np.empty(400_000)
    fill(law.sampler, 2, True, residuals)
    pilot = np.empty(400_000)
    fill(law.sampler, 3, True, pilot)
    points = np.quantile(pilot, LEVELS)
    assert counts_fit(residuals, points, np.minimum(law.excess(points) / law.mean, 1))


@pytest.mark.parametrize("law", LAWS, ids=str)
def test_quantiles_invert_both_tails(law):
    points = law.quantile(LEVELS)
    kept = points > 1e-290
    assert law.cdf(points[kept]) == pytest.approx(LEVELS[kept], rel=1e-7)
    assert law.survival(points[kept]) == pytest.approx(1 - LEVELS[kept], rel=1e-7)
    assert pickle.loads(pickle.dumps(law)).mean == law.mean


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("spread", [0.01, 0.7, 30, 1000])
def test_mean_and_sd_are_as_asked(family, spread):
    law = family(3, 3 * spread)
    assert law.moment(1) == pytest.approx(3, rel=1e-12)
    assert law.moment(2) == pytest.approx(9 * (1 + spread**2), rel=1e-11)


@pytest.mark.slow
@pytest.mark.parametrize("law", [f(2, sd) for f in FAMILIES for sd in (1, 3)] + OTHERS[:5], ids=str)
def test_summaries_match_integrals_of_the_density(law):
    edges = np.log(law.quantile([1e-15, 1e-6, 0.01, 0.5, 0.99, 1 - 1e-6]))
    edges = [*edges, math.log(min(law.support[1], 1e9))]

    def average(f):
        def integrand(y):
            t = math.exp(y)
            return f(t) * law.pdf(t) * t if law.pdf(t) else 0.0

        return integrate.quad(integrand, edges[0], edges[-1], points=edges[1:-1], limit=200)[0]

    assert average(lambda t: t) == pytest.approx(law.mean, rel=1e-7)
    assert average(lambda t: (t - law.mean) ** 2) == pytest.approx(law.sd**2, rel=1e-7)
    assert average(lambda t: ((t - law.mean) / law.sd) ** 3) == pytest.approx(law.skewness, 1e-6)
    assert average(lambda t: -math.log(law.pdf(t))) == pytest.approx(law.entropy, abs=1e-6)
    assert average(lambda t: math.exp(-0.3 * t)) == pytest.approx(law.laplace(0.3), rel=1e-7)


def test_power_law_matches_incomplete_gamma_functions():
    law = sm.PowerLaw(2.1, 2, 500)

    def upper(order, x):
        return mpmath.gammainc(order - 1.1, x) / mpmath.gammainc(-1.1, 2 / 500)

    for t in 2.5, 700, 1e5:
        assert law.survival(t) == pytest.approx(float(upper(0, t / 500)), rel=1e-12, abs=0)
        excess = 500 * upper(1, t / 500) - t * upper(0, t / 500)
        assert law.excess(t) == pytest.approx(float(excess), rel=1e-10, abs=0)
    for s in 1e-4, 1, 40:
        exact = (1 + 500 * s) ** 1.1 * upper(0, 2 / 500 + 2 * s)
        assert law.laplace(s) == pytest.approx(float(exact), rel=1e-11, abs=0)


def test_heavy_tails_have_infinite_moments():
    for law in sm.PowerLaw(2.5), sm.SciPyLaw(stats.pareto(1.5)):
        assert (law.mean, law.sd, law.moment(3)) == (pytest.approx(3), math.inf, math.inf)
        assert math.isnan(law.skewness)
        assert law.excess(1e6) == pytest.approx(2e-3, rel=1e-9)
    assert sm.PowerLaw(5.5).skewness == pytest.approx(stats.pareto(4.5).stats("s"))
    assert sm.PowerLaw(5.5, 2).entropy == pytest.approx(stats.pareto(4.5, scale=2).entropy())
    assert sm.SciPyLaw(stats.fisk(3.5)).moment(4) == math.inf


@given(st.sampled_from(FAMILIES), st.floats(0.01, 1000), st.floats(1e-6, 1e6))
def test_survival_falls_and_scales_with_the_unit(family, spread, unit):
    t = np.concatenate([[-1, 0], np.geomspace(1e-9, 1e9, 50), [math.inf]])
    values = family(1, spread).survival(t)
    assert (values[0], values[-1]) == (1, 0) and (np.diff(values) <= 0).all()
    assert family(unit, spread * unit).survival(t * unit) == pytest.approx(values, abs=1e-9)


def test_empirical_law():
    law = sm.Empirical([8, 1, 2, 1])
    assert law.quantile([0, 0.5, 0.51, 0.75, 0.76, 1]).tolist() == [1, 1, 2, 2, 8, 8]
    assert law.excess([0, 1.5, 9]).tolist() == [3, 1.75, 0]
    assert law.laplace(1) == pytest.approx(np.exp(-law.samples).mean())
    assert law.skewness == pytest.approx(stats.skew(law.samples))
    with pytest.raises(sm.InputError, match="no density"):
        law.pdf(1)


@pytest.mark.parametrize(
    "text",
    ["1\n2.5\n4\n", "\ufeffgap (s)\r\n1\r\n\r\n2.5\r\n4", "# note\n1, 2.5, 4\n", "1;\n2.5;\n4;"],
)
def test_files_of_gaps(tmp_path, text):
    (tmp_path / "gaps").write_text(text, encoding="utf-8")
    assert sm.Empirical.from_file(tmp_path / "gaps").samples.tolist() == [1, 2.5, 4]


@pytest.mark.parametrize(
    "text",
    ["1\n2,5\n4\n", "1\n-2\n", "1\nNA\n", "1\n1 2\n", "gap\nabout 2\n1\n", "gap\n#VALUE!\n1\n"],
)
def test_a_bad_line_is_named(tmp_path, text):
    (tmp_path / "gaps").write_text(text)
    with pytest.raises(sm.InputError, match="Line 2"):
        sm.Empirical.from_file(tmp_path / "gaps")


@pytest.mark.parametrize(
    ("build", "words"),
    [
        (lambda: sm.Gamma(1, 0), "sd = 0"),
        (lambda: sm.Weibull(1, 1e9), "past the limits"),
        (lambda: sm.Exponential(math.nan), "finite"),
        (lambda: sm.PowerLaw(1), "no finite total"),
        (lambda: sm.PowerLaw(2, 5, max=3), "above min"),
        (lambda: sm.Empirical([1, -1]), "-1"),
        (lambda: sm.Empirical([0, 0]), "Every gap"),
        (lambda: sm.SciPyLaw(stats.norm()), "negative"),
        (lambda: sm.SciPyLaw(stats.poisson(3)), "continuous"),
        (lambda: sm.SciPyLaw(stats.gamma(-1)), "invalid"),
        (lambda: sm.Renewal(sm.PowerLaw(1.5)), "no finite mean"),
        (lambda: sm.Bursts(sm.PowerLaw(2.5), 0.1), "only memory 0"),
        (lambda: sm.Bursts(sm.Exponential(1), -0.7), "between -0.644934 and 1"),
        (lambda: sm.Bursts(sm.Exponential(1), 1), "out of reach"),
        (lambda: sm.Bursts(sm.Exponential(1), 0.1, "swop"), "Did you mean 'swap'"),
    ],
)
def test_bad_input(build, words):
    with pytest.raises(sm.InputError, match=words):
        build()


@pytest.mark.parametrize(
    ("law", "power"),
    [
        (stats.invweibull(0.8), 0.8),
        (stats.invweibull(1.7), 1.7),
        (stats.invweibull(2.2), 2.2),
        (stats.invweibull(2.5), 2.5),
        (stats.invweibull(3), 3),
        (stats.invweibull(3.05), 3.05),
        (stats.fisk(2.9), 2.9),
        (stats.burr12(2, 1.4), 2.8),
        (stats.loglaplace(2.5), 2.5),
        (stats.gengamma(2, -1.3), 2.6),
        (stats.lognorm(4), math.inf),
        (stats.weibull_min(0.1), math.inf),
    ],
)
def test_a_scipy_moment_is_finite_only_below_the_power_of_the_tail(law, power):
    gaps = sm.SciPyLaw(law)
    assert [math.isfinite(gaps.moment(n)) for n in (1, 2, 3)] == [n < power for n in (1, 2, 3)]
    if power > 1:
        time = sm.solvers.passage_time(sm.Renewal(law), sm.SI(0.5))
        assert (time.mean < math.inf, time.sd < math.inf) == (power > 2, power > 3)
