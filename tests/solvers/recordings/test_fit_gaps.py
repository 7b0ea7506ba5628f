import numpy as np
import pytest
from scipy import integrate

import smoulder as sm
from smoulder import simulate, solvers

LAWS = {
    "exponential": sm.Exponential(30),
    "gamma": sm.Gamma(10, 20),
    "weibull": sm.Weibull(10, 30),
    "lognormal": sm.Lognormal(10, 20),
    "powerlaw": sm.PowerLaw(1.5, min=1, cutoff=40),
}


def generate(law, links=3_000, duration=50, rng=1):
    return simulate.contacts(sm.Renewal(law), f"chain:{links}", duration=duration, rng=rng)


def assert_recovered(fit, law):
    for key, value in fit.parameters.items():
        error = 1e-3 if np.isnan(fit.stderr[key]) and key == "min" else fit.stderr[key]
        assert abs(value - getattr(law, key)) < 4 * error < 0.6 * value


@pytest.mark.slow
@pytest.mark.parametrize("name", LAWS)
def test_each_law_is_recovered_and_ranked_first_from_a_short_observation(name):
    fit = solvers.fit_gaps(generate(LAWS[name]))
    assert (fit.law, fit.verdict, len(fit.fits)) == (name, "consistent", 5)
    assert_recovered(fit, LAWS[name])
    assert fit.to_frame().bic.is_monotonic_increasing
    assert fit.to_frame().verdict.iloc[-1] in ("rough", "poor")
    assert solvers.passage_time(fit.link, sm.SI(1)).mean == pytest.approx(
        solvers.passage_time(sm.Renewal(LAWS[name]), sm.SI(1)).mean, rel=0.25
    )


@pytest.mark.parametrize("name", LAWS)
def test_the_likelihood_is_that_of_the_public_law(name):
    contacts = generate(LAWS["lognormal"], links=60)
    fit = solvers.fit_gaps(contacts, laws=name)
    law, total = fit.gaps, 0
    seen = integrate.quad(law.survival, 0, 50, points=[fit.parameters.get("min", 1)])[0]
    for *_, t in contacts.to_networkx().edges(data="times"):
        terms = [*law.pdf(np.diff(t) * (1 + 1e-12)), *law.survival([t[0], 50 - t[-1]]), 1 / seen]
        total += np.log(terms).sum()
    assert fit.log_likelihood == pytest.approx(total, abs=2e-3)
    assert fit.seen == pytest.approx(seen / law.mean, rel=1e-4)


@pytest.mark.slow
def test_errors_match_the_scatter():
    fits = [solvers.fit_gaps(generate(LAWS["gamma"], 400, rng=k), laws="gamma") for k in range(40)]
    for key in ("mean", "sd"):
        scores = [(f.parameters[key] - getattr(LAWS["gamma"], key)) / f.stderr[key] for f in fits]
        assert abs(np.mean(scores)) < 0.6
        assert np.std(scores) == pytest.approx(1, abs=0.4)


@pytest.mark.parametrize(
    ("name", "law"), [("gamma", sm.Gamma(5, 1)), ("powerlaw", sm.PowerLaw(2, 2.3, cutoff=20))]
)
def test_a_coarse_clock_does_not_bias_the_fit(name, law):
    exact = generate(law)
    stamped = exact.with_contacts(np.floor(exact.times), exact.first, exact.second, 0, 49)
    assert_recovered(solvers.fit_gaps(stamped, laws=name), law)


@pytest.mark.parametrize("law", [sm.Gamma(1, 12), sm.Gamma(7, 0.05)])
def test_coinciding_and_nearly_regular_events(law):
    assert_recovered(solvers.fit_gaps(generate(law), laws="gamma"), law)


def test_the_fit_scales_with_the_unit_of_time():
    contacts = generate(LAWS["weibull"], 300)
    scaled = contacts.with_contacts(
        contacts.times * 1e-7, contacts.first, contacts.second, 0, 50e-7
    )
    one, two = (solvers.fit_gaps(data, laws="weibull") for data in (contacts, scaled))
    assert two.gaps.sd == pytest.approx(one.gaps.sd * 1e-7, rel=1e-3)


def test_a_cutoff_beyond_the_observation_is_called_undetermined():
    fit = solvers.fit_gaps(generate(sm.PowerLaw(3, min=1), 500), laws="powerlaw")
    assert "do not determine its cutoff" in fit.note
    assert abs(fit.gaps.alpha - 3) < 4 * fit.stderr["alpha"]


@pytest.mark.parametrize(
    ("times", "laws", "words"),
    [
        (range(5), "gamma", "at least 10"),
        (range(50), "gamma", "three distinct"),
        (range(50), "gama", "Did you mean"),
        (range(50), [], "empty"),
    ],
)
def test_bad_input(times, laws, words):
    with pytest.raises(sm.InputError, match=words):
        solvers.fit_gaps([(t, "a", "b") for t in times], laws=laws)


@pytest.mark.slow
def test_the_hospitals_gaps_are_far_from_poisson(real_data):
    fit = solvers.fit_gaps(real_data / "detailed_list_of_contacts_Hospital.dat", merge="auto")
    assert (fit.merge, list(fit.fits)[-1], fit.fits["exponential"].verdict) == (
        20,
        "exponential",
        "poor",
    )
    assert "extrapolations" in fit.note


def test_a_law_that_fits_as_well_with_another_mean_is_named():
    link, named = sm.Renewal(sm.Weibull(mean=1, sd=2)), 0
    for seed in range(8):
        contacts = simulate.contacts(link, "chain:12", duration=8, rng=seed)
        fit = solvers.fit_gaps(contacts, laws=["weibull", "lognormal"])
        best, other = fit.fits.values()
        apart = abs(other.gaps.mean - best.gaps.mean) > 2 * best.stderr["mean"]
        doubtful = other.bic < best.bic + 6 and apart
        assert (f"from {other.law} (mean gap" in fit.note) == doubtful
        assert any("cannot tell" in caution for caution in fit.cautions()) == doubtful
        named += doubtful
    assert 0 < named < 8
