import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import smoulder as sm
from smoulder import simulate, solvers
from smoulder.contacts.observation import resolution


def read(rows):
    return sm.read_contacts(rows, columns="t,i,j")


@pytest.fixture(scope="module")
def bursts():
    link = sm.Bursts(sm.Gamma(1, 1.5), memory=0.2)
    return simulate.contacts(link, "complete:9", duration=30, rng=1)


def timelines(contacts):
    return [np.array(times) for *_, times in contacts.to_networkx().edges(data="times")]


def test_against_plain_numpy(bursts):
    found, gaps = solvers.measure(bursts, lags=3), [np.diff(t) for t in timelines(bursts)]
    pooled = np.concatenate(gaps)
    assert found.burstiness == pytest.approx(1 - 2 * pooled.mean() / (pooled.std() + pooled.mean()))
    for j in (1, 2, 3):
        pairs = np.hstack([(g[:-j], g[j:]) for g in gaps])
        assert found.memory[j - 1] == pytest.approx(np.corrcoef(pairs)[0, 1])
    assert found.degrees.tolist() == [8] * 9


def test_the_corrected_survival_is_scipys_kaplan_meier(bursts):
    lines = timelines(bursts)
    complete = np.concatenate([np.diff(t) for t in lines] * 2)
    cut = [gap for t in lines for gap in (t[0], 30 - t[-1])]
    estimate = stats.ecdf(stats.CensoredData(complete, right=cut)).sf
    found = solvers.measure(bursts)
    assert found.gap_survival == pytest.approx(estimate.evaluate(found.gap_times))


def test_the_correction_undoes_a_short_observation():
    contacts = simulate.contacts(sm.Renewal(sm.Exponential(1)), "chain:20000", duration=6, rng=1)
    found = solvers.measure(contacts)
    assert found.mean_gap < 0.85
    assert found.corrected_mean_gap == pytest.approx(1, abs=0.02)
    assert found.corrected_burstiness == pytest.approx(0, abs=0.02)


def test_unlike_links_alone_give_the_shuffled_memory():
    rng = np.random.default_rng(1)
    rows = [(t, k, k + 1) for k in range(40) for t in rng.exponential(1 + k % 2 * 4, 300).cumsum()]
    found = solvers.measure(read(rows))
    assert found.memory[0] > 0.15
    assert abs(found.memory[0] - found.shuffled_memory[0]) < 4 * found.memory_stderr[0]


@pytest.mark.slow
@pytest.mark.parametrize("graph", ["link", "chain:60"])
def test_errors_match_the_scatter(graph):
    link, duration = sm.Renewal(sm.Exponential(1)), 3_000 if graph == "link" else 50
    made = (simulate.contacts(link, graph, duration=duration, rng=seed) for seed in range(60))
    found = [solvers.measure(contacts, lags=1) for contacts in made]
    for name in ("burstiness", "memory"):
        error = np.mean([getattr(one, f"{name}_stderr") for one in found])
        assert np.std([getattr(one, name) for one in found]) / error == pytest.approx(1, abs=0.35)


def test_autocorrelation_of_dar_links():
    link = sm.DAR(3, 0.8, 0.1)
    found = solvers.measure(simulate.contacts(link, "chain:100", duration=5_000, rng=1))
    assert found.step == 1
    assert found.autocorrelation == pytest.approx(link.autocorrelation(found.lags), abs=0.02)


def test_edge_states_by_hand():
    found = solvers.measure(read([(1, 0, 1), (2, 0, 1), (7, 0, 1)]), observed=(0, 12), window=2)
    assert found.E[:3] == pytest.approx([0.6, 0.3, 0.1])
    assert found.mu[0] == pytest.approx(1 / 6)
    assert found.nu[1:3] == pytest.approx([2 / 3, 1])


@pytest.mark.parametrize(("unit", "origin"), [(20, 0), (0.1, 0), (0.02, 1.7e9), (1 / 3, 5)])
def test_sensor_runs_are_merged_on_request(unit, origin):
    ticks = [t + 10 * k for k in range(20) for t in (0, 1, 2, 5)]
    contacts = read([(origin + unit * t, "a", "b") for t in ticks])
    assert resolution(contacts) == pytest.approx(unit, rel=1e-4)
    plain, merged = solvers.measure(contacts), solvers.measure(contacts, merge="auto")
    assert (plain.merge, len(plain.events)) == (None, 80)
    assert "not merged" in plain.note
    assert "joins them" in plain.note
    assert merged.gaps == pytest.approx([5 * unit] * 39, rel=1e-4)
    assert "were merged" in merged.note
    assert np.array_equal(merged.autocorrelation, plain.autocorrelation)


def test_continuous_times_have_no_sensor_and_no_tick(bursts):
    assert solvers.measure(bursts, merge="auto").merge is None
    assert resolution(bursts) == 0


@given(st.lists(st.tuples(st.integers(0, 50), st.integers(0, 3)), min_size=1), st.integers(1, 999))
def test_survival_never_rises_and_times_scale(rows, unit):
    one, two = (solvers.measure(read([(t * k, a, a + 1) for t, a in rows])) for k in (1, unit))
    assert (np.diff([1, *one.gap_survival, 0]) <= 0).all()
    assert two.corrected_mean_gap == pytest.approx(unit * one.corrected_mean_gap, nan_ok=True)
    assert two.burstiness == pytest.approx(one.burstiness, nan_ok=True, abs=1e-6)


def test_one_contact_measures_nothing_and_says_so():
    found = solvers.measure(read([(5, "a", "b")]))
    assert math.isnan(found.burstiness)
    assert "too few" in found.note


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"observed": (40, 50)}, "No event lies"),
        ({"observed": (3, 1)}, "end after"),
        ({"observed": 5}, "pair"),
        ({"merge": True}, "'auto'"),
        ({"window": 31}, "shorter than the observation"),
        ({"step": 1e-30}, "limit"),
    ],
)
def test_bad_input(bursts, settings, words):
    with pytest.raises(sm.InputError, match=words):
        solvers.measure(bursts, **settings)
