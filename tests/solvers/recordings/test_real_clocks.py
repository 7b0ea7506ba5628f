"""Fits on data as people have it: on a ticking clock, rounded, sparse, and with nights."""

import math
import re

import numpy as np
import pandas as pd
import pytest

import smoulder as sm
from smoulder import simulate, solvers

LAWS = {
    "exponential": sm.Exponential(100),
    "gamma": sm.Gamma(100, 200),
    "weibull": sm.Weibull(100, 200),
    "lognormal": sm.Lognormal(100, 200),
}
HALF = sm.SI(0.5)


def table(link, links, duration, rng=1):
    return simulate.contacts(link, f"chain:{links}", duration=duration, rng=rng).to_frame()


def stamped(rows, tick, **options):
    return sm.read_contacts(rows.assign(t=rows.t // tick * tick), **options)


@pytest.mark.slow
@pytest.mark.parametrize(("tick", "merge"), [(1, None), (33, None), (20, 40)])
@pytest.mark.parametrize("name", LAWS)
def test_the_family_and_its_mean_survive_a_clock(name, tick, merge):
    fit = solvers.fit_gaps(stamped(table(sm.Renewal(LAWS[name]), 1_000, 2e4), tick), merge=merge)
    assert (fit.law, fit.verdict) == (name, "consistent")
    assert abs(fit.gaps.mean - 100) < min(4, 4 * fit.stderr["mean"])


@pytest.mark.slow
def test_errors_cover_on_a_coarse_clock():
    made = (stamped(table(sm.Renewal(LAWS["gamma"]), 300, 3e3, k), 33) for k in range(30))
    fits = [solvers.fit_gaps(contacts, laws="gamma") for contacts in made]
    scores = [(fit.gaps.mean - 100) / fit.stderr["mean"] for fit in fits]
    assert abs(np.mean(scores)) < 0.7 and np.std(scores) == pytest.approx(1, abs=0.45)


@pytest.mark.slow
def test_contacts_that_last_are_fitted_from_start_to_start():
    rows = table(sm.Renewal(sm.Gamma(600, 300)), 200, 3e4)
    rows = rows.loc[rows.index.repeat(np.random.default_rng(1).geometric(1 / 3, len(rows)))]
    rows = rows.assign(t=rows.t + 20 * rows.groupby(level=0).cumcount()).query("t < 3e4")
    fit = solvers.fit_gaps(stamped(rows, 20), merge="auto", laws=["gamma", "weibull"])
    assert fit.law == "gamma" and "one contact that lasts" in fit.note
    assert fit.gaps.mean == pytest.approx(600, rel=0.02)


@pytest.mark.slow
@pytest.mark.parametrize("step", [None, 20 / 3600, 0.005556])
@pytest.mark.parametrize("decimals", [4, 6])
def test_times_rounded_in_hours_give_the_fit_of_whole_steps(decimals, step):
    rows = table(sm.DAR(3, 0.8, 0.02), 300, 1_000)
    hours = sm.read_contacts(rows.assign(t=(7.3 + rows.t * 20 / 3600).round(decimals)))
    exact, fit = (solvers.fit_dar(c, s, max_p=5) for c, s in ((rows, 1), (hours, step)))
    assert (fit.p, fit.q, fit.y) == pytest.approx((3, exact.q, exact.y), rel=1e-4)
    merged = (solvers.measure(c, merge=m) for c, m in ((rows, 1), (hours, step or "auto")))
    assert len({len(found.events) for found in merged}) == 1


def test_a_step_that_beats_against_the_clock_is_named():
    assert "whole number" in solvers.fit_dar(table(sm.DAR(1, 0.5, 0.2), 50, 200), 1.5, p=1).note


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(8))
def test_sparse_data_gives_no_number_or_one_that_covers_the_truth(seed):
    link = sm.DAR(1, 0.9, 0.005)
    truth = solvers.passage_time(link, HALF).mean
    contacts = simulate.contacts(link, "chain:500", duration=100, rng=seed)
    blind = solvers.fit_dar(contacts, 1, max_p=3)
    time = solvers.passage_time(blind, HALF)
    if math.isnan(time.mean):
        assert "do not determine" in time.note and "silent_links" in time.note
        assert math.isnan(time.sd) and math.isnan(simulate.passage_time(blind, HALF, runs=5).mean)
        with pytest.raises(sm.InputError, match="do not determine"):
            time.quantile(0.5)
    else:
        assert abs(math.log(time.mean / truth)) < 4 * time.fit_stderr / time.mean
    counted = solvers.fit_dar(contacts, 1, max_p=3, silent_links=500 - contacts.pairs)
    time = solvers.passage_time(counted, HALF)
    assert abs(math.log(time.mean / truth)) < 4 * time.fit_stderr / time.mean < 1.2
    assert time.error < 1e-9


def test_silent_links_pin_down_a_short_observation():
    law = sm.Weibull(100, 300)
    contacts = simulate.contacts(sm.Renewal(law), "chain:5000", duration=30, rng=1)
    blind, counted = (
        solvers.fit_gaps(contacts, laws="weibull", silent_links=silent)
        for silent in (None, 5_000 - contacts.pairs)
    )
    assert abs(counted.gaps.mean - 100) < 4 * counted.stderr["mean"] < 2 * blind.stderr["mean"]


@pytest.mark.slow
def test_the_uncertainty_that_a_fit_implies_matches_the_scatter():
    link = sm.Renewal(sm.Gamma(1, 2))
    made = (simulate.contacts(link, "chain:100", duration=20, rng=k) for k in range(40))
    fits = [solvers.fit_gaps(contacts, laws="gamma") for contacts in made]
    for ask in (lambda x: solvers.passage_time(x, HALF), lambda x: solvers.growth_rate(x, HALF, 4)):
        scores = [(r.main_value - ask(link).main_value) / r.fit_stderr for r in map(ask, fits)]
        assert np.std(scores) == pytest.approx(1, abs=0.35) and ask(link).fit_stderr is None


def test_results_carry_a_fits_unit_and_its_verdict():
    rows = table(sm.DAR(8, 0.9, 0.1), 100, 300)
    dated = rows.assign(t=pd.Timestamp("2024-05-31") + pd.to_timedelta(20 * rows.t, "s"))
    fit = solvers.fit_dar(dated, p=1)
    for found in solvers.passage_time(fit, HALF), simulate.outbreak(fit, HALF, "triangle", runs=9):
        assert found.time_unit == "steps of 20 s" and "describes the data" in found.note


@pytest.mark.slow
def test_plain_arrays_are_taken_by_name():
    gaps = LAWS["weibull"].sample(20_000, rng=1)
    for form in {"gaps": gaps}, {"times": np.cumsum(gaps)}, {"times": np.cumsum(gaps) // 10 * 10}:
        fit = solvers.fit_gaps(**form, laws=["gamma", "weibull", "powerlaw"])
        assert fit.law == "weibull" and abs(fit.gaps.mean - 100) < 4 * fit.stderr["mean"] < 8
    found = solvers.measure(gaps=gaps)
    assert found.mean_gap == pytest.approx(gaps.mean()) == found.corrected_mean_gap
    assert found.memory[0] == pytest.approx(np.corrcoef(gaps[1:], gaps[:-1])[0, 1], abs=1e-9)
    assert solvers.measure(gaps=pd.to_timedelta([1, 2, 6], "min")).mean_gap == 180
    for wrong in {"contacts": gaps}, {"contacts": list(gaps)}, {}, {"gaps": gaps, "times": gaps}:
        with pytest.raises(sm.InputError, match=r"times=.*gaps="):
            solvers.measure(**wrong)


def test_nights_can_be_left_out():
    days = [(1_000 * day, 1_000 * day + 399) for day in range(4)]

    def by_day(link):
        return sm.read_contacts(table(link, 400, 4_000).query("t % 1000 < 399.5"))

    contacts = by_day(sm.Renewal(LAWS["gamma"]))
    fit = solvers.fit_gaps(contacts, observed=days, laws=["gamma", "weibull"])
    assert (fit.law, fit.verdict) == ("gamma", "consistent")
    assert abs(fit.gaps.mean - 100) < 4 * fit.stderr["mean"] < 25
    assert solvers.fit_gaps(contacts, laws="gamma").gaps.mean > 150
    found = solvers.measure(contacts, observed=days, window=50, states=1)
    assert found.gaps.max() < 399
    exact = solvers.edge_states(sm.Renewal(LAWS["gamma"]), window=50, states=1)
    assert np.append(found.E, found.mu) == pytest.approx(np.append(exact.E, exact.mu), rel=0.1)
    dar = solvers.fit_dar(by_day(sm.DAR(2, 0.7, 0.05)), observed=days, max_p=4)
    assert dar.p == 2 and abs(dar.y - 0.05) < 4 * dar.y_stderr < 0.005
    with pytest.raises(sm.InputError, match="both hold"):
        solvers.measure(contacts, observed=[(0, 10), (10, 20)])


def test_hidden_events_and_contacts_outside_the_observation_are_mentioned():
    law = sm.Gamma(mean=10, sd=25)
    table = simulate.contacts(sm.Renewal(law), "chain:300", duration=300, rng=1).to_frame()
    contacts = sm.read_contacts(table.assign(t=np.floor(table.t)))
    fit = solvers.fit_gaps(contacts, laws="gamma", observed=(0, 249))
    share = float(re.search(r"About (\d+)% of the law's events", fit.note)[1]) / 100
    assert share == pytest.approx(1 - len(contacts) / len(table), abs=0.04)
    assert f"{(contacts.times > 249).sum():,} contacts lie outside" in fit.note
