"""Measurements, fits and change points use a recording's unit and intervals, and not direction."""

import datetime

import numpy as np
import pandas as pd
import pytest

import smoulder as sm
from smoulder import simulate, solvers
from smoulder._plots import panels

DAYS = [(24 * day + 8, 24 * day + 16) for day in range(4)]


def codes(result):
    return [note.code for note in result.notes]


def by_day(seconds=1):
    """Poisson contacts with a mean gap of half an hour, from 8 to 16 h, on a clock of 20 s."""
    random = np.random.default_rng(1)
    hours = random.uniform(0, 96, 192 * 30)
    table = pd.DataFrame({"t": hours * 3600 // 20 * 20 / seconds, "i": 0})
    table["j"] = random.integers(1, 31, hours.size)
    contacts = sm.read_contacts(table, unit={1: "s", 3600: "h"}[seconds])
    return contacts.during(np.multiply(DAYS, 3600 / seconds))


@pytest.fixture(scope="module")
def office():
    return by_day()


@pytest.fixture(scope="module")
def gap_fit(office):
    return solvers.fit_gaps(office, laws="exponential")


@pytest.fixture(scope="module")
def dar_fit(office):
    return solvers.fit_dar(office, "10min", p=1)


def test_nights_that_were_not_observed_are_no_gaps(office, gap_fit, dar_fit):
    found = solvers.measure(office)
    assert found.gaps.max() < 8 * 3600 and abs(found.corrected_burstiness) < 0.03
    assert gap_fit.verdict == "consistent"
    assert gap_fit.gaps.mean == pytest.approx(1800, abs=3 * gap_fit.stderr["mean"])
    assert dar_fit.y == pytest.approx(1 - np.exp(-1 / 3), abs=3 * dar_fit.y_stderr)
    baseline = solvers.measure(simulate.shuffle(found.events, "poisson", rng=1))
    assert found.burstiness == pytest.approx(baseline.burstiness, abs=4 * found.burstiness_stderr)
    chain = solvers.markov_order(office, max_order=0)
    assert found.events.observed == simulate.surrogate(chain).observed == office.observed


def test_times_may_carry_a_unit_and_results_name_theirs(office, gap_fit, dar_fit):
    plain = solvers.measure(office, merge=60, step=600, window=1800)
    named = solvers.measure(office, merge="1min", step=pd.Timedelta("10min"), window="0.5h")
    assert (named.merge, named.step, named.window) == (60, 600, 1800)
    assert named.E.tolist() == plain.E.tolist() and dar_fit.step == 600
    assert named.time_unit == gap_fit.time_unit == dar_fit.time_unit == "s"
    with pytest.raises(sm.InputError, match="unit='s'"):
        solvers.measure([(1, "a", "b"), (5, "a", "b")], window="1s")


def test_plots_in_different_units_share_one_axis_in_hours(office, gap_fit):
    _, (ax,) = panels()
    for result in solvers.measure(office), solvers.measure(by_day(3600)), gap_fit:
        result.plot(ax)
    assert ax.get_xlabel() == "gap t (hours)"
    longest = solvers.measure(office).gaps.max() / 3600
    assert all(longest / 2 < line.get_xdata().max() < longest * 1.001 for line in ax.lines)


def test_a_rules_times_are_converted_to_a_fits_unit(gap_fit, dar_fit):
    def solved(fit, period):
        return solvers.epidemic(fit, sm.SIR(0.1, period=period), 5)

    # Two hours hold 4 events, or 12 steps that each have a contact with the chance y.
    assert pytest.approx(4 * -np.expm1(-720 / gap_fit.gaps.mean)) == solved(gap_fit, "2h").R0
    timed, bare = solved(dar_fit, datetime.timedelta(hours=2)), solved(dar_fit, 12)
    assert timed.R0 == bare.R0 == pytest.approx(4 * (1 - (1 - 0.1 * dar_fit.y) ** 12), rel=0.01)
    assert "bare-times-are-steps" in set(codes(bare)) - set(codes(timed))
    assert "fit-has-no-nights" in set(codes(timed)) - set(codes(bare))
    laws = sm.Gamma("2h", "1h"), sm.Gamma(7200, 3600)
    assert solved(gap_fit, laws[0]).R0 == solved(gap_fit, laws[1]).R0
    states = solvers.edge_states(gap_fit, window="30min", states=1)
    assert states.E[0] == pytest.approx(np.exp(-1800 / gap_fit.gaps.mean))


def test_without_a_known_unit_a_time_with_one_is_refused():
    fit = solvers.fit_gaps(gaps=np.random.default_rng(1).exponential(1, 50), laws="exponential")
    with pytest.raises(sm.InputError, match=r"period is given as 3d.*unit='s'"):
        solvers.epidemic(fit, sm.SIR(0.1, period="3d"), 5)
    for model in sm.Renewal, lambda law: solvers.percolation_boundary(law, 5):
        with pytest.raises(sm.InputError, match="no unit of time"):
            model(sm.Gamma("3d", "1d"))
    with pytest.raises(sm.InputError, match="durations"):
        sm.Empirical([np.timedelta64(3, "D"), np.timedelta64(5, "h")])


def test_direction_is_not_used_and_a_note_says_so(office):
    ends = [
        np.append(*pair) for pair in ((office.first, office.second), (office.second, office.first))
    ]
    both_ways = office.with_contacts(np.tile(office.times, 2), *ends)
    both_ways.directed = True
    for value, work in (
        ("mean_gap", solvers.measure),
        ("bic", lambda data: solvers.fit_gaps(data, laws="exponential")),
        ("y", lambda data: solvers.fit_dar(data, 600, p=1)),
        ("order", lambda data: solvers.markov_order(data, max_order=1)),
        ("log_joint", lambda data: solvers.segment(data, max_order=0, surrogates=0, shuffles=0)),
    ):
        directed, plain = work(both_ways), work(office)
        assert getattr(directed, value) == getattr(plain, value)
        assert set(codes(directed)) - set(codes(plain)) == {"direction-unused"}
    drawn = simulate.surrogate(directed, rng=1)
    assert not drawn.directed and "direction-unused" in codes(drawn)


def test_an_epidemic_on_a_rejected_fit_first_says_not_to_use_it(gap_fit):
    gaps = np.random.default_rng(1).gamma(0.3, 1, 500)
    rejected, rule = solvers.fit_gaps(gaps=gaps, laws="exponential"), sm.SIR(0.1, period=1)
    for found in (
        solvers.epidemic(rejected, rule, 5),
        simulate.epidemic(rejected, rule, 5, nodes=50, runs=10, rng=1),
    ):
        first = found.notes[0]
        assert first.code == "fit-rejected" and "replay" in first and "R_index" in first
    assert "fit-rejected" not in codes(solvers.epidemic(gap_fit, rule, 5))
    assert "fit-rejected" not in codes(solvers.passage_time(rejected, sm.SI(0.1)))
